//! Configurations without the stack below its top, and with names in place of values.
//!
//! A run on a frame sees only the values that it entered with, and those that it guesses. Two
//! different names are different values, with one exception: a guessed value may turn out to be one
//! that lies buried in the stack, out of sight. `frames` settles that when the cell comes up.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use crate::rule::{Place, StateId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// ⊥, or a value of the word.
    Constant,
    /// Was in sight when the frame began, and is also buried. It can be guessed even once it is
    /// out of sight.
    Buried,
    /// Was in sight when the frame began.
    Given,
    Guessed,
}

impl Name {
    const INDEX_BITS: u32 = 30;
    pub(super) const BOTTOM: Self = Self(0);
    /// In a place that is never tested. It equals no value.
    pub(super) const DEAD: Self = Self(u32::MAX);
    /// Unlike every name in sight.
    pub(super) const FRESH: Self = Self(u32::MAX - 1);

    pub(super) fn new(origin: Origin, index: usize) -> Self {
        Self((origin as u32) << Self::INDEX_BITS | index as u32)
    }

    /// `None` for `DEAD`.
    pub(super) fn origin(self) -> Option<Origin> {
        let origins = [
            Origin::Constant,
            Origin::Buried,
            Origin::Given,
            Origin::Guessed,
        ];
        (self != Self::DEAD).then_some(origins[(self.0 >> Self::INDEX_BITS) as usize])
    }

    pub(super) fn index(self) -> usize {
        (self.0 % (1 << Self::INDEX_BITS)) as usize
    }
}

/// Few enough to need no allocation, mostly.
pub(super) type Names = SmallVec<[Name; 16]>;

/// The index of a name in a list, to which it is added if it is new.
pub(super) fn index_in(names: &mut Names, name: Name) -> usize {
    names
        .iter()
        .position(|&known| known == name)
        .unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        })
}

/// What a frame knows of those below it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Depth {
    /// The number of `Buried` names.
    pub(super) buried: u16,
    pub(super) is_bottom: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Control {
    pub(super) state: StateId,
    /// The letters read, where they are counted.
    pub(super) position: u32,
    pub(super) depth: Depth,
}

/// The index of a place among a configuration's names: the top, then the registers.
pub(super) fn slot(place: Place) -> usize {
    match place {
        Place::Top => 0,
        Place::Register(register) => register.0 + 1,
    }
}

/// Numbers for heads that each have a list of names.
pub(super) struct Store<Head> {
    /// Each with the end of its names.
    heads: Vec<(Head, usize)>,
    names: Vec<Name>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl<Head: Copy + Eq + std::hash::Hash> Store<Head> {
    pub(super) fn new() -> Self {
        Self {
            heads: Vec::new(),
            names: Vec::new(),
            numbers: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    pub(super) fn get(&self, number: u32) -> (Head, &[Name]) {
        let start = number
            .checked_sub(1)
            .map_or(0, |before| self.heads[before as usize].1);
        let (head, end) = self.heads[number as usize];
        (head, &self.names[start..end])
    }

    /// Of all that it holds, in steps of the budget.
    pub(super) fn cost(&self) -> u64 {
        (4 * self.heads.len() + self.names.len() / 8) as u64
    }

    pub(super) fn number(&mut self, head: Head, names: &[Name]) -> u32 {
        let hash = self.hasher.hash_one((head, names));
        if let Some(&number) = self
            .numbers
            .find(hash, |&number| self.get(number) == (head, names))
        {
            return number;
        }
        self.names.extend_from_slice(names);
        self.heads.push((head, self.names.len()));
        let (number, mut numbers) = (
            self.heads.len() as u32 - 1,
            std::mem::take(&mut self.numbers),
        );
        numbers.insert_unique(hash, number, |&number| {
            self.hasher.hash_one(self.get(number))
        });
        self.numbers = numbers;
        number
    }
}
