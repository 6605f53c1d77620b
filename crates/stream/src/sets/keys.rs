//! The values that a join's register may hold, as one hash set for all the runs that differ only there.

use std::cell::Cell;
use std::rc::Rc;

use hashbrown::HashSet;

/// Counts the keys that all sets, tries and indexes hold.
#[derive(Default)]
pub(crate) struct KeyCounter {
    held: Cell<u64>,
    peak: Cell<u64>,
}

impl KeyCounter {
    pub(super) fn hold(&self, keys: usize) {
        self.held.set(self.held.get() + keys as u64);
        self.peak.set(self.peak.get().max(self.held.get()));
    }

    pub(super) fn free(&self, keys: usize) {
        self.held.set(self.held.get() - keys as u64);
    }

    pub(crate) fn peak(&self) -> u64 {
        self.peak.get()
    }
}

/// One key of a trie, counted.
pub(super) struct HeldKey {
    pub(super) key: Rc<str>,
    counter: Rc<KeyCounter>,
}

impl HeldKey {
    pub(super) fn new(key: &Rc<str>, counter: &Rc<KeyCounter>) -> Self {
        counter.hold(1);
        Self {
            key: key.clone(),
            counter: counter.clone(),
        }
    }
}

impl Drop for HeldKey {
    fn drop(&mut self) {
        self.counter.free(1);
    }
}

pub(crate) struct KeySet {
    keys: HashSet<Rc<str>>,
    counter: Rc<KeyCounter>,
}

impl KeySet {
    pub(crate) fn new(counter: &Rc<KeyCounter>) -> Self {
        Self {
            keys: HashSet::new(),
            counter: counter.clone(),
        }
    }

    #[inline]
    pub(crate) fn keys(&self) -> &HashSet<Rc<str>> {
        &self.keys
    }

    pub(crate) fn insert(&mut self, key: &Rc<str>) {
        self.counter.hold(self.keys.insert(key.clone()).into());
    }
}

impl Clone for KeySet {
    fn clone(&self) -> Self {
        self.counter.hold(self.keys.len());
        Self {
            keys: self.keys.clone(),
            counter: self.counter.clone(),
        }
    }
}

impl Drop for KeySet {
    fn drop(&mut self) {
        self.counter.free(self.keys.len());
    }
}
