//! The steps for the many questions about the parts of one expression.
//!
//! If one of them is too hard, so are its neighbours. So each gets a fraction of the budget, and
//! that fraction again after every failure, down to a floor.

use std::cell::Cell;

use xq_pushdown::Exhausted;

const FRACTION: u64 = 4;
const LEAST_FRACTION: u64 = 256;

pub(super) struct SharedBudget {
    floor: u64,
    steps: Cell<u64>,
}

impl SharedBudget {
    pub(super) fn new(budget: u64) -> Self {
        Self {
            floor: budget / LEAST_FRACTION,
            steps: Cell::new(budget / FRACTION),
        }
    }

    /// The answer, unless the steps that the question is given run out.
    pub(super) fn ask(
        &self,
        question: impl FnOnce(u64) -> Result<bool, Exhausted>,
    ) -> Option<bool> {
        let answer = question(self.steps.get()).ok();
        if answer.is_none() {
            self.steps
                .set((self.steps.get() / FRACTION).max(self.floor));
        }
        answer
    }
}
