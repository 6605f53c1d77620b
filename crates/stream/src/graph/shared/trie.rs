//! Sets of members or of keys as Patricia tries, which never change and so can share their parts.

use std::cell::{RefCell, RefMut};
use std::hash::Hash;
use std::ops::Range;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;

use super::Notes;
use crate::graph::keys::{HeldKey, Meter};
use crate::graph::signal::Member;

/// No two tries of a run have the same, and an older one has a smaller.
pub(super) type Id = u64;

/// Never empty. A member's place is its order, and a key's is the id of its one leaf.
#[derive(Clone)]
pub(crate) struct Trie(Rc<Node>);

/// Tells whether a trie is still in use, without keeping it so.
pub(super) struct Trace(Weak<Node>);

impl Trace {
    pub(super) fn is_alive(&self) -> bool {
        self.0.strong_count() > 0
    }
}

struct Node {
    id: Id,
    /// The place of the first element.
    first: u64,
    /// How many low bits of a place differ within it.
    height: u32,
    len: usize,
    content: Content,
    notes: RefCell<Option<Box<Notes>>>,
}

enum Content {
    Member(Box<Member>),
    Key(Box<HeldKey>),
    Halves([Trie; 2]),
}

impl Trie {
    pub(super) fn id(&self) -> Id {
        self.0.id
    }

    pub(super) fn trace(&self) -> Trace {
        Trace(Rc::downgrade(&self.0))
    }

    pub(in crate::graph) fn len(&self) -> usize {
        self.0.len
    }

    pub(super) fn notes(&self) -> RefMut<'_, Notes> {
        RefMut::map(self.0.notes.borrow_mut(), |notes| {
            &mut **notes.get_or_insert_default()
        })
    }

    pub(super) fn halves(&self) -> Option<&[Self; 2]> {
        match &self.0.content {
            Content::Halves(halves) => Some(halves),
            _ => None,
        }
    }

    pub(super) fn member(&self) -> Option<&Member> {
        match &self.0.content {
            Content::Member(member) => Some(member),
            _ => None,
        }
    }

    fn leaves(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let mut trie = waiting.pop()?;
            while let Some([low, high]) = trie.halves() {
                waiting.push(high);
                trie = low;
            }
            Some(trie)
        })
    }

    /// In document order.
    pub(in crate::graph) fn members(&self) -> impl Iterator<Item = &Member> {
        self.leaves().filter_map(Self::member)
    }

    pub(in crate::graph) fn keys(&self) -> impl Iterator<Item = &Rc<str>> {
        self.leaves().filter_map(|leaf| match &leaf.0.content {
            Content::Key(held) => Some(&held.key),
            _ => None,
        })
    }

    /// How many low bits of a place differ within the two together.
    pub(super) fn height_with(&self, other: &Self) -> u32 {
        let apart = u64::BITS - (self.0.first ^ other.0.first).leading_zeros();
        apart.max(self.0.height).max(other.0.height)
    }

    pub(super) fn spans_the_same(&self, other: &Self) -> bool {
        self.height_with(other) == self.0.height.min(other.0.height)
    }

    /// Its elements without and with the top one of so many bits, in which it fits.
    pub(super) fn split(&self, height: u32) -> [Option<&Self>; 2] {
        match self.halves() {
            Some([low, high]) if self.0.height == height => [Some(low), Some(high)],
            _ if self.0.first >> (height - 1) & 1 == 0 => [Some(self), None],
            _ => [None, Some(self)],
        }
    }
}

/// Makes tries. Those of the same leaves are one and the same: unions build on each other, so each copy
/// that missed the `Memo` would cause more.
#[derive(Default)]
pub(in crate::graph) struct Store {
    keys: HashMap<Rc<str>, Weak<Node>>,
    forks: HashMap<[Id; 2], Weak<Node>>,
    latest: Id,
}

/// Before the table would grow, drops the tries that have gone.
fn make_room<K: Eq + Hash>(table: &mut HashMap<K, Weak<Node>>) {
    if table.len() == table.capacity() {
        table.retain(|_, node| node.strong_count() > 0);
        table.reserve(table.len());
    }
}

impl Store {
    fn make(&mut self, first: u64, height: u32, len: usize, content: Content) -> Trie {
        self.latest += 1;
        Trie(Rc::new(Node {
            id: self.latest,
            first,
            height,
            len,
            content,
            notes: RefCell::default(),
        }))
    }

    pub(super) fn member(&mut self, member: Member) -> Trie {
        self.make(member.order, 0, 1, Content::Member(member.into()))
    }

    pub(super) fn key(&mut self, key: &Rc<str>, meter: &Rc<Meter>) -> Trie {
        if let Some(leaf) = self.keys.get(key).and_then(Weak::upgrade) {
            return Trie(leaf);
        }
        make_room(&mut self.keys);
        let content = Content::Key(HeldKey::new(key, meter).into());
        let leaf = self.make(self.latest + 1, 0, 1, content);
        self.keys.insert(key.clone(), Rc::downgrade(&leaf.0));
        leaf
    }

    /// The two lie in the two halves of one range of places.
    pub(super) fn fork(&mut self, low: Option<Trie>, high: Option<Trie>) -> Option<Trie> {
        let (low, high) = match (low, high) {
            (Some(low), Some(high)) => (low, high),
            (only, None) | (None, only) => return only,
        };
        let halves = [low.id(), high.id()];
        if let Some(known) = self.forks.get(&halves).and_then(Weak::upgrade) {
            return Some(Trie(known));
        }
        let fork = self.make(
            low.0.first,
            low.height_with(&high),
            low.len() + high.len(),
            Content::Halves([low, high]),
        );
        make_room(&mut self.forks);
        self.forks.insert(halves, Rc::downgrade(&fork.0));
        Some(fork)
    }

    /// The leaves are distinct and sorted.
    pub(super) fn of_leaves(&mut self, leaves: &[Trie]) -> Option<Trie> {
        let [first, .., last] = leaves else {
            return leaves.first().cloned();
        };
        let height = first.height_with(last);
        let middle = leaves.partition_point(|leaf| leaf.split(height)[0].is_some());
        let (low, high) = leaves.split_at(middle);
        let (low, high) = (self.of_leaves(low), self.of_leaves(high));
        self.fork(low, high)
    }

    /// Its elements at these indexes, which may reach beyond it.
    pub(super) fn stretch(&mut self, trie: &Trie, indexes: Range<usize>) -> Option<Trie> {
        if indexes.start >= indexes.end.min(trie.len()) {
            return None;
        }
        let is_whole = indexes.start == 0 && indexes.end >= trie.len();
        let Some([low, high]) = trie.halves().filter(|_| !is_whole) else {
            return Some(trie.clone());
        };
        let [start, end] = [indexes.start, indexes.end].map(|at| at.saturating_sub(low.len()));
        let (low, high) = (self.stretch(low, indexes), self.stretch(high, start..end));
        self.fork(low, high)
    }

    pub(in crate::graph) fn has_key(&self, mut trie: &Trie, key: &str) -> bool {
        let Some(sought) = self.keys.get(key).and_then(Weak::upgrade) else {
            return false;
        };
        while let Some(halves) = trie.halves() {
            trie = &halves[(sought.first >> (trie.0.height - 1) & 1) as usize];
        }
        trie.id() == sought.id
    }
}
