//! Sets of strings that may hold more than was put in, and are quick to ask.
//!
//! One never says no to a member, so a no spares the real test. Asking reads the length and one byte,
//! or one block, however long the string is.

use crate::vector::tape::Extent;
use crate::vector::{PLACES, pair_places};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefilter {
    Empty,
    Bloom(Bloom),
    Pair(Pair),
}

/// A bit for each string, from its length and its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bloom(u64);

/// The strings that have these two bytes, so far apart, and those that are too long to tell at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    first: u8,
    last: u8,
    distance: u8,
}

impl Prefilter {
    pub const FULL: Self = Self::Bloom(Bloom::ALL);

    pub fn with(self, string: &str) -> Self {
        // What stands at the start of an empty string is no part of it.
        let Some(&first) = string.as_bytes().first() else {
            return Self::FULL;
        };
        let bit = bit(string.len() as u32, first);
        match self {
            Self::Empty => Self::Bloom(Bloom(bit)),
            Self::Bloom(Bloom(bits)) => Self::Bloom(Bloom(bits | bit)),
            Self::Pair(_) => Self::FULL,
        }
    }

    /// Adds all strings that have the part.
    pub fn with_part(self, part: &str) -> Self {
        let part = &part.as_bytes()[..part.len().min(PLACES)];
        match (self, part) {
            (Self::Empty, &[first, .., last] | &[first @ last]) => Self::Pair(Pair {
                first,
                last,
                distance: part.len() as u8 - 1,
            }),
            _ => Self::FULL,
        }
    }
}

impl Bloom {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(u64::MAX);

    #[inline(always)]
    pub(crate) fn hold(self, text: &[u8], string: Extent) -> bool {
        let first = text.get(string.start as usize);
        first.is_none_or(|&first| self.0 & bit(string.end - string.start, first) != 0)
    }
}

impl Pair {
    #[inline(always)]
    pub(crate) fn is_in(self, text: &[u8], string: Extent) -> bool {
        let (start, distance) = (string.start as usize, usize::from(self.distance) % PLACES);
        let places = (string.end as usize - start).saturating_sub(distance);
        let window = text
            .get(start..start + 2 * PLACES)
            .filter(|_| places <= PLACES);
        let found =
            window.and_then(|window| pair_places(window, [self.first, self.last], distance));
        found.is_none_or(|found| (found.trailing_zeros() as usize) < places)
    }
}

#[inline(always)]
fn bit(length: u32, first: u8) -> u64 {
    1 << (length.wrapping_add(9 * u32::from(first)) % u64::BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefilter_holds_all_that_was_put_in_and_little_else() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut strangers, mut let_through) = (0, 0);
        for _ in 0..20_000 {
            let text: String = (0..160).map(|_| random.char('a'..='h')).collect();
            let [string, part] = [45, 40].map(|longest| {
                let start = random.usize(..55);
                let longest = if random.bool() { 4 } else { longest };
                start..start + random.usize(..longest)
            });
            let holds = |prefilter: Prefilter| match prefilter {
                Prefilter::Empty => false,
                Prefilter::Bloom(bits) => bits.hold(text.as_bytes(), string.clone().into()),
                Prefilter::Pair(pair) => pair.is_in(text.as_bytes(), string.clone().into()),
            };
            let (string, part) = (&text[string.clone()], &text[part]);
            assert!(holds(Prefilter::Empty.with(part).with(string)));
            assert!(holds(Prefilter::Empty.with(string).with(part)));
            assert!(holds(Prefilter::Empty.with_part(part).with(string)));
            assert!(holds(Prefilter::Empty.with(string).with_part(part)));
            if string.contains(part) {
                assert!(
                    holds(Prefilter::Empty.with_part(part)),
                    "{part} in {string}"
                );
            } else {
                strangers += 2;
                let_through += usize::from(holds(Prefilter::Empty.with_part(part)));
                let_through += usize::from(holds(Prefilter::Empty.with(part)));
            }
        }
        assert!(let_through * 4 < strangers);
    }
}
