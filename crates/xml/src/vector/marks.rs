//! Lists the marks: the offsets of every `<`, `&` and `]`. All between them is plain text or the
//! inside of a tag. Going by a list lets the processor work on several tags at once.

use super::buffer::Padded;
use super::lanes::{Job, Lanes, WIDTH};

pub(super) const MARKED: [u8; 3] = *b"<&]";
pub(super) const STRIDE: usize = 2 * WIDTH;

pub(super) struct Marking<'a> {
    pub(super) text: Padded<'a>,
    pub(super) from: usize,
    /// Only grows.
    pub(super) marks: &'a mut Vec<u32>,
}

impl<'a> Marking<'a> {
    /// The text, and some of the padding.
    #[inline(always)]
    pub(super) fn strides(&self) -> &'a [[u8; STRIDE]] {
        self.text.rounded_up(self.from)
    }

    /// Enough for every byte, and for a stride's worth after the last.
    #[inline(always)]
    pub(super) fn room(&mut self) -> &mut [u32] {
        let room = self.text.len() - self.from + 2 * STRIDE;
        if self.marks.len() < room {
            *self.marks = vec![0; room.next_power_of_two()];
        }
        self.marks
    }

    /// How many of the first marks are not in the padding.
    #[inline(always)]
    pub(super) fn trim(&self, count: usize) -> usize {
        let in_text = |&mark: &u32| (mark as usize) < self.text.len();
        self.marks[..count]
            .iter()
            .rposition(in_text)
            .map_or(0, |last| last + 1)
    }
}

impl Job for Marking<'_> {
    /// The number of marks.
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(mut self) -> usize {
        let (strides, mut at) = (self.strides(), self.from);
        let (marks, mut count) = (self.room(), 0);
        for stride in strides {
            let blocks = stride.as_chunks().0;
            let mut bits = u64::from(V::load(&blocks[0]).one_of(MARKED).bits())
                | u64::from(V::load(&blocks[1]).one_of(MARKED).bits()) << WIDTH;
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
        self.trim(count)
    }
}
