//! Nodes picked by position: exact along one line of nodes, and for the first node below.

use super::counts::{MOST_AHEAD, MOST_BEHIND};
use super::translate::{End, Site, Translator};
use super::{Direction, GoalId};
use xq_xpath::automaton::{Kinds, Move, Pick, State, StateId, ValueTest, Walk, WalkId};

const POSITION: &str = "a position on this axis";

/// The ranks that a filter lets through: from 1, or from the end.
struct Ranks {
    from_end: bool,
    /// The last entry stands for all later ranks too.
    passes: Vec<bool>,
}

impl Translator<'_> {
    /// `end` holds at some node of the pick, or at all of them.
    pub(super) fn pick(&mut self, pick: &Pick, some: bool, end: End, site: Site) -> GoalId {
        let ranks = self.ranks(pick.filters[0]);
        let single = pick.filters.len() == 1;
        if let Some(ranks) = ranks.as_ref().filter(|_| single) {
            let backward = pick.reverse != ranks.from_end;
            if let Some(goal) =
                self.along_line(pick.among, backward, &ranks.passes, some, end, site)
            {
                return goal;
            }
            if !backward
                && ranks.passes.iter().skip(1).all(|passes| !passes)
                && ranks.passes.len() > 1
                && ranks.passes[0]
                && let Some(first) = self.first(pick.among, end, site)
            {
                let none = if some {
                    GoalId::FALSE
                } else {
                    self.leads(pick.among, false, site)
                };
                return self.goals.any([none, first]);
            }
        }
        let strong = self.strengthens(POSITION);
        let least = match &ranks {
            Some(ranks) => match ranks.passes.iter().position(|&passes| passes) {
                Some(index) => index + 1,
                None => return GoalId::of(!some),
            },
            None => 1,
        };
        if !some && !strong && (ranks.is_none() || !single) {
            return GoalId::TRUE;
        }
        // With enough nodes the pick has one, which is one of them all.
        let parts = [
            self.bound(pick.among, some, least, site),
            self.walk(pick.among, !strong, end, site),
        ];
        self.goals.connect(some, parts)
    }

    pub(super) fn picked(&mut self, from: StateId, pick: &Pick, holds: bool, site: Site) -> GoalId {
        if let Some(picked) = self.picked_neighbour(from, pick, holds, site) {
            return picked;
        }
        if !self.strengthens(POSITION) && !holds {
            return GoalId::TRUE;
        }
        let reached = self.automaton.reached(from, pick.among);
        self.state(reached, holds, site)
    }

    /// For `following-sibling::x[1]` and its mirror image.
    fn picked_neighbour(
        &mut self,
        from: StateId,
        pick: &Pick,
        holds: bool,
        site: Site,
    ) -> Option<GoalId> {
        let (back, guard) = match *self.automaton.walk(pick.among) {
            Walk::Step {
                direction,
                guard,
                next: WalkId::HERE,
            } => match (direction, pick.reverse) {
                (Move::FollowingSibling, false) => (Direction::Earlier, guard),
                (Move::PrecedingSibling, true) => (Direction::Later, guard),
                _ => return None,
            },
            _ => return None,
        };
        let ranks = self.ranks(pick.filters[0])?;
        let first = !ranks.from_end && ranks.passes[..] == [true, false];
        if pick.filters.len() > 1 || !first || site.attribute {
            return None;
        }
        let passed = self.state(guard, !holds, site.many());
        let from = self.state(from, holds, site.many());
        let parts = [
            self.state(guard, holds, site),
            self.goals.over_while(back, holds, from, passed),
        ];
        Some(self.goals.connect(holds, parts))
    }

    fn ranks(&self, filter: StateId) -> Option<Ranks> {
        let (mut subject, mut largest) = (None, 0.0f64);
        let mut unseen = vec![filter];
        while let Some(state) = unseen.pop() {
            match self.automaton.state(state) {
                State::Not(inner) => unseen.push(*inner),
                State::And(parts) | State::Or(parts) => unseen.extend(parts),
                State::Holds {
                    subject: own,
                    test: ValueTest::Number(_, bound),
                } if *subject.get_or_insert(*own) == *own => {
                    largest = largest.max(bound.get());
                }
                _ => return None,
            }
        }
        let subject = subject?;
        let from_end = self.automaton.is_remaining(subject);
        if largest > MOST_AHEAD as f64
            || !(from_end || *self.automaton.state(subject) == State::Position)
        {
            return None;
        }
        let passes = (usize::from(!from_end)..=largest as usize + 1)
            .map(|value| self.passes(filter, value as f64));
        Some(Ranks {
            from_end,
            passes: passes.collect(),
        })
    }

    fn passes(&self, filter: StateId, value: f64) -> bool {
        match self.automaton.state(filter) {
            State::Not(inner) => !self.passes(*inner, value),
            State::And(parts) => parts.iter().all(|&part| self.passes(part, value)),
            State::Or(parts) => parts.iter().any(|&part| self.passes(part, value)),
            State::Holds {
                test: ValueTest::Number(relation, bound),
                ..
            } => relation.holds(&value, &bound.get()),
            _ => false,
        }
    }

    /// The walk as one step: its move, its guard, and whether the node itself comes first.
    fn line(&mut self, walk: WalkId) -> Option<(Move, StateId, bool)> {
        match self.automaton.walk(walk).clone() {
            Walk::Step {
                direction,
                guard,
                next,
            } => match *self.automaton.walk(next) {
                Walk::Here => Some((direction, guard, false)),
                Walk::Stay {
                    guard: more,
                    next: WalkId::HERE,
                } => Some((direction, self.automaton.and([guard, more]), false)),
                _ => None,
            },
            Walk::Either(members) => {
                let [itself, onward] = members[..] else {
                    return None;
                };
                let (direction, guard, _) = self.line(onward)?;
                (itself == self.automaton.stay(guard, WalkId::HERE))
                    .then_some((direction, guard, true))
            }
            _ => None,
        }
    }

    fn along_line(
        &mut self,
        among: WalkId,
        backward: bool,
        passes: &[bool],
        some: bool,
        end: End,
        site: Site,
    ) -> Option<GoalId> {
        let (direction, guard, with_self) = self.line(among)?;
        let (first, then) = match (direction, backward, with_self) {
            (Move::Ancestor, true, _) => (Direction::Parent, Direction::Parent),
            (_, _, true) => return None,
            (Move::Child, false, _) => (Direction::Child, Direction::Later),
            (Move::FollowingSibling, false, _) => (Direction::Later, Direction::Later),
            (Move::PrecedingSibling, true, _) => (Direction::Earlier, Direction::Earlier),
            _ => return None,
        };
        if site.attribute && first != Direction::Parent {
            return Some(GoalId::of(!some));
        }
        if (site.attribute && with_self) || (then != Direction::Later && passes.len() > MOST_BEHIND)
        {
            return None;
        }
        let one =
            passes.iter().filter(|&&passes| passes).count() == 1 && passes.last() == Some(&false);
        let there = site.after(direction, some || one);
        let counted = self.state(guard, some, there.many());
        let passed = self.state(guard, !some, there.many());
        let end = self.end(end, there);
        let mut rest = GoalId::of(!some);
        for (index, &passes_here) in passes.iter().enumerate().rev() {
            let picked = if passes_here { end } else { GoalId::of(!some) };
            let here_or_later = self.goals.connect(!some, [picked, rest]);
            let goal = self.goals.connect(some, [counted, here_or_later]);
            let limit = if index + 1 == passes.len() {
                GoalId::of(some)
            } else {
                passed
            };
            rest = if first == Direction::Parent {
                let above = self.goals.onward(first, some, goal, limit);
                if index == 0 && with_self {
                    above
                } else {
                    self.goals.over(first, some, above)
                }
            } else {
                self.goals
                    .over_while(if index == 0 { first } else { then }, some, goal, limit)
            };
        }
        Some(rest)
    }

    /// The walk has a node, and `end` holds at the first in document order.
    pub(super) fn first(&mut self, walk: WalkId, end: End, site: Site) -> Option<GoalId> {
        if self.automaton.is_single(walk) {
            return Some(self.walk(walk, true, end, site));
        }
        let (direction, guard, next) = match *self.automaton.walk(walk) {
            Walk::Stay { guard, next } => {
                let parts = [self.state(guard, true, site), self.first(next, end, site)?];
                return Some(self.goals.all(parts));
            }
            Walk::Step {
                direction,
                guard,
                next,
            } => (direction, guard, next),
            Walk::Either(ref members) => {
                let [own, inner] = members[..] else {
                    return None;
                };
                let goes_down = matches!(
                    self.automaton.walk(inner),
                    Walk::Step {
                        direction: Move::Child | Move::Descendant,
                        ..
                    }
                );
                if !(self.stays_in_tag(own) && goes_down && self.descends(inner, true)) {
                    return None;
                }
                let later = [self.leads(own, false, site), self.first(inner, end, site)?];
                let ways = [self.first(own, end, site)?, self.goals.all(later)];
                return Some(self.goals.any(ways));
            }
            _ => return None,
        };
        let ordered = match direction {
            Move::Parent | Move::Root => true,
            Move::Child | Move::FollowingSibling | Move::PrecedingSibling => {
                self.descends(next, true)
            }
            Move::Descendant | Move::Ancestor => {
                self.descends(next, false) && self.automaton.is_single(next)
            }
            _ => false,
        };
        if !ordered {
            return None;
        }
        let there = site.after(direction, true);
        let parts = [
            self.state(guard, true, there),
            self.first(next, end, there)?,
        ];
        let found = self.goals.all(parts);
        if matches!(direction, Move::Parent | Move::Root) {
            return Some(self.moved(direction, true, found, site));
        }
        let barren = self.guarded(guard, next, false, End::Goal(GoalId::FALSE), there.many());
        Some(match direction {
            Move::Ancestor | Move::PrecedingSibling => {
                let parts = [found, self.moved(direction, false, barren, there)];
                let earliest = self.goals.all(parts);
                self.moved(direction, true, earliest, site)
            }
            _ if site.attribute => GoalId::FALSE,
            Move::Child => self.goals.over_while(Direction::Child, true, found, barren),
            Move::FollowingSibling => self.goals.over_while(Direction::Later, true, found, barren),
            _ => {
                let barren_subtree = self.goals.below(false, barren);
                let subtree = self.goals.open_cycle(Direction::Child, true, found, found);
                let inside = self
                    .goals
                    .over_while(Direction::Child, true, subtree, barren_subtree);
                let deeper = self.goals.all([barren, inside]);
                let body = self.goals.any([found, deeper]);
                self.goals.close_cycle(subtree, body);
                inside
            }
        })
    }

    /// Whether the walk leads to attributes, if that is the same for all its nodes.
    pub(super) fn ends_at_attribute(&self, walk: WalkId, site: Site) -> Option<bool> {
        let others = Kinds::ALL.without(Kinds::ATTRIBUTE);
        let kinds = self.automaton.destinations(
            if site.attribute {
                Kinds::ATTRIBUTE
            } else {
                others
            },
            walk,
        );
        let attribute = kinds.meets(Kinds::ATTRIBUTE);
        (!attribute || !kinds.meets(others)).then_some(attribute)
    }
}
