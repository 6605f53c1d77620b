//! Tests that run the built program, a module for each command.

mod automaton;
mod cases;
mod eval;
mod manual;
mod program;
mod scan;
