//! What the reader calls for each letter, and how the callee says what it wants.

use super::letter::{Place, Tag, Text};

/// Which letters a handler wants directly inside an element, or the root.
/// Without `ELEMENTS`, child elements are checked and skipped, with all inside them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wants(pub(crate) u8);

impl Wants {
    pub(crate) const NOTHING: Self = Self(0);
    pub(crate) const ELEMENTS: Self = Self(1);
    pub(crate) const TEXT: Self = Self(2);
    /// Comments and instructions.
    pub(crate) const ASIDES: Self = Self(4);
    pub(crate) const ALL: Self = Self(7);

    #[inline]
    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Wants {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

pub(crate) trait Handler {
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
