//! The thirteen axes, from one node and from many.

use std::iter::successors;

use hashbrown::HashSet;

use super::{Node, Tree};
use crate::syntax::{Axis, NodeKind};

impl Tree {
    pub fn parent(&self, node: Node) -> Option<Node> {
        match self.kind(node) {
            _ if node == self.top => None,
            NodeKind::Namespace => Some(Node::at(node.index)),
            _ => Some(Node::at(self.entry(node.index).parent)),
        }
    }

    /// Whether it is among its parent's children, as attributes and namespace nodes are not.
    fn is_child(&self, node: Node) -> bool {
        !matches!(
            self.kind(node),
            NodeKind::Root | NodeKind::Attribute | NodeKind::Namespace
        )
    }

    /// The index of the first node that follows it and is not inside it.
    fn after(&self, node: Node) -> u32 {
        if node.declaration == 0 {
            self.entry(node.index).end
        } else {
            node.index + 1
        }
    }

    pub(super) fn attributes(&self, element: u32) -> impl Iterator<Item = u32> {
        (element + 1..self.entry(element).end)
            .take_while(|&index| self.entry(index).kind == NodeKind::Attribute)
    }

    pub(super) fn children(&self, parent: u32) -> impl Iterator<Item = u32> {
        self.siblings_from(self.attributes(parent).last().unwrap_or(parent) + 1, parent)
    }

    pub fn children_of(&self, node: Node) -> impl Iterator<Item = Node> {
        self.children(node.index)
            .map(Node::at)
            .filter(move |_| node.declaration == 0)
    }

    pub fn attributes_of(&self, node: Node) -> impl Iterator<Item = Node> {
        self.attributes(node.index)
            .map(Node::at)
            .filter(move |_| node.declaration == 0)
    }

    /// Whether the first is an ancestor of the second.
    pub(crate) fn is_above(&self, upper: Node, lower: Node) -> bool {
        upper.declaration == 0 && upper < lower && lower.index < self.after(upper)
    }

    /// How many nodes it and all below it are, namespace nodes apart.
    pub(crate) fn subtree_size(&self, node: Node) -> usize {
        (self.after(node) - node.index) as usize
    }

    fn siblings_from(&self, first: u32, parent: u32) -> impl Iterator<Item = u32> {
        let end = self.entry(parent).end;
        successors(Some(first), |&index| Some(self.entry(index).end))
            .take_while(move |&index| index < end)
    }

    pub fn ancestors_or_self(&self, node: Node) -> impl Iterator<Item = Node> {
        successors(Some(node), |&node| self.parent(node))
    }

    /// Shows the nodes on an axis, nearest first, until `found` says true. Says whether it did.
    pub(crate) fn search(
        &self,
        axis: Axis,
        from: Node,
        mut found: impl FnMut(Node) -> bool,
    ) -> bool {
        let entry = self.entry(from.index);
        let is_inner = matches!(self.kind(from), NodeKind::Root | NodeKind::Element);
        let not_attribute = |&index: &u32| self.entry(index).kind != NodeKind::Attribute;
        let descendants = || {
            (from.index + 1..self.after(from))
                .filter(not_attribute)
                .map(Node::at)
        };
        match axis {
            Axis::Itself => found(from),
            Axis::Child => is_inner && self.children(from.index).map(Node::at).any(found),
            Axis::Attribute => is_inner && self.attributes(from.index).map(Node::at).any(found),
            Axis::Descendant => descendants().any(found),
            Axis::DescendantOrSelf => found(from) || descendants().any(found),
            Axis::Parent => self.parent(from).is_some_and(found),
            Axis::Ancestor => self.ancestors_or_self(from).skip(1).any(found),
            Axis::AncestorOrSelf => self.ancestors_or_self(from).any(found),
            Axis::FollowingSibling => {
                self.is_child(from)
                    && self
                        .siblings_from(entry.end, entry.parent)
                        .map(Node::at)
                        .any(found)
            }
            Axis::PrecedingSibling => {
                let earlier = successors(Some(entry.previous), |&index| {
                    Some(self.entry(index).previous)
                });
                self.is_child(from)
                    && earlier
                        .take_while(|&index| index != 0)
                        .map(Node::at)
                        .any(found)
            }
            Axis::Following => (self.after(from)..self.size())
                .filter(not_attribute)
                .map(Node::at)
                .any(found),
            Axis::Preceding => {
                let earlier = (0..from.index).rev().filter(not_attribute);
                earlier
                    .filter(|&index| self.entry(index).end <= from.index)
                    .map(Node::at)
                    .any(found)
            }
            Axis::Namespace => {
                self.kind(from) == NodeKind::Element
                    && self.bindings(from.index).into_iter().any(|declaration| {
                        found(Node {
                            declaration,
                            ..from
                        })
                    })
            }
        }
    }

    /// Shows all that an axis reaches from nodes in document order, until `found` says true.
    /// No stretch of the document is walked twice, though a parent is shown for each of its children.
    pub(crate) fn search_all(
        &self,
        axis: Axis,
        mut nodes: impl DoubleEndedIterator<Item = Node> + ExactSizeIterator,
        mut found: impl FnMut(Node) -> bool,
    ) -> bool {
        if nodes.len() == 1 {
            return nodes.any(|only| self.search(axis, only, &mut found));
        }
        let mut parents = HashSet::new();
        let mut is_new_family =
            |&node: &Node| self.is_child(node) && parents.insert(self.parent(node));
        match axis {
            Axis::Descendant | Axis::DescendantOrSelf => {
                let mut covered = 0;
                nodes.any(|node| {
                    let is_covered = node.index < covered && self.is_child(node);
                    covered = covered.max(self.after(node));
                    !is_covered && self.search(axis, node, &mut found)
                })
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let mut previous = Node::ROOT;
                nodes.any(|node| {
                    let lowest = std::mem::replace(&mut previous, node);
                    let above = self
                        .ancestors_or_self(node)
                        .skip(usize::from(axis == Axis::Ancestor));
                    above
                        .take_while(|&ancestor| ancestor >= lowest)
                        .any(&mut found)
                })
            }
            Axis::FollowingSibling => nodes
                .filter(&mut is_new_family)
                .any(|node| self.search(axis, node, &mut found)),
            Axis::PrecedingSibling => nodes
                .rev()
                .filter(is_new_family)
                .any(|node| self.search(axis, node, &mut found)),
            Axis::Following => nodes
                .min_by_key(|&node| self.after(node))
                .is_some_and(|node| self.search(axis, node, found)),
            Axis::Preceding => nodes
                .next_back()
                .is_some_and(|node| self.search(axis, node, found)),
            _ => nodes.any(|node| self.search(axis, node, &mut found)),
        }
    }
}
