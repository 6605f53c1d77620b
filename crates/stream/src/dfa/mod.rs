//! The structural part of the automaton, determinised lazily.
//!
//! A state is what an element passes down to its content. An edge is read off a table by state and
//! label; it may go on to test attribute values and a leaf's text, which refine the label, and it may
//! carry a program for what labels cannot decide.
//!
//! Most elements cost the one look-up, and a state in which nothing can matter lets the reader skip
//! the subtree. The cache has a cap, past which it starts afresh.

mod demand;
mod edges;
mod labels;
mod partial;
mod program;
mod progress;
mod schedule;
mod shortcuts;
mod specialisation;
mod suppose;

use std::cell::OnceCell;
use std::rc::Rc;

use hashbrown::HashMap;

pub(super) use labels::{Label, Labels};
pub(super) use program::*;
pub(super) use progress::NextSteps;

use super::circuit::{Circuit, TermId, Test};
pub(super) use partial::Inheritance;
use partial::{Level, PartialEvaluator};
pub(super) use shortcuts::{Shortcuts, SubtreeUse};
use xq_xml::{Generation, Shortcut, Tag, Wants};
use xq_xpath::automaton::Kinds;
use xq_xpath::pattern::NodeKind;

/// In table entries; an edge with a program counts as `PROGRAM_COST` of them.
pub(super) const CACHE_CAP: usize = 1 << 20;
const PROGRAM_COST: usize = 256;

/// A state's row in the table, and in the low bits what the state wants of the reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StateId(u32);

impl StateId {
    /// The state in which the root is read.
    pub(super) const START: Self = Self(0);
    const ATTRIBUTES: u32 = 8;
    /// Some gather takes items from the children by their parent, which so cannot be unwrapped.
    const SIBLINGS: u32 = 16;
    const FLAG_BITS: u32 = 5;

    #[inline]
    pub(super) fn wants(self) -> Wants {
        Wants(self.0 as u8 & Wants::ALL.0)
    }

    /// Whether the attributes must be read as nodes of their own.
    #[inline]
    pub(super) fn wants_attributes(self) -> bool {
        self.0 & Self::ATTRIBUTES != 0
    }

    /// Whether anything but child elements and asides matters inside.
    fn looks_into_leaves(self) -> bool {
        self.wants().has(Wants::TEXT) || self.wants_attributes()
    }

    #[inline]
    fn flags(self) -> u32 {
        self.0 % (1 << Self::FLAG_BITS)
    }

    #[inline]
    fn row(self) -> usize {
        (self.0 >> Self::FLAG_BITS) as usize
    }
}

/// A table entry: a bare state, or with the top bit set the number of a `SpecialEdge`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Edge(u32);

impl Edge {
    const SPECIAL: u32 = 1 << 31;
    const UNKNOWN: Self = Self(u32::MAX);
}

#[repr(u8)]
enum SpecialEdge {
    Program {
        target: StateId,
        program: Box<Program>,
        /// A count's number is that of its `LeafTally`, and any other that of this special edge.
        shortcut: Shortcut,
        /// The state from which the shortcut looks at the content, if it does.
        content_state: StateId,
        /// Set for an element whose program only reports it as a match.
        selects: Option<Selects>,
        /// Set for an element whose program only looks up a literal.
        lookup: Option<Box<LiteralLookup>>,
    },
    Refine {
        subject: Subject,
        test: Test,
        term: TermId,
        outcomes: [Edge; 2],
    },
}

#[derive(Default)]
pub(super) struct Dfa {
    table: Vec<Edge>,
    /// The table has two to this power columns.
    width_bits: u32,
    states: Vec<Rc<Inheritance>>,
    state_ids: HashMap<Rc<Inheritance>, StateId>,
    specials: Vec<SpecialEdge>,
    /// By row: the state as it would be if its element's gathers got nothing. It is only ever looked
    /// through by a `Shortcut::Lookahead`, so its edges are built along with this one's.
    lookaheads: Vec<Option<StateId>>,
    /// By row, once it has been asked for.
    progress: Vec<OnceCell<Option<NextSteps>>>,
    pub(super) tallies: Vec<LeafTally>,
    tally_numbers: HashMap<LeafTally, u32>,
    cap: usize,
    /// The cost of what the open elements needed at the last fresh start.
    floor: usize,
    built: usize,
    /// Of the edges.
    generation: Generation,
}

impl Dfa {
    pub(super) fn new(cap: usize) -> Self {
        Self::empty(cap, 3)
    }

    /// With `StateId::START` alone.
    fn empty(cap: usize, width_bits: u32) -> Self {
        let mut dfa = Self {
            cap,
            width_bits,
            ..Self::default()
        };
        dfa.push_state(Rc::default(), 0);
        dfa
    }

    /// How many states have been made, again after a fresh start too.
    pub(super) fn states_built(&self) -> usize {
        self.built
    }

    pub(super) fn cap(&self) -> usize {
        self.cap
    }

    /// What a state stands for, which is the same in every thread's table.
    pub(super) fn inheritance(&self, state: StateId) -> &Inheritance {
        &self.states[state.row()]
    }

    /// The edge's target if it is known and has neither tests nor a program.
    #[inline]
    pub(super) fn plain_step(&self, from: StateId, label: Label) -> Option<StateId> {
        let edge = self.edge(from, label);
        (edge.0 < Edge::SPECIAL).then_some(StateId(edge.0))
    }

    #[inline]
    fn edge(&self, from: StateId, label: Label) -> Edge {
        if label.0 >> self.width_bits != 0 {
            return Edge::UNKNOWN;
        }
        self.table[from.row() << self.width_bits | label.0 as usize]
    }

    /// Reads a letter in the last state of `open`, whose ids change if the cache starts afresh.
    /// For a leaf's label, the target only says whether the leaf must be read letter by letter instead.
    /// `text` is read only of a leaf.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        circuit: &Circuit,
        labels: &mut Labels,
        open: &mut [StateId],
        label: Label,
        tag: Option<&Tag<'_>>,
        text: &str,
    ) -> (StateId, Option<&Program>) {
        let mut edge = self.edge(open[open.len() - 1], label);
        let mut last_read = None;
        let index = loop {
            let Some(index) = edge.0.checked_sub(Edge::SPECIAL) else {
                return (StateId(edge.0), None);
            };
            match self.specials.get(index as usize) {
                Some(SpecialEdge::Refine {
                    subject,
                    test,
                    outcomes,
                    ..
                }) => {
                    let value = match last_read {
                        Some((read, value)) if read == *subject => value,
                        _ => labels.string(*subject, tag, text),
                    };
                    last_read = Some((*subject, value));
                    edge = if value.is_some_and(|value| test.accepts(value)) {
                        outcomes[1]
                    } else {
                        outcomes[0]
                    };
                }
                Some(SpecialEdge::Program { .. }) => break index,
                None => edge = self.build(circuit, labels, open, label, tag, text),
            }
        };
        match &self.specials[index as usize] {
            SpecialEdge::Program {
                target, program, ..
            } => (*target, Some(program)),
            SpecialEdge::Refine { .. } => (StateId::START, None),
        }
    }

    fn intern(&mut self, circuit: &Circuit, state: Inheritance) -> StateId {
        if let Some(&id) = self.state_ids.get(&state) {
            return id;
        }
        let matters = |kind, levels: &[Level]| {
            let mut partial = PartialEvaluator::under(circuit, state.clone(), Kinds::of(kind));
            levels.iter().any(|&level| partial.matters(level))
        };
        let elements = matters(NodeKind::Element, &[Level::Child, Level::Deep]);
        let [text, comments, instructions, attributes] = [
            NodeKind::Text,
            NodeKind::Comment,
            NodeKind::Instruction,
            NodeKind::Attribute,
        ]
        .map(|kind| matters(kind, &[Level::Child]));
        let siblings = state
            .gathering
            .iter()
            .filter_map(|&id| circuit.as_gather(id))
            .any(|(axis, ..)| axis.is_sideways());
        // Any other letter ends a text node.
        let flags = [
            (elements || text, Wants::ELEMENTS.0.into()),
            (text, Wants::TEXT.0.into()),
            (text || comments || instructions, Wants::ASIDES.0.into()),
            (attributes, StateId::ATTRIBUTES),
            (siblings, StateId::SIBLINGS),
        ];
        self.built += 1;
        self.insert(
            Rc::new(state),
            flags
                .iter()
                .filter(|(wanted, _)| *wanted)
                .map(|(_, flag)| flag)
                .sum(),
        )
    }

    fn insert(&mut self, state: Rc<Inheritance>, flags: u32) -> StateId {
        let id = self.push_state(state.clone(), flags);
        self.state_ids.insert(state, id);
        id
    }

    fn push_state(&mut self, state: Rc<Inheritance>, flags: u32) -> StateId {
        self.states.push(state);
        self.progress.push(OnceCell::new());
        self.lookaheads.push(None);
        self.table
            .resize(self.states.len() << self.width_bits, Edge::UNKNOWN);
        StateId((self.states.len() as u32 - 1) << StateId::FLAG_BITS | flags)
    }

    fn cost(&self) -> usize {
        self.table.len() + self.specials.len() * PROGRAM_COST
    }

    fn start_afresh(&mut self, open: &mut [StateId], labels: usize) {
        let states = std::mem::take(&mut self.states);
        let width_bits = self.width_bits.max(labels.next_power_of_two().ilog2());
        *self = Self {
            built: self.built,
            ..Self::empty(self.cap, width_bits)
        };
        let mut renamed = vec![None; states.len()];
        for id in open.iter_mut().filter(|id| **id != StateId::START) {
            let flags = id.flags();
            *id = *renamed[id.row()]
                .get_or_insert_with(|| self.insert(states[id.row()].clone(), flags));
        }
        // Renaming must not come round again before as much has been built as it has cost.
        self.floor = self.cost() + open.len();
    }
}
