//! Takes a scan's events in their order: writes results, shows faults, and keeps the summary.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::summary::{Summary, counted};
use crate::Error;
use crate::cli::progress::Progress;
use crate::cli::writer::ResultWriter;
use crate::corpus::{Consumer, Event, Name, lock};
use crate::hints::Sample;
use crate::output::{Format, Layout, Printer};

/// What `-l` and `-L` ask for.
#[derive(Clone, Copy)]
pub(super) struct Listing {
    pub(super) has_match: bool,
    pub(super) end: u8,
}

pub(super) struct Report<'a> {
    layout: &'a Layout,
    writer: ResultWriter<'a>,
    progress: &'a Mutex<Progress>,
    pub(super) listing: Option<Listing>,
    pub(super) is_quiet: bool,
    /// Whether the results go to one.
    pub(super) is_terminal: bool,
    pub(super) fails_fast: bool,
    /// Until it has been shown.
    pub(super) tree_notice: Option<Error>,
    /// Those that have ended, for the progress bar.
    pub(super) files: Arc<AtomicU64>,
    pub(super) sample: Sample,
    /// Until the sample is full.
    pub(super) wants_heads: Arc<AtomicBool>,
    summary: Summary,
    /// The output's own failure.
    error: Option<Error>,
}

impl<'a> Report<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        mut writer: ResultWriter<'a>,
        progress: &'a Mutex<Progress>,
    ) -> Result<Self, Error> {
        let mut printer = Printer::new(layout, Vec::new());
        printer.write_header();
        printer.flush()?;
        writer.take(&printer.out)?;
        Ok(Self {
            layout,
            is_terminal: writer.is_terminal(),
            writer,
            progress,
            listing: None,
            is_quiet: false,
            fails_fast: false,
            tree_notice: None,
            files: Arc::default(),
            sample: Sample::default(),
            wants_heads: Arc::new(true.into()),
            summary: Summary::new(layout.patterns.len()),
            error: None,
        })
    }

    pub(super) fn finish(self) -> Result<(ResultWriter<'a>, Summary), Error> {
        // A closed pipe must not hide a failure that has been reported.
        let error = self
            .error
            .filter(|error| !(error.is_closed_pipe() && self.summary.has_failures()));
        error.map_or(Ok((self.writer, self.summary)), Err)
    }

    fn show(&self, diagnostic: &Error) {
        lock(self.progress).report(diagnostic);
    }

    fn write(&mut self, bytes: &[u8]) -> ControlFlow<()> {
        self.error = self.writer.take(bytes).err();
        stop_if(self.error.is_some())
    }

    fn read(&mut self, name: &Name, counts: &[(usize, u64)]) -> ControlFlow<()> {
        self.summary.add_read(counts);
        if counts.is_empty() == self.listing.is_none_or(|listing| listing.has_match) {
            return ControlFlow::Continue(());
        }
        self.summary.is_yes = true;
        match self.listing {
            Some(_) if !self.is_quiet && self.layout.format == Format::Json => {
                let record = serde_json::json!({ "file": name.text() });
                self.write(format!("{record}\n").as_bytes())
            }
            Some(Listing { end, .. }) if !self.is_quiet => {
                let escaped = name.escaped(self.is_terminal);
                let escaped = escaped.filter(|_| end != 0 || self.is_terminal);
                let name = escaped
                    .as_ref()
                    .map_or(name.bytes(), |name| name.as_bytes());
                self.write(&[name, &[end]].concat())
            }
            _ => stop_if(self.is_quiet),
        }
    }

    fn failed(&mut self, name: &Name, error: Error, written: u64) -> ControlFlow<()> {
        let name = name.printable();
        let error = error.in_file(&name);
        self.show(&error);
        if written > 0 {
            let matches = counted(written, "match", "matches");
            let message = format!("{matches} came from this file before it failed");
            self.show(&Error::new(message).in_file(&name).into_warning());
        }
        self.summary.add_failure(name, &error, written);
        self.summary.is_cut_short = self.fails_fast;
        stop_if(self.fails_fast)
    }
}

fn stop_if(stops: bool) -> ControlFlow<()> {
    if stops {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

impl Consumer for Report<'_> {
    fn take(&mut self, event: Event) -> ControlFlow<()> {
        if matches!(event, Event::Read { .. } | Event::Failed { .. }) {
            self.files.fetch_add(1, Relaxed);
            self.sample.count_input();
        }
        let warning = match event {
            Event::Output(bytes) => return self.write(&bytes),
            Event::Read { name, counts } => return self.read(&name, &counts),
            Event::Failed {
                name,
                error,
                written,
            } => return self.failed(&name, error, written),
            Event::Found(found, _) => {
                if let Ok(head) = found.downcast() {
                    self.sample.add(*head);
                    self.wants_heads.store(!self.sample.is_full(), Relaxed);
                }
                None
            }
            Event::Warning(warning) => Some(warning),
            Event::LargeTree => self.tree_notice.take(),
        };
        warning.inspect(|warning| self.show(warning));
        ControlFlow::Continue(())
    }
}
