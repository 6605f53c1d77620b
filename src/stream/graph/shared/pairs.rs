//! Unions and intersections of tries, and the tries of plain sets.
//!
//! A union may contain its operands, so it cannot be among their notes. It is kept in one table
//! instead, which is emptied from time to time.

use std::rc::Rc;

use hashbrown::HashMap;

use super::FEW;
use super::trie::{Id, Trie};
use crate::stream::graph::Graph;
use crate::stream::graph::addends::Addends;
use crate::stream::graph::value::Value;

const FEWEST_FORGOTTEN: usize = if cfg!(test) { 8 } else { 1 << 12 };

/// The table is emptied only when so many entries for each operation would pay for filling it again.
const ENTRIES_AN_OPERATION: usize = 32;

#[derive(Default)]
pub(in crate::stream::graph) struct Memo {
    /// By address. The plain set is kept, so that it neither changes nor gives up its address.
    converted: HashMap<*const (), (Value, Trie)>,
    unions: HashMap<[Id; 2], Trie>,
    meetings: HashMap<[Id; 2], bool>,
    entries: usize,
    operations: usize,
    /// The size of the largest operand.
    largest: usize,
    /// Whether there has been an operation since the last `Graph::rest`.
    is_busy: bool,
}

impl Memo {
    fn is_paid_for(&self) -> bool {
        self.entries <= self.operations * ENTRIES_AN_OPERATION
    }

    fn begin(&mut self, size: usize) {
        if self.entries > FEWEST_FORGOTTEN + self.largest && self.is_paid_for() {
            *self = Self::default();
        }
        self.operations += 1;
        self.largest = self.largest.max(size);
        self.is_busy = true;
    }

    fn conversion<T>(&self, plain: &Rc<T>) -> Option<Trie> {
        let entry = self.converted.get(&Rc::as_ptr(plain).cast());
        entry.map(|(_, trie)| trie.clone())
    }
}

impl Graph {
    /// Called between reads. Forgets results that are no longer in use.
    pub(in crate::stream) fn rest(&mut self) {
        let memo = &mut self.memo;
        if memo.entries > 0 && !std::mem::take(&mut memo.is_busy) {
            // A read takes as long as some operations.
            memo.operations += ENTRIES_AN_OPERATION;
            if memo.is_paid_for() {
                self.settle_for_good();
            }
        }
    }

    /// Delivers all news, also that which waits until the remembered tokens are let go.
    pub(in crate::stream) fn settle_for_good(&mut self) {
        self.settle();
        while self.memo.entries > 0 {
            self.memo = Memo::default();
            self.settle();
        }
    }

    /// Settled keys, members or addends as a trie; `None` if there are none.
    pub(super) fn trie(&mut self, set: &Value) -> Option<Trie> {
        self.memo.begin(set.len());
        let address = match set {
            Value::Trie(trie) => return Some(trie.clone()),
            Value::Addends(addends) => return self.trie_of_addends(addends),
            Value::Text(key) => return Some(self.store.key(key, &self.meter)),
            Value::Members(members) if members.len() == 1 => {
                return Some(self.store.member(members[0].clone()));
            }
            Value::Members(members) => Rc::as_ptr(members).cast(),
            Value::Keys(keys) => Rc::as_ptr(keys).cast(),
            _ => return None,
        };
        if let Some((_, trie)) = self.memo.converted.get(&address) {
            return Some(trie.clone());
        }
        let (store, meter) = (&mut self.store, &self.meter);
        let mut leaves: Vec<_> = set.keys().map(|key| store.key(key, meter)).collect();
        leaves.sort_unstable_by_key(Trie::id);
        leaves.extend(set.members().iter().map(|one| store.member(one.clone())));
        let trie = store.of_leaves(&leaves)?;
        if trie.len() > FEW {
            self.remember(address, set.clone(), &trie, trie.len());
        }
        Some(trie)
    }

    fn remember(&mut self, address: *const (), plain: Value, trie: &Trie, cost: usize) {
        self.memo.entries += cost;
        self.memo.converted.insert(address, (plain, trie.clone()));
    }

    /// Each list on the way is remembered, since the next context's is made of them too.
    fn trie_of_addends(&mut self, addends: &Rc<Addends>) -> Option<Trie> {
        let mut waiting = vec![addends];
        while let Some(next) = waiting.pop() {
            let known = |addends| self.memo.conversion(addends);
            let trie = match next.halves() {
                _ if known(next).is_some() => continue,
                None => self.store.member(next.as_member()),
                Some([left, right]) => match (known(left), known(right)) {
                    (Some(left), Some(right)) => self.union(Some(&left), Some(&right))?,
                    _ => {
                        waiting.extend([next, left, right]);
                        continue;
                    }
                },
            };
            let plain = Value::Addends(next.clone());
            self.remember(Rc::as_ptr(next).cast(), plain, &trie, 1);
        }
        self.memo.conversion(addends)
    }

    #[inline(never)]
    pub(in crate::stream::graph) fn unite_shared(&mut self, left: &Value, right: &Value) -> Value {
        let (left, right) = (self.trie(left), self.trie(right));
        self.union(left.as_ref(), right.as_ref())
            .map_or(Value::Nothing, Value::Trie)
    }

    /// It makes a new part only where neither operand's will do, and of two equal ones it keeps the older.
    fn union(&mut self, left: Option<&Trie>, right: Option<&Trie>) -> Option<Trie> {
        let (older, newer) = match (left, right) {
            (Some(left), Some(right)) if left.id() < right.id() => (left, right),
            (Some(left), Some(right)) if left.id() > right.id() => (right, left),
            (None, only) | (only, _) => return only.cloned(),
        };
        let (pair, height) = ([older.id(), newer.id()], older.height_with(newer));
        if height == 0 {
            return Some(older.clone());
        }
        let is_remembered = older.len().min(newer.len()) > FEW;
        if is_remembered && let Some(known) = self.memo.unions.get(&pair) {
            return Some(known.clone());
        }
        let halves = [older.split(height), newer.split(height)];
        let [low, high] = [0, 1].map(|half| self.union(halves[0][half], halves[1][half]));
        let len: usize = low.iter().chain(&high).map(Trie::len).sum();
        let united = match [older, newer].into_iter().find(|trie| trie.len() == len) {
            Some(whole) => whole.clone(),
            None => self.store.fork(low, high)?,
        };
        if is_remembered {
            self.memo.entries += 1;
            self.memo.unions.insert(pair, united.clone());
        }
        Some(united)
    }

    /// Whether two settled sets have a key in common.
    #[inline(never)]
    pub(in crate::stream::graph) fn meet_shared(&mut self, left: &Value, right: &Value) -> bool {
        let (left, right) = (self.trie(left), self.trie(right));
        self.meets(left.as_ref(), right.as_ref())
    }

    fn meets(&mut self, left: Option<&Trie>, right: Option<&Trie>) -> bool {
        let (Some(left), Some(right)) = (left, right) else {
            return false;
        };
        let (pair, height) = ([left.id(), right.id()], left.height_with(right));
        if pair[0] == pair[1] {
            return true;
        }
        let is_remembered = left.len().min(right.len()) > FEW;
        if is_remembered && let Some(&known) = self.memo.meetings.get(&pair) {
            return known;
        }
        let (left, right) = (left.split(height), right.split(height));
        let meets = (0..2).any(|half| self.meets(left[half], right[half]));
        if is_remembered {
            self.memo.entries += 1;
            self.memo.meetings.insert(pair, meets);
        }
        meets
    }
}
