//! The relative paths that occur in matches, each a column of its own.

use hashbrown::HashMap;

use super::Column;
use super::row::{Cell, Row};
use crate::Error;
use crate::markup::{Token, is_blank, tokens, unescape};

const MOST_COLUMNS: usize = 100_000;

/// Names grow with depth, and nested records are written by recursion.
const DEEPEST: usize = 256;

/// Where a column's nodes lie in a match.
#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// `name` or `@name`.
    pub(super) step: String,
    /// The match itself has 0.
    pub(super) depth: usize,
    /// Whether one parent has had several.
    pub(super) repeats: bool,
    /// Whether any has had text of its own, other than white space.
    pub(super) has_text: bool,
    /// The columns of the elements in it, and of its attributes.
    children: [HashMap<Box<str>, usize>; 2],
    /// The serial numbers of the latest node's match, and of its parent.
    latest: (u64, u64),
}

impl Path {
    pub(super) fn is_attribute(&self) -> bool {
        self.step.starts_with('@')
    }

    pub(super) fn is_leaf(&self) -> bool {
        self.children.iter().all(HashMap::is_empty)
    }
}

pub(super) struct Discovery {
    /// The column of the match itself. Those after it are paths too.
    top: usize,
    /// The cell and the serial number of each open element.
    open: Vec<(usize, u64)>,
    serial: u64,
    /// They follow the texts in the row, so that each element's text is one range.
    attribute_values: String,
}

impl Discovery {
    pub(super) fn new(columns: &mut Vec<Column>) -> Self {
        columns.push(Column::of_path(".".to_owned(), Path::default()));
        Self {
            top: columns.len() - 1,
            open: Vec::new(),
            serial: 0,
            attribute_values: String::new(),
        }
    }

    /// Adds a cell for each element and attribute, in document order.
    pub(super) fn read(
        &mut self,
        xml: &str,
        columns: &mut Vec<Column>,
        row: &mut Row,
    ) -> Result<(), Error> {
        let first = row.cells.len();
        self.open.clear();
        self.attribute_values.clear();
        for token in tokens(xml) {
            match token {
                Token::Start(tag) => {
                    let column = match self.open.is_empty() {
                        true => self.top,
                        false => self.child(tag.name(), false, columns, row)?,
                    };
                    self.serial += 1;
                    self.open.push((row.cells.len(), self.serial));
                    row.push(column, "");
                    for (name, value) in tag.attributes() {
                        if name != "xmlns" && !name.starts_with("xmlns:") {
                            let column = self.child(name, true, columns, row)?;
                            let start = self.attribute_values.len();
                            unescape(&value, &mut self.attribute_values);
                            let end = self.attribute_values.len();
                            row.cells.push(Cell { column, start, end });
                        }
                    }
                    self.open.pop_if(|_| tag.is_empty());
                }
                Token::End(_) => {
                    if let Some((cell, _)) = self.open.pop() {
                        row.cells[cell].end = row.text.len();
                    }
                }
                Token::Text(escaped) => {
                    let start = row.text.len();
                    unescape(escaped, &mut row.text);
                    if let Some(&(cell, _)) = self.open.last() {
                        let path = &mut columns[row.cells[cell].column].path;
                        path.has_text = path.has_text || !is_blank(&row.text[start..]);
                    }
                }
                Token::Aside(_) => {}
            }
        }
        let offset = row.text.len();
        row.text.push_str(&self.attribute_values);
        for cell in &mut row.cells[first..] {
            let column = &mut columns[cell.column];
            if column.path.is_attribute() {
                (cell.start, cell.end) = (cell.start + offset, cell.end + offset);
            }
            column.datatypes.add_guess(&row.text[cell.start..cell.end]);
        }
        Ok(())
    }

    /// Notes one more node in the innermost open element, and gives its column.
    fn child(
        &self,
        name: &str,
        is_attribute: bool,
        columns: &mut Vec<Column>,
        row: &Row,
    ) -> Result<usize, Error> {
        let (cell, serial) = self.open[self.open.len() - 1];
        let parent = row.cells[cell].column;
        let index = match columns[parent].path.children[usize::from(is_attribute)].get(name) {
            Some(&index) => index,
            None => add(parent, name, is_attribute, columns)?,
        };
        let column = &mut columns[index];
        let before = std::mem::replace(&mut column.path.latest, (self.open[0].1, serial));
        column.is_list |= before.0 == self.open[0].1;
        column.path.repeats |= before.1 == serial;
        Ok(index)
    }
}

fn add(
    parent: usize,
    name: &str,
    is_attribute: bool,
    columns: &mut Vec<Column>,
) -> Result<usize, Error> {
    let (index, parent) = (columns.len(), &mut columns[parent]);
    let (depth, help) = (
        parent.path.depth + 1,
        "select smaller records, or name fields with `-f`",
    );
    if index > MOST_COLUMNS {
        let cause = format!("the matches have more paths than the limit of {MOST_COLUMNS}");
        return Err(Error::new(cause).with_help(help));
    }
    if depth > DEEPEST {
        let cause = format!("a match is nested deeper than the limit of {DEEPEST} for columns");
        return Err(Error::new(cause).with_help(help));
    }
    parent.path.children[usize::from(is_attribute)].insert(name.into(), index);
    let step = [if is_attribute { "@" } else { "" }, name].concat();
    let name = match depth {
        1 => step.clone(),
        _ => format!("{}/{step}", parent.name),
    };
    let path = Path {
        step,
        depth,
        has_text: is_attribute,
        ..Path::default()
    };
    columns.push(Column::of_path(name, path));
    Ok(index)
}
