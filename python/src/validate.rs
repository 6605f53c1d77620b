//! Schematron. Findings cross as the JSON of the command line, which `xq_rpda._validate` reads.

use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use xq_rpda::validate::{self, Report};
use xq_rpda::{Error, bindings};

use crate::errors::{document_error, query_error, warn};

#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Rules(validate::Rules);

#[pymethods]
impl Rules {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        phase: Option<String>,
        variables: Vec<(String, String)>,
        allow_files: Vec<PathBuf>,
    ) -> PyResult<Self> {
        let builder = phase
            .into_iter()
            .fold(validate::Rules::builder(), validate::RulesBuilder::phase);
        let builder = variables
            .into_iter()
            .fold(builder, |builder, (name, value)| {
                builder.variable(name, value)
            });
        let builder = allow_files
            .into_iter()
            .fold(builder, validate::RulesBuilder::allow_files);
        py.detach(|| builder.load(path))
            .map(Self)
            .map_err(|error| query_error(py, &error))
    }

    fn validate_bytes(&self, py: Python<'_>, document: Vec<u8>) -> PyResult<String> {
        findings(
            py,
            py.detach(|| {
                self.0
                    .validator()
                    .validate(bindings::decompress(std::io::Cursor::new(document))?)
            }),
        )
    }

    fn validate_file(&self, py: Python<'_>, path: PathBuf) -> PyResult<String> {
        findings(py, py.detach(|| self.0.validator().validate_file(path)))
    }
}

fn findings(py: Python<'_>, report: Result<Report, Error>) -> PyResult<String> {
    let report = report.map_err(|error| document_error(py, &error, None))?;
    report
        .warnings
        .iter()
        .try_for_each(|warning| warn(py, warning, None))?;
    match report.errors.first() {
        Some(error) => Err(query_error(py, error)),
        None => serde_json::to_string(&report.findings)
            .map_err(|error| PyRuntimeError::new_err(error.to_string())),
    }
}
