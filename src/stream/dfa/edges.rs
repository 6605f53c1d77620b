//! Builds the edges of the table, as letters first ask for them.

use super::demand::Demand;
use super::outlook::{Known, Outlook, Situation};
use super::schedule::Scheduler;
use super::{Detour, Dfa, Edge, Label, Labels, Program, Register, StateId, Subject};
use crate::automaton::{Move, ValueTest};
use crate::stream::circuit::{Circuit, Fold, Function, Reach, Term, TermId, Test};
use crate::xml::{Edition, Shortcut, Tag, Wants};

/// Past this many tests of one element's strings, the rest are left to the program: the edges could
/// otherwise grow with every combination of outcomes.
const MOST_REFINEMENTS: usize = 6;

/// Nested probes need a twin's twin. So many edges at most are built along with one.
const MOST_TWINS: usize = 3;

impl Dfa {
    /// Makes the letter's edges in the last state of `open` and in its twins, and gives the first.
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
        self.edition = Edition::new();
        if label.0 >> self.width_bits != 0 || self.cost() > self.cap + self.floor {
            self.start_afresh(open, labels.count());
        }
        let mut from = open[open.len() - 1];
        let edge = self.follow(circuit, labels, from, label, tag, text);
        let mut target = self.target(edge);
        for _ in 0..MOST_TWINS {
            let Some(twin) = self.twins[from.row()].filter(|_| tag.is_some()) else {
                break;
            };
            let twins_edge = self.follow(circuit, labels, twin, label, tag, text);
            let twins_target = self.target(twins_edge);
            self.pair(target, twins_target);
            (from, target) = (twin, twins_target);
        }
        edge
    }

    /// Of an edge that has no refinement.
    fn target(&self, edge: Edge) -> StateId {
        match self.detour(edge) {
            Some(Detour::Run { target, .. }) => *target,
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
        while let Some(index) = edge.0.checked_sub(Edge::DETOUR)
            && let Detour::Refine {
                subject,
                test,
                term,
                outcomes,
            } = &self.detours[index as usize]
        {
            let outcome = labels
                .string(*subject, tag, text)
                .is_some_and(|value| test.accepts(value));
            tested.push((*term, outcome));
            edge = outcomes[usize::from(outcome)];
            if edge == Edge::UNKNOWN {
                let tested = &tested;
                edge = self.make(circuit, Situation { tested, ..untested });
                if let Detour::Refine { outcomes, .. } = &mut self.detours[index as usize] {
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
            let inside = self.intern(
                circuit,
                Demand::new(&mut Outlook::at(circuit, as_usual), situation.inherited).below,
            );
            if inside.looks_into_leaves() {
                return Edge(inside.0);
            }
        }
        let mut outlook = Outlook::at(circuit, situation);
        let demand = Demand::new(&mut outlook, situation.inherited);
        let detour = match refinement(circuit, &demand, situation.is_leaf)
            .filter(|_| situation.tested.len() < MOST_REFINEMENTS)
        {
            Some(refinement) => refinement,
            None => {
                let program = Scheduler::program(&mut outlook, &demand, situation.inherited);
                let target = if situation.is_leaf {
                    StateId::START
                } else {
                    self.intern(circuit, demand.below)
                };
                let Some(mut program) = program else {
                    return Edge(target.0);
                };
                if situation.is_leaf {
                    program.spent_with = spending(circuit, situation, &demand.items);
                }
                self.run(circuit, situation, target, program)
            }
        };
        self.detours.push(detour);
        Edge(Edge::DETOUR + self.detours.len() as u32 - 1)
    }

    /// An edge with a program, and the ways round that.
    fn run(
        &mut self,
        circuit: &Circuit,
        situation: Situation<'_>,
        target: StateId,
        program: Program,
    ) -> Detour {
        let wants_only_elements = target.flags() & !u32::from(Wants::ELEMENTS.0) == 0;
        let lookup = program.lookup(circuit).filter(|_| wants_only_elements);
        let shortcut = match program.tally(circuit).filter(|_| situation.is_leaf) {
            Some(tally) => Shortcut::Count(*self.tally_numbers.entry(tally).or_insert_with(|| {
                self.tallies.push(tally);
                self.tallies.len() as u32 - 1
            })),
            None if lookup.is_some() => Shortcut::Offer,
            None if situation.is_leaf => Shortcut::Visit(self.detours.len() as u32),
            None if target.is_skimmed() => self.probe(circuit, situation, target),
            None => Shortcut::None,
        };
        Detour::Run {
            target,
            shortcut,
            selects: program.selects(circuit).filter(|_| wants_only_elements),
            lookup: lookup.map(Box::new),
            program: program.into(),
        }
    }

    /// A node for which there would be nothing to do as a leaf can be left out if nothing in it matters.
    /// Its content may then be judged as if its gathers got nothing, since that is what is tried.
    fn probe(&mut self, circuit: &Circuit, situation: Situation<'_>, target: StateId) -> Shortcut {
        let as_leaf = Situation {
            is_leaf: true,
            ..situation
        };
        let mut outlook = Outlook::at(circuit, as_leaf);
        let demand = Demand::new(&mut outlook, situation.inherited);
        if !demand.items.is_empty() || !demand.outputs.is_empty() {
            return Shortcut::None;
        }
        let mut hollow = self.inheritance(target).clone();
        hollow
            .facts
            .retain(|&(gather, _)| outlook.passed_down(gather) != Known::Nothing);
        let twin = self.intern(circuit, hollow);
        Shortcut::Probe(
            if self.pair(target, twin) {
                twin
            } else {
                target
            }
            .viewpoint(),
        )
    }

    /// Says whether the second state is now the first one's twin.
    fn pair(&mut self, state: StateId, twin: StateId) -> bool {
        let is_fit = twin != state && state.is_skimmed() && twin.is_skimmed();
        if is_fit && self.twins[state.row()].is_none() {
            self.twins[state.row()] = Some(twin);
            // The edges so far were built without the twin's.
            self.table[state.row() << self.width_bits..][..1 << self.width_bits]
                .fill(Edge::UNKNOWN);
        }
        self.twins[state.row()] == Some(twin)
    }
}

/// The gathers of earlier siblings that the node adds to, if it matters no more once they are saturated.
/// So it is with each `a` after the second, for `a[2]`.
fn spending(
    circuit: &Circuit,
    situation: Situation<'_>,
    items: &[(TermId, TermId)],
) -> Vec<Register> {
    let (mut registers, mut tested) = (Vec::new(), situation.tested.to_vec());
    for &(id, _) in items {
        let Some((axis @ Reach::Move(Move::PrecedingSibling), fold, _)) = circuit.as_gather(id)
        else {
            continue;
        };
        match fold {
            Fold::Any => tested.push((id, true)),
            Fold::Count { most } if fold != Fold::COUNT => {
                tested.extend(
                    circuit
                        .term_ids()
                        .filter_map(|term| match circuit.term(term) {
                            Term::Call {
                                function,
                                arguments,
                            } if let Function::Counts(relation, bound) = **function
                                && arguments[0] == id =>
                            {
                                Some((term, relation.holds(&(most as f64), &bound.get())))
                            }
                            _ => None,
                        }),
                );
            }
            _ => continue,
        }
        registers.push(Register { id, axis, fold });
    }
    if !registers.is_empty() {
        let tested = &tested;
        let mut outlook = Outlook::at(
            circuit,
            Situation {
                tested,
                ..situation
            },
        );
        let demand = Demand::new(&mut outlook, situation.inherited);
        let is_spent = |&(id, _): &(TermId, _)| registers.iter().any(|register| register.id == id);
        if !demand.outputs.is_empty() || !demand.items.iter().all(is_spent) {
            registers.clear();
        }
    }
    registers
}

/// The first test of an attribute's value that the node would have to make, or else of a leaf's text.
fn refinement(circuit: &Circuit, demand: &Demand, is_leaf: bool) -> Option<Detour> {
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
    let (subject, test, term) = tests.min_by_key(|&(subject, ..)| subject == Subject::Own)?;
    Some(Detour::Refine {
        subject,
        test: test.clone(),
        term,
        outcomes: [Edge::UNKNOWN; 2],
    })
}
