//! XPath's scalars, and every operation on them that needs no node. All engines share it.

use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scalar<'a> {
    Boolean(bool),
    Number(f64),
    String(Cow<'a, str>),
}

impl Scalar<'_> {
    pub(crate) fn to_boolean(&self) -> bool {
        todo!()
    }
    pub(crate) fn to_number(&self) -> f64 {
        todo!()
    }
    pub(crate) fn to_text(&self) -> Cow<'_, str> {
        todo!()
    }
}

/// XPath 1.0's `number()` of a string.
pub(crate) fn parse_number(text: &str) -> f64 {
    todo!()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Relation {
    /// The relation with its sides exchanged.
    pub(crate) fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }

    pub(crate) fn holds<T: PartialOrd + ?Sized>(self, left: &T, right: &T) -> bool {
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

/// A regular expression of XPath 2.0. Equal when pattern and flags are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Regex;

impl Regex {
    pub(crate) fn is_match(&self, text: &str) -> bool {
        todo!()
    }
}

/// A total function of scalars. It converts its arguments as XPath 1.0 does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    String,
    Number,
    Boolean,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Negate,
    Floor,
    Ceiling,
    Round,
    /// XPath 1.0's comparison of two scalars.
    Compare(Relation),
    /// Two strings, by code point.
    CompareStrings(Relation),
    Concat,
    StartsWith,
    EndsWith,
    Contains,
    SubstringBefore,
    SubstringAfter,
    Substring,
    StringLength,
    NormalizeSpace,
    Translate,
    UpperCase,
    LowerCase,
    Matches(Regex),
    /// Takes the input and the replacement.
    Replace(Regex),
}

impl Operation {
    pub(crate) fn apply<'a>(&self, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        todo!()
    }
    pub(crate) fn result(&self) -> Type {
        todo!()
    }
}

/// The static type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Nodes,
    Boolean,
    Number,
    String,
    /// Any other sequence, or a value of which nothing is known.
    Unknown,
}
