//! Evaluates operators as nodes, as a Boolean or as a scalar. `None` gives up.
//!
//! A node is its index. Node-sets lie on one stack, each in document order, and a scalar borrows its
//! text from the tree or the plan, so that a test seldom allocates.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::index::Index;
use super::{Cast, Kind, Operator, OperatorId, Plan, Scope, StepTest, Test};
use crate::atomic::{Atomic, Failure, Result};
use crate::evaluate::paths::matcher;
use crate::evaluate::{Document, Evaluator};
use crate::item::{Focus, Item, NodeRef, NodeSet, Sequence, check_text};
use crate::pattern::{Axis, NodeKind};
use crate::tree::{Node, Tree};
use crate::value::{Operation, Relation, Scalar, Type, is_space, parse_double};

/// A test may take so many steps for each node of a document, and this many more.
const STEPS_PER_NODE: usize = 4;
const SPARE_STEPS: usize = 4096;
/// How many steps a call of the evaluator counts as.
const STEPS_OF_EVALUATOR: usize = 8;

/// A plan with its document.
pub(in crate::evaluate) struct Execution<'a> {
    plan: Arc<Plan>,
    tree: Document<'a>,
    index: Index,
}

/// What changes while a plan runs.
#[derive(Default)]
pub(in crate::evaluate) struct Memory {
    stack: Vec<u32>,
    memos: Vec<Memo>,
    /// By test, and for the one that is running.
    steps_left: Vec<usize>,
    steps: usize,
}

/// The last result of an operator, in the forms that were asked for, each with its context.
#[derive(Default)]
struct Memo {
    boolean: Option<(u32, bool)>,
    nodes_at: Option<u32>,
    nodes: Vec<u32>,
    /// Only for an operator that is the same in the whole document.
    value: Option<Box<Sequence>>,
}

struct Run<'d, 'a> {
    plan: &'d Plan,
    tree: &'d Tree,
    index: &'d Index,
    evaluator: &'d mut Evaluator<'a>,
}

impl<'a> Evaluator<'a> {
    /// Gets a plan ready for the document, until that is replaced.
    pub fn prepare(&mut self, plan: &Arc<Plan>) {
        let Some(tree) = self
            .document
            .clone()
            .filter(|tree| tree.top() == Node::ROOT)
        else {
            return;
        };
        let Memory {
            memos, steps_left, ..
        } = &mut self.memory;
        memos.resize_with(plan.memo_count, Memo::default);
        for memo in memos {
            (memo.boolean, memo.nodes_at, memo.value) = (None, None, None);
        }
        let steps = STEPS_PER_NODE * tree.subtree_size(Node::ROOT) + SPARE_STEPS;
        steps_left.clear();
        steps_left.resize(plan.test_count, steps);
        let (plan, index) = (plan.clone(), Index::new(plan, &tree));
        self.execution = Some(Rc::new(Execution { plan, tree, index }));
    }

    /// What `boolean` gives for a test of the prepared plan, unless that fails or the plan gives up.
    pub fn test(&mut self, test: Test, context: NodeRef) -> Option<bool> {
        let execution = self.execution.clone()?;
        let node = execution.local(context)?;
        let steps = self.memory.steps_left[test.number as usize].checked_sub(1)?;
        let outer = std::mem::replace(&mut self.memory.steps, steps);
        let height = self.memory.stack.len();
        let holds = execution.run(self).boolean(test.operator, node);
        let left = std::mem::replace(&mut self.memory.steps, outer);
        self.memory.steps_left[test.number as usize] = holds.map_or(0, |_| left + 1);
        if holds.is_none() {
            self.memory.stack.truncate(height);
            self.failed_at = None;
        }
        holds
    }

    /// The value of a `Form::Planned`.
    pub(in crate::evaluate) fn planned(
        &mut self,
        id: u32,
        result: Type,
        focus: &Focus,
    ) -> Result<Sequence> {
        let value = self.execution.clone().and_then(|execution| {
            let node = execution.local(focus.item.as_ref()?.as_node()?)?;
            execution.run(self).value(OperatorId(id), result, node)
        });
        // `test` drops this failure.
        value.ok_or_else(|| Failure::new("XPDY0130", "the plan gave up"))
    }
}

impl<'a> Execution<'a> {
    fn local(&self, node: NodeRef) -> Option<u32> {
        (node.tree == 0 && node.node == Node::at(node.node.index())).then_some(node.node.index())
    }

    fn run<'d>(&'d self, evaluator: &'d mut Evaluator<'a>) -> Run<'d, 'a> {
        Run {
            plan: &self.plan,
            tree: &self.tree,
            index: &self.index,
            evaluator,
        }
    }
}

impl Operator {
    /// What its memo files a result under.
    fn key(&self, context: u32) -> u32 {
        if self.scope == Scope::Document {
            0
        } else {
            context
        }
    }
}

impl<'d> Run<'d, '_> {
    fn stack(&mut self) -> &mut Vec<u32> {
        &mut self.evaluator.memory.stack
    }

    fn memo(&mut self, memo: u32) -> &mut Memo {
        &mut self.evaluator.memory.memos[memo as usize]
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        let left = &mut self.evaluator.memory.steps;
        *left = left.checked_sub(steps)?;
        Some(())
    }

    fn text(&self, node: u32) -> &'d str {
        self.tree.string_value(Node::at(node))
    }

    fn value(&mut self, id: OperatorId, result: Type, context: u32) -> Option<Sequence> {
        let operator = self.plan.operator(id);
        match operator.kind {
            Kind::Evaluated(_) => self.sequence(operator, context),
            _ if result == Type::Nodes => {
                let start = self.nodes(id, context)?;
                let nodes = self
                    .stack()
                    .drain(start..)
                    .map(|node| Node::at(node).into());
                Some(NodeSet::Few(nodes.collect()).into())
            }
            _ => Some(Atomic::from(self.scalar(id, context)?).into()),
        }
    }

    /// The value of a `Kind::Evaluated`, or of a scalar that is the same in the whole document.
    fn sequence(&mut self, operator: &'d Operator, context: u32) -> Option<Sequence> {
        let memo = operator.memo.filter(|_| operator.scope == Scope::Document);
        if let Some(known) = memo.and_then(|memo| self.memo(memo).value.as_deref()) {
            return Some(known.clone());
        }
        let value = match operator.kind {
            Kind::Evaluated(expr) => {
                self.spend(STEPS_OF_EVALUATOR)?;
                let focus = Focus::on(Node::at(context));
                self.evaluator
                    .value(&self.plan.evaluated[expr as usize], &focus)
                    .ok()?
            }
            _ => Atomic::from(self.computed_scalar(operator, context)?).into(),
        };
        if let Some(memo) = memo {
            self.memo(memo).value = Some(value.clone().into());
        }
        Some(value)
    }

    /// Pushes the nodes, and gives the height at which they begin.
    fn nodes(&mut self, id: OperatorId, context: u32) -> Option<usize> {
        let (operator, start) = (self.plan.operator(id), self.stack().len());
        let Some(memo) = operator.memo else {
            return self.push_nodes(operator, context).map(|()| start);
        };
        let key = Some(operator.key(context));
        if self.memo(memo).nodes_at == key {
            let Memory { stack, memos, .. } = &mut self.evaluator.memory;
            let known = &memos[memo as usize].nodes;
            stack.extend(known.iter().copied());
            let copied = known.len();
            return self.spend(copied).map(|()| start);
        }
        self.push_nodes(operator, context)?;
        let Memory { stack, memos, .. } = &mut self.evaluator.memory;
        let memo = &mut memos[memo as usize];
        memo.nodes_at = key;
        memo.nodes.clear();
        memo.nodes.extend(stack[start..].iter().copied());
        Some(start)
    }

    fn push_nodes(&mut self, operator: &'d Operator, context: u32) -> Option<()> {
        let (tree, index, start) = (self.tree, self.index, self.stack().len());
        match operator.kind {
            Kind::Context => self.stack().push(context),
            Kind::Root => self.stack().push(Node::ROOT.index()),
            Kind::Children(_, label)
            | Kind::Descendants(_, label)
            | Kind::Step(_, _, StepTest::Label(label))
                if !index.has(label) => {}
            Kind::Children(from, label) => self.for_each(from, context, |run, parent| {
                let (children, stack) = (index.children(parent), run.stack());
                for &(_, child) in children.iter().filter(|(own, _)| *own == label) {
                    stack.push(child);
                }
                run.spend(1 + children.len() / 4)
            })?,
            Kind::Descendants(from, label) => self.for_each(from, context, |run, top| {
                let found = index.descendants(tree, top, label);
                run.stack().extend_from_slice(found);
                run.spend(1 + found.len())
            })?,
            Kind::Step(from, axis, StepTest::Label(label)) => {
                self.step(from, axis, context, |node| {
                    index.label(tree, node) == Some(label)
                })?
            }
            Kind::Step(from, axis, StepTest::Other(ref test)) => {
                self.step(from, axis, context, matcher(tree, None, test))?
            }
            Kind::Filter(nodes, predicate) => self.for_each(nodes, context, |run, node| {
                if run.boolean(predicate, node)? {
                    run.stack().push(node);
                }
                Some(())
            })?,
            Kind::Chain(from, to) => {
                self.for_each(from, context, |run, node| run.nodes(to, node).map(drop))?
            }
            Kind::Union(ref members) => {
                for &member in members {
                    self.nodes(member, context)?;
                }
                self.sort_from(start);
            }
            _ => {
                let nodes = self.sequence(operator, context)?.into_nodes().ok()?;
                let execution = self.evaluator.execution.clone()?;
                for &node in nodes.iter() {
                    self.stack().push(execution.local(node)?);
                }
                self.spend(nodes.len())?
            }
        }
        Some(())
    }

    fn step(
        &mut self,
        from: OperatorId,
        axis: Axis,
        context: u32,
        passes: impl Fn(Node) -> bool,
    ) -> Option<()> {
        let tree = self.tree;
        self.for_each(from, context, |run, origin| {
            let (stack, mut steps) = (run.stack(), 1);
            tree.search(axis, Node::at(origin), |node| {
                stack.extend(passes(node).then_some(node.index()));
                steps += 1;
                false
            });
            run.spend(steps)
        })
    }

    /// Pushes, in document order, all that `push` does for any of some nodes.
    fn for_each(
        &mut self,
        nodes: OperatorId,
        context: u32,
        mut push: impl FnMut(&mut Self, u32) -> Option<()>,
    ) -> Option<()> {
        let start = self.stack().len();
        if matches!(self.plan.operator(nodes).kind, Kind::Context) {
            push(self, context)?;
        } else {
            self.nodes(nodes, context)?;
            let end = self.stack().len();
            for place in start..end {
                let node = self.stack()[place];
                push(self, node)?;
            }
            self.stack().drain(start..end);
        }
        self.sort_from(start);
        Some(())
    }

    fn sort_from(&mut self, start: usize) {
        let stack = self.stack();
        if !stack[start..].is_sorted_by(|first, second| first < second) {
            let mut nodes = stack.split_off(start);
            nodes.sort_unstable();
            nodes.dedup();
            stack.extend(nodes);
        }
    }

    /// Whether any of some nodes passes a test.
    fn any(
        &mut self,
        nodes: OperatorId,
        context: u32,
        mut passes: impl FnMut(&mut Self, u32) -> Option<bool>,
    ) -> Option<bool> {
        let (start, mut is_found) = (self.nodes(nodes, context)?, false);
        for place in start..self.stack().len() {
            let node = self.stack()[place];
            is_found = passes(self, node)?;
            if is_found {
                break;
            }
        }
        self.stack().truncate(start);
        Some(is_found)
    }

    /// The first of some nodes, and how many they are.
    fn first(&mut self, nodes: OperatorId, context: u32) -> Option<(Option<u32>, usize)> {
        let start = self.nodes(nodes, context)?;
        let stack = self.stack();
        let found = (stack.get(start).copied(), stack.len() - start);
        stack.truncate(start);
        Some(found)
    }

    fn boolean(&mut self, id: OperatorId, context: u32) -> Option<bool> {
        let operator = self.plan.operator(id);
        let Some(memo) = operator.memo else {
            return self.computed_boolean(id, context);
        };
        let key = operator.key(context);
        if let Some((_, holds)) = self.memo(memo).boolean.filter(|&(last, _)| last == key) {
            return Some(holds);
        }
        let holds = self.computed_boolean(id, context)?;
        self.memo(memo).boolean = Some((key, holds));
        Some(holds)
    }

    fn computed_boolean(&mut self, id: OperatorId, context: u32) -> Option<bool> {
        let operator = self.plan.operator(id);
        match operator.kind {
            Kind::Boolean(value) => Some(value),
            Kind::And(ref parts) => self.any_is(false, parts, context).map(|any| !any),
            Kind::Or(ref parts) => self.any_is(true, parts, context),
            Kind::Not(inner) => self.boolean(inner, context).map(|holds| !holds),
            Kind::Compare(relation, left, right) => {
                let (left, right) = (self.scalar(left, context)?, self.scalar(right, context)?);
                Some(relation.relates(&left, &right))
            }
            Kind::CompareNodes(relation, cast, nodes, other) => {
                self.compare_nodes(relation, cast, [nodes, other], context)
            }
            Kind::Filter(nodes, predicate) => {
                self.any(nodes, context, |run, node| run.boolean(predicate, node))
            }
            Kind::Evaluated(_) => self.sequence(operator, context)?.effective_boolean().ok(),
            ref kind if kind.gives_nodes() => Some(self.first(id, context)?.1 > 0),
            _ => Some(self.scalar(id, context)?.to_boolean()),
        }
    }

    fn any_is(&mut self, wanted: bool, parts: &[OperatorId], context: u32) -> Option<bool> {
        for &part in parts {
            if self.boolean(part, context)? == wanted {
                return Some(true);
            }
        }
        Some(false)
    }

    fn compare_nodes(
        &mut self,
        relation: Relation,
        cast: Cast,
        [nodes, other]: [OperatorId; 2],
        context: u32,
    ) -> Option<bool> {
        let text = |run: &Self, node| Scalar::String(run.text(node).into());
        if cast == Cast::Nodes {
            return self.any(nodes, context, |run, first| {
                run.any(other, context, |run, second| {
                    Some(relation.relates(&text(run, first), &text(run, second)))
                })
            });
        }
        let other = self.scalar(other, context)?;
        self.any(nodes, context, |run, node| {
            let is_untyped = || {
                let kind = run.tree.kind(Node::at(node));
                !matches!(kind, NodeKind::Comment | NodeKind::Instruction)
            };
            let value = match cast {
                Cast::Scalar | Cast::Nodes => text(run, node),
                _ if !is_untyped() => return None,
                Cast::Double => Scalar::Number(
                    Some(parse_double(run.text(node))).filter(|read| !read.is_nan())?,
                ),
                Cast::Boolean => match run.text(node).trim_matches(is_space) {
                    "true" | "1" => Scalar::Boolean(true),
                    "false" | "0" => Scalar::Boolean(false),
                    _ => return None,
                },
            };
            Some(relation.relates(&value, &other))
        })
    }

    /// Of nodes, the first.
    fn scalar(&mut self, id: OperatorId, context: u32) -> Option<Scalar<'d>> {
        let operator = self.plan.operator(id);
        match operator.kind {
            Kind::Number(bits) => Some(Scalar::Number(f64::from_bits(bits))),
            Kind::String(ref text) => Some(Scalar::String((&**text).into())),
            Kind::Only(nodes) => match self.first(nodes, context)? {
                (_, 2..) => None,
                (only, _) => Some(Scalar::String(
                    only.map_or("", |node| self.text(node)).into(),
                )),
            },
            Kind::Apply(..) | Kind::Count(_) | Kind::Name(..)
                if operator.memo.is_none() || operator.scope != Scope::Document =>
            {
                self.computed_scalar(operator, context)
            }
            Kind::Apply(..) | Kind::Count(_) | Kind::Name(..) | Kind::Evaluated(_) => {
                let text = match self.sequence(operator, context)?.get(0) {
                    Some(Item::Node(node)) => self.evaluator.string_value(node).to_owned(),
                    Some(Item::Atomic(Atomic::Boolean(value))) => {
                        return Some(Scalar::Boolean(value));
                    }
                    Some(Item::Atomic(value)) => match value.to_f64() {
                        Some(number) => return Some(Scalar::Number(number)),
                        None => value.text().into_owned(),
                    },
                    _ => String::new(),
                };
                Some(Scalar::String(text.into()))
            }
            ref kind if kind.gives_nodes() => {
                let first = self.first(id, context)?.0;
                Some(Scalar::String(
                    first.map_or("", |node| self.text(node)).into(),
                ))
            }
            _ => self.boolean(id, context).map(Scalar::Boolean),
        }
    }

    fn computed_scalar(&mut self, operator: &'d Operator, context: u32) -> Option<Scalar<'d>> {
        Some(match operator.kind {
            Kind::Count(nodes) => Scalar::Number(self.first(nodes, context)?.1 as f64),
            Kind::Name(part, nodes) => {
                let first = self.first(nodes, context)?.0;
                let name = first.map(|node| part.of(self.tree.name(Node::at(node))));
                Scalar::String(name.unwrap_or_default().into())
            }
            Kind::Apply(ref operation, ref operands) => match operands[..] {
                [only] => operation.apply(&[self.scalar(only, context)?]),
                [first, second] if *operation != Operation::Concat => {
                    operation.apply(&[self.scalar(first, context)?, self.scalar(second, context)?])
                }
                _ => {
                    let scalars = operands
                        .iter()
                        .map(|&operand| self.scalar(operand, context));
                    let scalars: SmallVec<[_; 4]> = scalars.collect::<Option<_>>()?;
                    check_text(scalars.iter().map(|scalar| scalar.to_text().len()).sum()).ok()?;
                    operation.apply(&scalars)
                }
            },
            _ => unreachable!("`scalar` has the others"),
        })
    }
}
