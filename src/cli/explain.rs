//! `explain`: which engine answers a query, and the automaton that it compiles to.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::automaton::{self, BudgetOption};
use super::queries::{QueryOptions, single};
use super::{Status, terminal};
use crate::Error;
use crate::query::Compiled;
use xq_prove::lower::{Export, inexactness};
use xq_pushdown::within;
use xq_source::Span;
use xq_xpath::automaton::Automaton;
use xq_xpath::value::Type;

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda explain dangling.q
  xq-rpda explain -e '//a[@x = b/@y]' --format json
  xq-rpda explain -e '//a[b]' --format dot | dot -Tsvg > query.svg")]
pub(super) struct Explain {
    /// The query file, unless there is -e
    #[arg(value_name = "QUERY.q")]
    file: Option<PathBuf>,

    /// How the plan is written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    budget: BudgetOption,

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
    /// The RPDA that reads the output of `word --query`
    Rpda,
    /// A picture of that RPDA, for Graphviz
    Dot,
}

impl Explain {
    pub(super) fn run(self) -> Result<Status, Error> {
        if let Some(file) = self
            .file
            .as_deref()
            .filter(|file| xq_rules::is_automaton(file))
        {
            let (rpda, _) = automaton::load(file)?;
            terminal::print(match self.format {
                Format::Rpda => rpda.to_string(),
                Format::Dot => rpda.to_dot(),
                _ => {
                    return Err(Error::new("an automaton has no plan")
                        .with_help("use `--format dot`, or `xq-rpda automaton classify`"));
                }
            })?;
            return Ok(Status::Yes);
        }
        let queries = self.queries.load_alone(self.file)?;
        if matches!(self.format, Format::Rpda | Format::Dot) {
            let query = single(queries)?;
            terminal::print(within(self.budget.steps, |budget| {
                let export = Export::new(&query.pattern.expr, budget)?;
                if matches!(self.format, Format::Dot) {
                    Ok(export.picture())
                } else {
                    export.strict(budget)
                }
            })?)?;
            return Ok(Status::Yes);
        }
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

/// For a query that the evaluator has a part in: what the automaton selects for it, the elements that
/// it must have whole, the paths that its trees have, and its folds.
fn kept(query: &Compiled) -> Vec<(&'static str, Vec<String>)> {
    let Some(explanation) = query.explanation() else {
        return Vec::new();
    };
    let text = |span: Span| query.source.text.get(span.start..span.end).unwrap_or("…");
    let folds = explanation
        .folds
        .iter()
        .map(|&(span, held)| format!("{}, holding {held}", text(span)));
    vec![
        (
            "selects",
            explanation
                .selections
                .iter()
                .map(|&span| text(span).to_owned())
                .collect(),
        ),
        ("records", explanation.records),
        ("keeps", explanation.paths),
        ("folds", folds.collect()),
    ]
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
    let kept = kept(query);
    let registers = automaton.joins(start);
    let inexactness = inexactness(expr);
    if matches!(format, Format::Json) {
        let reason = refusal.as_ref().map(Error::message);
        let mut plan = serde_json::json!({ "query": query.pattern.name, "engine": engine, "reason": reason, "registers": registers, "exact": inexactness.is_none() });
        for (key, values) in kept {
            plan[key] = values.into();
        }
        return format!("{plan}\n");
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
    let kept: String = kept
        .iter()
        .flat_map(|(key, values)| values.iter().map(move |value| format!("{key}: {value}\n")))
        .collect();
    let exact = inexactness.map_or("yes".to_owned(), |fault| format!("no; {}", fault.message));
    format!(
        "{name}engine: {engine}\n{reason}{kept}registers: {registers}\nexact RPDA: {exact}\nstates:\n{}",
        automaton.listing(start)
    )
}
