//! The folds, on signals that are settled. Each takes time for the smaller of its two operands, or
//! pays the budget for more; what it cannot pay for goes to tries.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::Graph;
use super::signal::{Member, Members, Signal};
use crate::circuit::Fold;
use crate::sets::{KeySet, Trie};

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
            (Fold::Addends, left, right) => self.both_addends(left, right),
            (Fold::Distinct { most }, enough, _) | (Fold::Distinct { most }, _, enough)
                if enough.len() >= most =>
            {
                enough
            }
            (Fold::EVERY | Fold::Distinct { .. }, left, right) => self.every(left, right),
            (Fold::First { most, .. }, left, right) => at_most(most, false, left, right),
            (Fold::Last { most }, left, right) => at_most(most, true, left, right),
            // Two keys differ.
            _ => Signal::True,
        }
    }

    #[inline]
    pub(super) fn has_key(&self, set: &Signal, key: &str) -> bool {
        match set {
            Signal::Text(only) => **only == *key,
            Signal::Keys(set) => set.keys().contains(key),
            Signal::Trie(trie) => self.store.has_key(trie, key),
            _ => false,
        }
    }

    /// The smaller set of keys goes into the larger.
    fn unite(&mut self, left: Signal, right: Signal) -> Signal {
        let (larger, smaller) = if left.len() >= right.len() {
            (left, right)
        } else {
            (right, left)
        };
        if larger.as_trie().is_some() || !self.budget.affords_keys(smaller.len()) {
            return self.unite_as_tries(&larger, &smaller);
        }
        if !matches!(&larger, Signal::Keys(set) if Rc::strong_count(set) == 1) {
            if smaller.keys().all(|key| self.has_key(&larger, key)) {
                return larger;
            }
            if !self.budget.affords_keys(larger.len()) {
                return self.unite_as_tries(&larger, &smaller);
            }
        }
        let (mut united, one) = match larger {
            Signal::Keys(set) => (set, Signal::Nothing),
            one => (Rc::new(KeySet::new(&self.counter)), one),
        };
        let set = Rc::make_mut(&mut united);
        one.keys()
            .chain(smaller.keys())
            .for_each(|key| set.insert(key));
        Signal::Keys(united)
    }

    /// Settled keys, members or addends as a trie; `None` if there are none.
    pub(super) fn trie(&mut self, set: &Signal) -> Option<Trie<Member>> {
        self.store.begin();
        match set {
            Signal::Trie(trie) => Some(trie.clone()),
            Signal::Text(key) => Some(self.store.of_key(key)),
            Signal::Keys(keys) => self.store.of_keys(keys),
            Signal::Members(members) => self.store.of_members(members),
            Signal::Addends(addends) => self.store.of_addends(addends),
            _ => None,
        }
    }

    #[inline(never)]
    pub(super) fn unite_as_tries(&mut self, left: &Signal, right: &Signal) -> Signal {
        let (left, right) = (self.trie(left), self.trie(right));
        let united = self.store.union(left.as_ref(), right.as_ref());
        united.map_or(Signal::Nothing, Signal::Trie)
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
            (left, right) => self.unite_as_tries(&left, &right),
        }
    }
}

/// The first or the last members of both.
fn at_most(most: usize, from_end: bool, left: Signal, right: Signal) -> Signal {
    let (left, right) = (as_list(left), as_list(right));
    if left[left.len() - 1].order < right[0].order {
        match from_end {
            false if left.len() >= most => return Signal::Members(left),
            true if right.len() >= most => return Signal::Members(right),
            _ => {}
        }
    }
    let mut list = interleave(left, &right);
    let (members, excess) = (list.len(), list.len().saturating_sub(most));
    match from_end {
        true => drop(Rc::make_mut(&mut list).drain(..excess)),
        false => Rc::make_mut(&mut list).truncate(members - excess),
    }
    Signal::Members(list)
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
