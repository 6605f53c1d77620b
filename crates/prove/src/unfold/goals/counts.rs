//! `count()` against constants, as chains of goals that each leave less to find.

use super::translate::{Request, Site, Translator};
use super::{Direction, GoalId, Slot};
use crate::unfold::values::{Function, Test};
use xq_xpath::automaton::{Move, Number, State, StateId, ValueTest, Walk, WalkId};
use xq_xpath::value::{Relation, Scalar};

/// The largest counts that are followed exactly. The goals for a count of neighbours are as many
/// as the count; those for one that subtrees share are its square.
pub(super) const MOST_AHEAD: usize = 10_000;
pub(super) const MOST_BEHIND: usize = 128;
const MOST_SHARED: usize = 64;
const MOST_BESIDE: usize = 6;
/// Once there are this many goals, no further count is followed.
const MOST_GOALS: usize = 50_000;
/// A function of a count, such as `mod`, is tabulated up to here.
const MOST_TABULATED: usize = 12;

const LARGE: &str = "a count this large";
const OVERLAPPING: &str = "a count of nodes that a path may reach in several ways";

impl Translator<'_> {
    /// The test of a function of the walk's count has the value `holds`.
    pub(super) fn count(
        &mut self,
        walk: WalkId,
        function: &Function,
        test: &ValueTest,
        holds: bool,
        site: Site,
    ) -> GoalId {
        // Between two of these counts, the test does not change.
        let mut edges: Vec<usize> = match (function, test) {
            (Function::Argument, ValueTest::Number(_, bound)) if bound.get() < 1e15 => {
                let below = bound.get().max(0.0) as usize;
                vec![0, below, below + 1]
            }
            _ => (0..=MOST_TABULATED).collect(),
        };
        edges.dedup();
        let mut passes: Vec<_> = edges
            .iter()
            .map(|&count| {
                test.accepts_scalar(&function.apply(&Scalar::Number(count as f64))) == holds
            })
            .collect();
        if edges.len() > MOST_TABULATED {
            passes[MOST_TABULATED] = self.automaton.is_single(walk)
                || !self.strengthens("arithmetic on a count or a position");
        }
        let mut ranges = Vec::new();
        for (index, &low) in edges.iter().enumerate() {
            if passes[index] && (index == 0 || !passes[index - 1]) {
                let high = (index..edges.len()).find(|&later| !passes[later]);
                let bounds = [
                    self.bound(walk, true, low, site),
                    high.map_or(GoalId::TRUE, |high| {
                        self.bound(walk, false, edges[high], site)
                    }),
                ];
                ranges.push(self.goals.all(bounds));
            }
        }
        self.goals.any(ranges)
    }

    /// `tally`, with the bound as a test of the count's slot too, so that bounds clash at once.
    pub(super) fn bound(&mut self, walk: WalkId, some: bool, count: usize, site: Site) -> GoalId {
        let weakened = self.weakened;
        let tally = self.tally(walk, some, count, site);
        let state = self.automaton.add(State::Count(walk));
        let is_position = matches!(
            self.automaton.walk(walk),
            Walk::Step {
                direction: Move::PrecedingSibling | Move::FollowingSibling,
                ..
            }
        );
        if count == 0
            || (self.weakened == weakened && (is_position || count == 1))
            || self.automaton.is_volatile(state)
        {
            return tally;
        }
        let test = ValueTest::Number(Relation::GreaterOrEqual, Number::new(count as f64));
        let guard = self.goals.guard(Slot::Result(state), Test::of(test), some);
        self.goals.all([guard, tally])
    }

    /// The walk has at least `count` nodes, or fewer.
    pub(super) fn tally(&mut self, walk: WalkId, some: bool, count: usize, site: Site) -> GoalId {
        match count {
            0 => return GoalId::of(some),
            1 => return self.leads(walk, some, site),
            _ if self.automaton.is_single(walk) => return GoalId::of(!some),
            _ => {}
        }
        let site = site.many();
        self.remembered(Request::Tally(walk, some, count, site), |this| {
            match this.automaton.walk(walk).clone() {
                Walk::Stay { guard, next } => this.guarded_tally(guard, next, some, count, site),
                Walk::Step {
                    direction,
                    guard,
                    next,
                } => this.tally_step(walk, (direction, guard, next), some, count, site),
                Walk::Either(members) => this.tally_union(&members, some, count, site),
                _ => this.loose_tally(
                    walk,
                    some,
                    "a count of nodes that are picked by position",
                    site,
                ),
            }
        })
    }

    /// Weakens "at least so many" to "some", and "fewer" to nothing.
    fn loose_tally(&mut self, walk: WalkId, some: bool, construct: &str, site: Site) -> GoalId {
        match self.strengthens(construct) || some {
            true => self.leads(walk, some, site),
            false => GoalId::TRUE,
        }
    }

    fn guarded_tally(
        &mut self,
        guard: StateId,
        next: WalkId,
        some: bool,
        count: usize,
        site: Site,
    ) -> GoalId {
        let parts = [
            self.state(guard, some, site),
            self.tally(next, some, count, site),
        ];
        self.goals.connect(some, parts)
    }

    fn tally_step(
        &mut self,
        walk: WalkId,
        (direction, guard, next): (Move, StateId, WalkId),
        some: bool,
        count: usize,
        site: Site,
    ) -> GoalId {
        let there = site.after(direction, some);
        let most = match direction {
            Move::Parent | Move::Root => {
                let goal = self.guarded_tally(guard, next, some, count, there);
                return self.moved(direction, some, goal, site);
            }
            Move::Following if site.attribute => {
                return self.loose_tally(walk, some, "a count of what follows an attribute", site);
            }
            Move::Following | Move::Preceding => MOST_BESIDE,
            Move::Attribute => return self.tally_attributes(walk, guard, next, some, count),
            _ if site.attribute && direction != Move::Ancestor => return GoalId::of(!some),
            _ if direction == Move::Descendant || !self.automaton.is_single(next) => MOST_SHARED,
            Move::Child | Move::FollowingSibling => MOST_AHEAD,
            _ => MOST_BEHIND,
        };
        if count > most || self.goals.len() > MOST_GOALS {
            return self.loose_tally(walk, some, LARGE, site);
        }
        // Sums count a node once for each way to it, which is too often only for an upper bound.
        let nested = !matches!(
            direction,
            Move::Child | Move::FollowingSibling | Move::PrecedingSibling
        );
        if !self.descends(next, !nested) && !self.strengthens(OVERLAPPING) && !some {
            return GoalId::TRUE;
        }
        let heaviest = if self.automaton.is_single(next) {
            1
        } else {
            count
        };
        let mut weights = vec![GoalId::of(some)];
        weights.extend(
            (1..=heaviest).map(|weight| self.guarded_tally(guard, next, some, weight, there)),
        );
        match direction {
            Move::Child => self.spread(Direction::Child, Direction::Later, &weights, some, count),
            Move::FollowingSibling => {
                self.spread(Direction::Later, Direction::Later, &weights, some, count)
            }
            Move::PrecedingSibling => self.spread(
                Direction::Earlier,
                Direction::Earlier,
                &weights,
                some,
                count,
            ),
            Move::Ancestor => self.tally_ancestors(&weights, some, count),
            _ => {
                let subtrees = self.subtrees(&weights, some, count);
                match direction {
                    Move::Following => self.tally_beside(Direction::Later, &subtrees, some, count),
                    Move::Preceding => {
                        self.tally_beside(Direction::Earlier, &subtrees, some, count)
                    }
                    _ => self.spread(Direction::Child, Direction::Later, &subtrees, some, count),
                }
            }
        }
    }

    /// One node's weight and the rest come to at least `count`, or to less. Index `n` of both lists
    /// says "at least `n`", or "less than `n`".
    fn split(&mut self, weights: &[GoalId], rests: &[GoalId], some: bool, count: usize) -> GoalId {
        let weightless = match some {
            true => rests[count],
            false if count == 0 => GoalId::FALSE,
            false => self.goals.all([weights[1], rests[count]]),
        };
        let weighty = self.weighty_split(weights, rests, some, count);
        self.goals.any(if some {
            [weighty, weightless]
        } else {
            [weightless, weighty]
        })
    }

    /// The splits in which the node weighs something, or may.
    fn weighty_split(
        &mut self,
        weights: &[GoalId],
        rests: &[GoalId],
        some: bool,
        count: usize,
    ) -> GoalId {
        let slack = usize::from(!some);
        let splits: Vec<_> = (1..=count.saturating_sub(slack).min(weights.len() - 1))
            .map(|weight| {
                let own = weights.get(weight + slack).copied().unwrap_or(GoalId::TRUE);
                self.goals.all([own, rests[count - weight]])
            })
            .collect();
        self.goals.any(splits)
    }

    /// What is asked of some node of a line, or of each, for the line to weigh at least `count`, or
    /// less. `rests` has the goals for the nodes after it, for each smaller count.
    fn share(&mut self, weights: &[GoalId], rests: &[GoalId], some: bool) -> GoalId {
        let weighty = self.weighty_split(weights, rests, some, rests.len());
        if some {
            return weighty;
        }
        let share = self.goals.any([weights[1], weighty]);
        self.goals.limits.insert(share, (weights[1], rests.len()));
        share
    }

    fn spread(
        &mut self,
        first: Direction,
        then: Direction,
        weights: &[GoalId],
        some: bool,
        count: usize,
    ) -> GoalId {
        let mut rests = vec![GoalId::of(some)];
        for total in 1..=count {
            let goal = self.share(weights, &rests, some);
            if some && then == Direction::Later {
                self.goals.counted.insert(goal, weights[1]);
            }
            rests.push(
                self.goals
                    .over(if total == count { first } else { then }, some, goal),
            );
        }
        rests[count]
    }

    fn tally_ancestors(&mut self, weights: &[GoalId], some: bool, count: usize) -> GoalId {
        let mut rests = vec![GoalId::of(some)];
        for _ in 1..=count {
            let goal = self.share(weights, &rests, some);
            let above = self.goals.above(some, goal);
            rests.push(self.goals.over(Direction::Parent, some, above));
        }
        rests[count]
    }

    /// For each count up to `count`, the goal for a node with its descendants to weigh that much.
    fn subtrees(&mut self, weights: &[GoalId], some: bool, count: usize) -> Vec<GoalId> {
        let mut subtrees = vec![GoalId::of(some), self.goals.below(some, weights[1])];
        let [mut inside, mut later] = [Direction::Child, Direction::Later]
            .map(|way| vec![subtrees[0], self.goals.over(way, some, subtrees[1])]);
        for total in 2..=count {
            let subtree = self.open_tally(Direction::Child, some, weights[1]);
            subtrees.push(subtree);
            let goal = self.share(&subtrees, &later, some);
            inside.push(self.goals.over(Direction::Child, some, goal));
            later.push(self.goals.over(Direction::Later, some, goal));
            let body = self.split(weights, &inside, some, total);
            self.goals.close_cycle(subtree, body);
        }
        subtrees
    }

    /// A cycle for a count of which `one` is the unit.
    fn open_tally(&mut self, way: Direction, some: bool, one: GoalId) -> GoalId {
        match some {
            true => self.goals.open_cycle(way, true, one, GoalId::FALSE),
            false => self.goals.open_cycle(way, false, GoalId::TRUE, one),
        }
    }

    /// The count is shared among the subtrees to one side of the node and of its ancestors.
    fn tally_beside(
        &mut self,
        side: Direction,
        subtrees: &[GoalId],
        some: bool,
        count: usize,
    ) -> GoalId {
        let beside: Vec<_> = (0..=count)
            .map(|total| self.spread(side, side, subtrees, some, total))
            .collect();
        let (mut above, mut level) = (vec![GoalId::of(some)], GoalId::of(some));
        for total in 1..=count {
            level = self.open_tally(Direction::Parent, some, beside[1]);
            above.push(self.goals.over(Direction::Parent, some, level));
            let body = self.split(&beside, &above, some, total);
            self.goals.close_cycle(level, body);
        }
        level
    }

    /// Attributes have no order to count along, so those that are sought get distinct numbers.
    fn tally_attributes(
        &mut self,
        walk: WalkId,
        guard: StateId,
        next: WalkId,
        some: bool,
        count: usize,
    ) -> GoalId {
        let site = Site::anywhere(true);
        let strong = self.strengthens("a count of attributes");
        if !some && !strong {
            return GoalId::TRUE;
        }
        let passes = self.guarded_tally(guard, next, some, 1, site);
        if !some || !self.descends(next, false) {
            return self.goals.over(Direction::Attribute, some, passes);
        }
        let slot = Slot::Rank(walk);
        let sought: Vec<_> = (0..count.min(MOST_SHARED))
            .map(|rank| {
                let rank = ValueTest::Number(Relation::Equal, Number::new(rank as f64));
                let ranked = self.goals.guard(slot, Test::of(rank), true);
                let goal = self.goals.all([passes, ranked]);
                self.goals.over(Direction::Attribute, true, goal)
            })
            .collect();
        self.goals.all(sought)
    }

    fn tally_union(&mut self, members: &[WalkId], some: bool, count: usize, site: Site) -> GoalId {
        let members = self.merged(members);
        if let [only] = members[..] {
            return self.tally(only, some, count, site);
        }
        if count > MOST_SHARED {
            let union = self.automaton.any_walk(members);
            return self.loose_tally(union, some, LARGE, site);
        }
        let disjoint = members.iter().enumerate().all(|(index, &one)| {
            members[..index]
                .iter()
                .all(|&other| self.apart(one, other) || self.apart(other, one))
        });
        if !disjoint && !self.strengthens(OVERLAPPING) && !some {
            let each: Vec<_> = members
                .iter()
                .map(|&member| self.tally(member, false, count, site))
                .collect();
            return self.goals.all(each);
        }
        let mut rests: Vec<_> = (0..=count)
            .map(|total| GoalId::of((total == 0) == some))
            .collect();
        for member in members {
            let weights: Vec<_> = (0..=count)
                .map(|weight| self.tally(member, some, weight, site))
                .collect();
            rests = (0..=count)
                .map(|total| self.split(&weights, &rests, some, total))
                .collect();
        }
        rests[count]
    }
}
