//! One table for all the contexts of a join whose far side lies along a transitive axis.
//!
//! A key's entry holds the extents of the nodes that gave it, but only those that no other makes
//! redundant: the earliest for `preceding`, the latest for `following`, the outermost for `ancestor`.
//! A context that finds no entry in its region waits under the key.
//!
//! Cost: a hash look-up and a binary search for each key. Sweeps are paid for by the additions between them.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::keys::KeyCounter;
use xq_xpath::automaton::Move;

/// Stands for the end of a node that is still open.
const OPEN: u64 = u64::MAX;

/// The question of a context that waits for a key.
pub(crate) trait Lookup {
    fn is_answered(&self) -> bool;
}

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
pub(crate) struct Region<L> {
    pub(crate) index: Rc<Index<L>>,
    pub(crate) context: Rc<Extent>,
    /// Unanswered while nodes of the region may yet enter keys.
    pub(crate) entering: Option<Rc<L>>,
}

/// The only nodes of an entry that can be the context's ancestor, or its first descendant.
fn neighbours<'a>(nodes: &'a [Rc<Extent>], context: &Extent) -> &'a [Rc<Extent>] {
    let after = nodes.partition_point(|node| node.start < context.start);
    &nodes[after.saturating_sub(1)..nodes.len().min(after + 2)]
}

pub(crate) struct Index<L> {
    sweep_gap: usize,
    direction: Move,
    tables: RefCell<Tables<L>>,
    counter: Rc<KeyCounter>,
}

struct Tables<L> {
    /// Each list is sorted by start.
    entries: HashMap<Rc<str>, SmallVec<[Rc<Extent>; 1]>>,
    /// Each list is sorted by start.
    waiters: HashMap<Rc<str>, SmallVec<[Waiter<L>; 1]>>,
    /// The regions that may still look up a key.
    regions: Vec<Weak<Region<L>>>,
    latest_context: u64,
    additions_until_sweep: usize,
}

type Waiter<L> = (Rc<Extent>, Weak<L>);

impl<L: Lookup> Index<L> {
    pub(crate) fn new(direction: Move, sweep_gap: usize, counter: &Rc<KeyCounter>) -> Self {
        let tables = Tables {
            entries: HashMap::new(),
            waiters: HashMap::new(),
            regions: Vec::new(),
            latest_context: 0,
            additions_until_sweep: sweep_gap,
        };
        Self {
            sweep_gap,
            direction,
            tables: RefCell::new(tables),
            counter: counter.clone(),
        }
    }

    pub(crate) fn region(
        self: &Rc<Self>,
        context: Rc<Extent>,
        entering: Option<Rc<L>>,
    ) -> Rc<Region<L>> {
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
        region
    }

    fn reaches(&self, context: &Extent, node: &Extent) -> bool {
        match self.direction {
            Move::Ancestor => node.contains(context),
            Move::Descendant => context.contains(node),
            Move::Preceding | Move::PrecedingSibling => node.precedes(context),
            _ => context.precedes(node),
        }
    }

    pub(crate) fn has(&self, context: &Extent, key: &str) -> bool {
        self.tables.borrow().entries.get(key).is_some_and(|nodes| {
            neighbours(nodes, context)
                .iter()
                .any(|node| self.reaches(context, node))
        })
    }

    pub(crate) fn wait(&self, context: &Rc<Extent>, key: &Rc<str>, lookup: &Rc<L>) {
        let mut tables = self.tables.borrow_mut();
        let waiters = tables.waiters.entry(key.clone()).or_default();
        let place = waiters.partition_point(|(other, _)| other.start <= context.start);
        waiters.insert(place, (context.clone(), Rc::downgrade(lookup)));
        self.count_addition(&mut tables);
    }

    /// Enters a node's key, and returns the look-ups that it answers.
    pub(crate) fn enter(&self, node: &Rc<Extent>, key: &Rc<str>) -> SmallVec<[Rc<L>; 2]> {
        let tables = &mut *self.tables.borrow_mut();
        let nodes = tables.entries.entry(key.clone()).or_insert_with(|| {
            self.counter.hold(1);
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

    fn count_addition(&self, tables: &mut Tables<L>) {
        tables.additions_until_sweep -= 1;
        if tables.additions_until_sweep == 0 {
            tables.additions_until_sweep = self.sweep_gap + self.sweep(tables);
        }
    }

    /// Drops what no context, present or future, can use. Returns the size of what is left.
    fn sweep(&self, tables: &mut Tables<L>) -> usize {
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
            self.counter.free(keys - tables.entries.len());
            tables.entries.shrink_to(2 * (left + self.sweep_gap));
        }
        tables.waiters.retain(|_, waiters| {
            waiters.retain(|(_, lookup)| is_undecided(lookup));
            left += waiters.len();
            !waiters.is_empty()
        });
        tables.waiters.shrink_to(2 * (left + self.sweep_gap));
        left
    }
}

fn is_undecided(lookup: &Weak<impl Lookup>) -> bool {
    lookup.upgrade().is_some_and(|lookup| !lookup.is_answered())
}

impl<L> Drop for Index<L> {
    fn drop(&mut self) {
        self.counter.free(self.tables.get_mut().entries.len());
    }
}
