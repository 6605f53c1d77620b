//! Proofs that queries, parts of them, Schematron rules and XSLT templates are dead.
//!
//! Every finding rests on an answer of the prover. This module only chooses the questions, and puts
//! the answers in the user's terms.

mod automata;
mod compare;
mod conditions;
mod conflict;
mod data_model;
mod equivalence;
mod files;
mod finding;
mod levels;
mod paths;
mod provers;
mod review;
mod rule;
mod shadowing;
mod shared_budget;
mod suggestions;

mod verdict;
mod vocabulary;
mod witness;
mod wording;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use compare::{Comparison, Containment};
pub use finding::{Finding, Proof, Record, Report, Verdict};
pub use rule::{ParseRuleError, Rule, Severity};

use levels::Levels;
use provers::ProverCache;
use xq_rules::{File, RuleSet};
use xq_source::Error;
use xq_xpath::pattern::Options;

/// What counts as a document, and which rules are on. It is `Send + Sync`, and loads each schema once.
#[derive(Clone, Debug)]
#[must_use]
pub struct Linter {
    #[doc(hidden)]
    pub names: Options,
    #[doc(hidden)]
    pub schemas: Vec<PathBuf>,
    /// For a file that names no schema itself.
    #[doc(hidden)]
    pub default_schemas: Vec<PathBuf>,
    #[doc(hidden)]
    pub roots: Vec<String>,
    catalogs: Vec<PathBuf>,
    levels: Levels,
    budget: u64,
    #[doc(hidden)]
    pub only: Option<String>,
    /// Whether verdicts are wanted, or findings alone.
    #[doc(hidden)]
    pub decides: bool,
    /// Whether the verdict of an `assert` is about its failing, as coverage needs.
    #[doc(hidden)]
    pub exercises: bool,
    cache: Arc<ProverCache>,
}

impl Default for Linter {
    fn default() -> Self {
        Self::new()
    }
}

impl Linter {
    /// The steps that one question may take, unless [`Self::budget`] says otherwise.
    pub const DEFAULT_BUDGET: u64 = crate::prove::Options::DEFAULT_BUDGET;

    /// Any well-formed document counts, and each rule has its default severity.
    pub fn new() -> Self {
        Self {
            names: Options::default(),
            schemas: Vec::new(),
            default_schemas: Vec::new(),
            roots: Vec::new(),
            catalogs: Vec::new(),
            levels: Levels::default(),
            budget: Self::DEFAULT_BUDGET,
            only: None,
            decides: true,
            exercises: false,
            cache: Arc::default(),
        }
    }

    /// Adds a DTD or an XSD. A document counts if any of them accepts it. They take the place of
    /// those that a `.q` file names.
    pub fn schema(mut self, path: impl Into<PathBuf>) -> Self {
        self.schemas.push(path.into());
        self
    }

    /// Adds a local name that the document element may have. With none, any that a schema allows.
    pub fn root(mut self, name: impl Into<String>) -> Self {
        self.roots.push(name.into());
        self
    }

    /// Adds an XML catalog, through which the files of a schema find each other.
    pub fn catalog(mut self, path: impl Into<PathBuf>) -> Self {
        self.catalogs.push(path.into());
        self
    }

    /// Binds a prefix.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.names.namespaces.insert(prefix.into(), uri.into());
        self
    }

    /// Puts unprefixed element names in a namespace.
    pub fn default_namespace(mut self, uri: impl Into<String>) -> Self {
        self.names.default_namespace = Some(uri.into());
        self
    }

    /// Binds `$name` to a string. A variable without a value stands for anything.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.names.variables.insert(name.into(), value.into());
        self
    }

    /// Turns a rule off.
    pub fn allow(mut self, rule: Rule) -> Self {
        self.levels.set(rule, None);
        self
    }

    /// Makes a rule's findings errors.
    pub fn deny(mut self, rule: Rule) -> Self {
        self.levels.set(rule, Some(Severity::Error));
        self
    }

    /// The steps that one question may take. Steps, not seconds, so that verdicts repeat.
    pub fn budget(mut self, steps: u64) -> Self {
        self.budget = steps;
        self
    }

    /// Lints one XPath expression.
    pub fn expression(&self, xpath: &str) -> Result<Report, Error> {
        self.alone(xq_rules::expression(xpath, "--expr", &self.names)?)
    }

    /// Lints the text of a `.q` file.
    pub fn source(&self, text: &str) -> Result<Report, Error> {
        let text = xq_xpath::syntax::decode(text.as_bytes()).map_err(Error::new)?;
        self.alone(xq_rules::query_source(
            File::new("<source>".into(), None, text),
            &self.names,
        )?)
    }

    /// Lints `.q`, `.rpda`, Schematron and XSLT files, and XSDs with embedded Schematron, in parallel.
    /// One that cannot be read is among the report's errors, and the rest are still linted.
    pub fn files(&self, paths: &[impl AsRef<Path>]) -> Report {
        files::lint(
            &paths
                .iter()
                .map(|path| files::Job {
                    path: path.as_ref(),
                    linter: self,
                    is_named: true,
                })
                .collect::<Vec<_>>(),
        )
    }

    fn alone(&self, set: RuleSet) -> Result<Report, Error> {
        let mut report = files::merge(vec![review::review(self, set)]);
        if report.records.is_empty() && !report.errors.is_empty() {
            return Err(report.errors.remove(0));
        }
        Ok(report)
    }
}

pub use files::{Job, lint as lint_jobs};
