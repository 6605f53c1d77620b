//! Filters on the position of members in a list.

use smallvec::SmallVec;

use super::Graph;
use super::call::Arguments;
use super::fold::LONGEST_BOUNDED_LIST;
use super::shared::Trie;
use super::signal::{Member, Signal};
use crate::circuit::{Filter, Fold, Selection};

/// The members that pass.
enum Chosen<'a> {
    /// In document order.
    Listed(SmallVec<[&'a Member; 4]>),
    Shared(Trie),
}

impl Graph {
    /// What the members that pass carry, folded.
    pub(super) fn select(&mut self, selection: &Selection, fold: Fold, members: &Signal) -> Signal {
        if let Signal::Row(row) = members {
            return self.select_in_row(selection, fold, row);
        }
        match self.choose(selection, members) {
            Chosen::Shared(trie) => self.fold_carried(&trie, fold),
            Chosen::Listed(chosen) => self.fold_members(fold, chosen),
        }
    }

    pub(super) fn fold_members<'a>(
        &mut self,
        fold: Fold,
        members: impl IntoIterator<Item = &'a Member>,
    ) -> Signal {
        members.into_iter().fold(Signal::Nothing, |all, member| {
            self.merge(fold, all, member.carried())
        })
    }

    /// Tells the token of each member that passes.
    pub(super) fn mark(&mut self, selection: &Selection, members: &Signal, condition: &Signal) {
        if let Signal::Row(row) = members {
            return self.mark_in_row(selection, row, condition);
        }
        match self.choose(selection, members) {
            Chosen::Shared(trie) => self.tell_carried(&trie, condition),
            Chosen::Listed(chosen) => chosen.iter().for_each(|one| self.tell(one, condition)),
        }
    }

    pub(super) fn tell(&mut self, member: &Member, condition: &Signal) {
        if let Some(token) = member.token() {
            self.add(&token.marks, condition.clone());
        }
    }

    fn choose<'a>(&mut self, selection: &Selection, members: &'a Signal) -> Chosen<'a> {
        if (members.as_trie().is_some() || !self.may_go_through(selection, members.len()))
            && let Some(passed) = self.sift(selection, members)
        {
            return passed.map_or(Chosen::Listed(SmallVec::new()), Chosen::Shared);
        }
        Chosen::Listed(self.passed(selection, members.each_member()))
    }

    /// Whether that is no dearer than a trie would be.
    pub(super) fn may_go_through(&mut self, selection: &Selection, members: usize) -> bool {
        selection.is_bounded && members <= LONGEST_BOUNDED_LIST || self.budget.affords(members)
    }

    /// Tries each member.
    pub(super) fn passed<'a>(
        &mut self,
        selection: &Selection,
        members: impl Iterator<Item = &'a Member>,
    ) -> SmallVec<[&'a Member; 4]> {
        let mut chosen: SmallVec<[_; 4]> = members.collect();
        for filter in &selection.filters {
            let (mut index, last) = (0, chosen.len());
            chosen.retain(|member| {
                index += 1;
                let position = if selection.reverse {
                    last + 1 - index
                } else {
                    index
                };
                !self
                    .filter(filter, &member.values, [position, last])
                    .is_nothing()
            });
        }
        chosen
    }

    /// `held` are the member's own values, and `focus` is its position and the last.
    pub(super) fn filter(&mut self, filter: &Filter, held: &[Signal], focus: [usize; 2]) -> Signal {
        match filter {
            Filter::Position => Signal::Number(focus[0] as f64),
            Filter::Last => Signal::Number(focus[1] as f64),
            Filter::Number(number) => Signal::Number(number.get()),
            Filter::Held(index) => held[*index].clone(),
            Filter::Gauged(inner, _) => self.filter(inner, held, focus),
            Filter::Not(inner) => self.filter(inner, held, focus).negated(),
            Filter::And(parts) => Signal::of(
                parts
                    .iter()
                    .all(|part| !self.filter(part, held, focus).is_nothing()),
            ),
            Filter::Merge(fold, parts) => parts.iter().fold(Signal::Nothing, |all, part| {
                let part = self.filter(part, held, focus);
                self.merge(*fold, all, part)
            }),
            Filter::Call(function, parts) => {
                let mut arguments: Arguments = parts
                    .iter()
                    .map(|part| self.filter(part, held, focus))
                    .collect();
                self.compute(function, &mut arguments)
            }
        }
    }
}
