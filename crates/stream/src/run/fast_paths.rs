//! The reader's fast paths, as the run takes them. Each has the effect of the letters that it replaces.

use std::any::Any;
use std::sync::Arc;

use super::Run;
use super::handler::Pump;
use super::speculation::{PartialResult, SpeculativeWorker};
use crate::dfa::{LeafTally, Purpose, Shortcuts};
use xq_xml::{
    BulkHandler, HandlerState, Location, Outcome, ParallelHandler, Passable, ProjectingHandler,
    Projection, Siblings, Subtree, Tag, Text, WorkerFactory,
};

impl ProjectingHandler for Pump<'_> {
    #[inline(always)]
    fn projection(&self) -> impl Projection {
        let (dfa, labels) = (&self.run.dfa, &self.run.machine.labels);
        Shortcuts { dfa, labels }
    }

    #[inline(always)]
    fn handler_state(&self) -> HandlerState {
        self.run.state().handler_state()
    }

    #[inline(always)]
    fn visit(&mut self, edge: u32, tag: &Tag<'_>, text: &str) -> bool {
        self.is_plain() && self.run.visit_leaf(edge, tag, text)
    }

    #[inline(always)]
    fn specialised(&mut self, edge: u32, content: impl Passable) -> Outcome {
        self.run
            .specialised(edge, |shortcuts| content.passes(shortcuts))
    }

    #[inline]
    fn count(&mut self, tally: u32, leaves: u64) {
        self.run
            .machine
            .count(self.run.dfa.tallies[tally as usize], leaves);
    }

    #[inline(always)]
    fn evaluate(&mut self, subtree: Subtree<'_>) -> bool {
        self.run.takes_subtrees() && self.run.evaluate_subtree(subtree, self.sink).is_some()
    }

    /// An element that only looks up a literal needs no register, if only leaves in it ask for that.
    #[inline(never)]
    fn pass_over(&mut self, siblings: &mut Siblings<'_, '_>) {
        let state = self.run.state();
        let Run { dfa, machine, .. } = &mut *self.run;
        while let Some(tag) = siblings.peek()
            && let labels = &machine.labels
            && let Some((inside, lookup, literal)) = dfa.lookup(labels, state, tag)
            && let Some(counted) =
                siblings.pass(Shortcuts { dfa, labels }, inside.inner_handler_state())
        {
            if let Purpose::Tally(output) = lookup.purpose {
                machine.results.tally_literal(output, literal, 1);
            }
            if counted.leaves == 0 {
                continue;
            }
            match (dfa.tallies[counted.number as usize], lookup.purpose) {
                (LeafTally::Inherited(output, register), Purpose::Bind(bound))
                    if register == bound =>
                {
                    machine
                        .results
                        .tally_literal(output, literal, counted.leaves.into())
                }
                (tally, _) => machine.count(tally, counted.leaves.into()),
            }
        }
    }
}

impl BulkHandler for Pump<'_> {
    fn bulk_copy(&mut self, text: &str, xml: &str) {
        self.run.strings.push(text);
        if let Some(queue) = &mut self.run.machine.results.queue {
            queue.bulk_copy(text, xml);
        }
    }

    #[inline(always)]
    fn takes_subtrees(&self) -> bool {
        self.run.takes_subtrees()
    }

    #[inline(never)]
    fn subtree(&mut self, subtree: Subtree<'_>) -> bool {
        self.run.take_subtree(subtree, self.sink).is_some()
    }

    #[inline(always)]
    fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if !self.is_plain() {
            self.leaf_slowly(tag, text);
        } else if self.run.read_leaf(tag, text.value()) {
            self.run.strings.push(text.value());
        } else {
            self.leaf_with_content(tag, text);
        }
    }
}

impl ParallelHandler for Pump<'_> {
    fn worker_factory(&self) -> Option<WorkerFactory> {
        let (plan, cache_cap) = (self.run.plan.clone(), self.run.dfa.cap());
        let renderer = self.sink.renderer();
        Some(Arc::new(move || {
            Box::new(SpeculativeWorker::new(
                plan.clone(),
                cache_cap,
                renderer.clone(),
            ))
        }))
    }

    fn adopt(&mut self, result: &dyn Any, origin: Location) -> bool {
        self.end_text();
        self.release();
        let result = result.downcast_ref::<PartialResult>();
        let is_adopted = result.is_some_and(|result| self.run.adopt(result, origin, self.sink));
        self.release();
        is_adopted
    }
}
