//! Tests of scalars against constants. A test of a function of one value is a test of that value.

use super::translate::{End, Precision, Site, Translator};
use super::{GoalId, Slot};
use crate::unfold::values::{Function, Test, refutes};
use xq_xpath::automaton::{Number, State, StateId, ValueTest, WalkId};
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::{Operation, Relation, Scalar, Type};

/// `concat(…) = 'literal'` is split in every way, if its characters times its arguments are at most this.
const MOST_SPLIT: usize = 120;

impl Translator<'_> {
    /// A Boolean state that is a call, such as `contains('a b', @x)`.
    pub(super) fn boolean_function(&mut self, state: StateId, holds: bool, site: Site) -> GoalId {
        self.holds(state, &ValueTest::Equals("true".into()), holds, site)
    }

    pub(super) fn holds(
        &mut self,
        subject: StateId,
        test: &ValueTest,
        holds: bool,
        site: Site,
    ) -> GoalId {
        if let Some(state) = self.by_cases(subject, test) {
            return self.state(state, holds, site);
        }
        let Some((function, source)) = Function::of(self.automaton, subject) else {
            let construct = match self.automaton.state(subject) {
                State::Free(free) => free.construct.to_string(),
                _ => "a function of several values".into(),
            };
            return match self.strengthens(&construct) {
                true => self.instances(self.current, holds, site),
                false => self.yields(subject, Test::of(test.clone()), holds),
            };
        };
        match *self.automaton.state(source) {
            State::Value => self.value(Test::Passes(function, test.clone()), holds, site),
            State::Name(part) => {
                self.goals
                    .guard(part.into(), Test::Passes(function, test.clone()), holds)
            }
            State::Count(walk) => self.count(walk, &function, test, holds, site),
            State::Sum(walk) => self.sum(source, walk, function, test, holds, site),
            State::First { walk, of } => {
                let on_nothing =
                    test.accepts_scalar(&function.apply(&Scalar::String("".into()))) == holds;
                let none = if on_nothing {
                    self.leads(walk, false, site)
                } else {
                    GoalId::FALSE
                };
                let subject = function.state(self.automaton, of);
                let end = End::State(self.automaton.holds(subject, test.clone()), holds);
                if let Some(first) = self.first(walk, end, site) {
                    return self.goals.any([none, first]);
                }
                let strong = self.strengthens("the first of several values on this axis");
                let parts = [
                    self.walk(walk, true, end, site),
                    if strong {
                        self.walk(walk, false, end, site)
                    } else {
                        GoalId::TRUE
                    },
                ];
                let some = self.goals.all(parts);
                let parts = [
                    self.yields(source, Test::Passes(function, test.clone()), holds),
                    self.goals.any([none, some]),
                ];
                self.goals.all(parts)
            }
            _ => GoalId::TRUE,
        }
    }

    fn yields(&mut self, state: StateId, test: Test, holds: bool) -> GoalId {
        if self.automaton.is_volatile(state) {
            return GoalId::TRUE;
        }
        self.goals.guard(Slot::Result(state), test, holds)
    }

    /// Whether the state is an `if` between two strings or two numbers.
    pub(super) fn has_cases(&self, state: StateId) -> bool {
        let &State::If {
            then, otherwise, ..
        } = self.automaton.state(state)
        else {
            return false;
        };
        matches!(
            [then, otherwise].map(|branch| self.automaton.result(branch)),
            [Type::String, Type::String] | [Type::Number, Type::Number]
        )
    }

    /// The test as a Boolean combination of tests on the subject's parts.
    fn by_cases(&mut self, subject: StateId, test: &ValueTest) -> Option<StateId> {
        let has_cases = self.has_cases(subject);
        let automaton = &mut *self.automaton;
        match (automaton.state(subject).clone(), test) {
            (
                State::If {
                    condition,
                    then,
                    otherwise,
                },
                _,
            ) if has_cases => {
                let cases = [(condition, then), (automaton.not(condition), otherwise)].map(
                    |(case, value)| {
                        let passes = automaton.holds(value, test.clone());
                        automaton.and([case, passes])
                    },
                );
                Some(automaton.or(cases))
            }
            (
                State::Apply {
                    operation: Operation::Concat,
                    arguments,
                },
                ValueTest::Equals(literal),
            ) if literal.chars().count() * arguments.len() <= MOST_SPLIT
                && arguments
                    .iter()
                    .all(|&argument| automaton.result(argument) == Type::String) =>
            {
                let cuts: Vec<_> = (0..=literal.len())
                    .filter(|&cut| literal.is_char_boundary(cut))
                    .collect();
                // For each cut, the state in which the arguments so far spell the literal up to it.
                let mut spelt: Vec<_> = cuts.iter().map(|&cut| StateId::of(cut == 0)).collect();
                for &argument in &arguments {
                    spelt = (0..cuts.len())
                        .map(|to| {
                            let ways: Vec<_> = (0..=to)
                                .filter(|&from| spelt[from] != StateId::FALSE)
                                .map(|from| {
                                    let piece =
                                        ValueTest::Equals(literal[cuts[from]..cuts[to]].into());
                                    let piece = automaton.holds(argument, piece);
                                    automaton.and([spelt[from], piece])
                                })
                                .collect();
                            automaton.or(ways)
                        })
                        .collect();
                }
                spelt.pop()
            }
            _ => None,
        }
    }

    fn sum(
        &mut self,
        sum: StateId,
        walk: WalkId,
        function: Function,
        test: &ValueTest,
        holds: bool,
        site: Site,
    ) -> GoalId {
        let passes =
            |number: f64| test.accepts_scalar(&function.apply(&Scalar::Number(number))) == holds;
        let none = if passes(0.0) {
            self.leads(walk, false, site)
        } else {
            GoalId::FALSE
        };
        let value = self.automaton.add(State::Value);
        let number = self.automaton.add(State::Apply {
            operation: Operation::Number,
            arguments: [value].into(),
        });
        let subject = function.state(self.automaton, number);
        let alone = End::State(self.automaton.holds(subject, test.clone()), holds);
        let mut each = |relation, bound, holds| {
            End::State(
                self.automaton
                    .holds(value, ValueTest::Number(relation, Number::new(bound))),
                holds,
            )
        };
        let numeric = each(Relation::GreaterOrEqual, f64::NEG_INFINITY, true);
        let not_numeric = each(Relation::GreaterOrEqual, f64::NEG_INFINITY, false);
        let (positive, not_negative) = (
            each(Relation::Greater, 0.0, true),
            each(Relation::GreaterOrEqual, 0.0, true),
        );
        let exceeds = matches!((&function, test), (Function::Argument, ValueTest::Number(Relation::Greater, bound)) if bound.get() >= 0.0);

        let some = if self.automaton.is_single(walk) {
            self.walk(walk, true, alone, site)
        } else if self.strengthens("a sum") {
            let others = if exceeds && holds {
                self.walk(walk, false, not_negative, site)
            } else {
                self.tally(walk, false, 2, site)
            };
            let parts = [self.walk(walk, true, alone, site), others];
            let ways = [
                self.goals.all(parts),
                if passes(f64::NAN) {
                    self.walk(walk, true, not_numeric, site)
                } else {
                    GoalId::FALSE
                },
            ];
            self.goals.any(ways)
        } else {
            let parts = [
                match (exceeds, holds) {
                    (true, true) => self.walk(walk, true, positive, site),
                    (true, false) => self.walk(walk, true, alone, site),
                    (false, _) => self.leads(walk, true, site),
                },
                if passes(f64::NAN) {
                    GoalId::TRUE
                } else {
                    self.walk(walk, false, numeric, site)
                },
            ];
            self.goals.all(parts)
        };
        // The slot holds the sum itself, so only a test of that number may be put to it.
        let slot = match test {
            ValueTest::Number(..) if function == Function::Argument => {
                self.yields(sum, Test::of(test.clone()), holds)
            }
            _ => GoalId::TRUE,
        };
        let ways = self.goals.any([none, some]);
        self.goals.all([slot, ways])
    }

    /// A test of the string value, with what it implies for the text inside an element.
    fn value(&mut self, test: Test, holds: bool, site: Site) -> GoalId {
        let mut parts = vec![self.goals.guard(Slot::Value, test.clone(), holds)];
        if site.attribute || matches!(self.precision, Precision::Coarse | Precision::Word) {
            return parts[0];
        }
        if let Some((inherited, holds)) = test.of_every_piece(holds) {
            let [element, text] =
                [NodeKind::Element, NodeKind::Text].map(|kind| self.goals.is_kind(kind, false));
            let other = self.goals.all([element, text]);
            let guard = self.goals.guard(Slot::Value, inherited, holds);
            let piece = self.goals.any([other, guard]);
            let below = self.goals.below(false, piece);
            parts.push(self.goals.over(super::Direction::Child, false, below));
        }
        if test.accepts("") == Some(!holds) {
            let visible = test.accepts(" ") == Some(!holds)
                && refutes(&[(&test, holds), (&Test::Blank, true)], &[]);
            let [comment, instruction] = [NodeKind::Comment, NodeKind::Instruction]
                .map(|kind| self.goals.is_kind(kind, true));
            let ways = [comment, instruction, self.text_below(visible)];
            parts.push(self.goals.any(ways));
        }
        self.goals.all(parts)
    }

    /// The node is or contains a text; if `visible`, one that is not all white space.
    pub(super) fn text_below(&mut self, visible: bool) -> GoalId {
        let parts = [
            self.goals.is_kind(NodeKind::Text, true),
            if visible {
                self.goals.guard(Slot::Value, Test::Blank, false)
            } else {
                GoalId::TRUE
            },
        ];
        let text = self.goals.all(parts);
        self.goals.below(true, text)
    }
}
