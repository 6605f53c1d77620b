//! The run of the automaton: what cannot be decided yet, as a graph of cells.
//!
//! A cell owns the cells that it waits for, and they know it only weakly. So a cell is freed when it
//! is decided or when nobody asks for it any more, and with it all that was kept only for its sake.
//! Answers travel as events through one queue, first in, first out, so no chain of cells recurses.

mod addends;
mod backlog;
mod call;
mod cell;
mod chain;
mod fold;
mod gather;
mod index;
mod join;
mod keys;
mod partial;
mod repeats;
mod row;
mod select;
mod shared;
mod signal;
mod thresholds;
mod trend;
mod window;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

pub(super) use cell::Cell;
pub(super) use index::Extent;
pub(super) use partial::PartialFold;
pub(super) use shared::Budget;
pub(super) use signal::Signal;

use super::circuit::Fold;
use cell::{Role, Status};
use index::Index;
use keys::Meter;
use xq_xpath::automaton::Move;

pub(super) struct Graph {
    events: VecDeque<Event>,
    /// The cells of tokens that no list holds any more.
    abandoned: Rc<RefCell<Vec<Rc<Cell>>>>,
    meter: Rc<Meter>,
    pub(super) budget: Budget,
    store: shared::Store,
    memo: shared::Memo,
    accounts: shared::Accounts,
    backlog: backlog::Backlog,
    repeats: repeats::Repeats,
}

/// News for a cell from one that it waits for.
struct Event {
    watcher: Rc<Cell>,
    /// More of the source's value.
    part: Signal,
    /// Whether the source is now decided.
    last: bool,
}

/// Lets contexts tell a node that they picked it, for as long as one of them may.
pub(super) struct Token {
    marks: Rc<Cell>,
    fold: Fold,
    abandoned: Rc<RefCell<Vec<Rc<Cell>>>>,
}

impl Drop for Token {
    fn drop(&mut self) {
        self.abandoned.borrow_mut().push(self.marks.clone());
    }
}

impl Graph {
    pub(super) fn new(budget: Budget) -> Self {
        Self {
            events: VecDeque::new(),
            abandoned: Rc::default(),
            meter: Rc::default(),
            budget,
            store: Default::default(),
            memo: Default::default(),
            accounts: Default::default(),
            backlog: Default::default(),
            repeats: Default::default(),
        }
    }

    pub(super) fn new_token(&self, fold: Fold) -> Rc<Token> {
        Rc::new(Token {
            marks: Cell::open(fold, false),
            fold,
            abandoned: self.abandoned.clone(),
        })
    }

    pub(super) fn new_index(&self, direction: Move) -> Signal {
        Signal::Index(Rc::new(Index::new(direction, &self.meter)))
    }

    pub(super) fn peak_keys(&self) -> u64 {
        self.meter.peak()
    }

    /// Called between reads, for what is too dear to do at each letter.
    pub(super) fn rest(&mut self) {
        self.catch_up_if_due();
        self.forget_if_idle();
        self.repeats.sweep();
    }

    /// Delivers all news.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        if !self.events.is_empty() || !self.abandoned.borrow().is_empty() {
            self.deliver_all();
        }
    }

    #[inline(never)]
    fn deliver_all(&mut self) {
        loop {
            while let Some(event) = self.events.pop_front() {
                self.deliver(event);
            }
            let Some(marks) = self.abandoned.borrow_mut().pop() else {
                return;
            };
            self.seal(&marks);
        }
    }

    fn deliver(
        &mut self,
        Event {
            watcher,
            part,
            last,
        }: Event,
    ) {
        let inner = watcher.inner.borrow();
        match &inner.status {
            Status::Done(_) | Status::Awaited => {}
            Status::Gather(_) => {
                drop(inner);
                self.receive(&watcher, part, last);
            }
            Status::Call { .. } if part.is_nothing() => {
                drop(inner);
                self.retry(&watcher);
            }
            Status::Lookup { .. } | Status::Call { .. } => {
                drop(inner);
                self.decide(&watcher, part);
            }
            Status::Feeder { target, .. } => {
                self.feed(target, &part);
                drop(inner);
                if last {
                    self.decide(&watcher, Signal::Nothing);
                }
            }
        }
    }

    /// Gives the cell its settled value, unless it has one.
    pub(super) fn decide(&mut self, cell: &Cell, value: Signal) {
        let mut inner = cell.inner.borrow_mut();
        let told = match &mut inner.status {
            Status::Done(_) => return,
            Status::Gather(gather) => {
                self.end_lookups(gather, &value);
                gather.tells_parts()
            }
            _ => false,
        };
        for watcher in inner.watchers.drain(..) {
            let Some(target) = watcher.cell.upgrade() else {
                continue;
            };
            let part = match watcher.role {
                Role::Negation => Signal::of(value.is_nothing()),
                Role::Parts if !told => value.clone(),
                Role::Parts | Role::Whole => Signal::Nothing,
            };
            self.events.push_back(Event {
                watcher: target,
                part,
                last: true,
            });
        }
        let before = std::mem::replace(&mut inner.status, Status::Done(value));
        drop(inner);
        drop(before);
    }

    /// Makes `watcher` hear of the source's value, in parts if it comes in parts.
    fn subscribe(&mut self, watcher: &Rc<Cell>, source: &Cell, negated: bool) {
        let mut inner = source.inner.borrow_mut();
        if let Status::Gather(gather) = &inner.status
            && gather.tells_parts()
            && !gather.so_far.is_nothing()
        {
            self.events.push_back(Event {
                watcher: watcher.clone(),
                part: gather.so_far.clone(),
                last: false,
            });
        }
        inner.watch(watcher, if negated { Role::Negation } else { Role::Parts });
    }
}
