//! Lists the marks: the offsets of every `<`, `&` and `]]>`. All between them is plain text or the
//! inside of a tag. Going by a list lets the processor work on several tags at once.

use super::buffer::Padded;
use super::lanes::{Job, Lanes, WIDTH};

pub(super) const MARKED: [u8; 2] = *b"<&";
pub(super) const STRIDE: usize = 2 * WIDTH;

pub(super) struct Marking<'a> {
    pub(super) text: Padded<'a>,
    pub(super) from: usize,
    /// Only grows.
    pub(super) marks: &'a mut Vec<u32>,
}

impl<'a> Marking<'a> {
    /// The text, and some of the padding; each stride also as it is one and two bytes on.
    #[inline(always)]
    pub(super) fn strides(&self) -> impl Iterator<Item = [&'a [u8; STRIDE]; 3]> + use<'a> {
        let [first, second, third] = [0, 1, 2].map(|shift| self.text.rounded_up(self.from, shift));
        let strides = first.iter().zip(second).zip(third);
        strides.map(|((first, second), third)| [first, second, third])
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
            let mut bits = marked::<V>(stride, 0) | marked::<V>(stride, 1) << WIDTH;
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

/// The marks in one block of a stride.
#[inline(always)]
fn marked<V: Lanes>([first, second, third]: [&[u8; STRIDE]; 3], block: usize) -> u64 {
    let first = V::load(&first.as_chunks().0[block]);
    let second = V::load(&second.as_chunks().0[block]);
    let third = V::load(&third.as_chunks().0[block]);
    let brackets = first.equal(V::splat(b']')).and(second.equal(first));
    let section_ends = brackets.and(third.equal(V::splat(b'>')));
    first.one_of(MARKED).or(section_ends).bits().into()
}
