//! The regular expressions of `matches` and `replace`. Matching is linear in the text.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::translate::translate;

/// A regular expression of XPath 2.0. Equal when pattern and flags are.
#[derive(Clone, Debug)]
pub struct Regex(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    pattern: String,
    flags: String,
    matcher: regex::Regex,
}

impl Regex {
    /// The error says what is wrong with the pattern or the flags.
    pub fn new(pattern: &str, flags: &str) -> Result<Self, String> {
        let matcher = regex::Regex::new(&translate(pattern, flags)?).map_err(|error| {
            let error = error.to_string();
            let cause = error.lines().last().unwrap_or_default();
            cause.trim_start_matches("error: ").to_owned()
        })?;
        Ok(Self(Arc::new(Compiled {
            pattern: pattern.into(),
            flags: flags.into(),
            matcher,
        })))
    }

    pub(crate) fn pattern(&self) -> &str {
        &self.0.pattern
    }

    pub(crate) fn flags(&self) -> &str {
        &self.0.flags
    }

    /// The pattern and its flags in the syntax of the `regex` crate. It may match anywhere in a text.
    pub fn translated(&self) -> &str {
        self.0.matcher.as_str()
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.0.matcher.is_match(text)
    }

    /// Whether each `$` has a digit after it, and each `\` a `$` or a `\`.
    pub(crate) fn admits_replacement(&self, replacement: &str) -> bool {
        let mut rest = replacement.chars();
        while let Some(character) = rest.next() {
            let is_sound = match character {
                '$' => rest.next().is_some_and(|next| next.is_ascii_digit()),
                '\\' => matches!(rest.next(), Some('$' | '\\')),
                _ => true,
            };
            if !is_sound {
                return self.is_literal();
            }
        }
        true
    }

    fn is_literal(&self) -> bool {
        self.flags().contains('q')
    }

    /// A stray `$` or `\` in the replacement stands for itself.
    pub(super) fn replace(&self, text: &str, replacement: &str) -> String {
        let matcher = &self.0.matcher;
        if self.is_literal() || !replacement.contains(['$', '\\']) {
            return matcher
                .replace_all(text, regex::NoExpand(replacement))
                .into();
        }
        matcher
            .replace_all(text, |groups: &regex::Captures<'_>| {
                expand(replacement, groups)
            })
            .into()
    }
}

fn expand(replacement: &str, groups: &regex::Captures<'_>) -> String {
    let digit = |character: Option<&char>| Some(character?.to_digit(10)? as usize);
    let mut expanded = String::new();
    let mut rest = replacement.chars().peekable();
    while let Some(character) = rest.next() {
        match (character, digit(rest.peek())) {
            ('\\', _) => expanded.push(rest.next_if(|next| "$\\".contains(*next)).unwrap_or('\\')),
            ('$', Some(mut group)) => {
                rest.next();
                while let Some(next) = digit(rest.peek())
                    && group * 10 + next < groups.len()
                {
                    group = group * 10 + next;
                    rest.next();
                }
                expanded.push_str(groups.get(group).map_or("", |group| group.as_str()));
            }
            _ => expanded.push(character),
        }
    }
    expanded
}

impl PartialEq for Regex {
    fn eq(&self, other: &Self) -> bool {
        (self.pattern(), self.flags()) == (other.pattern(), other.flags())
    }
}

impl Eq for Regex {}

impl Hash for Regex {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.pattern(), self.flags()).hash(hasher);
    }
}
