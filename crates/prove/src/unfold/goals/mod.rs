//! The query automaton's states as obligations: in negation normal form, over five short moves.
//!
//! The long axes are cycles of short moves, and positions are chains of them. Each cycle moves one
//! way only, so on a finite document its truth is well defined. A join becomes tests of values
//! against a register. What has no exact form is weakened, or, for finding witnesses, strengthened.

mod counts;
mod forward;
mod instances;
mod joins;
mod overlap;
mod picks;
mod scalars;
mod translate;

use hashbrown::HashMap;

pub(crate) use translate::{Precision, Weakening};

use super::bits::{Bits, index};
use super::values::Test;
use xq_xpath::automaton::{StateId, WalkId};
use xq_xpath::pattern::{NamePart, NamespaceTest, NodeKind, NodeTest};

index! {
    /// A goal's parts have smaller ids than it, except for the body of a `Cycle`.
    GoalId
}

impl GoalId {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    fn of(value: bool) -> Self {
        Self(value.into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TestId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Child,
    Attribute,
    /// The following siblings.
    Later,
    /// The preceding siblings, nearest first.
    Earlier,
    Parent,
}

/// One of the values that a node has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Slot {
    Value,
    QualifiedName,
    LocalName,
    NamespaceUri,
    /// What a state yields there. Nothing ties it to the document but the tests on it.
    Result(StateId),
    /// A number that tells apart the attributes which a walk leads to.
    Rank(WalkId),
}

impl From<NamePart> for Slot {
    fn from(part: NamePart) -> Self {
        match part {
            NamePart::Qualified => Self::QualifiedName,
            NamePart::Local => Self::LocalName,
            NamePart::NamespaceUri => Self::NamespaceUri,
        }
    }
}

/// A test of one of the node's values, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Guard {
    pub(crate) slot: Slot,
    pub(crate) test: TestId,
    pub(crate) holds: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    Constant(bool),
    Is(NodeTest, bool),
    Guard(Guard),
    /// The truth of a weakened state, of which only this is known: at one node it is one.
    Atom(StateId, bool),
    All(Box<[GoalId]>),
    /// The likeliest part comes first.
    Any(Box<[GoalId]>),
    /// The goal holds at some node of the way, and `through` at all before it.
    Exists {
        way: Direction,
        goal: GoalId,
        through: GoalId,
    },
    /// The goal holds at every node of the way, up to and including the first where `until` does.
    /// The way is never `Parent`.
    ForAll {
        way: Direction,
        goal: GoalId,
        until: GoalId,
    },
    Cycle(Cycle),
}

impl Goal {
    /// The way of an `Exists` or a `ForAll`, and the two goals that it asks of the nodes there.
    pub(crate) fn along(&self) -> Option<(Direction, [GoalId; 2])> {
        match *self {
            Self::Exists { way, goal, through } => Some((way, [goal, through])),
            Self::ForAll { way, goal, until } => Some((way, [goal, until])),
            _ => None,
        }
    }
}

/// A goal that is defined by itself, at children or at the parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cycle {
    pub(crate) body: GoalId,
    pub(crate) downward: bool,
    /// Whether it speaks of some node, rather than of all, among this one and those in its direction.
    pub(crate) some: bool,
    /// For `some`: holds at one of those nodes. Otherwise: holds here.
    pub(crate) necessary: GoalId,
    /// For `some`: is enough here. Otherwise: is enough at all of those nodes.
    pub(crate) sufficient: GoalId,
}

#[derive(Debug)]
pub(crate) struct Goals {
    goals: Vec<Goal>,
    goal_ids: HashMap<Goal, GoalId>,
    /// For each goal, one that cannot hold with it, or `FALSE`.
    opposites: Vec<GoalId>,
    cycles: HashMap<(bool, bool, GoalId, GoalId), GoalId>,
    /// For what an upper bound on a count asks of each sibling: what it asks of a node that is not
    /// counted, and the bound.
    limits: HashMap<GoalId, (GoalId, usize)>,
    /// For what a lower bound seeks among later siblings: what makes a node count.
    counted: HashMap<GoalId, GoalId>,
    tests: Vec<Test>,
    test_ids: HashMap<Test, TestId>,
    /// What must hold at the root.
    pub(crate) root: GoalId,
    /// The first construct that has no exact form.
    pub(crate) weakening: Option<Weakening>,
}

impl Goals {
    fn empty() -> Self {
        let mut goals = Self {
            goals: Vec::new(),
            goal_ids: HashMap::new(),
            opposites: Vec::new(),
            cycles: HashMap::new(),
            limits: HashMap::new(),
            counted: HashMap::new(),
            tests: Vec::new(),
            test_ids: HashMap::new(),
            root: GoalId::TRUE,
            weakening: None,
        };
        goals.add(Goal::Constant(false));
        goals.add(Goal::Constant(true));
        goals
    }

    pub(crate) fn get(&self, id: GoalId) -> &Goal {
        &self.goals[id.index()]
    }

    pub(crate) fn len(&self) -> usize {
        self.goals.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (GoalId, &Goal)> {
        (0..).map(GoalId).zip(&self.goals)
    }

    /// What an `Exists` or a `ForAll` asks of the nodes on its way; any other goal itself.
    pub(crate) fn sought(&self, id: GoalId) -> GoalId {
        match *self.get(id) {
            Goal::Exists { goal, .. } | Goal::ForAll { goal, .. } => goal,
            _ => id,
        }
    }

    /// Takes out the upper bounds that a tighter one on the same count implies.
    pub(super) fn without_looser(&self, obligations: Bits) -> Bits {
        let limit = |id| match *self.get(id) {
            Goal::ForAll {
                goal,
                until: GoalId::FALSE,
                ..
            } => self.limits.get(&goal).map(|&limit| (limit, id)),
            _ => None,
        };
        if self.limits.is_empty() {
            return obligations;
        }
        let mut limits: Vec<_> = obligations.iter().filter_map(limit).collect();
        limits.sort_unstable();
        let looser = limits.windows(2).filter(|pair| pair[0].0.0 == pair[1].0.0);
        obligations.without(&looser.map(|pair| pair[1].1).collect())
    }

    /// A goal that, where it holds, makes the node as good a place for this one as any after it.
    pub(super) fn counts_for(&self, id: GoalId) -> Option<GoalId> {
        self.counted.get(&id).copied()
    }

    pub(crate) fn opposite(&self, id: GoalId) -> GoalId {
        self.opposites[id.index()]
    }

    pub(crate) fn test(&self, id: TestId) -> &Test {
        &self.tests[id.0 as usize]
    }

    pub(crate) fn tests(&self) -> &[Test] {
        &self.tests
    }

    fn add(&mut self, goal: Goal) -> GoalId {
        if let Some(&id) = self.goal_ids.get(&goal) {
            return id;
        }
        let id = self.push(goal.clone());
        if let Some(&dual) = self.dual(&goal).and_then(|dual| self.goal_ids.get(&dual)) {
            self.oppose(id, dual);
        }
        self.goal_ids.insert(goal, id);
        id
    }

    fn known_opposite(&self, id: GoalId) -> Option<GoalId> {
        match id {
            GoalId::FALSE => Some(GoalId::TRUE),
            GoalId::TRUE => Some(GoalId::FALSE),
            _ => Some(self.opposite(id)).filter(|&opposite| opposite != GoalId::FALSE),
        }
    }

    /// A goal that cannot hold with this one, made of the opposites of its parts.
    fn dual(&self, goal: &Goal) -> Option<Goal> {
        let of = |id| self.known_opposite(id);
        let of_all = |parts: &[GoalId]| parts.iter().map(|&part| of(part)).collect::<Option<_>>();
        Some(match *goal {
            Goal::Constant(_) | Goal::Cycle(_) => return None,
            Goal::Is(ref test, holds) => Goal::Is(test.clone(), !holds),
            Goal::Guard(guard) => Goal::Guard(Guard {
                holds: !guard.holds,
                ..guard
            }),
            Goal::Atom(state, holds) => Goal::Atom(state, !holds),
            Goal::All(ref parts) => Goal::Any(of_all(parts)?),
            Goal::Any(ref parts) => Goal::All(of_all(parts)?),
            Goal::Exists {
                way: way @ Direction::Parent,
                goal,
                through,
            } => Goal::Exists {
                way,
                goal: of(goal)?,
                through,
            },
            Goal::Exists { way, goal, through } => Goal::ForAll {
                way,
                goal: of(goal)?,
                until: of(through)?,
            },
            Goal::ForAll { way, goal, until } => Goal::Exists {
                way,
                goal: of(goal)?,
                through: of(until)?,
            },
        })
    }

    fn push(&mut self, goal: Goal) -> GoalId {
        self.goals.push(goal);
        self.opposites.push(GoalId::FALSE);
        GoalId(self.goals.len() as u32 - 1)
    }

    fn oppose(&mut self, one: GoalId, other: GoalId) {
        if one > GoalId::TRUE && other > GoalId::TRUE {
            self.opposites[one.index()] = other;
            self.opposites[other.index()] = one;
        }
    }

    fn guard(&mut self, slot: Slot, test: Test, holds: bool) -> GoalId {
        let next = TestId(self.tests.len() as u32);
        let id = *self.test_ids.entry(test.clone()).or_insert(next);
        if id == next {
            self.tests.push(test);
        }
        self.add(Goal::Guard(Guard {
            slot,
            test: id,
            holds,
        }))
    }

    fn is_kind(&mut self, kind: NodeKind, holds: bool) -> GoalId {
        let test = NodeTest {
            kind: Some(kind),
            namespace: NamespaceTest::Any,
            local: None,
        };
        self.add(Goal::Is(test, holds))
    }

    fn all(&mut self, parts: impl IntoIterator<Item = GoalId>) -> GoalId {
        self.connect(true, parts)
    }

    fn any(&mut self, parts: impl IntoIterator<Item = GoalId>) -> GoalId {
        self.connect(false, parts)
    }

    fn connect(&mut self, all: bool, parts: impl IntoIterator<Item = GoalId>) -> GoalId {
        let neutral = GoalId::of(all);
        let mut parts: Vec<_> = parts.into_iter().filter(|&part| part != neutral).collect();
        parts.dedup();
        match parts[..] {
            _ if parts.contains(&GoalId::of(!all)) => GoalId::of(!all),
            [] => neutral,
            [only] => only,
            _ if all => self.add(Goal::All(parts.into())),
            _ => self.add(Goal::Any(parts.into())),
        }
    }

    /// The goal holds at some node of the way, or at all of them.
    fn over(&mut self, way: Direction, some: bool, goal: GoalId) -> GoalId {
        self.over_while(way, some, goal, GoalId::of(some))
    }

    /// An `Exists` with `limit` as its `through`, or a `ForAll` with `limit` as its `until`.
    fn over_while(&mut self, way: Direction, some: bool, goal: GoalId, limit: GoalId) -> GoalId {
        match (some, way) {
            _ if goal == GoalId::of(!some) => goal,
            (true, _) => self.add(Goal::Exists {
                way,
                goal,
                through: limit,
            }),
            (false, Direction::Parent) => {
                let ways = [
                    self.is_kind(NodeKind::Root, true),
                    self.over(way, true, goal),
                ];
                self.any(ways)
            }
            (false, _) => self.add(Goal::ForAll {
                way,
                goal,
                until: limit,
            }),
        }
    }

    /// Over the node and its descendants.
    fn below(&mut self, some: bool, goal: GoalId) -> GoalId {
        self.onward(Direction::Child, some, goal, GoalId::of(some))
    }

    /// Over the node and its ancestors.
    fn above(&mut self, some: bool, goal: GoalId) -> GoalId {
        self.onward(Direction::Parent, some, goal, GoalId::of(some))
    }

    /// Over the node and all that repeating the way leads to, with the `limit` of `over_while`.
    fn onward(&mut self, way: Direction, some: bool, goal: GoalId, limit: GoalId) -> GoalId {
        if goal <= GoalId::TRUE {
            return goal;
        }
        let key = (way == Direction::Child, some, goal, limit);
        if let Some(&id) = self.cycles.get(&key) {
            return id;
        }
        let id = self.open_cycle(way, some, goal, goal);
        let opposites = self.known_opposite(goal).zip(self.known_opposite(limit));
        if let Some(&dual) =
            opposites.and_then(|(goal, limit)| self.cycles.get(&(key.0, !some, goal, limit)))
        {
            self.oppose(id, dual);
        }
        let again = self.over(way, some, id);
        let further = self.connect(some, [limit, again]);
        let body = self.connect(!some, [goal, further]);
        self.close_cycle(id, body);
        self.cycles.insert(key, id);
        id
    }

    fn open_cycle(
        &mut self,
        way: Direction,
        some: bool,
        necessary: GoalId,
        sufficient: GoalId,
    ) -> GoalId {
        self.push(Goal::Cycle(Cycle {
            body: GoalId::FALSE,
            downward: way == Direction::Child,
            some,
            necessary,
            sufficient,
        }))
    }

    fn close_cycle(&mut self, id: GoalId, body: GoalId) {
        if let Goal::Cycle(cycle) = &mut self.goals[id.index()] {
            cycle.body = body;
        }
    }
}
