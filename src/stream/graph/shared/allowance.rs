//! How much work may be spent on copying, rereading and passing on plain sets.

/// Steps that each node earns, for each gather of the circuit. Moving one member is one step.
const RATE: u64 = 4;
const FIRST: u64 = 1 << 12;

/// Work of up to this many steps is a constant, and is not charged.
const SMALL: usize = 32;

/// The steps that it takes to hash a key, or to tell a cell of it.
pub(in crate::stream::graph) const KEY_STEPS: usize = 4;

pub(in crate::stream) struct Allowance {
    left: u64,
    rate: u64,
    small: usize,
}

impl Allowance {
    pub(in crate::stream) fn new(gathers: usize) -> Self {
        Self {
            left: FIRST,
            rate: RATE * gathers as u64,
            small: SMALL,
        }
    }

    /// One that runs out on the small documents of tests.
    #[cfg(test)]
    pub(in crate::stream) fn scant(left: u64) -> Self {
        Self {
            left,
            rate: 0,
            small: 1,
        }
    }

    #[inline]
    pub(in crate::stream) fn earn(&mut self) {
        self.left += self.rate;
    }

    #[inline]
    pub(in crate::stream::graph) fn is_small(&self, steps: usize) -> bool {
        steps <= self.small
    }

    /// Pays for the steps, if there is enough.
    #[inline]
    pub(in crate::stream::graph) fn pays(&mut self, steps: usize) -> bool {
        let left = self.left.checked_sub(steps as u64);
        left.inspect(|&left| self.left = left).is_some()
    }

    #[inline]
    pub(in crate::stream::graph) fn affords(&mut self, steps: usize) -> bool {
        self.is_small(steps) || self.pays(steps)
    }

    #[inline]
    pub(in crate::stream::graph) fn affords_keys(&mut self, keys: usize) -> bool {
        keys <= 1 || self.affords(KEY_STEPS * keys)
    }
}
