//! The query automaton: alternating, visibly pushdown, with one register for each join.
//!
//! A state is a question about the node under the head. `and`, `or` and `not` stay Boolean
//! combinations of states, and equal states are shared, so the automaton is linear in the query.
//! `stream` runs it on a document; `unfold` turns it into an RPDA, for emptiness.

mod state;

pub(crate) use state::*;

use crate::pattern::Expr;

#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton;

impl Automaton {
    pub(crate) fn new() -> Self {
        todo!()
    }
    pub(crate) fn state(&self, id: StateId) -> &State {
        todo!()
    }
    pub(crate) fn walk(&self, id: WalkId) -> &Walk {
        todo!()
    }
    pub(crate) fn state_count(&self) -> usize {
        todo!()
    }
    /// The source of the first expression that gave this state.
    pub(crate) fn span(&self, id: StateId) -> crate::source::Span {
        todo!()
    }

    /// The state that holds where `expr`, as a Boolean, is true. The position is 1 of 1.
    pub(crate) fn condition(&mut self, expr: &Expr) -> StateId {
        todo!()
    }
    /// The walk from the context node to the nodes of a node-set expression.
    pub(crate) fn nodes(&mut self, expr: &Expr) -> WalkId {
        todo!()
    }
    /// The state that holds where the walk has a node at which `goal` holds.
    pub(crate) fn reaches(&mut self, walk: WalkId, goal: StateId) -> StateId {
        todo!()
    }
    /// The state that holds at the nodes to which the walk leads from a node where `from` holds.
    pub(crate) fn reached(&mut self, from: StateId, walk: WalkId) -> StateId {
        todo!()
    }
    /// The state that holds at the root node alone.
    pub(crate) fn at_root(&mut self) -> StateId {
        todo!()
    }

    pub(crate) fn is(&mut self, test: crate::pattern::NodeTest) -> StateId {
        todo!()
    }
    pub(crate) fn not(&mut self, state: StateId) -> StateId {
        todo!()
    }
    pub(crate) fn and(&mut self, states: impl IntoIterator<Item = StateId>) -> StateId {
        todo!()
    }
    pub(crate) fn or(&mut self, states: impl IntoIterator<Item = StateId>) -> StateId {
        todo!()
    }
    pub(crate) fn exists(&mut self, direction: Move, goal: StateId) -> StateId {
        todo!()
    }
}
