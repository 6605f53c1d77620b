//! Places in the texts that users write, and the errors found there.

mod error;
mod span;

pub use error::{Error, Excerpt};
pub use span::{Fault, Span};
