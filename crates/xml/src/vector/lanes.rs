//! What the vector path asks of an instruction set.

pub(super) const WIDTH: usize = 32;

pub(super) type Block = [u8; WIDTH];

/// A block of bytes in registers. A comparison gives 0xFF in the lanes where it holds.
///
/// Only `Level::run` names an implementation, once it knows that the processor has it.
pub(super) trait Lanes: Copy {
    fn load(block: &Block) -> Self;
    fn store(self) -> Block;
    fn splat(byte: u8) -> Self;
    fn equal(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn wrapping_sub(self, other: Self) -> Self;
    /// A bit for each lane of a comparison.
    fn bits(self) -> u32;
    /// The wrapping sum of the four 64-bit words.
    fn word_sum(self) -> u64;

    /// Compares with some ASCII characters, whose low four bits differ.
    #[inline(always)]
    fn one_of<const N: usize>(self, set: [u8; N]) -> Self {
        let mut found = self.equal(Self::splat(set[0]));
        for &byte in &set[1..] {
            found = found.or(self.equal(Self::splat(byte)));
        }
        found
    }
}

/// Work that is written once for all instruction sets. `run` must be `#[inline(always)]`, as must
/// all it calls with lanes, to be compiled with the instruction set switched on.
pub(super) trait Job {
    type Output;
    fn run<V: Lanes>(self) -> Self::Output;
}
