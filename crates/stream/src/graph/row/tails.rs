//! Any fold of the runs that end where those of earlier contexts did. Only their new members are folded.

use hashbrown::HashMap;

use super::runs::Run;
use super::{Index, Row};
use crate::circuit::Fold;
use crate::graph::Graph;
use crate::graph::signal::Signal;

/// Tails that no context comes back to are dropped when there are so many for each that could be in use.
const SLACK: usize = 4;

/// By a run's last index and its step: how many members have been folded, and the result.
#[derive(Default)]
pub(super) struct Tails(HashMap<[Index; 2], (Index, Signal)>);

impl Tails {
    /// How many members of the run are still to be folded.
    pub(super) fn lacks(&self, run: Run) -> usize {
        let known = self.0.get(&[run.last(), run.step]);
        let folded = known.map(|&(count, _)| count);
        (run.count - folded.filter(|&count| count <= run.count).unwrap_or(0)) as usize
    }

    /// `runs` is the number that the context has.
    pub(super) fn fold(
        &mut self,
        graph: &mut Graph,
        fold: Fold,
        row: &Row,
        (run, runs): (Run, usize),
    ) -> Signal {
        let (key, lacking, members) = ([run.last(), run.step], self.lacks(run), row.members());
        let known = self.0.remove(&key).filter(|&(count, _)| count <= run.count);
        let known = known.map_or(Signal::Nothing, |(_, folded)| folded);
        let count = lacking as Index;
        let new = Run { count, ..run }.rising().each();
        let new = graph.fold_members(fold, new.map(|index| &members[index]));
        let all = graph.merge(fold, known, new);
        if self.0.len() > SLACK * (runs + run.step.unsigned_abs()) {
            self.0.clear();
        }
        self.0.insert(key, (run.count, all.clone()));
        all
    }
}
