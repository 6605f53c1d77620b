//! The states of the query automaton, and the walks along which some of them gather values.

use std::sync::Arc;

use crate::pattern::{NamePart, NodeTest};
use crate::value::{Operation, Regex, Relation, Type};

/// A state's parts always have smaller ids than the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

impl StateId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of(value: bool) -> Self {
        Self(value.into())
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The walks that a walk goes on to have smaller ids than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WalkId(pub(super) u32);

impl WalkId {
    pub const HERE: Self = Self(0);
}

/// A move of the head, with XPath's meaning from every kind of node. The `-or-self` axes are an
/// `or` of the node itself and a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    Child,
    Attribute,
    Descendant,
    Parent,
    Ancestor,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
    /// To the root node, from anywhere, itself included.
    Root,
}

/// A number that is equal to itself, so that states can be shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number(u64);

impl Number {
    pub fn new(number: f64) -> Self {
        Self(number.to_bits())
    }

    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// Boolean states come first; the rest yield a string or a number to a `Holds` or a `Join`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum State {
    Boolean(bool),
    /// A test of the letter's label.
    Is(NodeTest),
    /// A test of one value against constants. Where the subject is `Value`, it refines the label.
    Holds {
        subject: StateId,
        test: ValueTest,
    },
    Not(StateId),
    And(Box<[StateId]>),
    Or(Box<[StateId]>),
    /// The goal holds at some node that the move leads to.
    Exists(Move, StateId),
    /// Some value on the left stands in the relation to some value on the right. `numeric` says
    /// whether they compare as numbers or as strings.
    Join {
        relation: Relation,
        numeric: bool,
        left: Operand,
        right: Operand,
    },
    /// The pick has a node at which the goal holds.
    Picks {
        pick: Pick,
        goal: StateId,
    },
    /// This node is in the pick of some node at which `from` holds.
    Picked {
        from: StateId,
        pick: Pick,
    },

    Number(Number),
    String(Arc<str>),
    /// The node's string value.
    Value,
    Name(NamePart),
    /// How many distinct nodes the walk leads to.
    Count(WalkId),
    /// The sum of their values, in document order.
    Sum(WalkId),
    /// `of` (`Value` or `Name`) at the walk's first node in document order, or the empty string.
    First {
        walk: WalkId,
        of: StateId,
    },
    /// These two occur only in the filters of a `Pick`, outside any move.
    Position,
    Last,

    /// These two may have any scalar type.
    Apply {
        operation: Operation,
        arguments: Box<[StateId]>,
    },
    If {
        condition: StateId,
        then: StateId,
        otherwise: StateId,
    },
    /// A value that the automaton cannot express: emptiness must allow for any.
    Free(Free),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ValueTest {
    Equals(Arc<str>),
    /// The value, as a number, stands in this relation to the constant. NaN is only `NotEqual`.
    Number(Relation, Number),
    StartsWith(Arc<str>),
    EndsWith(Arc<str>),
    Contains(Arc<str>),
    Matches(Regex),
}

/// One side of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand {
    pub walk: WalkId,
    /// What each of the walk's nodes gives: `Value` for a path, or any scalar at `WalkId::HERE`.
    pub value: StateId,
}

impl Operand {
    pub fn here(value: StateId) -> Self {
        Self {
            walk: WalkId::HERE,
            value,
        }
    }
}

/// What is left of a path. Positions on the child axis need no `Pick`: they are counts of siblings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Walk {
    Here,
    /// Goes on if the guard holds at this node.
    Stay {
        guard: StateId,
        next: WalkId,
    },
    /// Goes on from each node of the move at which the guard holds.
    Step {
        direction: Move,
        guard: StateId,
        next: WalkId,
    },
    /// With no members, leads nowhere.
    Either(Box<[WalkId]>),
    Pick {
        pick: Pick,
        next: WalkId,
    },
    /// Goes on from nodes of which nothing is known; they may lie in another document.
    Free {
        free: Free,
        next: WalkId,
    },
}

/// The nodes of a walk that pass filters on their position among each other.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pick {
    pub among: WalkId,
    /// Whether positions count against document order.
    pub reverse: bool,
    /// Each counts positions among the nodes that passed those before it.
    pub filters: Box<[StateId]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Free {
    /// The construct, in the user's terms.
    pub construct: Arc<str>,
    pub(crate) result: Type,
    pub(crate) identity: Identity,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    /// A function of the node: at one node it has one value.
    OfNode(Arc<str>),
    /// May have another value each time that it is asked, even at one node.
    Occurrence(u32),
}
