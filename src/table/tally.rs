//! One row for each distinct row, with how often it came, and the sums of some columns.

use hashbrown::HashMap;
use xq_xpath::value::format_number;

use super::datatype::decimal;
use super::row::{Row, Spool};
use super::{Column, Datatype, Rows, spool_error, unused};
use crate::Error;

pub(super) struct Tally {
    /// The columns that are added up, in order.
    summed: Vec<Summed>,
    groups: HashMap<Row, Group>,
    key: Row,
}

struct Summed {
    column: usize,
    /// The first value that is no number, and how many there were.
    refused: Option<(String, u64)>,
}

struct Group {
    /// Among groups of one size, the first to appear comes first.
    rank: usize,
    count: u64,
    sums: Box<[Sum]>,
}

/// Exact for as long as it can be, so that prices add up to a price.
#[derive(Clone, Copy)]
enum Sum {
    /// The digits, and how many of them follow the point.
    Exact(i128, u32),
    Rounded(f64),
}

impl Sum {
    /// `None` if the text is no number.
    fn plus(self, text: &str) -> Option<Self> {
        let exact = || {
            let (Self::Exact(sum, scale), (term, own)) = (self, decimal(text)?) else {
                return None;
            };
            let finest = scale.max(own);
            let scaled =
                |digits: i128, scale| digits.checked_mul(10i128.checked_pow(finest - scale)?);
            Some(Self::Exact(
                scaled(sum, scale)?.checked_add(scaled(term, own)?)?,
                finest,
            ))
        };
        exact().or_else(|| {
            let term = text.parse().ok().filter(|term: &f64| term.is_finite())?;
            Some(Self::Rounded(
                term + match self {
                    Self::Rounded(sum) => sum,
                    exact => exact.text().parse().ok()?,
                },
            ))
        })
    }

    fn text(self) -> String {
        match self {
            Self::Rounded(sum) => format_number(sum),
            Self::Exact(digits, scale) => {
                let (sign, scale) = (if digits < 0 { "-" } else { "" }, scale as usize);
                let digits = format!("{:01$}", digits.unsigned_abs(), scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                match fraction.trim_end_matches('0') {
                    "" => format!("{sign}{whole}"),
                    fraction => format!("{sign}{whole}.{fraction}"),
                }
            }
        }
    }
}

impl Tally {
    pub(super) fn new(columns: &[Column], sums: &[String]) -> Result<Self, Error> {
        let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
        if let Some(name) = sums.iter().find(|name| !names.contains(&name.as_str())) {
            let help = format!(
                "add it with `-f '{name}'`; the columns are: {}",
                names.join(", ")
            );
            return Err(
                Error::new(format!("there is no column `{name}` to add up")).with_help(help)
            );
        }
        let summed = (0..columns.len()).filter(|&column| sums.contains(&columns[column].name));
        Ok(Self {
            summed: summed
                .map(|column| Summed {
                    column,
                    refused: None,
                })
                .collect(),
            groups: HashMap::new(),
            key: Row::default(),
        })
    }

    /// Its cells are sorted by column.
    pub(super) fn add(&mut self, row: &Row) {
        let columns = || row.cells.chunk_by(|one, other| one.column == other.column);
        self.key.clear();
        for cells in columns() {
            // An empty value looks like none, and so must count with it.
            let is_empty = cells.len() == 1 && row.text(&cells[0]).is_empty();
            if !is_empty && self.summed.iter().all(|it| it.column != cells[0].column) {
                cells
                    .iter()
                    .for_each(|cell| self.key.push(cell.column, row.text(cell)));
            }
        }
        let rank = self.groups.len();
        let new = || {
            let sums = vec![Sum::Exact(0, 0); self.summed.len()].into();
            (
                self.key.clone(),
                Group {
                    rank,
                    count: 0,
                    sums,
                },
            )
        };
        let (_, group) = self
            .groups
            .raw_entry_mut()
            .from_key(&self.key)
            .or_insert_with(new);
        group.count += 1;
        for (summed, sum) in self.summed.iter_mut().zip(&mut group.sums) {
            for cell in row.cells.iter().filter(|cell| cell.column == summed.column) {
                let text = row.text(cell).trim_ascii();
                match sum.plus(text) {
                    Some(more) => *sum = more,
                    None if text.is_empty() => {}
                    None => summed.refused.get_or_insert_with(|| (text.to_owned(), 0)).1 += 1,
                }
            }
        }
    }

    pub(super) fn finish(self, mut columns: Vec<Column>) -> Result<Rows, Error> {
        let mut warnings = Vec::new();
        for summed in &self.summed {
            let column = &mut columns[summed.column];
            *column = Column::new(&column.name, Datatype::Double, false);
            if let Some((first, count)) = &summed.refused {
                let first = &first[..first.floor_char_boundary(60)];
                let name = &column.name;
                let cause = format!(
                    "the sum of `{name}` leaves out what is no number: {first:?}, {count} in all"
                );
                warnings.push(Error::new(cause).into_warning());
            }
        }
        let names: Vec<_> = columns.iter().map(|column| &column.name).collect();
        columns.insert(
            0,
            Column::new(unused("count", &names), Datatype::Integer, false),
        );

        let mut groups: Vec<_> = self.groups.into_iter().collect();
        groups.sort_unstable_by_key(|(_, group)| (std::cmp::Reverse(group.count), group.rank));
        let mut spool = Spool::new().map_err(spool_error)?;
        for (mut row, group) in groups {
            row.cells.iter_mut().for_each(|cell| cell.column += 1);
            row.push(0, itoa::Buffer::new().format(group.count));
            for (summed, sum) in self.summed.iter().zip(group.sums) {
                let (column, text) = (summed.column + 1, sum.text());
                let datatype = match text.parse::<i64>() {
                    Ok(_) => Datatype::Integer,
                    Err(_) => Datatype::Double,
                };
                columns[column].datatypes.add(datatype);
                row.push(column, &text);
            }
            spool.write(&row).map_err(spool_error)?;
        }
        Ok(Rows {
            places: (0..columns.len()).map(Some).collect(),
            columns,
            warnings,
            replay: spool.rewind().map_err(spool_error)?,
        })
    }
}
