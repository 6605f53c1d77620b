//! What a filter can tell of where a part of a trie stands.
//!
//! The part stands at other positions for each context, but a filter sees only on which side of a bound
//! they lie, and their remainder. That is the part's signature, and under one signature the same members pass.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::leeway::Place;
use super::scale::{GREATEST_READING, Readings, is_grains};
use super::trie::Trie;
use crate::circuit::{Filter, Function, Gauge, Side, Test};
use crate::graph::Graph;
use crate::graph::signal::Signal;
use crate::graph::trend::{Trend, arithmetic, is_whole};
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::Operation;

pub(super) type Signature = SmallVec<[u64; 5]>;

/// A part of a trie, where one context sees it.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub(super) trie: &'a Trie,
    /// How many members come before it in document order.
    pub(super) before: usize,
    pub(super) last: usize,
    pub(super) reverse: bool,
}

impl Stretch<'_> {
    pub(super) fn halves(self) -> Option<[Self; 2]> {
        let [low, high] = self.trie.halves()?;
        let halves = [(low, self.before), (high, self.before + low.len())];
        Some(halves.map(|(trie, before)| Self {
            trie,
            before,
            ..self
        }))
    }

    /// From one member to the next, on a line with these ends.
    fn step(self, ends: [f64; 2]) -> f64 {
        (ends[1] - ends[0]) / (self.trie.len() - 1).max(1) as f64
    }

    pub(super) fn place(self, index: usize) -> Place {
        let position = self.position(index);
        [position - 1, self.last - position]
    }

    pub(super) fn position(self, index: usize) -> usize {
        let position = self.before + index + 1;
        if self.reverse {
            self.last + 1 - position
        } else {
            position
        }
    }
}

/// A signature in the making.
#[derive(Default)]
struct Signing<'a> {
    signature: Signature,
    /// Only shorter stretches have one.
    must_split: bool,
    has_used_scale: bool,
    /// The clauses that it leaves out.
    unsigned: &'a [&'a Filter],
}

impl Signing<'_> {
    /// `None` for what a signature cannot stand for.
    fn absorb(&mut self, trend: Trend) -> Option<()> {
        match trend {
            Trend::Noted => {}
            Trend::Fixed(Signal::Number(number)) => self.signature.extend([2, number.to_bits()]),
            Trend::Fixed(Signal::True) => self.signature.push(1),
            Trend::Fixed(Signal::Nothing) => self.signature.push(0),
            _ => return None,
        }
        Some(())
    }

    fn absorb_all<'a>(
        &mut self,
        parts: impl IntoIterator<Item = (&'a Filter, Trend)>,
    ) -> Option<Trend> {
        for (part, trend) in parts {
            // No two contexts might share such a signature.
            if matches!(trend, Trend::Fixed(Signal::Number(_))) && part.grows_with_last() {
                return None;
            }
            self.absorb(trend)?;
        }
        Some(Trend::Noted)
    }

    /// Notes where a line stands within a period.
    fn repeat(&mut self, ends: [f64; 2], step: f64, period: f64) -> Trend {
        let pattern = [ends[0] % period, step, period];
        self.signature.extend(pattern.map(f64::to_bits));
        // A remainder has the sign of its dividend, even of a zero.
        let [first, last] = ends.map(f64::is_sign_negative);
        self.must_split |= first != last;
        self.signature.push(first.into());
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
        Trend::Noted
    }
}

impl Graph {
    /// Whether signatures serve for the clause. A scale serves only for parts that last long enough to be sorted.
    pub(super) fn can_sign(
        &mut self,
        clause: &Filter,
        whole: Stretch<'_>,
        parts_persist: bool,
    ) -> bool {
        let mut signing = Signing {
            // So that no scale counts this as a visit.
            must_split: true,
            ..Signing::default()
        };
        let trend = self.trend(clause, whole, &mut signing);
        trend.and_then(|trend| signing.absorb(trend)).is_some()
            && (parts_persist || !signing.has_used_scale)
    }

    /// It stands for all of the filter but the `unsigned` clauses.
    pub(super) fn sign(
        &mut self,
        filter: &Filter,
        unsigned: &[&Filter],
        stretch: Stretch<'_>,
    ) -> Option<Signature> {
        let addresses = [&filter].into_iter().chain(unsigned);
        let mut signing = Signing {
            signature: addresses
                .map(|&part| std::ptr::from_ref(part).addr() as u64)
                .collect(),
            unsigned,
            ..Signing::default()
        };
        let trend = self.trend(filter, stretch, &mut signing)?;
        signing.absorb(trend)?;
        (!signing.must_split).then_some(signing.signature)
    }

    fn trend(
        &mut self,
        filter: &Filter,
        stretch: Stretch<'_>,
        signing: &mut Signing<'_>,
    ) -> Option<Trend> {
        match filter {
            Filter::Held(_) => return Some(Trend::Noted),
            _ if signing
                .unsigned
                .iter()
                .any(|&clause| std::ptr::eq(clause, filter)) =>
            {
                return Some(Trend::Noted);
            }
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
        signing.absorb_all(filter.parts().iter().zip(parts))
    }

    /// Bands repeat once the line has gone on by the period.
    fn trend_of_bands(
        &mut self,
        (line, period): (&Filter, f64),
        stretch: Stretch<'_>,
        signing: &mut Signing<'_>,
    ) -> Option<Trend> {
        let line = self.trend(line, stretch, signing)?;
        let (ends, _) = line.as_number().filter(|&(_, is_line)| is_line)?;
        Some(signing.repeat(ends, stretch.step(ends), period))
    }

    fn trend_of_gauge(
        &mut self,
        gauge: &Gauge,
        stretch: Stretch<'_>,
        signing: &mut Signing<'_>,
    ) -> Option<Trend> {
        let terms = gauge.reading.iter();
        let terms: SmallVec<[_; 2]> = terms
            .map(|each| self.trend(&each.term, stretch, signing))
            .collect::<Option<_>>()?;
        let Some(readings) = readings(gauge, &terms, stretch) else {
            signing.signature.push(u64::MAX);
            return signing.absorb_all(gauge.reading.iter().map(|each| &each.term).zip(terms));
        };
        signing.has_used_scale = true;
        let place = (!signing.must_split)
            .then(|| self.place_on_scale(stretch.trie, gauge, readings))
            .flatten();
        signing.must_split |= place.is_none();
        signing.signature.extend(place.unwrap_or_default());
        let manner = [readings.step.to_bits(), readings.are_exact.into()];
        signing.signature.extend(manner);
        Some(Trend::Noted)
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
    signing: &mut Signing<'_>,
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
        (Function::Apply(Operation::Modulo), [line, Trend::Fixed(Signal::Number(by))]) => {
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
