//! A signal is the value of a term at one node: settled, or a cell that will settle it.

use std::borrow::Cow;
use std::rc::{Rc, Weak};

use smallvec::{SmallVec, smallvec};
use xq_xpath::automaton::Number;
use xq_xpath::value::{Relation, Scalar};

use super::cell::{Cell, Status, Token};
use crate::circuit::Fold;
use crate::record::{Field, Pending};
use crate::sets::sum::{self, Addend};
use crate::sets::{Element, Extent, Index, KeySet, Region, Trie, WholeAddends};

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
    /// In document order, each node once.
    Members(Rc<Members>),
    Addends(Rc<WholeAddends>),
    /// Addends that come one after another, with none between them.
    Sequence(Rc<Vec<f64>>),
    /// Keys or members, where a plain set would be copied too often.
    Trie(Trie<Member>),
    Extent(Rc<Extent>),
    Index(Rc<Index<Cell>>),
    Region(Rc<Region<Cell>>),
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

pub(super) type Arguments = SmallVec<[Signal; 2]>;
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
}

impl Element for Member {
    type Notes = sum::Notes;

    fn order(&self) -> u64 {
        self.order
    }
}

impl Addend for Member {
    fn addend(&self) -> f64 {
        self.values[0].amount()
    }
}

/// An addend, after its order.
impl From<(u64, f64)> for Member {
    fn from((order, number): (u64, f64)) -> Self {
        Self {
            order,
            values: smallvec![Signal::Number(number)],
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
            Self::Keys(set) => set.keys().len(),
            Self::Members(members) => members.len(),
            Self::Addends(addends) => addends.len,
            Self::Trie(trie) => trie.len(),
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn as_trie(&self) -> Option<&Trie<Member>> {
        match self {
            Self::Trie(trie) => Some(trie),
            _ => None,
        }
    }

    pub(super) fn each_member(&self) -> impl Iterator<Item = &Member> {
        let shared = self.as_trie().into_iter().flat_map(Trie::members);
        self.members().iter().chain(shared)
    }

    /// Those of a plain list, as every bounded one is.
    pub(super) fn members(&self) -> &[Member] {
        match self {
            Self::Members(members) => members,
            _ => &[],
        }
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &Rc<str>> {
        let (one, set) = match self {
            Self::Text(key) => (Some(key), None),
            Self::Keys(set) => (None, Some(set.keys())),
            _ => (None, None),
        };
        let shared = self.as_trie().into_iter().flat_map(Trie::keys);
        one.into_iter()
            .chain(set.into_iter().flatten())
            .chain(shared)
    }

    pub(super) fn addend(order: u64, number: f64) -> Self {
        match WholeAddends::one(order, number) {
            Some(whole) => Self::Addends(whole),
            None => Self::Members(Rc::new(smallvec![(order, number).into()])),
        }
    }

    /// Appends them in document order.
    pub(super) fn list_addends(&self, numbers: &mut Vec<f64>) {
        match self {
            Self::Number(number) => numbers.push(*number),
            Self::Sequence(sequence) => numbers.extend_from_slice(sequence),
            Self::Addends(whole) => {
                numbers.extend(whole.listed().iter().map(|&(_, number)| number))
            }
            members => numbers.extend(members.each_member().map(Member::addend)),
        }
    }

    pub(super) fn into_sequence(self) -> Rc<Vec<f64>> {
        if let Self::Sequence(numbers) = self {
            return numbers;
        }
        let mut numbers = Vec::new();
        self.list_addends(&mut numbers);
        Rc::new(numbers)
    }

    /// The extent of a node that has just opened.
    pub(crate) fn new_extent(order: u64) -> Self {
        Self::Extent(Rc::new(order.into()))
    }

    /// The last so much of a count or of a plain list.
    pub(super) fn ending(&self, amount: u64) -> Self {
        match self {
            _ if amount == 0 => Self::Nothing,
            Self::Members(list) => match list.len() - amount as usize {
                0 => self.clone(),
                start => Self::Members(Rc::new(list[start..].into())),
            },
            _ => Self::Number(amount as f64),
        }
    }

    /// Whether no later item can change the result. `in_order` says that later items have later nodes.
    #[inline]
    pub(crate) fn saturates(&self, fold: Fold, in_order: bool) -> bool {
        match fold {
            Fold::Any | Fold::Differing => matches!(self, Self::True),
            Fold::Only | Fold::Nearest => !self.is_nothing() && self.cell().is_none(),
            Fold::Count { most } => self.amount() >= most as f64,
            Fold::First { most, .. } => in_order && self.len() >= most,
            Fold::Distinct { most } => self.len() >= most,
            _ => false,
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
