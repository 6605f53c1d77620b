//! Finds the paths of an expression that select nothing where they stand.
//!
//! A living path costs one question. A dead one is followed step by step to the first part that
//! kills it, and nothing after that part is reported, so that one mistake gives one finding.

use super::Rule;
use super::conditions::Asked;
use super::provers::{Documents, Provers};
use super::shared_budget::SharedBudget;
use xq_xpath::pattern::{Expr, ExprKind, Residual, Role as ResidualRole, Step};

use xq_rules::{Expression, from_each, from_one_item, selected_from, without_focus};
use xq_source::Span;
use xq_xpath::value::Type;

/// A finding, with its places still in the expression's own text.
pub(super) struct Mistake {
    pub(super) rule: Rule,
    pub(super) message: String,
    pub(super) help: Option<String>,
    /// The part at fault comes first.
    pub(super) labels: Vec<(Span, &'static str)>,
    pub(super) proof: Option<Expr>,
}

/// Where a part is evaluated.
#[derive(Clone)]
pub(super) struct At {
    /// Selects the context nodes from the root.
    pub(super) nodes: Expr,
    pub(super) documents: Documents,
    /// In a predicate, the context of its path, and the path up to it: the two fix its positions.
    pub(super) owner: Option<Box<(Expr, Expr)>>,
}

/// What was learnt of a part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Outcome {
    /// Something inside it is wrong, so whatever follows from that needs no finding of its own.
    pub(super) is_faulty: bool,
    /// For nodes that are proved to be none, the mistake that is the cause.
    pub(super) cause: Option<usize>,
}

impl Outcome {
    pub(super) const FAULTY: Self = Self {
        is_faulty: true,
        cause: None,
    };

    pub(super) fn or(self, other: Self) -> Self {
        Self {
            is_faulty: self.is_faulty || other.is_faulty,
            cause: self.cause.or(other.cause),
        }
    }
}

pub(super) struct Analysis<'a> {
    pub(super) provers: &'a Provers,
    steps: SharedBudget,
    pub(super) expression: &'a Expression,
    pub(super) mistakes: Vec<Mistake>,
    /// The context of the whole expression.
    top: At,
    /// The variables of the enclosing `for`, `some` and `every`, and what they range over.
    ranges: Vec<(String, At)>,
}

impl At {
    pub(super) fn new(nodes: Expr, documents: Documents) -> Self {
        Self {
            nodes,
            documents,
            owner: None,
        }
    }

    pub(super) fn then(&self, path: &Expr) -> Expr {
        from_each(&self.nodes, path)
    }

    /// In the next predicate of a path that starts here.
    fn inside(&self, path: &Expr) -> Self {
        Self {
            nodes: self.then(path),
            documents: self.documents,
            owner: Some(Box::new((self.nodes.clone(), path.clone()))),
        }
    }

    /// The context nodes at which the condition holds.
    pub(super) fn passing(&self, condition: Expr) -> Expr {
        match self.owner.as_deref() {
            Some((outer, path)) if condition.uses_position() => {
                from_each(outer, &with_predicate(path.clone(), condition))
            }
            _ => self.nodes.clone().filtered(condition),
        }
    }
}

/// A step takes one more predicate, and any other path is filtered as a whole.
fn with_predicate(mut path: Expr, predicate: Expr) -> Expr {
    if let ExprKind::Step { step, .. } = &mut path.kind {
        step.predicates.push(predicate);
        return path;
    }
    let span = path.span;
    Expr::new(
        ExprKind::Filter {
            nodes: path.into(),
            predicate: predicate.into(),
        },
        span,
    )
}

impl<'a> Analysis<'a> {
    pub(super) fn new(
        provers: &'a Provers,
        budget: u64,
        expression: &'a Expression,
        top: At,
    ) -> Self {
        Self {
            provers,
            steps: SharedBudget::new(budget),
            expression,
            mistakes: Vec::new(),
            top,
            ranges: Vec::new(),
        }
    }

    pub(super) fn is_empty(&self, question: &Expr, documents: Documents) -> bool {
        let answer = self
            .steps
            .ask(|steps| self.provers.proves_empty(question, documents, steps));
        answer == Some(true)
    }

    /// Whether the user wrote this part here. An inlined variable is reported where it is defined.
    pub(super) fn is_written(&self, span: Span) -> bool {
        let text = self.expression.text.slice(span);
        !text.is_empty()
            && !text
                .strip_prefix('$')
                .is_some_and(|name| name.chars().all(xq_xml::is_name_char))
    }

    pub(super) fn report(&mut self, mistake: Mistake) -> Outcome {
        // A comparison with a sequence, say, has its other side once for each item.
        let known = self
            .mistakes
            .iter()
            .position(|other| other.labels[0].0 == mistake.labels[0].0);
        self.mistakes.extend(known.is_none().then_some(mistake));
        Outcome {
            is_faulty: true,
            cause: known.or(Some(self.mistakes.len() - 1)),
        }
    }

    /// Looks through any expression.
    pub(super) fn value(&mut self, expr: &Expr, at: &At) -> Outcome {
        match &expr.kind {
            ExprKind::Step { .. } | ExprKind::Chain { .. } | ExprKind::Filter { .. } => {
                self.path(expr, at)
            }
            _ if let Some(chain) = expr.as_chain() => Outcome {
                cause: None,
                ..self.path(&chain, at)
            },
            ExprKind::And(_) | ExprKind::Or(_) => self.condition(expr, at, Asked::BOTH),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                let outcomes = [
                    self.condition(condition, at, Asked::BOTH),
                    self.value(then, at),
                    self.value(otherwise, at),
                ];
                Outcome {
                    is_faulty: outcomes.iter().any(|outcome| outcome.is_faulty),
                    cause: None,
                }
            }
            ExprKind::Residual(residual)
                if let (ResidualRole::Binds(name), [range, body]) =
                    (&residual.role, &residual.parts[..]) =>
            {
                let of_range = self.value(range, at);
                if of_range.cause.is_some() {
                    return Outcome::FAULTY;
                }
                let is_known = range.result() == Type::Nodes
                    && !range.may_be_foreign()
                    && !matches!(range.start().kind, ExprKind::Residual(_));
                let documents = if is_known {
                    at.documents
                } else {
                    at.documents.min(Documents::Items)
                };
                self.ranges.push((
                    name.clone(),
                    At::new(selected_from(&at.nodes, range), documents),
                ));
                let of_body = self.value(body, at);
                self.ranges.pop();
                of_range.or(Outcome {
                    cause: None,
                    ..of_body
                })
            }
            _ => {
                let outcomes: Vec<_> = expr
                    .parts()
                    .0
                    .into_iter()
                    .map(|part| self.value(part, at))
                    .collect();
                let all_dead = matches!(expr.kind, ExprKind::Union(_))
                    && outcomes.iter().all(|outcome| outcome.cause.is_some());
                let outcome = outcomes.into_iter().fold(Outcome::default(), Outcome::or);
                Outcome {
                    cause: outcome.cause.filter(|_| all_dead),
                    ..outcome
                }
            }
        }
    }

    /// The nodes that a path from a residual may start at.
    fn origin(&self, residual: &Residual, takes_nodes: bool, at: &At) -> At {
        let anywhere = |documents| At::new(xq_rules::any_node(), documents);
        let unknown = || anywhere(at.documents.min(Documents::Items));
        match &residual.role {
            ResidualRole::Among
                if let [items, ..] = &residual.parts[..]
                    && items.result() == Type::Nodes
                    && !items.may_be_foreign()
                    && !items.uses_position()
                    && !matches!(items.start().kind, ExprKind::Residual(_)) =>
            {
                At::new(at.then(items).unplaced(), at.documents)
            }
            ResidualRole::Current => self.top.clone(),
            ResidualRole::SameDocument => anywhere(at.documents),
            ResidualRole::Variable(name) => self
                .ranges
                .iter()
                .rfind(|(bound, _)| bound == name)
                .map_or_else(unknown, |(_, range)| range.clone()),
            ResidualRole::Outer(name) => match self
                .expression
                .variables
                .iter()
                .find(|(known, _)| known == name)
            {
                Some((_, origin)) if takes_nodes => {
                    anywhere(self.provers.narrowest(origin.nodes()))
                }
                Some((_, origin)) => anywhere(self.provers.narrowest(*origin)),
                None => unknown(),
            },
            _ => unknown(),
        }
    }

    fn path(&mut self, path: &Expr, at: &At) -> Outcome {
        let start = path.start();
        let of_start = self.value(start, at);
        if of_start.cause.is_some() {
            return of_start;
        }
        let outcome = match &start.kind {
            ExprKind::Residual(residual) => self.follow(
                &from_one_item(path),
                &self.origin(residual, starts_with_step(path), at),
            ),
            _ if start.may_be_foreign() || path.uses_position() => Outcome::default(),
            _ => self.follow(path, at),
        };
        of_start.or(outcome)
    }

    fn follow(&mut self, path: &Expr, at: &At) -> Outcome {
        let is_dead = self.is_empty(&at.then(path), at.documents);
        if !self.is_written(path.span) && !path.span.is_empty() {
            return Outcome {
                is_faulty: is_dead,
                cause: None,
            };
        }
        match self.links(path, &mut at.clone(), is_dead) {
            Ok(outcome) | Err(outcome) => outcome,
        }
    }

    /// Looks through the path from its start. An error says that it has died, or left the document.
    fn links(&mut self, path: &Expr, at: &mut At, is_dead: bool) -> Result<Outcome, Outcome> {
        let (from, mut so_far, predicates) = match &path.kind {
            ExprKind::Step { from, step } => {
                let bare = Step {
                    predicates: Vec::new(),
                    test: step.test.clone(),
                    ..*step
                };
                (
                    from,
                    Expr::new(
                        ExprKind::Step {
                            from: from.clone(),
                            step: bare,
                        },
                        path.span,
                    ),
                    &step.predicates[..],
                )
            }
            ExprKind::Filter { nodes, predicate } => (
                nodes,
                Expr::new(ExprKind::Union(vec![(**nodes).clone()]), nodes.span),
                std::slice::from_ref(&**predicate),
            ),
            ExprKind::Chain { from, to } => {
                let before = self.links(from, at, is_dead)?;
                let outcome = before
                    .or(self.value(&without_focus(to), &At::new(at.then(from), at.documents)));
                return if outcome.cause.is_some() || to.may_be_foreign() {
                    Err(outcome)
                } else {
                    Ok(outcome)
                };
            }
            _ => return Ok(Outcome::default()),
        };
        let mut outcome = self.links(from, at, is_dead)?;
        if let ExprKind::Step { step, .. } = &so_far.kind
            && is_dead
            && self.is_empty(&at.then(&so_far), at.documents)
        {
            let means_wildcards = step.test.local.is_none()
                && !self.is_empty(&at.then(&so_far), at.documents.sound());
            if !means_wildcards {
                return Err(self.dead_step(from, step, at));
            }
            at.documents = at.documents.sound();
        }
        for predicate in predicates {
            let (earlier, inside) = (self.mistakes.len(), at.inside(&so_far));
            let is_bracketed = self.expression.text.text[..predicate.span.start]
                .trim_end()
                .ends_with('[');
            // `[1]` is written also where there is only one, for XPath 2.0's sake or for the reader's.
            let is_habit = self.expression.text.slice(predicate.span) == "1";
            let of_predicate = if is_bracketed && !is_habit {
                self.condition(predicate, &inside, Asked::IF_ALWAYS)
            } else {
                self.value(predicate, &inside)
            };
            outcome.is_faulty |= of_predicate.is_faulty;
            so_far = with_predicate(so_far, predicate.clone());
            if is_dead && self.is_empty(&at.then(&so_far), at.documents) {
                let is_explained =
                    !is_bracketed || of_predicate.is_faulty && self.mistakes.len() == earlier;
                return Err(if is_explained {
                    outcome
                } else {
                    self.dead_predicate(at.then(&so_far), &inside, earlier)
                });
            }
        }
        Ok(outcome)
    }
}

/// Whether a path's first link is a step, which takes only nodes.
fn starts_with_step(path: &Expr) -> bool {
    match &path.kind {
        ExprKind::Step { from, .. } if matches!(from.kind, ExprKind::Residual(_)) => true,
        ExprKind::Step { from, .. }
        | ExprKind::Chain { from, .. }
        | ExprKind::Filter { nodes: from, .. } => starts_with_step(from),
        _ => false,
    }
}
