//! What a handler would do with an element, asked before any letter of it is handed over.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::letter::{Extent, Glimpse};
use super::sieve::Sieve;
use super::tape::Record;

/// What the reader may do with an element instead of handing it over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    None,
    /// Leave out its tags, so that its content is as if it were its parent's.
    Unwrap,
    /// Leave out all of it.
    Skip,
    /// Leave out this leaf, and later tell `Handler::count` of it, under this number.
    Count(u32),
    /// Hand this leaf to `Handler::visit`, with this number.
    Visit(u32),
    /// Leave it out, if its next sibling has this same shortcut and its content passes `Lookout::inside`.
    /// Otherwise as `Visit`, if it is a leaf.
    Interim(u32),
    /// Offer it to `Handler::recite`. Otherwise as `Visit`, if it is a leaf.
    Rote(u32),
    /// Leave out its tags, if all in it has a shortcut from this viewpoint.
    Descend(Viewpoint),
    /// The same, if none of those is a count.
    Probe(Viewpoint),
    /// Offer it, and its next siblings, to `Handler::pass_over`.
    Offer,
}

/// A handler's name for all that it knows of the open elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Viewpoint(pub u32);

/// Each new one is greater than all before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edition(u64);

impl Edition {
    pub fn new() -> Self {
        static EDITIONS: AtomicU64 = AtomicU64::new(0);
        Self(EDITIONS.fetch_add(1, Relaxed))
    }
}

/// Where a string of an element stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site(pub(super) u32);

impl Site {
    /// The text of a leaf.
    pub const TEXT: Self = Self(u32::MAX);

    #[inline(always)]
    pub(super) fn of(self, record: &Record, values: &[Extent]) -> Extent {
        match self {
            Self::TEXT => record.content,
            Self(slot) => values[record.values as usize + slot as usize],
        }
    }
}

/// What holds for all leaves of one spelling, or for all its other elements.
#[derive(Clone, Copy)]
pub struct Rule {
    pub usual: Shortcut,
    /// Where the string at `site` is among these, `Lookout::judge` is asked the question instead.
    pub exceptions: Sieve,
    pub site: Site,
    pub question: u32,
}

impl Rule {
    pub const fn always(usual: Shortcut) -> Self {
        Self {
            usual,
            exceptions: Sieve::Empty,
            site: Site::TEXT,
            question: 0,
        }
    }
}

/// The part of a handler that knows its shortcuts. The reader is free not to take them.
pub trait Lookout: Copy {
    /// A new one whenever an answer may change.
    fn edition(&self) -> Edition;
    /// It may not depend on the element's strings.
    fn rule(&self, from: Viewpoint, tag: Glimpse<'_>) -> Rule;
    /// `string` is that at the rule's site.
    fn judge(&self, from: Viewpoint, question: u32, string: &str, tag: Glimpse<'_>) -> Shortcut;
    /// For the number of an `Interim` or a `Rote`, the viewpoint of a `Probe`. `None` if nothing inside is wanted.
    fn inside(&self, number: u32) -> Option<Viewpoint>;
}

/// Of a handler that wants every letter.
#[derive(Clone, Copy)]
pub(super) struct NoShortcuts;

impl Lookout for NoShortcuts {
    fn edition(&self) -> Edition {
        Edition(u64::MAX)
    }

    fn rule(&self, _: Viewpoint, _: Glimpse<'_>) -> Rule {
        Rule::always(Shortcut::None)
    }

    fn judge(&self, _: Viewpoint, _: u32, _: &str, _: Glimpse<'_>) -> Shortcut {
        Shortcut::None
    }

    fn inside(&self, _: u32) -> Option<Viewpoint> {
        None
    }
}

impl Default for Edition {
    fn default() -> Self {
        Self::new()
    }
}
