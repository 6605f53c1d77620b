//! Sets of positions, as runs with equal steps.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Index;

/// Of positions or of indexes.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) first: Index,
    pub(super) step: Index,
    pub(super) count: Index,
}

impl Run {
    pub(super) fn nth(self, n: Index) -> Index {
        self.first + n * self.step
    }

    pub(super) fn last(self) -> Index {
        self.nth(self.count - 1)
    }

    pub(super) fn each(self) -> impl Iterator<Item = Index> {
        (0..self.count).map(move |n| self.nth(n))
    }

    pub(super) fn rising(self) -> Self {
        Self {
            first: self.first.min(self.last()),
            step: self.step.abs(),
            ..self
        }
    }

    /// Its elements at these positions. The first of them is no greater than its count.
    pub(super) fn at(self, positions: Self) -> Self {
        let count = match positions.last() <= self.count {
            true => positions.count,
            false => (self.count - positions.first) / positions.step + 1,
        };
        Self {
            first: self.nth(positions.first - 1),
            step: if count > 1 {
                self.step * positions.step
            } else {
                1
            },
            count,
        }
    }
}

/// In the order of their first positions.
#[derive(Clone, Default)]
pub(super) struct Runs {
    list: SmallVec<[Run; 2]>,
    /// By the position that would come next in it. Of runs without gaps, only the last can go on.
    with_gaps: HashMap<Index, usize>,
}

impl Runs {
    pub(super) fn list(&self) -> &[Run] {
        &self.list
    }

    /// It starts later than all before it, and has the same step.
    pub(super) fn add(&mut self, run: Run) {
        let continued = match run.step {
            1 => self.list.len().checked_sub(1),
            _ => self.with_gaps.remove(&run.first),
        };
        let continued = continued.filter(|&at| self.list[at].last() + run.step == run.first);
        match continued {
            Some(at) => self.list[at].count += run.count,
            None => self.list.push(run),
        }
        if run.step > 1 {
            let at = continued.unwrap_or(self.list.len() - 1);
            self.with_gaps.insert(run.last() + run.step, at);
        }
    }
}
