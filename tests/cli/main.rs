//! Tests that run the built program, a module for each command.

mod automaton;
mod cases;
mod compare;
mod damage;
mod eval;
mod folder;
mod hints;
mod lint;
mod manual;
mod outline;
mod program;
mod scan;
mod tables;
mod validate;
