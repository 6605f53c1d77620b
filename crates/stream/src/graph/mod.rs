//! The run of the automaton: what cannot be decided yet, as a graph of cells.
//!
//! A cell owns the cells that it waits for, and they know it only weakly. So a cell is freed when it
//! is decided or when nobody asks for it any more, and with it all that was kept only for its sake.
//! Answers travel as events through one queue, first in, first out, so no chain of cells recurses.
//!
//! The data is in `signal`, `cell` and `pending`, which refer to each other as a graph's nodes and edges
//! must. `thresholds` and `window` are queues of waiting cells. Every other file is one kind of
//! operation of `Graph`. Cost: a constant for each cell and each event, and what `sets` takes.

mod call;
mod cell;
mod chain;
mod fold;
mod gather;
mod join;
mod partial;
mod pending;
mod repeats;
mod select;
mod signal;
mod sums;
mod thresholds;
mod window;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use xq_xpath::automaton::Move;

pub(super) use cell::Cell;
pub(super) use partial::PartialFold;
pub(super) use signal::Signal;

use crate::circuit::{Circuit, Fold};
use crate::sets::{Budget, Index, KeyCounter, Store};
use crate::tuning::Tuning;
use cell::{Interest, Status, Token};
use repeats::Repeats;
use signal::Member;

pub(super) struct Graph {
    tuning: Tuning,
    events: VecDeque<Event>,
    /// The cells of tokens that no list holds any more.
    abandoned: Rc<RefCell<Vec<Rc<Cell>>>>,
    counter: Rc<KeyCounter>,
    pub(super) budget: Budget,
    store: Store<Member>,
    repeats: Repeats,
}

/// News for a cell from one that it waits for.
struct Event {
    watcher: Rc<Cell>,
    /// More of the source's value.
    part: Signal,
    /// Whether the source is now decided.
    last: bool,
}

impl Event {
    #[inline]
    fn last(watcher: Rc<Cell>, part: Signal) -> Self {
        Self {
            watcher,
            part,
            last: true,
        }
    }
}

impl Graph {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let (tuning, counter) = (circuit.tuning, Rc::default());
        Self {
            tuning,
            events: VecDeque::new(),
            abandoned: Rc::default(),
            budget: Budget::new(tuning, circuit.gathers.len()),
            store: Store::new(tuning, &counter),
            repeats: Repeats::new(tuning.long_string),
            counter,
        }
    }

    pub(super) fn new_token(&self, fold: Fold) -> Rc<Token> {
        Rc::new(Token {
            marks: Cell::open(fold, false),
            abandoned: self.abandoned.clone(),
        })
    }

    pub(super) fn new_index(&self, direction: Move) -> Signal {
        Signal::Index(Rc::new(Index::new(
            direction,
            self.tuning.sweep_gap,
            &self.counter,
        )))
    }

    pub(super) fn peak_keys(&self) -> u64 {
        self.counter.peak()
    }

    /// Called between reads, for what is too dear to do at each letter.
    pub(super) fn rest(&mut self) {
        if self.store.has_idled() {
            self.settle_for_good();
        }
        self.repeats.sweep();
    }

    /// Delivers all news, also that which waits until the tokens in remembered tries are let go.
    pub(super) fn settle_for_good(&mut self) {
        self.settle();
        while self.store.forget() {
            self.settle();
        }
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
                gather.tells_parts(&self.tuning)
            }
            _ => false,
        };
        for watcher in inner.watchers.drain(..) {
            let Some(target) = watcher.cell.upgrade() else {
                continue;
            };
            let part = match watcher.interest {
                Interest::Negation => Signal::of(value.is_nothing()),
                Interest::Parts if !told => value.clone(),
                Interest::Parts | Interest::Whole => Signal::Nothing,
            };
            self.events.push_back(Event::last(target, part));
        }
        let before = std::mem::replace(&mut inner.status, Status::Done(value));
        drop(inner);
        drop(before);
    }

    /// Makes `watcher` hear of the source's value, in parts if it comes in parts.
    fn subscribe(&mut self, watcher: &Rc<Cell>, source: &Cell, negated: bool) {
        let mut inner = source.inner.borrow_mut();
        if let Status::Gather(gather) = &inner.status
            && gather.tells_parts(&self.tuning)
            && !gather.so_far.is_nothing()
        {
            self.events.push_back(Event {
                watcher: watcher.clone(),
                part: gather.so_far.clone(),
                last: false,
            });
        }
        inner.watch(
            watcher,
            if negated {
                Interest::Negation
            } else {
                Interest::Parts
            },
        );
    }
}
