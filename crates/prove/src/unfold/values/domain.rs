//! The values that a node may have, whatever the query asks.

use super::language::spaced;
use crate::schema::{Role, SimpleType, Whitespace};
use xq_xpath::value::{Relation, is_space};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Domain<'a> {
    Empty,
    /// White space, or nothing.
    Blank,
    /// Of a text node: anything but the empty string.
    Text,
    /// Of a text node that must be white space.
    Space,
    Typed(&'a SimpleType),
}

impl PartialEq for Domain<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl<'a> Domain<'a> {
    /// Equal for equal domains, as long as their schema lives.
    pub(crate) fn identity(&self) -> usize {
        match *self {
            Self::Empty => 1,
            Self::Blank => 2,
            Self::Text => 3,
            Self::Space => 4,
            Self::Typed(simple) => std::ptr::from_ref(simple).addr(),
        }
    }

    pub(crate) fn role(&self) -> Role {
        match self {
            Self::Typed(simple) => simple.role(),
            _ => Role::Plain,
        }
    }

    /// False only if the value is surely outside.
    pub(super) fn may_have(&self, text: &str) -> bool {
        match self {
            Self::Empty => text.is_empty(),
            Self::Blank => text.chars().all(is_space),
            Self::Text => !text.is_empty(),
            Self::Space => !text.is_empty() && text.chars().all(is_space),
            Self::Typed(simple) => simple.allows(text),
        }
    }

    /// True only if the value is surely inside.
    pub(crate) fn has(&self, text: &str) -> bool {
        match self {
            Self::Typed(simple) => simple.accepts(text),
            _ => self.may_have(text),
        }
    }

    /// All the values, if they are few.
    pub(super) fn values(&self) -> Option<Vec<&'a str>> {
        match *self {
            Self::Empty => Some(vec![""]),
            Self::Typed(simple) if simple.whitespace() == Whitespace::Preserve => simple.tokens(),
            _ => None,
        }
    }

    /// All the values but for their white space, if they are few.
    pub(crate) fn words(&self) -> Option<Vec<&'a str>> {
        match *self {
            Self::Empty | Self::Blank | Self::Space => Some(vec![""]),
            Self::Text => None,
            Self::Typed(simple) => simple.tokens(),
        }
    }

    /// Adds comparisons that every value passes, if it is a number. True if it is then a whole one.
    pub(super) fn bounds(&self, comparisons: &mut Vec<(Relation, f64, bool)>) -> bool {
        let Self::Typed(simple) = self else {
            return false;
        };
        let (least, most) = simple.bounds();
        comparisons.extend([
            (Relation::Less, least, false),
            (Relation::Greater, most, false),
        ]);
        simple.is_integer()
    }

    /// Patterns that match the whole of every value.
    pub(super) fn patterns(&self) -> Vec<String> {
        match self {
            Self::Empty => vec![String::new()],
            Self::Blank => vec![spaced("")],
            Self::Text => vec!["(?s:.)+".into()],
            Self::Space => vec![spaced(""), "(?s:.)+".into()],
            Self::Typed(simple) => simple.patterns(),
        }
    }

    pub(super) fn samples(&self, serial: usize) -> Vec<String> {
        let Self::Typed(simple) = self else {
            return Vec::new();
        };
        let mut samples = simple.numbered(serial.saturating_sub(1));
        samples.extend_from_slice(simple.samples());
        samples.extend_from_slice(simple.enumeration().unwrap_or_default());
        samples
    }
}
