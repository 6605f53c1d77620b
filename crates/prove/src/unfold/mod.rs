//! The query automaton, unfolded lazily into a nondeterministic RPDA whose states are sets of
//! obligations, in product with the schema's content models.
//!
//! `goals` gives the obligations and `grammar` the content models. `alphabet` sorts all names into
//! finitely many labels, and `outlook` finds at which labels a goal has a chance. `product` is the
//! automaton; each of its rules reads one node, and comes from `tableau`. `values` checks its guards.

mod alphabet;
mod bits;
mod content;
mod edges;
mod facts;
mod goals;
mod grammar;
mod graph;
mod names;
mod outlook;
mod probe;
mod product;
mod sizes;
mod tableau;
mod values;

pub(crate) use alphabet::{Alphabet, Wildcards};
pub(crate) use goals::{Goal, GoalId, Goals, Guard, Precision, Slot, TestId, Way, Weakening};
pub(crate) use grammar::{Grammar, LabelId};
pub(crate) use product::{Assumption, Letter, Rest, Unfolding};
pub(crate) use values::{
    Class, Condition, Domain, Register, Test, Value, classes, conflict, passes, refutes, solutions,
};
