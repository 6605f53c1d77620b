//! Three optional ways for a [`Handler`] to be spared letters. Every method declines by default.
//!
//! | Trait | Spares | Carried out by |
//! |---|---|---|
//! | [`ProjectingHandler`] | Elements that are of no use, or only counted | `fast_forward` |
//! | [`BulkHandler`] | The letters of content that is whole in the buffer | `bulk_copy`, `subtree` |
//! | [`ParallelHandler`] | Siblings that another thread has read | `ahead`, `speculation` |
//!
//! The reader is free to take none of them, and which it takes depends on where a read ends. So a
//! fast path must have exactly the effect of the letters that it replaces.

use std::any::Any;

use super::fast_forward::{Passable, Siblings};
use super::projection::{HandlerState, NoShortcuts, Projection};
use super::speculation::WorkerFactory;
use super::subtree::Subtree;
use crate::error::Location;
use crate::handler::{Handler, Wants};
use crate::letter::{Place, Tag, Text};

/// What `Reader::pump_fast` takes.
pub trait FastHandler: ProjectingHandler + BulkHandler + ParallelHandler {}

impl<H: ProjectingHandler + BulkHandler + ParallelHandler> FastHandler for H {}

/// Says beforehand, by a `Shortcut`, what it would do with an element.
pub trait ProjectingHandler: Handler {
    /// The shortcuts that hold until the next letter. Asked only where elements alone, or a bulk copy,
    /// are wanted.
    #[inline]
    fn projection(&self) -> impl Projection {
        NoShortcuts
    }

    #[inline]
    fn handler_state(&self) -> HandlerState {
        HandlerState(0)
    }

    /// So many leaves were left out with `Shortcut::Count` of this number.
    fn count(&mut self, _number: u32, _leaves: u64) {}

    /// May take a leaf that has `Shortcut::Visit` of this number, and says whether it has. The
    /// shortcuts then still hold.
    fn visit(&mut self, _number: u32, _tag: &Tag<'_>, _text: &str) -> bool {
        false
    }

    /// May take an element that has `Shortcut::Specialised` of this number, if its content passes.
    /// The shortcuts then still hold.
    fn specialised(&mut self, _number: u32, _content: impl Passable) -> Outcome {
        Outcome::Refused
    }

    /// May take an element that has `Shortcut::Evaluate`, and says whether it has. The shortcuts then
    /// still hold.
    fn evaluate(&mut self, _subtree: Subtree<'_>) -> bool {
        false
    }

    /// May leave out any number of the elements, each with all that is in it.
    fn pass_over(&mut self, _siblings: &mut Siblings<'_, '_>) {}
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Refused,
    Done,
    /// There was nothing to do, nor will there be for its like until the handler does anything else.
    Empty,
}

/// Takes in one call what would be many letters.
pub trait BulkHandler: Handler {
    /// An element with nothing in it but plain text, which may be empty.
    #[inline]
    fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if self.open(tag).has(Wants::TEXT) && !text.value().is_empty() {
            self.text(text);
        }
        self.close();
    }

    /// A run of content that ends with a piece of markup, as far as `Wants::BULK` asks for it.
    fn bulk_copy(&mut self, _text: &str, _xml: &str) {}

    /// Whether `subtree` is worth asking, until the next letter.
    #[inline(always)]
    fn takes_subtrees(&self) -> bool {
        false
    }

    /// May take an element with all that is in it, and says whether it has.
    fn subtree(&mut self, _subtree: Subtree<'_>) -> bool {
        false
    }
}

/// Has other threads read ahead for it.
pub trait ParallelHandler: Handler {
    /// How to make speculative workers, if it can use any.
    fn worker_factory(&self) -> Option<WorkerFactory> {
        None
    }

    /// May take a worker's result in place of the letters of its segment, and says whether it has.
    /// `origin` is where the worker's locations count from.
    fn adopt(&mut self, _result: &dyn Any, _origin: Location) -> bool {
        false
    }
}

/// A handler that takes no fast path.
pub(crate) struct LettersOnly<'a>(pub(crate) &'a mut dyn Handler);

impl ProjectingHandler for LettersOnly<'_> {}
impl BulkHandler for LettersOnly<'_> {}
impl ParallelHandler for LettersOnly<'_> {}

impl Handler for LettersOnly<'_> {
    fn start_document(&mut self) -> Wants {
        self.0.start_document()
    }

    fn end_document(&mut self) {
        self.0.end_document();
    }

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        self.0.open(tag)
    }

    fn close(&mut self) {
        self.0.close();
    }

    fn text(&mut self, piece: &Text<'_>) {
        self.0.text(piece);
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.0.comment(text, place);
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        self.0.instruction(target, data, place);
    }
}
