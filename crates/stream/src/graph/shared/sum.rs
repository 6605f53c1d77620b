//! The sum of a trie's members, rounded exactly as adding them one by one would round it.
//!
//! Between two powers of two, all totals are multiples of one unit, and an addend moves each of them by
//! the same number of units, but for a tie, which goes to the even one. So a part of the trie that keeps
//! the total there has one effect for an even total and one for an odd one. Any other part is gone
//! through, and where that took long it keeps the passage.

use super::FEW;
use super::passage::{Passage, Passages, unit};
use super::trie::Trie;
use crate::graph::Graph;
use crate::graph::addends::{EXACT, magnitude};
use crate::graph::signal::{Member, Signal};

/// So many addends are quicker to go through in a list than by their halves.
const LISTED: usize = if cfg!(test) { 3 } else { 64 };

/// A passage that took so many steps is kept.
const COSTLY: usize = if cfg!(test) { 2 } else { 8 };

pub(super) struct Notes {
    outline: Outline,
    /// By the unit, which has the sign of the total.
    effects: Vec<(f64, [Course; 2])>,
    passages: Passages,
    listed: Option<Box<[f64]>>,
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
    wild: f64,
}

fn number(leaf: &Trie) -> f64 {
    leaf.member().map_or(0.0, Member::addend)
}

fn is_odd(units: f64) -> usize {
    (units as i64 & 1) as usize
}

impl Graph {
    #[inline(never)]
    pub(in crate::graph) fn add_shared(&mut self, total: f64, addends: &Signal) -> f64 {
        self.trie(addends)
            .map_or(total, |trie| add(total, &trie).0.end)
    }

    /// The sum in another order, and how far that may be from the one in document order.
    pub(in crate::graph) fn estimate_shared(&mut self, addends: &Signal) -> (f64, f64) {
        self.trie(addends).map_or((0.0, 0.0), |trie| {
            let Outline { course, bulk, .. } = outline(&trie);
            // In any order, each addition is out by at most half an epsilon of the bulk.
            (course.end, 2.0 * trie.len() as f64 * f64::EPSILON * bulk)
        })
    }
}

/// Also gives the steps that it would take again.
fn add(total: f64, trie: &Trie) -> (Passage, usize) {
    let Some([low, high]) = trie.halves() else {
        return (Passage::of_addends(total, &[number(trie)]), 1);
    };
    if trie.len() > FEW
        && let Some(passage) =
            add_at_once(total, trie).or_else(|| trie.notes().summed.as_ref()?.passages.get(total))
    {
        return (passage, 1);
    }
    if trie.len() > FEW
        && trie.len() <= LISTED
        && let Some(notes) = &mut trie.notes().summed
    {
        let listed = notes
            .listed
            .get_or_insert_with(|| trie.members().map(Member::addend).collect());
        return (Passage::of_addends(total, listed), 1);
    }
    let (first, first_steps) = add(total, low);
    let (second, second_steps) = add(first.end, high);
    let (passage, steps) = (first.then(second), first_steps + second_steps);
    if steps >= COSTLY
        && let Some(notes) = &mut trie.notes().summed
    {
        notes.passages.insert(total, passage);
        return (passage, 1);
    }
    (passage, steps)
}

fn add_at_once(total: f64, trie: &Trie) -> Option<Passage> {
    let outline = outline(trie);
    if !total.is_finite() {
        return Some(Passage::alone(total + outline.wild));
    }
    let Course {
        end,
        least,
        greatest,
    } = outline.course;
    if outline.bulk == 0.0 {
        return Some(Passage::of_addends(total, &[end]));
    }
    if magnitude(total) + outline.magnitude < EXACT {
        let reach = [total + least, total + greatest];
        let grain = unit(reach[0].abs().max(reach[1].abs()));
        return Some(Passage::exact(total + end, grain, reach));
    }
    let unit = Some(unit(total)).filter(|unit| unit.is_normal())?;
    let units = total / unit;
    // Working out an effect takes a pass, so first see whether it is likely to serve.
    let course = [least, greatest]
        .iter()
        .all(|stray| Course::of(stray / unit).stays(units))
        .then(|| effects(trie, unit)[is_odd(units)])
        .filter(|course| course.stays(units))?;
    let limits = [
        EXACT / 2.0 + 1.0 - (units + course.least),
        EXACT - 1.0 - (units + course.greatest),
    ];
    let end = (units + course.end) * unit;
    Some(Passage::new(
        end,
        2.0 * unit,
        limits.map(|limit| limit * unit),
    ))
}

fn outline(trie: &Trie) -> Outline {
    let Some([low, high]) = trie.halves() else {
        let addend = number(trie);
        return Outline {
            course: Course::of(addend),
            magnitude: magnitude(addend),
            bulk: addend.abs(),
            wild: if addend.is_finite() { 0.0 } else { addend },
        };
    };
    if trie.len() > FEW
        && let Some(known) = &trie.notes().summed
    {
        return known.outline;
    }
    let (low, high) = (outline(low), outline(high));
    let outline = Outline {
        course: low.course.then(high.course),
        magnitude: low.magnitude + high.magnitude,
        bulk: low.bulk + high.bulk,
        wild: low.wild + high.wild,
    };
    if trie.len() > FEW {
        trie.notes().summed = Some(Box::new(Notes {
            outline,
            effects: Vec::new(),
            passages: Passages::default(),
            listed: None,
        }));
    }
    outline
}

/// The course in units, from an even total and from an odd one. It is exact if it `stays`.
/// The trie has been outlined.
fn effects(trie: &Trie, unit: f64) -> [Course; 2] {
    let Some([low, high]) = trie.halves() else {
        let exact = number(trie) / unit;
        let even = exact.round_ties_even();
        let is_tie = (exact - even).abs() == 0.5;
        return [even, if is_tie { 2.0 * exact - even } else { even }].map(Course::of);
    };
    if trie.len() > FEW
        && let Some(notes) = &trie.notes().summed
        && let Some(&(_, known)) = notes.effects.iter().find(|(of, _)| *of == unit)
    {
        return known;
    }
    let (low, high) = (effects(low, unit), effects(high, unit));
    let effects = [0, 1].map(|odd| low[odd].then(high[odd ^ is_odd(low[odd].end)]));
    if trie.len() > FEW
        && let Some(notes) = &mut trie.notes().summed
    {
        notes.effects.push((unit, effects));
    }
    effects
}
