//! The streaming engine: membership for every node, in one pass.
//!
//! `circuit` turns the query automaton into terms that fold values along axes. `dfa` decides by table
//! all that labels can decide, and leaves a short program for the rest. `run` carries the programs
//! out, letter by letter, and `graph` holds whatever has to wait for a later letter, in `sets`
//! where many nodes have given to it.
//!
//! What the automaton cannot express is for the tree evaluator: `sliced` gives it a few records at a time,
//! and `tree_engine`, the reference for both, whole documents.

mod circuit;
mod dfa;
mod direct;
mod graph;
pub mod record;
mod reporter;
mod run;
mod sets;
pub mod sliced;
#[cfg(test)]
mod tests;
pub mod tree_engine;
mod tuning;

use std::io::Read;
use std::sync::Arc;

use crate::record::{Failure, Needs, Sink};
use circuit::Circuit;
use run::Run;
use tuning::Tuning;
use xq_source::Fault;
use xq_xml::Reader;
use xq_xpath::automaton::Automaton;
use xq_xpath::pattern::{Expr, ExprKind, NamespaceTest, Pattern};

/// Why an expression cannot stream, if it cannot.
pub fn refusal(expr: &Expr) -> Option<Fault> {
    let mut automaton = Automaton::new();
    automaton.value(expr);
    let (free, span) = automaton.first_free()?;
    Some(Fault::new(
        format!("{} does not stream", free.construct),
        *span,
    ))
}

fn expressions(pattern: &Pattern) -> impl Iterator<Item = &Expr> {
    [&pattern.expr]
        .into_iter()
        .chain(pattern.fields.iter().map(|(_, field)| field))
}

/// Queries as one automaton. `Send + Sync`.
#[derive(Debug)]
pub struct Plan {
    circuit: Circuit,
    needs: Needs,
    queries: usize,
    /// The prefixes that each document's element must bind.
    prefixes: Vec<Arc<str>>,
}

impl Plan {
    /// `None` if a part of a pattern has a `refusal`.
    pub fn new(patterns: &[Pattern], needs: Needs) -> Option<Self> {
        Self::tuned(patterns, needs, Tuning::DEFAULT)
    }

    pub fn engine(self: Arc<Self>) -> impl Engine {
        Run::new(self, dfa::CACHE_CAP)
    }

    fn tuned(patterns: &[Pattern], needs: Needs, tuning: Tuning) -> Option<Self> {
        let mut prefixes = Vec::new();
        for expr in patterns.iter().flat_map(expressions) {
            expr.visit(&mut |part| {
                if let ExprKind::Step { step, .. } = &part.kind
                    && let NamespaceTest::Prefix(prefix) = &step.test.namespace
                    && !prefixes.contains(prefix)
                {
                    prefixes.push(prefix.clone());
                }
            });
        }
        Some(Self {
            circuit: Circuit::new(patterns, needs, tuning)?,
            needs,
            queries: patterns.len(),
            prefixes,
        })
    }
}

/// One thread's run of some queries; not `Send`. It keeps its caches from one input to the next.
pub trait Engine {
    /// Forgets the last input, also one that failed.
    fn reset(&mut self);

    /// One `Reader::pump`. All that is decided by then is in the sink, also after an error.
    fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure>;

    /// `None` if it holds a tree of the document.
    fn stats(&self) -> Option<Stats>;

    /// A default namespace in which the document has elements that the queries name in none.
    fn missed_namespace(&self) -> Option<&str>;
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub states: usize,
    pub peak_candidates: u64,
    pub peak_values: u64,
}

impl Stats {
    /// The larger of each figure.
    pub fn max(self, other: Self) -> Self {
        Self {
            states: self.states.max(other.states),
            peak_candidates: self.peak_candidates.max(other.peak_candidates),
            peak_values: self.peak_values.max(other.peak_values),
        }
    }
}
