//! What the linter reports.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::{Rule, Severity};
use xq_rules::Place;
use xq_source::Error;

/// The outcome of a run.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// One for each expression, in the order of the files.
    pub records: Vec<Record>,
    /// The files, schemas and expressions that could not be read.
    pub errors: Vec<Error>,
    /// What is worth knowing of how the files were read, and of where a schema was set aside.
    pub warnings: Vec<Error>,
}

impl Report {
    /// The findings of all records.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.records.iter().flat_map(|record| &record.findings)
    }
}

/// Whether there is a document on which an expression selects a node, or is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// There is one, and the tree evaluator has checked it.
    Satisfiable,
    /// Neither could be shown.
    Unknown,
    /// It is proved that there is none.
    Unsatisfiable,
}

/// One expression. It serialises as a line of `lint --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Record {
    /// The file in which it is written.
    pub file: String,
    /// From 1.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
    /// The query's name, or the id of the assertion, rule or pattern.
    pub query: Option<String>,
    /// The text, with an abstract pattern's parameters filled in.
    pub expression: String,
    /// Whether it can match.
    pub verdict: Verdict,
    /// For a satisfiable one, a document on which it matches.
    pub witness: Option<String>,
    /// The parameters that have another value than their default for that witness, each as `$name` or
    /// as the call that asks the XSLT processor for it, with its value in XPath.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<String, String>,
    /// Whether it was judged without the schema, since its context is not shown to be in the input.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub schema_set_aside: bool,
    /// For an unknown one, the construct or the budget that is to blame.
    pub reason: Option<String>,
    /// In the order of their places.
    pub findings: Vec<Finding>,
}

/// One mistake. It displays as `file:line:column: rule: message`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of mistake.
    pub rule: Rule,
    /// How grave it is.
    pub severity: Severity,
    /// What is wrong, and why.
    pub message: String,
    /// How to correct it, if that is known.
    pub help: Option<String>,
    /// The file in which the part at fault is written.
    pub file: String,
    /// Where the part begins, from 1.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
    /// Where the part ends.
    pub end_line: u64,
    /// The column after its last character.
    pub end_column: u64,
    /// An expression that stands alone, and selects nothing for the same reason.
    pub proved_empty: Option<Proof>,
    /// The part at fault, and then the others that matter.
    #[serde(skip)]
    #[doc(hidden)]
    pub labels: Vec<(Place, String)>,
}

/// An expression that is proved to select nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// XPath 1.0 wherever that can say it.
    pub xpath: String,
    /// The prefixes that it uses.
    pub namespaces: BTreeMap<String, String>,
}

impl Finding {
    pub(super) fn new(rule: Rule, message: String, place: Place, label: &str) -> Self {
        let (start, end) = (
            place.file.location(place.span.start),
            place.file.location(place.span.end),
        );
        Self {
            rule,
            severity: Severity::Warning,
            message,
            help: None,
            file: place.file.name.clone(),
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
            proved_empty: None,
            labels: vec![(place, label.to_owned())],
        }
    }

    #[doc(hidden)]
    pub fn place(&self) -> &Place {
        &self.labels[0].0
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}:{}:{}: {}: {}",
            self.file, self.line, self.column, self.rule, self.message
        )
    }
}
