//! The unfolded automaton, which `rpda` searches for an accepting run.
//!
//! A state stands between two siblings. It has the position in their parent's content model, the
//! obligations on the siblings to come, and the facts that hold of the parent and of the siblings
//! gone by. A rule reads one node: it pushes the state for the later siblings, and goes to that for
//! the children. A list of siblings that owes nothing more is not read at all.

mod branch;
mod choice;
mod edges;
mod facts;
mod guards;
mod partial;
mod pruning;
mod tableau;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use self::edges::Edge;
use self::facts::Facts;
use self::guards::GuardCache;
use self::partial::{PartialValue, partial_values};
use self::tableau::Tableau;
use crate::unfold::bits::Bits;
use crate::unfold::goals::{GoalId, Goals, Guard};
use crate::unfold::labels::Alphabet;
use crate::unfold::labels::LabelId;
use crate::unfold::labels::Position;
use crate::unfold::values::{Constraints, Test};
use xq_pushdown::{Action, Budget, Exhausted, Pushdown, Rule, accepting_run};

/// After this many steps without a verdict, the query's parts are tried one by one.
const STEPS_BEFORE_PRUNING: u64 = 4_000;
const VISITS_OF_A_STEP: u64 = 6;
/// The steps of the searches that are made, each in another order, before the last.
const RESTARTS: [u64; 6] = [8_000, 8_000, 16_000, 16_000, 32_000, 32_000];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Siblings {
    position: Position,
    obligations: Bits,
    facts: Bits,
    /// Two texts cannot be neighbours.
    after_text: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum State {
    /// Before one node at which the goal must hold, whatever stands about it.
    Node(LabelId, GoalId),
    Siblings(usize),
}

/// A node as a rule reads it.
#[derive(Clone, Debug)]
pub(crate) struct Letter {
    pub(crate) label: LabelId,
    pub(crate) attributes: SmallVec<[LabelId; 4]>,
    /// Each with 0 for the node itself, or the number of an attribute, from 1.
    pub(crate) guards: SmallVec<[(usize, Guard); 2]>,
    pub(crate) children: Rest,
    pub(crate) siblings: Rest,
}

#[derive(Clone, Debug)]
pub(crate) enum Rest {
    /// The run goes on to read them.
    Read,
    /// The fewest nodes that complete the content from here will do.
    Free(Position),
}

/// One case of what the registers hold: the one value that passes `subject` has this result on `test`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Assumption {
    pub(crate) subject: Test,
    pub(crate) test: Test,
    pub(crate) holds: bool,
}

impl Assumption {
    pub(crate) fn value(&self) -> Constraints<'_> {
        Constraints {
            conditions: vec![(&self.subject, true), (&self.test, self.holds)],
            domain: None,
        }
    }
}

pub(crate) struct Unfolding<'a> {
    pub(crate) alphabet: &'a Alphabet<'a>,
    pub(crate) goals: &'a Goals,
    partial_values: Vec<PartialValue>,
    facts: Facts,
    assumptions: Vec<Assumption>,
    checked: RefCell<GuardCache>,
    /// Zero for the best order of choices; any other seed gives another.
    seed: u64,
    /// Whether a fact is first left untrue, rather than made true.
    facts_start_false: bool,
    visits: Cell<u64>,
    is_pruned: bool,
    states: Vec<Rc<Siblings>>,
    state_ids: HashMap<Rc<Siblings>, usize>,
    letters: Vec<Letter>,
}

pub(crate) struct Rules {
    siblings: Option<Rc<Siblings>>,
    /// The best is last.
    edges: Vec<Edge>,
    tableau: Option<Tableau>,
    /// The steps that it took to list the edges, until they are paid.
    unpaid: u64,
}

impl<'a> Unfolding<'a> {
    pub(crate) fn new(
        alphabet: &'a Alphabet<'a>,
        goals: &'a Goals,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        Ok(Self {
            alphabet,
            goals,
            partial_values: partial_values(alphabet, goals, &[], budget)?,
            facts: Facts::new(goals),
            assumptions: Vec::new(),
            checked: RefCell::default(),
            seed: 0,
            facts_start_false: false,
            visits: Cell::new(0),
            is_pruned: false,
            states: Vec::new(),
            state_ids: HashMap::new(),
            letters: Vec::new(),
        })
    }

    /// The nodes of an accepting run in document order, or `None` if the automaton is empty when
    /// its registers are as assumed.
    pub(crate) fn run(
        &mut self,
        assumptions: &[Assumption],
        seed: u64,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Letter>>, Exhausted> {
        if !self.alphabet.grammar.is_inhabited() {
            return Ok(None);
        }
        let start = State::Node(LabelId::ROOT, self.goals.root);
        if !self.is_pruned {
            self.assume(assumptions, seed);
            if let Ok(run) =
                budget.lend(STEPS_BEFORE_PRUNING, |budget| self.run_from(start, budget))
            {
                return Ok(run);
            }
            self.assume(&[], 0);
            self.is_pruned = true;
            let share = budget.left() / 4;
            budget.lend(share, |budget| self.prune(budget));
        }
        // A search that guesses facts can lose its way in one order of choices and not in another.
        for (turn, steps) in (0..)
            .zip(RESTARTS)
            .filter(|_| self.facts.exist())
            .collect::<Vec<_>>()
        {
            self.assume(assumptions, seed + ((turn / 2) << 16));
            self.facts_start_false ^= true;
            if let Ok(run) = budget.lend(steps, |budget| self.run_from(start, budget)) {
                return Ok(run);
            }
        }
        self.assume(assumptions, seed);
        self.run_from(start, budget)
    }

    fn assume(&mut self, assumptions: &[Assumption], seed: u64) {
        self.assumptions = assumptions.to_vec();
        self.checked.get_mut().forget_registers();
        self.seed = seed;
    }

    fn run_from(
        &mut self,
        start: State,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Letter>>, Exhausted> {
        self.letters.clear();
        let run = accepting_run(self, start, budget)?;
        Ok(run.map(|run| {
            run.into_iter()
                .map(|letter| self.letters[letter].clone())
                .collect()
        }))
    }

    /// Whether runs guess facts, and so may have nodes that nothing needs.
    pub(crate) fn guesses_facts(&self) -> bool {
        self.facts.exist()
    }

    /// Counts one visit to a goal or a label.
    fn count_visit(&self) {
        self.visits.set(self.visits.get() + 1);
    }

    /// Takes one step, and those for the visits since the last.
    fn pay(&self, budget: &mut Budget) -> Result<(), Exhausted> {
        budget.spend(1 + self.visits.take() / VISITS_OF_A_STEP)
    }

    /// Whether a node from this position on may have a label that passes the test.
    fn offers(&self, position: &Position, test: impl Fn(LabelId) -> bool) -> bool {
        self.alphabet.offers(position, &|label| {
            self.count_visit();
            test(label)
        })
    }

    fn partial_value(&self, goal: GoalId) -> &PartialValue {
        &self.partial_values[goal.index()]
    }

    fn rules_made(&self) -> usize {
        self.letters.len()
    }

    /// A number that depends only on the seed and its arguments.
    fn shuffle(&self, one: usize, other: usize) -> u64 {
        let mixed = (self.seed << 40 ^ (one as u64) << 20 ^ other as u64)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        if self.seed == 0 {
            0
        } else {
            (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32
        }
    }

    /// The state for some siblings, or their position if they owe nothing.
    fn state(&mut self, siblings: Siblings) -> (Option<State>, Rest) {
        if !self.owes(&siblings.position, &siblings.obligations) {
            return (None, Rest::Free(siblings.position));
        }
        let id = self.state_ids.get(&siblings).copied().unwrap_or_else(|| {
            let siblings = Rc::new(siblings);
            self.state_ids.insert(siblings.clone(), self.states.len());
            self.states.push(siblings);
            self.states.len() - 1
        });
        (Some(State::Siblings(id)), Rest::Read)
    }

    /// Whether it takes more than the content model's smallest completion to be sure of the obligations.
    fn owes(&self, position: &Position, obligations: &Bits) -> bool {
        obligations.meets(&self.facts.existential)
            || (!obligations.is_empty() && !self.alphabet.grammar.may_end(position))
    }

    fn rule(&mut self, mut letter: Letter, children: Siblings, later: Siblings) -> Rule<Self> {
        let (inside, after);
        (inside, letter.children) = self.state(children);
        (after, letter.siblings) = self.state(later);
        self.letters.push(letter);
        let action = match (inside, after) {
            (Some(inside), Some(after)) => Action::Push(after, inside),
            (Some(only), None) | (None, Some(only)) => Action::Go(only),
            (None, None) => Action::Pop(()),
        };
        (self.letters.len() - 1, action)
    }
}

impl Pushdown for Unfolding<'_> {
    type State = State;
    type Frame = State;
    type Exit = ();
    type Label = usize;
    type Rules = Rules;

    const ONE_EXIT: bool = true;

    fn rules(&mut self, state: State) -> Rules {
        let (siblings, edges, tableau) = match state {
            State::Node(label, goal) => (None, Vec::new(), Some(Tableau::alone(self, label, goal))),
            State::Siblings(id) => (
                Some(self.states[id].clone()),
                self.edges(&self.states[id]),
                None,
            ),
        };
        Rules {
            unpaid: 4 + edges.len() as u64,
            siblings,
            edges,
            tableau,
        }
    }

    fn next_rule(
        &mut self,
        rules: &mut Rules,
        budget: &mut Budget,
    ) -> Result<Option<Rule<Self>>, Exhausted> {
        budget.spend(std::mem::take(&mut rules.unpaid))?;
        loop {
            if let Some(tableau) = &mut rules.tableau
                && let Some((letter, children, later)) = tableau.next(self, budget)?
            {
                budget.spend(4)?;
                return Ok(Some(self.rule(letter, children, later)));
            }
            let (Some(siblings), Some(edge)) = (&rules.siblings, rules.edges.pop()) else {
                return Ok(None);
            };
            self.pay(budget)?;
            rules.tableau = Some(match edge.hidden {
                true => Tableau::unseen(siblings.clone(), edge),
                false => Tableau::among(self, siblings.clone(), edge),
            });
        }
    }

    fn resume(&mut self, later: State, (): ()) -> Option<State> {
        Some(later)
    }
}
