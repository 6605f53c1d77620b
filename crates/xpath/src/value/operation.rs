//! The functions and operators on scalars. A result borrows from its argument where it can.

use std::borrow::Cow;

use super::{Regex, Relation, Scalar, Type, is_space, parse_double};

/// A total function of scalars. It converts its arguments as XPath 1.0 does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    String,
    Number,
    /// XPath 2.0's `number()`, which also reads `1e3`, `+1` and `INF`.
    Double,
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
    pub fn apply<'a>(&self, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        let number = |index: usize| arguments[index].to_number();
        let text = |index: usize| arguments[index].to_text();
        let first = &arguments[0];
        match self {
            Self::String => part(first, |whole| whole),
            Self::Number => Scalar::Number(number(0)),
            Self::Double => Scalar::Number(match first {
                Scalar::String(text) => parse_double(text),
                other => other.to_number(),
            }),
            Self::Boolean => Scalar::Boolean(first.to_boolean()),
            Self::Add => Scalar::Number(number(0) + number(1)),
            Self::Subtract => Scalar::Number(number(0) - number(1)),
            Self::Multiply => Scalar::Number(number(0) * number(1)),
            Self::Divide => Scalar::Number(number(0) / number(1)),
            Self::Modulo => Scalar::Number(number(0) % number(1)),
            Self::Negate => Scalar::Number(-number(0)),
            Self::Floor => Scalar::Number(number(0).floor()),
            Self::Ceiling => Scalar::Number(number(0).ceil()),
            Self::Round => Scalar::Number(round(number(0))),
            Self::Compare(relation) => Scalar::Boolean(relation.relates(first, &arguments[1])),
            Self::CompareStrings(relation) => Scalar::Boolean(relation.holds(&text(0), &text(1))),
            Self::Concat => {
                let mut joined = String::with_capacity(16);
                joined.extend(arguments.iter().map(Scalar::to_text));
                owned(joined)
            }
            Self::StartsWith => Scalar::Boolean(text(0).starts_with(&*text(1))),
            Self::EndsWith => Scalar::Boolean(text(0).ends_with(&*text(1))),
            Self::Contains => Scalar::Boolean(text(0).contains(&*text(1))),
            Self::SubstringBefore => part(first, |whole| {
                whole.split_once(&*text(1)).map_or("", |(before, _)| before)
            }),
            Self::SubstringAfter => part(first, |whole| {
                whole.split_once(&*text(1)).map_or("", |(_, after)| after)
            }),
            Self::Substring => part(first, |whole| {
                substring(whole, number(1), arguments.get(2).map(Scalar::to_number))
            }),
            Self::StringLength => Scalar::Number(text(0).chars().count() as f64),
            Self::NormalizeSpace => normalize_space(first),
            Self::Translate => owned(translate(&text(0), &text(1), &text(2))),
            Self::UpperCase => owned(text(0).to_uppercase()),
            Self::LowerCase => owned(text(0).to_lowercase()),
            Self::Matches(regex) => Scalar::Boolean(regex.is_match(&text(0))),
            Self::Replace(regex) => owned(regex.replace(&text(0), &text(1))),
        }
    }

    pub fn result(&self) -> Type {
        match self {
            Self::Boolean
            | Self::Compare(_)
            | Self::CompareStrings(_)
            | Self::StartsWith
            | Self::EndsWith
            | Self::Contains
            | Self::Matches(_) => Type::Boolean,
            Self::Number
            | Self::Double
            | Self::Add
            | Self::Subtract
            | Self::Multiply
            | Self::Divide
            | Self::Modulo
            | Self::Negate
            | Self::Floor
            | Self::Ceiling
            | Self::Round
            | Self::StringLength => Type::Number,
            Self::String
            | Self::Concat
            | Self::SubstringBefore
            | Self::SubstringAfter
            | Self::Substring
            | Self::NormalizeSpace
            | Self::Translate
            | Self::UpperCase
            | Self::LowerCase
            | Self::Replace(_) => Type::String,
        }
    }
}

fn owned(text: String) -> Scalar<'static> {
    Scalar::String(text.into())
}

fn part<'a>(whole: &Scalar<'a>, cut: impl FnOnce(&str) -> &str) -> Scalar<'a> {
    match whole {
        Scalar::String(Cow::Borrowed(text)) => Scalar::String(cut(text).into()),
        other => owned(cut(&other.to_text()).to_owned()),
    }
}

impl Relation {
    /// XPath 1.0's comparison of two scalars.
    pub(crate) fn relates(self, left: &Scalar<'_>, right: &Scalar<'_>) -> bool {
        match (left, right) {
            (Scalar::Boolean(_), _) | (_, Scalar::Boolean(_)) if self.is_equality() => {
                self.holds(&left.to_boolean(), &right.to_boolean())
            }
            (Scalar::String(left), Scalar::String(right)) if self.is_equality() => {
                self.holds(left, right)
            }
            _ => self.holds(&left.to_number(), &right.to_number()),
        }
    }
}

/// Halves go up. Adding 0.5 first would round the number just below a half up as well.
pub(crate) fn round(number: f64) -> f64 {
    let floor = number.floor();
    let nearest = if number - floor >= 0.5 {
        floor + 1.0
    } else {
        floor
    };
    nearest.copysign(number)
}

pub(crate) fn substring(text: &str, start: f64, length: Option<f64>) -> &str {
    let start = round(start);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    if start.is_nan() || end.is_nan() {
        return "";
    }
    let start = start.max(1.0);
    // The casts saturate, so infinite and negative counts come out right.
    let offset = |text: &str, characters: f64| {
        let found = text.char_indices().nth(characters as usize);
        found.map_or(text.len(), |(offset, _)| offset)
    };
    let rest = &text[offset(text, start - 1.0)..];
    &rest[..offset(rest, end - start)]
}

fn normalize_space<'a>(value: &Scalar<'a>) -> Scalar<'a> {
    let text = value.to_text();
    let trimmed = text.trim_matches(is_space);
    let is_normal = |pair: &[u8]| pair[0] > b' ' || pair[0] == b' ' && pair[1] != b' ';
    if trimmed.as_bytes().windows(2).all(is_normal) {
        return part(value, |whole| whole.trim_matches(is_space));
    }
    let mut normal = String::with_capacity(trimmed.len());
    for word in trimmed.split(is_space).filter(|word| !word.is_empty()) {
        if !normal.is_empty() {
            normal.push(' ');
        }
        normal.push_str(word);
    }
    owned(normal)
}

pub(crate) fn translate(text: &str, from: &str, to: &str) -> String {
    let replacements = to.chars().map(Some).chain(std::iter::repeat(None));
    let mut table: Vec<_> = from.chars().zip(replacements).collect();
    // The sort is stable, so the first mention of a character wins.
    table.sort_by_key(|&(from, _)| from);
    table.dedup_by_key(|&mut (from, _)| from);
    text.chars()
        .filter_map(|character| {
            let found = table.binary_search_by_key(&character, |&(from, _)| from);
            found.map_or(Some(character), |index| table[index].1)
        })
        .collect()
}
