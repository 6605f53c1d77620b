//! Matches on their way into a `Table`, and the finished table in each format.

use std::io::Write;

use xq_stream::record::{Field, Needs, NodeRecord};
use xq_xpath::atomic::{Atomic, AtomicType};
use xq_xpath::item::{Detached, ItemType, SequenceType};
use xq_xpath::pattern::{Expr, NodeKind};
use xq_xpath::value::Type;

use super::{Format, Layout, shows_value, table};
use crate::Error;
use crate::query::{Kind, field_names};
use crate::table::{Column, Datatype, Packer, Row, Rows, Shape, Table, nested};

/// A column that is no field.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Query,
    File,
    Line,
    Column,
    Kind,
    Path,
    Value,
    Xml,
}

/// Those of a JSON record. The `#` keeps them apart from the fields until they are written.
const RECORD: [(Part, &str); 7] = [
    (Part::Query, "#query"),
    (Part::File, "#file"),
    (Part::Line, "#line"),
    (Part::Column, "#column"),
    (Part::Kind, "#kind"),
    (Part::Path, "#path"),
    (Part::Value, "#value"),
];

/// Which parts of a match go into which columns.
pub(crate) struct Gathering {
    shape: Shape,
    parts: Vec<Part>,
    /// Otherwise only a query without fields fills `Part::Value`.
    has_every_value: bool,
    /// The parts, and then the fields.
    columns: Vec<Column>,
    /// By query, the column of each of its fields.
    places: Vec<Vec<usize>>,
}

fn column_of(name: &str, field: &Expr) -> Column {
    let SequenceType { item, occurrence } = field.static_type();
    let datatype = match item {
        ItemType::Atomic(kind) => datatype_of(kind),
        _ => Datatype::String,
    };
    Column::new(
        name,
        datatype,
        field.result() == Type::Nodes || occurrence.allows(2),
    )
}

fn datatype_of(kind: AtomicType) -> Datatype {
    match kind.primitive() {
        _ if kind.derives_from(AtomicType::Integer) => Datatype::Integer,
        AtomicType::Boolean => Datatype::Boolean,
        AtomicType::Decimal => Datatype::Decimal,
        AtomicType::Double | AtomicType::Float => Datatype::Double,
        AtomicType::Date => Datatype::Date,
        AtomicType::DateTime => Datatype::LocalTime,
        _ => Datatype::String,
    }
}

fn pack_item(row: &mut Packer<'_>, column: usize, item: &Detached) {
    let text = item.text();
    let datatype = match item {
        Detached::Atomic(Atomic::DateTime(..)) => Datatype::guess(&text),
        Detached::Atomic(Atomic::Integer(..)) if text.parse::<i64>().is_err() => Datatype::Decimal,
        Detached::Atomic(value) => datatype_of(value.type_of()),
        _ => Datatype::String,
    };
    row.value(column, datatype, &text);
}

pub(super) fn pack_fields(row: &mut Packer<'_>, places: &[Vec<usize>], record: &NodeRecord<'_>) {
    for (&column, field) in places[record.query].iter().zip(record.fields) {
        match field {
            Field::Nodes(values) => {
                values
                    .iter()
                    .for_each(|text| row.value(column, Datatype::String, text));
            }
            Field::Scalar(scalar) => {
                pack_item(row, column, &Detached::Atomic(scalar.clone().into()))
            }
            _ => field
                .items()
                .iter()
                .for_each(|item| pack_item(row, column, item)),
        }
    }
}

impl Gathering {
    pub(crate) fn new(layout: &Layout, shape: Shape) -> Self {
        let (patterns, is_nested) = (&layout.patterns, layout.format == Format::Nested);
        let has_value = !shape.all_fields && patterns.iter().any(shows_value);
        let parts: Vec<_> = if layout.format == Format::Json && shape.tally.is_none() {
            RECORD.into()
        } else {
            let file = (Part::File, if is_nested { "#file" } else { "file" });
            let query = (Part::Query, if is_nested { "#query" } else { "query" });
            let parts = [
                layout.names_file.then_some(file),
                layout.names_query.then_some(query),
                has_value.then_some((Part::Value, "value")),
            ];
            parts.into_iter().flatten().collect()
        };
        Self::with_parts(layout, shape, &parts)
    }

    /// The parts have the names of a JSON record's keys, or `xml`.
    pub(crate) fn of_parts(layout: &Layout, names: &[String]) -> Result<Self, Error> {
        let known = RECORD.map(|(part, name)| (part, &name[1..])).into_iter();
        let known = known
            .filter(|(part, _)| *part != Part::File)
            .chain([(Part::Xml, "xml")]);
        let find = |name: &String| {
            let found = known.clone().find(|(_, own)| own == name);
            let all: Vec<_> = known.clone().map(|(_, name)| name).collect();
            found.ok_or_else(|| {
                Error::new(format!(
                    "there is no column `{name}`, only {}",
                    all.join(", ")
                ))
            })
        };
        let parts = names.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        Ok(Self {
            has_every_value: true,
            ..Self::with_parts(layout, Shape::default(), &parts)
        })
    }

    fn with_parts(layout: &Layout, shape: Shape, parts: &[(Part, &str)]) -> Self {
        let patterns = &layout.patterns;
        let names = field_names(patterns);
        let own = parts.iter().map(|&(part, name)| match part {
            Part::Line | Part::Column => Column::new(name, Datatype::Integer, false),
            _ => Column::new(name, Datatype::String, false),
        });
        let fields = names
            .iter()
            .map(|name| Column::new(*name, Datatype::String, false));
        let mut columns: Vec<_> = own.chain(fields).collect();
        let mut place = |(name, field): &(String, Expr)| {
            let index = parts.len() + names.iter().position(|other| other == name)?;
            if !columns[index].is_list {
                columns[index] = column_of(name, field);
            }
            Some(index)
        };
        let places = (patterns.iter())
            .map(|pattern| pattern.fields.iter().filter_map(&mut place).collect())
            .collect();
        Self {
            shape,
            parts: parts.iter().map(|(part, _)| *part).collect(),
            has_every_value: parts == RECORD,
            columns,
            places,
        }
    }

    pub(super) fn needs(&self) -> Needs {
        Needs {
            location: self.parts.contains(&Part::Line) || self.parts.contains(&Part::Column),
            path: self.parts.contains(&Part::Path),
            value: self.parts.contains(&Part::Value),
            xml: self.shape.all_fields || self.parts.contains(&Part::Xml),
            fields: true,
            ..Needs::default()
        }
    }

    fn is_record(&self) -> bool {
        self.parts.contains(&Part::Kind)
    }

    /// Before any row is known.
    pub(crate) fn columns(&self) -> Vec<Column> {
        let mut columns = self.columns.clone();
        crate::table::rename_own(&mut columns, self.parts.len());
        columns
    }

    pub(crate) fn table(&self) -> Result<Table, Error> {
        Table::new(self.columns.clone(), self.parts.len(), &self.shape)
    }

    /// What `pack_fields` needs, if the fields are all of a row that comes from a match's content.
    pub(super) fn places_of_fields(&self) -> Option<Vec<Vec<usize>>> {
        let needs = self.needs();
        (!needs.value && !needs.xml).then(|| self.places.clone())
    }

    pub(super) fn pack_parts(
        &self,
        row: &mut Packer<'_>,
        layout: &Layout,
        file: &str,
        record: &NodeRecord<'_>,
    ) {
        let pattern = &layout.patterns[record.query];
        for (column, part) in self.parts.iter().enumerate() {
            let mut digits = itoa::Buffer::new();
            let (datatype, text) = match part {
                Part::Query => (Datatype::String, pattern.name.as_deref()),
                Part::File => (Datatype::String, Some(file)),
                Part::Line => (Datatype::Integer, Some(digits.format(record.location.line))),
                Part::Column => (
                    Datatype::Integer,
                    Some(digits.format(record.location.column)),
                ),
                Part::Kind => (Datatype::String, Some(Kind::of_node(record.kind).as_str())),
                Part::Path => (Datatype::String, Some(record.path)),
                Part::Value if self.has_every_value || shows_value(pattern) => {
                    (Datatype::String, Some(record.value))
                }
                Part::Value => continue,
                Part::Xml => (Datatype::String, Some(record.xml)),
            };
            text.inspect(|text| row.value(column, datatype, text));
        }
    }

    pub(super) fn node(
        &self,
        out: &mut Vec<u8>,
        layout: &Layout,
        file: &str,
        record: &NodeRecord<'_>,
    ) {
        let mut row = Packer::new(out);
        self.pack_parts(&mut row, layout, file, record);
        pack_fields(&mut row, &self.places, record);
        let xml = record.xml;
        match record.kind {
            _ if !self.shape.all_fields => {}
            NodeKind::Element => row.markup(xml),
            NodeKind::Root => row.markup(&format!("<_>{xml}</_>")),
            NodeKind::Comment => row.text(&xml["<!--".len()..xml.len() - "-->".len()]),
            NodeKind::Instruction => {
                let inner = &xml[..xml.len() - "?>".len()];
                row.text(inner.split_once(' ').map_or("", |(_, data)| data));
            }
            _ => row.text(xml),
        }
    }

    pub(super) fn item(
        &self,
        out: &mut Vec<u8>,
        layout: &Layout,
        file: &str,
        query: usize,
        value: &Detached,
    ) {
        let mut row = Packer::new(out);
        for (column, part) in self.parts.iter().enumerate() {
            match (part, &layout.patterns[query].name) {
                (Part::Query, Some(name)) => row.value(column, Datatype::String, name),
                (Part::File, _) => row.value(column, Datatype::String, file),
                (Part::Kind, _) => {
                    row.value(column, Datatype::String, Kind::of_item(value).as_str())
                }
                (Part::Value | Part::Xml, _) => pack_item(&mut row, column, value),
                _ => {}
            }
        }
        if self.shape.all_fields {
            row.text(&value.text());
        }
    }

    /// Gives what the user should know of the table.
    pub(crate) fn write(
        &self,
        layout: &Layout,
        table: Table,
        out: &mut (dyn Write + Send),
    ) -> Result<Vec<Error>, Error> {
        if layout.format == Format::Nested {
            return table.write_nested(out).map(|()| Vec::new());
        }
        let mut rows = table.finish()?;
        let warnings = std::mem::take(&mut rows.warnings);
        match layout.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => crate::table::parquet::write(rows, out),
            Format::Json => self.write_json(rows, out),
            _ => write_delimited(layout, rows, out),
        }
        .map(|()| warnings)
    }

    fn write_json(&self, mut rows: Rows, out: &mut dyn Write) -> Result<(), Error> {
        let own = if self.is_record() { RECORD.len() } else { 0 };
        for (column, (_, name)) in rows.columns.iter_mut().zip(&RECORD[..own]) {
            column.name = name[1..].to_owned();
        }
        // As with any field that is a path.
        for column in rows.columns.iter_mut().filter(|column| column.is_path()) {
            column.is_list = true;
        }
        let (mut row, mut line) = (Row::default(), Vec::new());
        while rows.read(&mut row)? {
            line.clear();
            line.push(b'{');
            for (index, (column, cells)) in rows.columns.iter().zip(row.columns()).enumerate() {
                if index == own && own > 0 {
                    nested::key(&mut line, "fields");
                    line.push(b'{');
                }
                nested::member(&mut line, column, &row, cells);
            }
            line.extend((own > 0 && rows.columns.len() > own).then_some(b'}'));
            line.extend(b"}\n");
            out.write_all(&line)?;
        }
        Ok(())
    }
}

fn write_delimited(layout: &Layout, mut rows: Rows, out: &mut dyn Write) -> Result<(), Error> {
    let (mut row, mut line, mut joined) = (Row::default(), Vec::new(), String::new());
    let mut writer = super::cells::RowWriter::new(layout);
    if layout.has_header && !rows.columns.is_empty() {
        writer.header(&mut line, rows.columns.iter().map(|column| &*column.name));
        out.write_all(&line)?;
    }
    while rows.read(&mut row)? {
        line.clear();
        for cells in row.columns().take(rows.columns.len()) {
            joined.clear();
            for (index, cell) in cells.iter().enumerate() {
                joined.extend([
                    if index > 0 { table::SEPARATOR } else { "" },
                    row.text(cell),
                ]);
            }
            writer.cell(&mut line, &joined);
        }
        writer.end(&mut line);
        out.write_all(&line)?;
    }
    if writer.has_guarded {
        layout.seen.note_guarded_cell();
    }
    Ok(())
}
