//! Comparisons and functions. One value against constants is a test, which refines a label; only
//! two values of the document need a register.

use std::sync::Arc;

use super::positions::Focus;
use super::{Automaton, Number, Operand, State, StateId, ValueTest, WalkId};
use crate::pattern::Expr;
use crate::value::{Operation, Relation, Scalar, Type, parse_number};

/// Below this, sums and differences of whole numbers are exact.
const EXACT: f64 = 1e15;

impl ValueTest {
    #[inline(always)]
    pub fn accepts(&self, text: &str) -> bool {
        match self {
            Self::Equals(literal) => text == &**literal,
            _ => self.searches(text),
        }
    }

    fn searches(&self, text: &str) -> bool {
        match self {
            Self::Equals(literal) => text == &**literal,
            Self::Number(relation, bound) => relation.holds(&parse_number(text), &bound.get()),
            Self::StartsWith(part) => text.starts_with(&**part),
            Self::EndsWith(part) => text.ends_with(&**part),
            Self::Contains(part) => contains(text.as_bytes(), part.as_bytes()),
            Self::Matches(regex) => regex.is_match(text),
        }
    }

    pub fn accepts_scalar(&self, value: &Scalar<'_>) -> bool {
        match self {
            Self::Number(relation, bound) => relation.holds(&value.to_number(), &bound.get()),
            _ => self.accepts(&value.to_text()),
        }
    }
}

impl Automaton {
    pub fn constant(&self, state: StateId) -> Option<Scalar<'_>> {
        match self.state(state) {
            State::Boolean(value) => Some(Scalar::Boolean(*value)),
            State::Number(number) => Some(Scalar::Number(number.get())),
            State::String(text) => Some(Scalar::String((&**text).into())),
            _ => None,
        }
    }

    pub(super) fn compare(
        &mut self,
        relation: Relation,
        left: &Expr,
        right: &Expr,
        focus: Focus,
    ) -> StateId {
        let types = [left.result(), right.result()];
        let source = self.source;
        let [left, right] = [left, right].map(|side| match side.result() {
            Type::Nodes if types.contains(&Type::Boolean) => {
                Operand::here(self.boolean(side, focus))
            }
            Type::Nodes => Operand {
                walk: self.walk_then(side, focus, WalkId::HERE),
                value: self.add(State::Value),
            },
            _ => Operand::here(self.scalar(side, focus)),
        });
        self.source = source;
        self.relate(relation, left, right)
    }

    fn relate(&mut self, relation: Relation, left: Operand, right: Operand) -> StateId {
        let types = [self.result(left.value), self.result(right.value)];
        let equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        if let Some(side) = types.iter().position(|&result| result == Type::Unknown) {
            let values = [left.value, right.value];
            return self.unknown_condition(
                values[side],
                &format!("{relation:?}"),
                &values,
                &[left.walk, right.walk],
            );
        }
        if types.contains(&Type::Boolean) {
            // Spelling a positional one out would double it, and those are not shared.
            if !equality || self.is_positional(left.value) || self.is_positional(right.value) {
                return self.call(Operation::Compare(relation), vec![left.value, right.value]);
            }
            let (left, right) = (self.truth(left.value), self.truth(right.value));
            let negated = self.not(right);
            return if relation == Relation::Equal {
                self.either(left, right, negated)
            } else {
                self.either(left, negated, right)
            };
        }
        let numeric = !equality || types.contains(&Type::Number);
        let (side, relation, constant) =
            match (self.constant(left.value), self.constant(right.value)) {
                (_, Some(constant)) => (left, relation, constant),
                (Some(constant), _) => (right, relation.flipped(), constant),
                (None, None) => {
                    return self.add(State::Join {
                        relation,
                        numeric,
                        left,
                        right,
                    });
                }
            };
        let test = if numeric {
            ValueTest::Number(relation, Number::new(constant.to_number()))
        } else {
            ValueTest::Equals(constant.to_text().into())
        };
        let mut goal = self.holds(side.value, test);
        if !numeric && relation == Relation::NotEqual {
            goal = self.not(goal);
        }
        self.reaches(side.walk, goal)
    }

    pub fn holds(&mut self, subject: StateId, test: ValueTest) -> StateId {
        if let Some(constant) = self.constant(subject) {
            return StateId::of(test.accepts_scalar(&constant));
        }
        match (self.state(subject).clone(), &test) {
            (State::First { walk, of }, _) if self.is_single(walk) => {
                let of_nothing = test.accepts("");
                let passes = self.holds(of, test);
                if !of_nothing {
                    return self.reaches(walk, passes);
                }
                let fails = self.not(passes);
                let failing = self.reaches(walk, fails);
                return self.not(failing);
            }
            (State::Count(walk), &ValueTest::Number(relation, bound)) => {
                let [none, one, many] =
                    [0.0, 1.0, f64::MAX].map(|count| relation.holds(&count, &bound.get()));
                let crosses_later =
                    matches!(relation, Relation::Equal | Relation::NotEqual) && bound.get() >= 1.0;
                if one == many && !crosses_later {
                    let some = self.reaches(walk, StateId::TRUE);
                    return if none == one {
                        StateId::of(none)
                    } else if one {
                        some
                    } else {
                        self.not(some)
                    };
                }
            }
            (
                State::Apply {
                    operation: Operation::Number,
                    arguments,
                },
                ValueTest::Number(..),
            ) if self.result(arguments[0]) == Type::String => {
                return self.holds(arguments[0], test);
            }
            (
                State::Apply {
                    operation: Operation::Add,
                    arguments,
                },
                &ValueTest::Number(relation, bound),
            ) => {
                if let (State::Count(_), State::Number(added)) =
                    (self.state(arguments[0]), self.state(arguments[1]))
                    && [*added, bound]
                        .iter()
                        .all(|number| number.get().fract() == 0.0 && number.get().abs() < EXACT)
                {
                    let bound = Number::new(bound.get() - added.get());
                    return self.holds(arguments[0], ValueTest::Number(relation, bound));
                }
            }
            _ => {}
        }
        self.add(State::Holds { subject, test })
    }

    pub(super) fn apply(&mut self, operation: Operation, arguments: Vec<StateId>) -> StateId {
        let literal = |automaton: &Self| -> Option<Arc<str>> {
            Some(automaton.constant(*arguments.get(1)?)?.to_text().into())
        };
        let types: Vec<_> = arguments
            .iter()
            .map(|&argument| self.result(argument))
            .collect();
        let test = match &operation {
            _ if types.contains(&Type::Unknown) => None,
            Operation::String | Operation::Number if types[0] == operation.result() => {
                return arguments[0];
            }
            Operation::Compare(relation) => {
                return self.relate(
                    *relation,
                    Operand::here(arguments[0]),
                    Operand::here(arguments[1]),
                );
            }
            Operation::CompareStrings(relation @ (Relation::Equal | Relation::NotEqual))
                if types == [Type::String; 2] =>
            {
                return self.relate(
                    *relation,
                    Operand::here(arguments[0]),
                    Operand::here(arguments[1]),
                );
            }
            _ if types.first() != Some(&Type::String) => None,
            Operation::StartsWith => literal(self).map(ValueTest::StartsWith),
            Operation::EndsWith => literal(self).map(ValueTest::EndsWith),
            Operation::Contains => literal(self).map(ValueTest::Contains),
            Operation::Matches(regex) => Some(ValueTest::Matches(regex.clone())),
            _ => None,
        };
        match test {
            Some(test) => self.holds(arguments[0], test),
            None => self.call(operation, arguments),
        }
    }

    fn call(&mut self, operation: Operation, arguments: Vec<StateId>) -> StateId {
        let constants: Option<Vec<_>> = arguments
            .iter()
            .map(|&argument| self.constant(argument))
            .collect();
        let state = match constants.map(|constants| operation.apply(&constants)) {
            Some(Scalar::Boolean(value)) => State::Boolean(value),
            Some(Scalar::Number(number)) => State::Number(Number::new(number)),
            Some(Scalar::String(text)) => State::String(text.into()),
            None => State::Apply {
                operation,
                arguments: arguments.into(),
            },
        };
        self.add(state)
    }
}

/// Most values are so short that setting up a vector search costs more than looking at each place.
fn contains(text: &[u8], part: &[u8]) -> bool {
    match part {
        [first, .., last] if text.len() < 64 => text.windows(part.len()).any(|window| {
            (window[0] == *first) & (window[part.len() - 1] == *last) && window == part
        }),
        _ => memchr::memmem::find(text, part).is_some(),
    }
}
