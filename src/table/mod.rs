//! Tables whose shape only the last row settles: their columns, their types, or their counts.
//!
//! Any thread packs matches into bytes (`row`). One `Table` takes those in order, finds further columns
//! in their markup (`paths`), notes each column's types (`datatype`), and lets the rows wait in a temporary
//! file. `Rows` reads them back, for `nested`, `parquet` and the other writers. Memory is one row and the
//! columns; a `tally` also holds each distinct row.

mod datatype;
pub(crate) mod nested;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod paths;
mod row;
mod tally;

use std::io;

pub(crate) use datatype::Datatypes;
pub use datatype::{Datatype, Typed};
pub use row::{Cell, Packer, Row};
pub(crate) use row::{take_packed, unpack};

use crate::Error;
use paths::{Discovery, Path};
use row::{Replay, Spool};
use tally::Tally;

/// The most digits of a decimal column.
pub const PRECISION: u32 = 38;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// Whether a row may have several values in it.
    pub is_list: bool,
    /// For decimals, the most digits that any has after its point.
    pub scale: u32,
    /// Likewise, before its point.
    whole_digits: u32,
    /// The type that it has if no value says otherwise.
    declared: Datatype,
    datatypes: Datatypes,
    path: Path,
}

impl Column {
    pub fn new(name: impl Into<String>, declared: Datatype, is_list: bool) -> Self {
        Self {
            name: name.into(),
            is_list,
            scale: 0,
            whole_digits: 0,
            declared,
            datatypes: Datatypes::default(),
            path: Path::default(),
        }
    }

    fn of_path(name: String, path: Path) -> Self {
        Self {
            path,
            ..Self::new(name, Datatype::String, false)
        }
    }

    /// Every value that is not blank parses as this.
    pub fn datatype(&self) -> Datatype {
        match self.datatypes.common().unwrap_or(self.declared) {
            Datatype::Decimal if self.whole_digits + self.scale > PRECISION => Datatype::String,
            // A path that repeats is a list of strings, as it is when it is given as a field.
            _ if self.is_list && self.is_path() => Datatype::String,
            datatype => datatype,
        }
    }

    /// Whether it was found in the matches, rather than given.
    pub(crate) fn is_path(&self) -> bool {
        self.path.has_text
    }

    fn note(&mut self, datatype: Datatype, text: &str) {
        let typed = datatype.parse(text);
        self.datatypes
            .add(typed.map_or(Datatype::String, |_| datatype));
        let (digits, scale) = match typed {
            Some(Typed::Decimal(digits, scale)) => (digits.unsigned_abs(), scale),
            Some(Typed::Integer(integer)) => (integer.unsigned_abs().into(), 0),
            _ => return,
        };
        let length = digits.checked_ilog10().map_or(0, |log| log + 1);
        self.whole_digits = self.whole_digits.max(length.saturating_sub(scale));
        self.scale = self.scale.max(scale);
    }
}

/// The name of a column of our own, which gives way to the others.
pub(crate) fn unused(name: &str, taken: &[impl AsRef<str>]) -> String {
    let mut name = name.to_owned();
    while taken.iter().any(|other| other.as_ref() == name) {
        name.insert(0, '_');
    }
    name
}

/// What a table makes of its rows.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// Whether rows have markup, whose paths become columns.
    pub all_fields: bool,
    /// Whether equal rows are merged and counted, and which columns are then added up.
    pub tally: Option<Vec<String>>,
}

pub struct Table {
    columns: Vec<Column>,
    /// How many of the columns are no paths, and how many of those are not the user's.
    given: usize,
    own: usize,
    discovery: Option<Discovery>,
    store: Store,
    /// The columns to add up, in a tally that must wait until the columns are known.
    late_tally: Option<Vec<String>>,
    /// The start of a packed row.
    unfinished: Vec<u8>,
    row: Row,
}

enum Store {
    Spool(Spool),
    Tally(Tally),
}

impl Table {
    /// The first `own` columns, such as `file`, give way to others of the same name.
    pub fn new(mut columns: Vec<Column>, own: usize, shape: &Shape) -> Result<Self, Error> {
        let store = match &shape.tally {
            Some(sums) if !shape.all_fields => {
                rename_own(&mut columns, own);
                Store::Tally(Tally::new(&columns, sums)?)
            }
            _ => Store::Spool(Spool::new().map_err(spool_error)?),
        };
        Ok(Self {
            given: columns.len(),
            own,
            discovery: shape.all_fields.then(|| Discovery::new(&mut columns)),
            columns,
            store,
            late_tally: shape.tally.clone().filter(|_| shape.all_fields),
            unfinished: Vec::new(),
            row: Row::default(),
        })
    }

    /// Takes what `Packer`s have written, cut anywhere.
    pub fn take(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let mut all = std::mem::take(&mut self.unfinished);
        all.extend_from_slice(bytes);
        let mut rest = &all[..];
        while let Some(packed) = take_packed(&mut rest) {
            self.add(packed)?;
        }
        all.drain(..all.len() - rest.len());
        self.unfinished = all;
        Ok(())
    }

    fn add(&mut self, packed: &[u8]) -> Result<(), Error> {
        self.row.clear();
        for (column, datatype, text) in unpack(packed) {
            if let Some(column) = column {
                self.columns[column].note(datatype, text);
                self.row.push(column, text);
            } else if let Some(discovery) = &mut self.discovery {
                discovery.read(text, &mut self.columns, &mut self.row)?;
            }
        }
        match &mut self.store {
            Store::Spool(spool) => spool.write(&self.row).map_err(spool_error)?,
            Store::Tally(tally) => {
                self.row.cells.sort_by_key(|cell| cell.column);
                tally.add(&self.row);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Rows, Error> {
        let spool = match self.store {
            Store::Spool(spool) => spool,
            Store::Tally(tally) => return tally.finish(self.columns),
        };
        let fields: Vec<_> = self.columns[self.own..self.given].to_vec();
        let (mut columns, mut places) = (Vec::new(), Vec::new());
        for (index, column) in self.columns.into_iter().enumerate() {
            let is_new = || fields.iter().all(|field| field.name != column.name);
            let is_shown = index < self.given || column.is_path() && is_new();
            places.push(is_shown.then_some(columns.len()));
            columns.extend(is_shown.then_some(column));
        }
        rename_own(&mut columns, self.own);
        let mut rows = Rows {
            columns,
            warnings: Vec::new(),
            places,
            replay: spool.rewind().map_err(spool_error)?,
        };
        let Some(sums) = self.late_tally else {
            return Ok(rows);
        };
        let (mut tally, mut row) = (Tally::new(&rows.columns, &sums)?, self.row);
        while rows.read(&mut row)? {
            tally.add(&row);
        }
        tally.finish(rows.columns)
    }
}

pub(crate) fn rename_own(columns: &mut [Column], own: usize) {
    let (own, others) = columns.split_at_mut(own);
    let taken: Vec<_> = others.iter().map(|column| &column.name).collect();
    for column in own {
        column.name = unused(&column.name, &taken);
    }
}

/// A finished table, to be read once.
pub struct Rows {
    pub columns: Vec<Column>,
    /// What the user should know of them.
    pub warnings: Vec<Error>,
    /// For each column in the file, its place among those that are shown.
    places: Vec<Option<usize>>,
    replay: Replay,
}

impl Rows {
    /// Gives the next row, with its cells sorted by column. False after the last.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, Error> {
        if !self.replay.read(row).map_err(spool_error)? {
            return Ok(false);
        }
        let place = |cell: &mut Cell| self.places[cell.column].map(|place| cell.column = place);
        row.cells.retain_mut(|cell| place(cell).is_some());
        row.cells.sort_by_key(|cell| cell.column);
        Ok(true)
    }
}

fn spool_error(error: io::Error) -> Error {
    let cause = format!(
        "cannot keep the rows in a temporary file: {}",
        Error::from(error)
    );
    Error::new(cause).with_help("set TMPDIR to a folder with room")
}
