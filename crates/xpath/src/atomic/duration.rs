//! Durations: a number of months, and a number of seconds of the same sign.

use std::fmt::Write;

use super::cast::invalid;
use super::datetime::{NANOS, digits, eat, fraction, fraction_text};
use super::{AtomicType, Decimal, Failure, Integer, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duration {
    months: i64,
    seconds: i64,
    nanos: i32,
}

impl Duration {
    pub fn new(months: i128, nanos: i128) -> Result<Self> {
        // A symmetric range lets every duration be negated.
        let narrow = |wide| {
            i64::try_from(wide)
                .ok()
                .filter(|&narrow| narrow != i64::MIN)
        };
        let (months, seconds) = narrow(months)
            .zip(narrow(nanos / NANOS))
            .ok_or_else(too_long)?;
        let nanos = (nanos % NANOS) as i32;
        Ok(Self {
            months,
            seconds,
            nanos,
        })
    }

    pub fn from_minutes(minutes: i64) -> Self {
        let seconds = minutes * 60;
        Self {
            seconds,
            ..Self::default()
        }
    }

    /// Reads a lexical form of `kind`, which is one of the duration types.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Result<Self> {
        let (months, nanos) = totals(text, kind).ok_or_else(|| invalid(text, kind))?;
        Self::new(months, nanos)
    }

    pub fn months(self) -> i64 {
        self.months
    }

    /// The days, hours, minutes and seconds together.
    pub fn nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// Days, hours, minutes and whole seconds, each with the duration's sign.
    pub fn day_and_time(self) -> [i64; 4] {
        let seconds = self.seconds;
        [
            seconds / 86_400,
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60,
        ]
    }

    pub(super) fn negated(self) -> Self {
        Self {
            months: -self.months,
            seconds: -self.seconds,
            nanos: -self.nanos,
        }
    }

    /// Drops the part that `kind` lacks.
    pub(super) fn narrowed(self, kind: AtomicType) -> Self {
        match kind {
            AtomicType::YearMonthDuration => Self {
                seconds: 0,
                nanos: 0,
                ..self
            },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }

    /// The months of an `xs:yearMonthDuration`, or the nanoseconds of an `xs:dayTimeDuration`.
    pub(super) fn length(self) -> Decimal {
        Integer::from_i128(i128::from(self.months) + self.nanos()).into()
    }

    pub(super) fn of_length(length: &Integer, kind: AtomicType) -> Result<Self> {
        let length = length.to_i128().ok_or_else(too_long)?;
        match kind {
            AtomicType::YearMonthDuration => Self::new(length, 0),
            _ => Self::new(0, length),
        }
    }

    pub(super) fn text(self, kind: AtomicType) -> String {
        let zero = Self::default();
        if self == zero {
            return if kind == AtomicType::YearMonthDuration {
                "P0M"
            } else {
                "PT0S"
            }
            .into();
        }
        let (sign, size) = if self < zero {
            ("-", self.negated())
        } else {
            ("", self)
        };
        let [days, hours, minutes, seconds] = size.day_and_time();
        let mut text = format!("{sign}P");
        let push = |text: &mut String, count, unit| {
            if count != 0 {
                _ = write!(text, "{count}{unit}");
            }
        };
        push(&mut text, size.months / 12, 'Y');
        push(&mut text, size.months % 12, 'M');
        push(&mut text, days, 'D');
        if (size.seconds % 86_400, size.nanos) != (0, 0) {
            text.push('T');
        }
        push(&mut text, hours, 'H');
        push(&mut text, minutes, 'M');
        if (seconds, size.nanos) != (0, 0) {
            _ = write!(
                text,
                "{seconds}{}S",
                fraction_text(size.nanos.unsigned_abs())
            );
        }
        text
    }
}

pub(super) fn too_long() -> Failure {
    Failure::new(
        "FODT0002",
        "a duration must have fewer than 2^63 months and seconds",
    )
}

/// The months and the nanoseconds of a well-formed text. They saturate far beyond the limit.
fn totals(text: &str, kind: AtomicType) -> Option<(i128, i128)> {
    let mut rest = text;
    let sign = if eat(&mut rest, "-") { -1 } else { 1 };
    rest = rest
        .strip_prefix('P')
        .filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
    let (mut months, mut nanos) = (0, 0);
    if kind != AtomicType::DayTimeDuration {
        months = component(&mut rest, "Y", 12) + component(&mut rest, "M", 1);
    }
    if kind != AtomicType::YearMonthDuration {
        nanos = component(&mut rest, "D", 86_400 * NANOS);
        if eat(&mut rest, "T") {
            nanos += component(&mut rest, "H", 3600 * NANOS);
            nanos += component(&mut rest, "M", 60 * NANOS);
            nanos += component(&mut rest, "S", NANOS);
        }
    }
    rest.is_empty().then_some((sign * months, sign * nanos))
}

/// Reads a count with this designator, if that comes next.
fn component(rest: &mut &str, designator: &str, unit: i128) -> i128 {
    let mut after = *rest;
    let count = digits(&mut after);
    let nanos = if designator == "S" {
        fraction(&mut after)
    } else {
        Some(0)
    };
    match nanos {
        Some(nanos) if !count.is_empty() && eat(&mut after, designator) => {
            *rest = after;
            i128::from(count.parse().unwrap_or(u64::MAX)) * unit + i128::from(nanos)
        }
        _ => 0,
    }
}
