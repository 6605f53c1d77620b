//! Sums. Floating-point addition is not associative, so addends are kept until their order is known.

use std::cmp::Ordering;
use std::rc::Rc;

use smallvec::smallvec;

use super::Graph;
use super::fold::LONGEST_BOUNDED_LIST;
use super::signal::{Member, Members, Signal};

/// While magnitudes stay below this, sums of whole numbers are exact in any order.
pub(super) const EXACT: f64 = (1_u64 << 53) as f64;

/// Whole numbers whose sum is exact. Joining two lists takes constant time, and so does adding one up.
/// Any other addends are members.
pub(crate) struct Addends {
    total: f64,
    /// The sum of the absolute values.
    magnitude: f64,
    pub(super) len: usize,
    /// Of a single addend.
    order: u64,
    halves: Option<[Rc<Self>; 2]>,
}

/// Infinite for a number that is not whole.
pub(super) fn magnitude(number: f64) -> f64 {
    if number.fract() == 0.0 {
        number.abs()
    } else {
        f64::INFINITY
    }
}

impl Addends {
    pub(super) fn one(order: u64, number: f64) -> Signal {
        let one = Self {
            total: number,
            magnitude: magnitude(number),
            len: 1,
            order,
            halves: None,
        };
        if one.magnitude < EXACT {
            Signal::Addends(Rc::new(one))
        } else {
            Signal::Members(Rc::new(smallvec![one.as_member()]))
        }
    }

    pub(super) fn halves(&self) -> Option<&[Rc<Self>; 2]> {
        self.halves.as_ref()
    }

    /// For a list of one.
    pub(super) fn as_member(&self) -> Member {
        Member {
            order: self.order,
            values: smallvec![Signal::Number(self.total)],
        }
    }

    fn as_members(&self) -> Signal {
        let (mut members, mut waiting) = (Members::new(), vec![self]);
        while let Some(addends) = waiting.pop() {
            match addends.halves() {
                Some([left, right]) => waiting.extend([&**right, &**left]),
                None => members.push(addends.as_member()),
            }
        }
        members.sort_by_key(|member| member.order);
        Signal::Members(Rc::new(members))
    }
}

/// A list is as deep as the document is long, so it must not be dropped by recursion.
impl Drop for Addends {
    fn drop(&mut self) {
        let mut orphans: Vec<_> = self.halves.take().into_iter().flatten().collect();
        while let Some(orphan) = orphans.pop() {
            let halves = Rc::into_inner(orphan).and_then(|mut orphan| orphan.halves.take());
            orphans.extend(halves.into_iter().flatten());
        }
    }
}

impl Signal {
    /// Appends them in document order.
    pub(super) fn list_addends(&self, numbers: &mut Vec<f64>) {
        match self {
            Self::Number(number) => numbers.push(*number),
            Self::Sequence(sequence) => numbers.extend_from_slice(sequence),
            Self::Addends(whole) => whole.as_members().list_addends(numbers),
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
}

fn add_each(total: f64, members: &Members) -> f64 {
    members
        .iter()
        .fold(total, |total, member| total + member.addend())
}

impl Graph {
    pub(super) fn both_addends(&mut self, left: Signal, right: Signal) -> Signal {
        match (left, right) {
            (Signal::Addends(left), Signal::Addends(right))
                if left.magnitude + right.magnitude < EXACT =>
            {
                Signal::Addends(Rc::new(Addends {
                    total: left.total + right.total,
                    magnitude: left.magnitude + right.magnitude,
                    len: left.len + right.len,
                    order: 0,
                    halves: Some([left, right]),
                }))
            }
            (left, right) => match [left, right].map(|addends| self.listed(addends)) {
                [left @ Signal::Members(_), right @ Signal::Members(_)] => self.every(left, right),
                [left, right] => self.unite_shared(&left, &right),
            },
        }
    }

    /// Whole numbers as members, if that can be afforded.
    fn listed(&mut self, addends: Signal) -> Signal {
        match &addends {
            Signal::Addends(whole) if self.budget.affords(whole.len) => whole.as_members(),
            _ => addends,
        }
    }

    fn may_add_each(&mut self, members: &Members) -> bool {
        members.len() <= LONGEST_BOUNDED_LIST || self.budget.affords(members.len())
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
            Signal::Members(_) | Signal::Trie(_) => self.estimate_shared(addends),
            whole => (self.add_up(0.0, whole.clone()), 0.0),
        }
    }

    /// The total, and then each addend in document order. A number is a total itself.
    pub(super) fn add_up(&mut self, total: f64, addends: Signal) -> f64 {
        if let Signal::Addends(whole) = &addends
            && (whole.len == 1 || magnitude(total) + whole.magnitude < EXACT)
        {
            return total + whole.total;
        }
        match self.listed(addends) {
            Signal::Nothing => total,
            Signal::Number(number) => total + number,
            Signal::Sequence(numbers) => numbers.iter().fold(total, |total, number| total + number),
            Signal::Members(members) if self.may_add_each(&members) => add_each(total, &members),
            addends => self.add_shared(total, &addends),
        }
    }
}
