//! The unfolded automaton in the strict form, whose stack holds values alone.
//!
//! Register 1 keeps ⊥ and register 2 the first letter's value, and a symbol is a number written in
//! those two. Every rule overwrites the top cell, so a spare one is kept there.

use std::ops::Range;

use hashbrown::HashMap;

use super::unfolded::{Action, BITS, Edge, Id, State, Unfolded, join_register};
use xq_pushdown::rule::{Guard, LabelId, Place, Register, Rule, StateId, Write};
use xq_pushdown::search::{Machine, Reading};
use xq_pushdown::{Budget, Exhausted};

const KEEP: Write = Write::Replace(BITS[0]);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    In(Id),
    /// Has so many bits still to push, lowest first.
    Pushing {
        bits: usize,
        left: u32,
        then: Id,
    },
    /// Has popped these high bits, and has so many left.
    Popping {
        bits: usize,
        left: u32,
    },
}

pub(super) struct Strict {
    pub(super) unfolded: Unfolded,
    /// The bits of a symbol.
    width: u32,
    /// More symbols have been asked for than fit the width.
    pub(super) overflowed: bool,
    pub(super) phases: Vec<Phase>,
    phase_ids: HashMap<Phase, StateId>,
    symbols: Vec<Id>,
    symbol_numbers: HashMap<Id, usize>,
    rules: Vec<Rule>,
    ranges: HashMap<(StateId, Option<LabelId>), Range<usize>>,
}

impl Strict {
    pub(super) fn new(unfolded: Unfolded, width: u32) -> Self {
        let start = Phase::In(unfolded.start);
        Self {
            unfolded,
            width,
            overflowed: false,
            phases: vec![start],
            phase_ids: HashMap::from([(start, StateId(0))]),
            symbols: Vec::new(),
            symbol_numbers: HashMap::new(),
            rules: Vec::new(),
            ranges: HashMap::new(),
        }
    }

    /// Starts again with room for more symbols.
    pub(super) fn widen(&mut self) {
        self.width += 3;
        self.overflowed = false;
        self.phases.truncate(1);
        self.phase_ids.retain(|_, id| *id == StateId(0));
        self.rules.clear();
        self.ranges.clear();
    }

    fn id(&mut self, phase: Phase) -> StateId {
        *self.phase_ids.entry(phase).or_insert_with(|| {
            self.phases.push(phase);
            StateId(self.phases.len() as u32 - 1)
        })
    }

    pub(super) fn symbol(&mut self, state: Id) -> usize {
        *self.symbol_numbers.entry(state).or_insert_with(|| {
            self.overflowed |= self.symbols.len() >> self.width > 0;
            self.symbols.push(state);
            self.symbols.len() - 1
        })
    }

    fn push_bit(&mut self, bits: usize, left: u32, then: Id) -> (StateId, Write) {
        let rest = if left > 1 {
            Phase::Pushing {
                bits: bits >> 1,
                left: left - 1,
                then,
            }
        } else {
            Phase::In(then)
        };
        (self.id(rest), Write::Push(BITS[0], BITS[bits & 1]))
    }

    fn lower(&mut self, from: StateId, label: Option<LabelId>, edge: &Edge) -> Rule {
        let (to, write) = match edge.action {
            Action::Go(state) => (self.id(Phase::In(state)), KEEP),
            Action::Push(symbol, state) => {
                let bits = self.symbol(symbol);
                self.push_bit(bits, self.width, state)
            }
            Action::Pop => (
                self.id(Phase::Popping {
                    bits: 0,
                    left: self.width,
                }),
                Write::Pop,
            ),
            Action::Accept => (from, Write::Pop),
        };
        let is_first = matches!(self.phases[from.0 as usize], Phase::In(id) if self.unfolded.states[id.0] == State::Document);
        let guard = Guard::all(
            edge.tests
                .iter()
                .map(|&(register, holds)| Guard::register(register).is(holds)),
        );
        let load = edge.load.or(is_first.then_some(BITS[1]));
        Rule {
            from,
            label,
            guard,
            load,
            to,
            write,
        }
    }

    fn make_rules(
        &mut self,
        from: StateId,
        label: Option<LabelId>,
        budget: &mut Budget,
    ) -> Result<Vec<Rule>, Exhausted> {
        Ok(match (self.phases[from.0 as usize], label) {
            (Phase::In(state), _) => self
                .unfolded
                .edges(state, label, budget)?
                .iter()
                .map(|edge| self.lower(from, label, edge))
                .collect(),
            (Phase::Pushing { bits, left, then }, None) => {
                let (to, write) = self.push_bit(bits, left, then);
                vec![Rule::silent(from, to, write)]
            }
            (Phase::Popping { bits, left }, None) => [0, 1]
                .into_iter()
                .filter_map(|bit| self.pop_bit(from, bits << 1 | bit, left - 1))
                .collect(),
            _ => Vec::new(),
        })
    }

    /// The last bit stays, as the spare cell.
    fn pop_bit(&mut self, from: StateId, bits: usize, left: u32) -> Option<Rule> {
        let &first = self.symbols.get(bits << left)?;
        let (to, write) = if left > 0 {
            (Phase::Popping { bits, left }, Write::Pop)
        } else {
            (Phase::In(first), KEEP)
        };
        let guard = Guard::all([Guard::TOP, Guard::register(BITS[bits & 1])]);
        Some(Rule {
            guard,
            ..Rule::silent(from, self.id(to), write)
        })
    }

    pub(super) fn name(&self, state: StateId) -> String {
        match self.phases[state.0 as usize] {
            Phase::In(id) => self.unfolded.name(id),
            Phase::Pushing { bits, left, then } => format!(
                "push{bits:00$b}.{1}",
                left as usize,
                self.unfolded.name(then)
            ),
            Phase::Popping { left, .. } if left == self.width => "pop".to_owned(),
            Phase::Popping { bits, left } => {
                format!("pop{bits:00$b}", (self.width - left) as usize)
            }
        }
    }
}

impl Machine for Strict {
    fn registers(&self) -> usize {
        join_register(self.unfolded.registers.len()).0
    }

    /// It is asked only about given words: the labels are not all known.
    fn rules(
        &mut self,
        state: StateId,
        reading: Reading,
        budget: &mut Budget,
    ) -> Result<Range<usize>, Exhausted> {
        let label = match reading {
            Reading::Label(label) => Some(label),
            Reading::Nothing => None,
            Reading::AnyLabel => unreachable!("a query's emptiness is decided on its goals"),
        };
        // A state that pops gains its second rule when a symbol first has that bit.
        let is_final = |range: &&Range<usize>| {
            range.len() == 2
                || label.is_some()
                || !matches!(self.phases[state.0 as usize], Phase::Popping { .. })
        };
        if let Some(range) = self.ranges.get(&(state, label)).filter(is_final) {
            return Ok(range.clone());
        }
        let rules = self.make_rules(state, label, budget)?;
        budget.spend(2 + 4 * rules.len() as u64)?;
        if self.overflowed {
            return Err(Exhausted);
        }
        let range = self.ranges.entry((state, label)).or_default();
        if range.len() < rules.len() {
            *range = self.rules.len()..self.rules.len() + rules.len();
            self.rules.extend(rules);
        }
        Ok(range.clone())
    }

    fn rule(&self, index: usize) -> &Rule {
        &self.rules[index]
    }

    fn is_live(&self, state: StateId, place: Place) -> bool {
        let phase = self.phases[state.0 as usize];
        let Place::Register(Register(index)) = place else {
            return matches!(phase, Phase::Popping { .. });
        };
        let is_local = index
            .checked_sub(BITS.len())
            .is_some_and(|index| self.unfolded.registers[index].is_local());
        !is_local
            || matches!(phase, Phase::In(id) if matches!(self.unfolded.states[id.0], State::Guess(..) | State::Attributes { .. }))
    }

    fn tests_buried_cells(&self) -> bool {
        true
    }

    fn pops_silently(&self) -> bool {
        true
    }
}
