//! Lanes for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::lanes::{Block, Job, Lanes};

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub(super) fn run<J: Job>(job: J) -> J::Output {
    job.run::<Avx2>()
}

/// Private, so that it exists only under `run`.
#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Lanes for Avx2 {
    #[inline(always)]
    fn load(block: &Block) -> Self {
        // SAFETY: both types are 32 bytes, and any bits are valid in them.
        Self(unsafe { std::mem::transmute::<Block, __m256i>(*block) })
    }

    #[inline(always)]
    fn store(self) -> Block {
        // SAFETY: as for `load`.
        unsafe { std::mem::transmute::<__m256i, Block>(self.0) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn equal(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_cmpeq_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_or_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_and_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_min_epu8(self.0, other.0) })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_max_epu8(self.0, other.0) })
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        Self(unsafe { _mm256_sub_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        // SAFETY: the processor has AVX2.
        unsafe { _mm256_movemask_epi8(self.0) as u32 }
    }

    #[inline(always)]
    fn word_sum(self) -> u64 {
        // SAFETY: the processor has AVX2.
        unsafe {
            let high = _mm256_extracti128_si256::<1>(self.0);
            let two = _mm_add_epi64(_mm256_castsi256_si128(self.0), high);
            _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as u64
        }
    }

    /// Looks up, by the low four bits, the one member that a byte could be.
    #[inline(always)]
    fn one_of<const N: usize>(self, set: [u8; N]) -> Self {
        let mut table = [0x80; 32];
        for byte in set {
            table[usize::from(byte & 15)] = byte;
            table[usize::from(byte & 15) + 16] = byte;
        }
        // SAFETY: the processor has AVX2.
        self.equal(Self(unsafe {
            _mm256_shuffle_epi8(Self::load(&table).0, self.0)
        }))
    }
}
