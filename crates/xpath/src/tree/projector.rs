//! Letters to a projected tree, from which finished parts can be cut off as slices.
//!
//! A *boundary* is a place between two nodes that is inside no record. The slice before it is a tree
//! of its own, and the projector goes on with the elements that are open there, their attributes, and
//! all that came after. So memory is that of the open elements and of what has not been cut off.

use std::sync::Arc;

use hashbrown::HashMap;
use xq_xml::{Handler, Location, Place, Tag, Text, Wants};

use super::projection::{Projection, StateId, Table};
use super::{Builder, Node, Tree};
use crate::syntax::NodeKind;

/// A part of a document's projected tree.
pub struct Slice {
    pub tree: Tree,
    /// The nodes before this one were in an earlier slice too.
    pub first_new: Node,
    /// Those inside it, in order.
    pub boundaries: Vec<Node>,
}

impl Slice {
    /// Drops all from its last boundary, or the last that is not after the node. False if it has none.
    pub fn end_before(&mut self, node: Option<Node>) -> bool {
        self.boundaries
            .retain(|&boundary| node.is_none_or(|node| boundary <= node));
        self.boundaries
            .pop()
            .map(|boundary| self.tree.truncate(boundary.index))
            .is_some()
    }
}

/// Which children of a parent count together for their positions in a path.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Sibling {
    Element(Box<str>),
    Other(NodeKind),
}

struct Frame {
    state: StateId,
    /// Whether the tree has the element, for now.
    is_built: bool,
    /// How many children it has had, by the number of their `Sibling`.
    children: Option<HashMap<usize, u32>>,
}

pub struct Projector {
    projection: Arc<Projection>,
    asks_ids: bool,
    builder: Builder,
    table: Table,
    /// The root's is the first.
    frames: Vec<Frame>,
    open_records: usize,
    first_new: u32,
    boundaries: Vec<Node>,
    is_in_text: bool,
    /// Whether each node gets its own location, and not only each element.
    locates_all: bool,
    /// Absent unless paths are needed.
    siblings: Option<HashMap<Sibling, usize>>,
    siblings_by_name: Vec<Option<usize>>,
}

impl Projector {
    pub fn new(projection: Arc<Projection>, needs_locations: bool, needs_paths: bool) -> Self {
        Self {
            asks_ids: projection.paths().any(|path| projection[path].needs_id),
            builder: Builder::new(true),
            table: Table::new(&projection),
            frames: Vec::new(),
            open_records: 0,
            first_new: 0,
            boundaries: Vec::new(),
            is_in_text: false,
            locates_all: needs_locations,
            siblings: needs_paths.then(HashMap::new),
            siblings_by_name: Vec::new(),
            projection,
        }
    }

    /// As `Builder::is_full`.
    pub fn is_full(&self) -> bool {
        self.builder.is_full()
    }

    /// The letters that it wants in the innermost open node.
    pub fn wants(&self) -> Wants {
        self.table[self.state()].wants
    }

    pub fn is_in_record(&self) -> bool {
        self.open_records > 0
    }

    /// The last slice of the document that has just ended.
    pub fn take_last(&mut self) -> Option<Slice> {
        Some(Slice {
            tree: self.builder.take_finished().pop()?,
            first_new: Node::at(std::mem::take(&mut self.first_new)),
            boundaries: std::mem::take(&mut self.boundaries),
        })
    }

    /// The slice up to the latest boundary that has no element at or after `limit` before it. `None` if
    /// there is none, or if so little lies before it that copying the rest would not pay, unless it `must`.
    pub fn cut(&mut self, limit: Option<Location>, must: bool) -> Option<Slice> {
        let tree = &mut self.builder.tree;
        let is_late = |index: u32, limit| {
            tree.entry(index).kind == NodeKind::Element && tree.locations[index as usize] >= limit
        };
        let usable = self.boundaries.partition_point(|boundary| {
            let latest = (0..boundary.index)
                .rev()
                .find(|&index| tree.entry(index).kind == NodeKind::Element);
            !limit
                .zip(latest)
                .is_some_and(|(limit, latest)| is_late(latest, limit))
        });
        let boundary = self.boundaries[..usable].last()?.index;
        let (new, all) = (boundary - self.first_new, tree.entries.len() as u32);
        if !must && all - new > 1024 + 4 * new {
            return None;
        }
        let (mut rest, kept) = tree.rest_from(boundary);
        let renumbered = |index| kept.partition_point(|&other| other < index) as u32;
        std::mem::swap(tree, &mut rest);
        rest.truncate(boundary);
        self.builder.open = renumbered(self.builder.open);
        self.builder.latest = kept
            .binary_search(&self.builder.latest)
            .map_or(0, |index| index as u32);
        let later = self
            .boundaries
            .drain(usable..)
            .map(|later| Node::at(renumbered(later.index)))
            .collect();
        let mut boundaries = std::mem::replace(&mut self.boundaries, later);
        boundaries.pop();
        let first_new = Node::at(std::mem::replace(&mut self.first_new, renumbered(boundary)));
        Some(Slice {
            tree: rest,
            first_new,
            boundaries,
        })
    }

    /// Here is a boundary, unless a record is open. All that is built so far then stays.
    pub fn mark_boundary(&mut self) {
        self.is_in_text = false;
        let here = Node::at(self.builder.tree.entries.len() as u32);
        if self.open_records == 0
            && here.index > self.first_new
            && self.boundaries.last() != Some(&here)
        {
            self.boundaries.push(here);
        }
    }

    /// The open elements with their namespaces and attributes, as a text that is only compared.
    pub fn context(&self) -> String {
        let (tree, mut context) = (&self.builder.tree, self.frames.len().to_string());
        for element in tree.ancestors_or_self(Node::at(self.builder.open)) {
            let attributes = (element.index + 1..tree.entries.len() as u32)
                .take_while(|&index| tree.entry(index).kind == NodeKind::Attribute);
            for index in [element.index].into_iter().chain(attributes) {
                let name = tree.name(Node::at(index));
                context.extend([
                    name.written,
                    "\0",
                    name.uri,
                    "\0",
                    tree.own_value(index),
                    "\0",
                ]);
            }
            for index in tree.declared_since(
                element.index,
                tree.entry(tree.entry(element.index).parent).scope,
            ) {
                let declaration = &tree.declarations[index as usize];
                context.extend([&declaration.prefix, "\x01", &declaration.uri, "\0"]);
            }
            context.push('\x02');
        }
        context
    }

    #[inline]
    fn state(&self) -> StateId {
        self.frames[self.frames.len() - 1].state
    }

    /// Counts a child of the innermost open node, and gives its position. `name` is zero unless it is an element.
    #[inline]
    fn count(&mut self, kind: NodeKind, name: u32) -> u32 {
        if self.siblings.is_some() {
            self.count_for_paths(kind, name)
        } else {
            0
        }
    }

    fn count_for_paths(&mut self, kind: NodeKind, name: u32) -> u32 {
        let (Some(siblings), Some(parent)) = (&mut self.siblings, self.frames.last_mut()) else {
            return 0;
        };
        let mut number = |sibling| {
            let next = siblings.len();
            *siblings.entry(sibling).or_insert(next)
        };
        let number = match name as usize {
            0 => number(Sibling::Other(kind)),
            name => {
                self.siblings_by_name
                    .resize(self.siblings_by_name.len().max(name + 1), None);
                let written = &self.builder.tree.names[name].written;
                *self.siblings_by_name[name]
                    .get_or_insert_with(|| number(Sibling::Element(written.clone())))
            }
        };
        let count = parent
            .children
            .get_or_insert_default()
            .entry(number)
            .or_default();
        *count += 1;
        *count
    }

    /// Of the latest node.
    #[inline]
    fn set_position(&mut self, position: u32) {
        if self.siblings.is_some() {
            let tree = &mut self.builder.tree;
            tree.positions.resize(tree.entries.len() - 1, 0);
            tree.positions.push(position);
        }
    }

    /// The location of a node that is no element: its own, or its parent's.
    #[inline]
    fn locate(&self, own: impl FnOnce() -> Location) -> Location {
        if self.locates_all {
            own()
        } else {
            self.builder.tree.locations[self.builder.open as usize]
        }
    }

    fn aside(&mut self, kind: NodeKind, build: impl FnOnce(&mut Builder)) {
        self.is_in_text = false;
        if self.table[self.state()].keeps_asides {
            let position = self.count(kind, 0);
            build(&mut self.builder);
            self.set_position(position);
        }
    }

    /// Counts an element, and gives its name, its state and its position.
    #[inline]
    fn classify(&mut self, tag: &Tag<'_>) -> (u32, StateId, u32) {
        self.is_in_text = false;
        let name = self.builder.name(tag.id(), || tag.name());
        let has_id = self.asks_ids && tag.attributes().any(|attribute| attribute.is_id());
        let state = self.table.element(
            &self.projection,
            self.state(),
            &self.builder.tree,
            name,
            has_id,
        );
        (name, state, self.count(NodeKind::Element, name))
    }

    #[inline]
    fn enter(&mut self, tag: &Tag<'_>, name: u32, state: StateId, position: u32) -> Wants {
        let row = &self.table[state];
        // The document element binds the queries' prefixes.
        let (wants, is_built) = (row.wants, row.state.matters() || self.frames.len() == 1);
        self.open_records += usize::from(row.state.is_record);
        self.frames.push(Frame {
            state,
            is_built,
            children: None,
        });
        if is_built {
            self.builder.open_element(tag, name);
            self.set_position(position);
            for attribute in tag.attributes() {
                let name = self.builder.name(attribute.id(), || attribute.name());
                if self
                    .table
                    .keeps_attribute(&self.projection, state, &self.builder.tree, name)
                    || self.asks_ids && attribute.is_id()
                {
                    let location = self.locate(|| attribute.location());
                    self.builder.attribute(&attribute, name, || location);
                }
            }
        }
        wants
    }

    /// An element with nothing in it but plain text. Most are of no use, and need not be built to find that out.
    #[inline]
    pub fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        let (name, state, position) = self.classify(tag);
        if !self.table[state].needs_leaves && self.frames.len() > 1 {
            return self.end_child();
        }
        self.enter(tag, name, state, position);
        if !text.value().is_empty() {
            self.text(text);
        }
        self.close();
    }

    #[inline]
    fn end_child(&mut self) {
        if self.open_records == 0 && self.builder.latest != 0 && self.frames.len() > 1 {
            self.mark_boundary();
        }
    }

    /// How many states its table has for the latest document.
    pub fn states(&self) -> usize {
        self.table.states()
    }
}

impl Handler for Projector {
    fn start_document(&mut self) -> Wants {
        self.table = Table::new(&self.projection);
        self.siblings_by_name.clear();
        self.frames.push(Frame {
            state: StateId::ROOT,
            is_built: true,
            children: None,
        });
        self.open_records = self.table[StateId::ROOT].state.is_record.into();
        self.builder.start_document();
        self.set_position(0);
        Wants::ALL
    }

    fn end_document(&mut self) {
        self.frames.clear();
        self.builder.end_document();
    }

    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let (name, state, position) = self.classify(tag);
        self.enter(tag, name, state, position)
    }

    #[inline]
    fn close(&mut self) {
        self.is_in_text = false;
        let Some(frame) = self.frames.pop() else {
            return;
        };
        let state = &self.table[frame.state].state;
        self.open_records -= usize::from(state.is_record);
        if frame.is_built {
            let (element, tree) = (self.builder.open, &self.builder.tree);
            let is_bare = tree.entries.len() as u32 == element + 1;
            let is_cut_after = self
                .boundaries
                .last()
                .is_some_and(|boundary| boundary.index > element);
            if is_bare && !state.is_kept && !is_cut_after && self.frames.len() > 1 {
                self.builder.take_back();
                self.first_new = self.first_new.min(element);
            } else {
                self.builder.close();
            }
        }
        self.end_child();
    }

    #[inline]
    fn text(&mut self, piece: &Text<'_>) {
        if !self.table[self.state()].keeps_text {
            return;
        }
        if !std::mem::replace(&mut self.is_in_text, true) {
            let (position, location) = (
                self.count(NodeKind::Text, 0),
                self.locate(|| piece.location()),
            );
            self.builder.push(NodeKind::Text, 0, || location);
            self.set_position(position);
        }
        self.builder.tree.text.push_str(piece.value());
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.aside(NodeKind::Comment, |builder| builder.comment(text, place));
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        self.aside(NodeKind::Instruction, |builder| {
            builder.instruction(target, data, place)
        });
    }
}
