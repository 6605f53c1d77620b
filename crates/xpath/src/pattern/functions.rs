//! Function calls.

use std::ops::RangeInclusive;

use super::library::{COMPUTED, Function, is_pure, other_result};
use super::resolve::{Mode, Resolved, Resolver, Use};
use super::{Expr, ExprKind, Role};
use crate::syntax::{Name, Operator, Syntax, SyntaxKind, nearest};
use crate::value::{Operation, Regex, Type};
use xq_source::{Fault, Span};

const FUNCTIONS: &str = "http://www.w3.org/2005/xpath-functions";
const SCHEMA: &str = "http://www.w3.org/2001/XMLSchema";

impl Resolver<'_> {
    /// Whether a name is in a namespace, which its usual prefix stands for unless that is bound.
    fn is_in(&self, name: &Name, usual: &str, uri: &str) -> bool {
        name.prefix.as_ref().is_some_and(|prefix| {
            self.options
                .namespaces
                .get(prefix)
                .map_or(prefix == usual, |bound| bound == uri)
        })
    }

    fn is_standard(&self, name: &Name) -> bool {
        name.prefix.is_none() || self.is_in(name, "fn", FUNCTIONS)
    }

    pub(super) fn call(&mut self, name: &Name, arguments: &[Syntax], span: Span) -> Resolved {
        let Some((function, has_context)) = self.computed(name, arguments, span)? else {
            return self.other_call(name, arguments, span);
        };
        let mut resolved = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            resolved.push(self.taken(argument, function.usage(index, self.is_xpath2()))?);
        }
        self.build(function, has_context, name, resolved, span)
    }

    /// The function, if the engines have it, and whether the context stands in for its argument.
    fn computed(
        &self,
        name: &Name,
        arguments: &[Syntax],
        span: Span,
    ) -> Result<Option<(&'static Function, bool)>, Fault> {
        let found = COMPUTED
            .iter()
            .find(|(known, ..)| *known == name.local && self.is_standard(name));
        let Some((_, arity, function)) = found else {
            return Ok(None);
        };
        if !arity.contains(&arguments.len()) {
            return if self.is_strict() {
                Err(wrong_arity(name, arity, arguments.len(), span))
            } else {
                Ok(None)
            };
        }
        // Such a comparison may be the empty sequence, which the engines take for `false()`.
        let counts_comparison = matches!(function, Function::Exists | Function::Empty)
            && matches!(arguments[0].kind, SyntaxKind::Binary(Operator::Value(_), _));
        if counts_comparison {
            self.admit(&format!("`{name}` of a value comparison"), span)?;
        }
        Ok(Some((function, arguments.is_empty() && *arity.end() == 1)))
    }

    fn build(
        &self,
        function: &Function,
        has_context: bool,
        name: &Name,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Resolved {
        if has_context {
            let context = self.context(Span::new(span.end, span.end));
            arguments.push(self.fitted(context, function.usage(0, self.is_xpath2()))?);
        }
        let found = arguments.first().map(Expr::result);
        let is_nodes = found == Some(Type::Nodes);
        let opaque = |result, parts| {
            Expr::opaque(format!("the function `{name}`"), result, parts, span).keyed()
        };
        let kind = match function {
            Function::Constant(value) => ExprKind::Boolean(*value),
            Function::Position => ExprKind::Position,
            Function::Last => ExprKind::Last,
            Function::OnStrings(operation) => {
                return Ok(Expr::apply(operation.clone(), arguments, span));
            }
            Function::Rounding(operation) => {
                return Ok(self.calculation(operation.clone(), arguments, span));
            }
            Function::Matches | Function::Replace => {
                return self.regex_call(function, name, arguments, span);
            }
            Function::Number => arguments.remove(0).converted(Operation::Number).kind,
            Function::Boolean => arguments.remove(0).converted(Operation::Boolean).kind,
            Function::Not => ExprKind::Not(arguments.remove(0).into()),
            Function::Lang => ExprKind::Lang(arguments.remove(0).into()),
            Function::Name(part) => ExprKind::Name {
                part: *part,
                nodes: arguments.remove(0).into(),
            },
            Function::Id if found == Some(Type::Unknown) => {
                return Ok(opaque(Type::Nodes, arguments).with_role(Role::SameDocument));
            }
            Function::Id => ExprKind::Id(arguments.remove(0).into()),
            Function::Exists if is_nodes => ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            },
            Function::Empty if is_nodes => ExprKind::Not(arguments.remove(0).into()),
            Function::Exists | Function::Empty if self.options.mode == Mode::Eval => {
                ExprKind::Boolean(matches!(function, Function::Exists))
            }
            Function::Exists | Function::Empty => return Ok(opaque(Type::Boolean, arguments)),
            Function::Sum if self.is_xpath2() => return Ok(opaque(Type::Number, arguments)),
            Function::Count | Function::Sum
                if !is_nodes && (self.is_xpath2() || found == Some(Type::Unknown)) =>
            {
                return Ok(opaque(Type::Number, arguments));
            }
            Function::Count => {
                ExprKind::Count(self.fitted(arguments.remove(0), Use::Nodes)?.into())
            }
            Function::Sum => ExprKind::Sum(self.fitted(arguments.remove(0), Use::Nodes)?.into()),
        };
        Ok(Expr::new(kind, span))
    }

    fn regex_call(
        &self,
        function: &Function,
        name: &Name,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Resolved {
        let replaces = matches!(function, Function::Replace);
        let flags = arguments.get(if replaces { 3 } else { 2 });
        let regex = match (
            constant(&arguments[1]),
            flags.map_or(Some(String::new()), constant),
        ) {
            (Some(pattern), Some(flags)) => {
                let replacement = replaces.then(|| constant(&arguments[2]).unwrap_or_default());
                match checked_regex(&pattern, &flags, replacement.as_deref()) {
                    Err(cause) if self.is_strict() => {
                        return Err(Fault::new(
                            format!("bad regular expression: {cause}"),
                            arguments[1].span,
                        ));
                    }
                    regex => regex.ok(),
                }
            }
            _ => None,
        };
        let Some(regex) = regex else {
            let construct = format!("`{name}` with a pattern that is computed or not supported");
            let result = if replaces {
                Type::String
            } else {
                Type::Boolean
            };
            return self
                .beyond(&construct, result, arguments, span)
                .map(Expr::keyed);
        };
        arguments.remove(1);
        arguments.truncate(if replaces { 2 } else { 1 });
        let operation = if replaces {
            Operation::Replace(regex)
        } else {
            Operation::Matches(regex)
        };
        Ok(Expr::apply(operation, arguments, span))
    }

    fn other_call(&mut self, name: &Name, arguments: &[Syntax], span: Span) -> Resolved {
        let result = other_result(&name.local).filter(|_| self.is_standard(name));
        let is_cast = self.is_in(name, "xs", SCHEMA);
        let construct = format!("the function `{name}`");
        if result.is_some() || is_cast {
            self.admit(&construct, name.span)?;
        } else {
            self.admit_unknown(name)?;
        }
        let parts = self.all(arguments, Use::Any)?;
        let Some(result) = result else {
            let opaque = Expr::opaque(construct, Type::Unknown, parts, span);
            return Ok(if is_cast { opaque.keyed() } else { opaque });
        };
        Ok(self.standard_call(&name.local, construct, result, parts, span))
    }

    fn standard_call(
        &self,
        name: &str,
        construct: String,
        result: Type,
        mut parts: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let role = match (name, parts.len()) {
            ("current", 0) if self.level == 0 => return self.context(span),
            ("current", 0) => {
                return Expr::opaque(construct, result, parts, span).with_role(Role::Current);
            }
            ("root", 0) => return Expr::new(ExprKind::Root, span),
            ("key", 2) | ("idref" | "element-with-id", 1) => Role::SameDocument,
            (
                "reverse" | "subsequence" | "remove" | "head" | "tail" | "unordered"
                | "zero-or-one" | "one-or-more" | "exactly-one",
                1..,
            ) => Role::Among,
            _ => Role::Other,
        };
        if parts.is_empty() {
            parts.push(self.context(Span::new(span.end, span.end)));
        }
        let opaque = Expr::opaque(construct, result, parts, span).with_role(role);
        if is_pure(name) {
            opaque.keyed()
        } else {
            opaque
        }
    }

    /// The linter takes an unknown function for an extension, unless a query file misspells one of ours.
    fn admit_unknown(&self, name: &Name) -> Result<(), Fault> {
        if !self.is_strict() {
            return Ok(());
        }
        let known = COMPUTED
            .iter()
            .map(|(known, ..)| *known)
            .chain(["text", "node", "comment"]);
        let fault = Fault::new(format!("there is no function `{name}`"), name.span);
        match nearest(&name.local, known).filter(|_| self.is_standard(name)) {
            Some(known) => Err(fault.with_help(format!("did you mean `{known}`?"))),
            None if self.options.mode == Mode::Eval => Err(fault),
            None => Ok(()),
        }
    }
}

/// The value of a literal, or of literals joined by `concat`.
fn constant(expr: &Expr) -> Option<String> {
    match &expr.kind {
        ExprKind::String(text) => Some(text.clone()),
        ExprKind::Apply {
            operation: Operation::Concat,
            arguments,
        } => arguments.iter().map(constant).collect(),
        _ => None,
    }
}

fn checked_regex(pattern: &str, flags: &str, replacement: Option<&str>) -> Result<Regex, String> {
    let regex = Regex::new(pattern, flags)?;
    match replacement {
        Some(_) if regex.is_match("") => {
            Err("`replace` needs one that does not match the empty string".into())
        }
        Some(text) if !regex.admits_replacement(text) => {
            Err(r"in its replacement, write `\$` for `$` and `\\` for `\`".into())
        }
        _ => Ok(regex),
    }
}

fn wrong_arity(name: &Name, arity: &RangeInclusive<usize>, given: usize, span: Span) -> Fault {
    let expected = match (*arity.start(), *arity.end()) {
        (0, 0) => "no arguments".into(),
        (1, 1) => "1 argument".into(),
        (least, usize::MAX) => format!("at least {least} arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} or {most} arguments"),
    };
    Fault::new(format!("`{name}` takes {expected}, but has {given}"), span)
}
