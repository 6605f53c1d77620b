//! Compiled queries, and their runs over documents: the library's way in, and the command line's.

mod builder;
mod matches;
mod runner;

use std::io::Read;
use std::sync::Arc;

pub use builder::{QueryBuilder, XPathVersion};
#[cfg(feature = "cli")]
pub(crate) use matches::Ready;
pub use matches::{Kind, Match, Matches, Value};
#[cfg(feature = "cli")]
pub(crate) use runner::LARGE_TREE;
pub(crate) use runner::describe;
pub(crate) use runner::{Engine, Prepared, Runner};

use crate::Error;
use xq_source::Fault;
use xq_stream::record::{Needs, NodeRecord, Sink};
use xq_stream::sliced::Explanation;
use xq_xpath::item::Detached;
use xq_xpath::pattern::{Expr, Pattern};

/// One or more compiled queries. It is `Send + Sync`, and cheap to clone.
///
/// ```
/// use xq_rpda::Query;
///
/// let query = Query::new("//loan[not(@book = //book/@id)]")?;
/// let document = r#"<library><loan book="b2"/><loan book="b1"/><book id="b1"/></library>"#;
/// for found in query.matches(document.as_bytes()) {
///     assert_eq!(found?.path(), "/library[1]/loan[1]");
/// }
/// assert_eq!(query.count(document.as_bytes())?, 1);
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    matching: Prepared,
    pub(crate) counting: Prepared,
}

impl Query {
    /// Compiles one XPath expression.
    pub fn new(xpath: &str) -> Result<Self, Error> {
        Self::builder().build(xpath)
    }

    /// For namespaces, variables, fields and `.q` files.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }

    /// The matches in document order. The input is read only as far as the iterator is driven.
    pub fn matches<R: Read>(&self, input: R) -> Matches<R> {
        Matches::new(&self.matching, input)
    }

    /// How many matches there are, of all the queries together. Quicker than counting [`Self::matches`].
    pub fn count(&self, mut input: impl Read) -> Result<u64, Error> {
        let (mut runner, mut total) = (Runner::new(&self.counting), Total(0));
        while runner.pump(&mut input, &mut total)? {}
        Ok(total.0)
    }

    /// Whether a run takes one pass, rather than building each document's tree.
    pub fn streams(&self) -> bool {
        self.counting.streams()
    }

    /// The names of the fields of all the queries, each once, in the order of their declarations.
    pub fn field_names(&self) -> Vec<&str> {
        field_names(&self.counting.patterns)
    }
}

pub(crate) fn field_names(patterns: &[Pattern]) -> Vec<&str> {
    let mut seen = hashbrown::HashSet::new();
    let names = patterns
        .iter()
        .flat_map(|pattern| &pattern.fields)
        .map(|(name, _)| name.as_str());
    names.filter(|name| seen.insert(*name)).collect()
}

/// Counts the matches of all the queries together.
pub(crate) struct Total(pub(crate) u64);

impl Sink for Total {
    fn node(&mut self, _: &NodeRecord<'_>) {
        self.0 += 1;
    }

    fn item(&mut self, _: usize, item: &Detached) {
        self.0 += u64::from(item.is_match());
    }

    fn count(&mut self, _: usize, matches: u64) {
        self.0 += matches;
    }
}

/// A pattern with the texts that it came from, so that a later finding can point into them.
#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub(crate) pattern: Pattern,
    pub(crate) source: Arc<Source>,
    /// The texts of the last fields, which were given apart from the query.
    field_sources: Vec<Arc<Source>>,
}

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: Option<String>,
    pub(crate) text: String,
}

impl Source {
    pub(crate) fn error(&self, fault: Fault) -> Error {
        let error = Error::at(&self.text, fault);
        match &self.name {
            Some(name) => error.in_file(name),
            None => error,
        }
    }
}

impl Compiled {
    /// The query's own expression, or that of one of its fields, with the text that it came from.
    fn part(&self, field: Option<usize>) -> (&Expr, &Source) {
        match field {
            Some(index) => (&self.pattern.fields[index].1, self.field_source(index)),
            None => (&self.pattern.expr, &self.source),
        }
    }

    /// The text that a field is written in.
    pub(crate) fn field_source(&self, field: usize) -> &Source {
        let own = self.pattern.fields.len() - self.field_sources.len();
        field
            .checked_sub(own)
            .map_or(&self.source, |given| &self.field_sources[given])
    }

    /// What the evaluator keeps for the query. `None` if the automaton does without it.
    pub(crate) fn explanation(&self) -> Option<Explanation> {
        let Pattern { expr, fields, .. } = &self.pattern;
        let mut parts = [expr]
            .into_iter()
            .chain(fields.iter().map(|(_, field)| field));
        parts
            .any(|part| xq_stream::refusal(part).is_some())
            .then(|| Explanation::of(&self.pattern))
    }

    /// Why the query needs a tree of the whole document, if it does.
    pub(crate) fn refusal(&self) -> Option<Error> {
        let (field, fault) = self.explanation()?.holder?;
        Some(self.part(field).1.error(fault))
    }
}

impl Query {
    fn of(compiled: &[Compiled], options: &xq_xml::Options) -> Result<Self, Error> {
        let everything = Needs {
            location: true,
            path: true,
            value: true,
            xml: true,
            fields: true,
            ..Needs::default()
        };
        let prepare = |needs| Prepared::new(compiled, needs, Engine::Auto, options.clone());
        Ok(Self {
            matching: prepare(everything)?,
            counting: prepare(Needs::default())?,
        })
    }
}
