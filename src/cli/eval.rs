//! `eval`: the matches of queries in documents.

use std::fs::File;
use std::io::{self, StdoutLock};
use std::path::{Path, PathBuf};

use clap::Args;

use super::Status;
use super::progress::Progress;
use super::queries::QueryOptions;
use super::results::{LARGE_TREE, ResultOptions, Statistics, namespace_hint, tree_notice};
use super::terminal::{self, output_error};
use crate::Error;
use crate::output::{Detail, Printer};
use crate::query::Runner;
use crate::xml::Source;

const STANDARD_INPUT: &str = "<stdin>";

/// Write the nodes that a query selects, in one pass over each document
#[derive(Args)]
#[command(
    override_usage = "xq-rpda eval [OPTIONS] QUERY.q [DOCUMENT]...\n       xq-rpda eval [OPTIONS] -e XPATH [DOCUMENT]...",
    after_help = "\
Examples:
  xq-rpda eval dangling.q library.xml
  xq-rpda eval -c -e '//item[@id = preceding::item/@id]' dump.xml.gz
  xq-rpda eval -e '//book' --field id=@id --field title=title --format csv < library.xml"
)]
pub(super) struct Eval {
    /// The query file, unless there is -e; then the documents. None, or -, is standard input
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    queries: QueryOptions,

    #[command(flatten)]
    results: ResultOptions,
}

struct Evaluation<'a> {
    runner: Runner,
    printer: Printer<'a, StdoutLock<'static>>,
    progress: Progress,
    threads: usize,
    /// Until it has been shown.
    tree_notice: Option<Error>,
    statistics: Statistics,
}

impl Eval {
    pub(super) fn run(mut self) -> Result<Status, Error> {
        let options = &self.results;
        let builder = options.configure(self.queries.builder());
        let queries = self.queries.load(&builder, &mut self.paths)?;
        if self.paths.is_empty() {
            self.paths.push("-".into());
        }
        let (prepared, layout) =
            options.prepare(&builder, &queries, self.paths.len() > 1, false)?;
        let mut evaluation = Evaluation {
            runner: Runner::new(&prepared),
            printer: Printer::new(&layout, io::stdout().lock()),
            progress: Progress::new(
                self.paths.iter().map(|path| size(path)).sum(),
                layout.detail != Detail::Counts,
            ),
            threads: options.threads(),
            tree_notice: if prepared.streams() {
                None
            } else {
                tree_notice(&queries)
            },
            statistics: Statistics::default(),
        };
        evaluation.printer.write_header();
        let (mut matched, mut failed) = (false, false);
        for path in &self.paths {
            match evaluation.read(path)? {
                Ok(()) if options.count && !options.quiet => evaluation.printer.write_counts(),
                Ok(()) => {}
                Err(error) => {
                    evaluation.progress.report(&error);
                    failed = true;
                }
            }
            matched |= evaluation.printer.total() > 0;
            if matched && options.quiet {
                break;
            }
        }
        let Evaluation {
            runner,
            mut printer,
            progress,
            statistics,
            ..
        } = evaluation;
        drop(progress);
        printer.flush().map_err(output_error)?;
        if let Some(uri) = runner
            .missed_namespace()
            .filter(|_| !printer.has_found && !options.quiet)
        {
            terminal::report(&namespace_hint(uri));
        }
        if options.stats {
            Statistics {
                stream: runner.stats(),
                ..statistics
            }
            .report();
        }
        Ok(if failed {
            Status::Failed
        } else {
            Status::of(matched)
        })
    }
}

/// The size of a regular file.
fn size(path: &Path) -> Option<u64> {
    path.metadata()
        .ok()
        .filter(|metadata| metadata.is_file())
        .map(|metadata| metadata.len())
}

fn open(path: &Path) -> Result<Source, Error> {
    if path == Path::new("-") {
        return Ok(Source::Stream(Box::new(io::stdin())));
    }
    let file = File::open(path)?;
    match file.metadata()? {
        metadata if metadata.is_dir() => Err(Error::new("this is a folder")
            .with_help("`xq-rpda scan` reads all the documents in one")),
        metadata if metadata.is_file() => Ok(Source::File(file)),
        _ => Ok(Source::Stream(Box::new(file))),
    }
}

impl Evaluation<'_> {
    /// The outer error is the output's, and ends the command; the inner one is the input's.
    fn read(&mut self, path: &Path) -> Result<Result<(), Error>, Error> {
        let name = if path == Path::new("-") {
            STANDARD_INPUT.into()
        } else {
            path.to_string_lossy()
        };
        self.printer.begin(&name);
        self.runner.reset();
        match open(path) {
            Ok(source) => self.runner.reader.read_ahead(source, self.threads),
            Err(error) => return Ok(Err(error.in_file(name))),
        }
        let size = self
            .tree_notice
            .as_ref()
            .and_then(|_| size(path))
            .unwrap_or(0);
        let mut read = Ok(true);
        while matches!(read, Ok(true)) && !self.printer.is_full() {
            if let Some(notice) = self
                .tree_notice
                .take_if(|_| size.max(self.runner.reader.bytes_read()) > LARGE_TREE)
            {
                self.progress.report(&notice);
            }
            read = self.runner.pump(&mut io::empty(), &mut self.printer);
            self.printer.flush().map_err(output_error)?;
            self.runner
                .take_warnings()
                .for_each(|warning| self.progress.report(&warning.in_file(&*name)));
            self.progress.update(
                self.statistics.bytes + self.runner.reader.bytes_read(),
                || name.to_string(),
            );
        }
        self.statistics.bytes += self.runner.reader.bytes_read();
        self.statistics.elements += self.runner.reader.elements_read();
        // What comes after the last wanted match does not count, wherever the read happened to end.
        Ok(if self.printer.is_full() {
            Ok(())
        } else {
            read.map(drop).map_err(|error| error.in_file(name))
        })
    }
}
