//! Positions that depend on the context. A context gathers as many members as the filters can
//! accept, and selects among them; a path from the root has one context, and so needs only counts.
//!
//! Cost: a constant for each context where a bound from either end limits the members, or those that
//! are refused. Any other filter goes through each context's list.

use super::bounds::Keep;
use super::lower::Lowering;
use super::{Filter, Fold, Function, PositionFilters, Reach, Term, TermId, Test, pins, shape};
use xq_xpath::automaton::{Kinds, Move, Number, Pick, State, StateId, ValueTest, Walk, WalkId};
use xq_xpath::value::{Operation, Relation};

impl Lowering {
    /// `rest` at each node of the pick, folded.
    pub(super) fn fold_pick(&mut self, pick: &Pick, fold: Fold, rest: TermId) -> TermId {
        if shape::is_absolute(&self.automaton, pick.among) && !pick.reverse {
            let root = self.automaton.at_root();
            let picked = self.picked(root, pick);
            return self.fold_document(picked, fold, rest);
        }
        if fold == Fold::Any
            && let Some(guard) = self.nearest(pick, Move::PrecedingSibling)
            && self.circuit.settles_by_close(guard)
            && self.circuit.settles_by_close(rest)
        {
            let passing = self.circuit.and([guard, rest]);
            return self.none_since(passing, guard);
        }
        if let Some((plain, guard)) = self.without_guard(pick) {
            let guard = self.state(guard);
            let rest = self.circuit.when(fold, guard, rest);
            return self.fold_pick(&plain, fold, rest);
        }
        if fold.is_tally()
            && let Some(refused) = self.bounded_complement(pick)
        {
            let counts = [
                self.fold(pick.among, Fold::COUNT, rest),
                self.fold_pick(&refused, Fold::COUNT, rest),
            ];
            // `rest` may have stopped counting at a cap, but it has done so alike on both sides.
            return self.difference(counts, fold);
        }
        let (members, selection) = self.listed(pick, rest);
        self.circuit
            .call(Function::Select(selection, fold), [members])
    }

    /// Whether this node is in the pick of a node at which `from` holds.
    pub(super) fn picked(&mut self, from: StateId, pick: &Pick) -> TermId {
        let has_one_context = from == self.automaton.at_root()
            || shape::is_absolute(&self.automaton, pick.among)
            || pins::is_unique(&self.automaton, from) && !self.is_bounded(pick);
        if has_one_context && !pick.reverse {
            return self.picked_by_rank(from, pick);
        }
        if let Some(guard) = self.nearest(pick, Move::FollowingSibling)
            && let from = self.state(from)
            && self.circuit.settles_by_close(guard)
            && self.circuit.settles_by_close(from)
        {
            let is_first = self.none_since(from, guard);
            return self.circuit.and([guard, is_first]);
        }
        if let Some((plain, guard)) = self.without_guard(pick) {
            let parts = [self.state(guard), self.picked(from, &plain)];
            return self.circuit.and(parts);
        }
        let is_beside = matches!(
            self.automaton.walk(pick.among),
            Walk::Step {
                direction: Move::PrecedingSibling | Move::Preceding,
                next: WalkId::HERE,
                ..
            }
        );
        let reachable = if is_beside {
            self.may_be_beside(from)
        } else {
            TermId::TRUE
        };
        let has_attributes = self.automaton.kinds(from).meets(Kinds::ATTRIBUTE);
        let (from, label) = (self.state(from), self.last_label(pick.among));
        let label = self.state(label);
        let marks = match self
            .bounded_complement(pick)
            .zip(self.lone_step(pick.among))
        {
            // No move leads back to an attribute, but nothing lies below one either.
            Some((refused, (direction, guard)))
                if direction == Move::Descendant || !has_attributes =>
            {
                // More contexts have the node among their members than refuse it.
                let back = Reach::Move(opposite(direction));
                let others = self.circuit.gather(back, Fold::COUNT, from);
                let itself = if matches!(self.automaton.walk(pick.among), Walk::Either(_)) {
                    from
                } else {
                    TermId::NOTHING
                };
                let counts = [
                    self.circuit.merge(Fold::COUNT, [others, itself]),
                    self.marks(from, &refused, Fold::COUNT),
                ];
                let parts = [self.state(guard), self.difference(counts, Fold::Any)];
                self.circuit.and(parts)
            }
            _ => self.marks(from, pick, Fold::Any),
        };
        self.circuit.and([label, reachable, marks])
    }

    /// What the last filter asks besides the position can as well be asked of the nodes that are picked.
    fn without_guard(&mut self, pick: &Pick) -> Option<(Pick, StateId)> {
        let (&last, earlier) = pick.filters.split_last()?;
        let State::And(parts) = self.automaton.state(last) else {
            return None;
        };
        let (counted, plain): (Vec<_>, Vec<_>) =
            (parts.iter()).partition(|&&part| self.automaton.is_positional(part));
        if counted.is_empty() || plain.is_empty() {
            return None;
        }
        let pick = Pick {
            filters: [earlier, &[self.automaton.and(counted)]].concat().into(),
            ..pick.clone()
        };
        Some((pick, self.automaton.and(plain)))
    }

    /// The guard, if the pick is of the nearest sibling at which it holds, on the side of this move.
    fn nearest(&mut self, pick: &Pick, side: Move) -> Option<TermId> {
        let (
            &[filter],
            &Walk::Step {
                direction,
                guard,
                next: WalkId::HERE,
            },
        ) = (&*pick.filters, self.automaton.walk(pick.among))
        else {
            return None;
        };
        let is_first = matches!(*self.automaton.state(filter), State::Holds { subject, test: ValueTest::Number(Relation::Equal, bound) } if bound.get() == 1.0 && *self.automaton.state(subject) == State::Position);
        (is_first && direction == side && pick.reverse == (side == Move::PrecedingSibling))
            .then(|| self.state(guard))
    }

    /// Whether `sought` holds at an earlier sibling, and `barrier` at none after that one.
    fn none_since(&mut self, sought: TermId, barrier: TermId) -> TermId {
        let (zero, unsought) = (
            self.circuit.add(Term::Number(Number::new(0.0))),
            self.circuit.not(sought),
        );
        let bars = self.circuit.and([barrier, unsought]);
        let items = [sought, self.circuit.when(Fold::Only, bars, zero)];
        let item = self.circuit.merge(Fold::Only, items);
        let latest = self
            .circuit
            .gather(Reach::Move(Move::PrecedingSibling), Fold::Latest, item);
        let is_sought = Function::Counts(Relation::Greater, Number::new(0.0));
        self.circuit.call(is_sought, [latest])
    }

    fn marks(&mut self, from: TermId, pick: &Pick, fold: Fold) -> TermId {
        let token = self.circuit.add(Term::Token {
            pick: self.circuit.term_count() as u32,
            fold,
        });
        let (members, selection) = self.listed(pick, token);
        let mark = self
            .circuit
            .call(Function::Mark(selection), [members, from]);
        let marking = self.circuit.gather(Reach::Everywhere, Fold::Any, mark);
        self.marking.push(marking);
        self.circuit.call(Function::Marks, [token])
    }

    fn difference(&mut self, counts: [TermId; 2], fold: Fold) -> TermId {
        let counts = counts.map(|count| self.circuit.call(Function::Counted, [count]));
        let operation = if fold == Fold::Any {
            Operation::Compare(Relation::Greater)
        } else {
            Operation::Subtract
        };
        self.circuit.call(Function::Apply(operation), counts)
    }

    /// The move and the guard of one far step, with or without the node itself, that meets no attribute.
    pub(super) fn lone_step(&self, among: WalkId) -> Option<(Move, StateId)> {
        let step = match self.automaton.walk(among) {
            Walk::Either(members) if shape::or_self(&self.automaton, members).is_some() => *members
                .iter()
                .find(|&&member| matches!(self.automaton.walk(member), Walk::Step { .. }))?,
            _ => among,
        };
        match *self.automaton.walk(step) {
            Walk::Step {
                direction,
                guard,
                next: WalkId::HERE,
            } if opposite(direction) != direction
                && !self.automaton.kinds(guard).meets(Kinds::ATTRIBUTE) =>
            {
                Some((direction, guard))
            }
            _ => None,
        }
    }

    fn picked_by_rank(&mut self, from: StateId, pick: &Pick) -> TermId {
        let reached = self.automaton.reached(from, pick.among);
        let mut passed = self.state(reached);
        let outer = self.ranked;
        for &filter in &pick.filters {
            self.ranked = Some(passed);
            let filter = self.state(filter);
            passed = self.circuit.and([passed, filter]);
        }
        self.ranked = outer;
        passed
    }

    /// A position among the ranked nodes of the document, counted no further than `most`.
    pub(super) fn rank(&mut self, state: StateId, most: u64) -> Option<TermId> {
        let (ranked, fold) = (self.ranked?, Fold::Count { most });
        let count = match self.automaton.state(state) {
            State::Position => {
                let earlier = self.circuit.gather(Reach::Earlier, fold, ranked);
                self.circuit.merge(fold, [earlier, TermId::TRUE])
            }
            State::Last => self.circuit.everywhere(fold, ranked),
            _ if self.automaton.is_remaining(state) => {
                self.circuit.gather(Reach::Later, fold, ranked)
            }
            _ => return None,
        };
        Some(self.circuit.call(Function::Counted, [count]))
    }

    /// The members that the filters may accept, each with what the filters ask of it, and `carried`.
    fn listed(&mut self, pick: &Pick, carried: TermId) -> (TermId, PositionFilters) {
        let outer = self.ranked.take();
        let mut held = Vec::new();
        let filters = pick.filters.iter().map(|&filter| {
            let filter = self.state(filter);
            self.filter(filter, &mut held)
        });
        let filters: Vec<_> = filters.collect();
        self.ranked = outer;
        let keep = self.keep(pick);
        // Each context would otherwise wait for each of its members on its own, in quadratic memory.
        let settled = held.len() + usize::from(keep == Keep::All);
        held.push(carried);
        let member = self.member(pick.among, &held, settled);
        let fold = match keep {
            Keep::First(most) => self.first_of(pick.among, most as usize),
            Keep::Last(1)
                if let Walk::Step {
                    direction: Move::Ancestor,
                    next: WalkId::HERE,
                    ..
                } = self.automaton.walk(pick.among) =>
            {
                Fold::Nearest
            }
            Keep::Last(most) => Fold::Last {
                most: most as usize,
            },
            Keep::All => Fold::EVERY,
        };
        let selection = PositionFilters {
            reverse: pick.reverse,
            filters,
            is_bounded: keep != Keep::All,
        };
        (self.fold(pick.among, fold, member), selection)
    }

    fn filter(&self, term: TermId, held: &mut Vec<TermId>) -> Filter {
        let mut parts = || {
            self.circuit
                .term(term)
                .parts()
                .iter()
                .map(|&part| self.filter(part, held))
                .collect::<Vec<_>>()
        };
        match self.circuit.term(term) {
            _ if let Some((Test::Value(ValueTest::Number(Relation::Equal, nth)), subject)) =
                self.circuit.as_test(term)
                && *self.circuit.term(subject) == Term::Position
                && nth.get() >= 1.0
                && nth.get().fract() == 0.0 =>
            {
                Filter::Nth(nth.get() as usize)
            }
            Term::Position => Filter::Position,
            Term::Last => Filter::Last,
            Term::Number(number) => Filter::Number(*number),
            Term::Not(_) if self.circuit.positional[term.index()] => {
                Filter::Not(Box::new(parts().remove(0)))
            }
            Term::And(_) if self.circuit.positional[term.index()] => Filter::And(parts()),
            Term::Merge { fold, .. } if self.circuit.positional[term.index()] => {
                Filter::Merge(*fold, parts())
            }
            Term::Call { function, .. } if self.circuit.positional[term.index()] => {
                Filter::Call(function.clone(), parts())
            }
            _ => {
                held.push(term);
                Filter::Held(held.len() - 1)
            }
        }
    }

    /// A test of the label that every node of the walk passes.
    fn last_label(&mut self, mut walk: WalkId) -> StateId {
        let mut label = StateId::TRUE;
        loop {
            walk = match self.automaton.walk(walk).clone() {
                Walk::Here => return label,
                Walk::Stay { guard, next } => {
                    let parts = [label, self.label_of(guard)];
                    label = self.automaton.and(parts);
                    next
                }
                Walk::Step { guard, next, .. } => {
                    label = self.label_of(guard);
                    next
                }
                Walk::Either(members)
                    if members.iter().all(|&member| self.ends_at_once(member)) =>
                {
                    let labels: Vec<_> = members
                        .iter()
                        .map(|&member| self.last_label(member))
                        .collect();
                    return self.automaton.or(labels);
                }
                _ => return StateId::TRUE,
            };
        }
    }

    fn ends_at_once(&self, walk: WalkId) -> bool {
        matches!(
            self.automaton.walk(walk),
            Walk::Stay {
                next: WalkId::HERE,
                ..
            } | Walk::Step {
                next: WalkId::HERE,
                ..
            }
        )
    }

    fn label_of(&self, guard: StateId) -> StateId {
        let is_label = |&state: &StateId| matches!(self.automaton.state(state), State::Is(_));
        match self.automaton.state(guard) {
            State::And(parts) => parts.iter().copied().find(is_label),
            _ => Some(guard).filter(is_label),
        }
        .unwrap_or(StateId::TRUE)
    }
}

/// The move that leads back, for a far one. Any other is left as it is.
fn opposite(direction: Move) -> Move {
    match direction {
        Move::Descendant => Move::Ancestor,
        Move::Ancestor => Move::Descendant,
        Move::FollowingSibling => Move::PrecedingSibling,
        Move::PrecedingSibling => Move::FollowingSibling,
        Move::Following => Move::Preceding,
        Move::Preceding => Move::Following,
        near => near,
    }
}
