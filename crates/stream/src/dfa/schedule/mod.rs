//! Turns the terms that a node must work out into its program.

mod terms;

use std::cmp::Reverse;
use std::rc::Rc;

use hashbrown::HashMap;

use super::demand::Demand;
use super::partial::{Inheritance, Known, Level, PartialEvaluator};
use super::program::{Closing, Code, Effect, Program, Register};
use crate::circuit::{Circuit, Fold, Reach, Role, TermId};
use crate::graph::Signal;
use xq_xpath::automaton::Move;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Time {
    Open,
    Close,
}

pub(super) struct Scheduler<'a, 'b> {
    circuit: &'a Circuit,
    partial: &'b mut PartialEvaluator<'a>,
    demand: &'b Demand,
    inherited: &'b Inheritance,
    program: Program,
    closing: Closing,
    times: HashMap<TermId, Time>,
    slots: HashMap<TermId, (Time, usize)>,
    /// By slot of the open phase.
    needed_at_close: Vec<bool>,
    /// Each gather's effects. A gather's item reads only gathers with smaller ids, so these run
    /// from the largest id down, and every item sees its node's registers untouched.
    effects: Vec<(Time, TermId, Effect)>,
    /// The effects of being a gather's context, which come after that of being its item.
    contexts: Vec<(Time, TermId, Effect)>,
    swaps: Vec<(TermId, usize)>,
}

impl<'a, 'b> Scheduler<'a, 'b> {
    pub(super) fn program(
        partial: &'b mut PartialEvaluator<'a>,
        demand: &'b Demand,
        inherited: &'b Inheritance,
    ) -> Option<Program> {
        let mut scheduler = Self {
            circuit: partial.circuit,
            partial,
            demand,
            inherited,
            program: Program::default(),
            closing: Closing::default(),
            times: HashMap::new(),
            slots: HashMap::new(),
            needed_at_close: Vec::new(),
            effects: Vec::new(),
            contexts: Vec::new(),
            swaps: Vec::new(),
        };
        demand
            .items
            .iter()
            .for_each(|&(gather, item)| scheduler.give(gather, item));
        if let Some(later) = scheduler.partial.beside_document_element() {
            scheduler.end_root_gathers(later);
        }
        demand
            .passed_down
            .iter()
            .for_each(|&gather| scheduler.pass_down(gather));
        scheduler.report_all();
        scheduler.finish()
    }

    fn finish(mut self) -> Option<Program> {
        self.effects.append(&mut self.contexts);
        self.effects.sort_by_key(|&(_, gather, _)| Reverse(gather));
        for (time, _, effect) in self.effects {
            match time {
                Time::Open => self.program.open.effects.push(effect),
                Time::Close => self.closing.phase.effects.push(effect),
            }
        }
        self.program.open.effects.extend(
            self.swaps
                .iter()
                .map(|&(register, slot)| Effect::Swap(register, slot)),
        );
        let restores = self.swaps.iter().filter(|&&(register, _)| {
            !matches!(self.circuit.as_gather(register), Some((Reach::ROOT, ..)))
        });
        self.closing.endings.splice(
            ..0,
            restores.map(|&(register, slot)| Effect::Swap(register, slot)),
        );
        if !self.closing.endings.is_empty() || !self.closing.phase.effects.is_empty() {
            let needed = &self.needed_at_close;
            self.program.open.effects.extend(
                (0..needed.len())
                    .filter(|&slot| !needed[slot])
                    .map(Effect::Forget),
            );
            self.closing.kept = needed.len();
            self.program.closing = Some(Rc::new(self.closing));
        }
        (self.program.closing.is_some() || !self.program.open.effects.is_empty())
            .then_some(self.program)
    }

    fn register(&self, id: TermId) -> Option<Register> {
        self.circuit
            .as_gather(id)
            .map(|(axis, fold, _)| Register { id, axis, fold })
    }

    fn give(&mut self, gather: TermId, item: TermId) {
        let Some(register) = self.register(gather) else {
            return;
        };
        let looks_back = matches!(
            register.axis,
            Reach::Move(Move::Preceding | Move::PrecedingSibling)
        );
        let time = if looks_back {
            Time::Close
        } else {
            self.time(item)
        };
        let item = self.code(item, time);
        let has_cell = register.axis == Reach::Everywhere
            || self.circuit.is_early(gather) && !looks_back && register.axis != Reach::Earlier;
        self.effects.push((
            time,
            gather,
            if has_cell {
                Effect::Give(register, item)
            } else {
                Effect::Accumulate(register, item)
            },
        ));
        for cutoff in self.circuit.cutoffs.iter().filter(|it| it.count == gather) {
            if self.inherited.gathering.contains(&cutoff.gather)
                && self.partial.known(Level::Here, cutoff.test) != Known::Nothing
            {
                self.effects
                    .push((time, gather, Effect::CutOff(Box::new(*cutoff))));
            }
        }
    }

    /// The root has no second element, so what it gathers from elements alone ends with this one's item.
    fn end_root_gathers(&mut self, mut later: PartialEvaluator<'_>) {
        for &gather in &self.inherited.gathering {
            if let Some((Reach::Move(Move::Child), _, item)) = self.circuit.as_gather(gather)
                && self.circuit.is_early(gather)
                && later.known(Level::Child, item) == Known::Nothing
            {
                let given = self.effects.iter().find(|(_, id, _)| *id == gather);
                self.effects.push((
                    given.map_or(Time::Open, |&(time, ..)| time),
                    gather,
                    Effect::SealRegister(gather),
                ));
            }
        }
    }

    fn pass_down(&mut self, gather: TermId) {
        let Some((axis, fold, item)) = self.circuit.as_gather(gather) else {
            return;
        };
        let mut value = self.code(item, Time::Open);
        if axis == Reach::Move(Move::Ancestor) && self.inherited.fact(gather) != Known::Nothing {
            let parts = match fold {
                Fold::Nearest => [value, Code::Register(gather)],
                _ => [Code::Register(gather), value],
            };
            value = Code::Merge(fold, parts.into());
        }
        let slot = self.keep(value);
        self.swap(gather, slot);
    }

    fn report_all(&mut self) {
        let outputs = &self.demand.outputs;
        // The queries of other outputs may stand between those of a family.
        let may_interleave = outputs.len() > 1
            && outputs.iter().any(|&index| {
                let output = &self.circuit.outputs[index];
                output.role == Role::Offer && output.family.is_some()
            });
        self.program
            .open
            .effects
            .extend(may_interleave.then_some(Effect::HoldOffers));
        outputs.iter().for_each(|&output| self.report(output));
        self.program
            .open
            .effects
            .extend(may_interleave.then_some(Effect::MakeOffers));
    }

    fn report(&mut self, index: usize) {
        let output = &self.circuit.outputs[index];
        let time = self.time(output.values[0]);
        let effect = if output.role == Role::Tally
            && self.partial.known(Level::Here, output.values[0]) == Known::True
        {
            Effect::Count(output.query)
        } else {
            Effect::Report(
                index,
                output
                    .values
                    .iter()
                    .map(|&value| self.code(value, time))
                    .collect(),
            )
        };
        // Before the gathers' effects, which change the registers that it reads.
        match time {
            Time::Open => self.program.open.effects.push(effect),
            Time::Close => self.closing.phase.effects.push(effect),
        }
    }

    fn keep(&mut self, code: Code) -> usize {
        self.program.open.slots.push(code);
        self.needed_at_close.push(false);
        self.needed_at_close.len() - 1
    }

    fn swap(&mut self, register: TermId, slot: usize) {
        self.needed_at_close[slot] = true;
        self.swaps.push((register, slot));
    }

    /// Makes this node a context of a gather from nodes that are still to come.
    fn begin_gather(&mut self, register: Register) -> usize {
        let Register { id, axis, fold } = register;
        let early = self.circuit.is_early(id);
        let window = self.circuit.window(id);
        // No item can then come between this node's open and its close.
        let may_share = fold.is_tally()
            && window.is_none()
            && (axis.is_sideways() || !axis.is_downward() && !self.partial.has_content())
            && self.demand.items.iter().all(|&(gather, _)| gather != id);
        let slot = self.keep(if may_share {
            Code::Successor(register)
        } else if early {
            Code::NewGather(fold)
        } else {
            Code::Constant(Signal::Nothing)
        });
        if !axis.is_downward() {
            let time = if axis == Reach::Later {
                Time::Open
            } else {
                Time::Close
            };
            self.needed_at_close[slot] |= time == Time::Close;
            let effect = match window {
                Some(width) => Effect::Read(register, slot, width),
                None => Effect::Succeed(register, slot),
            };
            self.contexts.push((time, id, effect));
            return slot;
        }
        self.swap(id, slot);
        if early {
            self.closing.endings.push(Effect::Seal(slot));
        }
        if early && axis == Reach::Move(Move::Attribute) {
            self.program.gathers_attributes = true;
            self.closing.after_attributes.push(id);
        }
        if axis == Reach::Move(Move::Descendant) && self.inherited.gathering.contains(&id) {
            // What this context gathers, the enclosing one gathers too.
            self.contexts.push(if early {
                (Time::Open, id, Effect::Give(register, Code::Kept(slot)))
            } else {
                (
                    Time::Close,
                    id,
                    Effect::Accumulate(register, Code::Kept(slot)),
                )
            });
        }
        slot
    }
}
