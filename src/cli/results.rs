//! The options that `eval` and `scan` share: how documents are read, and what is written of matches.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use super::queries::assignment;
use super::terminal;
use crate::output::{Detail, Format, Layout, shows_value};
use crate::query::{Compiled, Engine, Prepared};
use crate::{Error, QueryBuilder};
use xq_xpath::value::Type;

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub(super) struct ResultOptions {
    /// How matches are written
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,

    /// A column of csv, tsv and json, relative to the match
    #[arg(long = "field", value_name = "NAME=XPATH", value_parser = assignment)]
    fields: Vec<(String, String)>,

    /// Write only the number of matches
    #[arg(short, long)]
    pub(super) count: bool,

    /// Write nothing, and stop at the first match
    #[arg(short, long)]
    pub(super) quiet: bool,

    /// Stop reading a file after N matches
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,

    /// Write a line for every element, saying whether it is in the answer set
    #[arg(long, conflicts_with = "count")]
    each: bool,

    /// Name the file with each result, also when there is only one
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,

    /// Do not name the file with each result
    #[arg(long)]
    no_filename: bool,

    /// In csv and tsv, do not put ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    raw_cells: bool,

    /// Report the bytes, elements and states, and the peaks of waiting candidates and held values
    #[arg(long)]
    pub(super) stats: bool,

    /// Read each input as several documents, one after another
    #[arg(long, help_heading = "Documents")]
    multiple: bool,

    /// Take entities and attribute defaults from this local DTD
    #[arg(long, value_name = "FILE", help_heading = "Documents")]
    dtd: Option<PathBuf>,

    /// What answers the query
    #[arg(long, value_enum, default_value_t, help_heading = "Running")]
    pub(super) engine: Engine,

    /// Give up on a question to an RPDA after this many steps of search
    #[arg(long, value_name = "STEPS", help_heading = "Running")]
    budget: Option<u64>,

    /// How many threads to use in all [default: one for each core]
    #[arg(long, short = 'j', value_name = "N", help_heading = "Running")]
    threads: Option<NonZero<usize>>,
}

impl ResultOptions {
    pub(super) fn configure(&self, builder: QueryBuilder) -> QueryBuilder {
        let builder = self
            .fields
            .iter()
            .fold(builder, |builder, (name, xpath)| builder.field(name, xpath))
            .multiple_documents(self.multiple);
        match &self.dtd {
            Some(dtd) => builder.dtd(dtd),
            None => builder,
        }
    }

    pub(super) fn threads(&self) -> usize {
        self.threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZero::get)
    }

    /// `several_files` says whether results name their file unless a flag says otherwise.
    /// With `first_only`, all that matters of a file is whether it has a match.
    pub(super) fn prepare(
        &self,
        builder: &QueryBuilder,
        queries: &[Compiled],
        several_files: bool,
        first_only: bool,
    ) -> Result<(Prepared, Layout), Error> {
        let first_only = first_only || self.quiet;
        let detail = match (self.count || first_only, self.each) {
            (true, _) => Detail::Counts,
            (false, true) => Detail::Each,
            (false, false) => Detail::Matches,
        };
        if detail == Detail::Each
            && let Some(query) = queries
                .iter()
                .find(|query| query.pattern.expr.result() != Type::Nodes)
        {
            return Err(query.source.error(xq_source::Fault::new(
                "`--each` needs a query that selects nodes",
                query.pattern.expr.span,
            )));
        }
        if !self.fields.is_empty()
            && detail == Detail::Matches
            && matches!(self.format, Format::Xml | Format::Text | Format::Location)
        {
            terminal::report(
                &Error::new("this format does not show fields")
                    .with_help("add `--format csv`, `tsv` or `json`")
                    .into_warning(),
            );
        }
        let limit = if first_only {
            Some(self.max_count.map_or(1, |most| most.min(1)))
        } else {
            self.max_count
        };
        let has_fields = !queries.iter().any(|query| shows_value(&query.pattern));
        let mut needs = Layout::needs(self.format, detail, has_fields, limit.is_some());
        // Which queries the first matches belong to is a matter of document order.
        needs.location |= limit.is_some() && self.count && queries.len() > 1;
        let mut prepared = Prepared::new(queries, needs, self.engine, builder.reading()?)?;
        prepared.budget = self.budget;
        let layout = Layout {
            format: self.format,
            detail,
            patterns: prepared.patterns.clone(),
            names_file: self.with_filename || several_files && !self.no_filename,
            names_query: queries.len() > 1,
            colour: terminal::has_colour(&std::io::stdout()),
            guards_formulas: !self.raw_cells,
            limit,
        };
        Ok((prepared, layout))
    }
}

/// The hint for a run without a match, whose documents have the queries' names in a default namespace.
pub(super) fn namespace_hint(uri: &str) -> Error {
    Error::new(format!(
        "nothing matched, but the document has such names in the default namespace {uri}"
    ))
    .with_help(format!("add `--default-ns '{uri}'`, or `--ignore-ns`"))
    .into_warning()
}

/// Says why a large input is about to be held in memory.
pub(super) fn tree_notice(queries: &[Compiled]) -> Option<Error> {
    let reason = queries.iter().find_map(Compiled::refusal)?;
    Some(reason.with_help("so the whole document is built as a tree, which takes several times its size in memory").into_warning())
}

/// What `--stats` reports.
#[derive(Clone, Copy, Default)]
pub(super) struct Statistics {
    pub(super) bytes: u64,
    pub(super) elements: u64,
    pub(super) stream: Option<xq_stream::Stats>,
}

impl Statistics {
    pub(super) fn report(self) {
        terminal::note(&format!(
            "bytes: {}\nelements: {}",
            self.bytes, self.elements
        ));
        terminal::note(&match self.stream {
            Some(stats) => format!(
                "automaton states: {}\npeak waiting candidates: {}\npeak held values: {}",
                stats.states, stats.peak_candidates, stats.peak_values
            ),
            None => "engine: tree".to_owned(),
        });
    }
}
