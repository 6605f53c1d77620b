//! Joins. For `=`, the nearer side loads its keys, and each is looked up in a table of the farther
//! side, which all contexts share. Where no side is near, or the farther one takes two far steps, each
//! context has a set of each side instead, and `sets` keeps that cheap. `!=` needs two keys of
//! each side, and `<` only the extremes.

use super::lower::Lowering;
use super::{Fold, Function, Reach, Term, TermId, shape};
use xq_xpath::automaton::{Move, Operand, State, StateId, Walk, WalkId};
use xq_xpath::value::{Operation, Relation};

/// Unions one after another multiply the tables of a side. Past this many, each context gets one set.
const MOST_TABLES: usize = 64;

/// How many keys a side may have, summed over all contexts: the cheaper side is the one to load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Breadth {
    Single,
    Near,
    Subtree,
    /// From above: the same keys serve many contexts.
    Above,
    /// From either side, however far.
    Beside,
    Document,
}

impl Lowering {
    pub(super) fn join(
        &mut self,
        relation: Relation,
        numeric: bool,
        left: Operand,
        right: Operand,
    ) -> TermId {
        if self.breadth(left.walk) > self.breadth(right.walk) {
            return self.join(relation.flipped(), numeric, right, left);
        }
        let are_single = [left, right]
            .iter()
            .all(|side| self.automaton.is_single(side.walk));
        if numeric
            && are_single
            && let Some(compared) = self.one_against_one(relation, [left, right])
        {
            return compared;
        }
        if relation == Relation::Equal {
            return self.equijoin(numeric, left, right);
        }
        let (function, folds) = match relation {
            Relation::NotEqual => (Function::Differ, [Fold::Differing; 2]),
            Relation::Less | Relation::LessOrEqual => {
                (Function::Exceeds(relation), [Fold::Least, Fold::Greatest])
            }
            _ => (Function::Exceeds(relation), [Fold::Greatest, Fold::Least]),
        };
        let sides = [(left, folds[0]), (right, folds[1])].map(|(side, fold)| {
            let leaf = if fold == Fold::Differing {
                self.key(side, numeric, true)
            } else {
                let value = self.state(side.value);
                self.circuit.call(Function::Magnitude, [value])
            };
            self.fold(side.walk, fold, leaf)
        });
        self.circuit.call(function, sides)
    }

    /// The walk, if the side is a sum whose addends have to be kept.
    fn as_kept_sum(&self, side: Operand) -> Option<WalkId> {
        match *self.automaton.state(side.value) {
            State::Sum(walk) if side.walk == WalkId::HERE && !self.can_add_as_it_goes(walk) => {
                Some(walk)
            }
            _ => None,
        }
    }

    /// Two single numbers, compared without keys: where one is a position in
    /// a selection's filter, or a sum, of which only the side matters.
    fn one_against_one(&mut self, relation: Relation, sides: [Operand; 2]) -> Option<TermId> {
        let is_positional = sides
            .iter()
            .any(|side| self.automaton.is_positional(side.value));
        let has_sum = !is_positional && sides.iter().any(|&side| self.as_kept_sum(side).is_some());
        let is_filter = is_positional && relation.is_equality() && self.ranked.is_none();
        if !has_sum && !is_filter {
            return None;
        }
        let reading = if has_sum {
            Function::Apply(Operation::Number)
        } else {
            Function::Magnitude
        };
        let numbers = sides.map(|side| match self.as_kept_sum(side).filter(|_| has_sum) {
            Some(walk) => self.addends(walk),
            None => {
                let value = self.state(side.value);
                let number = self.circuit.call(reading.clone(), [value]);
                self.fold(side.walk, Fold::Only, number)
            }
        });
        let compared = if has_sum {
            self.compare_sums(relation, numbers)
        } else {
            let equal = self
                .circuit
                .call(Function::Exceeds(Relation::Equal), numbers);
            if relation == Relation::Equal {
                return Some(equal);
            }
            self.circuit.not(equal)
        };
        let [left, right] = sides.map(|side| self.fold(side.walk, Fold::Any, TermId::TRUE));
        Some(self.circuit.and([left, right, compared]))
    }

    fn key(&mut self, side: Operand, numeric: bool, nan_differs: bool) -> TermId {
        let value = self.state(side.value);
        if numeric {
            self.circuit
                .call(Function::NumberKey { nan_differs }, [value])
        } else {
            value
        }
    }

    fn equijoin(&mut self, numeric: bool, load: Operand, test: Operand) -> TermId {
        let sides = [load, test];
        let keys = sides.map(|side| self.key(side, numeric, false));
        if sides
            .iter()
            .any(|side| self.automaton.is_positional(side.value))
            && self.ranked.is_none()
        {
            // A selection's filters work on settled values only.
            let sets = [
                self.fold(load.walk, Fold::Keys, keys[0]),
                self.fold(test.walk, Fold::Keys, keys[1]),
            ];
            return self.circuit.call(Function::Join, sets);
        }
        if let Some(simpler) = self.split(numeric, load, test) {
            return self.state(simpler);
        }
        let loaded = self.fold(load.walk, Fold::Keys, keys[0]);
        let tables = if shape::is_near(&self.automaton, load.walk) {
            self.tables(test.walk, keys[1])
        } else {
            vec![(TermId::TRUE, self.fold(test.walk, Fold::Keys, keys[1]))]
        };
        let lookups: Vec<_> = tables
            .into_iter()
            .map(|(condition, table)| {
                let found = self.circuit.call(Function::Join, [loaded, table]);
                self.circuit.and([condition, found])
            })
            .collect();
        let found = self.circuit.merge(Fold::Any, lookups);
        // Nested contexts would each keep a copy of the keys below them, were they told as they come.
        if self.breadth(load.walk) == Breadth::Subtree {
            self.circuit.call(Function::AtClose, [found])
        } else {
            found
        }
    }

    /// The join as joins with fewer keys to load, if it has such a form.
    fn split(&mut self, numeric: bool, load: Operand, test: Operand) -> Option<StateId> {
        let join = |lowering: &mut Self, load_walk, test_walk| {
            let (left, right) = (
                Operand {
                    walk: load_walk,
                    ..load
                },
                Operand {
                    walk: test_walk,
                    ..test
                },
            );
            lowering.automaton.add(State::Join {
                relation: Relation::Equal,
                numeric,
                left,
                right,
            })
        };
        let breadths = (self.breadth(load.walk), self.breadth(test.walk));
        match (
            self.automaton.walk(load.walk).clone(),
            self.automaton.walk(test.walk).clone(),
        ) {
            _ if breadths.0 <= Breadth::Near => None,
            // The table is the same everywhere, so each key is looked up where it stands.
            _ if breadths.1 == Breadth::Document => {
                let found = join(self, WalkId::HERE, test.walk);
                Some(self.automaton.reaches(load.walk, found))
            }
            (
                Walk::Step {
                    direction: Move::Parent,
                    guard: left_guard,
                    next: left,
                },
                Walk::Step {
                    direction: Move::Parent,
                    guard: right_guard,
                    next: right,
                },
            ) => {
                let parts = [left_guard, right_guard, join(self, left, right)];
                let all = self.automaton.and(parts);
                Some(self.automaton.exists(Move::Parent, all))
            }
            (Walk::Stay { guard, next }, _) => {
                let parts = [guard, join(self, next, test.walk)];
                Some(self.automaton.and(parts))
            }
            (_, Walk::Stay { guard, next }) => {
                let parts = [guard, join(self, load.walk, next)];
                Some(self.automaton.and(parts))
            }
            (Walk::Either(members), _) => {
                let parts: Vec<_> = members
                    .iter()
                    .map(|&member| join(self, member, test.walk))
                    .collect();
                Some(self.automaton.or(parts))
            }
            (_, Walk::Either(members)) => {
                let parts: Vec<_> = members
                    .iter()
                    .map(|&member| join(self, load.walk, member))
                    .collect();
                Some(self.automaton.or(parts))
            }
            _ => None,
        }
    }

    /// The parts of a step after which the walk stays near.
    fn as_far_step(&self, walk: WalkId) -> Option<(Move, StateId, WalkId)> {
        match *self.automaton.walk(walk) {
            Walk::Step {
                direction,
                guard,
                next,
            } if shape::is_near(&self.automaton, next) => Some((direction, guard, next)),
            _ => None,
        }
    }

    /// Tables that together hold the walk's keys, each with the condition under which it counts.
    fn tables(&mut self, walk: WalkId, key: TermId) -> Vec<(TermId, TermId)> {
        if let Some(tables) = self.tabled.get(&(walk, key)) {
            return tables.clone();
        }
        let mut tables = self.tables_of_steps(walk, key);
        if tables.len() > MOST_TABLES {
            tables = vec![(TermId::TRUE, self.fold(walk, Fold::Keys, key))];
        }
        self.tabled.insert((walk, key), tables.clone());
        tables
    }

    fn tables_of_steps(&mut self, walk: WalkId, key: TermId) -> Vec<(TermId, TermId)> {
        match self.automaton.walk(walk).clone() {
            _ if self.breadth(walk) == Breadth::Document || self.breadth(walk) <= Breadth::Near => {
                vec![(TermId::TRUE, self.fold(walk, Fold::Keys, key))]
            }
            Walk::Stay { guard, next } => self.guarded_tables(guard, next, key),
            Walk::Step {
                direction: Move::Parent,
                guard,
                next,
            } => {
                let tables = self.guarded_tables(guard, next, key).into_iter();
                tables
                    .map(|(condition, table)| {
                        [condition, table]
                            .map(|term| self.circuit.gather(Reach::PARENT, Fold::Only, term))
                            .into()
                    })
                    .collect()
            }
            Walk::Step {
                direction,
                guard,
                next,
            } if !matches!(direction, Move::Child | Move::Attribute)
                && let Some(guard) = self.entering(direction, guard, next) =>
            {
                let keys = self.guarded(guard, next, Fold::Keys, key);
                vec![(TermId::TRUE, self.region(direction, keys))]
            }
            Walk::Either(members) => {
                let mut tables: Vec<_> = members
                    .iter()
                    .flat_map(|&member| self.tables(member, key))
                    .collect();
                tables.sort_unstable();
                tables.dedup();
                tables
            }
            _ => vec![(TermId::TRUE, self.fold(walk, Fold::Keys, key))],
        }
    }

    /// The guard of the nodes that must enter their keys in an index, if that takes linear time.
    fn entering(&mut self, direction: Move, guard: StateId, next: WalkId) -> Option<StateId> {
        if shape::is_near(&self.automaton, next) {
            return Some(guard);
        }
        let (Move::Ancestor, (Move::Descendant, ..)) = (direction, self.as_far_step(next)?) else {
            return None;
        };
        // The outermost ancestor that passes has the descendants of all the others.
        let has_outer = self.automaton.exists(Move::Ancestor, guard);
        let is_outermost = self.automaton.not(has_outer);
        Some(self.automaton.and([guard, is_outermost]))
    }

    fn guarded_tables(
        &mut self,
        guard: StateId,
        next: WalkId,
        key: TermId,
    ) -> Vec<(TermId, TermId)> {
        let guard = self.state(guard);
        let tables = self.tables(next, key).into_iter();
        tables
            .map(|(condition, table)| (self.circuit.and([guard, condition]), table))
            .collect()
    }

    /// The keys that a move reaches, as a view of one index for the document, or for the siblings.
    fn region(&mut self, direction: Move, keys: TermId) -> TermId {
        let axis = Reach::Move(direction);
        let index = self.circuit.add(Term::NewIndex {
            direction,
            item: keys,
        });
        let index = self.circuit.gather(
            if axis.is_sideways() {
                Reach::PARENT
            } else {
                Reach::ROOT
            },
            Fold::Only,
            index,
        );
        let extent = self.circuit.add(Term::Extent);
        let enter = self.circuit.call(Function::Enter, [index, extent, keys]);
        let entering = self.circuit.gather(axis, Fold::Any, enter);
        // Were it to look up keys while open, each of its descendants would pass it by in vain.
        let ready = if direction == Move::Following {
            self.circuit.add(Term::End)
        } else {
            TermId::TRUE
        };
        // What lies behind a node does not depend on where it ends.
        let context = if matches!(
            direction,
            Move::Ancestor | Move::Preceding | Move::PrecedingSibling
        ) {
            self.circuit.add(Term::Order { exact: true })
        } else {
            extent
        };
        self.circuit
            .call(Function::Region, [index, context, entering, ready])
    }

    fn breadth(&self, walk: WalkId) -> Breadth {
        let automaton = &self.automaton;
        match automaton.walk(walk) {
            _ if shape::is_absolute(automaton, walk) => Breadth::Document,
            _ if automaton.is_single(walk) => Breadth::Single,
            Walk::Stay { next, .. } => self.breadth(*next),
            Walk::Pick { pick, next } if self.is_bounded(pick) => {
                self.breadth(*next).max(Breadth::Near)
            }
            _ if shape::any_move(automaton, walk, |direction| {
                Reach::Move(direction).is_beside()
            }) =>
            {
                Breadth::Beside
            }
            _ if !shape::is_downward(automaton, walk) => Breadth::Above,
            _ if shape::any_move(automaton, walk, |direction| direction == Move::Descendant) => {
                Breadth::Subtree
            }
            _ => Breadth::Near,
        }
    }
}
