//! Takes the carriage returns out of CR LF line ends, in place, with no branch for each line.

use super::lanes::{Job, Lanes, WIDTH};

const STRIDE: usize = 2 * WIDTH;

/// Few strides have more line ends than this.
const USUAL: usize = 3;

/// How far the writing must be behind the reading, since it writes more than it keeps.
pub(super) const GAP: usize = 2 * STRIDE;

/// Moves the bytes from `from` on down to `to`, up to a lone carriage return or close to their end.
pub(super) struct DropReturns<'a> {
    pub(super) bytes: &'a mut [u8],
    pub(super) from: usize,
    pub(super) to: usize,
}

impl Job for DropReturns<'_> {
    /// The new `from` and `to`.
    type Output = (usize, usize);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (usize, usize) {
        let (mut from, mut to) = (self.from, self.to);
        while let (written, unread) = self.bytes.split_at_mut(from)
            && let Some(source) = unread.first_chunk::<{ GAP + 1 }>()
            && let Some(target) = written[to..].first_chunk_mut::<GAP>()
        {
            let mut returns = bits::<V>(source, b'\r');
            if returns & !bits::<V>(&source[1..], b'\n') != 0 {
                break;
            }
            let count = returns.count_ones() as usize;
            target[..STRIDE].copy_from_slice(&source[..STRIDE]);
            // With no return left, a copy lands past all that is kept.
            for dropped in 0..count.max(USUAL) {
                let at = returns.trailing_zeros() as usize;
                let room = &mut target[at - dropped.min(count)..][..STRIDE];
                room.copy_from_slice(&source[at + 1..][..STRIDE]);
                returns &= returns.wrapping_sub(1);
            }
            (from, to) = (from + STRIDE, to + STRIDE - count);
        }
        (from, to)
    }
}

/// Where a byte is in the first stride.
#[inline(always)]
fn bits<V: Lanes>(bytes: &[u8], byte: u8) -> u64 {
    let (blocks, byte) = (bytes[..STRIDE].as_chunks().0, V::splat(byte));
    u64::from(V::load(&blocks[0]).equal(byte).bits())
        | u64::from(V::load(&blocks[1]).equal(byte).bits()) << WIDTH
}

#[cfg(test)]
mod tests {
    use crate::vector::{Buffer, Level};

    #[test]
    fn line_ends_become_line_feeds_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(1);
        for longest in [1, 4, 30, 100] {
            let line = |number: usize| {
                let end = if rng.u8(..50) == 0 { "\r" } else { "\r\n" };
                number.to_string().repeat(rng.usize(..=longest) / 3) + end
            };
            let text: String = (0..2000).map(line).collect();
            for level in Level::available() {
                let mut buffer = Buffer::default();
                buffer.append(text.as_bytes());
                buffer.check(usize::MAX, level, false);
                assert_eq!(
                    buffer.text(),
                    text.replace("\r\n", "\n").replace('\r', "\n")
                );
            }
        }
    }
}
