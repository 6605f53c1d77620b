//! The positions that pass a filter which asks for nothing else. Each is tried once.
//!
//! Any step gives the right runs, and the answers' own period gives the fewest. So whenever the runs have
//! doubled, the table looks for that period in the latest answers.

use std::rc::Rc;

use super::Index;
use super::runs::{Run, Runs};

/// So many runs are no reason to look for another step.
const FEW: usize = if cfg!(test) { 1 } else { 8 };

pub(super) struct Table {
    /// From the first position on.
    answers: Vec<bool>,
    runs: Rc<Runs>,
    step: usize,
    /// How many runs there were when the step was chosen.
    runs_at_choice: usize,
}

impl Table {
    pub(super) fn new() -> Self {
        Self {
            answers: Vec::new(),
            runs: Rc::default(),
            step: 1,
            runs_at_choice: 0,
        }
    }

    /// They reach at least to the last position.
    pub(super) fn runs(&mut self, last: usize, mut passes: impl FnMut(usize) -> bool) -> Rc<Runs> {
        for position in self.answers.len() + 1..=last {
            let answer = passes(position);
            self.answers.push(answer);
            if answer {
                Rc::make_mut(&mut self.runs).add(one(position, self.step));
            }
        }
        if self.runs.list().len() > 2 * self.runs_at_choice + FEW {
            self.choose_step();
        }
        self.runs.clone()
    }

    fn choose_step(&mut self) {
        // The first of the new runs may still belong to an earlier pattern.
        let middle = self.runs_at_choice.midpoint(self.runs.list().len());
        let since = self.runs.list()[middle].first as usize;
        let latest = shortest_period(&self.answers[since - 1..]);
        let steps = [self.step, 1, latest, latest.saturating_mul(self.step)];
        let best = steps.into_iter().min_by_key(|&step| self.count_runs(step));
        if let Some(step) = best.filter(|&step| step != self.step) {
            let mut runs = Runs::default();
            let passed = (1..).zip(&self.answers).filter(|&(_, &answer)| answer);
            passed.for_each(|(position, _)| runs.add(one(position, step)));
            (self.runs, self.step) = (runs.into(), step);
        }
        self.runs_at_choice = self.runs.list().len();
    }

    fn count_runs(&self, step: usize) -> usize {
        let begins = |&at: &usize| self.answers[at] && (at < step || !self.answers[at - step]);
        (0..self.answers.len()).filter(begins).count()
    }
}

fn one(position: usize, step: usize) -> Run {
    Run {
        first: position as Index,
        step: step as Index,
        count: 1,
    }
}

/// By the longest border of each prefix, as Knuth, Morris and Pratt find it. There is at least one answer.
fn shortest_period(answers: &[bool]) -> usize {
    let (mut borders, mut border) = (vec![0], 0);
    for &answer in &answers[1..] {
        while border > 0 && answers[border] != answer {
            border = borders[border - 1];
        }
        border += usize::from(answers[border] == answer);
        borders.push(border);
    }
    answers.len() - border
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_that_repeats_has_few_runs_however_late_it_begins() {
        let filters: [fn(usize) -> bool; 5] = [
            |at| at % 5 < 2,
            |at| at * at % 7 == 2,
            |at| at % 500 != 0,
            |at| at > 3000 && at % 3 == 0,
            |at| if at < 2000 { at % 2 == 0 } else { at % 3 == 0 },
        ];
        for (number, passes) in filters.into_iter().enumerate() {
            let mut table = Table::new();
            let most = (1..=8000).map(|last| table.runs(last, passes).list().len());
            let most = most.max().unwrap();
            assert!(most < 60, "filter {number} had {most} runs");
            let runs = table.runs(8000, passes);
            let mut found: Vec<_> = runs.list().iter().flat_map(|run| run.each()).collect();
            found.sort_unstable();
            let wanted = (1..=8000).filter(|&at| passes(at as usize));
            assert!(found.into_iter().eq(wanted), "filter {number}");
        }
    }
}
