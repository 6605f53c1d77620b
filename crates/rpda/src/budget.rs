//! A limit on work, counted in steps so that results do not depend on the machine.

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    left: u64,
}

/// The budget ran out before the answer was known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

impl Budget {
    pub fn new(steps: u64) -> Self {
        Self { left: steps }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn spend(&mut self, steps: u64) -> Result<(), Exhausted> {
        let left = self.left.checked_sub(steps);
        self.left = left.unwrap_or(0);
        left.map(drop).ok_or(Exhausted)
    }

    /// Runs `work` on at most `steps` of this budget.
    pub fn lend<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut share = Self::new(steps.min(self.left));
        self.left -= share.left;
        let result = work(&mut share);
        self.left += share.left;
        result
    }
}
