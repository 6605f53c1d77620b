//! What a node would have to do if some of its gathers turned out a certain way. Where that is nothing,
//! and the reader can see that they do, the node is left out.

use super::Program;
use super::demand::Demand;
use super::outlook::{Inheritance, Known, Level, Outlook, Situation};
use super::schedule::Scheduler;
use crate::automaton::Move;
use crate::stream::circuit::{Circuit, Fold, Reach, TermId};

/// Of a node's gathers, so many are each tried alone.
const MOST_TRIALS: usize = 4;

pub(super) struct Supposition {
    pub(super) demand: Demand,
    /// The gathers from above that the children would get nothing from.
    void: Vec<TermId>,
}

impl Supposition {
    fn new(circuit: &Circuit, situation: Situation<'_>, supposed: &[(TermId, bool)]) -> Self {
        Self::with(circuit, situation, supposed, |_, _| ()).0
    }

    /// Also gives the node's program, as it would then be.
    pub(super) fn with_program(
        circuit: &Circuit,
        situation: Situation<'_>,
        supposed: &[(TermId, bool)],
    ) -> (Self, Option<Program>) {
        Self::with(circuit, situation, supposed, |outlook, demand| {
            Scheduler::program(outlook, demand, situation.inherited)
        })
    }

    fn with<T>(
        circuit: &Circuit,
        situation: Situation<'_>,
        supposed: &[(TermId, bool)],
        work_out: impl FnOnce(&mut Outlook<'_>, &Demand) -> T,
    ) -> (Self, T) {
        let tested = &[situation.tested, supposed].concat();
        let mut outlook = Outlook::at(
            circuit,
            Situation {
                tested,
                ..situation
            },
        );
        let demand = Demand::new(&mut outlook, situation.inherited);
        let result = work_out(&mut outlook, &demand);
        let gathers = circuit.gathers.iter().copied();
        let void = gathers
            .filter(|&gather| outlook.passed_down(gather) == Known::Nothing)
            .collect();
        (Self { demand, void }, result)
    }

    /// Whether the node is no match, and has items for none but these gathers.
    fn gives_only(&self, is_allowed: impl Fn(TermId) -> bool) -> bool {
        let Demand { outputs, items, .. } = &self.demand;
        outputs.is_empty() && items.iter().all(|&(gather, _)| is_allowed(gather))
    }
}

/// The state in which to see that a node has nothing to do, if it has not when its gathers get nothing.
/// Where one of them alone decides that, as one side of an `and` does, the others need no look.
pub(super) fn idle(
    circuit: &Circuit,
    situation: Situation<'_>,
    inside: &Inheritance,
) -> Option<Inheritance> {
    let as_leaf = Situation {
        is_leaf: true,
        ..situation
    };
    let if_idle = |situation, supposed: &[_]| {
        Some(Supposition::new(circuit, situation, supposed)).filter(|it| it.gives_only(|_| false))
    };
    let (mut hollow, mut supposition) = (inside.clone(), if_idle(as_leaf, &[])?);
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
        trials.filter_map(|&gather| Some((gather, if_idle(situation, &[(gather, false)])?)));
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
