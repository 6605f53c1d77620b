//! Emptiness: whether a query can match in any document that a schema allows.
//!
//! `unfold` makes a pushdown automaton of the query's automaton and the `schema`, `prove` turns its
//! emptiness into verdicts, and `lint` chooses the questions. `lower` writes it out as a strict RPDA.

pub mod lint;
pub mod lower;
pub mod prove;
pub mod schema;
mod unfold;
