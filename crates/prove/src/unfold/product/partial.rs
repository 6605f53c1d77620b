//! Partial evaluation: what the label of a node alone tells of each goal. At which labels may it
//! hold, at which must it, and how far below them can it be met?
//!
//! It lets the search go straight to a name among thousands. `may` has at least the labels of the
//! nodes at which the goal holds, and `must` at most those at which it cannot fail.
//! Each goal costs at most one pass over the schema's graph.

use crate::unfold::bits::Bits;
use crate::unfold::goals::{Cycle, Direction, Goal, GoalId, Goals, Slot};
use crate::unfold::labels::Alphabet;
use crate::unfold::labels::LabelId;
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::pattern::NodeKind;

#[derive(Default)]
pub(super) struct PartialValue {
    pub(super) may: Bits,
    pub(super) must: Bits,
    /// For a search among descendants: by label, the fewest levels down to what it seeks.
    depths: Vec<u8>,
}

impl PartialValue {
    fn new((may, must): (Bits, Bits)) -> Self {
        Self {
            may,
            must,
            depths: Vec::new(),
        }
    }

    pub(super) fn depth(&self, label: LabelId) -> u8 {
        self.depths.get(label.index()).copied().unwrap_or(0)
    }
}

/// For all goals. `ruled_out` has, for some, labels at which they are known to fail.
pub(super) fn partial_values(
    alphabet: &Alphabet<'_>,
    goals: &Goals,
    ruled_out: &[(GoalId, Bits)],
    budget: &mut Budget,
) -> Result<Vec<PartialValue>, Exhausted> {
    budget.spend((goals.len() * (1 + alphabet.len() / 64)) as u64)?;
    let mut run = PartialEvaluator {
        alphabet,
        goals,
        known: Vec::with_capacity(goals.len()),
    };
    for (id, goal) in goals.iter() {
        let mut partial = run.goal(goal);
        if let Some((_, labels)) = ruled_out.iter().find(|(goal, _)| *goal == id) {
            partial.may = partial.may.without(labels);
        }
        run.known.push(partial);
    }
    Ok(run.known)
}

struct PartialEvaluator<'a> {
    alphabet: &'a Alphabet<'a>,
    goals: &'a Goals,
    known: Vec<PartialValue>,
}

impl PartialEvaluator<'_> {
    fn of(&self, goal: GoalId) -> &PartialValue {
        &self.known[goal.index()]
    }

    fn outside(&self, labels: &Bits) -> Bits {
        self.alphabet.all.clone().without(labels)
    }

    fn signed(&self, (may, must): (Bits, Bits), holds: bool) -> (Bits, Bits) {
        if holds {
            (may, must)
        } else {
            (self.outside(&must), self.outside(&may))
        }
    }

    fn goal(&self, goal: &Goal) -> PartialValue {
        let (all, none) = (|| self.alphabet.all.clone(), Bits::default);
        PartialValue::new(match goal {
            Goal::Constant(holds) => self.signed((all(), all()), *holds),
            Goal::Is(test, holds) => self.signed(self.alphabet.passing(test), *holds),
            Goal::Guard(guard)
                if matches!(
                    guard.slot,
                    Slot::QualifiedName | Slot::LocalName | Slot::NamespaceUri
                ) =>
            {
                self.signed(
                    self.alphabet.named(guard.slot, self.goals.test(guard.test)),
                    guard.holds,
                )
            }
            Goal::Guard(_) | Goal::Atom(..) => (all(), none()),
            Goal::All(parts) => parts
                .iter()
                .map(|&part| self.of(part))
                .fold((all(), all()), |(may, must), part| {
                    (may.and(&part.may), must.and(&part.must))
                }),
            Goal::Any(parts) => parts
                .iter()
                .map(|&part| self.of(part))
                .fold((none(), none()), |(may, must), part| {
                    (may.or(&part.may), must.or(&part.must))
                }),
            &Goal::Exists { way, goal, .. } => {
                (self.sources(way, self.of(goal).may.clone()), none())
            }
            &Goal::ForAll { way, goal, .. } => (
                all(),
                self.outside(&self.sources(way, self.outside(&self.of(goal).must))),
            ),
            Goal::Cycle(cycle) => return self.cycle(cycle),
        })
    }

    /// The labels from which the way may lead to one of these.
    fn sources(&self, way: Direction, targets: Bits) -> Bits {
        let attributes = self.alphabet.of_kind(NodeKind::Attribute);
        match way {
            Direction::Child => self.alphabet.parents(&targets.without(attributes)),
            Direction::Attribute => self.alphabet.parents(&targets.and(attributes)),
            Direction::Parent => {
                let parents = self
                    .alphabet
                    .of_kind(NodeKind::Element)
                    .clone()
                    .or(self.alphabet.of_kind(NodeKind::Root));
                self.alphabet.members(&targets.and(&parents))
            }
            Direction::Later | Direction::Earlier => self
                .alphabet
                .members(&self.sources(Direction::Child, targets))
                .without(attributes),
        }
    }

    fn cycle(&self, cycle: &Cycle) -> PartialValue {
        let (necessary, sufficient) = (
            &self.of(cycle.necessary).may,
            &self.of(cycle.sufficient).must,
        );
        if !cycle.some {
            let (exposed, _) = self.closure(cycle.downward, self.outside(sufficient));
            return PartialValue::new((necessary.clone(), self.outside(&exposed)));
        }
        let (may, depths) = self.closure(cycle.downward, necessary.clone());
        PartialValue {
            may,
            must: sufficient.clone(),
            depths,
        }
    }

    /// The labels at or above these, with their distances; or those at or below them.
    fn closure(&self, downward: bool, mut reached: Bits) -> (Bits, Vec<u8>) {
        if !downward && reached.has(LabelId::ROOT) {
            return (self.alphabet.all.clone(), Vec::new());
        }
        let mut depths = vec![0; if downward { self.alphabet.len() } else { 0 }];
        let (mut frontier, mut depth) = (reached.clone(), 0u8);
        while !frontier.is_empty() {
            frontier = self
                .sources(
                    if downward {
                        Direction::Child
                    } else {
                        Direction::Parent
                    },
                    frontier,
                )
                .without(&reached);
            reached.add_all(&frontier);
            depth = depth.saturating_add(1);
            if downward {
                frontier
                    .iter::<usize>()
                    .for_each(|label| depths[label] = depth);
            }
        }
        (reached, depths)
    }
}
