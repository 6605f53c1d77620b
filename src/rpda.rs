//! Register pushdown automata (RPDA).
//!
//! An RPDA reads a *data word*, whose letters each have a label and a value. It has registers and a
//! stack of values, and can only compare values for equality. The model is that of Senda, Takata and
//! Seki, "Complexity Results on Register Pushdown Automata" (arXiv:1910.10357).
//!
//! Membership and emptiness are exact, and exponential in the number of registers at worst. So each
//! question takes a budget of steps, and fails when that runs out.
//!
//! ```
//! use xq_rpda::rpda::{Class, DEFAULT_BUDGET, Rpda};
//!
//! // Two letters with the same value.
//! let rpda: Rpda = "
//!     registers 1
//!     start first
//!     first a load 1 -> second replace 1
//!     second a [x1] -> done pop"
//!     .parse()?;
//! assert!(rpda.accepts(&"a:7 a:7".parse()?, DEFAULT_BUDGET)?);
//! assert!(!rpda.accepts(&"a:7 a:8".parse()?, DEFAULT_BUDGET)?);
//! assert_eq!(rpda.witness(DEFAULT_BUDGET)?.unwrap().to_string(), "a:d0 a:d0");
//! assert_eq!(rpda.class(), Class::Growing);
//! # Ok::<(), xq_rpda::Error>(())
//! ```

pub use xq_pushdown::{Class, DEFAULT_BUDGET, Grammar, Rpda, Run, Word};
