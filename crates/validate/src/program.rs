//! A schema's active patterns, compiled. It is `Send + Sync`, and never changes.

use std::path::PathBuf;
use std::sync::Arc;

use xq_rules::markup::Source;
use xq_xpath::evaluate::{Plan, Test};
use xq_xpath::pattern::Expr;

use crate::expressions::Sources;
use crate::patterns::Matcher;
use crate::xslt::{Declarations, Instruction, Variable};

pub struct Program {
    pub(crate) title: Option<String>,
    pub(crate) phase: Option<String>,
    pub(crate) namespaces: Vec<(String, String)>,
    pub(crate) patterns: Vec<Pattern>,
    /// Those of all patterns, in order.
    pub rules: Vec<Rule>,
    /// Those of all rules, in order.
    pub assertions: Vec<Assertion>,
    /// The contexts of the patterns that validate the given document, by the rules' indices.
    pub(crate) contexts: Matcher,
    pub(crate) declarations: Arc<Declarations>,
    /// Of those contexts and of all assertions.
    pub(crate) plan: Arc<Plan>,
    /// For each assertion, its test in the plan and the outcome that makes it fire.
    pub(crate) tests: Vec<(Test, bool)>,
    pub(crate) sources: Sources,
    pub(crate) allowed: Vec<PathBuf>,
}

pub(crate) struct Pattern {
    pub(crate) id: Option<String>,
    pub(crate) title: Option<String>,
    /// The names of the other documents that it validates in place of the given one, and its contexts.
    pub(crate) documents: Option<(Expr, Matcher)>,
}

pub struct Rule {
    pub id: Option<String>,
    pub role: Option<String>,
    pub flag: Option<String>,
    pub context: Source,
    pub(crate) pattern: usize,
    pub(crate) subject: Option<Expr>,
    pub(crate) variables: Vec<Variable>,
    pub assertions: std::ops::Range<usize>,
}

pub struct Assertion {
    pub is_report: bool,
    pub id: Option<String>,
    pub role: Option<String>,
    pub flag: Option<String>,
    pub test: Source,
    pub rule: usize,
    pub(crate) condition: Expr,
    pub(crate) subject: Option<Expr>,
    pub(crate) message: Vec<Instruction>,
    pub(crate) diagnostics: Vec<Note>,
    pub(crate) properties: Vec<Note>,
}

/// A diagnostic or a property.
pub(crate) struct Note {
    pub(crate) id: String,
    pub(crate) message: Vec<Instruction>,
}

impl Assertion {
    /// `assert` or `report`.
    pub fn kind(&self) -> &'static str {
        if self.is_report { "report" } else { "assert" }
    }
}
