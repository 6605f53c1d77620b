//! XSLT patterns: the contexts of rules, and what keys match.
//!
//! All patterns of a `Matcher` are filed under the name of their last step, so one pass over a
//! document tries at each node only those that can match there, from that step upwards. As in XSLT,
//! an error in a pattern means that it does not match.

use hashbrown::HashMap;
use xq_source::Span;
use xq_xpath::evaluate::{Evaluator, Planner, Test};
use xq_xpath::item::{Focus, NodeRef, NodeSet, VariableId};
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form, NamespaceTest, NodeKind, NodeTest, Step};
use xq_xpath::syntax::Binder;
use xq_xpath::tree::{Node, Tree};

#[derive(Default)]
pub(crate) struct Matcher {
    alternatives: Vec<Alternative>,
    /// The indices of those that end in each local name, with those that end in none, in order.
    by_name: HashMap<Box<str>, Vec<usize>>,
    unnamed: Vec<usize>,
}

struct Alternative {
    /// The caller's number for the pattern.
    number: usize,
    uses_current: bool,
    pattern: Part,
    /// The same as a test of a plan.
    planned: Option<Test>,
}

/// What a node must be.
enum Part {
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

enum Predicates {
    Plain(Vec<Expr>),
    /// The whole step, which is evaluated from the node before.
    Positional(Expr),
}

/// The last node-set that each expression gave, with its context.
type Selections = HashMap<*const Expr, (NodeRef, NodeSet)>;

/// A matcher at work on one document.
pub(crate) struct Matching<'m> {
    alternatives: &'m [Alternative],
    tree: &'m Tree,
    /// The alternatives to try, for each of the tree's names.
    by_name: Vec<&'m [usize]>,
    known: Selections,
}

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
    fn new(pattern: &Expr) -> Self {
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

    /// The matching nodes on an axis from the context, for a part that needs no position:
    /// `a[p]/b[q]` becomes `b[parent::a[p]][q]`.
    fn reversed(&self, along: Axis) -> Option<Expr> {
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

    fn matches(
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
        if !passes(tree, node.node, test) {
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

fn passes(tree: &Tree, node: Node, test: &NodeTest) -> bool {
    test.kind.is_none_or(|kind| kind == tree.kind(node))
        && test
            .local
            .as_deref()
            .is_none_or(|local| local == tree.name(node).local)
        && !matches!(&test.namespace, NamespaceTest::Uri(uri) if **uri != *tree.name(node).uri)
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

impl Matcher {
    /// Numbers must not fall from one call to the next.
    pub(crate) fn add(&mut self, number: usize, pattern: &Expr) {
        match (&pattern.kind, pattern.as_form()) {
            (ExprKind::Union(members), _) => {
                return members.iter().for_each(|member| self.add(number, member));
            }
            // Here `current()` is the node that is being matched.
            (_, Some((Form::Bind(Binder::Let, VariableId::CURRENT), [_, inner]))) => {
                return self.add(number, inner);
            }
            (ExprKind::Chain { from, to }, _)
                if from.is_core()
                    && let Some(paths) = to.after(from) =>
            {
                return self.add(number, &paths);
            }
            _ => {}
        }
        let (index, part) = (self.alternatives.len(), Part::new(pattern));
        match &part {
            Part::Step {
                test: NodeTest {
                    local: Some(local), ..
                },
                ..
            } => self
                .by_name
                .entry(Box::from(&**local))
                .or_insert_with(|| self.unnamed.clone())
                .push(index),
            _ => self
                .by_name
                .values_mut()
                .chain([&mut self.unnamed])
                .for_each(|indices| indices.push(index)),
        }
        let uses_current = pattern.free_variables().contains(&VariableId::CURRENT);
        self.alternatives.push(Alternative {
            number,
            uses_current,
            pattern: part,
            planned: None,
        });
    }

    pub(crate) fn plan(&mut self, planner: &mut Planner) {
        for alternative in &mut self.alternatives {
            let nodes = alternative.pattern.reversed(Axis::Itself);
            alternative.planned = nodes.map(|nodes| planner.test(&nodes));
        }
    }

    pub(crate) fn on<'m>(&'m self, tree: &'m Tree) -> Matching<'m> {
        let named =
            |name: xq_xml::Name<'_>| &self.by_name.get(name.local).unwrap_or(&self.unnamed)[..];
        Matching {
            alternatives: &self.alternatives,
            tree,
            by_name: tree.names().map(named).collect(),
            known: Selections::new(),
        }
    }
}

impl Matching<'_> {
    /// The numbers of the patterns that match a node, in order. Of those in one group, only the first.
    pub(crate) fn find(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        node: NodeRef,
        group: impl Fn(usize) -> usize,
        found: &mut Vec<usize>,
    ) {
        found.clear();
        let kind = self.tree.kind(node.node);
        for &index in self.by_name[self.tree.name_number(node.node)] {
            let Alternative {
                number,
                uses_current,
                pattern,
                planned,
            } = &self.alternatives[index];
            if matches!(pattern, Part::Step { test, .. } if test.kind.is_some_and(|wanted| wanted != kind))
                || found
                    .last()
                    .is_some_and(|&last| group(last) == group(*number))
            {
                continue;
            }
            let binding = uses_current.then(|| evaluator.bind(VariableId::CURRENT, node.into()));
            let matches = planned
                .and_then(|test| evaluator.test(test, node))
                .unwrap_or_else(|| {
                    let mut known = (!uses_current).then_some(&mut self.known);
                    pattern.matches(evaluator, self.tree, node, &mut known)
                });
            found.extend(matches.then_some(*number));
            binding
                .into_iter()
                .for_each(|binding| evaluator.unbind(binding));
        }
        evaluator.take_failed_node();
    }
}
