//! Syntax to `Expr`.
//!
//! For the linter the result is sound, not always exact: wherever the expression evaluates without
//! an error on an untyped document, the `Expr` has the same value for some values of its opaque
//! parts. A value of unknown type is only ever the whole result, or a part of an opaque value.

use std::collections::BTreeMap;

use super::scope::{Local, Scope};
use super::{Expr, ExprKind, Pattern};
use crate::syntax::{Operator, Query, QueryFile, Separator, Syntax, SyntaxKind, TypeOperator};
use crate::value::{Operation, Relation, Type};
use xq_source::{Fault, Span};

/// How many parts one expression may gain by copying, for sequences and inlined variables.
const MAX_COPIES: usize = 200_000;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Prefixes and their URIs. `xml` is always bound.
    pub namespaces: BTreeMap<String, String>,
    pub default_namespace: Option<String>,
    pub ignore_namespaces: bool,
    /// Whether an unbound prefix is left to each document's element, or is a fault.
    pub document_prefixes: bool,
    pub variables: BTreeMap<String, String>,
    pub mode: Mode,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// What no engine computes is refused by name.
    #[default]
    Eval,
    /// What no engine computes is opaque.
    Lint(Binding),
}

/// The language that an expression to lint is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// What `eval` runs. A misspelt function, or a wrong number or type of arguments, is a fault.
    Query,
    XPath1,
    XPath2,
}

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
    /// With a file's prefixes added. Those given here win, so that a flag can redirect a file.
    pub fn within(&self, file: &QueryFile) -> Self {
        let mut options = self.clone();
        for prefix in &file.namespaces {
            options
                .namespaces
                .entry(prefix.name.clone())
                .or_insert_with(|| prefix.value.clone());
        }
        options
    }

    /// Resolves a column. Unlike a query, it may be an `if` with branches of two types.
    pub fn field(&self, syntax: &Syntax) -> Resolved {
        Resolver::new(self, &Scope::default()).taken(syntax, Use::Field)
    }
}

pub(super) type Resolved = Result<Expr, Fault>;

/// What the surroundings do with a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Any,
    Field,
    Boolean,
    Predicate,
    Number,
    String,
    /// Nodes, whose order and repetitions do not matter.
    Nodes,
}

pub(super) struct Resolver<'a> {
    pub(super) options: &'a Options,
    pub(super) scope: &'a Scope,
    pub(super) locals: Vec<Local>,
    /// How many predicates and steps lie between here and the whole expression's context.
    pub(super) level: usize,
    /// The context here may be in another document than the whole expression's.
    pub(super) is_foreign: bool,
    copies: usize,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(options: &'a Options, scope: &'a Scope) -> Self {
        Self {
            options,
            scope,
            locals: Vec::new(),
            level: 0,
            is_foreign: false,
            copies: 0,
        }
    }

    pub(super) fn is_xpath2(&self) -> bool {
        self.options.mode == Mode::Lint(Binding::XPath2)
    }

    /// Whether a mistake that would stop `eval` is a fault.
    pub(super) fn is_strict(&self) -> bool {
        matches!(self.options.mode, Mode::Eval | Mode::Lint(Binding::Query))
    }

    pub(super) fn context(&self, span: Span) -> Expr {
        Expr::new(ExprKind::Context, span)
    }

    /// Copies can nest, and so grow exponentially: they are counted.
    pub(super) fn copy(&mut self, expr: &Expr) -> Resolved {
        expr.visit(&mut |_| self.copies += 1);
        if self.copies > MAX_COPIES {
            let message = format!("the query expands past the limit of {MAX_COPIES} parts");
            return Err(Fault::new(message, expr.span));
        }
        Ok(expr.clone())
    }

    pub(super) fn all(&mut self, parts: &[Syntax], usage: Use) -> Result<Vec<Expr>, Fault> {
        let mut resolved = Vec::with_capacity(parts.len());
        for part in parts {
            resolved.push(self.taken(part, usage)?);
        }
        Ok(resolved)
    }

    /// Resolves a value, and makes it fit its use.
    pub(super) fn taken(&mut self, syntax: &Syntax, usage: Use) -> Resolved {
        let span = syntax.span;
        let resolved = match &syntax.kind {
            SyntaxKind::Number(_)
            | SyntaxKind::String(_)
            | SyntaxKind::Context
            | SyntaxKind::Root => self.leaf(syntax),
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
            SyntaxKind::Typed(operator, operand, name) => {
                self.typed(*operator, operand, name, span)
            }
        };
        resolved.and_then(|expr| self.fitted(expr, usage))
    }

    fn leaf(&self, syntax: &Syntax) -> Resolved {
        let kind = match &syntax.kind {
            SyntaxKind::Number(number) => ExprKind::Number(*number),
            SyntaxKind::String(text) => ExprKind::String(text.clone()),
            SyntaxKind::Root => ExprKind::Root,
            _ => return Ok(self.context(syntax.span)),
        };
        Ok(Expr::new(kind, syntax.span))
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
            (Use::Predicate, Type::Unknown) => expr.into_unknown_predicate(),
            (Use::Boolean, Type::Unknown) => expr.retyped(Type::Boolean),
            (Use::Number, Type::Unknown) => expr.retyped(Type::Number),
            (Use::String, Type::Unknown) => expr.retyped(Type::String),
            (Use::Nodes, Type::Unknown) => expr.retyped(Type::Nodes),
            (Use::Nodes, found) if found != Type::Nodes => {
                if self.is_strict() {
                    return Err(Fault::new(
                        format!("expected nodes, but this is {}", described(found)),
                        span,
                    ));
                }
                Expr::opaque("a value that is no node", Type::Nodes, vec![expr], span)
            }
            (Use::Number, Type::Nodes | Type::String) if self.is_xpath2() => {
                Expr::apply(Operation::Double, vec![expr], span)
            }
            (Use::String, Type::Number) if self.is_xpath2() && !expr.is_small_integer() => {
                Expr::opaque("a number as a string", Type::String, vec![expr], span).keyed()
            }
            _ => expr,
        })
    }

    fn list(&mut self, separator: Separator, parts: &[Syntax], usage: Use, span: Span) -> Resolved {
        let (usage, make): (_, fn(Vec<Expr>) -> ExprKind) = match separator {
            Separator::Comma => return self.sequence(parts, usage, span),
            Separator::Or => (Use::Boolean, ExprKind::Or),
            Separator::And => (Use::Boolean, ExprKind::And),
            Separator::Union => (Use::Nodes, ExprKind::Union),
            Separator::Concat => (Use::String, |arguments| ExprKind::Apply {
                operation: Operation::Concat,
                arguments,
            }),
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
        self.beyond(
            "a sequence outside a comparison",
            Type::Unknown,
            items,
            span,
        )
        .map(Expr::keyed)
    }

    fn binary(
        &mut self,
        operator: &Operator,
        parts: &[Syntax; 2],
        usage: Use,
        span: Span,
    ) -> Resolved {
        match operator {
            Operator::General(relation) => self.general_comparison(*relation, parts, span),
            Operator::Value(relation) => self.value_comparison(*relation, parts, usage, span),
            Operator::Arithmetic(operation) => self.arithmetic(operation, parts, span),
            Operator::Set(word) => self
                .foreign_operator(word, Type::Nodes, parts, span)
                .map(|set| set.with_role(super::Role::Among)),
            Operator::Order(word) | Operator::Integer(word) => {
                self.foreign_operator(word, Type::Unknown, parts, span)
            }
            Operator::Map => self.map(parts, span),
        }
    }

    fn foreign_operator(
        &mut self,
        word: &str,
        result: Type,
        parts: &[Syntax],
        span: Span,
    ) -> Resolved {
        let construct = format!("the operator `{word}`");
        self.admit(&construct, span)?;
        Ok(Expr::opaque(construct, result, self.all(parts, Use::Any)?, span).keyed())
    }

    fn typed(
        &mut self,
        operator: TypeOperator,
        operand: &Syntax,
        name: &str,
        span: Span,
    ) -> Resolved {
        let result = match operator {
            TypeOperator::Instance | TypeOperator::Castable => Type::Boolean,
            TypeOperator::Treat | TypeOperator::Cast => Type::Unknown,
        };
        let words = format!("{} {name}", operator.keywords().join(" "));
        self.foreign_operator(&words, result, std::slice::from_ref(operand), span)
    }

    fn arithmetic(&mut self, operation: &Operation, operands: &[Syntax], span: Span) -> Resolved {
        let usage = if self.is_xpath2() {
            Use::Any
        } else {
            Use::Number
        };
        self.all(operands, usage)
            .map(|operands| self.calculation(operation.clone(), operands, span))
    }

    /// XPath 2.0 calculates in exact decimals, and with an empty operand its result is empty.
    pub(super) fn calculation(
        &self,
        operation: Operation,
        operands: Vec<Expr>,
        span: Span,
    ) -> Expr {
        if let (
            Operation::Negate,
            [
                Expr {
                    kind: ExprKind::Number(number),
                    ..
                },
            ],
        ) = (&operation, &operands[..])
        {
            return Expr::new(ExprKind::Number(-number), span);
        }
        let is_whole = operation != Operation::Divide && operands.iter().all(Expr::is_integer);
        if !self.is_xpath2() || is_whole {
            return Expr::apply(operation, operands, span);
        }
        let are_numbers = operands
            .iter()
            .all(|operand| operand.result() == Type::Number);
        let result = if are_numbers {
            Type::Number
        } else {
            Type::Unknown
        };
        Expr::opaque("XPath 2.0's arithmetic", result, operands, span)
            .keyed_as(&format!("{operation:?}"))
    }

    fn conditional(&mut self, parts: &[Syntax; 3], usage: Use, span: Span) -> Resolved {
        let condition = self.taken(&parts[0], Use::Boolean)?;
        let branches = [self.taken(&parts[1], usage)?, self.taken(&parts[2], usage)?];
        self.choice(condition, branches, usage, span)
    }

    fn choice(&self, condition: Expr, mut branches: [Expr; 2], usage: Use, span: Span) -> Resolved {
        let types = branches.each_ref().map(Expr::result);
        if types[0] != types[1] || types[0] == Type::Unknown {
            let conversion = match usage {
                Use::Boolean | Use::Predicate => Operation::Boolean,
                Use::Number => Operation::Number,
                Use::String => Operation::String,
                Use::Field if !types.contains(&Type::Unknown) => Operation::String,
                _ => {
                    let parts = std::iter::once(condition).chain(branches).collect();
                    let [first, second] = types.map(described);
                    let construct = format!("an `if` that gives either {first} or {second}");
                    let help = "give both branches one type, with `string(…)` for example";
                    let opaque = self.beyond(&construct, Type::Unknown, parts, span);
                    return opaque
                        .map(Expr::keyed)
                        .map_err(|fault| fault.with_help(help));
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

    /// Refuses a construct that no engine computes, unless this is for the linter.
    pub(super) fn admit(&self, construct: &str, span: Span) -> Result<(), Fault> {
        match self.options.mode {
            Mode::Eval => Err(Fault::new(format!("{construct} cannot be evaluated"), span)
                .with_help(
                    "queries have all of XPath 1.0 and a part of 2.0; `lint` reads the rest too",
                )),
            Mode::Lint(_) => Ok(()),
        }
    }

    pub(super) fn beyond(
        &self,
        construct: &str,
        result: Type,
        parts: Vec<Expr>,
        span: Span,
    ) -> Resolved {
        self.admit(construct, span)
            .map(|()| Expr::opaque(construct, result, parts, span))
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

    /// Whether doubles and XPath 2.0's integers are sure to agree on it.
    fn is_integer(&self) -> bool {
        match &self.kind {
            ExprKind::Apply {
                operation:
                    Operation::Add
                    | Operation::Subtract
                    | Operation::Multiply
                    | Operation::Modulo
                    | Operation::Negate,
                arguments,
            } => arguments.iter().all(Self::is_integer),
            _ => self.is_small_integer(),
        }
    }

    /// Whether both versions of XPath print it alike. From a million on, 2.0 may use an exponent.
    fn is_small_integer(&self) -> bool {
        match &self.kind {
            ExprKind::Number(number) => number.fract() == 0.0 && number.abs() < 1e6,
            ExprKind::Count(_) | ExprKind::Position | ExprKind::Last => true,
            ExprKind::Apply { operation, .. } => *operation == Operation::StringLength,
            _ => false,
        }
    }
}
