//! A compiled query. `xq_rpda.Query` wraps it, and gives its options their defaults.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use xq_rpda::bindings::{self, Parts, Search};
use xq_rpda::{QueryBuilder, XPathVersion};

use crate::errors::query_error;
use crate::export::ExportOptions;
use crate::matches::Matches;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options {
    namespaces: Vec<(String, String)>,
    default_namespace: Option<String>,
    ignore_namespaces: bool,
    variables: Vec<(String, String)>,
    fields: Vec<(String, String)>,
    only: Option<String>,
    multiple: bool,
    // A query that an earlier release pickled has none of the next four.
    #[pyo3(default)]
    recover: bool,
    #[pyo3(default)]
    encoding: Option<String>,
    #[pyo3(default)]
    xpath: Option<String>,
    #[pyo3(default)]
    allow_files: Vec<PathBuf>,
    dtd: Option<PathBuf>,
    parts: Vec<String>,
}

impl Options {
    fn parts(&self) -> PyResult<Parts> {
        let mut parts = Parts::default();
        for name in &self.parts {
            match name.as_str() {
                "location" => parts.location = true,
                "path" => parts.path = true,
                "text" => parts.text = true,
                "xml" => parts.xml = true,
                _ => {
                    return Err(PyValueError::new_err(format!(
                        "there is no part '{name}'; the parts are location, path, text and xml"
                    )));
                }
            }
        }
        Ok(parts)
    }

    pub(crate) fn builder(self) -> QueryBuilder {
        let mut builder = QueryBuilder::default()
            .ignore_namespaces(self.ignore_namespaces)
            .multiple_documents(self.multiple)
            .recover(self.recover);
        builder = self
            .encoding
            .into_iter()
            .fold(builder, QueryBuilder::encoding);
        for (prefix, uri) in self.namespaces {
            builder = builder.namespace(prefix, uri);
        }
        for (name, value) in self.variables {
            builder = builder.variable(name, value);
        }
        for (name, xpath) in self.fields {
            builder = builder.field(name, xpath);
        }
        builder = self
            .default_namespace
            .into_iter()
            .fold(builder, QueryBuilder::default_namespace);
        builder = match self.xpath.as_deref() {
            Some("1.0") => builder.xpath(XPathVersion::V1_0),
            Some(_) => builder.xpath(XPathVersion::V3_1),
            None => builder,
        };
        builder = self
            .allow_files
            .into_iter()
            .fold(builder, QueryBuilder::allow_files);
        builder = self.only.into_iter().fold(builder, QueryBuilder::only);
        self.dtd.into_iter().fold(builder, QueryBuilder::dtd)
    }
}

#[pyclass(frozen, module = "xq_rpda._native")]
pub(crate) struct Query {
    pub(crate) query: xq_rpda::Query,
    parts: Parts,
    matching: Arc<Search>,
    counting: Arc<Search>,
}

#[pymethods]
impl Query {
    /// With a path, the bytes are that file's; without one, they are UTF-8.
    #[new]
    fn new(
        py: Python<'_>,
        source: &[u8],
        path: Option<PathBuf>,
        options: Options,
    ) -> PyResult<Self> {
        let (parts, builder) = (options.parts()?, options.builder());
        let compile = || {
            let query = match &path {
                Some(path) => bindings::build_content(&builder, path, source)?,
                None => builder.build_source(&String::from_utf8_lossy(source))?,
            };
            Ok(Self {
                matching: Arc::new(Search::new(&query, Some(parts))),
                counting: Arc::new(Search::new(&query, None)),
                query,
                parts,
            })
        };
        py.detach(compile).map_err(|error| query_error(py, &error))
    }

    fn iter(&self, source: &Bound<'_, PyAny>, name: Option<&str>) -> PyResult<Matches> {
        Matches::new(self.matching.clone(), self.parts, source, name)
    }

    fn count(&self, source: &Bound<'_, PyAny>, name: Option<&str>) -> PyResult<u64> {
        Matches::new(self.counting.clone(), self.parts, source, name)?.count(source.py())
    }

    fn export(
        &self,
        source: &Bound<'_, PyAny>,
        output: PathBuf,
        options: ExportOptions,
    ) -> PyResult<()> {
        options.write(&self.query, source, &output)
    }

    fn streams(&self) -> bool {
        self.query.streams()
    }

    fn field_types(&self) -> Vec<(&str, &'static str)> {
        bindings::field_types(&self.query).collect()
    }
}
