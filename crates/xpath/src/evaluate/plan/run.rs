//! What a plan keeps while it runs on a document, and its two ways in from the evaluator.
//!
//! A node is its index. Every result is an `Option`, and `None` gives up.

use std::rc::Rc;
use std::sync::Arc;

use super::index::Index;
use super::{Kind, Operator, OperatorId, Plan, Scope, Test};
use crate::atomic::{Atomic, Failure, Result};
use crate::evaluate::{Document, Evaluator};
use crate::item::{Focus, NodeRef, NodeSet, Sequence};
use crate::tree::{Node, Tree};
use crate::value::Type;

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
    pub(super) stack: Vec<u32>,
    pub(super) memos: Vec<Memo>,
    /// By test, and for the one that is running.
    steps_left: Vec<usize>,
    steps: usize,
}

/// The last result of an operator, in the forms that were asked for, each with its context.
#[derive(Default)]
pub(super) struct Memo {
    pub(super) boolean: Option<(u32, bool)>,
    pub(super) nodes_at: Option<u32>,
    pub(super) nodes: Vec<u32>,
    /// Only for an operator that is the same in the whole document.
    value: Option<Box<Sequence>>,
}

pub(super) struct Run<'d, 'a> {
    pub(super) plan: &'d Plan,
    pub(super) tree: &'d Tree,
    pub(super) index: &'d Index,
    pub(super) evaluator: &'d mut Evaluator<'a>,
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
        let node = index_of(context)?;
        let steps = self.memory.steps_left[test.number as usize].checked_sub(1)?;
        let outer = std::mem::replace(&mut self.memory.steps, steps);
        let (height, failed_at) = (self.memory.stack.len(), self.failed_at);
        let holds = execution.run(self).boolean(test.operator, node);
        let left = std::mem::replace(&mut self.memory.steps, outer);
        // A test that gave up is not tried again in this document.
        self.memory.steps_left[test.number as usize] = holds.map_or(0, |_| left + 1);
        if holds.is_none() {
            self.memory.stack.truncate(height);
            self.failed_at = failed_at;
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
            let node = index_of(focus.item.as_ref()?.as_node()?)?;
            execution.run(self).value(OperatorId(id), result, node)
        });
        // `test` drops this failure.
        value.ok_or_else(|| Failure::new("XPDY0130", "the plan gave up"))
    }
}

/// Of a node of the queried document that is no namespace node.
pub(super) fn index_of(node: NodeRef) -> Option<u32> {
    (node.tree == 0 && node.node == Node::at(node.node.index())).then_some(node.node.index())
}

impl<'a> Execution<'a> {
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
    pub(super) fn key(&self, context: u32) -> u32 {
        if self.scope == Scope::Document {
            0
        } else {
            context
        }
    }
}

impl<'d> Run<'d, '_> {
    pub(super) fn stack(&mut self) -> &mut Vec<u32> {
        &mut self.evaluator.memory.stack
    }

    pub(super) fn memo(&mut self, memo: u32) -> &mut Memo {
        &mut self.evaluator.memory.memos[memo as usize]
    }

    pub(super) fn spend(&mut self, steps: usize) -> Option<()> {
        let left = &mut self.evaluator.memory.steps;
        *left = left.checked_sub(steps)?;
        Some(())
    }

    pub(super) fn text(&self, node: u32) -> &'d str {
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
    pub(super) fn sequence(&mut self, operator: &'d Operator, context: u32) -> Option<Sequence> {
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
}
