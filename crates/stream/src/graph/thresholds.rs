//! Comparisons that wait for a running minimum or maximum to pass their own number.
//!
//! Each would be decided anyway when the extreme is final. This only decides it as soon as it is true.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::{Rc, Weak};

use xq_xpath::value::Relation;

/// The comparison that is the easiest to meet is on top. `C` is its cell.
pub(super) struct Thresholds<C>(BinaryHeap<Threshold<C>>);

struct Threshold<C> {
    number: f64,
    relation: Relation,
    comparison: Weak<C>,
}

impl<C> Threshold<C> {
    fn ease(&self) -> f64 {
        if matches!(self.relation, Relation::Less | Relation::LessOrEqual) {
            -self.number
        } else {
            self.number
        }
    }
}

impl<C> Ord for Threshold<C> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.ease().total_cmp(&other.ease())
    }
}

impl<C> PartialOrd for Threshold<C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<C> PartialEq for Threshold<C> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<C> Eq for Threshold<C> {}

impl<C> Default for Thresholds<C> {
    fn default() -> Self {
        Self(BinaryHeap::new())
    }
}

impl<C> Thresholds<C> {
    /// The comparison is `number relation extreme`.
    pub(super) fn push(&mut self, comparison: &Rc<C>, number: f64, relation: Relation) {
        if self.0.len() == self.0.capacity() {
            self.0
                .retain(|threshold| threshold.comparison.strong_count() > 0);
            self.0.reserve(self.0.len());
        }
        self.0.push(Threshold {
            number,
            relation,
            comparison: Rc::downgrade(comparison),
        });
    }

    pub(super) fn append(&mut self, other: &mut Self) {
        self.0.append(&mut other.0);
    }

    /// Takes out the comparisons that are now true.
    pub(super) fn passed_by(&mut self, extreme: f64) -> impl Iterator<Item = Rc<C>> {
        std::iter::from_fn(move || {
            let top = self.0.peek()?;
            top.relation
                .holds(&top.number, &extreme)
                .then(|| self.0.pop())?
        })
        .filter_map(|met| met.comparison.upgrade())
    }
}
