//! One thread's runs of the queries, with buffers and the automaton's cache kept between documents.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::{Consumer, Document, Event, Head, PassedOver, Scan, Sender, lock};
use crate::Error;
use crate::output::{Detail, Format, Layout, Printer};
use crate::query::{LARGE_TREE, Prepared, Runner};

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
    /// The queries' prefixes that no document has bound, once there has been a document.
    pub(crate) unbound_prefixes: Option<Vec<Arc<str>>>,
    pub(crate) passed_over: PassedOver,
}

impl Totals {
    fn add(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.elements += other.elements;
        self.has_found |= other.has_found;
        self.missed_namespace = self.missed_namespace.take().or(other.missed_namespace);
        let own = self.stream.unwrap_or_default();
        self.stream = other.stream.map(|other| own.max(other));
        if let Some(unbound) = &other.unbound_prefixes {
            self.keep_unbound(unbound);
        }
    }

    fn keep_unbound(&mut self, unbound: &[Arc<str>]) {
        let so_far = self
            .unbound_prefixes
            .get_or_insert_with(|| unbound.to_vec());
        so_far.retain(|prefix| unbound.contains(prefix));
    }
}

/// A scan that runs queries, and sends their matches as they are to be written.
pub(crate) struct Queries<'a> {
    pub(crate) prepared: &'a Prepared,
    pub(crate) layout: &'a Layout,
    /// Whether the results go to one.
    pub(crate) is_terminal: bool,
    /// While this holds, each document's `Head` is sent too.
    pub(crate) wants_heads: &'a AtomicBool,
}

impl Queries<'_> {
    pub(crate) fn run(
        &self,
        scan: &Scan<'_>,
        consumer: &mut dyn Consumer,
    ) -> Result<Totals, Error> {
        let totals = Mutex::new(Totals::default());
        let passed_over = scan.run(consumer, |thread| {
            let mut searcher = Searcher {
                queries: self,
                runner: Runner::new(self.prepared),
                printer: Printer::new(self.layout, thread.sender()),
                totals: Totals::default(),
            };
            searcher.runner.defer_prefixes();
            thread.for_each_document(|document, sender| searcher.search(document, sender));
            lock(&totals).add(searcher.take_totals());
        })?;
        Ok(Totals {
            passed_over,
            ..std::mem::take(&mut lock(&totals))
        })
    }
}

struct Searcher<'q, 'a, 'c> {
    queries: &'q Queries<'q>,
    runner: Runner,
    printer: Printer<'q, Sender<'a, 'c>>,
    totals: Totals,
}

impl<'a, 'c> Searcher<'_, 'a, 'c> {
    /// Sends the matches, and gives the event that says how the document ended.
    fn search(&mut self, mut document: Document<'_>, sender: Sender<'a, 'c>) -> Event {
        let Queries {
            layout,
            is_terminal,
            ..
        } = *self.queries;
        // These formats can hold any name.
        let is_data = matches!(layout.format, Format::Json | Format::Csv | Format::Tsv);
        let escaped = (is_terminal || !is_data).then(|| document.name.escaped(is_terminal));
        self.printer.out = sender;
        (self.printer).begin(&escaped.flatten().map_or(document.name.text(), Into::into));
        self.runner.reset();
        let head = self.queries.wants_heads.load(Relaxed).then(Head::default);
        head.iter().for_each(|head| document.tap(head));
        document.attach(&mut self.runner.reader);
        let result = self.read(&mut document, head.as_ref());
        if let Some(mut head) = head {
            head.length = self.runner.reader.bytes_read();
            let bytes = Head::LONGEST.min(head.length as usize);
            sender.send(Event::Found(Box::new(head), bytes));
        }
        let name = document.name;
        self.totals.bytes += self.runner.reader.bytes_read();
        self.totals.elements += self.runner.reader.elements_read();
        if self.runner.reader.elements_read() > 0 {
            let unbound: Vec<_> = self.runner.unbound_prefixes().cloned().collect();
            self.totals.keep_unbound(&unbound);
        }
        // Stops the threads of an input that was not read to its end.
        self.runner.reset();
        let total = self.printer.total();
        match result {
            // What comes after the last wanted match does not count, wherever the read ended.
            Err(error) if !self.printer.is_full() => {
                let is_written = layout.detail != Detail::Counts;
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

    fn read(&mut self, document: &mut Document<'_>, head: Option<&Head>) -> Result<(), Error> {
        let (sender, mut read) = (self.printer.out, 0);
        while !self.printer.is_full() && !sender.is_stopped() {
            let goes_on = match head {
                Some(head) => self
                    .runner
                    .pump(&mut head.tee(document.input()), &mut self.printer),
                None => self.runner.pump(document.input(), &mut self.printer),
            };
            self.printer.flush()?;
            if self.printer.is_full() {
                self.runner.reader.report_repairs();
            }
            for warning in self.runner.take_warnings() {
                sender.send(Event::warning(&document.name, warning));
            }
            let before = std::mem::replace(&mut read, self.runner.reader.bytes_read());
            document.count(read);
            if (before..read).contains(&LARGE_TREE) && !self.queries.prepared.streams() {
                sender.send(Event::LargeTree);
            }
            if !goes_on? {
                break;
            }
        }
        Ok(())
    }

    fn take_totals(&mut self) -> Totals {
        Totals {
            stream: self.runner.stats(),
            has_found: self.printer.has_found,
            missed_namespace: self.runner.missed_namespace().map(str::to_owned),
            ..std::mem::take(&mut self.totals)
        }
    }
}
