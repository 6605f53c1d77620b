//! Builds Arrow record batches from rows of text.

use std::sync::Arc;

use arrow_array::builder::{
    BooleanBuilder, Date32Builder, Decimal128Builder, Float64Builder, Int64Builder, StringBuilder,
    TimestampMicrosecondBuilder,
};
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, ListArray, RecordBatch, RecordBatchOptions, StringArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use xq_rpda::bindings::{self, Column, Datatype, PRECISION, Typed};

/// A batch is full with this many rows, or bytes of text.
const FULL_ROWS: usize = 64 << 10;
const FULL_BYTES: usize = 16 << 20;

/// Arrow's offsets have 31 bits.
const MOST_BYTES: usize = i32::MAX as usize;

pub(crate) struct Builder {
    columns: Vec<ColumnBuilder>,
    schema: SchemaRef,
    rows: usize,
    bytes: usize,
    /// The start of a packed row.
    unfinished: Vec<u8>,
}

struct ColumnBuilder {
    datatype: Datatype,
    scale: u32,
    values: Values,
    /// How many the current row has had.
    count: i32,
    /// The end of each row among the values, for lists. Any other row has its first value, or null.
    list: Option<Vec<i32>>,
}

enum Values {
    Integer(Int64Builder),
    Double(Float64Builder),
    Decimal(Decimal128Builder),
    Boolean(BooleanBuilder),
    Date(Date32Builder),
    Time(TimestampMicrosecondBuilder),
    String(StringBuilder),
}

impl Builder {
    pub(crate) fn new(columns: &[Column]) -> Self {
        let mut builders: Vec<_> = columns.iter().map(ColumnBuilder::new).collect();
        let field = |(column, builder): (&Column, &mut ColumnBuilder)| {
            Field::new(&column.name, builder.finish().data_type().clone(), true)
        };
        let fields: Vec<_> = columns.iter().zip(&mut builders).map(field).collect();
        Self {
            columns: builders,
            schema: Arc::new(Schema::new(fields)),
            rows: 0,
            bytes: 0,
            unfinished: Vec::new(),
        }
    }

    pub(crate) fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn is_full(&self) -> bool {
        self.rows >= FULL_ROWS || self.bytes >= FULL_BYTES
    }

    /// Takes packed rows, cut anywhere.
    pub(crate) fn add_packed(&mut self, bytes: &[u8]) -> PyResult<()> {
        let mut joined = std::mem::take(&mut self.unfinished);
        let is_joined = !joined.is_empty();
        joined.extend_from_slice(if is_joined { bytes } else { &[] });
        let mut rest = if is_joined { &joined[..] } else { bytes };
        while let Some(row) = bindings::take_row(&mut rest) {
            self.add_row(row)?;
        }
        // A long row comes in many pieces, and must not be copied for each.
        self.unfinished = match is_joined && rest.len() == joined.len() {
            true => joined,
            false => rest.to_vec(),
        };
        Ok(())
    }

    /// Each cell has its column.
    pub(crate) fn add_row<'a>(
        &mut self,
        cells: impl Iterator<Item = (usize, &'a str)>,
    ) -> PyResult<()> {
        for (column, text) in cells {
            self.bytes += text.len();
            if self.bytes > MOST_BYTES {
                return Err(PyValueError::new_err(
                    "a row is larger than the limit of 2 GiB",
                ));
            }
            if !self.columns[column].add(text) {
                let field = self.schema.field(column);
                let (name, datatype) = (field.name(), field.data_type());
                let message =
                    format!("the column '{name}' is {datatype}, which cannot hold {text}");
                return Err(PyValueError::new_err(message));
            }
        }
        self.columns.iter_mut().for_each(ColumnBuilder::end_row);
        self.rows += 1;
        Ok(())
    }

    /// Gives the rows so far, and begins anew.
    pub(crate) fn finish(&mut self) -> RecordBatch {
        let columns = self.columns.iter_mut().map(ColumnBuilder::finish).collect();
        self.bytes = 0;
        batch(self.schema(), columns, std::mem::take(&mut self.rows))
    }
}

fn batch(schema: SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> RecordBatch {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema, columns, &options)
        .expect("the schema is the columns' own")
}

impl ColumnBuilder {
    fn new(column: &Column) -> Self {
        let datatype = column.datatype();
        let values = match datatype {
            Datatype::Integer => Values::Integer(Int64Builder::new()),
            Datatype::Double => Values::Double(Float64Builder::new()),
            Datatype::Decimal => {
                let own = DataType::Decimal128(PRECISION as u8, column.scale as i8);
                Values::Decimal(Decimal128Builder::new().with_data_type(own))
            }
            Datatype::Boolean => Values::Boolean(BooleanBuilder::new()),
            Datatype::Date => Values::Date(Date32Builder::new()),
            Datatype::LocalTime => Values::Time(TimestampMicrosecondBuilder::new()),
            Datatype::Instant => {
                Values::Time(TimestampMicrosecondBuilder::new().with_timezone("UTC"))
            }
            Datatype::String => Values::String(StringBuilder::new()),
        };
        Self {
            datatype,
            scale: column.scale,
            values,
            count: 0,
            list: column.is_list.then(|| vec![0]),
        }
    }

    /// False if the text is not blank, and not of the column's type.
    fn add(&mut self, text: &str) -> bool {
        let value = self.datatype.parse(text);
        if self.count == 0 || self.list.is_some() {
            self.push(value);
            self.count += 1;
        }
        value.is_some() || text.trim().is_empty()
    }

    fn end_row(&mut self) {
        match (std::mem::take(&mut self.count), &mut self.list) {
            (count, Some(ends)) => ends.push(ends[ends.len() - 1] + count),
            (0, None) => self.push(None),
            _ => {}
        }
    }

    fn push(&mut self, value: Option<Typed<'_>>) {
        match (&mut self.values, value) {
            (Values::Integer(values), Some(Typed::Integer(value))) => values.append_value(value),
            (Values::Double(values), Some(Typed::Double(value))) => values.append_value(value),
            (Values::Decimal(values), Some(Typed::Decimal(digits, scale))) => {
                values.append_value(digits * 10_i128.pow(self.scale - scale));
            }
            (Values::Boolean(values), Some(Typed::Boolean(value))) => values.append_value(value),
            (Values::Date(values), Some(Typed::Days(value))) => values.append_value(value),
            (Values::Time(values), Some(Typed::Microseconds(value))) => values.append_value(value),
            (Values::String(values), Some(Typed::String(value))) => values.append_value(value),
            (Values::Integer(values), _) => values.append_null(),
            (Values::Double(values), _) => values.append_null(),
            (Values::Decimal(values), _) => values.append_null(),
            (Values::Boolean(values), _) => values.append_null(),
            (Values::Date(values), _) => values.append_null(),
            (Values::Time(values), _) => values.append_null(),
            (Values::String(values), _) => values.append_null(),
        }
    }

    fn finish(&mut self) -> ArrayRef {
        let values: ArrayRef = match &mut self.values {
            Values::Integer(values) => Arc::new(values.finish()),
            Values::Double(values) => Arc::new(values.finish()),
            Values::Decimal(values) => Arc::new(values.finish()),
            Values::Boolean(values) => Arc::new(values.finish()),
            Values::Date(values) => Arc::new(values.finish()),
            Values::Time(values) => Arc::new(values.finish()),
            Values::String(values) => Arc::new(values.finish()),
        };
        let Some(ends) = &mut self.list else {
            return values;
        };
        let item = Field::new_list_field(values.data_type().clone(), true);
        let ends = OffsetBuffer::new(std::mem::replace(ends, vec![0]).into());
        Arc::new(ListArray::new(Arc::new(item), ends, values, None))
    }
}

/// Makes plain strings of each list of strings that never has two. No text is copied.
pub(crate) fn flatten_single_lists(
    schema: &Schema,
    batches: &[RecordBatch],
) -> (SchemaRef, Vec<RecordBatch>) {
    let is_single = |index: usize| {
        schema.field(index).data_type() == &DataType::new_list(DataType::Utf8, true)
            && batches.iter().all(|batch| {
                let ends = batch.column(index).as_list::<i32>().offsets();
                ends.lengths().all(|length| length <= 1)
            })
    };
    let singles: Vec<_> = (0..schema.fields().len()).map(is_single).collect();
    let fields = schema
        .fields()
        .iter()
        .zip(&singles)
        .map(|(field, is_single)| match is_single {
            true => Field::new(field.name(), DataType::Utf8, true),
            false => Field::clone(field),
        });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let batches = batches.iter().map(|old| {
        let columns =
            old.columns()
                .iter()
                .zip(&singles)
                .map(|(column, is_single)| match is_single {
                    true => flatten(column.as_list()),
                    false => column.clone(),
                });
        batch(schema.clone(), columns.collect(), old.num_rows())
    });
    (schema.clone(), batches.collect())
}

fn flatten(lists: &ListArray) -> ArrayRef {
    let (strings, ends) = (lists.values().as_string::<i32>(), lists.offsets());
    let offsets: Vec<_> = ends
        .iter()
        .map(|&end| strings.offsets()[end as usize])
        .collect();
    let is_present = NullBuffer::from_iter(ends.lengths().map(|length| length > 0));
    let offsets = OffsetBuffer::new(offsets.into());
    Arc::new(StringArray::new(
        offsets,
        strings.values().clone(),
        Some(is_present),
    ))
}
