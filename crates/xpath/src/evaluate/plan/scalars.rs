//! The operators that give Booleans, numbers and strings. A string borrows from the tree or the plan.

use smallvec::SmallVec;

use super::run::Run;
use super::{Cast, Kind, Operator, OperatorId, Scope};
use crate::atomic::Atomic;
use crate::item::{Item, check_text};
use crate::pattern::NodeKind;
use crate::tree::Node;
use crate::value::{Operation, Relation, Scalar, parse_boolean, parse_double};

/// What copying a string costs.
const BYTES_PER_STEP: usize = 256;

impl<'d> Run<'d, '_> {
    pub(super) fn boolean(&mut self, id: OperatorId, context: u32) -> Option<bool> {
        let operator = self.plan.operator(id);
        let Some(memo) = operator.memo else {
            return self.computed_boolean(id, context);
        };
        let key = operator.key(context);
        if let Some((_, holds)) = self.memo(memo).boolean.filter(|&(last, _)| last == key) {
            return Some(holds);
        }
        let holds = self.computed_boolean(id, context)?;
        self.memo(memo).boolean = Some((key, holds));
        Some(holds)
    }

    fn computed_boolean(&mut self, id: OperatorId, context: u32) -> Option<bool> {
        let operator = self.plan.operator(id);
        match operator.kind {
            Kind::Boolean(value) => Some(value),
            Kind::And(ref parts) => self.any_is(false, parts, context).map(|any| !any),
            Kind::Or(ref parts) => self.any_is(true, parts, context),
            Kind::Not(inner) => self.boolean(inner, context).map(|holds| !holds),
            Kind::Compare(relation, left, right) => {
                let (left, right) = (self.scalar(left, context)?, self.scalar(right, context)?);
                Some(relation.relates(&left, &right))
            }
            Kind::CompareNodes(relation, cast, nodes, other) => {
                self.compare_nodes(relation, cast, [nodes, other], context)
            }
            Kind::Filter(nodes, predicate) => {
                self.any_filtered(nodes, context, &mut |run, node| {
                    run.boolean(predicate, node)
                })
            }
            Kind::Evaluated(_) => self.sequence(operator, context)?.effective_boolean().ok(),
            ref kind if kind.gives_nodes() => Some(self.first_and_count(id, context)?.1 > 0),
            _ => Some(self.scalar(id, context)?.to_boolean()),
        }
    }

    /// As `any`, but predicates are not tested beyond the node that is found.
    fn any_filtered(
        &mut self,
        nodes: OperatorId,
        context: u32,
        passes: &mut dyn FnMut(&mut Self, u32) -> Option<bool>,
    ) -> Option<bool> {
        match *self.plan.operator(nodes) {
            Operator {
                kind: Kind::Filter(all, predicate),
                memo: None,
                ..
            } => self.any_filtered(all, context, &mut |run, node| {
                Some(run.boolean(predicate, node)? && passes(run, node)?)
            }),
            _ => self.any(nodes, context, passes),
        }
    }

    fn any_is(&mut self, wanted: bool, parts: &[OperatorId], context: u32) -> Option<bool> {
        for &part in parts {
            if self.boolean(part, context)? == wanted {
                return Some(true);
            }
        }
        Some(false)
    }

    fn compare_nodes(
        &mut self,
        relation: Relation,
        cast: Cast,
        [nodes, other]: [OperatorId; 2],
        context: u32,
    ) -> Option<bool> {
        let text = |run: &Self, node| Scalar::String(run.text(node).into());
        if cast == Cast::Nodes {
            return self.any(nodes, context, |run, first| {
                run.any(other, context, |run, second| {
                    Some(relation.relates(&text(run, first), &text(run, second)))
                })
            });
        }
        let other = self.scalar(other, context)?;
        self.any(nodes, context, |run, node| {
            let is_untyped = || {
                let kind = run.tree.kind(Node::at(node));
                !matches!(kind, NodeKind::Comment | NodeKind::Instruction)
            };
            let value = match cast {
                Cast::Scalar | Cast::Nodes => text(run, node),
                _ if !is_untyped() => return None,
                Cast::Double => Scalar::Number(
                    Some(parse_double(run.text(node))).filter(|read| !read.is_nan())?,
                ),
                Cast::Boolean => Scalar::Boolean(parse_boolean(run.text(node))?),
            };
            Some(relation.relates(&value, &other))
        })
    }

    /// Of nodes, the first.
    #[inline]
    pub(super) fn scalar(&mut self, id: OperatorId, context: u32) -> Option<Scalar<'d>> {
        match self.plan.operator(id).kind {
            Kind::Number(bits) => Some(Scalar::Number(f64::from_bits(bits))),
            Kind::String(ref text) => Some(Scalar::String((&**text).into())),
            _ => self.variable_scalar(id, context),
        }
    }

    fn variable_scalar(&mut self, id: OperatorId, context: u32) -> Option<Scalar<'d>> {
        let operator = self.plan.operator(id);
        match operator.kind {
            Kind::Only(nodes) => match self.first_and_count(nodes, context)? {
                (_, 2..) => None,
                (only, _) => Some(Scalar::String(
                    only.map_or("", |node| self.text(node)).into(),
                )),
            },
            Kind::Apply(..) | Kind::Count(_) | Kind::Name(..)
                if operator.memo.is_none() || operator.scope != Scope::Document =>
            {
                self.computed_scalar(operator, context)
            }
            Kind::Apply(..) | Kind::Count(_) | Kind::Name(..) | Kind::Evaluated(_) => {
                let text = match self.sequence(operator, context)?.get(0) {
                    Some(Item::Node(node)) => self.evaluator.string_value(node).to_owned(),
                    Some(Item::Atomic(Atomic::Boolean(value))) => {
                        return Some(Scalar::Boolean(value));
                    }
                    Some(Item::Atomic(value)) => match value.to_f64() {
                        Some(number) => return Some(Scalar::Number(number)),
                        None => value.text().into_owned(),
                    },
                    _ => String::new(),
                };
                self.spend(text.len() / BYTES_PER_STEP)?;
                Some(Scalar::String(text.into()))
            }
            ref kind if kind.gives_nodes() => {
                let first = self.first_and_count(id, context)?.0;
                Some(Scalar::String(
                    first.map_or("", |node| self.text(node)).into(),
                ))
            }
            _ => self.boolean(id, context).map(Scalar::Boolean),
        }
    }

    pub(super) fn computed_scalar(
        &mut self,
        operator: &'d Operator,
        context: u32,
    ) -> Option<Scalar<'d>> {
        Some(match operator.kind {
            Kind::Count(nodes) => Scalar::Number(self.first_and_count(nodes, context)?.1 as f64),
            Kind::Name(part, nodes) => {
                let first = self.first_and_count(nodes, context)?.0;
                let name = first.map(|node| part.of(self.tree.name(Node::at(node))));
                Scalar::String(name.unwrap_or_default().into())
            }
            Kind::Apply(ref operation, ref operands) => match operands[..] {
                [only] => operation.apply(&[self.scalar(only, context)?]),
                [first, second] if *operation != Operation::Concat => {
                    operation.apply(&[self.scalar(first, context)?, self.scalar(second, context)?])
                }
                _ => {
                    let scalars = operands
                        .iter()
                        .map(|&operand| self.scalar(operand, context));
                    let scalars: SmallVec<[_; 4]> = scalars.collect::<Option<_>>()?;
                    check_text(scalars.iter().map(|scalar| scalar.to_text().len()).sum()).ok()?;
                    operation.apply(&scalars)
                }
            },
            _ => unreachable!("`variable_scalar` has the others"),
        })
    }
}
