//! The files that hold expressions to lint (`.q`, Schematron and XSLT), read into one neutral form:
//! each expression with its role, the nodes that it may be evaluated at, and where it is written.

mod assertions;
mod automaton;
mod context;
mod directive;
pub mod markup;
mod query;
pub mod schematron;
mod text;
pub mod xslt;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashSet;
use rayon::prelude::*;

pub use automaton::{AutomatonFile, is_automaton};
pub use context::{Context, Doubt, any_node, from_each};
pub use directive::Directive;
pub use query::{expression, query_file, query_source};
pub use text::{File, Place, Text};

use xq_source::Error;
use xq_source::Span;
use xq_xpath::pattern::{Expr, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Query,
    /// A Schematron rule's context, or an XSLT pattern.
    Pattern,
    Assert,
    Report,
    /// Any other condition.
    Test,
    Select,
}

#[derive(Debug)]
pub struct Expression {
    pub role: Role,
    /// A pattern is here the path that selects, from the root, what it matches.
    pub expr: Expr,
    /// A query's fields, with their names.
    pub fields: Vec<(String, Expr)>,
    /// What the spans of those refer to.
    pub text: Arc<Text>,
    /// The declaration or the attribute that holds it.
    pub place: Place,
    pub written: Span,
    /// The query's name, or the id of the assertion or the rule.
    pub name: Option<String>,
    pub context: Arc<Context>,
    pub prefixes: Arc<BTreeMap<String, String>>,
    /// The comments that allow or deny rules here, outermost first.
    pub directives: Vec<Directive>,
    /// For a Schematron context, the earlier ones of its pattern, by their index in the set.
    pub rivals: Vec<usize>,
}

/// One file's expressions, with those of the files that it includes.
#[derive(Debug, Default)]
pub struct RuleSet {
    pub expressions: Vec<Expression>,
    /// The schemas that the file itself names, or is.
    pub schemas: Vec<PathBuf>,
    /// Canonical paths.
    pub included: Vec<PathBuf>,
    /// The parts that could not be read. The rest is still linted.
    pub errors: Vec<Error>,
    pub(crate) calls: xslt::Calls,
}

pub enum Contents {
    Rules(RuleSet),
    Automaton(AutomatonFile),
    /// A part of a Schematron schema, which means something only where it is included.
    Fragment,
    /// An XSD without Schematron, or XML of some other kind.
    Nothing,
}

/// `names` are the bindings that the user gives.
pub fn read(path: &Path, names: &Options) -> Result<Contents, Error> {
    read_among(path, names, &HashSet::new())
}

/// Reads files in parallel. A stylesheet is read again whenever another turns out to run one of its
/// templates over a temporary tree.
pub fn read_all(files: &[(&Path, &Options)]) -> Vec<Result<Contents, Error>> {
    let mut all: Vec<_> = files
        .par_iter()
        .map(|(path, names)| read(path, names))
        .collect();
    let mut given_trees = HashSet::new();
    loop {
        let calls = all.iter().flatten().filter_map(|contents| match contents {
            Contents::Rules(set) => Some(&set.calls),
            _ => None,
        });
        let new: HashSet<_> = calls
            .flat_map(|calls| calls.given_trees.difference(&given_trees))
            .cloned()
            .collect();
        if new.is_empty() {
            return all;
        }
        given_trees.extend(new.iter().cloned());
        all.par_iter_mut().zip(files).for_each(|(contents, (path, names))| {
if matches!(contents, Ok(Contents::Rules(set)) if !set.calls.defined.is_disjoint(&new)) { *contents = read_among(path, names, &given_trees); }
});
    }
}

fn read_among(
    path: &Path,
    names: &Options,
    given_trees: &HashSet<xslt::Callee>,
) -> Result<Contents, Error> {
    if has_extension(path, "q") {
        return query_file(path, names).map(Contents::Rules);
    }
    if is_automaton(path) {
        return automaton::read(path).map(Contents::Automaton);
    }
    let document = markup::Document::load(path)?;
    Ok(match &*document.root.name.uri {
        xslt::NAMESPACE => Contents::Rules(xslt::read(&document, names, given_trees)),
        _ if document.root.raw(xslt::NAMESPACE, "version").is_some() => {
            Contents::Rules(xslt::read(&document, names, given_trees))
        }
        _ => assertions::read(document, names),
    })
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}
