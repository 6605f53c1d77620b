//! Rows as JSON objects. In a match's own structure, a path has the same form in every record.

use std::io::Write;

use xq_xml::escape_for_json;

use super::{Cell, Column, Datatype, Row, Store, Table, spool_error};
use crate::Error;
use crate::markup::is_blank;

fn string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    escape_for_json(out, text.as_bytes());
    out.push(b'"');
}

/// Begins the next member of the open object.
pub(crate) fn key(out: &mut Vec<u8>, name: &str) {
    out.extend((out.last() != Some(&b'{')).then_some(b','));
    string(out, name);
    out.push(b':');
}

/// An array of the items, or the only one, or null.
fn one_or_many<T>(out: &mut Vec<u8>, items: &[T], is_list: bool, write: impl Fn(&mut Vec<u8>, &T)) {
    if !is_list && items.is_empty() {
        return out.extend(b"null");
    }
    out.extend(is_list.then_some(b'['));
    for (index, item) in items.iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write(out, item);
    }
    out.extend(is_list.then_some(b']'));
}

/// A column as a member of the open object. Only XPath's numbers and Booleans are no strings, not guessed ones.
pub(crate) fn member(out: &mut Vec<u8>, column: &Column, row: &Row, cells: &[Cell]) {
    use Datatype::{Boolean, Decimal, Double, Integer};
    let is_bare =
        matches!(column.datatype(), Integer | Double | Decimal | Boolean) && !column.is_path();
    key(out, &column.name);
    one_or_many(out, cells, column.is_list, |out, cell| {
        match row.text(cell) {
            text if is_bare && !text.contains(['N', 'I']) => out.extend(text.as_bytes()),
            text => string(out, text),
        }
    });
}

impl Table {
    /// Writes a line for each row: the given columns, and then the structure of its markup.
    pub(crate) fn write_nested(self, sink: &mut dyn Write) -> Result<(), Error> {
        let Store::Spool(spool) = self.store else {
            unreachable!("a tally has no structure");
        };
        let mut replay = spool.rewind().map_err(spool_error)?;
        let (given, mut row, mut out) = (&self.columns[..self.given], self.row, Vec::new());
        while replay.read(&mut row).map_err(spool_error)? {
            let top = row.cells.partition_point(|cell| cell.column < self.given);
            row.cells[..top].sort_by_key(|cell| cell.column);
            out.clear();
            out.push(b'{');
            for (column, cells) in given.iter().zip(row.columns()) {
                member(&mut out, column, &row, cells);
            }
            let record = Record {
                columns: &self.columns,
                row: &row,
            };
            if top < row.cells.len() {
                record.members(&mut out, &row.cells[top..], given);
            }
            out.extend(b"}\n");
            sink.write_all(&out)?;
        }
        Ok(())
    }
}

struct Record<'a> {
    columns: &'a [Column],
    row: &'a Row,
}

impl Record<'_> {
    /// `cells` are an element and all that is in it, in document order. `taken` have been written.
    fn members(&self, out: &mut Vec<u8>, cells: &[Cell], taken: &[Column]) {
        let (element, path) = (cells[0], |cell: &Cell| &self.columns[cell.column].path);
        let mut children = Vec::new();
        let (mut text, mut at, mut rest) = (String::new(), element.start, &cells[1..]);
        while let [child, inner @ ..] = rest {
            let is_inside = |cell: &&Cell| path(cell).depth > path(child).depth;
            children.extend(rest.split_off(..1 + inner.iter().take_while(is_inside).count()));
            if !path(child).is_attribute() {
                text.push_str(&self.row.text[at..child.start]);
                at = child.end;
            }
        }
        text.push_str(&self.row.text[at..element.end]);
        children.sort_by_key(|cells| (!path(&cells[0]).is_attribute(), cells[0].column));
        for namesakes in children.chunk_by(|one, other| one[0].column == other[0].column) {
            let path = path(&namesakes[0][0]);
            if taken.iter().all(|column| column.name != path.step) {
                key(out, &path.step);
                one_or_many(out, namesakes, path.repeats, |out, cells| {
                    if path.is_leaf() {
                        return string(out, self.row.text(&cells[0]));
                    }
                    out.push(b'{');
                    self.members(out, cells, &[]);
                    out.push(b'}');
                });
            }
        }
        if !is_blank(&text) {
            key(out, "#text");
            string(out, &text);
        }
    }
}
