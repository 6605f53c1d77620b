//! The value of an expression, as a sequence or in one of the four types of XPath 1.0.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::{Evaluator, UNKNOWN};
use crate::atomic::{Atomic, Failure, Result, Text};
use crate::item::{Focus, Item, NodeRef, NodeSet, Runtime, Sequence, check_text};
use crate::pattern::{Expr, ExprKind, NamePart};
use crate::tree::Node;
use crate::value::{Operation, Scalar, Type, parse_number};

/// A scalar whose text, if it is a node's or a literal, is not copied.
pub(super) enum Operand<'e> {
    Node(NodeRef),
    Text(Text),
    Scalar(Scalar<'e>),
}

impl From<Scalar<'_>> for Atomic {
    fn from(scalar: Scalar<'_>) -> Self {
        match scalar {
            Scalar::Boolean(value) => Self::Boolean(value),
            Scalar::Number(number) => Self::Number(number),
            Scalar::String(text) => Self::string(&*text),
        }
    }
}

impl Atomic {
    /// The same, if it is a value that XPath 1.0 has.
    pub fn as_scalar(&self) -> Option<Scalar<'_>> {
        match self {
            Self::Boolean(value) => Some(Scalar::Boolean(*value)),
            Self::Number(number) => Some(Scalar::Number(*number)),
            _ => self.as_str().map(|text| Scalar::String(text.into())),
        }
    }

    /// What XPath 1.0's `number` gives.
    pub(super) fn to_number(&self) -> f64 {
        self.to_f64()
            .or_else(|| Some(self.as_scalar()?.to_number()))
            .unwrap_or(f64::NAN)
    }
}

impl Evaluator<'_> {
    pub fn value(&mut self, expr: &Expr, focus: &Focus) -> Result<Sequence> {
        if let Some(constant) = self.constant(expr, focus) {
            return constant;
        }
        let number = |number: usize| Atomic::Number(number as f64).into();
        Ok(match &expr.kind {
            ExprKind::Residual(residual) => return self.residual(expr, residual, focus),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                let branch = if self.boolean(condition, focus)? {
                    then
                } else {
                    otherwise
                };
                return self.value(branch, focus);
            }
            ExprKind::Context => focus
                .item()
                .map_err(|failure| failure.or_at(expr.span))?
                .clone()
                .into(),
            ExprKind::Number(value) => Atomic::Number(*value).into(),
            ExprKind::String(text) => Atomic::string(&**text).into(),
            ExprKind::Position => focus.item().map(|_| number(focus.position))?,
            ExprKind::Last => focus.item().map(|_| number(focus.size))?,
            ExprKind::Count(nodes) => number(self.nodes(nodes, focus)?.len()),
            ExprKind::Sum(nodes) => {
                let nodes = self.nodes(nodes, focus)?;
                Atomic::Number(nodes.iter().fold(0.0, |sum, &node| {
                    sum + parse_number(self.string_value(node))
                }))
                .into()
            }
            ExprKind::Name { part, nodes } => self.name(*part, nodes, focus)?.into(),
            ExprKind::Apply {
                operation,
                arguments,
            } => self.apply(operation, arguments, focus)?.into(),
            ExprKind::Lang(wanted) => {
                let node = focus.item()?.as_node().ok_or_else(|| {
                    Failure::new("XPTY0004", "`lang` needs a node as its context")
                })?;
                let wanted = self.operand(wanted, focus)?;
                self.tree(node)
                    .has_language(node.node, &self.scalar(&wanted).to_text())
                    .into()
            }
            ExprKind::Boolean(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Not(_)
            | ExprKind::Compare { .. } => self.boolean(expr, focus)?.into(),
            _ => self.select(expr, focus)?.into(),
        })
    }

    pub fn nodes(&mut self, expr: &Expr, focus: &Focus) -> Result<NodeSet> {
        let value = match self.constant(expr, focus) {
            Some(constant) => constant?,
            None if matches!(expr.kind, ExprKind::Residual(_) | ExprKind::If { .. })
                || expr.result() != Type::Nodes =>
            {
                self.value(expr, focus)?
            }
            None => return self.select(expr, focus),
        };
        as_nodes(value).map_err(|failure| failure.or_at(expr.span))
    }

    fn select(&mut self, expr: &Expr, focus: &Focus) -> Result<NodeSet> {
        let context = || focus.node().map_err(|failure| failure.or_at(expr.span));
        match &expr.kind {
            ExprKind::Root if self.tree(context()?).top() != Node::ROOT => {
                let message = "`/` needs a document, but this node is in none";
                Err(Failure::new("XPDY0050", message).or_at(expr.span))
            }
            ExprKind::Root => Ok(NodeSet::Few(smallvec![context()?.beside(Node::ROOT)])),
            ExprKind::Step { from, step } => self.step(from, step, focus),
            ExprKind::Chain { from, to } => self.chain(from, to, focus),
            ExprKind::Union(members) => self.union(members, focus),
            ExprKind::Filter { nodes, predicate } => {
                let nodes = self.nodes(nodes, focus)?.into();
                as_nodes(self.filter(&nodes, predicate)?)
            }
            ExprKind::Id(ids) => {
                let (ids, context, mut found) =
                    (self.value(ids, focus)?, context()?, SmallVec::new());
                for id in ids.iter() {
                    found.extend(
                        self.tree(context)
                            .with_ids(&id.text(self)?)
                            .map(|element| context.beside(element)),
                    );
                }
                Ok(NodeSet::sorted(found))
            }
            _ => Ok(NodeSet::Few(smallvec![context()?])),
        }
    }

    /// The effective Boolean value.
    pub fn boolean(&mut self, expr: &Expr, focus: &Focus) -> Result<bool> {
        let value = match (self.constant(expr, focus), &expr.kind) {
            (Some(constant), _) => constant?,
            (_, ExprKind::Boolean(value)) => return Ok(*value),
            (_, ExprKind::And(parts)) => return self.any_is(false, parts, focus).map(|any| !any),
            (_, ExprKind::Or(parts)) => return self.any_is(true, parts, focus),
            (_, ExprKind::Not(inner)) => return self.boolean(inner, focus).map(|holds| !holds),
            (
                _,
                ExprKind::Compare {
                    relation,
                    left,
                    right,
                },
            ) => return self.compare(*relation, left, right, focus),
            (_, ExprKind::Step { from, step }) => return self.reaches(from, step, focus),
            _ => self.value(expr, focus)?,
        };
        value
            .effective_boolean()
            .map_err(|failure| self.placed(failure, expr, focus))
    }

    /// One part that has the wanted truth settles the matter, even if others cannot be computed.
    fn any_is(&mut self, wanted: bool, parts: &[Expr], focus: &Focus) -> Result<bool> {
        let mut otherwise = Ok(false);
        for part in parts {
            match self.boolean(part, focus) {
                Ok(holds) if holds == wanted => return Ok(true),
                Ok(_) => {}
                Err(failure) if failure.code() == UNKNOWN => otherwise = Err(failure),
                failed => return failed,
            }
        }
        otherwise
    }

    /// Of nodes, the first.
    pub(super) fn operand<'e>(&mut self, expr: &'e Expr, focus: &Focus) -> Result<Operand<'e>> {
        let first = match &expr.kind {
            ExprKind::String(text) => return Ok(Operand::Scalar(Scalar::String(text.into()))),
            ExprKind::Number(number) => return Ok(Operand::Scalar(Scalar::Number(*number))),
            ExprKind::Step { .. } => self.nodes(expr, focus)?.first().copied().map(Item::Node),
            _ => match self.value(expr, focus)? {
                Sequence::One(item) => Some(item),
                other => other.get(0),
            },
        };
        Ok(match first {
            Some(Item::Node(node)) => Operand::Node(node),
            Some(Item::Atomic(Atomic::Boolean(value))) => Operand::Scalar(Scalar::Boolean(value)),
            Some(Item::Atomic(value)) => value.to_f64().map_or_else(
                || Operand::Text(value.to_text()),
                |number| Operand::Scalar(Scalar::Number(number)),
            ),
            _ => Operand::Text(Text::default()),
        })
    }

    pub(super) fn scalar<'s>(&'s self, operand: &'s Operand<'_>) -> Scalar<'s> {
        Scalar::String(Cow::Borrowed(match operand {
            Operand::Node(node) => self.string_value(*node),
            Operand::Text(text) => text,
            Operand::Scalar(Scalar::String(text)) => text,
            Operand::Scalar(other) => return other.clone(),
        }))
    }

    fn apply(
        &mut self,
        operation: &Operation,
        arguments: &[Expr],
        focus: &Focus,
    ) -> Result<Atomic> {
        if *operation == Operation::Boolean {
            return self.boolean(&arguments[0], focus).map(Atomic::Boolean);
        }
        let mut operands = SmallVec::<[_; 3]>::new();
        for argument in arguments {
            operands.push(self.operand(argument, focus)?);
        }
        let scalars: SmallVec<[_; 3]> = operands
            .iter()
            .map(|operand| self.scalar(operand))
            .collect();
        if *operation == Operation::Concat {
            check_text(scalars.iter().map(|scalar| scalar.to_text().len()).sum())?;
        }
        Ok(operation.apply(&scalars).into())
    }

    fn name(&mut self, part: NamePart, nodes: &Expr, focus: &Focus) -> Result<Atomic> {
        let name = self
            .nodes(nodes, focus)?
            .first()
            .map(|&node| self.tree(node).name(node.node));
        Ok(Atomic::string(name.map_or("", |name| part.of(name))))
    }

    /// A residual's value in a type of XPath 1.0. Of several nodes the first counts, as it does there.
    pub(super) fn converted(&self, value: Sequence, to: Type) -> Result<Sequence> {
        let first = || match value.get(0) {
            Some(Item::Node(node)) => Ok(Atomic::untyped(self.string_value(node))),
            None => Ok(Atomic::untyped("")),
            _ => match value.clone().atomized(self)? {
                Sequence::One(Item::Atomic(only)) => Ok(only),
                other => Err(Failure::new(
                    "XPTY0004",
                    format!("expected one value, but this is {}", other.described()),
                )),
            },
        };
        Ok(match to {
            Type::Boolean => value.effective_boolean()?.into(),
            Type::Number => Atomic::Number(first()?.to_number()).into(),
            Type::String => Atomic::string(first()?.to_text()).into(),
            Type::Nodes => as_nodes(value)?.into(),
            Type::Unknown => value,
        })
    }
}

pub(super) fn as_nodes(value: Sequence) -> Result<NodeSet> {
    value.into_nodes().map_err(|item| not_a_node(&item))
}

pub(super) fn not_a_node(item: &Item) -> Failure {
    Failure::new(
        "XPTY0019",
        format!("expected nodes, but found {}", item.described()),
    )
}
