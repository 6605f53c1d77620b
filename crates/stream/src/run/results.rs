//! Where the outputs' values go: into counts, into the queue, or aside until the document ends.

use std::sync::Arc;

use smallvec::SmallVec;

use super::letter::Letter;
use crate::Plan;
use crate::circuit::{Family, Role};
use crate::graph::Signal;
use crate::record::{Batch, Field, Needs, NodeRecord, Offer, Pending, Queue, Sink, Tally};
use xq_xml::{Location, Wants};
use xq_xpath::item::Detached;

/// The fewest new undecided tallies between two sweeps.
const SWEEP_GAP: usize = 32;

/// Up to this many undecided tallies are looked at after each read, for a caller that stops early.
const PROMPTLY_SWEPT: usize = 4096;

pub(super) struct Results {
    plan: Arc<Plan>,
    /// Absent when matches are only counted.
    pub(super) queue: Option<Queue<Signal>>,
    /// By query, the matches that the sink has not heard of.
    counts: Tally,
    undecided: Vec<Undecided>,
    next_sweep: usize,
    waiting: u64,
    peak_waiting: u64,
    scalars: Vec<(usize, Signal)>,
    /// Set while the offers of a node are held back, each with the first query that it may be for.
    held: Option<Vec<(usize, Offer<Signal>)>>,
}

/// A run of counted candidates that share one verdict.
struct Undecided {
    output: usize,
    verdict: Signal,
    candidates: u64,
}

impl Results {
    pub(super) fn new(plan: Arc<Plan>) -> Self {
        Self {
            queue: new_queue(&plan),
            counts: Tally::new(plan.queries),
            undecided: Vec::new(),
            next_sweep: SWEEP_GAP,
            waiting: 0,
            peak_waiting: 0,
            scalars: Vec::new(),
            held: None,
            plan,
        }
    }

    /// Drops all that has not reached the sink.
    pub(super) fn abandon(&mut self) {
        *self = Self {
            peak_waiting: self.peak_waiting(),
            ..Self::new(self.plan.clone())
        };
    }

    pub(super) fn peak_waiting(&self) -> u64 {
        self.peak_waiting
            .max(self.queue.as_ref().map_or(0, Queue::peak_waiting))
    }

    pub(super) fn take_error(&mut self) -> Option<std::io::Error> {
        self.queue.as_mut()?.take_error()
    }

    #[inline]
    pub(super) fn queue_wants(&self) -> Wants {
        self.queue.as_ref().map_or(Wants::NOTHING, Queue::wants)
    }

    #[inline]
    pub(super) fn count(&mut self, query: usize, matches: u64) {
        self.counts.add(query, matches);
    }

    /// Whether there is anything to report of a node with this verdict.
    #[inline]
    pub(super) fn takes(&self, output: usize, verdict: &Signal) -> bool {
        !verdict.is_nothing()
            || self.plan.needs.each
            || self.plan.circuit.outputs[output].role == Role::Scalar
    }

    pub(super) fn report(
        &mut self,
        index: usize,
        verdict: Signal,
        mut fields: Vec<Signal>,
        letter: Letter<'_>,
    ) {
        let output = &self.plan.circuit.outputs[index];
        let queue = match (output.role, &mut self.queue) {
            (Role::Scalar, _) => return self.scalars.push((output.query, verdict)),
            (Role::Offer, Some(queue)) => queue,
            _ => return self.tally(index, &verdict, 1),
        };
        let mut make = |first, query, verdict, fields| {
            let made = Offer {
                query,
                verdict,
                fields,
            };
            match &mut self.held {
                Some(held) => held.push((first, made)),
                None => offer(queue, letter, made),
            }
        };
        match &output.family {
            None => make(output.query, output.query, verdict, fields),
            Some(family) if verdict.cell().is_none() => {
                for query in members(family, verdict.literals()) {
                    make(query, query, Signal::True, fields.clone());
                }
            }
            Some(_) => {
                fields.push(verdict.clone());
                make(output.query, self.plan.queries + index, verdict, fields);
            }
        }
    }

    pub(super) fn hold_offers(&mut self) {
        self.held = Some(Vec::new());
    }

    pub(super) fn make_offers(&mut self, letter: Letter<'_>) {
        if let Some((mut held, queue)) = self.held.take().zip(self.queue.as_mut()) {
            held.sort_by_key(|&(first, _)| first);
            held.into_iter()
                .for_each(|(_, made)| offer(queue, letter, made));
        }
    }

    /// Counts candidates that share a verdict, now or once it is decided.
    #[inline]
    pub(super) fn tally(&mut self, output: usize, verdict: &Signal, candidates: u64) {
        match verdict {
            Signal::Nothing => {}
            Signal::Cell(cell) | Signal::Unless(cell) if cell.is_done() => credit(
                &self.plan,
                &mut self.counts,
                output,
                &verdict.current(),
                candidates,
            ),
            Signal::Cell(_) | Signal::Unless(_) => self.wait(output, verdict.clone(), candidates),
            _ => credit(&self.plan, &mut self.counts, output, verdict, candidates),
        }
    }

    /// Counts candidates of a family, whose verdict is one literal or none.
    #[inline(always)]
    pub(super) fn tally_literal(&mut self, output: usize, literal: Option<usize>, candidates: u64) {
        let family = self.plan.circuit.outputs[output].family.as_ref();
        if let Some((family, literal)) = family.zip(literal) {
            for &query in &family[literal] {
                self.counts.add(query, candidates);
            }
        }
    }

    fn wait(&mut self, output: usize, verdict: Signal, candidates: u64) {
        // The last few are most likely to be decided by now, or to share this verdict. The node that
        // decides its predecessor does so after it has come here itself.
        while let Some(index) = (self.undecided.len().saturating_sub(2)..self.undecided.len())
            .find(|&index| self.undecided[index].verdict.verdict().is_some())
        {
            let last = self.undecided.swap_remove(index);
            self.waiting -= last.candidates;
            credit(
                &self.plan,
                &mut self.counts,
                last.output,
                &last.verdict.current(),
                last.candidates,
            );
        }
        self.waiting += candidates;
        self.peak_waiting = self.peak_waiting.max(self.waiting);
        match self
            .undecided
            .iter_mut()
            .rev()
            .take(4)
            .find(|run| run.output == output && run.verdict.same(&verdict))
        {
            Some(run) => run.candidates += candidates,
            None => self.undecided.push(Undecided {
                output,
                verdict,
                candidates,
            }),
        }
        if self.undecided.len() >= self.next_sweep {
            self.sweep();
        }
    }

    fn sweep(&mut self) {
        for run in self
            .undecided
            .extract_if(.., |run| run.verdict.verdict().is_some())
        {
            self.waiting -= run.candidates;
            credit(
                &self.plan,
                &mut self.counts,
                run.output,
                &run.verdict.current(),
                run.candidates,
            );
        }
        self.next_sweep = 2 * self.undecided.len() + SWEEP_GAP;
    }

    #[inline]
    pub(super) fn release(&mut self, sink: &mut dyn Sink) {
        if let Some(queue) = &mut self.queue {
            queue.release(&mut Families {
                plan: &self.plan,
                sink,
            });
        }
    }

    /// Gives the sink what is decided; unless `thorough`, only what is cheap to find.
    pub(super) fn flush(&mut self, sink: &mut dyn Sink, thorough: bool) {
        self.release(sink);
        let promising =
            self.undecided.len() <= PROMPTLY_SWEPT || self.undecided[0].verdict.verdict().is_some();
        if thorough || self.plan.needs.prompt && promising {
            self.sweep();
        }
        if thorough || self.plan.needs.prompt {
            self.counts.drain(|query, count| sink.count(query, count));
        }
        // Beside other queries, its place in the output would depend on where a read ends.
        if self.plan.needs.prompt
            && self.plan.queries == 1
            && let Some((query, value)) =
                self.scalars.pop_if(|(_, value)| value.verdict().is_some())
        {
            sink.item(query, &item(&value));
        }
    }

    /// Completes a speculative worker's batch, and gives its counts. `None` if a candidate is left waiting.
    pub(super) fn end_segment(&mut self, batch: &mut Batch) -> Option<Vec<(usize, u64)>> {
        self.release(batch);
        self.sweep();
        let is_whole = self
            .queue
            .as_mut()
            .is_none_or(|queue| queue.end_segment(batch));
        (is_whole && self.undecided.is_empty()).then(|| self.counts.take())
    }

    /// As `Queue::adopt`.
    pub(super) fn adopt(&mut self, batch: &Batch, origin: Location, sink: &mut dyn Sink) -> bool {
        self.queue
            .as_mut()
            .is_none_or(|queue| queue.adopt(batch, origin, sink))
    }

    pub(super) fn end_document(&mut self, sink: &mut dyn Sink) {
        if let Some(queue) = &mut self.queue {
            queue.end_document();
        }
        self.flush(sink, true);
        self.scalars.sort_by_key(|&(query, _)| query);
        for (query, value) in self.scalars.drain(..) {
            sink.item(query, &item(&value));
        }
    }
}

fn item(scalar: &Signal) -> Detached {
    Detached::Atomic(scalar.current().as_scalar().into())
}

fn new_queue(plan: &Plan) -> Option<Queue<Signal>> {
    let offers = || {
        plan.circuit
            .outputs
            .iter()
            .filter(|output| output.role == Role::Offer)
    };
    let fields = plan.needs.fields || offers().any(|output| output.family.is_some());
    let needs = Needs {
        fields,
        ..plan.needs
    };
    offers()
        .next()
        .map(|_| Queue::new(needs, plan.circuit.tuning))
}

#[inline]
fn credit(plan: &Plan, counts: &mut Tally, output: usize, verdict: &Signal, candidates: u64) {
    let output = &plan.circuit.outputs[output];
    match &output.family {
        Some(family) if let Signal::Number(literal) = verdict => family[*literal as u32 as usize]
            .iter()
            .for_each(|&query| counts.add(query, candidates)),
        Some(family) => verdict
            .literals()
            .flat_map(|literal| &family[literal])
            .for_each(|&query| counts.add(query, candidates)),
        None if verdict.is_nothing() => {}
        None => counts.add(output.query, candidates),
    }
}

/// The family's queries that have one of the literals, in order.
fn members(family: &Family, literals: impl IntoIterator<Item = usize>) -> SmallVec<[usize; 2]> {
    let queries = literals.into_iter().flat_map(|literal| &family[literal]);
    let mut queries: SmallVec<_> = queries.copied().collect();
    queries.sort_unstable();
    queries
}

fn offer(queue: &mut Queue<Signal>, letter: Letter<'_>, offer: Offer<Signal>) {
    match letter {
        Letter::Root => queue.offer_root(offer),
        Letter::Element(tag) | Letter::Leaf(tag, _) => queue.offer_element(tag, offer),
        Letter::Attribute(attribute) => queue.offer_attribute(attribute, offer),
        Letter::Text(piece) => queue.offer_text(piece, offer),
        Letter::Aside(aside) => queue.offer_aside(aside.target, aside.text, aside.place, offer),
        // The values of an offer are always worked out at the open.
        Letter::Close(_) => {}
    }
}

/// A family's undecided candidate waits once, under a number past the queries', with its literals as
/// a last field. This turns it into a match of each query that has one of them.
struct Families<'a> {
    plan: &'a Plan,
    sink: &'a mut dyn Sink,
}

impl Sink for Families<'_> {
    fn node(&mut self, record: &NodeRecord<'_>) {
        let family = record
            .query
            .checked_sub(self.plan.queries)
            .and_then(|output| self.plan.circuit.outputs[output].family.as_ref());
        let Some((family, (literals, fields))) = family.zip(record.fields.split_last()) else {
            return self.sink.node(record);
        };
        let literals: Vec<_> = match literals {
            Field::Nodes(numbers) => numbers
                .iter()
                .filter_map(|number| number.parse().ok())
                .collect(),
            Field::Scalar(number) => vec![number.to_number() as usize],
            Field::Item(_) | Field::Items(_) => Vec::new(),
        };
        for query in members(family, literals) {
            self.sink.node(&NodeRecord {
                query,
                fields,
                ..*record
            });
        }
    }

    fn long_node(&mut self, record: &NodeRecord<'_>, text: &mut dyn std::io::Read) -> bool {
        record.query < self.plan.queries && self.sink.long_node(record, text)
    }

    fn item(&mut self, query: usize, item: &Detached) {
        self.sink.item(query, item);
    }

    fn count(&mut self, query: usize, matches: u64) {
        self.sink.count(query, matches);
    }
}
