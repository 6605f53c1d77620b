//! The axes, the kinds of node, and the tests of nodes.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Axis {
    Itself,
    Child,
    Attribute,
    Descendant,
    DescendantOrSelf,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
    Namespace,
}

impl Axis {
    pub(crate) const ALL: [Self; 13] = [
        Self::Itself,
        Self::Child,
        Self::Attribute,
        Self::Descendant,
        Self::DescendantOrSelf,
        Self::Parent,
        Self::Ancestor,
        Self::AncestorOrSelf,
        Self::FollowingSibling,
        Self::PrecedingSibling,
        Self::Following,
        Self::Preceding,
        Self::Namespace,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Itself => "self",
            Self::Child => "child",
            Self::Attribute => "attribute",
            Self::Descendant => "descendant",
            Self::DescendantOrSelf => "descendant-or-self",
            Self::Parent => "parent",
            Self::Ancestor => "ancestor",
            Self::AncestorOrSelf => "ancestor-or-self",
            Self::FollowingSibling => "following-sibling",
            Self::PrecedingSibling => "preceding-sibling",
            Self::Following => "following",
            Self::Preceding => "preceding",
            Self::Namespace => "namespace",
        }
    }

    /// The kind of node that a name test on this axis selects.
    pub(crate) fn principal_kind(self) -> NodeKind {
        match self {
            Self::Attribute => NodeKind::Attribute,
            Self::Namespace => NodeKind::Namespace,
            _ => NodeKind::Element,
        }
    }

    /// Whether positions count against document order.
    pub(crate) fn is_reverse(self) -> bool {
        matches!(
            self,
            Self::Parent
                | Self::Ancestor
                | Self::AncestorOrSelf
                | Self::PrecedingSibling
                | Self::Preceding
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NodeKind {
    Root,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
    Namespace,
}

/// The axis's principal node kind is filled in, so a test means the same on every axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeTest {
    /// `None` is `node()`.
    pub kind: Option<NodeKind>,
    pub namespace: NamespaceTest,
    /// The local name, or an instruction's target. `None` is any.
    pub local: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NamespaceTest {
    Any,
    /// Empty for no namespace.
    Uri(Arc<str>),
    /// Whatever each document's element binds to this prefix.
    Prefix(Arc<str>),
}

impl NodeTest {
    /// `node()`.
    pub const ANY: Self = Self {
        kind: None,
        namespace: NamespaceTest::Any,
        local: None,
    };
}
