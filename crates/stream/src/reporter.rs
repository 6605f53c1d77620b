//! Hands what the tree evaluator computes to a sink: nodes with their fields, and other items.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use crate::record::{Dynamic, Failure, Field, Needs, NodeRecord, Sink};
use xq_xpath::atomic::{self, Result};
use xq_xpath::evaluate::Evaluator;
use xq_xpath::item::{Detached, Focus, Item, NodeRef, NodeSet, Runtime};
use xq_xpath::pattern::{Expr, NodeKind, Pattern};
use xq_xpath::tree::{Node, Paths};
use xq_xpath::value::Type;

/// Serves one document of an evaluator.
pub(crate) struct Reporter<'a> {
    patterns: &'a [Pattern],
    needs: Needs,
    /// By query and field, whether it can hold several items.
    lists: Vec<Vec<bool>>,
    /// By tree.
    paths: HashMap<u32, Paths>,
    path: String,
    xml: String,
    /// The field that is being evaluated.
    field: Option<usize>,
    /// In a slice, the elements before this one have been reported.
    pub(crate) first_new: Node,
}

impl<'a> Reporter<'a> {
    pub(crate) fn new(patterns: &'a [Pattern], needs: Needs) -> Self {
        Self {
            patterns,
            needs,
            lists: patterns
                .iter()
                .map(|pattern| {
                    pattern
                        .fields
                        .iter()
                        .map(|(_, field)| field.static_type().occurrence.allows(2))
                        .collect()
                })
                .collect(),
            paths: HashMap::new(),
            path: String::new(),
            xml: String::new(),
            field: None,
            first_new: Node::ROOT,
        }
    }

    /// An error of a query, or of the field that was being evaluated.
    pub(crate) fn failure(
        &self,
        evaluator: &mut Evaluator<'_>,
        query: usize,
        failure: atomic::Failure,
    ) -> Failure {
        let node = evaluator.take_failed_node();
        let location = node
            .map(|node| evaluator.tree(node).location(node.node))
            .filter(|location| location.line > 0);
        let file = node.and_then(|node| evaluator.path(node)).map(Into::into);
        Failure::Dynamic(
            Dynamic {
                query,
                field: self.field,
                failure,
                location,
                file,
            }
            .into(),
        )
    }

    /// The answers of several queries, by document order and then by query.
    pub(crate) fn node_sets(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        answers: &[(usize, NodeSet)],
        sink: &mut dyn Sink,
    ) -> std::result::Result<(), Failure> {
        let (needs, first_new) = (self.needs, self.first_new);
        let mut report = |evaluator: &mut Evaluator<'_>, query, node, selected| {
            self.node(evaluator, query, node, selected, sink)
                .map_err(|failure| self.failure(evaluator, query, failure))
        };
        if needs.each {
            let tree = evaluator.document_of(Node::ROOT.into()).clone();
            for node in tree
                .nodes()
                .filter(|&node| node >= first_new && tree.kind(node) == NodeKind::Element)
                .map(NodeRef::from)
            {
                for (query, nodes) in answers {
                    report(evaluator, *query, node, nodes.binary_search(&node).is_ok())?;
                }
            }
        } else if needs.only_counts() {
            for (query, nodes) in answers.iter().filter(|(_, nodes)| !nodes.is_empty()) {
                sink.count(*query, nodes.len() as u64);
            }
        } else {
            let next = |answer: usize, index: usize| {
                Some(Reverse((*answers[answer].1.get(index)?, answer, index)))
            };
            let mut fronts: BinaryHeap<_> = (0..answers.len())
                .filter_map(|answer| next(answer, 0))
                .collect();
            while let Some(Reverse((node, answer, index))) = fronts.pop() {
                report(evaluator, answers[answer].0, node, true)?;
                fronts.extend(next(answer, index + 1));
            }
        }
        Ok(())
    }

    pub(crate) fn item(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        query: usize,
        item: &Item,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        match item {
            Item::Node(_) if self.needs.only_counts() => sink.count(query, 1),
            Item::Node(node) => self.node(evaluator, query, *node, true, sink)?,
            _ => sink.item(query, &item.detached(evaluator)),
        }
        Ok(())
    }

    fn node(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        query: usize,
        node: NodeRef,
        selected: bool,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (needs, mut fields) = (self.needs, Vec::new());
        evaluator.set_repeated(true);
        for (index, (_, expr)) in self.patterns[query]
            .fields
            .iter()
            .enumerate()
            .filter(|_| needs.fields && selected)
        {
            self.field = Some(index);
            fields.push(field(
                evaluator,
                expr,
                self.lists[query][index],
                &Focus::on(node),
            )?);
        }
        self.field = None;
        let tree = evaluator.tree(node);
        self.path.clear();
        self.xml.clear();
        if needs.path {
            self.paths
                .entry(node.tree)
                .or_insert_with(|| Paths::new(tree))
                .write(tree, node.node, &mut self.path);
        }
        if needs.xml {
            tree.write_xml(node.node, &mut self.xml);
        }
        sink.node(&NodeRecord {
            query,
            selected,
            kind: tree.kind(node.node),
            location: if needs.location {
                tree.location(node.node)
            } else {
                Default::default()
            },
            path: &self.path,
            value: if needs.value {
                tree.string_value(node.node)
            } else {
                ""
            },
            xml: &self.xml,
            fields: &fields,
        });
        Ok(())
    }
}

/// The variant depends on the expression alone, so that a column has one shape.
fn field(
    evaluator: &mut Evaluator<'_>,
    expr: &Expr,
    is_list: bool,
    focus: &Focus,
) -> Result<Field> {
    if expr.result() == Type::Nodes {
        let nodes = evaluator.nodes(expr, focus)?;
        return Ok(Field::Nodes(
            nodes
                .iter()
                .map(|&node| evaluator.string_value(node).into())
                .collect(),
        ));
    }
    let mut items = evaluator.value(expr, focus)?.detached(evaluator);
    Ok(match &items[..] {
        [Detached::Atomic(only)]
            if expr.result() != Type::Unknown
                && let Some(scalar) = only.as_scalar() =>
        {
            Field::Scalar(scalar.into_owned())
        }
        _ if is_list => Field::Items(items),
        _ => Field::Item(items.pop()),
    })
}
