//! Which terms are needed when their node opens, and which are decided by then.
//!
//! One that is needed is a cell of the graph if its value is not known yet. Every other term waits for
//! the close, where it is a plain value: that is why most conditions on a record cost no cell.

use super::{Circuit, Fold, Function, Reach, Role, Term, TermId};
use xq_xpath::automaton::Move;

impl Circuit {
    pub(super) fn schedule(&mut self, marking: &[TermId], prompt: bool) {
        let mut used = vec![false; self.terms.len()];
        let mut early = used.clone();
        for output in &self.outputs {
            for term in output.values.iter().chain([&output.gate]) {
                used[term.index()] = true;
                early[term.index()] |= prompt || output.role == Role::Offer;
            }
        }
        for term in marking {
            used[term.index()] = true;
        }
        let mut asked_within = vec![false; self.terms.len()];
        let looks_below = self.terms_that_look_below();
        for (index, term) in self.terms.iter().enumerate().rev() {
            if !used[index] {
                continue;
            }
            early[index] |= is_always_early(term);
            for part in term.parts() {
                used[part.index()] = true;
                asked_within[part.index()] |= asked_within[index];
                early[part.index()] |= early[index] && !term.is_put_off();
            }
            if let Term::Gather { axis, fold, item } = *term {
                used[item.index()] = true;
                asked_within[item.index()] |= asked_within[index]
                    || matches!(
                        axis,
                        Reach::Move(Move::Parent | Move::Ancestor | Move::Root)
                    );
                early[item.index()] |= match axis {
                    Reach::Move(Move::Preceding | Move::PrecedingSibling) => false,
                    Reach::Everywhere if fold.is_ordered() => true,
                    Reach::Everywhere
                    | Reach::Move(
                        Move::Child | Move::Attribute | Move::Descendant | Move::FollowingSibling,
                    ) => early[index] && (fold.is_ordered() || looks_below[item.index()]),
                    _ => true,
                };
            }
        }
        let ids: Vec<_> = self.term_ids().filter(|id| used[id.index()]).collect();
        self.gathers = ids
            .iter()
            .copied()
            .filter(|&id| self.as_gather(id).is_some())
            .collect();
        self.text_tests = ids
            .iter()
            .filter_map(|&id| self.as_test(id))
            .filter(|&(_, subject)| *self.term(subject) == Term::Value)
            .map(|(test, _)| test.clone())
            .collect();
        self.early = early;
        let awaited = self.each_gather().filter(|&(id, axis, ..)| {
            axis == Reach::Move(Move::Child) && self.is_early(id) && asked_within[id.index()]
        });
        self.cutoffs = awaited
            .filter_map(|(id, .., item)| self.cutoff(id, item))
            .collect();
    }

    /// Whether the term is sure to be decided when its node closes. No letter after it is then needed.
    pub(super) fn settles_by_close(&self, term: TermId) -> bool {
        self.settles(term)[1]
    }

    /// How much each context of a gather takes, if they all read one window.
    pub(crate) fn window(&self, gather: TermId) -> Option<u64> {
        let (axis, fold, item) = self.as_gather(gather)?;
        let most = match fold {
            Fold::Count { most } if most < u64::MAX => most,
            Fold::First {
                most,
                in_order: true,
            } if self.is_one_member(item) => most as u64,
            _ => return None,
        };
        // An item that is undecided when the axis comes to the next node holds up all the readers behind it.
        let is_worthwhile = most > self.tuning.longest_told
            || most > self.tuning.longest_copied
                && self.settles(item)[usize::from(axis.is_sideways())];
        (is_worthwhile && !axis.is_downward()).then_some(most)
    }

    fn is_one_member(&self, item: TermId) -> bool {
        match self.term(item) {
            Term::Call {
                function,
                arguments,
            } => match **function {
                Function::When(_) => self.is_one_member(arguments[1]),
                _ => matches!(**function, Function::Member { .. }),
            },
            _ => false,
        }
    }

    /// Whether it is decided by the open, and whether by the close.
    fn settles(&self, term: TermId) -> [bool; 2] {
        let mut settles: Vec<[bool; 2]> = Vec::with_capacity(term.index() + 1);
        for term in &self.terms[..=term.index()] {
            settles.push(match *term {
                Term::Gather {
                    axis: Reach::Move(direction),
                    item,
                    ..
                } => {
                    let [by_open, by_close] = settles[item.index()];
                    match direction {
                        Move::Parent | Move::Ancestor | Move::Root => [by_open; 2],
                        Move::Preceding | Move::PrecedingSibling => [by_close; 2],
                        Move::Child | Move::Attribute | Move::Descendant => [false, by_close],
                        Move::Following | Move::FollowingSibling => [false; 2],
                    }
                }
                Term::Gather { .. } | Term::Token { .. } | Term::NewIndex { .. } => [false; 2],
                Term::Value | Term::Extent | Term::End => [false, true],
                _ => [0, 1].map(|time| term.parts().iter().all(|part| settles[part.index()][time])),
            });
        }
        settles[term.index()]
    }

    fn terms_that_look_below(&self) -> Vec<bool> {
        let mut below = Vec::with_capacity(self.terms.len());
        for term in &self.terms {
            let gathers_below = matches!(term, Term::Gather { axis, .. } if axis.is_downward());
            below.push(gathers_below || term.parts().iter().any(|part| below[part.index()]));
        }
        below
    }
}

fn is_always_early(term: &Term) -> bool {
    match term {
        Term::Gather { axis, .. } => matches!(
            axis,
            Reach::Later | Reach::Move(Move::Following | Move::FollowingSibling)
        ),
        Term::Call { function, .. } => matches!(**function, Function::Region | Function::Mark(_)),
        _ => false,
    }
}
