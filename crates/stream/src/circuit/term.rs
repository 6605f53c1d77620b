//! The terms of a circuit. Each has a value at every node; `Nothing` is both false and the result
//! of gathering from no node.

use std::sync::Arc;

use xq_xpath::automaton::{Kinds, Move, Number, ValueTest};
use xq_xpath::pattern::NamePart;
use xq_xpath::value::{Operation, Relation};

/// A term's parts always have smaller ids than the term. A `Gather`'s id also names its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TermId(pub(super) u32);

impl TermId {
    pub(crate) const NOTHING: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// One of the circuit's node tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TestId(pub(crate) usize);

/// An attribute that is read off its start tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sought {
    /// The first that passes a test of its local name.
    Named(TestId),
    /// One that has the local name of another. Only its presence counts.
    Namesake,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Nothing,
    True,
    Number(Number),
    String(Arc<str>),
    Is(TestId),
    /// The node's string value.
    Value,
    Name(NamePart),
    /// The attribute's value, if the node has it.
    Attribute(Sought),
    /// A number that grows in document order. Unless `exact`, an attribute may use its element's.
    Order {
        exact: bool,
    },
    /// The range of orders that the node spans.
    Extent,
    /// The order of the last node inside this one, known once it has closed.
    End,
    /// A new, empty index of this item's values, for all the regions of one move.
    NewIndex {
        direction: Move,
        item: TermId,
    },
    /// The node's handle for the contexts that pick it; the number tells picks apart.
    Token {
        pick: u32,
        fold: Fold,
    },
    /// These two stand only in `PositionFilters`.
    Position,
    Last,
    Not(TermId),
    And(Box<[TermId]>),
    /// The parts, folded; `or` is a merge by `Fold::Any`.
    Merge {
        fold: Fold,
        parts: Box<[TermId]>,
    },
    /// The item at each node of the axis, folded.
    Gather {
        axis: Reach,
        fold: Fold,
        item: TermId,
    },
    Call {
        function: Arc<Function>,
        arguments: Box<[TermId]>,
    },
}

impl Term {
    pub(crate) fn is_put_off(&self) -> bool {
        matches!(self, Self::Call { function, .. } if **function == Function::AtClose)
    }

    /// The terms whose values at the same node give this one's.
    pub(crate) fn parts(&self) -> &[TermId] {
        match self {
            Self::Not(part) => std::slice::from_ref(part),
            Self::And(parts)
            | Self::Merge { parts, .. }
            | Self::Call {
                arguments: parts, ..
            } => parts,
            _ => &[],
        }
    }
}

/// The nodes from which a term gathers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reach {
    Move(Move),
    /// Every node of the document. Asked only at the root.
    Everywhere,
    /// All nodes before or after this one in document order, whatever their kind and kinship.
    Earlier,
    Later,
}

impl Reach {
    pub(crate) const PARENT: Self = Self::Move(Move::Parent);
    pub(crate) const ROOT: Self = Self::Move(Move::Root);

    pub(crate) fn sources(self) -> Kinds {
        match self {
            Self::Move(direction) => direction.sources(),
            _ => Kinds::ALL,
        }
    }

    pub(crate) fn targets(self) -> Kinds {
        match self {
            Self::Move(direction) => direction.targets(),
            _ => Kinds::ALL,
        }
    }

    /// Whether one register serves the whole document, rather than one element's content.
    pub(crate) fn is_global(self) -> bool {
        !matches!(self, Self::Move(direction) if !matches!(direction, Move::Root | Move::Following | Move::Preceding))
    }

    pub(crate) fn is_downward(self) -> bool {
        matches!(
            self,
            Self::Move(Move::Child | Move::Attribute | Move::Descendant)
        )
    }

    /// Whether it leads only to nodes that are neither above nor below.
    pub(crate) fn is_beside(self) -> bool {
        self.is_sideways() || matches!(self, Self::Move(Move::Following | Move::Preceding))
    }

    pub(crate) fn is_sideways(self) -> bool {
        matches!(
            self,
            Self::Move(Move::FollowingSibling | Move::PrecedingSibling)
        )
    }
}

/// How the values of several nodes become one. Each has `Nothing` as its identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fold {
    Any,
    /// The one value that there can be.
    Only,
    /// Stops at `most`. True counts as one.
    Count {
        most: u64,
    },
    Least,
    Greatest,
    /// The value of the last node that has one.
    Latest,
    /// That of the nearest ancestor that has one. They come from the inside out, so it need not wait for the others.
    Nearest,
    /// The key while all are equal; true once two differ.
    Differing,
    /// The set of keys.
    Keys,
    /// The first members in document order. `in_order` says that this is how they are gathered.
    First {
        most: usize,
        in_order: bool,
    },
    Last {
        most: usize,
    },
    /// Members, until there are at least so many.
    Distinct {
        most: usize,
    },
    /// Numbers that are kept to be added later, in document order.
    Addends,
    /// A total, to which addends come in document order.
    Total,
    /// The addends of a `Total` that is not at hand, as they come.
    Sequence,
}

impl Fold {
    pub(crate) const COUNT: Self = Self::Count { most: u64::MAX };
    pub(crate) const EVERY: Self = Self::First {
        most: usize::MAX,
        in_order: false,
    };

    /// Whether items must be taken in the order in which their nodes open.
    pub(crate) fn is_ordered(self) -> bool {
        matches!(
            self,
            Self::First { in_order: true, .. } | Self::Total | Self::Sequence
        )
    }

    /// Whether the result follows from the sum of the items.
    pub(crate) fn is_tally(self) -> bool {
        matches!(self, Self::Any | Self::Count { .. })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Present,
    Value(ValueTest),
    OneOf(Literals),
}

/// Distinct literals, numbered from 0 and looked up by hash.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Literals {
    all: hashbrown::HashMap<Arc<[u8]>, usize>,
    /// The short ones again, as words, which are compared without following a pointer.
    short: hashbrown::HashMap<u64, usize>,
}

/// Different for different texts, if the text fits.
#[inline]
fn word(text: &[u8]) -> Option<u64> {
    (text.len() < size_of::<u64>()).then(|| {
        text.iter()
            .fold(1, |word, &byte| word << 8 | u64::from(byte))
    })
}

impl Literals {
    pub(super) fn insert(&mut self, literal: Arc<str>) -> usize {
        let (next, word) = (self.all.len(), word(literal.as_bytes()));
        let number = *self.all.entry(literal.into()).or_insert(next);
        self.short.extend(word.map(|word| (word, number)));
        number
    }

    #[inline(always)]
    pub(crate) fn find(&self, text: &[u8]) -> Option<usize> {
        match word(text) {
            Some(word) => self.short.get(&word).copied(),
            None => self.all.get(text).copied(),
        }
    }

    /// In bytes.
    pub(crate) fn longest(&self) -> usize {
        self.all
            .keys()
            .map(|literal| literal.len())
            .max()
            .unwrap_or(0)
    }
}

impl std::hash::Hash for Literals {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.all.len().hash(hasher);
    }
}

impl Test {
    #[inline(always)]
    pub(crate) fn accepts(&self, text: &str) -> bool {
        match self {
            Self::Present => true,
            Self::Value(test) => test.accepts(text),
            Self::OneOf(literals) => literals.find(text.as_bytes()).is_some(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Apply(Operation),
    /// False of `Nothing`.
    Test(Test),
    /// (condition, value): the value where the condition holds.
    When(Fold),
    /// (value, default)
    OrElse,
    /// A count as a number.
    Counted,
    /// Whether a count stands in this relation to a number.
    Counts(Relation, Number),
    /// The value as a number; `Nothing` for NaN.
    Magnitude,
    /// A key that is equal for equal numbers. NaN gives true if `nan_differs`, else `Nothing`.
    NumberKey {
        nan_differs: bool,
    },
    /// Compares two magnitudes, if there are both.
    Exceeds(Relation),
    /// Whether two results of `Fold::Differing` hold a pair of different keys.
    Differ,
    /// (keys, keys or region): whether they have a key in common.
    Join,
    /// A `Join` that waits for its second side.
    JoinLater,
    /// (index, extent, keys): enters the keys in the index. False once all are in.
    Enter,
    /// (index, extent or order, entering, ready): the part of an index that a move reaches from this node.
    Region,
    /// A Boolean that is worked out only at the close, even where it is needed early.
    AtClose,
    /// (order, values…): a list of one member. It waits for the first `settled` values.
    Member {
        settled: usize,
    },
    /// The first value of a list's first member.
    Head,
    Length,
    /// Members, with an empty list for `Nothing`, which alone would read as false.
    List,
    /// The number of a family's literal that equals the value: a member that needs no list.
    Literal(Literals),
    /// (order, value)
    Addend,
    /// The sum of addends, of members' first values, or of a total.
    Sum,
    /// How one such sum, or a number, compares with another: -1, 0, 1 or NaN.
    Balance,
    /// The last values of the members that pass, folded.
    Select(PositionFilters, Fold),
    /// (members, condition): tells the token of each member that passes. Always false.
    Mark(PositionFilters),
    /// What a token has been told.
    Marks,
}

/// Filters on the position of members in a list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PositionFilters {
    pub(crate) reverse: bool,
    pub(crate) filters: Vec<Filter>,
    /// Whether only so many members at one end are gathered.
    pub(crate) is_bounded: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Filter {
    Position,
    Last,
    /// `position() = n`, for n from 1.
    Nth(usize),
    Number(Number),
    /// One of the member's own values.
    Held(usize),
    Not(Box<Filter>),
    And(Vec<Filter>),
    Merge(Fold, Vec<Filter>),
    Call(Arc<Function>, Vec<Filter>),
}

impl Function {
    /// Whether the function needs this argument settled before it can start.
    pub(crate) fn awaits(&self, argument: usize) -> bool {
        match self {
            Self::When(_) => argument == 0,
            Self::Mark(selection) => argument == 0 || !selection.is_bounded,
            Self::Join | Self::Enter => false,
            Self::JoinLater => argument == 1,
            Self::Region => argument == 3,
            Self::Member { settled } => argument <= *settled,
            _ => true,
        }
    }

    /// Whether the result is sure to be `Nothing`, with no effect, where this argument always is.
    /// A gather always is if it gets no item, not if its items are all false: those of `Enter` are.
    pub(crate) fn vanishes_with(&self, argument: usize) -> bool {
        match self {
            Self::Apply(_)
            | Self::OrElse
            | Self::Counted
            | Self::Counts(..)
            | Self::Member { .. }
            | Self::Length
            | Self::List
            | Self::Sum
            | Self::Balance => false,
            Self::Enter | Self::Region => argument == 2,
            _ => true,
        }
    }

    /// Whether the result is `Nothing` as soon as any argument is, whatever the others will be.
    #[inline]
    pub(crate) fn is_void_without_any(&self) -> bool {
        matches!(
            self,
            Self::When(_) | Self::Exceeds(_) | Self::Differ | Self::Join
        )
    }

    /// How a result that is itself still open goes on.
    pub(crate) fn fold(&self) -> Fold {
        match self {
            Self::When(fold) | Self::Select(_, fold) => *fold,
            _ => Fold::Only,
        }
    }
}

/// A key that two numbers share exactly when they are equal. Not for NaN.
pub(crate) fn number_key(number: f64) -> String {
    // Adding zero turns a negative zero into zero.
    format!("{:x}", (number + 0.0).to_bits())
}
