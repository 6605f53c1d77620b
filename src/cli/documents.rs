//! The options that say how documents are read.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use crate::{Error, QueryBuilder};

#[derive(Args)]
pub(super) struct DocumentOptions {
    /// Read each input as several documents, one after another
    #[arg(long, help_heading = "Documents")]
    multiple: bool,

    /// Read on past damage, and report each kind of repair
    #[arg(long, help_heading = "Documents")]
    recover: bool,

    /// Read documents in this encoding, whatever they declare
    #[arg(long, value_name = "NAME", help_heading = "Documents")]
    encoding: Option<String>,

    /// Take entities and attribute defaults from this local DTD
    #[arg(long, value_name = "FILE", help_heading = "Documents")]
    dtd: Option<PathBuf>,

    /// How many threads to use in all [default: one for each core]
    #[arg(long, short = 'j', value_name = "N", help_heading = "Running")]
    threads: Option<NonZero<usize>>,
}

impl DocumentOptions {
    /// For a command that has no query.
    pub(super) fn reading(&self) -> Result<xq_xml::Options, Error> {
        self.configure(QueryBuilder::default()).reading()
    }

    pub(super) fn configure(&self, builder: QueryBuilder) -> QueryBuilder {
        let builder = builder
            .multiple_documents(self.multiple)
            .recover(self.recover);
        let builder = self.encoding.iter().fold(builder, QueryBuilder::encoding);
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
}
