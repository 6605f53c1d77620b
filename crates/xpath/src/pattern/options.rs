//! What the names in a query mean, and which language it is in.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::functions::Files;
use crate::syntax::{QueryFile, Version};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Prefixes and their URIs. `xml` is always bound.
    pub namespaces: BTreeMap<String, String>,
    pub default_namespace: Option<String>,
    pub ignore_namespaces: bool,
    /// Whether an unbound prefix is left to each document's element, or is a fault.
    pub document_prefixes: bool,
    pub variables: BTreeMap<String, String>,
    pub mode: Mode,
    /// What the user chose. A rule file's `Binding` overrides it.
    pub version: Option<Version>,
    /// `None` where the query may open no file.
    pub files: Option<Arc<Files>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The result is exact, its errors too.
    #[default]
    Eval,
    /// The result is exact wherever it raises no error, and leaves less to residuals.
    Lint(Binding),
}

/// The language that an expression to lint is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// What `eval` runs. A misspelt function, or a wrong number or type of arguments, is a fault.
    Query,
    XPath1,
    /// XPath 2.0 or later.
    XPath2,
}

impl Options {
    /// With a file's prefixes and version added. Those given here win, so that a flag can redirect a file.
    pub fn within(&self, file: &QueryFile) -> Self {
        let mut options = self.clone();
        options.version = self.version.or(file.version);
        for prefix in &file.namespaces {
            options
                .namespaces
                .entry(prefix.name.clone())
                .or_insert_with(|| prefix.value.clone());
        }
        options
    }

    /// The rules by which values convert and compare.
    pub fn semantics(&self) -> Version {
        match self.mode {
            Mode::Lint(Binding::XPath1) => Version::Compatible,
            Mode::Lint(Binding::XPath2) => Version::Three,
            _ => self.version.unwrap_or_default(),
        }
    }
}
