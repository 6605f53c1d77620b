//! Rules out the labels at which a sought goal fails on its own.
//!
//! Otherwise the search finds that out again on every way down, and in every combination with the
//! other obligations. A probe is a run from one node, with all that lies about it granted.

use super::bits::Bits;
use super::goals::{Goal, GoalId, Goals, Way};
use super::grammar::LabelId;
use super::outlook::{Chances, chances};
use super::product::{State, Unfolding};
use xq_pushdown::Budget;
use xq_xpath::pattern::NodeKind;

const STEPS_OF_A_PROBE: u64 = 2_000;
/// A goal that stands at this many labels is not what makes the search hard.
const ENOUGH_SURVIVORS: usize = 6;

/// How much a goal asks of its node that the chances do not tell, where two is enough to fail.
const TANGLED: u8 = 2;

impl Unfolding<'_> {
    pub(super) fn probe(&mut self, budget: &mut Budget) {
        let mut ruled_out = Vec::new();
        for goal in suspects(self.goals, &self.chances).iter::<GoalId>() {
            let Chances { may, must, .. } = self.chances(goal);
            let open = may
                .clone()
                .without(must)
                .without(self.alphabet.of_kind(NodeKind::Attribute));
            let (mut failing, mut survivors) = (Bits::default(), 0);
            for label in open.iter::<LabelId>() {
                match budget.lend(STEPS_OF_A_PROBE, |budget| {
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
                let Ok(chances) = chances(self.alphabet, self.goals, &ruled_out, budget) else {
                    return;
                };
                self.chances = chances;
            }
        }
    }
}

/// The sought goals that may fail where their chances say that they may hold.
fn suspects(goals: &Goals, chances: &[Chances]) -> Bits {
    // For each goal, its tangle, and whether it looks at siblings.
    let mut known: Vec<(u8, bool)> = Vec::with_capacity(goals.len());
    let mut suspects = Bits::default();
    for (id, goal) in goals.iter() {
        let of = |part: &GoalId| known[part.index()];
        let sideways = |parts: &[GoalId]| parts.iter().any(|part| of(part).1);
        let sought = match goal {
            Goal::Seek { way, goal, .. } if *way != Way::Attribute => Some(goal),
            Goal::Cycle(cycle) if cycle.some => Some(&cycle.necessary),
            _ => None,
        };
        if let Some(sought) = sought.filter(|sought| of(sought).0 >= TANGLED) {
            suspects.insert(*sought);
        }
        let own = match goal {
            _ if chances[id.index()].may == chances[id.index()].must => (0, false),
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
            Goal::Seek {
                way: Way::Later | Way::Earlier,
                ..
            }
            | Goal::Every {
                way: Way::Later | Way::Earlier,
                ..
            } => (1, true),
            Goal::Seek {
                way: Way::Attribute,
                goal,
                ..
            } => (of(goal).0.max(1), false),
            Goal::Seek { goal, .. } => (if of(goal).1 { TANGLED } else { 1 }, false),
            Goal::Cycle(cycle) if cycle.some => (1, false),
            _ => (TANGLED, false),
        };
        known.push(own);
    }
    suspects
}
