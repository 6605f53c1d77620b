//! What the form of a walk says about its nodes: whether each is reached once, and in what order.

use xq_xpath::automaton::{Automaton, Move, StateId, Walk, WalkId};

/// How the nodes that a walk has reached so far may lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Spread {
    Single,
    /// None inside another.
    Apart,
    Nested,
}

/// Whether no two routes of the walk lead to one node, so that counting routes counts nodes.
pub(super) fn is_unambiguous(automaton: &Automaton, walk: WalkId) -> bool {
    spread_after(automaton, Spread::Single, walk).is_some()
}

fn spread_after(automaton: &Automaton, from: Spread, walk: WalkId) -> Option<Spread> {
    let (spread, next) = match automaton.walk(walk) {
        Walk::Here => return Some(from),
        Walk::Stay { next, .. } => (from, *next),
        Walk::Step {
            direction, next, ..
        } => (spread_of_move(from, *direction)?, *next),
        Walk::Pick { pick, next } => {
            let among = spread_after(automaton, from, pick.among)?;
            (
                if automaton.picks_one(pick) && from == Spread::Single {
                    from
                } else {
                    among
                },
                *next,
            )
        }
        Walk::Either(members) => match or_self(automaton, members) {
            Some((direction, next)) => (spread_of_move(from, direction)?, next),
            None => {
                let are_apart = from == Spread::Single && go_apart(automaton, members);
                return are_apart.then_some(Spread::Nested);
            }
        },
        Walk::Free { .. } => return None,
    };
    spread_after(automaton, spread, next)
}

fn spread_of_move(from: Spread, direction: Move) -> Option<Spread> {
    match (from, direction) {
        (Spread::Single, Move::Parent | Move::Root) => Some(Spread::Single),
        (_, Move::Attribute)
        | (Spread::Single | Spread::Apart, Move::Child)
        | (Spread::Single, Move::FollowingSibling | Move::PrecedingSibling) => Some(Spread::Apart),
        (Spread::Single, _) | (_, Move::Child) | (Spread::Apart, Move::Descendant) => {
            Some(Spread::Nested)
        }
        _ => None,
    }
}

/// Whether each walk is one step, or none, into another of the five parts that a node divides the document into.
fn go_apart(automaton: &Automaton, members: &[WalkId]) -> bool {
    let mut taken = [false; 5];
    members.iter().all(|&member| {
        let part = match *automaton.walk(member) {
            Walk::Here
            | Walk::Stay {
                next: WalkId::HERE, ..
            } => 0,
            Walk::Step {
                direction,
                next: WalkId::HERE,
                ..
            } => match direction {
                Move::Parent | Move::Ancestor => 1,
                Move::Child | Move::Attribute | Move::Descendant => 2,
                Move::PrecedingSibling | Move::Preceding => 3,
                Move::FollowingSibling | Move::Following => 4,
                Move::Root => return false,
            },
            _ => return false,
        };
        !std::mem::replace(&mut taken[part], true)
    })
}

/// The move and the rest, if the two walks are one step on an `-or-self` axis.
pub(super) fn or_self(automaton: &Automaton, members: &[WalkId]) -> Option<(Move, WalkId)> {
    let &[first, second] = members else {
        return None;
    };
    [(first, second), (second, first)]
        .into_iter()
        .find_map(|(stay, step)| match *automaton.walk(step) {
            Walk::Step {
                direction: direction @ (Move::Descendant | Move::Ancestor),
                guard,
                next,
            } => {
                let same = if guard == StateId::TRUE {
                    stay == next
                } else {
                    *automaton.walk(stay) == Walk::Stay { guard, next }
                };
                same.then_some((direction, next))
            }
            _ => None,
        })
}

/// Whether gathering along the walk, as nodes open, meets its nodes in document order.
pub(super) fn is_in_order(automaton: &Automaton, mut walk: WalkId) -> bool {
    let mut spread = Spread::Single;
    loop {
        walk = match *automaton.walk(walk) {
            Walk::Here => return true,
            Walk::Stay { next, .. } => next,
            Walk::Step {
                direction, next, ..
            } => {
                let backward = matches!(
                    direction,
                    Move::Ancestor | Move::Preceding | Move::PrecedingSibling
                );
                match spread_of_move(spread, direction) {
                    Some(after)
                        if !backward
                            && (spread != Spread::Nested || direction == Move::Attribute) =>
                    {
                        spread = after
                    }
                    _ => return false,
                }
                next
            }
            _ => return false,
        };
    }
}

/// Whether the walk stays in the subtree of the node where it starts.
pub(super) fn is_downward(automaton: &Automaton, walk: WalkId) -> bool {
    !any_move(automaton, walk, |direction| {
        !matches!(direction, Move::Child | Move::Attribute | Move::Descendant)
    })
}

/// Whether the walk's nodes, summed over all contexts, are only a multiple of the document's.
pub(super) fn is_near(automaton: &Automaton, walk: WalkId) -> bool {
    let goes_down_by_steps = |walk| {
        !any_move(automaton, walk, |direction| {
            !matches!(direction, Move::Child | Move::Attribute)
        })
    };
    match *automaton.walk(walk) {
        _ if automaton.is_single(walk) || goes_down_by_steps(walk) => true,
        Walk::Stay { next, .. }
        | Walk::Step {
            direction: Move::Child | Move::Attribute,
            next,
            ..
        } => is_near(automaton, next),
        _ => false,
    }
}

/// Whether the walk has a union, whose members may lead to two attributes of one element.
pub(super) fn branches(automaton: &Automaton, walk: WalkId) -> bool {
    match automaton.walk(walk) {
        Walk::Here => false,
        Walk::Stay { next, .. } | Walk::Step { next, .. } => branches(automaton, *next),
        Walk::Pick { pick, next } => branches(automaton, pick.among) || branches(automaton, *next),
        Walk::Either(_) | Walk::Free { .. } => true,
    }
}

pub(super) fn any_move(automaton: &Automaton, walk: WalkId, test: impl Fn(Move) -> bool) -> bool {
    let mut seen = hashbrown::HashSet::new();
    let mut waiting = vec![walk];
    while let Some(walk) = waiting.pop() {
        match automaton.walk(walk) {
            _ if !seen.insert(walk) => {}
            Walk::Here => {}
            Walk::Step { direction, .. } if test(*direction) => return true,
            Walk::Stay { next, .. } | Walk::Step { next, .. } | Walk::Free { next, .. } => {
                waiting.push(*next)
            }
            Walk::Pick { pick, next } => waiting.extend([pick.among, *next]),
            Walk::Either(members) => waiting.extend(members),
        }
    }
    false
}

/// Whether the walk leads to the same nodes from wherever it starts.
pub(super) fn is_absolute(automaton: &Automaton, walk: WalkId) -> bool {
    match automaton.walk(walk) {
        Walk::Step { direction, .. } => *direction == Move::Root,
        Walk::Pick { pick, .. } => is_absolute(automaton, pick.among),
        Walk::Either(members) => members.iter().all(|&member| is_absolute(automaton, member)),
        _ => false,
    }
}
