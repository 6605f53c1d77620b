//! Lanes for every x86-64 processor: two SSE2 registers.

use std::arch::x86_64::*;

use super::lanes::{Block, Lanes};

#[derive(Clone, Copy)]
pub(super) struct Sse2([__m128i; 2]);

impl Lanes for Sse2 {
    #[inline(always)]
    fn load(block: &Block) -> Self {
        // SAFETY: both types are 32 bytes, and any bits are valid in them.
        Self(unsafe { std::mem::transmute::<Block, [__m128i; 2]>(*block) })
    }

    #[inline(always)]
    fn store(self) -> Block {
        // SAFETY: as for `load`.
        unsafe { std::mem::transmute::<[__m128i; 2], Block>(self.0) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self([unsafe { _mm_set1_epi8(byte as i8) }; 2])
    }

    #[inline(always)]
    fn equal(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_cmpeq_epi8(self.0[0], other.0[0]),
                _mm_cmpeq_epi8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_or_si128(self.0[0], other.0[0]),
                _mm_or_si128(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_and_si128(self.0[0], other.0[0]),
                _mm_and_si128(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_min_epu8(self.0[0], other.0[0]),
                _mm_min_epu8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_max_epu8(self.0[0], other.0[0]),
                _mm_max_epu8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe {
            [
                _mm_sub_epi8(self.0[0], other.0[0]),
                _mm_sub_epi8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { (_mm_movemask_epi8(self.0[0]) | _mm_movemask_epi8(self.0[1]) << 16) as u32 }
    }

    #[inline(always)]
    fn word_sum(self) -> u64 {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let two = _mm_add_epi64(self.0[0], self.0[1]);
            _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as u64
        }
    }
}
