//! Programs that need nothing of their letter, once a few registers of earlier siblings are known. So it
//! is with each `a` for `a[2]`: one matches, and the others only count, or not even that.
//!
//! The program is specialised for each range of those registers' amounts. At run time a guard for each
//! register picks the case, whose actions have the effect of the whole program.

use super::demand::Demand;
use super::partial::{Inheritance, Situation};
use super::program::{Action, Code, Effect, GatherInput, Program, RegisterGuard, Specialisation};
use super::schedule::Scheduler;
use super::suppose::suppose;
use crate::circuit::{Circuit, Fold, Function, Reach, Term, TermId};
use crate::graph::Signal;
use xq_xpath::automaton::Move;
use xq_xpath::value::Relation;

impl Program {
    /// `None` unless it does nothing else. Their order does not matter.
    pub(super) fn actions(&self) -> Option<Vec<Action>> {
        let closing = self.closing.as_deref();
        let phases = [&self.open].into_iter().chain(closing.map(|it| &it.phase));
        let is_bare = closing.is_none_or(|closing| closing.endings.is_empty())
            && phases.clone().all(|phase| phase.slots.is_empty());
        let action = |effect: &Effect| match effect {
            Effect::Count(query) => Some(Action::Count(*query)),
            Effect::Give(register, Code::Constant(item))
            | Effect::Accumulate(register, Code::Constant(item))
                if matches!(register.fold, Fold::Any | Fold::Count { .. } | Fold::Latest) =>
            {
                let (register, has_cell) = (*register, matches!(effect, Effect::Give(..)));
                Some(Action::Give(
                    GatherInput { register, has_cell },
                    item.clone(),
                ))
            }
            _ => None,
        };
        is_bare.then(|| {
            phases
                .flat_map(|phase| &phase.effects)
                .map(action)
                .collect()
        })?
    }
}

/// A guard, and what the node asks of it.
struct Questions {
    register: TermId,
    fold: Fold,
    /// The terms that compare its amount with a number.
    counts: Vec<(TermId, Relation, f64)>,
}

impl Questions {
    fn all(circuit: &Circuit, demand: &Demand) -> Vec<Self> {
        let used = || circuit.term_ids().filter(|id| demand.uses[id.index()] > 0);
        let questions = |register| {
            let (Reach::Move(Move::PrecedingSibling), fold, _) = circuit.as_gather(register)?
            else {
                return None;
            };
            let counts = used().filter_map(|term| match circuit.term(term) {
                Term::Call {
                    function,
                    arguments,
                } if let Function::Counts(relation, bound) = **function
                    && arguments[0] == register =>
                {
                    Some((term, relation, bound.get()))
                }
                _ => None,
            });
            let counts: Vec<_> = counts.collect();
            (fold == Fold::Any || !counts.is_empty()).then_some(Self {
                register,
                fold,
                counts,
            })
        };
        used().filter_map(questions).collect()
    }

    fn answers(&self, amount: f64) -> Vec<(TermId, bool)> {
        let counts = self.counts.iter();
        let counts = counts.map(|(term, relation, bound)| (*term, relation.holds(&amount, bound)));
        // One that is false may still have had items, such as those that enter a join's keys.
        let own = (self.fold == Fold::Any && amount > 0.0).then_some((self.register, true));
        counts.chain(own).collect()
    }

    /// No amount is greater.
    fn most(&self) -> f64 {
        match self.fold {
            Fold::Count { most } => most as f64,
            _ => 1.0,
        }
    }

    fn guard(&self) -> RegisterGuard {
        let bounds = self
            .counts
            .iter()
            .flat_map(|(.., bound)| [bound.ceil(), bound.floor() + 1.0]);
        let mut cuts: Vec<_> = bounds
            .filter(|&cut| {
                cut > 0.0 && cut < self.most() && self.answers(cut) != self.answers(cut - 1.0)
            })
            .chain([0.0, self.most()])
            .collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        RegisterGuard {
            register: self.register,
            cuts,
        }
    }

    /// Whether the action leaves the register as it is, in the range that begins with the amount.
    fn is_unmoved(&self, amount: f64, action: &Action) -> bool {
        match action {
            Action::Give(GatherInput { register, .. }, item) if register.id == self.register => {
                match self.fold {
                    Fold::Latest => matches!(item, Signal::True) == (amount > 0.0),
                    _ => amount >= self.most(),
                }
            }
            _ => false,
        }
    }
}

impl Specialisation {
    /// Also gives the state that the node's content is in, which is the same in all its cases.
    pub(super) fn of(
        circuit: &Circuit,
        situation: Situation<'_>,
        demand: &Demand,
        program: &Program,
    ) -> Option<(Self, Inheritance)> {
        let questions = Questions::all(circuit, demand);
        if questions.is_empty() {
            let (guards, cases) = (Vec::new(), vec![Some(program.actions()?.into())]);
            return Some((Self { guards, cases }, demand.below.clone()));
        }
        let mut guards: Vec<_> = questions.iter().map(Questions::guard).collect();
        let ranges = guards.iter().map(|guard| guard.cuts.len());
        if ranges.fold(circuit.term_count(), usize::saturating_mul)
            > circuit.tuning.specialising_steps
        {
            for guard in &mut guards {
                guard.cuts.drain(..guard.cuts.len() - 1);
            }
        }
        let mut settings = vec![Vec::new()];
        for guard in &guards {
            let longer = |setting: Vec<f64>| {
                let ranges = guard.cuts.iter();
                ranges.map(move |&amount| [&setting[..], &[amount]].concat())
            };
            settings = settings.into_iter().flat_map(longer).collect();
        }
        let case = |setting: &Vec<f64>| {
            let amounts = || questions.iter().zip(setting);
            let answers = amounts().flat_map(|(asked, &amount)| asked.answers(amount));
            let (below, program) = suppose(
                circuit,
                situation,
                &answers.collect::<Vec<_>>(),
                |partial, demand| {
                    let program = Scheduler::program(partial, &demand, situation.inherited);
                    (demand.below, program)
                },
            );
            let mut actions = program.map_or(Some(Vec::new()), |program| program.actions())?;
            actions.retain(|action| {
                !amounts().any(|(asked, &amount)| asked.is_unmoved(amount, action))
            });
            Some((actions, below))
        };
        let cases: Vec<_> = settings.iter().map(case).collect();
        // Most nodes are those with the fewest actions.
        let commonest = cases
            .iter()
            .flatten()
            .min_by_key(|(actions, _)| actions.len());
        let inside = commonest?.1.clone();
        let alike = |(actions, below): (Vec<_>, _)| (below == inside).then(|| actions.into());
        let cases = cases.into_iter().map(|case| alike(case?)).collect();
        Some((Self { guards, cases }, inside))
    }
}
