//! What the results of a run have had in them, for the remarks at its end. All its threads share it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use xq_stream::record::{Field, NodeRecord};
use xq_xpath::item::Detached;
use xq_xpath::pattern::Pattern;

use crate::Error;

pub(crate) struct Seen {
    guarded_cell: AtomicBool,
    /// By query and field, whether any match has had a node there, or a result that is true as a Boolean.
    filled: Vec<Vec<AtomicBool>>,
}

impl Seen {
    pub(crate) fn new(patterns: &[Pattern]) -> Self {
        let flags = |pattern: &Pattern| pattern.fields.iter().map(|_| false.into()).collect();
        Self {
            guarded_cell: false.into(),
            filled: patterns.iter().map(flags).collect(),
        }
    }

    #[inline]
    pub(super) fn note_fields(&self, record: &NodeRecord<'_>) {
        self.newly_filled(record)
            .for_each(|flag| flag.store(true, Relaxed));
    }

    /// Whether a match has something that none before it has had.
    #[inline]
    pub(super) fn is_news(&self, record: &NodeRecord<'_>, has_guarded_cell: bool) -> bool {
        has_guarded_cell && !self.guarded_cell.load(Relaxed)
            || self.newly_filled(record).next().is_some()
    }

    #[inline(always)]
    fn newly_filled(&self, record: &NodeRecord<'_>) -> impl Iterator<Item = &AtomicBool> {
        let is_filled = |field: &Field| match field {
            Field::Nodes(values) => !values.is_empty(),
            Field::Scalar(scalar) => scalar.to_boolean(),
            _ => field.items().iter().any(Detached::is_found),
        };
        let flags = self.filled[record.query].iter().zip(record.fields);
        flags
            .filter(move |(flag, field)| !flag.load(Relaxed) && is_filled(field))
            .map(|(flag, _)| flag)
    }

    pub(crate) fn is_filled(&self, query: usize, field: usize) -> bool {
        self.filled[query][field].load(Relaxed)
    }

    pub(super) fn note_guarded_cell(&self) {
        if !self.guarded_cell.load(Relaxed) {
            self.guarded_cell.store(true, Relaxed);
        }
    }

    /// The warning that is due, if there has been one.
    pub(crate) fn guarded_cell(&self) -> Option<Error> {
        self.guarded_cell.load(Relaxed).then(|| {
            Error::new("a cell that a spreadsheet would run as a formula got a ' before it")
                .with_help("`--raw-cells` leaves such cells as they are")
                .into_warning()
        })
    }
}
