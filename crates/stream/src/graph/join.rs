//! Looking up keys in sets and regions that may still grow.
//!
//! Cost: a hash look-up for each key of the smaller side. Past the budget, an intersection of tries.

use std::rc::{Rc, Weak};
use std::sync::{Arc, LazyLock};

use super::Graph;
use super::cell::{Cell, Status, Target};
use super::signal::Signal;
use crate::circuit::{Fold, Function};
use crate::sets::{Extent, Index};

static JOIN_LATER: LazyLock<Arc<Function>> = LazyLock::new(|| Arc::new(Function::JoinLater));

impl Graph {
    /// Whether some key is in the table.
    pub(super) fn join(&mut self, keys: Signal, table: Signal) -> Signal {
        if let (Signal::Text(key), Signal::Text(only)) = (&keys, &table) {
            return Signal::of(key == only);
        }
        let Signal::Cell(source) = keys else {
            let both_sets = matches!(table, Signal::Keys(_) | Signal::Text(_) | Signal::Trie(_));
            let (keys, table) = if both_sets && table.len() < keys.len() {
                (table, keys)
            } else {
                (keys, table)
            };
            match table {
                Signal::Nothing => return table,
                Signal::Region(_) => {}
                _ if self.budget.affords_keys(keys.len()) => {}
                Signal::Cell(_) => return self.call(&JOIN_LATER, &mut [keys, table]),
                _ => {
                    let (keys, table) = (self.trie(&keys), self.trie(&table));
                    return Signal::of(self.store.intersect(keys.as_ref(), table.as_ref()));
                }
            }
            let mut found = Signal::Nothing;
            for key in keys.keys() {
                let answer = self.look_up(&table, key);
                found = self.merge(Fold::Any, found, answer);
                if matches!(found, Signal::True) {
                    break;
                }
            }
            return found;
        };
        if table.is_nothing() {
            return table;
        }
        let found = Cell::open(Fold::Any, false);
        let feeder = self.feeder(
            source,
            Target::Lookup {
                table,
                found: Rc::downgrade(&found),
            },
        );
        self.add(&found, feeder);
        self.seal(&found);
        Signal::Cell(found)
    }

    /// Whether one key is in the table, if that is known by now.
    #[inline]
    pub(crate) fn finds(&self, table: &Signal, key: &str) -> Option<bool> {
        match table {
            Signal::Region(region) => finds_in_region(
                &region.index,
                &region.context,
                region.entering.is_none(),
                key,
            ),
            Signal::Cell(set) => match &set.inner.borrow().status {
                Status::Gather(gather) => self.has_key(&gather.so_far, key).then_some(true),
                _ => None,
            },
            settled => Some(self.has_key(settled, key)),
        }
    }

    /// The same for the region behind the node of this order, which need not be made for it.
    #[inline]
    pub(crate) fn finds_behind(
        index: &Signal,
        order: u64,
        entering: &Signal,
        key: &str,
    ) -> Option<bool> {
        match index {
            Signal::Index(index) => {
                finds_in_region(index, &order.into(), entering.is_nothing(), key)
            }
            _ => None,
        }
    }

    pub(super) fn enter(
        &mut self,
        index: Rc<Index<Cell>>,
        node: Rc<Extent>,
        keys: Signal,
    ) -> Signal {
        let target = Target::Index { index, node };
        if let Signal::Cell(source) = keys {
            return self.feeder(source, target);
        }
        self.feed(&target, &keys);
        Signal::Nothing
    }

    fn feeder(&mut self, source: Rc<Cell>, target: Target) -> Signal {
        let feeder = Cell::new(Status::Feeder {
            source: source.clone(),
            target,
        });
        self.subscribe(&feeder, &source, false);
        Signal::Cell(feeder)
    }

    pub(super) fn feed(&mut self, target: &Target, keys: &Signal) {
        match target {
            Target::Lookup { table, found } => {
                let Some(found) = found.upgrade().filter(|found| !found.is_done()) else {
                    return;
                };
                let answer = self.join(keys.clone(), table.current());
                self.add(&found, answer);
            }
            Target::Index { index, node } => {
                for lookup in keys.keys().flat_map(|key| index.enter(node, key)) {
                    self.decide(&lookup, Signal::True);
                }
            }
        }
    }

    fn look_up(&mut self, table: &Signal, key: &Rc<str>) -> Signal {
        match table {
            Signal::Region(region) if region.index.has(&region.context, key) => Signal::True,
            Signal::Region(region) => match region
                .entering
                .clone()
                .map_or(Signal::Nothing, Signal::Cell)
                .refreshed()
            {
                Signal::Nothing => Signal::Nothing,
                entering => {
                    let lookup = Cell::open(Fold::Any, false);
                    self.add(&lookup, entering);
                    self.seal(&lookup);
                    region.index.wait(&region.context, key, &lookup);
                    Signal::Cell(lookup)
                }
            },
            Signal::Cell(set) => self.look_up_in_gather(set, key).unwrap_or_else(|| {
                self.call(&JOIN_LATER, &mut [Signal::Text(key.clone()), table.clone()])
            }),
            settled => Signal::of(self.has_key(settled, key)),
        }
    }

    /// All who ask a growing set for one key share one cell, which the key's arrival decides.
    fn look_up_in_gather(&self, set: &Rc<Cell>, key: &Rc<str>) -> Option<Signal> {
        let Status::Gather(gather) = &mut set.inner.borrow_mut().status else {
            return None;
        };
        if !gather.tells_parts(&self.tuning) {
            return None;
        }
        if self.has_key(&gather.so_far, key) {
            return Some(Signal::True);
        }
        let lookups = &mut gather.extras().lookups;
        if let Some(lookup) = lookups.get(key).and_then(Weak::upgrade) {
            return Some(Signal::Cell(lookup));
        }
        if lookups.len() == lookups.capacity() {
            lookups.retain(|_, lookup| lookup.strong_count() > 0);
            lookups.reserve(lookups.len());
        }
        let lookup = Cell::new(Status::Lookup { set: set.clone() });
        lookups.insert(key.clone(), Rc::downgrade(&lookup));
        Some(Signal::Cell(lookup))
    }
}

#[inline]
fn finds_in_region(
    index: &Index<Cell>,
    context: &Extent,
    is_complete: bool,
    key: &str,
) -> Option<bool> {
    let is_found = index.has(context, key);
    (is_found || is_complete).then_some(is_found)
}
