//! Streaming XPath queries, and proofs of dead rules, by register pushdown automata.
#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod source;

mod value;

mod syntax;

mod pattern;

mod xml;

mod error;

mod record;

mod tree;

mod automaton;

mod stream;

pub mod rpda;

mod schema;

mod unfold;

mod lower;

mod query;

#[cfg(feature = "cli")]
mod output;

mod prove;

mod rules;

pub mod lint;

#[cfg(feature = "cli")]
mod corpus;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bindings;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

pub use error::Error;
pub use query::{Kind, Match, Matches, Query, QueryBuilder, Value};
