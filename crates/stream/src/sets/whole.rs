//! Whole numbers whose sum is exact in any order. Joining two lists takes constant time, and so does
//! adding one up. The addends are still kept, in case a fraction joins them.

use std::rc::Rc;

/// While magnitudes stay below this, sums of whole numbers are exact in any order.
pub(super) const EXACT: f64 = (1_u64 << 53) as f64;

/// Infinite for a number that is not whole.
pub(super) fn magnitude(number: f64) -> f64 {
    if number.fract() == 0.0 {
        number.abs()
    } else {
        f64::INFINITY
    }
}

pub(crate) struct WholeAddends {
    total: f64,
    /// The sum of the absolute values.
    magnitude: f64,
    pub(crate) len: usize,
    /// Of a single addend.
    order: u64,
    halves: Option<[Rc<Self>; 2]>,
}

impl WholeAddends {
    pub(crate) fn one(order: u64, number: f64) -> Option<Rc<Self>> {
        let magnitude = magnitude(number);
        (magnitude < EXACT).then(|| {
            Rc::new(Self {
                total: number,
                magnitude,
                len: 1,
                order,
                halves: None,
            })
        })
    }

    pub(crate) fn both(left: &Rc<Self>, right: &Rc<Self>) -> Option<Rc<Self>> {
        let magnitude = left.magnitude + right.magnitude;
        (magnitude < EXACT).then(|| {
            Rc::new(Self {
                total: left.total + right.total,
                magnitude,
                len: left.len + right.len,
                order: 0,
                halves: Some([left.clone(), right.clone()]),
            })
        })
    }

    /// `None` if the order of the additions could matter.
    pub(crate) fn added_to(&self, total: f64) -> Option<f64> {
        (self.len == 1 || magnitude(total) + self.magnitude < EXACT).then_some(total + self.total)
    }

    pub(super) fn halves(&self) -> Option<&[Rc<Self>; 2]> {
        self.halves.as_ref()
    }

    /// Each addend after its order, in document order.
    pub(crate) fn listed(&self) -> Vec<(u64, f64)> {
        let (mut list, mut waiting) = (Vec::new(), vec![self]);
        while let Some(addends) = waiting.pop() {
            match addends.halves() {
                Some([left, right]) => waiting.extend([&**right, &**left]),
                None => list.push((addends.order, addends.total)),
            }
        }
        list.sort_by_key(|&(order, _)| order);
        list
    }
}

/// A list is as deep as the document is long, so it must not be dropped by recursion.
impl Drop for WholeAddends {
    fn drop(&mut self) {
        let mut orphans: Vec<_> = self.halves.take().into_iter().flatten().collect();
        while let Some(orphan) = orphans.pop() {
            let halves = Rc::into_inner(orphan).and_then(|mut orphan| orphan.halves.take());
            orphans.extend(halves.into_iter().flatten());
        }
    }
}
