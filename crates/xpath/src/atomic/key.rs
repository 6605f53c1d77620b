//! Atomic values as keys of hash tables.

use std::sync::Arc;

use super::datetime::NANOS;
use super::{
    Atomic, AtomicType, Collation, DateTime, Decimal, Duration, Integer, QName, Text, Timezone,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(Form);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Form {
    Text(Text),
    Boolean(bool),
    Finite(Decimal),
    Infinite {
        is_negative: bool,
    },
    NotANumber,
    Instant {
        seconds: i64,
        nanos: u32,
        kind: AtomicType,
        has_zone: bool,
    },
    Duration(Duration),
    Binary(Arc<[u8]>, AtomicType),
    /// Without its prefix.
    QName(Box<QName>),
}

impl Atomic {
    /// Equal for two values just if they are the same key of a map (`op:same-key`).
    pub fn map_key(&self) -> Key {
        Key(match self {
            Self::Untyped(text) | Self::String(text, _) => Form::Text(text.clone()),
            Self::Boolean(value) => Form::Boolean(*value),
            Self::Integer(value, _) => Form::Finite(value.clone().into()),
            Self::Decimal(value) => Form::Finite(value.clone()),
            Self::Float(value) => number((*value).into(), Decimal::exactly),
            Self::Double(value) => number(*value, Decimal::exactly),
            Self::Number(value) => number(*value, Decimal::shortest),
            Self::DateTime(value, kind) => instant(*value, *kind),
            Self::Duration(value, _) => Form::Duration(*value),
            Self::Binary(bytes, kind) => Form::Binary(bytes.clone(), *kind),
            Self::QName(name) => Form::QName(Box::new(QName::new(
                "",
                name.uri.clone(),
                name.local.clone(),
            ))),
        })
    }

    /// Equal for two values that are `eq`, or both NaN.
    ///
    /// Between numeric types `eq` rounds, and so is no equivalence. Here numbers of two types are
    /// equal if their shortest decimal forms are.
    pub fn equality_key(&self, collation: Collation, zone: Timezone) -> Key {
        Key(match self {
            Self::Untyped(text) | Self::String(text, _) if collation != Collation::Codepoint => {
                Form::Text(collation.fold(text).into())
            }
            Self::Float(value) => number((*value).into(), |_| Decimal::shortest(*value)),
            Self::Double(value) => number(*value, Decimal::shortest),
            Self::DateTime(value, kind) => {
                instant(value.with_zone(value.zone().or(Some(zone))), *kind)
            }
            _ => return self.map_key(),
        })
    }
}

fn number(value: f64, decimal: impl FnOnce(f64) -> Option<Decimal>) -> Form {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return Form::Finite(Integer::from(value as i64).into());
    }
    match decimal(value) {
        Some(finite) => Form::Finite(finite),
        None if value.is_nan() => Form::NotANumber,
        None => Form::Infinite {
            is_negative: value < 0.0,
        },
    }
}

fn instant(value: DateTime, kind: AtomicType) -> Form {
    Form::Instant {
        seconds: value.instant(Timezone::UTC).div_euclid(NANOS) as i64,
        nanos: value.nanos(),
        kind: kind.primitive(),
        has_zone: value.zone().is_some(),
    }
}
