//! Builds the edges of the table, as letters first ask for them.
//!
//! An edge is a bare state if labels decide everything. Otherwise it tests a few strings of the letter,
//! and then has a program and the best shortcut round that. Building one takes a few passes over the
//! circuit, and starts a new generation of the reader's cached rules.

use super::demand::Demand;
use super::partial::{Inheritance, PartialEvaluator, Situation};
use super::schedule::Scheduler;
use super::suppose::{idle, superseded};
use super::{
    Dfa, Edge, Label, Labels, LeafTally, Program, SpecialEdge, Specialisation, StateId, Subject,
};
use crate::circuit::{Circuit, Sought, Term, Test};
use xq_xml::{Generation, Shortcut, Tag, Wants};
use xq_xpath::automaton::ValueTest;
use xq_xpath::pattern::NodeKind;

/// Past this many tests of one element's strings, the rest are left to the program: the edges could
/// otherwise grow with every combination of outcomes.
const MOST_REFINEMENTS: usize = 6;

/// A lookahead state may have one of its own, where conditions nest. So many edges at most are built along with one.
const MOST_LOOKAHEADS: usize = 3;

impl Dfa {
    /// Makes the letter's edges in the last state of `open` and in its lookahead states, and gives the first.
    #[cold]
    #[inline(never)]
    pub(super) fn build(
        &mut self,
        circuit: &Circuit,
        labels: &mut Labels,
        open: &mut [StateId],
        label: Label,
        tag: Option<&Tag<'_>>,
        text: &str,
    ) -> Edge {
        self.generation = Generation::default();
        if label.0 >> self.width_bits != 0 || self.cost() > self.cap + self.floor {
            self.start_afresh(open, labels.count());
        }
        let mut from = open[open.len() - 1];
        let edge = self.follow(circuit, labels, from, label, tag, text);
        let mut target = self.target(edge);
        for _ in 0..MOST_LOOKAHEADS {
            let Some(lookahead) = self.lookaheads[from.row()].filter(|_| tag.is_some()) else {
                break;
            };
            let its_edge = self.follow(circuit, labels, lookahead, label, tag, text);
            let its_target = self.target(its_edge);
            self.pair(target, its_target);
            (from, target) = (lookahead, its_target);
        }
        edge
    }

    /// Of an edge that has no refinement.
    fn target(&self, edge: Edge) -> StateId {
        match self.special(edge) {
            Some(SpecialEdge::Program { target, .. }) => *target,
            _ => StateId(edge.0),
        }
    }

    /// Follows the letter through its refinements, making what is missing, to an edge that has none.
    fn follow(
        &mut self,
        circuit: &Circuit,
        labels: &mut Labels,
        from: StateId,
        label: Label,
        tag: Option<&Tag<'_>>,
        text: &str,
    ) -> Edge {
        let (inherited, place) = (
            self.states[from.row()].clone(),
            from.row() << self.width_bits | label.0 as usize,
        );
        let (class, mut tested) = (labels.class(label).clone(), Vec::new());
        let untested = Situation {
            inherited: &inherited,
            class: &class,
            is_leaf: label.is_leaf(),
            tested: &[],
        };
        if self.table[place] == Edge::UNKNOWN {
            self.table[place] = self.make(circuit, untested);
        }
        let mut edge = self.table[place];
        while let Some(index) = edge.0.checked_sub(Edge::SPECIAL)
            && let SpecialEdge::Refine {
                subject,
                test,
                term,
                outcomes,
            } = &self.specials[index as usize]
        {
            let outcome = labels
                .string(*subject, tag, text)
                .is_some_and(|value| test.accepts(value));
            tested.push((*term, outcome));
            edge = outcomes[usize::from(outcome)];
            if edge == Edge::UNKNOWN {
                let tested = &tested;
                edge = self.make(circuit, Situation { tested, ..untested });
                if let SpecialEdge::Refine { outcomes, .. } = &mut self.specials[index as usize] {
                    outcomes[usize::from(outcome)] = edge;
                }
            }
        }
        edge
    }

    fn make(&mut self, circuit: &Circuit, situation: Situation<'_>) -> Edge {
        if situation.is_leaf {
            let as_usual = Situation {
                is_leaf: false,
                ..situation
            };
            let demand = Demand::new(
                &mut PartialEvaluator::at(circuit, as_usual),
                situation.inherited,
            );
            // Without namesakes, its attributes may not be needed as nodes.
            if let Some(
                asking @ SpecialEdge::Refine {
                    subject: Subject::Attribute(Sought::Namesake),
                    ..
                },
            ) = refinement(circuit, &demand, false)
            {
                return self.add_special(asking);
            }
            let is_direct = is_direct(circuit, situation, &demand);
            let inside = self.intern(circuit, demand.below);
            if inside.looks_into_leaves() && is_direct {
                return self.add_special(SpecialEdge::direct(inside, Program::default()));
            } else if inside.looks_into_leaves() {
                return Edge(inside.0);
            }
        }
        let mut partial = PartialEvaluator::at(circuit, situation);
        let demand = Demand::new(&mut partial, situation.inherited);
        let special = match refinement(circuit, &demand, situation.is_leaf)
            .filter(|_| situation.tested.len() < MOST_REFINEMENTS)
        {
            Some(refinement) => refinement,
            None => {
                let program = Scheduler::program(&mut partial, &demand, situation.inherited);
                let target = if situation.is_leaf {
                    StateId::START
                } else {
                    self.intern(circuit, demand.below.clone())
                };
                match program {
                    None if !target.looks_into_leaves() => return Edge(target.0),
                    _ if is_direct(circuit, situation, &demand) => {
                        SpecialEdge::direct(target, program.unwrap_or_default())
                    }
                    None => return Edge(target.0),
                    Some(program) => self.run(circuit, situation, &demand, target, program),
                }
            }
        };
        self.add_special(special)
    }

    fn add_special(&mut self, special: SpecialEdge) -> Edge {
        self.specials.push(special);
        Edge(Edge::SPECIAL + self.specials.len() as u32 - 1)
    }

    /// An edge with a program, and the ways round that.
    fn run(
        &mut self,
        circuit: &Circuit,
        situation: Situation<'_>,
        demand: &Demand,
        target: StateId,
        mut program: Program,
    ) -> SpecialEdge {
        let wants_only_elements = target.flags() & !u32::from(Wants::ELEMENTS.0) == 0;
        let lookup = program.lookup(circuit).filter(|_| wants_only_elements);
        let (specialisation, inside_specialised) =
            Specialisation::of(circuit, situation, demand, &program).unzip();
        program.specialisation = specialisation;
        let (shortcut, content_state) = match program.tally(circuit).filter(|_| situation.is_leaf) {
            Some(tally) => (Shortcut::Count(self.tally_number(tally)), StateId::START),
            None if lookup.is_some() => (Shortcut::PassOver, StateId::START),
            None => self.conditional_shortcut(circuit, situation, target, inside_specialised),
        };
        SpecialEdge::Program {
            target,
            shortcut,
            content_state,
            selects: program.selects(circuit).filter(|_| wants_only_elements),
            lookup: lookup.map(Box::new),
            program: program.into(),
        }
    }

    fn tally_number(&mut self, tally: LeafTally) -> u32 {
        *self.tally_numbers.entry(tally).or_insert_with(|| {
            self.tallies.push(tally);
            self.tallies.len() as u32 - 1
        })
    }

    /// For the next special edge: a shortcut that rests on a supposition, and the state in which it sees the content.
    fn conditional_shortcut(
        &mut self,
        circuit: &Circuit,
        situation: Situation<'_>,
        target: StateId,
        inside_specialised: Option<Inheritance>,
    ) -> (Shortcut, StateId) {
        let number = self.specials.len() as u32;
        let inside = self.states[target.row()].clone();
        let mut content_state =
            |supposed: Option<_>| self.content_state(circuit, situation, target, supposed?);
        if let Some(state) = content_state(superseded(circuit, situation)) {
            (Shortcut::SkipUnlessLast(number), state)
        } else if target.wants_only_elements()
            && let Some(state) = content_state(idle(circuit, situation, &inside))
        {
            (
                state
                    .inner_handler_state()
                    .map_or(Shortcut::Skip, Shortcut::Lookahead),
                state,
            )
        } else if let Some(state) = content_state(inside_specialised) {
            (Shortcut::Specialised(number), state)
        } else if situation.is_leaf {
            (Shortcut::Visit(number), StateId::START)
        } else {
            (Shortcut::None, StateId::START)
        }
    }

    /// A state from which the reader can see that nothing in a node matters, where its content is supposed to
    /// be in another state than the target.
    fn content_state(
        &mut self,
        circuit: &Circuit,
        situation: Situation<'_>,
        target: StateId,
        supposed: Inheritance,
    ) -> Option<StateId> {
        if situation.is_leaf {
            return Some(StateId::START);
        }
        let lookahead = self.intern(circuit, supposed);
        if lookahead.flags() == 0 || self.pair(target, lookahead) {
            return Some(lookahead);
        }
        target.wants_only_elements().then_some(target)
    }

    /// Says whether the second state is now the first one's lookahead state.
    fn pair(&mut self, state: StateId, lookahead: StateId) -> bool {
        let is_fit =
            lookahead != state && state.wants_only_elements() && lookahead.wants_only_elements();
        if is_fit && self.lookaheads[state.row()].is_none() {
            self.lookaheads[state.row()] = Some(lookahead);
            // The edges so far were built without the lookahead state's.
            self.table[state.row() << self.width_bits..][..1 << self.width_bits]
                .fill(Edge::UNKNOWN);
        }
        self.lookaheads[state.row()] == Some(lookahead)
    }
}

impl SpecialEdge {
    /// The program is for an element that must come letter by letter after all.
    fn direct(target: StateId, program: Program) -> Self {
        Self::Program {
            target,
            program: program.into(),
            shortcut: Shortcut::Evaluate,
            content_state: StateId::START,
            selects: None,
            lookup: None,
        }
    }
}

/// Whether the node can be evaluated directly: it is an element, and no gather outside needs it.
fn is_direct(circuit: &Circuit, situation: Situation<'_>, demand: &Demand) -> bool {
    circuit.direct.is_some() && situation.class.kind == NodeKind::Element && demand.items.is_empty()
}

/// The first test of an attribute's value that the node would have to make, or else of a leaf's text.
fn refinement(circuit: &Circuit, demand: &Demand, is_leaf: bool) -> Option<SpecialEdge> {
    let used = circuit
        .term_ids()
        .filter(|term| demand.uses[term.index()] > 0);
    let tests = used.filter_map(|term| {
        let (test, subject) = circuit.as_test(term)?;
        // A program spares a regular expression where an earlier condition has failed.
        let is_cheap = !matches!(test, Test::Value(ValueTest::Matches(_)));
        match *circuit.term(subject) {
            Term::Attribute(name) => Some((Subject::Attribute(name), test, term)),
            Term::Value if is_leaf && is_cheap => Some((Subject::Own, test, term)),
            _ => None,
        }
    });
    let (subject, test, term) = tests.min_by_key(|&(subject, ..)| match subject {
        // Its outcome says which of the others count.
        Subject::Attribute(Sought::Namesake) => 0,
        Subject::Attribute(Sought::Named(_)) => 1,
        Subject::Own => 2,
    })?;
    Some(SpecialEdge::Refine {
        subject,
        test: test.clone(),
        term,
        outcomes: [Edge::UNKNOWN; 2],
    })
}
