//! The first k members after each context, or their count up to k, along an axis that looks ahead.
//!
//! A chain of gathers would pass each item to k contexts, or leave them all waiting until the axis ends.
//! Instead one gather takes all items in order. The contexts queue up among them, and each is answered k later.

use std::collections::VecDeque;
use std::rc::{Rc, Weak};

/// The contexts that read one gather. `R` is the cell of such a reader.
pub(super) struct Window<R> {
    width: u64,
    /// How much has come so far.
    taken: u64,
    /// Each with what had come before it.
    readers: VecDeque<(u64, Weak<R>)>,
    /// How many more stand behind an undecided item.
    queued: usize,
}

impl<R> Window<R> {
    pub(super) fn new(width: u64) -> Self {
        Self {
            width,
            taken: 0,
            readers: VecDeque::new(),
            queued: 0,
        }
    }

    /// A reader has joined the items.
    pub(super) fn expect(&mut self) {
        self.queued += 1;
    }

    /// Its turn has come.
    pub(super) fn admit(&mut self, reader: &Weak<R>) {
        if self.readers.len() == self.readers.capacity() {
            self.readers.retain(|(_, reader)| reader.strong_count() > 0);
            self.readers.reserve(self.readers.len());
        }
        self.readers.push_back((self.taken, reader.clone()));
        self.queued -= 1;
    }

    /// Notes that so much has come, and gives the readers that now have enough, each with how much it has.
    pub(super) fn take(&mut self, amount: u64) -> impl Iterator<Item = (Rc<R>, u64)> {
        self.taken += amount;
        let (width, taken) = (self.width, self.taken);
        std::iter::from_fn(move || {
            self.readers
                .pop_front_if(|(start, _)| taken - *start >= width)
        })
        .filter_map(move |(_, reader)| Some((reader.upgrade()?, width)))
    }

    pub(super) fn is_unread(&self) -> bool {
        self.readers.is_empty() && self.queued == 0
    }

    /// Those that are left, each with how much it has. The latest is the first, as in a chain.
    pub(super) fn unanswered(&self) -> impl Iterator<Item = (Rc<R>, u64)> {
        let readers = self.readers.iter().rev();
        readers.filter_map(|(start, reader)| Some((reader.upgrade()?, self.taken - start)))
    }
}
