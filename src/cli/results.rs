//! The options that `eval` and `scan` share: how documents are read, and what is written of matches.

use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use clap::Args;

use super::documents::DocumentOptions;
use super::fields::FieldArgument;
use super::terminal;
use crate::output::{Detail, Export, Format, Layout, Origin, Style};
use crate::query::{Compiled, Engine, Prepared};
use crate::{Error, QueryBuilder};
use xq_xpath::item::ItemType;
use xq_xpath::pattern::Pattern;
use xq_xpath::value::Type;

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub(super) struct ResultOptions {
    /// How matches are written [default: xml; with --all-fields or --tally, csv]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Write to this file, which is replaced only if the run ends without an error
    #[arg(short, long, value_name = "FILE", conflicts_with = "quiet")]
    output: Option<PathBuf>,

    /// A column, relative to the match; may repeat
    #[arg(short, long = "field", value_name = "[NAME=]XPATH", value_parser = FieldArgument::parse)]
    fields: Vec<FieldArgument>,

    /// A column for every attribute, and every element with text, in any match
    #[arg(long, conflicts_with = "each")]
    all_fields: bool,

    /// Write each distinct row once, with its count, the commonest first
    #[arg(long, conflicts_with_all = ["each", "count"])]
    tally: bool,

    /// Tally, and add up this column rather than group by it; may repeat
    #[arg(long, value_name = "NAME", conflicts_with_all = ["each", "count"])]
    sum: Vec<String>,

    /// Leave out the header of csv and tsv
    #[arg(long)]
    no_header: bool,

    /// Indent XML and JSON
    #[arg(long)]
    pretty: bool,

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

    #[command(flatten)]
    pub(super) documents: DocumentOptions,

    /// What answers the query
    #[arg(long, value_enum, default_value_t, help_heading = "Running")]
    pub(super) engine: Engine,

    /// Give up on a question to an RPDA after this many steps of search
    #[arg(long, value_name = "STEPS", help_heading = "Running")]
    budget: Option<u64>,
}

/// It decides whether results name their file and query, unless a flag does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Eval { several_files: bool },
    Scan,
}

impl ResultOptions {
    pub(super) fn configure(&self, builder: QueryBuilder) -> QueryBuilder {
        let builder = self.fields.iter().fold(builder, |builder, field| {
            builder.field(&field.name, &field.xpath)
        });
        self.documents.configure(builder)
    }

    /// The file that takes the results, if standard output does not.
    pub(super) fn output(&self) -> Option<&Path> {
        let is_file = |name: &&Path| !matches!(name.to_str(), Some("-" | "/dev/stdout"));
        self.output.as_deref().filter(is_file)
    }

    /// Lets the output's extension choose the format, if none is given. Scripts rely on `scan` writing
    /// XML under any name, so there it chooses only what XML could never have been.
    pub(super) fn choose_format(&mut self, is_scan: bool) {
        let extension = self.output().and_then(Path::extension).unwrap_or_default();
        let format = match &*extension.to_string_lossy().to_lowercase() {
            "txt" => Some(Format::Text),
            "csv" => Some(Format::Csv),
            "tsv" => Some(Format::Tsv),
            "json" | "jsonl" | "ndjson" => Some(Format::Json),
            "parquet" => Some(Format::Parquet),
            extension @ ("gz" | "bz2" | "xz" | "zst" | "zip" | "xls" | "xlsx") => {
                let warning = Error::new(format!(
                    "nothing is packed or converted for the extension `.{extension}`"
                ));
                terminal::report(
                    &warning
                        .with_help("a spreadsheet opens `.csv`, and `.parquet` is compressed")
                        .into_warning(),
                );
                None
            }
            _ => None,
        };
        let is_table = self.all_fields || self.tally || !self.sum.is_empty();
        if !is_scan || is_table || format == Some(Format::Parquet) {
            self.format = self.format.or(format);
        } else if self.format.is_none()
            && !self.count
            && format.is_some_and(|format| format != Format::Text)
        {
            let warning = Error::new("`scan` does not take the format from this extension");
            terminal::report(
                &warning
                    .with_help("choose one with `--format`")
                    .into_warning(),
            );
        }
    }

    fn layout(
        &self,
        queries: &[Compiled],
        detail: Detail,
        command: Command,
    ) -> Result<Layout, Error> {
        if self.format == Some(Format::Parquet) && !self.quiet {
            if detail != Detail::Matches {
                return Err(Error::new(
                    "Parquet holds matches, not counts, names or verdicts",
                ));
            } else if self.output().is_none() && stdout().is_terminal() {
                return Err(
                    Error::new("Parquet is not for a terminal").with_help("add `-o FILE.parquet`")
                );
            }
        }
        let export = Export {
            format: self.format,
            all_fields: self.all_fields,
            tally: self.tally,
            sums: self.sum.clone(),
            no_header: self.no_header,
            raw_cells: self.raw_cells,
        };
        let is_table = self.all_fields
            || matches!(
                self.format,
                Some(Format::Csv | Format::Tsv | Format::Parquet)
            );
        // A scan's table keeps its columns when a folder's queries come down to one.
        let keeps_query = command == Command::Scan
            && is_table
            && detail != Detail::Counts
            && queries[0].pattern.name.is_some();
        let has_several_files = command
            != Command::Eval {
                several_files: false,
            };
        let origin = Origin {
            file: self.with_filename
                || has_several_files && !self.no_filename && !export.is_tally(),
            query: queries.len() > 1 || keeps_query && !export.is_tally(),
        };
        let patterns = queries.iter().map(|query| query.pattern.clone()).collect();
        Ok(Layout {
            style: Style {
                colour: self.output().is_none() && terminal::has_colour(&stdout()),
                pretty: self.pretty,
            },
            ..export.layout(patterns, detail, origin)?
        })
    }

    /// Warns of options that do not do what they seem to.
    fn warn(&self, queries: &[Compiled], layout: &Layout) {
        let mut warnings: Vec<_> = self
            .fields
            .iter()
            .filter_map(FieldArgument::warning)
            .collect();
        if !self.fields.is_empty() && layout.detail == Detail::Matches && !layout.shows_fields() {
            let warning = Error::new("this format does not show fields");
            warnings.push(warning.with_help("add `--format csv`, `tsv` or `json`"));
        }
        let has_idle_fields = |query: &Compiled| {
            let Pattern { expr, fields, .. } = &query.pattern;
            !fields.is_empty()
                && !expr.is_core()
                && matches!(expr.static_type().item, ItemType::Atomic(_))
        };
        if layout.shows_fields() && queries.iter().any(has_idle_fields) {
            let warning =
                Error::new("fields are evaluated at nodes, and this query gives other values");
            warnings.push(warning.with_help("for a row for each value, build it with `!`, as in `… ! map { 'name': . }`, or group with `--tally`"));
        }
        let is_number = |query: &Compiled| query.pattern.expr.result() == Type::Number;
        if self.count && !self.quiet && queries.iter().all(is_number) {
            let warning = Error::new("`--count` counts results, and a number is one result");
            warnings.push(warning.with_help("leave out `-c` to see the number itself"));
        }
        for warning in warnings {
            terminal::report(&warning.into_warning());
        }
    }

    /// With `first_only`, all that matters of a file is whether it has a match.
    pub(super) fn prepare(
        &self,
        builder: &QueryBuilder,
        queries: &[Compiled],
        command: Command,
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
        let mut layout = self.layout(queries, detail, command)?;
        self.warn(queries, &layout);
        layout.limit = if first_only {
            Some(self.max_count.map_or(1, |most| most.min(1)))
        } else {
            self.max_count
        };
        let mut needs = layout.needs();
        // Which queries the first matches belong to is a matter of document order.
        needs.location |= layout.limit.is_some() && self.count && queries.len() > 1;
        let mut prepared = Prepared::new(queries, needs, self.engine, builder.reading()?)?;
        prepared.budget = self.budget;
        layout.patterns = prepared.patterns.clone();
        Ok((prepared, layout))
    }
}

/// Says why a large input is about to be held in memory.
pub(super) fn tree_notice(queries: &[Compiled]) -> Option<Error> {
    let reason = queries.iter().find_map(Compiled::refusal)?;
    Some(reason.with_help("so a tree of all that the query names is held in memory; `xq-rpda explain` lists it").into_warning())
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
