//! Which names a document must have for a test to come out one way.
//!
//! Most assertions of a large rule set forbid something rare. One that needs a name which the document
//! does not have at all is not tested at any of its nodes.

use hashbrown::HashMap;
use xq_xpath::pattern::{Expr, ExprKind};
use xq_xpath::tree::Tree;
use xq_xpath::value::{Operation, Type};

/// Numbers the local names that requirements mention.
#[derive(Default)]
pub(crate) struct Names(HashMap<Box<str>, usize>);

pub(crate) enum Requirement {
    Name(usize),
    All(Vec<Requirement>),
    Any(Vec<Requirement>),
}

const NOTHING: Requirement = Requirement::All(Vec::new());

impl Requirement {
    pub(crate) fn is_met(&self, present: &[bool]) -> bool {
        match self {
            Self::Name(number) => present[*number],
            Self::All(parts) => parts.iter().all(|part| part.is_met(present)),
            Self::Any(parts) => parts.iter().any(|part| part.is_met(present)),
        }
    }
}

impl Names {
    /// By number, whether a tree has each name.
    pub(crate) fn present_in(&self, tree: &Tree) -> Vec<bool> {
        let mut present = vec![false; self.0.len()];
        for &number in tree.names().filter_map(|name| self.0.get(name.local)) {
            present[number] = true;
        }
        present
    }

    /// What the context's document must have for an expression to have this truth.
    pub(crate) fn required(&mut self, expr: &Expr, truth: bool) -> Requirement {
        let mut each = |parts: &mut dyn Iterator<Item = &Expr>| {
            parts
                .map(|part| self.required(part, truth))
                .collect::<Vec<_>>()
        };
        match &expr.kind {
            ExprKind::Not(inner) => self.required(inner, !truth),
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } => self.required(&arguments[0], truth),
            ExprKind::And(parts) if truth => Requirement::All(each(&mut parts.iter())),
            ExprKind::Or(parts) | ExprKind::Union(parts) if !truth => {
                Requirement::All(each(&mut parts.iter()))
            }
            ExprKind::And(parts) | ExprKind::Or(parts) | ExprKind::Union(parts) => {
                Requirement::Any(each(&mut parts.iter()))
            }
            ExprKind::Chain { .. } | ExprKind::Filter { .. } if truth && !expr.may_be_foreign() => {
                Requirement::All(each(&mut expr.children()))
            }
            ExprKind::Step { step, .. } if truth && !expr.may_be_foreign() => {
                let mut parts = each(&mut expr.children());
                if let Some(local) = step
                    .test
                    .local
                    .as_deref()
                    .filter(|_| step.axis != xq_xpath::pattern::Axis::Namespace)
                {
                    let next = self.0.len();
                    parts.insert(
                        0,
                        Requirement::Name(*self.0.entry(local.into()).or_insert(next)),
                    );
                }
                Requirement::All(parts)
            }
            ExprKind::Compare {
                relation,
                left,
                right,
            } => match (&left.kind, &right.kind) {
                (ExprKind::Count(nodes), ExprKind::Number(bound))
                    if relation.holds(&0.0, bound) != truth =>
                {
                    self.required(nodes, true)
                }
                _ if truth && left.result() == Type::Nodes && right.result() != Type::Boolean => {
                    self.required(left, true)
                }
                _ => NOTHING,
            },
            _ => NOTHING,
        }
    }
}
