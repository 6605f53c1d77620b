//! CSV and TSV: one header, and in every row a cell for each column.

use super::cells::RowWriter;
use super::{Detail, Format, Layout, with_text};
use crate::query::field_names;
use crate::table::unused;
use xq_stream::record::{Field, NodeRecord};
use xq_xpath::item::{Detached, ItemType};

/// Stands between the values of a field that has several nodes.
pub(super) const SEPARATOR: &str = "; ";

pub(super) struct Delimited {
    /// Those after the file and the query.
    columns: Vec<String>,
    /// By query and column.
    contents: Vec<Vec<Content>>,
}

/// What a cell shows.
#[derive(Clone, Copy)]
enum Content {
    Nothing,
    Path,
    Selected,
    Value,
    Field(usize),
}

/// Whether a query's rows show its result in the `value` column, having no fields to show.
pub(crate) fn shows_value(pattern: &xq_xpath::pattern::Pattern) -> bool {
    pattern.fields.is_empty() || !matches!(pattern.expr.static_type().item, ItemType::Node(_))
}

impl Delimited {
    pub(super) fn new(layout: &Layout) -> Option<Self> {
        if !matches!(layout.format, Format::Csv | Format::Tsv)
            || layout.detail == Detail::Counts
            || layout.gathering.is_some()
        {
            return None;
        }
        let (own, names): (&[_], _) = match layout.detail {
            Detail::Each => (
                &[("path", Content::Path), ("selected", Content::Selected)],
                Vec::new(),
            ),
            _ if layout.patterns.iter().any(shows_value) => {
                (&[("value", Content::Value)], field_names(&layout.patterns))
            }
            _ => (&[], field_names(&layout.patterns)),
        };
        let contents = layout.patterns.iter().map(|pattern| {
            let own = own.iter().map(|&(_, content)| match content {
                Content::Value if !shows_value(pattern) => Content::Nothing,
                _ => content,
            });
            let fields = names.iter().map(|name| {
                let place = pattern.fields.iter().rposition(|(other, _)| other == name);
                place.map_or(Content::Nothing, Content::Field)
            });
            own.chain(fields).collect()
        });
        let own_names = own.iter().map(|(name, _)| unused(name, &names));
        Some(Self {
            columns: own_names
                .chain(names.iter().map(|&name| name.to_owned()))
                .collect(),
            contents: contents.collect(),
        })
    }

    pub(super) fn header(&self, out: &mut Vec<u8>, layout: &Layout) {
        let [file, query] = ["file", "query"].map(|name| unused(name, &self.columns));
        let names = [
            layout.names_file.then_some(&file),
            layout.names_query.then_some(&query),
        ];
        let names = names.into_iter().flatten().chain(&self.columns);
        RowWriter::new(layout).header(out, names.map(String::as_str));
    }

    pub(super) fn node(
        &self,
        out: &mut Vec<u8>,
        layout: &Layout,
        file: &str,
        record: &NodeRecord<'_>,
    ) {
        row(out, layout, file, record.query, |writer, out| {
            self.cells(writer, out, record)
        });
    }

    /// A result that is no node.
    pub(super) fn value(
        &self,
        out: &mut Vec<u8>,
        layout: &Layout,
        file: &str,
        query: usize,
        value: &str,
    ) {
        row(out, layout, file, query, |writer, out| {
            writer.cell(out, value);
            (1..self.columns.len()).for_each(|_| writer.cell(out, ""));
            writer.end(out);
        });
    }

    /// The rest of a row, after its file and its query.
    pub(super) fn cells(&self, writer: &mut RowWriter, out: &mut Vec<u8>, record: &NodeRecord<'_>) {
        for &content in &self.contents[record.query] {
            let text = match content {
                Content::Field(index) => match record.fields.get(index) {
                    Some(Field::Nodes(values)) if values.len() < 2 => {
                        values.first().map_or("", |only| only)
                    }
                    Some(field) => {
                        other_field(writer, out, field);
                        continue;
                    }
                    None => "",
                },
                Content::Nothing => "",
                Content::Path => record.path,
                Content::Selected if record.selected => "true",
                Content::Selected => "false",
                Content::Value => record.value,
            };
            writer.cell(out, text);
        }
        writer.end(out);
    }
}

#[inline(never)]
fn other_field(writer: &mut RowWriter, out: &mut Vec<u8>, field: &Field) {
    match field {
        Field::Nodes(values) => writer.cell(out, &values.join(SEPARATOR)),
        Field::Scalar(scalar) => with_text(scalar, |text| writer.cell(out, text)),
        Field::Item(Some(item)) => writer.cell(out, &item.text()),
        _ => {
            let texts: Vec<_> = field.items().iter().map(Detached::text).collect();
            writer.cell(out, &texts.join(SEPARATOR));
        }
    }
}

/// Writes the cells of the file and the query, as far as they are named, and lets `rest` go on.
#[inline(always)]
pub(super) fn row(
    out: &mut Vec<u8>,
    layout: &Layout,
    file: &str,
    query: usize,
    rest: impl FnOnce(&mut RowWriter, &mut Vec<u8>),
) {
    let mut writer = RowWriter::new(layout);
    if layout.names_file {
        writer.cell(out, file);
    }
    if layout.names_query {
        writer.cell(out, layout.query_name(query));
    }
    rest(&mut writer, out);
    if writer.has_guarded {
        layout.seen.note_guarded_cell();
    }
}
