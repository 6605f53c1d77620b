//! Streaming XPath queries, and proofs of dead rules, by register pushdown automata.
// Some of the engines' controls and reports serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod lint;
mod markup;
mod outline;
mod query;
pub mod rpda;
mod table;
pub mod validate;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bindings;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod corpus;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod hints;
mod output;

pub use outline::{Outline, PathSummary};
pub use output::{Export, Format};
pub use query::{Kind, Match, Matches, Query, QueryBuilder, Value, XPathVersion};
pub use xq_source::Error;
