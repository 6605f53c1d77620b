//! Membership and emptiness of an RPDA, both as emptiness of a pushdown automaton whose states are
//! configurations up to the renaming of values.
//!
//! For membership a configuration also has a position in the word, and the word's values keep their
//! names. So for a fixed automaton there are polynomially many, however its ε-rules loop or push.

mod configuration;
mod derivations;
mod frames;
mod steps;
mod table;
mod values;

use std::ops::Range;

use super::rule::{LabelId, Place, Rule, StateId};
use super::{Budget, Exhausted, accepting_run};
pub(super) use derivations::derives;
use steps::Configurations;
pub(super) use table::Table;
pub(super) use values::Step;

/// Which rules of a state are asked for.
#[derive(Clone, Copy)]
pub enum Reading {
    Nothing,
    Label(LabelId),
    AnyLabel,
}

/// An RPDA whose rules may be made when they are first asked for. It starts in state 0.
pub trait Machine {
    fn registers(&self) -> usize;

    /// The indices of some rules, the most promising first.
    fn rules(
        &mut self,
        state: StateId,
        reading: Reading,
        budget: &mut Budget,
    ) -> Result<Range<usize>, Exhausted>;

    fn rule(&self, index: usize) -> &Rule;

    /// False only if no run from the state can test the value that the place has now.
    fn is_live(&self, state: StateId, place: Place) -> bool;

    /// False only if no run tests a cell after it has popped the one above.
    fn tests_buried_cells(&self) -> bool;

    /// False only if every rule that pops reads a letter.
    fn pops_silently(&self) -> bool;
}

/// Which words count.
#[derive(Clone, Copy)]
pub enum Words<'a> {
    /// Its values are numbers below `values`, and 0 is ⊥.
    This {
        letters: &'a [(LabelId, u32)],
        values: u32,
    },
    UpTo(u32),
    Any,
}

/// Whether the machine accepts one of the words.
pub fn accepts(
    machine: &mut impl Machine,
    words: Words<'_>,
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let mut configurations = Configurations::new(machine, words);
    let start = configurations.start();
    super::emptiness::has_accepting_run(&mut configurations, start, budget)
}

/// The steps of an accepting run on one of the words.
pub(super) fn run(
    machine: &mut impl Machine,
    words: Words<'_>,
    budget: &mut Budget,
) -> Result<Option<Vec<Step>>, Exhausted> {
    let mut configurations = Configurations::new(machine, words);
    let start = configurations.start();
    let taken = accepting_run(&mut configurations, start, budget)?;
    Ok(taken.map(|taken| values::choose(&configurations, taken.into_iter().flatten())))
}
