//! The ways to compare strings.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::{Failure, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Collation {
    #[default]
    Codepoint,
    /// As in HTML, `A` to `Z` are taken for `a` to `z`.
    AsciiCaseBlind,
}

impl Collation {
    pub fn uri(self) -> &'static str {
        match self {
            Self::Codepoint => "http://www.w3.org/2005/xpath-functions/collation/codepoint",
            Self::AsciiCaseBlind => {
                "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive"
            }
        }
    }

    pub fn from_uri(uri: &str) -> Result<Self> {
        let known = [Self::Codepoint, Self::AsciiCaseBlind];
        known
            .into_iter()
            .find(|known| known.uri() == uri)
            .ok_or_else(|| {
                let [first, second] = known.map(Self::uri);
                let message =
                    format!("the collation {uri:?} is not supported; use {first} or {second}");
                Failure::new("FOCH0002", message)
            })
    }

    /// A text that compares by code point as this one does here. Every byte keeps its offset.
    pub fn fold(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Codepoint => text.into(),
            Self::AsciiCaseBlind => text.to_ascii_lowercase().into(),
        }
    }

    pub fn order(self, left: &str, right: &str) -> Ordering {
        self.fold(left).cmp(&self.fold(right))
    }
}
