//! One alternative of a pattern, which is tried at a node from its last step upwards.

use hashbrown::HashMap;
use xq_source::Span;
use xq_xpath::evaluate::Evaluator;
use xq_xpath::item::{Focus, NodeRef, NodeSet};
use xq_xpath::pattern::{Axis, Expr, ExprKind, NodeKind, NodeTest, Step};
use xq_xpath::tree::{Node, Tree};

/// What a node must be.
pub(super) enum Part {
    Any,
    Root,
    /// A node that passes a step, from a node that matches another part.
    Step {
        from: Box<Part>,
        axis: Axis,
        test: NodeTest,
        predicates: Predicates,
    },
    /// One of the nodes that an expression gives from the root.
    Among(Expr),
}

pub(super) enum Predicates {
    Plain(Vec<Expr>),
    /// The whole step, which is evaluated from the node before.
    Positional(Expr),
}

/// The last node-set that each expression gave, with its context.
pub(super) type Selections = HashMap<*const Expr, (NodeRef, NodeSet)>;

fn step_from(from: ExprKind, axis: Axis, test: &NodeTest, span: Span) -> Expr {
    let (from, test) = (Expr::new(from, span).into(), test.clone());
    let step = Step {
        axis,
        test,
        predicates: Vec::new(),
        span,
    };
    Expr::new(ExprKind::Step { from, step }, span)
}

impl Part {
    pub(super) fn new(pattern: &Expr) -> Self {
        let span = pattern.span;
        match &pattern.kind {
            ExprKind::Context => Self::Any,
            ExprKind::Root => Self::Root,
            ExprKind::Filter { nodes, predicate } if nodes.kind == ExprKind::Context => {
                Self::Step {
                    from: Self::Any.into(),
                    axis: Axis::Itself,
                    test: NodeTest::ANY,
                    predicates: Predicates::Plain(vec![(**predicate).clone()]),
                }
            }
            ExprKind::Step { from, step }
                if matches!(
                    step.axis,
                    Axis::Child
                        | Axis::Attribute
                        | Axis::Itself
                        | Axis::Descendant
                        | Axis::DescendantOrSelf
                ) =>
            {
                let alone = || {
                    Expr::new(
                        ExprKind::Step {
                            from: Expr::new(ExprKind::Context, span).into(),
                            step: step.clone(),
                        },
                        span,
                    )
                };
                let predicates = match step.predicates.iter().any(Expr::uses_position) {
                    true => Predicates::Positional(alone()),
                    false => Predicates::Plain(step.predicates.clone()),
                };
                match (Self::new(from), step.test.kind) {
                    (Self::Root | Self::Any, _) if step.is_double_slash() => Self::Any,
                    (from @ Self::Any, Some(NodeKind::Root)) => Self::Step {
                        from: from.into(),
                        axis: Axis::Itself,
                        test: step.test.clone(),
                        predicates,
                    },
                    (from, _) => Self::Step {
                        from: from.into(),
                        axis: step.axis,
                        test: step.test.clone(),
                        predicates,
                    },
                }
            }
            _ => {
                let everywhere =
                    step_from(ExprKind::Root, Axis::DescendantOrSelf, &NodeTest::ANY, span);
                Self::Among(Expr::new(
                    ExprKind::Chain {
                        from: everywhere.into(),
                        to: pattern.clone().into(),
                    },
                    span,
                ))
            }
        }
    }

    pub(super) fn last_test(&self) -> &NodeTest {
        match self {
            Self::Step { test, .. } => test,
            _ => &NodeTest::ANY,
        }
    }

    /// Whether the kinds and names of a node and its ancestors decide if it matches.
    pub(super) fn is_decided_by_path(&self) -> bool {
        match self {
            Self::Step {
                from,
                predicates: Predicates::Plain(predicates),
                ..
            } => predicates.iter().all(asks_only_name) && from.is_decided_by_path(),
            _ => matches!(self, Self::Any | Self::Root),
        }
    }

    /// As much of it as those decide. It matches every node that this does.
    pub(super) fn path(&self) -> Self {
        let (from, axis, test, predicates) = match self {
            Self::Root => return Self::Root,
            Self::Any | Self::Among(_) => return Self::Any,
            Self::Step {
                from,
                axis,
                test,
                predicates,
            } => (from, axis, test, predicates),
        };
        let conditions = match predicates {
            Predicates::Plain(predicates) => &predicates[..],
            Predicates::Positional(_) => &[],
        };
        let conditions = conditions
            .iter()
            .flat_map(|condition| match &condition.kind {
                ExprKind::And(parts) => parts,
                _ => std::slice::from_ref(condition),
            });
        Self::Step {
            from: from.path().into(),
            axis: *axis,
            test: test.clone(),
            predicates: Predicates::Plain(
                conditions
                    .filter(|part| asks_only_name(part))
                    .cloned()
                    .collect(),
            ),
        }
    }

    /// The matching nodes on an axis from the context, for a part that needs no position:
    /// `a[p]/b[q]` becomes `b[parent::a[p]][q]`.
    pub(super) fn reversed(&self, along: Axis) -> Option<Expr> {
        let nodes = |test| step_from(ExprKind::Context, along, test, Span::default());
        let (from, axis, test, predicates) = match self {
            Self::Any => return Some(nodes(&NodeTest::ANY)),
            Self::Root => {
                let kind = Some(NodeKind::Root);
                return Some(nodes(&NodeTest {
                    kind,
                    ..NodeTest::ANY
                }));
            }
            Self::Step {
                from,
                axis,
                test,
                predicates: Predicates::Plain(predicates),
            } => (from, axis, test, predicates),
            _ => return None,
        };
        let is_child = test
            .kind
            .is_some_and(|kind| !matches!(kind, NodeKind::Attribute | NodeKind::Root));
        let back = match axis {
            Axis::Itself => Axis::Itself,
            Axis::Attribute if test.kind == Some(NodeKind::Attribute) => Axis::Parent,
            Axis::Child if is_child => Axis::Parent,
            Axis::Descendant if is_child => Axis::Ancestor,
            // Only a parent is asked for `//`, so this is no attribute.
            Axis::DescendantOrSelf if along == Axis::Parent => Axis::AncestorOrSelf,
            _ => return None,
        };
        let origin = match **from {
            Self::Any => None,
            _ => Some(from.reversed(back)?),
        };
        let conditions = origin.into_iter().chain(predicates.iter().cloned());
        Some(conditions.fold(nodes(test), Expr::filtered))
    }

    pub(super) fn matches(
        &self,
        evaluator: &mut Evaluator<'_>,
        tree: &Tree,
        node: NodeRef,
        known: &mut Option<&mut Selections>,
    ) -> bool {
        let Self::Step {
            from,
            axis,
            test,
            predicates,
        } = self
        else {
            return match self {
                Self::Among(nodes) => {
                    selects(evaluator, nodes, node.beside(Node::ROOT), node, known)
                }
                Self::Root => node.node == Node::ROOT,
                _ => true,
            };
        };
        if !tree.passes(node.node, test) {
            return false;
        }
        let levels = match (axis, tree.kind(node.node) == NodeKind::Attribute) {
            (Axis::Itself, _) | (Axis::DescendantOrSelf, true) => 0..1,
            (Axis::Child, false) | (Axis::Attribute, true) => 1..2,
            (Axis::Descendant, false) => 1..usize::MAX,
            (Axis::DescendantOrSelf, false) => 0..usize::MAX,
            _ => return false,
        };
        let mut origins = tree
            .ancestors_or_self(node.node)
            .take(levels.end)
            .skip(levels.start)
            .map(|origin| node.beside(origin));
        match predicates {
            Predicates::Plain(predicates) => {
                origins.any(|origin| from.matches(evaluator, tree, origin, known))
                    && predicates
                        .iter()
                        .all(|predicate| evaluator.boolean(predicate, &Focus::on(node)) == Ok(true))
            }
            Predicates::Positional(step) => origins.any(|origin| {
                from.matches(evaluator, tree, origin, known)
                    && selects(evaluator, step, origin, node, known)
            }),
        }
    }
}

/// As `ends-with(name(), 'Amount')` does.
fn asks_only_name(condition: &Expr) -> bool {
    match &condition.kind {
        ExprKind::Name { nodes, .. } => nodes.kind == ExprKind::Context,
        ExprKind::Boolean(_) | ExprKind::Number(_) | ExprKind::String(_) => true,
        ExprKind::And(_)
        | ExprKind::Or(_)
        | ExprKind::Not(_)
        | ExprKind::Compare { .. }
        | ExprKind::Apply { .. } => condition.children().all(asks_only_name),
        _ => false,
    }
}

fn selects(
    evaluator: &mut Evaluator<'_>,
    nodes: &Expr,
    context: NodeRef,
    node: NodeRef,
    known: &mut Option<&mut Selections>,
) -> bool {
    if let Some((_, nodes)) = known
        .as_ref()
        .and_then(|known| known.get(&std::ptr::from_ref(nodes)))
        .filter(|(last, _)| *last == context)
    {
        return nodes.binary_search(&node).is_ok();
    }
    let selected = evaluator
        .nodes(nodes, &Focus::on(context))
        .unwrap_or(NodeSet::Few(Default::default()));
    let is_selected = selected.binary_search(&node).is_ok();
    if let Some(known) = known {
        known.insert(nodes, (context, selected));
    }
    is_selected
}
