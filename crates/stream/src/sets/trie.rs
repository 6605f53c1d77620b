//! Sets of members or of keys as Patricia tries, which never change and so can share their parts.
//!
//! Invariant: tries of the same leaves are one and the same. Unions build on each other, so each copy
//! that missed a remembered result would cause more.

use std::cell::{RefCell, RefMut};
use std::hash::Hash;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;

use super::keys::{HeldKey, KeyCounter};

/// A node of the document, with its values.
pub(crate) trait Element {
    /// What is remembered of a trie of such.
    type Notes: Default;

    fn order(&self) -> u64;
}

/// No two tries of a run have the same, and an older one has a smaller.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct TrieId(u64);

/// Never empty. A member's place is its order, and a key's is the id of its one leaf.
pub(crate) struct Trie<M: Element>(Rc<Node<M>>);

impl<M: Element> Clone for Trie<M> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

pub(super) struct Node<M: Element> {
    id: TrieId,
    /// The place of the first element.
    first: u64,
    /// How many low bits of a place differ within it.
    height: u32,
    len: usize,
    content: Content<M>,
    notes: RefCell<Option<Box<M::Notes>>>,
}

enum Content<M: Element> {
    Member(Box<M>),
    Key(Box<HeldKey>),
    Halves([Trie<M>; 2]),
}

impl<M: Element> Trie<M> {
    pub(super) fn id(&self) -> TrieId {
        self.0.id
    }

    pub(super) fn downgrade(&self) -> Weak<Node<M>> {
        Rc::downgrade(&self.0)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len
    }

    pub(super) fn notes(&self) -> RefMut<'_, M::Notes> {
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

    pub(super) fn member(&self) -> Option<&M> {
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
    pub(crate) fn members(&self) -> impl Iterator<Item = &M> {
        self.leaves().filter_map(Self::member)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &Rc<str>> {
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

/// Makes tries, and none twice.
pub(super) struct Interner<M: Element> {
    keys: HashMap<Rc<str>, Weak<Node<M>>>,
    forks: HashMap<[TrieId; 2], Weak<Node<M>>>,
    latest: TrieId,
}

/// Before the table would grow, drops the tries that have gone.
fn make_room<K: Eq + Hash, T>(table: &mut HashMap<K, Weak<T>>) {
    if table.len() == table.capacity() {
        table.retain(|_, node| node.strong_count() > 0);
        table.reserve(table.len());
    }
}

impl<M: Element> Interner<M> {
    pub(super) fn new() -> Self {
        Self {
            keys: HashMap::new(),
            forks: HashMap::new(),
            latest: TrieId::default(),
        }
    }

    fn make(&mut self, first: u64, height: u32, len: usize, content: Content<M>) -> Trie<M> {
        self.latest.0 += 1;
        Trie(Rc::new(Node {
            id: self.latest,
            first,
            height,
            len,
            content,
            notes: RefCell::default(),
        }))
    }

    pub(super) fn member(&mut self, member: M) -> Trie<M> {
        self.make(member.order(), 0, 1, Content::Member(member.into()))
    }

    pub(super) fn key(&mut self, key: &Rc<str>, counter: &Rc<KeyCounter>) -> Trie<M> {
        if let Some(leaf) = self.keys.get(key).and_then(Weak::upgrade) {
            return Trie(leaf);
        }
        make_room(&mut self.keys);
        let content = Content::Key(HeldKey::new(key, counter).into());
        let leaf = self.make(self.latest.0 + 1, 0, 1, content);
        self.keys.insert(key.clone(), leaf.downgrade());
        leaf
    }

    /// The two lie in the two halves of one range of places.
    pub(super) fn fork(&mut self, low: Option<Trie<M>>, high: Option<Trie<M>>) -> Option<Trie<M>> {
        let (low, high) = match (low, high) {
            (Some(low), Some(high)) => (low, high),
            (only, None) | (None, only) => return only,
        };
        let halves = [low.id(), high.id()];
        if let Some(known) = self.forks.get(&halves).and_then(Weak::upgrade) {
            return Some(Trie(known));
        }
        let (height, len) = (low.height_with(&high), low.len() + high.len());
        let fork = self.make(low.0.first, height, len, Content::Halves([low, high]));
        make_room(&mut self.forks);
        self.forks.insert(halves, fork.downgrade());
        Some(fork)
    }

    /// The leaves are distinct and sorted.
    pub(super) fn of_leaves(&mut self, leaves: &[Trie<M>]) -> Option<Trie<M>> {
        let [first, .., last] = leaves else {
            return leaves.first().cloned();
        };
        let height = first.height_with(last);
        let middle = leaves.partition_point(|leaf| leaf.split(height)[0].is_some());
        let (low, high) = leaves.split_at(middle);
        let (low, high) = (self.of_leaves(low), self.of_leaves(high));
        self.fork(low, high)
    }

    pub(super) fn has_key(&self, mut trie: &Trie<M>, key: &str) -> bool {
        let Some(sought) = self.keys.get(key).and_then(Weak::upgrade) else {
            return false;
        };
        while let Some(halves) = trie.halves() {
            trie = &halves[(sought.first >> (trie.0.height - 1) & 1) as usize];
        }
        trie.id() == sought.id
    }
}
