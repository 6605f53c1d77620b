//! `compare`: whether one query is contained in another.

use std::path::Path;

use clap::{Args, ValueEnum};

use super::proving::ProvingOptions;
use super::queries::QueryOptions;
use super::{Status, terminal};
use crate::Error;
use xq_prove::lint::{Comparison, Containment, Linter};
use xq_rules::RuleSet;

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda compare -e '//item[price]' -e '//price/parent::item'
  xq-rpda compare old.q:late new.q:late --schema library.xsd")]
pub(super) struct Compare {
    /// Two query files, unless there are two -e. FILE.q:NAME picks a query
    #[arg(value_name = "QUERY")]
    files: Vec<String>,

    /// How the outcome is written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    queries: QueryOptions,

    #[command(flatten)]
    proving: ProvingOptions,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// Sentences, with the documents that tell the queries apart
    #[default]
    Human,
    /// One record
    Json,
}

impl Compare {
    pub(super) fn run(self) -> Result<Status, Error> {
        let linter = self.proving.configure(Linter::new(), &self.queries);
        let sets = match (&self.files[..], &self.queries.expressions[..]) {
            ([first, second], []) => [query(first, &linter)?, query(second, &linter)?],
            ([], [first, second]) => [
                xq_rules::expression(first, "--expr", &linter.names)?,
                xq_rules::expression(second, "--expr", &linter.names)?,
            ],
            _ => return Err(Error::new("`compare` takes two query files, or two `-e`")),
        };
        let mut warnings = Vec::new();
        let comparison = self
            .proving
            .run(|| linter.compare_sets(sets, &mut warnings))??;
        warnings
            .iter()
            .for_each(|warning| terminal::report(warning));
        terminal::print(match self.format {
            Format::Human => sentences(&comparison),
            Format::Json => super::report::json_line(&comparison),
        })?;
        Ok(Status::of(comparison.verdict == Containment::Contained))
    }
}

/// The one query that `FILE.q` or `FILE.q:NAME` stands for.
fn query(argument: &str, linter: &Linter) -> Result<RuleSet, Error> {
    let named = argument
        .rsplit_once(':')
        .filter(|_| !Path::new(argument).exists());
    let (file, name) = named.map_or((argument, linter.only.as_deref()), |(file, name)| {
        (file, Some(name))
    });
    let mut set = xq_rules::query_file(Path::new(file), &linter.names)?;
    let names: Vec<_> = set
        .expressions
        .iter()
        .filter_map(|query| query.name.clone())
        .collect();
    set.expressions
        .retain(|query| name.is_none() || query.name.as_deref() == name);
    match (set.expressions.len(), name) {
        (1, Some(_)) => set.errors.clear(),
        (1, None) => {}
        _ if !set.errors.is_empty() => {}
        (_, name) => {
            let problem = name.map_or_else(
                || "it has several queries".to_owned(),
                |name| format!("no query is named `{name}`"),
            );
            return Err(Error::new(problem).in_file(file).with_help(format!(
                "pick one with `{file}:NAME`, or `--only NAME`: {}",
                names.join(", ")
            )));
        }
    }
    Ok(set)
}

fn sentences(comparison: &Comparison) -> String {
    let difference = |which: &str, node: &Option<String>, witness: &Option<String>| {
        format!(
            "Only the {which} selects {} in:\n\n{}\n",
            node.as_deref().unwrap_or("a node"),
            witness.as_deref().unwrap_or_default().trim_end()
        )
    };
    let forward = match comparison.verdict {
        _ if comparison.equivalent => {
            return "equivalent: the queries select the same nodes in every document.\n".to_owned();
        }
        Containment::Contained => {
            "contained: the second query selects every node that the first does.\n".to_owned()
        }
        Containment::NotContained => format!(
            "not contained. {}",
            difference("first", &comparison.node, &comparison.witness)
        ),
        _ => format!(
            "unknown, because {}.\n",
            comparison.reason.as_deref().unwrap_or_default()
        ),
    };
    let backward = match comparison.reverse {
        Containment::Contained => {
            "The first query does select every node that the second does.\n".to_owned()
        }
        Containment::NotContained => difference(
            "second",
            &comparison.reverse_node,
            &comparison.reverse_witness,
        ),
        _ => "Whether the first selects every node that the second does is unknown.\n".to_owned(),
    };
    format!("{forward}\n{backward}")
}
