//! Maps and arrays. A changed copy of a map shares most of it, so a fold can build one in linear time.

use rpds::HashTrieMap;

use super::{Sequence, check_length, depth_around};
use crate::atomic::{Atomic, Failure, Key, Result};

/// Its entries keep the order in which their keys came.
#[derive(Clone, Debug)]
pub struct Map {
    entries: HashTrieMap<Key, Entry, archery::RcK, hashbrown::DefaultHashBuilder>,
    insertions: usize,
    pub(super) depth: u32,
}

#[derive(Clone, Debug)]
struct Entry {
    order: usize,
    key: Atomic,
    value: Sequence,
}

impl Default for Map {
    fn default() -> Self {
        Self {
            entries: HashTrieMap::new_with_hasher_and_ptr_kind(Default::default()),
            insertions: 0,
            depth: 1,
        }
    }
}

impl Map {
    pub fn len(&self) -> usize {
        self.entries.size()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        self.entries.get(&key.map_key()).map(|entry| &entry.value)
    }

    /// Adds an entry, or replaces the one that has this key.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Result<()> {
        self.depth = self.depth.max(depth_around([&value])?);
        self.insertions += 1;
        let hashed = key.map_key();
        let order = self
            .entries
            .get(&hashed)
            .map_or(self.insertions, |entry| entry.order);
        self.entries.insert_mut(hashed, Entry { order, key, value });
        Ok(())
    }

    pub fn remove(&mut self, key: &Atomic) {
        self.entries.remove_mut(&key.map_key());
    }

    pub fn entries(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let mut entries: Vec<_> = self.entries.values().collect();
        entries.sort_unstable_by_key(|entry| entry.order);
        entries.into_iter().map(|entry| (&entry.key, &entry.value))
    }
}

#[derive(Debug)]
pub struct Array {
    members: Vec<Sequence>,
    pub(super) depth: u32,
}

impl Array {
    pub fn new(members: Vec<Sequence>) -> Result<Self> {
        check_length(members.len())?;
        Ok(Self {
            depth: depth_around(&members)?,
            members,
        })
    }

    pub fn members(&self) -> &[Sequence] {
        &self.members
    }

    /// The index from 0 of a position from 1, which may be up to `beyond` places past the last member.
    pub fn index(&self, position: i64, beyond: usize) -> Result<usize> {
        let size = self.members.len();
        match usize::try_from(position) {
            Ok(place @ 1..) if place <= size + beyond => Ok(place - 1),
            _ => Err(Failure::new(
                "FOAY0001",
                format!("an array of size {size} has no position {position}"),
            )),
        }
    }

    pub fn member(&self, position: i64) -> Result<&Sequence> {
        Ok(&self.members[self.index(position, 0)?])
    }
}
