//! Letters to trees.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::{Declaration, Entry, Spelling, Tree};
use crate::syntax::NodeKind;
use xq_xml::{Attribute, Handler, Location, Name, NameId, Place, Reader, Tag, Text, Wants};

/// Indices have 32 bits.
pub(super) const MAX_NODES: usize = 4_000_000_000;

pub struct Builder {
    pub(super) tree: Tree,
    /// The open element or the root, and its latest child or zero.
    pub(super) open: u32,
    pub(super) latest: u32,
    /// The tree's names by the reader's, where known, else zero.
    by_id: Vec<u32>,
    /// All of them, each with the hash of its spelling.
    by_spelling: HashTable<(u64, u32)>,
    hasher: DefaultHashBuilder,
    keeps_locations: bool,
    finished: Vec<Tree>,
}

impl Tree {
    /// Reads one document.
    pub fn parse(document: &str) -> Result<Self, xq_xml::Error> {
        Self::read(
            &mut Reader::new(xq_xml::Options::default()),
            document.as_bytes(),
        )
    }

    /// Likewise, with a reader that can be used again, and may have a DTD.
    pub(crate) fn read(reader: &mut Reader, mut document: &[u8]) -> Result<Self, xq_xml::Error> {
        reader.reset();
        Builder::new(false).read(reader, &mut document)
    }

    /// Reads the document in a file, with the places of its nodes.
    pub fn load(path: &std::path::Path) -> Result<Self, xq_source::Error> {
        let mut file =
            std::fs::File::open(path).map_err(|error| xq_source::Error::of_file(path, error))?;
        let tree = Builder::new(true).read(&mut Reader::new(xq_xml::Options::default()), &mut file);
        tree.map_err(|error| error.into_error().in_file(path.to_string_lossy()))
    }

    pub(super) fn empty() -> Self {
        Self {
            entries: Vec::new(),
            text: String::new(),
            values: String::new(),
            names: Arc::new(vec![Spelling::default()]),
            declarations: vec![Declaration::default(), Declaration::of_xml()],
            ids: HashMap::new(),
            locations: Vec::new(),
            positions: Vec::new(),
            top: super::Node::ROOT,
        }
    }
}

impl Builder {
    pub fn new(keeps_locations: bool) -> Self {
        Self {
            tree: Tree::empty(),
            open: 0,
            latest: 0,
            by_id: Vec::new(),
            by_spelling: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            keeps_locations,
            finished: Vec::new(),
        }
    }

    fn read(
        mut self,
        reader: &mut Reader,
        input: &mut dyn std::io::Read,
    ) -> Result<Tree, xq_xml::Error> {
        while reader.pump(input, &mut self)? {}
        Ok(self
            .finished
            .pop()
            .expect("well-formed input has a document"))
    }

    pub fn take_finished(&mut self) -> Vec<Tree> {
        std::mem::take(&mut self.finished)
    }

    /// Whether it has more nodes than a tree can number, so that its trees are of no use.
    pub fn is_full(&self) -> bool {
        self.tree.entries.len().max(self.tree.declarations.len()) > MAX_NODES
    }

    #[inline]
    pub(super) fn name<'a>(&mut self, id: NameId, name: impl FnOnce() -> Name<'a>) -> u32 {
        match self.by_id.get(id.0 as usize) {
            Some(&known @ 1..) => known,
            _ => self.new_name(id, name()),
        }
    }

    fn new_name(&mut self, id: NameId, name: Name<'_>) -> u32 {
        let (slot, names) = (id.0 as usize, &mut self.tree.names);
        let hash = self.hasher.hash_one((name.written, name.uri));
        let is_same = |&(_, index): &(u64, u32)| {
            let known = &names[index as usize];
            (&*known.written, &*known.uri) == (name.written, name.uri)
        };
        let entry = self.by_spelling.entry(hash, is_same, |&(hash, _)| hash);
        let &(_, index) = entry
            .or_insert_with(|| {
                Arc::make_mut(names).push(Spelling {
                    written: name.written.into(),
                    local: name.local.into(),
                    uri: name.uri.into(),
                });
                (hash, names.len() as u32 - 1)
            })
            .get();
        if id != NameId::UNLISTED {
            self.by_id.resize(self.by_id.len().max(slot + 1), 0);
            self.by_id[slot] = index;
        }
        index
    }

    #[inline]
    pub(super) fn push(
        &mut self,
        kind: NodeKind,
        name: u32,
        location: impl FnOnce() -> Location,
    ) -> u32 {
        let tree = &mut self.tree;
        let index = tree.entries.len() as u32;
        let is_child = kind != NodeKind::Attribute;
        tree.entries.push(Entry {
            kind,
            is_empty: false,
            is_reference: false,
            name,
            parent: self.open,
            previous: if is_child {
                std::mem::replace(&mut self.latest, index)
            } else {
                0
            },
            end: if matches!(kind, NodeKind::Root | NodeKind::Element) {
                Entry::OPEN
            } else {
                index + 1
            },
            scope: tree
                .entries
                .get(self.open as usize)
                .map_or(1, |parent| parent.scope),
            text: tree.text.len(),
            value: tree.values.len(),
        });
        if self.keeps_locations {
            tree.locations.push(location());
        }
        index
    }

    /// Without its attributes.
    #[inline]
    pub(super) fn open_element(&mut self, tag: &Tag<'_>, name: u32) {
        let element = self.push(NodeKind::Element, name, || tag.location());
        (self.open, self.latest) = (element, 0);
        self.tree.entries[element as usize].is_empty = tag.is_empty();
        for (prefix, uri) in tag.declarations().filter(|&(prefix, _)| prefix != "xml") {
            let scope = &mut self.tree.entries[element as usize].scope;
            let outer = std::mem::replace(scope, self.tree.declarations.len() as u32);
            self.tree.declarations.push(Declaration {
                prefix: prefix.into(),
                uri: uri.into(),
                outer,
            });
        }
    }

    #[inline]
    pub(super) fn attribute(
        &mut self,
        attribute: &Attribute<'_>,
        name: u32,
        location: impl FnOnce() -> Location,
    ) {
        let index = self.push(NodeKind::Attribute, name, location);
        self.tree.entries[index as usize].is_reference = attribute.is_reference();
        self.tree.values.push_str(attribute.value());
        if attribute.is_id() {
            self.tree
                .ids
                .entry(attribute.value().into())
                .or_insert(self.open);
        }
    }

    /// Removes the open element, which has nothing in it.
    #[inline]
    pub(super) fn take_back(&mut self) {
        let (tree, element) = (&mut self.tree, self.open);
        let entry = *tree.entry(element);
        if let Some(first) = tree
            .declared_since(element, tree.entry(entry.parent).scope)
            .last()
        {
            tree.declarations.truncate(first as usize);
        }
        tree.entries.truncate(element as usize);
        tree.locations.truncate(element as usize);
        tree.positions.truncate(element as usize);
        (self.open, self.latest) = (entry.parent, entry.previous);
    }
}

impl Handler for Builder {
    fn start_document(&mut self) -> Wants {
        self.push(NodeKind::Root, 0, || Location { line: 1, column: 1 });
        Wants::ALL
    }

    fn end_document(&mut self) {
        self.close();
        self.push(NodeKind::Root, 0, Location::default);
        self.finished
            .push(std::mem::replace(&mut self.tree, Tree::empty()));
        self.latest = 0;
        self.by_id.clear();
        self.by_spelling = HashTable::new();
    }

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let name = self.name(tag.id(), || tag.name());
        self.open_element(tag, name);
        for attribute in tag.attributes() {
            let name = self.name(attribute.id(), || attribute.name());
            self.attribute(&attribute, name, || attribute.location());
        }
        Wants::ALL
    }

    fn close(&mut self) {
        let end = self.tree.entries.len() as u32;
        let entry = &mut self.tree.entries[self.open as usize];
        entry.end = end;
        (self.open, self.latest) = (entry.parent, self.open);
    }

    fn text(&mut self, piece: &Text<'_>) {
        if self.tree.entry(self.latest).kind != NodeKind::Text {
            self.push(NodeKind::Text, 0, || piece.location());
        }
        self.tree.text.push_str(piece.value());
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.push(NodeKind::Comment, 0, || place.location());
        self.tree.values.push_str(text);
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        let name = self.new_name(
            NameId::UNLISTED,
            Name {
                written: target,
                local: target,
                uri: "",
            },
        );
        self.push(NodeKind::Instruction, name, || place.location());
        self.tree.values.push_str(data);
    }
}
