//! `validate`: Schematron rules over a corpus.

mod coverage;
mod formats;
mod summary;

use std::io::{Read, stdout};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

use clap::Args;

use super::documents::DocumentOptions;
use super::progress::Progress;
use super::queries::assignment;
use super::scan::{FileOptions, no_document, run_watched};
use super::{Status, terminal};
use crate::Error;
use crate::corpus::{Document, Event, Meter, Scan, Sender, lock};
use crate::validate::{Rules, Validator};
use coverage::CoverageOptions;
use formats::{Format, Layout};
use summary::{Summary, Verdict};

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda validate rules.sch invoice.xml
  xq-rpda validate rules.sch invoices/ --fail-on fatal --format sarif
  xq-rpda validate rules.sch tests/ --coverage")]
pub(super) struct Validate {
    /// A Schematron file, or an XSD or RELAX NG schema with rules in it
    #[arg(value_name = "RULES")]
    rules: PathBuf,

    /// Files, folders and archives; - is standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Run the patterns of this phase, or #ALL [default: #DEFAULT]
    #[arg(long, value_name = "ID")]
    phase: Option<String>,

    /// Bind $NAME, in place of a variable of the schema
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = assignment)]
    variables: Vec<(String, String)>,

    /// Let the rules open files under this folder by names that come from a document; may repeat
    #[arg(long, value_name = "DIR")]
    allow_files: Vec<PathBuf>,

    /// How findings are written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Give status 1 only for findings with this flag or role, or with neither; may repeat
    #[arg(long, value_name = "FLAG")]
    fail_on: Vec<String>,

    /// Do not close with a summary on standard error
    #[arg(long)]
    no_summary: bool,

    /// Stop at the first file that fails
    #[arg(long, help_heading = "Running")]
    fail_fast: bool,

    #[command(flatten)]
    coverage: CoverageOptions,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    documents: DocumentOptions,
}

impl Validate {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut builder = self
            .allow_files
            .iter()
            .fold(Rules::builder(), |builder, folder| {
                builder.allow_files(folder)
            });
        builder.0.phase.clone_from(&self.phase);
        builder.0.variables.extend(self.variables.iter().cloned());
        // Freeing a large rule set would take a tenth of a short run.
        let rules = std::mem::ManuallyDrop::new(builder.load(&self.rules)?);
        let layout = Layout::new(
            &rules.0,
            self.format,
            &self.fail_on,
            terminal::has_colour(&stdout()),
        )?;
        self.coverage.check(self.format)?;
        if self.paths.is_empty() && self.files == FileOptions::default() {
            return Err(Error::new("there is nothing to validate").with_help(
                "after the rules, name files, folders or archives; - is standard input",
            ));
        }
        let reading = self.documents.reading()?;
        let scan = Scan {
            roots: &self.files.roots(self.paths.clone(), None)?,
            threads: self.documents.threads(),
            meter: Meter::default(),
        };
        let (progress, files) = (Mutex::new(Progress::new(None, true)), AtomicU64::new(0));
        let mut summary = Summary::new(&layout, &progress, &files, self.fail_fast);
        let passed_over = run_watched(&scan, &files, &progress, || {
            scan.run(&mut summary, |thread| {
                let (mut validator, mut bytes) =
                    (rules.validator_reading(reading.clone()), Vec::new());
                validator.session.keeps_details =
                    self.format == Format::Svrl || self.coverage.is_wanted;
                thread.for_each_document(|document, sender| {
                    self.validate(document, &mut validator, &mut bytes, &layout, sender)
                });
            })
        })?;
        lock(&progress).clear();
        if summary.is_empty() {
            return Err(no_document(&passed_over));
        }
        summary.finish()?;
        if !self.no_summary {
            terminal::note(&summary.text(&passed_over));
        }
        if self.coverage.is_wanted {
            let is_complete = self.coverage.report(
                &self.rules,
                &rules,
                &self.variables,
                &summary.counts,
                self.format,
            )?;
            return Ok(if summary.has_failed() {
                Status::Failed
            } else {
                Status::of(is_complete)
            });
        }
        Ok(summary.status())
    }

    /// The bytes are kept, so that a finding can show its line.
    fn validate(
        &self,
        mut document: Document<'_>,
        validator: &mut Validator,
        bytes: &mut Vec<u8>,
        layout: &Layout<'_>,
        sender: Sender<'_, '_>,
    ) -> Event {
        let (name, mut outcomes) = (document.name.text().into_owned(), Vec::new());
        let path = (!document.name.is_standard_input()).then_some(Path::new(&name));
        bytes.clear();
        let mut input = Kept {
            input: document.input(),
            bytes: (self.format == Format::Human).then_some(&mut *bytes),
        };
        let read = validator.run(&mut input, path, &mut outcomes);
        document.count(validator.reader.bytes_read());
        for warning in validator.reader.take_warnings() {
            sender.send(Event::warning(&document.name, warning.into_error()));
        }
        let mut verdict = Verdict::default();
        for mut outcome in outcomes {
            if !self.coverage.is_wanted
                && (!outcome.findings.is_empty() || self.format == Format::Svrl)
            {
                sender.send(Event::Output(layout.document(&outcome, &name, bytes)));
            }
            verdict.add(&mut outcome, &document.name.printable());
        }
        let size = verdict.size();
        sender.send(Event::Found(Box::new(verdict), size));
        match read {
            Ok(()) => Event::Read {
                name: document.name,
                counts: Vec::new(),
            },
            Err(error) => Event::failure(document.name, error),
        }
    }
}

/// An input that may keep what is read from it.
struct Kept<'a> {
    input: &'a mut dyn Read,
    bytes: Option<&'a mut Vec<u8>>,
}

impl Read for Kept<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = self.input.read(buffer)?;
        self.bytes
            .iter_mut()
            .for_each(|bytes| bytes.extend_from_slice(&buffer[..length]));
        Ok(length)
    }
}
