//! What Schematron and XSLT share: expressions that stand in the attributes of an XML file.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use xq_source::{Error, Fault, Span};
use xq_xml::node::Node;

use crate::{Directive, File, Place, Text};

pub struct Document {
    /// As it was named.
    pub path: PathBuf,
    pub file: Arc<File>,
    pub root: Node,
}

impl Document {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let name = path.to_string_lossy().into_owned();
        let root = Node::load_rules(path).map_err(xq_xml::Error::into_error)?;
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        let text = xq_xml::decode(&bytes).map_err(|error| error.into_error().in_file(&name))?;
        Ok(Self {
            path: path.into(),
            file: File::new(name, path.canonicalize().ok(), text),
            root,
        })
    }

    /// The local file that a reference in this one names, without `.` and `..` inside its path.
    pub fn beside(&self, reference: &str) -> Option<PathBuf> {
        if reference.is_empty() {
            return Some(self.path.clone());
        }
        let (path, mut tidied) = (
            xq_xml::dtd::local_file(reference, &self.path)?,
            PathBuf::new(),
        );
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir if tidied.file_name().is_some() => _ = tidied.pop(),
                _ => tidied.push(component),
            }
        }
        // A symbolic link can make that another file.
        let is_same = tidied.canonicalize().ok() == path.canonicalize().ok();
        Some(if is_same { tidied } else { path })
    }
}

/// An expression as it is written.
#[derive(Clone, Debug)]
pub struct Source {
    pub text: Text,
    /// The attribute's value, between its quotes.
    pub place: Place,
}

impl Source {
    /// A fault at a span of the text, as an error at its place in the file.
    pub fn error(&self, fault: Fault) -> Error {
        if self.text.is_placed() {
            self.text.error(fault)
        } else {
            self.place.error(fault)
        }
    }
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Text(&'a str),
    Element(Element<'a>),
}

/// An element, with the file that it is written in.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: &'a Node,
    pub document: &'a Document,
}

impl<'a> Element<'a> {
    pub fn root(document: &'a Document) -> Self {
        Self {
            node: &document.root,
            document,
        }
    }

    pub fn children(self) -> impl DoubleEndedIterator<Item = Self> {
        self.node
            .children
            .iter()
            .map(move |node| Self { node, ..self })
    }

    /// The children and the texts between them, none of which is empty.
    pub fn content(self) -> impl Iterator<Item = Content<'a>> {
        let (text, mut start) = (&self.node.text, 0);
        let children = self.children().map(Some).chain([None]);
        children.flat_map(move |child| {
            let end = child.map_or(text.len(), |child| child.node.text_before);
            let before = &text[std::mem::replace(&mut start, end)..end];
            let before = (!before.is_empty()).then_some(Content::Text(before));
            before.into_iter().chain(child.map(Content::Element))
        })
    }

    /// One of the texts of `content`, with its place.
    pub fn text(self, text: &str) -> Source {
        let start = (text.as_ptr() as usize).saturating_sub(self.node.text.as_ptr() as usize);
        let (file, pieces) = (&self.document.file, &self.node.text_locations);
        let ends = pieces
            .iter()
            .skip(1)
            .map(|(end, _)| *end)
            .chain([self.node.text.len()]);
        let mut placed = Text::default();
        for (&(from, location), end) in pieces.iter().zip(ends) {
            if (start..start + text.len()).contains(&from) {
                let at = file.offset(location);
                let length = file.text[at..]
                    .find('<')
                    .unwrap_or_default()
                    .max(end - from);
                let span = Span::new(at, file.text.floor_char_boundary(at + length));
                let piece = Text::of_attribute(
                    &self.node.text[from..end],
                    &Place {
                        file: file.clone(),
                        span,
                    },
                );
                placed.append(&piece, piece.whole());
            }
        }
        Source {
            text: placed,
            place: self.place(),
        }
    }

    /// This and all inside it, in document order.
    pub fn subtree(self) -> Vec<Self> {
        [self]
            .into_iter()
            .chain(self.children().flat_map(Self::subtree))
            .collect()
    }

    pub fn place(self) -> Place {
        let file = self.document.file.clone();
        let start = file.offset(self.node.location);
        let end = file
            .text
            .floor_char_boundary(start + 1 + self.node.name.written.len());
        Place {
            file,
            span: Span::new(start, end),
        }
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.place().error(Fault::new(message, Span::default()))
    }

    /// The value of an attribute in no namespace, and where it is written.
    pub fn attribute(self, wanted: &str) -> Option<Source> {
        let index = self
            .node
            .attributes
            .iter()
            .position(|(name, _)| name.written == wanted)?;
        let file = self.document.file.clone();
        let start = file.offset(self.node.attribute_locations[index]);
        // A default, or an element that comes from an entity, has no quotes of its own here.
        let quoted = file.text[start..].strip_prefix(wanted).and_then(|rest| {
            let rest = rest.trim_start().strip_prefix('=')?.trim_start();
            let (quote, value) = rest.split_at_checked(1)?;
            let start = file.text.len() - value.len();
            Some(Span::new(start, start + value.find(quote)?))
        });
        let place = Place {
            span: quoted.unwrap_or_else(|| self.place().span),
            file,
        };
        Some(Source {
            text: Text::of_attribute(&self.node.attributes[index].1, &place),
            place,
        })
    }

    /// Those in the comments right before the element.
    pub(super) fn directives(self) -> impl Iterator<Item = Directive> {
        self.node
            .comments
            .iter()
            .filter_map(move |(text, location)| {
                Directive::parse(text, || {
                    let file = self.document.file.clone();
                    let start = file.offset(*location);
                    Place {
                        span: Span::new(
                            start,
                            file.text
                                .floor_char_boundary(start + text.len() + "<!---->".len()),
                        ),
                        file,
                    }
                })
            })
    }
}
