//! The order in which unfoldings are tried, from the cheapest, until one gives a verdict.

use super::cases::{CaseOutcome, explore};
use super::question::{Question, Rejection};
use super::{Doubt, Options, Verdict, Witness};
use crate::unfold::{Alphabet, Goals, Grammar, Precision, Unfolding, Weakening, Wildcards};
use crate::witness::Repairs;
use crate::witness::assign;
use crate::witness::resolve;
use crate::witness::shrink;
use crate::witness::write;
use crate::witness::{Draft, MOST_NODES};
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::automaton::{Automaton, StateId};

/// How many other runs of each unfolding are tried, and how many sets of values for each run.
const OTHER_RUNS: u64 = 24;
const ASSIGNMENTS: u64 = 4;
/// How many series of repairs each of those runs gets, and how long a series is.
const SERIES: u64 = 6;
const REPAIRS: usize = 6;
/// A witness with more nodes than this is indented.
const ON_ONE_LINE: usize = 10;
/// What it costs to write, read and check a document, in steps for each node.
pub(super) const STEPS_OF_A_NODE: u64 = 24;

pub(super) struct Search<'a> {
    pub(super) grammar: &'a Grammar,
    pub(super) question: Question<'a>,
    pub(super) automaton: Automaton,
    state: StateId,
    /// Whether wildcard content exists and counts.
    wildcards: bool,
    pub(super) budget: Budget,
    steps: u64,
    /// Why there is no verdict so far.
    out_of_budget: bool,
    too_large: bool,
    weakening: Option<Weakening>,
    rejection: Option<Rejection>,
}

enum Attempt {
    Empty,
    Found(Witness),
    Open,
}

impl<'a> Search<'a> {
    pub(super) fn new(grammar: &'a Grammar, question: Question<'a>, options: Options) -> Self {
        let mut automaton = Automaton::new();
        Self {
            grammar,
            question,
            state: question.compile(&mut automaton),
            automaton,
            wildcards: options.wildcards && grammar.has_wildcards(),
            budget: Budget::new(options.budget),
            steps: options.budget,
            out_of_budget: false,
            too_large: false,
            weakening: None,
            rejection: None,
        }
    }

    fn goals(&mut self, precision: Precision) -> Goals {
        Goals::new(&mut self.automaton, self.state, precision)
    }

    pub(super) fn proves(mut self) -> Result<bool, Exhausted> {
        let wildcards = if self.wildcards {
            Wildcards::Free
        } else {
            Wildcards::Hidden
        };
        let mut tried = 0;
        for precision in [Precision::Proof, Precision::Coarse] {
            let goals = self.goals(precision);
            if std::mem::replace(&mut tried, goals.len()) == goals.len() {
                break;
            }
            let alphabet = Alphabet::new(self.grammar, &goals, wildcards);
            if let Ok(outcome) = self.budget.lend(self.steps / 2, |budget| {
                explore(
                    &mut Unfolding::new(&alphabet, &goals, budget)?,
                    0,
                    false,
                    budget,
                )
            }) {
                return Ok(matches!(outcome, CaseOutcome::Empty));
            }
        }
        Err(Exhausted)
    }

    pub(super) fn decide(mut self) -> Verdict {
        let coarse = self.goals(Precision::Coarse);
        self.weakening.clone_from(&coarse.weakening);
        // Wildcard content is seldom what a query is after, so witnesses without it come first.
        let mut attempt = self.attempt(&coarse, Wildcards::Hidden, 0, self.steps / 8);
        if let Attempt::Found(witness) = attempt {
            return Verdict::Satisfiable(witness);
        }
        let proof = self.goals(Precision::Proof);
        if matches!(attempt, Attempt::Open) && (proof.len() != coarse.len() || self.out_of_budget) {
            self.out_of_budget = false;
            attempt = self.attempt(&proof, Wildcards::Hidden, 0, self.steps / 2);
        }
        let mut wildcards = Wildcards::Hidden;
        if self.wildcards && !matches!(attempt, Attempt::Found(_)) {
            wildcards = if matches!(attempt, Attempt::Empty) {
                Wildcards::Valid
            } else {
                wildcards
            };
            attempt = self.attempt(&proof, Wildcards::Free, 0, self.steps / 2);
        }
        match attempt {
            Attempt::Empty => Verdict::Unsatisfiable,
            Attempt::Found(witness) => Verdict::Satisfiable(witness),
            Attempt::Open => {
                let doubt = self.doubt();
                self.search_further(coarse, proof, wildcards)
                    .map_or(Verdict::Unknown(doubt), Verdict::Satisfiable)
            }
        }
    }

    /// Nothing can be proved any more, so any way to a witness is fair.
    fn search_further(
        &mut self,
        coarse: Goals,
        proof: Goals,
        wildcards: Wildcards,
    ) -> Option<Witness> {
        let mut candidates = vec![self.goals(Precision::Strong), coarse];
        if candidates.iter().all(|goals| goals.len() != proof.len()) {
            candidates.push(proof);
        }
        let has_residuals = self.automaton.first_free().is_some();
        let share = self.budget.left().min(self.steps / 4) / (2 * candidates.len() as u64);
        for runs in [0, 2, OTHER_RUNS] {
            for goals in std::mem::take(&mut candidates) {
                match self.attempt(&goals, wildcards, runs, share) {
                    Attempt::Found(witness) => return Some(witness),
                    // The strongest goals do without the residuals, and blind changes seldom meet one.
                    _ if has_residuals => return self.try_candidates(wildcards, self.steps / 4),
                    Attempt::Open => candidates.push(goals),
                    Attempt::Empty => {}
                }
            }
        }
        let fails = self.rejection == Some(Rejection::Fails) && !self.out_of_budget;
        fails.then(|| self.try_candidates(wildcards, self.steps / 16))?
    }

    /// Tries the best run of one unfolding; or, with repairs, that and some other runs.
    fn attempt(
        &mut self,
        goals: &Goals,
        wildcards: Wildcards,
        other_runs: u64,
        steps: u64,
    ) -> Attempt {
        let alphabet = Alphabet::new(self.grammar, goals, wildcards);
        let mut budget = self.budget;
        let attempt = budget.lend(steps, |budget| {
            let mut unfolding = Unfolding::new(&alphabet, goals, budget)?;
            for seed in 0..=other_runs {
                match explore(&mut unfolding, seed, true, budget)? {
                    CaseOutcome::Empty => return Ok(Attempt::Empty),
                    CaseOutcome::Accepts(None) => self.too_large = true,
                    CaseOutcome::Accepts(Some(draft)) => {
                        let repairs =
                            (other_runs > 0).then(|| Repairs::new(goals, other_runs << 32 | seed));
                        if let Some((draft, witness)) =
                            self.realise(&draft, goals, seed, repairs, budget)?
                        {
                            let is_lean = other_runs == 0 && !unfolding.guesses_facts();
                            return Ok(Attempt::Found(if is_lean {
                                witness
                            } else {
                                self.shrink(draft, witness)
                            }));
                        }
                    }
                }
            }
            Ok(Attempt::Open)
        });
        self.budget = budget;
        attempt.unwrap_or_else(|Exhausted| {
            self.out_of_budget = true;
            Attempt::Open
        })
    }

    /// Finds values for a run's document, and repairs it if that is asked for.
    fn realise<'d>(
        &mut self,
        run: &Draft<'d>,
        goals: &Goals,
        seed: u64,
        mut repairs: Option<Repairs>,
        budget: &mut Budget,
    ) -> Result<Option<(Draft<'d>, Witness)>, Exhausted> {
        let mut drafts = Vec::new();
        for assignment in 0..ASSIGNMENTS {
            let mut draft = run.clone();
            budget.spend(2 * STEPS_OF_A_NODE * draft.nodes.len() as u64)?;
            assign(&mut draft, goals, seed * ASSIGNMENTS + assignment);
            resolve(&mut draft, goals, (seed + assignment) as usize);
            match self.check(&draft, true) {
                Ok(witness) => return Ok(Some((draft, witness))),
                Err(rejection) => {
                    let is_lasting = rejection.is_lasting();
                    if self
                        .rejection
                        .as_ref()
                        .is_none_or(|known| *known == Rejection::Fails)
                    {
                        self.rejection = Some(rejection);
                    }
                    if is_lasting {
                        return Ok(None);
                    }
                }
            }
            drafts.push(draft);
        }
        let Some(repairs) = &mut repairs else {
            return Ok(None);
        };
        for start in drafts.iter().cycle().take(SERIES as usize) {
            let mut draft = start.clone();
            for _ in 0..REPAIRS {
                budget.spend(STEPS_OF_A_NODE * draft.nodes.len() as u64)?;
                let mut changed = draft.clone();
                if repairs.change(&mut changed).is_none()
                    || self.validate(&write(&changed, false)).is_err()
                {
                    continue;
                }
                draft = changed;
                if let Ok(witness) = self.check(&draft, false) {
                    return Ok(Some((draft, witness)));
                }
            }
        }
        Ok(None)
    }

    fn validate(&self, document: &str) -> Result<(), Rejection> {
        self.grammar.schema().map_or(Ok(()), |schema| {
            schema.validate(document).map_err(Rejection::Invalid)
        })
    }

    /// With `indent`, prefers the indented form of a large document.
    pub(super) fn check(&self, draft: &Draft<'_>, indent: bool) -> Result<Witness, Rejection> {
        let checked = |indent| {
            let witness = self.question.check(write(draft, indent))?;
            self.validate(&witness.document).map(|()| witness)
        };
        match indent && draft.in_order().len() > ON_ONE_LINE {
            true => checked(true).or_else(|_| checked(false)),
            false => checked(false),
        }
    }

    pub(super) fn shrink(&self, mut draft: Draft<'_>, witness: Witness) -> Witness {
        let shrunk = shrink(&mut draft, &|draft| self.check(draft, false).is_ok());
        shrunk
            .then(|| self.check(&draft, true).ok())
            .flatten()
            .unwrap_or(witness)
    }

    fn doubt(&self) -> Doubt {
        let free = self.automaton.first_free().map(|(free, span)| Weakening {
            construct: free.construct.to_string(),
            span: *span,
        });
        let (reason, span) = match (&self.rejection, free.as_ref().or(self.weakening.as_ref())) {
            _ if self.out_of_budget => (
                format!("the search ran out of its budget of {} steps", self.steps),
                None,
            ),
            _ if self.too_large => (
                format!("a witness would be too deep, or have over {MOST_NODES} nodes"),
                None,
            ),
            (Some(Rejection::Invalid(cause)), _) => (
                format!("the best document that was found is not surely valid: {cause}"),
                None,
            ),
            (Some(Rejection::Raises(cause)), _) => (
                format!("the best document that was found makes it raise {cause}"),
                free.as_ref().map(|free| free.span),
            ),
            (_, Some(weakening)) => (
                format!(
                    "the proof cannot follow {} exactly, and no witness was found",
                    weakening.construct
                ),
                Some(weakening.span),
            ),
            (_, None) => (
                "the tests on values could be neither solved nor refuted".into(),
                None,
            ),
        };
        Doubt {
            reason,
            span,
            out_of_budget: self.out_of_budget,
        }
    }
}
