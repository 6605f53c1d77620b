//! A part of a fold, in a form that can go to another thread.

use std::rc::Rc;

use super::value::{Member, Value};
use crate::stream::circuit::Fold;

pub(in crate::stream) enum Parcel {
    True,
    Number(f64),
    Keys(Vec<Box<str>>),
    /// In document order.
    Addends(Vec<f64>),
}

impl Parcel {
    /// `None` for a value that is open, or that names nodes by their orders, which each run counts for itself.
    pub(in crate::stream) fn of(fold: Fold, value: &Value) -> Option<Self> {
        let number = |member: &Member| member.values[0].amount();
        Some(match (fold, value) {
            (Fold::Total, Value::Addends(whole)) => {
                Self::Addends(whole.as_members().each_member().map(number).collect())
            }
            (Fold::Total, Value::Members(_) | Value::Trie(_)) => {
                Self::Addends(value.each_member().map(number).collect())
            }
            (_, Value::True) => Self::True,
            (_, Value::Number(number)) => Self::Number(*number),
            (_, Value::Text(_)) | (Fold::Keys, Value::Keys(_) | Value::Trie(_)) => {
                Self::Keys(value.keys().map(|key| (**key).into()).collect())
            }
            _ => return None,
        })
    }

    /// Folded, they give the value.
    pub(in crate::stream) fn items(&self) -> impl Iterator<Item = Value> {
        let addend = |(order, &number)| Member {
            order,
            values: [Value::Number(number)].into(),
        };
        let (one, keys) = match self {
            Self::True => (Some(Value::True), &[][..]),
            Self::Number(number) => (Some(Value::Number(*number)), &[][..]),
            Self::Addends(numbers) => {
                let members = (0..).zip(numbers).map(addend).collect();
                (Some(Value::Members(Rc::new(members))), &[][..])
            }
            Self::Keys(keys) => (None, &keys[..]),
        };
        one.into_iter()
            .chain(keys.iter().map(|key| Value::Text((**key).into())))
    }
}
