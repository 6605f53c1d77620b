//! Patterns to states and walks.

use super::positions::{Focus, asks_for_focus, remaining_test};
use super::{Automaton, Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};
use crate::pattern::{Axis, Expr, ExprKind, NamespaceTest, NodeKind, NodeTest, Residual};
use crate::value::{Operation, Relation, Type};

impl Automaton {
    /// The state that holds where `expr`, as a Boolean, is true. The position is 1 of 1.
    pub fn condition(&mut self, expr: &Expr) -> StateId {
        self.boolean(expr, Focus::Alone)
    }

    /// The state that yields the value of `expr`; of a node-set, its first string value.
    pub fn value(&mut self, expr: &Expr) -> StateId {
        self.scalar(expr, Focus::Alone)
    }

    /// The walk from the context node to the nodes of a node-set expression.
    pub fn nodes(&mut self, expr: &Expr) -> WalkId {
        self.walk_then(expr, Focus::Alone, WalkId::HERE)
    }

    pub(super) fn walk_then(&mut self, expr: &Expr, focus: Focus, next: WalkId) -> WalkId {
        self.source = expr.span;
        match &expr.kind {
            ExprKind::Context => next,
            ExprKind::Root => self.step(Move::Root, StateId::TRUE, next),
            ExprKind::Step { from, step } => {
                let next = self.step_walk(step, next);
                self.walk_then(from, focus, next)
            }
            ExprKind::Chain { from, to } if !asks_for_focus(to) => {
                let next = self.walk_then(to, Focus::Alone, next);
                self.walk_then(from, focus, next)
            }
            ExprKind::Filter { .. } => self.filter_walk(expr, focus, next),
            ExprKind::Union(members) => {
                let members: Vec<_> = members
                    .iter()
                    .map(|member| self.walk_then(member, focus, next))
                    .collect();
                self.any_walk(members)
            }
            ExprKind::If {
                condition,
                then,
                otherwise,
            } if !(matches!(focus, Focus::Pick) && asks_for_focus(condition)) => {
                let condition = self.boolean(condition, focus);
                let negated = self.not(condition);
                let members = [(condition, then), (negated, otherwise)].map(|(guard, branch)| {
                    let branch = self.walk_then(branch, focus, next);
                    self.stay(guard, branch)
                });
                self.any_walk(members)
            }
            ExprKind::Residual(residual) => {
                self.free_walk(&residual.construct, node_key(residual), next)
            }
            ExprKind::Id(_) => self.free_walk("the function `id`", None, next),
            _ => self.free_walk("a node-set that depends on `position()`", None, next),
        }
    }

    fn free_walk(&mut self, construct: &str, key: Option<&str>, next: WalkId) -> WalkId {
        let free = self.free(construct, Type::Nodes, key);
        self.add_walk(Walk::Free { free, next })
    }

    pub(super) fn boolean(&mut self, expr: &Expr, focus: Focus) -> StateId {
        if expr.result() == Type::Nodes {
            let walk = self.walk_then(expr, focus, WalkId::HERE);
            return self.reaches(walk, StateId::TRUE);
        }
        let value = self.scalar(expr, focus);
        self.truth(value)
    }

    pub(super) fn truth(&mut self, value: StateId) -> StateId {
        match self.result(value) {
            Type::Boolean => value,
            Type::String => {
                let empty = self.holds(value, ValueTest::Equals("".into()));
                self.not(empty)
            }
            Type::Number => {
                let sides = [Relation::Less, Relation::Greater].map(|relation| {
                    self.holds(value, ValueTest::Number(relation, Number::new(0.0)))
                });
                self.or(sides)
            }
            Type::Nodes | Type::Unknown => self.unknown_condition(value, "boolean", &[], &[]),
        }
    }

    /// A free Boolean about a value of which not even the type is known.
    pub(super) fn unknown_condition(
        &mut self,
        value: StateId,
        role: &str,
        states: &[StateId],
        walks: &[WalkId],
    ) -> StateId {
        let origin = match self.state(value) {
            State::Free(free) => free.clone(),
            _ => self.free("a value of unknown type", Type::Unknown, None),
        };
        self.free_condition(&origin, role, states, walks)
    }

    pub(super) fn scalar(&mut self, expr: &Expr, focus: Focus) -> StateId {
        self.source = expr.span;
        match &expr.kind {
            ExprKind::Boolean(value) => StateId::of(*value),
            ExprKind::Number(number) => self.number(*number),
            ExprKind::String(text) => self.add(State::String(text.as_str().into())),
            ExprKind::And(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.boolean(part, focus)).collect();
                self.and(parts)
            }
            ExprKind::Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.boolean(part, focus)).collect();
                self.or(parts)
            }
            ExprKind::Not(inner) => {
                let inner = self.boolean(inner, focus);
                self.not(inner)
            }
            ExprKind::Compare {
                relation,
                left,
                right,
            } => match remaining_test(*relation, left, right) {
                Some((relation, distance)) => {
                    let remaining = self.remaining(focus);
                    self.holds(
                        remaining,
                        ValueTest::Number(relation, Number::new(distance)),
                    )
                }
                None => self.compare(*relation, left, right, focus),
            },
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } => self.boolean(&arguments[0], focus),
            ExprKind::Apply {
                operation,
                arguments,
            } => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.scalar(argument, focus))
                    .collect();
                self.source = expr.span;
                self.apply(operation.clone(), arguments)
            }
            ExprKind::Count(nodes) => {
                let walk = self.walk_then(nodes, focus, WalkId::HERE);
                self.add(State::Count(walk))
            }
            ExprKind::Sum(nodes) => {
                let walk = self.walk_then(nodes, focus, WalkId::HERE);
                self.add(State::Sum(walk))
            }
            ExprKind::Name { part, nodes } => self.first(nodes, focus, State::Name(*part)),
            ExprKind::Position => self.position(focus),
            ExprKind::Last => self.last(focus),
            ExprKind::Lang(wanted) => self.lang(wanted, focus),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } if then.result() != Type::Nodes => {
                let condition = self.boolean(condition, focus);
                let (then, otherwise) = (self.scalar(then, focus), self.scalar(otherwise, focus));
                if self.result(then) == Type::Boolean && self.result(otherwise) == Type::Boolean {
                    self.either(condition, then, otherwise)
                } else {
                    self.add(State::If {
                        condition,
                        then,
                        otherwise,
                    })
                }
            }
            ExprKind::Residual(residual) if residual.result != Type::Nodes => {
                let free = self.free(&residual.construct, residual.result, node_key(residual));
                self.add(State::Free(free))
            }
            _ => self.first(expr, focus, State::Value),
        }
    }

    fn first(&mut self, nodes: &Expr, focus: Focus, of: State) -> StateId {
        let of = self.add(of);
        match self.walk_then(nodes, focus, WalkId::HERE) {
            WalkId::HERE => of,
            walk => self.add(State::First { walk, of }),
        }
    }

    /// The nearest `xml:lang`, with a hyphen added, begins with the wanted one, with a hyphen added.
    fn lang(&mut self, wanted: &Expr, focus: Focus) -> StateId {
        let name = self.is(NodeTest {
            kind: Some(NodeKind::Attribute),
            namespace: NamespaceTest::Uri("http://www.w3.org/XML/1998/namespace".into()),
            local: Some("lang".into()),
        });
        let attribute = self.step(Move::Attribute, name, WalkId::HERE);
        let has_attribute = self.reaches(attribute, StateId::TRUE);
        let among = self.along(Axis::AncestorOrSelf, has_attribute, WalkId::HERE);
        let position = self.add(State::Position);
        let nearest = self.holds(
            position,
            ValueTest::Number(Relation::Equal, Number::new(1.0)),
        );
        let walk = self.add_walk(Walk::Pick {
            pick: Pick {
                among,
                reverse: true,
                filters: [nearest].into(),
            },
            next: attribute,
        });
        let of = self.add(State::Value);
        let hyphen = self.add(State::String("-".into()));
        let tags = [
            self.add(State::First { walk, of }),
            self.scalar(wanted, focus),
        ]
        .map(|tag| {
            let tag = self.apply(Operation::LowerCase, vec![tag]);
            self.apply(Operation::Concat, vec![tag, hyphen])
        });
        let parts = [
            self.reaches(among, StateId::TRUE),
            self.apply(Operation::StartsWith, tags.into()),
        ];
        self.and(parts)
    }
}

fn node_key(residual: &Residual) -> Option<&str> {
    residual.key.as_deref().filter(|_| !residual.positional)
}
