//! The nodes at which an expression may be evaluated. A context may be too wide, never too narrow:
//! what is proved for all of its nodes then holds for the real ones.

use std::sync::{Arc, OnceLock};

use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NodeTest, Role, Step};
use xq_xpath::value::Type;

/// A context that grows deeper than this is widened to any node.
const DEEPEST: usize = 120;

#[derive(Debug)]
pub struct Context {
    /// Selects the nodes from the root. Its spans are empty, since it is written elsewhere.
    pub nodes: Expr,
    /// False in a temporary tree or another document, of which the schema says nothing.
    pub is_typed: bool,
    /// Whether it was proved to have no node, with and without wildcard content.
    pub is_empty: [OnceLock<bool>; 2],
    /// If no document with such a node was found, the reason.
    pub doubt: OnceLock<Option<Doubt>>,
}

/// Why there is neither a proof nor a witness.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    /// Completes "unknown, because …".
    pub reason: String,
    /// The construct at fault, if one is.
    pub span: Option<Span>,
    /// Whether a larger budget might help.
    pub out_of_budget: bool,
}

fn unplaced(kind: ExprKind) -> Expr {
    Expr::new(kind, Span::default())
}

fn step(from: Expr, axis: Axis) -> Expr {
    unplaced(ExprKind::Step {
        from: from.into(),
        step: Step {
            axis,
            test: NodeTest::ANY,
            predicates: Vec::new(),
            span: Span::default(),
        },
    })
}

/// `//.`, from which a pattern starts.
fn everywhere() -> Expr {
    step(unplaced(ExprKind::Root), Axis::DescendantOrSelf)
}

pub fn any_node() -> Expr {
    unplaced(ExprKind::Union(vec![
        everywhere(),
        step(everywhere(), Axis::Attribute),
    ]))
}

/// The nodes of `to` from each node of `from`.
pub fn from_each(from: &Expr, to: &Expr) -> Expr {
    to.after(from).unwrap_or_else(|| {
        Expr::new(
            ExprKind::Chain {
                from: from.clone().into(),
                to: to.clone().into(),
            },
            to.span,
        )
    })
}

/// The path that selects what a pattern matches.
pub(super) fn matched_by(pattern: Expr) -> Expr {
    match pattern.kind {
        ExprKind::Union(members) => Expr::new(
            ExprKind::Union(members.into_iter().map(matched_by).collect()),
            pattern.span,
        ),
        ExprKind::Context => Expr {
            span: pattern.span,
            ..any_node()
        },
        _ if matches!(
            pattern.start().kind,
            ExprKind::Root | ExprKind::Id(_) | ExprKind::Opaque(_)
        ) =>
        {
            pattern
        }
        _ => from_each(&everywhere(), &pattern),
    }
}

impl Context {
    pub(crate) fn new(nodes: Expr, is_typed: bool) -> Arc<Self> {
        let nodes = if nodes.depth() > DEEPEST {
            any_node()
        } else {
            nodes
        };
        Arc::new(Self {
            nodes,
            is_typed,
            is_empty: Default::default(),
            doubt: Default::default(),
        })
    }

    pub(crate) fn root(is_typed: bool) -> Arc<Self> {
        Self::new(unplaced(ExprKind::Root), is_typed)
    }

    pub(crate) fn unknown(is_typed: bool) -> Arc<Self> {
        Self::new(any_node(), is_typed)
    }

    /// The context inside a `for-each` or a rule that takes these items.
    pub fn within(&self, items: &Expr) -> Arc<Self> {
        let mut nodes = items.clone().unplaced();
        if items.result() != Type::Nodes {
            return Self::unknown(false);
        }
        match &items.start().kind {
            ExprKind::Opaque(opaque) => {
                *nodes.start_mut() = any_node();
                Self::new(
                    nodes.clone(),
                    self.is_typed && opaque.role == Role::SameDocument && !nodes.may_be_foreign(),
                )
            }
            _ if items.may_be_foreign() => Self::unknown(false),
            _ if items.uses_position() => Self::unknown(self.is_typed),
            _ => Self::new(from_each(&self.nodes, &nodes), self.is_typed),
        }
    }
}
