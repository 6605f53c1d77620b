//! Unions and intersections of tries, and the tries of plain sets.

use std::rc::Rc;

use super::FEW;
use super::memo::United;
use super::trie::Trie;
use crate::graph::Graph;
use crate::graph::addends::Addends;
use crate::graph::signal::Signal;

impl Graph {
    /// Settled keys, members or addends as a trie; `None` if there are none.
    pub(super) fn trie(&mut self, set: &Signal) -> Option<Trie> {
        self.memo.begin();
        match set {
            Signal::Trie(trie) => return Some(trie.clone()),
            Signal::Addends(addends) => return self.trie_of_addends(addends),
            Signal::Text(key) => return Some(self.store.key(key, &self.meter)),
            Signal::Members(members) if members.len() == 1 => {
                return Some(self.store.member(members[0].clone()));
            }
            _ if let Some(known) = self.memo.conversion(set) => return Some(known),
            _ => {}
        }
        let (store, meter) = (&mut self.store, &self.meter);
        let mut leaves: Vec<_> = set.keys().map(|key| store.key(key, meter)).collect();
        leaves.sort_unstable_by_key(Trie::id);
        leaves.extend(set.members().iter().map(|one| store.member(one.clone())));
        let trie = store.of_leaves(&leaves)?;
        if trie.len() > FEW {
            self.memo
                .add_conversion(set.clone(), trie.clone(), trie.len());
        }
        Some(trie)
    }

    /// Each list on the way is remembered, since the next context's is made of them too.
    fn trie_of_addends(&mut self, addends: &Rc<Addends>) -> Option<Trie> {
        let plain = |addends: &Rc<Addends>| Signal::Addends(addends.clone());
        let mut waiting = vec![addends];
        while let Some(next) = waiting.pop() {
            let known = |addends| self.memo.conversion(&plain(addends));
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
            self.memo.add_conversion(plain(next), trie, 1);
        }
        self.memo.conversion(&plain(addends))
    }

    #[inline(never)]
    pub(in crate::graph) fn unite_shared(&mut self, left: &Signal, right: &Signal) -> Signal {
        let (left, right) = (self.trie(left), self.trie(right));
        self.union(left.as_ref(), right.as_ref())
            .map_or(Signal::Nothing, Signal::Trie)
    }

    /// The first or the last members of both.
    #[inline(never)]
    pub(in crate::graph) fn at_most_shared(
        &mut self,
        most: usize,
        from_end: bool,
        left: &Signal,
        right: &Signal,
    ) -> Signal {
        let Signal::Trie(all) = self.unite_shared(left, right) else {
            return Signal::Nothing;
        };
        let excess = all.len().saturating_sub(most);
        let kept = if from_end {
            excess..all.len()
        } else {
            0..all.len() - excess
        };
        self.store
            .stretch(&all, kept)
            .map_or(Signal::Nothing, Signal::Trie)
    }

    /// It makes a new part only where neither operand's will do, and of two equal ones it keeps the older.
    pub(super) fn union(&mut self, left: Option<&Trie>, right: Option<&Trie>) -> Option<Trie> {
        let operands @ [older, newer] = match (left, right) {
            (Some(left), Some(right)) if left.id() < right.id() => [left, right],
            (Some(left), Some(right)) if left.id() > right.id() => [right, left],
            (None, only) | (only, _) => return only.cloned(),
        };
        let height = older.height_with(newer);
        if height == 0 {
            return Some(older.clone());
        }
        let is_remembered = is_worth_remembering(operands);
        let known = is_remembered.then(|| self.memo.unions.get(operands).cloned());
        let united = known.flatten().or_else(|| {
            let halves = operands.map(|trie| trie.split(height));
            let [low, high] = [0, 1].map(|half| self.union(halves[0][half], halves[1][half]));
            let len: usize = low.iter().chain(&high).map(Trie::len).sum();
            let united = match operands.iter().position(|trie| trie.len() == len) {
                Some(whole) => United::Operand(whole),
                None => United::New(self.store.fork(low, high)?),
            };
            if is_remembered {
                self.memo.unions.insert(operands, united.clone());
            }
            Some(united)
        });
        united.map(|united| match united {
            United::Operand(whole) => operands[whole].clone(),
            United::New(trie) => trie,
        })
    }

    /// Whether two settled sets have a key in common.
    #[inline(never)]
    pub(in crate::graph) fn meet_shared(&mut self, left: &Signal, right: &Signal) -> bool {
        let (left, right) = (self.trie(left), self.trie(right));
        self.meets(left.as_ref(), right.as_ref())
    }

    fn meets(&mut self, left: Option<&Trie>, right: Option<&Trie>) -> bool {
        let (Some(left), Some(right)) = (left, right) else {
            return false;
        };
        if left.id() == right.id() {
            return true;
        }
        let (operands, height) = ([left, right], left.height_with(right));
        let is_remembered = is_worth_remembering(operands);
        if is_remembered && let Some(&known) = self.memo.meetings.get(operands) {
            return known;
        }
        let (left, right) = (left.split(height), right.split(height));
        let meets = (0..2).any(|half| self.meets(left[half], right[half]));
        if is_remembered {
            self.memo.meetings.insert(operands, meets);
        }
        meets
    }
}

/// Only a pair that spans the same places has work to do in both halves.
fn is_worth_remembering([left, right]: [&Trie; 2]) -> bool {
    left.len().min(right.len()) > FEW && left.spans_the_same(right)
}
