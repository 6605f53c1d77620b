//! How far a member can move in its list before a clause gives it another answer.
//!
//! From one context to the next, members move little. So only those near the end of their leeway are
//! asked again, whatever arithmetic the clause does.

use smallvec::SmallVec;

use super::estimate::Estimate;
use super::signature::Stretch;
use super::watch::Watch;
use crate::circuit::{Filter, Function, Test, number_of_key};
use crate::graph::Graph;
use crate::graph::signal::Signal;
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::{Operation, Relation, Type};

/// How many members have a smaller position, and how many a greater.
pub(super) type Place = [usize; 2];

/// For each coordinate of a place, how far it may fall and how far it may rise.
#[derive(Clone, Copy)]
pub(super) struct Leeway(pub(super) [[usize; 2]; 2]);

/// The ways in which a place has been seen to move. On most axes there is only one, and a leeway
/// that allows for no other is much longer.
#[derive(Clone, Copy, Default)]
pub(super) struct Heading([[bool; 2]; 2]);

fn each_way<T>(of: impl Fn(usize, usize) -> T) -> [[T; 2]; 2] {
    [0, 1].map(|axis| [0, 1].map(|way| of(axis, way)))
}

fn distance(from: usize, to: usize, way: usize) -> isize {
    (to as isize - from as isize) * [-1, 1][way]
}

impl Heading {
    pub(super) fn with_move(self, from: Place, to: Place) -> Self {
        Self(each_way(|axis, way| {
            self.0[axis][way] || distance(from[axis], to[axis], way) > 0
        }))
    }

    fn leeway(self, place: Place, length: usize) -> Leeway {
        Leeway(each_way(|axis, way| match self.0[axis][way] {
            true => [length.min(place[axis]), length][way],
            false => 0,
        }))
    }
}

impl Leeway {
    pub(super) const BOUNDLESS: Self = Self([[isize::MAX as usize / 2; 2]; 2]);

    pub(super) fn and(self, other: Self) -> Self {
        Self(each_way(|axis, way| {
            self.0[axis][way].min(other.0[axis][way])
        }))
    }

    /// What is left of it after a move, unless the move goes beyond it.
    pub(super) fn after_move(self, from: Place, to: Place) -> Option<Self> {
        let left =
            each_way(|axis, way| self.0[axis][way] as isize - distance(from[axis], to[axis], way));
        let is_within = left.as_flattened().iter().all(|&room| room >= 0);
        is_within.then(|| Self(each_way(|axis, way| left[axis][way] as usize)))
    }
}

/// What a part of a clause is within a leeway.
enum Prospect {
    Steady(Signal),
    /// A number, or the key of one.
    Moving(Estimate),
}

impl Prospect {
    fn of(estimate: Estimate) -> Self {
        match estimate.is_constant() {
            true => Self::Steady(Signal::Number(estimate.now)),
            false => Self::Moving(estimate),
        }
    }

    fn is_steady(&self) -> bool {
        matches!(self, Self::Steady(_))
    }

    fn estimate(&self) -> Estimate {
        match self {
            Self::Steady(value) => Estimate::constant(value.as_scalar().to_number()),
            Self::Moving(estimate) => *estimate,
        }
    }

    fn into_present(self) -> Signal {
        match self {
            Self::Steady(value) => value,
            Self::Moving(estimate) => Signal::Number(estimate.now),
        }
    }
}

/// A member, and a leeway that is tried for it.
#[derive(Clone, Copy)]
struct Trial<'a> {
    held: &'a [Signal],
    focus: [usize; 2],
    /// Counted in periods.
    leeway: Leeway,
    periods: [f64; 2],
}

impl Graph {
    /// That of all members of a short stretch, and the number of trials that it took.
    pub(super) fn leeway(
        &mut self,
        watch: &Watch<'_>,
        stretch: Stretch<'_>,
        mut heading: Heading,
    ) -> (Leeway, usize) {
        let (mut length, mut trials) = (2 * stretch.last, 0);
        match heading.0 {
            // Waiting to see it move would take a second pass for each phase.
            [[false, false], [false, false]] if watch.periods != [1; 2] => {
                heading = Heading([[true; 2]; 2])
            }
            [[false, false], [false, false]] => length = 0,
            _ => {}
        }
        let mut all = Leeway::BOUNDLESS;
        for (index, member) in stretch.trie.members().enumerate() {
            let place = stretch.place(index);
            length = longest(length, |length| {
                let tried = heading.leeway(place, length);
                let trial = Trial {
                    held: &member.values,
                    focus: [stretch.position(index), stretch.last],
                    leeway: Leeway(each_way(|axis, way| {
                        tried.0[axis][way] / watch.periods[axis] as usize
                    })),
                    periods: watch.periods.map(f64::from),
                };
                trials += 1;
                let mut prospects = watch
                    .clauses
                    .iter()
                    .map(|clause| self.prospect(clause, trial));
                prospects.all(|prospect| prospect.is_some_and(|it| it.is_steady()))
            });
            all = all.and(heading.leeway(place, length));
        }
        (all, trials)
    }

    /// `None` if it may change, and has no estimate.
    fn prospect(&mut self, filter: &Filter, trial: Trial<'_>) -> Option<Prospect> {
        let Trial {
            held,
            focus,
            leeway,
            periods,
        } = trial;
        match filter {
            Filter::Position => {
                return Some(Prospect::of(leeway.line(focus[0], [periods[0], 0.0])));
            }
            Filter::Last => return Some(Prospect::of(leeway.line(focus[1], periods))),
            Filter::Gauged(inner, _) => return self.prospect(inner, trial),
            _ => {}
        }
        let mut parts = SmallVec::<[_; 2]>::new();
        for part in filter.parts() {
            parts.push(self.prospect(part, trial)?);
        }
        let are_steady = parts.iter().all(Prospect::is_steady);
        let Filter::Call(function, _) = filter else {
            return are_steady.then(|| Prospect::Steady(self.filter(filter, held, focus)));
        };
        match (&**function, &parts[..]) {
            _ if are_steady => {}
            (Function::Magnitude | Function::NumberKey { .. }, _) => return parts.pop(),
            (Function::Apply(operation), _) if operation.result() == Type::Number => {
                let operands: SmallVec<[_; 2]> = parts.iter().map(Prospect::estimate).collect();
                return leeway.apply(operation, &operands).map(Prospect::of);
            }
            (
                Function::Join | Function::Differ,
                [Prospect::Steady(keys), Prospect::Moving(key)]
                | [Prospect::Moving(key), Prospect::Steady(keys)],
            ) => {
                let differs = **function == Function::Differ && !keys.is_nothing();
                return self
                    .avoids(*key, keys)
                    .then(|| Prospect::Steady(Signal::of(differs)));
            }
            _ => keeps_answer(function, &parts, leeway).then_some(())?,
        }
        let mut present: SmallVec<[_; 2]> = parts.into_iter().map(Prospect::into_present).collect();
        Some(Prospect::Steady(self.compute(function, &mut present)))
    }

    fn avoids(&mut self, key: Estimate, keys: &Signal) -> bool {
        let is_listed = keys.len() > 0 || matches!(keys, Signal::Nothing | Signal::True);
        let mut numbers = keys.keys().filter_map(|key| number_of_key(key));
        is_listed && self.budget.affords(keys.len()) && !numbers.any(|number| key.may_be(number))
    }
}

/// Whether a test of numbers, some of which move, has one answer throughout.
fn keeps_answer(function: &Function, parts: &[Prospect], leeway: Leeway) -> bool {
    let is_boolean =
        |part: &Prospect| matches!(part, Prospect::Steady(Signal::Nothing | Signal::True));
    let zero = Estimate::constant(0.0);
    let (relation, sides) = match (function, parts) {
        (
            Function::Exceeds(_),
            [Prospect::Steady(Signal::Nothing), _] | [_, Prospect::Steady(Signal::Nothing)],
        ) => return true,
        (Function::Apply(Operation::Compare(relation)), _)
            if relation.is_equality() && parts.iter().any(is_boolean) =>
        {
            return parts
                .iter()
                .all(|part| is_boolean(part) || !part.estimate().may_be(0.0));
        }
        (
            Function::Exceeds(relation) | Function::Apply(Operation::Compare(relation)),
            [left, right],
        ) => (*relation, [left.estimate(), right.estimate()]),
        (Function::Test(Test::Value(ValueTest::Number(relation, bound))), [side]) => (
            *relation,
            [side.estimate(), Estimate::constant(bound.get())],
        ),
        (Function::Apply(Operation::Boolean), [side]) => {
            (Relation::NotEqual, [side.estimate(), zero])
        }
        _ => return false,
    };
    leeway
        .apply(&Operation::Subtract, &sides)
        .is_some_and(|gap| {
            let mut extremes = gap.ends.into_iter().chain(gap.may_be(0.0).then_some(0.0));
            extremes.all(|extreme| relation.holds(&extreme, &0.0) == relation.holds(&gap.now, &0.0))
        })
}

/// A length up to `most` that holds, and is within a sixteenth of the longest. Zero needs no trial.
fn longest(most: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    if most == 0 || holds(most) {
        return most;
    }
    let (mut good, mut bad) = (0_usize, most);
    while bad > good + good / 16 + 1 {
        let middle = ((good as f64 * bad as f64).sqrt() as usize).max(good + 1);
        *(if holds(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}
