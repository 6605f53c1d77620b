//! Where a tableau branches, and the answers there, the likeliest first.

use smallvec::{SmallVec, smallvec};

use super::branch::{Branch, Place, TableauNode};
use crate::unfold::goals::{Goal, GoalId};
use crate::unfold::labels::LabelId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    /// Which part of a disjunction holds?
    Part(Place, GoalId),
    /// Which attribute is the one sought?
    Attribute(GoalId),
    /// Does the obligation end here, or pass to the later siblings?
    Obligation(GoalId),
    /// Is the fact made true for the nodes that look back at this one?
    Fact(GoalId),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Answer {
    Assert(Place, GoalId),
    Add(LabelId, GoalId),
    /// The obligation ends, since this goal holds.
    End(GoalId),
    /// The obligation goes on, and this goal holds.
    Pass(GoalId, GoalId),
    /// The fact is true, since these goals hold.
    Verify(GoalId, [GoalId; 2]),
}

const NOTHING: Answer = Answer::Assert(0, GoalId::TRUE);

type Answers = SmallVec<[Answer; 4]>;

impl TableauNode<'_> {
    /// The next choice to make, and whether it concerns this node alone. One that has failed in all
    /// its answers comes first, so that it does not fail again under every combination of the others.
    pub(super) fn next_choice(
        &self,
        branch: &mut Branch,
        last_conflict: Option<Choice>,
    ) -> Option<(Choice, bool)> {
        for choices in [&mut branch.choices, &mut branch.local_choices] {
            if let Some(index) = last_conflict.and_then(|last_conflict| {
                choices.iter().position(|&choice| choice == last_conflict)
            }) {
                return Some((choices.remove(index), false));
            }
        }
        if let Some(choice) = branch.choices.pop() {
            return Some((choice, false));
        }
        if let Some(fact) = self.undecided_fact(branch) {
            branch.decided.insert(fact);
            return Some((Choice::Fact(fact), false));
        }
        (!branch.local_choices.is_empty()).then(|| (branch.local_choices.remove(0), true))
    }

    fn undecided_fact(&self, branch: &Branch) -> Option<GoalId> {
        let unfolding = self.unfolding;
        let facts = &unfolding.facts;
        let consulted = |obligations, kind| {
            facts
                .consulted(obligations)
                .and(kind)
                .without(&branch.decided)
                .iter()
                .next()
        };
        if branch.unseen {
            return None;
        }
        let start = || {
            unfolding
                .alphabet
                .grammar
                .start(unfolding.alphabet.label(self.edge.label))
        };
        let of_parent = (!facts.of_parent.is_empty())
            .then(|| consulted(&branch.children, &facts.of_parent))
            .flatten();
        of_parent
            .filter(|_| unfolding.owes(&start(), &branch.children))
            .or_else(|| {
                let of_earlier = (!facts.of_earlier.is_empty())
                    .then(|| consulted(&branch.later, &facts.of_earlier))
                    .flatten();
                of_earlier.filter(|_| unfolding.owes(&self.edge.next, &branch.later))
            })
    }

    pub(super) fn answers(&self, branch: &Branch, choice: Choice) -> Answers {
        let (goal, mut answers) = match choice {
            Choice::Part(place, goal) => match self.unfolding.goals.get(goal) {
                Goal::Any(parts) => (
                    goal,
                    self.open(
                        branch,
                        parts.iter().map(|&part| Answer::Assert(place, part)),
                    ),
                ),
                _ => (goal, Answers::new()),
            },
            Choice::Attribute(goal) => (
                goal,
                self.attributes(branch, self.unfolding.goals.sought(goal)),
            ),
            Choice::Obligation(goal) => (goal, self.ends(branch, goal)),
            Choice::Fact(goal) => (goal, self.verifications(branch, goal)),
        };
        if answers.len() > 1 {
            let noise = self.unfolding.shuffle(
                goal.index(),
                self.edge.label.index() * 31 + branch.guards.len(),
            );
            // Half of the choices keep their order, so that the runs stay short.
            let turn = if noise.is_multiple_of(2) {
                0
            } else {
                (noise / 2) as usize % (answers.len() - 1) + 1
            };
            answers.rotate_left(turn);
        }
        answers
    }

    /// The answers that are still possible, or the first that costs nothing.
    fn open(&self, branch: &Branch, answers: impl IntoIterator<Item = Answer>) -> Answers {
        let mut open = Answers::new();
        for answer in answers {
            let settled = match answer {
                Answer::Assert(place, goal) => self.settled(branch, place, goal),
                Answer::End(goal) => self.settled(branch, 0, goal),
                Answer::Pass(_, goal) => self.settled(branch, 0, goal).filter(|holds| !holds),
                Answer::Verify(_, goals) => match goals.map(|goal| self.settled(branch, 0, goal)) {
                    [Some(false), _] | [_, Some(false)] => Some(false),
                    [first, second] => first.and(second),
                },
                Answer::Add(..) => None,
            };
            match settled {
                Some(true) => return smallvec![answer],
                Some(false) => {}
                None => open.push(answer),
            }
        }
        open
    }

    fn attributes(&self, branch: &Branch, goal: GoalId) -> Answers {
        let alphabet = self.unfolding.alphabet;
        let may = &self.unfolding.partial_value(goal).may;
        let may_recur =
            |label| alphabet.label(label).other_local || alphabet.label(label).other_uri;
        let absent = alphabet
            .attributes(self.edge.label)
            .map(|(label, _)| label)
            .filter(|&label| {
                may.has(label) && (may_recur(label) || !branch.attributes.contains(&label))
            });
        let present = (1..=branch.attributes.len()).map(|place| Answer::Assert(place, goal));
        self.open(
            branch,
            present.chain(absent.map(|label| Answer::Add(label, goal))),
        )
    }

    fn ends(&self, branch: &Branch, id: GoalId) -> Answers {
        let (goal, through) = match *self.unfolding.goals.get(id) {
            Goal::Exists { goal, through, .. } => (goal, through),
            Goal::ForAll { until, .. } => {
                return self.open(branch, [Answer::End(until), Answer::Pass(id, GoalId::TRUE)]);
            }
            _ => return Answers::new(),
        };
        let counted = self.unfolding.goals.counts_for(goal);
        if counted.is_some_and(|counted| self.settled(branch, 0, counted) == Some(true)) {
            return smallvec![Answer::End(goal)];
        }
        let mut answers = self.open(branch, [Answer::End(goal), Answer::Pass(id, through)]);
        if matches!(answers.last(), Some(Answer::Pass(..))) && !self.may_follow(goal) {
            answers.pop();
        }
        if answers.len() == 2 {
            // Obligations on separate nodes cannot clash, so one that can wait for as good a node does.
            let partial = self.unfolding.partial_value(goal);
            let depth = u16::from(partial.depth(self.edge.label)) + u16::from(branch.progress);
            let better = |label| partial.may.has(label) && u16::from(partial.depth(label)) < depth;
            if depth > 0 && self.unfolding.offers(&self.edge.next, better) {
                answers.reverse();
            }
        }
        answers
    }

    fn verifications(&self, branch: &Branch, fact: GoalId) -> Answers {
        let held = self.unfolding.facts.of_earlier.has(fact) && self.has_fact(fact);
        let verify = |goals| Answer::Verify(fact, goals);
        let mut answers = match *self.unfolding.goals.get(fact) {
            Goal::Exists { goal, through, .. } if held => self.open(
                branch,
                [
                    verify([through, GoalId::TRUE]),
                    verify([goal, GoalId::TRUE]),
                ],
            ),
            Goal::ForAll { goal, until, .. } if !held => self.open(branch, [verify([goal, until])]),
            _ => self.open(
                branch,
                [verify([self.unfolding.goals.sought(fact), GoalId::TRUE])],
            ),
        };
        let is_free = |&answer: &Answer| matches!(answer, Answer::Verify(_, goals) if goals.iter().all(|&goal| self.settled(branch, 0, goal) == Some(true)));
        if !answers.first().is_some_and(is_free)
            && !self.unfolding.facts.is_needed(fact, &branch.children)
        {
            answers.insert(
                if self.unfolding.facts_start_false {
                    0
                } else {
                    answers.len()
                },
                NOTHING,
            );
        }
        answers
    }

    /// False if the branch is then contradictory.
    pub(super) fn apply(&self, branch: &mut Branch, answer: Answer) -> bool {
        match answer {
            Answer::Assert(place, goal) => self.assert(branch, place, goal),
            Answer::Add(label, goal) => self
                .add_attribute(branch, label)
                .is_some_and(|place| self.assert(branch, place, goal)),
            Answer::End(goal) => {
                branch.progress = true;
                self.assert(branch, 0, goal)
            }
            Answer::Pass(obligation, goal) => {
                branch.later.insert(obligation);
                self.assert(branch, 0, goal)
            }
            Answer::Verify(fact, goals) => {
                branch.progress |=
                    self.unfolding.facts.of_earlier.has(fact) && !self.has_fact(fact);
                branch.made_true.insert(fact);
                goals.iter().all(|&goal| self.assert(branch, 0, goal))
            }
        }
    }
}
