//! A part of a fold, in a form that can go to another thread.

use std::rc::Rc;

use super::signal::Signal;
use crate::circuit::Fold;

pub(crate) enum PartialFold {
    True,
    Number(f64),
    Keys(Vec<Box<str>>),
    /// In document order.
    Addends(Vec<f64>),
}

impl PartialFold {
    /// `None` for a value that is open, or that names nodes by their orders, which each run counts for itself.
    pub(crate) fn of(fold: Fold, value: Signal) -> Option<Self> {
        Some(match (fold, &value) {
            (_, Signal::Cell(_) | Signal::Unless(_)) => return None,
            (Fold::Total, _) => Self::Addends(Rc::unwrap_or_clone(value.into_sequence())),
            (_, Signal::True) => Self::True,
            (_, Signal::Number(number)) => Self::Number(*number),
            (_, Signal::Text(_)) | (Fold::Keys, Signal::Keys(_) | Signal::Trie(_)) => {
                Self::Keys(value.keys().map(|key| (**key).into()).collect())
            }
            _ => return None,
        })
    }

    /// Folded, they give the value.
    pub(crate) fn items(&self) -> impl Iterator<Item = Signal> {
        let (one, keys) = match self {
            Self::True => (Some(Signal::True), &[][..]),
            Self::Number(number) => (Some(Signal::Number(*number)), &[][..]),
            Self::Addends(numbers) => (Some(Signal::Sequence(numbers.clone().into())), &[][..]),
            Self::Keys(keys) => (None, &keys[..]),
        };
        one.into_iter()
            .chain(keys.iter().map(|key| Signal::Text((**key).into())))
    }
}
