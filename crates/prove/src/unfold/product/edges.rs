//! The nodes that are worth reading next in a state, the most promising first.
//!
//! A node that the content model can do without, and that does nothing for an obligation or a fact,
//! is never read: taking it out of an accepted document leaves an accepted document.

use smallvec::SmallVec;

use super::{Siblings, Unfolding};
use crate::unfold::bits::Bits;
use crate::unfold::goals::{Direction, Goal, GoalId};
use crate::unfold::labels::LabelId;
use crate::unfold::labels::Wildcards;
use crate::unfold::labels::{Position, Term};

/// A label that may come next, and the position after it.
pub(super) struct Edge {
    pub(super) label: LabelId,
    pub(super) next: Position,
    /// Whether the node is pointless unless it meets an obligation or makes a fact true.
    pub(super) optional: bool,
    /// It stands in for a wildcard that the query cannot see.
    pub(super) hidden: bool,
}

impl Edge {
    pub(super) fn plain(label: LabelId, next: Position) -> Self {
        Self {
            label,
            next,
            optional: false,
            hidden: false,
        }
    }
}

impl Unfolding<'_> {
    /// The labels of nodes that could meet or end an obligation, or make a fact true.
    fn useful(&self, siblings: &Siblings) -> Bits {
        let missing = self
            .facts
            .consulted(&siblings.obligations)
            .and(&self.facts.of_earlier)
            .without(&siblings.facts);
        missing
            .or(&siblings.obligations)
            .iter()
            .fold(Bits::default(), |useful, id| match *self.goals.get(id) {
                Goal::Exists { goal, .. } | Goal::ForAll { until: goal, .. } => {
                    useful.or(&self.partial_value(goal).may)
                }
                _ => useful,
            })
    }

    /// Whether it makes no difference where among its siblings a node with this label stands.
    fn may_lead(&self, label: LabelId) -> bool {
        let (mut ordered, mut noticed) = (false, false);
        for (_, goal) in self.goals.iter() {
            let (way, needed, excused, plain) = match *goal {
                Goal::Exists { way, goal, through } => {
                    (way, through, goal, through == GoalId::TRUE)
                }
                Goal::ForAll { way, goal, until } => (way, goal, until, until == GoalId::FALSE),
                _ => continue,
            };
            if !matches!(way, Direction::Parent | Direction::Attribute) {
                ordered |= way != Direction::Child || !plain;
                noticed |= !self.partial_value(needed).must.has(label)
                    || self.partial_value(excused).may.has(label);
            }
        }
        !(ordered && noticed)
    }

    pub(super) fn edges(&self, siblings: &Siblings) -> Vec<Edge> {
        let alphabet = self.alphabet;
        let useful = self.useful(siblings);
        let is_text = |label| label == LabelId::TEXT || label == LabelId::SPACE;
        let separates =
            siblings.after_text && (useful.has(LabelId::TEXT) || useful.has(LabelId::SPACE));
        let mut edges = Vec::new();
        let mut offer = |label: LabelId, next: &Position, optional: bool, hidden: bool| {
            let optional = optional && !separates;
            if !(siblings.after_text && is_text(label))
                && (!optional || (useful.has(label) && !hidden))
            {
                edges.push(Edge {
                    label,
                    next: next.clone(),
                    optional,
                    hidden,
                });
            }
        };
        alphabet.grammar.steps(
            &siblings.position,
            &|label| self.may_lead(label),
            &mut |step| match *step.term {
                Term::Labels(ref labels) => labels
                    .clone()
                    .for_each(|label| offer(label.into(), step.next, step.optional, false)),
                Term::Placeholder(placeholder)
                    if alphabet.wildcards == Wildcards::Hidden
                        && alphabet.grammar.placeholders[placeholder.index()]
                            .wildcard
                            .is_some() =>
                {
                    offer(
                        alphabet.filler(placeholder).unwrap_or(LabelId::COMMENT),
                        step.next,
                        step.optional,
                        true,
                    );
                }
                Term::Placeholder(placeholder) => alphabet
                    .admitted(placeholder)
                    .iter()
                    .for_each(|&label| offer(label, step.next, step.optional, false)),
                _ => {}
            },
        );
        alphabet
            .anywhere(siblings.position.shape)
            .for_each(|label| offer(label, &siblings.position, true, false));
        self.order(siblings, &mut edges);
        edges
    }

    /// Puts last the edges that lead to something sought by the shortest way.
    fn order(&self, siblings: &Siblings, edges: &mut [Edge]) {
        if edges.len() < 2 {
            return;
        }
        let existential = siblings.obligations.clone().and(&self.facts.existential);
        let sought: SmallVec<[_; 4]> = existential
            .iter()
            .map(|seek| self.partial_value(self.goals.sought(seek)))
            .collect();
        let depth = |label| {
            sought
                .iter()
                .inspect(|_| self.count_visit())
                .filter(|goal| goal.may.has(label))
                .map(|goal| goal.depth(label))
                .min()
                .unwrap_or(u8::MAX)
        };
        let nearest = edges
            .iter()
            .map(|edge| depth(edge.label))
            .min()
            .unwrap_or(0);
        let nearer_later =
            nearest > 0 && self.offers(&siblings.position, |label| depth(label) < nearest);
        edges.sort_by_cached_key(|edge| {
            let depth = if nearer_later && !edge.optional {
                0
            } else {
                u64::from(depth(edge.label))
            };
            let noise = self.shuffle(edge.label.index(), self.rules_made());
            (
                depth + noise % 2,
                self.alphabet
                    .label(edge.label)
                    .size
                    .saturating_add(noise / 2 % 3),
            )
        });
        edges.reverse();
    }
}
