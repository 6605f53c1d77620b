//! Every limit of the reader. `docs/xml.md` states them.

/// Elements inside one another.
pub(super) const DEPTH: usize = 1_000_000;
/// Bytes in one tag, instruction, document type declaration, or comment that is asked for.
pub(super) const MARKUP: usize = 1 << 30;
/// Bytes from a `<` in an attribute value to its closing quote, for recovery to take it as a value.
pub(super) const LOOSE_VALUE: usize = 1 << 20;
/// Entities, conditional sections, or groups of a content model, inside one another.
pub(super) const NESTING: usize = 128;
/// Bytes that entities may expand to in any input, however small.
pub(super) const FREE_EXPANSION: u64 = 16 << 20;
/// Bytes in an entity of plain text whose references do not count as expansion.
pub(super) const FREE_ENTITY: usize = 256;
/// Further bytes of expansion for each byte read.
pub(super) const EXPANSION_RATIO: u64 = 100;
/// Further bytes that one reference may expand to, for each byte of declared entities.
pub(super) const REFERENCE_RATIO: u64 = 4;
/// Entities that get a warning, in one input.
pub(super) const WARNINGS: usize = 100;
/// Prefixes that are remembered for `Reader::has_bound`. Past that, any may have been bound.
pub(super) const PREFIXES: usize = 1000;
/// Threads on one input. More would only wait for the one that evaluates.
pub(super) const THREADS: usize = 32;
