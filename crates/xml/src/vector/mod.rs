//! The vector path, and the only code that may be unsafe.
//!
//! Three passes go over each read. `summary` finds out which checks of the characters it needs, `marks`
//! lists where markup starts (the structural index of simdjson), and `scan` goes from mark to mark and
//! writes a tape. Each is written once, over the `Lanes` of an instruction set; only `avx512` has passes
//! of its own. `escape` is for text on its way out.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod buffer;
mod escape;
#[cfg(target_arch = "x86_64")]
mod escape_avx2;
mod known_tags;
mod lanes;
mod level;
mod line_ends;
mod marks;
#[cfg(target_arch = "aarch64")]
mod neon;
mod pairs;
mod references;
mod scan;
mod spellings;
#[cfg(target_arch = "x86_64")]
mod sse2;
mod start_tags;
mod summary;
pub(crate) mod tape;
mod tokens;

pub(super) use buffer::{BadCharacter, Buffer, Checked};
pub use escape::escape_for_json;
pub(super) use level::Level;
pub(super) use pairs::{PLACES, pair_places};
pub(super) use references::Escapes;
pub(super) use scan::Scanner;
