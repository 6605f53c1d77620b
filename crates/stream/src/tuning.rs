//! The sizes at which the engine changes from one method to another. No answer depends on them.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Fewer queries that differ in a literal are as quick one by one.
    pub(crate) smallest_family: usize,
    /// Up to so many members or counts are quicker to hand to each context than to share in a window.
    pub(crate) longest_copied: u64,
    /// Each part of a count is passed along a chain of up to this many cells.
    pub(crate) longest_told: u64,
    /// In bytes. A shorter string is quicker to read again than to remember.
    pub(crate) long_string: usize,
    /// The fewest additions to a table between two sweeps of it.
    pub(crate) sweep_gap: usize,
    /// A trie of up to so many elements is quicker to go through than to keep notes on.
    pub(crate) small_trie: usize,
    /// Work on a plain set of up to so many steps is a constant, and is not charged to the budget.
    pub(crate) free_steps: usize,
    /// What the budget starts with, and what each node adds to it for each gather.
    pub(crate) first_steps: u64,
    pub(crate) steps_a_node: u64,
    /// Each case of a specialisation takes a pass over the terms. Past so many steps in all, there is
    /// only the case in which every guard is at its most.
    pub(crate) specialising_steps: usize,
    /// The fewest new candidates between two sweeps of the queue, and the most that a sweep leaves unpacked.
    pub(crate) unpacked_candidates: usize,
    /// How far back packed candidates look for an answer that they can share.
    pub(crate) shared_answers: usize,
    /// The most bytes of one log that stay in memory.
    pub(crate) log_in_memory: usize,
    /// How much longer than its digest a stretch of text may grow.
    pub(crate) digest_slack: usize,
}

impl Tuning {
    pub(crate) const DEFAULT: Self = Self {
        smallest_family: 4,
        longest_copied: 4,
        longest_told: 64,
        long_string: 256,
        sweep_gap: 256,
        small_trie: 8,
        free_steps: 32,
        first_steps: 1 << 12,
        steps_a_node: 4,
        specialising_steps: 1024,
        unpacked_candidates: 2048,
        shared_answers: 32,
        log_in_memory: 4 << 20,
        digest_slack: 1024,
    };
}
