//! The sets that joins, counts and sums gather. They know nothing of cells.
//!
//! Plain lists and hash sets (`keys`) are the quickest, as long as few are copied or read again. That
//! work has a `budget`, which grows with each node. Past it, a set becomes a `trie`. Tries share their
//! parts, and what is worked out of a part is remembered (`store`, `sum`), so a context pays only for
//! what is new in its set. Where a join's far side is one step, all contexts share one `index` instead.
//!
//! Cost: a context sees the k nodes or keys of one part from one of O(k) places in the document, in
//! one of the path's finitely many states. So there are O(n log n) parts in all.

mod budget;
mod index;
mod keys;
mod store;
pub(crate) mod sum;
mod trie;
mod whole;

pub(crate) use budget::{Budget, KEY_STEPS};
pub(crate) use index::{Extent, Index, Lookup, Region};
pub(crate) use keys::{KeyCounter, KeySet};
pub(crate) use store::Store;
pub(crate) use trie::{Element, Trie};
pub(crate) use whole::WholeAddends;
