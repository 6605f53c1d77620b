//! The vector path, and the only code that may be unsafe.
//!
//! `survey` checks characters, `marks` lists where markup starts, and `scan` goes from mark to
//! mark and writes a tape. Each is written once, over the `Lanes` of an instruction set.
//! Only `avx512` has passes of its own. `escape` is for text on its way out.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod buffer;
mod escape;
mod fast;
mod lanes;
mod level;
mod marks;
#[cfg(target_arch = "aarch64")]
mod neon;
mod odd;
mod pairs;
mod scan;
mod spellings;
#[cfg(target_arch = "x86_64")]
mod spread;
#[cfg(target_arch = "x86_64")]
mod sse2;
mod survey;

pub(super) use buffer::{Buffer, Checked, Flaw};
pub use escape::escape_for_json;
pub(super) use level::Level;
pub(super) use pairs::{PLACES, pair_places};
pub(super) use scan::Scanner;
