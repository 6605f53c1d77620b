//! Patterns of digits, such as `#,##0`, which all the `format-*` functions share.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, HirKind};

/// The zero of the script that a decimal digit belongs to.
pub(super) fn zero_of(digit: char) -> Option<char> {
    static RANGES: LazyLock<Vec<(char, char)>> =
        LazyLock::new(
            || match regex_syntax::parse(r"\p{Nd}").map(|hir| hir.into_kind()) {
                Ok(HirKind::Class(Class::Unicode(class))) => class
                    .iter()
                    .map(|range| (range.start(), range.end()))
                    .collect(),
                _ => Vec::new(),
            },
        );
    if digit.is_ascii() {
        return digit.is_ascii_digit().then_some('0');
    }
    let &(first, _) = RANGES
        .iter()
        .find(|(first, last)| (first..=last).contains(&&digit))?;
    char::from_u32(digit as u32 - (digit as u32 - first as u32) % 10)
}

/// The pattern of a whole number. That of a fraction is read and written backwards.
#[derive(Clone, Debug)]
pub(super) struct DigitPattern {
    pub(super) zero: char,
    /// How many digits are always written.
    pub(super) mandatory: usize,
    /// How many digits the pattern shows, with `#`.
    pub(super) signs: usize,
    /// Each with the number of digits to its right, the rightmost first.
    pub(super) separators: Vec<(usize, char)>,
    /// The separators go on to the left, at this distance.
    pub(super) period: Option<usize>,
}

impl DigitPattern {
    /// The error says what is wrong. Whether a separator may come first is for the caller to say.
    pub(super) fn parse(pattern: &str) -> Result<Self, &'static str> {
        let (mut zero, mut mandatory, mut signs) = (None, 0, 0);
        let mut separators: Vec<(usize, char)> = Vec::new();
        for character in pattern.chars().rev() {
            match zero_of(character) {
                Some(own) if *zero.get_or_insert(own) != own => {
                    return Err("it mixes the digits of two scripts");
                }
                Some(_) if mandatory < signs => {
                    return Err("a `#` is on the wrong side of a digit");
                }
                Some(_) => (mandatory, signs) = (mandatory + 1, signs + 1),
                None if character == '#' => signs += 1,
                None if character.is_alphanumeric() => {
                    return Err("it has a letter among its digits");
                }
                None if signs == separators.last().map_or(0, |&(place, _)| place) => {
                    return Err("a grouping separator is not between digits");
                }
                None => separators.push((signs, character)),
            }
        }
        let period = separators.first().and_then(|&(period, mark)| {
            let expected = (1..).map(|count| (count * period, mark));
            let is_regular = separators
                .iter()
                .copied()
                .eq(expected.take(separators.len()));
            (is_regular && signs <= (separators.len() + 1) * period).then_some(period)
        });
        let zero = zero.unwrap_or('0');
        Ok(Self {
            zero,
            mandatory,
            signs,
            separators,
            period,
        })
    }

    /// Like `parse`, for a pattern that stands alone. `None` if the token has no digit.
    pub(super) fn of_token(token: &str) -> Result<Option<Self>, &'static str> {
        if !token.chars().any(|character| zero_of(character).is_some()) {
            return Ok(None);
        }
        let pattern = Self::parse(token)?;
        match pattern.separators.last() {
            Some(&(place, _)) if place == pattern.signs => {
                Err("it begins with a grouping separator")
            }
            _ => Ok(Some(pattern)),
        }
    }

    /// Pads, groups and transliterates ASCII digits.
    pub(super) fn write(&self, digits: &str) -> String {
        let length = digits.len().max(self.mandatory);
        let padding = std::iter::repeat_n(b'0', length - digits.len());
        let mut text = String::new();
        for (digit, place) in padding.chain(digits.bytes()).zip((0..length).rev()) {
            text.extend(char::from_u32(self.zero as u32 + u32::from(digit - b'0')));
            let listed = match self.period {
                Some(period) if place > 0 && place % period == 0 => period,
                _ => place,
            };
            let separator = self.separators.iter().find(|&&(place, _)| place == listed);
            text.extend(separator.map(|&(_, mark)| mark));
        }
        text
    }

    /// Writes the digits after a point, for a pattern that was read backwards.
    pub(super) fn write_fraction(&self, digits: &str) -> String {
        reversed(&self.write(&reversed(digits.trim_end_matches('0'))))
    }
}

pub(super) fn reversed(text: &str) -> String {
    text.chars().rev().collect()
}
