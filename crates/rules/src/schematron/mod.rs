//! A Schematron schema (ISO or 1.5, alone or embedded in an XSD or RELAX NG), as both `lint` and
//! `validate` see it.
//!
//! Inclusions and extensions stand in their places, and an abstract pattern is copied for each use,
//! with its parameters filled in. Expressions are still text. The model borrows from its `Files`.

mod inclusion;
mod read;

pub use inclusion::Files;

use xq_source::Error;
use xq_xml::node::XSD;

use crate::markup::{Element, Source};

const NAMESPACES: [&str; 2] = [
    "http://purl.oclc.org/dsdl/schematron",
    "http://www.ascc.net/xml/schematron",
];
const RELAX_NG: &str = "http://relaxng.org/ns/structure/1.0";

/// The name of a Schematron element.
pub fn kind(element: Element<'_>) -> Option<&str> {
    NAMESPACES
        .contains(&&*element.node.name.uri)
        .then(|| element.node.kind())
}

/// What a file is to Schematron.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Schema,
    /// An XSD or a RELAX NG grammar, which may have rules in its annotations.
    Grammar,
    /// A part of a schema, which means something only where it is included.
    Fragment,
}

impl Form {
    pub fn of(root: Element<'_>) -> Option<Self> {
        match kind(root) {
            Some("schema") => Some(Self::Schema),
            Some(_) => Some(Self::Fragment),
            None => matches!(&*root.node.name.uri, XSD | RELAX_NG).then_some(Self::Grammar),
        }
    }
}

pub struct Schema<'a> {
    /// The root of the first file.
    pub element: Element<'a>,
    pub title: Option<&'a str>,
    pub query_binding: Option<&'a str>,
    pub default_phase: Option<&'a str>,
    /// The prefixes and URIs of the `ns` elements.
    pub namespaces: Vec<(&'a str, &'a str)>,
    /// Those of the files' own `xmlns` declarations, which processors built on XSLT know too.
    pub inherited_namespaces: Vec<(&'a str, &'a str)>,
    pub variables: Vec<Variable<'a>>,
    pub phases: Vec<Phase<'a>>,
    /// Without the abstract ones. An embedded rule outside any pattern has one to itself.
    pub patterns: Vec<Pattern<'a>>,
    /// `xsl:key`, `xsl:function` and any other XSLT that is no variable, wherever it is declared.
    pub declarations: Vec<Element<'a>>,
    /// The parts that could not be read, and are left out.
    pub errors: Vec<Error>,
}

/// A `let`, an `xsl:variable` or an `xsl:param`.
pub struct Variable<'a> {
    /// Has the `as` type, and the content that is the value if no expression is.
    pub element: Element<'a>,
    pub name: &'a str,
    pub value: Option<Source>,
}

pub struct Phase<'a> {
    pub element: Element<'a>,
    pub id: &'a str,
    pub variables: Vec<Variable<'a>>,
    /// The ids of its patterns.
    pub active: Vec<&'a str>,
}

pub struct Pattern<'a> {
    pub element: Element<'a>,
    /// The abstract pattern that it is an instance of.
    pub template: Option<Element<'a>>,
    /// In Schematron 1.5, else its `name`.
    pub id: Option<&'a str>,
    pub title: Option<&'a str>,
    /// The other documents that it validates in place of the given one.
    pub documents: Option<Source>,
    pub variables: Vec<Variable<'a>>,
    /// Without the abstract ones. A node fires the first that matches it.
    pub rules: Vec<Rule<'a>>,
}

pub struct Rule<'a> {
    pub element: Element<'a>,
    pub id: Option<&'a str>,
    pub role: Option<&'a str>,
    pub flag: Option<&'a str>,
    pub context: Source,
    pub subject: Option<Source>,
    /// In order, with that of the rules that it extends.
    pub content: Vec<Statement<'a>>,
}

pub enum Statement<'a> {
    Let(Variable<'a>),
    Assertion(Assertion<'a>),
}

pub struct Assertion<'a> {
    pub element: Element<'a>,
    /// A report fires if its test holds, and an `assert` if it does not.
    pub is_report: bool,
    pub id: Option<&'a str>,
    pub role: Option<&'a str>,
    pub flag: Option<&'a str>,
    pub test: Source,
    pub subject: Option<Source>,
    pub message: Vec<Piece<'a>>,
    pub diagnostics: Vec<Note<'a>>,
    pub properties: Vec<Note<'a>>,
}

/// A diagnostic or a property.
pub struct Note<'a> {
    pub element: Element<'a>,
    pub id: &'a str,
    pub message: Vec<Piece<'a>>,
}

/// A piece of a message. Markup such as `emph` gives its content.
pub enum Piece<'a> {
    Text(&'a str),
    ValueOf(Source),
    /// The name of the selected node, or else of the context node.
    Name(Option<Source>),
    /// An XSLT instruction other than a `value-of` or `copy-of` with a `select`.
    Instruction(Element<'a>),
}

impl Schema<'_> {
    /// Whether the binding is XPath 2.0 or later.
    pub fn has_sequences(&self) -> bool {
        self.query_binding
            .is_some_and(|binding| binding.contains(['2', '3', '4']) || binding.contains("xquery"))
    }

    /// Every prefix that expressions may use. Of two bindings of one, the first counts.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        let declared = self.namespaces.iter().chain(&self.inherited_namespaces);
        declared
            .copied()
            .chain([("xs", XSD), ("xsd", XSD)])
            .filter(|(prefix, _)| !prefix.is_empty())
    }
}
