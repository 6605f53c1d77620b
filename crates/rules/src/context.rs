//! The nodes at which an expression may be evaluated. A context may be too wide, never too narrow:
//! what is proved for all of its nodes then holds for the real ones.

use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NodeKind, NodeTest, Step};
use xq_xpath::value::Type;

use crate::{Origin, Place};

/// A context that grows deeper than this is widened to any node.
const DEEPEST: usize = 120;

#[derive(Debug)]
pub struct Context {
    /// Selects the nodes from the root. Its spans are empty, since it is written elsewhere.
    pub nodes: Expr,
    pub origin: Origin,
    /// The expression that leads here from outside the input document, if one is known.
    pub cause: Option<Place>,
}

fn unplaced(kind: ExprKind) -> Expr {
    Expr::new(kind, Span::default())
}

/// A step without predicates, which is written nowhere.
pub fn bare_step(from: Expr, axis: Axis, test: NodeTest) -> Expr {
    unplaced(ExprKind::Step {
        from: from.into(),
        step: Step {
            axis,
            test,
            predicates: Vec::new(),
            span: Span::default(),
        },
    })
}

pub(crate) fn root() -> Expr {
    unplaced(ExprKind::Root)
}

/// `//.`, from which a pattern starts.
fn everywhere() -> Expr {
    bare_step(root(), Axis::DescendantOrSelf, NodeTest::ANY)
}

pub fn any_node() -> Expr {
    unplaced(ExprKind::Union(vec![
        everywhere(),
        bare_step(everywhere(), Axis::Attribute, NodeTest::ANY),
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
pub(crate) fn matched_by(mut pattern: Expr) -> Expr {
    if let ExprKind::Union(members) = pattern.kind {
        let members = members.into_iter().map(matched_by).collect();
        return Expr::new(ExprKind::Union(members), pattern.span);
    }
    if matches!(
        pattern.start().kind,
        ExprKind::Root | ExprKind::Id(_) | ExprKind::Residual(_)
    ) {
        return pattern;
    }
    if pattern.kind == ExprKind::Context {
        return Expr {
            span: pattern.span,
            ..any_node()
        };
    }
    let start = if may_match_start(&mut pattern) {
        any_node()
    } else {
        everywhere()
    };
    from_each(&start, &pattern)
}

/// Whether a pattern may match the node that it starts from, which can then be an attribute too.
/// `document-node()` does so although it is written as a child step, and is changed to say so.
fn may_match_start(pattern: &mut Expr) -> bool {
    match &mut pattern.kind {
        ExprKind::Step { from, step } if from.kind == ExprKind::Context => {
            if step.axis == Axis::Child && step.test.kind == Some(NodeKind::Root) {
                step.axis = Axis::Itself;
            }
            !matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant)
        }
        ExprKind::Step { from, .. }
        | ExprKind::Chain { from, .. }
        | ExprKind::Filter { nodes: from, .. } => may_match_start(from),
        ExprKind::Union(members) => {
            members
                .iter_mut()
                .map(may_match_start)
                .filter(|&may| may)
                .count()
                > 0
        }
        _ => true,
    }
}

/// The context nodes inside a `for-each` or a rule that takes these items from each of `outer`.
pub fn selected_from(outer: &Expr, items: &Expr) -> Expr {
    let mut nodes = items.clone().unplaced();
    if matches!(items.start().kind, ExprKind::Residual(_)) {
        nodes = from_one_item(&nodes);
        *nodes.start_mut() = any_node();
    } else {
        nodes = from_each(outer, &nodes);
    }
    let is_known =
        items.result() == Type::Nodes && !items.uses_position() && !nodes.may_be_foreign();
    if is_known && nodes.depth() <= DEEPEST {
        nodes
    } else {
        any_node()
    }
}

/// A path that starts from one item of its first value, in place of all of them. That item's
/// position is not the one that it has in the value, so nothing is known of it.
pub fn from_one_item(path: &Expr) -> Expr {
    let mut path = path.clone();
    path.start_mut().kind = ExprKind::Context;
    let mut link = &mut path;
    loop {
        link = match &mut link.kind {
            ExprKind::Filter { nodes, predicate } => {
                **predicate = without_focus(predicate);
                nodes
            }
            ExprKind::Step { from, .. } | ExprKind::Chain { from, .. } => from,
            _ => break,
        };
    }
    path
}

/// The expression where nothing is known of `position()` and `last()`.
pub fn without_focus(expr: &Expr) -> Expr {
    let mut expr = expr.clone();
    rewrite_own(&mut expr, &mut |part| {
        if matches!(part.kind, ExprKind::Position | ExprKind::Last) {
            *part = Expr::unknown(
                "the position among the selected nodes",
                Type::Number,
                Vec::new(),
                part.span,
            );
        }
    });
    expr
}

/// Lets `change` replace each part that has the expression's own context, innermost first.
pub fn rewrite_own(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
    let own = expr.parts().0.len();
    expr.children_mut()
        .take(own)
        .for_each(|part| rewrite_own(part, change));
    change(expr);
}
