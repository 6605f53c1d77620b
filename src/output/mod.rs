//! Matches as text, in each of the formats.

mod cells;
mod export;
mod gathered;
mod json;
mod renderer;
mod seen;
mod style;
mod table;

use std::cell::OnceCell;
use std::io::{self, Read, Write};
use std::sync::Arc;

pub use export::Export;
pub(crate) use export::Origin;
pub(crate) use gathered::Gathering;
pub(crate) use seen::Seen;
pub(crate) use style::{JsonStyler, Style};
use table::shows_value;

use crate::table::Packer;
use xq_stream::record::{Needs, NodeRecord, Renderer, Sink, Tally};
use xq_xml::escape_for_json;
use xq_xpath::item::Detached;
use xq_xpath::pattern::{NodeKind, Pattern};
use xq_xpath::value::Scalar;

/// How matches are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// An element as XML that parses on its own; an attribute or a text as its value
    #[default]
    Xml,
    /// The string value
    Text,
    /// FILE:LINE:COLUMN: PATH
    Location,
    /// A header, then a row a match, with the fields as columns
    Csv,
    /// The same, separated by tabs
    Tsv,
    /// An object a line
    Json,
    /// An object a line, with the match's own structure
    Nested,
    /// A table with types
    Parquet,
}

/// What is said of the matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Matches,
    /// Every element's verdict.
    Each,
    /// Only how many there are.
    Counts,
}

/// How results are written; the same for every input of a run.
pub(crate) struct Layout {
    pub(crate) format: Format,
    pub(crate) detail: Detail,
    pub(crate) patterns: Arc<[Pattern]>,
    pub(crate) names_file: bool,
    pub(crate) names_query: bool,
    pub(crate) style: Style,
    pub(crate) has_header: bool,
    /// Whether a cell that a spreadsheet would run as a formula is kept as text.
    pub(crate) guards_formulas: bool,
    /// The most matches of one input.
    pub(crate) limit: Option<u64>,
    /// Set where rows must wait for the last one. A `Printer` then packs them for its table.
    pub(crate) gathering: Option<Gathering>,
    pub(crate) seen: Arc<Seen>,
}

const FILE_COLOUR: &str = "35";
const QUERY_COLOUR: &str = "36";
const NUMBER_COLOUR: &str = "32";

impl Layout {
    pub(crate) fn needs(&self) -> Needs {
        let (format, detail, prompt) = (self.format, self.detail, self.limit.is_some());
        if let Some(gathering) = &self.gathering {
            return Needs {
                prompt,
                ..gathering.needs()
            };
        }
        let has_fields = !self.patterns.iter().any(shows_value);
        let (matches, listed) = (detail == Detail::Matches, detail != Detail::Counts);
        let is_table = matches!(format, Format::Csv | Format::Tsv);
        Needs {
            location: listed && matches!(format, Format::Location | Format::Json),
            path: detail == Detail::Each
                || matches && matches!(format, Format::Location | Format::Json),
            value: matches
                && (matches!(format, Format::Text | Format::Json) || is_table && !has_fields),
            xml: matches && format == Format::Xml,
            fields: matches && (is_table || format == Format::Json),
            each: detail == Detail::Each,
            prompt,
        }
    }

    pub(crate) fn shows_fields(&self) -> bool {
        self.detail == Detail::Matches
            && !matches!(self.format, Format::Xml | Format::Text | Format::Location)
    }

    fn query_name(&self, query: usize) -> &str {
        self.patterns[query].name.as_deref().unwrap_or_default()
    }

    fn paint(&self, out: &mut Vec<u8>, colour: &str, text: &str) {
        if self.style.colour {
            out.extend(
                [
                    "\x1b[",
                    colour,
                    "m",
                    &text.replace(char::is_control, "?"),
                    "\x1b[0m",
                ]
                .concat()
                .bytes(),
            );
        } else {
            out.extend_from_slice(text.as_bytes());
        }
    }

    /// `FILE:QUERY:`, as far as they are named.
    fn prefix(&self, out: &mut Vec<u8>, file: Option<&str>, query: usize) {
        let file = file
            .filter(|_| self.names_file)
            .map(|file| (FILE_COLOUR, file));
        for (colour, name) in file.into_iter().chain(
            self.names_query
                .then(|| (QUERY_COLOUR, self.query_name(query))),
        ) {
            self.paint(out, colour, name);
            out.push(b':');
        }
    }

    /// A line for each query. Without a file, they are totals.
    pub(crate) fn write_counts(&self, out: &mut Vec<u8>, file: Option<&str>, counts: &[u64]) {
        for (query, &count) in counts.iter().enumerate() {
            if self.format == Format::Json {
                json::count(out, self.patterns[query].name.as_deref(), file, count);
            } else {
                self.prefix(out, file, query);
                out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
                out.push(b'\n');
            }
        }
    }
}

/// Most numbers are counts, whose digits need no allocation.
#[inline]
fn with_text(scalar: &Scalar<'_>, take: impl FnOnce(&str)) {
    match *scalar {
        Scalar::Number(number) if number == f64::from(number as u32) => {
            take(itoa::Buffer::new().format(number as u32))
        }
        _ => take(&scalar.to_text()),
    }
}

/// How much output gathers before it is written, in the midst of a read.
const BUFFER: usize = 64 << 10;

/// Writes the results of one input after another.
pub(crate) struct Printer<'a, W> {
    layout: &'a Layout,
    table: Option<table::Delimited>,
    keys: json::Keys,
    /// Once another thread has asked for it.
    renderer: OnceCell<Option<Arc<dyn Renderer>>>,
    pub(crate) out: W,
    buffer: Vec<u8>,
    file: String,
    opening: json::Opening,
    /// By query, for the present input.
    pub(crate) counts: Tally,
    total: u64,
    /// Whether any input has had a node, or a result other than zero, false and the empty string.
    pub(crate) has_found: bool,
    error: Option<io::Error>,
}

impl<'a, W: Write> Printer<'a, W> {
    pub(crate) fn new(layout: &'a Layout, out: W) -> Self {
        let table = table::Delimited::new(layout);
        Self {
            layout,
            table,
            keys: json::Keys::new(layout),
            renderer: OnceCell::new(),
            out,
            buffer: Vec::new(),
            file: String::new(),
            opening: json::Opening::default(),
            counts: Tally::new(layout.patterns.len()),
            total: 0,
            has_found: false,
            error: None,
        }
    }

    /// A table's header; once for all inputs.
    pub(crate) fn write_header(&mut self) {
        if let Some(table) = self.table.as_ref().filter(|_| self.layout.has_header) {
            table.header(&mut self.buffer, self.layout);
        }
    }

    pub(crate) fn begin(&mut self, file: &str) {
        file.clone_into(&mut self.file);
        self.opening.forget();
        self.total = 0;
        self.counts.drain(|_, _| {});
    }

    /// The matches of the present input.
    pub(crate) fn total(&self) -> u64 {
        self.total
    }

    /// Whether the present input has had as many matches as are wanted.
    pub(crate) fn is_full(&self) -> bool {
        self.layout.limit.is_some_and(|limit| self.total >= limit)
    }

    pub(crate) fn write_counts(&mut self) {
        self.layout
            .write_counts(&mut self.buffer, Some(&self.file), self.counts.counts());
    }

    /// Passes on all that has been written, and reports any failure to do so.
    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.drain();
        self.error.take().map_or_else(|| self.out.flush(), Err)
    }

    fn drain(&mut self) {
        if self.error.is_none() && !self.buffer.is_empty() {
            self.error = self.out.write_all(&self.buffer).err();
        }
        self.buffer.clear();
    }

    fn write_line(&mut self, query: usize, text: &str) {
        self.layout
            .prefix(&mut self.buffer, Some(&self.file), query);
        self.buffer.extend_from_slice(text.as_bytes());
        self.buffer.push(b'\n');
    }

    fn write_xml(&mut self, record: &NodeRecord<'_>) {
        let (layout, out) = (self.layout, &mut self.buffer);
        let is_markup = matches!(
            record.kind,
            NodeKind::Root | NodeKind::Element | NodeKind::Comment
        );
        if layout.style.is_plain() || !is_markup {
            return self.write_line(record.query, record.xml);
        }
        layout.prefix(out, Some(&self.file), record.query);
        layout.style.xml(out, record.xml);
        out.push(b'\n');
    }

    fn write_location(&mut self, record: &NodeRecord<'_>) {
        let (layout, out) = (self.layout, &mut self.buffer);
        layout.paint(out, FILE_COLOUR, &self.file);
        for number in [record.location.line, record.location.column] {
            out.push(b':');
            layout.paint(out, NUMBER_COLOUR, itoa::Buffer::new().format(number));
        }
        out.extend_from_slice(b": ");
        out.extend_from_slice(record.path.as_bytes());
        if layout.detail == Detail::Each {
            out.extend_from_slice(if record.selected { b" true" } else { b" false" });
        }
        if layout.names_query {
            out.push(b' ');
            layout.paint(
                out,
                QUERY_COLOUR,
                &format!("({})", layout.query_name(record.query)),
            );
        }
        out.push(b'\n');
    }
}

impl<W: Write> Sink for Printer<'_, W> {
    fn node(&mut self, record: &NodeRecord<'_>) {
        if self.is_full() {
            return;
        }
        self.count(record.query, record.selected.into());
        let layout = self.layout;
        layout.seen.note_fields(record);
        match (&self.table, layout.format) {
            _ if layout.detail == Detail::Counts => {}
            _ if let Some(gathering) = &layout.gathering => {
                gathering.node(&mut self.buffer, layout, &self.file, record);
            }
            (Some(table), _) => table.node(&mut self.buffer, layout, &self.file, record),
            (_, Format::Json) => {
                let opening = self.opening.of(layout, record.query, &self.file);
                json::node_up_to_value(&mut self.buffer, layout, opening, record);
                if layout.detail == Detail::Matches {
                    json::node_from_value(&mut self.buffer, &self.keys, record);
                }
            }
            (_, Format::Location) => self.write_location(record),
            _ if layout.detail == Detail::Each => self.write_line(
                record.query,
                &format!("{} {}", record.path, record.selected),
            ),
            (_, Format::Text) => self.write_line(record.query, record.value),
            _ => self.write_xml(record),
        }
        if self.buffer.len() > BUFFER {
            self.drain();
        }
    }

    fn renderer(&self) -> Option<Arc<dyn Renderer>> {
        let make = || Some(Arc::new(renderer::RowRenderer::new(self.layout)?) as _);
        self.renderer.get_or_init(make).clone()
    }

    fn rendered(&mut self, record: &NodeRecord<'_>, bytes: &[u8]) {
        if self.is_full() {
            return;
        }
        self.count(record.query, 1);
        let (layout, out) = (self.layout, &mut self.buffer);
        if let Some(gathering) = &layout.gathering {
            let mut row = Packer::new(out);
            gathering.pack_parts(&mut row, layout, &self.file, record);
            row.extend(bytes);
        } else if self.table.is_some() {
            table::row(out, layout, &self.file, record.query, |_, _| {});
            out.extend_from_slice(bytes);
        } else {
            let opening = self.opening.of(layout, record.query, &self.file);
            json::node_up_to_value(out, layout, opening, record);
            out.extend_from_slice(bytes);
        }
        if self.buffer.len() > BUFFER {
            self.drain();
        }
    }

    fn long_node(&mut self, record: &NodeRecord<'_>, text: &mut dyn Read) -> bool {
        let (layout, is_json) = (self.layout, self.layout.format == Format::Json);
        let is_indented = layout.style.pretty && layout.format == Format::Xml;
        if self.is_full() || self.table.is_some() || layout.gathering.is_some() || is_indented {
            return self.is_full();
        }
        layout.seen.note_fields(record);
        self.count(record.query, 1);
        if is_json {
            json::node_up_to_value(
                &mut self.buffer,
                layout,
                self.opening.of(layout, record.query, &self.file),
                record,
            );
        } else {
            layout.prefix(&mut self.buffer, Some(&self.file), record.query);
        }
        let mut piece = vec![0; BUFFER];
        while let Ok(length @ 1..) = text.read(&mut piece) {
            if is_json {
                escape_for_json(&mut self.buffer, &piece[..length]);
            } else {
                self.buffer.extend_from_slice(&piece[..length]);
            }
            self.drain();
        }
        if is_json {
            json::node_after_value(&mut self.buffer, &self.keys, record);
        } else {
            self.buffer.push(b'\n');
        }
        true
    }

    fn item(&mut self, query: usize, value: &Detached) {
        if self.is_full() {
            return;
        }
        let has_found = self.has_found || value.is_found();
        self.count(query, (value.is_match()).into());
        self.has_found = has_found;
        match (&self.table, self.layout.format) {
            _ if self.layout.detail == Detail::Counts => {}
            _ if let Some(gathering) = &self.layout.gathering => {
                gathering.item(&mut self.buffer, self.layout, &self.file, query, value);
            }
            (Some(table), _) => table.value(
                &mut self.buffer,
                self.layout,
                &self.file,
                query,
                &value.text(),
            ),
            (_, Format::Json) => json::item(
                &mut self.buffer,
                self.layout.patterns[query].name.as_deref(),
                &self.file,
                value,
            ),
            _ => self.write_line(query, &value.text()),
        }
    }

    fn count(&mut self, query: usize, matches: u64) {
        let matches = self
            .layout
            .limit
            .map_or(matches, |limit| matches.min(limit - self.total));
        self.counts.add(query, matches);
        self.total += matches;
        self.has_found |= matches > 0;
    }
}
