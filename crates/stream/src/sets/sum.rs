//! The sum of a trie's members, rounded exactly as adding them one by one would round it.
//!
//! Between two powers of two, all totals are multiples of one unit, and an addend moves each of them by
//! the same number of units, but for a tie, which goes to the even one. So a part of the trie that keeps
//! the total there has one effect for an even total and one for an odd one. Any other part is gone through.
//!
//! Cost: logarithmic for each power of two that the total crosses, and in all where the sums of
//! successive contexts begin alike.

use super::trie::{Element, Trie};
use super::whole::{EXACT, magnitude};

pub(crate) trait Addend: Element<Notes = Notes> {
    fn addend(&self) -> f64;
}

#[derive(Default)]
pub(crate) struct Notes {
    outline: Option<Outline>,
    /// By the unit, which has the sign of the total.
    effects: Vec<(f64, [Course; 2])>,
    /// The last total that went through it, as bits, and what came out.
    latest: Option<(u64, f64)>,
}

/// Where some addends take a total, and how far it strays on the way.
#[derive(Clone, Copy)]
struct Course {
    end: f64,
    least: f64,
    greatest: f64,
}

impl Course {
    fn of(addend: f64) -> Self {
        Self {
            end: addend,
            least: addend,
            greatest: addend,
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            end: self.end + next.end,
            least: self.least.min(self.end + next.least),
            greatest: self.greatest.max(self.end + next.greatest),
        }
    }

    /// Whether a total of so many units stays between the same powers of two, and off them.
    fn stays(self, units: f64) -> bool {
        units + self.least > EXACT / 2.0 && units + self.greatest < EXACT && self.end.is_finite()
    }
}

/// What holds of some addends, whatever the total.
#[derive(Clone, Copy)]
struct Outline {
    /// Exact while the magnitude is.
    course: Course,
    magnitude: f64,
    /// The sum of the absolute values, whole or not.
    bulk: f64,
    /// The sum of those that are not finite.
    non_finite: f64,
}

fn number(leaf: &Trie<impl Addend>) -> f64 {
    leaf.member().map_or(0.0, Addend::addend)
}

fn is_odd(units: f64) -> usize {
    (units as i64 & 1) as usize
}

/// The value of the number's last bit, with its sign.
fn unit(number: f64) -> f64 {
    const SIGN_AND_EXPONENT: u64 = u64::MAX << (f64::MANTISSA_DIGITS - 1);
    f64::from_bits(number.to_bits() & SIGN_AND_EXPONENT) * f64::EPSILON
}

/// The sum in another order, and how far that may be from the one in document order.
/// Here and below, a part of up to `small` members keeps no notes.
pub(crate) fn estimate(trie: &Trie<impl Addend>, small: usize) -> (f64, f64) {
    let Outline { course, bulk, .. } = outline(trie, small);
    // In any order, each addition is out by at most half an epsilon of the bulk.
    (course.end, 2.0 * trie.len() as f64 * f64::EPSILON * bulk)
}

/// The total, and then each member.
pub(crate) fn add(total: f64, trie: &Trie<impl Addend>, small: usize) -> f64 {
    let Some([low, high]) = trie.halves() else {
        return total + number(trie);
    };
    let by_halves = || add(add(total, low, small), high, small);
    if trie.len() <= small {
        return by_halves();
    }
    if let Some((_, sum)) = trie
        .notes()
        .latest
        .filter(|&(known, _)| known == total.to_bits())
    {
        return sum;
    }
    let sum = add_at_once(total, trie, small).unwrap_or_else(by_halves);
    trie.notes().latest = Some((total.to_bits(), sum));
    sum
}

fn add_at_once(total: f64, trie: &Trie<impl Addend>, small: usize) -> Option<f64> {
    let outline = outline(trie, small);
    if !total.is_finite() {
        return Some(total + outline.non_finite);
    }
    if outline.bulk == 0.0 || magnitude(total) + outline.magnitude < EXACT {
        return Some(total + outline.course.end);
    }
    let unit = Some(unit(total)).filter(|unit| unit.is_normal())?;
    let units = total / unit;
    // Working out an effect takes a pass, so first see whether it is likely to serve.
    let course = [outline.course.least, outline.course.greatest]
        .iter()
        .all(|stray| Course::of(stray / unit).stays(units))
        .then(|| effects(trie, unit, small)[is_odd(units)])
        .filter(|course| course.stays(units))?;
    Some((units + course.end) * unit)
}

fn outline(trie: &Trie<impl Addend>, small: usize) -> Outline {
    let Some([low, high]) = trie.halves() else {
        let addend = number(trie);
        return Outline {
            course: Course::of(addend),
            magnitude: magnitude(addend),
            bulk: addend.abs(),
            non_finite: if addend.is_finite() { 0.0 } else { addend },
        };
    };
    if trie.len() > small
        && let Some(known) = trie.notes().outline
    {
        return known;
    }
    let (low, high) = (outline(low, small), outline(high, small));
    let outline = Outline {
        course: low.course.then(high.course),
        magnitude: low.magnitude + high.magnitude,
        bulk: low.bulk + high.bulk,
        non_finite: low.non_finite + high.non_finite,
    };
    if trie.len() > small {
        trie.notes().outline = Some(outline);
    }
    outline
}

/// The course in units, from an even total and from an odd one. It is exact if it `stays`.
fn effects(trie: &Trie<impl Addend>, unit: f64, small: usize) -> [Course; 2] {
    let Some([low, high]) = trie.halves() else {
        let exact = number(trie) / unit;
        let even = exact.round_ties_even();
        let is_tie = (exact - even).abs() == 0.5;
        return [even, if is_tie { 2.0 * exact - even } else { even }].map(Course::of);
    };
    if trie.len() > small
        && let Some(&(_, known)) = trie.notes().effects.iter().find(|(of, _)| *of == unit)
    {
        return known;
    }
    let (low, high) = (effects(low, unit, small), effects(high, unit, small));
    let effects = [0, 1].map(|odd| low[odd].then(high[odd ^ is_odd(low[odd].end)]));
    if trie.len() > small {
        trie.notes().effects.push((unit, effects));
    }
    effects
}
