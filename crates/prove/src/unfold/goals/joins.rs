//! Joins. `p = q` guesses the common value into a register; `not(p = q)` guesses a set of values
//! that has all of one side and none of the other.

use super::translate::{End, Precision, Site, Translator};
use super::{GoalId, Slot};
use crate::unfold::values::{Function, Register, Test};
use xq_xpath::automaton::{Move, Operand, State, StateId, Walk, WalkId};
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Relation;

/// Joins past this many are weakened. Each register doubles the cases at worst.
const MOST_REGISTERS: usize = 24;
/// Along a word, each multiplies the runs by the number of values.
const MOST_WORD_REGISTERS: usize = 6;

impl Translator<'_> {
    pub(super) fn join(&mut self, id: StateId, holds: bool, site: Site) -> GoalId {
        let State::Join {
            mut relation,
            numeric,
            mut left,
            mut right,
        } = *self.automaton.state(id)
        else {
            return GoalId::TRUE;
        };
        if self.automaton.is_single(right.walk) {
            (relation, left, right) = (relation.flipped(), right, left);
        }
        let is_computed = |side: Operand| *self.automaton.state(side.value) != State::Value;
        if (is_computed(left) || is_computed(right))
            && self.strengthens("a comparison of two computed values")
        {
            return self.computed_join(id, [left, right], (relation, numeric), holds, site);
        }
        let disjoint = !holds && !numeric && relation == Relation::Equal;
        let needs_more = numeric || disjoint && !self.automaton.is_single(left.walk);
        let register = if needs_more && self.precision == Precision::Word {
            self.strengthens(if numeric {
                "a comparison of two numbers"
            } else {
                "a negated join of two sets"
            });
            None
        } else {
            self.register(id, [left, right], holds, disjoint, site)
        };
        let Some(register) = register else {
            let sides = [left, right].map(|side| {
                if holds {
                    self.leads(side.walk, true, site)
                } else {
                    GoalId::TRUE
                }
            });
            return self.goals.all(sides);
        };
        let same = (Test::Same(register), true);
        let (some, tests) = match (numeric, holds) {
            (true, false)
                if !self.automaton.is_single(left.walk)
                    && !self.strengthens("a negated comparison of two sets of numbers") =>
            {
                return GoalId::TRUE;
            }
            (true, _) => (
                holds,
                [same, (Test::Order(relation.flipped(), register), holds)],
            ),
            (false, true) => (
                true,
                [same, (Test::Same(register), relation == Relation::Equal)],
            ),
            (false, false) if disjoint => (
                false,
                [true, false].map(|member| (Test::Member(register), member)),
            ),
            (false, false) => (false, [same.clone(), same]),
        };
        let [left_test, right_test] = tests;
        let sides = [
            self.side(left, some, left_test, site),
            self.side(right, some, right_test, site),
        ];
        let compared = self.goals.all(sides);
        if holds || (disjoint && !register.is_local()) {
            return compared;
        }
        let ways = [
            self.leads(left.walk, false, site),
            self.leads(right.walk, false, site),
            compared,
        ];
        self.goals.any(ways)
    }

    fn register(
        &mut self,
        id: StateId,
        sides: [Operand; 2],
        holds: bool,
        disjoint: bool,
        site: Site,
    ) -> Option<Register> {
        let local = !site.attribute
            && !self.automaton.is_volatile(id)
            && sides.iter().all(|side| {
                // In a word, an element's own value comes after its children have used the register.
                let comes_late = self.precision == Precision::Word
                    && self.ends_at_attribute(side.walk, site) != Some(true);
                self.stays_in_tag(side.walk) && !comes_late
            });
        let most = match self.precision {
            Precision::Word => MOST_WORD_REGISTERS,
            _ => MOST_REGISTERS,
        };
        if !local && site.once && self.loaded < most {
            self.loaded += 1;
            self.registers += 1;
            return Some(Register::new(self.registers, false));
        }
        // Values are distinct unless something makes them equal, so disjoint sides need no help.
        let construct = if site.once {
            "so many joins"
        } else {
            "a join that must hold, or fail, at every node of a path"
        };
        if !local && (!self.strengthens(construct) || disjoint) {
            return None;
        }
        self.registers += 1;
        Some(
            *self
                .shared
                .entry((id, holds))
                .or_insert(Register::new(self.registers, local)),
        )
    }

    /// Whether the walk leads only to the node itself or to its attributes.
    pub(super) fn stays_in_tag(&self, walk: WalkId) -> bool {
        match *self.automaton.walk(walk) {
            Walk::Here => true,
            Walk::Stay { next, .. }
            | Walk::Step {
                direction: Move::Attribute,
                next,
                ..
            } => self.stays_in_tag(next),
            _ => false,
        }
    }

    fn side(
        &mut self,
        side: Operand,
        some: bool,
        (test, holds): (Test, bool),
        site: Site,
    ) -> GoalId {
        if *self.automaton.state(side.value) == State::Value {
            let needs_text = self.precision == Precision::Strong
                && (some || holds)
                && self.ends_at_attribute(side.walk, site) != Some(true);
            let mut end = self.goals.guard(Slot::Value, test, holds);
            if needs_text {
                let ways = [
                    self.goals.is_kind(NodeKind::Attribute, true),
                    self.text_below(true),
                ];
                let text = self.goals.any(ways);
                end = self.goals.all([end, text]);
            }
            return self.walk(side.walk, some, End::Goal(end), site);
        }
        let end = match self.automaton.is_volatile(side.value) {
            true => GoalId::TRUE,
            false => self.goals.guard(Slot::Result(side.value), test, holds),
        };
        self.walk(side.walk, some, End::Goal(end), site)
    }

    /// For witnesses only. Most functions keep equal values equal and distinct ones distinct, so
    /// the join of their arguments is tried beside some tuples of constants.
    fn computed_join(
        &mut self,
        id: StateId,
        sides: [Operand; 2],
        (relation, numeric): (Relation, bool),
        holds: bool,
        site: Site,
    ) -> GoalId {
        let value = self.automaton.add(State::Value);
        let argument = |side: Operand| match *self
            .automaton
            .state(Function::of(self.automaton, side.value)?.1)
        {
            State::Value => Some(Operand { value, ..side }),
            State::First { walk, of } if of == value => Some(Operand { walk, value }),
            _ => None,
        };
        let of_arguments = match sides.map(argument) {
            [Some(left), Some(right)] => {
                let join = self.automaton.add(State::Join {
                    relation,
                    numeric,
                    left,
                    right,
                });
                let parts = [
                    self.state(join, holds, site),
                    self.leads(left.walk, true, site),
                    self.leads(right.walk, true, site),
                ];
                self.goals.all(parts)
            }
            _ => GoalId::FALSE,
        };
        let ways = [of_arguments, self.instances(id, holds, site)];
        self.goals.any(ways)
    }
}
