//! Lanes for every aarch64 processor: two NEON registers.

use std::arch::aarch64::*;

use super::lanes::{Block, Lanes};

#[derive(Clone, Copy)]
pub(super) struct Neon([uint8x16_t; 2]);

impl Lanes for Neon {
    #[inline(always)]
    fn load(block: &Block) -> Self {
        // SAFETY: both types are 32 bytes, and any bits are valid in them.
        Self(unsafe { std::mem::transmute::<Block, [uint8x16_t; 2]>(*block) })
    }

    #[inline(always)]
    fn store(self) -> Block {
        // SAFETY: as for `load`.
        unsafe { std::mem::transmute::<[uint8x16_t; 2], Block>(self.0) }
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self([unsafe { vdupq_n_u8(byte) }; 2])
    }

    #[inline(always)]
    fn equal(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vceqq_u8(self.0[0], other.0[0]),
                vceqq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vorrq_u8(self.0[0], other.0[0]),
                vorrq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vandq_u8(self.0[0], other.0[0]),
                vandq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vminq_u8(self.0[0], other.0[0]),
                vminq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vmaxq_u8(self.0[0], other.0[0]),
                vmaxq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        // SAFETY: every aarch64 processor has NEON.
        Self(unsafe {
            [
                vsubq_u8(self.0[0], other.0[0]),
                vsubq_u8(self.0[1], other.0[1]),
            ]
        })
    }

    /// Gives each lane its bit, and adds neighbours until eight lanes are one byte.
    #[inline(always)]
    fn bits(self) -> u32 {
        let Self([low, high]) = self.and(Self::load(&std::array::from_fn(|lane| 1 << (lane % 8))));
        // SAFETY: every aarch64 processor has NEON.
        unsafe {
            let twos = vpaddq_u8(low, high);
            let fours = vpaddq_u8(twos, twos);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    fn word_sum(self) -> u64 {
        let [low, high] = self.0;
        // SAFETY: every aarch64 processor has NEON.
        unsafe {
            vaddvq_u64(vaddq_u64(
                vreinterpretq_u64_u8(low),
                vreinterpretq_u64_u8(high),
            ))
        }
    }
}
