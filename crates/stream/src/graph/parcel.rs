//! A part of a fold, in a form that can go to another thread.

use std::rc::Rc;

use super::value::Value;
use crate::circuit::Fold;

pub(crate) enum Parcel {
    True,
    Number(f64),
    Keys(Vec<Box<str>>),
    /// In document order.
    Addends(Vec<f64>),
}

impl Parcel {
    /// `None` for a value that is open, or that names nodes by their orders, which each run counts for itself.
    pub(crate) fn of(fold: Fold, value: Value) -> Option<Self> {
        Some(match (fold, &value) {
            (_, Value::Cell(_) | Value::Unless(_)) => return None,
            (Fold::Total, _) => Self::Addends(Rc::unwrap_or_clone(value.into_sequence())),
            (_, Value::True) => Self::True,
            (_, Value::Number(number)) => Self::Number(*number),
            (_, Value::Text(_)) | (Fold::Keys, Value::Keys(_) | Value::Trie(_)) => {
                Self::Keys(value.keys().map(|key| (**key).into()).collect())
            }
            _ => return None,
        })
    }

    /// Folded, they give the value.
    pub(crate) fn items(&self) -> impl Iterator<Item = Value> {
        let (one, keys) = match self {
            Self::True => (Some(Value::True), &[][..]),
            Self::Number(number) => (Some(Value::Number(*number)), &[][..]),
            Self::Addends(numbers) => (Some(Value::Sequence(numbers.clone().into())), &[][..]),
            Self::Keys(keys) => (None, &keys[..]),
        };
        one.into_iter()
            .chain(keys.iter().map(|key| Value::Text((**key).into())))
    }
}
