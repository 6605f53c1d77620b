//! Matches as packed rows of text, of which the Python package builds Arrow batches.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Batch, Search};
use crate::corpus::{Consumer, Event, Meter, PassedOver, Queries, Roots, Scan, Selection};
use crate::output::{Detail, Gathering, Layout, Origin};
use crate::table::{self, Column, Datatype, Shape, Table};
use crate::{Error, Export, Format, Query};
use xq_stream::record::Failure;
use xq_xpath::value::Type;

/// Which columns come before the fields.
pub enum OwnColumns<'a> {
    /// Those of a CSV table.
    Usual {
        /// Whether `file` is one.
        with_file: bool,
        /// Whether the paths in the matches are further columns.
        all_fields: bool,
    },
    /// By the keys of the JSON format, or `xml`.
    Named(&'a [String]),
}

/// The cells of the first packed row, each with its column, if all of that row is there.
pub fn take_row<'a>(
    bytes: &mut &'a [u8],
) -> Option<impl Iterator<Item = (usize, &'a str)> + use<'a>> {
    let cells = table::unpack(table::take_packed(bytes)?);
    Some(cells.filter_map(|(column, _, text)| Some((column?, text))))
}

/// Whether the path is a folder or an archive.
pub fn is_collection(path: &Path) -> bool {
    path.is_dir() || path.is_file() && crate::corpus::is_archive(path)
}

impl Search {
    /// A search whose batches have rows in place of matches.
    pub fn packing(query: &Query, own: OwnColumns<'_>) -> Result<Self, Error> {
        let patterns = query.counting.patterns.clone();
        let origin = Origin {
            file: matches!(
                own,
                OwnColumns::Usual {
                    with_file: true,
                    ..
                }
            ),
            query: patterns.len() > 1,
        };
        let export = Export::new().format(Format::Csv);
        let mut layout = export.layout(patterns, Detail::Matches, origin)?;
        layout.gathering = Some(match own {
            OwnColumns::Usual { all_fields, .. } => {
                let shape = Shape {
                    all_fields,
                    tally: None,
                };
                Gathering::new(&layout, shape)
            }
            OwnColumns::Named(names) => Gathering::of_parts(&layout, names)?,
        });
        Ok(Self {
            prepared: query.counting.needing(layout.needs()),
            only_counts: false,
            layout: Some(Arc::new(layout)),
        })
    }

    fn packing_layout(&self) -> (&Layout, &Gathering) {
        let layout = self.layout.as_deref();
        let both = layout.and_then(|layout| Some((layout, layout.gathering.as_ref()?)));
        both.expect("the search packs rows")
    }

    /// The columns as far as the query tells them. Where the values would have to, they are text.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = self.packing_layout().1.columns();
        for column in &mut columns {
            if matches!(column.datatype(), Datatype::Decimal | Datatype::LocalTime) {
                *column = Column::new(&column.name, Datatype::String, column.is_list);
            }
        }
        columns
    }

    /// Whether a `table` would know some column's type better than `columns` does.
    pub fn has_late_types(&self) -> bool {
        let mut fields = self.prepared.patterns.iter().flat_map(|own| &own.fields);
        fields.any(|(_, field)| field.result() == Type::Unknown)
    }

    /// It takes the packed rows, and settles the columns at the end.
    pub fn table(&self) -> Result<Table, Error> {
        self.packing_layout().1.table()
    }

    /// Each query's name, with those of its fields.
    pub fn fields_by_query(&self) -> Vec<(Option<&str>, Vec<&str>)> {
        let patterns = self.prepared.patterns.iter();
        patterns
            .map(|own| {
                (
                    own.name.as_deref(),
                    own.fields.iter().map(|(name, _)| &**name).collect(),
                )
            })
            .collect()
    }

    /// Reads files, folders and archives on every core, up to the first fault, or until `emit` says
    /// no. If nothing has matched, gives any default namespace that is the likely cause.
    pub fn scan(
        &self,
        paths: Vec<PathBuf>,
        globs: &[String],
        emit: &mut (dyn FnMut(Batch) -> bool + Send),
    ) -> Result<Option<String>, Error> {
        let may_be_empty = paths.is_empty();
        let as_file = |path: PathBuf| {
            if path == Path::new("-") {
                "./-".into()
            } else {
                path
            }
        };
        let roots = Roots {
            paths: paths.into_iter().map(as_file).collect(),
            list: None,
            selection: Selection::new(globs, false)?,
            obeys_ignore_files: true,
            follows_links: true,
            output: None,
        };
        let scan = Scan {
            roots: &roots,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            meter: Meter::default(),
        };
        let queries = Queries {
            prepared: &self.prepared,
            layout: self.packing_layout().0,
            is_terminal: false,
            wants_heads: &false.into(),
        };
        let mut relay = Relay {
            emit,
            has_read: false,
            failure: None,
        };
        let totals = queries.run(&scan, &mut relay)?;
        if let Some(failure) = relay.failure.take() {
            return Err(failure);
        }
        if let Some(warning) = passed_over(&totals.passed_over) {
            _ = relay.take(Event::Warning(warning));
        }
        if !relay.has_read && !may_be_empty {
            return Err(Error::new("no document was found").with_help(GLOBS));
        }
        if let Some(prefix) = totals.unbound_prefixes.iter().flatten().next() {
            let failure = Failure::UnboundPrefix(prefix.to_string());
            return Err(crate::query::describe(failure, &[]));
        }
        Ok(totals.missed_namespace.filter(|_| !totals.has_found))
    }
}

const GLOBS: &str = "`globs` takes other names; a file that is named is always read";

fn passed_over(passed_over: &PassedOver) -> Option<Error> {
    let extensions = passed_over.extensions().into_iter().take(4);
    let extensions = extensions.filter(|(extension, _)| !extension.is_empty());
    let mut kinds: Vec<_> = extensions
        .map(|(extension, count)| format!("{count} .{extension}"))
        .collect();
    let (hidden, ignored) = (passed_over.hidden.files, passed_over.ignored.files);
    kinds.extend((hidden > 0).then(|| format!("{hidden} hidden")));
    kinds.extend((ignored > 0).then(|| format!("{ignored} ignored")));
    let count = passed_over.by_name + hidden + ignored;
    let message = format!("files were passed over: {count} ({})", kinds.join(", "));
    (count > 0).then(|| Error::new(message.trim_end_matches(" ()")).with_help(GLOBS))
}

struct Relay<'a> {
    emit: &'a mut (dyn FnMut(Batch) -> bool + Send),
    has_read: bool,
    failure: Option<Error>,
}

impl Consumer for Relay<'_> {
    fn take(&mut self, event: Event) -> ControlFlow<()> {
        let mut batch = Batch::default();
        match event {
            Event::Output(rows) => batch.rows = rows,
            Event::Warning(warning) => batch.warnings.push(warning),
            Event::Failed { name, error, .. } => {
                self.failure = Some(error.in_file(name.text()));
                return ControlFlow::Break(());
            }
            // An empty batch, so that a scan without matches also learns that nobody listens.
            Event::Read { .. } => self.has_read = true,
            _ => {}
        }
        match (self.emit)(batch) {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    }
}
