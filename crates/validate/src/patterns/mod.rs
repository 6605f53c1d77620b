//! XSLT patterns: the contexts of rules, and what keys match.
//!
//! One pass over a document finds the matches of all patterns of a `Matcher`. `automaton` knows which
//! of them the names on the way to a node allow, and only those with further predicates are tried
//! there. As in XSLT, an error in a pattern means that it does not match.

mod automaton;
mod part;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use hashbrown::HashMap;
use xq_xpath::evaluate::{Evaluator, Planner, Test};
use xq_xpath::item::{NodeRef, VariableId};
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form};
use xq_xpath::syntax::Binder;
use xq_xpath::tree::Tree;

pub(crate) use self::automaton::Automaton;
use self::part::{Part, Selections};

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
    /// What it asks of the names on the way to a node.
    path: Part,
    /// The whole of it, if it asks more, and the same as a test of a plan.
    rest: Option<Part>,
    planned: Option<Test>,
}

/// A matcher at work on one document.
pub(crate) struct Matching<'m> {
    matcher: &'m Matcher,
    automaton: &'m mut Automaton,
    tree: &'m Tree,
    known: Selections,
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
        match &part.last_test().local {
            Some(local) => (self.by_name.entry(Box::from(&**local)))
                .or_insert_with(|| self.unnamed.clone())
                .push(index),
            None => (self.by_name.values_mut().chain([&mut self.unnamed]))
                .for_each(|indices| indices.push(index)),
        }
        let uses_current = pattern.free_variables().contains(&VariableId::CURRENT);
        self.alternatives.push(Alternative {
            number,
            uses_current,
            path: part.path(),
            rest: (!part.is_decided_by_path()).then_some(part),
            planned: None,
        });
    }

    /// Optional, and of use only on the document that the plan is prepared for.
    pub(crate) fn plan(&mut self, planner: &mut Planner) {
        for alternative in &mut self.alternatives {
            let nodes = (alternative.rest.as_ref()).and_then(|rest| rest.reversed(Axis::Itself));
            alternative.planned = nodes.map(|nodes| planner.test(&nodes));
        }
    }

    /// The automaton must be new, or have served only this matcher.
    pub(crate) fn on<'m>(&'m self, tree: &'m Tree, automaton: &'m mut Automaton) -> Matching<'m> {
        automaton.start(tree);
        Matching {
            matcher: self,
            automaton,
            tree,
            known: Selections::new(),
        }
    }

    /// The alternatives that the names on the way to a node allow.
    fn allowed(&self, evaluator: &mut Evaluator<'_>, tree: &Tree, node: NodeRef) -> Rc<[usize]> {
        let named = self.by_name.get(tree.name(node.node).local);
        let candidates = named.unwrap_or(&self.unnamed).iter().copied();
        candidates
            .filter(|&index| {
                self.alternatives[index]
                    .path
                    .matches(evaluator, tree, node, &mut None)
            })
            .collect()
    }
}

impl Matching<'_> {
    /// The numbers of the patterns that match a node, in order. Of those in one group, only the first.
    /// It must be asked of every node of the tree, in document order.
    pub(crate) fn find(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        node: NodeRef,
        group: impl Fn(usize) -> usize,
        found: &mut Vec<usize>,
    ) {
        found.clear();
        let (matcher, tree) = (self.matcher, self.tree);
        for &index in self
            .automaton
            .step(tree, node.node, || matcher.allowed(evaluator, tree, node))
        {
            let alternative = &matcher.alternatives[index];
            let is_shadowed = found
                .last()
                .is_some_and(|&last| group(last) == group(alternative.number));
            if !is_shadowed && alternative.rest_matches(evaluator, tree, node, &mut self.known) {
                found.push(alternative.number);
            }
        }
    }
}

impl Alternative {
    fn rest_matches(
        &self,
        evaluator: &mut Evaluator<'_>,
        tree: &Tree,
        node: NodeRef,
        known: &mut Selections,
    ) -> bool {
        let Some(rest) = &self.rest else {
            return true;
        };
        let binding = self
            .uses_current
            .then(|| evaluator.bind(VariableId::CURRENT, node.into()));
        let planned = self.planned.and_then(|test| evaluator.test(test, node));
        let matches = planned.unwrap_or_else(|| {
            rest.matches(
                evaluator,
                tree,
                node,
                &mut (!self.uses_current).then_some(known),
            )
        });
        binding
            .into_iter()
            .for_each(|binding| evaluator.unbind(binding));
        evaluator.take_failed_node();
        matches
    }
}
