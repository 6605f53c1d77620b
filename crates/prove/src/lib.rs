//! Emptiness: whether a query can match in any document that a schema allows.
//!
//! `unfold` makes a pushdown automaton of the query's automaton and the `schema`, `prove` turns its
//! emptiness into verdicts, with a document from `witness`, and `lint` chooses the questions. `lower`
//! writes the automaton out as a strict RPDA.

pub mod lint;
pub mod lower;
pub mod prove;
pub mod schema;
mod unfold;
mod witness;
