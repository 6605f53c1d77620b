//! A list that grows at both ends, and whose items keep their indexes.

use std::collections::VecDeque;
use std::ops::{self, Range};

use super::Index;

pub(super) struct Strip<T> {
    start: Index,
    items: VecDeque<T>,
}

impl<T> Default for Strip<T> {
    fn default() -> Self {
        Self::at(0)
    }
}

impl<T> FromIterator<T> for Strip<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self {
            start: 0,
            items: items.into_iter().collect(),
        }
    }
}

impl<T> Strip<T> {
    pub(super) fn at(start: Index) -> Self {
        Self {
            start,
            items: VecDeque::new(),
        }
    }

    pub(super) fn span(&self) -> Range<Index> {
        self.start..self.start + self.items.len() as Index
    }

    pub(super) fn get(&self, index: Index) -> Option<&T> {
        self.items.get((index - self.start) as usize)
    }

    /// The index is within it, or next to one end.
    pub(super) fn get_or_extend(&mut self, index: Index, make: impl FnOnce() -> T) -> &T {
        if index < self.start {
            self.start -= 1;
            self.items.push_front(make());
        } else if index == self.span().end {
            self.items.push_back(make());
        }
        &self[index]
    }

    pub(super) fn within(&self, span: &Range<Index>) -> impl DoubleEndedIterator<Item = &T> {
        let [start, end] = [span.start, span.end].map(|index| (index - self.start) as usize);
        self.items.range(start..end)
    }
}

impl<T> ops::Index<Index> for Strip<T> {
    type Output = T;

    fn index(&self, index: Index) -> &T {
        &self.items[(index - self.start) as usize]
    }
}

impl<T> ops::IndexMut<Index> for Strip<T> {
    fn index_mut(&mut self, index: Index) -> &mut T {
        &mut self.items[(index - self.start) as usize]
    }
}

/// The indexes that `covered` lacks of `wanted`, each next to those before it.
pub(super) fn outward(
    covered: &Range<Index>,
    wanted: &Range<Index>,
) -> [impl Iterator<Item = Index> + use<>; 2] {
    let side = |first: Index, step: Index, count: Index| (0..count).map(move |n| first + step * n);
    [
        side(covered.start - 1, -1, covered.start - wanted.start),
        side(covered.end, 1, wanted.end - covered.end),
    ]
}
