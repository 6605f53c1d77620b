//! JSON Lines. The keys of a record depend on the query and the options, never on the data.

use super::cells::{LONG, has_byte};
use super::{Detail, Layout, with_text};
use crate::query::Kind;
use xq_stream::record::{Field, NodeRecord};
use xq_xml::escape_for_json;
use xq_xpath::item::Detached;
use xq_xpath::value::Scalar;

fn string(out: &mut Vec<u8>, text: &str) {
    if needs_escaping(text) {
        // Writing a string to a vector cannot fail.
        let _ = serde_json::to_writer(out, text);
    } else {
        out.push(b'"');
        raw(out, text);
        out.push(b'"');
    }
}

#[inline(always)]
fn needs_escaping(text: &str) -> bool {
    has_byte(text.as_bytes(), b' ', *b"\"\\")
}

/// A node's string value, without quotes.
#[inline(always)]
fn node_text(out: &mut Vec<u8>, text: &str) {
    if text.len() > LONG || needs_escaping(text) {
        escape_for_json(out, text.as_bytes());
    } else {
        raw(out, text);
    }
}

/// By query, what stands before each of its fields.
pub(super) struct Keys(Vec<Vec<Vec<u8>>>);

impl Keys {
    pub(super) fn new(layout: &Layout) -> Self {
        let key = |(index, (name, _)): (usize, &(String, _))| {
            let mut key = Vec::from(if index == 0 { ",\"fields\":{" } else { "," });
            string(&mut key, name);
            key.push(b':');
            key
        };
        let patterns = layout.patterns.iter();
        Self(
            patterns
                .map(|pattern| pattern.fields.iter().enumerate().map(key).collect())
                .collect(),
        )
    }
}

fn raw(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}

fn optional(out: &mut Vec<u8>, text: Option<&str>) {
    match text {
        Some(text) => string(out, text),
        None => raw(out, "null"),
    }
}

/// The start of the latest record, since one match after another has the same query and file.
#[derive(Default)]
pub(super) struct Opening {
    query: Option<usize>,
    json: Vec<u8>,
}

impl Opening {
    /// For a new file.
    pub(super) fn forget(&mut self) {
        self.query = None;
    }

    pub(super) fn of(&mut self, layout: &Layout, query: usize, file: &str) -> &[u8] {
        if self.query.replace(query) != self.query {
            self.json.clear();
            begin(
                &mut self.json,
                layout.patterns[query].name.as_deref(),
                Some(file),
            );
        }
        &self.json
    }
}

fn begin(out: &mut Vec<u8>, query: Option<&str>, file: Option<&str>) {
    raw(out, "{\"query\":");
    optional(out, query);
    raw(out, ",\"file\":");
    optional(out, file);
}

#[inline(always)]
fn integer(out: &mut Vec<u8>, key: &str, number: u64) {
    raw(out, key);
    match number {
        // As most columns are.
        ..10 => out.push(b'0' + number as u8),
        _ => raw(out, itoa::Buffer::new().format(number)),
    }
}

fn value(out: &mut Vec<u8>, scalar: &Scalar<'_>) {
    match scalar {
        Scalar::Number(number) if number.is_finite() => with_text(scalar, |text| raw(out, text)),
        Scalar::Boolean(_) => raw(out, &scalar.to_text()),
        _ => string(out, &scalar.to_text()),
    }
}

/// All of the record, if it has no value.
pub(super) fn node_up_to_value(
    out: &mut Vec<u8>,
    layout: &Layout,
    opening: &[u8],
    record: &NodeRecord<'_>,
) {
    out.extend_from_slice(opening);
    integer(out, ",\"line\":", record.location.line);
    integer(out, ",\"column\":", record.location.column);
    raw(out, ",\"kind\":\"");
    raw(out, Kind::of_node(record.kind).as_str());
    // No name has a character that JSON escapes.
    raw(out, "\",\"path\":\"");
    raw(out, record.path);
    if layout.detail == Detail::Each {
        return raw(
            out,
            if record.selected {
                "\",\"selected\":true}\n"
            } else {
                "\",\"selected\":false}\n"
            },
        );
    }
    raw(out, "\",\"value\":\"");
}

pub(super) fn node_from_value(out: &mut Vec<u8>, keys: &Keys, record: &NodeRecord<'_>) {
    node_text(out, record.value);
    node_after_value(out, keys, record);
}

pub(super) fn node_after_value(out: &mut Vec<u8>, keys: &Keys, record: &NodeRecord<'_>) {
    let keys = &keys.0[record.query];
    out.push(b'"');
    for (key, field) in keys.iter().zip(record.fields) {
        out.extend_from_slice(key);
        match field {
            Field::Nodes(values) => {
                out.push(b'[');
                for (index, text) in values.iter().enumerate() {
                    if index > 0 {
                        out.push(b',');
                    }
                    out.push(b'"');
                    node_text(out, text);
                    out.push(b'"');
                }
                out.push(b']');
            }
            Field::Scalar(scalar) => value(out, scalar),
            Field::Item(Some(item)) => item.write_json(out),
            Field::Item(None) => raw(out, "null"),
            Field::Items(items) => Detached::write_all_json(items, out),
        }
    }
    raw(out, if keys.is_empty() { "}\n" } else { "}}\n" });
}

pub(super) fn item(out: &mut Vec<u8>, query: Option<&str>, file: &str, item: &Detached) {
    begin(out, query, Some(file));
    raw(out, ",\"line\":null,\"column\":null,\"kind\":\"");
    raw(out, Kind::of_item(item).as_str());
    raw(out, "\",\"path\":null,\"value\":");
    item.write_json(out);
    if let Detached::Atomic(value) = item {
        raw(out, ",\"type\":");
        string(out, value.type_of().name());
        raw(out, ",\"text\":");
        string(out, &value.text());
    }
    raw(out, "}\n");
}

pub(super) fn count(out: &mut Vec<u8>, query: Option<&str>, file: Option<&str>, count: u64) {
    begin(out, query, file);
    integer(out, ",\"count\":", count);
    raw(out, "}\n");
}
