//! What is done for nodes whose letters are left out.

use std::mem::take;

use super::Machine;
use crate::circuit::Fold;
use crate::dfa::{Action, GatherInput, LeafTally, Specialisation};
use crate::graph::Signal;

impl Machine {
    /// The actions of a child of the node at this depth, if that is all it has to do.
    #[inline(always)]
    pub(in crate::run) fn actions<'a>(
        &self,
        specialisation: &'a Specialisation,
        depth: usize,
    ) -> Option<&'a [Action]> {
        let mut case = 0;
        for guard in &specialisation.guards {
            let amount = match self.registers[guard.register.index()] {
                _ if self.owners[guard.register.index()] != depth => 0.0,
                Signal::Nothing => 0.0,
                Signal::True => 1.0,
                Signal::Number(amount) => amount,
                _ => return None,
            };
            case = case * guard.cuts.len() + guard.cuts.iter().rposition(|&cut| cut <= amount)?;
        }
        specialisation.cases[case].as_deref()
    }

    #[inline(never)]
    pub(in crate::run) fn do_actions(&mut self, actions: &[Action], depth: usize) {
        self.depth = depth;
        self.graph.budget.earn(1);
        for action in actions {
            match action {
                Action::Count(query) => self.results.count(*query, 1),
                Action::Give(input, item) => self.give_constant(*input, item),
            }
        }
    }

    #[inline]
    pub(in crate::run) fn count(&mut self, tally: LeafTally, leaves: u64) {
        match tally {
            LeafTally::Certain(query) => self.results.count(query, leaves),
            LeafTally::Inherited(_, register) if self.touches_foreign(register) => {}
            LeafTally::Inherited(output, register) => {
                self.results
                    .tally(output, &self.registers[register.index()], leaves)
            }
            LeafTally::Gathered(input) => {
                self.graph.budget.earn(leaves);
                let item = match input.register.fold {
                    Fold::Count { most } => Signal::Number(leaves.min(most) as f64),
                    _ => Signal::True,
                };
                self.give_constant(input, &item);
            }
        }
    }

    /// As `Effect::Give` or `Effect::Accumulate`, of a constant. The commonest folds are done in place.
    #[inline(always)]
    fn give_constant(&mut self, GatherInput { register, has_cell }: GatherInput, item: &Signal) {
        if has_cell {
            if let Some(cell) = self.receiver(register) {
                self.graph.add(&cell, item.clone());
                self.graph.settle();
            }
            return;
        }
        if register.axis.is_sideways() {
            self.claim(register.id);
        }
        match (
            &mut self.registers[register.id.index()],
            register.fold,
            item,
        ) {
            (Signal::Number(count), Fold::Count { most }, Signal::True) => {
                *count = (*count + 1.0).min(most as f64)
            }
            (Signal::Foreign, ..) => self.has_met_foreign = true,
            (so_far @ Signal::Nothing, _, Signal::True) => *so_far = Signal::True,
            (so_far, Fold::Latest, _) => *so_far = item.clone(),
            (so_far, fold, _) => {
                *so_far = self.graph.merge(fold, take(so_far), item.clone());
                self.graph.settle();
            }
        }
    }
}
