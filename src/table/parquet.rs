//! A table as Parquet, compressed by zstd. Only one row group is in memory.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical, ZstdLevel};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int32Type,
    Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::{Type, TypePtr};

use super::{Cell, Column, Datatype, PRECISION, Row, Rows, Typed};
use crate::Error;

/// A row group ends when it holds about this many bytes.
const GROUP_BYTES: usize = 16 << 20;

/// So many rows of a column are given their types at a time.
const BATCH: usize = 1024;

/// Lengths in Parquet have 31 bits, and a page needs room for more than the value.
const LONGEST: usize = 1 << 30;

pub(crate) fn write(mut rows: Rows, out: &mut (dyn Write + Send)) -> Result<(), Error> {
    let mut file = begin(&rows.columns, out).map_err(describe)?;
    let mut chunks: Vec<_> = rows.columns.iter().map(Chunk::new).collect();
    let (mut row, mut held) = (Row::default(), 0);
    while rows.read(&mut row)? {
        if row.cells.iter().any(|cell| row.text(cell).len() > LONGEST) {
            return Err(Error::new(
                "a value is longer than Parquet's limit of 1 GiB",
            ));
        }
        for (chunk, cells) in chunks.iter_mut().zip(row.columns()) {
            held += chunk.add(&row, cells);
        }
        if held >= GROUP_BYTES {
            write_group(&mut file, &mut chunks).map_err(describe)?;
            held = 0;
        }
    }
    if held > 0 {
        write_group(&mut file, &mut chunks).map_err(describe)?;
    }
    file.close().map(drop).map_err(describe)
}

fn describe(error: ParquetError) -> Error {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => Error::from(*cause),
            Err(cause) => Error::new(cause.to_string()),
        },
        error => Error::new(error.to_string()),
    }
}

fn begin<W: Write + Send>(columns: &[Column], out: W) -> Result<SerializedFileWriter<W>> {
    let mut fields = columns.iter().map(field).collect::<Result<Vec<_>>>()?;
    if fields.is_empty() {
        // Readers refuse a file without a column.
        fields.push(field(&Column::new("value", Datatype::String, false))?);
    }
    let schema = Type::group_type_builder("schema")
        .with_fields(fields)
        .build()?;
    let properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))
}

/// A value may be null. A list has the standard's three levels, and is never null itself.
fn field(column: &Column) -> Result<TypePtr> {
    let name = if column.is_list {
        "element"
    } else {
        &column.name
    };
    let of =
        |physical, logical| Type::primitive_type_builder(name, physical).with_logical_type(logical);
    let time = |is_utc| Some(LogicalType::timestamp(is_utc, TimeUnit::MICROS));
    let (scale, precision) = (column.scale as i32, PRECISION as i32);
    let value = match column.datatype() {
        Datatype::Integer => of(Physical::INT64, None),
        Datatype::Double => of(Physical::DOUBLE, None),
        Datatype::Decimal => of(
            Physical::FIXED_LEN_BYTE_ARRAY,
            Some(LogicalType::decimal(scale, precision)),
        )
        .with_length(16)
        .with_scale(scale)
        .with_precision(precision),
        Datatype::Boolean => of(Physical::BOOLEAN, None),
        Datatype::Date => of(Physical::INT32, Some(LogicalType::Date)),
        Datatype::LocalTime => of(Physical::INT64, time(false)),
        Datatype::Instant => of(Physical::INT64, time(true)),
        Datatype::String => of(Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    let value = Arc::new(value.with_repetition(Repetition::OPTIONAL).build()?);
    if !column.is_list {
        return Ok(value);
    }
    let group = |name, repetition, inner| {
        Type::group_type_builder(name)
            .with_repetition(repetition)
            .with_fields(vec![inner])
    };
    let items = Arc::new(group("list", Repetition::REPEATED, value).build()?);
    let list = group(&column.name, Repetition::REQUIRED, items);
    Ok(Arc::new(
        list.with_logical_type(Some(LogicalType::List)).build()?,
    ))
}

fn write_group(
    file: &mut SerializedFileWriter<impl Write + Send>,
    chunks: &mut [Chunk],
) -> Result<()> {
    let mut group = file.next_row_group()?;
    for chunk in chunks {
        if let Some(mut writer) = group.next_column()? {
            chunk.write(&mut writer)?;
            writer.close()?;
        }
    }
    group.close().map(drop)
}

/// One column of a row group, still as text.
struct Chunk {
    datatype: Datatype,
    is_list: bool,
    scale: u32,
    /// The values one after another, and the length of each.
    text: String,
    lengths: Vec<u32>,
    /// How many values each row has.
    counts: Vec<u32>,
}

impl Chunk {
    fn new(column: &Column) -> Self {
        Self {
            datatype: column.datatype(),
            is_list: column.is_list,
            scale: column.scale,
            text: String::new(),
            lengths: Vec::new(),
            counts: Vec::new(),
        }
    }

    /// Gives the bytes that it has grown by.
    fn add(&mut self, row: &Row, cells: &[Cell]) -> usize {
        let before = self.text.len();
        for text in cells.iter().map(|cell| row.text(cell)) {
            self.text.push_str(text);
            self.lengths.push(text.len() as u32);
        }
        self.counts.push(cells.len() as u32);
        self.text.len() - before + size_of::<u32>() * (cells.len() + 1)
    }

    fn write(&mut self, writer: &mut SerializedColumnWriter<'_>) -> Result<()> {
        let scale = self.scale;
        macro_rules! write_as {
            ($physical:ty, $typed:pat => $value:expr) => {
                self.drain::<$physical>(writer, |typed| match typed {
                    $typed => Some($value),
                    _ => None,
                })
            };
        }
        match self.datatype {
            Datatype::Integer | Datatype::LocalTime | Datatype::Instant => {
                write_as!(Int64Type, Typed::Integer(value) | Typed::Microseconds(value) => value)
            }
            Datatype::Double => write_as!(DoubleType, Typed::Double(value) => value),
            Datatype::Decimal => write_as!(FixedLenByteArrayType, Typed::Decimal(digits, own) => {
                (digits * 10i128.pow(scale - own)).to_be_bytes().to_vec().into()
            }),
            Datatype::Boolean => write_as!(BoolType, Typed::Boolean(value) => value),
            Datatype::Date => write_as!(Int32Type, Typed::Days(value) => value),
            Datatype::String => {
                write_as!(ByteArrayType, Typed::String(text) => ByteArray::from(text))
            }
        }
    }

    fn drain<T: DataType>(
        &mut self,
        writer: &mut SerializedColumnWriter<'_>,
        convert: impl Fn(Typed<'_>) -> Option<T::T>,
    ) -> Result<()> {
        let (text, mut at) = (std::mem::take(&mut self.text), 0);
        let mut texts = std::mem::take(&mut self.lengths).into_iter().map(|length| {
            at += length as usize;
            &text[at - length as usize..at]
        });
        for counts in std::mem::take(&mut self.counts).chunks(BATCH) {
            let (mut values, mut definitions, mut repetitions) =
                (Vec::new(), Vec::new(), Vec::new());
            for &count in counts {
                if count == 0 {
                    definitions.push(0);
                    repetitions.push(0);
                }
                for (index, text) in texts.by_ref().take(count as usize).enumerate() {
                    let value = self.datatype.parse(text).and_then(&convert);
                    definitions.push(i16::from(self.is_list) + i16::from(value.is_some()));
                    repetitions.push(i16::from(index > 0));
                    values.extend(value);
                }
            }
            let repetitions = self.is_list.then_some(&repetitions[..]);
            writer
                .typed::<T>()
                .write_batch(&values, Some(&definitions), repetitions)?;
        }
        Ok(())
    }
}
