//! The options that say which queries a command takes, and what their names mean.

use std::path::PathBuf;

use clap::Args;

use super::slips;
use crate::Error;
use crate::query::Compiled;
use crate::{QueryBuilder, XPathVersion};
use xq_xpath::syntax;

#[derive(Args)]
#[command(next_help_heading = "Queries")]
pub(super) struct QueryOptions {
    /// An XPath expression, in place of the query file; may repeat
    #[arg(
        short = 'e',
        long = "expr",
        value_name = "XPATH",
        allow_hyphen_values = true
    )]
    pub(super) expressions: Vec<String>,

    /// Take only the query of this name
    #[arg(long, value_name = "NAME")]
    pub(super) only: Option<String>,

    /// Bind a prefix
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = prefix_binding)]
    namespaces: Vec<(String, String)>,

    /// Put unprefixed element names in this namespace
    #[arg(long = "default-ns", value_name = "URI")]
    default_namespace: Option<String>,

    /// Match by local name
    #[arg(long = "ignore-ns")]
    ignore_namespaces: bool,

    /// Bind $NAME to a string
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = assignment)]
    variables: Vec<(String, String)>,

    /// Hold the queries to one standard [default: 3.1, with the rules of 1.0 for nodes, strings and plain numbers]
    #[arg(long, value_enum, value_name = "VERSION")]
    xpath: Option<XPathVersion>,

    /// Let `doc` and its like open files under this folder by names that come from a document; may repeat
    #[arg(long, value_name = "DIR")]
    allow_files: Vec<PathBuf>,
}

pub(super) fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("expected a name, `=` and a value".to_owned()),
    }
}

fn prefix_binding(text: &str) -> Result<(String, String), String> {
    if text.starts_with('=') {
        return Err("there is no prefix; for unprefixed names use --default-ns URI".to_owned());
    }
    match assignment(text)? {
        (prefix, _) if !syntax::is_ncname(&prefix) => Err(format!("`{prefix}` cannot be a prefix")),
        (_, uri) if uri.is_empty() => Err("a prefix cannot stand for no namespace".to_owned()),
        binding => Ok(binding),
    }
}

impl QueryOptions {
    /// Its `names` are the `pattern::Options` that the flags ask for.
    pub(super) fn builder(&self) -> QueryBuilder {
        let mut builder = QueryBuilder::default().ignore_namespaces(self.ignore_namespaces);
        builder
            .names
            .namespaces
            .extend(self.namespaces.iter().cloned());
        builder
            .names
            .variables
            .extend(self.variables.iter().cloned());
        builder
            .names
            .default_namespace
            .clone_from(&self.default_namespace);
        builder.names.version = self.xpath.map(Into::into);
        let builder = self
            .allow_files
            .iter()
            .fold(builder, QueryBuilder::allow_files);
        match &self.only {
            Some(name) => builder.only(name),
            None => builder,
        }
    }

    /// The queries of `-e`, or else of the first path, which is then taken from `paths`.
    pub(super) fn load(
        &self,
        builder: &QueryBuilder,
        paths: &mut Vec<PathBuf>,
    ) -> Result<Vec<Compiled>, Error> {
        if self.expressions.is_empty() {
            if paths.is_empty() {
                return Err(Error::new("there is no query")
                    .with_help("name a `.q` file, or give an expression with `-e XPATH`"));
            }
            let path = paths.remove(0);
            slips::refuse_document(&path, paths)?;
            return builder.choose(
                builder
                    .file(&path)
                    .map_err(|error| slips::explain_missing_file(error, &path))?,
            );
        }
        let compile = |xpath: &String| {
            let mut query = builder.expression(xpath, Some("--expr"))?;
            query.pattern.name = (self.expressions.len() > 1).then(|| xpath.clone());
            Ok(query)
        };
        builder.choose(
            self.expressions
                .iter()
                .map(compile)
                .collect::<Result<_, Error>>()?,
        )
    }

    /// For a command that reads no document, and so has none to take prefixes from.
    pub(super) fn load_alone(&self, file: Option<PathBuf>) -> Result<Vec<Compiled>, Error> {
        if file.is_some() && !self.expressions.is_empty() {
            return Err(Error::new("give a query file or `-e`, not both"));
        }
        let mut builder = self.builder();
        builder.closed_prefixes = true;
        self.load(&builder, &mut file.into_iter().collect())
    }
}

/// The query, for a command that takes just one.
pub(super) fn single(mut queries: Vec<Compiled>) -> Result<Compiled, Error> {
    if queries.len() == 1 {
        return Ok(queries.remove(0));
    }
    let names: Vec<_> = queries
        .iter()
        .filter_map(|query| query.pattern.name.as_deref())
        .collect();
    Err(Error::new(format!(
        "this needs one query, and there are {}",
        queries.len()
    ))
    .with_help(format!(
        "choose one with `--only NAME`: {}",
        names.join(", ")
    )))
}
