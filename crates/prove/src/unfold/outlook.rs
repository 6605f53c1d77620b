//! What can be told of each goal before the search: at which labels it may hold, at which it must,
//! and how far below them it can be met.
//!
//! This is an abstract run on the schema's graph. It is what lets the search go straight to a name
//! among thousands. Each goal costs at most one pass over the graph.

use super::alphabet::Alphabet;
use super::bits::Bits;
use super::goals::{Cycle, Goal, GoalId, Goals, Slot, Way};
use super::grammar::LabelId;
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::pattern::NodeKind;

#[derive(Default)]
pub(super) struct Chances {
    pub(super) may: Bits,
    pub(super) must: Bits,
    /// For a search among descendants: by label, the fewest levels down to what it seeks.
    depths: Vec<u8>,
}

impl Chances {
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

/// The chances of all goals. `ruled_out` has, for some, labels at which they are known to fail.
pub(super) fn chances(
    alphabet: &Alphabet<'_>,
    goals: &Goals,
    ruled_out: &[(GoalId, Bits)],
    budget: &mut Budget,
) -> Result<Vec<Chances>, Exhausted> {
    budget.spend((goals.len() * (1 + alphabet.len() / 64)) as u64)?;
    let mut run = AbstractRun {
        alphabet,
        goals,
        known: Vec::with_capacity(goals.len()),
    };
    for (id, goal) in goals.iter() {
        let mut chances = run.goal(goal);
        if let Some((_, labels)) = ruled_out.iter().find(|(goal, _)| *goal == id) {
            chances.may = chances.may.without(labels);
        }
        run.known.push(chances);
    }
    Ok(run.known)
}

struct AbstractRun<'a> {
    alphabet: &'a Alphabet<'a>,
    goals: &'a Goals,
    known: Vec<Chances>,
}

impl AbstractRun<'_> {
    fn of(&self, goal: GoalId) -> &Chances {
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

    fn goal(&self, goal: &Goal) -> Chances {
        let (all, none) = (|| self.alphabet.all.clone(), Bits::default);
        Chances::new(match goal {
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
            &Goal::Seek { way, goal, .. } => (self.sources(way, self.of(goal).may.clone()), none()),
            &Goal::Every { way, goal, .. } => (
                all(),
                self.outside(&self.sources(way, self.outside(&self.of(goal).must))),
            ),
            Goal::Cycle(cycle) => return self.cycle(cycle),
        })
    }

    /// The labels from which the way may lead to one of these.
    fn sources(&self, way: Way, targets: Bits) -> Bits {
        let attributes = self.alphabet.of_kind(NodeKind::Attribute);
        match way {
            Way::Child => self.alphabet.holders(&targets.without(attributes)),
            Way::Attribute => self.alphabet.holders(&targets.and(attributes)),
            Way::Parent => {
                let parents = self
                    .alphabet
                    .of_kind(NodeKind::Element)
                    .clone()
                    .or(self.alphabet.of_kind(NodeKind::Root));
                self.alphabet.members(&targets.and(&parents))
            }
            Way::Later | Way::Earlier => self
                .alphabet
                .members(&self.sources(Way::Child, targets))
                .without(attributes),
        }
    }

    fn cycle(&self, cycle: &Cycle) -> Chances {
        let (necessary, sufficient) = (
            &self.of(cycle.necessary).may,
            &self.of(cycle.sufficient).must,
        );
        if !cycle.some {
            let (exposed, _) = self.closure(cycle.downward, self.outside(sufficient));
            return Chances::new((necessary.clone(), self.outside(&exposed)));
        }
        let (may, depths) = self.closure(cycle.downward, necessary.clone());
        Chances {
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
                .sources(if downward { Way::Child } else { Way::Parent }, frontier)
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
