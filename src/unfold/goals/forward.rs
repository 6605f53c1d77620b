//! Searches for a node that looks back, turned into equal ones that look forward.
//!
//! The distances that guide the search know only what lies below a label, so `//fn[parent::notes]`
//! would be sought under every other `fn` first; and each look back is a fact to guess.

use super::counts::MOST_AHEAD;
use super::translate::Translator;
use crate::automaton::{Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};

/// Each condition on ancestors doubles the query.
const MOST_ANCESTORS: usize = 2;

/// Positions up to this stay counts of siblings.
const NEAR: f64 = 4.0;

impl Translator<'_> {
    /// `x[500]` as a pick among the children. As a count of the siblings before it, each node on the
    /// way would have as many facts to decide as the position is large.
    pub(super) fn far_position(&mut self, direction: Move, goal: StateId) -> Option<StateId> {
        let automaton = &mut *self.automaton;
        let (Move::Child | Move::Descendant, State::And(parts)) =
            (direction, automaton.state(goal))
        else {
            return None;
        };
        let mut parts = parts.to_vec();
        let (index, guard, relation, before) =
            parts.iter().enumerate().find_map(|(index, &part)| {
                let &State::Holds {
                    subject,
                    test: ValueTest::Number(relation, before),
                } = automaton.state(part)
                else {
                    return None;
                };
                let &State::Count(walk) = automaton.state(subject) else {
                    return None;
                };
                let &Walk::Step {
                    direction: Move::PrecedingSibling,
                    guard,
                    next: WalkId::HERE,
                } = automaton.walk(walk)
                else {
                    return None;
                };
                let is_counted = match automaton.state(guard) {
                    State::And(conjuncts) => {
                        conjuncts.iter().all(|conjunct| parts.contains(conjunct))
                    }
                    _ => guard == StateId::TRUE || parts.contains(&guard),
                };
                let before = before.get();
                (is_counted && (NEAR..MOST_AHEAD as f64).contains(&before) && before.fract() == 0.0)
                    .then_some((index, guard, relation, before))
            })?;
        parts.remove(index);
        let position = automaton.add(State::Position);
        let filter = automaton.holds(
            position,
            ValueTest::Number(relation, Number::new(before + 1.0)),
        );
        let pick = Pick {
            among: automaton.step(Move::Child, guard, WalkId::HERE),
            reverse: false,
            filters: [filter].into(),
        };
        let goal = automaton.and(parts);
        let here = automaton.add(State::Picks { pick, goal });
        let below = if direction == Move::Descendant {
            automaton.exists(direction, here)
        } else {
            StateId::FALSE
        };
        Some(automaton.or([here, below]))
    }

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
