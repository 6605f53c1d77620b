//! Matches as values, and the iterator that yields them.

mod value;

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use super::{Prepared, Runner};
use crate::Error;
pub use value::Value;
use xq_stream::record::{NodeRecord, Sink};
use xq_xml::Location;
use xq_xpath::atomic::Atomic;
use xq_xpath::item::Detached;
use xq_xpath::pattern::{NodeKind, Pattern};

/// What a match is: a kind of node, or the type of a result that is no node-set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// The node above the document element.
    Root,
    /// An element.
    Element,
    /// An attribute.
    Attribute,
    /// A text node.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// A namespace node.
    Namespace,
    /// A string, such as `name(/*)` gives, or an atomic value of a type that has no kind here.
    String,
    /// A number, such as `count(//a)` gives.
    Number,
    /// A Boolean. Unlike the command line's status, the iterator yields `false` too.
    Boolean,
    /// A map.
    Map,
    /// An array.
    Array,
    /// A function.
    Function,
}

impl Kind {
    /// The name that JSON output uses.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Root => "root",
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Text => "text",
            Self::Comment => "comment",
            Self::ProcessingInstruction => "processing-instruction",
            Self::Namespace => "namespace",
            Self::String => "string",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Map => "map",
            Self::Array => "array",
            Self::Function => "function",
        }
    }

    pub(crate) fn of_node(kind: NodeKind) -> Self {
        match kind {
            NodeKind::Root => Self::Root,
            NodeKind::Element => Self::Element,
            NodeKind::Attribute => Self::Attribute,
            NodeKind::Text => Self::Text,
            NodeKind::Comment => Self::Comment,
            NodeKind::Instruction => Self::ProcessingInstruction,
            NodeKind::Namespace => Self::Namespace,
        }
    }

    pub(crate) fn of_item(item: &Detached) -> Self {
        match item {
            Detached::Atomic(Atomic::Boolean(_)) => Self::Boolean,
            Detached::Atomic(value) if value.is_numeric() => Self::Number,
            Detached::Atomic(_) | Detached::Node(_) => Self::String,
            Detached::Map(_) => Self::Map,
            Detached::Array(_) => Self::Array,
            Detached::Function(_) => Self::Function,
        }
    }
}

/// A selected node, or the result of a query that is no node-set.
#[derive(Clone)]
pub struct Match {
    patterns: Arc<[Pattern]>,
    query: usize,
    kind: Kind,
    location: Option<Location>,
    path: String,
    text: String,
    xml: String,
    scalar: Option<Value>,
    type_name: Option<&'static str>,
    fields: Vec<Value>,
}

impl Match {
    /// The name of the query, if it has one.
    pub fn query(&self) -> Option<&str> {
        self.patterns[self.query].name.as_deref()
    }

    /// The kind of the node, or the type of the result.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The line on which a node begins, from 1.
    pub fn line(&self) -> Option<u64> {
        self.location.map(|location| location.line)
    }

    /// The column at which a node begins, in characters, from 1.
    pub fn column(&self) -> Option<u64> {
        self.location.map(|location| location.column)
    }

    /// A node's path, such as `/library[1]/loan[2]/@due`; empty for a result that is no node.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The string value.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An element as XML that parses on its own; an attribute, a text or a result as its value.
    pub fn xml(&self) -> &str {
        &self.xml
    }

    /// [`Self::xml`], indented. Mixed content and `xml:space="preserve"` are left as they are.
    pub fn pretty_xml(&self) -> String {
        if !matches!(self.kind, Kind::Root | Kind::Element) {
            return self.xml.clone();
        }
        let mut xml = String::new();
        crate::markup::indent(&self.xml, |token| xml.push_str(token.as_str()));
        xml
    }

    /// The result with its type, if it is no node.
    pub fn scalar(&self) -> Option<&Value> {
        self.scalar.as_ref()
    }

    /// The type of an atomic result, such as `xs:date`.
    pub fn type_name(&self) -> Option<&'static str> {
        self.type_name
    }

    /// The names and values of the query's fields.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.patterns[self.query]
            .fields
            .iter()
            .map(|(name, _)| name.as_str())
            .zip(&self.fields)
    }

    /// The value of one field.
    pub fn field(&self, name: &str) -> Option<&Value> {
        self.fields()
            .find(|(other, _)| *other == name)
            .map(|(_, value)| value)
    }
}

impl std::fmt::Debug for Match {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Match")
            .field("query", &self.query())
            .field("kind", &self.kind)
            .field("path", &self.path)
            .field("text", &self.text)
            .finish_non_exhaustive()
    }
}

/// The iterator of [`Query::matches`](super::Query::matches). It ends after an error. It stays on the
/// thread that made it.
pub struct Matches<R> {
    input: R,
    runner: Runner,
    ready: Ready,
    /// Set once the input has ended, to the error that has yet to be yielded.
    end: Option<Option<Error>>,
}

/// The matches that are decided, and have yet to be taken.
pub(crate) struct Ready {
    patterns: Arc<[Pattern]>,
    pub(crate) matches: VecDeque<Match>,
}

impl Ready {
    pub(crate) fn new(prepared: &Prepared) -> Self {
        Self {
            patterns: prepared.patterns.clone(),
            matches: VecDeque::new(),
        }
    }
}

impl<R: Read> Matches<R> {
    pub(super) fn new(prepared: &Prepared, input: R) -> Self {
        Self {
            input,
            runner: Runner::new(prepared),
            ready: Ready::new(prepared),
            end: None,
        }
    }

    /// The entity references that were left out since the last call, as XML allows where a
    /// document's declarations lie in a file that is not read. With
    /// [`recover`](crate::QueryBuilder::recover), also each kind of repair, once the input has ended.
    pub fn take_warnings(&mut self) -> Vec<Error> {
        self.runner.take_warnings().collect()
    }
}

impl<R: Read> Iterator for Matches<R> {
    type Item = Result<Match, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.matches.is_empty() && self.end.is_none() {
            match self.runner.pump(&mut self.input, &mut self.ready) {
                Ok(true) => {}
                ended => self.end = Some(ended.err()),
            }
        }
        self.ready
            .matches
            .pop_front()
            .map(Ok)
            .or_else(|| self.end.as_mut()?.take().map(Err))
    }
}

impl<R> std::fmt::Debug for Matches<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}

impl Sink for Ready {
    fn node(&mut self, record: &NodeRecord<'_>) {
        self.matches.push_back(Match {
            patterns: self.patterns.clone(),
            query: record.query,
            kind: Kind::of_node(record.kind),
            location: Some(record.location),
            path: record.path.to_owned(),
            text: record.value.to_owned(),
            xml: record.xml.to_owned(),
            scalar: None,
            type_name: None,
            fields: record.fields.iter().map(Value::of_field).collect(),
        });
    }

    fn item(&mut self, query: usize, value: &Detached) {
        let text = value.text().into_owned();
        self.matches.push_back(Match {
            patterns: self.patterns.clone(),
            query,
            kind: Kind::of_item(value),
            location: None,
            path: String::new(),
            xml: text.clone(),
            text,
            scalar: Some(Value::of_item(value)),
            type_name: match value {
                Detached::Atomic(value) => Some(value.type_of().name()),
                _ => None,
            },
            fields: Vec::new(),
        });
    }

    // Every part of a match is needed here, so engines never merely count.
    fn count(&mut self, _: usize, _: u64) {}
}
