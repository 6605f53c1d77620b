//! Register pushdown automata, with no knowledge of XML.

mod budget;
mod emptiness;

pub(crate) use budget::{Budget, Exhausted};
pub(crate) use emptiness::{Action, Pushdown, Rule, accepting_run};
