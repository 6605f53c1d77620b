//! What adding some numbers did to one total, and what follows from that for other totals.
//!
//! Move a total by an even number of the coarsest units that it is rounded to on its way, and each rounding
//! stays as it was, until the total passes a power of two at another addend. Each addend sets few such
//! limits. Besides, a greater total never ends below a smaller one, so one between two that end alike
//! needs no adding either.

use std::collections::BTreeMap;

use crate::graph::addends::EXACT;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// So many passages are consulted on each side of a total.
const NEIGHBOURS: usize = 32;

/// A total that is moved by a multiple of the period, within the leeway, has its end moved by just as much.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    pub(super) end: f64,
    /// A power of two.
    period: f64,
    leeway: [f64; 2],
}

/// The number without its fraction bits.
fn power(number: f64) -> f64 {
    f64::from_bits(number.to_bits() >> FRACTION_BITS << FRACTION_BITS)
}

/// The value of a number's last digit, with its sign. Zero if it is too small to tell.
pub(super) fn unit(number: f64) -> f64 {
    power(number) * f64::EPSILON
}

/// The greatest power of two that divides the number.
fn last_one(number: f64) -> f64 {
    if number == 0.0 {
        return f64::MAX;
    }
    let zeros = (number.to_bits() | 1 << FRACTION_BITS).trailing_zeros();
    unit(number).abs() * (1_i64 << zeros) as f64
}

impl Passage {
    /// It says nothing of other totals.
    pub(super) fn alone(end: f64) -> Self {
        Self {
            end,
            period: f64::MIN_POSITIVE,
            leeway: [0.0; 2],
        }
    }

    /// The limits may come in either order, and be rounded.
    pub(super) fn new(end: f64, period: f64, limits: [f64; 2]) -> Self {
        let [one, other] = limits.map(|limit| limit * (1.0 - 4.0 * f64::EPSILON));
        let leeway = [one.min(other), one.max(other)];
        if period.is_normal() && (one - other).is_finite() && leeway[0] <= 0.0 && leeway[1] >= 0.0 {
            let period = period.abs();
            Self {
                end,
                period,
                leeway,
            }
        } else {
            Self::alone(end)
        }
    }

    /// Nothing is rounded: all totals on the way are multiples of the grain, and within the reach of zero.
    pub(super) fn exact(end: f64, grain: f64, reach: [f64; 2]) -> Self {
        let limit = grain * EXACT;
        Self::new(end, grain, [-limit - reach[0], limit - reach[1]])
    }

    pub(super) fn of_addends(mut total: f64, addends: &[f64]) -> Self {
        // These are quicker than `f64::min` and `max`, and an end that is no number shows anyway.
        let min = |one: f64, other: f64| if one < other { one } else { other };
        let max = |one: f64, other: f64| if one > other { one } else { other };
        let (mut coarsest, mut down, mut up) = (0.0, f64::MAX, f64::MAX);
        for &addend in addends {
            let end = total + addend;
            let (own, operands) = (power(end).abs(), power(max(total.abs(), addend.abs())));
            let mut limits = [own * (1.0 + f64::EPSILON), own * (2.0 - f64::EPSILON)];
            // Where digits cancel, none is rounded until the total is as great as one that has its last.
            if own < operands && end - total == addend && end - addend == total {
                let last = min(operands * f64::EPSILON, last_one(end));
                limits = [-last * EXACT, last * EXACT];
            }
            let (inwards, outwards) = (end.abs() - limits[0], limits[1] - end.abs());
            let (less, more) = if end < 0.0 {
                (outwards, inwards)
            } else {
                (inwards, outwards)
            };
            (down, up) = (min(down, less), min(up, more));
            (coarsest, total) = (max(coarsest, max(own, operands)), end);
        }
        if !total.is_finite() || down < 0.0 || up < 0.0 {
            return Self::alone(total);
        }
        Self::new(total, 2.0 * coarsest * f64::EPSILON, [-down, up])
    }

    /// `next` starts at this one's end.
    pub(super) fn then(self, next: Self) -> Self {
        Self {
            end: next.end,
            period: self.period.max(next.period),
            leeway: [
                self.leeway[0].max(next.leeway[0]),
                self.leeway[1].min(next.leeway[1]),
            ],
        }
    }

    fn moved(self, by: f64) -> Option<Self> {
        let [least, greatest] = self.leeway;
        (least <= by && by <= greatest)
            .then(|| Self::new(self.end + by, self.period, [least - by, greatest - by]))
    }
}

/// The passages through one part, by the totals that they start at.
#[derive(Default)]
pub(super) struct Passages(BTreeMap<i64, Passage>);

/// Maps the bits of numbers to integers of the same order, and back.
fn ranked(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Passages {
    pub(super) fn insert(&mut self, total: f64, passage: Passage) {
        // The total itself must be moved without rounding.
        let grain = last_one(total).min(passage.period.max(unit(total).abs()));
        let passage = Passage::exact(total, grain, [total; 2]).then(passage);
        self.0.insert(ranked(total.to_bits() as i64), passage);
    }

    pub(super) fn get(&self, total: f64) -> Option<Passage> {
        let rank = ranked(total.to_bits() as i64);
        let (mut lesser, mut greater) = (self.0.range(..=rank).rev(), self.0.range(rank + 1..));
        let sides: [&mut dyn Iterator<Item = _>; 2] = [&mut lesser, &mut greater];
        let (mut below, mut above) = (None::<Passage>, None::<Passage>);
        for side in sides {
            for (&rank, passage) in side.take(NEIGHBOURS) {
                let start = f64::from_bits(ranked(rank) as u64);
                let by = ((total - start) / passage.period).floor() * passage.period;
                let Some(from_below) = passage.moved(by) else {
                    break;
                };
                if start + by == total {
                    return Some(from_below);
                }
                if start + by < total && below.is_none_or(|best| best.end < from_below.end) {
                    below = Some(from_below);
                }
                let by = by + passage.period;
                if let Some(from_above) = passage.moved(by)
                    && start + by > total
                    && above.is_none_or(|best| best.end > from_above.end)
                {
                    above = Some(from_above);
                }
                if let (Some(below), Some(above)) = (below, above)
                    && below.end == above.end
                {
                    return Some(below.then(above));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn most_totals_follow_from_a_few_and_end_as_if_added_up() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut asked, mut known) = (0, 0);
        for _ in 0..300 {
            let (parts, digits) = ([100.0, 8.0, 3.0][random.usize(..3)], random.u32(1..18));
            let mut number = || {
                let greatest = 10_i64.pow(random.u32(digits / 2..=digits));
                random.i64(-greatest..=greatest) as f64 / parts
            };
            let addends = [(); 6].map(|()| number());
            let addends = [addends, addends.map(|addend| -addend)].concat();
            let mut passages = Passages::default();
            for _ in 0..2000 {
                let total = number() + number();
                asked += 1;
                let Some(found) = passages.get(total) else {
                    let first = Passage::of_addends(total, &addends[..5]);
                    let passage = first.then(Passage::of_addends(first.end, &addends[5..]));
                    passages.insert(total, passage);
                    continue;
                };
                known += 1;
                let sum = |total: f64| addends.iter().fold(total, |sum, addend| sum + addend);
                assert_eq!(found.end, sum(total), "{total} and {addends:?}");
                for limit in found.leeway {
                    let by = (limit / found.period).trunc() * found.period;
                    if total + by - by == total && total + by - total == by {
                        assert_eq!(found.end + by, sum(total + by), "{total} and {addends:?}");
                    }
                }
            }
        }
        assert!(known * 4 > asked * 3, "{known} of {asked}");
    }
}
