//! The restrictions of a simple type.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::builtin::digits;
use super::{Family, Pattern, SimpleType, Validity, Variety, words};

#[derive(Clone, Debug)]
pub(in crate::schema) enum Facet {
    /// Normalised forms, which stand for their values.
    Enumeration(Arc<[String]>),
    /// One of them must match.
    Patterns(Arc<[Pattern]>),
    Length(RangeInclusive<usize>),
    /// The value lies on this side of the limit.
    Bound {
        limit: String,
        side: Ordering,
        inclusive: bool,
    },
    TotalDigits(usize),
    FractionDigits(usize),
    /// The value is not of this type.
    Except(Arc<SimpleType>),
    /// Any other value may or may not be valid.
    SurelyOnly(Arc<[String]>),
    /// A value with white space to collapse may or may not be valid.
    SurelyNormal,
}

impl Facet {
    /// The facet of this name that limits a length, the digits or the value, if there is one.
    pub(in crate::schema) fn limit(name: &str, value: &str) -> Result<Option<Self>, &'static str> {
        let count = || match value.parse::<u128>() {
            Ok(count) => Ok(count.try_into().unwrap_or(usize::MAX)),
            Err(_) => Err("the value must be a count"),
        };
        Ok(Some(match name {
            "length" => Self::Length(count()?..=count()?),
            "minLength" => Self::Length(count()?..=usize::MAX),
            "maxLength" => Self::Length(0..=count()?),
            "totalDigits" => Self::TotalDigits(count()?),
            "fractionDigits" => Self::FractionDigits(count()?),
            "minInclusive" | "minExclusive" | "maxInclusive" | "maxExclusive" => Self::Bound {
                limit: Some(value)
                    .filter(|limit| !limit.is_empty())
                    .ok_or("a bound needs a value")?
                    .into(),
                side: if name.starts_with("min") {
                    Ordering::Greater
                } else {
                    Ordering::Less
                },
                inclusive: name.ends_with("Inclusive"),
            },
            _ => return Ok(None),
        }))
    }

    /// Of a normalised form of the type, which may have been `padded` with white space.
    pub(super) fn judge(&self, of: &SimpleType, text: &str, padded: bool) -> Validity {
        let known = |verdict: Option<bool>| verdict.map_or(Validity::Unsure, Validity::from);
        let surely = |sure: bool| known(sure.then_some(true));
        // Its members each have their own way with white space.
        let is_union = matches!(of.variety, Variety::Union(_));
        match self {
            Self::Enumeration(values) => {
                let each = values.iter().map(|value| match of.same_value(text, value) {
                    // The same name may stand for another namespace in the schema.
                    Some(true) => surely(of.family() != Some(Family::QName)),
                    other => known(other),
                });
                each.max().unwrap_or(Validity::Invalid)
            }
            Self::Patterns(_) if is_union && text.contains(xq_xml::is_space) => Validity::Unsure,
            Self::Patterns(patterns) => {
                let each = patterns.iter().map(|pattern| known(pattern.matches(text)));
                each.max().unwrap_or(Validity::Invalid)
            }
            Self::Length(range) => known(length(of, text).map(|length| range.contains(&length))),
            Self::Bound {
                limit,
                side,
                inclusive,
            } => {
                let order = of.family().and_then(|family| family.compare(text, limit));
                known(order.map(|order| order == *side || *inclusive && order.is_eq()))
            }
            Self::TotalDigits(most) => known(digits(text).and_then(|(whole, fraction)| {
                let all = whole.len() + fraction.len();
                // Validators differ on the zeros after the point of a number below one.
                let least = if whole.is_empty() {
                    fraction.trim_start_matches('0').len()
                } else {
                    all
                };
                let most_counted = all + usize::from(whole.is_empty());
                (most_counted <= *most || least > *most).then_some(least <= *most)
            })),
            Self::FractionDigits(most) => {
                known(digits(text).map(|(_, fraction)| fraction.len() <= *most))
            }
            Self::SurelyOnly(values) => surely(
                words(text).count() > 0
                    && words(text).all(|word| values.iter().any(|value| value == word)),
            ),
            // The other type sees the text before its white space is dealt with.
            Self::Except(_) if padded => Validity::Unsure,
            Self::Except(other) => match other.judge(text) {
                Validity::Unsure => Validity::Unsure,
                verdict => (verdict == Validity::Invalid).into(),
            },
            Self::SurelyNormal => surely(!padded),
        }
    }
}

fn length(of: &SimpleType, text: &str) -> Option<usize> {
    match of.family() {
        Some(Family::String | Family::Uri) => Some(text.chars().count()),
        Some(Family::Hex) => Some(text.len() / 2),
        Some(Family::Base64) => {
            Some(text.bytes().filter(|byte| !b"= ".contains(byte)).count() * 3 / 4)
        }
        _ => matches!(of.variety, Variety::List(_)).then(|| words(text).count()),
    }
}
