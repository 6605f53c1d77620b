//! The registers and the stack, and the programs that work on them.
//!
//! A program runs in two phases, when its node opens and when it closes, and keeps slots on the stack
//! between them. After either phase the graph has settled all that it can.

mod actions;
mod evaluate;
mod segment;

use std::mem::{replace, swap, take};
use std::rc::Rc;
use std::sync::Arc;

use super::letter::Letter;
use super::results::Results;
use crate::Plan;
use crate::circuit::{Fold, Reach, Role, TermId};
use crate::dfa::{Closing, Code, Effect, Labels, NextSteps, Phase, Program, Register, Selects};
use crate::direct::Steps;
use crate::graph::{Cell, Graph, Signal};
use crate::record::Pending;
pub(super) use segment::Contribution;
use xq_xpath::automaton::Move;

pub(super) struct Machine {
    plan: Arc<Plan>,
    pub(super) labels: Labels,
    pub(super) graph: Graph,
    pub(super) results: Results,
    /// By term; only the gathers' are used.
    registers: Vec<Signal>,
    /// For the register of a sibling axis, the depth of the parent whose children it serves.
    owners: Vec<usize>,
    /// What those registers held for outer parents, innermost last.
    displaced: Vec<Displaced>,
    /// For the register of an axis that looks ahead, how much longer its chain may grow.
    links_until_shortening: Vec<usize>,
    stack: Vec<Signal>,
    /// Where the slots of the running program's two phases begin.
    kept: usize,
    late: usize,
    /// The depth of the running node's parent.
    depth: usize,
    order: u64,
    /// Whether a program has touched a register that is `Signal::Foreign`.
    has_met_foreign: bool,
}

struct Displaced {
    depth: usize,
    register: TermId,
    owner: usize,
    value: Signal,
}

impl Machine {
    pub(super) fn new(plan: &Arc<Plan>) -> Self {
        let terms = plan.circuit.term_count();
        Self {
            plan: plan.clone(),
            labels: Labels::new(&plan.circuit.tests, &plan.prefixes),
            graph: Graph::new(&plan.circuit),
            results: Results::new(plan.clone()),
            registers: vec![Signal::Nothing; terms],
            owners: vec![0; terms],
            displaced: Vec::new(),
            links_until_shortening: vec![plan.circuit.tuning.sweep_gap; terms],
            stack: Vec::new(),
            kept: 0,
            late: 0,
            depth: 0,
            order: 0,
            has_met_foreign: false,
        }
    }

    pub(super) fn start_document(&mut self) {
        for (id, _, fold, _) in self
            .plan
            .circuit
            .each_gather()
            .filter(|&(_, axis, ..)| axis == Reach::Everywhere)
        {
            self.registers[id.index()] = Signal::Cell(Cell::open(fold, fold.is_ordered()));
        }
        if let Some(queue) = &mut self.results.queue {
            queue.start_document();
        }
    }

    /// Decides all that is still open.
    pub(super) fn end_document(&mut self) {
        let mut marking = Vec::new();
        for (id, axis, ..) in self
            .plan
            .circuit
            .each_gather()
            .filter(|(_, axis, ..)| axis.is_global())
        {
            // Lists that wait here hold tokens, and a token is decided only when it is let go.
            match take(&mut self.registers[id.index()]) {
                Signal::Cell(cell)
                    if !matches!(
                        axis,
                        Reach::ROOT | Reach::Earlier | Reach::Move(Move::Preceding)
                    ) =>
                {
                    self.graph.seal(&cell);
                    marking.extend((axis == Reach::Everywhere).then_some(cell));
                }
                _ => {}
            }
        }
        self.graph.settle_for_good();
        drop(marking);
        self.graph.settle_for_good();
    }

    pub(super) fn clear(&mut self) {
        self.stack.clear();
        self.displaced.clear();
        self.registers.fill(Signal::Nothing);
        self.owners.fill(0);
        self.graph.settle_for_good();
    }

    /// Both phases at once, for a node that comes whole.
    #[inline(always)]
    pub(super) fn visit(&mut self, program: &Program, letter: &Letter<'_>, depth: usize) {
        match program
            .specialisation
            .as_ref()
            .and_then(|specialisation| self.actions(specialisation, depth))
        {
            Some([]) => {}
            Some(actions) => self.do_actions(actions, depth),
            None => self.open_and_close(program, letter, depth),
        }
    }

    #[inline(never)]
    pub(super) fn open_and_close(&mut self, program: &Program, letter: &Letter<'_>, depth: usize) {
        self.open(program, letter, depth);
        if let Some(closing) = &program.closing {
            self.close(closing, letter, depth);
        }
    }

    #[inline]
    pub(super) fn open(&mut self, program: &Program, letter: &Letter<'_>, depth: usize) {
        self.order += 1;
        self.graph.budget.earn(1);
        (self.kept, self.depth) = (self.stack.len(), depth);
        self.run(&program.open, letter);
        if program.closing.is_none() && !program.open.slots.is_empty() {
            self.stack.truncate(self.kept);
        }
        self.graph.settle();
    }

    #[inline]
    pub(super) fn close(&mut self, closing: &Closing, letter: &Letter<'_>, depth: usize) {
        (self.kept, self.late, self.depth) =
            (self.stack.len() - closing.kept, self.stack.len(), depth);
        for ending in &closing.endings {
            self.perform(ending, letter);
        }
        self.graph.settle();
        self.run(&closing.phase, letter);
        self.stack.truncate(self.kept);
        self.graph.settle();
    }

    /// `None` unless it is known, and there is just one.
    #[inline]
    pub(super) fn sole_query(&self, selects: Selects) -> Option<usize> {
        match selects {
            Selects::Certain(query) => Some(query as usize),
            Selects::Inherited(output, register) => {
                let family = self.plan.circuit.outputs[output as usize].family.as_ref()?;
                match self.registers[register.index()] {
                    Signal::Number(literal) if let [query] = family[literal as usize][..] => {
                        Some(query)
                    }
                    _ => None,
                }
            }
        }
    }

    /// `None` if one of them is undecided.
    #[inline]
    pub(super) fn next_steps(&self, progress: &NextSteps) -> Option<Steps> {
        let mut conditional = progress.conditional.iter();
        conditional.try_fold(progress.certain, |steps, &(step, register)| {
            match &self.registers[register.index()] {
                Signal::Foreign => None,
                arrived => Some(if arrived.verdict()? {
                    steps | step
                } else {
                    steps
                }),
            }
        })
    }

    pub(super) fn seal_registers(&mut self, registers: &[TermId]) {
        for &register in registers {
            self.seal_register(register);
        }
        self.graph.settle();
    }

    fn seal_register(&mut self, register: TermId) {
        if let Signal::Cell(cell) = &self.registers[register.index()] {
            self.graph.seal(cell);
        }
    }

    /// The depth of the innermost node whose children hold a register.
    #[inline]
    pub(super) fn sibling_depth(&self) -> usize {
        self.displaced.last().map_or(0, |displaced| displaced.depth)
    }

    /// The node at this depth has no more children.
    #[inline]
    pub(super) fn end_siblings(&mut self, depth: usize) {
        while let Some(Displaced {
            register,
            owner,
            value,
            ..
        }) = self.displaced.pop_if(|displaced| displaced.depth == depth)
        {
            self.owners[register.index()] = owner;
            if let Signal::Cell(cell) = replace(&mut self.registers[register.index()], value)
                && self
                    .plan
                    .circuit
                    .as_gather(register)
                    .is_some_and(|(axis, ..)| axis == Reach::Move(Move::FollowingSibling))
            {
                self.graph.seal(&cell);
            }
            self.graph.settle();
        }
    }

    #[inline]
    fn run(&mut self, phase: &Phase, letter: &Letter<'_>) {
        for code in &phase.slots {
            let value = self.evaluate(code, letter);
            self.stack.push(value);
        }
        for effect in &phase.effects {
            self.perform(effect, letter);
        }
    }

    /// The commonest effects cost no call.
    #[inline(always)]
    fn perform(&mut self, effect: &Effect, letter: &Letter<'_>) {
        match effect {
            Effect::Count(query) => self.results.count(*query, 1),
            Effect::Swap(register, slot) => swap(
                &mut self.registers[register.index()],
                &mut self.stack[self.kept + slot],
            ),
            Effect::Accumulate(register, item) => self.accumulate(*register, item, letter),
            _ => self.perform_other(effect, letter),
        }
    }

    #[inline(never)]
    fn perform_other(&mut self, effect: &Effect, letter: &Letter<'_>) {
        match effect {
            Effect::Count(_) | Effect::Swap(..) | Effect::Accumulate(..) => {}
            Effect::Forget(slot) => self.stack[self.kept + slot] = Signal::Nothing,
            Effect::Give(register, item) => self.give(*register, item, letter),
            Effect::Succeed(register, slot) => self.succeed(*register, *slot),
            Effect::Read(register, slot, width) => self.read_window(*register, *slot, *width),
            Effect::Seal(slot) => {
                if let Signal::Cell(cell) = &self.stack[self.kept + slot] {
                    self.graph.seal(cell);
                }
            }
            Effect::SealRegister(register) => self.seal_register(*register),
            Effect::CutOff(cutoff) => {
                if self.registers[cutoff.count.index()].current().amount() >= cutoff.limit {
                    self.seal_register(cutoff.gather);
                }
            }
            Effect::Decide(slot, code) => {
                let value = self.evaluate(code, letter);
                if let Signal::Cell(cell) = &self.stack[self.kept + slot] {
                    self.graph.forward(cell, Fold::Any, value);
                }
            }
            Effect::CloseExtent(slot) => {
                if let Signal::Extent(extent) = &self.stack[self.kept + slot] {
                    extent.close(self.order);
                }
            }
            Effect::HoldOffers => self.results.hold_offers(),
            Effect::MakeOffers => self.results.make_offers(*letter),
            Effect::Report(output, codes) => {
                let verdict = self.evaluate(&codes[0], letter);
                if self.plan.circuit.outputs[*output].role == Role::Tally {
                    self.results.tally(*output, &verdict, 1);
                } else if self.results.takes(*output, &verdict) {
                    let fields = codes[1..]
                        .iter()
                        .map(|code| self.evaluate(code, letter))
                        .collect();
                    self.results.report(*output, verdict, fields, *letter);
                }
            }
        }
    }

    /// Whether the register is foreign. If so, the run goes on without it, and its results are void.
    #[inline]
    fn touches_foreign(&mut self, register: TermId) -> bool {
        let is_foreign = matches!(self.registers[register.index()], Signal::Foreign);
        // Not `|=`, of which Rust 1.95 with LTO made a store of true whatever the register held.
        if is_foreign {
            self.has_met_foreign = true;
        }
        is_foreign
    }

    /// The cell that takes the running node's item, unless there is none that is still open.
    #[inline(always)]
    fn receiver(&mut self, register: Register) -> Option<Rc<Cell>> {
        let index = register.id.index();
        if register.axis.is_sideways() && self.owners[index] != self.depth {
            return None;
        }
        let Signal::Cell(cell) = &self.registers[index] else {
            self.touches_foreign(register.id);
            return None;
        };
        (!cell.is_done()).then(|| cell.clone())
    }

    fn give(&mut self, register: Register, item: &Code, letter: &Letter<'_>) {
        if let Some(cell) = self.receiver(register) {
            let item = self.evaluate(item, letter);
            self.graph.add(&cell, item);
        }
    }

    #[inline(never)]
    fn accumulate(&mut self, register: Register, item: &Code, letter: &Letter<'_>) {
        let index = register.id.index();
        if register.axis.is_sideways() {
            self.claim(register.id);
        }
        if self.registers[index].saturates(register.fold, false) {
            return;
        }
        let item = self.evaluate(item, letter);
        if !item.is_nothing() && !self.touches_foreign(register.id) {
            let so_far = take(&mut self.registers[index]);
            self.registers[index] = self.graph.merge(register.fold, so_far, item);
        }
    }

    /// Comes before the running node puts itself in a register that looks ahead.
    fn join_contexts(&mut self, register: Register) {
        if register.axis.is_sideways() {
            self.claim(register.id);
        }
        self.touches_foreign(register.id);
    }

    fn read_window(&mut self, register: Register, slot: usize, width: u64) {
        self.join_contexts(register);
        if let Signal::Cell(reader) = &self.stack[self.kept + slot] {
            let all = &mut self.registers[register.id.index()];
            self.graph.read_window(all, register.fold, width, reader);
        }
    }

    fn succeed(&mut self, register: Register, slot: usize) {
        self.join_contexts(register);
        let successor = &self.stack[self.kept + slot];
        if successor.same(&self.registers[register.id.index()]) {
            return;
        }
        let successor = successor.clone();
        if let Signal::Cell(last) =
            replace(&mut self.registers[register.id.index()], successor.clone())
            && Rc::strong_count(&last) > 1
            && !last.is_done()
        {
            self.graph.succeed(&last, successor);
            let links = &mut self.links_until_shortening[register.id.index()];
            *links = links.checked_sub(1).unwrap_or_else(|| {
                self.graph.shorten_chain(last) + self.plan.circuit.tuning.sweep_gap
            });
        }
    }

    /// Makes a sibling axis's register serve the running node and its siblings.
    #[inline]
    fn claim(&mut self, register: TermId) {
        let index = register.index();
        if self.owners[index] != self.depth {
            let owner = replace(&mut self.owners[index], self.depth);
            self.displaced.push(Displaced {
                depth: self.depth,
                register,
                owner,
                value: take(&mut self.registers[index]),
            });
        }
    }
}
