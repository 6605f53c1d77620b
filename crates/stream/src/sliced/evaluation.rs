//! The evaluator's work on one slice after another.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use xq_xpath::atomic::{self, Atomic, Clock};
use xq_xpath::evaluate::{Document, Evaluator};
use xq_xpath::item::{Focus, NodeSet, Runtime, Sequence};
use xq_xpath::pattern::Expr;
use xq_xpath::tree::{Node, Slice};
use xq_xpath::value::Type;

use super::SlicedPlan;
use super::fold::Accumulator;
use super::reach::SOURCE;
use super::split::{Answer, StreamFold};
use crate::record::{Batch, Failure, Sink};
use crate::reporter::Reporter;
use crate::tree_engine::NameCheck;

/// What has come of one query's slices so far.
pub(super) struct Progress {
    /// A fold's failure counts only if the query asks for its value.
    pub(super) folds: Vec<Result<Accumulator, Failure>>,
    /// Items that come after the nodes of the other queries.
    pub(super) held: Batch,
}

pub(super) struct Evaluation {
    plan: Arc<SlicedPlan>,
    evaluator: Evaluator<'static>,
    pub(super) names: NameCheck,
    /// By query.
    pub(super) progress: Vec<Progress>,
    /// Of the current slice.
    first_new: Node,
    selected: Vec<NodeSet>,
}

impl Evaluation {
    pub(super) fn new(plan: Arc<SlicedPlan>, clock: Clock) -> Self {
        let mut evaluator = Evaluator::default();
        evaluator.set_clock(clock);
        Self {
            names: NameCheck::new(&plan.patterns),
            plan,
            evaluator,
            progress: Vec::new(),
            first_new: Node::ROOT,
            selected: Vec::new(),
        }
    }

    /// Begins a document, or a part of one whose folds another will go on with.
    pub(super) fn begin(&mut self, is_partial: bool) {
        let zone = self.evaluator.clock().zone();
        let accumulator = |fold: &StreamFold| Ok(Accumulator::new(fold.combine, zone, is_partial));
        let splits = self.plan.splits.iter();
        self.progress = splits
            .map(|split| Progress {
                folds: split.folds.iter().map(accumulator).collect(),
                held: Batch::default(),
            })
            .collect();
    }

    /// `verdicts` are the automaton's, by selection. After a failure, the sink has the rows of
    /// the records before the one that raised it.
    pub(super) fn take(
        &mut self,
        mut slice: Slice,
        verdicts: &mut [VecDeque<bool>],
        is_last: bool,
        sink: &mut dyn Sink,
    ) -> Result<(), Failure> {
        self.names.check(&slice.tree)?;
        self.first_new = slice.first_new;
        let (plan, mut earliest) = (self.plan.clone(), None);
        loop {
            let tree = Rc::new(slice.tree);
            self.evaluator
                .replace_document(Some(Document::Shared(tree.clone())));
            if earliest.is_none() {
                self.select(&plan, verdicts);
            }
            let mut reporter = Reporter::new(&plan.patterns, plan.needs);
            reporter.first_new = slice.first_new;
            let (query, failure) = match self.answers(&plan, is_last && earliest.is_none()) {
                Ok(answers) => {
                    let reported = self.report(
                        &plan,
                        answers,
                        is_last && earliest.is_none(),
                        &mut reporter,
                        sink,
                    );
                    self.evaluator.replace_document(None);
                    return reported.and(earliest.map_or(Ok(()), Err));
                }
                Err(failed) => failed,
            };
            // A path is evaluated a step at a time, so the rows before its failure take another try.
            let node = self.evaluator.failed_node().filter(|node| node.tree == 0);
            let failure = reporter.failure(&mut self.evaluator, query, failure);
            self.evaluator.replace_document(None);
            slice.tree = Rc::into_inner(tree).expect("the evaluator has let go of it");
            if !slice.end_before(node.map(|node| node.node)) {
                return Err(failure);
            }
            let end = slice.tree.nodes().last();
            for nodes in &mut self.selected {
                *nodes = NodeSet::sorted(
                    nodes
                        .iter()
                        .copied()
                        .filter(|node| Some(node.node) <= end)
                        .collect(),
                );
            }
            earliest = Some(failure);
        }
    }

    /// Takes the verdicts on this slice's candidates.
    fn select(&mut self, plan: &SlicedPlan, verdicts: &mut [VecDeque<bool>]) {
        let selections = plan.splits.iter().flat_map(|split| &split.selections);
        let selected = selections.zip(verdicts).map(|(selection, verdicts)| {
            let candidates = self
                .source(&selection.candidates)
                .expect("a plain path raises no error");
            let selected = candidates
                .iter()
                .filter(|_| verdicts.pop_front() == Some(true));
            NodeSet::sorted(selected.copied().collect()).shared()
        });
        self.selected = selected.collect();
    }

    /// Gives the variables of a query's selections their values.
    fn enter(&mut self, plan: &SlicedPlan, query: usize) {
        let before: usize = plan.splits[..query]
            .iter()
            .map(|split| split.selections.len())
            .sum();
        self.evaluator.unbind(0);
        self.evaluator.set_repeated(true);
        for (selection, nodes) in plan.splits[query]
            .selections
            .iter()
            .zip(&self.selected[before..])
        {
            self.evaluator
                .bind(selection.variable, nodes.clone().into());
        }
    }

    /// The nodes of a source that are new in this slice.
    fn source(&mut self, source: &Expr) -> atomic::Result<NodeSet> {
        let nodes = self.evaluator.nodes(source, &Focus::on(Node::ROOT))?;
        Ok(
            match nodes.partition_point(|node| node.tree == 0 && node.node < self.first_new) {
                0 => nodes,
                old => NodeSet::Shared(nodes[old..].into()),
            },
        )
    }

    /// By query: for one that gives nodes, those; for another that streams, its source's.
    fn answers(
        &mut self,
        plan: &SlicedPlan,
        is_last: bool,
    ) -> Result<Vec<Option<NodeSet>>, (usize, atomic::Failure)> {
        let root = Focus::on(Node::ROOT);
        let mut answer = |query: usize| {
            self.enter(plan, query);
            match (
                &plan.splits[query].answer,
                plan.patterns[query].expr.result(),
            ) {
                (Answer::Streamed(stream), Type::Nodes) => {
                    let nodes = self.source(&stream.source)?;
                    self.evaluator.bind(SOURCE, nodes.into());
                    self.evaluator.nodes(&stream.each, &root).map(Some)
                }
                (Answer::Streamed(stream), _) => self.source(&stream.source).map(Some),
                (Answer::AtEnd(expr), Type::Nodes) if is_last => {
                    self.evaluator.set_repeated(false);
                    self.evaluator.nodes(expr, &root).map(Some)
                }
                _ => Ok(None),
            }
        };
        (0..plan.splits.len())
            .map(|query| answer(query).map_err(|failure| (query, failure)))
            .collect()
    }

    fn report(
        &mut self,
        plan: &SlicedPlan,
        answers: Vec<Option<NodeSet>>,
        is_last: bool,
        reporter: &mut Reporter<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Failure> {
        let gives_nodes =
            |(query, _): &(usize, _)| plan.patterns[*query].expr.result() == Type::Nodes;
        let (node_sets, others): (Vec<_>, Vec<_>) =
            answers.into_iter().enumerate().partition(gives_nodes);
        let node_sets: Vec<_> = node_sets
            .into_iter()
            .filter_map(|(query, nodes)| Some((query, nodes?)))
            .collect();
        reporter.node_sets(&mut self.evaluator, &node_sets, sink)?;
        for (query, source) in others {
            let split = &plan.splits[query];
            self.enter(plan, query);
            for (index, fold) in split.folds.iter().enumerate() {
                if let Err(failure) = self.feed(query, index, fold) {
                    self.progress[query].folds[index] =
                        Err(reporter.failure(&mut self.evaluator, query, failure));
                }
            }
            let (evaluator, progress) = (&mut self.evaluator, &mut self.progress[query]);
            let mut failed_folds = Vec::new();
            let expr = match &split.answer {
                Answer::Streamed(stream) => {
                    evaluator.bind(SOURCE, source.map(Sequence::from).unwrap_or_default());
                    &stream.each
                }
                Answer::AtEnd(_) if !is_last => continue,
                Answer::AtEnd(expr) => {
                    for (fold, state) in split.folds.iter().zip(progress.folds.drain(..)) {
                        let finish = |state: Accumulator| {
                            state.finish().map_err(|failure| {
                                reporter.failure(evaluator, query, failure.or_at(fold.span))
                            })
                        };
                        match state.and_then(finish) {
                            Ok(values) => {
                                _ = evaluator.bind(fold.variable, values.into_iter().collect())
                            }
                            Err(failure) => failed_folds.push((fold.span, failure)),
                        }
                    }
                    evaluator.set_repeated(false);
                    expr
                }
            };
            if is_last {
                std::mem::take(&mut progress.held).replay(None, sink);
            }
            let is_due = is_last || plan.patterns.len() == 1 || plan.needs.only_counts();
            let sink: &mut dyn Sink = if is_due {
                &mut *sink
            } else {
                &mut progress.held
            };
            let reported =
                evaluator.for_each(expr, &Focus::on(Node::ROOT), &mut |evaluator, item| {
                    reporter.item(evaluator, query, &item, sink)
                });
            // The variable of a fold that has failed has no value, so asking for it fails there.
            reported.map_err(|failure| {
                match failed_folds
                    .into_iter()
                    .find(|&(span, _)| Some(span) == failure.span())
                {
                    Some((_, cause)) => cause,
                    None => reporter.failure(evaluator, query, failure),
                }
            })?;
        }
        Ok(())
    }

    /// Gives a fold the values of this slice.
    fn feed(&mut self, query: usize, index: usize, fold: &StreamFold) -> atomic::Result<()> {
        if !self.progress[query].folds[index]
            .as_ref()
            .is_ok_and(|state| !state.is_settled())
        {
            return Ok(());
        }
        let nodes = self.source(&fold.stream.source)?;
        let Ok(state) = &mut self.progress[query].folds[index] else {
            return Ok(());
        };
        self.evaluator.bind(SOURCE, nodes.into());
        self.evaluator.for_each(
            &fold.stream.each,
            &Focus::on(Node::ROOT),
            &mut |evaluator, item| {
                let pushed = item.atomize(evaluator, &mut |value: Atomic| state.push(value));
                pushed.map_err(|failure| {
                    evaluator.blame(item.as_node());
                    failure.or_at(fold.span)
                })
            },
        )
    }
}
