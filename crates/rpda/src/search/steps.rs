//! The steps between configurations. A rule is tried with each value that it could tell apart: those
//! in sight, the constants, the buried ones, and one fresh one.

use std::iter::Chain;
use std::ops::Range;

use super::configuration::{Control, Depth, Name, Names, Origin, Store, index_in, slot};
use super::frames::{Frame, Identifications};
use super::{Machine, Reading, Words};
use crate::rule::{Place, Register, Write};
use crate::{Action, Budget, Exhausted, Pushdown, Rpda};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum State {
    At(u32),
    /// Back on a frame with an exit, whose guessed values may be buried ones.
    Back(u32, u32),
}

/// A rule, as it was taken from a configuration.
#[derive(Clone, Copy)]
pub(super) struct Taken {
    pub(super) from: u32,
    pub(super) rule: u32,
    pub(super) value: Name,
}

type Move = Action<State, u32, u32>;

pub(super) enum Rules {
    Unasked(State),
    /// The rules left, and the first candidate that the first of them has not had.
    Steps(u32, Chain<Range<usize>, Range<usize>>, usize),
    Returns(Box<Identifications>),
}

pub(super) struct Configurations<'a, M> {
    pub(super) machine: &'a mut M,
    pub(super) words: Words<'a>,
    pub(super) store: Store<Control>,
    pub(super) frames: Store<Frame>,
    /// What of the stores' cost has been spent.
    paid: u64,
}

impl<'a, M: Machine> Configurations<'a, M> {
    pub(super) fn new(machine: &'a mut M, words: Words<'a>) -> Self {
        Self {
            machine,
            words,
            store: Store::new(),
            frames: Store::new(),
            paid: 0,
        }
    }

    pub(super) fn start(&mut self) -> State {
        let depth = Depth {
            buried: 0,
            is_bottom: true,
        };
        let mut names = Names::from_elem(Name::BOTTOM, self.machine.registers() + 1);
        State::At(self.settle(
            Control {
                state: Rpda::START,
                position: 0,
                depth,
            },
            &mut names,
        ))
    }

    pub(super) fn drop_dead(&self, control: Control, names: &mut [Name]) {
        let places =
            std::iter::once(Place::Top).chain((0..).map(|index| Place::Register(Register(index))));
        for (name, place) in names.iter_mut().zip(places) {
            if *name != Name::DEAD && !self.machine.is_live(control.state, place) {
                *name = Name::DEAD;
            }
        }
    }

    /// The number of a configuration, with its dead values dropped and its guessed ones renamed in order.
    pub(super) fn settle(&mut self, control: Control, names: &mut [Name]) -> u32 {
        self.drop_dead(control, names);
        let mut guessed = Names::new();
        for name in names
            .iter_mut()
            .filter(|name| name.origin() == Some(Origin::Guessed))
        {
            *name = Name::new(Origin::Guessed, index_in(&mut guessed, *name));
        }
        self.store.number(control, names)
    }

    fn rules_of(&mut self, from: u32, budget: &mut Budget) -> Result<Rules, Exhausted> {
        let (
            Control {
                state, position, ..
            },
            _,
        ) = self.store.get(from);
        let reading = match self.words {
            Words::This { letters, .. } => letters
                .get(position as usize)
                .map(|&(label, _)| Reading::Label(label)),
            Words::UpTo(most) => (position < most).then_some(Reading::AnyLabel),
            Words::Any => Some(Reading::AnyLabel),
        };
        // Without silent pops, the stack can be emptied only while there are letters.
        if reading.is_none() && !self.machine.pops_silently() {
            return Ok(Rules::Steps(from, (0..0).chain(0..0), 0));
        }
        let labelled = reading.map_or(Ok(0..0), |reading| {
            self.machine.rules(state, reading, budget)
        })?;
        let silent = self.machine.rules(state, Reading::Nothing, budget)?;
        Ok(Rules::Steps(from, labelled.chain(silent), 0))
    }

    /// The first value that the rule can take among the candidates from `next` on, which moves past it.
    fn next_value(&self, from: u32, rule: usize, next: &mut usize) -> Option<Name> {
        let ((control, names), rule) = (self.store.get(from), self.machine.rule(rule));
        let passes = |value: &Name| rule.guard.holds(&|place| names[slot(place)] == *value);
        let (letter, constants) = match self.words {
            Words::This { letters, values } => (
                rule.label
                    .map(|_| Name(letters[control.position as usize].1)),
                values,
            ),
            _ => (None, 1),
        };
        let first = std::mem::replace(next, usize::MAX);
        if let Some(only) = letter.or(rule.guard.pin().map(|place| names[slot(place)])) {
            return Some(only).filter(|only| first == 0 && passes(only));
        }
        // All values out of sight pass or fail together.
        let unseen = passes(&Name::FRESH);
        let is_kept = rule.load.is_some_and(|loaded| {
            let is_written = matches!(rule.write, Write::Replace(top) | Write::Push(top, _) | Write::Push(_, top) if top == loaded);
            is_written || self.machine.is_live(rule.to, Place::Register(loaded))
        });
        let (seen, buried) = (1 + names.len(), usize::from(control.depth.buried));
        let count = seen
            + if unseen && is_kept {
                buried + constants as usize
            } else {
                0
            };
        let candidate = |index: usize| match index {
            0 => unseen.then_some(Name::FRESH),
            _ if index < seen => Some(names[index - 1]).filter(|name| {
                *name != Name::DEAD && !names[..index - 1].contains(name) && passes(name)
            }),
            _ if index < seen + buried => {
                Some(Name::new(Origin::Buried, index - seen)).filter(|name| !names.contains(name))
            }
            _ => Some(Name::new(Origin::Constant, index - seen - buried))
                .filter(|name| !names.contains(name)),
        };
        let (index, value) = (first..count).find_map(|index| Some((index, candidate(index)?)))?;
        if is_kept {
            *next = index + 1;
        }
        Some(value)
    }

    fn take(&mut self, Taken { from, rule, value }: Taken) -> Option<Move> {
        let ((mut control, names), rule) = (self.store.get(from), self.machine.rule(rule as usize));
        let mut names = Names::from_slice(names);
        if let Some(register) = rule.load {
            names[register.0 + 1] = value;
        }
        control.state = rule.to;
        control.position += u32::from(rule.label.is_some() && !matches!(self.words, Words::Any));
        Some(match rule.write {
            Write::Replace(top) => {
                names[0] = names[top.0 + 1];
                Action::Go(State::At(self.settle(control, &mut names)))
            }
            Write::Push(top, below) => {
                names[0] = names[top.0 + 1];
                let cell = names[below.0 + 1];
                let (frame, entry) = self.enter(control, &mut names, cell);
                Action::Push(frame, State::At(entry))
            }
            Write::Pop if control.depth.is_bottom => match self.words {
                Words::This { letters, .. } if (control.position as usize) < letters.len() => {
                    return None;
                }
                _ => Action::Pop(from),
            },
            Write::Pop => {
                (names[0], control.depth) = (Name::DEAD, Depth::default());
                Action::Pop(self.settle(control, &mut names))
            }
        })
    }
}

impl<M: Machine> Pushdown for Configurations<'_, M> {
    type State = State;
    type Frame = u32;
    type Exit = u32;
    /// `None` for a return to a frame.
    type Label = Option<Taken>;
    type Rules = Rules;

    fn rules(&mut self, state: State) -> Rules {
        Rules::Unasked(state)
    }

    fn next_rule(
        &mut self,
        rules: &mut Rules,
        budget: &mut Budget,
    ) -> Result<Option<(Option<Taken>, Move)>, Exhausted> {
        let cost = self.store.cost() + self.frames.cost();
        budget.spend(cost - std::mem::replace(&mut self.paid, cost))?;
        loop {
            match rules {
                Rules::Unasked(State::At(from)) => *rules = self.rules_of(*from, budget)?,
                Rules::Unasked(State::Back(frame, exit)) => {
                    *rules = Rules::Returns(Box::new(self.identifications(*frame, *exit)))
                }
                Rules::Returns(identifications) => {
                    let next = identifications
                        .next()
                        .map(|(control, mut names)| self.settle(control, &mut names));
                    return Ok(next.map(|to| (None, Action::Go(State::At(to)))));
                }
                Rules::Steps(from, left, next) => {
                    let Some(rule) = left.clone().next() else {
                        return Ok(None);
                    };
                    let Some(value) = self.next_value(*from, rule, next) else {
                        budget.spend(u64::from(rule % 8 == 0))?;
                        left.next();
                        *next = 0;
                        continue;
                    };
                    let taken = Taken {
                        from: *from,
                        rule: rule as u32,
                        value,
                    };
                    if let Some(action) = self.take(taken) {
                        return Ok(Some((Some(taken), action)));
                    }
                }
            }
        }
    }

    fn resume(&mut self, frame: u32, exit: u32) -> Option<State> {
        let mut identifications = self.identifications(frame, exit);
        if identifications.has_choices() {
            return Some(State::Back(frame, exit));
        }
        identifications
            .next()
            .map(|(control, mut names)| State::At(self.settle(control, &mut names)))
    }
}
