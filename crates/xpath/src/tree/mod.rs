//! A document in memory.
//!
//! Nodes lie in one array in document order, so no axis recurses, and a string value is one slice.

mod axes;
mod build;
mod cut;
mod fragment;
mod projection;
mod projector;
mod write;

use hashbrown::HashMap;

pub use self::build::Builder;
pub use self::projection::{PathId, ProjectedPath, Projection};
pub use self::projector::{Projector, Slice};
pub use self::write::Paths;
use crate::syntax::NodeKind;
use crate::value::is_space;
use xq_xml::{Location, Name};

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// A node of one tree. The order is document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    index: u32,
    /// Zero, but for a namespace node, which has its element's index and names a declaration here.
    declaration: u32,
}

impl Node {
    pub const ROOT: Self = Self::at(0);

    /// Letters and digits that no other node of its tree has.
    pub(crate) fn id(self) -> String {
        format!("n{}x{}", self.index, self.declaration)
    }

    /// Its place in document order, which a namespace node shares with its element.
    pub(crate) fn index(self) -> u32 {
        self.index
    }

    pub(crate) const fn at(index: u32) -> Self {
        Self {
            index,
            declaration: 0,
        }
    }
}

#[derive(Debug)]
pub struct Tree {
    /// Attributes follow their element. One more entry ends the last node's slices.
    entries: Vec<Entry>,
    /// All text nodes, one after another.
    text: String,
    /// The values of attributes, comments and instructions, likewise.
    values: String,
    /// The first is the empty name.
    names: std::sync::Arc<Vec<Spelling>>,
    /// The first stands for none, and the second binds `xml`.
    declarations: Vec<Declaration>,
    ids: HashMap<Box<str>, u32>,
    /// One for each entry, or none at all.
    locations: Vec<Location>,
    /// For a projected tree whose paths are needed, the position in the last step of each entry's.
    positions: Vec<u32>,
    /// The root, or the element of a tree that is to be seen without one.
    top: Node,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    kind: NodeKind,
    /// Whether an element is written as `<name/>`.
    is_empty: bool,
    /// Whether an attribute holds the IDs of other elements.
    is_reference: bool,
    name: u32,
    parent: u32,
    /// The sibling before it, or zero.
    previous: u32,
    /// The index after its last descendant.
    end: u32,
    /// The latest declaration in force.
    scope: u32,
    text: usize,
    value: usize,
}

impl Entry {
    /// The `end` of a node that is still being built.
    const OPEN: u32 = u32::MAX;
}

#[derive(Clone, Debug, Default)]
struct Spelling {
    written: Box<str>,
    local: Box<str>,
    uri: Box<str>,
}

#[derive(Clone, Debug, Default)]
struct Declaration {
    prefix: Box<str>,
    uri: Box<str>,
    /// The one in force before it.
    outer: u32,
}

impl Declaration {
    fn of_xml() -> Self {
        Self {
            prefix: "xml".into(),
            uri: XML_NAMESPACE.into(),
            outer: 0,
        }
    }
}

impl Tree {
    fn entry(&self, index: u32) -> &Entry {
        &self.entries[index as usize]
    }

    /// How many nodes there are, namespace nodes apart.
    fn size(&self) -> u32 {
        self.entry(0).end
    }

    /// In document order, without the namespace nodes.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.size()).map(Node::at)
    }

    pub fn kind(&self, node: Node) -> NodeKind {
        if node.declaration == 0 {
            self.entry(node.index).kind
        } else {
            NodeKind::Namespace
        }
    }

    /// Empty for a node without one.
    pub fn name(&self, node: Node) -> Name<'_> {
        if node.declaration != 0 {
            let prefix = &self.declarations[node.declaration as usize].prefix;
            return Name {
                written: prefix,
                local: prefix,
                uri: "",
            };
        }
        let Spelling {
            written,
            local,
            uri,
        } = &self.names[self.entry(node.index).name as usize];
        Name {
            written,
            local,
            uri,
        }
    }

    /// The place of its name among `names`.
    pub fn name_number(&self, node: Node) -> usize {
        self.entry(node.index).name as usize
    }

    pub fn string_value(&self, node: Node) -> &str {
        let entry = self.entry(node.index);
        match self.kind(node) {
            NodeKind::Root | NodeKind::Element | NodeKind::Text => {
                &self.text[entry.text..self.entry(entry.end).text]
            }
            NodeKind::Namespace => &self.declarations[node.declaration as usize].uri,
            _ => &self.values[entry.value..self.entry(entry.end).value],
        }
    }

    /// The declarations in force at an element, from the latest back to, but without, `outer`.
    fn declared_since(&self, element: u32, outer: u32) -> impl Iterator<Item = u32> {
        let latest = self.entry(element).scope;
        std::iter::successors(Some(latest), |&index| {
            Some(self.declarations[index as usize].outer)
        })
        .take_while(move |&index| index != outer)
    }

    /// The declarations that bind a prefix at an element, in document order. `xml`'s is the first.
    fn bindings(&self, element: u32) -> Vec<u32> {
        let mut seen = hashbrown::HashSet::new();
        let mut bindings: Vec<_> = self
            .declared_since(element, 0)
            .filter(|&index| {
                let declaration = &self.declarations[index as usize];
                seen.insert(&declaration.prefix) && !declaration.uri.is_empty()
            })
            .collect();
        bindings.reverse();
        bindings
    }

    /// The prefixes that are bound at an element, with their namespaces.
    pub fn namespaces_of(&self, element: Node) -> impl Iterator<Item = (&str, &str)> {
        let declarations = self
            .bindings(element.index)
            .into_iter()
            .map(|index| &self.declarations[index as usize]);
        declarations.map(|declaration| (&*declaration.prefix, &*declaration.uri))
    }

    /// The elements that have any of these IDs, between which there is white space.
    pub(crate) fn with_ids(&self, ids: &str) -> impl Iterator<Item = Node> {
        ids.split(is_space)
            .filter(|id| !id.is_empty())
            .filter_map(|id| self.ids.get(id).copied().map(Node::at))
    }

    /// The attributes that refer to IDs, in document order. It costs a pass over the tree.
    pub(crate) fn references(&self) -> impl Iterator<Item = Node> {
        self.nodes()
            .filter(|node| self.entry(node.index).is_reference)
    }

    /// The one node that has no parent.
    pub(crate) fn top(&self) -> Node {
        self.top
    }

    /// Leaves the root's first child without a parent.
    pub(crate) fn without_root(self) -> Self {
        Self {
            top: Node::at(1),
            ..self
        }
    }

    /// Whether the nearest `xml:lang` is this language, or a variety of it.
    pub(crate) fn has_language(&self, node: Node, wanted: &str) -> bool {
        let mut attributes = self
            .ancestors_or_self(node)
            .flat_map(|node| self.attributes_of(node));
        let nearest = attributes.find(|&attribute| {
            (self.name(attribute).local, self.name(attribute).uri) == ("lang", XML_NAMESPACE)
        });
        nearest.is_some_and(|attribute| {
            let language = self.string_value(attribute).to_lowercase();
            let rest = language.strip_prefix(&wanted.to_lowercase());
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        })
    }

    /// Every name that the document has, each once.
    pub fn names(&self) -> impl Iterator<Item = Name<'_>> {
        self.names.iter().map(|name| Name {
            written: &name.written,
            local: &name.local,
            uri: &name.uri,
        })
    }

    /// The default, if the tree keeps none.
    pub fn location(&self, node: Node) -> Location {
        self.locations
            .get(node.index as usize)
            .copied()
            .unwrap_or_default()
    }

    /// What the document element binds a prefix to.
    pub fn document_binding(&self, prefix: &str) -> Option<&str> {
        let element = self
            .children(0)
            .find(|&index| self.entry(index).kind == NodeKind::Element)?;
        let mut declarations = self
            .declared_since(element, 0)
            .map(|index| &self.declarations[index as usize]);
        declarations
            .find(|declaration| *declaration.prefix == *prefix)
            .map(|declaration| &*declaration.uri)
    }
}
