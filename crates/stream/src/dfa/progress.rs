//! How far a state has come along the path of a direct query.

use super::partial::{Known, Level, PartialEvaluator};
use super::{Dfa, StateId};
use crate::circuit::{Circuit, Reach, TermId};
use crate::direct::Steps;
use xq_xpath::automaton::{Kinds, Move};
use xq_xpath::pattern::NodeKind;

/// The steps that a child element may take.
#[derive(Default)]
pub(crate) struct NextSteps {
    pub(crate) certain: Steps,
    /// Each of these, if its register holds true.
    pub(crate) conditional: Vec<(Steps, TermId)>,
}

impl Dfa {
    /// `None` if a gather outside takes items from any depth, so that no element's letters can be left out.
    #[inline]
    pub(crate) fn progress(&self, circuit: &Circuit, state: StateId) -> Option<&NextSteps> {
        let work_out = || {
            let inherited = self.inheritance(state);
            let axis = |term| circuit.as_gather(term).map(|(axis, ..)| axis);
            if inherited
                .gathering
                .iter()
                .any(|&gather| axis(gather) == Some(Reach::Move(Move::Descendant)))
            {
                return None;
            }
            let mut partial =
                PartialEvaluator::under(circuit, inherited.clone(), Kinds::of(NodeKind::Element));
            let mut progress = NextSteps::default();
            for &(step, term) in &circuit.arrivals {
                match (partial.known(Level::Child, term), axis(term)) {
                    (Known::Nothing, _) => {}
                    (Known::True, _) => progress.certain |= step,
                    (_, Some(Reach::Move(Move::Parent | Move::Ancestor))) => {
                        progress.conditional.push((step, term))
                    }
                    _ => return None,
                }
            }
            Some(progress)
        };
        self.progress[state.row()].get_or_init(work_out).as_ref()
    }
}
