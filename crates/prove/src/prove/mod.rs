//! Verdicts on queries: a proof of emptiness, a checked witness, or the reason for neither.
//!
//! "Unsatisfiable" comes only from an empty unfolding that accepts every matching document.
//! "Satisfiable" comes only from a document that the tree evaluator and the validator have passed.
//! A question costs at most its budget of steps, so verdicts are the same on every machine.

mod cases;
mod operands;
mod question;
mod residuals;
mod search;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::question::Question;
use self::search::Search;
use crate::schema::Schema;
use crate::unfold::Grammar;
use xq_pushdown::Exhausted;
use xq_xpath::pattern::Expr;

/// Answers questions about all documents, or about those that are valid against one schema.
#[derive(Debug)]
pub struct Prover {
    grammar: Grammar,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The steps that one question may take. Steps, not seconds, so that verdicts repeat.
    pub budget: u64,
    /// Whether documents may have what only a schema's wildcard allows.
    pub wildcards: bool,
}

impl Options {
    pub(crate) const DEFAULT_BUDGET: u64 = 2_000_000;
}

impl Default for Options {
    fn default() -> Self {
        Self {
            budget: Self::DEFAULT_BUDGET,
            wildcards: true,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Unsatisfiable,
    Satisfiable(Witness),
    Unknown(Doubt),
}

/// A document that the tree evaluator has checked, valid if there is a schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Witness {
    pub(crate) document: String,
    /// For containment: the path of a node that only the first query selects.
    pub(crate) node: Option<String>,
}

/// Why there is neither a proof nor a witness.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Doubt {
    /// Completes "unknown, because …".
    pub(crate) reason: String,
    /// The construct at fault, if one is.
    pub(crate) span: Option<xq_source::Span>,
    /// Whether a larger budget might help.
    pub(crate) out_of_budget: bool,
}

impl Prover {
    /// The schema's roots are the document elements that count.
    pub fn new(schema: Option<Arc<Schema>>) -> Self {
        Self {
            grammar: Grammar::new(schema),
        }
    }

    /// Is there a document at whose root `expr`, as a Boolean, is true?
    pub(crate) fn decide(&self, expr: &Expr, options: Options) -> Verdict {
        Search::new(&self.grammar, Question::Holds(expr), options).decide()
    }

    /// Whether `decide` has a proof of `Unsatisfiable`. Builds no witness.
    pub fn is_empty(&self, expr: &Expr, options: Options) -> bool {
        self.proves_empty(expr, options).unwrap_or(false)
    }

    /// The same, with a failure for want of steps told apart.
    pub(crate) fn proves_empty(&self, expr: &Expr, options: Options) -> Result<bool, Exhausted> {
        Search::new(&self.grammar, Question::Holds(expr), options).proves()
    }

    /// Is there a node that `first` selects and `second` does not? Both are node-sets, and
    /// `Unsatisfiable` means contained.
    pub(crate) fn escapes(&self, first: &Expr, second: &Expr, options: Options) -> Verdict {
        Search::new(&self.grammar, Question::Escapes(first, second), options).decide()
    }

    /// Whether `escapes` has a proof of `Unsatisfiable`. Builds no witness.
    pub(crate) fn proves_contained(
        &self,
        first: &Expr,
        second: &Expr,
        options: Options,
    ) -> Result<bool, Exhausted> {
        Search::new(&self.grammar, Question::Escapes(first, second), options).proves()
    }
}
