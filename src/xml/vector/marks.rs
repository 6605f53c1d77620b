//! Lists the marks: the offsets of every `<`, `&` and `]`. All between them is plain text or the
//! inside of a tag. Going by a list lets the processor work on several tags at once.

use super::buffer::Padded;
use super::lanes::{Job, Lanes, WIDTH};

const STRIDE: usize = 2 * WIDTH;

pub(super) struct Marking<'a> {
    pub(super) text: Padded<'a>,
    pub(super) from: usize,
    /// Only grows.
    pub(super) marks: &'a mut Vec<u32>,
}

impl Job for Marking<'_> {
    /// The number of marks.
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { text, from, marks } = self;
        let end = text.len();
        let room = end - from + 2 * STRIDE;
        if marks.len() < room {
            *marks = vec![0; room.next_power_of_two()];
        }
        let marks = &mut marks[..];
        let mut count = 0;
        let mut at = from;
        while at < end {
            // SAFETY: `at` is in the text, so a block after it is in the padding at worst.
            let (low, high) = unsafe { (text.block(at), text.block(at + WIDTH)) };
            let mut bits = u64::from(V::load(low).one_of(*b"<&]").bits())
                | u64::from(V::load(high).one_of(*b"<&]").bits()) << WIDTH;
            let found = bits.count_ones() as usize;
            // Writing too many, and counting the right ones, spares most branches.
            let out = &mut marks[count..count + STRIDE];
            let mut write = |slots: &mut [u32]| {
                for slot in slots {
                    *slot = at as u32 + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
            };
            write(&mut out[..6]);
            if found > 6 {
                write(&mut out[6..12]);
                if found > 12 {
                    write(&mut out[12..found]);
                }
            }
            count += found;
            at += STRIDE;
        }
        while count > 0 && marks[count - 1] as usize >= end {
            count -= 1;
        }
        count
    }
}
