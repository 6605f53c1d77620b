//! Gives values to a run that has only names. Each step's value is a variable, equal to those in the
//! places that had its name, and to no other. So the run keeps its equalities and gains none.

use hashbrown::HashMap;

use super::configuration::Origin;
use super::steps::{Configurations, Taken};
use super::{Machine, Words};

/// A rule and the value that it takes: a number of the word's, or a later one for each other value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) rule: usize,
    pub(crate) value: usize,
}

/// Classes of variables, each led by its least. The constants come first.
struct Classes(Vec<usize>);

impl Classes {
    fn leader(&mut self, mut variable: usize) -> usize {
        while self.0[variable] != variable {
            self.0[variable] = self.0[self.0[variable]];
            variable = self.0[variable];
        }
        variable
    }

    fn unite(&mut self, first: usize, second: usize) {
        let (first, second) = (self.leader(first), self.leader(second));
        self.0[first.max(second)] = first.min(second);
    }
}

pub(super) fn choose<M: Machine>(
    configurations: &Configurations<'_, M>,
    run: impl Iterator<Item = Taken>,
) -> Vec<Step> {
    let constants = match configurations.words {
        Words::This { values, .. } => values as usize,
        _ => 1,
    };
    let mut classes = Classes((0..constants).collect());
    let (mut registers, mut stack) = (vec![0; configurations.machine.registers()], vec![0]);
    let mut steps = Vec::new();
    for Taken { from, rule, value } in run {
        let variable = classes.0.len();
        classes.0.push(variable);
        if value.origin() == Some(Origin::Constant) {
            classes.unite(variable, value.index());
        }
        let in_sight = stack.pop().into_iter().chain(registers.iter().copied());
        for (held, _) in in_sight
            .zip(configurations.store.get(from).1)
            .filter(|(_, name)| **name == value)
        {
            classes.unite(variable, held);
        }
        steps.push(Step {
            rule: rule as usize,
            value: variable,
        });
        configurations
            .machine
            .rule(rule as usize)
            .apply(variable, &mut registers, &mut stack);
    }
    let mut others = HashMap::new();
    for step in &mut steps {
        let (leader, next) = (classes.leader(step.value), constants + others.len());
        step.value = if leader < constants {
            leader
        } else {
            *others.entry(leader).or_insert(next)
        };
    }
    steps
}
