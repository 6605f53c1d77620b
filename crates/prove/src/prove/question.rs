//! What is asked, as a state of the query automaton and as a check of one document.

use super::Witness;
use xq_xpath::atomic::Failure;
use xq_xpath::automaton::{Automaton, State, StateId};
use xq_xpath::evaluate::{Evaluator, UNKNOWN};
use xq_xpath::item::Focus;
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
    /// The answer on it rests on a value that cannot be computed.
    Unknown,
    /// The query raises an error on it.
    Raises(String),
    Invalid(String),
}

impl From<Failure> for Rejection {
    fn from(failure: Failure) -> Self {
        match failure.code() {
            UNKNOWN => Self::Unknown,
            code => Self::Raises(format!("{code}: {}", failure.message())),
        }
    }
}

impl Rejection {
    /// Whether other values in the document cannot help. They do not make a file readable.
    pub(super) fn is_lasting(&self) -> bool {
        match self {
            Self::Raises(cause) => cause.starts_with("FODC0002") || cause.starts_with("FOUT1170"),
            _ => *self == Self::Unknown,
        }
    }
}

impl<'a> Question<'a> {
    pub(super) fn parts(self) -> (&'a Expr, Option<&'a Expr>) {
        match self {
            Self::Holds(expr) => (expr, None),
            Self::Escapes(first, second) => (first, Some(second)),
        }
    }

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
            Self::Holds(expr) => {
                match Evaluator::on(&tree).boolean(expr, &Focus::on(Node::ROOT))? {
                    true => None,
                    false => return Err(Rejection::Fails),
                }
            }
            Self::Escapes(first, second) => {
                let select = |nodes| {
                    tree.select(nodes).ok_or_else(|| {
                        let failure = Evaluator::on(&tree)
                            .value(nodes, &Focus::on(Node::ROOT))
                            .err();
                        failure.map_or(Rejection::Unknown, Rejection::from)
                    })
                };
                let (first, second) = (select(first)?, select(second)?);
                let missed = first
                    .into_iter()
                    .find(|node| second.binary_search(node).is_err());
                Some(tree.path(missed.ok_or(Rejection::Fails)?))
            }
        };
        Ok(Witness { document, node })
    }
}
