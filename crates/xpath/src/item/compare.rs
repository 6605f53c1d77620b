//! Deep equality.

use super::{Item, NodeRef, Runtime, Sequence};
use crate::atomic::{Collation, Failure, Result, compare};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};
use crate::value::Relation;

pub fn deep_equal(
    left: &Sequence,
    right: &Sequence,
    collation: Collation,
    runtime: &dyn Runtime,
) -> Result<bool> {
    Ok(left.len() == right.len()
        && all(left
            .iter()
            .zip(right.iter())
            .map(|(left, right)| deep_equal_items(&left, &right, collation, runtime)))?)
}

pub fn deep_equal_items(
    left: &Item,
    right: &Item,
    collation: Collation,
    runtime: &dyn Runtime,
) -> Result<bool> {
    let equal = |left, right| deep_equal(left, right, collation, runtime);
    Ok(match (left, right) {
        (Item::Function(_), _) | (_, Item::Function(_)) => {
            return Err(Failure::new("FOTY0015", "functions cannot be compared"));
        }
        (Item::Atomic(left), Item::Atomic(right)) => {
            left.is_nan() && right.is_nan()
                || compare(
                    Relation::Equal,
                    left,
                    right,
                    collation,
                    runtime.clock().zone(),
                )
                .unwrap_or(false)
        }
        (Item::Node(left), Item::Node(right)) => equal_nodes(*left, *right, collation, runtime),
        (Item::Map(left), Item::Map(right)) => {
            left.len() == right.len()
                && all(left.entries().map(|(key, value)| {
                    right
                        .get(key)
                        .map_or(Ok(false), |other| equal(value, other))
                }))?
        }
        (Item::Array(left), Item::Array(right)) => {
            let (left, right) = (left.members(), right.members());
            left.len() == right.len()
                && all(left
                    .iter()
                    .zip(right)
                    .map(|(left, right)| equal(left, right)))?
        }
        _ => false,
    })
}

fn all(mut verdicts: impl Iterator<Item = Result<bool>>) -> Result<bool> {
    verdicts
        .find(|verdict| *verdict != Ok(true))
        .unwrap_or(Ok(true))
}

fn equal_nodes(left: NodeRef, right: NodeRef, collation: Collation, runtime: &dyn Runtime) -> bool {
    fn label(tree: &Tree, node: Node) -> (&str, &str, NodeKind) {
        (tree.name(node).uri, tree.name(node).local, tree.kind(node))
    }
    let parts = |tree: &Tree, node| {
        let mut parts: Vec<_> = tree.attributes_of(node).collect();
        parts.sort_by_key(|&attribute| label(tree, attribute));
        parts.extend(
            tree.children_of(node)
                .filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text)),
        );
        parts
    };
    let (first, second) = (runtime.tree(left), runtime.tree(right));
    let mut pairs = vec![(left.node, right.node)];
    while let Some((left, right)) = pairs.pop() {
        let (lefts, rights) = (parts(first, left), parts(second, right));
        let is_inner = matches!(first.kind(left), NodeKind::Root | NodeKind::Element);
        if label(first, left) != label(second, right)
            || lefts.len() != rights.len()
            || !is_inner
                && collation
                    .order(first.string_value(left), second.string_value(right))
                    .is_ne()
        {
            return false;
        }
        pairs.extend(lefts.into_iter().zip(rights));
    }
    true
}
