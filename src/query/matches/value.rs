//! The values of fields, and of results that are no nodes.

use xq_stream::record::Field;
use xq_xpath::atomic::Atomic;
use xq_xpath::item::Detached;

/// The value of a field, or an item of a query's result that is no node.
///
/// A query of XPath 1.0 gives only the first four.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// The string values of a node-set, in document order.
    Nodes(Vec<String>),
    /// A string; among other items, also the string value of a node.
    String(String),
    /// A double or a float, which may be NaN or infinite.
    Number(f64),
    /// A Boolean.
    Boolean(bool),
    /// An `xs:integer` that fits 64 bits.
    Integer(i64),
    /// Any other atomic value, such as a decimal or a date; or a function.
    #[non_exhaustive]
    Typed {
        /// Such as `xs:date`, or `function(*)`.
        type_name: &'static str,
        /// The value cast to a string, which loses nothing.
        text: String,
    },
    /// No item, where there is never more than one.
    Empty,
    /// The items, where there may be several.
    Sequence(Vec<Value>),
    /// The keys and values of a map.
    Map(Vec<(Value, Value)>),
    /// The members of an array.
    Array(Vec<Value>),
}

impl Value {
    pub(super) fn of_field(field: &Field) -> Self {
        match field {
            Field::Nodes(values) => Self::Nodes(values.clone()),
            Field::Scalar(scalar) => Self::of_atomic(&scalar.clone().into()),
            Field::Item(item) => Self::of_items(item.as_slice()),
            Field::Items(items) => Self::Sequence(items.iter().map(Self::of_item).collect()),
        }
    }

    pub(super) fn of_item(item: &Detached) -> Self {
        match item {
            Detached::Node(text) => Self::String(text.clone()),
            Detached::Atomic(value) => Self::of_atomic(value),
            Detached::Map(entries) => Self::Map(
                entries
                    .iter()
                    .map(|(key, value)| (Self::of_atomic(key), Self::of_items(value)))
                    .collect(),
            ),
            Detached::Array(members) => Self::Array(
                members
                    .iter()
                    .map(|member| Self::of_items(member))
                    .collect(),
            ),
            Detached::Function(name) => Self::Typed {
                type_name: "function(*)",
                text: name.clone(),
            },
        }
    }

    fn of_items(items: &[Detached]) -> Self {
        match items {
            [] => Self::Empty,
            [only] => Self::of_item(only),
            _ => Self::Sequence(items.iter().map(Self::of_item).collect()),
        }
    }

    fn of_atomic(value: &Atomic) -> Self {
        match value {
            Atomic::Untyped(text) | Atomic::String(text, _) => Self::String(text.to_string()),
            Atomic::Boolean(truth) => Self::Boolean(*truth),
            Atomic::Double(number) | Atomic::Number(number) => Self::Number(*number),
            Atomic::Float(number) => Self::Number((*number).into()),
            Atomic::Integer(integer, _) if let Some(small) = integer.to_i64() => {
                Self::Integer(small)
            }
            _ => Self::Typed {
                type_name: value.type_of().name(),
                text: value.text().into_owned(),
            },
        }
    }
}
