//! The data model of XPath 3.1: items, sequences of them, and their types.
//!
//! An item is cheap to clone and never changes. A node is a place in one of the trees of a
//! [`Runtime`], and means nothing without it; a [`Detached`] item stands on its own.

mod compare;
mod detached;
mod function;
mod map;
mod sequence;
mod types;

use std::path::Path;
use std::rc::Rc;

pub use self::compare::{deep_equal, deep_equal_items};
pub use self::detached::Detached;
pub use self::function::{Arguments, Closure, FunctionItem, VariableId};
pub use self::map::{Array, Map};
pub use self::sequence::{MOST_ITEMS, NodeSet, Sequence, check_length, check_text};
pub(crate) use self::types::SCHEMA_NAMESPACE;
pub use self::types::{ItemType, KindTest, SequenceType, Signature};
use crate::atomic::{Atomic, Clock, Failure, Result, Text};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};

/// How deep maps, arrays and functions may hold each other, so that all passes over them may recurse.
const MOST_NESTED: u32 = 1_000;

/// A node of one of a runtime's trees. The order is document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeRef {
    /// Zero is the document that is being queried.
    pub tree: u32,
    pub node: Node,
}

impl NodeRef {
    /// Another node of the same tree.
    pub fn beside(self, node: Node) -> Self {
        Self { node, ..self }
    }
}

impl From<Node> for NodeRef {
    fn from(node: Node) -> Self {
        Self { tree: 0, node }
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    Node(NodeRef),
    Atomic(Atomic),
    Map(Rc<Map>),
    Array(Rc<Array>),
    Function(Rc<FunctionItem>),
}

/// The context item, with its position from 1 in a sequence of some size.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    pub item: Option<Item>,
    pub position: usize,
    pub size: usize,
}

/// What items and functions need of an evaluator.
pub trait Runtime {
    fn tree(&self, node: NodeRef) -> &Tree;
    /// Takes a new tree, and gives its root.
    fn add_tree(&mut self, tree: Tree) -> NodeRef;
    /// The root of the document in a file, which is read once. The caller has checked that it may be.
    fn load(&mut self, path: &Path) -> Result<NodeRef>;
    /// The file that a node's tree was loaded from.
    fn path(&self, node: NodeRef) -> Option<&Path>;
    fn clock(&self) -> Clock;
    /// Evaluates the body of an inline function.
    fn run(&mut self, closure: &Closure, arguments: Arguments) -> Result<Sequence>;
}

impl Focus {
    pub fn on(item: impl Into<Item>) -> Self {
        Self::at(item, 0, 1)
    }

    /// On the item at `index`, from 0.
    pub fn at(item: impl Into<Item>, index: usize, size: usize) -> Self {
        Self {
            item: Some(item.into()),
            position: index + 1,
            size,
        }
    }

    pub fn item(&self) -> Result<&Item> {
        self.item
            .as_ref()
            .ok_or_else(|| Failure::new("XPDY0002", "there is no context item here"))
    }

    pub fn node(&self) -> Result<NodeRef> {
        match self.item()? {
            Item::Node(node) => Ok(*node),
            other => Err(Failure::new(
                "XPTY0020",
                format!(
                    "a path starts at a node, but the context item is {}",
                    other.described()
                ),
            )),
        }
    }
}

impl Item {
    pub fn as_node(&self) -> Option<NodeRef> {
        match self {
            Self::Node(node) => Some(*node),
            _ => None,
        }
    }

    pub fn as_atomic(&self) -> Option<&Atomic> {
        match self {
            Self::Atomic(value) => Some(value),
            _ => None,
        }
    }

    /// Its type, for a message: "an xs:date".
    pub fn described(&self) -> String {
        match self {
            Self::Node(_) => "a node".into(),
            Self::Atomic(value) => format!("an {}", value.type_of()),
            Self::Map(_) => "a map".into(),
            Self::Array(_) => "an array".into(),
            Self::Function(_) => "a function".into(),
        }
    }

    /// What `fn:string` gives.
    pub fn text(&self, runtime: &dyn Runtime) -> Result<Text> {
        match self {
            Self::Node(node) => Ok(runtime.tree(*node).string_value(node.node).into()),
            Self::Atomic(value) => Ok(value.to_text()),
            _ => Err(Failure::new(
                "FOTY0014",
                format!("{} has no string value", self.described()),
            )),
        }
    }

    /// Shows its typed values: one, or for an array those of all its members.
    pub fn atomize(
        &self,
        runtime: &dyn Runtime,
        take: &mut dyn FnMut(Atomic) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Node(node) => take(typed_value(runtime.tree(*node), node.node)),
            Self::Atomic(value) => take(value.clone()),
            Self::Array(array) => (array.members().iter().flat_map(Sequence::iter))
                .try_for_each(|item| item.atomize(runtime, take)),
            _ => Err(Failure::new(
                "FOTY0013",
                format!("{} has no atomic value", self.described()),
            )),
        }
    }

    fn depth(&self) -> u32 {
        match self {
            Self::Node(_) | Self::Atomic(_) => 0,
            Self::Map(map) => map.depth,
            Self::Array(array) => array.depth,
            Self::Function(function) => function.depth,
        }
    }
}

fn typed_value(tree: &Tree, node: Node) -> Atomic {
    let text = tree.string_value(node);
    match tree.kind(node) {
        NodeKind::Comment | NodeKind::Instruction | NodeKind::Namespace => Atomic::string(text),
        _ => Atomic::untyped(text),
    }
}

/// The depth of an item that holds these.
fn depth_around<'a>(held: impl IntoIterator<Item = &'a Sequence>) -> Result<u32> {
    match held.into_iter().map(Sequence::depth).max().unwrap_or(0) {
        MOST_NESTED.. => Err(Failure::new(
            "XPDY0130",
            format!("maps, arrays and functions nest deeper than the limit of {MOST_NESTED}"),
        )),
        depth => Ok(depth + 1),
    }
}

macro_rules! items_from {
    ($($from:ty: $make:expr,)*) => {$(
        impl From<$from> for Item {
            fn from(value: $from) -> Self {
                $make(value)
            }
        }
    )*};
}

items_from! {
    NodeRef: Item::Node,
    Node: |node: Node| Item::Node(node.into()),
    Atomic: Item::Atomic,
    bool: |value| Item::Atomic(Atomic::Boolean(value)),
    usize: |count| Item::Atomic(Atomic::integer(count as i64)),
    Map: |map| Item::Map(Rc::new(map)),
    Array: |array| Item::Array(Rc::new(array)),
    FunctionItem: |function| Item::Function(Rc::new(function)),
}
