//! What a node would have to do if some of its gathers turned out a certain way.
//!
//! Where that is nothing, the reader looks ahead through the node's content, in a state of its own, to
//! see that they do. The node is then left out. Each supposition costs a pass over the circuit when the
//! edge is built.

use super::demand::Demand;
use super::partial::{Inheritance, Known, Level, PartialEvaluator, Situation};
use crate::circuit::{Circuit, Fold, Reach, TermId};
use xq_xpath::automaton::Move;

/// Of a node's gathers, so many are each tried alone.
const MOST_TRIALS: usize = 4;

/// Works out something of the node's demand, with the values of some terms taken as known.
pub(super) fn suppose<T>(
    circuit: &Circuit,
    situation: Situation<'_>,
    supposed: &[(TermId, bool)],
    work_out: impl FnOnce(&mut PartialEvaluator<'_>, Demand) -> T,
) -> T {
    let tested = &[situation.tested, supposed].concat();
    let mut partial = PartialEvaluator::at(
        circuit,
        Situation {
            tested,
            ..situation
        },
    );
    let demand = Demand::new(&mut partial, situation.inherited);
    work_out(&mut partial, demand)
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
        suppose(circuit, situation, supposed, |partial, demand| {
            (demand.outputs.is_empty() && demand.items.is_empty()).then(|| {
                let mut content_state = inside.clone();
                content_state
                    .facts
                    .retain(|&(gather, _)| partial.passed_down(gather) != Known::Nothing);
                content_state
            })
        })
    };
    let content_state = if_idle(as_leaf, &[])?;
    let is_own = |gather: &TermId| match circuit.as_gather(*gather) {
        Some((Reach::Move(Move::Child), ..)) => true,
        Some((Reach::Move(Move::Descendant), ..)) => {
            !situation.inherited.gathering.contains(gather)
        }
        _ => false,
    };
    let own: Vec<_> = inside.gathering.iter().copied().filter(is_own).collect();
    let mut trials = own.iter().take(if own.len() > 1 { MOST_TRIALS } else { 0 });
    let narrower = trials.find_map(|&decisive| {
        let mut content_state = if_idle(situation, &[(decisive, false)])?;
        content_state
            .gathering
            .retain(|gather| *gather == decisive || !is_own(gather));
        Some(content_state)
    });
    Some(narrower.unwrap_or(content_state))
}

/// The state inside a node that has nothing of its own to do once a later sibling takes the same edge.
/// So it is with each `a` but the last, for `a[last()]`.
pub(super) fn superseded(circuit: &Circuit, situation: Situation<'_>) -> Option<Inheritance> {
    let mut partial = None;
    let gathering = situation.inherited.gathering.iter().copied();
    let certain = gathering.filter(|&gather| match circuit.as_gather(gather) {
        Some((Reach::Move(Move::FollowingSibling), Fold::Any, item)) => {
            let partial = partial.get_or_insert_with(|| PartialEvaluator::at(circuit, situation));
            partial.known(Level::Here, item) == Known::True
        }
        _ => false,
    });
    let supposed: Vec<_> = certain.map(|gather| (gather, true)).collect();
    (!supposed.is_empty()).then_some(())?;
    suppose(circuit, situation, &supposed, |_, demand| {
        let is_repeated = |&(gather, _): &(_, _)| supposed.contains(&(gather, true));
        (demand.outputs.is_empty() && demand.items.iter().all(is_repeated)).then_some(demand.below)
    })
}
