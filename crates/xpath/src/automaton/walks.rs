//! Walks, and the two states that each gives: whether it reaches a goal, and which nodes it reaches.

use std::collections::BTreeMap;

use super::{Automaton, Kinds, Move, Pick, State, StateId, Walk, WalkId};
use crate::pattern::{Axis, NamespaceTest, NodeKind, NodeTest};
use crate::value::Type;

impl Automaton {
    pub fn stay(&mut self, guard: StateId, next: WalkId) -> WalkId {
        match guard {
            StateId::TRUE => next,
            StateId::FALSE => self.any_walk([]),
            _ => self.add_walk(Walk::Stay { guard, next }),
        }
    }

    pub fn step(&mut self, direction: Move, guard: StateId, next: WalkId) -> WalkId {
        self.add_walk(Walk::Step {
            direction,
            guard,
            next,
        })
    }

    pub fn any_walk(&mut self, walks: impl IntoIterator<Item = WalkId>) -> WalkId {
        let mut members = Vec::new();
        for walk in walks {
            match self.walk(walk) {
                Walk::Either(inner) => members.extend(inner),
                _ => members.push(walk),
            }
        }
        if self.is_for_one_pass {
            members = self.join_far_steps(members);
        }
        members.sort_unstable();
        members.dedup();
        match members[..] {
            [only] => only,
            _ => self.add_walk(Walk::Either(members.into())),
        }
    }

    /// Steps along one far axis that differ only in their guards are one step, whose nodes come in order.
    /// An unfolding would pay for the choice in that guard at every node.
    fn join_far_steps(&mut self, mut members: Vec<WalkId>) -> Vec<WalkId> {
        let mut guards = BTreeMap::<_, Vec<_>>::new();
        members.retain(|&member| match *self.walk(member) {
            Walk::Step {
                direction:
                    direction @ (Move::FollowingSibling
                    | Move::PrecedingSibling
                    | Move::Following
                    | Move::Preceding),
                guard,
                next,
            } => {
                guards.entry((direction, next)).or_default().push(guard);
                false
            }
            _ => true,
        });
        for ((direction, next), guards) in guards {
            let guard = self.or(guards);
            members.push(self.step(direction, guard, next));
        }
        members
    }

    pub(super) fn along(&mut self, axis: Axis, guard: StateId, next: WalkId) -> WalkId {
        let direction = match axis {
            Axis::Itself => return self.stay(guard, next),
            Axis::DescendantOrSelf if guard == StateId::TRUE => return self.in_subtree(next),
            Axis::DescendantOrSelf => return self.step_or_stay(Move::Descendant, guard, next),
            Axis::AncestorOrSelf => return self.step_or_stay(Move::Ancestor, guard, next),
            Axis::Namespace => {
                let free = self.free("the namespace axis", Type::Nodes, None);
                return self.add_walk(Walk::Free { free, next });
            }
            Axis::Child => Move::Child,
            Axis::Attribute => Move::Attribute,
            Axis::Descendant => Move::Descendant,
            Axis::Parent => Move::Parent,
            Axis::Ancestor => Move::Ancestor,
            Axis::FollowingSibling => Move::FollowingSibling,
            Axis::PrecedingSibling => Move::PrecedingSibling,
            Axis::Following => Move::Following,
            Axis::Preceding => Move::Preceding,
        };
        self.step(direction, guard, next)
    }

    fn step_or_stay(&mut self, direction: Move, guard: StateId, next: WalkId) -> WalkId {
        let members = [self.stay(guard, next), self.step(direction, guard, next)];
        self.any_walk(members)
    }

    /// `//` and then the walk: `//a` is `descendant::a`.
    fn in_subtree(&mut self, walk: WalkId) -> WalkId {
        match self.walk(walk).clone() {
            Walk::Step {
                direction: Move::Child | Move::Descendant,
                guard,
                next,
            } => self.step(Move::Descendant, guard, next),
            Walk::Either(members) => {
                let members: Vec<_> = members
                    .iter()
                    .map(|&member| self.in_subtree(member))
                    .collect();
                self.any_walk(members)
            }
            _ => self.step_or_stay(Move::Descendant, StateId::TRUE, walk),
        }
    }

    /// The state that holds where the walk has a node at which `goal` holds.
    pub fn reaches(&mut self, walk: WalkId, goal: StateId) -> StateId {
        if let Some(&state) = self.reaching.get(&(walk, goal)) {
            return state;
        }
        let state = match self.walk(walk).clone() {
            Walk::Here => goal,
            Walk::Stay { guard, next } => {
                let rest = self.reaches(next, goal);
                self.and([guard, rest])
            }
            Walk::Step {
                direction,
                guard,
                next,
            } => {
                let rest = self.reaches(next, goal);
                let both = self.and([guard, rest]);
                self.exists(direction, both)
            }
            Walk::Either(members) => {
                let members: Vec<_> = members
                    .iter()
                    .map(|&member| self.reaches(member, goal))
                    .collect();
                self.or(members)
            }
            Walk::Pick { pick, next } => match self.reaches(next, goal) {
                StateId::FALSE => StateId::FALSE,
                goal => self.add(State::Picks { pick, goal }),
            },
            Walk::Free { free, next } => self.free_condition(&free, "reaches", &[goal], &[next]),
        };
        self.reaching.insert((walk, goal), state);
        state
    }

    /// The state that holds at the nodes to which the walk leads from a node where `from` holds.
    pub fn reached(&mut self, from: StateId, walk: WalkId) -> StateId {
        // What follows a walk has a smaller id, so each is left once, with all the ways into it.
        let mut arrivals = BTreeMap::from([(walk, vec![from])]);
        while let Some((walk, ways)) = arrivals.pop_last() {
            let from = self.or(ways);
            let (state, next) = match self.walk(walk).clone() {
                Walk::Here => return from,
                _ if from == StateId::FALSE => continue,
                Walk::Stay { guard, next } => (self.and([from, guard]), next),
                Walk::Step {
                    direction,
                    guard,
                    next,
                } => {
                    let arrived = self.arrives(direction, from);
                    (self.and([arrived, guard]), next)
                }
                Walk::Either(members) => {
                    for member in members {
                        arrivals.entry(member).or_default().push(from);
                    }
                    continue;
                }
                Walk::Pick { pick, next } => (self.add(State::Picked { from, pick }), next),
                Walk::Free { free, next } => {
                    let free = self.free(&free.construct, Type::Boolean, None);
                    (self.add(State::Free(free)), next)
                }
            };
            arrivals.entry(next).or_default().push(state);
        }
        StateId::FALSE
    }

    /// The move read backwards. Attributes have a parent, yet are nobody's child, descendant or
    /// neighbour, so no move is quite another's inverse.
    fn arrives(&mut self, direction: Move, from: StateId) -> StateId {
        let at_attribute = self.exists(Move::Attribute, from);
        let ways = match direction {
            Move::Child | Move::Attribute => [self.exists(Move::Parent, from), StateId::FALSE],
            Move::Descendant => [self.exists(Move::Ancestor, from), StateId::FALSE],
            Move::Parent => [self.exists(Move::Child, from), at_attribute],
            Move::Ancestor => [
                self.exists_or_attribute(Move::Descendant, from),
                at_attribute,
            ],
            Move::FollowingSibling => [self.exists(Move::PrecedingSibling, from), StateId::FALSE],
            Move::PrecedingSibling => [self.exists(Move::FollowingSibling, from), StateId::FALSE],
            Move::Following => [
                self.exists_or_attribute(Move::Preceding, from),
                self.exists(Move::Ancestor, at_attribute),
            ],
            Move::Preceding => [
                self.exists_or_attribute(Move::Following, from),
                StateId::FALSE,
            ],
            Move::Root => [self.anywhere(from), StateId::FALSE],
        };
        let arrived = self.or(ways);
        let attribute = self.is_kind(NodeKind::Attribute);
        let target = match direction {
            Move::Root => self.at_root(),
            Move::Attribute => attribute,
            Move::Child | Move::Descendant | Move::Following | Move::Preceding => {
                self.not(attribute)
            }
            _ => StateId::TRUE,
        };
        self.and([arrived, target])
    }

    /// The kinds of node to which the walk may lead from nodes of the given kinds.
    pub fn destinations(&self, from: Kinds, walk: WalkId) -> Kinds {
        let mut arrivals = BTreeMap::from([(walk, from)]);
        while let Some((walk, from)) = arrivals.pop_last() {
            let mut arrive = |next: WalkId, kinds: Kinds| {
                let known = arrivals.entry(next).or_insert(Kinds::NONE);
                *known = *known | kinds;
            };
            match self.walk(walk) {
                Walk::Here => return from,
                Walk::Stay { guard, next } => arrive(*next, from & self.kinds(*guard)),
                Walk::Step {
                    direction,
                    guard,
                    next,
                } => arrive(*next, direction.targets() & self.kinds(*guard)),
                Walk::Either(members) => members.iter().for_each(|&member| arrive(member, from)),
                Walk::Pick { pick, next } => arrive(*next, self.destinations(from, pick.among)),
                Walk::Free { next, .. } => arrive(*next, Kinds::ALL),
            }
        }
        Kinds::NONE
    }

    /// Whether the walk is sure to lead to at most one node.
    pub fn is_single(&self, mut walk: WalkId) -> bool {
        loop {
            walk = match self.walk(walk) {
                Walk::Here => return true,
                Walk::Stay { next, .. }
                | Walk::Step {
                    direction: Move::Parent | Move::Root,
                    next,
                    ..
                } => *next,
                Walk::Step {
                    direction: Move::Attribute,
                    guard,
                    next,
                } if self.fixes_name(*guard) => *next,
                Walk::Pick { pick, next } if self.picks_one(pick) => *next,
                _ => return false,
            };
        }
    }

    pub fn picks_one(&self, pick: &Pick) -> bool {
        pick.filters
            .iter()
            .any(|&filter| self.fixes_position(filter))
    }

    fn fixes_name(&self, guard: StateId) -> bool {
        match self.state(guard) {
            State::Is(NodeTest {
                namespace, local, ..
            }) => local.is_some() && *namespace != NamespaceTest::Any,
            State::And(parts) => parts.iter().any(|&part| self.fixes_name(part)),
            _ => false,
        }
    }
}
