//! Decimal numerals of any length, compared exactly.

use std::cmp::Ordering;

/// Without the zeros that mean nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Decimal<'a> {
    pub(super) negative: bool,
    pub(super) whole: &'a str,
    pub(super) fraction: &'a str,
}

impl<'a> Decimal<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
        if digits.peek().is_none() || !digits.all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (whole, fraction) = (
            whole.trim_start_matches('0'),
            fraction.trim_end_matches('0'),
        );
        Some(Self {
            negative: text.starts_with('-') && !(whole.is_empty() && fraction.is_empty()),
            whole,
            fraction,
        })
    }

    pub(super) fn compare(self, other: Self) -> Ordering {
        let size = |number: Self| (number.whole.len(), number.whole, number.fraction);
        match (self.negative, other.negative) {
            (false, false) => size(self).cmp(&size(other)),
            (true, true) => size(other).cmp(&size(self)),
            (first, second) => second.cmp(&first),
        }
    }

    /// A regular expression for every way to write it.
    pub(super) fn spellings(self) -> String {
        let Self {
            whole, fraction, ..
        } = self;
        match (if self.negative { "-" } else { r"\+?" }, whole, fraction) {
            (_, "", "") => r"[+\-]?0*(?:\.0*)?".to_owned(),
            (sign, _, "") => format!(r"{sign}0*{whole}(?:\.0*)?"),
            (sign, ..) => format!(r"{sign}0*{whole}\.{fraction}0*"),
        }
    }
}
