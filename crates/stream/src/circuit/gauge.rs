//! Comparisons that mix a member's own values with its position, solved for the position.
//!
//! Each member then sets some bounds, once, and a context asks only where one number, its reading,
//! lies among them. `graph::shared` asks that of many members at a time.

use super::{Filter, Function, Test};
use xq_xpath::automaton::{Number, ValueTest};
use xq_xpath::value::{Operation, Relation};

/// The greatest factor or divisor that is multiplied out. No step of such a sum leaves the range of numbers,
/// unless a term is so great that the reading is lost in it.
const GREATEST_FACTOR: f64 = 1e9;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Gauge {
    /// They add up to the reading, and ask for nothing but the position and the last.
    pub(crate) reading: Vec<Multiple>,
    pub(crate) side: Side,
    /// What the side is compared with: a number, or the keys of numbers.
    pub(crate) bounds: Filter,
    pub(crate) question: Question,
    /// At least as many as the comparison takes, each of which may round.
    pub(crate) operations: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Multiple {
    pub(crate) factor: Number,
    /// The factor comes of multiplying by whole numbers alone.
    pub(crate) is_whole: bool,
    pub(crate) term: Filter,
}

/// What a member makes of the reading.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    /// These steps, in order. Each keeps or reverses the order of readings.
    Curve(Vec<Bend>),
    /// It adds these, in an order that matters only to the rounding.
    Sum(Vec<Multiple>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bend {
    pub(crate) operation: Operation,
    /// The other argument, and its place among the two.
    pub(crate) operand: Option<(Filter, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    Equality,
    Order,
}

impl Filter {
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
                        &[(1.0, left), (-1.0, right)],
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
            _ => None,
        }
    }

    fn against(side: &Filter, bounds: Filter, question: Question) -> Option<Self> {
        let mut bends = Vec::new();
        let Some(term) = unbend(side, &mut bends) else {
            return Self::sum(&[(1.0, side)], bounds, question);
        };
        Some(Self {
            reading: multiply_out(&term, 1.0, true)?,
            operations: side.size(),
            side: Side::Curve(bends),
            bounds,
            question,
        })
    }

    fn sum(parts: &[(f64, &Filter)], bounds: Filter, question: Question) -> Option<Self> {
        let mut terms = Vec::new();
        for &(factor, part) in parts {
            terms.extend(multiply_out(part, factor, true)?);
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

/// A sum's terms, of which none asks for both the focus and the member.
fn multiply_out(sum: &Filter, factor: f64, is_whole: bool) -> Option<Vec<Multiple>> {
    let times = |inner, by: f64, keeps_whole: bool| {
        let factor = factor * by;
        (1.0 / GREATEST_FACTOR..=GREATEST_FACTOR)
            .contains(&factor.abs())
            .then_some(())?;
        multiply_out(inner, factor, is_whole && keeps_whole)
    };
    let both =
        |left, sign, right| Some([times(left, 1.0, true)?, times(right, sign, true)?].concat());
    let split = || match sum.as_operation()? {
        (Operation::Number | Operation::Double, [inner]) => times(inner, 1.0, true),
        (Operation::Negate, [inner]) => times(inner, -1.0, true),
        (Operation::Add, [left, right]) => both(left, 1.0, right),
        (Operation::Subtract, [left, right]) => both(left, -1.0, right),
        (Operation::Multiply, [Filter::Number(by), inner] | [inner, Filter::Number(by)]) => {
            times(inner, by.get(), by.get().fract() == 0.0)
        }
        (Operation::Divide, [inner, Filter::Number(by)]) => times(inner, 1.0 / by.get(), false),
        _ => None,
    };
    let is_mixed = sum.asks_focus() && sum.asks_member();
    let varies = sum.asks_position();
    let terms = (is_mixed || varies).then(split).flatten();
    terms.or_else(|| {
        let (factor, term) = (Number::new(factor), sum.clone());
        (!is_mixed).then(|| {
            vec![Multiple {
                factor,
                is_whole,
                term,
            }]
        })
    })
}
