//! The query automaton as a nondeterministic RPDA with stack symbols.
//!
//! A state holds the obligations that are pending on the attributes or the children still to come,
//! and what has been promised to the next of them. Opening an element pushes the state in which its
//! closing letter will be read, which also has the state for its later siblings.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;

use super::alphabet::{Alphabet, LetterPart};
use super::expansion::{Expansion, Outcome};
use super::needs::{Needs, Set, register};
use crate::unfold::{Direction, Goal, Goals, Guard, Register};
use xq_pushdown::rule::{self, LabelId};
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::pattern::NodeKind;

/// The first two registers keep ⊥ and the first letter's value.
pub(super) const BITS: [rule::Register; 2] = [rule::Register(0), rule::Register(1)];

pub(super) fn join_register(index: usize) -> rule::Register {
    rule::Register(BITS.len() + index)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Id(pub(super) usize);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum State {
    /// Guesses the value of a join into its register.
    Guess(usize, Id),
    /// Does so unless it has been done, which shows in that the register is no longer ⊥.
    Ensure(usize, Id),
    /// Before the root.
    Document,
    Attributes {
        pending: Set,
        promised: Set,
        content: Id,
    },
    Content {
        pending: Set,
        promised: Set,
    },
    Closing {
        guards: BTreeSet<Guard>,
        next: Id,
    },
    End,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Go(Id),
    /// Pushes the first state, and goes to the second.
    Push(Id, Id),
    /// Goes to the state on the stack.
    Pop,
    Accept,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    /// Registers, and whether the step's value must be theirs or must not.
    pub(super) tests: Vec<(rule::Register, bool)>,
    pub(super) load: Option<rule::Register>,
    pub(super) action: Action,
}

impl From<Action> for Edge {
    fn from(action: Action) -> Self {
        Self {
            tests: Vec::new(),
            load: None,
            action,
        }
    }
}

pub(super) struct Unfolded {
    pub(super) alphabet: Alphabet,
    needs: Needs,
    /// A local one is guessed anew for each element's attributes, and any other once.
    pub(super) registers: Vec<Register>,
    /// Whether that is done before the document, and not just before the first test. A guess that
    /// waits does not multiply the runs so far, but no state stands just before a text or an aside.
    guesses_early: bool,
    pub(super) states: Vec<State>,
    ids: HashMap<State, Id>,
    pub(super) edges: HashMap<(Id, Option<LabelId>), Rc<[Edge]>>,
    pub(super) start: Id,
}

impl Unfolded {
    pub(super) fn new(goals: Goals) -> Self {
        let (mut needs, mut registers) = (Needs::default(), Vec::new());
        for found in needs
            .within(&goals, goals.root)
            .iter()
            .filter_map(|&id| register(&goals, id))
        {
            if !registers.contains(&found) {
                registers.push(found);
            }
        }
        let mut alphabet = Alphabet::new(goals);
        let guesses_early = alphabet.may_join_leaves();
        let early: Vec<_> = (0..registers.len())
            .filter(|&index| guesses_early && !registers[index].is_local())
            .collect();
        let mut unfolded = Self {
            alphabet,
            needs,
            registers,
            guesses_early,
            states: Vec::new(),
            ids: HashMap::new(),
            edges: HashMap::new(),
            start: Id(0),
        };
        let document = unfolded.id(State::Document);
        unfolded.start = early.into_iter().fold(document, |then, index| {
            unfolded.id(State::Guess(index, then))
        });
        unfolded
    }

    fn id(&mut self, state: State) -> Id {
        *self.ids.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            Id(self.states.len() - 1)
        })
    }

    /// The state that makes some registers ready to be tested, and then goes on.
    fn guessing(&mut self, tested: &[Register], mut then: Id) -> Id {
        let indices: Vec<_> = (0..self.registers.len())
            .filter(|&index| tested.contains(&self.registers[index]))
            .collect();
        let (local, once): (Vec<_>, Vec<_>) = indices
            .into_iter()
            .partition(|&index| self.registers[index].is_local());
        for index in local {
            then = self.id(State::Guess(index, then));
        }
        for index in if self.guesses_early { Vec::new() } else { once } {
            then = self.id(State::Ensure(index, then));
        }
        then
    }

    /// The edges of a state for a label, or for ε.
    pub(super) fn edges(
        &mut self,
        from: Id,
        label: Option<LabelId>,
        budget: &mut Budget,
    ) -> Result<Rc<[Edge]>, Exhausted> {
        if let Some(edges) = self.edges.get(&(from, label)) {
            return Ok(edges.clone());
        }
        let known = self.states.len();
        let edges: Rc<[Edge]> = match label {
            Some(label) => self.reading(from, label, budget)?.into(),
            None => self.silent(from).into(),
        };
        budget.spend((2 + 3 * edges.len() + 20 * (self.states.len() - known)) as u64)?;
        self.edges.insert((from, label), edges.clone());
        Ok(edges)
    }

    fn silent(&mut self, from: Id) -> Vec<Edge> {
        let may_end = |pending: &Set| {
            pending
                .iter()
                .all(|&id| matches!(self.alphabet.goals.get(id), Goal::ForAll { .. }))
        };
        let action = match &self.states[from.0] {
            &State::Guess(index, then) => {
                let (tests, load) = (vec![(BITS[0], false)], Some(join_register(index)));
                return vec![Edge {
                    tests,
                    load,
                    action: Action::Go(then),
                }];
            }
            &State::Ensure(index, then) => {
                let edge = |is_bottom, to| Edge {
                    tests: vec![(join_register(index), true), (BITS[0], is_bottom)],
                    ..Action::Go(to).into()
                };
                return vec![
                    edge(false, then),
                    edge(true, self.id(State::Guess(index, then))),
                ];
            }
            State::Attributes {
                pending, content, ..
            } => may_end(pending).then_some(Action::Go(*content)),
            State::Content { pending, .. } => may_end(pending).then_some(Action::Pop),
            State::End => Some(Action::Accept),
            State::Document | State::Closing { .. } => None,
        };
        Vec::from_iter(action.map(Edge::from))
    }

    fn reading(
        &mut self,
        from: Id,
        id: LabelId,
        budget: &mut Budget,
    ) -> Result<Vec<Edge>, Exhausted> {
        let (state, (label, class), goals) = (
            self.states[from.0].clone(),
            self.alphabet.label(id),
            &self.alphabet.goals,
        );
        let (part, kind) = (label.part, class.kind);
        let (pending, promised) = match (&state, part, kind) {
            (State::Closing { guards, next }, LetterPart::Close, _) => {
                let is_met = |&guard: &Guard| match goals.test(guard.test).register() {
                    Some(_) => class.is_joined,
                    None => class.is_asked(guard) && label.meets(guard) == Some(true),
                };
                let fits = guards.iter().all(is_met)
                    && (kind == NodeKind::Root) == (self.states[next.0] == State::End);
                return Ok(Vec::from_iter(
                    fits.then(|| self.guarded(guards, Action::Go(*next))),
                ));
            }
            (State::Document, LetterPart::Open, NodeKind::Root) => {
                (&Set::from([goals.root]), &Set::new())
            }
            (_, LetterPart::Close, _) | (_, _, NodeKind::Root) => return Ok(Vec::new()),
            (
                State::Attributes {
                    pending, promised, ..
                },
                _,
                NodeKind::Attribute,
            ) => (pending, promised),
            (State::Content { pending, promised }, ..) if kind != NodeKind::Attribute => {
                (pending, promised)
            }
            _ => return Ok(Vec::new()),
        };
        let expansion = Expansion {
            goals,
            needs: &mut self.needs,
            label: (label, class),
            promised,
            known: HashMap::new(),
        };
        let mut edges = Vec::new();
        for outcome in expansion.outcomes(pending, budget)? {
            let next = self.next(&state, &outcome);
            edges.push(match part {
                LetterPart::Open => {
                    let inside = self.inside(&outcome, kind);
                    let tested: Vec<_> = outcome
                        .guards
                        .iter()
                        .filter_map(|guard| self.alphabet.goals.test(guard.test).register())
                        .collect();
                    let closing = self.id(State::Closing {
                        guards: outcome.guards,
                        next,
                    });
                    Action::Push(self.guessing(&tested, closing), inside).into()
                }
                _ => self.guarded(&outcome.guards, Action::Go(next)),
            });
        }
        Ok(edges)
    }

    fn guarded(&self, guards: &BTreeSet<Guard>, action: Action) -> Edge {
        let test = |guard: &Guard| {
            let register = self.alphabet.goals.test(guard.test).register()?;
            Some((
                join_register(self.registers.iter().position(|&known| known == register)?),
                guard.holds,
            ))
        };
        Edge {
            tests: guards.iter().filter_map(test).collect(),
            ..action.into()
        }
    }

    /// Those of some promises that have this way, and that the obligations may need.
    fn needed(&mut self, promises: &Set, pending: &Set, of: Direction) -> Set {
        &self.needs.promises(&self.alphabet.goals, pending, of) & promises
    }

    /// The state after the node.
    fn next(&mut self, before: &State, outcome: &Outcome) -> Id {
        let pending = outcome.later.clone();
        let state = match before {
            State::Attributes {
                promised, content, ..
            } => State::Attributes {
                promised: self.needed(promised, &pending, Direction::Parent),
                pending,
                content: *content,
            },
            State::Content { promised, .. } => {
                let promised = &self.needed(promised, &pending, Direction::Parent)
                    | &self.needed(&outcome.promises, &pending, Direction::Earlier);
                State::Content { pending, promised }
            }
            _ => State::End,
        };
        self.id(state)
    }

    /// The state after the node's opening letter.
    fn inside(&mut self, outcome: &Outcome, kind: NodeKind) -> Id {
        let mut promised = self.needed(&outcome.promises, &outcome.children, Direction::Parent);
        let goals = &self.alphabet.goals;
        // What must hold at every earlier sibling does hold at the first child.
        let vacuous = self
            .needs
            .promises(goals, &outcome.children, Direction::Earlier)
            .into_iter();
        promised.extend(vacuous.filter(|&id| matches!(goals.get(id), Goal::ForAll { .. })));
        let tested: Vec<_> = outcome
            .attributes
            .iter()
            .flat_map(|&id| self.needs.within(goals, id).to_vec())
            .filter_map(|id| register(goals, id))
            .collect();
        let content = self.id(State::Content {
            pending: outcome.children.clone(),
            promised,
        });
        if kind == NodeKind::Root {
            return content;
        }
        let promised = self.needed(&outcome.promises, &outcome.attributes, Direction::Parent);
        let attributes = self.id(State::Attributes {
            pending: outcome.attributes.clone(),
            promised,
            content,
        });
        self.guessing(&tested, attributes)
    }

    pub(super) fn name(&self, id: Id) -> String {
        let kind = match self.states[id.0] {
            State::Guess(..) => "guess",
            State::Ensure(..) => "ensure",
            State::Document => return "document".to_owned(),
            State::Attributes { .. } => "attributes",
            State::Content { .. } => "content",
            State::Closing { .. } => "closing",
            State::End => return "end".to_owned(),
        };
        format!("{kind}{}", id.0)
    }
}
