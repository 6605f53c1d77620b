//! Follows an expression through an outline. Conditions are visited but never applied, so a set of
//! paths takes in all that the expression can select, and an empty one is empty in the sample too.

use std::collections::BTreeSet;

use xq_source::Span;
use xq_xpath::item::VariableId;
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form, NamespaceTest, NodeKind, NodeTest, Step};

use super::{Cause, Hint};
use crate::outline::{Outline, Path, PathId, ROOT};

pub(super) type Paths = BTreeSet<PathId>;

pub(super) struct OutlineWalk<'a> {
    pub(super) outline: &'a Outline,
    source: &'a str,
    /// How many conditions the present part lies in. There, a name that is absent is an answer.
    conditions: usize,
    variables: Vec<(VariableId, Option<Paths>)>,
    hints: Vec<Hint>,
}

impl<'a> OutlineWalk<'a> {
    pub(super) fn new(outline: &'a Outline, source: &'a str) -> Self {
        Self {
            outline,
            source,
            conditions: 0,
            variables: Vec::new(),
            hints: Vec::new(),
        }
    }

    pub(super) fn best(self) -> Option<Hint> {
        let is_useful = |hint: &Hint| hint.cause == Cause::Comparison || self.outline.others() == 0;
        self.hints
            .into_iter()
            .filter(is_useful)
            .min_by_key(|hint| hint.cause)
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        self.source.get(span.start..span.end).unwrap_or_default()
    }

    /// The paths of the expression's nodes. `None` if that is not known, or there are none.
    pub(super) fn follow(&mut self, expr: &Expr, context: Option<&Paths>) -> Option<Paths> {
        match &expr.kind {
            ExprKind::Context => context.cloned(),
            // An unknown context may lie in another document.
            ExprKind::Root => context.map(|_| [ROOT].into()),
            ExprKind::Step { from, step } => {
                let from = self.follow(from, context);
                let paths = from.and_then(|from| self.step(&from, step));
                self.conditions(&step.predicates, paths.as_ref());
                paths
            }
            ExprKind::Chain { from, to } => {
                let from = self.follow(from, context);
                self.follow(to, from.as_ref())
            }
            ExprKind::Filter { nodes, predicate } => {
                let paths = self.follow(nodes, context);
                self.conditions(std::slice::from_ref(predicate), paths.as_ref());
                paths
            }
            ExprKind::Union(members) => {
                let members: Vec<_> = members
                    .iter()
                    .map(|member| self.follow(member, context))
                    .collect();
                Some(
                    members
                        .into_iter()
                        .collect::<Option<Vec<_>>>()?
                        .into_iter()
                        .flatten()
                        .collect(),
                )
            }
            // A slip in there makes more nodes match, not fewer.
            ExprKind::Not(_) => None,
            ExprKind::Compare {
                relation,
                left,
                right,
            } => {
                let sides = [left, right].map(|side| (&**side, self.follow(side, context)));
                self.hints
                    .extend(self.comparison(expr.span, *relation, &sides));
                None
            }
            _ => self.residual(expr, context),
        }
    }

    fn residual(&mut self, expr: &Expr, context: Option<&Paths>) -> Option<Paths> {
        match expr.as_form() {
            Some((Form::ContextItem, _)) => context.cloned(),
            Some((Form::Map | Form::Path, [base, each])) => {
                let base = self.follow(base, context);
                self.follow(each, base.as_ref())
            }
            Some((Form::Filter, [base, predicate])) => {
                let paths = self.follow(base, context);
                self.conditions(std::slice::from_ref(predicate), paths.as_ref());
                paths
            }
            Some((Form::Bind(_, variable), [value, body])) => {
                let value = self.follow(value, context);
                self.variables.push((*variable, value));
                let paths = self.follow(body, context);
                self.variables.pop();
                paths
            }
            Some((Form::Variable(variable), _)) => self
                .variables
                .iter()
                .rfind(|(other, _)| other == variable)?
                .1
                .clone(),
            _ => {
                for part in expr.parts().0 {
                    self.follow(part, context);
                }
                None
            }
        }
    }

    fn conditions(&mut self, conditions: &[Expr], context: Option<&Paths>) {
        self.conditions += 1;
        for condition in conditions {
            self.follow(condition, context);
        }
        self.conditions -= 1;
    }

    fn step(&mut self, from: &Paths, step: &Step) -> Option<Paths> {
        let mut paths = self.along(from, step.axis)?;
        match step.test.kind {
            None => {}
            Some(NodeKind::Element | NodeKind::Attribute) => {
                paths.retain(|&id| id != ROOT && self.passes(&self.outline.paths[id], &step.test));
            }
            Some(NodeKind::Text) => {
                self.hints.extend(self.missing_text(from, step));
                return None;
            }
            _ => return None,
        }
        if paths.is_empty() {
            let hint = self.missing(from, step);
            self.hints
                .extend(hint.filter(|hint| hint.cause != Cause::Absence || self.conditions == 0));
        }
        Some(paths).filter(|paths| !paths.is_empty())
    }

    pub(super) fn along(&self, from: &Paths, axis: Axis) -> Option<Paths> {
        let all = &self.outline.paths;
        let mut paths = match axis {
            Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf => from.clone(),
            _ => Paths::new(),
        };
        let parents = || {
            from.iter()
                .filter(|&&id| id != ROOT)
                .map(|&id| all[id].parent)
                .collect::<Paths>()
        };
        let elements = (1..all.len()).filter(|&id| !all[id].is_attribute);
        match axis {
            Axis::Itself => {}
            Axis::Parent => paths = parents(),
            Axis::Child | Axis::Attribute => {
                let children = from.iter().flat_map(|&id| &all[id].children);
                paths.extend(
                    children.filter(|&&id| all[id].is_attribute == (axis == Axis::Attribute)),
                );
            }
            Axis::Descendant | Axis::DescendantOrSelf => {
                for id in elements {
                    if from.contains(&all[id].parent) || paths.contains(&all[id].parent) {
                        paths.insert(id);
                    }
                }
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                for id in (1..all.len()).rev() {
                    if from.contains(&id) || paths.contains(&id) {
                        paths.insert(all[id].parent);
                    }
                }
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                return self.along(&parents(), Axis::Child);
            }
            Axis::Following | Axis::Preceding => paths.extend(elements),
            Axis::Namespace => return None,
        }
        Some(paths)
    }

    fn passes(&self, path: &Path, test: &NodeTest) -> bool {
        path.is_attribute == (test.kind == Some(NodeKind::Attribute))
            && test
                .local
                .as_deref()
                .is_none_or(|local| local == path.local())
            && self.is_in(path, &test.namespace)
    }

    pub(super) fn is_in(&self, path: &Path, namespace: &NamespaceTest) -> bool {
        match namespace {
            NamespaceTest::Any => true,
            NamespaceTest::Uri(uri) => **uri == *path.uri,
            NamespaceTest::Prefix(prefix) => {
                let binds =
                    |(other, uri): &(String, String)| **prefix == **other && **uri == *path.uri;
                **prefix == *path.prefix() || self.outline.bindings.iter().any(binds)
            }
        }
    }
}
