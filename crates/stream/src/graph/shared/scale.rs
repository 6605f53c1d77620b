//! The bounds that the members of a trie set on a gauge's reading, in order.
//!
//! Readings move by equal steps from member to member. So a context is one number, the reading at the
//! first member, and two contexts with no bound between them get the same answer from every member.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::trie::Trie;
use crate::circuit::{Bend, Filter, Gauge, Question, Side, number_of_key};
use crate::graph::Graph;
use crate::graph::signal::Signal;
use xq_xpath::value::{Operation, Scalar};

/// No reading is greater than this, nor are the magnitudes of its terms together.
pub(super) const GREATEST_READING: f64 = (1_u64 << 36) as f64;

/// Whole multiples of the grain add up exactly while their magnitudes stay below `GREATEST_EXACT`.
const GRAIN: f64 = 1.0 / 16.0;
const GREATEST_EXACT: f64 = (1_u64 << 47) as f64;

/// A part sorts its members' bounds once it has had one visit for so many of them.
const MEMBERS_A_VISIT: usize = 16;

/// The least and the greatest of some readings.
type Span = [f64; 2];

const EVERYWHERE: Span = [f64::NEG_INFINITY, f64::INFINITY];

/// The readings of one context in one part.
#[derive(Clone, Copy)]
pub(super) struct Readings {
    pub(super) first: f64,
    pub(super) step: f64,
    /// Their terms are whole, or for a sum at least grains.
    pub(super) are_exact: bool,
}

pub(super) fn is_grains(number: f64) -> bool {
    (number / GRAIN).fract() == 0.0
}

/// The ends of some spans, each kind sorted.
#[derive(Default)]
struct Spans([Vec<f64>; 2]);

impl Spans {
    /// How many have begun at the reading, and how many have ended before it.
    fn around(&self, reading: f64) -> [u64; 2] {
        let [starts, ends] = &self.0;
        [
            starts.partition_point(|&start| start <= reading) as u64,
            ends.partition_point(|&end| end < reading) as u64,
        ]
    }
}

/// How a member's side stands to a bound changes only at the ends of a span.
enum Bound {
    /// Within the span, the two are equal, or the side is no number.
    Sharp(Span),
    /// Somewhere within it, as the rounding has it.
    Blurred(Span),
}

#[derive(Default)]
struct Scale {
    sharp: Spans,
    blurred: Spans,
}

#[derive(Default)]
pub(super) struct Notes {
    step: f64,
    visits: usize,
    scale: Option<Scale>,
}

impl Graph {
    /// What the readings' answers follow from. `None` if they are among blurred bounds, and until the trie
    /// has been visited so often that sorting pays.
    pub(super) fn place_on_scale(
        &mut self,
        trie: &Trie,
        gauge: &Gauge,
        readings: Readings,
    ) -> Option<[u64; 3]> {
        let key = (std::ptr::from_ref(gauge).addr(), readings.are_exact);
        let mut all_notes = trie.notes();
        let notes = all_notes.sifted.scales().entry(key).or_default();
        if notes.step != readings.step {
            *notes = Notes::default();
            notes.step = readings.step;
        }
        notes.visits += 1;
        if notes.visits < trie.len() / MEMBERS_A_VISIT {
            return None;
        }
        let scale = notes
            .scale
            .get_or_insert_with(|| self.scale(trie, gauge, readings));
        let [begun, ended] = scale.sharp.around(readings.first);
        let [blurred, passed] = scale.blurred.around(readings.first);
        (blurred == passed).then_some(match gauge.question {
            Question::Equality if begun == ended => [0; 3],
            _ => [begun, ended, passed],
        })
    }

    fn scale(&mut self, trie: &Trie, gauge: &Gauge, readings: Readings) -> Scale {
        let mut scale = Scale::default();
        for (index, member) in trie.members().enumerate() {
            for bound in self.bounds(gauge, &member.values, readings.are_exact) {
                let (spans, span) = match bound {
                    Bound::Sharp(span) => (&mut scale.sharp, span),
                    Bound::Blurred(span) => (&mut scale.blurred, span),
                };
                for (ends, end) in spans.0.iter_mut().zip(span) {
                    ends.push(end - readings.step * index as f64);
                }
            }
        }
        for ends in scale.sharp.0.iter_mut().chain(&mut scale.blurred.0) {
            ends.sort_unstable_by(f64::total_cmp);
        }
        scale
    }

    fn bounds(&mut self, gauge: &Gauge, held: &[Signal], are_exact: bool) -> SmallVec<[Bound; 1]> {
        let compared = self.filter(&gauge.bounds, held, [0; 2]);
        // Many members can each have the same large set.
        if !self.budget.affords(compared.len()) {
            return [Bound::Blurred(EVERYWHERE)].into();
        }
        let numbers = match compared {
            Signal::Number(number) => Some(number).filter(|number| !number.is_nan()),
            _ => None,
        };
        let numbers = numbers
            .into_iter()
            .chain(compared.keys().filter_map(|key| number_of_key(key)));
        let mut own = |part: &Filter| self.filter(part, held, [0; 2]).as_scalar().to_number();
        match &gauge.side {
            Side::Sum(terms) => {
                let are_exact = are_exact && terms.iter().all(|each| each.is_whole);
                let terms = terms
                    .iter()
                    .map(|each| (each.factor.get(), own(&each.term)));
                let terms: SmallVec<[_; 4]> = terms.collect();
                numbers
                    .filter_map(|number| solve_sum(gauge, &terms, number, are_exact))
                    .collect()
            }
            Side::Curve(bends) => {
                let operand = |bend: &Bend| bend.operand.as_ref().map_or(0.0, |(it, _)| own(it));
                let curve = Curve {
                    bends,
                    operands: bends.iter().map(operand).collect(),
                };
                let bounds = numbers.filter_map(|number| curve.solve(number));
                // It has been solved for whole readings only.
                bounds
                    .map(|bound| match bound {
                        Bound::Sharp([start, end]) if !are_exact => {
                            Bound::Blurred([start - 2.0, end + 2.0])
                        }
                        bound => bound,
                    })
                    .collect()
            }
        }
    }
}

/// Where the reading and the terms add up to the number. `None` if no reading makes a difference.
fn solve_sum(gauge: &Gauge, terms: &[(f64, f64)], number: f64, are_exact: bool) -> Option<Bound> {
    let (mut root, mut bulk, mut is_exact) = (0.0, 0.0, are_exact);
    for &(factor, term) in terms.iter().chain(&[(-1.0, number)]) {
        if !term.is_finite() {
            return None;
        }
        root -= factor * term;
        bulk += (factor * term).abs();
        is_exact &= is_grains(term);
    }
    if is_exact && bulk < GREATEST_EXACT {
        return Some(Bound::Sharp([root; 2]));
    }
    // Each operation, here and in the filter, is out by at most half an epsilon of all magnitudes.
    let error = gauge.operations as f64 * 2.0 * f64::EPSILON * (2.0 * bulk + GREATEST_READING);
    Some(Bound::Blurred(match error.is_finite() {
        true => [root - error, root + error],
        false => EVERYWHERE,
    }))
}

struct Curve<'a> {
    bends: &'a [Bend],
    operands: SmallVec<[f64; 4]>,
}

impl Curve<'_> {
    fn at(&self, reading: f64) -> f64 {
        let steps = self.bends.iter().zip(&self.operands);
        steps.fold(reading, |inner, (bend, &operand)| {
            let arguments = match bend.operand {
                Some((_, 0)) => [operand, inner],
                _ => [inner, operand],
            };
            let result = bend.operation.apply(&arguments.map(Scalar::Number));
            result.to_number()
        })
    }

    /// The whole readings at which it is neither below nor above the number. `None` as for a sum.
    fn solve(&self, number: f64) -> Option<Bound> {
        if self.operands.iter().any(|operand| operand.is_nan()) {
            return None;
        }
        let divides_by_it = matches!(
            self.bends.first(),
            Some(Bend {
                operation: Operation::Divide,
                operand: Some((_, 0))
            })
        );
        let least = if divides_by_it {
            1.0
        } else {
            -GREATEST_READING
        };
        let order = |reading| self.at(reading).partial_cmp(&number);
        let (first, last) = (order(least), order(GREATEST_READING));
        let (Some(first), Some(last)) = (first, last) else {
            return Some(Bound::Blurred(EVERYWHERE));
        };
        if first == last {
            return None;
        }
        // Most curves are straight.
        let guess = 1.0 + (number - self.at(1.0)) / (self.at(2.0) - self.at(1.0));
        let range = [least, GREATEST_READING];
        let start = match first {
            Ordering::Equal => f64::NEG_INFINITY,
            _ => first_where(range, guess, |reading| order(reading) != Some(first)),
        };
        let after = match last {
            Ordering::Equal => f64::INFINITY,
            _ => first_where(range, guess, |reading| order(reading) == Some(last)),
        };
        let has_gap = (first == Ordering::Equal || last == Ordering::Equal)
            && [start, after - 1.0]
                .iter()
                .any(|&end| end.is_finite() && order(end).is_none());
        Some(match has_gap {
            true => Bound::Blurred(EVERYWHERE),
            false => Bound::Sharp([start, after - 1.0]),
        })
    }
}

/// The least whole number from which on the test holds. It fails at the range's start, and holds at its end.
fn first_where([mut fails, mut holds]: Span, guess: f64, test: impl Fn(f64) -> bool) -> f64 {
    let mut hints = [0.0, -1.0, 1.0].map(|off| guess.ceil() + off).into_iter();
    while holds - fails > 1.0 {
        let hint = hints.find(|&hint| fails < hint && hint < holds);
        let middle = hint.unwrap_or_else(|| fails.midpoint(holds).floor());
        *(if test(middle) { &mut holds } else { &mut fails }) = middle;
    }
    holds
}
