//! The values of terms.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::{Rc, Weak};

use smallvec::SmallVec;

use super::Token;
use super::addends::Addends;
use super::cell::{Cell, Status};
use super::index::{Extent, Index, Region};
use super::keys::KeySet;
use super::row::Row;
use super::shared::Trie;
use crate::record::{Field, Pending};
use xq_xpath::automaton::Number;
use xq_xpath::value::{Relation, Scalar};

const SIMPLIFYING_STEPS: usize = 8;

#[derive(Clone, Default)]
pub(crate) enum Signal {
    /// False, or gathered from no node.
    #[default]
    Nothing,
    True,
    Number(f64),
    /// Also a set of one key.
    Text(Rc<str>),
    Keys(Rc<KeySet>),
    /// The keys of a join's two sides, none in both. Merging uses them up.
    Sides(Rc<RefCell<[KeySet; 2]>>),
    /// In document order, each node once.
    Members(Rc<Members>),
    /// Members that other contexts view too.
    Row(Rc<Row>),
    Addends(Rc<Addends>),
    /// Addends that come one after another, with none between them.
    Sequence(Rc<Vec<f64>>),
    /// Keys or members, where a plain set would be copied too often.
    Trie(Trie),
    Extent(Rc<Extent>),
    Index(Rc<Index>),
    Region(Rc<Region>),
    Token(Rc<Token>),
    /// Among the items of a window: where this context's begin.
    Reader(Weak<Cell>),
    /// In a register of a speculative worker: only the main run knows.
    Foreign,
    /// What the cell will be.
    Cell(Rc<Cell>),
    /// The negation of what the cell will be.
    Unless(Rc<Cell>),
}

pub(crate) type Members = SmallVec<[Member; 1]>;

#[derive(Clone)]
pub(crate) struct Member {
    pub(super) order: u64,
    pub(super) values: SmallVec<[Signal; 1]>,
}

impl Member {
    /// The last value, which may still be open.
    pub(super) fn carried(&self) -> Signal {
        self.values.last().map_or(Signal::Nothing, Signal::current)
    }

    /// What it adds to a sum.
    pub(super) fn addend(&self) -> f64 {
        self.values[0].amount()
    }

    pub(super) fn token(&self) -> Option<Rc<Token>> {
        match self.carried() {
            Signal::Token(token) => Some(token),
            _ => None,
        }
    }
}

impl Signal {
    #[inline]
    pub(crate) fn of(truth: bool) -> Self {
        if truth { Self::True } else { Self::Nothing }
    }

    #[inline]
    pub(crate) fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    #[inline]
    pub(crate) fn cell(&self) -> Option<&Rc<Cell>> {
        match self {
            Self::Cell(cell) | Self::Unless(cell) => Some(cell),
            _ => None,
        }
    }

    /// The value of a cell that has been decided; otherwise the same value.
    #[inline]
    pub(crate) fn current(&self) -> Self {
        match self {
            Self::Nothing => Self::Nothing,
            Self::True => Self::True,
            Self::Cell(cell) => cell.value().unwrap_or_else(|| self.clone()),
            Self::Unless(cell) => cell
                .truth()
                .map_or_else(|| self.clone(), |truth| Self::of(!truth)),
            _ => self.clone(),
        }
    }

    #[inline]
    pub(super) fn refreshed(self) -> Self {
        if self.cell().is_some_and(|cell| cell.is_done()) {
            self.current()
        } else {
            self
        }
    }

    #[inline]
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Nothing => Self::True,
            Self::Cell(cell) => Self::Unless(cell),
            Self::Unless(cell) => Self::Cell(cell),
            _ => Self::Nothing,
        }
    }

    pub(crate) fn as_scalar(&self) -> Scalar<'_> {
        match self {
            Self::Number(number) => Scalar::Number(*number),
            Self::Text(text) => Scalar::String(Cow::Borrowed(text)),
            other => Scalar::Boolean(!other.is_nothing()),
        }
    }

    /// A count or any other number; zero for `Nothing`.
    #[inline]
    pub(crate) fn amount(&self) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::True => 1.0,
            _ => 0.0,
        }
    }

    /// Whether a settled count stands in the relation to the bound.
    #[inline]
    pub(crate) fn counts(&self, relation: Relation, bound: Number) -> Self {
        Self::of(relation.holds(&self.amount(), &bound.get()))
    }

    /// How many keys, members or addends a settled set has.
    #[inline]
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Text(_) => 1,
            Self::Keys(set) => set.len(),
            Self::Members(members) => members.len(),
            Self::Row(row) => row.len(),
            Self::Addends(addends) => addends.len,
            Self::Trie(trie) => trie.len(),
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn as_trie(&self) -> Option<&Trie> {
        match self {
            Self::Trie(trie) => Some(trie),
            _ => None,
        }
    }

    pub(super) fn each_member(&self) -> impl Iterator<Item = &Member> {
        let shared = self.as_trie().into_iter().flat_map(Trie::members);
        self.members().iter().chain(shared)
    }

    /// Those of a plain list, as every short bounded one is.
    pub(super) fn members(&self) -> &[Member] {
        match self {
            Self::Members(members) => members,
            _ => &[],
        }
    }

    /// The numbers of the literals in a family's verdict.
    pub(crate) fn literals(&self) -> impl Iterator<Item = usize> {
        let single = if let Self::Number(number) = self {
            Some(*number as usize)
        } else {
            None
        };
        single
            .into_iter()
            .chain(self.each_member().map(|member| member.order as usize))
    }
}

impl From<Scalar<'_>> for Signal {
    fn from(scalar: Scalar<'_>) -> Self {
        match scalar {
            Scalar::Boolean(truth) => Self::of(truth),
            Scalar::Number(number) => Self::Number(number),
            Scalar::String(text) => Self::Text((*text).into()),
        }
    }
}

impl Pending for Signal {
    #[inline]
    fn verdict(&self) -> Option<bool> {
        match self {
            Self::Cell(cell) => cell.truth(),
            Self::Unless(cell) => cell.truth().map(|truth| !truth),
            settled => Some(!settled.is_nothing()),
        }
    }

    fn simplified(&self) -> Self {
        // A chain of siblings has such cells all along it, so only a query's worth is followed.
        let mut value = self.clone();
        for _ in 0..SIMPLIFYING_STEPS {
            let input = value
                .cell()
                .and_then(|cell| match &cell.inner.borrow().status {
                    Status::Gather(gather) => gather.last_input(),
                    _ => None,
                });
            let Some(input) = input else { break };
            value = if matches!(value, Self::Unless(_)) {
                input.negated()
            } else {
                input
            };
        }
        value
    }

    fn field(&self) -> Option<Field> {
        // A family's members are bare: each is the number of a literal.
        let text = |member: &Member| {
            member.values.first().map_or_else(
                || member.order.to_string(),
                |value| value.as_scalar().to_text().into_owned(),
            )
        };
        match self.current() {
            Self::Cell(_) | Self::Unless(_) => None,
            list @ (Self::Members(_) | Self::Trie(_)) => {
                Some(Field::Nodes(list.each_member().map(text).collect()))
            }
            scalar => Some(Field::Scalar(scalar.as_scalar().into_owned())),
        }
    }

    #[inline]
    fn same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::True, Self::True) | (Self::Nothing, Self::Nothing) => true,
            (Self::Cell(left), Self::Cell(right)) | (Self::Unless(left), Self::Unless(right)) => {
                Rc::ptr_eq(left, right)
            }
            _ => false,
        }
    }
}
