//! The registers' contents, decided as late as possible.
//!
//! A rule checks the values of its own node only, so a run may ask two things of one register that
//! cannot both be. The question then splits in two on one of those tests, and both cases are run.
//! The cases cover all that the registers can hold: if all are empty, so is the automaton.

use crate::unfold::{Assumption, Class, Condition, Test, Unfolding, conflict, refutes};
use crate::witness::{Demand, Draft};
use xq_pushdown::{Budget, Exhausted};

/// What it costs to look for a conflict, in steps for each value.
const STEPS_OF_A_VALUE: u64 = 16;

pub(super) enum CaseOutcome<'a> {
    Empty,
    /// The document of an accepting run, unless it is too large.
    Accepts(Option<Draft<'a>>),
}

pub(super) fn explore<'a>(
    unfolding: &mut Unfolding<'a>,
    seed: u64,
    wants_draft: bool,
    budget: &mut Budget,
) -> Result<CaseOutcome<'a>, Exhausted> {
    let has_registers = unfolding
        .goals
        .tests()
        .iter()
        .any(|test| test.register().is_some_and(|register| !register.is_local()));
    let mut cases = vec![Vec::new()];
    while let Some(case) = cases.pop() {
        let assumed = || case.iter().map(Assumption::value);
        if conflict(&assumed().collect::<Vec<_>>()).is_some() {
            continue;
        }
        let Some(run) = unfolding.run(&case, seed, budget)? else {
            continue;
        };
        let draft = (wants_draft || has_registers)
            .then(|| Draft::new(unfolding.alphabet, run))
            .flatten();
        let Some(demands) = draft
            .as_ref()
            .filter(|_| has_registers)
            .map(|draft| draft.demands(unfolding.goals))
        else {
            return Ok(CaseOutcome::Accepts(draft));
        };
        budget.spend(STEPS_OF_A_VALUE * (demands.len() + case.len()) as u64)?;
        let values: Vec<_> = demands.iter().map(Demand::value).chain(assumed()).collect();
        let Some(split) = conflict(&values)
            .and_then(|classes| classes.iter().find_map(|class| split(class, &case)))
        else {
            return Ok(CaseOutcome::Accepts(draft));
        };
        for holds in [!split.holds, split.holds] {
            cases.push(
                [
                    &case[..],
                    &[Assumption {
                        holds,
                        ..split.clone()
                    }],
                ]
                .concat(),
            );
        }
    }
    Ok(CaseOutcome::Empty)
}

/// An open question about a class whose values conflict, with the answer to try first.
fn split(class: &Class<'_>, case: &[Assumption]) -> Option<Assumption> {
    let is_global = |test: &Test| test.register().is_none_or(|register| !register.is_local());
    let subjects: Vec<_> = class
        .conditions
        .iter()
        .filter(|&&(test, holds)| holds && test.names_a_value() && is_global(test))
        .map(|&(test, _)| test)
        .collect();
    let words: Vec<_> = class
        .domains
        .iter()
        .filter_map(|domain| domain.words())
        .min_by_key(Vec::len)
        .unwrap_or_default()
        .into_iter()
        .map(Test::spells)
        .collect();
    let conditions = core(class)
        .into_iter()
        .chain(words.iter().map(|word| (word, true)));
    conditions
        .filter(|(test, _)| is_global(test))
        .find_map(|(test, holds)| {
            let is_open = |subject: &&&Test| {
                **subject != test
                    && (subject.register().is_some() || test.register().is_some())
                    && !case.iter().any(|known| {
                        [(&known.subject, &known.test), (&known.test, &known.subject)]
                            .contains(&(**subject, test))
                    })
            };
            Some(Assumption {
                subject: (*subjects.iter().find(is_open)?).clone(),
                test: test.clone(),
                holds,
            })
        })
}

/// As few of the conditions as still conflict; all of them, if the conflict is with another class.
fn core<'a>(class: &Class<'a>) -> Vec<Condition<'a>> {
    let mut core = class.conditions.clone();
    for index in (0..core.len()).rev() {
        let condition = core.remove(index);
        if !refutes(&core, &class.domains) {
            core.insert(index, condition);
        }
    }
    core
}
