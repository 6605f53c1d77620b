//! The folds, on values that are settled.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::Graph;
use super::value::{Member, Members, Value};
use crate::stream::circuit::Fold;

/// While magnitudes stay below this, sums of whole numbers are exact in any order.
const EXACT: f64 = (1_u64 << 53) as f64;

/// Numbers to be added in document order. Joining two lists takes constant time, and so does adding
/// up whole numbers.
pub(in crate::stream) struct Addends {
    total: f64,
    /// The sum of the absolute values; infinite if one is not whole.
    magnitude: f64,
    order: u64,
    halves: Option<[Rc<Addends>; 2]>,
}

impl Addends {
    pub(super) fn one(order: u64, number: f64) -> Value {
        Value::Addends(Rc::new(Self {
            total: number,
            magnitude: magnitude(number),
            order,
            halves: None,
        }))
    }

    fn both(left: Rc<Self>, right: Rc<Self>) -> Value {
        let (total, magnitude) = (left.total + right.total, left.magnitude + right.magnitude);
        Value::Addends(Rc::new(Self {
            total,
            magnitude,
            order: 0,
            halves: Some([left, right]),
        }))
    }

    pub(super) fn added_to(&self, start: f64) -> f64 {
        if self.halves.is_none() || self.total.is_nan() || magnitude(start) + self.magnitude < EXACT
        {
            return start + self.total;
        }
        let (mut numbers, mut waiting) = (Vec::new(), vec![self]);
        while let Some(addends) = waiting.pop() {
            match &addends.halves {
                Some([left, right]) => waiting.extend([&**right, &**left]),
                None => numbers.push((addends.order, addends.total)),
            }
        }
        numbers.sort_by_key(|&(order, _)| order);
        numbers
            .iter()
            .fold(start, |total, (_, number)| total + number)
    }
}

fn magnitude(number: f64) -> f64 {
    if number.fract() == 0.0 {
        number.abs()
    } else {
        f64::INFINITY
    }
}

impl Drop for Addends {
    fn drop(&mut self) {
        let mut orphans: Vec<_> = self.halves.take().into_iter().flatten().collect();
        while let Some(orphan) = orphans.pop() {
            orphans.extend(
                Rc::into_inner(orphan)
                    .and_then(|mut orphan| orphan.halves.take())
                    .into_iter()
                    .flatten(),
            );
        }
    }
}

impl Value {
    /// Whether no later item can change the result. `in_order` says that later items have later nodes.
    #[inline]
    pub(in crate::stream) fn saturates(&self, fold: Fold, in_order: bool) -> bool {
        match fold {
            Fold::Any | Fold::Differing | Fold::Meeting => matches!(self, Self::True),
            Fold::Only => !self.is_nothing() && self.cell().is_none(),
            Fold::Count { most } => self.amount() >= most as f64,
            Fold::First { most, .. } => in_order && self.members().len() >= most,
            _ => false,
        }
    }
}

impl Graph {
    #[inline]
    pub(super) fn fold_settled(&self, fold: Fold, left: Value, right: Value) -> Value {
        match (fold, left, right) {
            (Fold::Count { most }, left, right) => {
                Value::Number((left.amount() + right.amount()).min(most as f64))
            }
            (_, Value::Nothing, only)
            | (_, only, Value::Nothing)
            | (Fold::Any | Fold::Only, only, _) => only,
            (fold, left, right) => self.fold_both(fold, left, right),
        }
    }

    fn fold_both(&self, fold: Fold, left: Value, right: Value) -> Value {
        match (fold, left, right) {
            (Fold::Total, left, Value::Addends(addends)) => {
                Value::Number(addends.added_to(left.amount()))
            }
            (Fold::Least, left, right) => Value::Number(left.amount().min(right.amount())),
            (Fold::Greatest, left, right) => Value::Number(left.amount().max(right.amount())),
            (Fold::Differing, Value::Text(left), Value::Text(right)) if left == right => {
                Value::Text(left)
            }
            (Fold::Keys, left, right) => self.unite(left, right),
            (Fold::Meeting, Value::Sides(left), Value::Sides(right)) => {
                super::keys::meet(left, right)
            }
            (Fold::Addends, Value::Addends(left), Value::Addends(right)) => {
                Addends::both(left, right)
            }
            (Fold::First { most, .. }, left, right) => {
                let (left, right) = (as_list(left), as_list(right));
                if left.len() >= most && left[most - 1].order < right[0].order {
                    return Value::Members(left);
                }
                let mut list = interleave(left, &right);
                Rc::make_mut(&mut list).truncate(most);
                Value::Members(list)
            }
            (Fold::Last { most }, left, right) => {
                let (left, right) = (as_list(left), as_list(right));
                if right.len() >= most && left[left.len() - 1].order < right[0].order {
                    return Value::Members(right);
                }
                let mut list = interleave(left, &right);
                let excess = list.len().saturating_sub(most);
                Rc::make_mut(&mut list).drain(..excess);
                Value::Members(list)
            }
            // Two keys differ, or two sides have met.
            _ => Value::True,
        }
    }
}

fn as_list(value: Value) -> Rc<Members> {
    match value {
        Value::Members(members) => members,
        literal => Rc::new(smallvec![Member {
            order: literal.amount() as u64,
            values: SmallVec::new()
        }]),
    }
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
