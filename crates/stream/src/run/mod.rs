//! The run on a document: each letter takes an edge, and the edge's program, if it has one, works on
//! the registers.
//!
//! `handler` takes the letters, and `fast_paths`, `subtrees` and `speculation` whatever the reader
//! offers in their place. `machine` carries out the programs, and `results` passes on what they report.
//!
//! The stack has a state for each open node, and a frame only for those that have work left at their
//! close. A letter without a program costs one look-up in the table.

mod fast_paths;
mod handler;
mod letter;
mod machine;
mod results;
mod speculation;
mod strings;
mod subtrees;

use std::io::Read;
use std::rc::Rc;
use std::sync::Arc;

use super::dfa::{Closing, Dfa, Label, Shortcuts, StateId, TextUse};
use super::{Engine, Failure, Plan, Stats};
use crate::direct::Direct;
use crate::record::Sink;
use handler::Pump;
use letter::Letter;
use machine::Machine;
use strings::Strings;
use xq_xml::{Outcome, Reader, Tag, Wants};

/// The number of open states inside the root node.
const IN_ROOT: usize = 2;

pub(super) struct Run {
    plan: Arc<Plan>,
    dfa: Dfa,
    machine: Machine,
    /// The state inside each open node, after `StateId::START`.
    open: Vec<StateId>,
    /// The open nodes that have something to do when they close.
    frames: Vec<Frame>,
    /// A node that closes with more than this many states open has nothing to do.
    busy_depth: usize,
    strings: Strings,
    direct: Direct,
    in_text: Option<TextNode>,
    unbound_prefix: Option<String>,
    /// The largest figures of any speculative worker.
    worker_stats: Stats,
    #[cfg(test)]
    pub(super) adopted: usize,
    #[cfg(test)]
    pub(super) evaluated: usize,
}

struct Frame {
    depth: usize,
    closing: Rc<Closing>,
}

/// A text node of which more pieces may come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TextNode {
    /// The automaton has not read it.
    Passed,
    Entered,
}

impl Engine for Run {
    fn reset(&mut self) {
        let unfinished = self.open.len() > 1 || self.unbound_prefix.is_some();
        self.open.truncate(1);
        self.frames.clear();
        self.strings.clear();
        (self.busy_depth, self.in_text, self.unbound_prefix) = (0, None, None);
        if unfinished {
            self.machine.clear();
            self.machine.results.abandon();
        }
    }

    fn pump(
        &mut self,
        reader: &mut Reader,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Failure> {
        let read = reader.pump_fast(input, &mut Pump { run: self, sink });
        self.end_read(sink, read.is_err())?;
        read.map_err(Failure::Xml)
    }

    fn missed_namespace(&self) -> Option<&str> {
        self.machine.labels.missed_namespace()
    }

    fn stats(&self) -> Option<Stats> {
        Some(self.peaks())
    }
}

impl Run {
    pub(super) fn new(plan: Arc<Plan>, cache_cap: usize) -> Self {
        Self {
            dfa: Dfa::new(cache_cap),
            machine: Machine::new(&plan),
            open: vec![StateId::START],
            frames: Vec::new(),
            busy_depth: 0,
            strings: Strings::new(&plan.circuit.text_tests, plan.circuit.tuning.digest_slack),
            direct: Direct::default(),
            in_text: None,
            unbound_prefix: None,
            worker_stats: Stats::default(),
            #[cfg(test)]
            adopted: 0,
            #[cfg(test)]
            evaluated: 0,
            plan,
        }
    }

    /// For a caller that has the reader, and calls `end_read` after each of its reads.
    pub(super) fn handler<'a>(&'a mut self, sink: &'a mut dyn Sink) -> impl xq_xml::Handler {
        Pump { run: self, sink }
    }

    /// Whether no candidate waits.
    pub(super) fn is_idle(&self) -> bool {
        self.machine
            .results
            .queue
            .as_ref()
            .is_none_or(|queue| queue.is_idle())
    }

    /// Gives the sink all that is decided.
    pub(super) fn end_read(
        &mut self,
        sink: &mut dyn Sink,
        has_failed: bool,
    ) -> Result<(), Failure> {
        if let Some(prefix) = &self.unbound_prefix {
            return Err(Failure::UnboundPrefix(prefix.clone()));
        }
        if has_failed {
            self.machine.graph.settle_for_good();
        }
        self.machine.graph.rest();
        self.machine.results.flush(sink, has_failed);
        match self.machine.results.take_error() {
            Some(error) => Err(Failure::Spill(error)),
            None => Ok(()),
        }
    }

    pub(super) fn peaks(&self) -> Stats {
        self.worker_stats.max(Stats {
            states: self.dfa.states_built(),
            peak_candidates: self.machine.results.peak_waiting(),
            peak_values: self.machine.graph.peak_keys(),
        })
    }

    #[inline]
    fn state(&self) -> StateId {
        self.open[self.open.len() - 1]
    }

    /// What the automaton, the open string values and the queue want inside the innermost open node.
    #[inline]
    fn wants(&self, state: StateId, queue: Wants) -> Wants {
        let (own, copied) = (state.wants(), self.strings.wants() | queue);
        if copied == Wants::NOTHING
            || own.has(Wants::TEXT | Wants::ASIDES)
            || (own | copied) == Wants::BULK_TO_END
        {
            return Wants((own | copied).0 & Wants::ALL.0);
        }
        own | copied | Wants::BULK
    }

    /// Comes before the automaton enters an element.
    #[inline]
    fn note_ancestor(&mut self, tag: &Tag<'_>) {
        if let Some(query) = &self.plan.circuit.direct {
            let depth = self.open.len() - IN_ROOT;
            if depth == 0 && !self.plan.prefixes.is_empty() {
                self.direct.forget_names();
            }
            self.direct.open(query, &self.machine.labels, tag, depth);
        }
    }

    /// Reads an element that has only text in it. False if it must come letter by letter instead.
    #[inline(always)]
    fn read_leaf(&mut self, tag: &Tag<'_>, text: &str) -> bool {
        let label = self.machine.labels.of_element(tag).as_leaf();
        let (target, program) = self.dfa.step(
            &self.plan.circuit,
            &mut self.machine.labels,
            &mut self.open,
            label,
            Some(tag),
            text,
        );
        if let Some(program) = program {
            self.machine
                .visit(program, &Letter::Leaf(tag, text), self.open.len());
            self.busy_depth = self.busy_depth.max(self.machine.sibling_depth());
        }
        target == StateId::START
    }

    /// The same, where the edge is known by the number in its shortcut.
    #[inline(always)]
    fn visit_leaf(&mut self, edge: u32, tag: &Tag<'_>, text: &str) -> bool {
        let Some(program) = self.dfa.program(edge) else {
            return false;
        };
        self.machine
            .open_and_close(program, &Letter::Leaf(tag, text), self.open.len());
        self.busy_depth = self.busy_depth.max(self.machine.sibling_depth());
        true
    }

    /// As `ProjectingHandler::specialised`.
    #[inline(always)]
    fn specialised(&mut self, edge: u32, passes: impl FnOnce(Shortcuts<'_>) -> bool) -> Outcome {
        let (dfa, machine, depth) = (&self.dfa, &mut self.machine, self.open.len());
        let specialisation = dfa
            .program(edge)
            .and_then(|program| program.specialisation.as_ref());
        let Some(actions) =
            specialisation.and_then(|specialisation| machine.actions(specialisation, depth))
        else {
            return Outcome::Refused;
        };
        let labels = &machine.labels;
        if !passes(Shortcuts { dfa, labels }) {
            return Outcome::Refused;
        }
        if actions.is_empty() {
            return Outcome::Empty;
        }
        machine.do_actions(actions, depth);
        self.busy_depth = self.busy_depth.max(machine.sibling_depth());
        Outcome::Done
    }

    #[inline(always)]
    fn enter(&mut self, label: Label, letter: Letter<'_>) -> StateId {
        let (target, program) = self.dfa.step(
            &self.plan.circuit,
            &mut self.machine.labels,
            &mut self.open,
            label,
            letter.tag(),
            "",
        );
        let depth = self.open.len();
        self.open.push(target);
        if let Some(program) = program {
            self.machine.open(program, &letter, depth);
            if let Some(closing) = &program.closing {
                self.busy_depth = depth + 1;
                self.frames.push(Frame {
                    depth: depth + 1,
                    closing: closing.clone(),
                });
                if closing.text != TextUse::None {
                    self.strings.begin(closing.text);
                }
            }
        }
        let ends_gathers = program.is_some_and(|program| program.gathers_attributes);
        if let Letter::Element(tag) = letter
            && (target.wants_attributes() || ends_gathers)
        {
            self.read_attributes(tag, ends_gathers);
            return self.state();
        }
        target
    }

    #[inline(never)]
    fn read_attributes(&mut self, tag: &Tag<'_>, ends_gathers: bool) {
        for attribute in tag.attributes() {
            let label = self.machine.labels.of_attribute(&attribute);
            self.visit(label, Letter::Attribute(&attribute));
        }
        if let Some(frame) = self.frames.last().filter(|_| ends_gathers) {
            self.machine.seal_registers(&frame.closing.after_attributes);
        }
    }

    /// Reads a node that has no content.
    #[inline(never)]
    fn visit(&mut self, label: Label, letter: Letter<'_>) {
        if self.dfa.plain_step(self.state(), label).is_none() {
            self.enter(label, letter);
            self.leave(Some(letter.own_text()));
        }
    }

    /// Closes the innermost node. `own` is its string value, if that came with its letter.
    #[inline]
    fn leave(&mut self, own: Option<&str>) {
        if self.open.len() <= self.busy_depth {
            self.finish_node(own);
        }
        self.open.pop();
    }

    #[inline(never)]
    fn finish_node(&mut self, own: Option<&str>) {
        let depth = self.open.len();
        self.machine.end_siblings(depth);
        if let Some(Frame { closing, .. }) = self.frames.pop_if(|frame| frame.depth == depth) {
            let gathers_text = closing.text != TextUse::None;
            let own = if gathers_text {
                self.strings.innermost()
            } else {
                own.unwrap_or_default()
            };
            self.machine.close(&closing, &Letter::Close(own), depth - 1);
            if gathers_text {
                self.strings.end(closing.text);
            }
        }
        self.busy_depth = self
            .frames
            .last()
            .map_or(0, |frame| frame.depth)
            .max(self.machine.sibling_depth());
    }
}
