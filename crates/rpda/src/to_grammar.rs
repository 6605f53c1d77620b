//! The grammar of an RPDA, of polynomial size.
//!
//! The nonterminal `p.q` derives the words that lead from state `p` to the pop of the top cell into
//! state `q`. Registers flow only down a derivation, so it is told in advance what the automaton's
//! registers will hold at that pop. A push guesses those values for the cell that it adds, and gives
//! them to both halves: as the promise of the first, and as the start of the second.
//!
//! The grammar never tells equality types apart by its nonterminals, which would take exponentially
//! many. It copies and compares registers, one by one, in chains of rules. So r rules, s states and
//! k registers give O(r·s²·k) rules and 3k + 1 registers.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::grammar::{Grammar, LARGEST, Production, Symbol};
use super::rule::{Guard, Place, Register, Rule, StateId, Write};
use super::search::{Machine, Table};
use super::{Budget, DEFAULT_BUDGET, Exhausted, Rpda};
use xq_source::Error;

type Registers = BTreeSet<Register>;

/// For one state: each state into which its top cell might be popped if no guard stood in the way,
/// with the registers that might be loaded until then.
type Exits = BTreeMap<StateId, Registers>;

/// From a state to the pop into another. That is `None` for the bottom cell, after which nothing comes.
type Goal = (StateId, Option<StateId>);

impl Rpda {
    /// A grammar of the same language, with three times as many registers and one more.
    ///
    /// Its size is polynomial. It fails if that is more than a grammar may have.
    pub fn to_grammar(&self) -> Result<Grammar, Error> {
        let registers = 2 * self.registers + 1 + self.registers.max(1);
        if registers > Self::MOST_REGISTERS {
            let most = Self::MOST_REGISTERS;
            return Err(Error::new(format!(
                "the grammar would exceed the limit of {most} registers"
            )));
        }
        let translate = || {
            let budget = &mut Budget::new(DEFAULT_BUDGET);
            let mut translation = Translation {
                rpda: self,
                table: Table::new(self, budget)?,
                exits: exits(self, budget)?,
                goals: HashMap::new(),
                names: HashSet::new(),
                pending: Vec::new(),
                links: HashMap::new(),
                productions: Vec::new(),
            };
            let start = translation.nonterminal((Self::START, None));
            translation.run(registers)?;
            Ok(Grammar {
                registers,
                start,
                productions: translation.productions,
            })
        };
        translate().map_err(|_: Exhausted| {
            Error::new(format!(
                "the grammar is too large: its automaton would exceed the limit of {LARGEST} rules"
            ))
        })
    }
}

/// A least fixed point. A rule is looked at again whenever a state that it has used gains something.
fn exits(rpda: &Rpda, budget: &mut Budget) -> Result<Vec<Exits>, Exhausted> {
    let mut exits = vec![Exits::new(); rpda.states.len()];
    let mut users = vec![BTreeSet::new(); rpda.states.len()];
    let mut pending = BTreeSet::from_iter(0..rpda.rules.len());
    while let Some(index) = pending.pop_last() {
        let rule = &rpda.rules[index];
        let mut found = Exits::from([(rule.to, Registers::from_iter(rule.load))]);
        let cells = match rule.write {
            Write::Pop => 0,
            Write::Replace(_) => 1,
            Write::Push(..) => 2,
        };
        for _ in 0..cells {
            for (state, before) in std::mem::take(&mut found) {
                users[state.0 as usize].insert(index);
                for (&exit, loaded) in &exits[state.0 as usize] {
                    budget.spend((1 + before.len() + loaded.len()) as u64)?;
                    found.entry(exit).or_default().extend(before.union(loaded));
                }
            }
        }
        let (known, mut has_grown) = (&mut exits[rule.from.0 as usize], false);
        for (exit, loaded) in found {
            has_grown |= known.get(&exit).is_none_or(|old| !loaded.is_subset(old));
            known.entry(exit).or_default().extend(loaded);
        }
        if has_grown {
            budget.spend(users[rule.from.0 as usize].len() as u64)?;
            pending.extend(&users[rule.from.0 as usize]);
        }
    }
    Ok(exits)
}

/// A rule's guard and load.
type Step = (Guard, Option<Register>);

fn copy(from: Register, to: Register) -> Step {
    (Guard::register(from), Some(to))
}

fn compare(one: Register, other: Register) -> Step {
    (Guard::all([one, other].map(Guard::register)), None)
}

/// The grammar's registers are those of the automaton, the top cell, the promises, and the guesses.
struct Translation<'a> {
    rpda: &'a Rpda,
    /// It knows which values can still be tested. No others are guessed, copied or compared.
    table: Table<'a>,
    exits: Vec<Exits>,
    goals: HashMap<Goal, String>,
    names: HashSet<String>,
    pending: Vec<Goal>,
    /// The nonterminals of the chains, which have one rule each, and are shared.
    links: HashMap<(Step, Vec<Symbol>), String>,
    productions: Vec<Production>,
}

impl Translation<'_> {
    fn top(&self) -> Register {
        Register(self.rpda.registers)
    }

    fn promise(&self, register: Register) -> Register {
        Register(self.rpda.registers + 1 + register.0)
    }

    fn guess(&self, register: Register) -> Register {
        Register(2 * self.rpda.registers + 1 + register.0)
    }

    fn is_possible(&self, (from, to): Goal) -> bool {
        let exits = &self.exits[from.0 as usize];
        to.map_or(!exits.is_empty(), |to| exits.contains_key(&to))
    }

    /// The registers of which a possible goal has a promise to keep. The others stay, or do not matter.
    fn promised(&self, (from, to): Goal) -> Registers {
        let Some(to) = to else {
            return Registers::new();
        };
        let loaded = self.exits[from.0 as usize][&to].iter().copied();
        loaded
            .filter(|&register| self.table.is_live(to, Place::Register(register)))
            .collect()
    }

    fn nonterminal(&mut self, goal: Goal) -> String {
        let name = self.goals.entry(goal).or_insert_with(|| {
            let text = |state: StateId| self.rpda.states.text(state.0);
            let mut name = format!("{}.{}", text(goal.0), goal.1.map_or("*", text));
            while !self.names.insert(name.clone()) {
                name.push('_');
            }
            self.pending.push(goal);
            name
        });
        name.clone()
    }

    fn run(&mut self, registers: usize) -> Result<(), Exhausted> {
        let mut rules = vec![Vec::new(); self.exits.len()];
        for rule in &self.rpda.rules {
            rules[rule.from.0 as usize].push(rule);
        }
        let (mut size, mut work) = (Budget::new(LARGEST as u64), Budget::new(DEFAULT_BUDGET));
        while let Some(goal) = self.pending.pop() {
            for &rule in &rules[goal.0.0 as usize] {
                let middles = match rule.write {
                    Write::Push(..) => {
                        Vec::from_iter(self.exits[rule.to.0 as usize].keys().copied())
                    }
                    _ => vec![rule.to],
                };
                for middle in middles {
                    let made = self.productions.len();
                    work.spend(1 + self.rpda.registers as u64 / 4)?;
                    self.translate(goal, rule, middle);
                    for production in &self.productions[made..] {
                        size.spend(production.size(registers) as u64)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `middle` is the state in which the cell of the goal is on top again, or has been popped.
    fn translate(&mut self, goal: Goal, rule: &Rule, middle: StateId) {
        let rest = (middle, goal.1);
        let later = match rule.write {
            Write::Pop if goal.1.is_none_or(|to| to == middle) => Registers::new(),
            Write::Replace(_) | Write::Push(..) if self.is_possible(rest) => self.promised(rest),
            _ => return,
        };
        // A promise is due as soon as nothing later can load its register.
        let mut due = &self.promised(goal) - &later;
        let (mut guesses, mut right) = (Vec::new(), Vec::new());
        match rule.write {
            Write::Pop => {}
            Write::Replace(top) => right = self.enter(rest, top, Vec::new()),
            Write::Push(top, below) => {
                let inner = (rule.to, Some(middle));
                let (mut promise, mut resume) = (Vec::new(), Vec::new());
                for register in self.promised(inner) {
                    let guess = self.guess(register);
                    guesses.push(match due.remove(&register) {
                        true => copy(self.promise(register), guess),
                        false => (Guard::TRUE, Some(guess)),
                    });
                    promise.push(copy(guess, self.promise(register)));
                    resume.push(copy(guess, register));
                }
                right = self.enter(inner, top, promise);
                right.extend(self.enter(rest, below, resume));
            }
        }
        let checks = due.iter().map(|&own| compare(own, self.promise(own)));
        let mut right = self.chain(checks.chain(guesses).collect(), right);
        let mut load = rule.load;
        if let Some(label) = rule.label {
            let holder = *load.get_or_insert(self.guess(Register(0)));
            let label = self.rpda.labels.text(label.0).to_owned();
            right.insert(0, Symbol::Terminal(label, holder));
        }
        self.productions.push(Production {
            left: self.goals[&goal].clone(),
            guard: self.without_stack(&rule.guard),
            load,
            right,
        });
    }

    /// Puts a register's value on top, takes some further steps, and goes on to the goal.
    fn enter(&mut self, goal: Goal, top: Register, mut steps: Vec<Step>) -> Vec<Symbol> {
        if self.table.is_live(goal.0, Place::Top) {
            steps.insert(0, copy(top, self.top()));
        }
        let right = vec![Symbol::Nonterminal(self.nonterminal(goal))];
        self.chain(steps, right)
    }

    /// What derives the same as `right` does after the steps.
    fn chain(&mut self, steps: Vec<Step>, right: Vec<Symbol>) -> Vec<Symbol> {
        steps.into_iter().rfold(right, |right, step| {
            let number = self.links.len() + 1;
            let link = self.links.entry((step, right));
            let name = link.or_insert_with_key(|((guard, load), right)| {
                let left = format!("s{number}");
                self.productions.push(Production {
                    left: left.clone(),
                    guard: guard.clone(),
                    load: *load,
                    right: right.clone(),
                });
                left
            });
            vec![Symbol::Nonterminal(name.clone())]
        })
    }

    fn without_stack(&self, guard: &Guard) -> Guard {
        let each = |parts: &[Guard]| parts.iter().map(|part| self.without_stack(part)).collect();
        match guard {
            Guard::Equals(Place::Top) => Guard::register(self.top()),
            Guard::Equals(_) => guard.clone(),
            Guard::Not(inner) => self.without_stack(inner).is(false),
            Guard::And(parts) => Guard::And(each(parts)),
            Guard::Or(parts) => Guard::Or(each(parts)),
        }
    }
}
