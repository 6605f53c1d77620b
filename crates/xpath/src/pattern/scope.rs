//! Variables. One is replaced by its definition wherever that has the value it had where it was bound.

use std::sync::Arc;

use super::resolve::{Binding, Mode, Options, Resolved, Resolver, Use};
use super::visit::Dependence;
use super::{Expr, ExprKind, Role};
use crate::syntax::{Binder, MAX_DEPTH, Syntax, SyntaxKind, nearest};
use crate::value::{Operation, Type};
use xq_source::{Fault, Span};

/// A larger definition stays opaque: chains of variables grow exponentially.
const MAX_INLINED_PARTS: usize = 1_000;

/// The variables that the surroundings of an expression have bound. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The latest is last.
    variables: Vec<Arc<Definition>>,
    /// How many were bound at another context node, and how many in another document.
    moved: usize,
    foreign: usize,
}

#[derive(Debug)]
pub(super) struct Definition {
    name: String,
    result: Type,
    inline: Option<(Expr, Dependence)>,
}

/// A variable that the expression itself binds.
pub(super) struct Local {
    name: String,
    level: usize,
    value: LocalValue,
}

enum LocalValue {
    /// The context node at the variable's level.
    Context,
    Item(Type),
    Let(Definition),
}

impl Definition {
    fn new(name: &str, value: Option<Expr>) -> Self {
        let result = value.as_ref().map_or(Type::Unknown, Expr::result);
        let inline = value.and_then(|value| {
            let (mut size, mut dependence) = (0, value.dependence());
            value.visit(&mut |part| {
                size += 1;
                if matches!(&part.kind, ExprKind::Opaque(opaque) if matches!(opaque.role, Role::Current | Role::Variable(_))) {
                    dependence = dependence.max(Dependence::Node);
                }
            });
            (size <= MAX_INLINED_PARTS && value.depth() <= MAX_DEPTH / 8).then_some((value, dependence))
        });
        Self {
            name: name.into(),
            result,
            inline,
        }
    }
}

impl Scope {
    pub fn resolve(&self, syntax: &Syntax, options: &Options) -> Resolved {
        Resolver::new(options, self).taken(syntax, Use::Any)
    }

    /// Resolves a test: an expression of which only the truth matters.
    pub fn resolve_test(&self, syntax: &Syntax, options: &Options) -> Resolved {
        Resolver::new(options, self).taken(syntax, Use::Boolean)
    }

    /// Binds a name to what this scope resolved, or with `None` to anything, as for a parameter.
    pub fn bind(&mut self, name: &str, value: Option<Expr>) {
        self.variables.push(Definition::new(name, value).into());
    }

    /// The same variables, seen from another node of the same document.
    pub fn moved(&self) -> Self {
        Self {
            moved: self.variables.len(),
            ..self.clone()
        }
    }

    /// The same variables, seen from a node that may be in another document.
    pub fn foreign(&self) -> Self {
        Self {
            foreign: self.variables.len(),
            ..self.moved()
        }
    }
}

impl Resolver<'_> {
    pub(super) fn variable(&mut self, name: &str, span: Span) -> Resolved {
        let unknown =
            |result| Expr::opaque(format!("the variable `${name}`"), result, Vec::new(), span);
        let outer = |result| unknown(result).with_role(Role::Outer(name.into()));
        let (definition, moved, foreign) =
            if let Some(local) = self.locals.iter().rfind(|local| local.name == name) {
                match &local.value {
                    LocalValue::Context => return Ok(self.context(span)),
                    LocalValue::Item(result) => {
                        return Ok(unknown(*result).with_role(Role::Variable(name.into())));
                    }
                    LocalValue::Let(definition) => (definition, local.level != self.level, false),
                }
            } else if let Some(index) = self
                .scope
                .variables
                .iter()
                .rposition(|variable| variable.name == name)
            {
                (
                    &*self.scope.variables[index],
                    index < self.scope.moved || self.level > 0,
                    index < self.scope.foreign,
                )
            } else if let Some(value) = self.options.variables.get(name) {
                return Ok(Expr::new(ExprKind::String(value.clone()), span));
            } else {
                return match self.options.mode {
                    Mode::Eval => Err(self.unbound_variable(name, span)),
                    Mode::Lint(Binding::Query) => Ok(outer(Type::Unknown).keyed()),
                    Mode::Lint(_) => Ok(outer(Type::Unknown)),
                };
            };
        let unchanged = match (foreign || self.is_foreign, moved) {
            (true, _) => Dependence::Nothing,
            (false, true) => Dependence::Document,
            (false, false) => Dependence::Position,
        };
        match &definition.inline {
            Some((value, dependence)) if *dependence <= unchanged => {
                let (value, fallback) = (placed(value.clone(), span), outer(definition.result));
                Ok(self.copy(&value).unwrap_or(fallback))
            }
            _ => Ok(outer(definition.result)),
        }
    }

    fn unbound_variable(&self, name: &str, span: Span) -> Fault {
        let help = match nearest(name, self.options.variables.keys().map(String::as_str)) {
            Some(known) if name.len() > 1 => format!("did you mean `${known}`?"),
            _ => format!("give it one with `--var {name}=VALUE`"),
        };
        Fault::new(format!("the variable `${name}` has no value"), span).with_help(help)
    }

    pub(super) fn binding(
        &mut self,
        binder: Binder,
        name: &str,
        [range, body]: &[Syntax; 2],
        span: Span,
    ) -> Resolved {
        let construct = format!("the `{}` expression", binder.keyword());
        self.admit(&construct, span)?;
        let range = self.taken(range, Use::Any)?;
        let is_quantifier = matches!(binder, Binder::Some | Binder::Every);
        let is_nodes = range.result() == Type::Nodes;
        if is_quantifier && is_nodes && !range.may_be_foreign() && can_be_context(name, body) {
            self.locals.push(Local {
                name: name.into(),
                level: self.level + 1,
                value: LocalValue::Context,
            });
            let condition = self.inside(&range, body, Use::Boolean);
            self.locals.pop();
            return Ok(quantified(binder, range, condition?, span));
        }
        let value = match binder {
            Binder::Let => LocalValue::Let(Definition::new(name, Some(self.copy(&range)?))),
            _ => LocalValue::Item(if is_nodes { Type::Nodes } else { Type::Unknown }),
        };
        self.locals.push(Local {
            name: name.into(),
            level: self.level,
            value,
        });
        let body = self.taken(
            body,
            if is_quantifier {
                Use::Boolean
            } else {
                Use::Any
            },
        );
        self.locals.pop();
        let result = if is_quantifier {
            Type::Boolean
        } else {
            Type::Unknown
        };
        let role = if binder == Binder::Let {
            Role::Other
        } else {
            Role::Binds(name.into())
        };
        Ok(Expr::opaque(construct, result, vec![range, body?], span).with_role(role))
    }
}

/// A definition stands in another text, so all of it takes the place of the reference.
fn placed(mut value: Expr, span: Span) -> Expr {
    value.rewrite(&mut |part| {
        part.span = span;
        if let ExprKind::Step { step, .. } = &mut part.kind {
            step.span = span;
        }
    });
    value
}

/// `some` is `range[condition]`, and `every` is `not(range[not(condition)])`.
fn quantified(binder: Binder, range: Expr, condition: Expr, span: Span) -> Expr {
    let condition = condition.converted(Operation::Boolean);
    match binder {
        Binder::Some => Expr::apply(Operation::Boolean, vec![range.filtered(condition)], span),
        _ => Expr::new(
            ExprKind::Not(range.filtered(condition.negated()).into()),
            span,
        ),
    }
}

/// Whether `body` leaves its context unused, and uses the variable only where that context holds.
fn can_be_context(name: &str, body: &Syntax) -> bool {
    fn mentions(name: &str, syntax: &Syntax) -> bool {
        matches!(&syntax.kind, SyntaxKind::Variable(used) if used == name)
            || syntax.children().any(|(child, _)| mentions(name, child))
    }
    match &body.kind {
        SyntaxKind::Context | SyntaxKind::Step(_) | SyntaxKind::Binding(..) => false,
        SyntaxKind::Call(function, arguments)
            if arguments.is_empty() || function.local == "lang" =>
        {
            matches!(&*function.local, "true" | "false")
        }
        _ => body.children().all(|(child, same)| {
            if same {
                can_be_context(name, child)
            } else {
                !mentions(name, child)
            }
        }),
    }
}
