//! Results that must wait for their turn: those of another thread, or of a query that comes later.
//!
//! Another thread's locations count from the start of a chunk, and its paths from the start of a segment
//! of siblings. The sink's `Renderer` may have written out the rest, so little is left but to copy it.

use std::sync::Arc;

use super::paths::Paths;
use super::{Field, NodeRecord, Renderer, Sink};
use xq_xml::Location;
use xq_xpath::item::Detached;
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Scalar;

/// Nested matches repeat their text, so there can be far more of it than of input.
const MOST_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Batch {
    /// Each after its query.
    entries: Vec<(usize, Entry)>,
    text: String,
    fields: Vec<Field>,
    renderer: Option<Arc<dyn Renderer>>,
    rendered: Vec<u8>,
    /// How many of the siblings have each name, if paths are needed.
    pub(super) siblings: Vec<(Box<str>, u64)>,
    bytes: usize,
    /// Whether matches are left out past `MOST_BYTES`.
    is_bounded: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Room {
    entries: usize,
    text: usize,
    rendered: usize,
}

enum Entry {
    Node(NodeEntry),
    Item(Box<Detached>),
    Count(u64),
}

struct NodeEntry {
    selected: bool,
    kind: NodeKind,
    location: Location,
    /// Of the path, the value and the XML, which follow each other in the text.
    lengths: [usize; 3],
    fields: usize,
    /// The length of its rendering, if it has one.
    rendered: Option<u32>,
}

impl Batch {
    pub(crate) fn bounded(room: Room, renderer: Option<Arc<dyn Renderer>>) -> Self {
        Self {
            entries: Vec::with_capacity(room.entries),
            text: String::with_capacity(room.text),
            renderer,
            is_bounded: true,
            rendered: Vec::with_capacity(room.rendered),
            ..Self::default()
        }
    }

    /// Enough for another like it.
    pub(crate) fn room(&self) -> Room {
        let [entries, text, rendered] =
            [self.entries.len(), self.text.len(), self.rendered.len()].map(|used| used + used / 4);
        Room {
            entries,
            text,
            rendered,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Whether it has left out matches.
    pub(super) fn has_overflowed(&self) -> bool {
        self.is_bounded && self.bytes > MOST_BYTES
    }

    /// `origin` is where its locations count from, unless that is the start of the input or they are not needed.
    pub(crate) fn replay(&self, origin: Option<Location>, sink: &mut dyn Sink) {
        self.deliver(origin, None, sink);
    }

    /// The same, where its paths go on from these.
    pub(super) fn deliver(
        &self,
        origin: Option<Location>,
        mut paths: Option<&mut Paths>,
        sink: &mut dyn Sink,
    ) {
        let (mut rest, mut rendered) = (&self.text[..], &self.rendered[..]);
        let mut fields = &self.fields[..];
        for &(query, ref entry) in &self.entries {
            let entry = match entry {
                Entry::Node(entry) => entry,
                Entry::Item(item) => {
                    sink.item(query, item);
                    continue;
                }
                Entry::Count(matches) => {
                    sink.count(query, *matches);
                    continue;
                }
            };
            let mut next = |index: usize| {
                let part;
                (part, rest) = rest.split_at(entry.lengths[index]);
                part
            };
            let (path, value, xml) = (next(0), next(1), next(2));
            let record = NodeRecord {
                query,
                selected: entry.selected,
                kind: entry.kind,
                location: origin.map_or(entry.location, |origin| origin.then(entry.location)),
                path: paths.as_mut().map_or(path, |paths| paths.continued(path)),
                value,
                xml,
                fields: fields.split_off(..entry.fields).unwrap_or_default(),
            };
            match entry
                .rendered
                .and_then(|length| rendered.split_off(..length as usize))
            {
                Some(bytes) => sink.rendered(&record, bytes),
                None => sink.node(&record),
            }
        }
        if let Some(paths) = paths {
            paths.pass_siblings(&self.siblings);
        }
    }
}

fn size(field: &Field) -> usize {
    size_of::<Field>()
        + match field {
            Field::Nodes(values) => values
                .iter()
                .map(|value| size_of::<String>() + value.len())
                .sum(),
            Field::Scalar(Scalar::String(text)) => text.len(),
            _ => size_of_val(field.items()),
        }
}

impl Sink for Batch {
    fn node(&mut self, record: &NodeRecord<'_>) {
        if self.has_overflowed() {
            return;
        }
        let start = self.rendered.len();
        let is_rendered = (self.renderer.as_ref())
            .is_some_and(|renderer| renderer.render(record, &mut self.rendered));
        let (parts, fields) = if is_rendered {
            ([record.path, "", ""], &[][..])
        } else {
            self.rendered.truncate(start);
            ([record.path, record.value, record.xml], record.fields)
        };
        self.bytes += size_of::<Entry>()
            + (self.rendered.len() - start)
            + parts.iter().map(|part| part.len()).sum::<usize>()
            + fields.iter().map(size).sum::<usize>();
        if self.has_overflowed() {
            return;
        }
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            self.text.push_str(part);
        }
        self.fields.extend_from_slice(fields);
        let entry = NodeEntry {
            selected: record.selected,
            kind: record.kind,
            location: record.location,
            lengths: parts.map(str::len),
            fields: fields.len(),
            rendered: is_rendered.then(|| (self.rendered.len() - start) as u32),
        };
        self.entries.push((record.query, Entry::Node(entry)));
    }

    fn item(&mut self, query: usize, item: &Detached) {
        self.entries.push((query, Entry::Item(item.clone().into())));
    }

    fn count(&mut self, query: usize, matches: u64) {
        self.entries.push((query, Entry::Count(matches)));
    }
}
