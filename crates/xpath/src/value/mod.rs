//! XPath's scalars, and every operation on them that needs no node. All engines share it.

mod blocks;
mod matcher;
mod number;
mod operation;
mod regex;
#[cfg(test)]
mod tests;
mod translate;

use std::borrow::Cow;

pub use self::matcher::Matcher;
pub(crate) use self::matcher::{Exhausted, Groups};
pub use self::number::{
    UNREAD_NUMBER, apart_from_documents, format_number, parse_double, parse_number,
};
pub use self::operation::Operation;
pub(crate) use self::operation::{round, substring, translate};
pub use self::regex::Regex;
pub(crate) use self::regex::{expand, is_replacement};
pub(crate) use self::translate::unknown_flag;

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar<'a> {
    Boolean(bool),
    Number(f64),
    String(Cow<'a, str>),
}

impl Scalar<'_> {
    pub fn to_boolean(&self) -> bool {
        match self {
            Self::Boolean(value) => *value,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::String(text) => !text.is_empty(),
        }
    }

    pub fn to_number(&self) -> f64 {
        match self {
            Self::Boolean(value) => f64::from(*value),
            Self::Number(number) => *number,
            Self::String(text) => parse_number(text),
        }
    }

    pub fn to_text(&self) -> Cow<'_, str> {
        match self {
            Self::Boolean(true) => "true".into(),
            Self::Boolean(false) => "false".into(),
            Self::Number(number) => format_number(*number).into(),
            Self::String(text) => Cow::Borrowed(text),
        }
    }

    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Boolean(value) => Scalar::Boolean(value),
            Self::Number(number) => Scalar::Number(number),
            Self::String(text) => Scalar::String(text.into_owned().into()),
        }
    }
}

/// Reads the lexical form of `xs:boolean`.
pub(crate) fn parse_boolean(text: &str) -> Option<bool> {
    match text.trim_matches(is_space) {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// XML's white space.
pub fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Relation {
    /// The relation with its sides exchanged.
    pub fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    pub fn holds<T: PartialOrd + ?Sized>(self, left: &T, right: &T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}

/// The static type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Nodes,
    Boolean,
    Number,
    String,
    /// Any other sequence, or a value of which nothing is known.
    Unknown,
}
