//! The rules. Each has a file of its own, with its documentation.

mod always_false;
mod always_true;
mod dead_path;
mod empty_automaton;
mod equivalent_queries;
mod never_matches;
mod redundant_test;
mod shadowed_rule;
mod unknown;
mod wildcard_only;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A kind of mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "&'static str", try_from = "String")]
#[non_exhaustive]
pub enum Rule {
    /// A query, a rule's context or a template's pattern matches in no document.
    NeverMatches,
    /// A path inside an expression selects nothing in its context.
    DeadPath,
    /// A path matches only inside a schema's wildcard content.
    WildcardOnly,
    /// A condition cannot fail.
    AlwaysTrue,
    /// A condition cannot hold.
    AlwaysFalse,
    /// Two queries of a file select the same nodes.
    EquivalentQueries,
    /// Earlier rules of a Schematron pattern take every node of a context.
    ShadowedRule,
    /// An automaton accepts no word.
    EmptyAutomaton,
    /// There is neither a proof nor a witness. Off unless it is denied.
    Unknown,
    /// A test repeats the schema or its own context. Off unless it is denied.
    RedundantTest,
}

/// How grave a finding is. Findings of either severity fail a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// A part of an expression does nothing.
    Warning,
    /// A whole expression does nothing, or the rule is denied.
    Error,
}

struct Description {
    name: &'static str,
    /// `None` for a rule that is off by default.
    severity: Option<Severity>,
    summary: &'static str,
    /// Markdown: why it matters, an example, and the fix.
    details: &'static str,
}

impl Rule {
    /// Every rule.
    pub const ALL: &[Self] = &[
        Self::NeverMatches,
        Self::DeadPath,
        Self::WildcardOnly,
        Self::AlwaysTrue,
        Self::AlwaysFalse,
        Self::EquivalentQueries,
        Self::ShadowedRule,
        Self::EmptyAutomaton,
        Self::Unknown,
        Self::RedundantTest,
    ];

    fn description(self) -> &'static Description {
        match self {
            Self::NeverMatches => &never_matches::DESCRIPTION,
            Self::DeadPath => &dead_path::DESCRIPTION,
            Self::WildcardOnly => &wildcard_only::DESCRIPTION,
            Self::AlwaysTrue => &always_true::DESCRIPTION,
            Self::AlwaysFalse => &always_false::DESCRIPTION,
            Self::EquivalentQueries => &equivalent_queries::DESCRIPTION,
            Self::ShadowedRule => &shadowed_rule::DESCRIPTION,
            Self::EmptyAutomaton => &empty_automaton::DESCRIPTION,
            Self::RedundantTest => &redundant_test::DESCRIPTION,
            Self::Unknown => &unknown::DESCRIPTION,
        }
    }

    /// The name used in flags, comments and output, such as `dead-path`.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// What the rule finds, in one sentence.
    pub fn summary(self) -> &'static str {
        self.description().summary
    }

    /// The rule's documentation, in Markdown.
    pub fn documentation(self) -> String {
        let Description {
            name,
            summary,
            details,
            ..
        } = self.description();
        let severity = self.default_severity().map_or("off", Severity::name);
        format!("## {name}\n\n{summary} Default: {severity}.\n{details}")
    }

    /// The severity unless the rule is allowed or denied. `None` means that it is off.
    pub fn default_severity(self) -> Option<Severity> {
        self.description().severity
    }
}

impl Severity {
    /// `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl From<Rule> for &'static str {
    fn from(rule: Rule) -> Self {
        rule.name()
    }
}

/// A name that no [`Rule`] has.
#[derive(Clone, Debug)]
pub struct ParseRuleError(String);

impl fmt::Display for ParseRuleError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = Rule::ALL.iter().map(|rule| rule.name()).collect();
        write!(formatter, "there is no rule `{}`; ", self.0)?;
        match names
            .iter()
            .find(|name| strsim::damerau_levenshtein(name, &self.0) <= 3)
        {
            Some(near) => write!(formatter, "did you mean `{near}`?"),
            None => write!(formatter, "the rules are {}", names.join(", ")),
        }
    }
}

impl std::error::Error for ParseRuleError {}

impl FromStr for Rule {
    type Err = ParseRuleError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let rule = Self::ALL.iter().find(|rule| rule.name() == name);
        rule.copied().ok_or_else(|| ParseRuleError(name.into()))
    }
}

impl TryFrom<String> for Rule {
    type Error = ParseRuleError;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse()
    }
}
