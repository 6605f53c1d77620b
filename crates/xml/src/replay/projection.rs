//! Projection: what a handler would do with an element, asked before any letter of it is handed over.
//!
//! A rule depends only on the handler's state and on the tag's spelling, so `inline_cache` asks for it
//! once. It may name one string of the element, such as an attribute's value, for which a few values
//! are exceptions. Rules hold until the projection's generation changes.
//!
//! | Shortcut | Is for, as in |
//! |---|---|
//! | `Unwrap`, `Skip`, `Descend` | Elements that the path leaves, or only passes through |
//! | `Count` | Leaves that are only counted: `count(//a)` |
//! | `Visit` | Leaves that run a program: `//a[b = c]` |
//! | `Lookahead` | Records whose conditions mostly fail: `//a[b = 'x']` |
//! | `SkipUnlessLast`, `Specialised` | Siblings that only take up a position: `a[last()]`, `a[2]` |
//! | `PassOver` | Many queries that differ in one attribute's value |
//! | `Evaluate` | Records whose fields are read |

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::prefilter::Prefilter;
use crate::letter::RawTag;
use crate::vector::tape::Site;

/// What the reader may do with an element instead of handing it over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    None,
    /// Leave out its tags, so that its content is as if it were its parent's.
    Unwrap,
    /// Leave out all of it.
    Skip,
    /// Leave out this leaf, and later tell `ProjectingHandler::count` of it, under this number.
    Count(u32),
    /// Hand this leaf to `ProjectingHandler::visit`, with this number.
    Visit(u32),
    /// Leave it out, if its next sibling has this same shortcut and its content passes `Projection::inside`.
    /// Otherwise as `Visit`, if it is a leaf.
    SkipUnlessLast(u32),
    /// Offer it to `ProjectingHandler::specialised`. Otherwise as `Visit`, if it is a leaf.
    Specialised(u32),
    /// Leave out its tags, if all in it has a shortcut from this state.
    Descend(HandlerState),
    /// The same, if none of those is a count.
    Lookahead(HandlerState),
    /// Offer it, and its next siblings, to `ProjectingHandler::pass_over`.
    PassOver,
    /// Offer all of it to `ProjectingHandler::evaluate`.
    Evaluate,
}

/// A handler's name for all that it knows of the open elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HandlerState(pub u32);

/// Each new one is greater than all before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Generation(u64);

impl Default for Generation {
    fn default() -> Self {
        static GENERATIONS: AtomicU64 = AtomicU64::new(0);
        Self(GENERATIONS.fetch_add(1, Relaxed))
    }
}

/// What holds for all leaves of one spelling, or for all its other elements.
#[derive(Clone, Copy)]
pub struct Rule {
    pub usual: Shortcut,
    /// Where the string at `site` is among these, `Projection::judge` is asked the question instead.
    pub exceptions: Prefilter,
    pub site: Site,
    pub question: u32,
}

impl Rule {
    pub const fn always(usual: Shortcut) -> Self {
        Self {
            usual,
            exceptions: Prefilter::Empty,
            site: Site::TEXT,
            question: 0,
        }
    }
}

/// The part of a handler that knows its shortcuts. The reader is free not to take them.
pub trait Projection: Copy {
    /// A new one whenever an answer may change.
    fn generation(&self) -> Generation;
    /// It may not depend on the element's strings.
    fn rule(&self, from: HandlerState, tag: RawTag<'_>) -> Rule;
    /// `string` is that at the rule's site.
    fn judge(&self, from: HandlerState, question: u32, string: &str, tag: RawTag<'_>) -> Shortcut;
    /// For the number of a `SkipUnlessLast` or a `Specialised`, the state of a `Lookahead`. `None` if nothing inside is wanted.
    fn inside(&self, number: u32) -> Option<HandlerState>;
}

/// Of a handler that wants every letter.
#[derive(Clone, Copy)]
pub(crate) struct NoShortcuts;

impl Projection for NoShortcuts {
    fn generation(&self) -> Generation {
        Generation(u64::MAX)
    }

    fn rule(&self, _: HandlerState, _: RawTag<'_>) -> Rule {
        Rule::always(Shortcut::None)
    }

    fn judge(&self, _: HandlerState, _: u32, _: &str, _: RawTag<'_>) -> Shortcut {
        Shortcut::None
    }

    fn inside(&self, _: u32) -> Option<HandlerState> {
        None
    }
}
