//! The linter. Its results cross as the JSON of the command line, which `xq_rpda._lint` reads.

use std::path::PathBuf;

use pyo3::exceptions::{PyBaseException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use xq_rpda::lint::{self, ParseRuleError, Report, Rule};

use crate::errors::{query_error, warn};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    schemas: Vec<PathBuf>,
    roots: Vec<String>,
    catalogs: Vec<PathBuf>,
    namespaces: Vec<(String, String)>,
    default_namespace: Option<String>,
    variables: Vec<(String, String)>,
    allow: Vec<String>,
    deny: Vec<String>,
    budget: Option<u64>,
}

#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Linter(lint::Linter);

/// The records, and what could not be read.
type Outcome = (String, Vec<Py<PyBaseException>>);

fn rule(name: &str) -> PyResult<Rule> {
    name.parse()
        .map_err(|error: ParseRuleError| PyValueError::new_err(error.to_string()))
}

fn unserialisable(error: serde_json::Error) -> PyErr {
    PyRuntimeError::new_err(error.to_string())
}

fn outcome(py: Python<'_>, report: &Report) -> PyResult<Outcome> {
    for warning in &report.warnings {
        warn(py, warning, None)?;
    }
    let errors = report
        .errors
        .iter()
        .map(|error| query_error(py, error).into_value(py));
    let records = serde_json::to_string(&report.records).map_err(unserialisable)?;
    Ok((records, errors.collect()))
}

#[pymethods]
impl Linter {
    #[new]
    fn new(options: Options) -> PyResult<Self> {
        let mut linter = lint::Linter::new();
        linter = options
            .schemas
            .into_iter()
            .fold(linter, lint::Linter::schema);
        linter = options.roots.into_iter().fold(linter, lint::Linter::root);
        linter = options
            .catalogs
            .into_iter()
            .fold(linter, lint::Linter::catalog);
        linter = options
            .default_namespace
            .into_iter()
            .fold(linter, lint::Linter::default_namespace);
        linter = options
            .budget
            .into_iter()
            .fold(linter, lint::Linter::budget);
        for (prefix, uri) in options.namespaces {
            linter = linter.namespace(prefix, uri);
        }
        for (name, value) in options.variables {
            linter = linter.variable(name, value);
        }
        for name in &options.allow {
            linter = linter.allow(rule(name)?);
        }
        for name in &options.deny {
            linter = linter.deny(rule(name)?);
        }
        Ok(Self(linter))
    }

    fn source(&self, py: Python<'_>, text: &str) -> PyResult<Outcome> {
        let report = py.detach(|| self.0.source(text));
        outcome(py, &report.map_err(|error| query_error(py, &error))?)
    }

    fn files(&self, py: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Outcome> {
        outcome(py, &py.detach(|| self.0.files(&paths)))
    }

    fn compare(&self, py: Python<'_>, first: &str, second: &str) -> PyResult<String> {
        let comparison = py.detach(|| self.0.compare(first, second));
        let comparison = comparison.map_err(|error| query_error(py, &error))?;
        serde_json::to_string(&comparison).map_err(unserialisable)
    }
}
