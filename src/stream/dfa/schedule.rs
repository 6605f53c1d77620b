//! Turns the terms that a node must work out into its program.

use std::cmp::Reverse;
use std::rc::Rc;

use hashbrown::HashMap;

use super::demand::Demand;
use super::outlook::{Inheritance, Known, Level, Outlook};
use super::program::{Closing, Code, Effect, Formula, Program, Register, Subject, TextUse};
use crate::automaton::{Kinds, Move, ValueTest};
use crate::pattern::NodeKind;
use crate::stream::circuit::{Circuit, Fold, Function, Reach, Role, Term, TermId, Test};
use crate::stream::graph::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Time {
    Open,
    Close,
}

pub(super) struct Scheduler<'a, 'b> {
    circuit: &'a Circuit,
    outlook: &'b mut Outlook<'a>,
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
        outlook: &'b mut Outlook<'a>,
        demand: &'b Demand,
        inherited: &'b Inheritance,
    ) -> Option<Program> {
        let mut scheduler = Self {
            circuit: outlook.circuit,
            outlook,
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
        if inherited.is_root && scheduler.outlook.kinds(Level::Here) == Kinds::of(NodeKind::Element)
        {
            scheduler.end_root_gathers();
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
    }

    /// The root has no second element, so what it gathers from elements alone ends with this one's item.
    fn end_root_gathers(&mut self) {
        let asides = Kinds::of(NodeKind::Comment) | Kinds::of(NodeKind::Instruction);
        let mut later = Outlook::under(self.circuit, self.inherited.clone(), asides);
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
            value = Code::Merge(fold, [Code::Register(gather), value].into());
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
            && self.outlook.known(Level::Here, output.values[0]) == Known::True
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

    /// Whether the string value is there with the letter.
    fn is_complete(&self) -> bool {
        !self.outlook.has_content() && self.outlook.kinds(Level::Here) != Kinds::of(NodeKind::Text)
    }

    /// The first time at which the term has a value without a cell being made for it.
    fn time(&mut self, id: TermId) -> Time {
        if self.circuit.is_early(id) || self.outlook.known(Level::Here, id) != Known::Dynamic {
            return Time::Open;
        }
        if let Some(&time) = self.times.get(&id) {
            return time;
        }
        let time = match self.circuit.term(id) {
            Term::Gather { axis, .. } if axis.is_downward() => Time::Close,
            _ if self.reads_own_text(id) && !self.is_complete() => Time::Close,
            term => term
                .parts()
                .iter()
                .map(|&part| self.time(part))
                .max()
                .unwrap_or(Time::Open),
        };
        self.times.insert(id, time);
        time
    }

    fn reads_own_text(&self, id: TermId) -> bool {
        let subject = self.as_reading(id).map_or(id, |(_, subject)| subject);
        *self.circuit.term(subject) == Term::Value
    }

    /// The function and the subject, if the term reads a string of the letter without copying it.
    fn as_reading(&self, id: TermId) -> Option<(&'a Function, TermId)> {
        match self.circuit.term(id) {
            Term::Call {
                function,
                arguments,
            } if matches!(**function, Function::Test(_) | Function::Literal(_)) => matches!(
                self.circuit.term(arguments[0]),
                Term::Value | Term::Attribute(_)
            )
            .then_some((&**function, arguments[0])),
            _ => None,
        }
    }

    /// The code that gives the term's value at a time no earlier than its own.
    fn code(&mut self, id: TermId, now: Time) -> Code {
        if let Some(constant) = self.constant(id) {
            return Code::Constant(constant);
        }
        match self.circuit.term(id) {
            // These registers are the same at the close as at the open.
            Term::Gather {
                axis: Reach::Everywhere | Reach::Move(Move::Parent | Move::Ancestor),
                ..
            } => return Code::Register(id),
            Term::Gather {
                axis: Reach::Move(Move::PrecedingSibling),
                ..
            } => return Code::SiblingRegister(id),
            Term::Gather {
                axis: Reach::ROOT,
                item,
                ..
            } if self.outlook.kinds(Level::Here) == Kinds::ROOT => return self.code(*item, now),
            Term::Gather {
                axis: Reach::ROOT, ..
            } => return Code::Register(id),
            _ => {}
        }
        // At the root, a term may be used both as itself and as the root's.
        let used_once =
            self.demand.uses[id.index()] == 1 && self.outlook.kinds(Level::Here) != Kinds::ROOT;
        if used_once && self.time(id) == now && !self.begins_something(id) {
            return self.inline(id, now);
        }
        self.slot_code(id, now)
    }

    /// The term's value, if the labels leave nothing of it but one constant.
    fn constant(&mut self, id: TermId) -> Option<Value> {
        let mut known = |id| self.outlook.known(Level::Here, id);
        let inner = match self.circuit.term(id) {
            _ if known(id) != Known::Dynamic => return Some(Value::of(known(id) == Known::True)),
            Term::Number(number) => return Some(Value::Number(number.get())),
            Term::String(text) => return Some(Value::Text((**text).into())),
            Term::Call {
                function,
                arguments,
            } if matches!(**function, Function::When(_)) => {
                (known(arguments[0]) == Known::True).then_some(arguments[1])?
            }
            Term::Merge {
                fold: Fold::Only,
                parts,
            } => {
                let mut left = parts.iter().filter(|&&part| known(part) != Known::Nothing);
                *left.next().filter(|_| left.next().is_none())?
            }
            _ => return None,
        };
        self.constant(inner)
    }

    fn slot_code(&mut self, id: TermId, now: Time) -> Code {
        let (time, slot) = match self.slots.get(&id) {
            Some(&place) => place,
            None => {
                let place = self.fill_slot(id);
                self.slots.insert(id, place);
                place
            }
        };
        if time == Time::Close {
            return Code::Late(slot);
        }
        self.needed_at_close[slot] |= now == Time::Close;
        Code::Kept(slot)
    }

    /// Whether the term's value is made at the open and finished by a later letter.
    fn begins_something(&self, id: TermId) -> bool {
        match self.circuit.term(id) {
            Term::Extent | Term::End => true,
            term if term.is_put_off() => self.circuit.is_early(id),
            Term::Gather { axis, .. } => {
                !matches!(axis, Reach::Earlier | Reach::Move(Move::Preceding))
            }
            _ => self.reads_own_text(id) && self.circuit.is_early(id) && !self.is_complete(),
        }
    }

    fn fill_slot(&mut self, id: TermId) -> (Time, usize) {
        if !self.begins_something(id) {
            let time = self.time(id);
            let code = self.inline(id, time);
            if time == Time::Open {
                return (time, self.keep(code));
            }
            self.closing.phase.slots.push(code);
            return (time, self.closing.phase.slots.len() - 1);
        }
        if let Some(register) = self.register(id) {
            return (Time::Open, self.begin_gather(register));
        }
        let is_extent = *self.circuit.term(id) == Term::Extent;
        let slot = self.keep(if is_extent {
            Code::NewExtent
        } else {
            Code::Promise
        });
        self.needed_at_close[slot] = true;
        if is_extent {
            self.closing.endings.insert(0, Effect::CloseExtent(slot));
        } else {
            let value = self.inline(id, Time::Close);
            // Only the node's own text is there before its gathers have ended.
            let effects = if self.circuit.term(id).is_put_off() {
                &mut self.closing.phase.effects
            } else {
                &mut self.closing.endings
            };
            effects.push(Effect::Decide(slot, value));
        }
        (Time::Open, slot)
    }

    /// Makes this node a context of a gather from nodes that are still to come.
    fn begin_gather(&mut self, register: Register) -> usize {
        let Register { id, axis, fold } = register;
        let early = self.circuit.is_early(id);
        // No item can then come between this node's open and its close.
        let may_share = matches!(fold, Fold::Any | Fold::Count { .. })
            && (axis.is_sideways() || !axis.is_downward() && !self.outlook.has_content())
            && self.demand.items.iter().all(|&(gather, _)| gather != id);
        let slot = self.keep(if may_share {
            Code::Successor(register)
        } else if early {
            Code::NewGather(fold)
        } else {
            Code::Constant(Value::Nothing)
        });
        if !axis.is_downward() {
            let time = if axis == Reach::Later {
                Time::Open
            } else {
                Time::Close
            };
            self.needed_at_close[slot] |= time == Time::Close;
            self.contexts
                .push((time, id, Effect::Succeed(register, slot)));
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

    fn subject(&mut self, id: TermId, text: TextUse) -> Subject {
        if let Term::Attribute(name) = self.circuit.term(id) {
            return Subject::Attribute(*name);
        }
        if !self.is_complete() {
            self.closing.text = self.closing.text.max(text);
        }
        Subject::Own
    }

    fn inline(&mut self, id: TermId, now: Time) -> Code {
        match self.as_reading(id) {
            Some((Function::Test(test), subject)) => {
                let text = if matches!(test, Test::Value(ValueTest::Matches(_))) {
                    TextUse::Whole
                } else {
                    TextUse::Tests
                };
                return Code::Test(self.subject(subject, text), test.clone());
            }
            Some((Function::Literal(literals), subject)) => {
                return Code::Literal(self.subject(subject, TextUse::Whole), literals.clone());
            }
            _ => {}
        }
        match self.circuit.term(id) {
            Term::Value | Term::Attribute(_) => Code::Text(self.subject(id, TextUse::Whole)),
            Term::Name(part) => Code::Formula(Formula::Name(*part)),
            Term::Order { .. } | Term::End => Code::Order,
            Term::NewIndex { direction, .. } => Code::NewIndex(*direction),
            Term::Token { fold, .. } => Code::NewToken(*fold),
            Term::Gather { .. } => Code::Register(id),
            Term::Not(inner) => Code::Not(Box::new(self.code(*inner, now))),
            Term::And(parts) => self.joined(parts, Known::True, now, Code::And),
            Term::Merge { fold, parts } => self.joined(parts, Known::Nothing, now, |parts| {
                Code::Merge(*fold, parts)
            }),
            Term::Call {
                function,
                arguments,
            } if matches!(**function, Function::When(_))
                && self.outlook.known(Level::Here, arguments[0]) == Known::True =>
            {
                self.code(arguments[1], now)
            }
            Term::Call {
                function,
                arguments,
            } => Code::call(
                function,
                arguments
                    .iter()
                    .map(|&argument| self.code(argument, now))
                    .collect(),
            ),
            // No other term is both dynamic and outside a selection's filters.
            _ => Code::Constant(Value::Nothing),
        }
    }

    fn joined(
        &mut self,
        parts: &[TermId],
        neutral: Known,
        now: Time,
        join: impl FnOnce(Box<[Code]>) -> Code,
    ) -> Code {
        let mut codes = Vec::new();
        for &part in parts {
            if self.outlook.known(Level::Here, part) != neutral {
                codes.push(self.code(part, now));
            }
        }
        if codes.len() == 1 {
            codes.remove(0)
        } else {
            join(codes.into())
        }
    }
}
