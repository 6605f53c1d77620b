//! The casting table of F&O 3.1, section 19.

use std::borrow::Cow;

use xq_xml::{is_name, is_ncname, is_nmtoken};

use super::{
    Atomic, AtomicType, DateTime, Decimal, Duration, Failure, Integer, MOST_DIGITS, Result,
    Rounding, Text, quoted,
};
use crate::value::{is_space, parse_boolean, parse_double};

impl Atomic {
    /// Text becomes a QName only where prefixes are known, so that cast is the evaluator's.
    pub fn cast(&self, to: AtomicType) -> Result<Self> {
        use AtomicType as T;
        let from = self.type_of();
        if from == to {
            return Ok(self.clone());
        }
        Ok(match (self, to.primitive()) {
            (_, T::AnyAtomic | T::Notation) => {
                return Err(Failure::new(
                    "XPST0080",
                    format!("nothing can be cast to {to}"),
                ));
            }
            (_, T::Error) => return Err(invalid(&self.text(), to)),
            (_, T::Numeric) if self.is_numeric() => self.clone(),
            (_, T::Numeric) => self.cast(T::Double)?,
            (_, T::UntypedAtomic) => Self::Untyped(self.to_text()),
            (_, T::String) => restricted_string(self.to_text(), to)?,
            (Self::Untyped(text) | Self::String(text, _), _) if from != T::AnyUri => {
                parse(text.trim_matches(is_space), from, to)?
            }
            (Self::Boolean(value), T::Decimal | T::Float | T::Double) => {
                Self::integer((*value).into()).cast(to)?
            }
            (_, T::Boolean) if self.is_numeric() => Self::Boolean(self.effective_boolean()?),
            (_, T::Double) => Self::Double(self.to_f64().ok_or_else(|| forbidden(from, to))?),
            (_, T::Float) => Self::Float(self.to_f32().ok_or_else(|| forbidden(from, to))?),
            (_, T::Decimal) if self.is_numeric() => self.cast_to_exact(to)?,
            (Self::Duration(value, _), T::Duration) => Self::Duration(value.narrowed(to), to),
            (Self::DateTime(value, _), _) if casts_in_calendar(from, to) => {
                if to == T::DateTimeStamp && value.zone().is_none() {
                    return Err(invalid(&self.text(), to));
                }
                Self::DateTime(value.narrowed(to), to)
            }
            (Self::Binary(bytes, _), T::HexBinary | T::Base64Binary) => {
                Self::Binary(bytes.clone(), to)
            }
            _ => return Err(forbidden(from, to)),
        })
    }

    /// The value cast to a string, shared where it is one already.
    pub fn to_text(&self) -> Text {
        match self {
            Self::Untyped(text) | Self::String(text, _) => text.clone(),
            _ => self.text().into(),
        }
    }

    fn cast_to_exact(&self, to: AtomicType) -> Result<Self> {
        let exact = match *self {
            // XPath 1.0 has no other way to write 0.1, so that is what is meant.
            Self::Number(value) => Decimal::shortest(value),
            Self::Double(value) => Decimal::exactly(value),
            Self::Float(value) => Decimal::exactly(value.into()),
            _ => self.to_decimal(),
        };
        let Some(exact) = exact else {
            return Err(Failure::new(
                "FOCA0002",
                format!("{} cannot be cast to {to}", self.text()),
            ));
        };
        match to {
            AtomicType::Decimal => Ok(Self::Decimal(exact)),
            _ => restricted_integer(exact.to_integer(Rounding::TowardZero), to),
        }
    }
}

fn casts_in_calendar(from: AtomicType, to: AtomicType) -> bool {
    to.calendar_parts().is_some()
        && match from.primitive() {
            AtomicType::DateTime => true,
            AtomicType::Date => to != AtomicType::Time,
            _ => false,
        }
}

/// Reads a lexical form that has no white space around it.
fn parse(text: &str, from: AtomicType, to: AtomicType) -> Result<Atomic> {
    use AtomicType as T;
    let parsed = match to.primitive() {
        T::AnyUri => Some(Atomic::any_uri(collapse_space(text))),
        T::Boolean => parse_boolean(text).map(Atomic::Boolean),
        T::Double => double(text).map(Atomic::Double),
        T::Float => double(text).map(|wide| Atomic::Float(text.parse().unwrap_or(wide as f32))),
        T::Decimal if text.len() > MOST_DIGITS && double(text).is_some() => {
            let code = if to == T::Decimal {
                "FOCA0006"
            } else {
                "FOCA0003"
            };
            let message = format!("{} has more than {MOST_DIGITS} digits", quoted(text));
            return Err(Failure::new(code, message));
        }
        T::Decimal if to == T::Decimal => Decimal::parse(text).map(Atomic::Decimal),
        T::Decimal => Integer::parse(text)
            .map(|value| restricted_integer(value, to))
            .transpose()?,
        T::Duration => Some(Atomic::Duration(Duration::parse(text, to)?, to)),
        T::HexBinary => {
            let bytes = data_encoding::HEXUPPER_PERMISSIVE.decode(text.as_bytes());
            bytes.ok().map(|bytes| Atomic::Binary(bytes.into(), to))
        }
        T::Base64Binary => {
            let packed = text.replace(is_space, "");
            let is_padded_last = !packed.trim_end_matches('=').contains('=');
            let bytes = data_encoding::BASE64.decode(packed.as_bytes()).ok();
            bytes
                .filter(|_| is_padded_last)
                .map(|bytes| Atomic::Binary(bytes.into(), to))
        }
        T::QName => {
            let message = format!("no prefixes are known here, to cast an {from} to {to}");
            return Err(Failure::new("XPTY0117", message));
        }
        _ => Some(Atomic::DateTime(DateTime::parse(text, to)?, to)),
    };
    parsed.ok_or_else(|| invalid(text, to))
}

fn double(text: &str) -> Option<f64> {
    Some(parse_double(text)).filter(|value| !value.is_nan() || text == "NaN")
}

fn restricted_integer(value: Integer, kind: AtomicType) -> Result<Atomic> {
    use AtomicType as T;
    let signed = |bits: u32| -(1i128 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1i128 << bits) - 1;
    let range = match kind {
        T::NonPositiveInteger => i128::MIN..=0,
        T::NegativeInteger => i128::MIN..=-1,
        T::NonNegativeInteger => 0..=i128::MAX,
        T::PositiveInteger => 1..=i128::MAX,
        T::Long => signed(64),
        T::Int => signed(32),
        T::Short => signed(16),
        T::Byte => signed(8),
        T::UnsignedLong => unsigned(64),
        T::UnsignedInt => unsigned(32),
        T::UnsignedShort => unsigned(16),
        T::UnsignedByte => unsigned(8),
        _ => return Ok(Atomic::Integer(value, kind)),
    };
    let bound = if value.is_negative() {
        i128::MIN
    } else {
        i128::MAX
    };
    match range.contains(&value.to_i128().unwrap_or(bound)) {
        true => Ok(Atomic::Integer(value, kind)),
        false => Err(invalid(&value.to_string(), kind)),
    }
}

fn restricted_string(text: Text, kind: AtomicType) -> Result<Atomic> {
    use AtomicType as T;
    let text = match kind {
        T::String => text,
        T::NormalizedString => text.replace(is_space, " ").into(),
        _ => collapse_space(&text).into(),
    };
    let is_valid = match kind {
        T::Language => is_language(&text),
        T::NmToken => is_nmtoken(&text),
        T::Name => is_name(&text),
        T::NcName | T::Id | T::IdRef | T::Entity => is_ncname(&text),
        _ => true,
    };
    match is_valid {
        true => Ok(Atomic::String(text, kind)),
        false => Err(invalid(&text, kind)),
    }
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let is_allowed =
            |byte: u8| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit();
        (1..=8).contains(&part.len()) && part.bytes().all(is_allowed)
    })
}

/// Trims white space, and makes one space of each run of it.
pub fn collapse_space(text: &str) -> Cow<'_, str> {
    let trimmed = text.trim_matches(is_space);
    if !trimmed.contains(['\t', '\n', '\r']) && !trimmed.contains("  ") {
        return trimmed.into();
    }
    let words: Vec<_> = trimmed
        .split(is_space)
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ").into()
}

pub(super) fn invalid(text: &str, kind: AtomicType) -> Failure {
    Failure::new(
        "FORG0001",
        format!("{} is not a valid {kind}", quoted(text)),
    )
}

fn forbidden(from: AtomicType, to: AtomicType) -> Failure {
    Failure::new("XPTY0004", format!("an {from} cannot be cast to {to}"))
}
