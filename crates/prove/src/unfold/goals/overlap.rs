//! Whether walks can reach one node in two ways, which a sum of counts would count twice.

use super::translate::Translator;
use xq_xpath::automaton::{Move, State, StateId, Walk, WalkId};
use xq_xpath::pattern::{NamespaceTest, NodeTest};

impl Translator<'_> {
    /// Steps that differ only in their guards become one step.
    pub(super) fn merged(&mut self, members: &[WalkId]) -> Vec<WalkId> {
        let mut steps: Vec<(Move, WalkId, Vec<StateId>)> = Vec::new();
        let mut merged = Vec::new();
        for &member in members {
            let &Walk::Step {
                direction,
                guard,
                next,
            } = self.automaton.walk(member)
            else {
                merged.push(member);
                continue;
            };
            match steps
                .iter_mut()
                .find(|step| (step.0, step.1) == (direction, next))
            {
                Some(step) => step.2.push(guard),
                None => steps.push((direction, next, vec![guard])),
            }
        }
        for (direction, next, guards) in steps {
            let guard = self.automaton.or(guards);
            merged.push(self.automaton.step(direction, guard, next));
        }
        merged
    }

    /// Whether the walk only stays or goes down; by a fixed number of levels, unless `freely`.
    /// Then it leads distinct siblings, or without `freely` any distinct nodes, to distinct nodes.
    pub(super) fn descends(&self, mut walk: WalkId, freely: bool) -> bool {
        loop {
            walk = match *self.automaton.walk(walk) {
                Walk::Here => return true,
                Walk::Stay { next, .. }
                | Walk::Step {
                    direction: Move::Child | Move::Attribute,
                    next,
                    ..
                } => next,
                Walk::Step {
                    direction: Move::Descendant,
                    next,
                    ..
                } if freely => next,
                _ => return false,
            };
        }
    }

    /// Whether two walks from one node are sure to share no node. Not symmetric.
    pub(super) fn apart(&self, one: WalkId, other: WalkId) -> bool {
        let &Walk::Step {
            direction,
            guard,
            next,
        } = self.automaton.walk(other)
        else {
            return false;
        };
        let stays = one == next
            || matches!(*self.automaton.walk(one), Walk::Stay { next: after, .. } if after == next);
        if stays && matches!(direction, Move::Descendant | Move::Ancestor) {
            return self.descends(next, false);
        }
        let &Walk::Step {
            direction: own_direction,
            guard: own_guard,
            next: own_next,
        } = self.automaton.walk(one)
        else {
            return false;
        };
        let names_differ = || match (self.name_of(own_guard), self.name_of(guard)) {
            (Some(own), Some(other)) => {
                own.local != other.local
                    || matches!((&own.namespace, &other.namespace), (NamespaceTest::Uri(own), NamespaceTest::Uri(other)) if own != other)
            }
            _ => false,
        };
        self.descends(own_next, true)
            && self.descends(next, true)
            && match (own_direction, direction) {
                (Move::Child, Move::Child) | (Move::Attribute, Move::Attribute) => names_differ(),
                (Move::Attribute, Move::Child | Move::Descendant) => true,
                _ => false,
            }
    }

    fn name_of(&self, guard: StateId) -> Option<&NodeTest> {
        match self.automaton.state(guard) {
            State::Is(test) => test.local.is_some().then_some(test),
            State::And(parts) => parts.iter().find_map(|&part| self.name_of(part)),
            _ => None,
        }
    }
}
