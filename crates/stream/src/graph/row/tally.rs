//! Counting and marking the members of a run, in constant time.

use super::runs::Run;
use super::strip::{Strip, outward};
use super::{Index, Row};
use crate::graph::Graph;
use crate::graph::signal::{Member, Signal};

/// What one line keeps for the runs of one step.
pub struct Tally {
    step: Index,
    sums: Sums,
    /// For a member that has been marked, a later one before which all at that step have been.
    skips: Strip<Index>,
}

/// A sum just before each member, and one just after it, which is the next one's a step later. They wrap around.
pub(super) struct Sums(Strip<[u64; 2]>);

/// What a member adds to a count, unless that is still open.
pub(super) fn weight(member: &Member) -> Option<u64> {
    let carried = member.carried();
    carried.cell().is_none().then(|| carried.amount() as u64)
}

impl Sums {
    /// The weight of the run's first members, and the rest of the run, which has no sums yet.
    #[inline]
    pub(super) fn add_up(&self, run: Run) -> (u64, Run) {
        let Some([before, _]) = self.0.get(run.first) else {
            return (0, run);
        };
        let summed = match self.0.span().end - 1 {
            end if end >= run.last() => run.count,
            end => (end - run.first) / run.step + 1,
        };
        let [_, after] = self.0[run.nth(summed - 1)];
        let (first, count) = (run.nth(summed), run.count - summed);
        (
            after.wrapping_sub(*before),
            Run {
                first,
                count,
                ..run
            },
        )
    }
}

impl Tally {
    pub(super) fn new(step: Index, start: Index) -> Self {
        Self {
            step,
            sums: Sums(Strip::at(start)),
            skips: Strip::at(start),
        }
    }

    /// They reach over the row, or up to a member that is still open.
    pub(super) fn sums(&mut self, row: &Row) -> &Sums {
        let (members, Sums(sums)) = (row.members(), &mut self.sums);
        let [earlier, later] = outward(&sums.span(), &row.span)
            .map(|side| side.map_while(|index| Some((index, weight(&members[index])?))));
        for (index, weight) in earlier {
            let [after, _] = *sums.get(index + self.step).unwrap_or(&[0; 2]);
            sums.get_or_extend(index, || [after.wrapping_sub(weight), after]);
        }
        for (index, weight) in later {
            let [_, before] = *sums.get(index - self.step).unwrap_or(&[0; 2]);
            sums.get_or_extend(index, || [before, before.wrapping_add(weight)]);
        }
        &self.sums
    }

    /// Tells each member of the runs that it is picked, unless it has been told.
    pub(super) fn mark(&mut self, graph: &mut Graph, row: &Row, runs: impl Iterator<Item = Run>) {
        for index in outward(&self.skips.span(), &row.span).into_iter().flatten() {
            self.skips.get_or_extend(index, || index);
        }
        for run in runs {
            let mut index = self.first_unmarked(run.first);
            while index <= run.last() {
                graph.tell(&row.members()[index], &Signal::True);
                self.skips[index] = index + self.step;
                index = self.first_unmarked(index);
            }
        }
    }

    fn first_unmarked(&mut self, mut index: Index) -> Index {
        while let Some(&next) = self.skips.get(index).filter(|&&next| next != index) {
            let further = self.skips.get(next).copied().unwrap_or(next);
            self.skips[index] = further;
            index = further;
        }
        index
    }
}
