//! One table for all the contexts of a join whose far side lies along a transitive axis.
//!
//! A key's entry holds the extents of the nodes that gave it, but only those that no other makes
//! redundant: the earliest for `preceding`, the latest for `following`, the outermost for `ancestor`.
//! A context that finds no entry in its region waits under the key.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::cell::Cell;
use super::keys::Meter;
use super::signal::Signal;
use xq_xpath::automaton::Move;

/// Stands for the end of a node that is still open.
const OPEN: u64 = u64::MAX;

/// The fewest additions between two sweeps. Tests sweep often, since their documents are small.
const SWEEP_GAP: usize = if cfg!(test) { 2 } else { 256 };

/// The orders of a node and of the last node inside it.
pub(crate) struct Extent {
    start: u64,
    end: std::cell::Cell<u64>,
}

/// Of a node that has just opened.
impl From<u64> for Extent {
    fn from(start: u64) -> Self {
        Self {
            start,
            end: OPEN.into(),
        }
    }
}

impl Extent {
    pub(crate) fn open(start: u64) -> Signal {
        Signal::Extent(Rc::new(start.into()))
    }

    pub(crate) fn close(&self, end: u64) {
        self.end.set(end);
    }

    fn contains(&self, other: &Self) -> bool {
        self.start < other.start && other.start <= self.end.get()
    }

    fn precedes(&self, other: &Self) -> bool {
        self.end.get() < other.start
    }
}

/// The part of an index that one context's move reaches.
pub(crate) struct Region {
    pub(super) index: Rc<Index>,
    pub(super) context: Rc<Extent>,
    /// Undecided while nodes of the region may yet enter keys.
    pub(super) entering: Signal,
}

impl Region {
    /// The order that says which contexts have one of the keys in their region: all that start
    /// after it, or for a forward move, all that end before it.
    pub(super) fn bound(&self, keys: &Signal) -> Signal {
        let tables = self.index.tables.borrow();
        let nodes = keys.keys().filter_map(|key| tables.entries.get(key));
        let bound = match self.index.direction {
            Move::Ancestor => nodes
                .filter_map(|nodes| {
                    neighbours(nodes, &self.context)
                        .iter()
                        .find(|node| node.contains(&self.context))
                })
                .map(|node| node.start)
                .min(),
            Move::Preceding | Move::PrecedingSibling => {
                nodes.flatten().map(|node| node.end.get()).min()
            }
            _ => nodes.flatten().map(|node| node.start).max(),
        };
        bound.map_or(Signal::Nothing, |order| Signal::Number(order as f64))
    }
}

/// The only nodes of an entry that can be the context's ancestor, or its first descendant.
fn neighbours<'a>(nodes: &'a [Rc<Extent>], context: &Extent) -> &'a [Rc<Extent>] {
    let after = nodes.partition_point(|node| node.start < context.start);
    &nodes[after.saturating_sub(1)..nodes.len().min(after + 2)]
}

pub(crate) struct Index {
    direction: Move,
    tables: RefCell<Tables>,
    meter: Rc<Meter>,
}

#[derive(Default)]
struct Tables {
    /// Each list is sorted by start.
    entries: HashMap<Rc<str>, SmallVec<[Rc<Extent>; 1]>>,
    /// Each list is sorted by start.
    waiters: HashMap<Rc<str>, SmallVec<[Waiter; 1]>>,
    /// The regions that may still look up a key.
    regions: Vec<Weak<Region>>,
    latest_context: u64,
    additions_until_sweep: usize,
}

type Waiter = (Rc<Extent>, Weak<Cell>);

impl Index {
    pub(super) fn new(direction: Move, meter: &Rc<Meter>) -> Self {
        let tables = Tables {
            additions_until_sweep: SWEEP_GAP,
            ..Tables::default()
        };
        Self {
            direction,
            tables: RefCell::new(tables),
            meter: meter.clone(),
        }
    }

    pub(super) fn region(self: &Rc<Self>, context: Rc<Extent>, entering: Signal) -> Signal {
        let mut tables = self.tables.borrow_mut();
        tables.latest_context = tables.latest_context.max(context.start);
        let region = Rc::new(Region {
            index: self.clone(),
            context,
            entering,
        });
        tables.regions.pop_if(|last| last.strong_count() == 0);
        tables.regions.push(Rc::downgrade(&region));
        self.count_addition(&mut tables);
        Signal::Region(region)
    }

    fn reaches(&self, context: &Extent, node: &Extent) -> bool {
        match self.direction {
            Move::Ancestor => node.contains(context),
            Move::Descendant => context.contains(node),
            Move::Preceding | Move::PrecedingSibling => node.precedes(context),
            _ => context.precedes(node),
        }
    }

    pub(super) fn has(&self, context: &Extent, key: &str) -> bool {
        self.tables.borrow().entries.get(key).is_some_and(|nodes| {
            neighbours(nodes, context)
                .iter()
                .any(|node| self.reaches(context, node))
        })
    }

    pub(super) fn wait(&self, context: &Rc<Extent>, key: &Rc<str>, lookup: &Rc<Cell>) {
        let mut tables = self.tables.borrow_mut();
        let waiters = tables.waiters.entry(key.clone()).or_default();
        let place = waiters.partition_point(|(other, _)| other.start <= context.start);
        waiters.insert(place, (context.clone(), Rc::downgrade(lookup)));
        self.count_addition(&mut tables);
    }

    /// Enters a node's key, and returns the look-ups that it answers.
    pub(super) fn enter(&self, node: &Rc<Extent>, key: &Rc<str>) -> SmallVec<[Rc<Cell>; 2]> {
        let tables = &mut *self.tables.borrow_mut();
        let nodes = tables.entries.entry(key.clone()).or_insert_with(|| {
            self.meter.hold(1);
            SmallVec::new()
        });
        let mut answered = SmallVec::new();
        if !self.insert(nodes, node, tables.latest_context) {
            return answered;
        }
        if let Some(waiters) = tables.waiters.get_mut(key) {
            let looks_back = matches!(
                self.direction,
                Move::Ancestor | Move::Preceding | Move::PrecedingSibling
            );
            let first = if looks_back {
                waiters.partition_point(|(context, _)| context.start <= node.start)
            } else {
                0
            };
            let (hit, missed): (Vec<_>, Vec<_>) = waiters
                .drain(first..)
                .filter(|(_, lookup)| is_undecided(lookup))
                .partition(|(context, _)| self.reaches(context, node));
            waiters.extend(missed);
            answered.extend(hit.iter().filter_map(|(_, lookup)| lookup.upgrade()));
        }
        self.count_addition(tables);
        answered
    }

    /// False if another node already stands in every region in which this one does.
    fn insert(
        &self,
        nodes: &mut SmallVec<[Rc<Extent>; 1]>,
        node: &Rc<Extent>,
        latest_context: u64,
    ) -> bool {
        let place = nodes.partition_point(|other| other.start <= node.start);
        let before = place.checked_sub(1).map(|before| &nodes[before]);
        let (redundant, replaced) = match self.direction {
            Move::Ancestor => {
                let inside = nodes[place..]
                    .iter()
                    .take_while(|other| node.contains(other))
                    .count();
                (
                    before.is_some_and(|other| other.start == node.start || other.contains(node)),
                    place..place + inside,
                )
            }
            Move::Descendant => (
                before
                    .is_some_and(|other| other.start == node.start || other.start > latest_context),
                place..place,
            ),
            Move::Preceding | Move::PrecedingSibling => (
                nodes
                    .first()
                    .is_some_and(|other| !node.precedes(other) && !other.contains(node)),
                0..nodes.len(),
            ),
            _ => (
                nodes.first().is_some_and(|other| other.start >= node.start),
                0..nodes.len(),
            ),
        };
        if !redundant {
            nodes.drain(replaced.clone());
            nodes.insert(replaced.start, node.clone());
        }
        !redundant
    }

    fn count_addition(&self, tables: &mut Tables) {
        tables.additions_until_sweep -= 1;
        if tables.additions_until_sweep == 0 {
            tables.additions_until_sweep = SWEEP_GAP + self.sweep(tables);
        }
    }

    /// Drops what no context, present or future, can use. Returns the size of what is left.
    fn sweep(&self, tables: &mut Tables) -> usize {
        tables.regions.retain(|region| region.strong_count() > 0);
        let horizon = tables
            .regions
            .iter()
            .filter_map(Weak::upgrade)
            .map(|region| region.context.start)
            .min()
            .unwrap_or(OPEN);
        let mut left = tables.regions.len();
        if !matches!(self.direction, Move::Preceding | Move::PrecedingSibling) {
            let keys = tables.entries.len();
            tables.entries.retain(|_, nodes| {
                nodes.retain(|node| {
                    horizon
                        <= if self.direction == Move::Ancestor {
                            node.end.get()
                        } else {
                            node.start
                        }
                });
                left += nodes.len();
                !nodes.is_empty()
            });
            self.meter.free(keys - tables.entries.len());
            tables.entries.shrink_to(2 * (left + SWEEP_GAP));
        }
        tables.waiters.retain(|_, waiters| {
            waiters.retain(|(_, lookup)| is_undecided(lookup));
            left += waiters.len();
            !waiters.is_empty()
        });
        tables.waiters.shrink_to(2 * (left + SWEEP_GAP));
        left
    }
}

fn is_undecided(lookup: &Weak<Cell>) -> bool {
    lookup.upgrade().is_some_and(|lookup| !lookup.is_done())
}

impl Drop for Index {
    fn drop(&mut self) {
        self.meter.free(self.tables.get_mut().entries.len());
    }
}
