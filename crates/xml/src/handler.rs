//! What the reader calls for each letter, and how the callee says what it wants.

use std::any::Any;

use super::deputy::Hiring;
use super::error::Location;
use super::gist::Subtree;
use super::letter::{Place, Tag, Text};
use super::lookout::{Lookout, NoShortcuts, Viewpoint};
use super::skim::{Passable, Siblings};

/// Which letters a handler wants directly inside an element, or the root.
/// Without `ELEMENTS`, child elements are checked and skipped, with all inside them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wants(pub u8);

impl Wants {
    pub const NOTHING: Self = Self(0);
    pub const ELEMENTS: Self = Self(1);
    pub const TEXT: Self = Self(2);
    /// Comments and instructions.
    pub const ASIDES: Self = Self(4);
    pub const ALL: Self = Self(7);
    /// For a run of content in which every element has a shortcut, `Handler::gist` will do in place
    /// of the letters. No other shortcut may be taken.
    pub const GIST: Self = Self(8);
    /// The parts of the gist that are needed.
    pub const GIST_TEXT: Self = Self(16);
    pub const GIST_XML: Self = Self(32);
    /// The run must reach the element's end, since a later child would need to know of those in it.
    pub const GIST_TO_END: Self = Self(64);

    #[inline]
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn only_if(self, is_needed: bool) -> Self {
        if is_needed { self } else { Self::NOTHING }
    }
}

impl std::ops::BitOr for Wants {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recital {
    Refused,
    Done,
    /// There was nothing to do, nor will there be for its like until the handler does anything else.
    Empty,
}

pub trait Handler {
    fn start_document(&mut self) -> Wants;
    fn end_document(&mut self);
    /// The answer holds until this element closes.
    fn open(&mut self, tag: &Tag<'_>) -> Wants;
    /// Called once for each `open`.
    fn close(&mut self);
    /// A text node comes in one or more pieces, none empty.
    fn text(&mut self, piece: &Text<'_>);
    fn comment(&mut self, text: &str, place: &Place<'_>);
    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>);

    /// The shortcuts that hold until the next letter. Asked only where elements alone, or a gist, are
    /// wanted.
    #[inline]
    fn lookout(&self) -> impl Lookout
    where
        Self: Sized,
    {
        NoShortcuts
    }

    #[inline]
    fn viewpoint(&self) -> Viewpoint {
        Viewpoint(0)
    }

    /// So many leaves were left out with `Shortcut::Count` of this number.
    fn count(&mut self, _number: u32, _leaves: u64) {}

    /// May take a leaf that has `Shortcut::Visit` of this number, and says whether it has. The
    /// shortcuts then still hold.
    fn visit(&mut self, _number: u32, _tag: &Tag<'_>, _text: &str) -> bool {
        false
    }

    /// May take an element that has `Shortcut::Rote` of this number, if its content passes.
    /// The shortcuts then still hold.
    fn recite(&mut self, _number: u32, _content: impl Passable) -> Recital
    where
        Self: Sized,
    {
        Recital::Refused
    }

    /// May leave out any number of the elements, each with all that is in it.
    fn pass_over(&mut self, _siblings: &mut Siblings<'_, '_>) {}

    /// A run of content that ends with a piece of markup, as far as `Wants::GIST` asks for it.
    fn gist(&mut self, _text: &str, _xml: &str) {}

    /// Whether `whole` is worth asking, until the next letter.
    #[inline(always)]
    fn takes_wholes(&self) -> bool {
        false
    }

    /// May take an element all at once, in place of its letters, and says whether it has.
    fn whole(&mut self, _tag: &Tag<'_>, _subtree: Subtree<'_>) -> bool {
        false
    }

    /// How to make deputies, if it can use any.
    fn hiring(&self) -> Option<Hiring> {
        None
    }

    /// May take a deputy's findings in place of the letters of their stretch, and says whether it has.
    /// `origin` is where the deputy's locations count from.
    fn adopt(&mut self, _findings: &dyn Any, _origin: Location) -> bool {
        false
    }

    /// An element with nothing in it but plain text, which may be empty. The reader is free to hand
    /// such an element over letter by letter instead.
    #[inline]
    fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if self.open(tag).has(Wants::TEXT) && !text.value().is_empty() {
            self.text(text);
        }
        self.close();
    }
}
