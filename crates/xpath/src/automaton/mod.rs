//! The query automaton: alternating, visibly pushdown, with one register for each join.
//!
//! A state is a question about the node under the head. `and`, `or` and `not` stay Boolean
//! combinations of states, and equal states are shared, so the automaton is linear in the query.
//! `stream` runs it on a document; `unfold` turns it into an RPDA, for emptiness.

mod comparison;
mod compile;
mod kinds;
mod listing;
mod logic;
mod positions;
mod state;
mod walks;

use hashbrown::HashMap;

pub use kinds::Kinds;
pub use state::*;

use crate::value::Type;
use xq_source::Span;

#[derive(Clone, Debug)]
pub struct Automaton {
    states: Vec<Entry>,
    state_ids: HashMap<State, StateId>,
    walks: Vec<(Walk, Dependence)>,
    walk_ids: HashMap<Walk, WalkId>,
    reaching: HashMap<(WalkId, StateId), StateId>,
    occurrences: u32,
    /// The expression being compiled.
    source: Span,
    first_free: Option<(Free, Span)>,
    is_for_one_pass: bool,
}

#[derive(Clone, Debug)]
struct Entry {
    state: State,
    span: Span,
    kinds: Kinds,
    result: Type,
    dependence: Dependence,
}

/// What, beside the node, a state's value depends on.
#[derive(Clone, Copy, Debug, Default)]
struct Dependence {
    position: bool,
    occurrence: bool,
}

impl Dependence {
    fn and(self, other: Self) -> Self {
        Self {
            position: self.position || other.position,
            occurrence: self.occurrence || other.occurrence,
        }
    }
}

impl Automaton {
    pub fn new() -> Self {
        let mut automaton = Self {
            states: Vec::new(),
            state_ids: HashMap::new(),
            walks: Vec::new(),
            walk_ids: HashMap::new(),
            reaching: HashMap::new(),
            occurrences: 0,
            source: Span::default(),
            first_free: None,
            is_for_one_pass: false,
        };
        automaton.add(State::Boolean(false));
        automaton.add(State::Boolean(true));
        automaton.add_walk(Walk::Here);
        automaton
    }

    /// One with the rewritings that pay only in the streaming engine.
    pub fn for_one_pass() -> Self {
        Self {
            is_for_one_pass: true,
            ..Self::new()
        }
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.index()].state
    }

    pub fn walk(&self, id: WalkId) -> &Walk {
        &self.walks[id.0 as usize].0
    }

    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.states.iter().map(|entry| &entry.state)
    }

    /// The source of the first expression that gave this state.
    pub fn span(&self, id: StateId) -> Span {
        self.states[id.index()].span
    }

    /// The kinds of node at which a Boolean state may hold.
    pub fn kinds(&self, id: StateId) -> Kinds {
        self.states[id.index()].kinds
    }

    pub fn result(&self, id: StateId) -> Type {
        self.states[id.index()].result
    }

    /// Whether the state mentions the `Position` or `Last` of the pick whose filter it is in.
    pub fn is_positional(&self, id: StateId) -> bool {
        self.states[id.index()].dependence.position
    }

    /// Whether a part of the state is an `Identity::Occurrence`, so that asking twice at one node
    /// may give two answers.
    pub fn is_volatile(&self, id: StateId) -> bool {
        self.states[id.index()].dependence.occurrence
    }

    /// The first construct that the automaton could not express.
    pub fn first_free(&self) -> Option<&(Free, Span)> {
        self.first_free.as_ref()
    }

    pub fn add(&mut self, state: State) -> StateId {
        if let Some(&id) = self.state_ids.get(&state) {
            return id;
        }
        let id = StateId(self.states.len() as u32);
        self.states.push(Entry {
            state: state.clone(),
            span: self.source,
            kinds: self.kinds_of(&state),
            result: self.result_of(&state),
            dependence: self.dependence_of(&state),
        });
        self.state_ids.insert(state, id);
        id
    }

    fn add_walk(&mut self, walk: Walk) -> WalkId {
        if let Some(&id) = self.walk_ids.get(&walk) {
            return id;
        }
        let dependence = match &walk {
            Walk::Here => Dependence::default(),
            Walk::Stay { guard, next } | Walk::Step { guard, next, .. } => {
                self.dependence(&[*guard], &[*next])
            }
            Walk::Either(members) => self.dependence(&[], members),
            Walk::Pick { pick, next } => self
                .pick_dependence(pick)
                .and(self.dependence(&[], &[*next])),
            Walk::Free { free, next } => free.dependence().and(self.dependence(&[], &[*next])),
        };
        let id = WalkId(self.walks.len() as u32);
        self.walks.push((walk.clone(), dependence));
        self.walk_ids.insert(walk, id);
        id
    }

    /// A construct that the automaton cannot express. `key` is set if it is a function of the node.
    fn free(&mut self, construct: &str, result: Type, key: Option<&str>) -> Free {
        let identity = key.map_or_else(
            || {
                self.occurrences += 1;
                Identity::Occurrence(self.occurrences)
            },
            |key| Identity::OfNode(key.into()),
        );
        let free = Free {
            construct: construct.into(),
            result,
            identity,
        };
        self.first_free
            .get_or_insert_with(|| (free.clone(), self.source));
        free
    }

    /// A free Boolean that is a function of `origin` and of some states and walks at the same node.
    fn free_condition(
        &mut self,
        origin: &Free,
        role: &str,
        states: &[StateId],
        walks: &[WalkId],
    ) -> StateId {
        let dependence = self.dependence(states, walks);
        let key = match &origin.identity {
            Identity::OfNode(key) if !dependence.position && !dependence.occurrence => {
                Some(format!("{key} {role} {states:?} {walks:?}"))
            }
            _ => None,
        };
        let free = self.free(&origin.construct, Type::Boolean, key.as_deref());
        self.add(State::Free(free))
    }

    fn result_of(&self, state: &State) -> Type {
        match state {
            State::Number(_) | State::Count(_) | State::Sum(_) | State::Position | State::Last => {
                Type::Number
            }
            State::String(_) | State::Value | State::Name(_) | State::First { .. } => Type::String,
            State::Apply { operation, .. } => operation.result(),
            State::If { then, .. } => self.result(*then),
            State::Free(free) => free.result,
            _ => Type::Boolean,
        }
    }

    fn dependence(&self, states: &[StateId], walks: &[WalkId]) -> Dependence {
        let of_states = states.iter().map(|id| self.states[id.index()].dependence);
        let of_walks = walks.iter().map(|id| self.walks[id.0 as usize].1);
        of_states
            .chain(of_walks)
            .fold(Dependence::default(), Dependence::and)
    }

    fn pick_dependence(&self, pick: &Pick) -> Dependence {
        Dependence {
            position: false,
            ..self.dependence(&pick.filters, &[pick.among])
        }
    }

    fn dependence_of(&self, state: &State) -> Dependence {
        match state {
            State::Boolean(_)
            | State::Is(_)
            | State::Number(_)
            | State::String(_)
            | State::Value
            | State::Name(_) => Dependence::default(),
            State::Position | State::Last => Dependence {
                position: true,
                occurrence: false,
            },
            State::Holds { subject: part, .. } | State::Not(part) | State::Exists(_, part) => {
                self.dependence(&[*part], &[])
            }
            State::And(parts)
            | State::Or(parts)
            | State::Apply {
                arguments: parts, ..
            } => self.dependence(parts, &[]),
            State::Join { left, right, .. } => {
                self.dependence(&[left.value, right.value], &[left.walk, right.walk])
            }
            State::Picks { pick, goal: part } | State::Picked { from: part, pick } => self
                .pick_dependence(pick)
                .and(self.dependence(&[*part], &[])),
            State::Count(walk) | State::Sum(walk) | State::First { walk, .. } => {
                self.dependence(&[], &[*walk])
            }
            State::If {
                condition,
                then,
                otherwise,
            } => self.dependence(&[*condition, *then, *otherwise], &[]),
            State::Free(free) => free.dependence(),
        }
    }
}

impl Default for Automaton {
    fn default() -> Self {
        Self::new()
    }
}

impl Free {
    fn dependence(&self) -> Dependence {
        Dependence {
            position: false,
            occurrence: matches!(self.identity, Identity::Occurrence(_)),
        }
    }
}
