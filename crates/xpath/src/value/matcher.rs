//! Every regular expression of XPath, also those that no finite automaton can run.
//!
//! Matching is linear in the text, unless the pattern needs backtracking; then it has a limit.

use std::ops::Range;

use super::translate::{Translation, translate};

/// A search that needs more backtracking steps than this is given up.
const MOST_STEPS: usize = 10_000_000;
/// The bytes that a compiled pattern may take. `\w{1,1000}` needs half of them.
const MOST_BYTES: usize = 128 << 20;

/// Where each group matched; the first is the whole match.
pub(crate) type Groups = [Option<Range<usize>>];

#[derive(Debug)]
pub struct Matcher {
    engine: Engine,
    parents: Vec<usize>,
}

#[derive(Debug)]
enum Engine {
    Linear(regex::Regex),
    Backtracking(fancy_regex::Regex),
}

/// A search ran into [`MOST_STEPS`].
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

impl std::fmt::Display for Exhausted {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "the regular expression backtracks too much (the limit is {MOST_STEPS} steps)"
        )
    }
}

impl Matcher {
    /// The error says what is wrong with the pattern or the flags.
    pub fn new(pattern: &str, flags: &str) -> Result<Self, String> {
        let Translation {
            text,
            backtracks,
            parents,
        } = translate(pattern, flags)?;
        let engine = if backtracks {
            let mut builder = fancy_regex::RegexBuilder::new(&text);
            let built = builder
                .backtrack_limit(MOST_STEPS)
                .delegate_size_limit(MOST_BYTES)
                .build();
            Engine::Backtracking(built.map_err(cause)?)
        } else {
            let built = regex::RegexBuilder::new(&text)
                .size_limit(MOST_BYTES)
                .build();
            Engine::Linear(built.map_err(cause)?)
        };
        Ok(Self { engine, parents })
    }

    /// For each group, the one around it.
    pub(crate) fn parents(&self) -> &[usize] {
        &self.parents
    }

    pub(crate) fn is_match(&self, text: &str) -> Result<bool, Exhausted> {
        match &self.engine {
            Engine::Linear(regex) => Ok(regex.is_match(text)),
            Engine::Backtracking(regex) => regex.is_match(text).map_err(|_| Exhausted),
        }
    }

    /// Visits the matches from left to right. It is quicker without their inner groups.
    pub(crate) fn for_each_match<E: From<Exhausted>>(
        &self,
        text: &str,
        with_groups: bool,
        mut visit: impl FnMut(Range<usize>, &Groups) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut groups = Vec::new();
        match &self.engine {
            Engine::Linear(regex) if !with_groups => {
                regex
                    .find_iter(text)
                    .try_for_each(|found| visit(found.range(), &[]))?;
            }
            Engine::Linear(regex) => {
                for found in regex.captures_iter(text) {
                    groups.clear();
                    groups.extend(found.iter().map(|group| Some(group?.range())));
                    visit(groups[0].clone().unwrap_or_default(), &groups)?;
                }
            }
            Engine::Backtracking(regex) => {
                for found in regex.captures_iter(text) {
                    groups.clear();
                    groups.extend(
                        found
                            .map_err(|_| Exhausted)?
                            .iter()
                            .map(|group| Some(group?.range())),
                    );
                    visit(groups[0].clone().unwrap_or_default(), &groups)?;
                }
            }
        }
        Ok(())
    }
}

/// The last line of a crate's error, since the others quote the translated pattern.
pub(super) fn cause(error: impl ToString) -> String {
    let error = error.to_string();
    let cause = error.lines().last().unwrap_or_default();
    cause.trim_start_matches("error: ").to_owned()
}
