//! The folds, on values that are settled.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::Graph;
use super::signal::{Member, Members, Signal};
use crate::circuit::{Fold, Keep};

/// Under a bound of up to so many members, a list is quicker than a trie, however often it is copied.
pub(super) const LONGEST_BOUNDED_LIST: usize = if cfg!(test) { 4 } else { 128 };

impl Signal {
    /// The result of a tally whose items weigh so much together.
    pub(super) fn of_weight(fold: Fold, weight: u64) -> Self {
        match fold {
            Fold::Count { most } if weight > 0 => Self::Number(weight.min(most) as f64),
            _ => Self::of(weight > 0),
        }
    }

    /// Whether no later item can change the result. `in_order` says that later items have later nodes.
    #[inline]
    pub(crate) fn saturates(&self, fold: Fold, in_order: bool) -> bool {
        match fold {
            Fold::Any | Fold::Differing | Fold::Meeting => matches!(self, Self::True),
            Fold::Only | Fold::Nearest => !self.is_nothing() && self.cell().is_none(),
            Fold::Count { most } => self.amount() >= most as f64,
            Fold::First { most, .. } => in_order && self.len() >= most,
            Fold::Row(Keep::First(most)) => in_order && self.len() >= most as usize,
            Fold::Distinct { most } => self.len() >= most,
            _ => false,
        }
    }
}

impl Graph {
    #[inline]
    pub(super) fn fold_settled(&mut self, fold: Fold, left: Signal, right: Signal) -> Signal {
        match (fold, left, right) {
            (Fold::Count { most }, left, right) => {
                Signal::Number((left.amount() + right.amount()).min(most as f64))
            }
            (_, Signal::Nothing, only)
            | (_, only, Signal::Nothing)
            | (Fold::Any | Fold::Only | Fold::Nearest, only, _)
            | (Fold::Latest, _, only) => only,
            (fold, left, right) => self.fold_both(fold, left, right),
        }
    }

    fn fold_both(&mut self, fold: Fold, left: Signal, right: Signal) -> Signal {
        match (fold, left, right) {
            (Fold::Total, left, right) => {
                let total = self.add_up(0.0, left);
                Signal::Number(self.add_up(total, right))
            }
            (Fold::Sequence, left, right) => {
                let mut numbers = left.into_sequence();
                right.list_addends(Rc::make_mut(&mut numbers));
                Signal::Sequence(numbers)
            }
            (Fold::Least, left, right) => Signal::Number(left.amount().min(right.amount())),
            (Fold::Greatest, left, right) => Signal::Number(left.amount().max(right.amount())),
            (Fold::Differing, Signal::Text(left), Signal::Text(right)) if left == right => {
                Signal::Text(left)
            }
            (Fold::Keys, left, right) => self.unite(left, right),
            (Fold::Meeting, Signal::Sides(left), Signal::Sides(right)) => {
                super::keys::meet(left, right)
            }
            (Fold::Row(keep), left, right) => super::row::concatenate(left, right, keep),
            (Fold::Addends, left, right) => self.both_addends(left, right),
            (Fold::Distinct { most }, enough, _) | (Fold::Distinct { most }, _, enough)
                if enough.len() >= most =>
            {
                enough
            }
            (Fold::EVERY | Fold::Distinct { .. }, left, right) => self.every(left, right),
            (Fold::First { most, .. }, left, right) => self.at_most(most, false, left, right),
            (Fold::Last { most }, left, right) => self.at_most(most, true, left, right),
            // Two keys differ, or two sides have met.
            _ => Signal::True,
        }
    }

    /// The first or the last members of both.
    fn at_most(&mut self, most: usize, from_end: bool, left: Signal, right: Signal) -> Signal {
        if left.as_trie().is_some() || right.as_trie().is_some() {
            return self.at_most_shared(most, from_end, &left, &right);
        }
        let (left, right) = (as_list(left), as_list(right));
        if left[left.len() - 1].order < right[0].order {
            match from_end {
                false if left.len() >= most => return Signal::Members(left),
                true if right.len() >= most => return Signal::Members(right),
                _ => {}
            }
        }
        let steps = moved(&left, &right) + right.len();
        if most > LONGEST_BOUNDED_LIST && !self.budget.affords(steps) {
            let [left, right] = [left, right].map(Signal::Members);
            return self.at_most_shared(most, from_end, &left, &right);
        }
        let mut list = interleave(left, &right);
        let (members, excess) = (list.len(), list.len().saturating_sub(most));
        match from_end {
            true => drop(Rc::make_mut(&mut list).drain(..excess)),
            false => Rc::make_mut(&mut list).truncate(members - excess),
        }
        Signal::Members(list)
    }

    /// All the members of both.
    pub(super) fn every(&mut self, left: Signal, right: Signal) -> Signal {
        let [left, right] = [left, right].map(|list| match list {
            Signal::Trie(_) => list,
            plain => Signal::Members(as_list(plain)),
        });
        match (left, right) {
            (Signal::Members(left), Signal::Members(right))
                if self.budget.affords(moved(&left, &right) + right.len()) =>
            {
                Signal::Members(interleave(left, &right))
            }
            (left, right) => self.unite_shared(&left, &right),
        }
    }
}

fn as_list(value: Signal) -> Rc<Members> {
    match value {
        Signal::Members(members) => members,
        literal => Rc::new(smallvec![Member {
            order: literal.amount() as u64,
            values: SmallVec::new()
        }]),
    }
}

/// How many members of `left` must be moved or copied to take in `right`.
fn moved(left: &Rc<Members>, right: &Members) -> usize {
    if Rc::strong_count(left) > 1 {
        return left.len();
    }
    left.len() - left.partition_point(|member| member.order < right[0].order)
}

/// Both lists in one. Only the part of `left` that `right` overlaps is moved.
fn interleave(mut left: Rc<Members>, right: &Members) -> Rc<Members> {
    let list = Rc::make_mut(&mut left);
    let split = list.partition_point(|member| member.order < right[0].order);
    let mut overlapped = list
        .drain(split..)
        .collect::<Vec<_>>()
        .into_iter()
        .peekable();
    for member in right {
        list.extend(std::iter::from_fn(|| {
            overlapped.next_if(|earlier| earlier.order < member.order)
        }));
        overlapped.next_if(|same| same.order == member.order);
        list.push(member.clone());
    }
    list.extend(overlapped);
    left
}
