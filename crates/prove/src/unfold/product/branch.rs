//! One branch of a tableau, and all that follows on it without a choice.

use smallvec::SmallVec;

use super::choice::Choice;
use super::edges::Edge;
use super::{Siblings, Unfolding};
use crate::unfold::bits::Bits;
use crate::unfold::goals::{Direction, Goal, GoalId, Guard, Slot};
use crate::unfold::labels::LabelId;

/// How many levels of `and` and `or` are looked through for a goal that is settled already.
const LOOKAHEAD: u8 = 5;

/// 0 for the node itself, or the number of one of its attributes, from 1.
pub(super) type Place = usize;

#[derive(Clone, Default)]
pub(super) struct Branch {
    asserted: Bits,
    at_attributes: Vec<(Place, GoalId)>,
    pub(super) attributes: SmallVec<[LabelId; 4]>,
    /// What holds of every attribute, also of one that is added later.
    of_every_attribute: Vec<GoalId>,
    pub(super) guards: SmallVec<[(Place, Guard); 2]>,
    /// How many of the guards are known to agree.
    pub(super) agreed: usize,
    pub(super) choices: SmallVec<[Choice; 4]>,
    pub(super) local_choices: SmallVec<[Choice; 4]>,
    /// The obligations that are passed on.
    pub(super) children: Bits,
    pub(super) later: Bits,
    /// The facts that have been decided here, and those of them that hold from here on.
    pub(super) decided: Bits,
    pub(super) made_true: Bits,
    /// Whether the node meets or ends an obligation, or makes a fact true.
    pub(super) progress: bool,
    /// Whether the query cannot see the node, so that no fact is decided at it.
    pub(super) unseen: bool,
}

impl Branch {
    pub(super) fn passing_on(siblings: &Siblings) -> Self {
        Self {
            later: siblings.obligations.clone(),
            made_true: siblings.facts.clone(),
            unseen: true,
            ..Self::default()
        }
    }

    fn has(&self, place: Place, goal: GoalId) -> bool {
        match place {
            0 => self.asserted.has(goal),
            _ => self.at_attributes.contains(&(place, goal)),
        }
    }
}

/// The node that a tableau is for.
#[derive(Clone, Copy)]
pub(super) struct TableauNode<'a> {
    pub(super) unfolding: &'a Unfolding<'a>,
    pub(super) siblings: Option<&'a Siblings>,
    pub(super) edge: &'a Edge,
}

impl TableauNode<'_> {
    pub(super) fn label(&self, branch: &Branch, place: Place) -> LabelId {
        place
            .checked_sub(1)
            .map_or(self.edge.label, |index| branch.attributes[index])
    }

    /// Where nothing is known of the past, it is granted.
    pub(super) fn has_fact(&self, fact: GoalId) -> bool {
        self.siblings
            .is_none_or(|siblings| siblings.facts.has(fact))
    }

    /// Whether a later sibling has a chance of meeting the goal.
    pub(super) fn may_follow(&self, goal: GoalId) -> bool {
        let may = &self.unfolding.partial_value(goal).may;
        self.siblings.is_none()
            || self
                .unfolding
                .offers(&self.edge.next, |label| may.has(label))
    }

    /// Whether the goal holds on this branch at no further cost, or cannot hold on it.
    pub(super) fn settled(&self, branch: &Branch, place: Place, goal: GoalId) -> Option<bool> {
        self.settled_within(branch, place, goal, LOOKAHEAD)
    }

    fn settled_within(
        &self,
        branch: &Branch,
        place: Place,
        goal: GoalId,
        levels: u8,
    ) -> Option<bool> {
        self.unfolding.count_visit();
        let (goals, partial, label) = (
            self.unfolding.goals,
            self.unfolding.partial_value(goal),
            self.label(branch, place),
        );
        if !partial.may.has(label) || branch.has(place, goals.opposite(goal)) {
            return Some(false);
        }
        if partial.must.has(label) || branch.has(place, goal) {
            return Some(true);
        }
        let part = |place, part| self.settled_within(branch, place, part, levels.checked_sub(1)?);
        match *goals.get(goal) {
            Goal::Exists {
                way: Direction::Parent,
                goal,
                ..
            } if place > 0 => part(0, goal),
            ref back if let Some((Direction::Parent | Direction::Earlier, _)) = back.along() => {
                self.siblings.map(|siblings| siblings.facts.has(goal))
            }
            Goal::Cycle(cycle) => part(place, cycle.body),
            ref connective @ (Goal::All(ref parts) | Goal::Any(ref parts)) if levels > 0 => {
                let all = matches!(connective, Goal::All(_));
                let mut verdict = Some(all);
                for &inner in parts {
                    match part(place, inner) {
                        Some(holds) if holds != all => return Some(holds),
                        Some(_) => {}
                        None => verdict = None,
                    }
                }
                verdict
            }
            _ => None,
        }
    }

    /// False if the branch is then contradictory.
    pub(super) fn assert(&self, branch: &mut Branch, place: Place, id: GoalId) -> bool {
        if let Some(holds) = self.settled_within(branch, place, id, 0) {
            return holds;
        }
        match place {
            0 => _ = branch.asserted.insert(id),
            _ => branch.at_attributes.push((place, id)),
        }
        match *self.unfolding.goals.get(id) {
            Goal::Constant(holds) => holds,
            Goal::Is(..) | Goal::Atom(..) => true,
            Goal::Guard(mut guard) => {
                let name = &self
                    .unfolding
                    .alphabet
                    .label(self.label(branch, place))
                    .name;
                if guard.slot == Slot::QualifiedName && name.uri.is_empty() && !name.any_namespace {
                    guard.slot = Slot::LocalName;
                }
                branch.guards.push((place, guard));
                true
            }
            Goal::All(ref parts) => parts.iter().all(|&part| self.assert(branch, place, part)),
            Goal::Any(_) => self.raise(branch, Choice::Part(place, id)),
            Goal::Cycle(cycle) => self.assert(branch, place, cycle.body),
            // At the node itself, only a fact of which nothing is known comes this far.
            Goal::Exists {
                way: Direction::Parent,
                goal,
                ..
            } => place == 0 || self.assert(branch, 0, goal),
            Goal::Exists {
                way: Direction::Attribute,
                ..
            } => self.raise(branch, Choice::Attribute(id)),
            Goal::ForAll {
                way: Direction::Attribute,
                goal,
                ..
            } => self.assert_of_attributes(branch, goal),
            Goal::Exists {
                way: Direction::Later,
                goal,
                ..
            } if !self.may_follow(goal) => false,
            Goal::Exists { way, .. } | Goal::ForAll { way, .. } => {
                match way {
                    Direction::Child => _ = branch.children.insert(id),
                    _ if self.siblings.is_some() => _ = branch.later.insert(id),
                    _ => {}
                }
                true
            }
        }
    }

    fn assert_of_attributes(&self, branch: &mut Branch, goal: GoalId) -> bool {
        branch.of_every_attribute.push(goal);
        let present = branch.attributes.len();
        let mut required = self
            .unfolding
            .alphabet
            .attributes(self.edge.label)
            .filter(|&(_, required)| required);
        (1..=present).all(|place| self.assert(branch, place, goal))
            && required.all(|(label, _)| {
                branch.attributes.contains(&label) || self.add_attribute(branch, label).is_some()
            })
    }

    /// `None` if the branch is then contradictory.
    pub(super) fn add_attribute(&self, branch: &mut Branch, label: LabelId) -> Option<Place> {
        branch.attributes.push(label);
        let place = branch.attributes.len();
        let goals = branch.of_every_attribute.clone();
        goals
            .into_iter()
            .all(|goal| self.assert(branch, place, goal))
            .then_some(place)
    }

    /// Makes a choice at once if it has one answer, and otherwise puts it off.
    pub(super) fn raise(&self, branch: &mut Branch, choice: Choice) -> bool {
        match self.answers(branch, choice)[..] {
            [] => return false,
            [only] => return self.apply(branch, only),
            _ => {}
        }
        let facts = &self.unfolding.facts;
        match choice {
            Choice::Part(place, goal) if facts.is_local(goal, place > 0) => {
                branch.local_choices.push(choice)
            }
            Choice::Attribute(goal) if facts.is_local(goal, false) => {
                branch.local_choices.push(choice)
            }
            _ => branch.choices.push(choice),
        }
        true
    }
}
