//! Numbers in a filter that only rise or only fall along a stretch of positions.

use smallvec::SmallVec;

use super::signal::Signal;
use xq_xpath::value::{Operation, Scalar};

/// Up to this magnitude, whole numbers and their halves add up exactly.
pub(super) const GREATEST_WHOLE: f64 = (1_u64 << 50) as f64;

/// And small enough to add up exactly.
pub(super) fn is_whole(number: f64) -> bool {
    number.fract() == 0.0 && number.abs() < GREATEST_WHOLE
}

/// How a part of a filter varies over a stretch.
pub(super) enum Trend {
    Fixed(Signal),
    /// A number that only rises or only falls, with its values at the two ends. On a line, it is whole
    /// and moves by equal steps.
    Monotone {
        ends: [f64; 2],
        is_line: bool,
    },
    /// It may vary, but only in ways of which note has been taken.
    Noted,
}

impl Trend {
    /// The ends of a number, and whether it is a line.
    pub(super) fn as_number(&self) -> Option<([f64; 2], bool)> {
        match *self {
            Self::Monotone { ends, is_line } => Some((ends, is_line)),
            Self::Fixed(Signal::Number(number)) => Some(([number; 2], is_whole(number))),
            _ => None,
        }
    }

    pub(super) fn is_monotone(&self) -> bool {
        matches!(self, Self::Monotone { .. })
    }

    pub(super) fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed(_))
    }
}

/// The trend of an operation on numbers, of which some vary, if it keeps them monotone.
pub(super) fn arithmetic(operation: &Operation, parts: &[Trend]) -> Option<Trend> {
    let numbers: SmallVec<[_; 2]> = parts.iter().map(Trend::as_number).collect::<Option<_>>()?;
    let of_lines = numbers.iter().all(|&(_, is_line)| is_line);
    let has_fixed = parts.iter().any(Trend::is_fixed);
    let keeps_lines = match operation {
        Operation::Number | Operation::Double | Operation::Negate => true,
        Operation::Floor | Operation::Ceiling | Operation::Round => true,
        Operation::Add | Operation::Subtract if has_fixed || of_lines => true,
        Operation::Multiply if has_fixed => true,
        Operation::Divide if parts[1].is_fixed() => false,
        _ => return None,
    };
    let ends = [0, 1].map(|end| {
        let arguments = numbers.iter().map(|(ends, _)| ends[end]);
        let arguments: SmallVec<[_; 2]> = arguments.map(Scalar::Number).collect();
        operation.apply(&arguments).to_number()
    });
    let is_line = keeps_lines && of_lines && ends.into_iter().all(is_whole);
    (ends.iter().all(|end| end.is_finite()) && (is_line || has_fixed || parts.len() == 1))
        .then_some(Trend::Monotone { ends, is_line })
}
