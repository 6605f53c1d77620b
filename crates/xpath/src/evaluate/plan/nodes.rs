//! The operators that give nodes. Node-sets lie on one stack, each in document order.

use super::run::{Memory, Run, index_of};
use super::{CONTEXT, Kind, Operator, OperatorId, StepTest};
use crate::tree::Node;

impl<'d> Run<'d, '_> {
    /// Pushes the nodes, and gives the height at which they begin.
    pub(super) fn nodes(&mut self, id: OperatorId, context: u32) -> Option<usize> {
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
            Kind::Step(from, axis, ref test) => self.for_each(from, context, |run, origin| {
                let mut steps = 1;
                tree.search(axis, Node::at(origin), |node| {
                    let passes = run.passes(test, node);
                    run.stack().extend(passes.then_some(node.index()));
                    steps += 1;
                    false
                });
                run.spend(steps)
            })?,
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
                for &node in nodes.iter() {
                    self.stack().push(index_of(node)?);
                }
                self.spend(nodes.len())?
            }
        }
        Some(())
    }

    fn passes(&self, test: &StepTest, node: Node) -> bool {
        match test {
            StepTest::Label(label) => self.index.label(self.tree, node) == Some(*label),
            StepTest::Other(test) => self.tree.passes(node, test),
        }
    }

    /// Pushes, in document order, all that `push` does for any of some nodes.
    fn for_each(
        &mut self,
        nodes: OperatorId,
        context: u32,
        mut push: impl FnMut(&mut Self, u32) -> Option<()>,
    ) -> Option<()> {
        let start = self.stack().len();
        if nodes == CONTEXT {
            push(self, context)?;
        } else {
            self.nodes(nodes, context)?;
            let end = self.stack().len();
            for place in start..end {
                let node = self.stack()[place];
                push(self, node)?;
            }
            let stack = self.stack();
            // Few are moved, as a rule, for which a call of `memmove` takes longer.
            for place in end..stack.len() {
                stack[place - (end - start)] = stack[place];
            }
            stack.truncate(stack.len() - (end - start));
        }
        if self.stack().len() > start + 1 {
            self.sort_from(start);
        }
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
    pub(super) fn any(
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

    pub(super) fn first_and_count(
        &mut self,
        nodes: OperatorId,
        context: u32,
    ) -> Option<(Option<u32>, usize)> {
        match self.plan.operator(nodes).kind {
            Kind::Context => return Some((Some(context), 1)),
            Kind::Children(_, label) if !self.index.has(label) => return Some((None, 0)),
            Kind::Children(CONTEXT, label) => {
                let children = self.index.children(context);
                self.spend(1 + children.len() / 4)?;
                let mut found = children.iter().filter(|(own, _)| *own == label);
                let first = found.next().map(|&(_, child)| child);
                return Some((first, first.map_or(0, |_| 1 + found.count())));
            }
            _ => {}
        }
        let start = self.nodes(nodes, context)?;
        let stack = self.stack();
        let found = (stack.get(start).copied(), stack.len() - start);
        stack.truncate(start);
        Some(found)
    }
}
