//! Which members of a row pass, by the quickest way that the filters allow.

use std::rc::Rc;

use hashbrown::HashMap;

use super::runs::{Run, Runs};
use super::solve::{Snag, Solver};
use super::sweep::Sweep;
use super::table::Table;
use super::tails::Tails;
use super::tally::Tally;
use super::{Index, Row};
use crate::circuit::{Filter, Fold, Selection};
use crate::graph::Graph;
use crate::graph::shared::Mirror;
use crate::graph::signal::Signal;

/// So many members are quicker to go through.
const FEW: usize = if cfg!(test) { 1 } else { 8 };

/// The steps that solving may take for each member that would otherwise be tried. The rows of tests are short.
const STEPS_A_TRY: usize = if cfg!(test) { 32 } else { 1 };

/// Hardly any solution takes fewer steps.
const FEWEST_STEPS: usize = 16;

/// A sweep cannot go back. Contexts that are decided late come in an order of their own, and get another.
const MOST_SWEEPS: usize = 4;

/// What has been worked out of one line.
#[derive(Default)]
pub(super) struct Notes {
    /// By the address of a selection.
    ways: Vec<(usize, Way)>,
    /// By step.
    tallies: HashMap<Index, Tally>,
    mirror: Mirror,
}

#[derive(Default)]
struct Way {
    /// By filter.
    tables: Vec<Table>,
    sweeps: Vec<Sweep>,
    /// How many members have been tried for want of a sweep, and the steps that this has earned each for solving.
    tried: usize,
    budget: usize,
    is_irregular: bool,
    tails: Tails,
}

/// The members that pass: those at these positions in a run of indexes.
struct Choice {
    among: Run,
    positions: Rc<Runs>,
}

impl Choice {
    fn runs(&self) -> impl Iterator<Item = Run> {
        let all = self.positions.list().iter();
        all.take_while(|run| run.first <= self.among.count)
            .map(|&run| self.among.at(run))
    }

    fn len(&self) -> usize {
        self.runs().map(|run| run.count as usize).sum()
    }

    /// `None` if the members are quicker to go through.
    fn tally<'a>(&self, notes: &'a mut Notes, row: &Row) -> Option<&'a mut Tally> {
        let mut counts = self.runs().scan(0, |count, run| {
            *count += run.count as usize;
            Some(*count)
        });
        counts.find(|&count| count > FEW)?;
        // A run of one member fits any step.
        let step = match self.positions.list()[0].step {
            step if step < self.among.count => step * self.among.step.abs(),
            _ => 1,
        };
        let new = || Tally::new(step, row.span.start);
        Some(notes.tallies.entry(step).or_insert_with(new))
    }
}

enum Chosen {
    Runs(Choice),
    /// This one of the way's sweeps knows.
    Swept(usize),
    /// Each member is to be tried.
    Untried,
    /// It is left to `graph::shared`.
    ForTrie,
}

impl Notes {
    fn way(&mut self, selection: &Selection) -> &mut Way {
        let address = std::ptr::from_ref(selection).addr();
        let known = self.ways.iter().position(|(of, _)| *of == address);
        let at = known.unwrap_or_else(|| {
            self.ways.push((address, Way::default()));
            self.ways.len() - 1
        });
        &mut self.ways[at].1
    }
}

impl Graph {
    pub(in crate::graph) fn select_in_row(
        &mut self,
        selection: &Selection,
        fold: Fold,
        row: &Row,
    ) -> Signal {
        let notes = &mut *row.line.notes.borrow_mut();
        let folded = match self.choose_in_row(selection, row, notes, fold.is_tally()) {
            Chosen::Runs(choice) if fold.is_tally() => self.tally(fold, &choice, row, notes),
            Chosen::Runs(choice) => self.fold_runs(selection, fold, &choice, row, notes),
            Chosen::Swept(at) => Some(Signal::of_weight(
                fold,
                notes.way(selection).sweeps[at].weight(),
            )),
            Chosen::Untried => {
                let members = row.members();
                let passed = self.passed(selection, members.within(&row.span));
                Some(self.fold_members(fold, passed))
            }
            Chosen::ForTrie => None,
        };
        folded.unwrap_or_else(|| {
            let trie = self.as_trie(row, notes);
            self.select(selection, fold, &trie)
        })
    }

    fn as_trie(&mut self, row: &Row, notes: &mut Notes) -> Signal {
        let members = row.members();
        self.mirror(&mut notes.mirror, &row.span, |index| &members[index])
    }

    /// `None` if too many members are still open.
    fn tally(
        &mut self,
        fold: Fold,
        choice: &Choice,
        row: &Row,
        notes: &mut Notes,
    ) -> Option<Signal> {
        let (members, mut all) = (row.members(), Signal::Nothing);
        let sums = choice.tally(notes, row).map(|tally| tally.sums(row));
        let enough = match fold {
            Fold::Count { most } => most,
            _ => 1,
        };
        let (mut weight, mut unsummed) = (0, 0);
        for run in choice.runs().map(Run::rising) {
            let (summed, rest) = sums.map_or((0, run), |sums| sums.add_up(run));
            weight += summed;
            if weight >= enough || all.saturates(fold, false) {
                break;
            }
            if rest.count > 0 {
                unsummed += rest.count as usize;
                self.budget.affords(unsummed).then_some(())?;
                let rest = self.fold_members(fold, rest.each().map(|at| &members[at]));
                all = self.merge(fold, all, rest);
            }
        }
        Some(self.merge(fold, all, Signal::of_weight(fold, weight)))
    }

    /// `None` if too many members are new.
    fn fold_runs(
        &mut self,
        selection: &Selection,
        fold: Fold,
        choice: &Choice,
        row: &Row,
        notes: &mut Notes,
    ) -> Option<Signal> {
        let (members, tails) = (row.members(), &mut notes.way(selection).tails);
        let lacking = choice.runs().map(|run| tails.lacks(run)).sum();
        self.may_go_through(selection, lacking).then_some(())?;
        let runs = choice.runs().count();
        Some(choice.runs().fold(Signal::Nothing, |all, run| {
            let part = match selection.is_bounded || run.count as usize <= FEW {
                true => self.fold_members(fold, run.rising().each().map(|at| &members[at])),
                false => tails.fold(self, fold, row, (run, runs)),
            };
            self.merge(fold, all, part)
        }))
    }

    pub(in crate::graph) fn mark_in_row(
        &mut self,
        selection: &Selection,
        row: &Row,
        condition: &Signal,
    ) {
        let (notes, members) = (&mut *row.line.notes.borrow_mut(), row.members());
        // Only then is it enough to tell a member once.
        let is_final = matches!(condition, Signal::True)
            && (members[row.span.start].token()).is_some_and(|token| token.fold == Fold::Any);
        match self.choose_in_row(selection, row, notes, is_final) {
            Chosen::Runs(choice) if is_final && let Some(tally) = choice.tally(notes, row) => {
                tally.mark(self, row, choice.runs().map(Run::rising))
            }
            Chosen::Runs(choice) if self.budget.affords(choice.len()) => {
                let indexes = choice.runs().flat_map(Run::each);
                indexes.for_each(|at| self.tell(&members[at], condition))
            }
            Chosen::Swept(at) => notes.way(selection).sweeps[at].mark(self, row),
            Chosen::Untried => {
                for member in self.passed(selection, members.within(&row.span)) {
                    self.tell(member, condition);
                }
            }
            Chosen::Runs(_) | Chosen::ForTrie => {
                let trie = self.as_trie(row, notes);
                self.mark(selection, &trie, condition)
            }
        }
    }

    fn choose_in_row(
        &mut self,
        selection: &Selection,
        row: &Row,
        notes: &mut Notes,
        may_sweep: bool,
    ) -> Chosen {
        if row.len() <= FEW {
            return Chosen::Untried;
        }
        let way = notes.way(selection);
        let found = match &selection.filters[..] {
            _ if way.is_irregular => Err(Snag::Irregular),
            _ if !selection.asks_member => self.choice(selection, row, way).map(Chosen::Runs),
            [filter] if may_sweep && !selection.is_bounded => {
                self.sweep(filter, selection.reverse, row, way)
            }
            _ => Err(Snag::Irregular),
        };
        match found {
            Ok(chosen) => chosen,
            Err(Snag::Dear) => {
                way.tried += row.len();
                Chosen::Untried
            }
            Err(Snag::Irregular) => {
                (way.is_irregular, way.sweeps) = (true, Vec::new());
                match self.may_go_through(selection, row.len()) {
                    true => Chosen::Untried,
                    false => Chosen::ForTrie,
                }
            }
        }
    }

    fn sweep(
        &mut self,
        filter: &Filter,
        reverse: bool,
        row: &Row,
        way: &mut Way,
    ) -> Result<Chosen, Snag> {
        way.budget = way.budget.max(STEPS_A_TRY * way.tried / row.len());
        if way.budget < FEWEST_STEPS {
            return Err(Snag::Dear);
        }
        let at = match way.sweeps.iter().position(|sweep| sweep.can_reach(row)) {
            Some(at) => at,
            None if way.sweeps.len() == MOST_SWEEPS => return Ok(Chosen::ForTrie),
            None => {
                way.sweeps.push(Sweep::new(row, reverse));
                way.sweeps.len() - 1
            }
        };
        way.sweeps[at].advance(self, filter, row, way.budget)?;
        Ok(Chosen::Swept(at))
    }

    /// For filters that ask nothing in which members differ.
    fn choice(&mut self, selection: &Selection, row: &Row, way: &mut Way) -> Result<Choice, Snag> {
        let budget = STEPS_A_TRY * row.len();
        if budget < FEWEST_STEPS && selection.filters.iter().any(Filter::asks_last) {
            return Err(Snag::Dear);
        }
        let (first, step) = match selection.reverse {
            true => (row.span.end - 1, -1),
            false => (row.span.start, 1),
        };
        let count = row.len() as Index;
        let mut choice = Choice {
            among: Run { first, step, count },
            positions: Rc::default(),
        };
        let members = row.members();
        let held = &members[first].values;
        for (number, filter) in selection.filters.iter().enumerate() {
            if number > 0 {
                let passed = {
                    let mut runs = choice.runs();
                    [runs.next(), runs.next()]
                };
                choice.among = match passed {
                    [Some(only), None] => only,
                    [None, _] => break,
                    _ => return Err(Snag::Irregular),
                };
            }
            if way.tables.len() == number {
                way.tables.push(Table::new());
            }
            let last = choice.among.count as usize;
            choice.positions = if filter.asks_last() {
                Rc::new(Solver::new(self, filter, held, last, budget).solve()?)
            } else {
                way.tables[number].runs(last, |position| {
                    !self.filter(filter, held, [position, 0]).is_nothing()
                })
            };
        }
        Ok(choice)
    }
}
