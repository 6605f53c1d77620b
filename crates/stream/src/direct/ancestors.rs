//! The names and attributes of the open elements, for the fields that reach up to them.
//!
//! An element whose tags the reader leaves out is missing here. The table allows that only where the
//! query cannot tell its content from its parent's.

use super::names::NameClass;
use xq_xml::{Name, NameId, Tag};

/// A copy of an element's name, or of an attribute.
pub(super) struct Copied {
    pub(super) class: NameClass,
    /// The written name, the namespace and the value.
    text: String,
    local_start: usize,
    uri_start: usize,
    value_start: usize,
}

impl Copied {
    pub(super) fn name(&self) -> Name<'_> {
        Name {
            written: &self.text[..self.uri_start],
            local: &self.text[self.local_start..self.uri_start],
            uri: &self.text[self.uri_start..self.value_start],
        }
    }

    pub(super) fn value(&self) -> &str {
        &self.text[self.value_start..]
    }
}

/// Outermost first: each element, and then its attributes. Those that have closed stay until they are replaced.
#[derive(Default)]
pub(super) struct Ancestors(Vec<Vec<Copied>>);

impl Ancestors {
    pub(super) fn open<'a>(
        &mut self,
        tag: &Tag<'a>,
        depth: usize,
        mut class: impl FnMut(NameId, Name<'a>) -> NameClass,
    ) {
        let attributes = tag
            .attributes()
            .map(|attribute| (attribute.id(), attribute.name(), attribute.value()));
        let parts = [(tag.id(), tag.name(), "")].into_iter().chain(attributes);
        let copies = parts.map(|(id, name, value)| Copied {
            class: class(id, name),
            text: [name.written, name.uri, value].concat(),
            local_start: name.written.len() - name.local.len(),
            uri_start: name.written.len(),
            value_start: name.written.len() + name.uri.len(),
        });
        self.0.truncate(depth);
        self.0.push(copies.collect());
    }

    /// None, if none are kept.
    pub(super) fn outermost(&self, depth: usize) -> &[Vec<Copied>] {
        self.0.get(..depth).unwrap_or_default()
    }
}
