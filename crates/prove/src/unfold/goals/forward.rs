//! Searches for a node that looks back, turned into equal ones that look forward.
//!
//! The distances that guide the search know only what lies below a label, so `//fn[parent::notes]`
//! would be sought under every other `fn` first; and each look back is a fact to guess.

use super::counts::MOST_AHEAD;
use super::translate::Translator;
use xq_xpath::automaton::{Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};

/// A turn may copy a part of the query, so their number is limited.
const MOST_TURNED: usize = 24;
const MOST_ALTERNATIVES: usize = 3;
const MOST_LOOKED_AT: usize = 64;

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

    /// A state equal to `Exists(direction, goal)` in which the goal looks about less.
    pub(super) fn forward(&mut self, direction: Move, goal: StateId) -> Option<StateId> {
        if self.turned >= MOST_TURNED || !matches!(direction, Move::Child | Move::Descendant) {
            return None;
        }
        // What a child says of this node is brought here first, so that it can go on up.
        let conjuncts = self.conjuncts(goal);
        let turn_child = |part| match *self.automaton.state(part) {
            State::Exists(Move::Child, inner) => self.forward(Move::Child, inner).unwrap_or(part),
            _ => part,
        };
        let given = goal;
        let parts: Vec<_> = conjuncts.into_iter().map(turn_child).collect();
        let goal = self.automaton.and(parts);
        let parts = self.conjuncts(goal);
        let equal = match direction {
            Move::Child => self.at_parent(&parts).or_else(|| self.mirrored(&parts)),
            _ => self
                .seen_afar(&parts)
                .or_else(|| self.by_alternative(&parts))
                .or_else(|| self.by_level(goal)),
        };
        self.turned += usize::from(equal.is_some());
        equal.or_else(|| (goal != given).then(|| self.automaton.exists(direction, goal)))
    }

    fn conjuncts(&self, state: StateId) -> Vec<StateId> {
        match self.automaton.state(state) {
            State::And(parts) => parts.to_vec(),
            _ => vec![state],
        }
    }

    /// A descendant that looks at its parent or its siblings is a child of this node or of one below.
    fn by_level(&mut self, goal: StateId) -> Option<StateId> {
        let near = [Move::Parent, Move::PrecedingSibling, Move::FollowingSibling];
        let child = self
            .looks(goal, &near)
            .then(|| self.automaton.exists(Move::Child, goal))?;
        Some(self.at_or_below(child))
    }

    /// Whether the state makes one of the moves from its own node.
    fn looks(&self, state: StateId, moves: &[Move]) -> bool {
        let mut unseen = vec![state];
        for _ in 0..MOST_LOOKED_AT {
            let walks = match unseen.pop().map(|state| self.automaton.state(state)) {
                None => break,
                Some(State::Exists(direction, _)) if moves.contains(direction) => return true,
                Some(State::Not(part) | State::Holds { subject: part, .. }) => {
                    unseen.push(*part);
                    continue;
                }
                Some(State::And(parts) | State::Or(parts)) => {
                    unseen.extend(parts);
                    continue;
                }
                Some(&State::Count(walk)) => [walk; 2],
                Some(State::Picks { pick, .. }) => [pick.among; 2],
                Some(State::Join { left, right, .. }) => [left.walk, right.walk],
                Some(_) => continue,
            };
            if walks.iter().any(|&walk| matches!(self.automaton.walk(walk), Walk::Step { direction, .. } if moves.contains(direction))) {
                return true;
            }
        }
        false
    }

    fn at_or_below(&mut self, state: StateId) -> StateId {
        let below = self.automaton.exists(Move::Descendant, state);
        self.automaton.or([state, below])
    }

    /// The first of the parts that makes one of the moves: its move, its goal, and the other parts.
    fn pick_out(&mut self, parts: &[StateId], moves: &[Move]) -> Option<(Move, StateId, StateId)> {
        let (found, direction, goal) =
            parts
                .iter()
                .find_map(|&part| match *self.automaton.state(part) {
                    State::Exists(direction, goal) if moves.contains(&direction) => {
                        Some((part, direction, goal))
                    }
                    _ => None,
                })?;
        Some((
            direction,
            goal,
            self.automaton
                .and(parts.iter().copied().filter(|&part| part != found)),
        ))
    }

    /// A child with an earlier sibling is a child with a later one.
    fn mirrored(&mut self, parts: &[StateId]) -> Option<StateId> {
        let (_, earlier, own) = self.pick_out(parts, &[Move::PrecedingSibling])?;
        Some(self.in_order(earlier, own))
    }

    fn in_order(&mut self, earlier: StateId, later: StateId) -> StateId {
        let later = self.automaton.exists(Move::FollowingSibling, later);
        let both = self.automaton.and([earlier, later]);
        self.automaton.exists(Move::Child, both)
    }

    /// What a descendant sees along a long axis, this node sees too, or it lies within this node.
    fn seen_afar(&mut self, parts: &[StateId]) -> Option<StateId> {
        let (direction, seen, own) =
            self.pick_out(parts, &[Move::Ancestor, Move::Following, Move::Preceding])?;
        let inside = self.automaton.exists(Move::Descendant, own);
        let meeting = match (direction, [own, seen].map(|state| self.at_or_below(state))) {
            (Move::Following, [own, seen]) => self.in_order(own, seen),
            (Move::Preceding, [own, seen]) => self.in_order(seen, own),
            _ => self.automaton.and([seen, inside]),
        };
        let outside = self.automaton.exists(direction, seen);
        let ways = [
            self.at_or_below(meeting),
            self.automaton.and([outside, inside]),
        ];
        Some(self.automaton.or(ways))
    }

    /// One search for each alternative of a part that looks along a long axis.
    fn by_alternative(&mut self, parts: &[StateId]) -> Option<StateId> {
        let (found, alternatives) =
            parts
                .iter()
                .find_map(|&part| match self.automaton.state(part) {
                    State::Or(alternatives)
                        if alternatives.len() <= MOST_ALTERNATIVES
                            && self.looks(
                                part,
                                &[Move::Ancestor, Move::Following, Move::Preceding],
                            ) =>
                    {
                        Some((part, alternatives.to_vec()))
                    }
                    _ => None,
                })?;
        let searches: Vec<_> = alternatives
            .into_iter()
            .map(|alternative| {
                let goal = self.automaton.and(
                    parts
                        .iter()
                        .map(|&part| if part == found { alternative } else { part }),
                );
                self.automaton.exists(Move::Descendant, goal)
            })
            .collect();
        Some(self.automaton.or(searches))
    }

    /// The state for a node to have a child at which all the parts hold, if some are of that node.
    fn at_parent(&mut self, parts: &[StateId]) -> Option<StateId> {
        let (mut own, mut parents) = (Vec::new(), Vec::new());
        for &part in parts {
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
            State::Exists(Move::Ancestor, goal) => Some(self.automaton.or([goal, state])),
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
