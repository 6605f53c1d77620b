//! States and walks to goals.
//!
//! The invariant that every proof rests on: unless the precision is `Strong`, each document has a
//! choice of registers, atoms and slots under which a goal holds wherever it is needed and its state
//! does. Most functions take a flag `some`, and give the exact dual when it is false.

use hashbrown::HashMap;

use super::{Direction, Goal, GoalId, Goals};
use crate::unfold::values::Register;
use xq_source::Span;
use xq_xpath::automaton::{Automaton, Move, State, StateId, Walk, WalkId};
use xq_xpath::pattern::NodeKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Accepts every matching document, and takes an element's value to be unrelated to its text.
    Coarse,
    /// Coarse, and such that a plain RPDA can follow it along a word: a register holds one value, which is
    /// only tested for equality.
    Word,
    /// Accepts every matching document, and as few others as it can.
    Proof,
    /// Meant to accept only matching documents. Its emptiness proves nothing.
    Strong,
}

/// A construct that has no exact form.
#[derive(Clone, Debug)]
pub(crate) struct Weakening {
    pub(crate) construct: String,
    pub(crate) span: Span,
}

/// Where a goal will be asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Site {
    /// At one node of the document at most, so that a join there can have a register to itself.
    pub(super) once: bool,
    pub(super) attribute: bool,
    /// At the root and nowhere else.
    root: bool,
}

impl Site {
    /// At any number of nodes.
    pub(super) fn anywhere(attribute: bool) -> Self {
        Self {
            once: false,
            attribute,
            root: false,
        }
    }

    pub(super) fn after(self, direction: Move, some: bool) -> Self {
        Self {
            once: self.once && (some || matches!(direction, Move::Parent | Move::Root)),
            attribute: direction == Move::Attribute,
            root: direction == Move::Root,
        }
    }

    pub(super) fn many(self) -> Self {
        Self {
            once: false,
            ..self
        }
    }
}

/// What is asked of the nodes that a walk leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum End {
    State(StateId, bool),
    Goal(GoalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Request {
    State(StateId, bool, Site),
    Walk(WalkId, bool, End, Site),
    Tally(WalkId, bool, usize, Site),
}

pub(super) struct Translator<'a> {
    pub(super) automaton: &'a mut Automaton,
    pub(super) goals: Goals,
    pub(super) precision: Precision,
    /// Each answer, with whether it was weakened.
    answers: HashMap<Request, (GoalId, bool)>,
    /// How many registers are loaded once, and how many requests were weakened.
    pub(super) loaded: usize,
    pub(super) weakened: usize,
    pub(super) registers: u32,
    /// How many searches have been turned to look forward.
    pub(super) turned: usize,
    pub(super) shared: HashMap<(StateId, bool), Register>,
    /// The state being translated.
    pub(super) current: StateId,
}

impl Goals {
    /// The goals for `state` to hold at the root.
    pub(crate) fn new(automaton: &mut Automaton, state: StateId, precision: Precision) -> Self {
        let mut translator = Translator {
            automaton,
            goals: Self::empty(),
            precision,
            answers: HashMap::new(),
            loaded: 0,
            weakened: 0,
            registers: 0,
            turned: 0,
            shared: HashMap::new(),
            current: state,
        };
        let site = Site {
            once: true,
            attribute: false,
            root: true,
        };
        translator.goals.root = translator.state(state, true, site);
        translator.goals
    }
}

impl Translator<'_> {
    /// An answer that loads a register of its own is not kept: the next asker needs another.
    pub(super) fn remembered(
        &mut self,
        request: Request,
        answer: impl FnOnce(&mut Self) -> GoalId,
    ) -> GoalId {
        if let Some(&(goal, weakened)) = self.answers.get(&request) {
            self.weakened += usize::from(weakened);
            return goal;
        }
        let (loaded, weakened) = (self.loaded, self.weakened);
        let goal = answer(self);
        if self.loaded == loaded {
            self.answers
                .insert(request, (goal, self.weakened > weakened));
        }
        goal
    }

    /// Notes that the construct has no exact form, and says whether to strengthen it.
    pub(super) fn strengthens(&mut self, construct: &str) -> bool {
        self.weakened += 1;
        self.goals.weakening.get_or_insert_with(|| Weakening {
            construct: construct.into(),
            span: self.automaton.span(self.current),
        });
        self.precision == Precision::Strong
    }

    /// The goal for a construct of which nothing is known.
    pub(super) fn unknown(&mut self, construct: &str) -> GoalId {
        GoalId::of(!self.strengthens(construct))
    }

    pub(super) fn state(&mut self, state: StateId, holds: bool, site: Site) -> GoalId {
        let goal = self.remembered(Request::State(state, holds, site), |this| {
            let outer = std::mem::replace(&mut this.current, state);
            let goal = this.new_state(state, holds, site);
            this.current = outer;
            goal
        });
        if !self.automaton.is_volatile(state) {
            for once in [true, false] {
                let opposite = Request::State(state, !holds, Site { once, ..site });
                if let Some(&(opposite, _)) = self.answers.get(&opposite) {
                    self.goals.oppose(goal, opposite);
                }
            }
        }
        goal
    }

    fn new_state(&mut self, id: StateId, holds: bool, site: Site) -> GoalId {
        let weakened = self.weakened;
        let state = self.automaton.state(id).clone();
        let goal = match &state {
            State::Boolean(value) => return GoalId::of(*value == holds),
            State::Is(test) => return self.goals.add(Goal::Is(test.clone(), holds)),
            State::Not(inner) => return self.state(*inner, !holds, site),
            State::And(parts) | State::Or(parts) => {
                let parts: Vec<_> = parts
                    .iter()
                    .map(|&part| self.state(part, holds, site))
                    .collect();
                return self
                    .goals
                    .connect(matches!(state, State::And(_)) == holds, parts);
            }
            State::Exists(direction, _)
                if site.root
                    && !matches!(direction, Move::Child | Move::Descendant | Move::Root) =>
            {
                return GoalId::of(!holds);
            }
            &State::Exists(direction, goal) => {
                let equal = self
                    .far_position(direction, goal)
                    .or_else(|| (holds && site.once).then(|| self.forward(direction, goal))?);
                if let Some(equal) = equal {
                    return self.state(equal, holds, site);
                }

                let goal = self.state(goal, holds, site.after(direction, holds));
                return self.moved(direction, holds, goal, site);
            }
            State::Holds { subject, test } => self.holds(*subject, test, holds, site),
            State::Join { .. } => self.join(id, holds, site),
            State::Picks { pick, goal } => self.pick(pick, holds, End::State(*goal, holds), site),
            State::Picked { from, pick } => self.picked(*from, pick, holds, site),
            State::Free(free) => self.unknown(&free.construct),
            _ => self.boolean_function(id, holds, site),
        };
        // With its atom, a weakened goal cannot hold together with the goal for the negation.
        let needs_atom = self.weakened > weakened || matches!(state, State::Join { .. });
        if !needs_atom || self.automaton.is_volatile(id) {
            return goal;
        }
        let atom = self.goals.add(Goal::Atom(id, holds));
        self.goals.all([atom, goal])
    }

    /// The goal holds at some node of the move, or at all of them.
    pub(super) fn moved(
        &mut self,
        direction: Move,
        some: bool,
        goal: GoalId,
        site: Site,
    ) -> GoalId {
        let goals = &mut self.goals;
        match direction {
            Move::Parent => goals.over(Direction::Parent, some, goal),
            Move::Ancestor => {
                let above = goals.above(some, goal);
                goals.over(Direction::Parent, some, above)
            }
            Move::Root if site.root => goal,
            Move::Root => {
                let root = goals.is_kind(NodeKind::Root, true);
                let at_root = goals.all([root, goal]);
                goals.above(true, at_root)
            }
            Move::Following | Move::Preceding => {
                let forward = direction == Move::Following;
                let below = goals.below(some, goal);
                let beside = goals.over(
                    if forward {
                        Direction::Later
                    } else {
                        Direction::Earlier
                    },
                    some,
                    below,
                );
                let mut above = goals.above(some, beside);
                if !site.attribute {
                    return above;
                }
                if forward {
                    let inside = goals.over(Direction::Child, some, below);
                    above = goals.connect(!some, [inside, above]);
                }
                goals.over(Direction::Parent, some, above)
            }
            _ if site.attribute => GoalId::of(!some),
            Move::Child => goals.over(Direction::Child, some, goal),
            Move::Attribute => goals.over(Direction::Attribute, some, goal),
            Move::FollowingSibling => goals.over(Direction::Later, some, goal),
            Move::PrecedingSibling => goals.over(Direction::Earlier, some, goal),
            Move::Descendant => {
                let below = goals.below(some, goal);
                goals.over(Direction::Child, some, below)
            }
        }
    }

    pub(super) fn end(&mut self, end: End, site: Site) -> GoalId {
        match end {
            End::State(state, holds) => self.state(state, holds, site),
            End::Goal(goal) => goal,
        }
    }

    /// The walk has a node, or has none.
    pub(super) fn leads(&mut self, walk: WalkId, somewhere: bool, site: Site) -> GoalId {
        self.walk(walk, somewhere, End::Goal(GoalId::of(somewhere)), site)
    }

    /// `end` holds at some node of the walk, or at all of them.
    pub(super) fn walk(&mut self, walk: WalkId, some: bool, end: End, site: Site) -> GoalId {
        self.remembered(Request::Walk(walk, some, end, site), |this| {
            match this.automaton.walk(walk).clone() {
                Walk::Here => this.end(end, site),
                Walk::Stay { guard, next } => this.guarded(guard, next, some, end, site),
                Walk::Step {
                    direction,
                    guard,
                    next,
                } => {
                    let there = this.guarded(guard, next, some, end, site.after(direction, some));
                    this.moved(direction, some, there, site)
                }
                Walk::Either(members) => {
                    let members: Vec<_> = members
                        .iter()
                        .map(|&member| this.walk(member, some, end, site))
                        .collect();
                    this.goals.connect(!some, members)
                }
                Walk::Pick { pick, next } => {
                    let Some(attribute) = this.ends_at_attribute(pick.among, site) else {
                        return this.unknown("a position among attributes and other nodes");
                    };
                    let goal = this.walk(next, some, end, Site::anywhere(attribute));
                    this.pick(&pick, some, End::Goal(goal), site)
                }
                Walk::Free { free, .. } => this.unknown(&free.construct),
            }
        })
    }

    pub(super) fn guarded(
        &mut self,
        guard: StateId,
        next: WalkId,
        some: bool,
        end: End,
        site: Site,
    ) -> GoalId {
        let parts = [
            self.state(guard, some, site),
            self.walk(next, some, end, site),
        ];
        self.goals.connect(some, parts)
    }
}
