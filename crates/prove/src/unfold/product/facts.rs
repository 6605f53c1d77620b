//! Which facts about the past each goal consults, and which it cannot do without.

use crate::unfold::bits::Bits;
use crate::unfold::goals::{Direction, Goal, GoalId, Goals};
use xq_xpath::pattern::NodeKind;

/// A fact is a goal that looks at the parent or at earlier siblings. It is guessed, and verified,
/// at the node that it looks at, but only if a goal further on may consult it.
#[derive(Default)]
pub(super) struct Facts {
    /// For a goal on the children or the later siblings, those that it may consult at these nodes.
    consulted: Vec<Bits>,
    /// For each goal, the lasting facts without which it holds at no node but the root. A fact is
    /// lasting if it can be true at a node only where it is true at all the node's ancestors.
    needed: Vec<Bits>,
    pub(super) of_parent: Bits,
    pub(super) of_earlier: Bits,
    /// The goals that are of the kind `Exists`.
    pub(super) existential: Bits,
    /// The goals that may put obligations on other nodes than the one at which they hold.
    spreading: Bits,
    /// Whether merely having an attribute may do so.
    attributes_spread: bool,
    /// The goals that may consult the parent.
    upward: Bits,
}

impl Facts {
    pub(super) fn new(goals: &Goals) -> Self {
        let mut facts = Self {
            consulted: vec![Bits::default(); goals.len()],
            ..Self::default()
        };
        for (id, goal) in goals.iter() {
            if let &Goal::Exists { way, .. } | &Goal::ForAll { way, .. } = goal {
                let sets = [
                    (&mut facts.of_parent, way == Direction::Parent),
                    (&mut facts.of_earlier, way == Direction::Earlier),
                    (&mut facts.existential, matches!(goal, Goal::Exists { .. })),
                ];
                sets.into_iter()
                    .filter(|(_, member)| *member)
                    .for_each(|(set, _)| _ = set.insert(id));
            }
        }
        // What each goal consults at its own node. Cycles make this a fixed point.
        let mut asked = vec![Bits::default(); goals.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, goal) in goals.iter() {
                let (own, spreads) = facts.asked_by(id, goal, goals, &asked);
                changed |=
                    asked[id.index()].add_all(&own) | (spreads && facts.spreading.insert(id));
            }
        }
        let attribute_rule = |(id, goal): (GoalId, &Goal)| {
            matches!(
                goal,
                Goal::ForAll {
                    way: Direction::Attribute,
                    ..
                }
            ) && facts.spreading.has(id)
        };
        facts.attributes_spread = goals.iter().any(attribute_rule);
        facts.needed = needed_facts(goals);
        facts.upward = goals
            .iter()
            .map(|(id, _)| id)
            .filter(|id| asked[id.index()].meets(&facts.of_parent))
            .collect();
        facts
    }

    /// Whether, however the goal is met, nothing follows for any other node than this one.
    pub(super) fn is_local(&self, goal: GoalId, at_attribute: bool) -> bool {
        !(self.attributes_spread
            || self.spreading.has(goal)
            || (at_attribute && self.upward.has(goal)))
    }

    fn asked_by(&mut self, id: GoalId, goal: &Goal, goals: &Goals, asked: &[Bits]) -> (Bits, bool) {
        let union = |parts: &[GoalId]| {
            parts.iter().fold(Bits::default(), |union, part| {
                union.or(&asked[part.index()])
            })
        };
        let spreads = |parts: &[GoalId]| parts.iter().any(|&part| self.spreading.has(part));
        let (way, parts) = match *goal {
            Goal::All(ref parts) | Goal::Any(ref parts) => return (union(parts), spreads(parts)),
            Goal::Cycle(cycle) => return (union(&[cycle.body]), spreads(&[cycle.body])),
            _ if let Some(along) = goal.along() => along,
            _ => return (Bits::default(), false),
        };
        let inner = union(&parts);
        let of_parent = inner.clone().and(&self.of_parent);
        let own = match way {
            Direction::Parent => Bits::from_iter([id]),
            Direction::Earlier => Bits::from_iter([id]).or(&inner),
            Direction::Later => inner.clone(),
            Direction::Child | Direction::Attribute => union(
                &of_parent
                    .iter()
                    .map(|fact| goals.sought(fact))
                    .collect::<Vec<_>>(),
            ),
        };
        self.consulted[id.index()] = inner;
        (
            own,
            matches!(way, Direction::Child | Direction::Later)
                || (way == Direction::Attribute && !of_parent.is_empty()),
        )
    }

    pub(super) fn exist(&self) -> bool {
        !self.of_parent.is_empty() || !self.of_earlier.is_empty()
    }

    /// Whether one of the obligations cannot be met unless the fact is true.
    pub(super) fn is_needed(&self, fact: GoalId, obligations: &Bits) -> bool {
        obligations
            .iter::<usize>()
            .any(|goal| self.needed[goal].has(fact))
    }

    /// The facts that obligations on a list of siblings may consult.
    pub(super) fn consulted(&self, obligations: &Bits) -> Bits {
        obligations
            .iter::<usize>()
            .fold(Bits::default(), |union, goal| {
                union.or(&self.consulted[goal])
            })
    }
}

fn needed_facts(goals: &Goals) -> Vec<Bits> {
    let is_root = |id: &GoalId| matches!(goals.get(*id), Goal::Is(test, true) if test.kind == Some(NodeKind::Root));
    // "All ancestors" and "the root" are the cycles that hold here only if they hold at the parent.
    let is_lasting = |id: GoalId| match *goals.get(id) {
        Goal::Cycle(cycle) if !cycle.downward && cycle.some => {
            cycle.necessary == cycle.sufficient
                && matches!(goals.get(cycle.necessary), Goal::All(parts) if parts.iter().any(is_root))
        }
        Goal::Cycle(cycle) if !cycle.downward => {
            let goes_on = |part: &GoalId| matches!(goals.get(*part), Goal::Any(ways) if matches!(ways[..], [root, up] if is_root(&root) && matches!(*goals.get(up), Goal::Exists { way: Direction::Parent, goal, .. } if goal == id)));
            matches!(goals.get(cycle.body), Goal::All(parts) if parts.iter().any(goes_on))
        }
        _ => false,
    };
    let parent_of: Vec<_> = goals
        .iter()
        .filter_map(|(fact, goal)| match *goal {
            Goal::Exists {
                way: Direction::Parent,
                goal,
                ..
            } if is_lasting(goal) => Some((goal, fact)),
            _ => None,
        })
        .collect();
    let mut needed: Vec<Bits> = Vec::with_capacity(goals.len());
    for (id, goal) in goals.iter() {
        let of = |part: &GoalId| &needed[part.index()];
        let own = match goal {
            Goal::All(parts) => parts
                .iter()
                .fold(Bits::default(), |union, part| union.or(of(part))),
            Goal::Any(parts) => parts
                .iter()
                .filter(|part| !is_root(part))
                .map(|part| of(part).clone())
                .reduce(|common, part| common.and(&part))
                .unwrap_or_default(),
            Goal::Exists {
                way: Direction::Child | Direction::Later,
                goal,
                ..
            } => of(goal).clone(),
            Goal::Cycle(cycle) if cycle.downward && cycle.some => of(&cycle.necessary).clone(),
            _ => parent_of
                .iter()
                .filter(|&&(cycle, fact)| id == cycle || id == fact)
                .map(|&(_, fact)| fact)
                .collect(),
        };
        needed.push(own);
    }
    needed
}
