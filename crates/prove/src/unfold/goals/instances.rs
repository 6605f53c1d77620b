//! For witnesses only: a condition on several values of the document, as a few tuples that meet it.

use super::GoalId;
use super::translate::{End, Site, Translator};
use xq_xpath::automaton::{Number, Operand, State, StateId, ValueTest, WalkId};
use xq_xpath::value::{Operation, Relation, Scalar, Type};

const MOST_TRIED: usize = 3_000;
const MOST_KEPT: usize = 12;
const MOST_CONSTANTS: usize = 4;

/// What a condition takes from the document, and the constants in it.
#[derive(Default)]
struct Inputs {
    sources: Vec<Operand>,
    constants: Vec<Scalar<'static>>,
}

impl Translator<'_> {
    /// `FALSE` if no tuple is found, as always where a part is free.
    pub(super) fn instances(&mut self, condition: StateId, holds: bool, site: Site) -> GoalId {
        let mut inputs = Inputs::default();
        if self.gather(condition, true, &mut inputs).is_none() {
            return GoalId::FALSE;
        }
        inputs.constants.truncate(MOST_CONSTANTS);
        let pools: Vec<_> = inputs
            .sources
            .iter()
            .map(|source| pool(self.automaton.result(source.value), &inputs.constants))
            .collect();
        let tuples = pools.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let mut instances = Vec::new();
        for mut number in 0..tuples.min(MOST_TRIED) {
            let digit = |pool: &Vec<Scalar<'static>>| {
                let value = pool[number % pool.len()].clone();
                number /= pool.len();
                value
            };
            let tuple: Vec<_> = inputs
                .sources
                .iter()
                .copied()
                .zip(pools.iter().map(digit))
                .collect();
            if self.evaluate(condition, true, &tuple).to_boolean() == holds {
                let parts: Vec<_> = tuple
                    .iter()
                    .map(|(source, value)| self.gives(*source, value, site))
                    .collect();
                instances.push(self.goals.all(parts));
            }
            if instances.len() == MOST_KEPT {
                break;
            }
        }
        self.goals.any(instances)
    }

    fn gather(&self, state: StateId, outermost: bool, inputs: &mut Inputs) -> Option<()> {
        let operands = match self.automaton.state(state) {
            State::Free(_) => return None,
            State::If { .. } if !self.has_cases(state) => return None,
            State::Boolean(_) | State::Number(_) | State::String(_) => {
                inputs
                    .constants
                    .extend(self.automaton.constant(state).map(Scalar::into_owned));
                Vec::new()
            }
            State::Apply { arguments, .. } => {
                arguments.iter().copied().map(Operand::here).collect()
            }
            State::Holds { subject, test } if outermost => {
                inputs.constants.extend(match test {
                    ValueTest::Number(_, bound) => Some(Scalar::Number(bound.get())),
                    ValueTest::Matches(_) => None,
                    ValueTest::Equals(text)
                    | ValueTest::StartsWith(text)
                    | ValueTest::EndsWith(text)
                    | ValueTest::Contains(text) => Some(Scalar::String(text.to_string().into())),
                });
                vec![Operand::here(*subject)]
            }
            State::Join { left, right, .. } if outermost => vec![*left, *right],
            _ => {
                inputs.add(Operand::here(state));
                Vec::new()
            }
        };
        for operand in operands {
            match operand.walk {
                WalkId::HERE => self.gather(operand.value, false, inputs)?,
                _ => inputs.add(operand),
            }
        }
        Some(())
    }

    fn evaluate(
        &self,
        state: StateId,
        outermost: bool,
        tuple: &[(Operand, Scalar<'static>)],
    ) -> Scalar<'static> {
        let given = |operand: Operand| {
            tuple
                .iter()
                .find(|(source, _)| *source == operand)
                .map(|(_, value)| value.clone())
        };
        let of = |operand: Operand| {
            given(operand).unwrap_or_else(|| self.evaluate(operand.value, false, tuple))
        };
        match self.automaton.state(state) {
            State::Apply {
                operation,
                arguments,
            } => {
                let arguments: Vec<_> = arguments
                    .iter()
                    .map(|&argument| of(Operand::here(argument)))
                    .collect();
                operation.apply(&arguments).into_owned()
            }
            State::Holds { subject, test } if outermost => {
                Scalar::Boolean(test.accepts_scalar(&of(Operand::here(*subject))))
            }
            State::Join {
                relation,
                left,
                right,
                ..
            } if outermost => Operation::Compare(*relation).apply(&[of(*left), of(*right)]),
            _ => self
                .automaton
                .constant(state)
                .map_or(Scalar::Boolean(false), Scalar::into_owned),
        }
    }

    /// The source has a value, and all its values are this one.
    fn gives(&mut self, source: Operand, value: &Scalar<'_>, site: Site) -> GoalId {
        let end = match value {
            Scalar::Boolean(holds) => End::State(source.value, *holds),
            Scalar::Number(number) => End::State(
                self.automaton.holds(
                    source.value,
                    ValueTest::Number(Relation::Equal, Number::new(*number)),
                ),
                true,
            ),
            Scalar::String(text) => End::State(
                self.automaton
                    .holds(source.value, ValueTest::Equals((&**text).into())),
                true,
            ),
        };
        let parts = [true, false].map(|some| self.walk(source.walk, some, end, site.many()));
        self.goals.all(parts)
    }
}

impl Inputs {
    fn add(&mut self, source: Operand) {
        if !self.sources.contains(&source) {
            self.sources.push(source);
        }
    }
}

fn pool(of: Type, constants: &[Scalar<'static>]) -> Vec<Scalar<'static>> {
    let small = [1.0, 2.0, 0.0, 3.0].map(Scalar::Number);
    let values = small.iter().chain(constants);
    let all: Vec<_> = match of {
        Type::Boolean => [true, false].map(Scalar::Boolean).into(),
        Type::Number => values
            .map(Scalar::to_number)
            .filter(|number| number.is_finite())
            .map(Scalar::Number)
            .collect(),
        _ => values
            .map(|value| value.to_text().into_owned())
            .chain(["x".into(), String::new()])
            .map(|text| Scalar::String(text.into()))
            .collect(),
    };
    let is_first = |&(index, value): &(usize, &Scalar<'static>)| !all[..index].contains(value);
    all.iter()
        .enumerate()
        .filter(is_first)
        .map(|(_, value)| value.clone())
        .collect()
}
