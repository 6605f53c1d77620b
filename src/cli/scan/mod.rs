//! `scan`: many queries over a corpus.

mod queries;
mod report;
mod summary;

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clap::Args;

use super::destination::Destination;
use super::progress::{DELAY, Progress};
use super::queries::QueryOptions;
use super::remarks::Answer;
use super::results::{Command, ResultOptions, Statistics, tree_notice};
use super::writer::ResultWriter;
use super::{Status, terminal};
use crate::Error;
use crate::corpus::{self, Meter, Roots, Selection, Totals, lock};
use crate::hints::never_matching;
use crate::query::Compiled;
use report::{Listing, Report};
pub(super) use summary::{counted, no_document, passed_over_lines};

#[derive(Args)]
#[command(
    override_usage = "xq-rpda scan [OPTIONS] QUERIES PATH...\n       xq-rpda scan [OPTIONS] -e XPATH PATH...",
    after_help = "\
Examples:
  xq-rpda scan queries/ articles/ --format csv --output table.csv
  xq-rpda scan -c -e '//ref' -e '//ref[not(.//pub-id)]' articles.tar.gz
  find . -name '*.xml' -mtime -1 -print0 | xq-rpda scan -L -e '//license' --null --files-from -"
)]
pub(super) struct Scan {
    /// A query file or a folder of them, unless there is -e; then files, folders and archives
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    queries: QueryOptions,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    results: ResultOptions,

    /// Write only the names of the files with a match
    #[arg(short = 'l', long, conflicts_with_all = ["count", "each", "tally", "sum"])]
    files_with_matches: bool,

    /// Write only the names of the files without a match
    #[arg(short = 'L', long, conflicts_with_all = ["count", "each", "tally", "sum", "files_with_matches"])]
    files_without_match: bool,

    /// Do not close with a summary on standard error
    #[arg(long)]
    no_summary: bool,

    /// Stop at the first file that fails
    #[arg(long, help_heading = "Running")]
    fail_fast: bool,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Files")]
pub(super) struct FileOptions {
    /// In folders and archives, read these files rather than those with XML's usual extensions;
    /// with ! before it, leave them out. May repeat
    #[arg(short, long)]
    glob: Vec<String>,

    /// Also read the paths in this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,

    /// Names end with a zero byte, in --files-from and from -l and -L
    #[arg(short = '0', long)]
    null: bool,

    /// Also read files and folders whose names begin with a dot
    #[arg(long)]
    hidden: bool,

    /// Also read what a .gitignore or an .ignore in the folders leaves out
    #[arg(long)]
    no_ignore: bool,

    /// Do not follow symbolic links in folders
    #[arg(long)]
    no_follow: bool,
}

impl FileOptions {
    fn end_of_name(&self) -> u8 {
        if self.null { 0 } else { b'\n' }
    }

    pub(super) fn roots(&self, paths: Vec<PathBuf>, output: Option<&Path>) -> Result<Roots, Error> {
        if paths.is_empty() && self.files_from.is_none() {
            return Err(Error::new("there is nothing to scan").with_help(
                "after the queries, name files, folders or archives; - is standard input",
            ));
        }
        let inputs = paths.iter().chain(&self.files_from);
        if inputs.filter(|path| *path == Path::new("-")).count() > 1 {
            return Err(Error::new("standard input can be read only once"));
        }
        Ok(Roots {
            paths,
            list: self
                .files_from
                .clone()
                .map(|list| (list, self.end_of_name())),
            selection: Selection::new(&self.glob, self.hidden)?,
            obeys_ignore_files: !self.no_ignore,
            follows_links: !self.no_follow,
            output: output.and_then(|output| output.canonicalize().ok()),
        })
    }
}

impl Scan {
    pub(super) fn run(mut self) -> Result<Status, Error> {
        self.results.choose_format(true);
        let options = &self.results;
        let builder = options.configure(self.queries.builder());
        // Freeing many queries takes a third as long as compiling them, and the process is about to end.
        let queries = ManuallyDrop::new(queries::load(&self.queries, &builder, &mut self.paths)?);
        let roots = self
            .files
            .roots(std::mem::take(&mut self.paths), options.output())?;
        let listing = (self.files_with_matches || self.files_without_match).then(|| Listing {
            has_match: self.files_with_matches,
            end: self.files.end_of_name(),
        });
        let (prepared, layout) =
            options.prepare(&builder, &queries, Command::Scan, listing.is_some())?;
        let prepared = ManuallyDrop::new(prepared);
        let writer = ResultWriter::new(&layout, Destination::open(options.output())?)?;

        let (first, rest) = queries.split_at(queries.len().min(queries::PROVED_FIRST));
        let warn = |queries: &mut dyn Iterator<Item = &Compiled>| {
            never_matching(queries, &builder)
                .iter()
                .for_each(|warning| terminal::report(warning));
        };
        warn(&mut first.iter());
        let writes = options.output().is_none() && layout.gathering.is_none() && !options.count;
        let progress = Mutex::new(Progress::new(None, writes));
        let mut report = Report::new(&layout, writer, &progress)?;
        (report.listing, report.is_quiet, report.fails_fast) =
            (listing, options.quiet, self.fail_fast);
        report.tree_notice = (!prepared.streams())
            .then(|| tree_notice(&queries))
            .flatten();
        let scan = corpus::Scan {
            roots: &roots,
            threads: options.documents.threads(),
            meter: Meter::default(),
        };
        let search = corpus::Queries {
            prepared: &prepared,
            layout: &layout,
            is_terminal: report.is_terminal,
            wants_heads: &report.wants_heads.clone(),
        };
        let files = report.files.clone();
        let totals = run_watched(&scan, &files, &progress, || search.run(&scan, &mut report))?;
        lock(&progress).clear();

        let sample = std::mem::take(&mut report.sample);
        let (mut writer, summary) = report.finish()?;
        // An empty list of files is no mistake, as when nothing has changed.
        if summary.is_empty() && !roots.paths.is_empty() {
            return Err(no_document(&totals.passed_over));
        }
        // A scan that has stopped at its first match has not seen every document.
        if let Some(prefix) = totals.unbound_prefixes.iter().flatten().next()
            && !(options.quiet && summary.is_yes)
        {
            let failure = xq_stream::record::Failure::UnboundPrefix(prefix.to_string());
            return Err(crate::query::describe(failure, &[]));
        }
        if !options.quiet {
            if options.count {
                let mut text = Vec::new();
                layout.write_counts(&mut text, None, &summary.counts);
                writer.take(&text).or_else(terminal::unless_closed)?;
            }
            let unmatched = rest.iter().zip(&summary.counts[first.len()..]);
            warn(
                &mut unmatched
                    .filter(|(_, count)| **count == 0)
                    .map(|(query, _)| query),
            );
        }
        let warnings = writer.finish(!summary.has_failures())?;
        if !options.quiet && !summary.has_failures() {
            let answer = Answer {
                builder: &builder,
                queries: &queries,
                layout: &layout,
                counts: &summary.counts,
                has_found: totals.has_found,
                missed_namespace: totals.missed_namespace.as_deref(),
                has_proved: true,
            };
            answer.explain(&sample);
        }
        self.close(&totals, || {
            summary.text(
                &layout,
                &totals.passed_over,
                listing.is_none() && !options.count,
            )
        });
        warnings
            .iter()
            .for_each(|warning| terminal::report(warning));
        Ok(if summary.has_failures() {
            Status::Failed
        } else {
            Status::of(summary.is_yes)
        })
    }

    fn close(&self, totals: &Totals, summary: impl FnOnce() -> String) {
        if !self.results.quiet && !self.no_summary {
            terminal::note(&summary());
        }
        if self.results.stats {
            let Totals {
                bytes,
                elements,
                stream,
                ..
            } = *totals;
            Statistics {
                bytes,
                elements,
                stream,
            }
            .report();
        }
    }
}

const TICK: Duration = Duration::from_millis(100);

/// Runs the scan beside a thread for the progress bar, if one can be seen. The total takes a walk
/// of its own, which a short scan never begins and no scan waits for.
pub(super) fn run_watched<T>(
    scan: &corpus::Scan<'_>,
    files: &AtomicU64,
    progress: &Mutex<Progress>,
    run: impl FnOnce() -> T,
) -> T {
    if !lock(progress).is_wanted() {
        return run();
    }
    let (running, ended) = mpsc::channel::<()>();
    let watch = move || {
        let is_running = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        if !is_running(DELAY) {
            return;
        }
        let ((sender, total), roots) = (mpsc::channel(), scan.roots.clone());
        std::thread::spawn(move || sender.send(roots.size()));
        while is_running(TICK) {
            let mut progress = lock(progress);
            if let Ok(Some(total)) = total.try_recv() {
                progress.set_total(total);
            }
            progress.update(scan.meter.load(Relaxed), || {
                summary::counted(files.load(Relaxed), "file", "files")
            });
        }
    };
    std::thread::scope(|scope| {
        let _running = running;
        scope.spawn(watch);
        run()
    })
}
