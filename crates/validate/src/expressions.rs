//! Compiles the expressions of a rule file, and finds the way back from an error to its place.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use xq_rules::markup::{Element, Source};
use xq_source::{Error, Fault, Span};
use xq_xpath::atomic::Failure;
use xq_xpath::functions::Files;
use xq_xpath::pattern::{Expr, Options, Scope};
use xq_xpath::syntax::{self, Version};

/// The texts of all expressions, as if one after another. So a span also tells which text it is in,
/// however many functions and variables an error has passed through.
#[derive(Default)]
pub(crate) struct Sources {
    texts: Vec<(usize, Source)>,
}

impl Sources {
    /// Adds a text, and gives the offset at which it begins.
    fn add(&mut self, source: Source) -> usize {
        let start = self
            .texts
            .last()
            .map_or(0, |(start, last)| start + last.text.text.len() + 1);
        self.texts.push((start, source));
        start
    }

    /// `otherwise` is the place of a failure that has none.
    pub(crate) fn error(&self, failure: &Failure, otherwise: Span) -> Error {
        let span = failure.span().unwrap_or(otherwise);
        let (start, source) = &self.texts[self
            .texts
            .partition_point(|(start, _)| *start <= span.start)
            - 1];
        source.error(Fault::new(
            failure.to_string(),
            Span::new(span.start - start, span.end - start),
        ))
    }
}

pub(crate) struct Compiler {
    pub(crate) sources: Sources,
    options: Options,
    /// The prefixes of the schema, which those of an XSLT element override.
    pub(crate) prefixes: BTreeMap<String, String>,
    allowed: Vec<PathBuf>,
}

impl Compiler {
    pub(crate) fn new(
        prefixes: BTreeMap<String, String>,
        version: Version,
        allowed: Vec<PathBuf>,
    ) -> Self {
        let options = Options {
            namespaces: prefixes.clone(),
            version: Some(version),
            ..Options::default()
        };
        Self {
            sources: Sources::default(),
            options,
            prefixes,
            allowed,
        }
    }

    /// Whether a value is a sequence, as from XPath 2.0 on, rather than its first node.
    pub(crate) fn has_sequences(&self) -> bool {
        self.options.version == Some(Version::Three)
    }

    /// The options for the attributes of an element.
    pub(crate) fn options(&mut self, element: Element<'_>) -> &Options {
        let path = &element.document.path;
        if self
            .options
            .files
            .as_ref()
            .is_none_or(|files| files.own.as_ref() != Some(path))
        {
            let base = path.parent().unwrap_or(path).into();
            self.options.files = Some(Arc::new(Files {
                base,
                own: Some(path.clone()),
                allowed: self.allowed.clone(),
            }));
        }
        if self.options.namespaces != self.prefixes {
            self.options.namespaces.clone_from(&self.prefixes);
        }
        if xq_rules::schematron::kind(element).is_none() {
            let own = element
                .node
                .in_force
                .iter()
                .rev()
                .filter(|(prefix, _)| !prefix.is_empty());
            self.options.namespaces.extend(own.cloned());
        }
        &self.options
    }

    pub(crate) fn value(
        &mut self,
        element: Element<'_>,
        source: &Source,
        scope: &Scope,
    ) -> Result<Expr, Error> {
        self.compile(element, source, scope, Scope::resolve)
    }

    pub(crate) fn test(
        &mut self,
        element: Element<'_>,
        source: &Source,
        scope: &Scope,
    ) -> Result<Expr, Error> {
        self.compile(element, source, scope, Scope::resolve_test)
    }

    fn compile(
        &mut self,
        element: Element<'_>,
        source: &Source,
        scope: &Scope,
        resolve: fn(&Scope, &syntax::Syntax, &Options) -> Result<Expr, Fault>,
    ) -> Result<Expr, Error> {
        let resolved = syntax::parse(&source.text.text)
            .and_then(|syntax| resolve(scope, &syntax, self.options(element)));
        let mut expr = resolved.map_err(|fault| source.error(fault))?;
        let start = self.sources.add(source.clone());
        expr.rewrite(&mut |part| {
            part.span = Span::new(start + part.span.start, start + part.span.end)
        });
        Ok(expr)
    }

    /// A place that errors can have, where there is no expression.
    pub(crate) fn place(&mut self, element: Element<'_>) -> Span {
        let start = self.sources.add(Source {
            text: Default::default(),
            place: element.place(),
        });
        Span::new(start, start)
    }

    /// An expression of our own, such as `name()`, in the place of an element.
    pub(crate) fn fixed(
        &mut self,
        element: Element<'_>,
        xpath: &str,
        scope: &Scope,
    ) -> Result<Expr, Error> {
        let mut source = Source {
            text: Default::default(),
            place: element.place(),
        };
        source.text.text = xpath.into();
        self.value(element, &source, scope)
    }

    /// The namespace and local part of a name in an attribute's value.
    pub(crate) fn name(
        &mut self,
        element: Element<'_>,
        name: &str,
    ) -> Result<(String, String), Error> {
        let uri = match name.split_once(':') {
            Some((prefix, _)) => self
                .options(element)
                .namespaces
                .get(prefix)
                .cloned()
                .ok_or_else(|| {
                    element.error(format!("the prefix `{prefix}` is not bound to a namespace"))
                })?,
            None => String::new(),
        };
        Ok((uri, name.rsplit(':').next().unwrap_or(name).into()))
    }
}
