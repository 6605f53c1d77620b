//! The part of a match's output that any thread can write: all but its file, its query and its place.

use std::sync::Arc;

use super::cells::RowWriter;
use super::gathered::pack_fields;
use super::{Detail, Format, Layout, Seen, json, table::Delimited};
use crate::table::Packer;
use xq_stream::record::{NodeRecord, Renderer};

pub(super) struct RowRenderer {
    form: Form,
    seen: Arc<Seen>,
}

enum Form {
    /// With a writer that goes on after the cells of the file and the query.
    Table(Delimited, RowWriter),
    Json(json::Keys),
    /// By query, the column of each field.
    Packed(Vec<Vec<usize>>),
}

impl RowRenderer {
    /// `None` for the formats that are hardly more than a copy, or need a match's XML at the end.
    pub(super) fn new(layout: &Layout) -> Option<Self> {
        let names = usize::from(layout.names_file) + usize::from(layout.names_query);
        let form = match layout.format {
            _ if layout.detail != Detail::Matches => return None,
            _ if let Some(gathering) = &layout.gathering => {
                Form::Packed(gathering.places_of_fields()?)
            }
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
            Form::Packed(places) => {
                pack_fields(&mut Packer::of_part(out), places, record);
                false
            }
            Form::Json(keys) => {
                json::node_from_value(out, keys, record);
                false
            }
        };
        !self.seen.is_news(record, has_guarded)
    }
}
