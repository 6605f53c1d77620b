//! The run on a segment of siblings, ahead of the main run and on another thread.
//!
//! The state of the table follows from the open elements' tags alone. Their registers do not, and are
//! marked as foreign. A segment may give items to those that gather from it, since a fold can be done in
//! parts. If it touches any other, its results are dropped, and the main run reads it.

use std::sync::Arc;

use super::handler::Pump;
use super::machine::Contribution;
use super::{IN_ROOT, Run};
use crate::dfa::{Inheritance, Label, TextUse};
use crate::record::{Batch, Renderer, Room, Sink};
use crate::{Engine, Plan, Stats};
use xq_xml::{Location, Segment, Tag};

pub(super) struct SpeculativeWorker {
    run: Run,
    /// For each open node, what it and those around it need of their string values.
    text_uses: Vec<TextUse>,
    /// For the next batch.
    room: Room,
    renderer: Option<Arc<dyn Renderer>>,
}

pub(super) struct PartialResult {
    /// What was assumed.
    state: Inheritance,
    text_use: TextUse,
    /// What the open nodes' string values gain.
    text: String,
    contributions: Vec<Contribution>,
    /// How many nodes have run a program.
    nodes: u64,
    counts: Vec<(usize, u64)>,
    batch: Batch,
    missed_namespace: Option<String>,
    stats: Stats,
}

impl SpeculativeWorker {
    pub(super) fn new(
        plan: Arc<Plan>,
        cache_cap: usize,
        renderer: Option<Arc<dyn Renderer>>,
    ) -> Self {
        let mut worker = Self {
            run: Run::new(plan, cache_cap),
            text_uses: Vec::new(),
            room: Room::default(),
            renderer,
        };
        worker.step(Label::ROOT, None);
        worker
    }

    /// Takes an edge, without its program.
    fn step(&mut self, label: Label, tag: Option<&Tag<'_>>) {
        let run = &mut self.run;
        let labels = &mut run.machine.labels;
        let (target, program) =
            run.dfa
                .step(&run.plan.circuit, labels, &mut run.open, label, tag, "");
        let closing = program.and_then(|program| program.closing.as_ref());
        let own = closing.map_or(TextUse::None, |closing| closing.text);
        run.open.push(target);
        self.text_uses.push(own.max(self.text_use()));
    }

    fn text_use(&self) -> TextUse {
        self.text_uses.last().copied().unwrap_or_default()
    }
}

impl xq_xml::SpeculativeWorker for SpeculativeWorker {
    fn descend(&mut self, tag: &Tag<'_>) {
        let labels = &mut self.run.machine.labels;
        if self.run.open.len() == IN_ROOT {
            // The main run gives up a document that leaves one unbound.
            _ = labels.bind_prefixes(tag);
        }
        let label = labels.of_element(tag);
        self.run.note_ancestor(tag);
        self.step(label, Some(tag));
    }

    fn ascend(&mut self) {
        self.run.open.pop();
        self.text_uses.pop();
    }

    fn read(&mut self, segment: Segment<'_>) -> Option<xq_xml::PartialResult> {
        let (text_use, run) = (self.text_use(), &mut self.run);
        let (state, mut batch) = (
            run.dfa.inheritance(run.state()).clone(),
            Batch::bounded(self.room, self.renderer.clone()),
        );
        run.machine.begin_segment(&state.gathering, run.open.len());
        run.machine.labels.forget_missed();
        run.strings.clear();
        if text_use != TextUse::None {
            run.strings.begin(text_use);
        }
        let wants = run.wants(run.state(), run.machine.results.queue_wants());
        let (sink, earlier) = (&mut batch, run.machine.graph.budget.nodes());
        segment.play(wants, &mut Pump { run, sink }).then_some(())?;
        let contributions = run.machine.end_segment(&state.gathering);
        let counts = run.machine.results.end_segment(&mut batch);
        self.room = batch.room();
        let Some((contributions, counts)) = contributions.zip(counts) else {
            run.machine.clear();
            run.machine.results.abandon();
            return None;
        };
        Some(Box::new(PartialResult {
            state,
            text_use,
            text: run.strings.innermost().to_owned(),
            contributions,
            nodes: run.machine.graph.budget.nodes() - earlier,
            counts,
            batch,
            missed_namespace: run.missed_namespace().map(str::to_owned),
            stats: run.peaks(),
        }))
    }
}

impl Run {
    /// Takes results in place of their segment, if they hold here. `origin` is where their chunk begins.
    pub(super) fn adopt(
        &mut self,
        found: &PartialResult,
        origin: Location,
        sink: &mut dyn Sink,
    ) -> bool {
        let holds = self.unbound_prefix.is_none()
            && *self.dfa.inheritance(self.state()) == found.state
            && self.strings.text_use() == found.text_use
            && self.machine.results.adopt(&found.batch, origin, sink);
        if !holds {
            return false;
        }
        self.strings.push(&found.text);
        self.machine.graph.budget.earn(found.nodes);
        self.machine.receive(&found.contributions);
        for &(query, matches) in &found.counts {
            self.machine.results.count(query, matches);
        }
        self.machine.labels.note_missed(&found.missed_namespace);
        self.worker_stats = self.worker_stats.max(found.stats);
        #[cfg(test)]
        {
            self.adopted += 1;
        }
        true
    }
}
