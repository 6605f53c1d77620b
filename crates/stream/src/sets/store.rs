//! Unions and intersections of tries, and the tries of plain sets, each worked out once.
//!
//! A result may contain its operands, so it cannot be among their notes. It is kept in a table instead,
//! until a sweep finds that an operand has gone.

use std::any::Any;
use std::cmp::Reverse;
use std::hash::Hash;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;

use super::keys::{KeyCounter, KeySet};
use super::trie::{Element, Interner, Node, Trie, TrieId};
use super::whole::WholeAddends;
use crate::tuning::Tuning;

/// So many entries take about as long to make as one read of the input.
const ENTRIES_A_READ: usize = 1 << 10;

/// Sweeping these tables sorts them, so it comes so many times less often than for others.
const SWEEP_RARITY: usize = 16;

pub(crate) struct Store<M: Element> {
    tuning: Tuning,
    counter: Rc<KeyCounter>,
    interner: Interner<M>,
    /// By the address of the plain set.
    converted: HashMap<*const (), Conversion<M>>,
    unions: Pairs<M, United<M>>,
    intersections: Pairs<M, bool>,
    /// The cost of the conversions, and that of all entries after the last sweep.
    converted_cost: usize,
    swept_cost: usize,
    /// The number of reads since the last operation.
    idle_reads: usize,
}

struct Conversion<M: Element> {
    /// Kept, so that it neither changes nor gives up its address.
    plain: Rc<dyn Any>,
    trie: Trie<M>,
    cost: usize,
}

/// An entry must not keep its own operand alive. Both span the same places, so neither is a part of
/// a new trie.
enum United<M: Element> {
    Operand(usize),
    New(Trie<M>),
}

struct Pairs<M: Element, T>(HashMap<[TrieId; 2], Pair<M, T>>);

struct Pair<M: Element, T> {
    operands: [Weak<Node<M>>; 2],
    height: u32,
    result: T,
}

impl<M: Element, T> Pairs<M, T> {
    fn get(&self, operands: [&Trie<M>; 2]) -> Option<&T> {
        self.0.get(&operands.map(Trie::id)).map(|pair| &pair.result)
    }

    fn insert(&mut self, operands: [&Trie<M>; 2], result: T) {
        let height = operands[0].height_with(operands[1]);
        let pair = Pair {
            operands: operands.map(Trie::downgrade),
            height,
            result,
        };
        self.0.insert(operands.map(Trie::id), pair);
    }

    /// An operand is held by the results of taller entries, and of older ones, so those go first.
    fn sweep(&mut self) {
        retain_in_order(
            &mut self.0,
            |ids, pair| (Reverse(pair.height), ids[0].max(ids[1])),
            |pair| {
                pair.operands
                    .iter()
                    .all(|operand| operand.strong_count() > 0)
            },
        );
    }
}

/// Drops each entry before it asks about the next.
fn retain_in_order<K: Copy + Hash + Ord, V, R: Ord>(
    table: &mut HashMap<K, V>,
    rank: impl Fn(&K, &V) -> R,
    keeps: impl Fn(&V) -> bool,
) {
    let ranked = table.iter().map(|(key, entry)| (rank(key, entry), *key));
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable();
    for (_, key) in ranked {
        if !keeps(&table[&key]) {
            table.remove(&key);
        }
    }
}

impl<M: Element + Clone> Store<M> {
    pub(crate) fn new(tuning: Tuning, counter: &Rc<KeyCounter>) -> Self {
        Self {
            tuning,
            counter: counter.clone(),
            interner: Interner::new(),
            converted: HashMap::new(),
            unions: Pairs(HashMap::new()),
            intersections: Pairs(HashMap::new()),
            converted_cost: 0,
            swept_cost: 0,
            idle_reads: 0,
        }
    }

    fn cost(&self) -> usize {
        self.converted_cost + self.unions.0.len() + self.intersections.0.len()
    }

    /// Comes before each operation.
    pub(crate) fn begin(&mut self) {
        self.idle_reads = 0;
        if self.cost() <= 2 * self.swept_cost + SWEEP_RARITY * self.tuning.sweep_gap {
            return;
        }
        retain_in_order(
            &mut self.converted,
            |_, conversion| Reverse(conversion.trie.len()),
            |conversion| Rc::strong_count(&conversion.plain) > 1,
        );
        self.converted_cost = self.converted.values().map(|entry| entry.cost).sum();
        self.unions.sweep();
        self.intersections.sweep();
        self.swept_cost = self.cost();
    }

    /// Notes a read. True once those without an operation would pay for making all the entries again.
    pub(crate) fn has_idled(&mut self) -> bool {
        self.idle_reads += 1;
        (1..=(self.idle_reads - 1) * ENTRIES_A_READ).contains(&self.cost())
    }

    /// False if there was nothing to forget.
    pub(crate) fn forget(&mut self) -> bool {
        let had_entries = self.cost() > 0;
        (self.converted, self.unions.0, self.intersections.0) = Default::default();
        (self.converted_cost, self.swept_cost) = (0, 0);
        had_entries
    }

    fn conversion<T>(&self, plain: &Rc<T>) -> Option<Trie<M>> {
        let conversion = self.converted.get(&Rc::as_ptr(plain).cast())?;
        Some(conversion.trie.clone())
    }

    fn add_conversion(&mut self, plain: Rc<dyn Any>, trie: Trie<M>, cost: usize) {
        self.converted_cost += cost;
        self.converted
            .insert(Rc::as_ptr(&plain).cast(), Conversion { plain, trie, cost });
    }

    fn convert<T: 'static>(
        &mut self,
        plain: &Rc<T>,
        leaves: impl FnOnce(&mut Self) -> Vec<Trie<M>>,
    ) -> Option<Trie<M>> {
        self.conversion(plain).or_else(|| {
            let leaves = leaves(self);
            let trie = self.interner.of_leaves(&leaves)?;
            if trie.len() > self.tuning.small_trie {
                self.add_conversion(plain.clone(), trie.clone(), trie.len());
            }
            Some(trie)
        })
    }

    pub(crate) fn of_key(&mut self, key: &Rc<str>) -> Trie<M> {
        self.interner.key(key, &self.counter)
    }

    pub(crate) fn of_keys(&mut self, set: &Rc<KeySet>) -> Option<Trie<M>> {
        self.convert(set, |store| {
            let mut leaves: Vec<_> = set.keys().iter().map(|key| store.of_key(key)).collect();
            leaves.sort_unstable_by_key(Trie::id);
            leaves
        })
    }

    pub(crate) fn of_members(&mut self, list: &Rc<impl AsRef<[M]> + 'static>) -> Option<Trie<M>> {
        match (**list).as_ref() {
            [only] => Some(self.interner.member(only.clone())),
            members => self.convert(list, |store| {
                members
                    .iter()
                    .map(|member| store.interner.member(member.clone()))
                    .collect()
            }),
        }
    }

    /// Each list on the way is remembered, since the next context's is made of them too.
    pub(crate) fn of_addends(&mut self, addends: &Rc<WholeAddends>) -> Option<Trie<M>>
    where
        M: From<(u64, f64)>,
    {
        let mut waiting = vec![addends];
        while let Some(next) = waiting.pop() {
            let trie = match next.halves() {
                _ if self.conversion(next).is_some() => continue,
                None => self.interner.member(next.listed()[0].into()),
                Some([left, right]) => match (self.conversion(left), self.conversion(right)) {
                    (Some(left), Some(right)) => self.union(Some(&left), Some(&right))?,
                    _ => {
                        waiting.extend([next, left, right]);
                        continue;
                    }
                },
            };
            self.add_conversion(next.clone(), trie, 1);
        }
        self.conversion(addends)
    }

    pub(crate) fn has_key(&self, trie: &Trie<M>, key: &str) -> bool {
        self.interner.has_key(trie, key)
    }

    /// It makes a new part only where neither operand's will do, and of two equal ones it keeps the older.
    pub(crate) fn union(
        &mut self,
        left: Option<&Trie<M>>,
        right: Option<&Trie<M>>,
    ) -> Option<Trie<M>> {
        let operands @ [older, newer] = match (left, right) {
            (Some(left), Some(right)) if left.id() < right.id() => [left, right],
            (Some(left), Some(right)) if left.id() > right.id() => [right, left],
            (None, only) | (only, _) => return only.cloned(),
        };
        let height = older.height_with(newer);
        if height == 0 {
            return Some(older.clone());
        }
        let trie = |united: &United<M>| match united {
            United::Operand(whole) => operands[*whole].clone(),
            United::New(trie) => trie.clone(),
        };
        let is_remembered = self.is_worth_remembering(operands);
        if is_remembered && let Some(known) = self.unions.get(operands) {
            return Some(trie(known));
        }
        let halves = operands.map(|trie| trie.split(height));
        let [low, high] = [0, 1].map(|half| self.union(halves[0][half], halves[1][half]));
        let len: usize = low.iter().chain(&high).map(Trie::len).sum();
        let united = match operands.iter().position(|trie| trie.len() == len) {
            Some(whole) => United::Operand(whole),
            None => United::New(self.interner.fork(low, high)?),
        };
        let result = trie(&united);
        if is_remembered {
            self.unions.insert(operands, united);
        }
        Some(result)
    }

    /// Whether they have a key in common.
    pub(crate) fn intersect(&mut self, left: Option<&Trie<M>>, right: Option<&Trie<M>>) -> bool {
        let (Some(left), Some(right)) = (left, right) else {
            return false;
        };
        if left.id() == right.id() {
            return true;
        }
        let (operands, height) = ([left, right], left.height_with(right));
        let is_remembered = self.is_worth_remembering(operands);
        if is_remembered && let Some(&known) = self.intersections.get(operands) {
            return known;
        }
        let (left, right) = (left.split(height), right.split(height));
        let found = (0..2).any(|half| self.intersect(left[half], right[half]));
        if is_remembered {
            self.intersections.insert(operands, found);
        }
        found
    }

    /// Only a pair that spans the same places has work to do in both halves.
    fn is_worth_remembering(&self, [left, right]: [&Trie<M>; 2]) -> bool {
        left.len().min(right.len()) > self.tuning.small_trie && left.spans_the_same(right)
    }
}
