//! Picks that only so many members at one end decide.

use super::lower::Lowering;
use xq_xpath::automaton::{Pick, State, StateId, ValueTest};
use xq_xpath::value::Relation;

/// The members that a context gathers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keep {
    All,
    First(u32),
    Last(u32),
}

/// The end of a list from which a filter counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Near,
    Far,
}

impl Lowering {
    pub(super) fn is_bounded(&self, pick: &Pick) -> bool {
        self.bound(pick).is_some()
    }

    /// The members that decide the pick.
    pub(super) fn keep(&self, pick: &Pick) -> Keep {
        let bound = self.bound(pick);
        match bound.and_then(|(end, most)| Some((end, most.try_into().ok()?))) {
            Some((end, most)) if (end == End::Near) != pick.reverse => Keep::First(most),
            Some((_, most)) => Keep::Last(most),
            None => Keep::All,
        }
    }

    /// How many they are, and from which end.
    fn bound(&self, pick: &Pick) -> Option<(End, usize)> {
        [End::Near, End::Far].into_iter().find_map(|end| {
            let mut skipped = 0_usize;
            for &filter in &pick.filters {
                if !self.counts_only_from(filter, end) {
                    break;
                }
                if let Some(most) = self.most_accepted(filter, end) {
                    return Some((end, skipped.saturating_add(most).max(1)));
                }
                match self.automaton.state(filter) {
                    State::Holds { subject, test: ValueTest::Number(Relation::Greater | Relation::GreaterOrEqual, bound) } if self.end_of(*subject).is_some() => {
                        skipped = skipped.saturating_add(bound.get() as usize).saturating_add(1);
                    }
                    _ => break,
                }
            }
            None
        })
    }

    fn end_of(&self, state: StateId) -> Option<End> {
        match self.automaton.state(state) {
            State::Position => Some(End::Near),
            _ => self.automaton.is_remaining(state).then_some(End::Far),
        }
    }

    /// Whether the filter gives the same answers on a list that is cut off at the other end.
    fn counts_only_from(&self, filter: StateId, end: End) -> bool {
        if let Some(from) = self.end_of(filter) {
            return from == end;
        }
        match self.automaton.state(filter) {
            _ if !self.automaton.is_positional(filter) => true,
            State::Holds { subject: part, .. } | State::Not(part) => {
                self.counts_only_from(*part, end)
            }
            State::And(parts)
            | State::Or(parts)
            | State::Apply {
                arguments: parts, ..
            } => parts.iter().all(|&part| self.counts_only_from(part, end)),
            _ => false,
        }
    }

    fn most_accepted(&self, filter: StateId, end: End) -> Option<usize> {
        match self.automaton.state(filter) {
            State::Holds {
                subject,
                test:
                    ValueTest::Number(Relation::Equal | Relation::Less | Relation::LessOrEqual, bound),
            } if self.end_of(*subject) == Some(end) => {
                Some((bound.get() as usize).saturating_add(usize::from(end == End::Far)))
            }
            State::And(parts) => parts
                .iter()
                .filter_map(|&part| self.most_accepted(part, end))
                .min(),
            State::Or(parts) => parts.iter().try_fold(0, |most, &part| {
                Some(self.most_accepted(part, end)?.max(most))
            }),
            _ => None,
        }
    }

    /// For a far step of whose nodes all but a few at one end pass, the pick of those few.
    pub(super) fn bounded_complement(&mut self, pick: &Pick) -> Option<Pick> {
        let &[filter] = &*pick.filters else {
            return None;
        };
        self.lone_step(pick.among)?;
        let State::Holds {
            subject,
            test: ValueTest::Number(relation, bound),
        } = *self.automaton.state(filter)
        else {
            return None;
        };
        let opposite = match relation {
            Relation::Greater => Relation::LessOrEqual,
            Relation::GreaterOrEqual => Relation::Less,
            Relation::NotEqual => Relation::Equal,
            _ => return None,
        };
        let refused = self
            .automaton
            .holds(subject, ValueTest::Number(opposite, bound));
        let refused = Pick {
            filters: [refused].into(),
            ..pick.clone()
        };
        (!bound.get().is_nan() && self.bound(&refused).is_some()).then_some(refused)
    }
}
