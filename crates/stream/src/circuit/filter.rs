//! Filters on the position of members in a list, and what their form tells.

use std::sync::Arc;

use super::{Fold, Function, Gauge};
use xq_xpath::automaton::Number;
use xq_xpath::value::Operation;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selection {
    pub(crate) reverse: bool,
    pub(crate) filters: Vec<Filter>,
    /// Whether only so many members at one end are gathered.
    pub(crate) is_bounded: bool,
    /// Whether the filters ask for a value in which members may differ.
    pub(crate) asks_member: bool,
    /// Whether marking waits until it is known that the node is a context.
    pub(crate) awaits_context: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Filter {
    Position,
    Last,
    Number(Number),
    /// One of the member's own values.
    Held(usize),
    Not(Box<Filter>),
    And(Vec<Filter>),
    Merge(Fold, Vec<Filter>),
    Call(Arc<Function>, Vec<Filter>),
    /// The same as the filter alone.
    Gauged(Box<Filter>, Box<Gauge>),
}

/// A part of a filter that repeats as the focus moves. Its period is the member's own divisor, if it has one, times the factor.
pub(crate) struct Remainder<'a> {
    pub(crate) own_divisor: Option<&'a Filter>,
    pub(crate) factor: u32,
    /// The last has a part in it.
    pub(crate) of_last: bool,
}

/// The number without its sign, if it is whole and neither zero nor huge.
pub(crate) fn as_period(number: f64) -> Option<u32> {
    Some(number.abs() as u32).filter(|&whole| whole > 0 && f64::from(whole) == number.abs())
}

/// The least common multiple, unless it is huge.
pub(crate) fn common_period(left: u32, right: u32) -> Option<u32> {
    let (mut divisor, mut rest) = (left, right);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (left / divisor).checked_mul(right)
}

impl Filter {
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Not(part) | Self::Gauged(part, _) => std::slice::from_ref(part),
            Self::And(parts) | Self::Merge(_, parts) | Self::Call(_, parts) => parts,
            _ => &[],
        }
    }

    /// Visits what `and`, `or` and `not` combine.
    pub(crate) fn each_clause<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Not(_) | Self::And(_) | Self::Merge(Fold::Any, _) => {
                self.parts().iter().for_each(|part| part.each_clause(visit))
            }
            _ => visit(self),
        }
    }

    /// Those of a clause.
    pub(crate) fn remainders(&self) -> Vec<Remainder<'_>> {
        let mut all = Vec::new();
        self.list_remainders(self.positions(), &mut all);
        all
    }

    fn list_remainders<'a>(&'a self, all_positions: usize, all: &mut Vec<Remainder<'a>>) {
        use Operation::*;
        let has_position_beside = || (1..all_positions).contains(&self.positions());
        let period = match self.as_operation() {
            _ if !self.asks_focus() => return,
            Some((Modulo, [dividend, by])) if !by.asks_focus() => match by.as_period() {
                Some(by) => Some((None, by.saturating_mul(dividend.divisor()))),
                None => Some((Some(by), dividend.divisor())),
            },
            // As in `floor(position() div 2) * 2 = position()`.
            Some((Floor | Ceiling | Round, [quotient])) if has_position_beside() => {
                Some((None, quotient.divisor()))
            }
            _ => None,
        };
        all.extend(period.map(|(own_divisor, factor)| Remainder {
            own_divisor,
            factor,
            of_last: self.asks_last(),
        }));
        for part in self.parts() {
            part.list_remainders(all_positions, all);
        }
    }

    /// How often it asks for the position.
    fn positions(&self) -> usize {
        usize::from(*self == Self::Position)
            + self.parts().iter().map(Self::positions).sum::<usize>()
    }

    /// The product of the whole constants by which it divides.
    fn divisor(&self) -> u32 {
        let own = match self.as_operation() {
            Some((Operation::Divide, [_, by])) => by.as_period(),
            _ => None,
        };
        self.parts()
            .iter()
            .map(Self::divisor)
            .fold(own.unwrap_or(1), u32::saturating_mul)
    }

    /// Whether a number can take ever new values as the last grows.
    pub(crate) fn grows_with_last(&self) -> bool {
        match self.as_operation() {
            Some((Operation::Modulo, [_, by])) => by.grows_with_last(),
            _ => *self == Self::Last || self.parts().iter().any(Self::grows_with_last),
        }
    }

    pub(super) fn has(&self, is_sought: fn(&Self) -> bool) -> bool {
        is_sought(self) || self.parts().iter().any(|part| part.has(is_sought))
    }

    pub(crate) fn asks_position(&self) -> bool {
        self.has(|part| matches!(part, Self::Position))
    }

    pub(crate) fn asks_last(&self) -> bool {
        self.has(|part| matches!(part, Self::Last))
    }

    pub(crate) fn rounds_position(&self) -> bool {
        use Operation::*;
        self.has(|part| {
            matches!(part.as_operation(), Some((Floor | Ceiling | Round, _)))
                && part.asks_position()
        })
    }

    pub(crate) fn asks_focus(&self) -> bool {
        self.has(|part| matches!(part, Self::Position | Self::Last))
    }

    pub(crate) fn asks_member(&self) -> bool {
        self.has(|part| matches!(part, Self::Held(_)))
    }

    pub(super) fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    pub(super) fn zero() -> Self {
        Self::Number(Number::new(0.0))
    }

    pub(crate) fn as_call(&self) -> Option<(&Function, &[Self])> {
        match self {
            Self::Call(function, arguments) => Some((function, arguments)),
            _ => None,
        }
    }

    pub(crate) fn as_operation(&self) -> Option<(&Operation, &[Self])> {
        match self.as_call()? {
            (Function::Apply(operation), arguments) => Some((operation, arguments)),
            (Function::Magnitude, arguments) => Some((&Operation::Number, arguments)),
            _ => None,
        }
    }

    fn as_constant(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number.get()),
            _ => None,
        }
    }

    fn as_period(&self) -> Option<u32> {
        as_period(self.as_constant()?)
    }

    /// For the like of `floor(position() div 3) mod 2`, the dividend and the period of the whole.
    pub(crate) fn as_banding(&self) -> Option<(&Self, f64)> {
        use Operation::*;
        let (Modulo, [rounded, bands]) = self.as_operation()? else {
            return None;
        };
        let (Floor | Ceiling | Round, [quotient]) = rounded.as_operation()? else {
            return None;
        };
        let (Divide, [line, width]) = quotient.as_operation()? else {
            return None;
        };
        let period = width.as_period()?.checked_mul(bands.as_period()?)?;
        line.asks_position().then_some((line, period.into()))
    }
}
