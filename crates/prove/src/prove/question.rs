//! What is asked, as a state of the query automaton and as a check of one document.

use super::Witness;
use xq_xpath::automaton::{Automaton, State, StateId};
use xq_xpath::pattern::Expr;
use xq_xpath::tree::{Node, Tree};

#[derive(Clone, Copy)]
pub(super) enum Question<'a> {
    Holds(&'a Expr),
    /// The first selects a node that the second does not.
    Escapes(&'a Expr, &'a Expr),
}

/// Why a document is no witness.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Rejection {
    /// The answer on it is no.
    Fails,
    /// The answer on it rests on an opaque part.
    Opaque,
    Invalid(String),
}

impl Question<'_> {
    /// The state that holds at the root of the documents on which the answer is yes.
    pub(super) fn compile(self, automaton: &mut Automaton) -> StateId {
        let (first, second) = match self {
            Self::Holds(expr) => return automaton.condition(expr),
            Self::Escapes(first, second) => (automaton.nodes(first), automaton.nodes(second)),
        };
        let root = automaton.at_root();
        let selected = automaton.reached(root, second);
        let mut missed = automaton.not(selected);
        // A pick that is read backwards may be weakened, and then clashes only with itself.
        if automaton
            .states()
            .any(|state| matches!(state, State::Picked { .. }))
        {
            let also = automaton.reached(root, first);
            missed = automaton.and([missed, also]);
        }
        automaton.reaches(first, missed)
    }

    pub(super) fn check(self, document: String) -> Result<Witness, Rejection> {
        let tree = Tree::parse(&document).map_err(|error| Rejection::Invalid(error.to_string()))?;
        let node = match self {
            Self::Holds(expr) => match tree.test(expr, Node::ROOT).ok_or(Rejection::Opaque)? {
                true => None,
                false => return Err(Rejection::Fails),
            },
            Self::Escapes(first, second) => {
                let (first, second) = tree
                    .select(first)
                    .zip(tree.select(second))
                    .ok_or(Rejection::Opaque)?;
                let missed = first
                    .into_iter()
                    .find(|node| second.binary_search(node).is_err());
                Some(tree.path(missed.ok_or(Rejection::Fails)?))
            }
        };
        Ok(Witness { document, node })
    }
}
