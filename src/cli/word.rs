//! `word`: the data word of a document.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Args;

use super::Status;
use super::queries::{QueryOptions, single};
use super::terminal::{self, output_error};
use crate::Error;
use crate::corpus::{Input, Meter, Name};
use crate::query::describe;
use xq_prove::lower::{Labelling, for_each_letter};
use xq_pushdown::Letter;
use xq_stream::tree_engine;
use xq_xml::Reader;
use xq_xpath::tree::Builder;

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda word library.xml
  xq-rpda explain dangling.q --format rpda > dangling.rpda
  xq-rpda word library.xml --query dangling.q | xq-rpda automaton accepts dangling.rpda")]
pub(super) struct Word {
    /// None, or -, is standard input
    document: Option<PathBuf>,

    /// Use the labels of this query's RPDA, as -e does too
    #[arg(long, value_name = "QUERY.q")]
    query: Option<PathBuf>,

    /// Read the input as several documents, and write an empty line between their words
    #[arg(long)]
    multiple: bool,

    /// Read on past damage, and report each kind of repair
    #[arg(long)]
    recover: bool,

    /// Read the input in this encoding, whatever it declares
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// Take entities and attribute defaults from this local DTD
    #[arg(long, value_name = "FILE")]
    dtd: Option<PathBuf>,

    #[command(flatten)]
    queries: QueryOptions,
}

impl Word {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut labelling = Labelling::default();
        if self.query.is_some() || !self.queries.expressions.is_empty() {
            labelling =
                Labelling::of_query(&single(self.queries.load_alone(self.query)?)?.pattern.expr);
        }
        let options = self
            .queries
            .builder()
            .multiple_documents(self.multiple)
            .recover(self.recover);
        let options = self
            .encoding
            .into_iter()
            .fold(options, crate::QueryBuilder::encoding);
        let mut reader = Reader::new(
            self.dtd
                .into_iter()
                .fold(options, |options, dtd| options.dtd(dtd))
                .reading()?,
        );
        let path = self.document.unwrap_or("-".into());
        let name = Name::of(&path).text().into_owned();
        let input =
            Input::document(&path, &Meter::default(), 1).map_err(|error| error.in_file(&*name))?;
        reader.read_ahead(input.into_source(), 1);

        let (mut builder, mut out) = (Builder::new(false), BufWriter::new(io::stdout().lock()));
        let (mut more, mut separator) = (true, "");
        while more {
            let read = tree_engine::build(&mut reader, &mut io::empty(), &mut builder);
            for warning in reader.take_warnings() {
                terminal::report(&warning.into_error().into_warning().in_file(&*name));
            }
            for tree in builder.take_finished() {
                out.write_all(std::mem::replace(&mut separator, "\n").as_bytes())
                    .and_then(|()| {
                        for_each_letter(&tree, &mut labelling, |label, value| {
                            writeln!(out, "{}", Letter(label, value))
                        })
                    })
                    .and_then(|()| out.flush())
                    .map_err(output_error)?;
            }
            more = read.map_err(|failure| describe(failure, &[]).in_file(&*name))?;
        }
        Ok(Status::Yes)
    }
}
