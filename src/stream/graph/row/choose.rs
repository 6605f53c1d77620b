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
use crate::stream::circuit::{Filter, Fold, Selection};
use crate::stream::graph::Graph;
use crate::stream::graph::shared::Mirror;
use crate::stream::graph::value::Value;

/// So many members are quicker to go through.
const FEW: usize = if cfg!(test) { 1 } else { 8 };

/// The steps that solving may take for each member that would otherwise be tried. The rows of tests are short.
const STEPS_A_TRY: usize = if cfg!(test) { 32 } else { 1 };

/// Hardly any solution takes fewer steps.
const FEWEST_STEPS: usize = 16;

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
    sweep: Option<Box<Sweep>>,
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

enum Chosen<'a> {
    Runs(Choice),
    Swept(&'a mut Sweep),
    /// Any other list of the same members, which is still to be filtered.
    Trie(Value),
    Untried,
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
    pub(in crate::stream::graph) fn select_in_row(
        &mut self,
        selection: &Selection,
        fold: Fold,
        row: &Row,
    ) -> Value {
        let (notes, members) = (&mut *row.line.notes.borrow_mut(), row.members());
        let choice = match self.choose_in_row(selection, row, notes, fold.is_tally()) {
            Chosen::Runs(choice) => choice,
            Chosen::Swept(sweep) => return Value::of_weight(fold, sweep.weight()),
            Chosen::Trie(trie) => return self.select(selection, fold, &trie),
            Chosen::Untried => {
                let passed = self.passed(selection, members.within(&row.span));
                return self.fold_members(fold, passed);
            }
        };
        if fold.is_tally() {
            return self.tally(fold, &choice, row, notes);
        }
        let tails = &mut notes.way(selection).tails;
        let lacking = choice.runs().map(|run| tails.lacks(run)).sum();
        if !self.may_go_through(selection, lacking) {
            let trie = self.mirror(&mut notes.mirror, &row.span, |index| &members[index]);
            return self.select(selection, fold, &trie);
        }
        let runs = choice.runs().count();
        choice.runs().fold(Value::Nothing, |all, run| {
            let part = match selection.is_bounded || run.count as usize <= FEW {
                true => self.fold_members(fold, run.rising().each().map(|at| &members[at])),
                false => tails.fold(self, fold, row, (run, runs)),
            };
            self.merge(fold, all, part)
        })
    }

    fn tally(&mut self, fold: Fold, choice: &Choice, row: &Row, notes: &mut Notes) -> Value {
        let (members, mut all) = (row.members(), Value::Nothing);
        let sums = choice.tally(notes, row).map(|tally| tally.sums(row));
        let enough = match fold {
            Fold::Count { most } => most,
            _ => 1,
        };
        let mut weight = 0;
        for run in choice.runs().map(Run::rising) {
            let (summed, rest) = sums.map_or((0, run), |sums| sums.add_up(run));
            weight += summed;
            for index in rest.each() {
                all = self.merge(fold, all, members[index].carried());
            }
            if weight >= enough || all.saturates(fold, false) {
                break;
            }
        }
        self.merge(fold, all, Value::of_weight(fold, weight))
    }

    pub(in crate::stream::graph) fn mark_in_row(
        &mut self,
        selection: &Selection,
        row: &Row,
        condition: &Value,
    ) {
        let (notes, members) = (&mut *row.line.notes.borrow_mut(), row.members());
        // Only then is it enough to tell a member once.
        let is_final = matches!(condition, Value::True)
            && (members[row.span.start].token()).is_some_and(|token| token.fold == Fold::Any);
        match self.choose_in_row(selection, row, notes, is_final) {
            Chosen::Runs(choice) => match choice.tally(notes, row).filter(|_| is_final) {
                Some(tally) => tally.mark(self, row, choice.runs().map(Run::rising)),
                None => (choice.runs().flat_map(Run::each))
                    .for_each(|at| self.tell(&members[at], condition)),
            },
            Chosen::Swept(sweep) => sweep.mark(self, row),
            Chosen::Trie(trie) => self.mark(selection, &trie, condition),
            Chosen::Untried => {
                for member in self.passed(selection, members.within(&row.span)) {
                    self.tell(member, condition);
                }
            }
        }
    }

    fn choose_in_row<'a>(
        &mut self,
        selection: &Selection,
        row: &Row,
        notes: &'a mut Notes,
        may_sweep: bool,
    ) -> Chosen<'a> {
        if row.len() <= FEW {
            return Chosen::Untried;
        }
        let way = notes.way(selection);
        let found = match &selection.filters[..] {
            _ if way.is_irregular => Err(Snag::Irregular),
            _ if !selection.asks_member => self.choice(selection, row, way).map(Some),
            [filter] if may_sweep && !selection.is_bounded => self
                .sweep(filter, selection.reverse, row, way)
                .map(|()| None),
            _ => Err(Snag::Irregular),
        };
        match found {
            Ok(Some(choice)) => Chosen::Runs(choice),
            Ok(None) => {
                (notes.way(selection).sweep.as_deref_mut()).map_or(Chosen::Untried, Chosen::Swept)
            }
            Err(Snag::Dear) => {
                way.tried += row.len();
                Chosen::Untried
            }
            Err(Snag::Irregular) => {
                (way.is_irregular, way.sweep) = (true, None);
                if self.may_go_through(selection, row.len()) {
                    return Chosen::Untried;
                }
                let members = row.members();
                Chosen::Trie(self.mirror(&mut notes.mirror, &row.span, |index| &members[index]))
            }
        }
    }

    fn sweep(
        &mut self,
        filter: &Filter,
        reverse: bool,
        row: &Row,
        way: &mut Way,
    ) -> Result<(), Snag> {
        way.budget = way.budget.max(STEPS_A_TRY * way.tried / row.len());
        if way.budget < FEWEST_STEPS {
            return Err(Snag::Dear);
        }
        let sweep = way
            .sweep
            .get_or_insert_with(|| Sweep::new(row, reverse).into());
        sweep.advance(self, filter, row, way.budget)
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
