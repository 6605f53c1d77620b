//! Matches by query. Reading and clearing cost time only for the queries that have any, which
//! matters when a thousand of them meet a million small documents.

pub struct Tally {
    counts: Vec<u64>,
    /// The queries whose count is not zero.
    matched: Vec<usize>,
}

impl Tally {
    pub fn new(queries: usize) -> Self {
        Self {
            counts: vec![0; queries],
            matched: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, query: usize, matches: u64) {
        let count = &mut self.counts[query];
        if *count == 0 && matches > 0 {
            self.matched.push(query);
        }
        *count += matches;
    }

    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// Takes the counts that are not zero, in any order.
    pub(crate) fn take(&mut self) -> Vec<(usize, u64)> {
        let take = |query| (query, std::mem::take(&mut self.counts[query]));
        self.matched.drain(..).map(take).collect()
    }

    /// Takes the counts that are not zero, in the order of the queries.
    pub fn drain(&mut self, mut take: impl FnMut(usize, u64)) {
        self.matched.sort_unstable();
        for query in self.matched.drain(..) {
            take(query, std::mem::take(&mut self.counts[query]));
        }
    }
}
