//! The reader's letters go to the projector, and to the automaton if there is one. Slices are cut off
//! after each read.

use std::io::Read;
use std::sync::Arc;

use xq_xml::{BulkHandler, Handler, Location, Place, ProjectingHandler, Reader, Tag, Text, Wants};
use xq_xpath::atomic::Clock;
use xq_xpath::tree::{Projector, Slice};

use super::SlicedPlan;
use super::evaluation::Evaluation;
use super::selector::Selector;
use crate::record::{Failure, Sink};
use crate::{Engine, Stats};

pub struct SlicedEngine {
    pub(super) plan: Arc<SlicedPlan>,
    pub(super) clock: Clock,
    pub(super) projector: Projector,
    pub(super) evaluation: Evaluation,
    selector: Option<Selector>,
    /// Raised during a read, after which nothing more is evaluated.
    pub(super) failure: Option<Failure>,
    /// How many slices have been evaluated, and how many segments that other threads have read were taken.
    #[cfg(test)]
    pub(crate) counts: (usize, usize),
}

fn projector(plan: &SlicedPlan) -> Projector {
    Projector::new(
        plan.projection.clone(),
        plan.needs.location,
        plan.needs.path,
    )
}

impl SlicedEngine {
    pub fn new(plan: Arc<SlicedPlan>) -> Self {
        Self::at(plan, Clock::now())
    }

    pub(super) fn at(plan: Arc<SlicedPlan>, clock: Clock) -> Self {
        Self {
            projector: projector(&plan),
            evaluation: Evaluation::new(plan.clone(), clock),
            selector: plan.selector.as_ref().map(Selector::new),
            failure: None,
            #[cfg(test)]
            counts: (0, 0),
            plan,
            clock,
        }
    }

    /// As `Projector::cut`, and evaluates the slice.
    pub(super) fn cut(&mut self, limit: Option<Location>, must: bool, sink: &mut dyn Sink) {
        let slice = self.projector.cut(limit, must);
        self.evaluate(slice, false, sink);
    }

    fn evaluate(&mut self, slice: Option<Slice>, is_last: bool, sink: &mut dyn Sink) {
        if let Some(slice) = slice.filter(|_| self.failure.is_none()) {
            let verdicts = self.selector.as_mut().map(Selector::verdicts);
            self.failure = self
                .evaluation
                .take(slice, verdicts.unwrap_or_default(), is_last, sink)
                .err();
            #[cfg(test)]
            {
                self.counts.0 += 1;
            }
        }
    }
}

impl Engine for SlicedEngine {
    fn reset(&mut self) {
        (self.projector, self.failure) = (projector(&self.plan), None);
        self.selector.iter_mut().for_each(Selector::reset);
    }

    /// The rows of all whole records are in the sink by then, also after an error.
    fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure> {
        self.evaluation.names.allows_unbound = reader.allows_unbound_prefixes();
        let read = reader.pump_fast(input, &mut Pump { engine: self, sink });
        if self.projector.is_full() {
            return Err(Failure::TooLarge);
        }
        let undecided = self
            .selector
            .as_mut()
            .map(|selector| selector.end_read(read.is_err()));
        self.cut(undecided.transpose()?.flatten(), read.is_err(), sink);
        self.failure.take().map_or(read.map_err(Failure::Xml), Err)
    }

    /// With the states of the projection.
    fn stats(&self) -> Option<Stats> {
        let mut stats = self
            .selector
            .as_ref()
            .map(|selector| selector.run.peaks())
            .unwrap_or_default();
        stats.states += self.projector.states();
        self.plan.streams.then_some(stats)
    }

    fn missed_namespace(&self) -> Option<&str> {
        self.evaluation.names.missed.as_deref()
    }
}

pub(super) struct Pump<'a> {
    pub(super) engine: &'a mut SlicedEngine,
    pub(super) sink: &'a mut dyn Sink,
}

impl Pump<'_> {
    #[inline]
    fn automaton(&mut self, letters: Wants) -> Option<impl Handler> {
        self.engine.selector.as_mut()?.wanting(letters)
    }
}

impl ProjectingHandler for Pump<'_> {}

impl BulkHandler for Pump<'_> {
    #[inline]
    fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if let Some(selector) = &mut self.engine.selector {
            selector.open(tag);
            if let Some(mut automaton) = selector
                .wanting(Wants::TEXT)
                .filter(|_| !text.value().is_empty())
            {
                automaton.text(text);
            }
            selector.close();
        }
        self.engine.projector.leaf(tag, text);
    }
}

impl Handler for Pump<'_> {
    fn start_document(&mut self) -> Wants {
        self.engine.evaluation.begin(false);
        self.engine
            .selector
            .iter_mut()
            .for_each(Selector::start_document);
        self.engine.projector.start_document()
    }

    fn end_document(&mut self) {
        self.engine
            .selector
            .iter_mut()
            .for_each(Selector::end_document);
        self.engine.projector.end_document();
        let slice = self.engine.projector.take_last();
        self.engine.evaluate(slice, true, self.sink);
    }

    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let theirs = self
            .engine
            .selector
            .as_mut()
            .map(|selector| selector.open(tag));
        self.engine.projector.open(tag) | theirs.unwrap_or_default()
    }

    #[inline]
    fn close(&mut self) {
        self.engine.selector.iter_mut().for_each(Selector::close);
        self.engine.projector.close();
    }

    #[inline]
    fn text(&mut self, piece: &Text<'_>) {
        if let Some(mut automaton) = self.automaton(Wants::TEXT) {
            automaton.text(piece);
        }
        self.engine.projector.text(piece);
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        if let Some(mut automaton) = self.automaton(Wants::ASIDES) {
            automaton.comment(text, place);
        }
        self.engine.projector.comment(text, place);
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        if let Some(mut automaton) = self.automaton(Wants::ASIDES) {
            automaton.instruction(target, data, place);
        }
        self.engine.projector.instruction(target, data, place);
    }
}
