//! One pass over new bytes, which tells what closer looks they need. Most need none.

use super::lanes::{Job, Lanes, WIDTH};

pub(super) struct ByteSummary {
    /// Some control character is not white space.
    pub(super) controls: bool,
    pub(super) returns: bool,
    pub(super) greatest: u8,
    pub(super) line_feeds: u64,
}

pub(super) struct Summarising<'a>(pub(super) &'a [u8]);

impl Job for Summarising<'_> {
    type Output = ByteSummary;

    #[inline(always)]
    fn run<V: Lanes>(self) -> ByteSummary {
        let (blocks, rest) = self.0.as_chunks::<WIDTH>();
        let mut last = [b' '; WIDTH];
        last[..rest.len()].copy_from_slice(rest);
        let (mut least, mut greatest) = (V::splat(0xFF), V::splat(0));
        let (mut returns, mut line_feeds) = (V::splat(0), 0);
        // A lane counts to 255.
        for run in blocks.chunks(255).chain([std::slice::from_ref(&last)]) {
            let mut counts = V::splat(0);
            for block in run {
                let bytes = V::load(block);
                least = least.min(bytes.or(bytes.one_of(*b"\t\n\r")));
                returns = returns.or(bytes.equal(V::splat(b'\r')));
                greatest = greatest.max(bytes);
                counts = counts.wrapping_sub(bytes.equal(V::splat(b'\n')));
            }
            line_feeds += u64::from(counts.store().into_iter().map(u16::from).sum::<u16>());
        }
        ByteSummary {
            controls: least.store().into_iter().fold(0xFF, u8::min) < b' ',
            greatest: greatest.store().into_iter().fold(0, u8::max),
            returns: returns.bits() != 0,
            line_feeds,
        }
    }
}
