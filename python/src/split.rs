//! A range of a large file as a document of its own, for one task of Spark.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use xq_rpda::Error;
use xq_rpda::bindings::{self, Part, Records};

use crate::errors::{document_error, query_error};
use crate::input::FileObject;
use crate::query::Query;

/// A `bindings::Head` as plain data that pickles.
type Head = (Vec<u8>, Vec<Vec<u8>>, Vec<Vec<u8>>, u64, bool);

/// A file object, for a thread that holds the GIL. Its exception passes through as the error.
struct Attached {
    file: FileObject,
    chunk: Cursor<Vec<u8>>,
}

impl Attached {
    fn new(file: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            file: FileObject::new(file, false)?,
            chunk: Cursor::default(),
        })
    }
}

impl Read for Attached {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let chunk = Python::attach(|py| self.file.read(py));
            self.chunk = Cursor::new(chunk.map_err(io::Error::other)?);
        }
        self.chunk.read(buffer)
    }
}

fn exception(py: Python<'_>, error: io::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Other => error.into(),
        _ => document_error(py, &Error::from(error), None),
    }
}

/// Finds where files can be cut for a query.
#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Splitter(Records);

#[pymethods]
impl Splitter {
    /// Refuses a query that looks out of its records.
    #[new]
    fn new(py: Python<'_>, query: &Query) -> PyResult<Self> {
        let records = Records::of(&query.query);
        records.map(Self).map_err(|error| query_error(py, &error))
    }

    /// `None` for a file that must be read whole.
    fn head(&self, file: &Bound<'_, PyAny>) -> PyResult<Option<Head>> {
        match bindings::Head::of(&self.0, Attached::new(file)?) {
            Ok(head) => Ok(head.map(|own| {
                (
                    own.prolog,
                    own.ancestors,
                    own.names,
                    own.floor,
                    own.is_bzip2,
                )
            })),
            Err(error) if error.kind() == ErrorKind::Other => Err(error.into()),
            // The task that reads it reports the damage.
            Err(_) => Ok(None),
        }
    }
}

/// A binary file with the records that begin in a range of another.
#[pyclass(module = "xq_rpda._native")]
pub(crate) struct FilePart(
    /// Never locked: it makes the class `Sync`.
    Mutex<Part<Attached>>,
);

#[pymethods]
impl FilePart {
    /// `open_at` gives the file from an offset on.
    #[new]
    fn new(open_at: &Bound<'_, PyAny>, head: Head, start: u64, end: u64) -> PyResult<Self> {
        let (prolog, ancestors, names, floor, is_bzip2) = head;
        let head = bindings::Head {
            prolog,
            ancestors,
            names,
            floor,
            is_bzip2,
        };
        let file = open_at.call1((head.offset(&(start..end)),))?;
        Ok(Self(Mutex::new(Part::new(
            head,
            start..end,
            Attached::new(&file)?,
        ))))
    }

    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let (part, mut bytes) = (
            self.0.get_mut().unwrap_or_else(PoisonError::into_inner),
            vec![0; size],
        );
        let length = part
            .read(&mut bytes)
            .map_err(|error| exception(py, error))?;
        Ok(PyBytes::new(py, &bytes[..length]))
    }
}
