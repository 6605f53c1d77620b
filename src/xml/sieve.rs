//! Sets of strings that may hold more than was put in, and are quick to ask.

use super::letter::Extent;

/// A part is looked for at so many places at once, by its first so many bytes.
const WORD: usize = size_of::<u128>();

/// A string with more places is let through.
const PLACES: usize = 3 * WORD;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sieve {
    Empty,
    Marks(Marks),
    Pair(Pair),
}

/// A bit for each string, from its length and its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Marks(u64);

/// The strings that have these two bytes, so far apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pair {
    first: u8,
    last: u8,
    distance: u8,
}

impl Sieve {
    pub(crate) const FULL: Self = Self::Marks(Marks::ALL);

    pub(crate) fn with(self, string: &str) -> Self {
        // What stands at the start of an empty string is no part of it.
        let Some(&first) = string.as_bytes().first() else {
            return Self::FULL;
        };
        let mark = mark(string.len() as u32, first);
        match self {
            Self::Empty => Self::Marks(Marks(mark)),
            Self::Marks(Marks(marks)) => Self::Marks(Marks(marks | mark)),
            Self::Pair(_) => Self::FULL,
        }
    }

    /// Adds all strings that have the part.
    pub(crate) fn with_part(self, part: &str) -> Self {
        let part = &part.as_bytes()[..part.len().min(WORD)];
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

impl Marks {
    pub(super) const NONE: Self = Self(0);
    pub(super) const ALL: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn hold(self, text: &[u8], string: Extent) -> bool {
        let first = text.get(string.start as usize);
        first.is_none_or(|&first| self.0 & mark(string.end - string.start, first) != 0)
    }
}

impl Pair {
    #[inline(always)]
    pub(super) fn is_in(self, text: &[u8], string: Extent) -> bool {
        const ONES: u128 = u128::MAX / 0xFF;
        let (mut start, distance) = (string.start as usize, usize::from(self.distance) % WORD);
        let mut places = (string.end as usize - start).saturating_sub(distance);
        let [first, last] = [self.first, self.last].map(|byte| u128::from(byte) * ONES);
        let word = |bytes: &[u8]| {
            bytes
                .first_chunk()
                .map_or(0, |&word| u128::from_le_bytes(word))
        };
        while let Some(window) = text.get(start..start + 2 * WORD)
            && places <= PLACES
        {
            let differences = word(window) ^ first | word(&window[distance..]) ^ last;
            // The top bit of the first byte that is zero, and perhaps of some after it.
            let zeros = differences.wrapping_sub(ONES) & !differences;
            let is_found = zeros & word(&TOPS[WORD - places.min(WORD)..]) != 0;
            if is_found || places <= WORD {
                return is_found;
            }
            (start, places) = (start + WORD, places - WORD);
        }
        true
    }
}

#[inline(always)]
fn mark(length: u32, first: u8) -> u64 {
    1 << (length.wrapping_add(9 * u32::from(first)) % u64::BITS)
}

/// A word of top bits, then one of zeros.
static TOPS: [u8; 2 * WORD] = {
    let mut tops = [0; 2 * WORD];
    tops.split_at_mut(WORD).0.copy_from_slice(&[0x80; WORD]);
    tops
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sieve_holds_all_that_was_put_in_and_little_else() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut strangers, mut let_through) = (0, 0);
        for _ in 0..20_000 {
            let text: String = (0..160).map(|_| random.char('a'..='h')).collect();
            let [string, part] = [70, 40].map(|longest| {
                let start = random.usize(..55);
                let longest = if random.bool() { 4 } else { longest };
                start..start + random.usize(..longest)
            });
            let holds = |sieve: Sieve| match sieve {
                Sieve::Empty => false,
                Sieve::Marks(marks) => marks.hold(text.as_bytes(), string.clone().into()),
                Sieve::Pair(pair) => pair.is_in(text.as_bytes(), string.clone().into()),
            };
            let (string, part) = (&text[string.clone()], &text[part]);
            assert!(holds(Sieve::Empty.with(part).with(string)));
            assert!(holds(Sieve::Empty.with(string).with(part)));
            assert!(holds(Sieve::Empty.with_part(part).with(string)));
            assert!(holds(Sieve::Empty.with(string).with_part(part)));
            if string.contains(part) {
                assert!(holds(Sieve::Empty.with_part(part)), "{part} in {string}");
            } else {
                strangers += 2;
                let_through += usize::from(holds(Sieve::Empty.with_part(part)));
                let_through += usize::from(holds(Sieve::Empty.with(part)));
            }
        }
        assert!(let_through * 4 < strangers);
    }
}
