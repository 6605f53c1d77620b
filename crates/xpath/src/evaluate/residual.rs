//! Residuals: loops, variables and calls. A loop hands its items on as they come.

use smallvec::SmallVec;

use super::core::not_a_node;
use super::{Evaluator, Take, UNKNOWN};
use crate::atomic::{Failure, Result, quoted};
use crate::item::{
    Arguments, Array, Closure, Focus, FunctionItem, NodeSet, Sequence, VariableId, check_length,
};
use crate::pattern::{Expr, ExprKind, Form, Residual};
use crate::syntax::Binder;

/// How many residuals may be evaluated inside each other, which only recursion comes near.
const MOST_DEPTH: usize = 50_000;

impl<'a> Evaluator<'a> {
    /// Shows the items of a value in order. Those before an error are shown too.
    pub fn for_each(&mut self, expr: &Expr, focus: &Focus, take: Take<'_, 'a>) -> Result<()> {
        match (self.constant(expr, focus), expr.as_form()) {
            (None, Some((form, parts))) if is_loop(form) => {
                crate::with_stack(|| self.run_loop(form, parts, focus, take))
                    .map_err(|failure| self.placed(failure, expr, focus))
            }
            (constant, _) => constant
                .unwrap_or_else(|| self.value(expr, focus))?
                .iter()
                .try_for_each(|item| take(self, item)),
        }
    }

    fn run_loop(
        &mut self,
        form: &Form,
        parts: &[Expr],
        focus: &Focus,
        take: Take<'_, 'a>,
    ) -> Result<()> {
        let [items, each] = match parts {
            [items, each] if *form != Form::Sequence => [items, each],
            _ => {
                return parts
                    .iter()
                    .try_for_each(|part| self.for_each(part, focus, take));
            }
        };
        let items = self.value(items, focus)?;
        let (mut nodes, mut has_values) = (SmallVec::new(), false);
        for (index, item) in items.iter().enumerate() {
            self.repeating(|evaluator| match form {
                Form::Bind(_, id) => evaluator.with_variable(*id, item.into(), |evaluator| {
                    evaluator.for_each(each, focus, take)
                }),
                Form::Map => evaluator.for_each(each, &Focus::at(item, index, items.len()), take),
                _ if item.as_node().is_none() => Err(not_a_node(&item)),
                _ => evaluator.for_each(
                    each,
                    &Focus::at(item, index, items.len()),
                    &mut |evaluator, found| {
                        nodes.extend(found.as_node());
                        has_values |= found.as_node().is_none();
                        match (has_values, nodes.is_empty()) {
                            (true, true) => take(evaluator, found),
                            (true, false) => Err(Failure::new(
                                "XPTY0018",
                                "the last step gives both nodes and other items",
                            )),
                            _ => check_length(nodes.len()),
                        }
                    },
                ),
            })?;
        }
        NodeSet::sorted(nodes)
            .iter()
            .try_for_each(|&node| take(self, node.into()))
    }

    fn with_variable<T>(
        &mut self,
        id: VariableId,
        value: Sequence,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let binding = self.bind(id, value);
        let result = work(self);
        self.unbind(binding);
        result
    }

    fn bound(&self, id: VariableId) -> Option<Result<Sequence>> {
        self.variables
            .iter()
            .rfind(|(bound, _)| *bound == id)
            .map(|(_, value)| value.clone())
    }

    pub(super) fn residual(
        &mut self,
        expr: &Expr,
        residual: &Residual,
        focus: &Focus,
    ) -> Result<Sequence> {
        self.depth += 1;
        let mut value = match &residual.form {
            Form::Literal(value) => Ok(value.clone().into()),
            Form::Planned { operator, .. } => self.planned(*operator, residual.result, focus),
            Form::Variable(id) if let Some(value) = self.bound(*id) => value,
            _ if self.depth > MOST_DEPTH => Err(Failure::new(
                "XPDY0130",
                format!("the recursion is too deep: it passes the limit of {MOST_DEPTH} levels"),
            )),
            _ => crate::with_stack(|| self.compute(expr, residual, focus)),
        };
        self.depth -= 1;
        if residual.is_converted {
            value = value.and_then(|value| self.converted(value, residual.result));
        }
        value.map_err(|failure| self.placed(failure, expr, focus))
    }

    /// Gives a new failure its place in the query, and finds the node that it is about: an operand
    /// whose text it quotes, or else the context.
    #[cold]
    pub(super) fn placed(&mut self, failure: Failure, expr: &Expr, focus: &Focus) -> Failure {
        if failure.span().is_none() && failure.code() != UNKNOWN {
            let mut culprit = None;
            let is_plain = |part: &&Expr| {
                part.is_core() || matches!(part.as_form(), Some((Form::Variable(_), _)))
            };
            for part in expr.parts().0.into_iter().filter(is_plain) {
                let operand = self.value(part, focus).unwrap_or_default();
                let mut nodes = operand.iter().filter_map(|item| item.as_node());
                culprit = culprit.or_else(|| {
                    nodes.find(|&node| failure.message().contains(&quoted(self.string_value(node))))
                });
            }
            self.failed_at = culprit;
        }
        // Only the nearest, since a failure passes here at every level of a recursion.
        let mut variables = self
            .variables
            .iter()
            .rev()
            .take(8)
            .filter_map(|(_, value)| value.as_ref().ok()?.single()?.as_node());
        let context = focus
            .node()
            .ok()
            .filter(|context| context.node != crate::tree::Node::ROOT);
        self.failed_at = self.failed_at.or(context).or_else(|| variables.next());
        failure.or_at(expr.span)
    }

    fn arguments(&mut self, parts: &[Expr], focus: &Focus) -> Result<Arguments> {
        let mut arguments = Arguments::new();
        for part in parts {
            arguments.push(self.value(part, focus)?);
        }
        Ok(arguments)
    }

    fn compute(&mut self, expr: &Expr, residual: &Residual, focus: &Focus) -> Result<Sequence> {
        let parts = &residual.parts[..];
        let pair = || [&parts[0], &parts[1]];
        let unknown = || Failure::new(UNKNOWN, format!("{} has no value here", residual.construct));
        match &residual.form {
            Form::Unknown | Form::Placeholder => Err(unknown()),
            Form::Literal(value) => Ok(value.clone().into()),
            Form::Planned { operator, .. } => self.planned(*operator, residual.result, focus),
            Form::Variable(id) => self.host.clone().ok_or_else(unknown)?.variable(self, *id),
            Form::Extension(name) => {
                let (host, arguments) = (
                    self.host.clone().ok_or_else(unknown)?,
                    self.arguments(parts, focus)?,
                );
                self.repeating(|evaluator| host.call(evaluator, name, arguments, focus))
            }
            Form::Call(function, site) => {
                let arguments = self.arguments(parts, focus)?;
                function.call(self, site, focus, arguments)
            }
            Form::Castable(cast, site) => {
                let operand = self.value(&parts[0], focus)?.atomized(self)?;
                Ok(cast
                    .call(self, site, focus, [operand].into_iter().collect())
                    .is_ok()
                    .into())
            }
            Form::Typed(kind) => self
                .value(&parts[0], focus)?
                .atomics()
                .map(|value| value.cast(*kind))
                .collect(),
            Form::Numbers => self.numbers(&parts[0], focus),
            Form::ContextItem => self.value(&parts[0], focus),
            Form::Sequence | Form::Map | Form::Path | Form::Bind(Binder::For, _) => {
                let mut items = Vec::new();
                self.run_loop(&residual.form, parts, focus, &mut |_, item| {
                    items.push(item);
                    check_length(items.len())
                })?;
                Ok(Sequence::of(items))
            }
            Form::Bind(Binder::Let, id) => {
                let value = self.value(&parts[0], focus)?;
                self.with_variable(*id, value, |evaluator| evaluator.value(&parts[1], focus))
            }
            Form::Bind(quantifier, id) => {
                let wanted = *quantifier == Binder::Some;
                for item in self.value(&parts[0], focus)?.iter() {
                    if self.repeating(|evaluator| {
                        evaluator.with_variable(*id, item.into(), |evaluator| {
                            evaluator.boolean(&parts[1], focus)
                        })
                    })? == wanted
                    {
                        return Ok(wanted.into());
                    }
                }
                Ok((!wanted).into())
            }
            Form::If => {
                let holds = self.boolean(&parts[0], focus)?;
                self.value(&parts[if holds { 1 } else { 2 }], focus)
            }
            Form::Filter => {
                let items = self.value(&parts[0], focus)?;
                self.filter(&items, &parts[1])
            }
            Form::Predicate => {
                let value = self.value(&parts[0], focus)?;
                match value.single().and_then(|item| item.as_atomic()?.to_f64()) {
                    Some(position) => Ok((position == focus.position as f64).into()),
                    None => value.effective_boolean().map(Into::into),
                }
            }
            Form::Range => self.range(pair(), focus),
            Form::Arithmetic {
                operator,
                is_compatible,
            } => self.arithmetic(*operator, *is_compatible, pair(), focus),
            Form::Sign {
                is_minus,
                is_compatible,
            } => self.sign(*is_minus, *is_compatible, &parts[0], focus),
            Form::Compare {
                relation,
                is_general: true,
                is_compatible,
            } => self
                .general_comparison(*relation, *is_compatible, pair(), focus)
                .map(Into::into),
            Form::Compare {
                relation,
                is_compatible,
                ..
            } => self.value_comparison(*relation, *is_compatible, pair(), focus),
            Form::Order(relation) => self.order(*relation, pair(), focus),
            Form::Intersect | Form::Except => {
                self.among(residual.form == Form::Intersect, pair(), focus)
            }
            Form::InstanceOf(wanted) => {
                Ok(wanted.matches(&self.value(&parts[0], focus)?, self).into())
            }
            Form::Treat(wanted) => match self.value(&parts[0], focus)? {
                value if wanted.matches(&value, self) => Ok(value),
                value => Err(Failure::new(
                    "XPDY0050",
                    format!(
                        "the value is treated as {wanted}, but is {}",
                        wanted.mismatch(&value, self)
                    ),
                )),
            },
            Form::FunctionName(function, site) => {
                function.clone().into_item(site, focus).map(Into::into)
            }
            Form::Function {
                name, signature, ..
            } => {
                let closure = self.closure(expr);
                let held: Vec<_> = closure
                    .variables
                    .iter()
                    .filter_map(|(_, value)| value.clone().ok())
                    .collect();
                FunctionItem::new(
                    name.clone(),
                    signature.clone(),
                    &held,
                    move |runtime, arguments| runtime.run(&closure, arguments),
                )
                .map(Into::into)
            }
            Form::DynamicCall => self.dynamic_call(&parts[0], &parts[1..], focus),
            Form::NewMap => self.new_map(parts, focus),
            Form::NewArray => Array::new(self.arguments(parts, focus)?.into_vec()).map(Into::into),
            Form::ArrayOfItems => Array::new(
                self.value(&parts[0], focus)?
                    .iter()
                    .map(Into::into)
                    .collect(),
            )
            .map(Into::into),
            Form::Lookup => self.lookup(&parts[0], parts.get(1), focus),
        }
    }

    fn dynamic_call(
        &mut self,
        function: &Expr,
        arguments: &[Expr],
        focus: &Focus,
    ) -> Result<Sequence> {
        let function = self.value(function, focus)?;
        let function = function.single().ok_or_else(|| {
            Failure::new(
                "XPTY0004",
                format!("{} cannot be called", function.described()),
            )
        })?;
        let is_given =
            |argument: &Expr| !matches!(argument.as_form(), Some((Form::Placeholder, _)));
        if arguments.iter().all(is_given) {
            let arguments = self.arguments(arguments, focus)?;
            return function.call(self, arguments);
        }
        let given = arguments
            .iter()
            .map(|argument| {
                is_given(argument)
                    .then(|| self.value(argument, focus))
                    .transpose()
            })
            .collect::<Result<_>>()?;
        function.partly_applied(self, given).map(Into::into)
    }

    /// The evaluator keeps its own copy of the function, since a closure may outlive any borrow.
    fn closure(&mut self, function: &Expr) -> Closure {
        let number = *self.caches.functions.entry(function).or_insert_with(|| {
            self.functions.push(function.clone().into());
            self.functions.len() - 1
        });
        let variables = function
            .free_variables()
            .into_iter()
            .filter_map(|id| Some((id, self.bound(id)?)));
        Closure {
            function: number,
            variables: variables.collect(),
        }
    }

    pub(super) fn run_closure(
        &mut self,
        closure: &Closure,
        arguments: Arguments,
    ) -> Result<Sequence> {
        let function = self.functions[closure.function].clone();
        let ExprKind::Residual(residual) = &function.kind else {
            unreachable!("a closure is made of a residual")
        };
        let Form::Function {
            signature, first, ..
        } = &residual.form
        else {
            unreachable!("and that is a function")
        };
        let outer = self.variables.len();
        self.variables.extend(
            closure.variables.iter().cloned().chain(
                (first.0..)
                    .map(VariableId)
                    .zip(arguments.into_iter().map(Ok)),
            ),
        );
        let value =
            self.repeating(|evaluator| evaluator.value(&residual.parts[0], &Focus::default()));
        self.unbind(outer);
        signature
            .result
            .convert(value?, self, &"the function's result")
    }
}

fn is_loop(form: &Form) -> bool {
    matches!(
        form,
        Form::Sequence | Form::Map | Form::Path | Form::Bind(Binder::For, _)
    )
}
