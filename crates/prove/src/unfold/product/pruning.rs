//! Rules out the labels at which a sought goal fails on its own.
//!
//! Otherwise the search finds that out again on every way down, and in every combination with the
//! other obligations. Each label gets one short run from a single node, with all about it granted.

use super::partial::{PartialValue, partial_values};
use super::{State, Unfolding};
use crate::unfold::bits::Bits;
use crate::unfold::goals::{Direction, Goal, GoalId, Goals};
use crate::unfold::labels::LabelId;
use xq_pushdown::Budget;
use xq_xpath::pattern::NodeKind;

const STEPS_OF_A_LABEL: u64 = 2_000;
/// A goal that stands at this many labels is not what makes the search hard.
const ENOUGH_SURVIVORS: usize = 6;

/// How much a goal asks of its node that its partial value does not tell, where two is enough to fail.
const MAY_FAIL: u8 = 2;

impl Unfolding<'_> {
    pub(super) fn prune(&mut self, budget: &mut Budget) {
        let mut ruled_out = Vec::new();
        for goal in candidates(self.goals, &self.partial_values).iter::<GoalId>() {
            let PartialValue { may, must, .. } = self.partial_value(goal);
            let open = may
                .clone()
                .without(must)
                .without(self.alphabet.of_kind(NodeKind::Attribute));
            let (mut failing, mut survivors) = (Bits::default(), 0);
            for label in open.iter::<LabelId>() {
                match budget.lend(STEPS_OF_A_LABEL, |budget| {
                    self.run_from(State::Node(label, goal), budget)
                }) {
                    Ok(None) => _ = failing.insert(label),
                    _ => survivors += 1,
                }
                if survivors >= ENOUGH_SURVIVORS + failing.len() {
                    break;
                }
            }
            if !failing.is_empty() {
                ruled_out.push((goal, failing));
                let Ok(partial) = partial_values(self.alphabet, self.goals, &ruled_out, budget)
                else {
                    return;
                };
                self.partial_values = partial;
            }
        }
    }
}

/// The sought goals that may fail where their partial values say that they may hold.
fn candidates(goals: &Goals, partial: &[PartialValue]) -> Bits {
    // For each goal, how much it asks, and whether it looks at siblings.
    let mut known: Vec<(u8, bool)> = Vec::with_capacity(goals.len());
    let mut candidates = Bits::default();
    for (id, goal) in goals.iter() {
        let of = |part: &GoalId| known[part.index()];
        let sideways = |parts: &[GoalId]| parts.iter().any(|part| of(part).1);
        let sought = match goal {
            Goal::Exists { way, goal, .. } if *way != Direction::Attribute => Some(goal),
            Goal::Cycle(cycle) if cycle.some => Some(&cycle.necessary),
            _ => None,
        };
        if let Some(sought) = sought.filter(|sought| of(sought).0 >= MAY_FAIL) {
            candidates.insert(*sought);
        }
        let own = match goal {
            _ if partial[id.index()].may == partial[id.index()].must => (0, false),
            Goal::All(parts) => (
                parts
                    .iter()
                    .map(|part| of(part).0)
                    .fold(0, u8::saturating_add),
                sideways(parts),
            ),
            Goal::Any(parts) => (
                parts.iter().map(|part| of(part).0).max().unwrap_or(0),
                sideways(parts),
            ),
            _ if let Some((Direction::Later | Direction::Earlier, _)) = goal.along() => (1, true),
            Goal::Exists {
                way: Direction::Attribute,
                goal,
                ..
            } => (of(goal).0.max(1), false),
            Goal::Exists { goal, .. } => (if of(goal).1 { MAY_FAIL } else { 1 }, false),
            Goal::Cycle(cycle) if cycle.some => (1, false),
            _ => (MAY_FAIL, false),
        };
        known.push(own);
    }
    candidates
}
