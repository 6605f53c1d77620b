//! One document's elements and attributes by the labels of a plan. It takes linear time to build.

use super::{Label, Plan};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};

pub(super) struct Index {
    /// For each of the tree's names, as an element's and as an attribute's.
    labels: Vec<[Option<Label>; 2]>,
    by_label: Groups<u32>,
    by_parent: Groups<(Label, u32)>,
}

/// Lists that lie one after another.
struct Groups<T> {
    starts: Vec<u32>,
    members: Vec<T>,
}

impl<T: Copy> Groups<T> {
    /// A counting sort, which keeps the order within a group.
    fn new(count: usize, items: impl DoubleEndedIterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        items.clone().for_each(|(group, _)| starts[group] += 1);
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        let mut members: Vec<_> = items.clone().map(|(_, member)| member).collect();
        for (group, member) in items.rev() {
            starts[group] -= 1;
            members[starts[group] as usize] = member;
        }
        Self { starts, members }
    }

    fn get(&self, group: usize) -> &[T] {
        &self.members[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

fn label_in(labels: &[[Option<Label>; 2]], tree: &Tree, node: Node) -> Option<Label> {
    match tree.kind(node) {
        NodeKind::Element => labels[tree.name_number(node)][0],
        NodeKind::Attribute => labels[tree.name_number(node)][1],
        _ => None,
    }
}

impl Index {
    pub(super) fn new(plan: &Plan, tree: &Tree) -> Self {
        let labels: Vec<_> = tree
            .names()
            .map(|name| plan.labels_of(name.uri, name.local))
            .collect();
        let labelled: Vec<_> = tree
            .nodes()
            .filter_map(|node| {
                let label = label_in(&labels, tree, node)?;
                Some((label, node.index(), tree.parent(node)?.index()))
            })
            .collect();
        let by_label = (labelled.iter()).map(|&(label, node, _)| (label.0 as usize, node));
        let by_parent =
            (labelled.iter()).map(|&(label, node, parent)| (parent as usize, (label, node)));
        Self {
            by_label: Groups::new(plan.label_count, by_label),
            by_parent: Groups::new(tree.subtree_size(Node::ROOT), by_parent),
            labels,
        }
    }

    pub(super) fn label(&self, tree: &Tree, node: Node) -> Option<Label> {
        label_in(&self.labels, tree, node)
    }

    pub(super) fn has(&self, label: Label) -> bool {
        !self.by_label.get(label.0 as usize).is_empty()
    }

    /// The attributes and children that have any label, in document order.
    pub(super) fn children(&self, parent: u32) -> &[(Label, u32)] {
        self.by_parent.get(parent as usize)
    }

    /// The nodes with a label that are below a node, in document order.
    pub(super) fn descendants(&self, tree: &Tree, top: u32, label: Label) -> &[u32] {
        let all = self.by_label.get(label.0 as usize);
        let end = top + tree.subtree_size(Node::at(top)) as u32;
        let later = &all[all.partition_point(|&node| node <= top)..];
        &later[..later.partition_point(|&node| node < end)]
    }
}
