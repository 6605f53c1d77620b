//! Runs queries over an input, a document at a time, and reports as the streaming engine does.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::Read;
use std::sync::Arc;

use crate::record::{Failure, Field, Needs, NodeRecord, Sink};
use xq_xml::Reader;
use xq_xpath::pattern::{ExprKind, NamespaceTest, NodeKind, NodeTest, Pattern};
use xq_xpath::tree::{Builder, Evaluator, Focus, Judge, Node, Paths, Tree, Value};

/// One `Reader::pump`. Documents may have ended even if it fails.
pub fn build(
    reader: &mut Reader,
    input: &mut dyn Read,
    builder: &mut Builder,
) -> Result<bool, Failure> {
    let more = reader.pump(input, builder);
    if builder.is_full() {
        return Err(Failure::TooLarge);
    }
    more.map_err(Failure::Xml)
}

pub struct Engine {
    pub judge: Option<Box<dyn Judge>>,
    patterns: Arc<[Pattern]>,
    /// Every test in the patterns, each once.
    tests: Vec<NodeTest>,
    needs: Needs,
    builder: Builder,
    missed_namespace: Option<String>,
}

impl Engine {
    pub fn new(patterns: Arc<[Pattern]>, needs: Needs) -> Self {
        let mut tests = Vec::new();
        for pattern in patterns.iter() {
            for expr in pattern
                .fields
                .iter()
                .map(|(_, field)| field)
                .chain([&pattern.expr])
            {
                expr.visit(&mut |part| {
                    if let ExprKind::Step { step, .. } = &part.kind {
                        tests.push(step.test.clone());
                    }
                });
            }
        }
        tests.sort();
        tests.dedup();
        Self {
            judge: None,
            patterns,
            tests,
            needs,
            builder: Builder::new(needs.location),
            missed_namespace: None,
        }
    }

    /// Forgets the last input, also one that failed.
    pub fn reset(&mut self) {
        self.builder = Builder::new(self.needs.location);
    }

    /// One `Reader::pump`. The results of every document that has ended are in the sink by then.
    pub fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure> {
        let more = build(reader, input, &mut self.builder);
        for tree in self.builder.take_finished() {
            self.check_names(&tree)?;
            let judged = (0..self.patterns.len())
                .filter_map(|query| Some(self.judge.as_mut()?.answer(&tree, query)));
            let judged = judged
                .collect::<Result<_, _>>()
                .map_err(Failure::Undecided)?;
            self.report(&tree, judged, sink);
        }
        more
    }

    /// A default namespace in which the document has elements that the queries name in none.
    pub fn missed_namespace(&self) -> Option<&str> {
        self.missed_namespace.as_deref()
    }

    fn check_names(&mut self, tree: &Tree) -> Result<(), Failure> {
        for test in &self.tests {
            match (&test.namespace, &test.local) {
                (NamespaceTest::Prefix(prefix), _) if tree.document_binding(prefix).is_none() => {
                    return Err(Failure::UnboundPrefix(prefix.to_string()));
                }
                (NamespaceTest::Uri(uri), Some(local))
                    if uri.is_empty()
                        && test.kind == Some(NodeKind::Element)
                        && self.missed_namespace.is_none() =>
                {
                    let missed = tree
                        .names()
                        .find(|name| *name.written == **local && !name.uri.is_empty());
                    self.missed_namespace = missed.map(|name| name.uri.to_string());
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Evaluates the queries that are not `judged`.
    fn report(&self, tree: &Tree, judged: Vec<Value<'static>>, sink: &mut dyn Sink) {
        let mut judged = judged.into_iter();
        let mut evaluator = Evaluator::new(tree);
        let (mut answers, mut scalars) = (Vec::new(), Vec::new());
        for (query, pattern) in self.patterns.iter().enumerate() {
            match judged
                .next()
                .unwrap_or_else(|| evaluator.value(&pattern.expr, Focus::on(Node::ROOT)))
            {
                Value::Nodes(nodes) => answers.push((query, nodes)),
                Value::Scalar(scalar) => scalars.push((query, scalar)),
            }
        }
        // Fields are evaluated at many nodes, as predicates are.
        evaluator.nesting = 1;
        let mut reporter = Reporter {
            engine: self,
            evaluator,
            paths: None,
            path: String::new(),
            xml: String::new(),
        };
        if self.needs.each {
            for node in tree
                .nodes()
                .filter(|&node| tree.kind(node) == NodeKind::Element)
            {
                for (query, nodes) in &answers {
                    reporter.node(*query, node, nodes.binary_search(&node).is_ok(), sink);
                }
            }
        } else if self.needs.only_counts() {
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
                reporter.node(answers[answer].0, node, true, sink);
                fronts.extend(next(answer, index + 1));
            }
        }
        for (query, scalar) in &scalars {
            sink.scalar(*query, scalar);
        }
    }
}

struct Reporter<'a> {
    engine: &'a Engine,
    evaluator: Evaluator<'a>,
    paths: Option<Paths<'a>>,
    path: String,
    xml: String,
}

impl Reporter<'_> {
    fn node(&mut self, query: usize, node: Node, selected: bool, sink: &mut dyn Sink) {
        let (tree, needs) = (self.evaluator.tree, self.engine.needs);
        self.path.clear();
        self.xml.clear();
        if needs.path {
            self.paths
                .get_or_insert_with(|| Paths::new(tree))
                .write(node, &mut self.path);
        }
        if needs.xml {
            tree.write_xml(node, &mut self.xml);
        }
        let fields = if needs.fields && selected {
            &self.engine.patterns[query].fields[..]
        } else {
            &[]
        };
        let fields: Vec<_> = fields
            .iter()
            .map(
                |(_, field)| match self.evaluator.value(field, Focus::on(node)) {
                    Value::Nodes(nodes) => Field::Nodes(
                        nodes
                            .iter()
                            .map(|&node| tree.string_value(node).into())
                            .collect(),
                    ),
                    Value::Scalar(scalar) => Field::Scalar(scalar.into_owned()),
                },
            )
            .collect();
        sink.node(&NodeRecord {
            query,
            selected,
            kind: tree.kind(node),
            location: tree.location(node),
            path: &self.path,
            value: if needs.value {
                tree.string_value(node)
            } else {
                ""
            },
            xml: &self.xml,
            fields: &fields,
        });
    }
}
