//! `explain`: which engine answers a query, and the automaton that it compiles to.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::queries::QueryOptions;
use super::{Status, terminal};
use crate::Error;
use crate::automaton::Automaton;
use crate::query::Compiled;
use crate::value::Type;

/// Show which engine answers a query, and its automaton
#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda explain dangling.q
  xq-rpda explain -e '//a[@x = b/@y]' --format json")]
pub(super) struct Explain {
    /// The query file, unless there is -e
    #[arg(value_name = "QUERY.q")]
    file: Option<PathBuf>,

    /// How the plan is written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    queries: QueryOptions,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// The engine and the automaton's states
    #[default]
    Human,
    /// A record a query
    Json,
}

impl Explain {
    pub(super) fn run(self) -> Result<Status, Error> {
        let queries = self.queries.load_alone(self.file)?;
        let plans: Vec<_> = queries
            .iter()
            .map(|query| plan(query, self.format))
            .collect();
        terminal::print(plans.join(if matches!(self.format, Format::Human) {
            "\n"
        } else {
            ""
        }))?;
        Ok(Status::Yes)
    }
}

fn plan(query: &Compiled, format: Format) -> String {
    let (mut automaton, expr) = (Automaton::new(), &query.pattern.expr);
    let start = if expr.result() == Type::Nodes {
        automaton.condition(expr)
    } else {
        automaton.value(expr)
    };
    let refusal = query.refusal();
    let engine = if refusal.is_some() { "tree" } else { "stream" };
    let registers = automaton.joins(start);
    if matches!(format, Format::Json) {
        let reason = refusal.as_ref().map(Error::message);
        return format!(
            "{}\n",
            serde_json::json!({ "query": query.pattern.name, "engine": engine, "reason": reason, "registers": registers })
        );
    }
    let name = query
        .pattern
        .name
        .as_ref()
        .map_or_else(String::new, |name| format!("query: {name}\n"));
    let reason = refusal.map_or_else(String::new, |refusal| {
        terminal::render(
            &refusal.into_warning(),
            terminal::has_colour(&std::io::stdout()),
        )
    });
    format!(
        "{name}engine: {engine}\n{reason}registers: {registers}\nstates:\n{}",
        automaton.listing(start)
    )
}
