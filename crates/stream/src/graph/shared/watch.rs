//! Which clauses of a filter go by leeway, in what periods, and whether that pays.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::leeway::Place;
use super::signature::Stretch;
use crate::circuit::{Filter, Remainder, as_period, common_period};
use crate::graph::Graph;

/// The longest common period of remainders, along either coordinate, whose phases are kept apart.
const LONGEST_PERIOD: u32 = 1024;

/// The same for the members' own divisors. A greater one leaves a long leeway as it is.
const LONGEST_OWN_PERIOD: u32 = 120;

/// Where leeways are too short to be of use, they may add one part in so many to the time.
const STEPS_A_CREDIT: isize = 2;
const FIRST_CREDIT: isize = if cfg!(test) { 1 << 11 } else { 1 << 16 };

/// By coordinate of a place. The second divides the first.
type Periods = [u32; 2];

/// The clauses that have no signature.
pub(super) struct Watch<'a> {
    pub(super) clauses: SmallVec<[&'a Filter; 2]>,
    /// A leeway holds only for moves by multiples of these, which leave remainders as they are.
    pub(super) periods: Periods,
}

impl Watch<'_> {
    /// The periods, and where the place is within them.
    pub(super) fn phase(&self, place: Place) -> u64 {
        let coordinates = place.into_iter().zip(self.periods.map(u64::from));
        coordinates.fold(0, |all, (at, period)| {
            all << 32 | period << 16 | (at as u64 % period)
        })
    }
}

/// By the address of a filter.
#[derive(Default)]
pub(in crate::graph) struct Accounts(HashMap<usize, Account>);

struct Account {
    /// The steps that it may still spend on leeways. Going through one member of a list is a step.
    credit: isize,
    /// Those that its members' own divisors have been seen to have.
    periods: Periods,
}

impl Accounts {
    fn of(&mut self, filter: &Filter) -> &mut Account {
        let address = std::ptr::from_ref(filter).addr();
        self.0.entry(address).or_insert(Account {
            credit: FIRST_CREDIT,
            periods: [1; 2],
        })
    }

    pub(super) fn charge(&mut self, filter: &Filter, steps: usize) {
        self.of(filter).credit -= steps as isize;
    }
}

/// The shortest periods that also serve for the remainder, when it is by this number.
fn widened(
    [ahead, behind]: Periods,
    remainder: &Remainder<'_>,
    by: u32,
    longest: u32,
) -> Option<Periods> {
    let needed = by.checked_mul(remainder.factor)?;
    let common = |period| common_period(period, needed).filter(|&common| common <= longest);
    Some([
        common(ahead)?,
        if remainder.of_last {
            common(behind)?
        } else {
            behind
        },
    ])
}

impl Graph {
    /// `None` says that going through the members is quicker.
    pub(super) fn watch<'a>(
        &mut self,
        filter: &'a Filter,
        whole: Stretch<'_>,
        parts_persist: bool,
    ) -> Option<Watch<'a>> {
        let (mut clauses, mut remainders) = (SmallVec::new(), Vec::new());
        filter.each_clause(&mut |clause| {
            if !self.can_sign(clause, whole, parts_persist) {
                clauses.push(clause);
                remainders.extend(clause.remainders());
            }
        });
        if clauses.is_empty() {
            return Some(Watch {
                clauses,
                periods: [1; 2],
            });
        }
        let account = self.accounts.of(filter);
        account.credit += whole.last as isize / STEPS_A_CREDIT;
        let own = account.periods;
        if account.credit < 0 {
            self.accounts.of(filter).periods =
                self.own_periods(own, &remainders, whole).unwrap_or(own);
            return None;
        }
        let mut constant = remainders.iter().filter(|it| it.own_divisor.is_none());
        let periods = constant.try_fold(own, |all, remainder| {
            widened(all, remainder, 1, LONGEST_PERIOD)
        });
        Some(Watch {
            clauses,
            periods: periods.unwrap_or(own),
        })
    }

    fn own_periods(
        &mut self,
        mut periods: Periods,
        remainders: &[Remainder<'_>],
        whole: Stretch<'_>,
    ) -> Option<Periods> {
        for remainder in remainders {
            let Some(divisor) = remainder.own_divisor else {
                continue;
            };
            for member in whole.trie.members() {
                let by = self
                    .filter(divisor, &member.values, [0; 2])
                    .as_scalar()
                    .to_number();
                periods = widened(
                    periods,
                    remainder,
                    as_period(by).unwrap_or(1),
                    LONGEST_OWN_PERIOD,
                )?;
            }
        }
        Some(periods)
    }
}
