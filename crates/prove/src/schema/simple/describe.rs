//! What is true of every valid value of a type, in the forms that a solver can use.

use std::cmp::Ordering;

use super::builtin::digits;
use super::{Facet, Family, SimpleType, Variety, Whitespace, words};

const SPACE: &str = r"[ \t\n\r]";
/// A length is spelt out as a repetition up to this.
const LONGEST: usize = 64;
/// An enumeration is spelt out as a pattern up to this.
const MOST_VALUES: usize = 2_000;

impl SimpleType {
    /// The values that the schema lists, for messages. Other forms may have the same values.
    pub(crate) fn enumeration(&self) -> Option<&[String]> {
        self.facets.iter().rev().find_map(|facet| match facet {
            Facet::Enumeration(values) => Some(&**values),
            _ => None,
        })
    }

    /// If there are few values: after `whitespace`, each is one of these strings.
    pub(crate) fn tokens(&self) -> Option<Vec<&str>> {
        let mut tokens = match self.family()? {
            Family::String | Family::Uri => {
                self.enumeration()?.iter().map(String::as_str).collect()
            }
            Family::Boolean => vec!["true", "false", "1", "0"],
            _ => return None,
        };
        // An excepted token may still be allowed with white space about it.
        let has_exceptions = self
            .facets
            .iter()
            .any(|facet| matches!(facet, Facet::Except(_)));
        if (self.facets.len() > 2 || self.family() == Some(Family::Boolean)) && !has_exceptions {
            tokens.retain(|token| self.allows(token));
        }
        Some(tokens)
    }

    /// Whether a value that XPath can read as a number is a whole one.
    pub(crate) fn is_integer(&self) -> bool {
        let whole = |facet: &Facet| matches!(facet, Facet::FractionDigits(0));
        matches!(self.variety, Variety::Atomic(builtin) if builtin.is_integer())
            || self.facets.iter().any(whole)
    }

    /// The least and the greatest that a value can be as a double, unless it is NaN.
    pub(crate) fn bounds(&self) -> (f64, f64) {
        let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
        if !matches!(self.family(), Some(Family::Decimal | Family::Double)) {
            return (least, most);
        }
        for facet in &self.facets {
            if let Facet::Bound {
                limit,
                side,
                inclusive,
            } = facet
                && let Ok(limit) = limit.parse::<f64>()
            {
                // Next to an exclusive limit, a long fraction still rounds to it.
                let exact = self.is_integer() && limit.fract() == 0.0 && limit.abs() < 1e15;
                let step = f64::from(!inclusive && exact);
                match side {
                    Ordering::Greater => least = least.max(limit + step),
                    _ => most = most.min(limit - step),
                }
            }
        }
        (least, most)
    }

    /// Regular expressions of the `regex` crate, each of which matches the whole of every value.
    pub(crate) fn patterns(&self) -> Vec<String> {
        let padded = |pattern: String| match self.whitespace {
            Whitespace::Collapse => format!("{SPACE}*(?:{pattern}){SPACE}*"),
            _ => pattern,
        };
        let facets = self
            .facets
            .iter()
            .rev()
            .filter_map(|facet| self.facet_pattern(facet));
        facets.chain(self.form()).map(padded).collect()
    }

    fn form(&self) -> Option<String> {
        let first = |of: &Self| of.patterns().into_iter().next();
        match &self.variety {
            Variety::Atomic(builtin) => Some(builtin.form.clone()).filter(|form| !form.is_empty()),
            Variety::List(item) => {
                first(item).map(|item| format!("(?:(?:{item})(?:{SPACE}+(?:{item}))*)?"))
            }
            Variety::Union(members) => either(members.iter().map(|member| first(member))),
        }
    }

    /// For the value without the white space at its ends, if that is collapsed.
    fn facet_pattern(&self, facet: &Facet) -> Option<String> {
        let Variety::Atomic(builtin) = self.variety else {
            return None;
        };
        let preserved = self.whitespace == Whitespace::Preserve;
        let spaceless = !builtin.form.is_empty() && builtin.family != Family::Base64;
        match facet {
            Facet::Enumeration(values) if values.len() <= MOST_VALUES => {
                either(values.iter().map(|value| self.spellings(value)))
            }
            Facet::Patterns(patterns) => either(patterns.iter().map(|pattern| {
                let holds = preserved || spaceless || !pattern.may_match_space();
                pattern.translated().filter(|_| holds).map(str::to_owned)
            })),
            Facet::Length(range) if matches!(builtin.family, Family::String | Family::Uri) => {
                let least = LONGEST.min(*range.start());
                let bounded = *range.end() <= LONGEST
                    && (self.whitespace != Whitespace::Collapse || spaceless);
                let most = if bounded {
                    range.end().to_string()
                } else {
                    String::new()
                };
                let rest = if self.whitespace == Whitespace::Collapse {
                    r"[^ \t\n\r]"
                } else {
                    "(?s:.)"
                };
                match least {
                    0 if !bounded => None,
                    0 => Some(format!("(?s:.){{0,{most}}}")),
                    _ if bounded => Some(format!("{rest}{{{least},{most}}}")),
                    _ => Some(format!("{rest}(?s:.){{{},}}", least - 1)),
                }
            }
            Facet::FractionDigits(most) if *most <= LONGEST => {
                Some(format!(r"[^.]*(?:\.[0-9]{{0,{most}}}0*)?"))
            }
            _ => None,
        }
    }

    /// A pattern for every form of a value.
    fn spellings(&self, value: &str) -> Option<String> {
        Some(match (self.family()?, self.whitespace) {
            (Family::String, Whitespace::Preserve) => regex::escape(value),
            (Family::String, Whitespace::Replace) => regex::escape(value).replace(' ', SPACE),
            (Family::String | Family::Uri, _) => words(value)
                .map(regex::escape)
                .collect::<Vec<_>>()
                .join(&format!("{SPACE}+")),
            (Family::Decimal, _) => {
                let sign = if value.starts_with('-') { "-" } else { r"\+?" };
                match digits(value)? {
                    (whole, fraction) if !fraction.is_empty() => {
                        format!(r"{sign}0*{whole}\.{fraction}0*")
                    }
                    (whole, _) if !whole.is_empty() => format!(r"{sign}0*{whole}(?:\.0*)?"),
                    _ => r"[+\-]?0*(?:\.0*)?".to_owned(),
                }
            }
            (Family::Boolean, _) if matches!(value, "true" | "1") => "true|1".to_owned(),
            (Family::Boolean, _) => "false|0".to_owned(),
            (Family::QName, _) => {
                format!("(?:[^:]+:)?{}", regex::escape(value.rsplit(':').next()?))
            }
            _ => return None,
        })
    }
}

/// `None` if any pattern is missing, or all are.
fn either(patterns: impl Iterator<Item = Option<String>>) -> Option<String> {
    let patterns: Vec<String> = patterns.collect::<Option<_>>()?;
    (!patterns.is_empty()).then(|| patterns.join("|"))
}
