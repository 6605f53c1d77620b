//! The text of XPath expressions and of `.q` files, read into trees with spans.
//!
//! The grammar is XPath 3.1's. By default it is widened to keep all of 1.0 (chains of comparisons,
//! `10div 3`); a `Version` narrows it to one standard. Chains of `or`, `and`, `|` and `,` are flat
//! lists. All else counts towards `MAX_DEPTH`, so that every later pass may recurse.

mod axis;
mod file;
mod lexer;
mod operands;
mod parser;
mod steps;
#[cfg(test)]
mod tests;
mod types;

pub use self::axis::{Axis, NamespaceTest, NodeKind, NodeTest};
pub use self::file::{Query, QueryFile, decode};
pub(crate) use self::parser::not_in_1_0;
pub use self::parser::{parse, parse_as, parse_type};
pub use self::types::{ItemSyntax, KindSyntax, Occurrence, TypeSyntax};
use crate::value::{Operation, Relation};
use xq_source::{Fault, Span};
pub use xq_xml::is_ncname;

/// How deep brackets, calls and conditionals may nest.
pub const MAX_NESTING: usize = 128;
/// How deep the tree may be. Each step of a path and each operator of a chain is a level.
pub const MAX_DEPTH: usize = 256;

/// The language that a query is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Version {
    /// XPath 3.1, in which nodes, strings, Booleans and plain numbers keep the rules of 1.0.
    #[default]
    Compatible,
    One,
    Three,
}

impl std::str::FromStr for Version {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "1.0" => Ok(Self::One),
            "3.1" => Ok(Self::Three),
            _ => Err(format!(
                "the versions of XPath are 1.0 and 3.1, not `{text}`"
            )),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Syntax {
    pub kind: SyntaxKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SyntaxKind {
    /// As written, since that gives its type.
    Number(String),
    String(String),
    /// The name as written, without the `$`.
    Variable(String),
    Context,
    Root,
    Step(Box<AxisStep>),
    /// `from/to`. A `//` is a step of its own.
    Path(Box<Syntax>, Box<Syntax>),
    /// `(base)[predicate]`.
    Filter(Box<Syntax>, Box<Syntax>),
    List(Separator, Vec<Syntax>),
    Binary(Operator, Box<[Syntax; 2]>),
    /// `Negate` for `-`, and `Number` for `+`.
    Sign(Operation, Box<Syntax>),
    Call(Box<Name>, Vec<Syntax>),
    If(Box<[Syntax; 3]>),
    /// One variable, with its range and its body. Several variables nest.
    Binding(Binder, String, Box<[Syntax; 2]>),
    /// An operand, and the type after it.
    Typed(TypeOperator, Box<Syntax>, Box<TypeSyntax>),
    /// `?` in place of an argument.
    Placeholder,
    /// `name#arity`.
    FunctionName(Box<Name>, usize),
    /// An inline function, with its body.
    Function(Box<Header>, Box<Syntax>),
    /// A function item, and then its arguments.
    DynamicCall(Vec<Syntax>),
    /// Keys and values in turn.
    Map(Vec<Syntax>),
    /// `[a, b]`.
    Array(Vec<Syntax>),
    /// `array { items }`.
    ArrayOfItems(Box<Syntax>),
    /// Maps or arrays, and then the keys, unless those are `*`.
    Lookup(Vec<Syntax>),
}

/// The parameters of an inline function, and the type of its result.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub parameters: Vec<(Name, Option<TypeSyntax>)>,
    pub result: Option<TypeSyntax>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Comma,
    Or,
    And,
    Union,
    Concat,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operator {
    /// `=`, `<` and the like.
    General(Relation),
    /// `eq`, `lt` and the like.
    Value(Relation),
    /// `is`, `<<` or `>>`, as a relation in document order.
    Order(Relation),
    Arithmetic(Operation),
    Intersect,
    Except,
    /// `to`.
    Range,
    IntegerDivide,
    /// `!`.
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    For,
    Some,
    Every,
    Let,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeOperator {
    Instance,
    Treat,
    Castable,
    Cast,
}

/// A name as written. In a test, either part may be `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub prefix: Option<String>,
    /// Of `Q{uri}local`.
    pub uri: Option<String>,
    pub local: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AxisStep {
    pub axis: Axis,
    pub test: KindSyntax,
    pub predicates: Vec<Syntax>,
    /// The axis and the test, without the predicates.
    pub span: Span,
}

impl Syntax {
    fn new(kind: SyntaxKind, span: Span) -> Result<Self, Fault> {
        let mut syntax = Self {
            kind,
            span,
            depth: 0,
        };
        syntax.depth = 1 + syntax
            .children()
            .map(|(child, _)| child.depth)
            .max()
            .unwrap_or(0);
        if syntax.depth > MAX_DEPTH {
            let message = format!(
                "XPDY0130: the query nests steps and operators past the limit of {MAX_DEPTH}"
            );
            return Err(Fault::new(message, span));
        }
        Ok(syntax)
    }

    /// Each direct part, and whether it has the same context as this.
    pub fn children(&self) -> impl Iterator<Item = (&Self, bool)> {
        use std::slice::from_ref;
        let (same, moved): (&[Self], &[Self]) = match &self.kind {
            SyntaxKind::Number(_)
            | SyntaxKind::String(_)
            | SyntaxKind::Variable(_)
            | SyntaxKind::Context
            | SyntaxKind::Placeholder
            | SyntaxKind::FunctionName(..)
            | SyntaxKind::Root => (&[], &[]),
            SyntaxKind::Step(step) => (&[], &step.predicates),
            SyntaxKind::Path(first, second) | SyntaxKind::Filter(first, second) => {
                (from_ref(first), from_ref(second))
            }
            SyntaxKind::Binary(Operator::Map, parts) => parts.split_at(1),
            SyntaxKind::Binary(_, parts) | SyntaxKind::Binding(_, _, parts) => (&parts[..], &[]),
            SyntaxKind::If(parts) => (&parts[..], &[]),
            SyntaxKind::List(_, parts)
            | SyntaxKind::Call(_, parts)
            | SyntaxKind::DynamicCall(parts)
            | SyntaxKind::Map(parts)
            | SyntaxKind::Array(parts)
            | SyntaxKind::Lookup(parts) => (parts, &[]),
            SyntaxKind::Function(_, body) => (&[], from_ref(body)),
            SyntaxKind::Sign(_, operand)
            | SyntaxKind::ArrayOfItems(operand)
            | SyntaxKind::Typed(_, operand, _) => (from_ref(operand), &[]),
        };
        let same = same.iter().map(|child| (child, true));
        same.chain(moved.iter().map(|child| (child, false)))
    }
}

impl Binder {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::For => "for",
            Self::Some => "some",
            Self::Every => "every",
            Self::Let => "let",
        }
    }
}

impl TypeOperator {
    pub fn keywords(self) -> [&'static str; 2] {
        match self {
            Self::Instance => ["instance", "of"],
            Self::Treat => ["treat", "as"],
            Self::Castable => ["castable", "as"],
            Self::Cast => ["cast", "as"],
        }
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.prefix, &self.uri) {
            (Some(prefix), _) => write!(formatter, "{prefix}:{}", self.local),
            (_, Some(uri)) => write!(formatter, "Q{{{uri}}}{}", self.local),
            _ => formatter.write_str(&self.local),
        }
    }
}

/// The known word that `written` most likely misspells.
pub fn nearest<'a>(written: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let written = written.to_lowercase();
    let tolerance = (written.chars().count() / 4).clamp(1, 3);
    known
        .into_iter()
        .filter(|word| word.len().abs_diff(written.len()) <= 4 * tolerance)
        .map(|word| (strsim::osa_distance(&written, &word.to_lowercase()), word))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, word)| word)
}
