//! The streaming engine: membership for every node, in one pass.

use crate::pattern::Pattern;
use crate::record::{Needs, Sink};
use crate::source::Fault;
use crate::xml::{Error, Reader};

/// Why a query cannot stream, if it cannot.
pub(crate) fn refusal(pattern: &Pattern) -> Option<Fault> {
    todo!()
}

/// Queries as one automaton. `Send + Sync`.
pub(crate) struct Plan;

impl Plan {
    /// No pattern may have a `refusal`.
    pub(crate) fn new(patterns: &[Pattern], needs: Needs) -> Self {
        todo!()
    }
}

/// One thread's run of a plan; not `Send`. It keeps its cache from one input to the next.
pub(crate) struct Engine;

impl Engine {
    pub(crate) fn new(plan: std::sync::Arc<Plan>) -> Self {
        todo!()
    }
    /// Forgets the last input, also one that failed.
    pub(crate) fn reset(&mut self) {
        todo!()
    }
    /// One `Reader::pump`. All that is decided by then is in the sink, also after an error.
    pub(crate) fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn std::io::Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure> {
        todo!()
    }
    pub(crate) fn stats(&self) -> Stats {
        todo!()
    }
    /// A default namespace in which the document has elements that the queries name in none.
    pub(crate) fn missed_namespace(&self) -> Option<&str> {
        todo!()
    }
}

pub(crate) enum Failure {
    Xml(Error),
    /// The document element does not bind a prefix that the queries leave to it.
    UnboundPrefix(String),
    Spill(std::io::Error),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stats {
    pub(crate) states: usize,
    pub(crate) peak_candidates: u64,
    pub(crate) peak_values: u64,
}
