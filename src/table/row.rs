//! Rows as bytes: on their way from the threads that find them, and in the temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use super::Datatype;

const BUFFER: usize = 64 << 10;

/// Appends one row for `Table::take`: its length, and then each value's column, type and text.
pub struct Packer<'a> {
    out: &'a mut Vec<u8>,
    /// Where the values begin, if their length stands before them.
    start: Option<usize>,
}

impl<'a> Packer<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        out.extend([0; 8]);
        let start = Some(out.len());
        Self { out, start }
    }

    /// Appends values alone, which another packer can `extend` its row with.
    pub(crate) fn of_part(out: &'a mut Vec<u8>) -> Self {
        Self { out, start: None }
    }

    pub(crate) fn extend(&mut self, part: &[u8]) {
        self.out.extend_from_slice(part);
    }

    /// A list is several values of one column.
    pub fn value(&mut self, column: usize, datatype: Datatype, text: &str) {
        self.put(column + 1, datatype, text);
    }

    /// The XML of an element or a document, whose paths are to be further columns.
    pub fn markup(&mut self, xml: &str) {
        self.put(0, Datatype::String, xml);
    }

    /// The same, for a match that has nothing in it but this text.
    pub fn text(&mut self, text: &str) {
        let mut xml = "<_>".to_owned();
        xq_xml::write::write_text(text, &mut xml);
        xml.push_str("</_>");
        self.markup(&xml);
    }

    fn put(&mut self, key: usize, datatype: Datatype, text: &str) {
        put_number(self.out, key * Datatype::ALL.len() + datatype as usize);
        put_number(self.out, text.len());
        self.out.extend_from_slice(text.as_bytes());
    }
}

impl Drop for Packer<'_> {
    fn drop(&mut self) {
        if let Some(start) = self.start {
            let length = (self.out.len() - start) as u64;
            self.out[start - 8..start].copy_from_slice(&length.to_le_bytes());
        }
    }
}

/// Takes off the first packed row, if all of it is there.
pub(crate) fn take_packed<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    let row;
    (row, *bytes) = rest.split_at_checked(u64::from_le_bytes(*length) as usize)?;
    Some(row)
}

/// The values of a packed row. One without a column is markup.
pub(crate) fn unpack(mut row: &[u8]) -> impl Iterator<Item = (Option<usize>, Datatype, &str)> {
    std::iter::from_fn(move || {
        let (key, length) = (take_number(&mut row)?, take_number(&mut row)?);
        let text = simdutf8::basic::from_utf8(row.split_off(..length)?).ok()?;
        let types = Datatype::ALL.len();
        Some((
            (key / types).checked_sub(1),
            Datatype::ALL[key % types],
            text,
        ))
    })
}

/// Seven bits a byte, the lowest first.
fn put_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        number |= usize::from(byte & 0x7F).checked_shl(shift)?;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

/// One value of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub column: usize,
    pub(super) start: usize,
    pub(super) end: usize,
}

/// Values as ranges of one text, since an element's string value takes in those of its children.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Row {
    pub(super) text: String,
    pub(super) cells: Vec<Cell>,
}

impl Row {
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub(super) fn push(&mut self, column: usize, text: &str) {
        let start = self.text.len();
        self.text.push_str(text);
        let end = self.text.len();
        self.cells.push(Cell { column, start, end });
    }

    pub fn text(&self, cell: &Cell) -> &str {
        &self.text[cell.start..cell.end]
    }

    /// The values of each column in turn, without end. The cells must be sorted by column.
    pub fn columns(&self) -> impl Iterator<Item = &[Cell]> {
        let mut rest = &self.cells[..];
        (0..).map(move |column| {
            let own = rest.iter().take_while(|cell| cell.column == column).count();
            rest.split_off(..own).unwrap_or_default()
        })
    }
}

/// Rows that wait. The file has no name, so nothing is left behind.
pub(super) struct Spool {
    file: BufWriter<File>,
    bytes: Vec<u8>,
}

impl Spool {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER, tempfile::tempfile()?),
            bytes: Vec::new(),
        })
    }

    pub(super) fn write(&mut self, row: &Row) -> io::Result<()> {
        self.bytes.clear();
        for cell in &row.cells {
            for number in [cell.column, cell.start, cell.end - cell.start] {
                put_number(&mut self.bytes, number);
            }
        }
        for part in [&self.bytes, row.text.as_bytes()] {
            self.file.write_all(&(part.len() as u64).to_le_bytes())?;
            self.file.write_all(part)?;
        }
        Ok(())
    }

    pub(super) fn rewind(self) -> io::Result<Replay> {
        let mut file = self.file.into_inner()?;
        file.rewind()?;
        Ok(Replay {
            file: BufReader::with_capacity(BUFFER, file),
            bytes: self.bytes,
        })
    }
}

pub(super) struct Replay {
    file: BufReader<File>,
    bytes: Vec<u8>,
}

impl Replay {
    /// False after the last row.
    pub(super) fn read(&mut self, row: &mut Row) -> io::Result<bool> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(false);
        }
        row.clear();
        let mut cells = self.part()?;
        while let [Some(column), Some(start), Some(length)] =
            std::array::from_fn(|_| take_number(&mut cells))
        {
            let end = start + length;
            row.cells.push(Cell { column, start, end });
        }
        let text = str::from_utf8(self.part()?).map_err(io::Error::other)?;
        row.text.push_str(text);
        Ok(true)
    }

    fn part(&mut self) -> io::Result<&[u8]> {
        let mut length = [0; 8];
        self.file.read_exact(&mut length)?;
        self.bytes.resize(u64::from_le_bytes(length) as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        Ok(&self.bytes)
    }
}
