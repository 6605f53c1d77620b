//! Steps and predicates.

use std::rc::Rc;

use super::evaluate::{Evaluator, Focus, Identity};
use super::{Node, Tree};
use crate::pattern::{Axis, Dependence, Expr, ExprKind, NamespaceTest, NodeTest, Step};
use crate::value::Relation;

pub(super) fn in_order(mut nodes: Vec<Node>) -> Vec<Node> {
    nodes.sort();
    nodes.dedup();
    nodes
}

/// Gathers nodes from many contexts. It drops repeats before they can outgrow the document.
#[derive(Default)]
struct Gathered {
    nodes: Vec<Node>,
    distinct: usize,
}

impl Gathered {
    fn add(&mut self, more: &[Node]) {
        self.nodes.extend(more);
        if self.nodes.len() > 4 * self.distinct + 1024 {
            self.nodes = in_order(std::mem::take(&mut self.nodes));
            self.distinct = self.nodes.len();
        }
    }
}

impl Tree {
    fn matcher<'a>(&'a self, test: &'a NodeTest) -> impl Fn(Node) -> bool {
        // An unbound prefix is a namespace that no name is in.
        let uri = match &test.namespace {
            NamespaceTest::Any => None,
            NamespaceTest::Uri(uri) => Some(Some(&**uri)),
            NamespaceTest::Prefix(prefix) => Some(self.document_binding(prefix)),
        };
        move |node| {
            test.kind.is_none_or(|kind| kind == self.kind(node))
                && test
                    .local
                    .as_deref()
                    .is_none_or(|local| local == self.name(node).local)
                && uri.is_none_or(|uri| uri == Some(self.name(node).uri))
        }
    }
}

/// The last position at which a predicate can hold.
fn reach(predicate: &Expr) -> usize {
    match &predicate.kind {
        ExprKind::Compare {
            relation: Relation::Equal | Relation::Less | Relation::LessOrEqual,
            left,
            right,
        } => match (&left.kind, &right.kind) {
            (ExprKind::Position, &ExprKind::Number(bound)) => bound as usize,
            _ => usize::MAX,
        },
        _ => usize::MAX,
    }
}

impl<'a> Evaluator<'a> {
    /// How many predicates come before the first that asks for a position.
    fn plain_predicates(&mut self, step: &'a Step) -> usize {
        let predicates = step.predicates.iter();
        predicates
            .take_while(|predicate| self.dependence(predicate) < Dependence::Position)
            .count()
    }

    pub(super) fn is_positional(&mut self, step: &'a Step) -> bool {
        self.plain_predicates(step) < step.predicates.len()
    }

    pub(super) fn step(&mut self, from: &'a Expr, step: &'a Step, focus: Focus) -> Vec<Node> {
        if self.is_positional(step) {
            let from = self.nodes(from, focus);
            return self.positional_step(&from, step);
        }
        let (axis, from) = self.origin(from, step, focus);
        let (passes, mut nodes) = (self.tree.matcher(&step.test), Vec::new());
        self.tree.search_all(axis, &from, |node| {
            nodes.extend(passes(node).then_some(node));
            false
        });
        let mut nodes = in_order(nodes);
        for predicate in &step.predicates {
            nodes = self.kept(&nodes, predicate);
        }
        nodes
    }

    /// Whether a step without positions selects anything.
    pub(super) fn reaches(&mut self, from: &'a Expr, step: &'a Step, focus: Focus) -> bool {
        let (axis, from) = self.origin(from, step, focus);
        let (tree, passes) = (self.tree, self.tree.matcher(&step.test));
        tree.search_all(axis, &from, |node| {
            passes(node) && self.all_hold(&step.predicates, node)
        })
    }

    /// Where a step without positions starts. `//a` is `/descendant::a`, which lists far fewer nodes.
    fn origin(&mut self, from: &'a Expr, step: &Step, focus: Focus) -> (Axis, Rc<Vec<Node>>) {
        match &from.kind {
            ExprKind::Step { from, step: before }
                if before.is_double_slash() && step.axis == Axis::Child =>
            {
                (Axis::Descendant, self.nodes(from, focus))
            }
            _ => (step.axis, self.nodes(from, focus)),
        }
    }

    fn positional_step(&mut self, from: &[Node], step: &'a Step) -> Vec<Node> {
        let (plain, positional) = step.predicates.split_at(self.plain_predicates(step));
        let (tree, passes) = (self.tree, self.tree.matcher(&step.test));
        let (enough, mut gathered) = (reach(&positional[0]), Gathered::default());
        for &context in from {
            let mut nodes = Vec::new();
            tree.search(step.axis, context, |node| {
                if passes(node) && self.all_hold(plain, node) {
                    nodes.push(node);
                }
                nodes.len() >= enough
            });
            for predicate in positional {
                nodes = self.kept(&nodes, predicate);
            }
            gathered.add(&nodes);
        }
        in_order(gathered.nodes)
    }

    pub(super) fn filter(
        &mut self,
        nodes: &'a Expr,
        predicate: &'a Expr,
        focus: Focus,
    ) -> Vec<Node> {
        let nodes = self.nodes(nodes, focus);
        self.kept(&nodes[..nodes.len().min(reach(predicate))], predicate)
    }

    pub(super) fn chain(&mut self, from: &'a Expr, to: &'a Expr, focus: Focus) -> Vec<Node> {
        let (from, mut gathered) = (self.nodes(from, focus), Gathered::default());
        self.nesting += 1;
        for (index, &node) in from.iter().enumerate() {
            gathered.add(&self.nodes(
                to,
                Focus {
                    node,
                    position: index + 1,
                    size: from.len(),
                },
            ));
            if self.is_constant(to) {
                break;
            }
        }
        self.nesting -= 1;
        in_order(gathered.nodes)
    }

    pub(super) fn union(&mut self, members: &'a [Expr], focus: Focus) -> Vec<Node> {
        let mut gathered = Gathered::default();
        for member in members {
            gathered.add(&self.nodes(member, focus));
        }
        in_order(gathered.nodes)
    }

    fn kept(&mut self, nodes: &[Node], predicate: &'a Expr) -> Vec<Node> {
        let mut kept = Vec::new();
        for (index, &node) in nodes.iter().enumerate() {
            if self.holds(
                predicate,
                Focus {
                    node,
                    position: index + 1,
                    size: nodes.len(),
                },
            ) {
                kept.push(node);
            }
        }
        kept
    }

    fn all_hold(&mut self, predicates: &'a [Expr], node: Node) -> bool {
        predicates
            .iter()
            .all(|predicate| self.holds(predicate, Focus::on(node)))
    }

    /// A predicate deep inside others remembers its verdicts: each level would multiply the time.
    fn holds(&mut self, predicate: &'a Expr, focus: Focus) -> bool {
        let key = (self.nesting >= 2).then(|| {
            let is_positional = self.dependence(predicate) == Dependence::Position;
            (
                Identity::from(predicate),
                if is_positional {
                    focus
                } else {
                    Focus::on(focus.node)
                },
            )
        });
        if let Some(&known) = key.and_then(|key| self.verdicts.get(&key)) {
            return known;
        }
        self.nesting += 1;
        let holds = self.boolean(predicate, focus);
        self.nesting -= 1;
        if let Some(key) = key.filter(|_| !self.is_doubtful) {
            if self.verdicts.len() > 4 * self.tree.entries.len() + (1 << 20) {
                self.verdicts.clear();
            }
            self.verdicts.insert(key, holds);
        }
        holds
    }
}
