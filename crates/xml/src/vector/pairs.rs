//! Finds two bytes at a distance from each other, in code that is compiled for any processor.

use super::lanes::{Block, Job, Lanes, WIDTH};
use super::level::Level;

/// How many places are tried at once.
pub(crate) const PLACES: usize = WIDTH;

struct Pairing<'a>([&'a Block; 2], [u8; 2]);

impl Job for Pairing<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<V: Lanes>(self) -> u32 {
        let Self([firsts, lasts], [first, last]) = self;
        let firsts = V::load(firsts).equal(V::splat(first));
        firsts.and(V::load(lasts).equal(V::splat(last))).bits()
    }
}

/// A bit for each of the first places where the pair starts. `None` if the text is too short, or there are no lanes.
#[inline(always)]
pub(crate) fn pair_places(text: &[u8], pair: [u8; 2], distance: usize) -> Option<u32> {
    let blocks = [text.first_chunk()?, text.get(distance..)?.first_chunk()?];
    Level::BASELINE.run(Pairing(blocks, pair))
}
