//! The values that a join's register may hold, as one hash set for all the runs that differ only there.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashSet;

use super::Graph;
use super::shared::Trie;
use super::signal::Signal;

/// Counts the keys that all sets and indexes hold.
#[derive(Default)]
pub(super) struct Meter {
    held: Cell<u64>,
    peak: Cell<u64>,
}

impl Meter {
    pub(super) fn hold(&self, keys: usize) {
        self.held.set(self.held.get() + keys as u64);
        self.peak.set(self.peak.get().max(self.held.get()));
    }

    pub(super) fn free(&self, keys: usize) {
        self.held.set(self.held.get() - keys as u64);
    }

    pub(super) fn peak(&self) -> u64 {
        self.peak.get()
    }
}

/// One key of a trie, on the meter.
pub(super) struct HeldKey {
    pub(super) key: Rc<str>,
    meter: Rc<Meter>,
}

impl HeldKey {
    pub(super) fn new(key: &Rc<str>, meter: &Rc<Meter>) -> Self {
        meter.hold(1);
        Self {
            key: key.clone(),
            meter: meter.clone(),
        }
    }
}

impl Drop for HeldKey {
    fn drop(&mut self) {
        self.meter.free(1);
    }
}

pub(crate) struct KeySet {
    keys: HashSet<Rc<str>>,
    meter: Rc<Meter>,
}

impl KeySet {
    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    fn insert(&mut self, key: &Rc<str>) {
        self.meter.hold(self.keys.insert(key.clone()).into());
    }
}

impl Clone for KeySet {
    fn clone(&self) -> Self {
        self.meter.hold(self.keys.len());
        Self {
            keys: self.keys.clone(),
            meter: self.meter.clone(),
        }
    }
}

impl Drop for KeySet {
    fn drop(&mut self) {
        self.meter.free(self.keys.len());
    }
}

impl Signal {
    pub(super) fn keys(&self) -> impl Iterator<Item = &Rc<str>> {
        let (one, set) = match self {
            Self::Text(key) => (Some(key), None),
            Self::Keys(set) => (None, Some(&set.keys)),
            _ => (None, None),
        };
        let shared = self.as_trie().into_iter().flat_map(Trie::keys);
        one.into_iter()
            .chain(set.into_iter().flatten())
            .chain(shared)
    }
}

impl Graph {
    #[inline]
    pub(super) fn has_key(&self, set: &Signal, key: &str) -> bool {
        match set {
            Signal::Text(only) => **only == *key,
            Signal::Keys(set) => set.keys.contains(key),
            Signal::Trie(trie) => self.store.has_key(trie, key),
            _ => false,
        }
    }

    fn key_set(&self, keys: &Signal) -> KeySet {
        let mut set = KeySet {
            keys: HashSet::new(),
            meter: self.meter.clone(),
        };
        keys.keys().for_each(|key| set.insert(key));
        set
    }

    /// The smaller set goes into the larger.
    pub(super) fn unite(&mut self, left: Signal, right: Signal) -> Signal {
        let (larger, smaller) = if left.len() >= right.len() {
            (left, right)
        } else {
            (right, left)
        };
        if larger.as_trie().is_some() || !self.budget.affords_keys(smaller.len()) {
            return self.unite_shared(&larger, &smaller);
        }
        if !matches!(&larger, Signal::Keys(set) if Rc::strong_count(set) == 1) {
            if smaller.keys().all(|key| self.has_key(&larger, key)) {
                return larger;
            }
            if !self.budget.affords_keys(larger.len()) {
                return self.unite_shared(&larger, &smaller);
            }
        }
        let mut united = match larger {
            Signal::Keys(set) => set,
            one => Rc::new(self.key_set(&one)),
        };
        let set = Rc::make_mut(&mut united);
        smaller.keys().for_each(|key| set.insert(key));
        Signal::Keys(united)
    }

    pub(super) fn side(&self, keys: &Signal, second: bool) -> Signal {
        let mut sides = [self.key_set(keys), self.key_set(&Signal::Nothing)];
        if second {
            sides.reverse();
        }
        Signal::Sides(Rc::new(RefCell::new(sides)))
    }
}

/// Merges the smaller pair of sides into the larger, so that under nested anchors a key moves only
/// a logarithmic number of times. True if a key is on both sides.
pub(super) fn meet(left: Rc<RefCell<[KeySet; 2]>>, right: Rc<RefCell<[KeySet; 2]>>) -> Signal {
    let size = |sides: &RefCell<[KeySet; 2]>| {
        sides
            .borrow()
            .iter()
            .map(|set| set.keys.len())
            .sum::<usize>()
    };
    let (larger, smaller) = if size(&left) >= size(&right) {
        (left, right)
    } else {
        (right, left)
    };
    for (side, set) in smaller.borrow().iter().enumerate() {
        let mut sides = larger.borrow_mut();
        for key in &set.keys {
            if sides[1 - side].keys.contains(key) {
                return Signal::True;
            }
            sides[side].insert(key);
        }
    }
    Signal::Sides(larger)
}
