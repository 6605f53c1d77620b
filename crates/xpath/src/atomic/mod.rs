//! The atomic values of XPath 3.1: their types, casts, arithmetic and comparisons.
//!
//! Lexical forms are those of XSD 1.1. Integers and decimals are exact up to [`MOST_DIGITS`] digits,
//! and need no allocation while they fit 64 bits. Times are kept to the nanosecond.

mod arithmetic;
mod cast;
mod clock;
mod collation;
mod compare;
mod datetime;
mod decimal;
mod duration;
mod failure;
mod integer;
mod key;
mod qname;
#[cfg(test)]
mod tests;
mod types;

use std::borrow::Cow;
use std::fmt::{Display, LowerExp};
use std::sync::Arc;

pub use smol_str::SmolStr as Text;

pub use self::arithmetic::{Arithmetic, arithmetic};
pub use self::cast::collapse_space;
pub use self::clock::{Clock, Timezone};
pub use self::collation::Collation;
pub use self::compare::{compare, order};
pub use self::datetime::{Date, DateTime};
pub use self::decimal::{Decimal, Rounding};
pub use self::duration::Duration;
pub use self::failure::{Failure, Result, quoted};
pub use self::integer::{Integer, MOST_DIGITS};
pub use self::key::Key;
pub use self::qname::QName;
pub use self::types::AtomicType;
use crate::value::format_number;

/// `==` tells whether two values are identical; XPath's `eq` is [`compare`].
#[derive(Clone, Debug, PartialEq)]
pub enum Atomic {
    Untyped(Text),
    /// `xs:string`, a type derived from it, or `xs:anyURI`.
    String(Text, AtomicType),
    Boolean(bool),
    Integer(Integer, AtomicType),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
    /// A number of XPath 1.0: an `xs:double` that is written without an exponent.
    Number(f64),
    /// Any of the date and time types.
    DateTime(DateTime, AtomicType),
    Duration(Duration, AtomicType),
    Binary(Arc<[u8]>, AtomicType),
    QName(Arc<QName>),
}

impl Atomic {
    pub fn string(text: impl Into<Text>) -> Self {
        Self::String(text.into(), AtomicType::String)
    }

    pub fn untyped(text: impl Into<Text>) -> Self {
        Self::Untyped(text.into())
    }

    pub fn any_uri(text: impl Into<Text>) -> Self {
        Self::String(text.into(), AtomicType::AnyUri)
    }

    pub fn integer(value: i64) -> Self {
        Self::Integer(value.into(), AtomicType::Integer)
    }

    pub fn type_of(&self) -> AtomicType {
        match self {
            Self::Untyped(_) => AtomicType::UntypedAtomic,
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Decimal(_) => AtomicType::Decimal,
            Self::Float(_) => AtomicType::Float,
            Self::Double(_) | Self::Number(_) => AtomicType::Double,
            Self::QName(_) => AtomicType::QName,
            Self::String(_, kind)
            | Self::Integer(_, kind)
            | Self::DateTime(_, kind)
            | Self::Duration(_, kind)
            | Self::Binary(_, kind) => *kind,
        }
    }

    /// The value cast to a string.
    pub fn text(&self) -> Cow<'_, str> {
        Cow::Owned(match self {
            Self::Untyped(text) | Self::String(text, _) => return Cow::Borrowed(text),
            Self::Boolean(value) => return Cow::Borrowed(if *value { "true" } else { "false" }),
            Self::Integer(value, _) => value.to_string(),
            Self::Decimal(value) => value.to_string(),
            Self::Float(value) => float_text(*value, (1e-6..1e6).contains(&value.abs())),
            Self::Double(value) => float_text(*value, (1e-6..1e6).contains(&value.abs())),
            Self::Number(value) => format_number(*value),
            Self::DateTime(value, kind) => value.text(*kind),
            Self::Duration(value, kind) => value.text(*kind),
            Self::Binary(bytes, AtomicType::HexBinary) => data_encoding::HEXUPPER.encode(bytes),
            Self::Binary(bytes, _) => data_encoding::BASE64.encode(bytes),
            Self::QName(name) => name.to_string(),
        })
    }

    /// The text of an untyped value, a string or a URI.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Untyped(text) | Self::String(text, _) => Some(text),
            _ => None,
        }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(
            self,
            Self::Integer(..)
                | Self::Decimal(_)
                | Self::Float(_)
                | Self::Double(_)
                | Self::Number(_)
        )
    }

    pub fn is_nan(&self) -> bool {
        match self {
            Self::Float(value) => value.is_nan(),
            Self::Double(value) | Self::Number(value) => value.is_nan(),
            _ => false,
        }
    }

    /// A number of any type, as the nearest double.
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Self::Integer(value, _) => Some(value.to_f64()),
            Self::Decimal(value) => Some(value.to_f64()),
            Self::Float(value) => Some(f64::from(*value)),
            Self::Double(value) | Self::Number(value) => Some(*value),
            _ => None,
        }
    }

    /// A number of any type, as the nearest float. Going by way of a double would round twice.
    fn to_f32(&self) -> Option<f32> {
        match self {
            Self::Integer(..) | Self::Decimal(_) => self.text().parse().ok(),
            _ => self.to_f64().map(|value| value as f32),
        }
    }

    /// An integer, or the nearest that 64 bits can hold.
    pub fn to_i64(&self) -> Option<i64> {
        match self {
            Self::Integer(value, _) => Some(value.saturated()),
            _ => None,
        }
    }

    /// An integer or a decimal.
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Integer(value, _) => Some(value.clone().into()),
            Self::Decimal(value) => Some(value.clone()),
            _ => None,
        }
    }

    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self {
            Self::Boolean(value) => *value,
            Self::Untyped(text) | Self::String(text, _) => !text.is_empty(),
            Self::Integer(value, _) => !value.is_zero(),
            Self::Decimal(value) => !value.is_zero(),
            Self::Float(value) => value.abs() > 0.0,
            Self::Double(value) | Self::Number(value) => value.abs() > 0.0,
            _ => {
                let message = format!("an {} is neither true nor false", self.type_of());
                return Err(Failure::new("FORG0006", message));
            }
        })
    }
}

impl From<bool> for Atomic {
    fn from(value: bool) -> Self {
        Self::Boolean(value)
    }
}

impl From<Integer> for Atomic {
    fn from(value: Integer) -> Self {
        Self::Integer(value, AtomicType::Integer)
    }
}

impl From<QName> for Atomic {
    fn from(name: QName) -> Self {
        Self::QName(Arc::new(name))
    }
}

fn float_text<F: Copy + Display + LowerExp + Into<f64>>(value: F, is_moderate: bool) -> String {
    match value.into() {
        f64::INFINITY => "INF".into(),
        f64::NEG_INFINITY => "-INF".into(),
        wide if is_moderate || wide == 0.0 || wide.is_nan() => value.to_string(),
        _ => {
            let text = format!("{value:e}");
            text.replace('e', if text.contains('.') { "E" } else { ".0E" })
        }
    }
}
