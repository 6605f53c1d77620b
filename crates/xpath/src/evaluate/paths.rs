//! Steps and predicates.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::cache::Identity;
use super::{Document, Evaluator};
use crate::atomic::{Failure, Result};
use crate::item::{Focus, Item, NodeRef, NodeSet, Runtime, Sequence};
use crate::pattern::{
    Axis, Dependence, Expr, ExprKind, Form, NamespaceTest, NodeTest, Step, standard_namespace,
};
use crate::tree::{Node, Tree};
use crate::value::Relation;

type Nodes = SmallVec<[NodeRef; 2]>;

/// So many verdicts of predicates are kept at most.
const MOST_VERDICTS: usize = 1 << 22;

/// Gathers nodes from many contexts. It drops repeats before they can outgrow the document.
#[derive(Default)]
struct Gathered {
    nodes: Nodes,
    distinct: usize,
}

impl Gathered {
    fn add(&mut self, more: &[NodeRef]) {
        self.nodes.extend_from_slice(more);
        if self.nodes.len() > 4 * self.distinct + 1024 {
            self.nodes.sort();
            self.nodes.dedup();
            self.distinct = self.nodes.len();
        }
    }
}

/// A prefix means what the tree's own element binds it to, or else that of the queried document.
fn matcher<'t>(
    tree: &'t Tree,
    queried: Option<&'t Tree>,
    test: &'t NodeTest,
) -> impl Fn(Node) -> bool {
    let uri = match &test.namespace {
        NamespaceTest::Any => None,
        NamespaceTest::Uri(uri) => Some(Cow::from(&**uri)),
        NamespaceTest::Prefix(prefix) => Some(
            tree.document_binding(prefix)
                .or_else(|| queried?.document_binding(prefix))
                .or_else(|| standard_namespace(prefix))
                .map_or_else(|| xq_xml::placeholder_namespace(prefix).into(), Cow::from),
        ),
    };
    move |node| {
        test.kind.is_none_or(|kind| kind == tree.kind(node))
            && test
                .local
                .as_deref()
                .is_none_or(|local| local == tree.name(node).local)
            && uri.as_deref().is_none_or(|uri| uri == tree.name(node).uri)
    }
}

impl Tree {
    pub fn passes(&self, node: Node, test: &NodeTest) -> bool {
        matcher(self, None, test)(node)
    }
}

/// The last position at which a predicate can hold.
fn last_position(predicate: &Expr) -> usize {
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

impl Evaluator<'_> {
    /// The predicates before the first that asks for a position, and the rest.
    fn split_predicates<'e>(&mut self, step: &'e Step) -> (&'e [Expr], &'e [Expr]) {
        let plain = step
            .predicates
            .iter()
            .take_while(|predicate| self.facts(predicate).dependence < Dependence::Position);
        step.predicates.split_at(plain.count())
    }

    /// Shows the nodes on an axis that pass a test and some predicates, until `found` says true.
    /// From one node, they come nearest first.
    fn search(
        &mut self,
        from: &[NodeRef],
        axis: Axis,
        test: &NodeTest,
        predicates: &[Expr],
        mut found: impl FnMut(NodeRef) -> bool,
    ) -> Result<bool> {
        let queried: Option<Document<'_>> = self.document.clone();
        for group in from.chunk_by(|first, second| first.tree == second.tree) {
            let (first, mut failure) = (group[0], None);
            let tree = self.document_of(first).clone();
            let (passes, named) = (
                matcher(&tree, queried.as_deref(), test),
                self.named_descendants(group, axis, test),
            );
            let mut visit = |node| {
                passes(node)
                    && match self.all_hold(predicates, first.beside(node)) {
                        Ok(holds) => holds && found(first.beside(node)),
                        Err(failed) => failure.replace(failed).is_none(),
                    }
            };
            let is_found = match named {
                Some((nodes, range)) => nodes[range].iter().any(|&node| visit(node)),
                None => tree.search_all(axis, group.iter().map(|node| node.node), visit),
            };
            if is_found {
                return failure.map_or(Ok(true), Err);
            }
        }
        Ok(false)
    }

    /// Where a step without positions starts. `//a` is `/descendant::a`, which lists far fewer nodes.
    fn origin(&mut self, from: &Expr, step: &Step, focus: &Focus) -> Result<(Axis, NodeSet)> {
        match &from.kind {
            ExprKind::Step { from, step: before }
                if before.is_double_slash() && step.axis == Axis::Child =>
            {
                Ok((Axis::Descendant, self.nodes(from, focus)?))
            }
            _ => Ok((step.axis, self.nodes(from, focus)?)),
        }
    }

    fn listed(
        &mut self,
        origin: &[NodeRef],
        axis: Axis,
        test: &NodeTest,
        predicates: &[Expr],
    ) -> Result<NodeSet> {
        let mut nodes = Nodes::new();
        self.search(origin, axis, test, predicates, |node| {
            nodes.push(node);
            false
        })?;
        Ok(NodeSet::sorted(nodes))
    }

    /// The nodes of a step that pass its `plain` predicates, if one of those is a look-up.
    fn looked_up(
        &mut self,
        from: &Expr,
        step: &Step,
        plain: &[Expr],
        focus: &Focus,
    ) -> Result<Option<Nodes>> {
        if plain.is_empty() || from.kind == ExprKind::Context && !self.facts(&plain[0]).varies {
            return Ok(None);
        }
        let Some(look_up) = plain
            .iter()
            .find_map(|predicate| self.look_up_in(predicate))
        else {
            return Ok(None);
        };
        let (axis, origin) = self.origin(from, step, focus)?;
        let origin = origin.shared();
        let all = |evaluator: &mut Self| {
            evaluator
                .listed(&origin, axis, &step.test, &[])
                .map(Into::into)
        };
        let mut nodes = Nodes::new();
        match self.candidates(&look_up, &origin.clone().into(), all)? {
            Some(candidates) => {
                for node in candidates.iter().filter_map(Item::as_node) {
                    nodes.extend(self.all_hold(plain, node)?.then_some(node));
                }
            }
            None => nodes.extend_from_slice(&self.listed(&origin, axis, &step.test, plain)?),
        }
        Ok(Some(nodes))
    }

    pub(super) fn step(&mut self, from: &Expr, step: &Step, focus: &Focus) -> Result<NodeSet> {
        let (plain, positional) = self.split_predicates(step);
        let mut gathered = Gathered::default();
        if (positional.is_empty() || step.axis == Axis::Child)
            && let Some(mut nodes) = self.looked_up(from, step, plain, focus)?
        {
            let parent = |evaluator: &Self, node: &NodeRef| {
                (node.tree, evaluator.tree(*node).parent(node.node))
            };
            nodes.sort_by_key(|node| parent(self, node));
            let families: Vec<_> = nodes
                .chunk_by(|first, second| parent(self, first) == parent(self, second))
                .collect();
            for siblings in families {
                gathered.add(&self.kept(siblings.into(), positional)?);
            }
        } else if positional.is_empty() {
            let (axis, origin) = self.origin(from, step, focus)?;
            return self.listed(&origin, axis, &step.test, plain);
        } else {
            let enough = last_position(&positional[0]);
            for &context in self.nodes(from, focus)?.iter() {
                let mut nodes = Nodes::new();
                self.search(&[context], step.axis, &step.test, plain, |node| {
                    nodes.push(node);
                    nodes.len() >= enough
                })?;
                gathered.add(&self.kept(nodes, positional)?);
            }
        }
        Ok(NodeSet::sorted(gathered.nodes))
    }

    /// Whether a step selects anything.
    pub(super) fn reaches(&mut self, from: &Expr, step: &Step, focus: &Focus) -> Result<bool> {
        let (plain, positional) = self.split_predicates(step);
        if !positional.is_empty()
            || plain.iter().any(|predicate| {
                self.facts(predicate).varies && self.look_up_in(predicate).is_some()
            })
        {
            return Ok(!self.step(from, step, focus)?.is_empty());
        }
        let (axis, origin) = self.origin(from, step, focus)?;
        self.search(&origin, axis, &step.test, plain, |_| true)
    }

    /// The nodes, in the order of their axis, that pass each predicate in turn.
    fn kept(&mut self, mut nodes: Nodes, predicates: &[Expr]) -> Result<Nodes> {
        for predicate in predicates {
            let all = std::mem::take(&mut nodes);
            for (index, &node) in all.iter().enumerate().take(last_position(predicate)) {
                nodes.extend(
                    self.holds(predicate, &Focus::at(node, index, all.len()))?
                        .then_some(node),
                );
            }
        }
        Ok(nodes)
    }

    pub(super) fn filter(&mut self, items: &Sequence, predicate: &Expr) -> Result<Sequence> {
        let Some(first) = items.get(0) else {
            return Ok(Sequence::empty());
        };
        if let Some(chosen) = self.chosen(items, predicate, &Focus::at(first, 0, items.len()))? {
            return Ok(chosen);
        }
        let candidates = match self.look_up_in(predicate) {
            Some(look_up) => self
                .candidates(&look_up, items, |_| Ok(items.clone()))?
                .map(Sequence::of),
            None => None,
        };
        let (all, mut kept) = (candidates.as_ref().unwrap_or(items), Vec::new());
        for (index, item) in all.iter().enumerate().take(last_position(predicate)) {
            let focus = Focus::at(item, index, all.len());
            if self.holds(predicate, &focus)? {
                kept.extend(focus.item);
            }
        }
        Ok(Sequence::of(kept))
    }

    /// The result of a filter whose predicate is the same for every item, such as `[$i]` or `[last()]`.
    fn chosen(
        &mut self,
        items: &Sequence,
        predicate: &Expr,
        focus: &Focus,
    ) -> Result<Option<Sequence>> {
        let wanted = match predicate.as_form() {
            Some((Form::Predicate, [inner])) => Some(inner),
            _ => predicate.wanted_position(),
        };
        let Some(wanted) = wanted.filter(|wanted| {
            wanted.kind == ExprKind::Last || self.facts(wanted).dependence == Dependence::Nothing
        }) else {
            return Ok(None);
        };
        let value = self.value(wanted, focus)?;
        Ok(Some(
            match value.single().and_then(|item| item.as_atomic()?.to_f64()) {
                Some(position) if position.fract() == 0.0 && position >= 1.0 => {
                    Sequence::optional(items.get(position as usize - 1))
                }
                None if value.effective_boolean()? => items.clone(),
                _ => Sequence::empty(),
            },
        ))
    }

    pub(super) fn chain(&mut self, from: &Expr, to: &Expr, focus: &Focus) -> Result<NodeSet> {
        let (from, mut gathered) = (self.nodes(from, focus)?, Gathered::default());
        let is_the_same_in_a_tree =
            self.facts(to).dependence <= Dependence::Document && to.is_core();
        for (index, &node) in from.iter().enumerate() {
            if !(is_the_same_in_a_tree && index > 0 && from[index - 1].tree == node.tree) {
                gathered.add(&self.repeating(|evaluator| {
                    evaluator.nodes(to, &Focus::at(node, index, from.len()))
                })?);
            }
        }
        Ok(NodeSet::sorted(gathered.nodes))
    }

    pub(super) fn union(&mut self, members: &[Expr], focus: &Focus) -> Result<NodeSet> {
        let mut gathered = Gathered::default();
        for member in members {
            gathered.add(&self.operand_of_set(member, focus)?);
        }
        Ok(NodeSet::sorted(gathered.nodes))
    }

    /// Where an operator on sets finds no nodes, the standard has another code than for a path.
    pub(super) fn operand_of_set(&mut self, expr: &Expr, focus: &Focus) -> Result<NodeSet> {
        self.nodes(expr, focus)
            .map_err(|failure| match failure.code() {
                "XPTY0019" if failure.span() == Some(expr.span) => {
                    Failure::new("XPTY0004", failure.message()).or_at(expr.span)
                }
                _ => failure,
            })
    }

    fn all_hold(&mut self, predicates: &[Expr], node: NodeRef) -> Result<bool> {
        for predicate in predicates {
            if !self.holds(predicate, &Focus::on(node))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A predicate deep inside others remembers its verdicts: each level would multiply the time.
    fn holds(&mut self, predicate: &Expr, focus: &Focus) -> Result<bool> {
        let key = match &focus.item {
            Some(Item::Node(node)) if self.predicates >= 2 && !self.facts(predicate).varies => {
                Some(match self.facts(predicate).dependence {
                    Dependence::Position => {
                        (Identity::from(predicate), *node, focus.position, focus.size)
                    }
                    _ => (Identity::from(predicate), *node, 0, 0),
                })
            }
            _ => None,
        };
        if let Some(&known) = key.and_then(|key| self.caches.verdicts.get(&key)) {
            return Ok(known);
        }
        self.predicates += 1;
        let holds =
            crate::with_stack(|| self.repeating(|evaluator| evaluator.boolean(predicate, focus)));
        self.predicates -= 1;
        if let (Some(key), Ok(holds)) = (key, &holds) {
            if self.caches.verdicts.len() > MOST_VERDICTS {
                self.caches.verdicts.clear();
            }
            self.caches.verdicts.insert(key, *holds);
        }
        holds
    }
}
