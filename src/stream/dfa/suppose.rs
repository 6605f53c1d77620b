//! What a node would have to do if some of its gathers turned out a certain way. Where that is nothing,
//! and the reader can see that they do, the node is left out.

use super::Register;
use super::demand::Demand;
use super::outlook::{Inheritance, Known, Level, Outlook, Situation};
use crate::automaton::Move;
use crate::stream::circuit::{Circuit, Fold, Function, Reach, Term, TermId};

/// Of a node's gathers, so many are each tried alone.
const MOST_TRIALS: usize = 4;

struct Supposition {
    demand: Demand,
    /// The gathers from above that the children would get nothing from.
    void: Vec<TermId>,
}

impl Supposition {
    fn new(circuit: &Circuit, situation: Situation<'_>, supposed: &[(TermId, bool)]) -> Self {
        let tested = &[situation.tested, supposed].concat();
        let mut outlook = Outlook::at(
            circuit,
            Situation {
                tested,
                ..situation
            },
        );
        let demand = Demand::new(&mut outlook, situation.inherited);
        let gathers = circuit.gathers.iter().copied();
        let void = gathers.filter(|&gather| outlook.passed_down(gather) == Known::Nothing);
        Self {
            demand,
            void: void.collect(),
        }
    }

    /// Whether the node is no match, and has items for none but these gathers.
    fn gives_only(&self, is_allowed: impl Fn(TermId) -> bool) -> bool {
        let Demand { outputs, items, .. } = &self.demand;
        outputs.is_empty() && items.iter().all(|&(gather, _)| is_allowed(gather))
    }
}

/// The state in which to see that a node has nothing to do, if it has not when its gathers get nothing.
/// Where one of them alone decides that, as one side of an `and` does, the others need no look.
pub(super) fn hollow(
    circuit: &Circuit,
    situation: Situation<'_>,
    inside: &Inheritance,
) -> Option<Inheritance> {
    let as_leaf = Situation {
        is_leaf: true,
        ..situation
    };
    let idle = |situation, supposed: &[_]| {
        Some(Supposition::new(circuit, situation, supposed)).filter(|it| it.gives_only(|_| false))
    };
    let (mut hollow, mut supposition) = (inside.clone(), idle(as_leaf, &[])?);
    let is_own = |gather: &TermId| match circuit.as_gather(*gather) {
        Some((Reach::Move(Move::Child), ..)) => true,
        Some((Reach::Move(Move::Descendant), ..)) => {
            !situation.inherited.gathering.contains(gather)
        }
        _ => false,
    };
    let own: Vec<_> = inside.gathering.iter().copied().filter(is_own).collect();
    let trials = own.iter().take(if own.len() > 1 { MOST_TRIALS } else { 0 });
    let mut trials =
        trials.filter_map(|&gather| Some((gather, idle(situation, &[(gather, false)])?)));
    if let Some((decisive, alone)) = trials.next() {
        hollow
            .gathering
            .retain(|gather| *gather == decisive || !is_own(gather));
        supposition = alone;
    }
    hollow
        .facts
        .retain(|(gather, _)| !supposition.void.contains(gather));
    Some(hollow)
}

/// The state inside a node that has nothing of its own to do once a later sibling takes the same edge.
/// So it is with each `a` but the last, for `a[last()]`.
pub(super) fn superseded(circuit: &Circuit, situation: Situation<'_>) -> Option<Inheritance> {
    let mut outlook = Outlook::at(circuit, situation);
    let gathering = situation.inherited.gathering.iter().copied();
    let certain = gathering.filter(|&gather| match circuit.as_gather(gather) {
        Some((Reach::Move(Move::FollowingSibling), Fold::Any, item)) => {
            outlook.known(Level::Here, item) == Known::True
        }
        _ => false,
    });
    let supposed: Vec<_> = certain.map(|gather| (gather, true)).collect();
    let supposition =
        (!supposed.is_empty()).then(|| Supposition::new(circuit, situation, &supposed))?;
    let is_superseded = supposition.gives_only(|gather| supposed.contains(&(gather, true)));
    is_superseded.then_some(supposition.demand.below)
}

/// The gathers of earlier siblings that the node adds to, if it matters no more once they are saturated.
/// So it is with each `a` after the second, for `a[2]`.
pub(super) fn spending(
    circuit: &Circuit,
    situation: Situation<'_>,
    items: &[(TermId, TermId)],
) -> Vec<Register> {
    let (mut registers, mut tested) = (Vec::new(), Vec::new());
    for &(id, _) in items {
        let Some((axis @ Reach::Move(Move::PrecedingSibling), fold, _)) = circuit.as_gather(id)
        else {
            continue;
        };
        match fold {
            Fold::Any => tested.push((id, true)),
            Fold::Count { most } if fold != Fold::COUNT => {
                tested.extend(
                    circuit
                        .term_ids()
                        .filter_map(|term| match circuit.term(term) {
                            Term::Call {
                                function,
                                arguments,
                            } if let Function::Counts(relation, bound) = **function
                                && arguments[0] == id =>
                            {
                                Some((term, relation.holds(&(most as f64), &bound.get())))
                            }
                            _ => None,
                        }),
                );
            }
            _ => continue,
        }
        registers.push(Register { id, axis, fold });
    }
    let is_spent = |gather| registers.iter().any(|register| register.id == gather);
    if !registers.is_empty() && Supposition::new(circuit, situation, &tested).gives_only(is_spent) {
        registers
    } else {
        Vec::new()
    }
}
