//! The files that hold expressions to lint (`.q`, Schematron and XSLT), read into one neutral form:
//! each expression with its role, the nodes that it may be evaluated at, and where it is written.

mod assertions;
mod automaton;
mod context;
mod directive;
pub mod markup;
mod origin;
mod program;
mod query;
pub mod schematron;
mod text;
pub mod value_template;
pub mod xslt;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

pub use automaton::{AutomatonFile, is_automaton};
pub use context::{
    Context, any_node, bare_step, from_each, from_one_item, rewrite_own, selected_from,
    without_focus,
};
pub use directive::Directive;
pub use origin::Origin;
pub use program::{Goal, Input, Instance, Values};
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
    /// The variables that it mentions.
    pub variables: Vec<(String, Origin)>,
    pub prefixes: Arc<BTreeMap<String, String>>,
    /// The comments that allow or deny rules here, outermost first.
    pub directives: Vec<Directive>,
    /// For a Schematron context, the earlier ones of its pattern, by their index in the set.
    pub earlier_rules: Vec<usize>,
    /// What its variables take their values from. A query has none.
    site: Option<(Arc<program::Program>, program::SiteId)>,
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
    pub warnings: Vec<Error>,
    /// Whether `xsl:strip-space` may take text out of the input.
    pub strips_space: bool,
}

pub enum Contents {
    Rules(RuleSet),
    Automaton(AutomatonFile),
    /// A part of a Schematron schema, which means something only where it is included.
    Fragment,
    /// XML of some other kind.
    Other,
}

/// Reads files in parallel, each with the bindings that the user gives. Stylesheets that share a
/// module are read as one.
pub fn read(files: &[(&Path, &Options)]) -> Vec<Result<Contents, Error>> {
    let (mut all, stylesheets): (Vec<_>, Vec<_>) = files
        .par_iter()
        .map(|&(path, names)| {
            let mut stylesheet = None;
            (read_alone(path, names, &mut stylesheet), stylesheet)
        })
        .unzip();
    let (places, stylesheets): (Vec<_>, _) = (all.iter_mut().zip(stylesheets))
        .filter_map(|(place, stylesheet)| Some((place, stylesheet?)))
        .unzip();
    for (place, set) in places.into_iter().zip(xslt::read(stylesheets)) {
        *place = Ok(Contents::Rules(set));
    }
    all
}

/// A stylesheet is only loaded, and handed back.
fn read_alone<'a>(
    path: &Path,
    names: &'a Options,
    stylesheet: &mut Option<xslt::Named<'a>>,
) -> Result<Contents, Error> {
    if has_extension(path, "q") {
        return query_file(path, names).map(Contents::Rules);
    }
    if is_automaton(path) {
        return automaton::read(path).map(Contents::Automaton);
    }
    if has_extension(path, "dtd") {
        let error = Error::new("a DTD has no rules to lint").in_file(path.to_string_lossy());
        return Err(error.with_help("to lint queries under it, give it with `--schema`"));
    }
    let document = markup::Document::load(path)?;
    if !xslt::is_stylesheet(markup::Element::root(&document)) {
        return Ok(assertions::read(document, names));
    }
    *stylesheet = Some(xslt::Named { document, names });
    Ok(Contents::Other)
}

/// Where the files that include this one are looked for: its folder, and the two above.
pub fn folders_near(file: &Path) -> impl Iterator<Item = PathBuf> {
    let above = |folder: &PathBuf| match folder.file_name() {
        Some(_) => Some(folder.with_file_name("")),
        None => Some(folder.join("..")),
    };
    std::iter::successors(Some(file.with_file_name("")), above).take(3)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}
