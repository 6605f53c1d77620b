//! Sequences. One item, or a few nodes, take no allocation, and longer ones are shared.

use std::ops::{Deref, Range};
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Item, NodeRef, Runtime};
use crate::atomic::{Atomic, Failure, Result};

/// How long a sequence may be that a query computes.
pub const MOST_ITEMS: usize = 100_000_000;
/// How long a string may be that a query joins together.
const MOST_BYTES: usize = 1 << 30;

pub fn check_length(items: usize) -> Result<()> {
    match items {
        ..=MOST_ITEMS => Ok(()),
        _ => Err(Failure::new(
            "XPDY0130",
            format!("a sequence grows past the limit of {MOST_ITEMS} items"),
        )),
    }
}

pub fn check_text(bytes: usize) -> Result<()> {
    match bytes {
        ..=MOST_BYTES => Ok(()),
        _ => Err(Failure::new(
            "XPDY0130",
            "a string grows past the limit of 1 GiB",
        )),
    }
}

/// Nodes in document order, each once.
#[derive(Clone, Debug)]
pub enum NodeSet {
    Few(SmallVec<[NodeRef; 2]>),
    Shared(Rc<[NodeRef]>),
}

impl NodeSet {
    /// Of nodes in any order, with any repeats.
    pub fn sorted(mut nodes: SmallVec<[NodeRef; 2]>) -> Self {
        if !nodes.is_sorted_by(|first, second| first < second) {
            nodes.sort();
            nodes.dedup();
        }
        Self::Few(nodes)
    }

    /// The same, cheap to clone however long.
    pub fn shared(self) -> Self {
        match self {
            Self::Few(nodes) if nodes.spilled() => Self::Shared(nodes[..].into()),
            other => other,
        }
    }
}

impl Deref for NodeSet {
    type Target = [NodeRef];

    fn deref(&self) -> &[NodeRef] {
        match self {
            Self::Few(nodes) => nodes,
            Self::Shared(nodes) => nodes,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Sequence {
    One(Item),
    Nodes(NodeSet),
    Items(Rc<Vec<Item>>),
    /// So many integers, from the first on.
    Range(i64, usize),
}

impl Default for Sequence {
    fn default() -> Self {
        Self::Nodes(NodeSet::Few(SmallVec::new()))
    }
}

impl Sequence {
    pub fn empty() -> Self {
        Self::default()
    }

    /// No item, or one.
    pub fn optional(item: Option<impl Into<Item>>) -> Self {
        item.map_or_else(Self::empty, Self::from)
    }

    pub fn concatenated(parts: impl IntoIterator<Item = Result<Self>>) -> Result<Self> {
        let mut items = Vec::new();
        for part in parts {
            let part = part?;
            check_length(items.len() + part.len())?;
            items.extend(part.iter());
        }
        Ok(Self::of(items))
    }

    pub fn of(mut items: Vec<Item>) -> Self {
        match items.len() {
            0 | 1 => Self::optional(items.pop()),
            _ => Self::Items(Rc::new(items)),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Nodes(nodes) => nodes.len(),
            Self::Items(items) => items.len(),
            Self::Range(_, length) => *length,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// From 0.
    pub fn get(&self, index: usize) -> Option<Item> {
        (index < self.len()).then(|| self.at(index))
    }

    fn at(&self, index: usize) -> Item {
        match self {
            Self::One(item) => item.clone(),
            Self::Nodes(nodes) => Item::Node(nodes[index]),
            Self::Items(items) => items[index].clone(),
            Self::Range(first, _) => Atomic::integer(first + index as i64).into(),
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Item> + ExactSizeIterator {
        (0..self.len()).map(|index| self.at(index))
    }

    /// The item, if there is exactly one.
    pub fn single(&self) -> Option<Item> {
        (self.len() == 1).then(|| self.at(0))
    }

    /// Indices past the end are left out.
    pub fn slice(&self, indices: Range<usize>) -> Self {
        let indices = indices.start..indices.end.min(self.len());
        match self {
            _ if indices.is_empty() => Self::empty(),
            Self::Nodes(nodes) => NodeSet::Few(nodes[indices].into()).into(),
            Self::Range(first, _) if indices.len() > 1 => {
                Self::Range(first + indices.start as i64, indices.len())
            }
            _ => indices.map(|index| self.at(index)).collect(),
        }
    }

    /// Whether both are sure to be the same, which takes no longer for a long sequence.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nodes(NodeSet::Shared(first)), Self::Nodes(NodeSet::Shared(second))) => {
                Rc::ptr_eq(first, second)
            }
            (Self::Nodes(NodeSet::Few(first)), Self::Nodes(NodeSet::Few(second))) => {
                first == second
            }
            (Self::Items(first), Self::Items(second)) => Rc::ptr_eq(first, second),
            _ => false,
        }
    }

    pub fn effective_boolean(&self) -> Result<bool> {
        match self.get(0) {
            None => Ok(false),
            Some(Item::Node(_)) => Ok(true),
            Some(Item::Atomic(value)) if self.len() == 1 => value.effective_boolean(),
            Some(_) => Err(Failure::new(
                "FORG0006",
                format!("{} is neither true nor false", self.described()),
            )),
        }
    }

    /// Its items in document order, if all are nodes. Otherwise the first that is none.
    pub fn into_nodes(self) -> std::result::Result<NodeSet, Item> {
        match self {
            Self::Nodes(nodes) => Ok(nodes),
            other => other
                .iter()
                .map(|item| item.as_node().ok_or(item))
                .collect::<std::result::Result<_, _>>()
                .map(NodeSet::sorted),
        }
    }

    /// What `fn:data` gives.
    pub fn atomized(self, runtime: &dyn Runtime) -> Result<Self> {
        match &self {
            Self::One(Item::Atomic(_)) | Self::Range(..) => return Ok(self),
            Self::Items(items) if items.iter().all(|item| item.as_atomic().is_some()) => {
                return Ok(self);
            }
            Self::Nodes(nodes) if let [only] = nodes[..] => {
                return Ok(super::typed_value(runtime.tree(only), only.node).into());
            }
            _ => {}
        }
        let mut values = Vec::with_capacity(self.len());
        for item in self.iter() {
            item.atomize(runtime, &mut |value| {
                values.push(value.into());
                check_length(values.len())
            })?;
        }
        Ok(Self::of(values))
    }

    /// The items of an atomized sequence.
    pub fn atomics(&self) -> impl DoubleEndedIterator<Item = Atomic> {
        self.iter().filter_map(|item| match item {
            Item::Atomic(value) => Some(value),
            _ => None,
        })
    }

    /// For a message: "an xs:date", or "a sequence of 3 items".
    pub fn described(&self) -> String {
        match self.len() {
            0 => "the empty sequence".into(),
            1 => self.at(0).described(),
            length => format!("a sequence of {length} items"),
        }
    }

    pub(super) fn depth(&self) -> u32 {
        match self {
            Self::One(item) => item.depth(),
            Self::Items(items) => items.iter().map(Item::depth).max().unwrap_or(0),
            Self::Nodes(_) | Self::Range(..) => 0,
        }
    }
}

impl<T: Into<Item>> From<T> for Sequence {
    fn from(item: T) -> Self {
        Self::One(item.into())
    }
}

impl From<NodeSet> for Sequence {
    fn from(nodes: NodeSet) -> Self {
        Self::Nodes(nodes.shared())
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::of(items.into_iter().map(Into::into).collect())
    }
}
