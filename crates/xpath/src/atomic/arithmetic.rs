//! The arithmetic operators on numbers, dates and durations.

use std::fmt;

use super::duration::too_long;
use super::{Atomic, AtomicType, Decimal, Duration, Failure, Integer, Result, Rounding, Timezone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

impl fmt::Display for Arithmetic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "div",
            Self::IntegerDivide => "idiv",
            Self::Modulo => "mod",
        })
    }
}

/// Two numbers, promoted to the wider of their types.
pub(super) enum Promoted<'a> {
    Integers(&'a Integer, &'a Integer),
    Decimals(Decimal, Decimal),
    Floats(f32, f32),
    Doubles(f64, f64),
}

impl<'a> Promoted<'a> {
    pub(super) fn new(left: &'a Atomic, right: &'a Atomic) -> Option<Self> {
        use Atomic::{Double, Float, Number};
        Some(match (left, right) {
            (Atomic::Integer(left, _), Atomic::Integer(right, _)) => Self::Integers(left, right),
            (Double(_) | Number(_), _) | (_, Double(_) | Number(_)) => {
                Self::Doubles(left.to_f64()?, right.to_f64()?)
            }
            (Float(_), _) | (_, Float(_)) => Self::Floats(left.to_f32()?, right.to_f32()?),
            _ => Self::Decimals(left.to_decimal()?, right.to_decimal()?),
        })
    }
}

/// An untyped operand is read as a double. A date without a zone is taken to be in `zone`.
pub fn arithmetic(
    operator: Arithmetic,
    left: &Atomic,
    right: &Atomic,
    zone: Timezone,
) -> Result<Atomic> {
    use Atomic::{Double, Float, Number, Untyped};
    match Promoted::new(left, right) {
        Some(Promoted::Integers(left, right)) => on_integers(operator, left, right),
        Some(Promoted::Decimals(left, right)) => on_decimals(operator, &left, &right),
        // A double is wide enough for the second rounding to change nothing.
        Some(Promoted::Floats(left, right)) => {
            on_doubles(operator, left.into(), right.into(), |wide| {
                Float(wide as f32)
            })
        }
        Some(Promoted::Doubles(first, second)) => match (left, right) {
            (Double(_) | Float(_), _) | (_, Double(_) | Float(_)) => {
                on_doubles(operator, first, second, Double)
            }
            _ => on_doubles(operator, first, second, Number),
        },
        None => match (left, right) {
            (Untyped(_), _) => arithmetic(operator, &read_beside(left, right)?, right, zone),
            (_, Untyped(_)) => arithmetic(operator, left, &read_beside(right, left)?, zone),
            _ => on_calendar(operator, left, right, zone),
        },
    }
}

fn read_beside(untyped: &Atomic, other: &Atomic) -> Result<Atomic> {
    Ok(match (untyped.cast(AtomicType::Double)?, other) {
        (Atomic::Double(value), Atomic::Number(_)) => Atomic::Number(value),
        (double, _) => double,
    })
}

impl Atomic {
    pub fn negate(&self) -> Result<Self> {
        Ok(match self {
            Self::Untyped(_) => self.cast(AtomicType::Double)?.negate()?,
            Self::Integer(value, _) => (-value).into(),
            Self::Decimal(value) => Self::Decimal(-value),
            Self::Float(value) => Self::Float(-value),
            Self::Double(value) => Self::Double(-value),
            Self::Number(value) => Self::Number(-value),
            _ => {
                let message = format!("a sign needs a number, not an {}", self.type_of());
                return Err(Failure::new("XPTY0004", message));
            }
        })
    }
}

fn division_by_zero() -> Failure {
    Failure::new("FOAR0001", "division by zero")
}

fn on_integers(operator: Arithmetic, left: &Integer, right: &Integer) -> Result<Atomic> {
    let result = match operator {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        _ if right.is_zero() => return Err(division_by_zero()),
        Arithmetic::Divide => {
            return on_decimals(operator, &left.clone().into(), &right.clone().into());
        }
        Arithmetic::IntegerDivide => left / right,
        Arithmetic::Modulo => left % right,
    };
    result.check_size()?;
    Ok(result.into())
}

fn on_decimals(operator: Arithmetic, left: &Decimal, right: &Decimal) -> Result<Atomic> {
    let result = match operator {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        _ if right.is_zero() => return Err(division_by_zero()),
        Arithmetic::Divide => left.divide(right),
        Arithmetic::IntegerDivide => {
            return Ok(left.divide_whole(right, Rounding::TowardZero).into());
        }
        Arithmetic::Modulo => left % right,
    };
    result.within_limits().map(Atomic::Decimal)
}

fn on_doubles(
    operator: Arithmetic,
    left: f64,
    right: f64,
    typed: impl Fn(f64) -> Atomic,
) -> Result<Atomic> {
    Ok(typed(match operator {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        Arithmetic::Divide => left / right,
        Arithmetic::Modulo => left % right,
        Arithmetic::IntegerDivide if right == 0.0 => return Err(division_by_zero()),
        Arithmetic::IntegerDivide => {
            let quotient = typed(left / right);
            return quotient.cast(AtomicType::Integer).map_err(|_| {
                let message = format!("the quotient is {}, which is no integer", quotient.text());
                Failure::new("FOAR0002", message)
            });
        }
    }))
}

fn on_calendar(
    operator: Arithmetic,
    left: &Atomic,
    right: &Atomic,
    zone: Timezone,
) -> Result<Atomic> {
    use Arithmetic::{Add, Divide, Multiply, Subtract};
    use AtomicType as T;
    // A plain `xs:duration` has no arithmetic, and neither has a part of a date.
    let duration = |value: &Atomic| match *value {
        Atomic::Duration(duration, kind) if kind != T::Duration => Some((duration, kind)),
        _ => None,
    };
    let date = |value: &Atomic| match *value {
        Atomic::DateTime(date, kind @ (T::DateTime | T::DateTimeStamp | T::Date | T::Time)) => {
            Some((date, kind.primitive()))
        }
        _ => None,
    };
    let (first, second) = match operator {
        Add if date(right).is_some() => (right, left),
        Multiply if left.is_numeric() => (right, left),
        _ => (left, right),
    };
    let signed = |duration: Duration| {
        if operator == Subtract {
            duration.negated()
        } else {
            duration
        }
    };
    Ok(
        match (
            operator,
            date(first),
            duration(first),
            date(second),
            duration(second),
        ) {
            (Subtract, Some((end, kind)), _, Some((start, other)), _) if kind == other => {
                let length = Duration::new(0, end.instant(zone) - start.instant(zone))?;
                Atomic::Duration(length, T::DayTimeDuration)
            }
            (Add | Subtract, Some((date, kind)), _, _, Some((step, unit)))
                if (kind, unit) != (T::Time, T::YearMonthDuration) =>
            {
                let step = match kind {
                    T::Time => Duration::new(0, step.nanos() % 86_400_000_000_000)?,
                    _ => step,
                };
                Atomic::DateTime(date.plus(signed(step))?.narrowed(kind), kind)
            }
            (Add | Subtract, _, Some((first, kind)), _, Some((second, other))) if kind == other => {
                let second = signed(second);
                let months = i128::from(first.months()) + i128::from(second.months());
                Atomic::Duration(Duration::new(months, first.nanos() + second.nanos())?, kind)
            }
            (Divide, _, Some((first, kind)), _, Some((second, other))) if kind == other => {
                on_decimals(Divide, &first.length(), &second.length())?
            }
            (Multiply | Divide, _, Some((duration, kind)), ..) if second.is_numeric() => {
                let length = scaled(operator, &duration.length(), second)?;
                Atomic::Duration(Duration::of_length(&length, kind)?, kind)
            }
            _ => {
                let (left, right) = (left.type_of(), right.type_of());
                let message = format!("`{operator}` is not defined for an {left} and an {right}");
                return Err(Failure::new("XPTY0004", message));
            }
        },
    )
}

fn scaled(operator: Arithmetic, length: &Decimal, factor: &Atomic) -> Result<Integer> {
    if factor.is_nan() {
        return Err(Failure::new(
            "FOCA0005",
            "a duration cannot be scaled by NaN",
        ));
    }
    let finite = factor
        .to_decimal()
        .or_else(|| Decimal::shortest(factor.to_f64()?));
    match (operator, finite) {
        (Arithmetic::Multiply, Some(factor)) => Ok((length * &factor).to_integer(Rounding::HalfUp)),
        (Arithmetic::Divide, Some(divisor)) if !divisor.is_zero() => {
            Ok(length.divide_whole(&divisor, Rounding::HalfUp))
        }
        (Arithmetic::Divide, None) => Ok(0.into()),
        _ => Err(too_long()),
    }
}
