//! The ways in which one node can meet its obligations.
//!
//! What looks forward is handed on: to the attributes, to the children, or to the next sibling. What
//! looks back must have been promised, by the parent or the previous sibling. A node may promise
//! such a goal to those after it, by taking on what the goal asks of it.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::alphabet::{Class, Label, is_in_word};
use super::needs::{Needs, Set, truth, way};
use crate::unfold::{Direction, Goal, GoalId, Goals, Guard};
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::pattern::NodeKind;

/// Up to this many outcomes, each is compared with every other.
const MOST_COMPARED: usize = 256;

/// One way to meet the obligations.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Outcome {
    /// Those that the label does not decide.
    pub(super) guards: BTreeSet<Guard>,
    pub(super) attributes: Set,
    pub(super) children: Set,
    pub(super) later: Set,
    pub(super) promises: Set,
}

impl Outcome {
    /// Whether it asks no more than the other, and promises no less.
    fn covers(&self, other: &Self) -> bool {
        self.guards.is_subset(&other.guards)
            && self.attributes.is_subset(&other.attributes)
            && self.children.is_subset(&other.children)
            && self.later.is_subset(&other.later)
            && self.promises.is_superset(&other.promises)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    /// The goal holds here.
    Meet(GoalId),
    /// This is the next node on the goal's way.
    Visit(GoalId),
    /// The goal is left to the next sibling.
    Defer(GoalId),
    /// The goal holds at the next sibling, or at the children.
    Promise(GoalId),
}

#[derive(Clone, Default)]
struct Branch {
    outcome: Outcome,
    tasks: Vec<Task>,
    done: BTreeSet<Task>,
    /// The promises that it has made, or will not make.
    decided: Set,
}

pub(super) struct Expansion<'a> {
    pub(super) goals: &'a Goals,
    pub(super) needs: &'a mut Needs,
    pub(super) label: (&'a Label, &'a Class),
    /// What has been promised to this node.
    pub(super) promised: &'a Set,
    pub(super) known: HashMap<GoalId, Option<bool>>,
}

impl Expansion<'_> {
    /// The root meets its goal; any other node is visited by those that are pending.
    pub(super) fn outcomes(
        mut self,
        pending: &Set,
        budget: &mut Budget,
    ) -> Result<Vec<Outcome>, Exhausted> {
        let task = if self.label.1.kind == NodeKind::Root {
            Task::Meet
        } else {
            Task::Visit
        };
        let mut branches = vec![Branch {
            tasks: pending.iter().copied().map(task).collect(),
            ..Branch::default()
        }];
        let mut outcomes = BTreeSet::new();
        while let Some(mut branch) = branches.pop() {
            budget.spend(2 + branch.done.len() as u64 / 8)?;
            let choices = match branch.tasks.pop() {
                Some(task) if !branch.done.insert(task) => vec![Vec::new()],
                Some(task) => self.choices(task, &mut branch.outcome),
                None => match self.open_promise(&branch) {
                    Some(id) => self.promise_choices(id, &mut branch),
                    None => {
                        outcomes.insert(branch.outcome);
                        continue;
                    }
                },
            };
            let choices = self.worthwhile(choices);
            for (mut branch, tasks) in std::iter::repeat_n(branch, choices.len()).zip(choices) {
                branch.tasks.extend(tasks);
                branches.push(branch);
            }
        }
        let is_covered = |outcome: &Outcome| {
            outcomes.len() <= MOST_COMPARED
                && outcomes
                    .iter()
                    .any(|other| other != outcome && other.covers(outcome))
        };
        Ok(outcomes
            .iter()
            .filter(|outcome| !is_covered(outcome))
            .cloned()
            .collect())
    }

    fn truth(&mut self, id: GoalId) -> Option<bool> {
        let (goals, (label, class), promised) = (self.goals, self.label, self.promised);
        let leaf = |id| match *goals.get(id) {
            Goal::Guard(guard) if !is_in_word(guard.slot) => Some(true),
            Goal::Guard(guard) => label
                .meets(guard)
                .filter(|_| goals.test(guard.test).register().is_none()),
            Goal::Exists { way, .. } | Goal::ForAll { way, .. } if !has_way(class.kind, way) => {
                Some(matches!(goals.get(id), Goal::ForAll { .. }))
            }
            Goal::Exists { way, .. } | Goal::ForAll { way, .. } => {
                matches!(way, Direction::Parent | Direction::Earlier)
                    .then(|| promised.contains(&id))
            }
            _ => Some(class.is(id)),
        };
        truth(goals, id, &leaf, &mut self.known)
    }

    /// Whether the task is known to hold or to fail. A promise costs nothing by itself.
    fn task_truth(&mut self, task: Task) -> Option<bool> {
        match task {
            Task::Meet(id) => self.truth(id),
            Task::Promise(_) => Some(true),
            Task::Visit(_) | Task::Defer(_) => None,
        }
    }

    /// Drops the choices that fail, and all but the first that costs nothing. Not promising has its cost.
    fn worthwhile(&mut self, mut choices: Vec<Vec<Task>>) -> Vec<Vec<Task>> {
        choices.retain(|tasks| {
            tasks
                .iter()
                .all(|&task| self.task_truth(task) != Some(false))
        });
        let free = choices.iter().position(|tasks| {
            !tasks.is_empty()
                && tasks
                    .iter()
                    .all(|&task| self.task_truth(task) == Some(true))
        });
        match free {
            Some(index) => vec![choices.swap_remove(index)],
            None => choices,
        }
    }

    /// The lists of further tasks, of which one must be done.
    fn choices(&mut self, task: Task, outcome: &mut Outcome) -> Vec<Vec<Task>> {
        match task {
            Task::Visit(id) => return self.steps(id, Task::Defer(id)),
            Task::Defer(id) => _ = outcome.later.insert(id),
            Task::Promise(id) => _ = outcome.promises.insert(id),
            Task::Meet(id) => match (self.truth(id), self.goals.get(id)) {
                (Some(true), _) => {}
                (Some(false), _) => return Vec::new(),
                (_, Goal::All(parts)) => {
                    return vec![parts.iter().copied().map(Task::Meet).collect()];
                }
                (_, Goal::Any(parts)) => {
                    return parts.iter().map(|&part| vec![Task::Meet(part)]).collect();
                }
                (_, Goal::Cycle(cycle)) => return vec![vec![Task::Meet(cycle.body)]],
                (_, &Goal::Guard(guard))
                    if outcome.guards.contains(&Guard {
                        holds: !guard.holds,
                        ..guard
                    }) =>
                {
                    return Vec::new();
                }
                (_, &Goal::Guard(guard)) => _ = outcome.guards.insert(guard),
                _ => match way(self.goals, id) {
                    Some(Direction::Attribute) => _ = outcome.attributes.insert(id),
                    Some(Direction::Child) => _ = outcome.children.insert(id),
                    _ => _ = outcome.later.insert(id),
                },
            },
        }
        vec![Vec::new()]
    }

    /// What a goal asks of a node on its way: that the way ends here, or goes `onward`.
    fn steps(&self, id: GoalId, onward: Task) -> Vec<Vec<Task>> {
        match *self.goals.get(id) {
            Goal::Exists {
                way: Direction::Parent,
                goal,
                ..
            } => vec![vec![Task::Meet(goal)]],
            Goal::Exists { goal, through, .. } => {
                vec![vec![Task::Meet(goal)], vec![Task::Meet(through), onward]]
            }
            Goal::ForAll { goal, until, .. } => vec![
                vec![Task::Meet(goal), Task::Meet(until)],
                vec![Task::Meet(goal), onward],
            ],
            _ => Vec::new(),
        }
    }

    /// A promise that those after this node may need, and on which the branch has not decided.
    fn open_promise(&mut self, branch: &Branch) -> Option<GoalId> {
        let Outcome {
            attributes,
            children,
            later,
            ..
        } = &branch.outcome;
        let mut wanted = self.needs.promises(
            self.goals,
            attributes.iter().chain(children),
            Direction::Parent,
        );
        if has_way(self.label.1.kind, Direction::Later) {
            wanted.extend(self.needs.promises(self.goals, later, Direction::Earlier));
        }
        wanted.into_iter().find(|&id| !branch.decided.contains(&id))
    }

    /// The ways to keep the promise, and not making it.
    fn promise_choices(&mut self, id: GoalId, branch: &mut Branch) -> Vec<Vec<Task>> {
        branch.decided.insert(id);
        let mut choices = self.steps(id, Task::Meet(id));
        choices
            .iter_mut()
            .for_each(|tasks| tasks.push(Task::Promise(id)));
        choices.push(Vec::new());
        choices
    }
}

fn has_way(kind: NodeKind, way: Direction) -> bool {
    match way {
        Direction::Child => matches!(kind, NodeKind::Root | NodeKind::Element),
        Direction::Attribute => kind == NodeKind::Element,
        Direction::Later | Direction::Earlier => {
            !matches!(kind, NodeKind::Root | NodeKind::Attribute)
        }
        Direction::Parent => kind != NodeKind::Root,
    }
}
