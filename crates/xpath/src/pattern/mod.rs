//! A query with its names, functions, variables and types resolved: what every engine starts from.
//!
//! An expression has a core, which is XPath 1.0 with a little of 2.0: it raises no errors, has four
//! static types, and is what the automaton can express. All else of XPath 3.1 is a `residual`.

mod comparisons;
mod functions;
mod library;
mod names;
mod numbers;
mod options;
mod paths;
mod print;
pub mod residual;
mod resolve;
mod scope;
#[cfg(test)]
mod tests;
mod visit;

pub(crate) use self::library::string_operation;
pub use self::names::standard_namespace;
pub use self::options::{Binding, Mode, Options};
pub use self::residual::{Form, Residual, Role};
pub use self::resolve::{resolve, resolve_query};
pub use self::scope::Scope;
pub use self::visit::Dependence;
pub use crate::syntax::{Axis, NamespaceTest, NodeKind, NodeTest};

use crate::value::{Operation, Relation, Type};
use xq_source::Span;

pub use crate::tree::XML_NAMESPACE;

/// One query, ready for an engine.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub name: Option<String>,
    pub expr: Expr,
    pub fields: Vec<(String, Expr)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Implicit arguments are explicit here: `string()` is `string(.)`, and `//` is a step.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Boolean(bool),
    Number(f64),
    String(String),
    /// The context node.
    Context,
    /// The root of the context node.
    Root,
    /// `from/step`. A relative path starts from `Context`.
    Step {
        from: Box<Expr>,
        step: Step,
    },
    /// `from/(to)`: both are node-sets, and `to` has each node of `from` as its context.
    Chain {
        from: Box<Expr>,
        to: Box<Expr>,
    },
    /// `(nodes)[predicate]`, with positions in document order.
    Filter {
        nodes: Box<Expr>,
        predicate: Box<Expr>,
    },
    /// With no members, the empty node-set.
    Union(Vec<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    /// Both branches have one type.
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// XPath 1.0's comparison, existential over node-sets.
    Compare {
        relation: Relation,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// A node-set argument stands for its first string value; under `Operation::Boolean`, for
    /// whether it has a node.
    Apply {
        operation: Operation,
        arguments: Vec<Expr>,
    },
    Count(Box<Expr>),
    Sum(Box<Expr>),
    /// A name of the first node.
    Name {
        part: NamePart,
        nodes: Box<Expr>,
    },
    Position,
    Last,
    Lang(Box<Expr>),
    Id(Box<Expr>),
    /// What the automaton cannot express.
    Residual(Box<Residual>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    /// Each is taken as a Boolean, and none is a number: `[2]` is `[position() = 2]`.
    pub predicates: Vec<Expr>,
    /// The axis and the test, without the predicates.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NamePart {
    Qualified,
    Local,
    NamespaceUri,
}

impl NamePart {
    pub(crate) fn of(self, name: xq_xml::Name<'_>) -> &str {
        match self {
            Self::Qualified => name.written,
            Self::Local => name.local,
            Self::NamespaceUri => name.uri,
        }
    }
}

impl Step {
    /// Whether it is the step that `//` stands for.
    pub fn is_double_slash(&self) -> bool {
        self.axis == Axis::DescendantOrSelf
            && self.test == NodeTest::ANY
            && self.predicates.is_empty()
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span }
    }

    pub(crate) fn apply(operation: Operation, arguments: Vec<Self>, span: Span) -> Self {
        Self::new(
            ExprKind::Apply {
                operation,
                arguments,
            },
            span,
        )
    }

    pub(crate) fn compare(relation: Relation, left: Self, right: Self, span: Span) -> Self {
        let (left, right) = (left.into(), right.into());
        Self::new(
            ExprKind::Compare {
                relation,
                left,
                right,
            },
            span,
        )
    }

    pub fn negated(self) -> Self {
        let span = self.span;
        Self::new(ExprKind::Not(self.into()), span)
    }

    /// Those of these nodes at which a condition holds that asks for no position.
    pub fn filtered(mut self, condition: Self) -> Self {
        let span = self.span;
        if let ExprKind::Step { step, .. } = &mut self.kind {
            step.predicates.push(condition);
            return self;
        }
        let (nodes, predicate) = (self.into(), condition.into());
        Self::new(ExprKind::Filter { nodes, predicate }, span)
    }

    pub fn result(&self) -> Type {
        match &self.kind {
            ExprKind::Context
            | ExprKind::Root
            | ExprKind::Step { .. }
            | ExprKind::Chain { .. }
            | ExprKind::Filter { .. }
            | ExprKind::Union(_)
            | ExprKind::Id(_) => Type::Nodes,
            ExprKind::Boolean(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Not(_)
            | ExprKind::Compare { .. }
            | ExprKind::Lang(_) => Type::Boolean,
            ExprKind::Number(_)
            | ExprKind::Count(_)
            | ExprKind::Sum(_)
            | ExprKind::Position
            | ExprKind::Last => Type::Number,
            ExprKind::String(_) | ExprKind::Name { .. } => Type::String,
            ExprKind::If { then, .. } => then.result(),
            ExprKind::Apply { operation, .. } => operation.result(),
            ExprKind::Residual(residual) => residual.result,
        }
    }
}
