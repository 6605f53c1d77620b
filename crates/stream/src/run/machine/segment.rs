//! The registers at the two ends of a segment that a speculative worker reads.

use std::mem::take;

use super::Machine;
use crate::circuit::{Circuit, Fold, Reach, TermId};
use crate::graph::{Cell, PartialFold, Signal};

/// What a segment gives to a gather outside it.
pub(in crate::run) struct Contribution(TermId, PartialFold);

/// The gathers outside a segment that take items from it, each with its fold, and whether its register
/// holds a cell. `gathering` is that of the segment's state.
fn takers(circuit: &Circuit, gathering: &[TermId]) -> impl Iterator<Item = (TermId, Fold, bool)> {
    circuit.each_gather().filter_map(|(id, axis, fold, _)| {
        let is_everywhere = axis == Reach::Everywhere;
        (is_everywhere || axis.is_downward() && gathering.binary_search(&id).is_ok())
            .then(|| (id, fold, is_everywhere || circuit.is_early(id)))
    })
}

impl Machine {
    /// `depth` is that of the segment's parent.
    pub(in crate::run) fn begin_segment(&mut self, gathering: &[TermId], depth: usize) {
        self.has_met_foreign = false;
        for id in &self.plan.circuit.gathers {
            (self.registers[id.index()], self.owners[id.index()]) = (Signal::Foreign, depth);
        }
        for (id, fold, has_cell) in takers(&self.plan.circuit, gathering) {
            self.registers[id.index()] = match fold {
                // The total so far is not known here, so the addends are kept.
                Fold::Total if has_cell => Signal::Cell(Cell::open(Fold::Sequence, true)),
                Fold::Total => Signal::Foreign,
                _ if has_cell => Signal::Cell(Cell::open(fold, fold.is_ordered())),
                _ => Signal::Nothing,
            };
        }
    }

    /// `None` if the segment depends on what is outside it.
    pub(in crate::run) fn end_segment(
        &mut self,
        gathering: &[TermId],
    ) -> Option<Vec<Contribution>> {
        let mut gathered = Vec::new();
        for (id, fold, has_cell) in takers(&self.plan.circuit, gathering) {
            let value = take(&mut self.registers[id.index()]);
            if let Some(cell) = value.cell().filter(|_| has_cell) {
                self.graph.seal(cell);
            }
            gathered.push((id, fold, value));
        }
        self.graph.settle_for_good();
        gathered
            .into_iter()
            .map(|(id, fold, value)| (id, fold, value.current()))
            .filter(|(.., value)| !matches!(value, Signal::Nothing | Signal::Foreign))
            .map(|(id, fold, value)| Some(Contribution(id, PartialFold::of(fold, value)?)))
            .collect::<Option<_>>()
            .filter(|_| !self.has_met_foreign)
    }

    pub(in crate::run) fn receive(&mut self, contributions: &[Contribution]) {
        for Contribution(id, partial) in contributions {
            let Some((axis, fold, _)) = self.plan.circuit.as_gather(*id) else {
                continue;
            };
            let has_cell = axis == Reach::Everywhere || self.plan.circuit.is_early(*id);
            let register = &mut self.registers[id.index()];
            for item in partial.items() {
                match register {
                    Signal::Cell(cell) if has_cell => self.graph.add(cell, item),
                    _ if has_cell => {}
                    _ => *register = self.graph.merge(fold, take(register), item),
                }
            }
        }
        self.graph.settle();
    }
}
