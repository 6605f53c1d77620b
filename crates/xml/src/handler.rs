//! The reader's contract: it calls a [`Handler`] for each letter, and the handler says which it wants.
//!
//! That is all that a handler needs. One that must be quicker can also take the `fast_paths`.

use super::letter::{Place, Tag, Text};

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
    /// For a run of content in which every element has a shortcut, `BulkHandler::bulk_copy` will do in place
    /// of the letters. No other shortcut may be taken.
    pub const BULK: Self = Self(8);
    /// The parts of the bulk copy that are needed.
    pub const BULK_TEXT: Self = Self(16);
    pub const BULK_XML: Self = Self(32);
    /// The run must reach the element's end, since a later child would need to know of those in it.
    pub const BULK_TO_END: Self = Self(64);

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

/// Takes the letters of well-formed documents, in document order. All that it is given is borrowed for
/// the call. After an error in the input no more calls come, so some elements may never close.
pub trait Handler {
    /// The answer holds outside the document element.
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
}
