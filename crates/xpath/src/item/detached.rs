//! Items apart from the trees and the evaluator that they came from, as results are handed on.

use std::borrow::Cow;

use super::{Item, Runtime, Sequence};
use crate::atomic::{Atomic, AtomicType};

/// `Send + Sync`.
#[derive(Clone, Debug, PartialEq)]
pub enum Detached {
    /// Its string value.
    Node(String),
    Atomic(Atomic),
    Map(Vec<(Atomic, Vec<Detached>)>),
    Array(Vec<Vec<Detached>>),
    /// `name#arity`.
    Function(String),
}

impl Item {
    pub fn detached(&self, runtime: &dyn Runtime) -> Detached {
        match self {
            Self::Node(node) => Detached::Node(runtime.tree(*node).string_value(node.node).into()),
            Self::Atomic(value) => Detached::Atomic(value.clone()),
            Self::Map(map) => Detached::Map(
                map.entries()
                    .map(|(key, value)| (key.clone(), value.detached(runtime)))
                    .collect(),
            ),
            Self::Array(array) => Detached::Array(
                array
                    .members()
                    .iter()
                    .map(|member| member.detached(runtime))
                    .collect(),
            ),
            Self::Function(function) => Detached::Function(format!("{function:?}")),
        }
    }
}

impl Sequence {
    pub fn detached(&self, runtime: &dyn Runtime) -> Vec<Detached> {
        self.iter()
            .map(|item| crate::with_stack(|| item.detached(runtime)))
            .collect()
    }
}

impl Detached {
    /// The item cast to a string; a map or an array as a line of JSON.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Node(text) | Self::Function(text) => text.into(),
            Self::Atomic(value) => value.text(),
            Self::Map(_) | Self::Array(_) => {
                let mut json = Vec::new();
                self.write_json(&mut json);
                String::from_utf8_lossy(&json).into_owned().into()
            }
        }
    }

    /// Whether it counts as a match: all do but false.
    pub fn is_match(&self) -> bool {
        *self != Self::Atomic(Atomic::Boolean(false))
    }

    /// Whether it counts as something found: all do but zero, NaN, false and the empty string.
    pub fn is_found(&self) -> bool {
        match self {
            Self::Atomic(value) => value.effective_boolean().unwrap_or(true),
            _ => true,
        }
    }

    /// A number keeps all its digits. What JSON has no type for is a string, NaN and infinities too.
    pub fn write_json(&self, out: &mut Vec<u8>) {
        match self {
            Self::Atomic(value)
                if value.type_of() == AtomicType::Boolean
                    || value.to_decimal().is_some()
                    || value.to_f64().is_some_and(f64::is_finite) =>
            {
                out.extend_from_slice(value.text().as_bytes());
            }
            Self::Map(entries) => write_list(out, *b"{}", entries, |out, (key, value)| {
                write_string(out, &key.text());
                out.push(b':');
                write_member(out, value);
            }),
            Self::Array(members) => write_list(out, *b"[]", members, |out, member| {
                write_member(out, member)
            }),
            _ => write_string(out, &self.text()),
        }
    }

    /// As a JSON array.
    pub fn write_all_json(items: &[Self], out: &mut Vec<u8>) {
        write_list(out, *b"[]", items, |out, item| item.write_json(out));
    }
}

fn write_member(out: &mut Vec<u8>, items: &[Detached]) {
    match items {
        [] => out.extend_from_slice(b"null"),
        [only] => crate::with_stack(|| only.write_json(out)),
        _ => Detached::write_all_json(items, out),
    }
}

fn write_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    xq_xml::escape_for_json(out, text.as_bytes());
    out.push(b'"');
}

fn write_list<T>(
    out: &mut Vec<u8>,
    [open, close]: [u8; 2],
    members: &[T],
    write: impl Fn(&mut Vec<u8>, &T),
) {
    out.push(open);
    for (index, member) in members.iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write(out, member);
    }
    out.push(close);
}
