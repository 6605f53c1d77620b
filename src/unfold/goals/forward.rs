//! A search for a node that looks back up, turned into a search for the node that it looks at.
//!
//! Both mean the same. But the distances that guide the search know only what lies below a label, so
//! `//fn[parent::notes]` would be sought under every `fn` before the one in `notes` is.

use super::translate::Translator;
use crate::automaton::{Move, State, StateId};

/// Each condition on ancestors doubles the query.
const MOST_ANCESTORS: usize = 2;

impl Translator<'_> {
    /// A state equal to `Exists(direction, goal)` in which the goal looks up less.
    pub(super) fn forward(&mut self, direction: Move, goal: StateId) -> Option<StateId> {
        let (Move::Child | Move::Descendant, State::And(parts)) =
            (direction, self.automaton.state(goal))
        else {
            return None;
        };
        let parts = parts.to_vec();
        let ancestor = |part: &StateId| match *self.automaton.state(*part) {
            State::Exists(Move::Ancestor, ancestor) => Some((*part, ancestor)),
            _ => None,
        };
        let ancestors: Vec<_> = parts.iter().filter_map(ancestor).collect();
        let (here, below) =
            if direction == Move::Descendant && (1..=MOST_ANCESTORS).contains(&ancestors.len()) {
                let (automaton, (part, ancestor)) = (&mut *self.automaton, ancestors[0]);
                let own = automaton.and(parts.into_iter().filter(|&other| other != part));
                let inside = automaton.exists(Move::Descendant, own);
                let above = automaton.or([ancestor, part]);
                (
                    automaton.and([above, inside]),
                    automaton.and([ancestor, inside]),
                )
            } else {
                let here = self.at_parent(parts)?;
                (here, here)
            };
        let automaton = &mut *self.automaton;
        let below = if direction == Move::Descendant {
            automaton.exists(direction, below)
        } else {
            StateId::FALSE
        };
        Some(automaton.or([here, below]))
    }

    /// The state for a node to have a child at which all the parts hold, if some are of that node.
    fn at_parent(&mut self, parts: Vec<StateId>) -> Option<StateId> {
        let (mut own, mut parents) = (Vec::new(), Vec::new());
        for part in parts {
            match self.of_parent(part) {
                Some(lifted) => parents.push(lifted),
                None => own.push(part),
            }
        }
        if parents.is_empty() {
            return None;
        }
        let own = self.automaton.and(own);
        parents.push(self.automaton.exists(Move::Child, own));
        Some(self.automaton.and(parents))
    }

    /// What the state says of the parent, if that is all it says.
    fn of_parent(&mut self, state: StateId) -> Option<StateId> {
        match self.automaton.state(state).clone() {
            State::Exists(Move::Parent, goal) => Some(goal),
            State::Not(inner) => self.of_parent(inner).map(|inner| self.automaton.not(inner)),
            ref connective @ (State::And(ref parts) | State::Or(ref parts)) => {
                let parts: Vec<_> = parts
                    .iter()
                    .map(|&part| self.of_parent(part))
                    .collect::<Option<_>>()?;
                Some(if matches!(connective, State::And(_)) {
                    self.automaton.and(parts)
                } else {
                    self.automaton.or(parts)
                })
            }
            _ => None,
        }
    }
}
