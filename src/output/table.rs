//! CSV and TSV: one header, and in every row a cell for each column.

use std::borrow::Cow;

use csv_core::{Terminator, WriterBuilder};

use super::{Detail, Format, Layout};
use crate::query::field_names;
use crate::table::unused;
use xq_stream::record::{Field, NodeRecord};
use xq_xpath::item::{Detached, ItemType};

/// Stands between the values of a field that has several nodes.
pub(super) const SEPARATOR: &str = "; ";

pub(super) struct Table<'a> {
    layout: &'a Layout,
    /// Those after the file and the query.
    columns: Vec<String>,
    /// By query, the column of each of its fields.
    places: Vec<Vec<usize>>,
    writer: RowWriter<'a>,
}

/// Whether a query's rows show its result in the `value` column, having no fields to show.
pub(crate) fn shows_value(pattern: &xq_xpath::pattern::Pattern) -> bool {
    pattern.fields.is_empty() || !matches!(pattern.expr.static_type().item, ItemType::Node(_))
}

impl<'a> Table<'a> {
    pub(super) fn new(layout: &'a Layout) -> Option<Self> {
        if !matches!(layout.format, Format::Csv | Format::Tsv)
            || layout.detail == Detail::Counts
            || layout.gathering.is_some()
        {
            return None;
        }
        let names = if layout.detail == Detail::Each {
            Vec::new()
        } else {
            field_names(&layout.patterns)
        };
        let own: &[&str] = match layout.detail {
            Detail::Each => &["path", "selected"],
            _ if layout.patterns.iter().any(shows_value) => &["value"],
            _ => &[],
        };
        let place = |name: &str| Some(own.len() + names.iter().position(|other| *other == name)?);
        let places = layout
            .patterns
            .iter()
            .map(|pattern| {
                pattern
                    .fields
                    .iter()
                    .filter_map(|(name, _)| place(name))
                    .collect()
            })
            .collect();
        let columns = own
            .iter()
            .map(|name| unused(name, &names))
            .chain(names.iter().map(|&name| name.to_owned()))
            .collect();
        Some(Self {
            layout,
            columns,
            places,
            writer: RowWriter::new(layout),
        })
    }

    pub(super) fn header(&mut self, out: &mut Vec<u8>) {
        let [file, query] = ["file", "query"].map(|name| unused(name, &self.columns));
        let columns = self.columns.iter().map(String::as_str);
        self.writer
            .header(out, self.names(&file, &query).chain(columns));
    }

    pub(super) fn node(&mut self, out: &mut Vec<u8>, file: &str, record: &NodeRecord<'_>) {
        let mut cells = vec![Cow::Borrowed(""); self.columns.len()];
        if self.layout.detail == Detail::Each {
            cells = vec![record.path.into(), record.selected.to_string().into()];
        } else if shows_value(&self.layout.patterns[record.query]) {
            cells[0] = record.value.into();
        }
        for (&place, field) in self.places[record.query].iter().zip(record.fields) {
            cells[place] = match field {
                Field::Nodes(values) => values.join(SEPARATOR).into(),
                Field::Scalar(scalar) => scalar.to_text(),
                _ => field
                    .items()
                    .iter()
                    .map(Detached::text)
                    .collect::<Vec<_>>()
                    .join(SEPARATOR)
                    .into(),
            };
        }
        self.row(out, file, self.layout.query_name(record.query), &cells);
    }

    pub(super) fn item(&mut self, out: &mut Vec<u8>, file: &str, query: usize, item: &Detached) {
        let mut cells = vec![Cow::Borrowed(""); self.columns.len()];
        cells[0] = item.text();
        self.row(out, file, self.layout.query_name(query), &cells);
    }

    fn names<'n>(&self, file: &'n str, query: &'n str) -> impl Iterator<Item = &'n str> + use<'n> {
        let file = self.layout.names_file.then_some(file);
        file.into_iter()
            .chain(self.layout.names_query.then_some(query))
    }

    fn row(&mut self, out: &mut Vec<u8>, file: &str, query: &str, cells: &[Cow<'_, str>]) {
        for cell in self
            .names(file, query)
            .chain(cells.iter().map(|cell| &**cell))
        {
            self.writer.cell(out, cell);
        }
        self.writer.end(out);
    }
}

/// Writes rows a cell at a time.
pub(super) struct RowWriter<'a> {
    layout: &'a Layout,
    csv: csv_core::Writer,
    is_in_row: bool,
}

impl<'a> RowWriter<'a> {
    pub(super) fn new(layout: &'a Layout) -> Self {
        Self {
            layout,
            csv: WriterBuilder::new()
                .terminator(Terminator::Any(b'\n'))
                .build(),
            is_in_row: false,
        }
    }

    /// A name is the user's own or an XML name, so it needs no guard.
    pub(super) fn header<'n>(&mut self, out: &mut Vec<u8>, names: impl Iterator<Item = &'n str>) {
        names.for_each(|name| self.raw_cell(out, name));
        self.end(out);
    }

    pub(super) fn cell(&mut self, out: &mut Vec<u8>, cell: &str) {
        if self.layout.guards_formulas && is_formula(cell) {
            self.layout.seen.note_guarded_cell();
            return self.raw_cell(out, &format!("'{cell}"));
        }
        self.raw_cell(out, cell);
    }

    fn raw_cell(&mut self, out: &mut Vec<u8>, cell: &str) {
        let follows = std::mem::replace(&mut self.is_in_row, true);
        if self.layout.format == Format::Tsv {
            out.extend(follows.then_some(b'\t'));
            return tab_separated(out, cell);
        }
        if follows {
            append(out, 2, |room| self.csv.delimiter(room).1);
        }
        append(out, 2 * cell.len() + 2, |room| {
            self.csv.field(cell.as_bytes(), room).2
        });
    }

    pub(super) fn end(&mut self, out: &mut Vec<u8>) {
        self.is_in_row = false;
        match self.layout.format {
            Format::Tsv => out.push(b'\n'),
            _ => append(out, 4, |room| self.csv.terminator(room).1),
        }
    }
}

/// Lets `write` fill some of `most` more bytes, and say how many.
fn append(out: &mut Vec<u8>, most: usize, write: impl FnOnce(&mut [u8]) -> usize) {
    let start = out.len();
    out.resize(start + most, 0);
    let written = write(&mut out[start..]);
    out.truncate(start + written);
}

fn tab_separated(out: &mut Vec<u8>, cell: &str) {
    for byte in cell.bytes() {
        match byte {
            b'\t' => out.extend(b"\\t"),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\\' => out.extend(b"\\\\"),
            _ => out.push(byte),
        }
    }
}

/// Whether a spreadsheet would run the cell. It skips leading white space, and a signed number is safe.
fn is_formula(cell: &str) -> bool {
    let trimmed = cell.trim();
    let is_number =
        || trimmed.bytes().any(|byte| byte.is_ascii_digit()) && trimmed.parse::<f64>().is_ok();
    trimmed.starts_with(['=', '@'])
        || trimmed.starts_with(['+', '-']) && trimmed.len() > 1 && !is_number()
}
