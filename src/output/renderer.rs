//! The part of a match's output that any thread can write: all but its file, its query and its place.

use std::sync::Arc;

use super::cells::RowWriter;
use super::{Detail, Format, Layout, Seen, json, table::Delimited};
use xq_stream::record::{NodeRecord, Renderer};

pub(super) struct RowRenderer {
    form: Form,
    seen: Arc<Seen>,
}

enum Form {
    /// With a writer that goes on after the cells of the file and the query.
    Table(Delimited, RowWriter),
    Json(json::Keys),
}

impl RowRenderer {
    /// `None` for the formats that are hardly more than a copy, or are written only at the end.
    pub(super) fn new(layout: &Layout) -> Option<Self> {
        let names = usize::from(layout.names_file) + usize::from(layout.names_query);
        let form = match layout.format {
            _ if layout.detail != Detail::Matches || layout.gathering.is_some() => return None,
            Format::Json => Form::Json(json::Keys::new(layout)),
            _ => Form::Table(Delimited::new(layout)?, RowWriter::new(layout).after(names)),
        };
        let seen = layout.seen.clone();
        Some(Self { form, seen })
    }
}

impl Renderer for RowRenderer {
    fn render(&self, record: &NodeRecord<'_>, out: &mut Vec<u8>) -> bool {
        let has_guarded = match &self.form {
            Form::Table(table, writer) => {
                let mut writer = *writer;
                table.cells(&mut writer, out, record);
                writer.has_guarded
            }
            Form::Json(keys) => {
                json::node_from_value(out, keys, record);
                false
            }
        };
        !self.seen.is_news(record, has_guarded)
    }
}
