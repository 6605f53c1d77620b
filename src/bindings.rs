//! What the Python package needs beyond the public API. Like `cli`, it may change in any release.

mod rows;

use std::collections::VecDeque;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use crate::corpus::split::{Head, Part, Records};
pub use crate::table::{Column, Datatype, PRECISION, Row, Typed};
pub use rows::{OwnColumns, is_collection, take_row};

use crate::corpus::{self, Input, Meter, Name};
use crate::output::{Layout, Printer};
use crate::query::{Prepared, Ready, Runner, Total};
use crate::{Error, Match, Query, QueryBuilder};
use xq_stream::record::{Needs, Sink};
use xq_xml::Source;
use xq_xpath::value::Type;

/// Compiles the bytes of a `.q` file, which need not be on this machine.
pub fn build_content(builder: &QueryBuilder, path: &Path, bytes: &[u8]) -> Result<Query, Error> {
    builder.build_content(path, bytes)
}

/// The name of each field of each query, with `node-set`, `string`, `number` or `boolean`.
pub fn field_types(query: &Query) -> impl Iterator<Item = (&str, &'static str)> {
    let patterns = query.counting.patterns.iter();
    patterns
        .flat_map(|pattern| &pattern.fields)
        .map(|(name, field)| {
            let type_name = match field.result() {
                Type::Unknown if !field.static_type().occurrence.allows(2) => "string",
                Type::Nodes | Type::Unknown => "node-set",
                Type::String => "string",
                Type::Number => "number",
                Type::Boolean => "boolean",
            };
            (name.as_str(), type_name)
        })
}

/// Takes off any compression, and an archive that holds one document.
pub fn decompress(bytes: impl Read + Send + 'static) -> Result<impl Read, Error> {
    let meter = Meter::default();
    let input = Input::of(Source::Stream(Box::new(bytes)), &meter, 1)?;
    let document = input.into_document(Name::of(Path::new("-")), &meter, 1)?;
    Ok(document.into_source())
}

/// The files of a folder that `scan` reads.
pub struct Selection(corpus::Selection);

impl Selection {
    /// Takes the globs of `scan --glob`.
    pub fn new(globs: &[String]) -> Result<Self, Error> {
        corpus::Selection::new(globs, false).map(Self)
    }

    /// The path is relative to the folder, with `/` between its parts.
    pub fn takes(&self, path: &str) -> bool {
        self.0.takes(path.as_bytes())
    }
}

/// The parts of a match that are worked out, besides its fields. The others are empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parts {
    /// [`Match::line`] and [`Match::column`].
    pub location: bool,
    /// [`Match::path`].
    pub path: bool,
    /// [`Match::text`].
    pub text: bool,
    /// [`Match::xml`].
    pub xml: bool,
}

/// A query, and what is wanted of its matches.
pub struct Search {
    prepared: Prepared,
    only_counts: bool,
    /// Present if matches are packed as rows.
    layout: Option<Arc<Layout>>,
}

impl Search {
    /// Without parts, matches are only counted.
    pub fn new(query: &Query, parts: Option<Parts>) -> Self {
        let needs = parts.map(|parts| Needs {
            location: parts.location,
            path: parts.path,
            value: parts.text,
            xml: parts.xml,
            fields: true,
            ..Needs::default()
        });
        let counting = &query.counting;
        Self {
            prepared: needs.map_or_else(|| counting.clone(), |needs| counting.needing(needs)),
            only_counts: parts.is_none(),
            layout: None,
        }
    }
}

/// What one read has decided.
#[derive(Default)]
pub struct Batch {
    /// In document order.
    pub matches: VecDeque<Match>,
    /// In their place, from a search that packs them.
    pub rows: Vec<u8>,
    /// The matches that were only counted.
    pub counted: u64,
    /// The entity references that were left out.
    pub warnings: Vec<Error>,
    /// How the input ended, if it has.
    pub end: Option<Result<(), Error>>,
}

/// One thread's runs of a search, input after input.
pub struct Run {
    runner: Runner,
    /// Absent if matches are only counted.
    ready: Option<Ready>,
    layout: Option<Arc<Layout>>,
}

impl Run {
    /// Ready for the first input.
    pub fn new(search: &Search) -> Self {
        Self {
            runner: Runner::new(&search.prepared),
            ready: (!search.only_counts).then(|| Ready::new(&search.prepared)),
            layout: search.layout.clone(),
        }
    }

    /// Forgets the last input, and keeps the buffers and the automaton's cache.
    pub fn reset(&mut self) {
        self.runner.reset();
    }

    /// Reads once.
    pub fn pump(&mut self, input: &mut dyn Read) -> Batch {
        let mut total = Total(0);
        let mut printer = (self.layout.as_deref()).map(|layout| Printer::new(layout, Vec::new()));
        let sink: &mut dyn Sink = match (&mut printer, &mut self.ready) {
            (Some(printer), _) => printer,
            (_, Some(ready)) => ready,
            _ => &mut total,
        };
        let read = self.runner.pump(input, sink);
        let rows = printer.map(|mut printer| {
            // A vector takes all that is written.
            _ = printer.flush();
            printer.out
        });
        let matches = self.ready.as_mut().map(|ready| &mut ready.matches);
        Batch {
            matches: matches.map(std::mem::take).unwrap_or_default(),
            rows: rows.unwrap_or_default(),
            counted: total.0,
            warnings: self.runner.take_warnings().collect(),
            end: (!matches!(read, Ok(true))).then(|| read.map(drop)),
        }
    }

    /// A default namespace in which any input so far had elements that the query names in none.
    pub fn missed_namespace(&self) -> Option<&str> {
        self.runner.missed_namespace()
    }
}
