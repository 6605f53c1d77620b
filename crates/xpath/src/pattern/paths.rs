//! Paths, steps and their names.

use super::resolve::{Mode, Resolved, Resolver, Use};
use super::{Expr, ExprKind, NamespaceTest, NodeKind, NodeTest, Role, Step, XML_NAMESPACE};
use crate::syntax::{AxisStep, Name, Separator, Syntax, SyntaxKind, nearest};
use crate::value::Type;
use xq_source::{Fault, Span};

const VALUE_STEP: &str = "a step that gives values instead of nodes";

impl Resolver<'_> {
    /// Resolves `syntax` with the items of `base` as its context.
    pub(super) fn inside(&mut self, base: &Expr, syntax: &Syntax, usage: Use) -> Resolved {
        let was_foreign = self.is_foreign;
        self.is_foreign |= base.may_be_foreign();
        self.level += 1;
        let resolved = self.taken(syntax, usage);
        self.level -= 1;
        self.is_foreign = was_foreign;
        resolved
    }

    pub(super) fn relative_step(&mut self, step: &AxisStep, span: Span) -> Resolved {
        self.step(
            self.context(Span::new(span.start, span.start)).into(),
            step,
            span,
        )
    }

    fn step(&mut self, from: Box<Expr>, step: &AxisStep, span: Span) -> Resolved {
        let mut resolved = self.bare_step(step)?;
        for predicate in &step.predicates {
            resolved
                .predicates
                .push(self.inside(&from, predicate, Use::Predicate)?);
        }
        Ok(Expr::new(
            ExprKind::Step {
                from,
                step: resolved,
            },
            span,
        ))
    }

    fn bare_step(&self, step: &AxisStep) -> Result<Step, Fault> {
        let mut test = NodeTest {
            kind: step.kind,
            ..NodeTest::ANY
        };
        if let Some(name) = &step.name {
            let is_target = step.kind == Some(NodeKind::Instruction);
            test.local = (is_target || name.local != "*").then(|| name.local.as_str().into());
            if !is_target && !self.options.ignore_namespaces {
                test.namespace = self.namespace(name, step.kind == Some(NodeKind::Element))?;
            }
        }
        let mut predicates = Vec::new();
        if step.is_typed {
            predicates.push(self.beyond(
                "a node test with a type",
                Type::Boolean,
                Vec::new(),
                step.span,
            )?);
        }
        Ok(Step {
            axis: step.axis,
            test,
            predicates,
            span: step.span,
        })
    }

    fn namespace(&self, name: &Name, is_element: bool) -> Result<NamespaceTest, Fault> {
        let uri = match name.prefix.as_deref() {
            Some("*") => return Ok(NamespaceTest::Any),
            None if name.local == "*" => return Ok(NamespaceTest::Any),
            None if is_element => self
                .options
                .default_namespace
                .as_deref()
                .unwrap_or_default(),
            None => "",
            Some("xml") => XML_NAMESPACE,
            Some(prefix) => match self.options.namespaces.get(prefix) {
                Some(uri) => uri,
                None if self.options.document_prefixes && prefix != "xmlns" => {
                    return Ok(NamespaceTest::Prefix(prefix.into()));
                }
                None => return Err(self.unbound(prefix, name.span)),
            },
        };
        Ok(NamespaceTest::Uri(uri.into()))
    }

    fn unbound(&self, prefix: &str, name: Span) -> Fault {
        let span = Span::new(name.start, name.start + prefix.len());
        let fault = Fault::new(
            format!("the prefix `{prefix}` is not bound to a namespace"),
            span,
        );
        match nearest(prefix, self.options.namespaces.keys().map(String::as_str)) {
            _ if prefix == "xmlns" => fault.with_help("namespace declarations are not attributes: use the `namespace::` axis"),
            Some(known) if prefix.len() > 1 => fault.with_help(format!("did you mean `{known}`?")),
            _ if self.is_strict() => fault.with_help(format!(
                "bind it with `--ns {prefix}=URI`, or with `namespace {prefix} = \"URI\"` in a query file"
            )),
            _ => fault,
        }
    }

    pub(super) fn path(&mut self, from: &Syntax, to: &Syntax, span: Span) -> Resolved {
        let from = Box::new(self.taken(from, Use::Nodes)?);
        match &to.kind {
            SyntaxKind::Step(step) => self.step(from, step, span),
            _ => self.chain(from, to, span),
        }
    }

    fn chain(&mut self, from: Box<Expr>, to: &Syntax, span: Span) -> Resolved {
        let to = match &to.kind {
            SyntaxKind::Context => return Ok(Expr::new(from.kind, span)),
            SyntaxKind::List(Separator::Comma, items) if items.iter().all(is_plain_path) => {
                self.inside(&from, to, Use::Nodes)
            }
            _ => self.inside(&from, to, Use::Any),
        }?;
        if to.result() == Type::Nodes {
            return Ok(Expr::new(
                ExprKind::Chain {
                    from,
                    to: to.into(),
                },
                span,
            ));
        }
        let construct = VALUE_STEP;
        let help =
            "put the path inside the function, as in `name(a/b)`, or make the function a field";
        self.admit(construct, to.span)
            .map_err(|fault| fault.with_help(help))?;
        Ok(for_each(construct, *from, to, span))
    }

    pub(super) fn map(&mut self, [from, to]: &[Syntax; 2], span: Span) -> Resolved {
        let construct = "the operator `!`";
        self.admit(construct, span)?;
        let from = self.taken(from, Use::Any)?;
        let to = self.inside(&from, to, Use::Any)?;
        Ok(for_each(construct, from, to, span))
    }

    pub(super) fn filter(&mut self, base: &Syntax, predicate: &Syntax, span: Span) -> Resolved {
        let is_bare_dot = base.kind == SyntaxKind::Context && base.span.end - base.span.start == 1;
        if is_bare_dot && self.options.mode == Mode::Eval {
            let fault = Fault::new(
                "a predicate after `.` is XPath 2.0, and cannot be evaluated",
                span,
            );
            return Err(fault.with_help("write `self::node()[…]`"));
        }
        let base = self.taken(base, Use::Any)?;
        let predicate = self.inside(&base, predicate, Use::Predicate)?;
        self.filter_of(base, predicate, span)
    }

    fn filter_of(&self, base: Expr, predicate: Expr, span: Span) -> Resolved {
        let construct = "a predicate on values that may not be nodes";
        if base.result() == Type::Nodes || !self.is_xpath2() {
            let nodes = self.fitted(base, Use::Nodes)?.into();
            return Ok(Expr::new(
                ExprKind::Filter {
                    nodes,
                    predicate: predicate.into(),
                },
                span,
            ));
        }
        Ok(for_each(construct, base, predicate, span))
    }
}

fn is_plain_path(syntax: &Syntax) -> bool {
    match &syntax.kind {
        SyntaxKind::Path(_, last) => is_plain_path(last),
        kind => matches!(kind, SyntaxKind::Step(_) | SyntaxKind::Context),
    }
}

/// A value made by evaluating `each` at every item of `base`. Its one part keeps `each` in that context.
fn for_each(construct: &str, base: Expr, each: Expr, span: Span) -> Expr {
    let key = super::opaque::key(construct, [&base, &each]);
    let (base_span, each_span) = (base.span, each.span);
    let from = match base.result() {
        Type::Nodes => base,
        _ => Expr::opaque(construct, Type::Nodes, vec![base], base_span),
    };
    let to = Expr::opaque(construct, Type::Nodes, vec![each], each_span);
    let chain = Expr::new(
        ExprKind::Chain {
            from: from.into(),
            to: to.into(),
        },
        span,
    );
    Expr::opaque(construct, Type::Unknown, vec![chain], span).with_key(key)
}

impl Expr {
    /// For `nodes/f(…)`, where the function gives one value at each node: the nodes and the call.
    pub(super) fn as_value_step(&self) -> Option<(&Self, &Self)> {
        let ExprKind::Opaque(step) = &self.kind else {
            return None;
        };
        let ExprKind::Chain { from, to } = &step.parts.first()?.kind else {
            return None;
        };
        let ExprKind::Opaque(each) = &to.kind else {
            return None;
        };
        let each = each.parts.first()?;
        let is_one = matches!(each.result(), Type::String | Type::Number | Type::Boolean);
        let is_step = step.construct == VALUE_STEP
            && step.result == Type::Unknown
            && to.result() == Type::Nodes;
        (is_step && is_one && !each.uses_position()).then_some((from, each))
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
            ExprKind::Opaque(opaque) if opaque.role == Role::Among => {
                opaque.parts[0].may_be_foreign()
            }
            ExprKind::Opaque(opaque) => opaque.role != Role::SameDocument,
            _ => true,
        }
    }
}
