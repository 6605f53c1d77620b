//! `outline`: what is in some documents.

mod suggestion;
mod tree;

use std::ffi::OsString;
use std::io::{IsTerminal, stdin, stdout};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use clap::{Args, ValueEnum};
use xq_xml::Reader;

use super::documents::DocumentOptions;
use super::progress::Progress;
use super::scan::{FileOptions, no_document, run_watched};
use super::slips::quoted;
use super::{Status, terminal};
use crate::Error;
use crate::corpus::{Consumer, Document, Event, Meter, Name, Scan, Sender, lock};
use crate::outline::{self, EXAMPLES, Outliner};
use crate::output::{JsonStyler, Style};

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda outline export.xml
  xq-rpda outline --first 50 enwiki.xml.bz2
  xq-rpda outline --format json articles/")]
pub(super) struct Outline {
    /// Files, folders and archives. None, or -, is standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// How the outline is written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Indent JSON
    #[arg(long)]
    pretty: bool,

    /// Read only about the first MIB mebibytes of each document
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u64).range(1..1 << 40))]
    first: Option<u64>,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    documents: DocumentOptions,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A tree, and a command that writes the likely records
    #[default]
    Human,
    /// An object for each path
    Json,
}

/// The width of a tree that does not go to a terminal.
const WIDTH: usize = 100;

/// Merges the documents' outlines in their order.
struct Merger<'a> {
    outline: outline::Outline,
    progress: &'a Mutex<Progress>,
    files: &'a AtomicU64,
    paths: &'a [PathBuf],
    /// Whether a document lay in a folder or an archive.
    needs_scan: bool,
    has_failed: bool,
}

impl Consumer for Merger<'_> {
    fn take(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Found(outline, _) => outline
                .downcast_ref()
                .into_iter()
                .for_each(|it| self.outline.merge(it)),
            Event::Warning(warning) => lock(self.progress).report(&warning),
            Event::Read { name, .. } => self.note(&name),
            Event::Failed { name, error, .. } => {
                lock(self.progress).report(&error.in_file(name.printable()));
                self.has_failed = true;
                self.note(&name);
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

impl Merger<'_> {
    fn note(&mut self, name: &Name) {
        let path = self.paths.get(self.files.fetch_add(1, Relaxed) as usize);
        self.needs_scan |= path.is_none_or(|path| Name::of(path).bytes() != name.bytes());
    }
}

impl Outline {
    /// `arguments` are the words after the command's name.
    pub(super) fn run(mut self, arguments: &[OsString]) -> Result<Status, Error> {
        let has_file_options = self.files != FileOptions::default();
        if self.paths.is_empty() && !has_file_options {
            if stdin().is_terminal() {
                return Err(Error::new("there is nothing to outline")
                    .with_help("name files, folders or archives"));
            }
            self.paths.push("-".into());
        }
        let reading = self.documents.reading()?;
        let scan = Scan {
            roots: &self.files.roots(self.paths.clone(), None)?,
            threads: self.documents.threads(),
            meter: Meter::default(),
        };
        let (progress, files) = (Mutex::new(Progress::new(None, false)), AtomicU64::new(0));
        let mut merger = Merger {
            outline: outline::Outline::new(EXAMPLES),
            progress: &progress,
            files: &files,
            paths: &self.paths,
            needs_scan: has_file_options,
            has_failed: false,
        };
        let passed_over = run_watched(&scan, &files, &progress, || {
            scan.run(&mut merger, |thread| {
                let mut reader = Reader::new(reading.clone());
                thread
                    .for_each_document(|document, sender| self.read(document, &mut reader, sender));
            })
        })?;
        lock(&progress).clear();
        if files.load(Relaxed) == 0 {
            return Err(no_document(&passed_over));
        }
        let outline = &merger.outline;
        outline
            .warnings()
            .for_each(|warning| terminal::report(&warning));
        match self.format {
            Format::Json => self.write_json(outline).or_else(terminal::unless_closed)?,
            Format::Human => write_tree(
                outline,
                if merger.needs_scan { "scan" } else { "eval" },
                arguments,
            )?,
        }
        Ok(if merger.has_failed {
            Status::Failed
        } else {
            Status::Yes
        })
    }

    /// Sends the outline also of a document that fails, as far as it goes.
    fn read(
        &self,
        mut document: Document<'_>,
        reader: &mut Reader,
        sender: Sender<'_, '_>,
    ) -> Event {
        let (mut outliner, mut read) = (Outliner::new(EXAMPLES), Ok(true));
        document.attach(reader);
        while matches!(read, Ok(true)) {
            read = reader.pump(document.input(), &mut outliner);
            document.count(reader.bytes_read());
            if self
                .first
                .is_some_and(|first| reader.bytes_read() >= first << 20)
            {
                reader.report_repairs();
                read = read.and(Ok(false));
            }
            for warning in reader.take_warnings() {
                sender.send(Event::warning(&document.name, warning.into_error()));
            }
        }
        reader.reset();
        let outline = outliner.finish();
        let bytes = outline.paths.len() * 512;
        sender.send(Event::Found(Box::new(outline), bytes));
        match read {
            Ok(_) => Event::Read {
                name: document.name,
                counts: Vec::new(),
            },
            Err(error) => Event::failure(document.name, error.into_error()),
        }
    }

    fn write_json(&self, outline: &outline::Outline) -> Result<(), Error> {
        let mut styler = JsonStyler::new(Style {
            colour: terminal::has_colour(&stdout()),
            pretty: self.pretty,
        });
        for path in outline.paths().chain(outline.others_summary()) {
            let line = serde_json::to_string(&path).map_err(std::io::Error::from)? + "\n";
            terminal::print_part(styler.restyle(line.as_bytes()))?;
        }
        Ok(())
    }
}

fn write_tree(
    outline: &outline::Outline,
    command: &str,
    arguments: &[OsString],
) -> Result<(), Error> {
    let Some(records) = outline.records() else {
        return Ok(());
    };
    let width = console::Term::stdout()
        .size_checked()
        .map_or(WIDTH, |(_, columns)| columns.into());
    let mut words = suggestion::options(outline, records);
    // All that says how to read is passed on.
    let mut arguments = arguments.iter().map(|word| word.to_string_lossy());
    while let Some(word) = arguments.next() {
        match word.split('=').next() {
            Some("--format" | "--color" | "--first") if !word.contains('=') => _ = arguments.next(),
            Some("--format" | "--color" | "--first" | "--pretty") => {}
            _ => words.push(quoted(&word).into_owned()),
        }
    }
    let tree = tree::draw(outline, width, terminal::has_colour(&stdout()));
    terminal::print(format!("{tree}\nxq-rpda {command} {}\n", words.join(" ")))
}
