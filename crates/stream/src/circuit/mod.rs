//! The query automaton in the form that a single pass can run: every state and walk becomes a term
//! that folds an item over one axis, or combines terms at one node.
//!
//! A Boolean state folds by "or", a count by "+", a join's side by set union, and a position by
//! "the first k". So one mechanism for each axis, in `run`, serves them all.
//!
//! `term` is the language and `build` its laws. `lower` translates states, with `walks`, `picks`, `joins`
//! and `family`, which ask `shape`, `pins` and `bounds` about the form of a walk. `timing` then says when each term is due.
//!
//! Invariant: terms are shared, and each has a larger id than its parts. Their number depends on the queries alone.

mod bounds;
mod build;
mod family;
mod joins;
mod lower;
mod picks;
mod pins;
mod shape;
mod term;
mod timing;
mod walks;

use hashbrown::HashMap;

pub(super) use family::Family;
pub(super) use pins::Cutoff;
pub(super) use term::*;

use crate::direct::{DirectQuery, Steps};
use crate::record::Needs;
use crate::tuning::Tuning;
use lower::Lowering;
use xq_xpath::automaton::{Automaton, Move};
use xq_xpath::pattern::{NodeKind, NodeTest, Pattern};
use xq_xpath::value::Type;

#[derive(Debug)]
pub(super) struct Circuit {
    pub(super) tuning: Tuning,
    terms: Vec<Term>,
    term_ids: HashMap<Term, TermId>,
    pub(super) tests: Vec<NodeTest>,
    test_ids: HashMap<NodeTest, TestId>,
    pub(super) outputs: Vec<Output>,
    /// The gathers that some output depends on.
    pub(super) gathers: Vec<TermId>,
    /// By term: whether `Position` or `Last` is among its parts, at any depth.
    positional: Vec<bool>,
    /// By term: whether it is needed when its node opens, if only as a promise.
    early: Vec<bool>,
    pub(super) cutoffs: Vec<Cutoff>,
    /// Every test of a node's own string value.
    pub(super) text_tests: Vec<Test>,
    /// Set for a single query that can be evaluated directly.
    pub(super) direct: Option<DirectQuery>,
    /// For each step of its path, the term that holds at the nodes to which the step's axis leads.
    pub(super) arrivals: Vec<(Steps, TermId)>,
}

#[derive(Debug)]
pub(super) struct Output {
    pub(super) query: usize,
    pub(super) role: Role,
    /// Where this is `Nothing`, there is nothing to report.
    pub(super) gate: TermId,
    /// The verdict or result, and then the fields.
    pub(super) values: Vec<TermId>,
    /// If set, the output stands for several queries, and its verdict is a set of their literals.
    pub(super) family: Option<Family>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Nodes that are only counted.
    Tally,
    /// Nodes that wait in the queue.
    Offer,
    Scalar,
}

impl Circuit {
    /// `None` if the automaton cannot express a part of a pattern.
    pub(super) fn new(patterns: &[Pattern], needs: Needs, tuning: Tuning) -> Option<Self> {
        let mut lowering = Lowering::new(Automaton::for_one_pass(), Self::empty(tuning));
        let mut outputs = Vec::new();
        for group in family::group(patterns, needs, tuning.smallest_family) {
            match lowering.family_output(patterns, &group, needs) {
                Some(output) => outputs.push(output),
                None => outputs.extend(
                    group
                        .queries
                        .iter()
                        .map(|&query| lowering.output(query, &patterns[query], needs)),
                ),
            }
        }
        if lowering.automaton.first_free().is_some() {
            return None;
        }
        if let [pattern] = patterns {
            lowering.add_direct_query(pattern, needs);
        }
        outputs.sort_by_key(|output| output.query);
        let Lowering {
            mut circuit,
            marking,
            ..
        } = lowering;
        circuit.outputs = outputs;
        circuit.schedule(&marking, needs.prompt);
        // The table knows nothing of a gather that no output needs.
        let is_unused = |&(_, term): &(_, _)| {
            circuit.as_gather(term).is_some() && !circuit.gathers.contains(&term)
        };
        if circuit.arrivals.iter().any(is_unused) {
            circuit.direct = None;
        }
        Some(circuit)
    }

    fn empty(tuning: Tuning) -> Self {
        let mut circuit = Self {
            tuning,
            terms: Vec::new(),
            term_ids: HashMap::new(),
            tests: Vec::new(),
            test_ids: HashMap::new(),
            outputs: Vec::new(),
            gathers: Vec::new(),
            positional: Vec::new(),
            early: Vec::new(),
            cutoffs: Vec::new(),
            text_tests: Vec::new(),
            direct: None,
            arrivals: Vec::new(),
        };
        circuit.add(Term::Nothing);
        circuit.add(Term::True);
        circuit
    }

    pub(super) fn term(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }

    pub(super) fn term_count(&self) -> usize {
        self.terms.len()
    }

    pub(super) fn term_ids(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.terms.len() as u32).map(TermId)
    }

    pub(super) fn is_early(&self, id: TermId) -> bool {
        self.early[id.index()]
    }

    /// Each gather that is in use, with its axis, fold and item.
    pub(super) fn each_gather(&self) -> impl Iterator<Item = (TermId, Reach, Fold, TermId)> {
        self.gathers.iter().filter_map(|&id| {
            self.as_gather(id)
                .map(|(axis, fold, item)| (id, axis, fold, item))
        })
    }

    pub(super) fn as_gather(&self, id: TermId) -> Option<(Reach, Fold, TermId)> {
        match *self.term(id) {
            Term::Gather { axis, fold, item } => Some((axis, fold, item)),
            _ => None,
        }
    }

    /// The test and its subject, if the term is a test.
    pub(super) fn as_test(&self, id: TermId) -> Option<(&Test, TermId)> {
        match self.term(id) {
            Term::Call {
                function,
                arguments,
            } => match &**function {
                Function::Test(test) => Some((test, arguments[0])),
                _ => None,
            },
            _ => None,
        }
    }
}

impl Role {
    fn of_nodes(needs: Needs) -> Self {
        if needs.only_counts() {
            Self::Tally
        } else {
            Self::Offer
        }
    }
}

impl Lowering {
    fn output(&mut self, query: usize, pattern: &Pattern, needs: Needs) -> Output {
        if pattern.expr.result() != Type::Nodes {
            let value = self.automaton.value(&pattern.expr);
            let value = self.state(value);
            let root = self.automaton.at_root();
            let values = vec![self.circuit.root_item(value).unwrap_or(value)];
            return Output {
                query,
                role: Role::Scalar,
                gate: self.state(root),
                values,
                family: None,
            };
        }
        let selected = self.selection(&pattern.expr);
        let verdict = self.state(selected);
        let element = self.automaton.is_kind(NodeKind::Element);
        let gate = if needs.each {
            self.state(element)
        } else {
            verdict
        };
        let values = [verdict]
            .into_iter()
            .chain(self.fields(pattern, needs))
            .collect();
        Output {
            query,
            role: Role::of_nodes(needs),
            gate,
            values,
            family: None,
        }
    }

    fn add_direct_query(&mut self, pattern: &Pattern, needs: Needs) {
        let Some((query, arrivals)) = DirectQuery::new(pattern, needs) else {
            return;
        };
        self.circuit.direct = Some(query);
        for arrival in arrivals {
            let from = self.selection(arrival.from);
            let back = if arrival.descends {
                Move::Ancestor
            } else {
                Move::Parent
            };
            let arrived = self.automaton.exists(back, from);
            let term = self.state(arrived);
            self.circuit.arrivals.push((arrival.step, term));
        }
    }

    fn fields(&mut self, pattern: &Pattern, needs: Needs) -> Vec<TermId> {
        let fields = pattern.fields.iter().filter(|_| needs.fields);
        fields.map(|(_, expr)| self.field(expr)).collect()
    }
}
