//! What an obligation may come to need from outside: promises of earlier nodes, registers, and the
//! truth of its leaves.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use crate::unfold::{Direction, Goal, GoalId, Goals, Register};

pub(super) type Set = BTreeSet<GoalId>;

#[derive(Default)]
pub(super) struct Needs {
    within: HashMap<GoalId, Rc<[GoalId]>>,
}

pub(super) fn way(goals: &Goals, id: GoalId) -> Option<Direction> {
    goals.get(id).along().map(|(way, _)| way)
}

pub(super) fn register(goals: &Goals, id: GoalId) -> Option<Register> {
    match goals.get(id) {
        Goal::Guard(guard) => goals.test(guard.test).register(),
        _ => None,
    }
}

/// The truth of a goal in three values, given that of its leaves.
pub(super) fn truth(
    goals: &Goals,
    id: GoalId,
    leaf: &impl Fn(GoalId) -> Option<bool>,
    known: &mut HashMap<GoalId, Option<bool>>,
) -> Option<bool> {
    if let Some(&value) = known.get(&id) {
        return value;
    }
    let value = match goals.get(id) {
        Goal::Constant(value) => Some(*value),
        // It only ties a goal to its negation, for proofs.
        Goal::Atom(..) => Some(true),
        Goal::Cycle(cycle) => truth(goals, cycle.body, leaf, known),
        goal @ (Goal::All(parts) | Goal::Any(parts)) => {
            let decisive = matches!(goal, Goal::Any(_));
            let values: Vec<_> = parts
                .iter()
                .map(|&part| truth(goals, part, leaf, known))
                .collect();
            if values.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!values.contains(&None)).then_some(!decisive)
            }
        }
        _ => leaf(id),
    };
    known.insert(id, value);
    value
}

impl Needs {
    /// The goals inside a goal, at any distance, that look back or test a register.
    pub(super) fn within(&mut self, goals: &Goals, id: GoalId) -> Rc<[GoalId]> {
        let search = || {
            let (mut pending, mut seen) = (vec![id], HashSet::<_>::from_iter([id]));
            let mut found = Vec::new();
            while let Some(id) = pending.pop() {
                if matches!(way(goals, id), Some(Direction::Parent | Direction::Earlier))
                    || register(goals, id).is_some()
                {
                    found.push(id);
                }
                let parts = match goals.get(id) {
                    Goal::All(parts) | Goal::Any(parts) => parts.to_vec(),
                    goal if let Some((_, parts)) = goal.along() => parts.into(),
                    Goal::Cycle(cycle) => vec![cycle.body],
                    _ => Vec::new(),
                };
                pending.extend(parts.into_iter().filter(|&part| seen.insert(part)));
            }
            found.into()
        };
        self.within.entry(id).or_insert_with(search).clone()
    }

    /// The goals of one way that some obligations may need to be promised.
    pub(super) fn promises<'a>(
        &mut self,
        goals: &Goals,
        obligations: impl IntoIterator<Item = &'a GoalId>,
        of: Direction,
    ) -> Set {
        let within = obligations
            .into_iter()
            .flat_map(|&id| self.within(goals, id).to_vec());
        within.filter(|&id| way(goals, id) == Some(of)).collect()
    }
}
