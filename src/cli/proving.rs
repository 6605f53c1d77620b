//! The options that `lint` and `compare` share: which documents count, and how hard to try.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use super::queries::QueryOptions;
use crate::Error;
use xq_prove::lint::Linter;

/// Proofs recurse along an expression and its contexts, which together may be deeper than one query.
const STACK_SIZE: usize = 256 << 20;

#[derive(Args)]
#[command(next_help_heading = "Documents")]
pub(super) struct ProvingOptions {
    /// Count only documents that are valid against this DTD, XSD or RELAX NG schema; may repeat, for any of several
    #[arg(long = "schema", value_name = "FILE")]
    schemas: Vec<PathBuf>,

    /// A local name that the document element may have; may repeat
    #[arg(long = "root", value_name = "NAME")]
    roots: Vec<String>,

    /// An XML catalog through which a schema's files find each other; may repeat
    #[arg(long = "catalog", value_name = "FILE")]
    catalogs: Vec<PathBuf>,

    /// The steps that one question may take before its verdict is "unknown"
    #[arg(long, value_name = "STEPS", help_heading = "Running")]
    budget: Option<u64>,

    /// How many threads to use [default: one for each core]
    #[arg(long, short = 'j', value_name = "N", help_heading = "Running")]
    threads: Option<NonZero<usize>>,
}

impl ProvingOptions {
    /// The linter, with whatever the flags say in place of what it had.
    pub(super) fn configure(&self, mut linter: Linter, queries: &QueryOptions) -> Linter {
        linter.names = queries.builder().names;
        linter.only.clone_from(&queries.only);
        linter.schemas.clone_from(&self.schemas);
        if !self.roots.is_empty() || !self.schemas.is_empty() {
            linter.roots.clone_from(&self.roots);
        }
        let linter = self.catalogs.iter().fold(linter, Linter::catalog);
        match self.budget {
            Some(steps) => linter.budget(steps),
            None => linter,
        }
    }

    pub(super) fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        on_large_stacks(self.threads.map_or(0, NonZero::get), work)
    }
}

/// Without a number of threads, there is one for each core.
pub(super) fn on_large_stacks<T: Send>(
    threads: usize,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_SIZE)
        .build();
    Ok(pool
        .map_err(|error| Error::new(format!("cannot start threads: {error}")))?
        .install(work))
}
