//! Sums. Floating-point addition is not associative, so addends are kept until their order is known:
//! as `WholeAddends` while it cannot matter, and otherwise as members.

use std::cmp::Ordering;
use std::rc::Rc;

use super::Graph;
use super::signal::{Member, Members, Signal};
use crate::sets::WholeAddends;
use crate::sets::sum::{self, Addend};

fn add_each(total: f64, members: &Members) -> f64 {
    members
        .iter()
        .fold(total, |total, member| total + member.addend())
}

impl Graph {
    pub(super) fn both_addends(&mut self, left: Signal, right: Signal) -> Signal {
        if let (Signal::Addends(left), Signal::Addends(right)) = (&left, &right)
            && let Some(both) = WholeAddends::both(left, right)
        {
            return Signal::Addends(both);
        }
        match [left, right].map(|addends| self.listed(addends)) {
            [left @ Signal::Members(_), right @ Signal::Members(_)] => self.every(left, right),
            [left, right] => self.unite_as_tries(&left, &right),
        }
    }

    /// Whole numbers as members, if that can be afforded.
    fn listed(&mut self, addends: Signal) -> Signal {
        match &addends {
            Signal::Addends(whole) if self.budget.affords(whole.len) => Signal::Members(Rc::new(
                whole.listed().into_iter().map(Member::from).collect(),
            )),
            _ => addends,
        }
    }

    /// An addition takes about a quarter of the time of moving a member.
    fn may_add_each(&mut self, members: &Members) -> bool {
        self.budget.affords(members.len().div_ceil(4))
    }

    /// The exact sums are worked out only where rounding could tip the balance.
    pub(super) fn compare_sums(&mut self, sides: [Signal; 2]) -> Option<Ordering> {
        let [(left, left_error), (right, right_error)] =
            [0, 1].map(|side| self.estimate(&sides[side]));
        let error = left_error + right_error;
        if error == 0.0 || (left - right).abs() > error {
            return left.partial_cmp(&right);
        }
        let [left, right] = sides.map(|addends| self.add_up(0.0, addends));
        left.partial_cmp(&right)
    }

    /// A sum, and how far it may be from the exact one.
    fn estimate(&mut self, addends: &Signal) -> (f64, f64) {
        match addends {
            Signal::Members(members) if self.may_add_each(members) => (add_each(0.0, members), 0.0),
            Signal::Members(_) | Signal::Trie(_) => self.trie(addends).map_or((0.0, 0.0), |trie| {
                sum::estimate(&trie, self.tuning.small_trie)
            }),
            whole => (self.add_up(0.0, whole.clone()), 0.0),
        }
    }

    /// The total, and then each addend in document order. A number is a total itself.
    pub(super) fn add_up(&mut self, total: f64, addends: Signal) -> f64 {
        if let Signal::Addends(whole) = &addends
            && let Some(sum) = whole.added_to(total)
        {
            return sum;
        }
        match self.listed(addends) {
            Signal::Nothing => total,
            Signal::Number(number) => total + number,
            Signal::Sequence(numbers) => numbers.iter().fold(total, |total, number| total + number),
            Signal::Members(members) if self.may_add_each(&members) => add_each(total, &members),
            addends => self
                .trie(&addends)
                .map_or(total, |trie| sum::add(total, &trie, self.tuning.small_trie)),
        }
    }
}
