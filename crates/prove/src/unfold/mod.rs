//! The query automaton, unfolded lazily into a nondeterministic RPDA whose states are sets of
//! obligations, in product with the schema's content models.
//!
//! Each folder rests on those before it: `values` solves tests on one value, `goals` gives the
//! obligations, `labels` the alphabet and the content models, and `product` the automaton.
//!
//! Unless the goals are `Precision::Strong` or wildcards are narrowed, the automaton accepts at least
//! every valid document that matches, so its emptiness is a proof. It may have exponentially many
//! states in the query's size; only those that the search reaches are made, each against a budget.

mod bits;
mod goals;
mod labels;
mod product;
mod values;

pub(crate) use goals::{Direction, Goal, GoalId, Goals, Guard, Precision, Slot, TestId, Weakening};
pub(crate) use labels::{Alphabet, Grammar, LabelId, Wildcards};
pub(crate) use product::{Assumption, Letter, Rest, Unfolding};
pub(crate) use values::{
    Class, Condition, Constraints, Domain, Register, Test, classes, conflict, passes, refutes,
    solutions,
};
