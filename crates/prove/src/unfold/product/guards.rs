//! Whether the guards on one node's values can all hold, given what is assumed of the registers.

use hashbrown::HashMap;

use super::branch::{Branch, TableauNode};
use crate::unfold::goals::Guard;
use crate::unfold::goals::Slot;
use crate::unfold::values::{Constraints, conflict};
use xq_pushdown::{Budget, Exhausted};

/// What it costs to ask the solver, in steps.
const SOLVING: u64 = 24;
/// The same, where it may have to intersect regular languages.
const SEARCHING: u64 = 400;

/// Each guard with the number of its value, and the identity of that value's domain.
type Key = Vec<(usize, usize, Guard)>;

#[derive(Default)]
pub(super) struct GuardCache {
    /// For one value's guards, without a register.
    alone: HashMap<Key, bool>,
    together: HashMap<Key, bool>,
}

impl GuardCache {
    pub(super) fn forget_registers(&mut self) {
        self.together.clear();
    }
}

impl TableauNode<'_> {
    pub(super) fn guards_agree(
        &self,
        branch: &mut Branch,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        if branch.agreed == branch.guards.len() {
            return Ok(true);
        }
        branch.agreed = branch.guards.len();
        branch.guards.sort_unstable();
        budget.spend(branch.guards.len() as u64)?;
        let goals = self.unfolding.goals;
        if branch
            .guards
            .iter()
            .any(|(_, guard)| goals.test(guard.test).register().is_some())
        {
            return self.agree(branch, &branch.guards, true, budget);
        }
        for guards in branch.guards.chunk_by(same_value) {
            if !self.agree(branch, guards, false, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn agree(
        &self,
        branch: &Branch,
        guards: &[(usize, Guard)],
        together: bool,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let unfolding = self.unfolding;
        let domain = |&(place, guard): &(usize, Guard)| {
            let attribute = (place > 0).then(|| self.label(branch, place));
            unfolding
                .alphabet
                .domain(self.edge.label, attribute)
                .filter(|_| guard.slot == Slot::Value)
        };
        let numbered = guards
            .chunk_by(same_value)
            .enumerate()
            .flat_map(|(number, guards)| {
                let identity = domain(&guards[0]).map_or(0, |domain| domain.identity());
                guards
                    .iter()
                    .map(move |&(_, guard)| (number, identity, guard))
            });
        let key: Key = numbered.collect();
        let mut cache = unfolding.checked.borrow_mut();
        let cache = if together {
            &mut cache.together
        } else {
            &mut cache.alone
        };
        if let Some(&agree) = cache.get(&key) {
            return Ok(agree);
        }
        let tests = || {
            guards
                .iter()
                .map(|(_, guard)| unfolding.goals.test(guard.test))
        };
        let searches = tests().any(|test| test.is_textual()) && guards.len() > 1;
        budget.spend(if searches { SEARCHING } else { SOLVING } + 4 * guards.len() as u64)?;
        let value = |guards: &[(usize, Guard)]| Constraints {
            conditions: guards
                .iter()
                .map(|(_, guard)| (unfolding.goals.test(guard.test), guard.holds))
                .collect(),
            domain: domain(&guards[0]),
        };
        let mut values: Vec<_> = guards.chunk_by(same_value).map(value).collect();
        values.extend(
            unfolding
                .assumptions
                .iter()
                .filter(|_| together)
                .map(|assumption| assumption.value()),
        );
        let agree = conflict(&values).is_none();
        cache.insert(key, agree);
        Ok(agree)
    }
}

fn same_value(one: &(usize, Guard), other: &(usize, Guard)) -> bool {
    (one.0, one.1.slot) == (other.0, other.1.slot)
}
