//! What residuals reach: variables, loops, and the calls of functions.

use std::rc::Rc;

use xq_source::Span;
use xq_xpath::functions::Builtin;
use xq_xpath::item::{ItemType, SequenceType, VariableId};
use xq_xpath::pattern::{Expr, Form, Residual};
use xq_xpath::syntax::Binder;
use xq_xpath::value::Type;

use super::reach::{Analysis, Reached, SOURCE, Variables, roots};

/// After so many calls inside each other, or rounds of a fold, the analysis gives up.
const MOST_CALLS: usize = 6;

/// A function with the variables around it. Those hold closures in turn, so they are shared, and
/// compared by address.
#[derive(Clone)]
pub(super) struct Closure<'a> {
    function: &'a Expr,
    variables: Rc<Variables<'a>>,
}

impl PartialEq for Closure<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.function, other.function) && Rc::ptr_eq(&self.variables, &other.variables)
    }
}

/// What a function does with the arguments that its signature does not atomize.
enum Use {
    /// It asks only for their number, their names, or what their start tags and those above say.
    Tags,
    Values,
    /// It gives some of them back.
    Passes,
    Root,
    Ids,
    Document,
    Subtrees,
}

fn usage(function: &Builtin) -> Use {
    match (&*function.name.prefix, &*function.name.local) {
        (
            "",
            "count" | "exists" | "empty" | "boolean" | "not" | "name" | "local-name"
            | "namespace-uri" | "node-name",
        )
        | (
            "",
            "nilled"
            | "lang"
            | "base-uri"
            | "document-uri"
            | "in-scope-prefixes"
            | "namespace-uri-for-prefix"
            | "resolve-QName",
        )
        | ("map" | "array", "size" | "keys" | "contains") => Use::Tags,
        ("", "string" | "data" | "number" | "string-length" | "normalize-space") => Use::Values,
        ("map", "merge") if function.signature.parameters.len() > 1 => Use::Subtrees,
        (
            "",
            "head" | "tail" | "reverse" | "subsequence" | "remove" | "insert-before" | "unordered"
            | "innermost" | "outermost",
        )
        | (
            "",
            "zero-or-one" | "one-or-more" | "exactly-one" | "apply" | "filter" | "for-each"
            | "for-each-pair" | "fold-left" | "fold-right" | "sort",
        )
        | ("map" | "array", _) => Use::Passes,
        ("", "root") => Use::Root,
        ("", "id" | "element-with-id") => Use::Ids,
        ("", "idref" | "path" | "generate-id" | "function-lookup") => Use::Document,
        _ => Use::Subtrees,
    }
}

fn is_atomic(wanted: &SequenceType) -> bool {
    matches!(wanted.item, ItemType::Atomic(_))
}

impl<'a> Analysis<'a> {
    pub(super) fn residual(
        &mut self,
        expr: &'a Expr,
        residual: &'a Residual,
        focus: &Reached<'a>,
    ) -> Reached<'a> {
        let reached = self.form(expr, residual, focus);
        match residual.result {
            Type::Number | Type::String if residual.is_converted => {
                self.atomize(&reached, expr.span)
            }
            Type::Boolean if residual.is_converted => {}
            _ => return reached,
        }
        Reached::default()
    }

    fn form(&mut self, expr: &'a Expr, residual: &'a Residual, focus: &Reached<'a>) -> Reached<'a> {
        let span = expr.span;
        match (&residual.form, &residual.parts[..]) {
            (Form::Variable(id), _) => {
                let bound = self.variables.iter().rfind(|(bound, _)| bound == id);
                return bound.map(|(_, value)| value.clone()).unwrap_or_default();
            }
            (Form::Bind(binder, id), [range, body]) => {
                let range = self.of(range, focus);
                self.variables.push((*id, range));
                let reached = self.of(body, focus);
                self.variables.pop();
                if matches!(binder, Binder::Let | Binder::For) {
                    return reached;
                }
            }
            (form @ (Form::Map | Form::Path | Form::Filter), [base, each]) => {
                let items = self.of(base, focus);
                let reached = self.of(each, &items);
                if *form == Form::Path && base.free_variables().contains(&SOURCE) {
                    self.sort(&reached, span);
                }
                return if *form == Form::Filter {
                    items
                } else {
                    reached
                };
            }
            (Form::If, [condition, branches @ ..]) => {
                self.of(condition, focus);
                return self.of_all(branches, focus);
            }
            (
                Form::ContextItem
                | Form::Sequence
                | Form::Treat(_)
                | Form::Intersect
                | Form::Except
                | Form::NewArray
                | Form::ArrayOfItems,
                parts,
            ) => {
                return self.of_all(parts, focus);
            }
            (Form::Predicate | Form::Order(_) | Form::InstanceOf(_), parts) => {
                drop(self.of_all(parts, focus))
            }
            (Form::NewMap, parts) => {
                parts
                    .iter()
                    .step_by(2)
                    .for_each(|key| self.value(key, focus));
                return self.of_all(parts.iter().skip(1).step_by(2), focus);
            }
            (Form::Lookup, [base, keys @ ..]) => {
                keys.iter().for_each(|key| self.value(key, focus));
                return self.of(base, focus);
            }
            (Form::Function { .. } | Form::FunctionName(..), _) if !residual.positional => {
                return Reached {
                    closures: vec![Closure {
                        function: expr,
                        variables: self.variables.clone().into(),
                    }],
                    ..Reached::default()
                };
            }
            (Form::DynamicCall, [function, arguments @ ..]) => {
                let (function, given) = (self.of(function, focus), self.of_all(arguments, focus));
                // It may be a map or an array, or have been given other arguments before.
                self.atomize(&given, span);
                let all = given.or(function.clone());
                let is_partial = arguments
                    .iter()
                    .any(|argument| matches!(argument.as_form(), Some((Form::Placeholder, _))));
                return if is_partial {
                    all
                } else {
                    self.call(&function, &all, span).or(function)
                };
            }
            (Form::Call(function, _), arguments) => {
                let given = arguments
                    .iter()
                    .map(|argument| self.of(argument, focus))
                    .collect();
                return self.builtin(function, given, span);
            }
            (
                Form::Literal(_)
                | Form::Placeholder
                | Form::Typed(_)
                | Form::Numbers
                | Form::Range
                | Form::Castable(..),
                parts,
            )
            | (Form::Arithmetic { .. } | Form::Sign { .. } | Form::Compare { .. }, parts) => {
                parts.iter().for_each(|part| self.value(part, focus));
            }
            _ => return self.everything(span),
        }
        Reached::default()
    }

    /// Calls each of the functions, with `given` for each of its parameters.
    fn call(&mut self, functions: &Reached<'a>, given: &Reached<'a>, span: Span) -> Reached<'a> {
        let mut all = Reached::default();
        for Closure {
            function,
            variables,
        } in &functions.closures
        {
            let is_recursive = self
                .calls
                .iter()
                .any(|outer| std::ptr::eq(*outer, *function));
            if is_recursive || self.calls.len() == MOST_CALLS {
                return self.everything(span);
            }
            self.calls.push(function);
            all = all.or(match function.as_form() {
                Some((Form::FunctionName(builtin, _), _)) => self.builtin(
                    builtin,
                    vec![given.clone(); builtin.signature.parameters.len()],
                    span,
                ),
                Some((
                    Form::Function {
                        signature, first, ..
                    },
                    [body],
                )) => {
                    let outer = std::mem::replace(&mut self.variables, variables.to_vec());
                    let parameters = (first.0..).take(signature.parameters.len());
                    self.variables
                        .extend(parameters.map(|id| (VariableId(id), given.clone())));
                    let result = self.of(body, &Reached::default());
                    self.variables = outer;
                    // A function that is converted to a type converts its own arguments and result in turn.
                    if signature
                        .parameters
                        .iter()
                        .chain([&signature.result])
                        .any(|wanted| !matches!(wanted.item, ItemType::Item | ItemType::Node(_)))
                    {
                        self.atomize(&result.clone().or(given.clone()), span);
                    }
                    result
                }
                _ => self.everything(span),
            });
            self.calls.pop();
        }
        all
    }

    fn builtin(
        &mut self,
        function: &Builtin,
        arguments: Vec<Reached<'a>>,
        span: Span,
    ) -> Reached<'a> {
        let (mut given, mut called) = (Reached::default(), None);
        for (argument, wanted) in arguments.into_iter().zip(&function.signature.parameters) {
            match wanted.item {
                ItemType::Atomic(_) => self.atomize(&argument, span),
                ItemType::Function(_) => called = Some(argument),
                _ => given = given.or(argument),
            }
        }
        match usage(function) {
            Use::Tags => {}
            Use::Values => self.atomize(&given, span),
            Use::Passes if called.is_none() && function.name.local != "sort" => return given,
            Use::Passes => {
                return self.higher_order(
                    &called.unwrap_or_default(),
                    given,
                    function.name.local.starts_with("fold"),
                    span,
                );
            }
            Use::Root => return roots(&given),
            Use::Ids => {
                return Reached {
                    is_foreign: given.is_foreign,
                    ..self.with_ids(span)
                };
            }
            Use::Document => return self.everything(span),
            Use::Subtrees => {
                self.whole(&given, span);
                if !is_atomic(&function.signature.result) {
                    return Reached {
                        is_foreign: given.is_foreign
                            || !function.name.local.contains("json")
                            || function.name.local == "json-to-xml",
                        ..given
                    };
                }
            }
        }
        Reached::default()
    }

    /// The function may be a map, or give keys, so the values of all that it takes and gives are needed.
    fn higher_order(
        &mut self,
        function: &Reached<'a>,
        mut given: Reached<'a>,
        is_fold: bool,
        span: Span,
    ) -> Reached<'a> {
        given = given.or(function.clone());
        for _ in 0..MOST_CALLS {
            let all = self.call(function, &given, span).or(given.clone());
            if !is_fold || all == given {
                self.atomize(&all, span);
                return all;
            }
            given = all;
        }
        self.everything(span)
    }
}
