//! The kinds of node at which a state may hold, which spare most queries the cases of attributes.

use std::ops::{BitAnd, BitOr};

use super::{Automaton, Move, State};
use crate::pattern::{NamespaceTest, NodeKind, NodeTest};

/// A set of node kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const ROOT: Self = Self::of(NodeKind::Root);
    pub(crate) const ELEMENT: Self = Self::of(NodeKind::Element);
    pub const ATTRIBUTE: Self = Self::of(NodeKind::Attribute);
    /// The kinds that have children.
    pub const PARENTS: Self = Self(Self::ROOT.0 | Self::ELEMENT.0);
    /// The kinds that are children.
    pub(crate) const CHILDREN: Self = Self(
        Self::ELEMENT.0
            | Self::of(NodeKind::Text).0
            | Self::of(NodeKind::Comment).0
            | Self::of(NodeKind::Instruction).0,
    );
    pub const ALL: Self = Self(Self::ROOT.0 | Self::ATTRIBUTE.0 | Self::CHILDREN.0);

    pub const fn of(kind: NodeKind) -> Self {
        Self(1 << kind as u8)
    }

    pub fn meets(self, other: Self) -> bool {
        self & other != Self::NONE
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Move {
    /// The kinds of node from which the move may lead somewhere.
    pub fn sources(self) -> Kinds {
        match self {
            Self::Child | Self::Descendant => Kinds::PARENTS,
            Self::Attribute => Kinds::ELEMENT,
            Self::FollowingSibling | Self::PrecedingSibling => Kinds::CHILDREN,
            Self::Parent | Self::Ancestor | Self::Following | Self::Preceding => {
                Kinds::CHILDREN | Kinds::ATTRIBUTE
            }
            Self::Root => Kinds::ALL,
        }
    }

    pub fn targets(self) -> Kinds {
        match self {
            Self::Attribute => Kinds::ATTRIBUTE,
            Self::Parent | Self::Ancestor => Kinds::PARENTS,
            Self::Root => Kinds::ROOT,
            _ => Kinds::CHILDREN,
        }
    }
}

impl Automaton {
    pub(super) fn kinds_of(&self, state: &State) -> Kinds {
        match state {
            State::Boolean(false) => Kinds::NONE,
            State::Is(test) => test.kind.map_or(Kinds::ALL, Kinds::of),
            State::Not(inner) => match self.state(*inner) {
                State::Is(NodeTest {
                    kind: Some(kind),
                    namespace: NamespaceTest::Any,
                    local: None,
                }) => Kinds::ALL.without(Kinds::of(*kind)),
                _ => Kinds::ALL,
            },
            State::And(parts) => parts
                .iter()
                .fold(Kinds::ALL, |kinds, &part| kinds & self.kinds(part)),
            State::Or(parts) => parts
                .iter()
                .fold(Kinds::NONE, |kinds, &part| kinds | self.kinds(part)),
            State::Exists(direction, _) => direction.sources(),
            State::Picked { from, pick } => self.destinations(self.kinds(*from), pick.among),
            _ => Kinds::ALL,
        }
    }
}
