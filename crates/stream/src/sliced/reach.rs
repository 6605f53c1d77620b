//! Which nodes an expression can reach: it is run on paths in place of nodes.
//!
//! Each step adds its paths to the projection. A node from which anything goes down, other than to its
//! attributes, is a *record*: a slice must have all of it. Going up needs nothing, since a slice has the
//! ancestors of all its nodes. The steps of a *source*, the path whose nodes are taken slice by slice, go
//! down without making records.
//!
//! Invariant: the paths are never too few. What is not understood reaches the whole document.

use std::collections::BTreeSet;

use xq_source::Span;
use xq_xpath::item::VariableId;
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form, NodeKind, NodeTest, Step};
use xq_xpath::tree::{PathId, ProjectedPath, Projection};
use xq_xpath::value::Operation;

/// The nodes of its source, in a stream's expression.
pub(super) const SOURCE: VariableId = VariableId(VariableId::CURRENT.0 - 1);

/// After so many expressions the analysis gives up.
const MOST_STEPS: usize = 100_000;

/// What a value may hold, also inside its maps and arrays.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Reached<'a> {
    pub(super) paths: BTreeSet<PathId>,
    /// Nodes of another tree.
    pub(super) is_foreign: bool,
    pub(super) closures: Vec<super::calls::Closure<'a>>,
}

pub(super) type Variables<'a> = Vec<(VariableId, Reached<'a>)>;

impl Reached<'_> {
    pub(super) fn root() -> Self {
        Self::of([PathId::ROOT])
    }

    fn of(paths: impl IntoIterator<Item = PathId>) -> Self {
        Self {
            paths: paths.into_iter().collect(),
            ..Self::default()
        }
    }

    pub(super) fn or(mut self, other: Self) -> Self {
        self.paths.extend(other.paths);
        self.is_foreign |= other.is_foreign;
        for closure in other.closures {
            if !self.closures.contains(&closure) {
                self.closures.push(closure);
            }
        }
        self
    }
}

#[derive(Clone, Default)]
pub(super) struct Analysis<'a> {
    pub(super) projection: Projection,
    pub(super) variables: Variables<'a>,
    /// The functions that are being called.
    pub(super) calls: Vec<&'a Expr>,
    steps: usize,
}

fn kind_test(kind: NodeKind) -> NodeTest {
    NodeTest {
        kind: Some(kind),
        ..NodeTest::ANY
    }
}

impl<'a> Analysis<'a> {
    /// The part of a query that makes the root or the document element a record, so that nothing is cut.
    pub(super) fn holder(&self) -> Option<Span> {
        let paths = self.projection.paths().map(|id| (id, &self.projection[id]));
        let mut tops = paths.filter(|&(id, path)| {
            let is_any = path.axis == Axis::Child || path.test.local.is_none();
            id == PathId::ROOT
                || path.parent == PathId::ROOT && path.may_be(NodeKind::Element) && is_any
        });
        tops.find_map(|(_, path)| path.record)
    }

    pub(super) fn make_records(&mut self, nodes: &Reached<'a>, span: Span) {
        for &path in &nodes.paths {
            let ProjectedPath { axis, parent, .. } = self.projection[path];
            self.projection[if axis == Axis::Attribute {
                parent
            } else {
                path
            }]
            .record
            .get_or_insert(span);
        }
    }

    /// For nodes that must come in document order, each once, however they were reached.
    pub(super) fn sort(&mut self, nodes: &Reached<'a>, span: Span) {
        self.make_records(nodes, span);
        if nodes.is_foreign {
            self.make_records(&Reached::root(), span);
        }
    }

    /// Gives a variable the nodes that the automaton selects, which are among the `candidates`.
    pub(super) fn select(&mut self, variable: VariableId, candidates: &'a Expr) {
        let before = self.projection.clone();
        let nodes = self.of(candidates, &Reached::root());
        for path in self.projection.paths() {
            self.projection[path].record = None;
        }
        for path in before.paths() {
            self.projection[path].record = before[path].record;
        }
        self.make_records(&nodes, candidates.span);
        self.variables.push((variable, nodes));
    }

    /// `span` is absent in a source.
    fn down(
        &mut self,
        from: &Reached<'a>,
        axis: Axis,
        test: &NodeTest,
        span: Option<Span>,
    ) -> Reached<'a> {
        let mut reached = Reached {
            is_foreign: from.is_foreign,
            ..Reached::default()
        };
        for &path in &from.paths {
            if path != PathId::ROOT && !self.projection[path].may_be(NodeKind::Element) {
                continue;
            }
            // Every slice has the document element.
            let is_at_hand = axis == Axis::Attribute
                || path == PathId::ROOT
                    && axis == Axis::Child
                    && test.kind == Some(NodeKind::Element);
            if let Some(span) = span.filter(|_| !is_at_hand) {
                self.projection[path].record.get_or_insert(span);
            }
            reached
                .paths
                .insert(self.projection.extend(path, axis, test, false));
        }
        reached
    }

    pub(super) fn keep(&mut self, nodes: Reached<'a>) -> Reached<'a> {
        for &path in &nodes.paths {
            self.projection[path].is_kept = true;
        }
        nodes
    }

    fn passing(&self, mut nodes: Reached<'a>, test: &NodeTest) -> Reached<'a> {
        nodes.paths.retain(|&path| {
            let own = &self.projection[path].test;
            own.kind
                .zip(test.kind)
                .is_none_or(|(own, wanted)| own == wanted)
                && own
                    .local
                    .as_ref()
                    .zip(test.local.as_ref())
                    .is_none_or(|(own, wanted)| own == wanted)
        });
        nodes
    }

    /// The parents, or all the ancestors, that may pass the test.
    fn up(&mut self, from: &Reached<'a>, is_far: bool, test: &NodeTest) -> Reached<'a> {
        let mut reached = Reached {
            is_foreign: from.is_foreign,
            ..Reached::default()
        };
        let between = NodeTest {
            kind: Some(NodeKind::Element),
            ..test.clone()
        };
        for mut path in from.paths.iter().copied() {
            while path != PathId::ROOT {
                let (parent, axis) = (self.projection[path].parent, self.projection[path].axis);
                if axis == Axis::Descendant {
                    reached
                        .paths
                        .insert(self.projection.extend(parent, axis, &between, false));
                }
                reached.paths.insert(parent);
                path = if is_far { parent } else { PathId::ROOT };
            }
        }
        self.passing(reached, test)
    }

    /// The nodes of a step before its predicates. `span` is absent in a source.
    pub(super) fn along(
        &mut self,
        from: &Reached<'a>,
        axis: Axis,
        test: &NodeTest,
        span: Option<Span>,
    ) -> Reached<'a> {
        let reached = match axis {
            Axis::Child | Axis::Descendant | Axis::Attribute => self.down(from, axis, test, span),
            // An element has its declarations with it, as if they were attributes that pass no test.
            Axis::Namespace => {
                self.keep(from.clone());
                self.down(from, Axis::Attribute, &kind_test(NodeKind::Namespace), span)
            }
            Axis::Itself => self.passing(from.clone(), test),
            Axis::DescendantOrSelf => self
                .down(from, Axis::Descendant, test, span)
                .or(self.passing(from.clone(), test)),
            Axis::Parent => return self.up(from, false, test),
            Axis::Ancestor => return self.up(from, true, test),
            Axis::AncestorOrSelf => {
                return self
                    .up(from, true, test)
                    .or(self.passing(from.clone(), test));
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = self.up(from, false, &NodeTest::ANY);
                span.inspect(|&span| self.make_records(&parents, span));
                self.down(&parents, Axis::Child, test, span)
            }
            Axis::Following | Axis::Preceding => {
                self.down(&roots(from), Axis::Descendant, test, span)
            }
        };
        self.keep(reached)
    }

    /// The nodes of `from/step` before its predicates, with `start` for the nodes of what it starts from.
    /// `//` keeps no node for its own sake.
    pub(super) fn step(
        &mut self,
        from: &'a Expr,
        step: &Step,
        span: Option<Span>,
        start: impl FnOnce(&mut Self, &'a Expr) -> Reached<'a>,
    ) -> Reached<'a> {
        match (&from.kind, step.axis) {
            (ExprKind::Step { from, step: before }, Axis::Child | Axis::Attribute)
                if before.is_double_slash() =>
            {
                let from = start(self, from);
                if step.axis == Axis::Child {
                    return self.along(&from, Axis::Descendant, &step.test, span);
                }
                let elements =
                    self.down(&from, Axis::Descendant, &kind_test(NodeKind::Element), span);
                self.along(&elements.or(from), step.axis, &step.test, span)
            }
            _ => {
                let from = start(self, from);
                self.along(&from, step.axis, &step.test, span)
            }
        }
    }

    /// Their string values are needed.
    pub(super) fn atomize(&mut self, nodes: &Reached<'a>, span: Span) {
        self.along(
            nodes,
            Axis::Descendant,
            &kind_test(NodeKind::Text),
            Some(span),
        );
    }

    /// All inside them is needed. Gives that, and the nodes themselves.
    pub(super) fn whole(&mut self, nodes: &Reached<'a>, span: Span) -> Reached<'a> {
        let inside = self.along(nodes, Axis::DescendantOrSelf, &NodeTest::ANY, Some(span));
        self.along(&inside, Axis::Attribute, &NodeTest::ANY, Some(span))
            .or(inside)
    }

    pub(super) fn everything(&mut self, span: Span) -> Reached<'a> {
        // They come with all the attributes, but the tree must know them.
        self.with_ids(span);
        Reached {
            is_foreign: true,
            ..self.whole(&Reached::root(), span)
        }
    }

    pub(super) fn with_ids(&mut self, span: Span) -> Reached<'a> {
        // No other cause is as plain.
        self.projection[PathId::ROOT].record = Some(span);
        let path = self.projection.extend(
            PathId::ROOT,
            Axis::Descendant,
            &kind_test(NodeKind::Element),
            true,
        );
        self.keep(Reached::of([path]))
    }

    pub(super) fn value(&mut self, expr: &'a Expr, focus: &Reached<'a>) {
        let nodes = self.of(expr, focus);
        self.atomize(&nodes, expr.span);
    }

    pub(super) fn of(&mut self, expr: &'a Expr, focus: &Reached<'a>) -> Reached<'a> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return self.everything(expr.span);
        }
        match &expr.kind {
            ExprKind::Context => return focus.clone(),
            ExprKind::Root => return roots(focus),
            ExprKind::Step { from, step } => {
                let nodes = self.step(from, step, Some(step.span), |this, from| {
                    this.of(from, focus)
                });
                return self.filtered(nodes, &step.predicates);
            }
            ExprKind::Chain { from, to } => {
                let from = self.of(from, focus);
                return self.of(to, &from);
            }
            ExprKind::Filter { nodes, predicate } => {
                let nodes = self.of(nodes, focus);
                return self.filtered(nodes, std::slice::from_ref(predicate));
            }
            ExprKind::Union(members) => return self.of_all(members, focus),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                self.of(condition, focus);
                return self.of(then, focus).or(self.of(otherwise, focus));
            }
            ExprKind::Id(names) => {
                self.value(names, focus);
                return Reached {
                    is_foreign: focus.is_foreign,
                    ..self.with_ids(expr.span)
                };
            }
            ExprKind::Residual(residual) => return self.residual(expr, residual, focus),
            // These ask only whether there are nodes, how many, or for their names.
            ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Not(_)
            | ExprKind::Count(_)
            | ExprKind::Name { .. }
            | ExprKind::Apply {
                operation: Operation::Boolean,
                ..
            } => {
                self.of_all(expr.parts().0, focus);
            }
            _ => expr
                .parts()
                .0
                .into_iter()
                .for_each(|part| self.value(part, focus)),
        }
        Reached::default()
    }

    pub(super) fn of_all(
        &mut self,
        parts: impl IntoIterator<Item = &'a Expr>,
        focus: &Reached<'a>,
    ) -> Reached<'a> {
        parts
            .into_iter()
            .fold(Reached::default(), |all, part| all.or(self.of(part, focus)))
    }

    fn filtered(&mut self, nodes: Reached<'a>, predicates: &'a [Expr]) -> Reached<'a> {
        self.of_all(predicates, &nodes);
        nodes
    }

    /// As `of`, for nodes that are taken slice by slice, each in the first slice that has it.
    /// `focus` is absent where the source starts at the root.
    pub(super) fn source(&mut self, expr: &'a Expr, focus: Option<&Reached<'a>>) -> Reached<'a> {
        match &expr.kind {
            ExprKind::Context => focus.cloned().unwrap_or_else(Reached::root),
            ExprKind::Root if focus.is_none() => Reached::root(),
            ExprKind::Step { from, step } => {
                let is_plain =
                    goes_down(step.axis) && !step.predicates.iter().any(Expr::uses_position);
                let nodes = self.step(
                    from,
                    step,
                    (!is_plain).then_some(step.span),
                    |this, from| this.source(from, focus),
                );
                if !goes_down(step.axis) {
                    self.make_records(&nodes, step.span);
                }
                self.filtered(nodes, &step.predicates)
            }
            ExprKind::Filter { nodes, predicate } if !predicate.uses_position() => {
                let nodes = self.source(nodes, focus);
                self.filtered(nodes, std::slice::from_ref(predicate))
            }
            ExprKind::Chain { from, to } if !to.uses_position() => {
                let from = self.source(from, focus);
                self.source(to, Some(&from))
            }
            ExprKind::Union(members) => members.iter().fold(Reached::default(), |all, member| {
                all.or(self.source(member, focus))
            }),
            ExprKind::Residual(residual)
                if let (Form::Path, [from, to]) = (&residual.form, &residual.parts[..])
                    && !to.uses_position() =>
            {
                let from = self.source(from, focus);
                self.source(to, Some(&from))
            }
            _ => {
                let nodes = self.of(expr, focus.unwrap_or(&Reached::root()));
                self.sort(&nodes, expr.span);
                nodes
            }
        }
    }
}

pub(super) fn roots<'a>(nodes: &Reached<'a>) -> Reached<'a> {
    Reached {
        is_foreign: nodes.is_foreign,
        ..Reached::of(nodes.paths.first().map(|_| PathId::ROOT))
    }
}

fn goes_down(axis: Axis) -> bool {
    matches!(
        axis,
        Axis::Child
            | Axis::Descendant
            | Axis::DescendantOrSelf
            | Axis::Attribute
            | Axis::Itself
            | Axis::Namespace
    )
}
