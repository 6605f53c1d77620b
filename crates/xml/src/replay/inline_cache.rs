//! A projection's rules, kept with the spellings that they are for. Most elements then cost one look-up,
//! and at most a look at one string.
//!
//! A spelling remembers one rule, under the scope, the generation and the handler's state in which it
//! was given. Under any other it is asked for again, so nothing is ever invalidated. Memory is 128
//! bytes a spelling.

use std::cell::Cell;

use super::content::TapeContent;
use super::prefilter::{Bloom, Pair, Prefilter};
use super::projection::{Generation, HandlerState, Projection, Shortcut};
use crate::namespaces::Scope;
use crate::vector::tape::{Extent, Kind, Record, Site, Spelling};

/// The rules of so many scopes can be kept while a document goes to and fro between them.
const SCOPES: usize = 8;

/// After so many failures in a row, only one element of a spelling in `RETRY` is tried whole.
const PATIENCE: u8 = 3;
const RETRY: u8 = 16;

/// The number of a scope and a generation together, and then a state. None is 0.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct CacheKey(u64);

impl CacheKey {
    #[inline(always)]
    pub(crate) fn with(self, from: HandlerState) -> Self {
        Self(self.0 >> u32::BITS << u32::BITS | u64::from(from.0))
    }

    #[inline(always)]
    fn handler_state(self) -> HandlerState {
        HandlerState(self.0 as u32)
    }
}

/// The last rule that was given for a spelling. Its parts are apart, so that each can be read alone.
#[repr(align(64))]
pub(crate) struct CachedRule {
    /// What it was given for.
    cache_key: Cell<CacheKey>,
    /// The key again, if the rule is to go on to the next record, whatever its strings.
    steps_under: Cell<CacheKey>,
    usual: Cell<Shortcut>,
    /// The rule's exceptions; `Bloom::ALL` if there is a pair.
    bloom: Cell<Bloom>,
    pair: Cell<Option<Pair>>,
    site: Cell<Site>,
    question: Cell<u32>,
    /// How many such elements in a row were not passed whole.
    failures: Cell<u8>,
}

impl CachedRule {
    #[inline(always)]
    pub(crate) fn of<'a>(all: &'a [[Self; 2]], record: &Record) -> &'a Self {
        &all[record.spelling.index()][usize::from(record.size < 2)]
    }

    #[inline(always)]
    pub(crate) fn steps_under(&self, cache_key: CacheKey) -> bool {
        self.steps_under.get() == cache_key
    }

    /// Whether to try an element whole, which is seldom done while those like it keep failing.
    #[inline(always)]
    pub(crate) fn is_due(&self) -> bool {
        let failures = self.failures.get();
        let is_due = failures < PATIENCE || failures.is_multiple_of(RETRY);
        if !is_due {
            self.note(false);
        }
        is_due
    }

    #[inline(always)]
    pub(crate) fn note(&self, is_passed: bool) {
        let failures = self.failures.get().wrapping_add(1);
        self.failures.set(if is_passed { 0 } else { failures });
    }
}

#[derive(Default)]
pub(crate) struct InlineCache {
    /// By spelling, for its other elements and for its leaves.
    pub(crate) all: Vec<[CachedRule; 2]>,
    numbers: [Cell<Option<(Scope, Generation, u32)>>; SCOPES],
    last_number: Cell<u32>,
}

impl InlineCache {
    /// Makes room for a tape's spellings.
    pub(crate) fn prepare(&mut self, spellings: usize) {
        // No one tape can use up the other half.
        if self.last_number.get() > u32::MAX / 2 {
            *self = Self::default();
        }
        let unknown = || CachedRule {
            cache_key: Cell::default(),
            steps_under: Cell::default(),
            usual: Shortcut::None.into(),
            bloom: Bloom::NONE.into(),
            pair: None.into(),
            site: Site::TEXT.into(),
            question: 0.into(),
            failures: 0.into(),
        };
        if self.all.len() < spellings {
            self.all.reserve_exact(Spelling::MOST - self.all.len());
            self.all.resize_with(spellings, || [unknown(), unknown()]);
        }
    }

    #[inline(always)]
    fn number(&self, scope: Scope, generation: Generation) -> u32 {
        let place = &self.numbers[scope.hashed() % SCOPES];
        match place.get() {
            Some((its_scope, its_generation, number))
                if (its_scope, its_generation) == (scope, generation) =>
            {
                number
            }
            _ => {
                self.last_number.update(|last| last + 1);
                place.set(Some((scope, generation, self.last_number.get())));
                self.last_number.get()
            }
        }
    }
}

impl<'a> TapeContent<'a> {
    #[inline(always)]
    pub(crate) fn cache_key(&self, projection: &impl Projection, from: HandlerState) -> CacheKey {
        let number = self.cache.number(self.scope, projection.generation());
        CacheKey(u64::from(number) << u32::BITS).with(from)
    }

    /// `cached` is the record's. The projection is seldom needed.
    #[inline(always)]
    pub(crate) fn shortcut<L: Projection>(
        &self,
        cached: &CachedRule,
        cache_key: CacheKey,
        record: &'a Record,
        projection: impl Fn() -> L,
    ) -> Shortcut {
        if cached.cache_key.get() != cache_key {
            if is_no_element(record) {
                return Shortcut::Unwrap;
            }
            if !self.renew(projection(), cached, cache_key, record) {
                return Shortcut::None;
            }
        }
        let (bloom, text) = (cached.bloom.get(), self.source.as_bytes());
        if bloom != Bloom::NONE {
            let string = cached.site.get().of(record, self.values);
            let pair = cached.pair.get();
            if pair.map_or_else(|| bloom.hold(text, string), |pair| pair.is_in(text, string)) {
                return self.judge(
                    projection(),
                    cache_key,
                    cached.question.get(),
                    string,
                    record,
                );
            }
        }
        cached.usual.get()
    }

    /// False for a tag whose meaning is not known.
    #[cold]
    #[inline(never)]
    fn renew(
        &self,
        projection: impl Projection,
        cached: &CachedRule,
        cache_key: CacheKey,
        record: &'a Record,
    ) -> bool {
        let Some(tag) = self.raw_tag(record) else {
            return false;
        };
        let rule = projection.rule(cache_key.handler_state(), tag);
        let usual = match rule.usual {
            Shortcut::Skip if tag.is_leaf() => Shortcut::Unwrap,
            usual => usual,
        };
        let (bloom, pair) = match rule.exceptions {
            Prefilter::Empty => (Bloom::NONE, None),
            Prefilter::Bloom(bloom) => (bloom, None),
            Prefilter::Pair(pair) => (Bloom::ALL, Some(pair)),
        };
        let steps = usual == Shortcut::Unwrap && bloom == Bloom::NONE;
        cached.cache_key.set(cache_key);
        cached
            .steps_under
            .set(if steps { cache_key } else { CacheKey(0) });
        cached.usual.set(usual);
        cached.bloom.set(bloom);
        cached.pair.set(pair);
        cached.site.set(rule.site);
        cached.question.set(rule.question);
        true
    }

    #[inline(never)]
    fn judge(
        &self,
        projection: impl Projection,
        cache_key: CacheKey,
        question: u32,
        string: Extent,
        record: &'a Record,
    ) -> Shortcut {
        self.raw_tag(record).map_or(Shortcut::None, |tag| {
            let string = self.value(string);
            projection.judge(cache_key.handler_state(), question, string, tag)
        })
    }
}

/// Whether it is a character, a comment or CDATA, none of which is wanted where shortcuts are taken.
#[inline(always)]
fn is_no_element(record: &Record) -> bool {
    matches!(record.kind, Kind::References | Kind::Comment | Kind::Cdata)
}
