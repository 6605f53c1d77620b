//! Membership for a grammar, as emptiness of the pushdown automaton of its leftmost derivations.
//!
//! The RPDA of a grammar would do, but it must save each register in a cell, and ask of each guess
//! whether it equals a buried value. Here a frame holds all the registers, and since values flow only
//! down a derivation, the one thing that comes back to it is a position in the word.

use hashbrown::{HashMap, HashSet};

use super::configuration::{Name, Names, Origin, Store, index_in};
use crate::emptiness::has_accepting_run;
use crate::grammar::{Production, Symbol};
use crate::rule::{Place, Register};
use crate::{Action, Budget, Exhausted, Grammar, Pushdown, Word};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point<'a> {
    Start,
    Derive(&'a str),
    /// A production, and how many symbols of its right side are done.
    Within(usize, usize),
    /// The start symbol is done.
    End,
}

type Move = Action<u32, u32, usize>;

struct Derivations<'a> {
    grammar: &'a Grammar,
    word: &'a Word,
    productions: HashMap<&'a str, Vec<usize>>,
    /// The registers whose values a nonterminal may test or yield.
    live: HashSet<(&'a str, Register)>,
    /// For each value of the word, the position after its last letter.
    ends: Vec<usize>,
    /// Points with their positions and registers.
    store: Store<(Point<'a>, usize)>,
    /// What of the store's cost has been spent.
    paid: u64,
}

pub(crate) fn derives(
    grammar: &Grammar,
    word: &Word,
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let mut derivations = Derivations {
        grammar,
        word,
        productions: HashMap::new(),
        live: live_registers(grammar, budget)?,
        ends: vec![0; word.values.len() + 1],
        store: Store::new(),
        paid: 0,
    };
    for (index, Production { left, .. }) in grammar.productions.iter().enumerate() {
        derivations.productions.entry(left).or_default().push(index);
    }
    for (position, &(_, value)) in word.letters.iter().enumerate() {
        derivations.ends[value as usize] = position + 1;
    }
    let start = derivations.store.number((Point::Start, 0), &[]);
    has_accepting_run(&mut derivations, start, budget)
}

/// Goes up from each use of a register to the loads before it.
fn live_registers<'a>(
    grammar: &'a Grammar,
    budget: &mut Budget,
) -> Result<HashSet<(&'a str, Register)>, Exhausted> {
    let (mut pending, mut callers) = (Vec::new(), HashMap::<&str, Vec<&Production>>::new());
    for production in &grammar.productions {
        let left = production.left.as_str();
        production.guard.for_each_place(&mut |place| {
            if let Place::Register(register) = place {
                pending.push((left, register));
            }
        });
        for symbol in &production.right {
            match *symbol {
                Symbol::Nonterminal(ref name) => callers.entry(name).or_default().push(production),
                Symbol::Terminal(_, own) if production.load != Some(own) => {
                    pending.push((left, own))
                }
                Symbol::Terminal(..) => {}
            }
        }
    }
    let mut live = HashSet::new();
    while let Some((name, register)) = pending.pop() {
        if live.insert((name, register)) {
            let callers = callers.get(name).map_or(&[][..], Vec::as_slice);
            budget.spend(1 + callers.len() as u64)?;
            let keeping = callers.iter().filter(|own| own.load != Some(register));
            pending.extend(keeping.map(|own| (own.left.as_str(), register)));
        }
    }
    Ok(live)
}

impl<'a> Derivations<'a> {
    fn is_live(&self, point: Point<'a>, register: Register) -> bool {
        let uses = |symbol: &'a Symbol| match symbol {
            Symbol::Nonterminal(name) => self.live.contains(&(name.as_str(), register)),
            Symbol::Terminal(_, own) => *own == register,
        };
        match point {
            Point::Start | Point::End => false,
            Point::Derive(name) => self.live.contains(&(name, register)),
            Point::Within(production, done) => {
                let right = &self.grammar.productions[production].right;
                right[done..].iter().any(uses)
            }
        }
    }

    /// The number of a configuration. Only the values that the rest of the word has keep their names.
    fn settle(&mut self, point: Point<'a>, position: usize, names: &[Name]) -> u32 {
        let mut others = Names::new();
        let rename = |(index, &name): (usize, &Name)| match name.origin() {
            _ if !self.is_live(point, Register(index)) => Name::DEAD,
            Some(Origin::Constant) if self.ends[name.index()] > position => name,
            _ => Name::new(Origin::Guessed, index_in(&mut others, name)),
        };
        let names: Names = names.iter().enumerate().map(rename).collect();
        self.store.number((point, position), &names)
    }

    /// The value of the letter at a position, if that has the label.
    fn value(&self, position: usize, label: &str) -> Option<Name> {
        let &(own, value) = self.word.letters.get(position)?;
        (self.word.labels.text(own) == label).then_some(Name(value))
    }

    /// Each way to begin a production.
    fn choose(&mut self, index: usize, position: usize, names: &[Name], moves: &mut Vec<Move>) {
        let (production, point) = (&self.grammar.productions[index], Point::Within(index, 0));
        let values: Vec<_> = match (production.right.first(), production.guard.pin()) {
            (Some(Symbol::Terminal(label, own)), _) if production.load == Some(*own) => {
                self.value(position, label).into_iter().collect()
            }
            (_, Some(Place::Register(own))) => vec![names[own.0]],
            _ => {
                let seen = names.iter().copied().filter(|&name| name != Name::DEAD);
                let is_kept = production.load.is_some_and(|own| self.is_live(point, own));
                let constants = 0..if is_kept { self.ends.len() } else { 0 };
                let ahead = constants.filter(|&value| self.ends[value] > position);
                let ahead = ahead.map(|value| Name::new(Origin::Constant, value));
                seen.chain(ahead).chain([Name::FRESH]).collect()
            }
        };
        let mut loaded = Names::from_slice(names);
        for value in values {
            let equals = |place| matches!(place, Place::Register(own) if names[own.0] == value);
            if production.guard.holds(&equals) {
                production.load.inspect(|own| loaded[own.0] = value);
                moves.push(Action::Go(self.settle(point, position, &loaded)));
            }
        }
    }

    fn moves(&mut self, state: u32) -> Vec<Move> {
        let ((point, position), names) = self.store.get(state);
        let (grammar, names, mut moves) = (self.grammar, Names::from_slice(names), Vec::new());
        match point {
            Point::Start => {
                let names = Names::from_elem(Name::BOTTOM, grammar.registers);
                let start = self.settle(Point::Derive(&grammar.start), 0, &names);
                moves.push(Action::Push(self.settle(Point::End, 0, &[]), start));
            }
            Point::End if position == self.word.letters.len() => moves.push(Action::Pop(position)),
            Point::End => {}
            Point::Derive(name) => {
                for index in self.productions.get(name).cloned().unwrap_or_default() {
                    self.choose(index, position, &names, &mut moves);
                }
            }
            Point::Within(production, done) => {
                let next = Point::Within(production, done + 1);
                moves.extend(match &grammar.productions[production].right[done..] {
                    [] => Some(Action::Pop(position)),
                    [Symbol::Terminal(label, own), ..] => {
                        let fits = self.value(position, label) == Some(names[own.0]);
                        fits.then(|| Action::Go(self.settle(next, position + 1, &names)))
                    }
                    [Symbol::Nonterminal(name), rest @ ..] => {
                        let callee = self.settle(Point::Derive(name), position, &names);
                        Some(match rest {
                            [] => Action::Go(callee),
                            _ => Action::Push(self.settle(next, position, &names), callee),
                        })
                    }
                });
            }
        }
        moves
    }
}

impl Pushdown for Derivations<'_> {
    type State = u32;
    /// The configuration to go on with, but for its position.
    type Frame = u32;
    type Exit = usize;
    type Label = ();
    type Rules = std::vec::IntoIter<Move>;

    fn rules(&mut self, state: u32) -> Self::Rules {
        self.moves(state).into_iter()
    }

    fn next_rule(
        &mut self,
        rules: &mut Self::Rules,
        budget: &mut Budget,
    ) -> Result<Option<((), Move)>, Exhausted> {
        let cost = self.store.cost();
        budget.spend(cost - std::mem::replace(&mut self.paid, cost))?;
        Ok(rules.next().map(|action| ((), action)))
    }

    fn resume(&mut self, frame: u32, position: usize) -> Option<u32> {
        let ((point, _), names) = self.store.get(frame);
        let names = Names::from_slice(names);
        Some(self.settle(point, position, &names))
    }
}
