//! For witnesses only: a question that also asks for the nodes that its residuals read.
//!
//! The automaton takes a residual for an unknown value, so its smallest document has none of those
//! nodes, and `xs:date(start) lt xs:date(end)` has nothing to compare. Here it becomes
//! `… and start and end`. Paths that begin alike are joined, so that they meet at the same nodes.

use xq_source::Span;
use xq_xpath::item::VariableId;
use xq_xpath::pattern::{Expr, ExprKind, Form, Step};
use xq_xpath::syntax::Binder;

/// More paths than this in one question are not asked for.
const MOST_PATHS: usize = 24;

#[derive(Clone, Default)]
struct Path {
    is_absolute: bool,
    /// It starts at a variable.
    is_bound: bool,
    steps: Vec<Step>,
}

struct Operands<'a> {
    /// Says of each path in turn whether to ask for it, and of a union which member.
    choose: &'a mut dyn FnMut(usize) -> usize,
    variables: Vec<(VariableId, Option<Path>)>,
    paths: Vec<Path>,
    asked: usize,
}

/// `choose` picks one of so many. Where it always gives 0, every path is asked for.
pub(super) fn with_operands(expr: &Expr, choose: &mut dyn FnMut(usize) -> usize) -> Expr {
    let mut operands = Operands {
        choose,
        variables: Vec::new(),
        paths: Vec::new(),
        asked: 0,
    };
    let mut expr = expr.clone();
    operands.condition(&mut expr, true);
    expr
}

/// Whether the automaton can follow it, but for its predicates.
fn is_path(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Context | ExprKind::Root => true,
        ExprKind::Step { from, .. } | ExprKind::Filter { nodes: from, .. } => is_path(from),
        ExprKind::Chain { .. } | ExprKind::Union(_) => expr.children().all(is_path),
        _ => false,
    }
}

/// The conditions that there are nodes on all these paths.
fn tree(mut paths: Vec<&[Step]>, start: &ExprKind) -> Vec<Expr> {
    let mut conditions = Vec::new();
    paths.retain(|path| !path.is_empty());
    while let Some(first) = paths.first().map(|path| &path[0]) {
        let is_alike = |step: &Step| {
            (step.axis, &step.test) == (first.axis, &first.test)
                && step
                    .predicates
                    .iter()
                    .map(Expr::canonical)
                    .eq(first.predicates.iter().map(Expr::canonical))
        };
        let rests = paths
            .extract_if(.., |path| is_alike(&path[0]))
            .map(|path| &path[1..])
            .collect();
        let mut step = first.clone();
        step.predicates.extend(tree(rests, &ExprKind::Context));
        let from = Expr::new(start.clone(), Span::default()).into();
        conditions.push(Expr::new(ExprKind::Step { from, step }, Span::default()));
    }
    conditions
}

impl Operands<'_> {
    /// Changes a Boolean that is to have the value `wanted`.
    fn condition(&mut self, expr: &mut Expr, wanted: bool) {
        match &expr.kind {
            _ if expr.is_core() => {}
            ExprKind::Not(_) => expr
                .children_mut()
                .for_each(|part| self.condition(part, !wanted)),
            kind if matches!(kind, ExprKind::And(_) | ExprKind::Or(_)) || is_path(expr) => expr
                .children_mut()
                .for_each(|part| self.condition(part, wanted)),
            _ => self.atom(expr, wanted),
        }
    }

    fn atom(&mut self, expr: &mut Expr, wanted: bool) {
        let read = self.read(expr, Some(&Path::default()));
        self.paths.extend(read);
        let mut paths = std::mem::take(&mut self.paths);
        // The automaton can follow the body of a `let`, apart from its variables.
        if let ExprKind::Residual(residual) = &expr.kind
            && let (Form::Bind(Binder::Let, _), [_, body]) = (&residual.form, &residual.parts[..])
        {
            *expr = body.clone();
            paths.retain(|path| path.is_bound);
            self.condition(expr, wanted);
        }
        paths.retain(|path| {
            self.asked += usize::from(!path.steps.is_empty());
            self.asked <= MOST_PATHS && (self.choose)(3) < 2
        });
        let from = |start: ExprKind| {
            let own = paths
                .iter()
                .filter(|path| path.is_absolute == (start == ExprKind::Root));
            tree(own.map(|path| &*path.steps).collect(), &start)
        };
        let present = Expr::new(
            ExprKind::And([from(ExprKind::Context), from(ExprKind::Root)].concat()),
            expr.span,
        );
        expr.kind = match wanted {
            true => ExprKind::And(vec![expr.clone(), present]),
            false => ExprKind::Or(vec![expr.clone(), present.negated()]),
        };
    }

    /// Notes the paths inside an expression. Returns that to its own nodes, if it is known.
    fn read(&mut self, expr: &Expr, context: Option<&Path>) -> Option<Path> {
        let residual = match &expr.kind {
            ExprKind::Context => return context.cloned(),
            ExprKind::Root => {
                return Some(Path {
                    is_absolute: true,
                    ..Path::default()
                });
            }
            ExprKind::Step { from, step } => {
                let (mut path, mut plain) = (self.read(from, context)?, step.clone());
                let residuals: Vec<_> = plain
                    .predicates
                    .extract_if(.., |predicate| !predicate.is_core())
                    .collect();
                path.steps.push(plain);
                residuals
                    .iter()
                    .for_each(|predicate| self.note(predicate, Some(&path)));
                return Some(path);
            }
            ExprKind::Union(members) if !members.is_empty() => {
                let member = (self.choose)(members.len());
                return self.read(&members[member], context);
            }
            ExprKind::Residual(residual) => Some(&residual.form),
            _ => None,
        };
        let parts: Vec<_> = expr.children().collect();
        match (&expr.kind, residual, &parts[..]) {
            (ExprKind::Filter { .. }, _, [nodes, predicate])
            | (_, Some(Form::Filter), [nodes, predicate]) => {
                let path = self.read(nodes, context);
                self.note(predicate, path.as_ref());
                path
            }
            (ExprKind::Chain { .. }, _, [from, to])
            | (_, Some(Form::Map | Form::Path), [from, to]) => {
                let path = self.read(from, context);
                self.paths.extend(path.clone());
                self.read(to, path.as_ref())
            }
            (_, Some(&Form::Bind(_, id)), [value, body]) => {
                let first = self.paths.len();
                let path = self.read(value, context).map(|path| Path {
                    is_bound: true,
                    ..path
                });
                self.paths.extend(path.clone());
                self.paths[first..]
                    .iter_mut()
                    .for_each(|path| path.is_bound = true);
                self.variables.push((id, path));
                let result = self.read(body, context);
                self.variables.pop();
                result
            }
            (_, Some(Form::Variable(id)), _) => self
                .variables
                .iter()
                .rfind(|(bound, _)| *bound == *id)?
                .1
                .clone(),
            // Most functions that give nodes give those of their first argument.
            (_, _, [first, others @ ..]) => {
                let path = self.read(first, context);
                self.paths.extend(path.clone());
                others.iter().for_each(|part| self.note(part, context));
                path.filter(|_| residual.is_some())
            }
            _ => None,
        }
    }

    fn note(&mut self, expr: &Expr, context: Option<&Path>) {
        let path = self.read(expr, context);
        self.paths.extend(path);
    }
}
