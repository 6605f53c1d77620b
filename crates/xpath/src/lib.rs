//! XPath, from its text to its meaning.
//!
//! `syntax` reads it and `pattern` resolves its names and types. `evaluate` computes the result over a
//! `tree` in memory, which defines what it means; `automaton` compiles it for the streaming engine and
//! the prover. `value` has the scalars of XPath 1.0, and `atomic`, `item` and `functions` those of 3.1.

pub mod atomic;
pub mod automaton;
pub mod evaluate;
pub mod functions;
pub mod item;
pub mod pattern;
pub mod syntax;
pub mod tree;
pub mod value;

/// Runs one level of a recursion, on a new piece of stack if little is left of this one.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
