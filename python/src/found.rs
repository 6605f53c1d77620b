//! A match. Its parts become Python objects only when they are asked for.

use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyAttributeError, PyKeyError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use xq_rpda::Value;
use xq_rpda::bindings::Parts;

/// A selected node, or the result of a query that is no node-set.
#[pyclass(frozen, mapping, module = "xq_rpda")]
pub(crate) struct Match {
    pub(crate) found: xq_rpda::Match,
    pub(crate) file: Option<Arc<str>>,
    pub(crate) parts: Parts,
}

fn convert<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Nodes(values) => values.into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Boolean(truth) => truth.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Typed {
            type_name, text, ..
        } => py
            .import("xq_rpda._values")?
            .call_method1("typed", (type_name, text)),
        Value::Sequence(items) | Value::Array(items) => items
            .iter()
            .map(|item| convert(py, item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Value::Map(entries) => {
            let map = PyDict::new(py);
            for (key, value) in entries {
                map.set_item(convert(py, key)?, convert(py, value)?)?;
            }
            Ok(map.into_any())
        }
        _ => Ok(py.None().into_bound(py)),
    }
}

fn part<T>(name: &str, is_known: bool, value: T) -> PyResult<T> {
    is_known.then_some(value).ok_or_else(|| {
        PyAttributeError::new_err(format!("'{name}' is not among the query's `parts`"))
    })
}

#[pymethods]
impl Match {
    /// The name of the query, if it has one.
    #[getter]
    fn query(&self) -> Option<&str> {
        self.found.query()
    }

    /// The name of the document, if it has one.
    #[getter]
    fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The kind of the node, or the type of the result.
    #[getter]
    fn kind(&self) -> &'static str {
        self.found.kind().as_str()
    }

    /// The line on which a node begins, from 1.
    #[getter]
    fn line(&self) -> PyResult<Option<u64>> {
        part("location", self.parts.location, self.found.line())
    }

    /// The column at which a node begins, in characters, from 1.
    #[getter]
    fn column(&self) -> PyResult<Option<u64>> {
        part("location", self.parts.location, self.found.column())
    }

    /// A node's path, such as `/library[1]/loan[2]/@due`.
    #[getter]
    fn path(&self) -> PyResult<Option<&str>> {
        let path = self.found.scalar().is_none().then(|| self.found.path());
        part("path", self.parts.path, path)
    }

    /// The string value.
    #[getter]
    fn text(&self) -> PyResult<&str> {
        let is_known = self.parts.text || self.found.scalar().is_some();
        part("text", is_known, self.found.text())
    }

    /// An element as XML that parses on its own; anything else as its value.
    #[getter]
    fn xml(&self) -> PyResult<&str> {
        part("xml", self.parts.xml, self.found.xml())
    }

    /// The same, indented.
    #[getter]
    fn pretty_xml(&self) -> PyResult<String> {
        part("xml", self.parts.xml, self.found.pretty_xml())
    }

    /// A result that is no node with its type; of a node, the string value.
    #[getter]
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.found.scalar() {
            Some(scalar) => convert(py, scalar),
            None => self.text()?.into_bound_py_any(py),
        }
    }

    /// The query's fields. A node-set is the list of its string values.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = PyDict::new(py);
        for (name, value) in self.found.fields() {
            fields.set_item(name, convert(py, value)?)?;
        }
        Ok(fields)
    }

    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let value = self.found.field(name);
        convert(
            py,
            value.ok_or_else(|| PyKeyError::new_err(name.to_owned()))?,
        )
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let detail = match self.found.path() {
            "" => self.found.text().chars().take(40).collect(),
            path => path.to_owned(),
        };
        let detail = PyString::new(py, &detail).repr()?;
        Ok(format!("<Match {} {detail}>", self.kind()))
    }
}
