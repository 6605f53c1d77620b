//! The finite alphabet of a question, and which labels may stand where.
//!
//! `grammar` has the schema's labels and is made once, in time linear in the schema. `alphabet` adds
//! for each question the names that only the query knows. Every node of every valid document has a
//! label, and the query cannot tell apart the names that share one.

mod alphabet;
mod content;
mod grammar;
mod graph;
mod names;
mod sizes;

pub(crate) use alphabet::{Alphabet, Wildcards};
pub(crate) use content::{Position, Term};
pub(crate) use grammar::{Grammar, LabelId};
