//! `eval`: the matches of queries in documents.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use clap::Args;

use super::destination::Destination;
use super::progress::Progress;
use super::queries::QueryOptions;
use super::remarks::Answer;
use super::results::{Command, ResultOptions, Statistics, tree_notice};
use super::terminal;
use super::writer::ResultWriter;
use super::{Status, automaton};
use crate::Error;
use crate::corpus::{Head, Input, Meter, Name, explain_damage};
use crate::hints::Sample;
use crate::output::{Detail, Printer};
use crate::query::{LARGE_TREE, Prepared, Runner};

#[derive(Args)]
#[command(
    override_usage = "xq-rpda eval [OPTIONS] QUERY.q [DOCUMENT]...\n       xq-rpda eval [OPTIONS] -e XPATH [DOCUMENT]...",
    after_help = "\
Examples:
  xq-rpda eval -e '//book[price > 40]/title' library.xml
  xq-rpda eval -e //book -f @id -f by=author --format csv library.xml
  xq-rpda eval -e //book --all-fields -o books.parquet library.xml
  xq-rpda eval -e //book -f author --tally < library.xml
  xq-rpda eval -c -e '//item[@id = preceding::item/@id]' dump.xml.gz
  xq-rpda eval dangling.q library.xml"
)]
pub(super) struct Eval {
    /// The query file or a `.rpda` file, unless there is -e; then the documents. None, or -, is standard input
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,

    /// Evaluate the queries without a document
    #[arg(long, conflicts_with = "each", help_heading = "Documents")]
    no_input: bool,

    #[command(flatten)]
    queries: QueryOptions,

    #[command(flatten)]
    results: ResultOptions,
}

struct Evaluation<'a> {
    runner: Runner,
    printer: Printer<'a, ResultWriter<'a>>,
    progress: Progress,
    meter: Meter,
    threads: usize,
    /// Until it has been shown.
    tree_notice: Option<Error>,
    statistics: Statistics,
    sample: Sample,
}

impl Eval {
    pub(super) fn run(mut self) -> Result<Status, Error> {
        self.results.choose_format(false);
        let options = &self.results;
        let mut builder = options.configure(self.queries.builder());
        builder.closed_prefixes = self.no_input;
        let automaton = match self.paths.first() {
            Some(path) if self.queries.expressions.is_empty() && xq_rules::is_automaton(path) => {
                Some(automaton::load(&self.paths.remove(0))?.0)
            }
            _ => None,
        };
        let queries = match automaton {
            // Its verdict is written as that of a Boolean query.
            Some(_) => vec![builder.expression("true()", None)?],
            None => self.queries.load(&builder, &mut self.paths)?,
        };
        match (self.no_input, self.paths.is_empty() && automaton.is_none()) {
            (true, false) => return Err(Error::new("with `--no-input`, no document is read")),
            (false, _) if self.paths.is_empty() => self.paths.push("-".into()),
            _ => {}
        }
        let (mut prepared, layout) = options.prepare(
            &builder,
            &queries,
            Command::Eval {
                several_files: self.paths.len() > 1,
            },
            false,
        )?;
        prepared.automaton = automaton.map(Into::into);
        let writer = ResultWriter::new(&layout, Destination::open(options.output())?)?;
        if self.no_input {
            return without_input(&prepared, Printer::new(&layout, writer), options);
        }
        let mut evaluation = Evaluation {
            runner: Runner::new(&prepared),
            printer: Printer::new(&layout, writer),
            progress: Progress::new(
                self.paths.iter().map(|path| size(path)).sum(),
                options.output().is_none()
                    && layout.gathering.is_none()
                    && (layout.detail != Detail::Counts || self.paths.len() > 1),
            ),
            meter: Meter::default(),
            threads: options.documents.threads(),
            tree_notice: if prepared.streams() {
                None
            } else {
                tree_notice(&queries)
            },
            statistics: Statistics::default(),
            sample: Sample::default(),
        };
        evaluation.printer.write_header();
        let (mut matched, mut failed) = (false, false);
        let mut counts = vec![0; queries.len()];
        for path in &self.paths {
            let read = match evaluation.read(path) {
                Err(error) if failed && error.is_closed_pipe() => return Ok(Status::Failed),
                read => read?,
            };
            match read {
                Ok(()) if options.count && !options.quiet => evaluation.printer.write_counts(),
                Ok(()) => {}
                Err(error) => {
                    evaluation.progress.report(&error);
                    failed = true;
                }
            }
            evaluation
                .printer
                .counts
                .drain(|query, count| counts[query] += count);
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
            sample,
            ..
        } = evaluation;
        drop(progress);
        match printer.flush().map_err(|error| printer.out.cause(error)) {
            Err(error) if failed && error.is_closed_pipe() => return Ok(Status::Failed),
            flushed => flushed?,
        }
        for warning in printer.out.finish(!failed)? {
            terminal::report(&warning);
        }
        if !options.quiet && !failed {
            let answer = Answer {
                builder: &builder,
                queries: &queries,
                layout: &layout,
                counts: &counts,
                has_found: printer.has_found,
                missed_namespace: runner.missed_namespace(),
                has_proved: false,
            };
            answer.explain(&sample);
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

fn without_input<'a>(
    prepared: &Prepared,
    mut printer: Printer<'a, ResultWriter<'a>>,
    options: &ResultOptions,
) -> Result<Status, Error> {
    printer.write_header();
    let evaluated = prepared.without_input(&mut printer);
    if options.count && !options.quiet && evaluated.is_ok() {
        printer.write_counts();
    }
    printer.flush().map_err(|error| printer.out.cause(error))?;
    let status = Status::of(printer.total() > 0);
    printer
        .out
        .finish(evaluated.is_ok())?
        .iter()
        .for_each(|warning| terminal::report(warning));
    evaluated.map(|()| status)
}

/// The size of a regular file.
fn size(path: &Path) -> Option<u64> {
    path.metadata()
        .ok()
        .filter(|metadata| metadata.is_file())
        .map(|metadata| metadata.len())
}

impl Evaluation<'_> {
    /// The outer error is the output's, and ends the command; the inner one is the input's.
    fn read(&mut self, path: &Path) -> Result<Result<(), Error>, Error> {
        let name = Name::of(path).text().into_owned();
        self.printer.begin(&name);
        self.runner.reset();
        let input = match Input::document(path, &self.meter, self.threads) {
            Ok(input) => input,
            Err(error) => return Ok(Err(error.in_file(name))),
        };
        let is_compressed = input.is_compressed;
        let (mut source, mut head) = (input.into_source(), Head::default());
        if !self.sample.is_full() {
            source = head.tap(source);
        }
        self.runner.reader.read_ahead(source, self.threads);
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
            let before = self.runner.reader.bytes_read();
            read = self.runner.pump(&mut io::empty(), &mut self.printer);
            if !is_compressed {
                self.meter
                    .fetch_add(self.runner.reader.bytes_read() - before, Relaxed);
            }
            self.printer
                .flush()
                .map_err(|error| self.printer.out.cause(error))?;
            if self.printer.is_full() {
                self.runner.reader.report_repairs();
            }
            self.runner
                .take_warnings()
                .for_each(|warning| self.progress.report(&warning.in_file(&*name)));
            self.progress
                .update(self.meter.load(Relaxed), || name.clone());
        }
        head.length = self.runner.reader.bytes_read();
        self.sample.add(head);
        self.sample.count_input();
        self.statistics.bytes += self.runner.reader.bytes_read();
        self.statistics.elements += self.runner.reader.elements_read();
        // What comes after the last wanted match does not count, wherever the read happened to end.
        Ok(if self.printer.is_full() {
            Ok(())
        } else if is_compressed {
            read.map(drop)
                .map_err(|error| explain_damage(error, path).in_file(name))
        } else {
            read.map(drop).map_err(|error| error.in_file(name))
        })
    }
}
