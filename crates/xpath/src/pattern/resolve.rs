//! Syntax to `Expr`.
//!
//! A construct becomes part of the core, which the automaton can express, wherever the types of its
//! operands show that it means the same there. Otherwise it becomes a residual. A value of unknown
//! type is only ever the whole result, or a part of a residual.

use std::cell::OnceCell;
use std::sync::Arc;

use hashbrown::HashMap;

use super::scope::{Local, Scope};
use super::{Binding, Expr, ExprKind, Form, Mode, Options, Pattern, Role};
use crate::atomic::Atomic;
use crate::functions::Site;
use crate::syntax::{Operator, Query, Separator, Syntax, SyntaxKind, Version};
use crate::value::{Operation, Relation, Type};
use xq_source::{Fault, Span};

/// How many parts one expression may gain by copying, for sequences and inlined variables.
const MAX_COPIES: usize = 200_000;

/// Resolves an expression that stands alone. `Scope::resolve` does so among variables.
pub fn resolve(syntax: &Syntax, options: &Options) -> Resolved {
    Scope::default().resolve(syntax, options)
}

/// Resolves a query and its fields. `options` must have the file's namespaces: see `Options::within`.
pub fn resolve_query(query: &Query, options: &Options) -> Result<Pattern, Fault> {
    let fields = query
        .fields
        .iter()
        .map(|field| Ok((field.name.clone(), options.field(&field.value)?)));
    Ok(Pattern {
        name: query.name.as_ref().map(|(name, _)| name.clone()),
        expr: resolve(&query.syntax, options)?,
        fields: fields.collect::<Result<_, Fault>>()?,
    })
}

impl Options {
    /// Resolves a column. An `if` between nodes, strings, numbers and Booleans gives a string there.
    pub fn field(&self, syntax: &Syntax) -> Resolved {
        Resolver::new(self, &Scope::default()).whole(syntax, Use::Field)
    }
}

pub(super) type Resolved = Result<Expr, Fault>;

/// What the surroundings do with a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Any,
    /// Any value, of which it matters whether it is empty.
    Counted,
    Field,
    Boolean,
    Predicate,
    Number,
    String,
    /// Nodes, whose order and repetitions do not matter.
    Nodes,
}

/// What is known of the context item.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    /// How many predicates and steps lie between here and the whole expression's context.
    pub(super) level: usize,
    /// It may be in another document than the whole expression's.
    pub(super) is_foreign: bool,
    /// It may be no node.
    pub(super) is_item: bool,
    /// It owes nothing to any document.
    pub(super) is_own: bool,
}

pub(super) struct Resolver<'a> {
    pub(super) options: &'a Options,
    pub(super) scope: &'a Scope,
    pub(super) locals: Vec<Local>,
    pub(super) context: Context,
    /// The numeric literals in their XPath 3.1 types, which the core does not keep.
    pub(super) literals: HashMap<Span, Atomic>,
    site: OnceCell<Arc<Site>>,
    copies: usize,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(options: &'a Options, scope: &'a Scope) -> Self {
        let context = Context {
            is_item: scope.has_any_context,
            ..Context::default()
        };
        Self {
            options,
            scope,
            locals: Vec::new(),
            context,
            literals: HashMap::new(),
            site: OnceCell::new(),
            copies: 0,
        }
    }

    pub(super) fn whole(mut self, syntax: &Syntax, usage: Use) -> Resolved {
        let expr = self.taken(syntax, usage)?;
        Ok(if self.is_eval() {
            self.item(expr).binding_current()
        } else {
            expr
        })
    }

    pub(super) fn is_eval(&self) -> bool {
        self.options.mode == Mode::Eval
    }

    /// Whether values follow XPath 3.1 alone.
    pub(super) fn is_three(&self) -> bool {
        self.options.semantics() == Version::Three
    }

    /// Whether the errors of XPath 3.1 must be raised, which the core never does.
    pub(super) fn raises_errors(&self) -> bool {
        self.is_three() && self.is_eval()
    }

    /// Whether a mistake that would stop `eval` is a fault.
    pub(super) fn is_strict(&self) -> bool {
        matches!(self.options.mode, Mode::Eval | Mode::Lint(Binding::Query))
    }

    /// Whether a value that a path or a predicate starts from can only be nodes.
    pub(super) fn has_only_nodes(&self) -> bool {
        self.options.mode == Mode::Lint(Binding::XPath1) || self.options.semantics() == Version::One
    }

    pub(super) fn site(&self) -> Arc<Site> {
        let site = || Site {
            is_compatible: !self.is_three(),
            namespaces: self.options.namespaces.clone().into(),
            default_namespace: self
                .options
                .default_namespace
                .as_deref()
                .unwrap_or_default()
                .into(),
            files: self.options.files.clone(),
            is_constant: false,
        };
        self.site.get_or_init(|| site().into()).clone()
    }

    /// `.`
    pub(super) fn context_item(&self, span: Span) -> Expr {
        let node = Expr::new(ExprKind::Context, span);
        if !self.context.is_item {
            return node;
        }
        self.residual(
            Form::ContextItem,
            "a context item that may be no node",
            Type::Unknown,
            vec![node],
            span,
        )
    }

    /// A residual whose value is a function of its parts.
    pub(super) fn residual(
        &self,
        form: Form,
        construct: impl Into<String>,
        result: Type,
        parts: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let detail = match &form {
            _ if self.is_eval() => None,
            Form::Literal(_)
            | Form::Typed(_)
            | Form::Arithmetic { .. }
            | Form::Sign { .. }
            | Form::Compare { .. } => Some(format!("{form:?}")),
            Form::Unknown
            | Form::Extension(_)
            | Form::Function { .. }
            | Form::FunctionName(..)
            | Form::DynamicCall => None,
            Form::Call(function, _) if super::library::makes_new_values(function) => None,
            _ => Some(String::new()),
        };
        let parts = parts.into_iter().map(|part| self.item(part)).collect();
        let residual = Expr::residual(form, construct, result, parts, span);
        match detail {
            Some(detail) => residual.keyed(&detail),
            None => residual,
        }
    }

    /// Copies can nest, and so grow exponentially: they are counted.
    pub(super) fn copy(&mut self, expr: &Expr) -> Resolved {
        expr.visit(&mut |_| self.copies += 1);
        if self.copies > MAX_COPIES {
            let message =
                format!("XPDY0130: the query expands past the limit of {MAX_COPIES} parts");
            return Err(Fault::new(message, expr.span));
        }
        Ok(expr.clone())
    }

    pub(super) fn all(&mut self, parts: &[Syntax], usage: Use) -> Result<Vec<Expr>, Fault> {
        parts.iter().map(|part| self.taken(part, usage)).collect()
    }

    /// Resolves a value, and makes it fit its use.
    pub(super) fn taken(&mut self, syntax: &Syntax, usage: Use) -> Resolved {
        let resolved = crate::with_stack(|| self.value(syntax, usage))?;
        self.fitted(resolved, usage)
    }

    fn value(&mut self, syntax: &Syntax, usage: Use) -> Resolved {
        let span = syntax.span;
        match &syntax.kind {
            SyntaxKind::Number(text) => self.number(text, span),
            SyntaxKind::String(text) => Ok(Expr::new(ExprKind::String(text.clone()), span)),
            SyntaxKind::Root => Ok(Expr::new(ExprKind::Root, span)),
            SyntaxKind::Context => Ok(self.context_item(span)),
            SyntaxKind::Variable(name) => self.variable(name, span),
            SyntaxKind::Step(step) => self.relative_step(step, span),
            SyntaxKind::Path(from, to) => self.path(from, to, span),
            SyntaxKind::Filter(base, predicate) => self.filter(base, predicate, span),
            SyntaxKind::List(separator, parts) => self.list(*separator, parts, usage, span),
            SyntaxKind::Binary(operator, parts) => self.binary(operator, parts, usage, span),
            SyntaxKind::Sign(operation, operand) => {
                self.arithmetic(operation, std::slice::from_ref(operand), span)
            }
            SyntaxKind::Call(name, arguments) => self.call(name, arguments, span),
            SyntaxKind::If(parts) => self.conditional(parts, usage, span),
            SyntaxKind::Binding(binder, name, parts) => self.binding(*binder, name, parts, span),
            SyntaxKind::Typed(operator, operand, wanted) => {
                self.typed(*operator, operand, wanted, span)
            }
            SyntaxKind::FunctionName(name, arity) => self.function_name(name, *arity, span),
            SyntaxKind::Function(header, body) => self.inline_function(header, body, span),
            SyntaxKind::Placeholder => self.of_parts(Form::Placeholder, "a placeholder", &[], span),
            SyntaxKind::DynamicCall(parts) => {
                self.of_parts(Form::DynamicCall, "a call of a value", parts, span)
            }
            SyntaxKind::Map(parts) => self.of_parts(Form::NewMap, "a map", parts, span),
            SyntaxKind::Array(parts) => self.of_parts(Form::NewArray, "an array", parts, span),
            SyntaxKind::ArrayOfItems(items) => self.of_parts(
                Form::ArrayOfItems,
                "an array of items",
                std::slice::from_ref(items),
                span,
            ),
            SyntaxKind::Lookup(parts) => {
                self.of_parts(Form::Lookup, "the operator `?`", parts, span)
            }
        }
    }

    fn of_parts(&mut self, form: Form, construct: &str, parts: &[Syntax], span: Span) -> Resolved {
        let parts = self.all(parts, Use::Any)?;
        Ok(self.residual(form, construct, Type::Unknown, parts, span))
    }

    pub(super) fn fitted(&self, expr: Expr, usage: Use) -> Resolved {
        let span = expr.span;
        Ok(match (usage, expr.result()) {
            (Use::Predicate, Type::Number) => Expr::compare(
                Relation::Equal,
                Expr::new(ExprKind::Position, span),
                expr,
                span,
            ),
            (Use::Predicate, Type::Unknown) if expr.may_be_number() => {
                let construct = expr.unknown_construct().unwrap_or_default().to_owned();
                self.residual(Form::Predicate, construct, Type::Boolean, vec![expr], span)
            }
            (Use::Boolean | Use::Predicate, Type::Unknown) => expr.retyped(Type::Boolean),
            (Use::Number, Type::Unknown) if self.is_three() => {
                Expr::apply(Operation::Double, vec![expr.retyped(Type::String)], span)
            }
            (Use::Number, Type::Unknown) => expr.retyped(Type::Number),
            (Use::String, Type::Unknown) => expr.retyped(Type::String),
            (Use::Nodes, Type::Unknown) => expr.retyped(Type::Nodes),
            (Use::Nodes, found) if found != Type::Nodes => {
                if self.is_strict() {
                    return Err(Fault::new(
                        format!("XPTY0004: expected nodes, but this is {}", described(found)),
                        span,
                    ));
                }
                Expr::unknown("a value that is no node", Type::Nodes, vec![expr], span)
            }
            (Use::Number, Type::Nodes | Type::String) if self.is_three() => {
                Expr::apply(Operation::Double, vec![expr], span)
            }
            (Use::String, Type::Number) if self.is_three() && !self.is_small_integer(&expr) => self
                .residual(
                    Form::Sequence,
                    "a number as a string",
                    Type::Unknown,
                    vec![expr],
                    span,
                )
                .retyped(Type::String),
            _ => expr,
        })
    }

    fn list(&mut self, separator: Separator, parts: &[Syntax], usage: Use, span: Span) -> Resolved {
        let (usage, make): (_, fn(Vec<Expr>) -> ExprKind) = match separator {
            Separator::Comma => return self.sequence(parts, usage, span),
            Separator::Concat => return self.concatenation(parts, span),
            Separator::Or => (Use::Boolean, ExprKind::Or),
            Separator::And => (Use::Boolean, ExprKind::And),
            Separator::Union => (Use::Nodes, ExprKind::Union),
        };
        self.all(parts, usage)
            .map(|parts| Expr::new(make(parts), span))
    }

    fn sequence(&mut self, items: &[Syntax], usage: Use, span: Span) -> Resolved {
        let items = self.all(items, Use::Any)?;
        let is_unordered =
            items.is_empty() || matches!(usage, Use::Nodes | Use::Boolean | Use::Predicate);
        if is_unordered && items.iter().all(|item| item.result() == Type::Nodes) {
            return Ok(Expr::new(ExprKind::Union(items), span));
        }
        Ok(self.residual(
            Form::Sequence,
            "a sequence outside a comparison",
            Type::Unknown,
            items,
            span,
        ))
    }

    fn binary(
        &mut self,
        operator: &Operator,
        parts: &[Syntax; 2],
        usage: Use,
        span: Span,
    ) -> Resolved {
        let (form, word) = match operator {
            Operator::General(relation) => return self.general_comparison(*relation, parts, span),
            Operator::Value(relation) => {
                return self.value_comparison(*relation, parts, usage, span);
            }
            Operator::Arithmetic(operation) => return self.arithmetic(operation, parts, span),
            Operator::IntegerDivide => return self.integer_division(parts, span),
            Operator::Map => return self.map(parts, span),
            Operator::Intersect => (Form::Intersect, "intersect"),
            Operator::Except => (Form::Except, "except"),
            Operator::Range => (Form::Range, "to"),
            Operator::Order(relation @ Relation::Less) => (Form::Order(*relation), "<<"),
            Operator::Order(relation @ Relation::Greater) => (Form::Order(*relation), ">>"),
            Operator::Order(relation) => (Form::Order(*relation), "is"),
        };
        let construct = format!("the operator `{word}`");
        if !matches!(form, Form::Intersect | Form::Except) {
            return self.of_parts(form, &construct, parts, span);
        }
        let sets = self.all(parts, Use::Nodes)?;
        Ok(self
            .residual(form, construct, Type::Nodes, sets, span)
            .with_role(Role::Among))
    }

    fn conditional(&mut self, parts: &[Syntax; 3], usage: Use, span: Span) -> Resolved {
        let condition = self.taken(&parts[0], Use::Boolean)?;
        // A branch that is not taken may have any type.
        let inner = if usage == Use::Nodes && !self.has_only_nodes() {
            Use::Any
        } else {
            usage
        };
        let mut branches = [self.taken(&parts[1], inner)?, self.taken(&parts[2], inner)?];
        let types = branches.each_ref().map(Expr::result);
        if types[0] != types[1] || types[0] == Type::Unknown {
            let conversion = match usage {
                Use::Boolean | Use::Predicate => Operation::Boolean,
                Use::Number => Operation::Number,
                Use::String => Operation::String,
                Use::Field if !types.contains(&Type::Unknown) && !self.is_three() => {
                    Operation::String
                }
                _ => {
                    let [first, second] = types.map(described);
                    let construct = format!("an `if` that gives either {first} or {second}");
                    let parts = std::iter::once(condition).chain(branches).collect();
                    return Ok(self.residual(Form::If, construct, Type::Unknown, parts, span));
                }
            };
            branches = branches.map(|branch| branch.converted(conversion.clone()));
        }
        let [then, otherwise] = branches.map(Box::new);
        Ok(Expr::new(
            ExprKind::If {
                condition: condition.into(),
                then,
                otherwise,
            },
            span,
        ))
    }
}

pub(super) fn described(result: Type) -> &'static str {
    match result {
        Type::Nodes => "nodes",
        Type::Boolean => "a Boolean",
        Type::Number => "a number",
        Type::String => "a string",
        Type::Unknown => "a value of unknown type",
    }
}

impl Expr {
    /// Under `Operation::Boolean`, `Number` or `String`, unless it has that type already.
    pub(super) fn converted(self, conversion: Operation) -> Self {
        let span = self.span;
        if self.result() == conversion.result() {
            self
        } else {
            Self::apply(conversion, vec![self], span)
        }
    }

    fn may_be_number(&self) -> bool {
        use crate::atomic::AtomicType::{AnyAtomic, Numeric};
        match self.static_type().item {
            crate::item::ItemType::Atomic(kind) => kind == AnyAtomic || kind.derives_from(Numeric),
            item => item == crate::item::ItemType::Item,
        }
    }
}
