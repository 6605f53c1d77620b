//! Emptiness of a pushdown automaton that is generated as it is explored.
//!
//! A summary says: from this state the top frame can be popped, with this exit. Summaries are
//! saturated depth first, in the order in which the automaton offers its rules, and only for states
//! that are reached. Each rule is taken once, and meets each summary of its target once, so the cost
//! is the rules times the square of the exits. Nothing bounds the stack or the word.

use std::hash::Hash;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{Budget, Exhausted};

/// What a rule does to the stack. Whatever a state must know of the top frame is part of the state.
#[derive(Clone, Copy, Debug)]
pub enum Action<State, Frame, Exit> {
    Go(State),
    /// Pushes a frame, to which the run comes back when the state has found an exit.
    Push(Frame, State),
    Pop(Exit),
}

pub type Rule<A> = (
    <A as Pushdown>::Label,
    Action<<A as Pushdown>::State, <A as Pushdown>::Frame, <A as Pushdown>::Exit>,
);

pub trait Pushdown {
    type State: Copy + Eq + Hash;
    type Frame: Copy;
    type Exit: Copy + Eq + Hash;
    type Label: Copy;
    /// The rules of one state that have not been offered yet.
    type Rules;

    /// Set if all exits are equal: a state with a summary then needs no more rules.
    const ONE_EXIT: bool = false;

    fn rules(&mut self, state: Self::State) -> Self::Rules;

    /// The most promising rule should come first.
    fn next_rule(
        &mut self,
        rules: &mut Self::Rules,
        budget: &mut Budget,
    ) -> Result<Option<Rule<Self>>, Exhausted>;

    /// The state in which the run goes on when it has come back to a frame.
    fn resume(&mut self, frame: Self::Frame, exit: Self::Exit) -> Option<Self::State>;
}

/// The labels of a run from `start` that pops the frame it starts on, or `None` if there is none.
pub fn accepting_run<A: Pushdown>(
    automaton: &mut A,
    start: A::State,
    budget: &mut Budget,
) -> Result<Option<Vec<A::Label>>, Exhausted> {
    let mut search = Search::new(automaton);
    let summary = search.saturate(start, budget)?;
    summary
        .map(|summary| search.run(summary, budget))
        .transpose()
}

/// The same, without spelling out a run that may be exponentially long.
pub(crate) fn has_accepting_run<A: Pushdown>(
    automaton: &mut A,
    start: A::State,
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    Ok(Search::new(automaton).saturate(start, budget)?.is_some())
}

struct Node<A: Pushdown> {
    summaries: SmallVec<[usize; 2]>,
    waiters: SmallVec<[Waiter<A::Label, A::Frame>; 1]>,
}

/// A rule that has been followed up to some state, and needs that state's summaries.
#[derive(Clone, Copy)]
struct Waiter<Label, Frame> {
    node: usize,
    label: Label,
    stage: Stage<Frame>,
}

#[derive(Clone, Copy)]
enum Stage<Frame> {
    Pushed(Frame),
    /// On the rule's own frame; after a push, by this summary.
    Back(Option<usize>),
}

/// With the run behind it: one rule, then the runs of two earlier summaries.
struct Summary<A: Pushdown> {
    exit: A::Exit,
    label: A::Label,
    parts: [Option<usize>; 2],
}

type Meeting<A> = (
    Waiter<<A as Pushdown>::Label, <A as Pushdown>::Frame>,
    usize,
);

struct Search<'a, A: Pushdown> {
    automaton: &'a mut A,
    places: HashMap<A::State, usize>,
    nodes: Vec<Node<A>>,
    known: HashSet<(usize, A::Exit)>,
    summaries: Vec<Summary<A>>,
    /// The states that may have more rules.
    open: Vec<(usize, A::Rules)>,
    meetings: Vec<Meeting<A>>,
}

impl<'a, A: Pushdown> Search<'a, A> {
    fn new(automaton: &'a mut A) -> Self {
        Self {
            automaton,
            places: HashMap::new(),
            nodes: Vec::new(),
            known: HashSet::new(),
            summaries: Vec::new(),
            open: Vec::new(),
            meetings: Vec::new(),
        }
    }

    /// Goes on until the start has a summary, or no state can get another.
    fn saturate(
        &mut self,
        start: A::State,
        budget: &mut Budget,
    ) -> Result<Option<usize>, Exhausted> {
        let start = self.reach(start);
        loop {
            if let Some(&summary) = self.nodes[start].summaries.first() {
                return Ok(Some(summary));
            }
            budget.spend(1)?;
            if let Some((waiter, summary)) = self.meetings.pop() {
                self.meet(waiter, summary);
            } else if !self.take_rule(budget)? {
                return Ok(None);
            }
        }
    }

    fn reach(&mut self, state: A::State) -> usize {
        *self.places.entry(state).or_insert_with(|| {
            self.open
                .push((self.nodes.len(), self.automaton.rules(state)));
            self.nodes.push(Node {
                summaries: SmallVec::new(),
                waiters: SmallVec::new(),
            });
            self.nodes.len() - 1
        })
    }

    fn is_saturated(&self, node: usize) -> bool {
        A::ONE_EXIT && !self.nodes[node].summaries.is_empty()
    }

    /// False when no state has a rule left.
    fn take_rule(&mut self, budget: &mut Budget) -> Result<bool, Exhausted> {
        let Some((node, mut rules)) = self.open.pop() else {
            return Ok(false);
        };
        if self.is_saturated(node) {
            return Ok(true);
        }
        if let Some((label, action)) = self.automaton.next_rule(&mut rules, budget)? {
            self.open.push((node, rules));
            match action {
                Action::Go(state) => self.wait(
                    state,
                    Waiter {
                        node,
                        label,
                        stage: Stage::Back(None),
                    },
                ),
                Action::Push(frame, state) => self.wait(
                    state,
                    Waiter {
                        node,
                        label,
                        stage: Stage::Pushed(frame),
                    },
                ),
                Action::Pop(exit) => self.record(
                    node,
                    Summary {
                        exit,
                        label,
                        parts: [None; 2],
                    },
                ),
            }
        }
        Ok(true)
    }

    fn wait(&mut self, state: A::State, waiter: Waiter<A::Label, A::Frame>) {
        let node = self.reach(state);
        self.meetings.extend(
            self.nodes[node]
                .summaries
                .iter()
                .map(|&summary| (waiter, summary)),
        );
        if !self.is_saturated(node) {
            self.nodes[node].waiters.push(waiter);
        }
    }

    fn meet(&mut self, waiter: Waiter<A::Label, A::Frame>, summary: usize) {
        if self.is_saturated(waiter.node) {
            return;
        }
        let exit = self.summaries[summary].exit;
        match waiter.stage {
            Stage::Pushed(frame) => {
                if let Some(state) = self.automaton.resume(frame, exit) {
                    self.wait(
                        state,
                        Waiter {
                            stage: Stage::Back(Some(summary)),
                            ..waiter
                        },
                    );
                }
            }
            Stage::Back(inner) => self.record(
                waiter.node,
                Summary {
                    exit,
                    label: waiter.label,
                    parts: [inner, Some(summary)],
                },
            ),
        }
    }

    fn record(&mut self, node: usize, summary: Summary<A>) {
        if A::ONE_EXIT || self.known.insert((node, summary.exit)) {
            let index = self.summaries.len();
            self.summaries.push(summary);
            let node = &mut self.nodes[node];
            node.summaries.push(index);
            // Reversed, so that the earliest waiter, which is nearest to the start, is met first.
            self.meetings
                .extend(node.waiters.iter().rev().map(|&waiter| (waiter, index)));
        }
    }

    /// Summaries share their parts, so a run may be exponentially long: each label costs a step.
    fn run(&self, summary: usize, budget: &mut Budget) -> Result<Vec<A::Label>, Exhausted> {
        let (mut labels, mut unread) = (Vec::new(), vec![summary]);
        while let Some(summary) = unread.pop() {
            budget.spend(1)?;
            let Summary { label, parts, .. } = &self.summaries[summary];
            labels.push(*label);
            unread.extend(parts.iter().rev().flatten());
        }
        Ok(labels)
    }
}
