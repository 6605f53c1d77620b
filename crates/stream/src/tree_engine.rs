//! Runs queries over an input, a document at a time, and reports as the streaming engine does.

use std::io::Read;
use std::sync::Arc;

use crate::record::{Failure, Needs, Sink};
use crate::reporter::Reporter;
use crate::{Engine, Stats};
use xq_xml::Reader;
use xq_xpath::evaluate::{Document, Evaluator, Judge};
use xq_xpath::item::{Focus, Sequence};
use xq_xpath::pattern::{Expr, ExprKind, Form, NamespaceTest, NodeKind, NodeTest, Pattern};
use xq_xpath::tree::{Builder, Node, Tree};
use xq_xpath::value::Type;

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

/// The prefixes that the queries leave to each document element.
pub fn open_prefixes(patterns: &[Pattern]) -> Vec<Arc<str>> {
    let tests = NameCheck::new(patterns).tests.into_iter();
    let prefix = |test: NodeTest| match test.namespace {
        NamespaceTest::Prefix(prefix) => Some(prefix),
        _ => None,
    };
    tests.filter_map(prefix).collect()
}

/// What the queries' names ask of a tree's.
pub(crate) struct NameCheck {
    /// Every test in the patterns, each once.
    tests: Vec<NodeTest>,
    /// A default namespace in which a tree has elements that the queries name in none.
    pub(crate) missed: Option<String>,
    /// As the reader says. A speculative worker leaves that error to the main run.
    pub(crate) allows_unbound: bool,
}

impl NameCheck {
    pub(crate) fn new(patterns: &[Pattern]) -> Self {
        let mut tests = Vec::new();
        for expr in patterns.iter().flat_map(crate::expressions) {
            expr.visit(&mut |part| {
                // A path that begins elsewhere may be in another document, with other prefixes.
                if let ExprKind::Step { step, .. } = &part.kind
                    && !matches!(part.start().as_form(), Some((Form::Call(..), _)))
                {
                    tests.push(step.test.clone());
                }
            });
        }
        tests.sort();
        tests.dedup();
        Self {
            tests,
            missed: None,
            allows_unbound: true,
        }
    }

    pub(crate) fn check(&mut self, tree: &Tree) -> Result<(), Failure> {
        for test in &self.tests {
            match (&test.namespace, &test.local) {
                (NamespaceTest::Prefix(prefix), _)
                    if !self.allows_unbound && tree.document_binding(prefix).is_none() =>
                {
                    return Err(Failure::UnboundPrefix(prefix.to_string()));
                }
                (NamespaceTest::Uri(uri), Some(local))
                    if uri.is_empty()
                        && test.kind == Some(NodeKind::Element)
                        && self.missed.is_none() =>
                {
                    let missed = tree
                        .names()
                        .find(|name| *name.written == **local && !name.uri.is_empty());
                    self.missed = missed.map(|name| name.uri.to_string());
                }
                _ => {}
            }
        }
        Ok(())
    }
}

pub struct TreeEngine {
    pub judge: Option<Box<dyn Judge>>,
    patterns: Arc<[Pattern]>,
    names: NameCheck,
    needs: Needs,
    builder: Builder,
    /// For the matches, or for the errors that only residuals raise.
    keeps_locations: bool,
    evaluator: Evaluator<'static>,
}

impl TreeEngine {
    pub fn new(patterns: Arc<[Pattern]>, needs: Needs) -> Self {
        let keeps_locations = needs.location
            || !patterns
                .iter()
                .flat_map(crate::expressions)
                .all(Expr::is_core);
        Self {
            judge: None,
            names: NameCheck::new(&patterns),
            patterns,
            needs,
            builder: Builder::new(keeps_locations),
            keeps_locations,
            evaluator: Evaluator::default(),
        }
    }

    /// Evaluates the queries without a context item.
    pub fn without_input(&mut self, sink: &mut dyn Sink) -> Result<(), Failure> {
        self.evaluator.replace_document(None);
        self.report(Vec::new(), &Focus::default(), sink)
    }

    /// Evaluates the queries that are not `judged`.
    fn report(
        &mut self,
        judged: Vec<Sequence>,
        focus: &Focus,
        sink: &mut dyn Sink,
    ) -> Result<(), Failure> {
        let (evaluator, needs) = (&mut self.evaluator, self.needs);
        let mut reporter = Reporter::new(&self.patterns, needs);
        let (mut answers, mut others, mut judged) = (Vec::new(), Vec::new(), judged.into_iter());
        evaluator.set_repeated(false);
        for (query, pattern) in self.patterns.iter().enumerate() {
            match (judged.next(), pattern.expr.result()) {
                (Some(Sequence::Nodes(nodes)), _) => answers.push((query, nodes)),
                (None, Type::Nodes) => {
                    let nodes = evaluator.nodes(&pattern.expr, focus);
                    answers.push((
                        query,
                        nodes.map_err(|failure| reporter.failure(evaluator, query, failure))?,
                    ));
                }
                (judged, _) => others.push((query, judged)),
            }
        }
        reporter.node_sets(evaluator, &answers, sink)?;
        for (query, judged) in others {
            let mut take = |evaluator: &mut Evaluator<'static>, item| {
                reporter.item(evaluator, query, &item, sink)
            };
            let reported = match judged {
                Some(value) => value.iter().try_for_each(|item| take(evaluator, item)),
                None => evaluator.for_each(&self.patterns[query].expr, focus, &mut take),
            };
            reported.map_err(|failure| reporter.failure(evaluator, query, failure))?;
        }
        Ok(())
    }
}

impl Engine for TreeEngine {
    fn reset(&mut self) {
        self.builder = Builder::new(self.keeps_locations);
    }

    /// The results of every document that has ended are in the sink by then.
    fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure> {
        self.names.allows_unbound = reader.allows_unbound_prefixes();
        let more = build(reader, input, &mut self.builder);
        for tree in self.builder.take_finished() {
            self.names.check(&tree)?;
            let judged = (0..self.patterns.len())
                .filter_map(|query| Some(self.judge.as_mut()?.answer(&tree, query)));
            let judged = judged
                .collect::<Result<_, _>>()
                .map_err(Failure::Undecided)?;
            self.evaluator
                .replace_document(Some(Document::Shared(tree.into())));
            let reported = self.report(judged, &Focus::on(Node::ROOT), sink);
            self.evaluator.replace_document(None);
            reported?;
        }
        more
    }

    fn missed_namespace(&self) -> Option<&str> {
        self.names.missed.as_deref()
    }

    fn stats(&self) -> Option<Stats> {
        None
    }
}
