//! Which members of a row pass, by the quickest way that the filters allow.

use std::rc::Rc;

use super::runs::{Run, Runs};
use super::solve::{Snag, Solver};
use super::sweep::Sweep;
use super::tails::Tails;
use super::tally::Tally;
use super::{Index, Row};
use crate::stream::circuit::{Filter, Fold, Selection, as_period, common_period};
use crate::stream::graph::Graph;
use crate::stream::graph::shared::Mirror;
use crate::stream::graph::value::{Member, Value};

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
    tallies: Vec<Tally>,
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

/// The positions that pass a filter which asks for nothing else, as far as they have been tried.
struct Table {
    runs: Rc<Runs>,
    period: Index,
    tried: Index,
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

    fn tally(&mut self, run: Run) -> &mut Tally {
        let known = self.tallies.iter().position(|it| it.step == run.step);
        let at = known.unwrap_or_else(|| {
            self.tallies.push(Tally::new(run));
            self.tallies.len() - 1
        });
        &mut self.tallies[at]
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
        for run in choice.runs().map(Run::rising) {
            let (weight, rest) = match run.count as usize {
                ..=FEW => (0, Some(run)),
                _ => notes.tally(run).add_up(row, run),
            };
            all = self.merge(fold, all, Value::of_weight(fold, weight));
            for index in rest.into_iter().flat_map(Run::each) {
                all = self.merge(fold, all, members[index].carried());
            }
            if all.saturates(fold, false) {
                break;
            }
        }
        all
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
            Chosen::Runs(choice) => {
                for run in choice.runs().map(Run::rising) {
                    if is_final && run.count as usize > FEW {
                        notes.tally(run).mark(self, row, run);
                    } else {
                        run.each().for_each(|at| self.tell(&members[at], condition));
                    }
                }
            }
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
        let member = &members[first];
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
                way.tables.push(self.table(filter, member));
            }
            let last = choice.among.count;
            choice.positions = if filter.asks_last() {
                Rc::new(Solver::new(self, filter, &member.values, last as usize, budget).solve()?)
            } else {
                self.fill(&mut way.tables[number], filter, member, last)
            };
        }
        Ok(choice)
    }

    /// Any period gives the right answers. That of the remainders gives the fewest runs.
    fn table(&mut self, filter: &Filter, member: &Member) -> Table {
        let period = filter.remainders().iter().try_fold(1, |period, remainder| {
            let own = remainder.own_divisor.map_or(1.0, |divisor| {
                let divisor = self.filter(divisor, &member.values, [0; 2]);
                divisor.as_scalar().to_number()
            });
            common_period(period, as_period(own * f64::from(remainder.factor))?)
        });
        Table {
            runs: Rc::default(),
            period: period.unwrap_or(1) as Index,
            tried: 0,
        }
    }

    fn fill(
        &mut self,
        table: &mut Table,
        filter: &Filter,
        member: &Member,
        last: Index,
    ) -> Rc<Runs> {
        for first in table.tried + 1..=last {
            let answer = self.filter(filter, &member.values, [first as usize, 0]);
            if !answer.is_nothing() {
                let (step, count) = (table.period, 1);
                Rc::make_mut(&mut table.runs).add(Run { first, step, count });
            }
            table.tried = first;
        }
        table.runs.clone()
    }
}
