//! Paths, steps and filters.

use super::resolve::{Context, Resolved, Resolver, Use, described};
use super::{Expr, ExprKind, Form, NodeKind, NodeTest, Role, Step};
use crate::item::{ItemType, KindTest, SequenceType};
use crate::syntax::{AxisStep, KindSyntax, Occurrence, Separator, Syntax, SyntaxKind};
use crate::value::Type;
use xq_source::{Fault, Span};

impl Resolver<'_> {
    pub(super) fn with_context(
        &mut self,
        context: Context,
        syntax: &Syntax,
        usage: Use,
    ) -> Resolved {
        let outer = std::mem::replace(&mut self.context, context);
        let resolved = self.taken(syntax, usage);
        self.context = outer;
        resolved
    }

    fn context_in(&self, base: &Expr, is_item: bool) -> Context {
        Context {
            level: self.context.level + 1,
            is_foreign: self.context.is_foreign || base.may_be_foreign(),
            is_item,
            is_own: is_item && self.is_own(base),
        }
    }

    /// Resolves `syntax` with the items of `base` as its context.
    pub(super) fn inside(&mut self, base: &Expr, syntax: &Syntax, usage: Use) -> Resolved {
        let is_item = !matches!(base.static_type().item, ItemType::Node(_));
        self.with_context(self.context_in(base, is_item), syntax, usage)
    }

    pub(super) fn relative_step(&mut self, step: &AxisStep, span: Span) -> Resolved {
        self.step(
            Expr::new(ExprKind::Context, Span::new(span.start, span.start)),
            step,
            span,
        )
    }

    fn step(&mut self, from: Expr, step: &AxisStep, span: Span) -> Resolved {
        let mut resolved = self.bare_step(step)?;
        resolved.predicates.reserve_exact(step.predicates.len());
        for predicate in &step.predicates {
            resolved
                .predicates
                .push(self.inside(&from, predicate, Use::Predicate)?);
        }
        Ok(Expr::new(
            ExprKind::Step {
                from: from.into(),
                step: resolved,
            },
            span,
        ))
    }

    fn bare_step(&self, step: &AxisStep) -> Result<Step, Fault> {
        let kind = step.test.kind;
        let mut test = NodeTest {
            kind,
            ..NodeTest::ANY
        };
        if let Some(name) = &step.test.name {
            let is_target = kind == Some(NodeKind::Instruction);
            test.local = (is_target || name.local != "*").then(|| name.local.as_str().into());
            if !is_target && !self.options.ignore_namespaces {
                test.namespace = self.namespace_test(name, kind)?;
            }
        }
        let predicates = step
            .test
            .is_refined()
            .then(|| self.refinement(step))
            .transpose()?;
        Ok(Step {
            axis: step.axis,
            test,
            predicates: Vec::from_iter(predicates),
            span: step.span,
        })
    }

    /// What a test asks beyond a kind and a name, as a predicate. A rule file may run on typed documents.
    fn refinement(&self, step: &AxisStep) -> Resolved {
        let (construct, span) = ("a node test with a type", step.span);
        if !self.is_strict() {
            return Ok(Expr::unknown(construct, Type::Boolean, Vec::new(), span));
        }
        let rest = KindSyntax {
            name: None,
            ..step.test.clone()
        };
        let test = KindTest::resolve(&rest, &|name, kind| self.uri_for(name, kind))?;
        let form = Form::InstanceOf(SequenceType::new(ItemType::Node(test), Occurrence::One));
        Ok(Expr::residual(
            form,
            construct,
            Type::Boolean,
            vec![Expr::new(ExprKind::Context, span)],
            span,
        ))
    }

    pub(super) fn path(&mut self, from: &Syntax, to: &Syntax, span: Span) -> Resolved {
        // Only a step that gives values sees the order of the nodes before it.
        let is_plain = is_plain_path(to);
        let is_sequence = matches!(from.kind, SyntaxKind::List(Separator::Comma, _));
        let from = self.taken(
            from,
            if is_plain && is_sequence || self.has_only_nodes() {
                Use::Nodes
            } else {
                Use::Any
            },
        )?;
        if self.is_strict() && !matches!(from.result(), Type::Nodes | Type::Unknown) {
            let message = format!(
                "XPTY0019: expected nodes, but this is {}",
                described(from.result())
            );
            return Err(Fault::new(message, from.span));
        }
        match &to.kind {
            SyntaxKind::Step(step) => return self.step(self.fitted(from, Use::Nodes)?, step, span),
            SyntaxKind::Context => return Ok(Expr::new(self.fitted(from, Use::Nodes)?.kind, span)),
            _ => {}
        }
        let to = self.with_context(
            self.context_in(&from, false),
            to,
            if is_plain { Use::Nodes } else { Use::Any },
        )?;
        if to.result() == Type::Nodes && (from.result() == Type::Nodes || !to.uses_position()) {
            let from = self.fitted(from, Use::Nodes)?.into();
            return Ok(Expr::new(
                ExprKind::Chain {
                    from,
                    to: to.into(),
                },
                span,
            ));
        }
        Ok(self.residual(
            Form::Path,
            "a step that gives values instead of nodes",
            Type::Unknown,
            vec![from, to],
            span,
        ))
    }

    pub(super) fn map(&mut self, [from, to]: &[Syntax; 2], span: Span) -> Resolved {
        let from = self.taken(from, Use::Any)?;
        let to = self.inside(&from, to, Use::Any)?;
        Ok(self.residual(
            Form::Map,
            "the operator `!`",
            Type::Unknown,
            vec![from, to],
            span,
        ))
    }

    pub(super) fn filter(&mut self, base: &Syntax, predicate: &Syntax, span: Span) -> Resolved {
        let mut base = self.taken(base, Use::Any)?;
        if self.has_only_nodes()
            && base
                .as_form()
                .is_none_or(|(form, _)| *form != Form::Sequence)
        {
            base = self.fitted(base, Use::Nodes)?;
        }
        let predicate = self.inside(&base, predicate, Use::Predicate)?;
        if base.result() == Type::Nodes {
            return Ok(Expr::new(
                ExprKind::Filter {
                    nodes: base.into(),
                    predicate: predicate.into(),
                },
                span,
            ));
        }
        let construct = "a predicate on values that may not be nodes";
        Ok(self.residual(
            Form::Filter,
            construct,
            Type::Unknown,
            vec![base, predicate],
            span,
        ))
    }
}

/// Whether it is sure to give nodes, and not to look at the position of its context.
fn is_plain_path(syntax: &Syntax) -> bool {
    match &syntax.kind {
        SyntaxKind::Path(first, last) => is_plain_path(first) && is_plain_path(last),
        SyntaxKind::List(Separator::Comma, items) => items.iter().all(is_plain_path),
        kind => matches!(
            kind,
            SyntaxKind::Step(_) | SyntaxKind::Context | SyntaxKind::Root
        ),
    }
}

impl Expr {
    /// For `nodes/f(…)`, where the function gives one value at each node: the nodes and the call.
    pub(super) fn as_value_step(&self) -> Option<(&Self, &Self)> {
        let (Form::Path | Form::Map, [from, each]) = self.as_form()? else {
            return None;
        };
        let is_one = matches!(each.result(), Type::String | Type::Number | Type::Boolean);
        (from.result() == Type::Nodes && is_one && !each.uses_position()).then_some((from, each))
    }

    /// Whether these items may be anything but nodes of the context's document.
    pub fn may_be_foreign(&self) -> bool {
        match &self.kind {
            ExprKind::Context | ExprKind::Root | ExprKind::Id(_) => false,
            ExprKind::Step { from: nodes, .. } | ExprKind::Filter { nodes, .. } => {
                nodes.may_be_foreign()
            }
            ExprKind::Chain {
                from: first,
                to: second,
            }
            | ExprKind::If {
                then: first,
                otherwise: second,
                ..
            } => first.may_be_foreign() || second.may_be_foreign(),
            ExprKind::Union(members) => members.iter().any(Self::may_be_foreign),
            ExprKind::Residual(residual) if residual.role == Role::Among => {
                residual.parts[0].may_be_foreign()
            }
            ExprKind::Residual(residual) => residual.role != Role::SameDocument,
            _ => true,
        }
    }
}
