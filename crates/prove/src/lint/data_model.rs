//! Questions about what XSLT has beyond documents, as questions about documents.
//!
//! A temporary tree may have text or several elements at its top, or no root node at all. Each such
//! tree is the content of an element in some document: of one that stands for its root node, or for
//! the lack of one. So a question that is empty in all those documents is empty in all trees.

use xq_rules::{bare_step, rewrite_own};
use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NamespaceTest, NodeKind, NodeTest};
use xq_xpath::value::{Operation, Type};

/// The namespace of the two elements. No rule file can name it, since XML has no such character.
const HOLDERS: &str = "\0holder";

fn holder(local: Option<&str>) -> NodeTest {
    NodeTest {
        kind: Some(NodeKind::Element),
        namespace: NamespaceTest::Uri(HOLDERS.into()),
        local: local.map(Into::into),
    }
}

fn from_here(axis: Axis, test: NodeTest) -> Expr {
    bare_step(Expr::new(ExprKind::Context, Span::default()), axis, test)
}

fn anything(part: &Expr) -> Expr {
    Expr::unknown(
        "what a temporary tree has there",
        part.result(),
        Vec::new(),
        part.span,
    )
}

/// Holds in some document if the question holds in some tree.
pub(super) fn in_any_tree(mut question: Expr) -> Expr {
    question.rewrite(&mut |part| match &mut part.kind {
        ExprKind::Root => *part = from_here(Axis::AncestorOrSelf, holder(None)),
        ExprKind::Step { step, .. } => {
            let goes_up = matches!(
                step.axis,
                Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf
            );
            let may_reach_top =
                goes_up || matches!(step.axis, Axis::Itself | Axis::DescendantOrSelf);
            let guards = match step.test.kind {
                Some(NodeKind::Root) => return step.test = holder(Some("root")),
                Some(NodeKind::Element)
                    if may_reach_top && !matches!(step.test.namespace, NamespaceTest::Uri(_)) =>
                {
                    vec![from_here(Axis::Itself, holder(None)).negated()]
                }
                None if goes_up => vec![
                    from_here(Axis::Parent, NodeTest::ANY),
                    from_here(Axis::Itself, holder(Some("none"))).negated(),
                ],
                _ => return,
            };
            step.predicates.splice(0..0, guards);
        }
        // The element has a name, and a root node has none.
        ExprKind::Name { nodes, .. }
            if last_test(nodes).is_none_or(|test| test.namespace == holder(None).namespace) =>
        {
            *part = anything(part)
        }
        _ => {}
    });
    bare_step(
        Expr::new(ExprKind::Root, Span::default()),
        Axis::Child,
        holder(None),
    )
    .filtered(question)
}

/// Lets `.` stand for anything wherever no step has made it a node. A step from an item that is no
/// node is an error, so paths stay as they are.
pub(super) fn at_any_item(mut question: Expr) -> Expr {
    fn ends_in_step(items: &Expr) -> bool {
        match &items.kind {
            ExprKind::Filter { nodes, .. } => ends_in_step(nodes),
            kind => matches!(kind, ExprKind::Step { .. }),
        }
    }
    question.rewrite(&mut |part| {
        let (ExprKind::Filter {
            nodes: items,
            predicate: each,
        }
        | ExprKind::Chain {
            from: items,
            to: each,
        }) = &mut part.kind
        else {
            return;
        };
        if ends_in_step(items) {
            return;
        }
        let forget = |part: &mut Expr| {
            if part.kind == ExprKind::Context {
                *part = anything(part);
            }
        };
        rewrite_own(each, &mut |part| {
            if !matches!(part.kind, ExprKind::Step { .. }) {
                let own = part.parts().0.len();
                part.children_mut().take(own).for_each(forget);
            }
        });
        forget(each);
    });
    question
}

/// Whether a text node can matter to the question, or the value of an element.
pub(super) fn reads_text(question: &Expr) -> bool {
    let is_content = |part: &Expr| {
        part.result() == Type::Nodes
            && last_test(part).is_none_or(|test| test.kind != Some(NodeKind::Attribute))
    };
    let mut reads = false;
    question.visit(&mut |part| {
        reads |= match &part.kind {
            ExprKind::Step { step, .. } => match (step.test.kind, step.axis) {
                (Some(kind), _) => kind == NodeKind::Text,
                (
                    None,
                    Axis::Parent
                    | Axis::Ancestor
                    | Axis::AncestorOrSelf
                    | Axis::Itself
                    | Axis::Attribute,
                ) => false,
                // `//` only passes through them.
                (None, _) => {
                    !step.is_double_slash() || step.span.end - step.span.start > "//".len()
                }
            },
            ExprKind::Apply {
                operation: Operation::Boolean,
                ..
            } => false,
            ExprKind::Compare { .. } | ExprKind::Apply { .. } | ExprKind::Sum(_) => {
                part.parts().0.into_iter().any(is_content)
            }
            _ => false,
        }
    });
    reads
}

/// The test that every node of a path has passed last, if there is one such.
pub(super) fn last_test(nodes: &Expr) -> Option<NodeTest> {
    match &nodes.kind {
        ExprKind::Root => Some(NodeTest {
            kind: Some(NodeKind::Root),
            ..NodeTest::ANY
        }),
        ExprKind::Step { from, step } => match (step.axis, &from.kind) {
            _ if step.test.kind.is_some() => Some(step.test.clone()),
            (Axis::Parent, ExprKind::Step { from, step })
                if matches!(step.axis, Axis::Child | Axis::Attribute) =>
            {
                last_test(from)
            }
            _ => None,
        },
        ExprKind::Filter { nodes, .. } => last_test(nodes),
        ExprKind::Union(members) => {
            let mut tests = members.iter().map(last_test);
            let first = tests.next()??;
            tests
                .all(|test| test.as_ref() == Some(&first))
                .then_some(first)
        }
        _ => None,
    }
}
