//! The solver for values: can one string pass these tests, and which one does?
//!
//! The two answers are kept apart. `refutes` is sound and may miss a conflict; `solutions` tries
//! each string that it offers against the tests, and may miss a solution.

mod classes;
mod domain;
mod function;
mod language;
mod refute;
mod samples;
mod test;

pub(crate) use classes::{Class, Constraints, classes, conflict};
pub(crate) use domain::Domain;
pub(crate) use function::Function;
pub(crate) use refute::refutes;
pub(crate) use samples::solutions;
pub(crate) use test::{Condition, Register, Test, passes};
