//! The nodes of a document that some queries can tell from its absence, as downward paths (Marian and
//! Siméon, VLDB 2003), and the automaton that finds them.
//!
//! The paths are a nondeterministic automaton over the names of the open elements. It is determinised
//! lazily, so an element or an attribute costs one look-up in a table.

use std::rc::Rc;

use hashbrown::HashMap;
use xq_source::Span;
use xq_xml::Wants;

use super::{Tree, XML_NAMESPACE};
use crate::syntax::{Axis, NamespaceTest, NodeKind, NodeTest};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PathId(u32);

impl PathId {
    pub const ROOT: Self = Self(0);
}

/// The last step of a path.
#[derive(Clone, Debug)]
pub struct ProjectedPath {
    pub parent: PathId,
    /// Child, descendant or attribute.
    pub axis: Axis,
    pub test: NodeTest,
    /// Only elements that have an ID pass.
    pub needs_id: bool,
    /// Otherwise its elements stay only for the sake of a node inside them.
    pub is_kept: bool,
    /// Set if its nodes are records, which no cut may divide, to the part of a query that makes them so.
    pub record: Option<Span>,
    next: Vec<PathId>,
}

#[derive(Clone, Debug)]
pub struct Projection(Vec<ProjectedPath>);

impl Default for Projection {
    fn default() -> Self {
        let test = NodeTest {
            kind: Some(NodeKind::Root),
            ..NodeTest::ANY
        };
        Self(vec![ProjectedPath::new(
            PathId::ROOT,
            Axis::Itself,
            test,
            false,
        )])
    }
}

impl ProjectedPath {
    fn new(parent: PathId, axis: Axis, test: NodeTest, needs_id: bool) -> Self {
        Self {
            parent,
            axis,
            test,
            needs_id,
            is_kept: false,
            record: None,
            next: Vec::new(),
        }
    }

    pub fn may_be(&self, kind: NodeKind) -> bool {
        (self.axis == Axis::Attribute) == (kind == NodeKind::Attribute)
            && self.test.kind.is_none_or(|own| own == kind)
    }
}

impl std::ops::Index<PathId> for Projection {
    type Output = ProjectedPath;

    fn index(&self, id: PathId) -> &ProjectedPath {
        &self.0[id.0 as usize]
    }
}

impl std::ops::IndexMut<PathId> for Projection {
    fn index_mut(&mut self, id: PathId) -> &mut ProjectedPath {
        &mut self.0[id.0 as usize]
    }
}

impl Projection {
    /// The path with one more step.
    pub fn extend(&mut self, from: PathId, axis: Axis, test: &NodeTest, needs_id: bool) -> PathId {
        let is_same =
            |path: &ProjectedPath| (path.axis, &path.test, path.needs_id) == (axis, test, needs_id);
        if let Some(&known) = self[from].next.iter().find(|&&next| is_same(&self[next])) {
            return known;
        }
        let id = PathId(self.0.len() as u32);
        self.0
            .push(ProjectedPath::new(from, axis, test.clone(), needs_id));
        self[from].next.push(id);
        id
    }

    /// Each comes after its parent.
    pub fn paths(&self) -> impl Iterator<Item = PathId> + use<> {
        (0..self.0.len() as u32).map(PathId)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StateId(u32);

impl StateId {
    pub(super) const ROOT: Self = Self(0);
}

/// What the projection says of a node, and of those directly inside it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) is_kept: bool,
    pub(super) is_record: bool,
    /// The paths on which its attributes and its children may lie.
    next: Vec<PathId>,
}

impl State {
    /// Whether the node, or any inside it, may be kept.
    #[inline]
    pub(super) fn matters(&self) -> bool {
        self.is_kept || !self.next.is_empty()
    }
}

pub(super) struct Row {
    pub(super) state: Rc<State>,
    pub(super) wants: Wants,
    pub(super) keeps_text: bool,
    pub(super) keeps_asides: bool,
    /// Whether an element that has no child elements may still be kept.
    pub(super) needs_leaves: bool,
    /// By twice the tree's name, plus one for an element that has an ID.
    elements: Vec<Option<StateId>>,
    /// By the tree's name.
    attributes: Vec<Option<bool>>,
}

/// For one document, since names are its tree's.
pub(super) struct Table {
    rows: Vec<Row>,
    ids: HashMap<Rc<State>, StateId>,
}

impl std::ops::Index<StateId> for Table {
    type Output = Row;

    #[inline]
    fn index(&self, id: StateId) -> &Row {
        &self.rows[id.0 as usize]
    }
}

impl Table {
    pub(super) fn new(projection: &Projection) -> Self {
        let mut table = Self {
            rows: Vec::new(),
            ids: HashMap::new(),
        };
        let root = &projection[PathId::ROOT];
        table.intern(
            projection,
            State {
                is_kept: true,
                is_record: root.record.is_some(),
                next: root.next.clone(),
            },
        );
        table
    }

    pub(super) fn states(&self) -> usize {
        self.rows.len()
    }

    fn intern(&mut self, projection: &Projection, state: State) -> StateId {
        if let Some(&id) = self.ids.get(&state) {
            return id;
        }
        let paths = || state.next.iter().map(|&path| &projection[path]);
        let keeps = |kind| paths().any(|path| path.is_kept && path.may_be(kind));
        let keeps_text = keeps(NodeKind::Text);
        let keeps_asides = keeps(NodeKind::Comment) || keeps(NodeKind::Instruction);
        let needs_leaves =
            state.is_kept || keeps_text || paths().any(|path| path.axis == Axis::Attribute);
        // Any other letter ends a text node.
        let wants = Wants::ALL.only_if(keeps_text)
            | Wants::ASIDES.only_if(keeps_asides)
            | Wants::ELEMENTS.only_if(paths().any(|path| path.axis != Axis::Attribute));
        let (id, state) = (StateId(self.rows.len() as u32), Rc::new(state));
        self.ids.insert(state.clone(), id);
        self.rows.push(Row {
            state,
            wants,
            keeps_text,
            keeps_asides,
            needs_leaves,
            elements: Vec::new(),
            attributes: Vec::new(),
        });
        id
    }

    fn passes(path: &ProjectedPath, kind: NodeKind, tree: &Tree, name: u32) -> bool {
        let name = &tree.names[name as usize];
        path.may_be(kind)
            && path
                .test
                .local
                .as_deref()
                .is_none_or(|local| *local == *name.local)
            && match &path.test.namespace {
                // To keep too much does no harm.
                NamespaceTest::Any | NamespaceTest::Prefix(_) => true,
                NamespaceTest::Uri(uri) => **uri == *name.uri,
            }
    }

    #[inline]
    pub(super) fn element(
        &mut self,
        projection: &Projection,
        from: StateId,
        tree: &Tree,
        name: u32,
        has_id: bool,
    ) -> StateId {
        let column = 2 * name as usize + usize::from(has_id);
        if let Some(&Some(known)) = self[from].elements.get(column) {
            return known;
        }
        let mut state = State {
            is_kept: false,
            is_record: false,
            next: Vec::new(),
        };
        for &id in &self[from].state.next {
            let path = &projection[id];
            state
                .next
                .extend((path.axis == Axis::Descendant).then_some(id));
            if Self::passes(path, NodeKind::Element, tree, name) && (has_id || !path.needs_id) {
                state.is_kept |= path.is_kept;
                state.is_record |= path.record.is_some();
                state.next.extend(&path.next);
            }
        }
        state.next.sort_unstable();
        state.next.dedup();
        let to = self.intern(projection, state);
        remember(&mut self.rows[from.0 as usize].elements, column, to)
    }

    /// Those of XML's own namespace are always kept, for `lang` and `base-uri`.
    #[inline]
    pub(super) fn keeps_attribute(
        &mut self,
        projection: &Projection,
        from: StateId,
        tree: &Tree,
        name: u32,
    ) -> bool {
        if let Some(&Some(known)) = self[from].attributes.get(name as usize) {
            return known;
        }
        let mut paths = self[from].state.next.iter();
        let keeps = paths
            .any(|&path| Self::passes(&projection[path], NodeKind::Attribute, tree, name))
            || *tree.names[name as usize].uri == *XML_NAMESPACE;
        remember(
            &mut self.rows[from.0 as usize].attributes,
            name as usize,
            keeps,
        )
    }
}

fn remember<T: Copy>(row: &mut Vec<Option<T>>, column: usize, value: T) -> T {
    row.resize(row.len().max(column + 1), None);
    row[column] = Some(value);
    value
}
