//! The regular expressions that a finite automaton can run, and so the prover can reason about.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::matcher::cause;
use super::translate::translate;

/// Matching is linear in the text and cannot fail. Equal when pattern and flags are.
#[derive(Clone, Debug)]
pub struct Regex(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    pattern: String,
    flags: String,
    matcher: regex::Regex,
}

impl Regex {
    /// The error says what is wrong with the pattern or the flags, or that it needs a `Matcher`.
    pub fn new(pattern: &str, flags: &str) -> Result<Self, String> {
        let translation = translate(pattern, flags)?;
        if translation.backtracks {
            return Err("it needs backtracking".into());
        }
        let matcher = regex::Regex::new(&translation.text).map_err(cause)?;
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

    pub fn admits_replacement(&self, replacement: &str) -> bool {
        self.is_literal() || is_replacement(replacement)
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
                let mut expanded = String::new();
                let group = |index| Some(groups.get(index)?.as_str());
                expand(replacement, groups.len(), group, &mut expanded);
                expanded
            })
            .into()
    }
}

/// Whether each `$` has a digit after it, and each `\` a `$` or a `\`.
pub(crate) fn is_replacement(replacement: &str) -> bool {
    let mut rest = replacement.chars();
    while let Some(character) = rest.next() {
        match character {
            '$' if !rest.next().is_some_and(|next| next.is_ascii_digit()) => return false,
            '\\' if !matches!(rest.next(), Some('$' | '\\')) => return false,
            _ => {}
        }
    }
    true
}

/// Appends the replacement of one match. `groups` counts the whole match too.
pub(crate) fn expand<'a>(
    replacement: &str,
    groups: usize,
    text_of: impl Fn(usize) -> Option<&'a str>,
    expanded: &mut String,
) {
    let digit = |character: Option<&char>| Some(character?.to_digit(10)? as usize);
    let mut rest = replacement.chars().peekable();
    while let Some(character) = rest.next() {
        match (character, digit(rest.peek())) {
            ('\\', _) => expanded.push(rest.next_if(|next| "$\\".contains(*next)).unwrap_or('\\')),
            ('$', Some(mut group)) => {
                rest.next();
                while let Some(next) = digit(rest.peek())
                    && group * 10 + next < groups.max(10)
                {
                    group = group * 10 + next;
                    rest.next();
                }
                expanded.push_str(text_of(group).unwrap_or_default());
            }
            _ => expanded.push(character),
        }
    }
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
