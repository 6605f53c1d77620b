//! From texts and files to patterns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Compiled, Query, Source};
use crate::Error;
use xq_source::Fault;
use xq_xml::Dtd;
use xq_xpath::pattern::{self, Options};
use xq_xpath::syntax::{self, QueryFile};

/// What the names in a query mean, and how documents are read.
///
/// ```
/// use xq_rpda::{Query, Value};
///
/// let query = Query::builder()
///     .default_namespace("http://www.w3.org/2005/Atom")
///     .variable("term", "rust")
///     .field("title", "string(title)")
///     .build("//entry[category/@term = $term]")?;
/// let feed = r#"<feed xmlns="http://www.w3.org/2005/Atom">
///   <entry><title>Lifetimes</title><category term="rust"/></entry>
/// </feed>"#;
/// let entry = query.matches(feed.as_bytes()).next().unwrap()?;
/// assert_eq!(entry.field("title"), Some(&Value::String("Lifetimes".into())));
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryBuilder {
    pub(crate) names: Options,
    /// Whether a prefix that nothing binds is an error, rather than left to each document.
    pub(crate) closed_prefixes: bool,
    fields: Vec<(String, String)>,
    only: Option<String>,
    multiple: bool,
    dtd: Option<PathBuf>,
}

impl QueryBuilder {
    /// Binds a prefix. One that is not bound takes its meaning from each document's element.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.names.namespaces.insert(prefix.into(), uri.into());
        self
    }

    /// Puts unprefixed element names in a namespace. Otherwise they are in none.
    pub fn default_namespace(mut self, uri: impl Into<String>) -> Self {
        self.names.default_namespace = Some(uri.into());
        self
    }

    /// Matches by local name alone.
    pub fn ignore_namespaces(mut self, ignore: bool) -> Self {
        self.names.ignore_namespaces = ignore;
        self
    }

    /// Binds `$name` to a string.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.names.variables.insert(name.into(), value.into());
        self
    }

    /// Adds a column to every query: an expression with the match as its context. It takes the
    /// place of a field of the same name in a `.q` file.
    pub fn field(mut self, name: impl Into<String>, xpath: impl Into<String>) -> Self {
        let name = name.into();
        self.fields.retain(|(other, _)| *other != name);
        self.fields.push((name, xpath.into()));
        self
    }

    /// Takes only the query of this name from a `.q` file.
    pub fn only(mut self, name: impl Into<String>) -> Self {
        self.only = Some(name.into());
        self
    }

    /// Reads each input as any number of documents, one after another.
    pub fn multiple_documents(mut self, multiple: bool) -> Self {
        self.multiple = multiple;
        self
    }

    /// Takes entities and attribute defaults from a local DTD.
    pub fn dtd(mut self, path: impl Into<PathBuf>) -> Self {
        self.dtd = Some(path.into());
        self
    }

    /// Compiles one XPath expression.
    pub fn build(&self, xpath: &str) -> Result<Query, Error> {
        Query::of(&[self.expression(xpath, None)?], &self.reading()?)
    }

    /// Compiles the text of a `.q` file.
    pub fn build_source(&self, text: &str) -> Result<Query, Error> {
        let text = syntax::decode(text.as_bytes()).map_err(Error::new)?;
        Query::of(
            &self.choose(self.source(Source { name: None, text })?)?,
            &self.reading()?,
        )
    }

    /// Compiles a `.q` file.
    pub fn build_file(&self, path: impl AsRef<Path>) -> Result<Query, Error> {
        Query::of(&self.choose(self.file(path.as_ref())?)?, &self.reading()?)
    }

    /// Compiles a `.q` file that has been read already.
    #[cfg(feature = "cli")]
    pub(crate) fn build_content(&self, path: &Path, bytes: &[u8]) -> Result<Query, Error> {
        Query::of(&self.choose(self.content(path, bytes)?)?, &self.reading()?)
    }

    pub(crate) fn reading(&self) -> Result<xq_xml::Options, Error> {
        let load = |path: &PathBuf| {
            Dtd::load(path)
                .map(Arc::new)
                .map_err(|error| error.into_error().in_file(path.to_string_lossy()))
        };
        Ok(xq_xml::Options {
            multiple: self.multiple,
            dtd: self.dtd.as_ref().map(load).transpose()?,
        })
    }

    /// `origin` names the expression in errors.
    pub(crate) fn expression(&self, xpath: &str, origin: Option<&str>) -> Result<Compiled, Error> {
        let source = Source {
            name: origin.map(str::to_owned),
            text: xpath.to_owned(),
        };
        let file = syntax::parse(xpath)
            .map(QueryFile::bare)
            .map_err(|fault| source.error(fault))?;
        Ok(self.resolve(&file, source)?.remove(0))
    }

    pub(crate) fn file(&self, path: &Path) -> Result<Vec<Compiled>, Error> {
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        self.content(path, &bytes)
    }

    /// A query without a name takes the file's.
    fn content(&self, path: &Path, bytes: &[u8]) -> Result<Vec<Compiled>, Error> {
        let name = path.to_string_lossy().into_owned();
        let text = syntax::decode(bytes).map_err(|cause| Error::new(cause).in_file(&name))?;
        let mut queries = self.source(Source {
            name: Some(name),
            text,
        })?;
        for query in &mut queries {
            query.pattern.name = query
                .pattern
                .name
                .take()
                .or_else(|| Some(path.file_stem()?.to_string_lossy().into_owned()));
        }
        Ok(queries)
    }

    fn source(&self, source: Source) -> Result<Vec<Compiled>, Error> {
        let mut file = QueryFile::parse(&source.text).map_err(|fault| source.error(fault))?;
        // The others need not even have their variables bound.
        let is_chosen =
            |query: &syntax::Query| query.name.as_ref().map(|(name, _)| name) == self.only.as_ref();
        if self.only.is_some() && file.queries.iter().any(is_chosen) {
            file.queries.retain(is_chosen);
        }
        self.resolve(&file, source)
    }

    fn resolve(&self, file: &QueryFile, source: Source) -> Result<Vec<Compiled>, Error> {
        let options = Options {
            document_prefixes: !self.closed_prefixes,
            ..self.names.within(file)
        };
        let (mut fields, mut field_sources) = (Vec::new(), Vec::new());
        for (name, xpath) in &self.fields {
            let source = Source {
                name: Some(format!("field {name}")),
                text: xpath.clone(),
            };
            let field = syntax::parse(xpath).and_then(|syntax| options.field(&syntax));
            fields.push((name.clone(), field.map_err(|fault| source.error(fault))?));
            field_sources.push(Arc::new(source));
        }
        let source = Arc::new(source);
        let compile = |query| -> Result<_, Fault> {
            let mut pattern = pattern::resolve_query(query, &options)?;
            pattern
                .fields
                .retain(|(name, _)| fields.iter().all(|(given, _)| given != name));
            pattern.fields.extend(fields.iter().cloned());
            Ok(Compiled {
                pattern,
                source: source.clone(),
                field_sources: field_sources.clone(),
            })
        };
        file.queries
            .iter()
            .map(|query| compile(query).map_err(|fault| source.error(fault)))
            .collect()
    }

    /// Those that `only` names.
    pub(crate) fn choose(&self, queries: Vec<Compiled>) -> Result<Vec<Compiled>, Error> {
        let Some(only) = &self.only else {
            return Ok(queries);
        };
        let names: Vec<_> = queries
            .iter()
            .filter_map(|query| query.pattern.name.as_deref())
            .collect();
        if names.contains(&only.as_str()) {
            return Ok(queries
                .into_iter()
                .filter(|query| query.pattern.name.as_ref() == Some(only))
                .collect());
        }
        let error = Error::new(format!("no query is named `{only}`"));
        Err(match syntax::nearest(only, names.iter().copied()) {
            Some(near) => error.with_help(format!("did you mean `{near}`?")),
            None if names.is_empty() => error,
            None => error.with_help(format!("the queries are {}", names.join(", "))),
        })
    }
}
