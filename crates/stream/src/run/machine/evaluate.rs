//! The values of a program's codes.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Machine;
use crate::circuit::{Fold, Function};
use crate::dfa::{Code, Formula, Subject};
use crate::graph::{Cell, Graph, Signal};
use crate::run::letter::Letter;
use xq_xpath::value::Scalar;

impl Machine {
    #[inline]
    fn read<'a>(&mut self, subject: Subject, letter: &Letter<'a>) -> Option<&'a str> {
        self.labels.string(subject, letter.tag(), letter.own_text())
    }

    fn work_out<'a>(&mut self, formula: &'a Formula, letter: &Letter<'a>) -> Scalar<'a> {
        match formula {
            Formula::Constant(Scalar::String(text)) => Scalar::String((&**text).into()),
            Formula::Constant(scalar) => scalar.clone(),
            Formula::Text(subject) => self
                .read(*subject, letter)
                .map_or(Scalar::Boolean(false), |text| Scalar::String(text.into())),
            Formula::Name(part) => Scalar::String(letter.name(*part).into()),
            Formula::Apply(operation, parts) => match &parts[..] {
                [only] => operation.apply(&[self.work_out(only, letter)]),
                _ => operation.apply(
                    &parts
                        .iter()
                        .map(|part| self.work_out(part, letter))
                        .collect::<SmallVec<[_; 3]>>(),
                ),
            },
        }
    }

    /// The commonest codes cost no call.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, code: &Code, letter: &Letter<'_>) -> Signal {
        match code {
            Code::Constant(Signal::Nothing) => Signal::Nothing,
            Code::Constant(Signal::True) => Signal::True,
            Code::Kept(slot) => self.stack[self.kept + slot].current(),
            Code::Test(Subject::Own, test) => Signal::of(test.accepts(letter.own_text())),
            _ => self.evaluate_other(code, letter),
        }
    }

    #[inline(never)]
    fn evaluate_other(&mut self, code: &Code, letter: &Letter<'_>) -> Signal {
        match code {
            Code::Constant(value) => value.clone(),
            Code::Kept(slot) => self.stack[self.kept + slot].current(),
            Code::Late(slot) => self.stack[self.late + slot].current(),
            Code::SiblingRegister(id) if self.owners[id.index()] != self.depth => Signal::Nothing,
            Code::Register(id) | Code::SiblingRegister(id) if self.touches_foreign(*id) => {
                Signal::Nothing
            }
            Code::Register(id) | Code::SiblingRegister(id) => self.registers[id.index()].current(),
            Code::Text(subject) => self
                .read(*subject, letter)
                .map_or(Signal::Nothing, |text| Signal::Text(text.into())),
            Code::Test(subject, test) => Signal::of(
                self.read(*subject, letter)
                    .is_some_and(|text| test.accepts(text)),
            ),
            Code::Literal(subject, literals) => self
                .read(*subject, letter)
                .and_then(|text| literals.find(text.as_bytes()))
                .map_or(Signal::Nothing, |number| Signal::Number(number as f64)),
            Code::Formula(formula) => self.work_out(formula, letter).into(),
            Code::Passes(formula, test) => {
                Signal::of(test.accepts_scalar(&self.work_out(formula, letter)))
            }
            Code::Order => Signal::Number(self.order as f64),
            Code::NewExtent => Signal::new_extent(self.order),
            Code::NewIndex(direction) => self.graph.new_index(*direction),
            Code::NewToken(fold) => Signal::Token(self.graph.new_token(*fold)),
            Code::NewGather(fold) => Signal::Cell(Cell::open(*fold, fold.is_ordered())),
            Code::Successor(register) => {
                let blank = self.receiver(*register).filter(|last| last.is_blank());
                Signal::Cell(blank.unwrap_or_else(|| Cell::open(register.fold, false)))
            }
            Code::Promise => Signal::Cell(Cell::awaited()),
            Code::Not(inner) => self.evaluate(inner, letter).negated(),
            Code::And(parts) => {
                let mut all = Signal::True;
                for part in parts {
                    match self.evaluate(part, letter) {
                        Signal::Nothing => return Signal::Nothing,
                        Signal::True => {}
                        open => all = self.graph.and(all, open),
                    }
                }
                all
            }
            Code::Merge(fold, parts) => {
                let mut all = Signal::Nothing;
                for part in parts {
                    let part = self.evaluate(part, letter);
                    all = self.graph.merge(*fold, all, part);
                    if *fold == Fold::Any && matches!(all, Signal::True) {
                        break;
                    }
                }
                all
            }
            Code::Call(function, parts) => self.call(function, parts, letter),
        }
    }

    /// A join with a string of the letter, which is copied only if it must wait.
    #[inline(never)]
    fn look_up(
        &mut self,
        join: &Arc<Function>,
        key: &str,
        table: &Code,
        letter: &Letter<'_>,
    ) -> Signal {
        if let Some([index, entering]) = table.as_region_behind() {
            let (index, entering) = (
                self.evaluate(index, letter),
                self.evaluate(entering, letter),
            );
            if let Some(found) = Graph::finds_behind(&index, self.order, &entering, key) {
                return Signal::of(found);
            }
        }
        let table = self.evaluate(table, letter);
        match self.graph.finds(&table, key) {
            Some(found) => Signal::of(found),
            None => self
                .graph
                .call(join, &mut [Signal::Text(key.into()), table]),
        }
    }

    /// The arguments go on the stack, above the slots.
    #[inline]
    fn call(&mut self, function: &Arc<Function>, parts: &[Code], letter: &Letter<'_>) -> Signal {
        let base = self.stack.len();
        if let (Function::Counts(relation, bound), [count]) = (&**function, parts) {
            let count = self.evaluate(count, letter);
            return if count.cell().is_none() {
                count.counts(*relation, *bound)
            } else {
                self.graph.call(function, &mut [count])
            };
        }
        if let (Function::Join, [Code::Text(subject), table]) = (&**function, parts) {
            return self.read(*subject, letter).map_or(Signal::Nothing, |key| {
                self.look_up(function, key, table, letter)
            });
        }
        for part in parts {
            match self.evaluate(part, letter) {
                Signal::Nothing if function.is_void_without_any() => {
                    self.stack.truncate(base);
                    return Signal::Nothing;
                }
                argument => self.stack.push(argument),
            }
        }
        let result = self.graph.call(function, &mut self.stack[base..]);
        self.stack.truncate(base);
        result
    }
}
