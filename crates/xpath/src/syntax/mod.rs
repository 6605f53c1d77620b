//! The text of XPath expressions and of `.q` files, read into trees with spans.
//!
//! The grammar is XPath 2.0's, widened to keep all of 1.0 (chains of comparisons, `10div 3`), with
//! `||`, `!`, `=>` and `let` from 3.0. Chains of `or`, `and`, `|` and `,` are flat lists. All else
//! counts towards `MAX_DEPTH`, so that every later pass may recurse.

mod axis;
mod file;
mod lexer;
mod parser;
mod steps;
#[cfg(test)]
mod tests;

pub use self::axis::{Axis, NodeKind};
pub use self::file::{Query, QueryFile, decode};
pub use self::lexer::is_ncname;
pub use self::parser::parse;
use crate::value::{Operation, Relation};
use xq_source::{Fault, Span};

/// How deep brackets, calls and conditionals may nest.
pub(crate) const MAX_NESTING: usize = 128;
/// How deep the tree may be. Each step of a path and each operator of a chain is a level.
pub(crate) const MAX_DEPTH: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Syntax {
    pub(crate) kind: SyntaxKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SyntaxKind {
    Number(f64),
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
    /// An operand, and the type after it as written.
    Typed(TypeOperator, Box<Syntax>, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Comma,
    Or,
    And,
    Union,
    Concat,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operator {
    /// `=`, `<` and the like.
    General(Relation),
    /// `eq`, `lt` and the like.
    Value(Relation),
    /// `is`, `<<` or `>>`.
    Order(&'static str),
    Arithmetic(Operation),
    /// `intersect` or `except`.
    Set(&'static str),
    /// `to` or `idiv`.
    Integer(&'static str),
    /// `!`.
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binder {
    For,
    Some,
    Every,
    Let,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TypeOperator {
    Instance,
    Treat,
    Castable,
    Cast,
}

/// A name as written. In a test, either part may be `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name {
    pub(crate) prefix: Option<String>,
    pub(crate) local: String,
    pub(crate) span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AxisStep {
    pub(crate) axis: Axis,
    /// `None` is `node()`.
    pub(crate) kind: Option<NodeKind>,
    pub(crate) name: Option<Name>,
    /// The test asks for more than a kind and a name, as `element(a, xs:date)` does.
    pub(crate) is_typed: bool,
    pub(crate) predicates: Vec<Syntax>,
    /// The axis and the test, without the predicates.
    pub(crate) span: Span,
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
            let message =
                format!("the query nests steps and operators past the limit of {MAX_DEPTH}");
            return Err(Fault::new(message, span));
        }
        Ok(syntax)
    }

    /// Each direct part, and whether it has the same context as this.
    pub(crate) fn children(&self) -> impl Iterator<Item = (&Self, bool)> {
        use std::slice::from_ref;
        let (same, moved): (&[Self], &[Self]) = match &self.kind {
            SyntaxKind::Number(_)
            | SyntaxKind::String(_)
            | SyntaxKind::Variable(_)
            | SyntaxKind::Context
            | SyntaxKind::Root => (&[], &[]),
            SyntaxKind::Step(step) => (&[], &step.predicates),
            SyntaxKind::Path(first, second) | SyntaxKind::Filter(first, second) => {
                (from_ref(first), from_ref(second))
            }
            SyntaxKind::Binary(Operator::Map, parts) => parts.split_at(1),
            SyntaxKind::Binary(_, parts) | SyntaxKind::Binding(_, _, parts) => (&parts[..], &[]),
            SyntaxKind::If(parts) => (&parts[..], &[]),
            SyntaxKind::List(_, parts) | SyntaxKind::Call(_, parts) => (parts, &[]),
            SyntaxKind::Sign(_, operand) | SyntaxKind::Typed(_, operand, _) => {
                (from_ref(operand), &[])
            }
        };
        let same = same.iter().map(|child| (child, true));
        same.chain(moved.iter().map(|child| (child, false)))
    }
}

impl Binder {
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::For => "for",
            Self::Some => "some",
            Self::Every => "every",
            Self::Let => "let",
        }
    }
}

impl TypeOperator {
    pub(crate) fn keywords(self) -> [&'static str; 2] {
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
        match &self.prefix {
            Some(prefix) => write!(formatter, "{prefix}:{}", self.local),
            None => formatter.write_str(&self.local),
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
