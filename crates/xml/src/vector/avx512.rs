//! The two passes over every byte, for x86-64 processors with AVX-512 VBMI2. Its compression lists the
//! marks of 64 bytes at once. The scanner gains nothing from wider lanes, and uses those of AVX2.

use std::arch::x86_64::*;

use super::marks::{MARKED, Marking, STRIDE};
use super::summary::ByteSummary;

/// Offsets in a register.
const OFFSETS: usize = 16;

pub(super) fn is_available() -> bool {
    super::avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[inline(always)]
const fn load(bytes: [u8; STRIDE]) -> __m512i {
    // SAFETY: both types are 64 bytes, and any bits are valid in them.
    unsafe { std::mem::transmute(bytes) }
}

#[inline(always)]
fn store(bytes: __m512i) -> [u8; STRIDE] {
    // SAFETY: as for `load`.
    unsafe { std::mem::transmute(bytes) }
}

/// Gives, by the low four bits of a byte, the one member of the set that it could be.
fn table(set: &[u8]) -> __m512i {
    let member = |lane: usize| {
        set.iter()
            .find(|&&byte| usize::from(byte) % 16 == lane % 16)
    };
    load(std::array::from_fn(|lane| *member(lane).unwrap_or(&0x80)))
}

/// As `Marking::run`.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
pub(super) fn mark(mut job: Marking<'_>) -> usize {
    let (table, lanes) = (table(&MARKED), load(std::array::from_fn(|lane| lane as u8)));
    let (strides, mut base) = (job.strides(), _mm512_set1_epi32(job.from as i32));
    let (marks, mut count) = (job.room(), 0);
    let (bracket, greater) = (_mm512_set1_epi8(b']' as i8), _mm512_set1_epi8(b'>' as i8));
    for [first, second, third] in strides {
        let bytes = load(*first);
        let bits = _mm512_cmpeq_epi8_mask(_mm512_shuffle_epi8(table, bytes), bytes)
            | _mm512_cmpeq_epi8_mask(bytes, bracket)
                & _mm512_cmpeq_epi8_mask(load(*second), bracket)
                & _mm512_cmpeq_epi8_mask(load(*third), greater);
        let (places, found) = (
            _mm512_maskz_compress_epi8(bits, lanes),
            bits.count_ones() as usize,
        );
        let out = &mut marks[count..count + STRIDE];
        let offsets = _mm512_add_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(places)), base);
        // SAFETY: `out` is longer than a register.
        unsafe { _mm512_storeu_si512(out.as_mut_ptr().cast(), offsets) };
        if found > OFFSETS {
            std::hint::cold_path();
            let at = _mm512_cvtsi512_si32(base) as u32;
            for (slot, place) in out.iter_mut().zip(store(places)) {
                *slot = at + u32::from(place);
            }
        }
        count += found;
        base = _mm512_add_epi32(base, _mm512_set1_epi32(STRIDE as i32));
    }
    job.trim(count)
}

/// As `Summarising::run`.
#[target_feature(enable = "avx512f,avx512bw,popcnt")]
pub(super) fn summarise(bytes: &[u8]) -> ByteSummary {
    let (strides, rest) = bytes.as_chunks::<STRIDE>();
    let mut last = [b' '; STRIDE];
    last[..rest.len()].copy_from_slice(rest);
    let (allowed, line_feed) = (table(b"\t\n\r"), _mm512_set1_epi8(b'\n' as i8));
    let mut returns = 0;
    let (mut least, mut greatest, mut line_feeds) =
        (_mm512_set1_epi8(-1), _mm512_setzero_si512(), 0);
    for run in [strides, std::slice::from_ref(&last)] {
        for &stride in run {
            let bytes = load(stride);
            let others = _mm512_cmpneq_epi8_mask(_mm512_shuffle_epi8(allowed, bytes), bytes);
            least = _mm512_mask_min_epu8(least, others, least, bytes);
            greatest = _mm512_max_epu8(greatest, bytes);
            returns |= _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'\r' as i8));
            line_feeds += u64::from(_mm512_cmpeq_epi8_mask(bytes, line_feed).count_ones());
        }
    }
    ByteSummary {
        controls: store(least).into_iter().fold(0xFF, u8::min) < b' ',
        greatest: store(greatest).into_iter().fold(0, u8::max),
        returns: returns != 0,
        line_feeds,
    }
}
