//! Comparisons that mix a member's own values with its position, solved for the position.
//!
//! Each member then sets some bounds, once, and a context asks only where one number, its reading,
//! lies among them. `graph::shared` asks that of many members at a time.

use super::{Filter, Function, Test};
use crate::automaton::{Number, ValueTest};
use crate::value::{Operation, Relation};

/// The greatest whole factor that is multiplied out.
const GREATEST_FACTOR: f64 = 1024.0;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct Gauge {
    /// They add up to the reading, and ask for nothing but the position and the last.
    pub(in crate::stream) reading: Vec<Multiple>,
    pub(in crate::stream) side: Side,
    /// What the side is compared with: a number, or the keys of numbers.
    pub(in crate::stream) bounds: Filter,
    pub(in crate::stream) question: Question,
    /// At least as many as the comparison takes, each of which may round.
    pub(in crate::stream) operations: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct Multiple {
    pub(in crate::stream) factor: i32,
    pub(in crate::stream) term: Filter,
}

/// What a member makes of the reading.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) enum Side {
    /// These steps, in order. Each keeps or reverses the order of readings.
    Curve(Vec<Bend>),
    /// It adds these, in an order that matters only to the rounding.
    Sum(Vec<Multiple>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) struct Bend {
    pub(in crate::stream) operation: Operation,
    /// The other argument, and its place among the two.
    pub(in crate::stream) operand: Option<(Filter, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::stream) enum Question {
    Equality,
    Order,
    /// The side is a dividend. Its sign matters, and so does every rounding.
    Remainder(u32),
}

impl Filter {
    fn has(&self, is_sought: fn(&Self) -> bool) -> bool {
        is_sought(self) || self.parts().iter().any(|part| part.has(is_sought))
    }

    fn asks_focus(&self) -> bool {
        self.has(|part| matches!(part, Self::Position | Self::Last))
    }

    fn asks_member(&self) -> bool {
        self.has(|part| matches!(part, Self::Held(_)))
    }

    fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    fn zero() -> Self {
        Self::Number(Number::new(0.0))
    }

    fn as_call(&self) -> Option<(&Function, &[Self])> {
        match self {
            Self::Call(function, arguments) => Some((function, arguments)),
            _ => None,
        }
    }

    fn as_operation(&self) -> Option<(&Operation, &[Self])> {
        match self.as_call()? {
            (Function::Apply(operation), arguments) => Some((operation, arguments)),
            (Function::Magnitude, arguments) => Some((&Operation::Number, arguments)),
            _ => None,
        }
    }

    fn as_whole(&self, greatest: f64) -> Option<i32> {
        let Self::Number(number) = self else {
            return None;
        };
        let number = number.get();
        (number.fract() == 0.0 && (1.0..=greatest).contains(&number.abs())).then_some(number as i32)
    }

    /// The same filter, with a gauge if it can have one.
    pub(super) fn gauged(self) -> Self {
        match Gauge::of(&self) {
            Some(gauge) => Self::Gauged(Box::new(self), Box::new(gauge)),
            None => self,
        }
    }
}

impl Gauge {
    fn of(filter: &Filter) -> Option<Self> {
        if !filter.asks_member() {
            return None;
        }
        let question = |relation: &Relation| match relation.is_equality() {
            true => Question::Equality,
            false => Question::Order,
        };
        match filter.as_call()? {
            (Function::Test(Test::Value(ValueTest::Number(relation, bound))), [side]) => {
                Self::against(side, Filter::Number(*bound), question(relation))
            }
            (Function::Exceeds(relation), [left, right]) => {
                match [left, right].map(Filter::asks_focus) {
                    [_, false] => Self::against(left, right.clone(), question(relation)),
                    [false, _] => Self::against(right, left.clone(), question(relation)),
                    _ => Self::sum(
                        &[(1, left), (-1, right)],
                        Filter::zero(),
                        question(relation),
                    ),
                }
            }
            (
                Function::Join | Function::Differ,
                [keys @ Filter::Held(_), key] | [key, keys @ Filter::Held(_)],
            ) => match key.as_call()? {
                (Function::NumberKey { .. }, [side]) => {
                    Self::against(side, keys.clone(), Question::Equality)
                }
                _ => None,
            },
            (Function::Apply(Operation::Modulo), [dividend, by]) => {
                let period = by.as_whole(i32::MAX.into())?.unsigned_abs();
                Self::sum(
                    &[(1, dividend)],
                    Filter::zero(),
                    Question::Remainder(period),
                )
            }
            _ => None,
        }
    }

    fn against(side: &Filter, bounds: Filter, question: Question) -> Option<Self> {
        let mut bends = Vec::new();
        let Some(term) = unbend(side, &mut bends) else {
            return Self::sum(&[(1, side)], bounds, question);
        };
        Some(Self {
            reading: vec![Multiple { factor: 1, term }],
            operations: side.size(),
            side: Side::Curve(bends),
            bounds,
            question,
        })
    }

    fn sum(parts: &[(i32, &Filter)], bounds: Filter, question: Question) -> Option<Self> {
        let mut terms = Vec::new();
        for &(factor, part) in parts {
            multiply_out(factor, part, &mut terms)?;
        }
        let (reading, own) = terms.into_iter().partition(|each| each.term.asks_focus());
        Some(Self {
            reading,
            operations: parts.iter().map(|(_, part)| part.size() + 1).sum(),
            side: Side::Sum(own),
            bounds,
            question,
        })
    }
}

/// The reading of a curve, whose bends it lists from the inside out.
fn unbend(side: &Filter, bends: &mut Vec<Bend>) -> Option<Filter> {
    use Operation::*;
    let (inner, operation, operand) = match side.as_operation() {
        Some((operation @ (Number | Double | Negate | Floor | Ceiling | Round), [inner])) => {
            (inner, operation, None)
        }
        Some((operation @ (Add | Subtract | Multiply | Divide), [inner, right]))
            if !right.asks_focus() =>
        {
            (inner, operation, Some((right.clone(), 1)))
        }
        // Any other divisor could change its sign.
        Some(
            (operation @ (Add | Subtract | Multiply), [left, inner])
            | (operation @ Divide, [left, inner @ (Filter::Position | Filter::Last)]),
        ) if !left.asks_focus() => (inner, operation, Some((left.clone(), 0))),
        _ => return (!side.asks_member()).then(|| side.clone()),
    };
    let reading = unbend(inner, bends)?;
    let operation = operation.clone();
    bends.push(Bend { operation, operand });
    Some(reading)
}

/// Lists a sum's terms, of which none asks for both the focus and the member.
fn multiply_out(factor: i32, sum: &Filter, terms: &mut Vec<Multiple>) -> Option<()> {
    if !sum.asks_focus() || !sum.asks_member() {
        let term = sum.clone();
        terms.push(Multiple { factor, term });
        return Some(());
    }
    let mut add = |times: i32, part| multiply_out(factor.checked_mul(times)?, part, terms);
    match sum.as_operation()? {
        (Operation::Number | Operation::Double, [inner]) => add(1, inner),
        (Operation::Negate, [inner]) => add(-1, inner),
        (Operation::Add, [left, right]) => add(1, left).and_then(|()| add(1, right)),
        (Operation::Subtract, [left, right]) => add(1, left).and_then(|()| add(-1, right)),
        (
            Operation::Multiply,
            [times @ Filter::Number(_), inner] | [inner, times @ Filter::Number(_)],
        ) => add(times.as_whole(GREATEST_FACTOR)?, inner),
        _ => None,
    }
}
