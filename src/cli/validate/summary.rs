//! Takes the documents' results in their order, writes them, and counts.

use std::io::{BufWriter, IsTerminal, Stdout, Write, stdout};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use xq_validate::Outcome;

use super::formats::Layout;
use crate::Error;
use crate::cli::progress::Progress;
use crate::cli::scan::{counted, passed_over_lines};
use crate::cli::{Status, terminal};
use crate::corpus::{Consumer, Event, PassedOver, lock};

/// What one input came to.
#[derive(Default)]
pub(super) struct Verdict {
    /// The assertion of each finding.
    assertions: Vec<usize>,
    /// The rules that fired, each once, if that is kept.
    rules: Vec<usize>,
    errors: Vec<Error>,
}

impl Verdict {
    pub(super) fn add(&mut self, outcome: &mut Outcome, name: &str) {
        self.assertions
            .extend(outcome.findings.iter().map(|finding| finding.assertion));
        self.rules
            .extend(outcome.fired.iter().map(|&(rule, _)| rule));
        self.rules.sort_unstable();
        self.rules.dedup();
        self.errors
            .extend(outcome.errors.drain(..).map(|error| error.in_file(name)));
    }

    /// In bytes, roughly.
    pub(super) fn size(&self) -> usize {
        size_of_val(&self.assertions[..]) + size_of_val(&self.rules[..]) + 1024 * self.errors.len()
    }
}

/// By their indices in the program.
pub(super) struct Counts {
    pub(super) is_reached: Vec<bool>,
    pub(super) findings: Vec<u64>,
}

pub(super) struct Summary<'a> {
    layout: &'a Layout<'a>,
    progress: &'a Mutex<Progress>,
    files: &'a AtomicU64,
    fails_fast: bool,
    out: BufWriter<Stdout>,
    has_written: bool,
    output_error: Option<std::io::Error>,
    pub(super) counts: Counts,
    with_findings: u64,
    failed: u64,
    /// Whether a rule raised an error in the present input.
    has_raised: bool,
    /// For the formats that list them at the end.
    errors: Vec<Error>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(
        layout: &'a Layout<'a>,
        progress: &'a Mutex<Progress>,
        files: &'a AtomicU64,
        fails_fast: bool,
    ) -> Self {
        let counts = Counts {
            is_reached: vec![false; layout.program.rules.len()],
            findings: vec![0; layout.program.assertions.len()],
        };
        Self {
            layout,
            progress,
            files,
            fails_fast,
            out: BufWriter::new(stdout()),
            has_written: false,
            output_error: None,
            counts,
            with_findings: 0,
            failed: 0,
            has_raised: false,
            errors: Vec::new(),
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.output_error.is_none() {
            self.output_error = self.out.write_all(bytes).err();
        }
    }

    fn report(&mut self, error: Error) {
        self.output_error = self.output_error.take().or(self.out.flush().err());
        lock(self.progress).report(&error);
        self.errors
            .extend(self.layout.lists_errors().then_some(error));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.load(Relaxed) == 0 && self.output_error.is_none()
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed > 0
    }

    pub(super) fn finish(&mut self) -> Result<(), Error> {
        self.write(
            self.layout
                .closing(self.has_written, &self.errors)
                .as_bytes(),
        );
        let written = self
            .output_error
            .take()
            .map_or_else(|| self.out.flush(), Err);
        written
            .map_err(terminal::output_error)
            .or_else(terminal::unless_closed)
    }

    pub(super) fn status(&self) -> Status {
        let mut found = self
            .counts
            .findings
            .iter()
            .enumerate()
            .filter(|&(_, &count)| count > 0);
        if self.has_failed() {
            Status::Failed
        } else {
            Status::of(!found.any(|(assertion, _)| self.layout.fails(assertion)))
        }
    }

    pub(super) fn text(&self, passed_over: &PassedOver) -> String {
        let mut by_flag = std::collections::BTreeMap::<_, u64>::new();
        for (assertion, &count) in self
            .counts
            .findings
            .iter()
            .enumerate()
            .filter(|&(_, &count)| count > 0)
        {
            *by_flag
                .entry(self.layout.flags(assertion).next())
                .or_default() += count;
        }
        let (files, findings) = (
            counted(self.files.load(Relaxed), "file", "files"),
            counted(by_flag.values().sum(), "finding", "findings"),
        );
        let mut lines = vec![format!(
            "{files}, {} with findings, {} failed; {findings}",
            self.with_findings, self.failed
        )];
        lines.extend(by_flag.iter().filter_map(|(flag, count)| {
            Some(format!(
                "  {}: {count}",
                (*flag)?.replace(char::is_control, " ")
            ))
        }));
        lines.extend(
            passed_over_lines(passed_over)
                .iter()
                .map(|line| format!("  {line}")),
        );
        lines.join("\n")
    }
}

impl Consumer for Summary<'_> {
    fn take(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Output(bytes) => {
                lock(self.progress).clear();
                let separator = self
                    .layout
                    .separator(std::mem::replace(&mut self.has_written, true));
                self.write(separator.as_bytes());
                self.write(&bytes);
                if stdout().is_terminal() {
                    self.output_error = self.output_error.take().or(self.out.flush().err());
                }
            }
            Event::Found(verdict, _) => {
                let Verdict {
                    assertions,
                    rules,
                    errors,
                } = *verdict.downcast().unwrap_or_default();
                self.with_findings += u64::from(!assertions.is_empty());
                self.has_raised = !errors.is_empty();
                assertions
                    .into_iter()
                    .for_each(|assertion| self.counts.findings[assertion] += 1);
                rules
                    .into_iter()
                    .for_each(|rule| self.counts.is_reached[rule] = true);
                errors.into_iter().for_each(|error| self.report(error));
            }
            Event::Warning(warning) => lock(self.progress).report(&warning),
            Event::Read { .. } => {
                self.files.fetch_add(1, Relaxed);
                self.failed += u64::from(std::mem::take(&mut self.has_raised));
            }
            Event::Failed { name, error, .. } => {
                self.files.fetch_add(1, Relaxed);
                (self.failed, self.has_raised) = (self.failed + 1, false);
                self.report(error.in_file(name.printable()));
            }
            _ => {}
        }
        if self.output_error.is_some() || self.fails_fast && self.has_failed() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
