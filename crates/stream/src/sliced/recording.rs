//! Results that must wait for their turn: those of another thread, or of a query that comes later.

use xq_xml::Location;
use xq_xpath::item::Detached;
use xq_xpath::pattern::NodeKind;

use crate::record::{Field, NodeRecord, Sink};

#[derive(Default)]
pub(super) struct Recording {
    /// Each after its query.
    events: Vec<(usize, Event)>,
    /// The nodes' paths, values and XML, one after another.
    text: String,
}

enum Event {
    Node {
        selected: bool,
        kind: NodeKind,
        location: Location,
        lengths: [usize; 3],
        fields: Vec<Field>,
    },
    Item(Detached),
    Count(u64),
}

impl Recording {
    /// `origin` is where its locations count from, unless that is the start of the input or they are not needed.
    pub(super) fn replay(&self, origin: Option<Location>, sink: &mut dyn Sink) {
        let mut rest = &self.text[..];
        for (query, event) in &self.events {
            match event {
                &Event::Node {
                    selected,
                    kind,
                    location,
                    lengths,
                    ref fields,
                } => {
                    let [path, value, xml] = lengths.map(|length| {
                        let part;
                        (part, rest) = rest.split_at(length);
                        part
                    });
                    let location = origin.map_or(location, |origin| origin.then(location));
                    sink.node(&NodeRecord {
                        query: *query,
                        selected,
                        kind,
                        location,
                        path,
                        value,
                        xml,
                        fields,
                    });
                }
                Event::Item(item) => sink.item(*query, item),
                Event::Count(matches) => sink.count(*query, *matches),
            }
        }
    }
}

impl Sink for Recording {
    fn node(&mut self, record: &NodeRecord<'_>) {
        let NodeRecord {
            query,
            selected,
            kind,
            location,
            path,
            value,
            xml,
            fields,
        } = *record;
        self.text.extend([path, value, xml]);
        let lengths = [path, value, xml].map(str::len);
        self.events.push((
            query,
            Event::Node {
                selected,
                kind,
                location,
                lengths,
                fields: fields.into(),
            },
        ));
    }

    fn item(&mut self, query: usize, item: &Detached) {
        self.events.push((query, Event::Item(item.clone())));
    }

    fn count(&mut self, query: usize, matches: u64) {
        self.events.push((query, Event::Count(matches)));
    }
}
