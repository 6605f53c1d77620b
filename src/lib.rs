//! Streaming XPath queries, and proofs of dead rules, by register pushdown automata.
#![allow(dead_code, unused_imports, unused_variables)]
#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod source;

mod value;

mod syntax;

mod pattern;

mod xml;

mod record;

mod tree;

mod automaton;

mod stream;

pub mod rpda;

mod schema;

mod unfold;

mod prove;

mod rules;

mod lint;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
