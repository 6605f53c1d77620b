//! A lookout's rules, kept with the spellings that they are for. Most elements then cost one look-up,
//! and at most a glance at one string.

use std::cell::Cell;

use super::content::Content;
use super::letter::Extent;
use super::lookout::{Edition, Lookout, Rule, Shortcut, Viewpoint};
use super::namespaces::Scope;
use super::sieve::Sieve;
use super::tape::{Kind, Record, Spelling};

/// The rules of so many scopes can be kept while a document goes to and fro between them.
const SCOPES: usize = 8;

/// After so many failures in a row, only one element of a spelling in `RETRY` is tried whole.
const PATIENCE: u8 = 3;
const RETRY: u8 = 16;

/// The number of a scope and an edition together, and then a viewpoint. None is 0.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
struct Stamp(u64);

/// The last rule that was given for a spelling.
#[repr(align(64))]
struct Glance {
    /// What it was given for.
    stamp: Cell<Stamp>,
    rule: Cell<Rule>,
    /// The stamp again, if the rule is to go on to the next record, whatever its strings.
    steps_under: Cell<Stamp>,
    /// How many records the usual shortcut passes, in a form that takes the fewest branches.
    pace: Cell<Pace>,
    counts: Cell<bool>,
    /// How many such elements in a row were not passed whole.
    failures: Cell<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pace {
    Step,
    /// Over the element's content.
    Jump,
    Stop,
}

#[derive(Default)]
pub(super) struct Glances {
    /// By spelling, for its other elements and for its leaves.
    all: Vec<[Glance; 2]>,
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
            rule: Rule::always(Shortcut::None).into(),
            steps_under: Cell::default(),
            pace: Pace::Stop.into(),
            counts: false.into(),
            failures: 0.into(),
        };
        if self.all.len() < spellings {
            self.all.reserve_exact(Spelling::MOST - self.all.len());
            self.all.resize_with(spellings, || [unknown(), unknown()]);
        }
    }

    #[inline(always)]
    pub(super) fn number(&self, scope: Scope, edition: Edition) -> u32 {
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

/// How far a glide has come.
pub(super) struct Glide {
    pub(super) index: usize,
    /// The end of the last element that was passed, perhaps only by its start tag.
    pub(super) passed: u32,
    /// Those that were left out with `Shortcut::Count(0)`.
    pub(super) leaves: u32,
}

/// Finds the shortcuts of a tape's records.
pub(super) struct Glancer<'a, L> {
    pub(super) content: &'a Content<'a>,
    pub(super) number: u32,
    pub(super) lookout: &'a L,
}

impl<'a, L: Lookout> Glancer<'a, L> {
    #[inline(always)]
    pub(super) fn new(content: &'a Content<'a>, lookout: &'a L) -> Self {
        Self {
            content,
            number: content.glances.number(content.scope, lookout.edition()),
            lookout,
        }
    }

    #[inline(always)]
    fn stamp(&self, from: Viewpoint) -> Stamp {
        Stamp(u64::from(self.number) << u32::BITS | u64::from(from.0))
    }

    #[inline(always)]
    pub(super) fn shortcut(&self, from: Viewpoint, record: &'a Record) -> Shortcut {
        let glance = glance(&self.content.glances.all, record);
        if glance.stamp.get() != self.stamp(from) {
            if is_no_element(record) {
                return Shortcut::Skip;
            }
            if !self.renew(glance, from, record) {
                return Shortcut::None;
            }
        }
        let rule = glance.rule.get();
        exception(self.content, rule, record).map_or(rule.usual, |string| {
            self.judge(from, rule.question, string, record)
        })
    }

    /// False for a tag whose meaning is not known.
    #[inline(never)]
    fn renew(&self, glance: &Glance, from: Viewpoint, record: &'a Record) -> bool {
        let Some(tag) = self.content.glimpse(record) else {
            return false;
        };
        let (rule, stamp) = (self.lookout.rule(from, tag), self.stamp(from));
        let pace = match rule.usual {
            Shortcut::Skip if !tag.is_leaf() => Pace::Jump,
            Shortcut::Skip | Shortcut::Unwrap | Shortcut::Count(0) => Pace::Step,
            _ => Pace::Stop,
        };
        let steps = pace == Pace::Step && rule.exceptions == Sieve::Empty;
        glance.stamp.set(stamp);
        glance.rule.set(rule);
        glance.steps_under.set(if steps { stamp } else { Stamp(0) });
        glance.pace.set(pace);
        glance.counts.set(rule.usual == Shortcut::Count(0));
        true
    }

    #[inline(never)]
    fn judge(
        &self,
        from: Viewpoint,
        question: u32,
        string: Extent,
        record: &'a Record,
    ) -> Shortcut {
        self.content.glimpse(record).map_or(Shortcut::None, |tag| {
            let string = &self.content.source[string.range()];
            self.lookout.judge(from, question, string, tag)
        })
    }

    /// Makes an attempt on all of an element, unless those on its like keep failing.
    #[inline(always)]
    pub(super) fn attempt<T>(
        &self,
        record: &Record,
        pass: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        let failures = &glance(&self.content.glances.all, record).failures;
        let is_due = failures.get() < PATIENCE || failures.get().is_multiple_of(RETRY);
        let passed = if is_due { pass() } else { None };
        failures.set(match passed {
            Some(_) => 0,
            None => failures.get().wrapping_add(1),
        });
        passed
    }

    /// Takes the commonest shortcuts, up to the record `end`, and jumps over none from `unsure` on.
    #[inline(always)]
    pub(super) fn glide(&self, from: Viewpoint, start: usize, end: usize, unsure: usize) -> Glide {
        let records = &self.content.records[start..end];
        let (rest, passed, leaves) = glide(
            self.content,
            records,
            self.stamp(from),
            end.saturating_sub(unsure),
        );
        Glide {
            index: end - rest,
            passed,
            leaves,
        }
    }
}

/// Gives the number of records that are left, and the rest of a `Glide`. It is a function of its own so
/// that all it needs stays in registers.
#[inline(never)]
fn glide(
    content: &Content<'_>,
    records: &[Record],
    stamp: Stamp,
    unsure: usize,
) -> (usize, u32, u32) {
    let (glances, mut rest) = (&content.glances.all[..], records.iter());
    let (mut passed, mut leaves) = (0, 0);
    while let Some(record) = rest.next() {
        let glance = glance(glances, record);
        if glance.steps_under.get() != stamp {
            if glance.stamp.get() != stamp {
                if is_no_element(record) {
                    passed = passed.max(record.end);
                    continue;
                }
                return (rest.len() + 1, passed, leaves);
            }
            if exception(content, glance.rule.get(), record).is_some() {
                return (rest.len() + 1, passed, leaves);
            }
            if glance.pace.get() != Pace::Step {
                match rest.as_slice().get(record.size as usize - 1..) {
                    Some(after) if glance.pace.get() == Pace::Jump && after.len() >= unsure => {
                        rest = after.iter();
                    }
                    _ => return (rest.len() + 1, passed, leaves),
                }
            }
        }
        leaves += u32::from(glance.counts.get());
        passed = passed.max(record.end);
    }
    (0, passed, leaves)
}

/// The string that may make the record an exception to its rule.
#[inline(always)]
fn exception(content: &Content<'_>, rule: Rule, record: &Record) -> Option<Extent> {
    if rule.exceptions == Sieve::Empty {
        return None;
    }
    let string = rule.site.of(record, content.values);
    rule.exceptions
        .holds(content.source.as_bytes(), string)
        .then_some(string)
}

#[inline(always)]
fn glance<'a>(glances: &'a [[Glance; 2]], record: &Record) -> &'a Glance {
    &glances[record.spelling.index()][usize::from(record.size == 1)]
}

/// Whether it is a character, a comment or CDATA, none of which is wanted where shortcuts are taken.
#[inline(always)]
fn is_no_element(record: &Record) -> bool {
    matches!(record.kind, Kind::Character | Kind::Comment | Kind::Cdata)
}
