//! Where a document's bytes come from: a file that Rust reads, bytes, or a Python file object.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyString;

/// The size of a read from a file object, and of the largest input that gets no thread.
pub(crate) const CHUNK: usize = 256 << 10;

pub(crate) enum Input {
    /// It can be read without the GIL, and never waits for a writer.
    Stored(Box<dyn Read + Send>),
    Object(FileObject),
}

/// The first bytes of an input, and what remains unless they are all of it.
pub(crate) struct Opened {
    pub(crate) head: Vec<u8>,
    pub(crate) rest: Option<Input>,
}

impl Input {
    /// The input, and its name if it has one.
    pub(crate) fn of(source: &Bound<'_, PyAny>) -> PyResult<(Self, Option<Arc<str>>)> {
        if let Ok(bytes) = source.extract::<PyBackedBytes>() {
            return Ok((Self::Stored(Box::new(Cursor::new(bytes))), None));
        }
        if source.is_instance_of::<PyString>() || source.hasattr("__fspath__")? {
            let path: PathBuf = source.extract()?;
            let name = path.to_string_lossy().into();
            let regular = || path.is_file().then(|| File::open(&path).ok()).flatten();
            let input = match source.py().detach(regular) {
                Some(file) => Self::Stored(Box::new(file)),
                // Python's `open` words the error, and can be interrupted while it waits on a pipe.
                None => {
                    let file = source
                        .py()
                        .import("io")?
                        .call_method1("open", (source, "rb"))?;
                    Self::Object(FileObject::new(&file, true)?)
                }
            };
            return Ok((input, Some(name)));
        }
        let name = source.getattr_opt("name")?;
        let name =
            name.and_then(|name| Some(name.cast::<PyString>().ok()?.to_string_lossy().into()));
        Ok((Self::Object(FileObject::new(source, false)?), name))
    }

    /// Reads one chunk, unless that could hold back the matches of a pipe.
    pub(crate) fn open(self, py: Python<'_>) -> PyResult<Opened> {
        let mut head = Vec::new();
        let rest = match self {
            Self::Stored(mut bytes) => {
                let has_ended = py.detach(|| read_chunk(&mut bytes, &mut head))?;
                (!has_ended).then_some(Self::Stored(bytes))
            }
            Self::Object(file) => {
                let (is_stored, mut has_ended) = (file.is_seekable(py), false);
                while is_stored && !has_ended && head.len() < CHUNK {
                    let more = file.read(py)?;
                    has_ended = more.is_empty();
                    head.extend_from_slice(&more);
                }
                (!has_ended).then_some(Self::Object(file))
            }
        };
        Ok(Opened { head, rest })
    }
}

/// Whether the input has ended within it.
pub(crate) fn read_chunk(input: &mut impl Read, chunk: &mut Vec<u8>) -> io::Result<bool> {
    chunk.reserve(CHUNK);
    Ok(input.take(CHUNK as u64).read_to_end(chunk)? < CHUNK)
}

/// It is only ever called by the thread that asks for a match.
pub(crate) struct FileObject {
    file: Py<PyAny>,
    /// `read1` where there is one, since `read` waits for a pipe to fill the whole chunk.
    method: &'static str,
    is_ours: bool,
}

impl FileObject {
    pub(crate) fn new(file: &Bound<'_, PyAny>, is_ours: bool) -> PyResult<Self> {
        if !file.hasattr("read")? {
            let given = file.get_type().name()?;
            let message = format!("expected a path, bytes or a binary file, not {given}");
            return Err(PyTypeError::new_err(message));
        }
        // A subclass of `BufferedIOBase` inherits a `read1` that only fails.
        let abstract_read1 = file
            .py()
            .import("io")?
            .getattr("BufferedIOBase")?
            .getattr("read1")?;
        let own_read1 = file.get_type().getattr_opt("read1")?;
        let is_abstract = own_read1.is_some_and(|read1| read1.is(&abstract_read1));
        let has_read1 = file.hasattr("read1")? && !is_abstract;
        Ok(Self {
            file: file.clone().unbind(),
            method: if has_read1 { "read1" } else { "read" },
            is_ours,
        })
    }

    fn is_seekable(&self, py: Python<'_>) -> bool {
        let answer = self.file.bind(py).call_method0("seekable");
        answer
            .and_then(|answer| answer.is_truthy())
            .unwrap_or(false)
    }

    /// Empty at the end.
    pub(crate) fn read(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let chunk = self.file.bind(py).call_method1(self.method, (CHUNK,))?;
        match chunk.extract::<PyBackedBytes>() {
            Ok(bytes) => Ok(bytes.to_vec()),
            Err(_) => Err(PyTypeError::new_err(format!(
                "the file gave {}, not bytes; it must be binary ('rb') and blocking",
                chunk.get_type().name()?
            ))),
        }
    }
}

impl Drop for FileObject {
    fn drop(&mut self) {
        if self.is_ours {
            // Nothing was written, so a failure loses nothing.
            Python::try_attach(|py| self.file.call_method0(py, "close").map(drop));
        }
    }
}
