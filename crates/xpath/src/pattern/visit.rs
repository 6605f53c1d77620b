//! Looking through an expression, and changing it in place.

use smallvec::SmallVec;

use super::{Axis, Expr, ExprKind, Role};
use crate::value::{Relation, Type};

/// One list of the direct parts for both kinds of reference.
macro_rules! parts {
    ($kind:expr, $from_one:path, $split:ident, $($borrow:tt)+) => {{
        let mut same = SmallVec::<[_; 3]>::new();
        let mut moved = Default::default();
        match $kind {
            ExprKind::Boolean(_)
            | ExprKind::Number(_)
            | ExprKind::String(_)
            | ExprKind::Context
            | ExprKind::Root
            | ExprKind::Position
            | ExprKind::Last => {}
            ExprKind::Step { from, step } => {
                same.push($($borrow)+ **from);
                moved = $($borrow)+ step.predicates[..];
            }
            ExprKind::Chain { from: first, to: second }
            | ExprKind::Filter { nodes: first, predicate: second } => {
                same.push($($borrow)+ **first);
                moved = $from_one($($borrow)+ **second);
            }
            ExprKind::Union(parts)
            | ExprKind::And(parts)
            | ExprKind::Or(parts)
            | ExprKind::Apply { arguments: parts, .. } => same.extend(parts),
            ExprKind::Not(inner)
            | ExprKind::Count(inner)
            | ExprKind::Sum(inner)
            | ExprKind::Name { nodes: inner, .. }
            | ExprKind::Lang(inner)
            | ExprKind::Id(inner) => same.push($($borrow)+ **inner),
            ExprKind::If { condition, then, otherwise } => {
                same.extend([$($borrow)+ **condition, $($borrow)+ **then, $($borrow)+ **otherwise]);
            }
            ExprKind::Compare { left, right, .. } => {
                same.extend([$($borrow)+ **left, $($borrow)+ **right]);
            }
            ExprKind::Residual(residual) => {
                let own = if residual.form.moves_focus() { 1 } else { residual.parts.len() };
                let (first, rest) = residual.parts.$split(own);
                same.extend(first);
                moved = rest;
            }
        }
        (same, moved)
    }};
}

/// What the value of an expression can depend on, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    Nothing,
    Document,
    Node,
    Position,
}

impl Expr {
    /// The direct parts: those with this one's context, and those with a context of their own.
    pub fn parts(&self) -> (SmallVec<[&Self; 3]>, &[Self]) {
        parts!(&self.kind, std::slice::from_ref, split_at, &)
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (same, moved) = self.parts();
        same.into_iter().chain(moved)
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Self> {
        let (same, moved): (_, &mut [Self]) =
            parts!(&mut self.kind, std::slice::from_mut, split_at_mut, &mut);
        same.into_iter().chain(moved)
    }

    /// Shows this and everything inside it, outermost first.
    pub fn visit<'a>(&'a self, look: &mut impl FnMut(&'a Self)) {
        look(self);
        for child in self.children() {
            child.visit(look);
        }
    }

    /// Lets `change` replace everything inside this, and then this, innermost first.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Self)) {
        for child in self.children_mut() {
            child.rewrite(change);
        }
        change(self);
    }

    pub fn depth(&self) -> usize {
        1 + self.children().map(Self::depth).max().unwrap_or(0)
    }

    /// A residual without a key may depend on more, but nothing is ever assumed of it.
    pub fn dependence(&self) -> Dependence {
        let parts = self.parts().0.into_iter();
        parts
            .map(Self::dependence)
            .fold(self.own_dependence(), Ord::max)
    }

    /// The same, apart from its parts.
    pub(crate) fn own_dependence(&self) -> Dependence {
        match &self.kind {
            ExprKind::Position | ExprKind::Last => Dependence::Position,
            ExprKind::Residual(residual) if residual.positional => Dependence::Position,
            ExprKind::Context | ExprKind::Lang(_) => Dependence::Node,
            ExprKind::Root | ExprKind::Id(_) | ExprKind::Residual(_) => Dependence::Document,
            _ => Dependence::Nothing,
        }
    }

    /// Of the predicate `position() = wanted`, which a number in brackets stands for, the other side.
    pub(crate) fn wanted_position(&self) -> Option<&Self> {
        match &self.kind {
            ExprKind::Compare {
                relation: Relation::Equal,
                left,
                right,
            } if left.kind == ExprKind::Position
                && right.result() == Type::Number
                && (right.kind == ExprKind::Last || right.dependence() < Dependence::Node) =>
            {
                Some(right)
            }
            _ => None,
        }
    }

    /// Whether it asks for the `position()` or `last()` of its own context.
    pub fn uses_position(&self) -> bool {
        self.dependence() == Dependence::Position
    }

    /// `from/(self)` without the `Chain`, if these nodes are a plain path or a union of such.
    pub fn after(&self, from: &Self) -> Option<Self> {
        let kind = match &self.kind {
            ExprKind::Context => return Some(from.clone()),
            ExprKind::Root if from.kind == ExprKind::Root => ExprKind::Root,
            ExprKind::Root => {
                return Some(self.clone().filtered(from.clone()))
                    .filter(|_| from.dependence() <= Dependence::Document);
            }
            ExprKind::Step { from: start, step } => ExprKind::Step {
                from: start.after(from)?.into(),
                step: step.clone(),
            },
            ExprKind::Chain { from: start, to } => ExprKind::Chain {
                from: start.after(from)?.into(),
                to: to.clone(),
            },
            ExprKind::Filter { nodes, predicate } if !predicate.uses_position() => {
                return Some(nodes.after(from)?.filtered((**predicate).clone()));
            }
            ExprKind::Union(members) => ExprKind::Union(
                members
                    .iter()
                    .map(|member| member.after(from))
                    .collect::<Option<_>>()?,
            ),
            _ => return None,
        };
        Some(Self::new(kind, self.span))
    }

    /// Whether these are nodes of which there can never be two.
    pub(crate) fn is_single(&self) -> bool {
        match &self.kind {
            ExprKind::Context | ExprKind::Root => true,
            ExprKind::Residual(residual) => {
                matches!(residual.role, Role::Variable(_) | Role::Current)
            }
            ExprKind::Step { from, step } => {
                let is_named =
                    step.test.local.is_some() && step.test.namespace != super::NamespaceTest::Any;
                (matches!(step.axis, Axis::Itself | Axis::Parent)
                    || (step.axis == Axis::Attribute && is_named))
                    && from.is_single()
            }
            _ => false,
        }
    }
}

impl Expr {
    /// What a path starts from.
    pub fn start(&self) -> &Self {
        match &self.kind {
            ExprKind::Step { from, .. }
            | ExprKind::Chain { from, .. }
            | ExprKind::Filter { nodes: from, .. } => from.start(),
            _ => self,
        }
    }

    pub fn start_mut(&mut self) -> &mut Self {
        if !matches!(
            self.kind,
            ExprKind::Step { .. } | ExprKind::Chain { .. } | ExprKind::Filter { .. }
        ) {
            return self;
        }
        self.children_mut()
            .next()
            .expect("a path's first part is what it starts from")
            .start_mut()
    }

    /// The same, with no place in any text.
    pub fn unplaced(mut self) -> Self {
        self.rewrite(&mut |part| {
            part.span = xq_source::Span::default();
            if let ExprKind::Step { step, .. } = &mut part.kind {
                step.span = xq_source::Span::default();
            }
        });
        self
    }
}
