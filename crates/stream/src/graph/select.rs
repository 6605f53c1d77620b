//! Filters on the position of members in a list. Each context goes through its own list, so the cost
//! is a constant where a bound keeps the lists short, and up to quadratic otherwise.

use smallvec::SmallVec;

use super::Graph;
use super::signal::{Arguments, Member, Signal};
use crate::circuit::{Filter, Fold, PositionFilters};

impl Graph {
    /// What the members that pass carry, folded.
    pub(super) fn select(
        &mut self,
        selection: &PositionFilters,
        fold: Fold,
        members: &Signal,
    ) -> Signal {
        let passed = self.passed(selection, members).into_iter();
        passed.fold(Signal::Nothing, |all, member| {
            self.merge(fold, all, member.carried())
        })
    }

    /// Tells the token of each member that passes.
    pub(super) fn mark(
        &mut self,
        selection: &PositionFilters,
        members: &Signal,
        condition: &Signal,
    ) {
        for member in self.passed(selection, members) {
            if let Signal::Token(token) = member.carried() {
                self.add(&token.marks, condition.clone());
            }
        }
    }

    /// In document order.
    fn passed<'a>(
        &mut self,
        selection: &PositionFilters,
        members: &'a Signal,
    ) -> SmallVec<[&'a Member; 4]> {
        let (mut chosen, filters): (SmallVec<[&Member; 4]>, _) =
            match (&selection.filters[..], members) {
                ([Filter::Nth(position), rest @ ..], Signal::Members(list)) => {
                    let member = match selection.reverse {
                        true => list.iter().nth_back(position - 1),
                        false => list.get(position - 1),
                    };
                    (member.into_iter().collect(), rest)
                }
                (filters, _) => (members.each_member().collect(), filters),
            };
        for filter in filters {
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
    fn filter(&mut self, filter: &Filter, held: &[Signal], focus: [usize; 2]) -> Signal {
        match filter {
            Filter::Position => Signal::Number(focus[0] as f64),
            Filter::Last => Signal::Number(focus[1] as f64),
            Filter::Nth(position) => Signal::of(focus[0] == *position),
            Filter::Number(number) => Signal::Number(number.get()),
            Filter::Held(index) => held[*index].clone(),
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
