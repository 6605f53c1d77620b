//! The library's errors as the exceptions of `xq_rpda._errors`.

use std::io::{self, ErrorKind};

use pyo3::prelude::*;
use xq_rpda::Error;

/// Names the document in an error that names no other file.
pub(crate) type File<'a> = Option<&'a str>;

fn exception(py: Python<'_>, class: &str, error: &Error, document: File<'_>) -> PyErr {
    let file = error.file().or(document);
    // These kinds are compression that is damaged or cut short: the document's fault.
    if let Some(kind) = error
        .io_kind()
        .filter(|&kind| !matches!(kind, ErrorKind::InvalidData | ErrorKind::UnexpectedEof))
    {
        let place = file.map(|file| format!("{file}: ")).unwrap_or_default();
        return io::Error::new(kind, place + error.message()).into();
    }
    let place = (error.line(), error.column());
    // An error that a query raised has its own place in the query, and names one in the document.
    let (class, file, message) = match error.document_place() {
        Some((line, column)) => {
            let document = error
                .document_file()
                .or(document)
                .map(|name| format!("{name}:"))
                .unwrap_or_default();
            (
                "QueryError",
                error.file(),
                format!("{}, at {document}{line}:{column}", error.message()),
            )
        }
        None => (class, file, error.message().to_owned()),
    };
    let details = (message, file, place.0, place.1, error.help());
    py.import("xq_rpda._errors")
        .and_then(|errors| errors.call_method1(class, details))
        .map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn query_error(py: Python<'_>, error: &Error) -> PyErr {
    exception(py, "QueryError", error, None)
}

pub(crate) fn document_error(py: Python<'_>, error: &Error, file: File<'_>) -> PyErr {
    exception(py, "DocumentError", error, file)
}

/// Fails if the caller has made warnings errors.
pub(crate) fn warn(py: Python<'_>, warning: &Error, file: File<'_>) -> PyResult<()> {
    issue(exception(py, "DocumentWarning", warning, file).value(py))
}

pub(crate) fn warn_of_namespace(py: Python<'_>, uri: &str, file: File<'_>) -> PyResult<()> {
    let errors = py.import("xq_rpda._errors")?;
    issue(&errors.call_method1("missed_namespace", (uri, file))?)
}

fn issue(warning: &Bound<'_, PyAny>) -> PyResult<()> {
    let warnings = warning.py().import("warnings")?;
    warnings.call_method1("warn", (warning,)).map(drop)
}
