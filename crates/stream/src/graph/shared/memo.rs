//! The results of operations on two tries, and the tries of plain sets.
//!
//! A result may contain its operands, so it cannot be among their notes. It is kept in a table instead,
//! until a sweep finds that an operand has gone.

use std::cmp::Reverse;
use std::hash::Hash;
use std::rc::Rc;

use hashbrown::HashMap;

use super::trie::{Id, Trace, Trie};
use crate::graph::Graph;
use crate::graph::signal::Signal;

/// The fewest new entries between two sweeps.
const SWEEP_GAP: usize = if cfg!(test) { 8 } else { 1 << 12 };

/// So many entries take about as long to make as one read of the input.
const ENTRIES_A_READ: usize = 1 << 10;

#[derive(Default)]
pub(in crate::graph) struct Memo {
    /// By address. The plain set is kept, so that it neither changes nor gives up its address.
    converted: HashMap<*const (), Conversion>,
    pub(super) unions: Pairs<United>,
    pub(super) meetings: Pairs<bool>,
    /// The cost of the conversions, and that of all entries after the last sweep.
    converted_cost: usize,
    swept_cost: usize,
    /// The number of reads since the last operation.
    idle_reads: usize,
}

struct Conversion {
    plain: Signal,
    trie: Trie,
    cost: usize,
}

/// An entry must not keep its own operand alive. Both span the same places, so neither is a part of
/// a new trie.
#[derive(Clone)]
pub(super) enum United {
    Operand(usize),
    New(Trie),
}

pub(super) struct Pairs<T>(HashMap<[Id; 2], ([Trace; 2], u32, T)>);

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T> Pairs<T> {
    pub(super) fn get(&self, operands: [&Trie; 2]) -> Option<&T> {
        let entry = self.0.get(&operands.map(Trie::id));
        entry.map(|(.., result)| result)
    }

    pub(super) fn insert(&mut self, operands: [&Trie; 2], result: T) {
        let height = operands[0].height_with(operands[1]);
        let entry = (operands.map(Trie::trace), height, result);
        self.0.insert(operands.map(Trie::id), entry);
    }

    /// An operand is held by the results of taller entries, and of older ones, so those go first.
    fn sweep(&mut self) {
        retain_in_order(
            &mut self.0,
            |ids, &(_, height, _)| (Reverse(height), ids[0].max(ids[1])),
            |(operands, ..)| operands.iter().all(Trace::is_alive),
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

/// The address of a plain set, and how many hold it.
fn whereabouts(set: &Signal) -> Option<(*const (), usize)> {
    fn of<T>(plain: &Rc<T>) -> Option<(*const (), usize)> {
        Some((Rc::as_ptr(plain).cast(), Rc::strong_count(plain)))
    }
    match set {
        Signal::Members(members) => of(members),
        Signal::Keys(keys) => of(keys),
        Signal::Addends(addends) => of(addends),
        _ => None,
    }
}

impl Memo {
    fn cost(&self) -> usize {
        self.converted_cost + self.unions.0.len() + self.meetings.0.len()
    }

    /// Comes before each operation.
    pub(super) fn begin(&mut self) {
        self.idle_reads = 0;
        if self.cost() > 2 * self.swept_cost + SWEEP_GAP {
            self.sweep();
        }
    }

    fn sweep(&mut self) {
        retain_in_order(
            &mut self.converted,
            |_, conversion| Reverse(conversion.trie.len()),
            |conversion| whereabouts(&conversion.plain).is_some_and(|(_, holders)| holders > 1),
        );
        self.converted_cost = self.converted.values().map(|entry| entry.cost).sum();
        self.unions.sweep();
        self.meetings.sweep();
        self.swept_cost = self.cost();
    }

    pub(super) fn conversion(&self, plain: &Signal) -> Option<Trie> {
        let conversion = self.converted.get(&whereabouts(plain)?.0)?;
        Some(conversion.trie.clone())
    }

    pub(super) fn add_conversion(&mut self, plain: Signal, trie: Trie, cost: usize) {
        if let Some((address, _)) = whereabouts(&plain) {
            self.converted_cost += cost;
            let conversion = Conversion { plain, trie, cost };
            self.converted.insert(address, conversion);
        }
    }
}

impl Graph {
    /// Forgets all, once the reads without an operation would pay for making it again.
    pub(in crate::graph) fn forget_if_idle(&mut self) {
        if (1..=self.memo.idle_reads * ENTRIES_A_READ).contains(&self.memo.cost()) {
            self.settle_for_good();
        }
        self.memo.idle_reads += 1;
    }

    /// Delivers all news, also that which waits until the remembered tokens are let go.
    pub(crate) fn settle_for_good(&mut self) {
        self.settle();
        while self.memo.cost() > 0 {
            self.memo = Memo::default();
            self.settle();
        }
    }
}
