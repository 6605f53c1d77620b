//! Bounds on a number in a filter, for all places within a leeway.
//!
//! There are two. The ends come of doing each operation on the operands' ends, and need no margin, since rounding keeps
//! order. They miss that the position and the last often move together. So an estimate is also a
//! plane with an error (affine arithmetic), and the plane narrows the ends.

use super::leeway::Leeway;
use crate::graph::trend::{GREATEST_WHOLE, is_whole};
use xq_xpath::value::{Operation, Scalar};

/// Of the magnitudes in one operation, a share that exceeds all rounding in it and in its estimate.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// A divisor's plane is of use while it strays by less than this share of its value.
const MOST_STRAY: f64 = 15.0 / 16.0;

/// Of a number that is NaN everywhere or nowhere.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    /// The value at the present place.
    pub(super) now: f64,
    /// The least and the greatest value. Here a negative zero is less than zero.
    pub(super) ends: [f64; 2],
    /// By coordinate of the place.
    slopes: [f64; 2],
    /// How far a value can be from the plane. Infinity and NaN leave only the ends.
    error: f64,
    /// Its values, its slopes and its error are whole, and nothing is lost in working them out.
    is_exact: bool,
}

impl Estimate {
    pub(super) fn constant(number: f64) -> Self {
        Self {
            now: number,
            ends: [number; 2],
            slopes: [0.0; 2],
            error: 0.0,
            is_exact: is_whole(number),
        }
    }

    pub(super) fn is_constant(self) -> bool {
        self.ends[0].to_bits() == self.ends[1].to_bits()
    }

    pub(super) fn may_be(self, number: f64) -> bool {
        self.ends[0] <= number && number <= self.ends[1]
    }

    fn is_finite(self) -> bool {
        self.ends.iter().all(|end| end.is_finite())
    }

    fn negated(self) -> Self {
        Self {
            now: -self.now,
            ends: [-self.ends[1], -self.ends[0]],
            slopes: self.slopes.map(|slope| -slope),
            ..self
        }
    }

    /// Its absolute value and whether it is negative, unless it may be zero.
    fn unsigned(self) -> Option<(Self, bool)> {
        let is_negative = self.now < 0.0;
        (!self.may_be(0.0)).then(|| (if is_negative { self.negated() } else { self }, is_negative))
    }
}

/// An operation that is monotone in each operand has its extremes at the corners. `None` if one is NaN.
fn corners(left: Estimate, right: Estimate, apply: fn(f64, f64) -> f64) -> Option<Estimate> {
    let values = [0, 1, 2, 3].map(|corner| apply(left.ends[corner / 2], right.ends[corner % 2]));
    let least = values.into_iter().min_by(f64::total_cmp)?;
    let greatest = values.into_iter().max_by(f64::total_cmp)?;
    (!values.iter().any(|value| value.is_nan())).then(|| Estimate {
        now: apply(left.now, right.now),
        ends: [least, greatest],
        slopes: [0.0; 2],
        error: f64::INFINITY,
        is_exact: left.is_exact && right.is_exact,
    })
}

fn mix(terms: [(f64, Estimate); 2]) -> [f64; 2] {
    let [(first, left), (second, right)] = terms;
    [0, 1].map(|axis| first * left.slopes[axis] + second * right.slopes[axis])
}

impl Leeway {
    /// A whole number that moves with the place.
    pub(super) fn line(self, now: usize, slopes: [f64; 2]) -> Estimate {
        let unbounded = Estimate {
            ends: [f64::NEG_INFINITY, f64::INFINITY],
            ..Estimate::constant(now as f64)
        };
        self.on_plane(unbounded, slopes, 0.0, 0.0)
    }

    /// `None` for what is no operation on numbers, or may give NaN in only some places.
    pub(super) fn apply(self, operation: &Operation, operands: &[Estimate]) -> Option<Estimate> {
        match (operation, operands) {
            _ if operands.iter().any(|operand| operand.now.is_nan()) => {
                Some(Estimate::constant(f64::NAN))
            }
            (Operation::Number | Operation::Double, &[only]) => Some(only),
            (Operation::Negate, &[only]) => Some(only.negated()),
            (Operation::Floor | Operation::Ceiling | Operation::Round, &[only]) => {
                Some(self.rounded(operation, only))
            }
            (Operation::Add, &[left, right]) => self.sum(left, right),
            (Operation::Subtract, &[left, right]) => self.sum(left, right.negated()),
            (Operation::Multiply, &[left, right]) => self.product(left, right),
            (Operation::Divide, &[left, right]) => self.quotient(left, right),
            (Operation::Modulo, &[left, right]) => self.remainder(left, right),
            _ => None,
        }
    }

    /// How far a value can be from the present one.
    fn stray(self, slopes: [f64; 2], error: f64) -> f64 {
        let along = |axis: usize| slopes[axis].abs() * self.0[axis][0].max(self.0[axis][1]) as f64;
        along(0) + along(1) + error
    }

    /// No value, nor any part of the plane, is of greater magnitude.
    fn bulk(self, number: Estimate) -> f64 {
        number.now.abs() + self.stray(number.slopes, number.error)
    }

    /// Gives a result its plane. `bulk` bounds the magnitudes that went into it.
    fn on_plane(self, mut result: Estimate, slopes: [f64; 2], error: f64, bulk: f64) -> Estimate {
        result.is_exact &= bulk < GREATEST_WHOLE;
        let rounding = match result.is_exact {
            true => 0.0,
            false => ROUNDING * bulk + f64::MIN_POSITIVE,
        };
        (result.slopes, result.error) = (slopes, error + rounding);
        let (mut least, mut greatest) = (result.now - result.error, result.now + result.error);
        for (slope, [below, above]) in slopes.into_iter().zip(self.0) {
            let [down, up] = if slope < 0.0 {
                [above, below]
            } else {
                [below, above]
            };
            least -= slope.abs() * down as f64;
            greatest += slope.abs() * up as f64;
        }
        if least.is_finite() && greatest.is_finite() {
            // The plane does not know the sign of a zero.
            if least > result.ends[0] {
                result.ends[0] = if least == 0.0 { -0.0 } else { least };
            }
            if greatest < result.ends[1] {
                result.ends[1] = greatest + 0.0;
            }
        }
        result
    }

    fn rounded(self, operation: &Operation, number: Estimate) -> Estimate {
        if number.is_exact {
            return number;
        }
        let round = |value| operation.apply(&[Scalar::Number(value)]).to_number();
        let is_exact = number.slopes.into_iter().all(is_whole)
            && round(number.now - number.error) == round(number.now + number.error);
        let result = Estimate {
            is_exact,
            now: round(number.now),
            ends: number.ends.map(round),
            ..number
        };
        // Two values that are rounded alike move apart by less than one.
        let error = if is_exact { 0.0 } else { number.error + 1.0 };
        self.on_plane(result, number.slopes, error, self.bulk(number) + 1.0)
    }

    fn sum(self, left: Estimate, right: Estimate) -> Option<Estimate> {
        Some(self.on_plane(
            corners(left, right, |left, right| left + right)?,
            mix([(1.0, left), (1.0, right)]),
            left.error + right.error,
            self.bulk(left) + self.bulk(right),
        ))
    }

    fn product(self, left: Estimate, right: Estimate) -> Option<Estimate> {
        if left.may_be(0.0) && !right.is_finite() || right.may_be(0.0) && !left.is_finite() {
            return None;
        }
        let bend = self.stray(left.slopes, left.error) * self.stray(right.slopes, right.error);
        Some(self.on_plane(
            corners(left, right, |left, right| left * right)?,
            mix([(right.now, left), (left.now, right)]),
            right.now.abs() * left.error + left.now.abs() * right.error + bend,
            self.bulk(left) * self.bulk(right),
        ))
    }

    fn quotient(self, left: Estimate, right: Estimate) -> Option<Estimate> {
        if right.may_be(0.0) && (left.may_be(0.0) || !right.is_constant()) {
            return None;
        }
        let mut result = corners(left, right, |left, right| left / right)?;
        let divides = |number: f64| number % right.now == 0.0;
        result.is_exact &= right.is_constant()
            && left.error == 0.0
            && divides(left.now)
            && left.slopes.into_iter().all(divides);
        if result.is_exact {
            let slopes = left.slopes.map(|slope| slope / right.now);
            return Some(self.on_plane(result, slopes, 0.0, self.bulk(left)));
        }
        let (ratio, stray) = (result.now, self.stray(right.slopes, right.error));
        if stray < MOST_STRAY * right.now.abs() {
            // The quotient moves by (left - ratio * right) / right.
            let slopes = mix([(1.0, left), (-ratio, right)]);
            let error = left.error + ratio.abs() * right.error + f64::MIN_POSITIVE;
            let least = right.now.abs() - stray;
            return Some(self.on_plane(
                result,
                slopes.map(|slope| slope / right.now),
                (error + self.stray(slopes, error) * (stray / least)) / right.now.abs(),
                (self.bulk(left) + ratio.abs() * self.bulk(right)) / least,
            ));
        }
        Some(result)
    }

    fn remainder(self, left: Estimate, right: Estimate) -> Option<Estimate> {
        let is_zero = |number: Estimate| number.is_constant() && number.now == 0.0;
        if is_zero(right) || is_zero(left) && !right.may_be(0.0) {
            return Some(Estimate::constant(left.now % right.now));
        }
        (left.is_finite() && right.is_finite()).then_some(())?;
        let ((left, is_negative), (right, _)) = (left.unsigned()?, right.unsigned()?);
        let result = self.positive_remainder(left, right);
        Some(if is_negative {
            result.negated()
        } else {
            result
        })
    }

    fn positive_remainder(self, left: Estimate, right: Estimate) -> Estimate {
        let now = left.now % right.now;
        let unbounded = Estimate {
            now,
            ends: [f64::NEG_INFINITY, f64::INFINITY],
            slopes: [0.0; 2],
            error: f64::INFINITY,
            is_exact: left.is_exact && right.is_exact,
        };
        let times = ((left.now - now) / right.now).round();
        let slopes = mix([(1.0, left), (-times, right)]).map(|slope| {
            let repeats = right.is_constant() && slope % right.now == 0.0;
            if repeats { 0.0 } else { slope }
        });
        let bulk = self.bulk(left) + times * self.bulk(right);
        let rest = self.on_plane(unbounded, slopes, left.error + times * right.error, bulk);
        // That is the remainder as long as it does not wrap around.
        let is_positive = |gap: Estimate| gap.ends[0] > 0.0;
        if times < GREATEST_WHOLE
            && rest.ends[0] >= 0.0
            && self.sum(right, rest.negated()).is_some_and(is_positive)
        {
            // No remainder of a positive number is a negative zero.
            return Estimate {
                ends: rest.ends.map(f64::abs),
                ..rest
            };
        }
        Estimate {
            ends: [0.0, right.ends[1]],
            is_exact: false,
            ..unbounded
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// An estimate of some arithmetic, and its values at the places.
    fn arithmetic(
        rng: &mut Rng,
        leeway: Leeway,
        places: &[[usize; 2]],
        depth: u8,
    ) -> Option<(Estimate, Vec<f64>)> {
        use Operation::*;
        let constants = [
            0.0,
            -0.0,
            1.0,
            2.0,
            -3.0,
            7.0,
            40.0,
            0.1,
            -2.5,
            1e-300,
            5e-324,
            1e15,
            1e300,
            f64::INFINITY,
        ];
        if depth == 0 {
            let (constant, share) = (rng.choice(constants)?, rng.usize(..2));
            let period = rng.choice([1, 1, 6, 21])?;
            let line = |place: &[usize; 2]| 1 + period * place[0] + share * place[1];
            return Some(match rng.bool() {
                true => (Estimate::constant(constant), vec![constant; places.len()]),
                false => (
                    leeway.line(line(&places[0]), [period as f64, share as f64]),
                    places.iter().map(|place| line(place) as f64).collect(),
                ),
            });
        }
        let (operation, arity) = match rng.u8(..4) {
            0 => (rng.choice([Negate, Floor, Ceiling, Round])?, 1),
            _ => (rng.choice([Add, Subtract, Multiply, Divide, Modulo])?, 2),
        };
        let operand = |_| {
            let depth = rng.u8(..depth);
            arithmetic(rng, leeway, places, depth)
        };
        let (estimates, values): (Vec<_>, Vec<_>) =
            (0..arity).map(operand).collect::<Option<_>>()?;
        let at = |place: usize| {
            let operands: Vec<_> = values
                .iter()
                .map(|each| Scalar::Number(each[place]))
                .collect();
            operation.apply(&operands).to_number()
        };
        Some((
            leeway.apply(&operation, &estimates)?,
            (0..places.len()).map(at).collect(),
        ))
    }

    #[test]
    fn every_value_within_a_leeway_is_between_the_ends() {
        let (mut rng, mut estimated) = (Rng::with_seed(1), 0);
        for _ in 0..40_000 {
            let place = [(); 2].map(|()| rng.usize(..60));
            let leeway = Leeway(
                place.map(|now| [rng.usize(..=now.min(5)), rng.usize(..2) * rng.usize(..6)]),
            );
            let range =
                |axis: usize| place[axis] - leeway.0[axis][0]..=place[axis] + leeway.0[axis][1];
            let others = range(0).flat_map(|ahead| range(1).map(move |behind| [ahead, behind]));
            let places: Vec<_> = [place].into_iter().chain(others).collect();
            let Some((estimate, values)) = arithmetic(&mut rng, leeway, &places, 4) else {
                continue;
            };
            estimated += 1;
            for value in values {
                let is_between = [estimate.ends[0], value, estimate.ends[1]]
                    .is_sorted_by(|low, high| low.total_cmp(high).is_le());
                assert!(
                    is_between || value.is_nan() && estimate.now.is_nan(),
                    "{value} is outside {:?}",
                    estimate.ends
                );
            }
        }
        assert!(estimated > 20_000, "{estimated}");
    }
}
