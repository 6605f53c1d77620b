//! Matches as Arrow record batches, handed over by Arrow's PyCapsule interface.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, RecordBatch, RecordBatchIterator, StructArray};
use arrow_schema::{ArrowError, Schema, SchemaRef};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};
use xq_rpda::bindings::{self, OwnColumns, Parts, Row, Search};

use crate::arrow::{Builder, flatten_single_lists};
use crate::errors::{document_error, query_error, warn};
use crate::matches::Matches;
use crate::query::Query;

type Capsule<'py> = PyResult<Bound<'py, PyCapsule>>;

fn schema_capsule<'py>(py: Python<'py>, schema: &Schema) -> Capsule<'py> {
    let schema = FFI_ArrowSchema::try_from(schema);
    let schema = schema.map_err(|error| PyValueError::new_err(error.to_string()))?;
    PyCapsule::new_with_value(py, schema, c"arrow_schema")
}

fn stream_capsule(
    py: Python<'_>,
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> Capsule<'_> {
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}

/// A query, and the columns that are wanted of its matches.
#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Extraction {
    search: Arc<Search>,
    all_fields: bool,
}

#[pymethods]
impl Extraction {
    /// The parts are the columns before the fields; without them, those of a CSV table are.
    #[new]
    #[pyo3(signature = (query, parts, with_file = false, all_fields = false))]
    fn new(
        py: Python<'_>,
        query: &Query,
        parts: Option<Vec<String>>,
        with_file: bool,
        all_fields: bool,
    ) -> PyResult<Self> {
        let usual = OwnColumns::Usual {
            with_file,
            all_fields,
        };
        let search = Search::packing(
            &query.query,
            parts.as_deref().map_or(usual, OwnColumns::Named),
        );
        let search = Arc::new(search.map_err(|error| query_error(py, &error))?);
        Ok(Self { search, all_fields })
    }

    fn fields_by_query(&self) -> Vec<(Option<&str>, Vec<&str>)> {
        self.search.fields_by_query()
    }

    fn batches(&self, source: &Bound<'_, PyAny>, name: Option<&str>) -> PyResult<Batches> {
        let builder = Builder::new(&self.search.columns());
        Ok(Batches {
            schema: builder.schema(),
            stream: Arc::new(Mutex::new(Stream {
                matches: self.matches(source, name)?,
                builder,
                error: None,
            })),
        })
    }

    /// The rows of one input, for a `BatchBuilder`.
    fn packed(&self, source: &Bound<'_, PyAny>, name: Option<&str>) -> PyResult<Packed> {
        self.matches(source, name).map(Packed)
    }

    /// The lists that are named give only their first value.
    fn builder(&self, first_only: Vec<String>) -> BatchBuilder {
        let mut columns = self.search.columns();
        for column in &mut columns {
            column.is_list &= !first_only.contains(&column.name);
        }
        BatchBuilder(Builder::new(&columns))
    }

    fn read(&self, source: &Bound<'_, PyAny>) -> PyResult<Table> {
        self.collect(source.py(), self.matches(source, None)?)
    }

    /// Files, folders and archives, on every core.
    fn scan(&self, py: Python<'_>, paths: Vec<PathBuf>, globs: Vec<String>) -> PyResult<Table> {
        self.collect(py, Matches::of_scan(self.search.clone(), paths, globs)?)
    }
}

impl Extraction {
    fn matches(&self, source: &Bound<'_, PyAny>, name: Option<&str>) -> PyResult<Matches> {
        Matches::new(self.search.clone(), Parts::default(), source, name)
    }

    fn collect(&self, py: Python<'_>, mut matches: Matches) -> PyResult<Table> {
        let mut batches = Vec::new();
        let mut builder = if self.all_fields || self.search.has_late_types() {
            self.collect_late(py, matches, &mut batches)?
        } else {
            let mut builder = Builder::new(&self.search.columns());
            while let Some(rows) = matches.next_rows(py)? {
                py.detach(|| builder.add_packed(&rows))?;
                batches.extend(builder.is_full().then(|| builder.finish()));
            }
            builder
        };
        batches.extend((builder.rows() > 0).then(|| builder.finish()));
        let (schema, batches) = flatten_single_lists(&builder.schema(), &batches);
        Ok(Table { schema, batches })
    }

    /// Where only the last row settles the columns or their types. Gives the batch that is not full.
    fn collect_late(
        &self,
        py: Python<'_>,
        mut matches: Matches,
        batches: &mut Vec<RecordBatch>,
    ) -> PyResult<Builder> {
        let describe = |error| document_error(py, &error, None);
        let mut table = self.search.table().map_err(describe)?;
        while let Some(rows) = matches.next_rows(py)? {
            table.take(&rows).map_err(describe)?;
        }
        let mut rows = table.finish().map_err(describe)?;
        rows.warnings
            .iter()
            .try_for_each(|warning| warn(py, warning, None))?;
        let (mut builder, mut row) = (Builder::new(&rows.columns), Row::default());
        while rows.read(&mut row).map_err(describe)? {
            let cells = row.columns().take(rows.columns.len()).flatten();
            builder.add_row(cells.map(|cell| (cell.column, row.text(cell))))?;
            if builder.is_full() {
                py.check_signals()?;
                batches.push(builder.finish());
            }
        }
        Ok(builder)
    }
}

/// Whether the path is a folder or an archive.
#[pyfunction]
pub(crate) fn is_collection(py: Python<'_>, path: PathBuf) -> bool {
    py.detach(|| bindings::is_collection(&path))
}

/// Some rows. `pyarrow.record_batch` and `polars.DataFrame` take it without a copy.
#[pyclass(frozen, module = "xq_rpda")]
pub(crate) struct Batch(RecordBatch);

#[pymethods]
impl Batch {
    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    /// As the interface allows, a schema that is asked for changes nothing.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        drop(requested_schema);
        let array = FFI_ArrowArray::new(&StructArray::from(self.0.clone()).into_data());
        let array = PyCapsule::new_with_value(py, array, c"arrow_array")?;
        Ok((schema_capsule(py, &self.0.schema())?, array))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> Capsule<'py> {
        drop(requested_schema);
        stream_capsule(py, self.0.schema(), std::iter::once(Ok(self.0.clone())))
    }
}

/// All the rows, which can be handed over any number of times.
#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Table {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

#[pymethods]
impl Table {
    fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    fn column_names(&self) -> Vec<&str> {
        let fields = self.schema.fields().iter();
        fields.map(|field| field.name().as_str()).collect()
    }

    fn schema<'py>(&self, py: Python<'py>) -> Capsule<'py> {
        schema_capsule(py, &self.schema)
    }

    fn stream<'py>(&self, py: Python<'py>) -> Capsule<'py> {
        stream_capsule(
            py,
            self.schema.clone(),
            self.batches.clone().into_iter().map(Ok),
        )
    }
}

/// The batches of one input, read as they are asked for: by iteration, or as an Arrow stream.
#[pyclass(frozen, module = "xq_rpda")]
pub(crate) struct Batches {
    schema: SchemaRef,
    /// A consumer may ask for one stream to learn the schema, and for another to read.
    stream: Arc<Mutex<Stream>>,
}

struct Stream {
    matches: Matches,
    builder: Builder,
    /// It comes after the rows before it.
    error: Option<PyErr>,
}

fn next_batch(py: Python<'_>, stream: &Mutex<Stream>) -> PyResult<Option<RecordBatch>> {
    let stream = pyo3::sync::MutexExt::lock_py_attached(stream, py);
    let stream = &mut *stream.unwrap_or_else(PoisonError::into_inner);
    while !stream.builder.is_full() && stream.error.is_none() {
        match stream.matches.next_rows(py) {
            Ok(Some(rows)) => py.detach(|| stream.builder.add_packed(&rows))?,
            Ok(None) => break,
            Err(error) => stream.error = Some(error),
        }
    }
    match stream.builder.rows() {
        0 => stream.error.take().map_or(Ok(None), Err),
        _ => Ok(Some(stream.builder.finish())),
    }
}

#[pymethods]
impl Batches {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        Ok(next_batch(py, &self.stream)?.map(Batch))
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> Capsule<'py> {
        schema_capsule(py, &self.schema)
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> Capsule<'py> {
        drop(requested_schema);
        let stream = self.stream.clone();
        // The interface carries a C string, and no exception.
        let describe = |error: PyErr| ArrowError::ParseError(error.to_string().replace('\0', "?"));
        let next =
            move || Python::attach(|py| next_batch(py, &stream).map_err(describe)).transpose();
        stream_capsule(py, self.schema.clone(), std::iter::from_fn(next))
    }
}

/// Packed rows, which Spark's reader may have to hold back or drop.
#[pyclass(module = "xq_rpda._native")]
pub(crate) struct Packed(Matches);

#[pymethods]
impl Packed {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        Ok(self.0.next_rows(py)?.map(|rows| PyBytes::new(py, &rows)))
    }
}

/// Gathers the packed rows of any number of inputs.
#[pyclass(module = "xq_rpda._native")]
pub(crate) struct BatchBuilder(Builder);

#[pymethods]
impl BatchBuilder {
    /// Gives the number of rows that it has then.
    fn add(&mut self, rows: &[u8]) -> PyResult<usize> {
        self.0.add_packed(rows).map(|()| self.0.rows())
    }

    fn is_full(&self) -> bool {
        self.0.is_full()
    }

    fn finish(&mut self) -> Batch {
        Batch(self.0.finish())
    }
}
