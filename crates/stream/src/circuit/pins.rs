//! Steps that are pinned to the first few nodes, as `head[1]` is, and so are over before their axis is.

use super::shape::{is_downward, is_unambiguous};
use super::{Circuit, Function, Reach, Term, TermId};
use xq_xpath::automaton::{Automaton, Kinds, Move, State, StateId, ValueTest, Walk, WalkId};
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Relation;

/// A gather over children that gets nothing more once a count of siblings has reached a limit, as for `a[1]`.
/// The children that wait for it need not wait for their parent's end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoff {
    pub(crate) gather: TermId,
    /// It is false from then on.
    pub(crate) test: TermId,
    pub(crate) count: TermId,
    pub(crate) limit: f64,
}

impl Circuit {
    /// `needed` must be something for the gather's item to be anything.
    pub(super) fn cutoff(&self, gather: TermId, needed: TermId) -> Option<Cutoff> {
        let term = self.term(needed);
        let limit = match term {
            Term::Not(_) => 1.0,
            Term::Call { function, .. } if let Function::Counts(relation, bound) = **function => {
                match relation {
                    Relation::Less => bound.get(),
                    Relation::Equal | Relation::LessOrEqual => bound.get().floor() + 1.0,
                    _ => return None,
                }
            }
            Term::Call { function, .. } if !matches!(**function, Function::When(_)) => return None,
            Term::And(parts)
            | Term::Call {
                arguments: parts, ..
            } => {
                return parts.iter().find_map(|&part| self.cutoff(gather, part));
            }
            _ => return None,
        };
        let count = term.parts()[0];
        let (axis, fold, _) = self.as_gather(count)?;
        (axis == Reach::Move(Move::PrecedingSibling) && fold.is_tally()).then_some(Cutoff {
            gather,
            test: needed,
            count,
            limit,
        })
    }
}

/// Whether the walk goes to the root, to a child of that, and to its attributes, and no further.
pub(super) fn stays_on_first_tag(automaton: &Automaton, walk: WalkId) -> bool {
    let follow = |walk, wanted| match *automaton.walk(walk) {
        Walk::Step {
            direction, next, ..
        } if direction == wanted => Some(next),
        _ => None,
    };
    [Move::Root, Move::Child, Move::Attribute]
        .into_iter()
        .try_fold(walk, follow)
        == Some(WalkId::HERE)
}

/// Whether the walk goes down by way of one of the first children of the document element, as in `/r/head[1]/date`.
/// Its steps are then over long before the document is, and reach each node once.
pub(super) fn is_pinned(automaton: &Automaton, walk: WalkId) -> bool {
    let follow = |(walk, _), wanted| match *automaton.walk(walk) {
        Walk::Step {
            direction,
            guard,
            next,
        } if direction == wanted => Some((next, guard)),
        _ => None,
    };
    let mut steps = [Move::Root, Move::Child, Move::Child].into_iter();
    let Some((rest, guard)) = steps.try_fold((walk, StateId::TRUE), follow) else {
        return false;
    };
    let mut conditions = conjuncts(automaton, &guard).iter();
    conditions.any(|&part| earlier_siblings(automaton, part).is_some())
        && is_downward(automaton, rest)
        && is_unambiguous(automaton, rest)
}

/// Whether the state holds at no more than one node of a document.
pub(super) fn is_unique(automaton: &Automaton, state: StateId) -> bool {
    let parts = conjuncts(automaton, &state);
    let has_one_place = |&part: &StateId| {
        earlier_siblings(automaton, part).is_some_and(|(counted, relation)| {
            let mut needed = conjuncts(automaton, &counted).iter();
            relation == Relation::Equal && needed.all(|part| parts.contains(part))
        })
    };
    parts.iter().any(|&part| match *automaton.state(part) {
        State::Exists(Move::Parent, parent) if automaton.kinds(parent) == Kinds::ROOT => {
            automaton.kinds(state) == Kinds::of(NodeKind::Element)
        }
        State::Exists(Move::Parent, parent) => {
            !automaton.kinds(state).meets(Kinds::ATTRIBUTE)
                && parts.iter().any(has_one_place)
                && is_unique(automaton, parent)
        }
        _ => false,
    })
}

fn conjuncts<'a>(automaton: &'a Automaton, state: &'a StateId) -> &'a [StateId] {
    match automaton.state(*state) {
        State::And(parts) => parts,
        _ => std::slice::from_ref(state),
    }
}

/// If the state bounds the number of some earlier siblings from above: which they are, and how.
fn earlier_siblings(automaton: &Automaton, state: StateId) -> Option<(StateId, Relation)> {
    match *automaton.state(state) {
        State::Not(inner)
            if let State::Exists(Move::PrecedingSibling, counted) = *automaton.state(inner) =>
        {
            Some((counted, Relation::Equal))
        }
        State::Holds {
            subject,
            test:
                ValueTest::Number(
                    relation @ (Relation::Equal | Relation::Less | Relation::LessOrEqual),
                    _,
                ),
        } if let State::Count(walk) = *automaton.state(subject)
            && let Walk::Step {
                direction: Move::PrecedingSibling,
                guard,
                next: WalkId::HERE,
            } = *automaton.walk(walk) =>
        {
            Some((guard, relation))
        }
        _ => None,
    }
}
