//! A filter, solved for the position while all else is fixed.
//!
//! The positions are split where a comparison changes. Within each stretch the answers repeat, so
//! those of one period tell all. Every answer comes from the filter itself.

use smallvec::{SmallVec, smallvec};

use super::Index;
use super::runs::{Run, Runs};
use crate::circuit::{Filter, Function, Test, as_period, common_period, number_of_key};
use crate::graph::Graph;
use crate::graph::signal::Signal;
use crate::graph::trend::{Trend, arithmetic};
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::{Operation, Type};

/// So many positions are quicker to try than to split.
const FEW: Index = if cfg!(test) { 1 } else { 4 };

/// The most work for one solution, as positions tried.
const MOST_STEPS: usize = 512;

/// Why there is no solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Snag {
    /// It takes more than it would save on so short a row.
    Dear,
    Irregular,
}

/// The first and the last position.
type Stretch = [Index; 2];

/// Why a stretch has no trend.
enum Halt {
    /// About here, something changes.
    SplitAfter(f64),
    Irregular,
}

pub(super) struct Solver<'a> {
    graph: &'a mut Graph,
    filter: &'a Filter,
    held: &'a [Signal],
    last: usize,
    steps: usize,
    budget: usize,
    stretch: Stretch,
    /// Of the remainders so far. `None` within one period, where a remainder is a line until it wraps around.
    period: Option<u32>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        graph: &'a mut Graph,
        filter: &'a Filter,
        held: &'a [Signal],
        last: usize,
        budget: usize,
    ) -> Self {
        Self {
            graph,
            filter,
            held,
            last,
            steps: 0,
            budget,
            stretch: [1; 2],
            period: None,
        }
    }

    /// The positions that pass, up to the last.
    pub(super) fn solve(mut self) -> Result<Runs, Snag> {
        let (mut stretches, mut step) = (SmallVec::<[_; 6]>::new(), 1);
        let mut waiting: SmallVec<[_; 4]> = smallvec![[1, self.last as Index]];
        while let Some((stretch, period)) = self.next_stretch(&mut waiting, Some(1))? {
            let period = period.and_then(|period| common_period(step, period));
            step = period.ok_or(Snag::Irregular)?;
            stretches.push(stretch);
        }
        let (mut runs, step) = (Runs::default(), step as Index);
        for [first, last] in stretches {
            waiting.push([first, last.min(first + step - 1)]);
            while let Some(([from, to], period)) = self.next_stretch(&mut waiting, None)? {
                let is_steady = period.is_some() && to > from;
                if is_steady && !self.passes(from)? {
                    continue;
                }
                for first in from..=to {
                    self.spend(is_steady.into())?;
                    if is_steady || self.passes(first)? {
                        let count = (last - first) / step + 1;
                        runs.add(Run { first, step, count });
                    }
                }
            }
        }
        Ok(runs)
    }

    fn spend(&mut self, steps: usize) -> Result<(), Snag> {
        self.steps += steps;
        match self.steps {
            steps if steps > MOST_STEPS => Err(Snag::Irregular),
            steps if steps > self.budget => Err(Snag::Dear),
            _ => Ok(()),
        }
    }

    fn passes(&mut self, position: Index) -> Result<bool, Snag> {
        self.spend(1)?;
        let focus = [position as usize, self.last];
        Ok(!self
            .graph
            .filter(self.filter, self.held, focus)
            .is_nothing())
    }

    /// The first of the waiting positions, as far as they have one trend, and their period if they have one.
    fn next_stretch(
        &mut self,
        waiting: &mut SmallVec<[Stretch; 4]>,
        period: Option<u32>,
    ) -> Result<Option<(Stretch, Option<u32>)>, Snag> {
        while let Some(stretch @ [first, last]) = waiting.pop() {
            if last - first < if period.is_some() { 1 } else { FEW } {
                return Ok(Some((stretch, period)));
            }
            self.spend(2)?;
            (self.stretch, self.period) = (stretch, period);
            match self.trend(self.filter) {
                Ok(_) => return Ok(Some((stretch, self.period.or(Some(1))))),
                Err(Halt::Irregular) => return Ok(Some((stretch, None))),
                Err(Halt::SplitAfter(guess)) => {
                    let end = (guess as Index).clamp(first, last - 1);
                    waiting.extend([[end + 1, last], [first, end]]);
                }
            }
        }
        Ok(None)
    }

    /// `Trend::Noted` here says that it repeats with the period.
    fn trend(&mut self, filter: &Filter) -> Result<Trend, Halt> {
        let (function, arguments) = match filter {
            Filter::Position => {
                let (ends, is_line) = (self.stretch.map(|end| end as f64), true);
                return Ok(Trend::Monotone { ends, is_line });
            }
            Filter::Gauged(inner, _) => return self.trend(inner),
            _ if !filter.asks_position() => return Ok(Trend::Fixed(self.fixed(filter))),
            Filter::Call(function, arguments) => (&**function, &arguments[..]),
            _ => return self.repeating(filter.parts()),
        };
        if let (Function::Join | Function::Differ, [left, right]) = (function, arguments) {
            match [left, right].map(Filter::asks_position) {
                [true, false] => return self.against_keys(left, right),
                [false, true] => return self.against_keys(right, left),
                _ => {}
            }
        }
        let parts = arguments.iter().map(|part| self.trend(part));
        let mut parts: SmallVec<[_; 2]> = parts.collect::<Result<_, _>>()?;
        if !parts.iter().any(Trend::is_monotone) {
            return Ok(Trend::Noted);
        }
        match (function, &mut parts[..]) {
            (Function::Magnitude, [_]) => Ok(parts.remove(0)),
            (Function::Test(Test::Value(ValueTest::Number(_, bound))), [side]) => {
                self.compare(filter, side, [bound.get(); 2])
            }
            (Function::Apply(Operation::Boolean), [side]) => self.compare(filter, side, [0.0; 2]),
            (Function::Exceeds(_), [Trend::Fixed(bound), side] | [side, Trend::Fixed(bound)]) => {
                self.compare(filter, side, [bound.amount(); 2])
            }
            (Function::Exceeds(_), [left, right]) => match (left.as_number(), right.as_number()) {
                (Some((_, true)), Some((ends, true))) => self.compare(filter, left, ends),
                _ => Err(Halt::Irregular),
            },
            (Function::Apply(operation), parts) if operation.result() == Type::Number => {
                for part in parts.iter_mut() {
                    if let Trend::Fixed(value) = part {
                        *value = Signal::Number(value.as_scalar().to_number());
                    }
                }
                match (operation, &*parts) {
                    (Operation::StringLength, _) => Err(Halt::Irregular),
                    _ if parts.iter().any(is_nan) => Ok(Trend::Noted),
                    (Operation::Modulo, [dividend, Trend::Fixed(by)]) => {
                        self.remainder(filter, dividend, by.amount())
                    }
                    _ => arithmetic(operation, parts).ok_or(Halt::Irregular),
                }
            }
            _ => Err(Halt::Irregular),
        }
    }

    fn fixed(&mut self, filter: &Filter) -> Signal {
        self.graph.filter(filter, self.held, [0, self.last])
    }

    fn repeating(&mut self, parts: &[Filter]) -> Result<Trend, Halt> {
        for part in parts.iter().filter(|part| part.asks_position()) {
            if self.trend(part)?.is_monotone() {
                return Err(Halt::Irregular);
            }
        }
        Ok(Trend::Noted)
    }

    /// `whole` has the side in it.
    fn compare(&self, whole: &Filter, side: &Trend, bound: [f64; 2]) -> Result<Trend, Halt> {
        let (ends, _) = side.as_number().ok_or(Halt::Irregular)?;
        let [first, last] = [0, 1].map(|end| ends[end].partial_cmp(&bound[end]));
        match first == last {
            true => Ok(Trend::Noted),
            false => Err(self.split_at_zero(whole, [0, 1].map(|end| ends[end] - bound[end]))),
        }
    }

    fn split_at_zero(&self, whole: &Filter, [from, to]: [f64; 2]) -> Halt {
        let [first, last] = self.stretch.map(|end| end as f64);
        Halt::SplitAfter(match whole.rounds_position() {
            true => first.midpoint(last),
            false => first + from * (last - first) / (from - to),
        })
    }

    fn remainder(&mut self, whole: &Filter, dividend: &Trend, by: f64) -> Result<Trend, Halt> {
        let (ends, is_line) = dividend.as_number().ok_or(Halt::Irregular)?;
        if by == 0.0 {
            return Ok(Trend::Noted);
        }
        // A remainder has the sign of its dividend, even of a zero. A band has that of its line.
        let (signed, trend, period) = match whole.as_banding() {
            Some((line, period)) => (line, &self.trend(line)?, period),
            None => (&whole.parts()[0], dividend, by),
        };
        let (signed_ends, repeats) = trend.as_number().ok_or(Halt::Irregular)?;
        if signed_ends == [0.0; 2] || whole.parts()[1].asks_focus() {
            return Err(Halt::Irregular);
        }
        self.compare(signed, trend, [0.0; 2])?;
        let by = as_period(by).ok_or(Halt::Irregular)?;
        let Some(others) = self.period else {
            return self.within_period(whole, ends, is_line, by.into());
        };
        let own = as_period(period).filter(|_| repeats);
        let common = own.and_then(|own| common_period(others, own));
        self.period = Some(common.ok_or(Halt::Irregular)?);
        Ok(Trend::Noted)
    }

    fn within_period(
        &self,
        whole: &Filter,
        ends: [f64; 2],
        is_line: bool,
        by: f64,
    ) -> Result<Trend, Halt> {
        let remainders = ends.map(|end| end % by);
        let multiples = [0, 1].map(|end| ends[end] - remainders[end]);
        if multiples[0] == multiples[1] {
            let ends = remainders;
            return Ok(Trend::Monotone { ends, is_line });
        }
        let wrap = multiples[0].abs().max(multiples[1].abs());
        Err(self.split_at_zero(whole, ends.map(|end| end.abs() - wrap + 0.5)))
    }

    /// The key is that of a number, or a string in which the number is spelt out.
    fn against_keys(&mut self, key: &Filter, keys: &Filter) -> Result<Trend, Halt> {
        let (parts, is_spelt) = match key.as_call() {
            Some((Function::NumberKey { .. }, parts)) => (parts, false),
            Some((Function::Apply(Operation::String | Operation::Concat), parts)) => (parts, true),
            _ => return self.repeating(std::slice::from_ref(key)),
        };
        let fixed = parts.iter().take_while(|part| !part.asks_position());
        let (before, number, after) = match parts.split_at(fixed.count()) {
            (before, [number, after @ ..]) if !after.iter().any(Filter::asks_position) => {
                (before, number, after)
            }
            _ => return self.repeating(parts),
        };
        // XPath 2.0 converts each argument of `concat` first.
        let side = match number.as_operation() {
            Some((Operation::String, [inner])) if is_spelt => self.trend(inner)?,
            _ => self.trend(number)?,
        };
        if !side.is_monotone() {
            return Ok(Trend::Noted);
        }
        let [before, after] = [before, after].map(|parts| {
            let texts = parts.iter().map(|part| self.fixed(part));
            texts.fold(String::new(), |all, text| all + &text.as_scalar().to_text())
        });
        let keys = self.fixed(keys);
        self.steps += keys.len();
        for text in keys.keys().take(MOST_STEPS) {
            let bound = match is_spelt {
                true => text
                    .strip_prefix(&before)
                    .and_then(|rest| rest.strip_suffix(&after)?.parse().ok()),
                false => number_of_key(text),
            };
            self.compare(key, &side, [bound.unwrap_or(f64::NAN); 2])?;
        }
        match keys.len() > MOST_STEPS {
            true => Err(Halt::Irregular),
            false => Ok(Trend::Noted),
        }
    }
}

fn is_nan(part: &Trend) -> bool {
    matches!(part, Trend::Fixed(Signal::Number(number)) if number.is_nan())
}
