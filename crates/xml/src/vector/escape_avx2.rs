//! Makes room for backslashes by shuffling bytes, on x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::escape::{BLOCK, ESCAPED, by_table};

const HALF: usize = BLOCK / 2;

/// By the low four bits: the one escaped byte that has them, and its letter.
const BY_LOW_BITS: [[u8; BLOCK]; 2] = {
    let (mut tables, mut index) = ([[0x80; BLOCK]; 2], 0);
    while index < ESCAPED.len() {
        let (byte, letter) = ESCAPED[index];
        tables[0][byte as usize % BLOCK] = byte;
        tables[1][byte as usize % BLOCK] = letter;
        index += 1;
    }
    tables
};

/// By which of half a block's bytes are escaped, the lanes to write. The upper lanes hold backslashes.
static SPREADS: [[u8; BLOCK]; 1 << HALF] = {
    let (mut spreads, mut index) = ([[HALF as u8; BLOCK]; 1 << HALF], 0);
    while index < HALF << HALF {
        let (bits, lane) = (index / HALF, index % HALF);
        let backslashes = (bits % (2 << lane)).count_ones() as usize;
        spreads[bits][lane + backslashes] = lane as u8;
        index += 1;
    }
    spreads
};

#[inline(always)]
fn load(block: [u8; BLOCK]) -> __m128i {
    // SAFETY: both types are 16 bytes, and any bits are valid in them.
    unsafe { std::mem::transmute(block) }
}

/// As `by_table`.
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn escape(out: &mut Vec<u8>, text: &[u8]) -> bool {
    let Some(&last) = text.last_chunk() else {
        return by_table(out, text);
    };
    let ([members, letters], backslashes) = (BY_LOW_BITS.map(load), load([b'\\'; BLOCK]));
    out.reserve(2 * text.len());
    let (room, mut length) = (out.as_mut_ptr(), out.len());
    let mut least = load([u8::MAX; BLOCK]);
    // The first `again` bytes of the block have been written before, and are written over.
    let mut write = |block: [u8; BLOCK], again: usize| {
        let bytes = load(block);
        let escaped = _mm_cmpeq_epi8(_mm_shuffle_epi8(members, bytes), bytes);
        let bytes = _mm_blendv_epi8(bytes, _mm_shuffle_epi8(letters, bytes), escaped);
        least = _mm_min_epu8(least, bytes);
        let bits = _mm_movemask_epi8(escaped) as usize;
        length -= again + (bits % (1 << again)).count_ones() as usize;
        for (half, bits) in [
            (_mm_unpacklo_epi64(bytes, backslashes), bits as u8),
            (_mm_unpackhi_epi64(bytes, backslashes), (bits >> HALF) as u8),
        ] {
            let spread = _mm_shuffle_epi8(half, load(SPREADS[usize::from(bits)]));
            // SAFETY: there is room for two bytes for each of the text, and so for a block for this half.
            unsafe { _mm_storeu_si128(room.add(length).cast(), spread) };
            length += HALF + bits.count_ones() as usize;
        }
    };
    let (blocks, rest) = text.as_chunks();
    blocks.iter().for_each(|&block| write(block, 0));
    write(last, BLOCK - rest.len());
    // SAFETY: the stores have left no gap, and the length lies within the last of them.
    unsafe { out.set_len(length) };
    let controls = _mm_cmpeq_epi8(_mm_min_epu8(least, load([0x1F; BLOCK])), least);
    _mm_movemask_epi8(controls) != 0
}
