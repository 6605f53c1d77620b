//! The only code that may be unsafe.
#![allow(unsafe_code)]

mod buffer;

pub(super) use buffer::{Buffer, Flaw};
