//! Jobs that read a whole input in one call: its outline, and a query's matches written to a file.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use xq_rpda::{Error, Export, Format, QueryBuilder, bindings};

use crate::errors::{document_error, warn};
use crate::input::Input;

/// An input for a thread that has let go of the GIL. It takes that again for each read, and so
/// notices Ctrl-C.
struct Interruptible {
    input: Input,
    /// What remains of a file object's last chunk.
    chunk: Cursor<Vec<u8>>,
    raised: Arc<OnceLock<PyErr>>,
}

impl Read for Interruptible {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let prepared = Python::attach(|py| {
            if let Input::Object(file) = &self.input
                && self.chunk.position() == self.chunk.get_ref().len() as u64
            {
                self.chunk = Cursor::new(file.read(py)?);
            }
            py.check_signals()
        });
        if let Err(exception) = prepared {
            self.raised.get_or_init(|| exception);
            return Err(io::ErrorKind::Other.into());
        }
        match &mut self.input {
            Input::Stored(bytes) => bytes.read(buffer),
            Input::Object(_) => self.chunk.read(buffer),
        }
    }
}

/// Does the job without the GIL, on the decompressed source, and issues its warnings.
fn read_all<T: Send>(
    source: &Bound<'_, PyAny>,
    job: impl FnOnce(&mut dyn Read) -> Result<(T, Vec<Error>), Error> + Send,
) -> PyResult<T> {
    let (py, (input, name), raised) = (source.py(), Input::of(source)?, Arc::new(OnceLock::new()));
    let input = Interruptible {
        input,
        chunk: Cursor::default(),
        raised: raised.clone(),
    };
    let done = py.detach(|| job(&mut bindings::decompress(input)?));
    if let Some(exception) = raised.get() {
        return Err(exception.clone_ref(py));
    }
    let (result, warnings) = done.map_err(|error| document_error(py, &error, name.as_deref()))?;
    for warning in &warnings {
        warn(py, warning, name.as_deref())?;
    }
    Ok(result)
}

/// As a JSON array.
pub(crate) fn outline(builder: &QueryBuilder, source: &Bound<'_, PyAny>) -> PyResult<String> {
    let outline = read_all(source, |input| {
        let outline = builder.outline(input)?;
        let warnings = outline.warnings().collect();
        Ok((outline, warnings))
    })?;
    let paths: Vec<_> = outline.paths().collect();
    Ok(serde_json::to_string(&paths).map_err(io::Error::from)?)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct ExportOptions {
    format: String,
    all_fields: bool,
    tally: bool,
    sums: Vec<String>,
    header: bool,
    raw_cells: bool,
}

impl ExportOptions {
    pub(crate) fn write(
        self,
        query: &xq_rpda::Query,
        source: &Bound<'_, PyAny>,
        output: &Path,
    ) -> PyResult<()> {
        let format = match &*self.format {
            "csv" => Format::Csv,
            "tsv" => Format::Tsv,
            "json" | "jsonl" | "ndjson" => Format::Json,
            "nested" => Format::Nested,
            "parquet" => Format::Parquet,
            other => {
                let message = format!(
                    "there is no format '{other}'; there are csv, tsv, json, nested and parquet"
                );
                return Err(PyValueError::new_err(message));
            }
        };
        let export = Export::new()
            .format(format)
            .all_fields(self.all_fields)
            .tally(self.tally);
        let export = export.header(self.header).raw_cells(self.raw_cells);
        let (export, file) = (
            self.sums.into_iter().fold(export, Export::sum),
            File::create(output)?,
        );
        read_all(source, |input| Ok(((), export.write(query, input, file)?)))
    }
}
