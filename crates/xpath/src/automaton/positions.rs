//! Steps with predicates. A position that the node alone determines is a count of its neighbours;
//! any other needs a `Pick`.

use super::{Automaton, Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};
use crate::pattern::{Axis, Expr, ExprKind, Step};
use crate::value::{Operation, Relation};

/// What `position()` and `last()` mean in an expression.
#[derive(Clone, Copy, Debug)]
pub(super) enum Focus {
    /// The first of one.
    Alone,
    /// Among the children at which the guard holds.
    Children(StateId),
    /// Only the distance to the last node is asked: the nodes further on along the same move.
    Onward(Move, StateId),
    Pick,
}

/// How an expression depends on its focus, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Nothing,
    Remaining,
    Position,
}

impl Automaton {
    pub(super) fn step_walk(&mut self, step: &Step, next: WalkId) -> WalkId {
        self.source = step.span;
        let mut guard = self.is(step.test.clone());
        for (index, predicate) in step.predicates.iter().enumerate() {
            let focus = match (step.axis, focus_use(predicate)) {
                (_, Use::Nothing) | (Axis::Itself | Axis::Parent, _) => Focus::Alone,
                (Axis::Child, _) => Focus::Children(guard),
                (Axis::FollowingSibling, Use::Remaining) => {
                    Focus::Onward(Move::FollowingSibling, guard)
                }
                (Axis::PrecedingSibling, Use::Remaining) => {
                    Focus::Onward(Move::PrecedingSibling, guard)
                }
                (Axis::Ancestor | Axis::AncestorOrSelf, Use::Remaining) => {
                    Focus::Onward(Move::Ancestor, guard)
                }
                _ => {
                    let among = self.along(step.axis, guard, WalkId::HERE);
                    let predicates: Vec<_> = step.predicates[index..].iter().collect();
                    return self.pick(among, step.axis.is_reverse(), &predicates, next);
                }
            };
            let condition = self.boolean(predicate, focus);
            guard = self.and([guard, condition]);
        }
        self.source = step.span;
        self.along(step.axis, guard, next)
    }

    /// `(nodes)[predicate]`, with all the predicates that stand on the same parentheses.
    pub(super) fn filter_walk(&mut self, filter: &Expr, focus: Focus, next: WalkId) -> WalkId {
        let (mut nodes, mut predicates) = (filter, Vec::new());
        while let ExprKind::Filter {
            nodes: inner,
            predicate,
        } = &nodes.kind
        {
            predicates.push(&**predicate);
            nodes = inner;
        }
        predicates.reverse();
        let plain = predicates
            .iter()
            .take_while(|predicate| focus_use(predicate) == Use::Nothing)
            .count();
        let guard = self.all_of(&predicates[..plain]);
        if plain == predicates.len() {
            let next = self.stay(guard, next);
            return self.walk_then(nodes, focus, next);
        }
        let passed = self.stay(guard, WalkId::HERE);
        let among = self.walk_then(nodes, focus, passed);
        self.pick(among, false, &predicates[plain..], next)
    }

    fn all_of(&mut self, predicates: &[&Expr]) -> StateId {
        let conditions: Vec<_> = predicates
            .iter()
            .map(|predicate| self.boolean(predicate, Focus::Alone))
            .collect();
        self.and(conditions)
    }

    fn pick(&mut self, among: WalkId, reverse: bool, predicates: &[&Expr], next: WalkId) -> WalkId {
        let plain = predicates
            .iter()
            .rev()
            .take_while(|predicate| focus_use(predicate) == Use::Nothing)
            .count();
        let (counted, trailing) = predicates.split_at(predicates.len() - plain);
        let mut filters: Box<[_]> = counted
            .iter()
            .map(|predicate| self.boolean(predicate, Focus::Pick))
            .collect();
        let guard = self.all_of(trailing);
        let mut next = self.stay(guard, next);
        // On a line of nodes, those past the kth are those that lie on from the kth.
        if let (
            Some(skipped),
            &Walk::Step {
                direction:
                    direction @ (Move::FollowingSibling | Move::PrecedingSibling | Move::Ancestor),
                guard,
                next: WalkId::HERE,
            },
        ) = (self.skipped(&filters), self.walk(among))
            && reverse == (direction != Move::FollowingSibling)
        {
            next = self.step(direction, guard, next);
            let position = self.add(State::Position);
            filters = [self.holds(
                position,
                ValueTest::Number(Relation::Equal, Number::new(skipped)),
            )]
            .into();
        }
        self.add_walk(Walk::Pick {
            pick: Pick {
                among,
                reverse,
                filters,
            },
            next,
        })
    }

    /// How many nodes the filters skip, if they pass all after those.
    fn skipped(&self, filters: &[StateId]) -> Option<f64> {
        let &[filter] = filters else { return None };
        let State::Holds {
            subject,
            test: ValueTest::Number(relation, bound),
        } = *self.state(filter)
        else {
            return None;
        };
        let skipped = match relation {
            Relation::Greater => bound.get().floor(),
            Relation::GreaterOrEqual => bound.get().ceil() - 1.0,
            Relation::NotEqual if bound.get() == 1.0 => 1.0,
            _ => return None,
        };
        (*self.state(subject) == State::Position && skipped >= 1.0).then_some(skipped)
    }

    pub(super) fn position(&mut self, focus: Focus) -> StateId {
        let one = self.number(1.0);
        match focus {
            Focus::Alone => one,
            Focus::Children(guard) => {
                let before = self.count_along(Move::PrecedingSibling, guard);
                self.apply(Operation::Add, vec![before, one])
            }
            Focus::Onward(..) | Focus::Pick => self.add(State::Position),
        }
    }

    pub(super) fn last(&mut self, focus: Focus) -> StateId {
        match focus {
            Focus::Alone => self.number(1.0),
            Focus::Children(guard) => {
                let children = self.step(Move::Child, guard, WalkId::HERE);
                let siblings = self.step(Move::Parent, StateId::TRUE, children);
                self.add(State::Count(siblings))
            }
            Focus::Onward(..) | Focus::Pick => self.add(State::Last),
        }
    }

    /// `last() - position()`.
    pub(super) fn remaining(&mut self, focus: Focus) -> StateId {
        match focus {
            Focus::Alone => self.number(0.0),
            Focus::Children(guard) => self.count_along(Move::FollowingSibling, guard),
            Focus::Onward(direction, guard) => self.count_along(direction, guard),
            Focus::Pick => {
                let arguments = vec![self.add(State::Last), self.add(State::Position)];
                self.apply(Operation::Subtract, arguments)
            }
        }
    }

    /// Whether the state is a pick's `last() - position()`.
    pub fn is_remaining(&self, state: StateId) -> bool {
        matches!(self.state(state), State::Apply { operation: Operation::Subtract, arguments }
            if *self.state(arguments[0]) == State::Last && *self.state(arguments[1]) == State::Position)
    }

    fn count_along(&mut self, direction: Move, guard: StateId) -> StateId {
        let walk = self.step(direction, guard, WalkId::HERE);
        self.add(State::Count(walk))
    }

    /// Whether at most one position passes the filter.
    pub(super) fn fixes_position(&self, filter: StateId) -> bool {
        match self.state(filter) {
            State::Holds {
                subject,
                test: ValueTest::Number(Relation::Equal, _),
            } => *self.state(*subject) == State::Position || self.is_remaining(*subject),
            State::And(parts) => parts.iter().any(|&part| self.fixes_position(part)),
            _ => false,
        }
    }

    pub(crate) fn number(&mut self, number: f64) -> StateId {
        self.add(State::Number(Number::new(number)))
    }
}

/// Reads `position() = last() - 2` and its like as a test of `last() - position()`.
pub(super) fn remaining_test(
    relation: Relation,
    left: &Expr,
    right: &Expr,
) -> Option<(Relation, f64)> {
    let [left, right] = [linear(left)?, linear(right)?];
    match [0, 1, 2].map(|part| left[part] - right[part]) {
        [-1.0, 1.0, constant] => Some((relation, 0.0 - constant)),
        [1.0, -1.0, constant] => Some((relation.flipped(), constant + 0.0)),
        _ => None,
    }
}

/// How often a sum has the position and the last, and its constant, if no step of it can round.
fn linear(expr: &Expr) -> Option<[f64; 3]> {
    const GREATEST: f64 = 1e15;
    let parts = match &expr.kind {
        ExprKind::Position => [1.0, 0.0, 0.0],
        ExprKind::Last => [0.0, 1.0, 0.0],
        ExprKind::Number(number) if number.fract() == 0.0 => [0.0, 0.0, *number],
        ExprKind::Apply {
            operation: operation @ (Operation::Add | Operation::Subtract),
            arguments,
        } => {
            let sign = if *operation == Operation::Add {
                1.0
            } else {
                -1.0
            };
            let [left, right] = [linear(&arguments[0])?, linear(&arguments[1])?];
            [0, 1, 2].map(|part| left[part] + sign * right[part])
        }
        _ => return None,
    };
    (parts[2].abs() < GREATEST).then_some(parts)
}

fn focus_use(expr: &Expr) -> Use {
    let most =
        |parts: &mut dyn Iterator<Item = &Expr>| parts.map(focus_use).max().unwrap_or(Use::Nothing);
    match &expr.kind {
        ExprKind::Position | ExprKind::Last => Use::Position,
        ExprKind::Compare {
            relation,
            left,
            right,
        } => match remaining_test(*relation, left, right) {
            Some(_) => Use::Remaining,
            None => focus_use(left).max(focus_use(right)),
        },
        ExprKind::Union(parts)
        | ExprKind::And(parts)
        | ExprKind::Or(parts)
        | ExprKind::Apply {
            arguments: parts, ..
        } => most(&mut parts.iter()),
        ExprKind::If {
            condition,
            then,
            otherwise,
        } => most(&mut [condition, then, otherwise].into_iter().map(|part| &**part)),
        ExprKind::Step { from: part, .. }
        | ExprKind::Chain { from: part, .. }
        | ExprKind::Filter { nodes: part, .. }
        | ExprKind::Not(part)
        | ExprKind::Count(part)
        | ExprKind::Sum(part)
        | ExprKind::Name { nodes: part, .. }
        | ExprKind::Lang(part)
        | ExprKind::Id(part) => focus_use(part),
        // A residual that asks for its position is free at each occurrence.
        ExprKind::Boolean(_)
        | ExprKind::Number(_)
        | ExprKind::String(_)
        | ExprKind::Context
        | ExprKind::Root
        | ExprKind::Residual(_) => Use::Nothing,
    }
}

pub(super) fn asks_for_focus(expr: &Expr) -> bool {
    focus_use(expr) != Use::Nothing
}
