//! From texts and files to patterns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Compiled, Query, Source};
use crate::Error;
use xq_source::Fault;
use xq_xml::Dtd;
use xq_xpath::functions::Files;
use xq_xpath::pattern::{self, Options};
use xq_xpath::syntax::{self, QueryFile, Version};

/// A standard of XPath.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum XPathVersion {
    /// XPath 1.0 alone
    #[cfg_attr(feature = "cli", value(name = "1.0"))]
    V1_0,
    /// XPath 3.1 exactly, without schema awareness
    #[cfg_attr(feature = "cli", value(name = "3.1"))]
    V3_1,
}

impl From<XPathVersion> for Version {
    fn from(version: XPathVersion) -> Self {
        match version {
            XPathVersion::V1_0 => Self::One,
            XPathVersion::V3_1 => Self::Three,
        }
    }
}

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
    recover: bool,
    encoding: Option<String>,
    dtd: Option<PathBuf>,
    allowed: Vec<PathBuf>,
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

    /// Holds the queries to one standard. Otherwise they have all of XPath 3.1, and nodes, strings,
    /// Booleans and plain numbers keep the rules of 1.0, unless a `.q` file declares a version.
    pub fn xpath(mut self, version: XPathVersion) -> Self {
        self.names.version = Some(version.into());
        self
    }

    /// Lets `doc` and its like open files under this folder by names that come from a document.
    pub fn allow_files(mut self, folder: impl Into<PathBuf>) -> Self {
        self.allowed.push(folder.into());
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

    /// Reads on past damage, such as a bare `&` or a download that broke off. Each kind of repair
    /// gives one warning at the end of an input: see [`Matches::take_warnings`](crate::Matches::take_warnings).
    ///
    /// ```
    /// let query = xq_rpda::Query::builder().recover(true).build("//a")?;
    /// let mut matches = query.matches(&b"<r><a>R&D</a><a>Q&A</a></r>"[..]);
    /// assert_eq!(matches.next().unwrap()?.text(), "R&D");
    /// assert_eq!(matches.by_ref().count(), 1);
    /// assert!(matches.take_warnings()[0].message().ends_with("read as text (2 repairs)"));
    /// # Ok::<(), xq_rpda::Error>(())
    /// ```
    pub fn recover(mut self, recover: bool) -> Self {
        self.recover = recover;
        self
    }

    /// Reads documents in this encoding, whatever they declare. The names are those of a declaration.
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.encoding = Some(name.into());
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
            &self.choose(self.source(Source { name: None, text }, None)?)?,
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
        let charset = |name: &String| {
            xq_xml::Charset::named(name).ok_or_else(|| {
                Error::new(format!("the encoding `{name}` is not supported"))
                    .with_help("name one such as `utf-8`, `utf-16`, `windows-1252` or `shift_jis`")
            })
        };
        Ok(xq_xml::Options {
            multiple: self.multiple,
            recover: self.recover,
            offers_recovery: true,
            encoding: self.encoding.as_ref().map(charset).transpose()?,
            dtd: self.dtd.as_ref().map(load).transpose()?,
        })
    }

    /// `origin` names the expression in errors.
    pub(crate) fn expression(&self, xpath: &str, origin: Option<&str>) -> Result<Compiled, Error> {
        let source = Source {
            name: origin.map(str::to_owned),
            text: xpath.to_owned(),
        };
        let file = syntax::parse_as(xpath, self.names.version.unwrap_or_default())
            .map(QueryFile::bare)
            .map_err(|fault| source.error(fault))?;
        Ok(self.resolve(&file, source, None)?.remove(0))
    }

    pub(crate) fn file(&self, path: &Path) -> Result<Vec<Compiled>, Error> {
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        self.content(path, &bytes)
    }

    /// A query without a name takes the file's.
    fn content(&self, path: &Path, bytes: &[u8]) -> Result<Vec<Compiled>, Error> {
        let name = path.to_string_lossy().into_owned();
        let text = syntax::decode(bytes).map_err(|cause| Error::new(cause).in_file(&name))?;
        let mut queries = self.source(
            Source {
                name: Some(name),
                text,
            },
            Some(path),
        )?;
        for query in &mut queries {
            query.pattern.name = query
                .pattern
                .name
                .take()
                .or_else(|| Some(path.file_stem()?.to_string_lossy().into_owned()));
        }
        Ok(queries)
    }

    fn source(&self, source: Source, path: Option<&Path>) -> Result<Vec<Compiled>, Error> {
        let mut file = QueryFile::parse_as(&source.text, self.names.version)
            .map_err(|fault| source.error(fault))?;
        // The others need not even have their variables bound.
        let is_chosen =
            |query: &syntax::Query| query.name.as_ref().map(|(name, _)| name) == self.only.as_ref();
        if self.only.is_some() && file.queries.iter().any(is_chosen) {
            file.queries.retain(is_chosen);
        }
        self.resolve(&file, source, path)
    }

    fn resolve(
        &self,
        file: &QueryFile,
        source: Source,
        path: Option<&Path>,
    ) -> Result<Vec<Compiled>, Error> {
        let files = |path: Option<&Path>| {
            let base = path.and_then(Path::parent).unwrap_or(Path::new("")).into();
            Some(Arc::new(Files {
                base,
                own: path.map(Into::into),
                allowed: self.allowed.clone(),
            }))
        };
        let options = Options {
            document_prefixes: !self.closed_prefixes,
            files: files(path),
            ..self.names.within(file)
        };
        let apart = Options {
            files: files(None),
            ..options.clone()
        };
        let (mut fields, mut field_sources) = (Vec::new(), Vec::new());
        for (name, xpath) in &self.fields {
            let source = Source {
                name: Some(format!("field {name}")),
                text: xpath.clone(),
            };
            let field = syntax::parse_as(xpath, options.semantics())
                .and_then(|syntax| apart.field(&syntax));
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
