//! How much work may be spent on copying, rereading and passing on plain sets. Moving one member is one step.

use crate::tuning::Tuning;

/// The steps that it takes to hash a key, or to tell a cell of it.
pub(crate) const KEY_STEPS: usize = 4;

/// What is copied in a short time may all be held at once. So savings are spent no faster than they were
/// earned, but for so many steps, and for so many pieces of work of any size.
const BURST: u64 = 1 << 17;
const PIECES_A_BURST: u64 = 8;

pub(crate) struct Budget {
    nodes: u64,
    rate: u64,
    small: usize,
    first: u64,
    spent: u64,
    /// The earnings at which all that was spent of late will have been made up for.
    made_up_at: u64,
}

impl Budget {
    pub(crate) fn new(tuning: Tuning, gathers: usize) -> Self {
        Self {
            nodes: 0,
            rate: tuning.steps_a_node * gathers as u64,
            small: tuning.free_steps,
            first: tuning.first_steps,
            spent: 0,
            made_up_at: 0,
        }
    }

    #[inline]
    pub(crate) fn earn(&mut self, nodes: u64) {
        self.nodes += nodes;
    }

    pub(crate) fn nodes(&self) -> u64 {
        self.nodes
    }

    #[inline]
    pub(crate) fn is_small(&self, steps: usize) -> bool {
        steps <= self.small
    }

    /// Pays for the steps, if there is enough.
    #[inline]
    pub(crate) fn pays(&mut self, steps: usize) -> bool {
        let (steps, earned) = (steps as u64, self.first + self.nodes * self.rate);
        let can_pay = self.spent + steps <= earned
            && self.made_up_at <= earned + BURST + PIECES_A_BURST * steps;
        if can_pay {
            self.spent += steps;
            self.made_up_at = self.made_up_at.max(earned) + steps;
        }
        can_pay
    }

    #[inline]
    pub(crate) fn affords(&mut self, steps: usize) -> bool {
        self.is_small(steps) || self.pays(steps)
    }

    #[inline]
    pub(crate) fn affords_keys(&mut self, keys: usize) -> bool {
        keys <= 1 || self.affords(KEY_STEPS * keys)
    }
}
