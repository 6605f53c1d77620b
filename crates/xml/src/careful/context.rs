//! The open elements in a form that another thread can start from.

use std::sync::Arc;

/// Past this depth, or under a longer start tag, no segment is read ahead.
pub(crate) const DEEPEST: usize = 64;
pub(crate) const LONGEST_TAG: usize = 64 << 10;

/// The start tags of the open elements, outermost first.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Context(pub(crate) Vec<Arc<str>>);

impl Context {
    pub(crate) fn tags(&self) -> &[Arc<str>] {
        &self.0
    }

    pub(crate) fn open(&mut self, tag: impl AsRef<str> + Into<Arc<str>>) -> Option<()> {
        (self.0.len() < DEEPEST && tag.as_ref().len() <= LONGEST_TAG)
            .then(|| self.0.push(tag.into()))
    }

    pub(crate) fn truncate(&mut self, depth: usize) {
        self.0.truncate(depth);
    }

    /// `None` at the end of the document element.
    pub(crate) fn close(&mut self) -> Option<()> {
        (self.0.len() > 1).then(|| self.truncate(self.0.len() - 1))
    }
}
