//! Runs Schematron over documents.
//!
//! `compile` turns the schema that `xq_rules` reads into a `program`, once. For each document, `run`
//! walks the tree once: `patterns` finds the rules that fire at a node, and the tree evaluator tests
//! their assertions, by one plan for all. `xslt` has the
//! functions, keys and variables around the expressions, and `svrl` writes the standard report.

mod compile;
mod expressions;
mod patterns;
mod program;
mod run;
mod svrl;
mod xslt;

pub use compile::Settings;
pub use program::{Assertion, Program, Rule};
pub use run::{Finding, Outcome, Session};
