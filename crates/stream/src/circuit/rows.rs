//! Which picks gather their members as a row, the form in which `graph::row` takes linear time.

use hashbrown::HashSet;

use super::lower::Lowering;
use super::{Filter, Fold, Keep, LONGEST_COPIED, LONGEST_TOLD, Reach, Term, TermId};
use xq_xpath::automaton::{Move, Pick, StateId, Walk, WalkId};

/// One step, along which each context has a stretch of the same line of nodes.
#[derive(Clone, Copy)]
pub(super) struct Line {
    direction: Move,
    guard: StateId,
    or_self: bool,
}

impl Lowering {
    pub(super) fn line(&self, pick: &Pick) -> Option<Line> {
        match *self.automaton.walk(pick.among) {
            Walk::Step {
                direction:
                    direction @ (Move::FollowingSibling
                    | Move::PrecedingSibling
                    | Move::Descendant
                    | Move::Following),
                guard,
                next: WalkId::HERE,
            } => Some(Line {
                direction,
                guard,
                or_self: false,
            }),
            _ => self.descendant_guard(pick.among).map(|guard| Line {
                direction: Move::Descendant,
                guard,
                or_self: true,
            }),
        }
    }

    /// Whether the terms are the same for all members on one line.
    pub(super) fn are_common(&self, terms: &[TermId], line: Line) -> bool {
        let (mut waiting, mut seen) = (terms.to_vec(), HashSet::new());
        while let Some(id) = waiting.pop() {
            match self.circuit.term(id) {
                _ if !seen.insert(id) => {}
                Term::Nothing | Term::True | Term::Number(_) | Term::String(_) => {}
                Term::Gather {
                    axis: Reach::ROOT, ..
                } => {}
                Term::Gather {
                    axis: Reach::PARENT,
                    ..
                } if Reach::Move(line.direction).is_sideways() => {}
                term if term.parts().is_empty() => return false,
                term => waiting.extend(term.parts()),
            }
        }
        true
    }

    /// Whether a row is better than a list that keeps as much. It takes its members in order, so one
    /// that is undecided holds up all behind it.
    pub(super) fn suits_bounded_row(&mut self, line: Line, keep: Keep, held: &[TermId]) -> bool {
        let guard = self.state(line.guard);
        let is_prompt = (held.iter().chain([&guard])).all(|&term| {
            self.circuit
                .settles_in_turn(term, Reach::Move(line.direction))
        });
        match (keep, line.direction) {
            (Keep::First(..=LONGEST_COPIED) | Keep::Last(..=LONGEST_COPIED), _) => false,
            (Keep::Last(_), Move::Descendant) => false,
            (Keep::First(..=LONGEST_TOLD), Move::FollowingSibling | Move::Following) => is_prompt,
            _ => true,
        }
    }

    /// `member` is a list of one.
    pub(super) fn row(&mut self, line: Line, keep: Keep, member: TermId) -> TermId {
        let (fold, guard) = (Fold::Row(keep), self.state(line.guard));
        let item = self.circuit.when(fold, guard, member);
        let gathered = self.gather(line.direction, line.guard, fold, item);
        let itself = if line.or_self { item } else { TermId::NOTHING };
        self.circuit.merge(fold, [itself, gathered])
    }
}

/// Whether the members' own values leave a way through a row of all of them.
pub(super) fn can_sweep(filters: &[Filter], fold: Fold) -> bool {
    fold.is_tally() && matches!(filters, [filter] if !filter.asks_last())
}
