//! `xq_rpda._native`: the part of the Python package that calls the library.
//!
//! No Python code runs while the library does, and the GIL is never held meanwhile.
#![deny(unsafe_code)]

mod arrow;
mod batches;
mod errors;
mod export;
mod found;
mod input;
mod lint;
mod matches;
mod query;
mod searching;
mod split;
mod validate;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;
    use xq_rpda::bindings;

    #[pymodule_export]
    use crate::batches::{Batch, BatchBuilder, Batches, Extraction, Packed, Table, is_collection};
    use crate::errors::query_error;
    #[pymodule_export]
    use crate::split::{FilePart, Splitter};
    #[pymodule_export]
    use crate::{found::Match, lint::Linter, matches::Matches, query::Query, validate::Rules};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and gives its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| {
            let status = xq_rpda::cli::run(arguments);
            // Only a Rust program does this at its exit. A failure has been reported already.
            let _ = std::io::stdout().flush();
            status
        })
    }

    /// The paths of a document, as JSON.
    #[pyfunction]
    fn outline(source: &Bound<'_, PyAny>, options: crate::query::Options) -> PyResult<String> {
        crate::export::outline(&options.builder(), source)
    }

    /// For each path within a folder, whether `scan --glob` would read it.
    #[pyfunction]
    fn select(py: Python<'_>, paths: Vec<String>, globs: Vec<String>) -> PyResult<Vec<bool>> {
        let selection =
            bindings::Selection::new(&globs).map_err(|error| query_error(py, &error))?;
        Ok(paths.iter().map(|path| selection.takes(path)).collect())
    }
}
