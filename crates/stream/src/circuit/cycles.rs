//! Every kth sibling. Two siblings are so far apart when their counts leave the same remainder, and
//! that is a join on k keys. Unlike a row, it holds no members and waits for no end.

use super::lower::Lowering;
use super::{Fold, Function, Reach, Term, TermId, as_period};
use xq_xpath::automaton::{Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};
use xq_xpath::value::{Operation, Relation};

/// Later siblings pass each key to up to so many contexts.
const LONGEST_AHEAD: u32 = 7;

/// A sibling step with `[position() mod period = remainder]`.
#[derive(Clone, Copy)]
pub(super) struct Cycle {
    pub(super) direction: Move,
    pub(super) guard: StateId,
    period: u32,
    remainder: u32,
}

impl Lowering {
    pub(super) fn cycle(&self, pick: &Pick) -> Option<Cycle> {
        let state = |id| self.automaton.state(id);
        let (
            &[filter],
            &Walk::Step {
                direction: direction @ (Move::FollowingSibling | Move::PrecedingSibling),
                guard,
                next: WalkId::HERE,
            },
        ) = (&*pick.filters, self.automaton.walk(pick.among))
        else {
            return None;
        };
        if let State::Holds {
            subject,
            test: ValueTest::Number(Relation::Equal, rest),
        } = *state(filter)
            && let State::Apply {
                operation: Operation::Modulo,
                arguments,
            } = state(subject)
            && let (State::Position, State::Number(by)) = (state(arguments[0]), state(arguments[1]))
            && pick.reverse == (direction == Move::PrecedingSibling)
        {
            let (period, remainder) = (as_period(by.get())?, rest.get() as u32);
            return (f64::from(remainder) == rest.get() && remainder < period).then_some(Cycle {
                direction,
                guard,
                period,
                remainder,
            });
        }
        None
    }

    /// Whether `sought` holds at a sibling on that side, of which one picks the other if it passes the guard.
    pub(super) fn in_phase(&mut self, cycle: Cycle, side: Move, sought: TermId) -> Option<TermId> {
        let (guard, looks_ahead) = (self.state(cycle.guard), side == Move::FollowingSibling);
        let is_prompt = [guard, sought].map(|term| self.circuit.settles_by_close(term));
        if is_prompt != [true; 2] || looks_ahead && cycle.period > LONGEST_AHEAD {
            return None;
        }
        let mut count =
            (self.circuit).gather(Reach::Move(Move::PrecedingSibling), Fold::COUNT, guard);
        if cycle.direction == Move::FollowingSibling {
            count = self.circuit.merge(Fold::COUNT, [count, guard]);
        }
        let count = self.circuit.call(Function::Counted, [count]);
        let [earlier, later] = [cycle.remainder, 0].map(|shift| {
            let steps = [(Operation::Add, shift), (Operation::Modulo, cycle.period)];
            let phase = steps.into_iter().fold(count, |number, (operation, by)| {
                let by = self.circuit.add(Term::Number(Number::new(by.into())));
                self.circuit.call(Function::Apply(operation), [number, by])
            });
            (self.circuit).call(Function::Apply(Operation::String), [phase])
        });
        let [own, other] = if looks_ahead {
            [earlier, later]
        } else {
            [later, earlier]
        };
        let item = self.circuit.when(Fold::Keys, sought, other);
        let phases = self.circuit.gather(Reach::Move(side), Fold::Keys, item);
        Some(self.circuit.call(Function::Join, [own, phases]))
    }
}
