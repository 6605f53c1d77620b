//! The Boolean states, built with the few laws that keep the automaton small.

use super::{Automaton, Kinds, Move, State, StateId};
use crate::pattern::{NodeKind, NodeTest};

impl Automaton {
    pub fn is(&mut self, test: NodeTest) -> StateId {
        match test {
            NodeTest { kind: None, .. } => StateId::TRUE,
            test => self.add(State::Is(test)),
        }
    }

    pub fn is_kind(&mut self, kind: NodeKind) -> StateId {
        self.is(NodeTest {
            kind: Some(kind),
            ..NodeTest::ANY
        })
    }

    /// The state that holds at the root node alone.
    pub fn at_root(&mut self) -> StateId {
        self.is_kind(NodeKind::Root)
    }

    pub fn not(&mut self, state: StateId) -> StateId {
        match *self.state(state) {
            State::Boolean(value) => StateId::of(!value),
            State::Not(inner) => inner,
            _ => self.add(State::Not(state)),
        }
    }

    pub fn and(&mut self, states: impl IntoIterator<Item = StateId>) -> StateId {
        let state = self.connect(states, true);
        if self.kinds(state) == Kinds::NONE {
            StateId::FALSE
        } else {
            state
        }
    }

    pub fn or(&mut self, states: impl IntoIterator<Item = StateId>) -> StateId {
        self.connect(states, false)
    }

    fn connect(&mut self, states: impl IntoIterator<Item = StateId>, all: bool) -> StateId {
        let mut parts = Vec::new();
        for state in states {
            match self.state(state) {
                State::Boolean(value) if *value == all => {}
                State::Boolean(_) => return state,
                State::And(inner) if all => parts.extend(inner),
                State::Or(inner) if !all => parts.extend(inner),
                _ => parts.push(state),
            }
        }
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => StateId::of(all),
            [only] => only,
            _ if all => self.add(State::And(parts.into())),
            _ => self.add(State::Or(parts.into())),
        }
    }

    /// `then` where the condition holds, `otherwise` elsewhere; all three are Boolean.
    pub(super) fn either(
        &mut self,
        condition: StateId,
        then: StateId,
        otherwise: StateId,
    ) -> StateId {
        let negated = self.not(condition);
        let branches = [self.and([condition, then]), self.and([negated, otherwise])];
        self.or(branches)
    }

    pub fn exists(&mut self, direction: Move, goal: StateId) -> StateId {
        if !self.kinds(goal).meets(direction.targets()) {
            return StateId::FALSE;
        }
        let is_root = matches!(
            self.state(goal),
            State::Is(NodeTest {
                kind: Some(NodeKind::Root),
                ..
            })
        );
        match direction {
            Move::Root if is_root || goal == StateId::TRUE => StateId::TRUE,
            Move::Ancestor if is_root => self.not(goal),
            _ => self.add(State::Exists(direction, goal)),
        }
    }

    /// The state that holds if the goal holds at any node of the document.
    pub(crate) fn anywhere(&mut self, goal: StateId) -> StateId {
        let at_root = if self.kinds(goal).meets(Kinds::ROOT) {
            goal
        } else {
            StateId::FALSE
        };
        let below = self.exists_or_attribute(Move::Descendant, goal);
        let everywhere = self.or([at_root, below]);
        self.exists(Move::Root, everywhere)
    }

    /// The goal holds at a node of the move, or at an attribute of one.
    pub(super) fn exists_or_attribute(&mut self, direction: Move, goal: StateId) -> StateId {
        let at_attribute = self.exists(Move::Attribute, goal);
        let goal = self.or([goal, at_attribute]);
        self.exists(direction, goal)
    }
}
