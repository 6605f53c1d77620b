//! Counting and marking the members of a run, in constant time.

use super::runs::Run;
use super::strip::{Strip, outward};
use super::{Index, Row};
use crate::stream::graph::Graph;
use crate::stream::graph::value::{Member, Value};

/// What one line keeps for the runs of one step.
pub(super) struct Tally {
    pub(super) step: Index,
    /// Each exceeds the one a step before it by its member's weight. They wrap around.
    sums: Strip<u64>,
    /// For a member that has been marked, a later one before which all at that step have been.
    skips: Strip<Index>,
}

/// What a member adds to a count, unless that is still open.
pub(super) fn weight(member: &Member) -> Option<u64> {
    let carried = member.carried();
    carried.cell().is_none().then(|| carried.amount() as u64)
}

impl Tally {
    pub(super) fn new(run: Run) -> Self {
        Self {
            step: run.step,
            sums: Strip::at(run.first),
            skips: Strip::at(run.first),
        }
    }

    /// The weight of the run's first members, and the rest of the run, from the first that is open.
    pub(super) fn add_up(&mut self, row: &Row, run: Run) -> (u64, Option<Run>) {
        let members = row.members();
        let [earlier, later] = outward(&self.sums.span(), &(run.first..run.last() + 1));
        for (side, step) in [(earlier, -self.step), (later, self.step)] {
            for index in side {
                let Some(own) = weight(&members[index]) else {
                    break;
                };
                let sum = match self.sums.get(index - step) {
                    None => 0,
                    Some(before) if step > 0 => before.wrapping_add(own),
                    Some(after) => after.wrapping_sub(weight(&members[index - step]).unwrap_or(0)),
                };
                self.sums.get_or_extend(index, || sum);
            }
        }
        let (Some(&start), Some(own)) = (self.sums.get(run.first), weight(&members[run.first]))
        else {
            return (0, Some(run));
        };
        let summed = run
            .count
            .min((self.sums.span().end - 1 - run.first) / run.step + 1);
        let rest = Run {
            first: run.nth(summed),
            count: run.count - summed,
            ..run
        };
        let total = self.sums[run.nth(summed - 1)].wrapping_sub(start) + own;
        (total, Some(rest).filter(|rest| rest.count > 0))
    }

    /// Tells each member of the run that it is picked, unless it has been told.
    pub(super) fn mark(&mut self, graph: &mut Graph, row: &Row, run: Run) {
        let sides = outward(&self.skips.span(), &(run.first..run.last() + 1));
        for index in sides.into_iter().flatten() {
            self.skips.get_or_extend(index, || index);
        }
        let mut index = self.first_unmarked(run.first);
        while index <= run.last() {
            graph.tell(&row.members()[index], &Value::True);
            self.skips[index] = index + self.step;
            index = self.first_unmarked(index);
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
