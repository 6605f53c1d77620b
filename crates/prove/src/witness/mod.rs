//! From an accepting run to a document.
//!
//! A `Draft` has the run's nodes and the least that the schema requires beside them. `assign` gives
//! it values, `references` and `keys` give references their targets, which `graft` may have to
//! add, `repair` tries small changes and `candidates` other values,
//! `shrink` cuts what is spare, and `write` makes XML of it.
//!
//! Nothing here need be right: the caller checks each document before it is shown. Every choice
//! follows a seed, and every step is about linear in the draft.

mod assign;
mod candidates;
mod draft;
mod graft;
mod keys;
mod references;
mod repair;
mod shrink;
mod spell;
mod write;

pub(crate) use assign::assign;
pub(crate) use candidates::Candidates;
pub(crate) use draft::{Demand, Draft, MOST_NODES};
pub(crate) use references::resolve;
pub(crate) use repair::{Repairs, SplitMix};
pub(crate) use shrink::shrink;
pub(crate) use write::write;
