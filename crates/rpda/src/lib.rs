//! Register pushdown automata (RPDA), with no knowledge of XML.
//!
//! An RPDA reads a *data word*, whose letters each have a label and a value. It has registers and a
//! stack of values, and can only compare values for equality. The model is that of Senda, Takata and
//! Seki, "Complexity Results on Register Pushdown Automata" (arXiv:1910.10357).
//!
//! Membership and emptiness are exact, and exponential in the number of registers at worst. So each
//! question takes a budget of steps, and fails when that runs out.

mod budget;
mod cnf;
mod dot;
mod emptiness;
mod grammar;
mod lexer;
mod machine;
mod questions;
pub mod rule;
pub mod search;
#[cfg(test)]
mod tests;
mod text;
mod to_grammar;
mod turing;
mod word;

pub use budget::{Budget, Exhausted};
pub use dot::Drawing;
pub use emptiness::{Action, Pushdown, Rule, accepting_run};
pub use grammar::Grammar;
pub use lexer::Quoted;
pub use machine::{Class, Rpda};
pub use questions::within;
pub use questions::{DEFAULT_BUDGET, Run};
pub use word::Letter;
pub use word::Word;
