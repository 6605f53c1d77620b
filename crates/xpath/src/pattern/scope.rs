//! Variables and inline functions. A variable is replaced by its definition wherever that has the
//! value it had where it was bound, which leaves more to the automaton.

use std::sync::Arc;

use super::resolve::{Context, Resolved, Resolver, Use};
use super::visit::Dependence;
use super::{Binding, Expr, ExprKind, Form, Mode, Options, Role};
use crate::item::{SequenceType, Signature, VariableId};
use crate::syntax::{Binder, Header, MAX_DEPTH, Syntax, SyntaxKind, nearest};
use crate::value::{Operation, Type};
use xq_source::{Fault, Span};

/// A larger definition is not inlined: chains of variables grow exponentially.
const MAX_INLINED_PARTS: usize = 1_000;

/// What the surroundings of an expression have bound. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// By their ids.
    variables: Vec<Arc<Definition>>,
    /// How many were bound at another context node, and how many in another document.
    moved: usize,
    foreign: usize,
    /// The namespace, local name and arity of each function that the evaluator's host has.
    pub(super) functions: Arc<Vec<(String, String, usize)>>,
    /// Whether the context item may be something other than a node.
    pub has_any_context: bool,
}

#[derive(Debug)]
pub(super) struct Definition {
    name: String,
    result: Type,
    inline: Option<(Expr, Dependence)>,
    /// It owes nothing to any document.
    is_own: bool,
}

/// A variable that the expression itself binds.
pub(super) struct Local {
    definition: Definition,
    level: usize,
    kind: LocalKind,
}

#[derive(Clone, Copy, PartialEq)]
enum LocalKind {
    /// The context node at the variable's level.
    Context,
    /// Each item of a range.
    Item,
    Parameter,
    Let,
}

impl Definition {
    fn new(name: &str, value: Option<Expr>, is_own: bool) -> Self {
        let result = value.as_ref().map_or(Type::Unknown, Expr::result);
        let inline = value.and_then(|value| {
            let (mut size, mut dependence) = (0, value.dependence());
            value.visit(&mut |part| {
                size += 1;
                if matches!(&part.kind, ExprKind::Residual(residual) if matches!(residual.role, Role::Current | Role::Variable(_))) {
                    dependence = dependence.max(Dependence::Node);
                }
            });
            (size <= MAX_INLINED_PARTS && value.depth() <= MAX_DEPTH / 8).then_some((value, dependence))
        });
        Self {
            name: name.into(),
            result,
            inline,
            is_own,
        }
    }
}

impl Scope {
    pub fn resolve(&self, syntax: &Syntax, options: &Options) -> Resolved {
        Resolver::new(options, self).whole(syntax, Use::Any)
    }

    /// Resolves a test: an expression of which only the truth matters.
    pub fn resolve_test(&self, syntax: &Syntax, options: &Options) -> Resolved {
        Resolver::new(options, self).whole(syntax, Use::Boolean)
    }

    /// Resolves a sequence type, such as that of XSLT's `as`.
    pub fn resolve_type(&self, text: &str, options: &Options) -> Result<SequenceType, Fault> {
        Resolver::new(options, self).sequence_type(&crate::syntax::parse_type(text)?)
    }

    /// Binds a name to what this scope resolved, or with `None` to anything, as for a parameter.
    /// Where it is not inlined, the evaluator must be given a value for the id that is `next_id` now.
    pub fn bind(&mut self, name: &str, value: Option<Expr>) {
        let is_own = value
            .as_ref()
            .is_some_and(|value| Resolver::new(&Options::default(), self).is_own(value));
        self.variables
            .push(Definition::new(name, value, is_own).into());
    }

    pub fn next_id(&self) -> VariableId {
        VariableId(self.variables.len() as u32)
    }

    /// Declares a function that the evaluator's host has. It hides a standard one.
    pub fn declare_function(&mut self, uri: &str, local: &str, arity: usize) {
        Arc::make_mut(&mut self.functions).push((uri.into(), local.into(), arity));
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
    pub(super) fn next_id(&self) -> VariableId {
        VariableId((self.scope.variables.len() + self.locals.len()) as u32)
    }

    fn definitions(&self) -> impl DoubleEndedIterator<Item = (usize, &Definition)> {
        let outer = self
            .scope
            .variables
            .iter()
            .map(|definition| &**definition)
            .enumerate();
        let first = self.scope.variables.len();
        outer.chain(
            self.locals
                .iter()
                .enumerate()
                .map(move |(index, local)| (first + index, &local.definition)),
        )
    }

    /// The namespace and the local part of a variable's name. An unbound prefix stands for itself.
    fn expanded<'a>(&'a self, name: &'a str) -> (Result<&'a str, &'a str>, &'a str) {
        match (
            name.strip_prefix("Q{")
                .and_then(|rest| rest.split_once('}')),
            name.split_once(':'),
        ) {
            (Some((uri, local)), _) => (Ok(uri), local),
            (_, Some((prefix, local))) => (self.bound(prefix).ok_or(prefix), local),
            _ => (Ok(""), name),
        }
    }

    /// Whether a value is made of the query's own text, so that no document has a say in it.
    pub(super) fn is_own(&self, expr: &Expr) -> bool {
        let (same, moved) = expr.parts();
        let is_own = match &expr.kind {
            ExprKind::Context | ExprKind::Position | ExprKind::Last => return self.context.is_own,
            ExprKind::Residual(residual) => match &residual.form {
                Form::Variable(id) => self
                    .definitions()
                    .any(|(index, definition)| index == id.0 as usize && definition.is_own),
                Form::Call(function, _) => {
                    !super::library::opens_file(function) && !function.uses_focus()
                }
                Form::Unknown | Form::Extension(_) | Form::DynamicCall | Form::FunctionName(..) => {
                    false
                }
                _ => true,
            },
            ExprKind::Root | ExprKind::Id(_) | ExprKind::Lang(_) => false,
            _ => true,
        };
        is_own && same.into_iter().chain(moved).all(|part| self.is_own(part))
    }

    pub(super) fn variable(&mut self, name: &str, span: Span) -> Resolved {
        let wanted = self.expanded(name);
        let construct = format!("the variable `${name}`");
        let Some((index, definition)) = self
            .definitions()
            .rfind(|(_, definition)| self.expanded(&definition.name) == wanted)
        else {
            let unknown = Expr::unknown(construct, Type::Unknown, Vec::new(), span)
                .with_role(Role::Outer(name.into()));
            return match (self.options.variables.get(name), self.options.mode) {
                (Some(value), _) => Ok(Expr::new(ExprKind::String(value.clone()), span)),
                (None, Mode::Eval) => Err(self.unbound_variable(name, span)),
                (None, Mode::Lint(Binding::Query)) => Ok(unknown.keyed("")),
                (None, Mode::Lint(_)) => Ok(unknown),
            };
        };
        let variable = Expr::residual(
            Form::Variable(VariableId(index as u32)),
            construct,
            definition.result,
            Vec::new(),
            span,
        );
        let local = index
            .checked_sub(self.scope.variables.len())
            .map(|index| &self.locals[index]);
        let (moved, foreign) = match local.map(|local| (local.kind, local.level)) {
            Some((LocalKind::Context, _)) => return Ok(Expr::new(ExprKind::Context, span)),
            Some((LocalKind::Item, _)) => {
                return Ok(variable.with_role(Role::Variable(name.into())));
            }
            Some((LocalKind::Parameter, _)) => return Ok(variable),
            Some((LocalKind::Let, level)) => (level != self.context.level, false),
            None => (
                index < self.scope.moved || self.context.level > 0,
                index < self.scope.foreign,
            ),
        };
        let unchanged = match (foreign || self.context.is_foreign, moved || self.is_eval()) {
            (true, _) => Dependence::Nothing,
            (false, true) => Dependence::Document,
            (false, false) => Dependence::Position,
        };
        let variable = variable.with_role(Role::Outer(name.into()));
        match &definition.inline {
            Some((value, dependence)) if *dependence <= unchanged && self.may_inline(value) => {
                let value = placed(value.clone(), span);
                Ok(self.copy(&value).unwrap_or(variable))
            }
            _ => Ok(variable),
        }
    }

    /// A residual is worth evaluating only once, and an inlined number would lose its type.
    fn may_inline(&self, value: &Expr) -> bool {
        !self.is_eval() || value.is_core() && !(self.is_three() && value.result() == Type::Number)
    }

    fn unbound_variable(&self, name: &str, span: Span) -> Fault {
        if let (Err(prefix), _) = self.expanded(name)
            && self.is_three()
        {
            return self.unbound(prefix, span);
        }
        let known = self
            .definitions()
            .map(|(_, definition)| &definition.name)
            .chain(self.options.variables.keys());
        let help = match nearest(name, known.map(String::as_str)) {
            Some(known) if name.len() > 1 => format!("did you mean `${known}`?"),
            _ => format!("give it one with `--var {name}=VALUE`"),
        };
        Fault::new(
            format!("XPST0008: the variable `${name}` has no value"),
            span,
        )
        .with_help(help)
    }

    fn declare(
        &mut self,
        definition: Definition,
        kind: LocalKind,
        span: Span,
    ) -> Result<(), Fault> {
        if let (Err(prefix), _) = self.expanded(&definition.name)
            && self.is_strict()
        {
            return Err(self.unbound(prefix, span));
        }
        self.locals.push(Local {
            definition,
            level: self.context.level,
            kind,
        });
        Ok(())
    }

    pub(super) fn binding(
        &mut self,
        binder: Binder,
        name: &str,
        [range, body]: &[Syntax; 2],
        span: Span,
    ) -> Resolved {
        let range = self.taken(range, Use::Any)?;
        let is_quantifier = matches!(binder, Binder::Some | Binder::Every);
        let is_nodes = range.result() == Type::Nodes;
        let (id, mut definition) = (
            self.next_id(),
            Definition::new(name, None, self.is_own(&range)),
        );
        if is_quantifier && is_nodes && !range.may_be_foreign() && can_be_context(name, body) {
            self.declare(definition, LocalKind::Context, span)?;
            let condition = self.inside(&range, body, Use::Boolean);
            self.locals.pop();
            return Ok(quantified(binder, range, condition?, span));
        }
        match binder {
            Binder::Let => {
                definition = Definition::new(name, Some(self.copy(&range)?), definition.is_own)
            }
            _ if is_nodes => definition.result = Type::Nodes,
            _ => {}
        }
        self.declare(
            definition,
            if binder == Binder::Let {
                LocalKind::Let
            } else {
                LocalKind::Item
            },
            span,
        )?;
        let body = self.taken(
            body,
            if is_quantifier {
                Use::Boolean
            } else {
                Use::Any
            },
        );
        self.locals.pop();
        let body = body?;
        let (result, role) = match binder {
            // The linter has yet to check the paths of the definition.
            Binder::Let
                if self.is_eval() && range.is_core() && !body.free_variables().contains(&id) =>
            {
                return Ok(body);
            }
            Binder::Let => (body.result(), Role::Other),
            Binder::For => (Type::Unknown, Role::Binds(name.into())),
            Binder::Some | Binder::Every => (Type::Boolean, Role::Binds(name.into())),
        };
        let construct = format!("the `{}` expression", binder.keyword());
        Ok(self
            .residual(
                Form::Bind(binder, id),
                construct,
                result,
                vec![range, body],
                span,
            )
            .with_role(role))
    }

    pub(super) fn inline_function(
        &mut self,
        header: &Header,
        body: &Syntax,
        span: Span,
    ) -> Resolved {
        let declared = |resolver: &Self, written: &Option<_>| {
            written.as_ref().map_or(Ok(SequenceType::ANY), |written| {
                resolver.sequence_type(written)
            })
        };
        let (first, outer, mut parameters) = (self.next_id(), self.locals.len(), Vec::new());
        for (name, written) in &header.parameters {
            let text = name.to_string();
            if self.locals[outer..]
                .iter()
                .any(|other| self.expanded(&other.definition.name) == self.expanded(&text))
            {
                return Err(Fault::new(
                    format!("XQST0039: the function has two parameters named `${name}`"),
                    name.span,
                ));
            }
            parameters.push(declared(self, written)?);
            self.declare(
                Definition::new(&text, None, false),
                LocalKind::Parameter,
                name.span,
            )?;
        }
        let signature = Signature {
            parameters,
            result: declared(self, &header.result)?,
        }
        .into();
        let absent = Context {
            level: self.context.level + 1,
            is_foreign: true,
            is_item: true,
            is_own: false,
        };
        let body = self.with_context(absent, body, Use::Any)?;
        self.locals.truncate(outer);
        Ok(self.residual(
            Form::Function {
                name: None,
                signature,
                first,
            },
            "an inline function",
            Type::Unknown,
            vec![body],
            span,
        ))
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
        // Names with a namespace can be spelt in several ways.
        matches!(&syntax.kind, SyntaxKind::Variable(used) if used == name || used.contains([':', '{']))
            || syntax.children().any(|(child, _)| mentions(name, child))
    }
    match &body.kind {
        SyntaxKind::Context
        | SyntaxKind::Step(_)
        | SyntaxKind::Binding(..)
        | SyntaxKind::FunctionName(..) => false,
        SyntaxKind::Call(function, arguments)
            if arguments.is_empty() || matches!(&*function.local, "lang" | "function-lookup") =>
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
