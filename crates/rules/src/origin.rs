//! Where the items of a value come from, which decides what may be assumed of them.

use std::ops::{BitAnd, BitOr};

/// A set of kinds of item. The empty set says that nothing is known to arrive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin(u8);

impl Origin {
    pub const NONE: Self = Self(0);
    /// Nodes of the input document, which the schema describes.
    pub const INPUT: Self = Self(1);
    /// Nodes of any well-formed document.
    pub const DOCUMENT: Self = Self(2);
    /// Nodes of any tree, also one with several top elements or without a root node.
    pub const TREE: Self = Self(4);
    /// Items that are no nodes.
    pub const ATOMIC: Self = Self(8);
    /// Namespace nodes, of one of the other kinds of tree.
    pub const NAMESPACE: Self = Self(16);
    /// What an extension or a caller may give.
    pub const UNKNOWN: Self = Self(Self::TREE.0 | Self::ATOMIC.0);
    pub(crate) const ALL: Self = Self(u8::MAX);

    pub fn has(self, any_of: Self) -> bool {
        self.0 & any_of.0 != 0
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn nodes(self) -> Self {
        self.without(Self::ATOMIC)
    }

    /// The trees that these nodes are in.
    pub(crate) fn trees(self) -> Self {
        self.nodes().without(Self::NAMESPACE)
    }
}

impl BitOr for Origin {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Origin {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
