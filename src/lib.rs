//! Streaming XPath queries, and proofs of dead rules, by register pushdown automata.
// Some of the engines' controls and reports serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod automaton;
mod error;
mod pattern;
mod record;
mod source;
mod stream;
mod syntax;
mod tree;
mod value;
mod xml;

mod lower;
mod query;
pub mod rpda;
mod schema;
mod unfold;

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
