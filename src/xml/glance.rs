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

    /// Makes an attempt on all of an element, unless those on its like keep failing.
    #[inline(always)]
    pub(super) fn attempt(&self, pass: impl FnOnce() -> bool) -> bool {
        let failures = self.failures.get();
        let is_passed = (failures < PATIENCE || failures.is_multiple_of(RETRY)) && pass();
        self.failures.set(if is_passed {
            0
        } else {
            failures.wrapping_add(1)
        });
        is_passed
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
    pub(super) fn stamp(&self, scope: Scope, edition: Edition, from: Viewpoint) -> Stamp {
        Stamp(u64::from(self.number(scope, edition)) << u32::BITS).with(from)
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

/// Finds the shortcuts of a tape's records.
pub(super) struct Glancer<'a, L> {
    pub(super) content: &'a Content<'a>,
    pub(super) lookout: L,
}

impl<'a, L: Lookout> Glancer<'a, L> {
    #[inline(always)]
    pub(super) fn stamp(&self, from: Viewpoint) -> Stamp {
        let Content { glances, scope, .. } = self.content;
        glances.stamp(*scope, self.lookout.edition(), from)
    }

    #[inline(always)]
    pub(super) fn shortcut(&self, stamp: Stamp, record: &'a Record) -> Shortcut {
        self.shortcut_by(Glance::of(&self.content.glances.all, record), stamp, record)
    }

    #[inline(always)]
    pub(super) fn shortcut_by(
        &self,
        glance: &Glance,
        stamp: Stamp,
        record: &'a Record,
    ) -> Shortcut {
        if glance.stamp.get() != stamp {
            if is_no_element(record) {
                return Shortcut::Unwrap;
            }
            if !self.renew(glance, stamp, record) {
                return Shortcut::None;
            }
        }
        let (marks, text) = (glance.marks.get(), self.content.source.as_bytes());
        if marks != Marks::NONE {
            let string = glance.site.get().of(record, self.content.values);
            let pair = glance.pair.get();
            if pair.map_or_else(|| marks.hold(text, string), |pair| pair.is_in(text, string)) {
                return self.judge(stamp, glance.question.get(), string, record);
            }
        }
        glance.usual.get()
    }

    /// False for a tag whose meaning is not known.
    #[cold]
    #[inline(never)]
    fn renew(&self, glance: &Glance, stamp: Stamp, record: &'a Record) -> bool {
        let Some(tag) = self.content.glimpse(record) else {
            return false;
        };
        let rule = self.lookout.rule(stamp.viewpoint(), tag);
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
    fn judge(&self, stamp: Stamp, question: u32, string: Extent, record: &'a Record) -> Shortcut {
        self.content.glimpse(record).map_or(Shortcut::None, |tag| {
            let string = &self.content.source[string.range()];
            self.lookout.judge(stamp.viewpoint(), question, string, tag)
        })
    }
}

/// Whether it is a character, a comment or CDATA, none of which is wanted where shortcuts are taken.
#[inline(always)]
fn is_no_element(record: &Record) -> bool {
    matches!(record.kind, Kind::Character | Kind::Comment | Kind::Cdata)
}
