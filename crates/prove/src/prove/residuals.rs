//! The search for a witness of a question with residuals, by generate and test.
//!
//! The automaton gives a document with the nodes that the residuals read, `Candidates` gives those
//! nodes values, and the evaluator decides. Nothing found here is a proof.

use hashbrown::HashSet;
use xq_pushdown::{Budget, Exhausted};

use super::Witness;
use super::cases::{CaseOutcome, explore};
use super::operands::with_operands;
use super::question::{Question, Rejection};
use super::search::{STEPS_OF_A_NODE, Search};
use crate::unfold::{Alphabet, Goals, Precision, Unfolding, Wildcards};
use crate::witness::{Candidates, Draft, Repairs, SplitMix, assign, resolve, write};

/// How many choices of operands are made, and how many sets of values each document gets.
const CHOICES: u64 = 8;
const VARIANTS: usize = 240;
/// How many changes of its nodes a document gets, and how many sets of values each of those.
const REPAIRS: usize = 24;
const VARIANTS_OF_A_REPAIR: usize = 6;

impl Search<'_> {
    pub(super) fn try_candidates(&mut self, wildcards: Wildcards, steps: u64) -> Option<Witness> {
        let (first, second) = self.question.parts();
        let candidates = Candidates::new([first].into_iter().chain(second));
        let (mut asked, mut budget) = (HashSet::new(), Budget::new(steps.min(self.budget.left())));
        for seed in 0..CHOICES {
            let mut random = SplitMix::new(seed);
            let guided = with_operands(first, &mut |choices| match seed {
                0 => 0,
                1 => 1 % choices,
                2 => choices - 1,
                _ => random.below(choices),
            });
            let guided = if second.is_some() && guided.result() != first.result() {
                first
            } else {
                &guided
            };
            let question = second.map_or(Question::Holds(guided), |second| {
                Question::Escapes(guided, second)
            });
            let state = question.compile(&mut self.automaton);
            // The same question gets another run.
            let run = if asked.insert(guided.canonical()) {
                0
            } else {
                seed
            };
            let goals = Goals::new(&mut self.automaton, state, Precision::Coarse);
            let alphabet = Alphabet::new(self.grammar, &goals, wildcards);
            let found = budget.lend(steps / 3, |budget| {
                let mut unfolding = Unfolding::new(&alphabet, &goals, budget)?;
                let CaseOutcome::Accepts(Some(mut draft)) =
                    explore(&mut unfolding, run, true, budget)?
                else {
                    return Ok(None);
                };
                assign(&mut draft, &goals, run);
                resolve(&mut draft, &goals, seed as usize);
                self.vary(&draft, &goals, &candidates, seed, budget)
            });
            if let Ok(Some(end)) = found {
                return end.ok();
            }
        }
        None
    }

    /// A witness, or a rejection that no document will escape, or `None` to go on.
    fn vary(
        &self,
        draft: &Draft<'_>,
        goals: &Goals,
        candidates: &Candidates,
        seed: u64,
        budget: &mut Budget,
    ) -> Result<Option<Result<Witness, Rejection>>, Exhausted> {
        let mut parts = 0;
        self.question.parts().0.visit(&mut |_| parts += 1);
        let mut repairs = Repairs::new(goals, seed);
        let repaired = (0..REPAIRS).filter_map(|turn| {
            let mut changed = draft.clone();
            (0..=turn % 3).try_for_each(|_| repairs.change(&mut changed))?;
            Some((changed, VARIANTS_OF_A_REPAIR))
        });
        for (start, count) in [(draft.clone(), VARIANTS >> seed.min(2))]
            .into_iter()
            .chain(repaired)
        {
            for mut variant in [start.clone()]
                .into_iter()
                .chain(candidates.variants(&start, goals))
                .take(count)
            {
                // Most variants fail, and so are never validated.
                budget.spend(STEPS_OF_A_NODE / 4 * (variant.nodes.len() + parts) as u64)?;
                match self.question.check(write(&variant, false)) {
                    Err(rejection) if rejection.is_lasting() => return Ok(Some(Err(rejection))),
                    Err(_) => continue,
                    Ok(_) => resolve(&mut variant, goals, seed as usize),
                }
                budget.spend(STEPS_OF_A_NODE * variant.nodes.len() as u64)?;
                if let Ok(witness) = self.check(&variant, true) {
                    return Ok(Some(Ok(self.shrink(variant, witness))));
                }
            }
        }
        Ok(None)
    }
}
