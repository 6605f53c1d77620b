//! Splits a query into streams, folds of streams, and what is left for the document's end.
//!
//! Each rewriting keeps the query's meaning on a whole document. Whether it also does on slices is for
//! `reach` to make sure of, by the records that it names.

use xq_source::Span;
use xq_xpath::functions::Aggregate;
use xq_xpath::item::{ItemType, VariableId};
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form, NodeKind, NodeTest, Step};
use xq_xpath::syntax::Binder;
use xq_xpath::value::{Operation, Type};

use super::reach::{Analysis, Reached, SOURCE};

/// A sequence that is what `each` gives for one slice after another.
#[derive(Clone, Debug)]
pub(super) struct Stream {
    /// Nodes from the root. Each is taken in the first slice that has it.
    pub(super) source: Expr,
    /// It has those as the variable `SOURCE`.
    pub(super) each: Expr,
}

/// A variable's value, made of the values of a stream's items.
#[derive(Clone, Debug)]
pub(super) struct StreamFold {
    pub(super) variable: VariableId,
    pub(super) stream: Stream,
    pub(super) combine: Combine,
    /// The expression that it stands for.
    pub(super) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Combine {
    /// With whether numbers are those of XPath 1.0.
    Aggregate(Aggregate, bool),
    /// Each slice gives a Boolean, and this one decides.
    Until(bool),
    First,
    All,
}

/// Elements that the automaton selects, as a variable's value.
#[derive(Clone, Debug)]
pub(super) struct Selection {
    pub(super) variable: VariableId,
    pub(super) selected: Expr,
    /// The same path without its predicates.
    pub(super) unfiltered: Expr,
    /// A path to at least those elements, which only goes down and has no predicates.
    pub(super) candidates: Expr,
}

#[derive(Clone, Debug)]
pub(super) enum Answer {
    Streamed(Stream),
    /// Evaluated on the last slice.
    AtEnd(Expr),
}

#[derive(Clone, Debug)]
pub(super) struct Split {
    pub(super) selections: Vec<Selection>,
    pub(super) folds: Vec<StreamFold>,
    pub(super) answer: Answer,
}

impl Stream {
    fn reach<'a>(&'a self, analysis: &mut Analysis<'a>) -> Reached<'a> {
        let (mut source, outer) = (&self.source, analysis.variables.len());
        while let Some((Form::Bind(Binder::Let, id), [value, body])) = source.as_form() {
            let value = analysis.of(value, &Reached::default());
            analysis.variables.push((*id, value));
            source = body;
        }
        let nodes = analysis.source(source, None);
        analysis.variables.push((SOURCE, nodes));
        let items = analysis.of(&self.each, &Reached::root());
        analysis.variables.truncate(outer);
        items
    }
}

impl Split {
    pub(super) fn new(expr: &Expr) -> Self {
        let (mut splitter, mut rest) = (Splitter::default(), expr.clone());
        inline_sources(&mut rest);
        let is_inlined = rest != *expr;
        let answer = splitter
            .stream(&rest, false)
            .map(Answer::Streamed)
            .unwrap_or_else(|| {
                // Nodes are reported before the folds are finished.
                if expr.result() != Type::Nodes {
                    splitter.lift(&mut rest);
                }
                Answer::AtEnd(rest)
            });
        let split = Self {
            selections: splitter.selections,
            folds: splitter.folds,
            answer,
        };
        let mut analysis = Analysis::default();
        split.reach(&mut analysis);
        // With the document at hand anyway, the evaluator does best with the query as it was written.
        match analysis.holder() {
            Some(_) if split.selections.is_empty() || is_inlined => Self {
                selections: Vec::new(),
                folds: Vec::new(),
                answer: Answer::AtEnd(expr.clone()),
            },
            _ => split,
        }
    }

    /// Gives the nodes of the answer.
    pub(super) fn reach<'a>(&'a self, analysis: &mut Analysis<'a>) -> Reached<'a> {
        for selection in &self.selections {
            analysis.select(selection.variable, &selection.unfiltered);
            analysis.source(&selection.candidates, None);
        }
        for fold in &self.folds {
            let items = fold.stream.reach(analysis);
            analysis.atomize(&items, fold.span);
        }
        let nodes = match &self.answer {
            Answer::Streamed(stream) => stream.reach(analysis),
            Answer::AtEnd(expr) => analysis.of(expr, &Reached::root()),
        };
        analysis.variables.clear();
        nodes
    }
}

#[derive(Default)]
struct Splitter {
    /// The variables in scope that owe nothing to the document.
    constants: Vec<(VariableId, Expr)>,
    selections: Vec<Selection>,
    folds: Vec<StreamFold>,
}

fn variable(id: VariableId, result: Type, span: Span) -> Expr {
    Expr::residual(Form::Variable(id), "a variable", result, Vec::new(), span)
}

/// Whether these are nodes that a path reaches from the root, which is the context.
fn is_source(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Root | ExprKind::Context => true,
        ExprKind::Step { from, .. }
        | ExprKind::Chain { from, .. }
        | ExprKind::Filter { nodes: from, .. } => is_source(from),
        ExprKind::Union(members) => !members.is_empty() && members.iter().all(is_source),
        ExprKind::Residual(residual) => {
            residual.form == Form::Path
                && residual.result == Type::Nodes
                && is_source(&residual.parts[0])
        }
        _ => false,
    }
}

/// Whether the items are made of those of a source, one at a time.
fn is_stream(expr: &Expr) -> bool {
    is_source(expr)
        || match expr.as_form() {
            Some((Form::Map | Form::Path | Form::Filter, [items, each])) => {
                !each.uses_position() && is_stream(items)
            }
            Some((Form::Bind(Binder::For, _) | Form::Numbers, [items, ..])) => is_stream(items),
            Some((Form::Call(function, _), [items, ..])) => {
                matches!(&*function.name.to_string(), "data" | "filter" | "for-each")
                    && is_stream(items)
            }
            _ => false,
        }
}

fn uses_focus(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Context | ExprKind::Root | ExprKind::Id(_) | ExprKind::Lang(_)
    ) || expr.uses_position()
        || expr.parts().0.into_iter().any(uses_focus)
}

/// The parts that have the expression's own context.
fn parts_in_focus(expr: &mut Expr) -> impl Iterator<Item = &mut Expr> {
    let count = if matches!(expr.as_form(), Some((Form::Function { .. }, _))) {
        0
    } else {
        expr.parts().0.len()
    };
    expr.children_mut().take(count)
}

/// Puts a source in the place of a variable that names it, so that each use can be folded.
fn inline_sources(expr: &mut Expr) {
    fn substitute(expr: &mut Expr, id: VariableId, value: &Expr) {
        match expr.as_form() {
            Some((Form::Variable(used), _)) if *used == id => *expr = value.clone(),
            _ => parts_in_focus(expr).for_each(|part| substitute(part, id, value)),
        }
    }
    /// Each copy may be copied again, so only a few parts are.
    const LARGEST: usize = 256;
    while let Some((&Form::Bind(Binder::Let, id), [value, body])) = expr.as_form()
        && is_stream(value)
    {
        let (mut inlined, mut size) = (body.clone(), 0);
        value.visit(&mut |_| size += 1);
        substitute(&mut inlined, id, value);
        if size > LARGEST || inlined.free_variables().contains(&id) {
            break;
        }
        *expr = inlined;
    }
    parts_in_focus(expr).for_each(inline_sources);
}

fn selects_elements(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step { step, .. } => step.test.kind == Some(NodeKind::Element),
        ExprKind::Filter { nodes: last, .. } | ExprKind::Chain { to: last, .. } => {
            selects_elements(last)
        }
        ExprKind::Union(members) => members.iter().all(selects_elements),
        _ => false,
    }
}

fn without_predicates(expr: &mut Expr) {
    match &mut expr.kind {
        ExprKind::Step { step, .. } => step.predicates.clear(),
        ExprKind::Filter { nodes, .. } => *expr = (**nodes).clone(),
        _ => {}
    }
}

/// The path itself if it only goes down, and otherwise `//` and its last test.
fn downward(path: &Expr) -> Expr {
    let mut goes_down = true;
    path.visit(&mut |part| {
        goes_down &= match &part.kind {
            ExprKind::Step { step, .. } => matches!(
                step.axis,
                Axis::Child | Axis::Descendant | Axis::DescendantOrSelf
            ),
            kind => matches!(
                kind,
                ExprKind::Root | ExprKind::Context | ExprKind::Union(_)
            ),
        }
    });
    let test = match &path.kind {
        _ if goes_down => return path.clone(),
        ExprKind::Step { step, .. } => step.test.clone(),
        _ => NodeTest {
            kind: Some(NodeKind::Element),
            ..NodeTest::ANY
        },
    };
    let (span, from) = (path.span, Expr::new(ExprKind::Root, path.span).into());
    let step = Step {
        axis: Axis::Descendant,
        test,
        predicates: Vec::new(),
        span,
    };
    Expr::new(ExprKind::Step { from, step }, span)
}

impl Splitter {
    fn new_variable(&self) -> VariableId {
        VariableId(SOURCE.0 - 1 - (self.folds.len() + self.selections.len()) as u32)
    }

    fn is_closed(&self, expr: &Expr) -> bool {
        expr.free_variables()
            .iter()
            .all(|id| self.constants.iter().any(|(known, _)| known == id))
    }

    fn is_constant(&self, expr: &Expr) -> bool {
        !uses_focus(expr) && self.is_closed(expr)
    }

    fn with_constants(&self, expr: Expr) -> Expr {
        self.constants.iter().rfold(expr, |body, (id, value)| {
            if !body.free_variables().contains(id) {
                return body;
            }
            let (result, span) = (body.result(), body.span);
            Expr::residual(
                Form::Bind(Binder::Let, *id),
                "`let`",
                result,
                vec![value.clone(), body],
                span,
            )
        })
    }

    /// If `is_reduced`, the stream is the expression's first part, and each slice gets the whole expression.
    fn stream(&mut self, expr: &Expr, is_reduced: bool) -> Option<Stream> {
        if let Some((Form::Bind(Binder::Let, id), [value, body])) =
            expr.as_form().filter(|_| !is_reduced)
        {
            self.is_constant(value)
                .then(|| self.constants.push((*id, value.clone())))?;
            let stream = self.stream(body, false);
            self.constants.pop();
            return stream;
        }
        let mut each = expr.clone();
        let mut place = if is_reduced {
            each.children_mut().next()?
        } else {
            &mut each
        };
        if !is_stream(place) || !self.is_closed(expr) {
            return None;
        }
        while !is_source(place) {
            place = place.children_mut().next()?;
        }
        let mut source = std::mem::replace(place, variable(SOURCE, Type::Nodes, place.span));
        self.select(&mut source);
        Some(Stream {
            source: self.with_constants(source),
            each: self.with_constants(each),
        })
    }

    /// Leaves the longest start of a source to the automaton, if slices alone could not decide it.
    fn select(&mut self, source: &mut Expr) {
        let mut analysis = Analysis::default();
        analysis.source(source, None);
        if analysis.holder().is_none() {
            return;
        }
        if selects_elements(source) && crate::refusal(source).is_none() {
            let (variable_id, mut unfiltered) = (self.new_variable(), source.clone());
            unfiltered.rewrite(&mut without_predicates);
            let selected =
                std::mem::replace(source, variable(variable_id, Type::Nodes, source.span));
            return self.selections.push(Selection {
                variable: variable_id,
                selected,
                candidates: downward(&unfiltered),
                unfiltered,
            });
        }
        let last = match &mut source.kind {
            ExprKind::Union(members) => {
                return members.iter_mut().for_each(|member| self.select(member));
            }
            ExprKind::Step { step, .. } => step.predicates.pop_if(|last| !last.uses_position()),
            _ => None,
        };
        match last {
            Some(predicate) => {
                self.select(source);
                *source = source.clone().filtered(predicate);
            }
            None => source
                .children_mut()
                .take(1)
                .for_each(|start| self.select(start)),
        }
    }

    /// Puts a variable in the place of `expr`, whose value the fold gives.
    fn fold(&mut self, expr: &mut Expr, stream: Option<Stream>, combine: Combine) -> bool {
        let Some(stream) = stream else { return false };
        let id = self.new_variable();
        self.folds.push(StreamFold {
            variable: id,
            stream,
            combine,
            span: expr.span,
        });
        match (&mut expr.kind, combine) {
            (_, Combine::First | Combine::All) => *expr = variable(id, Type::Unknown, expr.span),
            // It may yet be converted.
            (ExprKind::Residual(residual), _) => {
                (residual.form, residual.parts) = (Form::Variable(id), Vec::new())
            }
            _ => *expr = variable(id, expr.result(), expr.span),
        }
        true
    }

    /// As `fold`, for an expression that each slice can work out of its own part of the stream.
    fn reduce(&mut self, expr: &mut Expr, combine: Combine) -> bool {
        let mut unconverted = expr.clone();
        if let ExprKind::Residual(residual) = &mut unconverted.kind {
            residual.is_converted = false;
        }
        let stream = self.stream(&unconverted, true);
        self.fold(expr, stream, combine)
    }

    /// Makes folds of the parts that can be.
    fn lift(&mut self, expr: &mut Expr) {
        let (span, total) = (expr.span, Combine::Aggregate(Aggregate::Sum, false));
        let is_lifted = match &expr.kind {
            ExprKind::Count(_) => self.reduce(expr, total),
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } if is_source(&arguments[0]) => self.reduce(expr, Combine::Until(true)),
            ExprKind::Compare { left, right, .. }
                if is_source(left)
                    && right.result() != Type::Boolean
                    && self.is_constant(right) =>
            {
                self.reduce(expr, Combine::Until(true))
            }
            ExprKind::Sum(nodes) => {
                let stream = self.stream(
                    &Expr::residual(
                        Form::Numbers,
                        "the function `sum`",
                        Type::Unknown,
                        vec![(**nodes).clone()],
                        span,
                    ),
                    false,
                );
                let is_lifted = self.fold(expr, stream, Combine::Aggregate(Aggregate::Sum, true));
                // XPath 1.0 begins with zero, so that no sum is a negative one.
                let arguments = vec![Expr::new(ExprKind::Number(0.0), span), expr.clone()];
                is_lifted
                    .then(|| {
                        expr.kind = ExprKind::Apply {
                            operation: Operation::Add,
                            arguments,
                        }
                    })
                    .is_some()
            }
            ExprKind::Residual(residual) => match (&residual.form, &residual.parts[..]) {
                (Form::Bind(Binder::Some, _), _) => self.reduce(expr, Combine::Until(true)),
                (Form::Bind(Binder::Every, _), _) => self.reduce(expr, Combine::Until(false)),
                (
                    Form::Compare {
                        is_general: true, ..
                    },
                    [_, right],
                ) if right.result() != Type::Boolean
                    && self.is_constant(right)
                    && !matches!(right.static_type().item, ItemType::Item) =>
                {
                    self.reduce(expr, Combine::Until(true))
                }
                (Form::Call(function, site), [items]) => match &*function.name.to_string() {
                    "count" => self.reduce(expr, total),
                    "exists" => self.reduce(expr, Combine::Until(true)),
                    "empty" => self.reduce(expr, Combine::Until(false)),
                    name => aggregate(name)
                        .map(|aggregate| Combine::Aggregate(aggregate, site.is_compatible))
                        .map(|combine| (self.stream(items, false), combine))
                        .is_some_and(|(stream, combine)| self.fold(expr, stream, combine)),
                },
                _ => false,
            },
            _ => false,
        };
        if !is_lifted {
            self.lift_parts(expr);
        }
    }

    fn lift_parts(&mut self, expr: &mut Expr) {
        let uses: Vec<_> = (0..expr.parts().0.len())
            .map(|index| part_use(expr, index))
            .collect();
        let constant = match expr.as_form() {
            Some((Form::Bind(Binder::Let, id), [value, _])) if self.is_constant(value) => {
                Some((*id, value.clone()))
            }
            _ => None,
        };
        let outer = self.constants.len();
        self.constants.extend(constant);
        for (part, usage) in parts_in_focus(expr).zip(uses) {
            match usage {
                Some(Combine::Until(_)) if is_source(part) => {
                    part.kind = ExprKind::Apply {
                        operation: Operation::Boolean,
                        arguments: vec![part.clone()],
                    };
                }
                Some(combine @ (Combine::First | Combine::All))
                    if combine == Combine::All || is_source(part) =>
                {
                    let stream = self.stream(part, false);
                    self.fold(part, stream, combine);
                }
                _ => {}
            }
            self.lift(part);
        }
        self.constants.truncate(outer);
    }
}

fn aggregate(name: &str) -> Option<Aggregate> {
    Some(match name {
        "sum" => Aggregate::Sum,
        "avg" => Aggregate::Average,
        "min" => Aggregate::Least,
        "max" => Aggregate::Greatest,
        "distinct-values" => Aggregate::Distinct,
        _ => return None,
    })
}

/// What an expression asks of the nodes in one of its parts: whether there are any, the first value, or all values.
fn part_use(expr: &Expr, index: usize) -> Option<Combine> {
    match &expr.kind {
        ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Not(_) => Some(Combine::Until(true)),
        ExprKind::If { .. } if index == 0 => Some(Combine::Until(true)),
        ExprKind::Apply { operation, .. } if *operation != Operation::Boolean => {
            Some(Combine::First)
        }
        ExprKind::Residual(residual) => match &residual.form {
            Form::If if index == 0 => Some(Combine::Until(true)),
            Form::Call(function, _) => {
                let wanted = function.signature.parameters.get(index)?;
                (matches!(wanted.item, ItemType::Atomic(_)) && wanted.occurrence.allows(2))
                    .then_some(Combine::All)
            }
            _ => None,
        },
        _ => None,
    }
}
