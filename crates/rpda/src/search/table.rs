//! An `Rpda` made ready for a search: its rules by state and label, and its live registers.

use std::ops::Range;

use super::configuration::slot;
use super::{Machine, Reading};
use crate::rule::{Place, Rule, StateId, Write};
use crate::{Budget, Class, Exhausted, Rpda};

pub(crate) struct Table<'a> {
    registers: usize,
    rules: Vec<&'a Rule>,
    /// Where each state's rules start, and the last one's end.
    starts: Vec<usize>,
    /// A row of bits for each state, by `slot`.
    live: Vec<u64>,
    row: usize,
    tests_buried_cells: bool,
    pops_silently: bool,
}

impl<'a> Table<'a> {
    pub(crate) fn new(rpda: &'a Rpda, budget: &mut Budget) -> Result<Self, Exhausted> {
        let mut rules: Vec<_> = rpda.rules.iter().collect();
        rules.sort_by_key(|rule| (rule.from, rule.label));
        let starts = (0..=rpda.states.len())
            .map(|state| rules.partition_point(|rule| (rule.from.0 as usize) < state));
        let row = (rpda.registers + 1).div_ceil(64);
        budget.spend((rpda.states.len() * row / 4) as u64)?;
        let mut table = Self {
            registers: rpda.registers,
            starts: starts.collect(),
            rules,
            live: vec![0; rpda.states.len() * row],
            row,
            tests_buried_cells: false,
            pops_silently: rpda.class() == Class::General,
        };
        table.find_live_places(budget)?;
        Ok(table)
    }

    /// A rule that outlives the table.
    pub(crate) fn original(&self, index: usize) -> &'a Rule {
        self.rules[index]
    }

    /// Goes backwards along the rules, from each test to the loads before it.
    fn find_live_places(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        let mut pending = Vec::new();
        let mut incoming = vec![Vec::new(); self.starts.len()];
        // Every rule removes the top cell, so that is live only where it is tested.
        let mut tests_top = vec![false; self.starts.len()];
        for &rule in &self.rules {
            incoming[rule.to.0 as usize].push(rule);
            rule.guard.for_each_place(&mut |place| {
                pending.push((rule.from, place));
                tests_top[rule.from.0 as usize] |= place == Place::Top;
            });
        }
        let tests_top = |rule: &Rule| tests_top[rule.to.0 as usize];
        self.tests_buried_cells = self
            .rules
            .iter()
            .any(|rule| rule.write == Write::Pop && tests_top(rule));
        for &rule in &self.rules {
            let written = match rule.write {
                Write::Pop => [None, None],
                Write::Replace(top) => [tests_top(rule).then_some(top), None],
                Write::Push(top, below) => [
                    tests_top(rule).then_some(top),
                    self.tests_buried_cells.then_some(below),
                ],
            };
            let held = written
                .into_iter()
                .flatten()
                .filter(|&register| rule.load != Some(register));
            pending.extend(held.map(|register| (rule.from, Place::Register(register))));
        }
        while let Some((state, place)) = pending.pop() {
            if self.is_live(state, place) {
                continue;
            }
            self.live[state.0 as usize * self.row + slot(place) / 64] |= 1 << (slot(place) % 64);
            if let Place::Register(register) = place {
                let before = &incoming[state.0 as usize];
                budget.spend(before.len() as u64 / 8 + u64::from(register.0 % 8 == 0))?;
                pending.extend(
                    before
                        .iter()
                        .filter(|rule| rule.load != Some(register))
                        .map(|rule| (rule.from, place)),
                );
            }
        }
        Ok(())
    }
}

impl Machine for Table<'_> {
    fn registers(&self) -> usize {
        self.registers
    }

    fn rules(
        &mut self,
        state: StateId,
        reading: Reading,
        _: &mut Budget,
    ) -> Result<Range<usize>, Exhausted> {
        let (start, end) = (
            self.starts[state.0 as usize],
            self.starts[state.0 as usize + 1],
        );
        let rules = &self.rules[start..end];
        let after = |label| start + rules.partition_point(|rule| rule.label <= label);
        Ok(match reading {
            Reading::Nothing => start..after(None),
            Reading::AnyLabel => after(None)..end,
            Reading::Label(label) => {
                start + rules.partition_point(|rule| rule.label < Some(label))..after(Some(label))
            }
        })
    }

    fn rule(&self, index: usize) -> &Rule {
        self.rules[index]
    }

    fn is_live(&self, state: StateId, place: Place) -> bool {
        self.live[state.0 as usize * self.row + slot(place) / 64] >> (slot(place) % 64) & 1 == 1
    }

    fn tests_buried_cells(&self) -> bool {
        self.tests_buried_cells
    }

    fn pops_silently(&self) -> bool {
        self.pops_silently
    }
}
