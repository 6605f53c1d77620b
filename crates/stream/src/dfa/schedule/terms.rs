//! When a node works out each term, and by what code.

use super::{Scheduler, Time};
use crate::circuit::{Fold, Function, Reach, Term, TermId, Test};
use crate::dfa::partial::{Known, Level};
use crate::dfa::program::{Code, Effect, Formula, Subject, TextUse};
use crate::graph::Signal;
use xq_xpath::automaton::{Kinds, Move, ValueTest};
use xq_xpath::pattern::NodeKind;

impl<'a> Scheduler<'a, '_> {
    /// Whether the string value is there with the letter.
    fn is_complete(&self) -> bool {
        !self.partial.has_content() && self.partial.kinds(Level::Here) != Kinds::of(NodeKind::Text)
    }

    /// The first time at which the term has a value without a cell being made for it.
    pub(super) fn time(&mut self, id: TermId) -> Time {
        if self.circuit.is_early(id) || self.partial.known(Level::Here, id) != Known::Dynamic {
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
    pub(super) fn code(&mut self, id: TermId, now: Time) -> Code {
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
            } if self.partial.kinds(Level::Here) == Kinds::ROOT => return self.code(*item, now),
            Term::Gather {
                axis: Reach::ROOT, ..
            } => return Code::Register(id),
            _ => {}
        }
        // At the root, a term may be used both as itself and as the root's.
        let used_once =
            self.demand.uses[id.index()] == 1 && self.partial.kinds(Level::Here) != Kinds::ROOT;
        if used_once && self.time(id) == now && !self.begins_something(id) {
            return self.inline(id, now);
        }
        self.slot_code(id, now)
    }

    /// The term's value, if the labels leave nothing of it but one constant.
    fn constant(&mut self, id: TermId) -> Option<Signal> {
        let mut known = |id| self.partial.known(Level::Here, id);
        let inner = match self.circuit.term(id) {
            _ if known(id) != Known::Dynamic => return Some(Signal::of(known(id) == Known::True)),
            Term::Number(number) => return Some(Signal::Number(number.get())),
            Term::String(text) => return Some(Signal::Text((**text).into())),
            Term::Merge {
                fold: Fold::Only,
                parts,
            } => {
                let mut left = parts.iter().filter(|&&part| known(part) != Known::Nothing);
                *left.next().filter(|_| left.next().is_none())?
            }
            _ => self.unconditional(id)?,
        };
        self.constant(inner)
    }

    /// The value of a `When` whose condition the labels make true.
    fn unconditional(&mut self, id: TermId) -> Option<TermId> {
        let Term::Call {
            function,
            arguments,
        } = self.circuit.term(id)
        else {
            return None;
        };
        (matches!(**function, Function::When(_))
            && self.partial.known(Level::Here, arguments[0]) == Known::True)
            .then(|| arguments[1])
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
            _ if let Some(value) = self.unconditional(id) => self.code(value, now),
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
            _ => Code::Constant(Signal::Nothing),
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
            if self.partial.known(Level::Here, part) != neutral {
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
