//! Comparisons that wait for a running minimum or maximum to pass their own number.
//!
//! Each would be decided anyway when the extreme is final. This only decides it as soon as it is true.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::{Rc, Weak};

use super::cell::{Cell, Status};
use super::signal::Signal;
use super::{Event, Graph};
use xq_xpath::value::Relation;

/// The comparison that is the easiest to meet is on top.
#[derive(Default)]
pub(super) struct Thresholds(BinaryHeap<Threshold>);

struct Threshold {
    number: f64,
    relation: Relation,
    comparison: Weak<Cell>,
}

impl Threshold {
    fn ease(&self) -> f64 {
        if matches!(self.relation, Relation::Less | Relation::LessOrEqual) {
            -self.number
        } else {
            self.number
        }
    }
}

impl Ord for Threshold {
    fn cmp(&self, other: &Self) -> Ordering {
        self.ease().total_cmp(&other.ease())
    }
}

impl PartialOrd for Threshold {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Threshold {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Threshold {}

impl Thresholds {
    pub(super) fn pass(&mut self, extreme: &Signal, events: &mut VecDeque<Event>) {
        let Signal::Number(extreme) = extreme else {
            return;
        };
        while self
            .0
            .peek()
            .is_some_and(|top| top.relation.holds(&top.number, extreme))
        {
            let met = self.0.pop().and_then(|top| top.comparison.upgrade());
            events.extend(met.map(|watcher| Event {
                watcher,
                part: Signal::True,
                last: true,
            }));
        }
    }
}

impl Graph {
    /// Lets the gather decide `number relation gather` once it is true.
    pub(super) fn watch_extreme(
        &mut self,
        comparison: &Rc<Cell>,
        number: f64,
        relation: Relation,
        gather: &Cell,
    ) {
        let Status::Gather(gather) = &mut gather.inner.borrow_mut().status else {
            return;
        };
        let so_far = gather.so_far.clone();
        let thresholds = &mut gather.extras().thresholds;
        if thresholds.0.len() == thresholds.0.capacity() {
            thresholds
                .0
                .retain(|threshold| threshold.comparison.strong_count() > 0);
            thresholds.0.reserve(thresholds.0.len());
        }
        thresholds.0.push(Threshold {
            number,
            relation,
            comparison: Rc::downgrade(comparison),
        });
        thresholds.pass(&so_far, &mut self.events);
    }

    /// The successor takes the items from now on, and so it takes the comparisons that wait for them.
    pub(crate) fn succeed(&mut self, last: &Rc<Cell>, successor: Signal) {
        if let (Status::Gather(last), Signal::Cell(successor)) =
            (&mut last.inner.borrow_mut().status, &successor)
            && let Some(waiting) = last.thresholds()
            && let Status::Gather(successor) = &mut successor.inner.borrow_mut().status
        {
            successor.extras().thresholds.0.append(&mut waiting.0);
        }
        if let Status::Gather(last) = &mut last.inner.borrow_mut().status {
            last.is_link = true;
        }
        self.add(last, successor);
        self.seal(last);
    }
}
