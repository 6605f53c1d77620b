//! Filters on position, applied to a trie.
//!
//! A part of the trie stands at other positions for each context, but a filter can tell only so much
//! of them: on which side of a bound they lie, and their remainder. That is the part's signature, and
//! under one signature the same members pass.

use std::cmp::Ordering;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::FEW;
use super::scale::{self, GREATEST_READING, Readings, is_grains};
use super::trie::Trie;
use crate::automaton::ValueTest;
use crate::stream::circuit::{Filter, Function, Gauge, Question, Selection, Side, Test};
use crate::stream::graph::Graph;
use crate::stream::graph::value::Value;
use crate::value::{Operation, Scalar};

/// Up to this magnitude, whole numbers and their halves add up exactly.
const EXACT: f64 = (1_u64 << 50) as f64;

type Signature = SmallVec<[u64; 5]>;

/// Beyond one for each member, a part keeps so many results before it starts afresh.
const MOST_SIGNATURES: usize = 1024;

#[derive(Default)]
pub(super) struct Notes {
    /// Most parts are asked only once, and need no table.
    first: Option<(Signature, Passed)>,
    others: Option<Box<Others>>,
}

#[derive(Default)]
struct Others {
    passed: HashMap<Signature, Passed>,
    scales: Scales,
}

/// By the gauge's address, and by whether the readings are exact.
type Scales = HashMap<(usize, bool), scale::Notes>;

/// A trie must not hold itself.
#[derive(Clone)]
enum Passed {
    All,
    Fewer(Option<Trie>),
}

impl Notes {
    pub(super) fn scales(&mut self) -> &mut Scales {
        &mut self.others.get_or_insert_default().scales
    }

    fn get(&self, signature: &Signature) -> Option<Passed> {
        match &self.first {
            Some((first, passed)) if first == signature => Some(passed.clone()),
            _ => self.others.as_ref()?.passed.get(signature).cloned(),
        }
    }

    fn insert(&mut self, signature: Signature, passed: Passed, members: usize) {
        if self.first.is_none() {
            self.first = Some((signature, passed));
            return;
        }
        let others = &mut self.others.get_or_insert_default().passed;
        if others.len() > members + MOST_SIGNATURES {
            others.clear();
        }
        others.insert(signature, passed);
    }
}

/// A part of a trie, where one context sees it.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    trie: &'a Trie,
    /// How many members come before it in document order.
    before: usize,
    last: usize,
    reverse: bool,
}

impl Stretch<'_> {
    /// From one member to the next, on a line with these ends.
    fn step(self, ends: [f64; 2]) -> f64 {
        (ends[1] - ends[0]) / (self.trie.len() - 1).max(1) as f64
    }

    fn position(self, index: usize) -> usize {
        let position = self.before + index + 1;
        if self.reverse {
            self.last + 1 - position
        } else {
            position
        }
    }
}

/// How a part of a filter varies over a stretch.
enum Trend {
    Fixed(Value),
    /// A number that only rises or only falls, with its values at the two ends. On a line, it is whole
    /// and moves by equal steps.
    Monotone {
        ends: [f64; 2],
        is_line: bool,
    },
    /// It follows from the member, its index in the stretch, and the signature.
    Signed,
}

/// A signature in the making.
#[derive(Default)]
struct Signing {
    signature: Signature,
    /// Only shorter stretches have one.
    must_split: bool,
}

impl Signing {
    /// `None` for what a signature cannot stand for.
    fn absorb(&mut self, trend: Trend) -> Option<()> {
        match trend {
            Trend::Signed => {}
            Trend::Fixed(Value::Number(number)) => self.signature.extend([2, number.to_bits()]),
            Trend::Fixed(Value::True) => self.signature.push(1),
            Trend::Fixed(Value::Nothing) => self.signature.push(0),
            _ => return None,
        }
        Some(())
    }

    fn absorb_all(&mut self, trends: impl IntoIterator<Item = Trend>) -> Option<Trend> {
        let absorbed = trends.into_iter().try_for_each(|trend| self.absorb(trend));
        absorbed.map(|()| Trend::Signed)
    }

    /// Notes where a line stands within a period.
    fn repeat(&mut self, ends: [f64; 2], step: f64, period: f64) -> Trend {
        let pattern = [ends[0] % period, step, period];
        self.signature.extend(pattern.map(f64::to_bits));
        // A remainder has the sign of its dividend.
        self.compare(ends, [0.0; 2])
    }

    /// Notes how two numbers compare, given both at each end of the stretch.
    fn compare(&mut self, left: [f64; 2], right: [f64; 2]) -> Trend {
        let [first, last] = [0, 1].map(|end| left[end].partial_cmp(&right[end]));
        self.must_split |= first != last;
        self.signature.push(match first {
            Some(Ordering::Less) => 0,
            Some(Ordering::Equal) => 1,
            Some(Ordering::Greater) => 2,
            None => 3,
        });
        Trend::Signed
    }
}

impl Trend {
    /// The ends of a number, and whether it is a line.
    fn as_number(&self) -> Option<([f64; 2], bool)> {
        match *self {
            Self::Monotone { ends, is_line } => Some((ends, is_line)),
            Self::Fixed(Value::Number(number)) => Some(([number; 2], is_whole(number))),
            _ => None,
        }
    }

    fn is_monotone(&self) -> bool {
        matches!(self, Self::Monotone { .. })
    }

    fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed(_))
    }
}

fn is_whole(number: f64) -> bool {
    number.fract() == 0.0 && number.abs() < EXACT
}

/// The trend of an operation on numbers, of which some vary, if it keeps them monotone.
fn arithmetic(operation: &Operation, parts: &[Trend]) -> Option<Trend> {
    let numbers: SmallVec<[_; 2]> = parts.iter().map(Trend::as_number).collect::<Option<_>>()?;
    let of_lines = numbers.iter().all(|&(_, is_line)| is_line);
    let has_fixed = parts.iter().any(Trend::is_fixed);
    let keeps_lines = match operation {
        Operation::Number | Operation::Double | Operation::Negate => true,
        Operation::Floor | Operation::Ceiling | Operation::Round => true,
        Operation::Add | Operation::Subtract if has_fixed || of_lines => true,
        Operation::Multiply if has_fixed => true,
        Operation::Divide if parts[1].is_fixed() => false,
        _ => return None,
    };
    let ends = [0, 1].map(|end| {
        let arguments = numbers.iter().map(|(ends, _)| ends[end]);
        let arguments: SmallVec<[_; 2]> = arguments.map(Scalar::Number).collect();
        operation.apply(&arguments).to_number()
    });
    let is_line = keeps_lines && of_lines && ends.into_iter().all(is_whole);
    (ends.iter().all(|end| end.is_finite()) && (is_line || has_fixed || parts.len() == 1))
        .then_some(Trend::Monotone { ends, is_line })
}

impl Graph {
    /// The members that pass. The outer `None` is for a filter that has no signatures.
    pub(in crate::stream::graph) fn sift(
        &mut self,
        selection: &Selection,
        members: &Value,
    ) -> Option<Option<Trie>> {
        let mut passed = self.trie(members);
        for filter in &selection.filters {
            let Some(trie) = &passed else { break };
            let whole = Stretch {
                trie,
                before: 0,
                last: trie.len(),
                reverse: selection.reverse,
            };
            self.sign(filter, whole)?;
            passed = self.sift_stretch(filter, whole);
        }
        Some(passed)
    }

    fn sift_stretch(&mut self, filter: &Filter, stretch: Stretch<'_>) -> Option<Trie> {
        let Stretch { trie, before, .. } = stretch;
        let Some([low, high]) = trie.halves() else {
            let focus = [stretch.position(0), stretch.last];
            let passes = !self
                .filter(filter, &trie.member()?.values, focus)
                .is_nothing();
            return passes.then(|| trie.clone());
        };
        let signature = (trie.len() > FEW)
            .then(|| self.sign(filter, stretch))
            .flatten()
            .filter(|signing| !signing.must_split)
            .map(|signing| signing.signature);
        match signature
            .as_ref()
            .and_then(|key| trie.notes().sifted.get(key))
        {
            Some(Passed::All) => return Some(trie.clone()),
            Some(Passed::Fewer(known)) => return known,
            None => {}
        }
        let [low, high] = [(low, before), (high, before + low.len())].map(|(trie, before)| {
            let half = Stretch {
                trie,
                before,
                ..stretch
            };
            self.sift_stretch(filter, half)
        });
        let (passed, note) = if low.iter().chain(&high).map(Trie::len).sum::<usize>() == trie.len()
        {
            (Some(trie.clone()), Passed::All)
        } else {
            let fewer = self.store.fork(low, high);
            (fewer.clone(), Passed::Fewer(fewer))
        };
        if let Some(signature) = signature {
            trie.notes().sifted.insert(signature, note, trie.len());
        }
        passed
    }

    fn sign(&mut self, filter: &Filter, stretch: Stretch<'_>) -> Option<Signing> {
        let mut signing = Signing::default();
        signing
            .signature
            .push(std::ptr::from_ref(filter).addr() as u64);
        let trend = self.trend(filter, stretch, &mut signing)?;
        signing.absorb(trend)?;
        Some(signing)
    }

    fn trend(
        &mut self,
        filter: &Filter,
        stretch: Stretch<'_>,
        signing: &mut Signing,
    ) -> Option<Trend> {
        match filter {
            Filter::Held(_) => return Some(Trend::Signed),
            Filter::Gauged(_, gauge) => return self.trend_of_gauge(gauge, stretch, signing),
            Filter::Position => {
                let ends = [0, stretch.trie.len() - 1].map(|end| stretch.position(end) as f64);
                let is_line = true;
                return Some(Trend::Monotone { ends, is_line });
            }
            _ if let Some(banding) = filter.as_banding() => {
                return self.trend_of_bands(banding, stretch, signing);
            }
            _ => {}
        }
        let parts = filter.parts().iter();
        let parts: SmallVec<[_; 2]> = parts
            .map(|part| self.trend(part, stretch, signing))
            .collect::<Option<_>>()?;
        if parts.iter().all(Trend::is_fixed) {
            return Some(Trend::Fixed(self.filter(filter, &[], [0, stretch.last])));
        }
        if let Filter::Call(function, _) = filter
            && parts.iter().any(Trend::is_monotone)
        {
            return trend_of_call(function, &parts, stretch, signing);
        }
        signing.absorb_all(parts)
    }

    /// Bands repeat once the line has gone on by the period.
    fn trend_of_bands(
        &mut self,
        (line, period): (&Filter, f64),
        stretch: Stretch<'_>,
        signing: &mut Signing,
    ) -> Option<Trend> {
        let line = self.trend(line, stretch, signing)?;
        let (ends, _) = line.as_number().filter(|&(_, is_line)| is_line)?;
        Some(signing.repeat(ends, stretch.step(ends), period))
    }

    fn trend_of_gauge(
        &mut self,
        gauge: &Gauge,
        stretch: Stretch<'_>,
        signing: &mut Signing,
    ) -> Option<Trend> {
        let terms = gauge.reading.iter();
        let terms: SmallVec<[_; 2]> = terms
            .map(|each| self.trend(&each.term, stretch, signing))
            .collect::<Option<_>>()?;
        let Some(readings) = readings(gauge, &terms, stretch) else {
            signing.signature.push(u64::MAX);
            return signing.absorb_all(terms);
        };
        let place = (!signing.must_split)
            .then(|| self.place_on_scale(stretch.trie, gauge, readings))
            .flatten();
        signing.must_split |= place.is_none();
        signing.signature.extend(place.unwrap_or_default());
        let period = match gauge.question {
            Question::Remainder(period) => period.into(),
            Question::Equality | Question::Order => 0.0,
        };
        if period > 0.0 {
            signing
                .signature
                .push(readings.first.rem_euclid(period).to_bits());
        }
        let manner = [readings.step.to_bits(), readings.are_exact.into()];
        signing.signature.extend(manner);
        Some(Trend::Signed)
    }
}

/// `None` unless each term of the reading is fixed or a line, and not too great.
fn readings(gauge: &Gauge, terms: &[Trend], stretch: Stretch<'_>) -> Option<Readings> {
    let (mut first, mut step, mut bulk, mut are_exact) = (0.0, 0.0, 0.0, true);
    for (each, term) in gauge.reading.iter().zip(terms) {
        let (ends, is_line) = term.as_number()?;
        (is_line || term.is_fixed()).then_some(())?;
        are_exact &= is_line || matches!(gauge.side, Side::Sum(_)) && is_grains(ends[0]);
        are_exact &= each.is_whole;
        let factor = each.factor.get();
        first += factor * ends[0];
        step += factor * stretch.step(ends);
        bulk += factor.abs() * (ends[0].abs() + ends[1].abs());
    }
    (bulk < GREATEST_READING).then_some(Readings {
        first,
        step,
        are_exact,
    })
}

/// Some argument is monotone.
fn trend_of_call(
    function: &Function,
    parts: &[Trend],
    stretch: Stretch<'_>,
    signing: &mut Signing,
) -> Option<Trend> {
    match (function, parts) {
        (Function::Magnitude, ..) => arithmetic(&Operation::Number, parts),
        (Function::Test(Test::Value(ValueTest::Number(_, bound))), [number]) => {
            Some(signing.compare(number.as_number()?.0, [bound.get(); 2]))
        }
        (Function::Exceeds(_), [left, right]) => {
            let [(left_ends, left_line), (right_ends, right_line)] =
                [left.as_number()?, right.as_number()?];
            (left.is_fixed() || right.is_fixed() || left_line && right_line)
                .then(|| signing.compare(left_ends, right_ends))
        }
        (Function::Apply(Operation::Modulo), [line, Trend::Fixed(Value::Number(by))]) => {
            let (ends, _) = line.as_number().filter(|&(_, is_line)| is_line)?;
            let is_short =
                is_whole(*by) && ends[0].min(ends[1]) >= 0.0 && (ends[1] - ends[0]).abs() < *by;
            signing.signature.push(is_short.into());
            if is_short {
                // Within one period, the remainder is a line too.
                let remainders = ends.map(|end| end % by);
                signing.must_split |= remainders[1] - remainders[0] != ends[1] - ends[0];
                return Some(Trend::Monotone {
                    ends: remainders,
                    is_line: true,
                });
            }
            Some(signing.repeat(ends, stretch.step(ends), *by))
        }
        (Function::Apply(operation), ..) => arithmetic(operation, parts),
        _ => None,
    }
}
