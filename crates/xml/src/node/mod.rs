//! A small tree of elements, for the XML that is read as a whole: schemas, catalogs, rule files and
//! witnesses.

pub mod compact;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::{Error, Handler, Location, Place, Reader, Tag, Text, Wants};
use xq_source::{Fault, Span};

pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema";
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// Elements inside one another, so that walking them cannot overflow the stack.
pub(crate) const DEEPEST: usize = 256;

#[derive(Debug, Default)]
pub struct NodeName {
    pub written: String,
    pub local: String,
    pub uri: String,
}

impl From<crate::Name<'_>> for NodeName {
    fn from(name: crate::Name<'_>) -> Self {
        Self {
            written: name.written.to_owned(),
            local: name.local.to_owned(),
            uri: name.uri.to_owned(),
        }
    }
}

type Bindings = Vec<(String, String)>;

#[derive(Debug, Default)]
pub struct Node {
    pub name: NodeName,
    pub attributes: Vec<(NodeName, String)>,
    /// The prefixes declared here, and all those in force.
    pub declared: Bindings,
    pub in_force: Arc<Bindings>,
    pub children: Vec<Node>,
    /// All text that stands directly inside.
    pub text: String,
    /// How many bytes of its parent's text stand before it.
    pub text_before: usize,
    pub has_asides: bool,
    pub location: Location,
    /// Where each attribute's name stands, and the comments right before the element; in rule files only.
    pub attribute_locations: Vec<Location>,
    /// The offset in `text` at which each piece of it begins, and its place; in rule files only.
    pub text_locations: Vec<(usize, Location)>,
    pub comments: Vec<(String, Location)>,
}

impl Node {
    /// Reads a schema or a catalog, which may load local entities. XSD's annotations are left out.
    pub fn load(file: &Path, reader: &mut Reader) -> Result<Self, Error> {
        Builder::new(Purpose::Schema).load(file, reader)
    }

    /// Reads a rule file, which may load local entities.
    pub fn load_rules(file: &Path) -> Result<Self, Error> {
        if compact::is_compact(file) {
            return compact::load(file);
        }
        Builder::new(Purpose::Rules).load(file, &mut Reader::new(Default::default()))
    }

    pub fn parse(document: &str) -> Result<Self, Error> {
        Builder::new(Purpose::Witness).run(
            &mut Reader::new(Default::default()),
            &mut document.as_bytes(),
        )
    }

    /// As it stands.
    pub fn raw(&self, uri: &str, local: &str) -> Option<&str> {
        let mut attributes = self.attributes.iter();
        let (_, value) = attributes.find(|(name, _)| name.local == local && name.uri == uri)?;
        Some(value)
    }

    /// An attribute of no namespace, trimmed.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.raw("", name).map(str::trim_ascii)
    }

    pub fn is_set(&self, name: &str) -> bool {
        matches!(self.get(name), Some("true" | "1"))
    }

    pub fn kind(&self) -> &str {
        &self.name.local
    }

    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let bound = self.in_force.iter().find(|(bound, _)| bound == prefix);
        match prefix {
            "xml" => Some(XML),
            "" => Some(bound.map_or("", |(_, uri)| uri)),
            _ => bound.map(|(_, uri)| uri.as_str()),
        }
    }

    /// The namespace and local part of a name in a value, if its prefix is bound.
    pub fn resolve<'a>(&'a self, name: &'a str) -> Option<(&'a str, &'a str)> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        Some((self.namespace(prefix)?, local))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Schema,
    Rules,
    Witness,
}

struct Builder {
    purpose: Purpose,
    /// The comments since the last tag.
    comments: Vec<(String, Location)>,
    /// The root node, then the open elements.
    open: Vec<Node>,
    /// The last element opened is left out.
    skipping: bool,
    too_deep: bool,
}

impl Builder {
    fn new(purpose: Purpose) -> Self {
        Self {
            purpose,
            comments: Vec::new(),
            open: vec![Node::default()],
            skipping: false,
            too_deep: false,
        }
    }

    fn load(self, file: &Path, reader: &mut Reader) -> Result<Node, Error> {
        reader.reset();
        reader.load_entities_beside(file);
        let opened = std::fs::File::open(file).map_err(Error::from);
        opened
            .and_then(|mut input| self.run(reader, &mut input))
            .map_err(|error| error.in_file(file))
    }

    fn wants(&self) -> Wants {
        if self.purpose == Purpose::Schema {
            Wants::ELEMENTS
        } else {
            Wants::ALL
        }
    }

    fn run(mut self, reader: &mut Reader, input: &mut dyn Read) -> Result<Node, Error> {
        while reader.pump(input, &mut self)? {}
        let element = self.innermost().children.pop().filter(|_| !self.too_deep);
        element.ok_or_else(|| {
            Error::plain(format!(
                "elements are nested deeper than the limit of {DEEPEST}"
            ))
        })
    }

    fn innermost(&mut self) -> &mut Node {
        self.open.last_mut().expect("the root node is never closed")
    }
}

impl Handler for Builder {
    fn start_document(&mut self) -> Wants {
        self.wants()
    }

    fn end_document(&mut self) {}

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let name = tag.name();
        let is_note = self.purpose == Purpose::Schema
            && self.open.len() > 1
            && name.local == "annotation"
            && name.uri == XSD;
        self.too_deep |= self.open.len() > DEEPEST;
        self.skipping = is_note || self.too_deep;
        if self.skipping {
            return Wants::NOTHING;
        }
        let owned = |(prefix, uri): (&str, &str)| (prefix.to_owned(), uri.to_owned());
        let declared: Bindings = tag.declarations().map(owned).collect();
        let in_force = match declared.is_empty() {
            true => self.innermost().in_force.clone(),
            false => Arc::new(tag.namespaces().map(owned).collect()),
        };
        let text_before = self.innermost().text.len();
        self.open.push(Node {
            name: name.into(),
            attributes: tag
                .attributes()
                .map(|a| (a.name().into(), a.value().to_owned()))
                .collect(),
            declared,
            in_force,
            location: tag.location(),
            attribute_locations: tag
                .attributes()
                .filter(|_| self.purpose == Purpose::Rules)
                .map(|attribute| attribute.location())
                .collect(),
            comments: std::mem::take(&mut self.comments),
            children: Vec::new(),
            text: String::new(),
            text_before,
            text_locations: Vec::new(),
            has_asides: false,
        });
        self.wants()
    }

    fn close(&mut self) {
        self.comments.clear();
        if !std::mem::take(&mut self.skipping)
            && let Some(node) = self.open.pop()
        {
            self.innermost().children.push(node);
        }
    }

    fn text(&mut self, piece: &Text<'_>) {
        let is_placed = self.purpose == Purpose::Rules;
        let node = self.innermost();
        node.text_locations
            .extend(is_placed.then(|| (node.text.len(), piece.location())));
        node.text += piece.value();
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        if self.purpose == Purpose::Rules {
            self.comments.push((text.to_owned(), place.location()));
        }
        self.innermost().has_asides = true;
    }

    fn instruction(&mut self, _: &str, _: &str, _: &Place<'_>) {
        self.innermost().has_asides = true;
    }
}

impl Error {
    /// A fault in what a well-formed file means.
    pub fn at(file: &Path, location: Location, message: String) -> Self {
        let text = std::fs::read(file)
            .ok()
            .and_then(|bytes| crate::decode(&bytes).ok());
        let text = text.unwrap_or_default();
        let line = text
            .lines()
            .nth(location.line as usize - 1)
            .unwrap_or_default();
        let caret = line.char_indices().nth(location.column as usize - 1);
        let (before, after) = line.split_at(caret.map_or(line.len(), |(at, _)| at));
        Self::new(
            Fault::new(message, Span::default()),
            location,
            before,
            after,
        )
        .in_file(file)
    }
}
