//! Joins whose sets were too dear to pass on key by key.
//!
//! Each would be decided anyway when its sets are final, but that may be at the document's end. So from
//! time to time the sets are passed on whole, and the joins that have become true are decided.

use std::rc::{Rc, Weak};

use hashbrown::HashSet;

use super::cell::{Cell, Status};
use super::join::Target;
use super::signal::Signal;
use super::{Event, Graph};
use crate::circuit::{Fold, Function};

/// The nodes that must be read between two rounds, for each cell that the last one left waiting.
const NODES_A_CELL: u64 = if cfg!(test) { 0 } else { 4 };

#[derive(Default)]
pub(super) struct Backlog {
    /// The gathers that withhold keys, and the calls that wait for a whole set.
    cells: Vec<Weak<Cell>>,
    /// The number of nodes at which the next round is due.
    due: u64,
}

fn waiting(cell: &Weak<Cell>) -> Option<Rc<Cell>> {
    cell.upgrade().filter(|cell| !cell.is_done())
}

impl Backlog {
    pub(super) fn add(&mut self, cell: &Rc<Cell>) {
        if self.cells.len() == self.cells.capacity() {
            // The caller may have borrowed any of them.
            self.cells.retain(|cell| cell.strong_count() > 0);
            self.cells.reserve(self.cells.len());
        }
        self.cells.push(Rc::downgrade(cell));
    }

    /// Its cells and all that their keys reach, each before those that it gives keys to.
    fn in_order(&self) -> Vec<Weak<Cell>> {
        let (mut seen, mut finished) = (HashSet::new(), Vec::new());
        let mut work: Vec<_> = self
            .cells
            .iter()
            .map(|cell| (cell.clone(), false))
            .collect();
        while let Some((next, is_finished)) = work.pop() {
            if is_finished {
                finished.push(next);
            } else if let Some(cell) = waiting(&next).filter(|_| seen.insert(next.as_ptr())) {
                work.push((next, true));
                let inner = cell.inner.borrow();
                if matches!(&inner.status, Status::Gather(gather) if gather.fold == Fold::Keys) {
                    let watchers = inner.watchers.iter();
                    work.extend(watchers.map(|watcher| (watcher.cell.clone(), false)));
                }
            }
        }
        finished.reverse();
        finished
    }
}

/// The keys that are sure to be in a set.
fn keys_so_far(set: &Signal) -> Signal {
    match set.current() {
        Signal::Cell(cell) => match &cell.inner.borrow().status {
            Status::Gather(gather) => gather.so_far.clone(),
            _ => Signal::Nothing,
        },
        Signal::Region(_) => Signal::Nothing,
        settled => settled,
    }
}

impl Graph {
    pub(super) fn catch_up_if_due(&mut self) {
        if !self.backlog.cells.is_empty() && self.budget.nodes() >= self.backlog.due {
            self.catch_up();
        }
    }

    pub(crate) fn catch_up(&mut self) {
        let cells = self.backlog.in_order();
        for cell in cells.iter().filter_map(waiting) {
            self.pass_on_withheld(&cell);
            self.settle();
        }
        for cell in cells.iter().filter_map(waiting) {
            self.decide_if_met(&cell);
        }
        self.settle();
        self.backlog.cells.retain(|cell| waiting(cell).is_some());
        let left = cells.iter().filter_map(waiting).count() as u64;
        self.backlog.due = self.budget.nodes() + NODES_A_CELL * left;
    }

    fn pass_on_withheld(&mut self, cell: &Cell) {
        let inner = cell.inner.borrow();
        let Status::Gather(gather) = &inner.status else {
            return;
        };
        if !gather.withholds || gather.so_far.is_nothing() {
            return;
        }
        for (key, lookup) in gather.lookups() {
            if let Some(watcher) = waiting(lookup).filter(|_| self.has_key(&gather.so_far, key)) {
                self.events.push_back(Event {
                    watcher,
                    part: Signal::True,
                    last: true,
                });
            }
        }
        let watchers = inner.watchers.iter();
        let gathers = watchers
            .filter_map(|watcher| watcher.cell.upgrade())
            .filter(|watcher| matches!(watcher.inner.borrow().status, Status::Gather(_)));
        self.events.extend(gathers.map(|watcher| Event {
            watcher,
            part: gather.so_far.clone(),
            last: false,
        }));
    }

    fn decide_if_met(&mut self, cell: &Rc<Cell>) {
        let (answer, sides) = match &cell.inner.borrow().status {
            Status::Call {
                function,
                arguments,
            } if **function == Function::JoinLater => (
                Some(cell.clone()),
                [&arguments[0], &arguments[1]].map(keys_so_far),
            ),
            Status::Feeder {
                source,
                target: Target::Lookup { table, found },
            } => (
                waiting(found),
                [&Signal::Cell(source.clone()), table].map(keys_so_far),
            ),
            _ => return,
        };
        let [keys, table] = sides;
        if let Some(answer) = answer
            && !self.join(keys, table).is_nothing()
        {
            self.decide(&answer, Signal::True);
        }
    }
}
