//! The choice of instruction set, made once at run time.

use std::sync::LazyLock;

use super::escape;
use super::lanes::Job;
use super::marks::Marking;
use super::summary::{ByteSummary, Summarising};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Sse2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Scalar,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(Set);

impl Level {
    /// The careful parser alone.
    pub(crate) const SCALAR: Self = Self(Set::Scalar);

    /// The best that needs no asking.
    pub(super) const BASELINE: Self = Self(cfg_select! {
        target_arch = "x86_64" => Set::Sse2,
        all(target_arch = "aarch64", target_endian = "little") => Set::Neon,
        _ => Set::Scalar,
    });

    /// The best first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            super::avx512::is_available().then_some(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            super::avx2::is_available().then_some(Set::Avx2),
            #[cfg(target_arch = "x86_64")]
            Some(Set::Sse2),
            #[cfg(target_arch = "aarch64")]
            cfg!(target_endian = "little").then_some(Set::Neon),
            Some(Set::Scalar),
        ];
        sets.into_iter().flatten().map(Self)
    }

    /// The job's result, or `None` at the scalar level.
    #[inline(always)]
    pub(super) fn run<J: Job>(self, job: J) -> Option<J::Output> {
        match self.0 {
            // SAFETY: only `available` makes these levels, after it has asked the processor.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 | Set::Avx2 => Some(unsafe { super::avx2::run(job) }),
            #[cfg(target_arch = "x86_64")]
            Set::Sse2 => Some(job.run::<super::sse2::Sse2>()),
            #[cfg(target_arch = "aarch64")]
            Set::Neon => Some(job.run::<super::neon::Neon>()),
            Set::Scalar => None,
        }
    }

    pub(super) fn mark(self, job: Marking<'_>) -> Option<usize> {
        match self.0 {
            // SAFETY: as in `run`.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => Some(unsafe { super::avx512::mark(job) }),
            _ => self.run(job),
        }
    }

    #[inline]
    pub(super) fn escape(self, out: &mut Vec<u8>, text: &[u8]) -> bool {
        match self.0 {
            // SAFETY: as in `run`.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 | Set::Avx2 => unsafe { super::escape_avx2::escape(out, text) },
            _ => escape::by_table(out, text),
        }
    }

    pub(super) fn summarise(self, bytes: &[u8]) -> Option<ByteSummary> {
        match self.0 {
            // SAFETY: as in `run`.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => Some(unsafe { super::avx512::summarise(bytes) }),
            _ => self.run(Summarising(bytes)),
        }
    }
}

/// The level that `XQ_RPDA_SIMD` names, if the processor has it, and else the best.
impl Default for Level {
    fn default() -> Self {
        static CHOSEN: LazyLock<Level> = LazyLock::new(|| {
            let wish = std::env::var("XQ_RPDA_SIMD").unwrap_or_default();
            let wished = |level: &Level| format!("{:?}", level.0).eq_ignore_ascii_case(&wish);
            let chosen = Level::available().find(wished);
            chosen
                .or(Level::available().next())
                .unwrap_or(Level::SCALAR)
        });
        *CHOSEN
    }
}
