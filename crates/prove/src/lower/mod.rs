//! Queries are RPDAs: the query automaton, as a machine in the strict form that reads a document's word.
//!
//! `unfolded` is a nondeterministic RPDA whose states are sets of obligations, and whose stack holds
//! symbols. `expansion` makes its rules, over the labels of `alphabet`. `strict` writes the symbols
//! as values. `word` gives a document's letters, and `engine` asks membership once for each node.
//! The machine accepts at least the words of the matching documents, and `inexactness` says if more.
//! Rules are made when they are asked for, since there may be exponentially many.

mod alphabet;
mod engine;
mod expansion;
mod export;
mod needs;
mod strict;
#[cfg(test)]
mod tests;
mod unfolded;
mod word;

use crate::unfold::{Goals, Precision};
pub use engine::{Acceptor, Textbook};
pub use export::Export;
pub use word::{Labelling, for_each_letter};
use xq_source::Fault;
use xq_xpath::automaton::{Automaton, State, ValueTest};
use xq_xpath::pattern::{Expr, NamePart};

/// A test that no name passes. The engine lets the node that it asks about pass it, and no other.
fn mark() -> ValueTest {
    ValueTest::Contains("\0".into())
}

/// The goals for an expression to be true, or to select something.
fn goals(expr: &Expr) -> Goals {
    let mut automaton = Automaton::new();
    let start = automaton.condition(expr);
    Goals::new(&mut automaton, start, Precision::Word)
}

/// The goals for a node-set to have the marked node.
fn marking_goals(nodes: &Expr) -> Goals {
    let mut automaton = Automaton::new();
    let (walk, name) = (
        automaton.nodes(nodes),
        automaton.add(State::Name(NamePart::Qualified)),
    );
    let marked = automaton.holds(name, mark());
    let start = automaton.reaches(walk, marked);
    Goals::new(&mut automaton, start, Precision::Word)
}

/// Why the expression's RPDA accepts more than its documents, if it does. This builds no RPDA.
pub fn inexactness(expr: &Expr) -> Option<Fault> {
    weakening(&goals(expr))
}

fn weakening(goals: &Goals) -> Option<Fault> {
    let weakening = goals.weakening.as_ref()?;
    Some(Fault::new(
        format!("an RPDA has no exact form for {}", weakening.construct),
        weakening.span,
    ))
}
