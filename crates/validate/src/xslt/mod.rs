//! The XSLT that rule sets carry: variables, keys and functions, whose bodies are instructions.
//!
//! `read` compiles them and refuses all other XSLT, `construct` carries instructions out, and `host`
//! lends the whole to the evaluator.

mod construct;
mod host;
mod read;

use hashbrown::HashMap;
use xq_source::Span;
use xq_xpath::item::{SequenceType, VariableId};
use xq_xpath::pattern::Expr;

use crate::patterns::Matcher;
pub(crate) use construct::Interpreter;
pub(crate) use host::Environment;

/// The namespace and the local part of a name.
type Name = (String, String);

pub(crate) struct Declarations {
    /// By their ids.
    globals: Vec<Variable>,
    /// By local name.
    functions: HashMap<String, Vec<Function>>,
    keys: Vec<Key>,
    has_sequences: bool,
    /// For the names that `key` and `function-available` are given.
    prefixes: std::collections::BTreeMap<String, String>,
}

struct Function {
    uri: String,
    parameters: Vec<(VariableId, Option<SequenceType>)>,
    /// Its result, as the value of a variable is made.
    body: Variable,
}

/// One `xsl:key`. Several may have one name.
struct Key {
    name: Name,
    matcher: Matcher,
    value: Vec<Instruction>,
    /// Whether its index of a document is the same whichever document is being validated.
    is_constant: bool,
}

pub(crate) struct Variable {
    pub(crate) id: VariableId,
    content: Vec<Instruction>,
    /// The type that `as` gives it.
    wanted: Option<SequenceType>,
    /// Whether the content is made into a document.
    is_document: bool,
    place: Span,
}

/// Text, with values in braces.
type Template = Vec<Instruction>;

pub(crate) enum Instruction {
    Text(String),
    /// `xsl:sequence`, `xsl:copy-of`, or a `select`.
    Select(Expr),
    /// A text node. With `first_only`, of the first item, as in XSLT 1.0.
    ValueOf {
        content: Vec<Instruction>,
        separator: Template,
        first_only: bool,
    },
    Variable(Variable),
    /// The first branch whose test holds, or that has none.
    Choose(Vec<(Option<Expr>, Vec<Instruction>)>),
    ForEach(Expr, Vec<Instruction>),
    AnalyzeString(Box<Analysis>),
    Element(Box<NodeName>, Vec<Instruction>),
    Attribute(Box<NodeName>, Vec<Instruction>),
}

pub(crate) struct Analysis {
    input: Expr,
    regex: Template,
    flags: Template,
    matching: Vec<Instruction>,
    others: Vec<Instruction>,
}

pub(crate) struct NodeName {
    written: Template,
    namespace: Option<Template>,
    /// The prefixes that are in force at the instruction.
    prefixes: Vec<(String, String)>,
    place: Span,
}

impl Variable {
    pub(crate) fn given(id: VariableId, value: Expr) -> Self {
        Self {
            id,
            place: value.span,
            content: vec![Instruction::Select(value)],
            wanted: None,
            is_document: false,
        }
    }

    /// The expression whose value it has, if it is as simple as that.
    pub(crate) fn known(&self) -> Option<Expr> {
        match &self.content[..] {
            [Instruction::Select(value)] if self.wanted.is_none() && !self.is_document => {
                Some(value.clone())
            }
            _ => None,
        }
    }
}
