//! One thread's runs of the queries, with buffers and the automaton's cache kept between documents.

use std::io::{self, Read};
use std::sync::atomic::Ordering::Relaxed;

use super::sequence::{Sender, Slot};
use super::{Event, Meter, Name, Scan};
use crate::Error;
use crate::output::{Detail, Printer};
use crate::query::{LARGE_TREE, Runner};
use xq_xml::Source;

/// What the threads have seen, apart from matches.
#[derive(Debug, Default)]
pub(crate) struct Totals {
    pub(crate) bytes: u64,
    pub(crate) elements: u64,
    /// Each figure is the largest of any thread.
    pub(crate) stream: Option<xq_stream::Stats>,
    /// See `Printer::has_found`.
    pub(crate) has_found: bool,
    /// See `Runner::missed_namespace`.
    pub(crate) missed_namespace: Option<String>,
}

impl Totals {
    pub(super) fn add(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.elements += other.elements;
        self.has_found |= other.has_found;
        self.missed_namespace = self.missed_namespace.take().or(other.missed_namespace);
        let own = self.stream.unwrap_or_default();
        self.stream = other.stream.map(|other| own.max(other));
    }
}

pub(super) enum Document<'a> {
    Borrowed(&'a mut dyn Read),
    /// To be read with so many threads in all.
    Shared(Source, usize),
}

pub(super) struct Searcher<'a, 'c> {
    scan: &'a Scan<'a>,
    runner: Runner,
    printer: Printer<'a, Sender<'a, 'c>>,
    totals: Totals,
}

impl<'a, 'c> Searcher<'a, 'c> {
    pub(super) fn new(scan: &'a Scan<'a>, sender: Sender<'a, 'c>) -> Self {
        Self {
            scan,
            runner: Runner::new(scan.prepared),
            printer: Printer::new(scan.layout, sender),
            totals: Totals::default(),
        }
    }

    /// Sends the matches, and gives the event that says how the document ended.
    pub(super) fn search(
        &mut self,
        name: Name,
        document: Document<'_>,
        meter: Option<&Meter>,
        slot: &Slot<'a, 'c>,
    ) -> Event {
        self.printer.out = slot.sender();
        self.printer.begin(&name.text());
        self.runner.reset();
        let result = match document {
            Document::Borrowed(input) => self.read(&name, input, meter),
            Document::Shared(source, threads) => {
                self.runner.reader.read_ahead(source, threads);
                self.read(&name, &mut io::empty(), meter)
            }
        };
        self.totals.bytes += self.runner.reader.bytes_read();
        self.totals.elements += self.runner.reader.elements_read();
        // Lets go of a pipe that was not read to its end, which another thread may be feeding.
        self.runner.reset();
        let total = self.printer.total();
        match result {
            // What comes after the last wanted match does not count, wherever the read ended.
            Err(error) if !self.printer.is_full() => {
                let is_written = self.scan.layout.detail != Detail::Counts;
                let written = if is_written { total } else { 0 };
                Event::Failed {
                    name,
                    error,
                    written,
                }
            }
            _ => {
                let mut counts = Vec::new();
                self.printer
                    .counts
                    .drain(|query, count| counts.push((query, count)));
                Event::Read { name, counts }
            }
        }
    }

    fn read(
        &mut self,
        name: &Name,
        input: &mut dyn Read,
        meter: Option<&Meter>,
    ) -> Result<(), Error> {
        let (sender, mut read) = (self.printer.out, 0);
        while !self.printer.is_full() && !sender.is_stopped() {
            let goes_on = self.runner.pump(input, &mut self.printer);
            self.printer.flush()?;
            for warning in self.runner.take_warnings() {
                sender.send(Event::warning(name, warning));
            }
            let before = std::mem::replace(&mut read, self.runner.reader.bytes_read());
            if let Some(meter) = meter {
                meter.fetch_add(read - before, Relaxed);
            }
            if (before..read).contains(&LARGE_TREE) && !self.scan.prepared.streams() {
                sender.send(Event::LargeTree);
            }
            if !goes_on? {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn take_totals(&mut self) -> Totals {
        Totals {
            stream: self.runner.stats(),
            has_found: self.printer.has_found,
            missed_namespace: self.runner.missed_namespace().map(str::to_owned),
            ..std::mem::take(&mut self.totals)
        }
    }
}
