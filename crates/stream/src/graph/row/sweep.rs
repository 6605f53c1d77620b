//! Filters that ask for a member's own values. Each member solves the filter once.
//!
//! From one context to the next, a row only grows, and all positions go up alike. So there is a clock,
//! and each member says in advance at what times it begins and ceases to pass.

use std::mem::take;
use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::solve::{Snag, Solver};
use super::strip::outward;
use super::tally::weight;
use super::{Index, Row};
use crate::circuit::Filter;
use crate::graph::Graph;
use crate::graph::signal::Signal;

/// The filter is solved up to this position.
const HORIZON: usize = 1 << 30;

/// Each context looks at every period that some member has.
const MOST_PERIODS: usize = 64;

/// With more changes due for each member, a trie takes less memory. The first members' come for free.
const CHANGES_A_MEMBER: usize = 16;
const FIRST_MEMBERS: usize = 1 << 14;

/// A member's position is the time plus its `Sweep::lead`.
type Time = Index;

pub(super) struct Sweep {
    reverse: bool,
    /// The members that have solved the filter.
    covered: Range<Index>,
    now: Time,
    periods: SmallVec<[Index; 2]>,
    /// By period, and by the remainder of the time.
    phases: HashMap<[Index; 2], Phase>,
    /// Each with its period.
    due: HashMap<Time, SmallVec<[(Index, Change); 1]>>,
    changes_due: usize,
}

/// The members that pass at one time in each period.
#[derive(Default)]
struct Phase {
    weight: u64,
    unmarked: Vec<Spell>,
}

/// A member passes up to this time.
#[derive(Clone, Copy)]
struct Spell {
    member: Index,
    until: Time,
}

#[derive(Clone, Copy)]
enum Change {
    /// It wraps around.
    Weight(u64),
    Begin(Spell),
}

impl Sweep {
    pub(super) fn new(row: &Row, reverse: bool) -> Self {
        let near = if reverse {
            row.span.end
        } else {
            row.span.start
        };
        Self {
            reverse,
            covered: near..near,
            now: time(row, reverse),
            periods: SmallVec::new(),
            phases: HashMap::new(),
            due: HashMap::new(),
            changes_due: 0,
        }
    }

    fn lead(&self, member: Index) -> Index {
        if self.reverse { -member } else { member + 1 }
    }

    pub(super) fn can_reach(&self, row: &Row) -> bool {
        row.span.start <= self.covered.start && self.covered.end <= row.span.end
    }

    /// `budget` is for each new member.
    pub(super) fn advance(
        &mut self,
        graph: &mut Graph,
        filter: &Filter,
        row: &Row,
        budget: usize,
    ) -> Result<(), Snag> {
        if row.len() > HORIZON {
            return Err(Snag::Irregular);
        }
        for index in outward(&self.covered, &row.span).into_iter().flatten() {
            self.enter(graph, filter, row, index, budget)?;
            self.covered = self.covered.start.min(index)..self.covered.end.max(index + 1);
            if self.changes_due > CHANGES_A_MEMBER * (self.covered.len() + FIRST_MEMBERS) {
                return Err(Snag::Irregular);
            }
        }
        while self.now < time(row, self.reverse) {
            self.now += 1;
            for (period, change) in self.due.remove(&self.now).unwrap_or_default() {
                self.changes_due -= 1;
                self.schedule(self.now, period, change);
            }
        }
        Ok(())
    }

    fn enter(
        &mut self,
        graph: &mut Graph,
        filter: &Filter,
        row: &Row,
        index: Index,
        budget: usize,
    ) -> Result<(), Snag> {
        let members = row.members();
        let member = &members[index];
        let weight = match member.token() {
            Some(_) => None,
            None => Some(weight(member).ok_or(Snag::Irregular)?),
        };
        if weight == Some(0) {
            return Ok(());
        }
        let runs = Solver::new(graph, filter, &member.values, HORIZON, budget).solve()?;
        for run in runs.list() {
            if !self.periods.contains(&run.step) {
                (self.periods.len() < MOST_PERIODS)
                    .then(|| self.periods.push(run.step))
                    .ok_or(Snag::Irregular)?;
            }
            let [from, until] = [run.first, run.last()].map(|end| end - self.lead(index));
            let Some(weight) = weight else {
                let member = index;
                self.schedule(from, run.step, Change::Begin(Spell { member, until }));
                continue;
            };
            self.schedule(from, run.step, Change::Weight(weight));
            if run.last() + run.step <= HORIZON as Index {
                let undone = Change::Weight(weight.wrapping_neg());
                self.schedule(until + run.step, run.step, undone);
            }
        }
        Ok(())
    }

    fn schedule(&mut self, time: Time, period: Index, change: Change) {
        if time > self.now {
            self.changes_due += 1;
            return self.due.entry(time).or_default().push((period, change));
        }
        let phase = self.phases.entry(phase(time, period)).or_default();
        match change {
            Change::Weight(weight) => phase.weight = phase.weight.wrapping_add(weight),
            Change::Begin(spell) => phase.unmarked.push(spell),
        }
    }

    /// Of the members that pass now.
    pub(super) fn weight(&self) -> u64 {
        let phases = self.periods.iter().map(|&period| phase(self.now, period));
        let phases = phases.filter_map(|phase| self.phases.get(&phase));
        phases.map(|phase| phase.weight).sum()
    }

    pub(super) fn mark(&mut self, graph: &mut Graph, row: &Row) {
        for &period in &self.periods {
            let Some(phase) = self.phases.get_mut(&phase(self.now, period)) else {
                continue;
            };
            for spell in take(&mut phase.unmarked) {
                if spell.until >= self.now {
                    graph.tell(&row.members()[spell.member], &Signal::True);
                }
            }
        }
    }
}

fn time(row: &Row, reverse: bool) -> Time {
    if reverse {
        row.span.end
    } else {
        -row.span.start
    }
}

fn phase(time: Time, period: Index) -> [Index; 2] {
    [period, time.rem_euclid(period)]
}
