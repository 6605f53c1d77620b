//! XPath, from its text to its meaning.
//!
//! `syntax` reads it and `pattern` resolves its names. `tree` evaluates the result over a document in
//! memory, which defines what it means; `automaton` compiles it for the streaming engine and the prover.

pub mod atomic;
pub mod automaton;
pub mod pattern;
pub mod syntax;
pub mod tree;
pub mod value;
