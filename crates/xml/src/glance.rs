//! A lookout's rules, kept with the spellings that they are for. Most elements then cost one look-up,
//! and at most a glance at one string.

use std::cell::Cell;

use super::content::Content;
use super::letter::Extent;
use super::lookout::{Edition, Lookout, Shortcut, Site, Viewpoint};
use super::namespaces::Scope;
use super::sieve::{Marks, Pair, Sieve};
use super::tape::{Kind, Record, Spelling};

/// The rules of so many scopes can be kept while a document goes to and fro between them.
const SCOPES: usize = 8;

/// After so many failures in a row, only one element of a spelling in `RETRY` is tried whole.
const PATIENCE: u8 = 3;
const RETRY: u8 = 16;

/// The number of a scope and an edition together, and then a viewpoint. None is 0.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Stamp(u64);

impl Stamp {
    #[inline(always)]
    pub(super) fn with(self, from: Viewpoint) -> Self {
        Self(self.0 >> u32::BITS << u32::BITS | u64::from(from.0))
    }

    #[inline(always)]
    fn viewpoint(self) -> Viewpoint {
        Viewpoint(self.0 as u32)
    }
}

/// The last rule that was given for a spelling. Its parts are apart, so that each can be read alone.
#[repr(align(64))]
pub(super) struct Glance {
    /// What it was given for.
    stamp: Cell<Stamp>,
    /// The stamp again, if the rule is to go on to the next record, whatever its strings.
    steps_under: Cell<Stamp>,
    usual: Cell<Shortcut>,
    /// The rule's exceptions; `Marks::ALL` if there is a pair.
    marks: Cell<Marks>,
    pair: Cell<Option<Pair>>,
    site: Cell<Site>,
    question: Cell<u32>,
    /// How many such elements in a row were not passed whole.
    failures: Cell<u8>,
}

impl Glance {
    #[inline(always)]
    pub(super) fn of<'a>(all: &'a [[Self; 2]], record: &Record) -> &'a Self {
        &all[record.spelling.index()][usize::from(record.size < 2)]
    }

    #[inline(always)]
    pub(super) fn steps_under(&self, stamp: Stamp) -> bool {
        self.steps_under.get() == stamp
    }

    /// Whether to try an element whole, which is seldom done while those like it keep failing.
    #[inline(always)]
    pub(super) fn is_due(&self) -> bool {
        let failures = self.failures.get();
        let is_due = failures < PATIENCE || failures.is_multiple_of(RETRY);
        if !is_due {
            self.note(false);
        }
        is_due
    }

    #[inline(always)]
    pub(super) fn note(&self, is_passed: bool) {
        let failures = self.failures.get().wrapping_add(1);
        self.failures.set(if is_passed { 0 } else { failures });
    }
}

#[derive(Default)]
pub(super) struct Glances {
    /// By spelling, for its other elements and for its leaves.
    pub(super) all: Vec<[Glance; 2]>,
    numbers: [Cell<Option<(Scope, Edition, u32)>>; SCOPES],
    last_number: Cell<u32>,
}

impl Glances {
    /// Makes room for a tape's spellings.
    pub(super) fn prepare(&mut self, spellings: usize) {
        // No one tape can use up the other half.
        if self.last_number.get() > u32::MAX / 2 {
            *self = Self::default();
        }
        let unknown = || Glance {
            stamp: Cell::default(),
            steps_under: Cell::default(),
            usual: Shortcut::None.into(),
            marks: Marks::NONE.into(),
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
    fn number(&self, scope: Scope, edition: Edition) -> u32 {
        let place = &self.numbers[scope.hashed() % SCOPES];
        match place.get() {
            Some((its_scope, its_edition, number))
                if (its_scope, its_edition) == (scope, edition) =>
            {
                number
            }
            _ => {
                self.last_number.update(|last| last + 1);
                place.set(Some((scope, edition, self.last_number.get())));
                self.last_number.get()
            }
        }
    }
}

impl<'a> Content<'a> {
    #[inline(always)]
    pub(super) fn stamp(&self, lookout: &impl Lookout, from: Viewpoint) -> Stamp {
        let number = self.glances.number(self.scope, lookout.edition());
        Stamp(u64::from(number) << u32::BITS).with(from)
    }

    /// `glance` is the record's. The lookout is seldom needed.
    #[inline(always)]
    pub(super) fn shortcut<L: Lookout>(
        &self,
        glance: &Glance,
        stamp: Stamp,
        record: &'a Record,
        lookout: impl Fn() -> L,
    ) -> Shortcut {
        if glance.stamp.get() != stamp {
            if is_no_element(record) {
                return Shortcut::Unwrap;
            }
            if !self.renew(lookout(), glance, stamp, record) {
                return Shortcut::None;
            }
        }
        let (marks, text) = (glance.marks.get(), self.source.as_bytes());
        if marks != Marks::NONE {
            let string = glance.site.get().of(record, self.values);
            let pair = glance.pair.get();
            if pair.map_or_else(|| marks.hold(text, string), |pair| pair.is_in(text, string)) {
                return self.judge(lookout(), stamp, glance.question.get(), string, record);
            }
        }
        glance.usual.get()
    }

    /// False for a tag whose meaning is not known.
    #[cold]
    #[inline(never)]
    fn renew(
        &self,
        lookout: impl Lookout,
        glance: &Glance,
        stamp: Stamp,
        record: &'a Record,
    ) -> bool {
        let Some(tag) = self.glimpse(record) else {
            return false;
        };
        let rule = lookout.rule(stamp.viewpoint(), tag);
        let usual = match rule.usual {
            Shortcut::Skip if tag.is_leaf() => Shortcut::Unwrap,
            usual => usual,
        };
        let (marks, pair) = match rule.exceptions {
            Sieve::Empty => (Marks::NONE, None),
            Sieve::Marks(marks) => (marks, None),
            Sieve::Pair(pair) => (Marks::ALL, Some(pair)),
        };
        let steps = usual == Shortcut::Unwrap && marks == Marks::NONE;
        glance.stamp.set(stamp);
        glance.steps_under.set(if steps { stamp } else { Stamp(0) });
        glance.usual.set(usual);
        glance.marks.set(marks);
        glance.pair.set(pair);
        glance.site.set(rule.site);
        glance.question.set(rule.question);
        true
    }

    #[inline(never)]
    fn judge(
        &self,
        lookout: impl Lookout,
        stamp: Stamp,
        question: u32,
        string: Extent,
        record: &'a Record,
    ) -> Shortcut {
        self.glimpse(record).map_or(Shortcut::None, |tag| {
            let string = &self.source[string.range()];
            lookout.judge(stamp.viewpoint(), question, string, tag)
        })
    }
}

/// Whether it is a character, a comment or CDATA, none of which is wanted where shortcuts are taken.
#[inline(always)]
fn is_no_element(record: &Record) -> bool {
    matches!(record.kind, Kind::Character | Kind::Comment | Kind::Cdata)
}
