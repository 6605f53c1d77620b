//! The nodes of a path, one by one in document order.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};

use super::ancestors::Copied;
use super::evaluate::{Focus, SubtreeEvaluation};
use super::names::{NameClass, NameTable};
use super::{Filter, Key, Path, Steps, UpStep};

/// So many elements may be entered at once, by all the paths together. Each takes some of the stack.
const DEEPEST: u32 = 64;

/// A piece of markup in the subtree.
pub(super) struct Entry {
    /// The number of entries inside it, and one for itself.
    pub(super) size: u32,
    pub(super) class: NameClass,
    /// The path of the last key that it was asked for, and the fingerprint of its value there. One field
    /// after another tends to pick a child by the same attribute.
    key: Cell<(u32, u32)>,
}

impl Entry {
    #[inline(always)]
    pub(super) fn new(size: u32, class: NameClass) -> Self {
        let key = Cell::new((u32::MAX, 0));
        Self { size, class, key }
    }

    #[inline(always)]
    fn may_have(&self, key: &Key) -> bool {
        let (path, fingerprint) = self.key.get();
        path != key.path || fingerprint == key.fingerprint
    }
}

#[inline(always)]
pub(super) fn fingerprint(text: &str) -> u32 {
    match *text.as_bytes() {
        [first, .., last] | [first @ last] => {
            u32::from_ne_bytes([first, last, text.len() as u8, 0])
        }
        [] => 0,
    }
}

/// A tape has no links upwards, so a node has those by which it was reached.
#[derive(Clone, Copy)]
pub(super) struct Node<'n, 'a> {
    pub(super) kind: Kind<'n, 'a>,
    /// `None` for the subtree's own element, and for those around it.
    pub(super) parent: Option<&'n Node<'n, 'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Kind<'n, 'a> {
    /// By its place among the entries.
    Element(usize),
    /// By its element, and its place among the attributes there.
    Attribute(u32, u32),
    Text(&'n Cow<'a, str>),
    /// An element around the subtree, by its depth.
    Open(usize),
    OpenAttribute(&'a Copied),
}

/// For the steps that ask for positions among the children or attributes of one node: the step's
/// number, and the focus of the latest node.
type Positions = smallvec::SmallVec<[(u32, Focus); 2]>;

impl<'a> SubtreeEvaluation<'_, 'a> {
    /// Shows the nodes to `visit`, until that breaks off.
    #[inline(always)]
    pub(super) fn each<F>(&mut self, path: &'a Path, context: &Node<'_, 'a>, mut visit: F)
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        let mut visit = |this: &mut Self, node: &Node<'_, 'a>| {
            visit(this, node)?;
            if path.takes_first {
                Break(())
            } else {
                Continue(())
            }
        };
        if path.ups.is_empty() {
            _ = self.arrive(path, context, path.first, &mut visit);
        } else if let Some(start) = path
            .ups
            .iter()
            .try_fold(*context, |node, up| self.go_up(up, node))
        {
            _ = self.arrive(path, &start, path.first, &mut visit);
        }
    }

    /// The same, for the subtree's own element, which may take these steps.
    #[inline(always)]
    pub(super) fn each_from_above<F>(&mut self, path: &'a Path, steps: Steps, mut visit: F)
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        let node = Node {
            kind: Kind::Element(0),
            parent: None,
        };
        let named = steps & self.names.steps(self.entries[0].class, path.number);
        let passed = self.filter(path, &node, named, &mut Positions::new());
        _ = self.arrive(
            path,
            &node,
            passed << 1 | steps & path.descendants,
            &mut visit,
        );
    }

    /// `steps` are those that are next at the node.
    #[inline(always)]
    fn arrive<F>(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        steps: Steps,
        visit: &mut F,
    ) -> ControlFlow<()>
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        if steps & path.ends != 0 {
            visit(self, node)?;
        }
        if steps & path.attributes != 0 {
            match node.kind {
                Kind::Element(at) if path.has_one_attribute => {
                    if let Some(index) = self.find_attribute(at, path.number, path.attributes) {
                        let kind = Kind::Attribute(at as u32, index as u32);
                        visit(
                            self,
                            &Node {
                                kind,
                                parent: Some(node),
                            },
                        )?;
                    }
                }
                _ => self.attributes(path, node, steps & path.attributes, visit)?,
            }
        }
        match node.kind {
            _ if steps & (path.elements | path.texts) == 0 => Continue(()),
            Kind::Element(at) if steps & path.texts != 0 => {
                self.texts(path, node, at, steps, visit)
            }
            Kind::Element(at) if self.entries[at].size > 1 => {
                self.children(path, node, at, steps & path.elements, visit)
            }
            Kind::Open(_) => self.decline(),
            _ => Continue(()),
        }
    }

    #[inline(never)]
    fn children<F>(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        at: usize,
        mut steps: Steps,
        visit: &mut F,
    ) -> ControlFlow<()>
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        if self.depth == DEEPEST {
            return self.decline();
        }
        let entries = &self.entries[..at + self.entries[at].size as usize];
        let (mut next, mut seen, mut flow) = (at + 1, 0, Continue(()));
        let mut positions = Positions::new();
        self.depth += 1;
        while let Some(entry) = entries.get(next).filter(|_| flow.is_continue()) {
            let named = steps & self.names.steps(entry.class, path.number);
            let child = Node {
                kind: Kind::Element(next),
                parent: Some(node),
            };
            (next, seen) = (next + entry.size as usize, seen + 1);
            if named | steps & path.descendants != 0 && entry.class != NameTable::NO_TEST {
                let passed = self.filter(path, &child, named, &mut positions);
                let inside = passed << 1 & !path.siblings | steps & path.descendants;
                steps = steps & !(passed & path.nearest) | passed << 1 & path.siblings;
                flow = self.arrive(path, &child, inside, visit);
            }
        }
        self.depth -= 1;
        self.spend(seen)?;
        flow
    }

    /// The place of the first attribute that passes the test of one of these steps.
    #[inline(always)]
    fn find_attribute(&mut self, element: usize, path: usize, steps: Steps) -> Option<usize> {
        let tag = self.subtree.tag(element);
        for (index, id) in tag.attribute_ids().enumerate() {
            let name = || self.subtree.tag(element).attribute(index).name();
            let class = self.names.class(self.query, self.tests, id, name);
            if self.names.steps(class, path) & steps != 0 {
                return Some(index);
            }
        }
        None
    }

    #[inline(never)]
    fn attributes<F>(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        steps: Steps,
        visit: &mut F,
    ) -> ControlFlow<()>
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        let mut positions = Positions::new();
        match node.kind {
            Kind::Element(at) => {
                let tag = self.subtree.tag(at);
                for (index, attribute) in tag.attributes().enumerate() {
                    let class = self
                        .names
                        .class(self.query, self.tests, attribute.id(), || attribute.name());
                    let named = steps & self.names.steps(class, path.number);
                    if named != 0 {
                        let leaf = Node {
                            kind: Kind::Attribute(at as u32, index as u32),
                            parent: Some(node),
                        };
                        self.leaf(path, &leaf, named, &mut positions, visit)?;
                    }
                }
            }
            Kind::Open(depth) => {
                for attribute in &self.ancestors[depth][1..] {
                    let named = steps & self.names.steps(attribute.class, path.number);
                    let leaf = Node {
                        kind: Kind::OpenAttribute(attribute),
                        parent: Some(node),
                    };
                    self.leaf(path, &leaf, named, &mut positions, visit)?;
                }
            }
            _ => {}
        }
        Continue(())
    }

    #[inline(never)]
    fn texts<F>(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        at: usize,
        steps: Steps,
        visit: &mut F,
    ) -> ControlFlow<()>
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        // They would have to take turns with the nodes in the child elements.
        if steps & path.elements != 0 && self.entries[at].size > 1 {
            return self.decline();
        }
        let mut positions = Positions::new();
        self.spend(self.entries[at].size as usize)?;
        for text in self.subtree.text_nodes(at) {
            let leaf = Node {
                kind: Kind::Text(&text),
                parent: Some(node),
            };
            self.leaf(path, &leaf, steps & path.texts, &mut positions, visit)?;
        }
        Continue(())
    }

    #[inline(always)]
    fn leaf<F>(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        named: Steps,
        positions: &mut Positions,
        visit: &mut F,
    ) -> ControlFlow<()>
    where
        F: FnMut(&mut Self, &Node<'_, 'a>) -> ControlFlow<()>,
    {
        match self.filter(path, node, named, positions) {
            0 => Continue(()),
            _ => visit(self, node),
        }
    }

    /// Of the steps whose test the node passes, those whose predicates hold.
    #[inline(always)]
    fn filter(
        &mut self,
        path: &'a Path,
        node: &Node<'_, 'a>,
        named: Steps,
        positions: &mut Positions,
    ) -> Steps {
        let (mut passed, mut unasked) = (named, named & path.filtered);
        while unasked != 0 {
            let step = unasked.trailing_zeros();
            let filter = &path.filters[step as usize];
            let holds = self.passes_plain(filter, node)
                && (filter.positional.is_empty()
                    || self.holds_at_position(path, step, node, positions));
            passed &= !(Steps::from(!holds) << step);
            unasked &= unasked - 1;
        }
        passed
    }

    #[inline(never)]
    fn has_key(&mut self, element: usize, key: &Key) -> bool {
        let found = self.find_attribute(element, key.path as usize, 1);
        let value = found.map(|index| self.subtree.tag(element).attribute(index).value());
        self.entries[element]
            .key
            .set((key.path, fingerprint(value.unwrap_or_default())));
        value == Some(&key.literal)
    }

    /// Whether the predicates hold that come before any position.
    #[inline(always)]
    fn passes_plain(&mut self, filter: &'a Filter, node: &Node<'_, 'a>) -> bool {
        if let Some(key) = &filter.key
            && !matches!(node.kind, Kind::Element(at) if self.entries[at].may_have(key) && self.has_key(at, key))
        {
            return false;
        }
        filter.before.is_empty() || self.all_hold(&filter.before, node, Focus::ALONE)
    }

    #[inline(never)]
    fn holds_at_position(
        &mut self,
        path: &'a Path,
        step: u32,
        node: &Node<'_, 'a>,
        positions: &mut Positions,
    ) -> bool {
        let filter = &path.filters[step as usize];
        let index = positions.iter().position(|&(other, _)| other == step);
        let index = index.unwrap_or_else(|| {
            let size = if filter.needs_size {
                self.size(path, step, node)
            } else {
                0
            };
            positions.push((step, Focus { position: 0, size }));
            positions.len() - 1
        });
        positions[index].1.position += 1;
        self.all_hold(&filter.positional, node, positions[index].1)
    }

    /// How many elements a step's positions count, given the first of them.
    fn size(&mut self, path: &'a Path, step: u32, first: &Node<'_, 'a>) -> u32 {
        let (Kind::Element(mut at), Some(Kind::Element(parent))) =
            (first.kind, first.parent.map(|parent| parent.kind))
        else {
            return 0;
        };
        let (entries, mut size) = (
            &self.entries[..parent + self.entries[parent].size as usize],
            0,
        );
        while let Some(entry) = entries.get(at) {
            let sibling = Node {
                kind: Kind::Element(at),
                ..*first
            };
            let is_named = self.names.steps(entry.class, path.number) >> step & 1 != 0;
            let filter = &path.filters[step as usize];
            size += u32::from(is_named && self.passes_plain(filter, &sibling));
            at += entry.size as usize;
        }
        size
    }

    #[inline(never)]
    fn go_up<'n>(&mut self, up: &'a UpStep, mut node: Node<'n, 'a>) -> Option<Node<'n, 'a>> {
        let mut found = None;
        for level in 0..=*up.levels.end() {
            if level > 0 {
                let Some(parent) = self.parent(&node) else {
                    // Of the root, which `..` takes, nothing is kept.
                    if up.test.is_none() {
                        _ = self.decline();
                    }
                    break;
                };
                node = parent;
                self.spend(1).continue_value()?;
            }
            let class = match node.kind {
                Kind::Element(at) => self.entries[at].class,
                Kind::Open(depth) => self.ancestors[depth][0].class,
                _ => NameTable::NO_TEST,
            };
            if level >= *up.levels.start()
                && up
                    .test
                    .is_none_or(|test| self.names.steps(class, test) != 0)
                && self.all_hold(&up.predicates, &node, Focus::ALONE)
            {
                if up.takes_nearest {
                    return Some(node);
                }
                if found.replace(node).is_some() {
                    self.decline().continue_value()?;
                }
            }
        }
        found
    }

    fn parent<'n>(&self, node: &Node<'n, 'a>) -> Option<Node<'n, 'a>> {
        let depth = match (node.parent, node.kind) {
            (Some(parent), _) => return Some(*parent),
            (None, Kind::Open(depth)) => depth,
            (None, _) => self.ancestors.len(),
        };
        Some(Node {
            kind: Kind::Open(depth.checked_sub(1)?),
            parent: None,
        })
    }

    /// Takes some work from the budget, and breaks off once that is spent.
    #[inline(always)]
    pub(super) fn spend(&mut self, work: usize) -> ControlFlow<()> {
        self.budget = self.budget.saturating_sub(work);
        if self.has_declined() {
            Break(())
        } else {
            Continue(())
        }
    }

    pub(super) fn decline(&mut self) -> ControlFlow<()> {
        self.spend(usize::MAX)
    }

    pub(super) fn has_declined(&self) -> bool {
        self.budget == 0
    }
}
