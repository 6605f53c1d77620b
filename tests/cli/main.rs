//! Tests that run the built program, a module for each command.

mod program;
