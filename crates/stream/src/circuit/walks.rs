//! Walks to terms: a fold over their nodes, and the lists, counts, sums and first values that are such folds.

use super::lower::Lowering;
use super::{Fold, Function, Reach, Term, TermId, Test, pins, shape};
use xq_xpath::automaton::{Kinds, Move, Number, State, StateId, ValueTest, Walk, WalkId};
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::{Operation, Relation};

impl Lowering {
    /// The leaf at each node of the walk, folded. A node that several routes reach may come twice.
    pub(super) fn fold(&mut self, walk: WalkId, fold: Fold, leaf: TermId) -> TermId {
        if let Some(&term) = self.folded.get(&(walk, fold, leaf)) {
            return term;
        }
        let term = if shape::is_absolute(&self.automaton, walk) && !self.ends_early(walk, fold) {
            let reached = self.reached_from_root(walk);
            let reached = self.state(reached);
            let waits_for_more = matches!(
                fold,
                Fold::EVERY | Fold::Keys | Fold::Least | Fold::Greatest | Fold::Differing
            );
            let is_one = waits_for_more && self.automaton.is_single(walk);
            self.fold_document(reached, if is_one { Fold::Only } else { fold }, leaf)
        } else {
            self.fold_steps(walk, fold, leaf)
        };
        self.folded.insert((walk, fold, leaf), term);
        term
    }

    /// What the start of the document decides must not wait for its end. So such a path is folded step by step.
    fn ends_early(&self, walk: WalkId, fold: Fold) -> bool {
        let automaton = &self.automaton;
        (pins::stays_on_first_tag(automaton, walk) || pins::is_pinned(automaton, walk))
            && fold != Fold::Total
            && (!fold.is_ordered() || shape::is_in_order(automaton, walk))
    }

    pub(super) fn fold_document(&mut self, condition: TermId, fold: Fold, leaf: TermId) -> TermId {
        let item = self.circuit.when(inner(fold), condition, leaf);
        self.circuit.everywhere(fold, item)
    }

    fn fold_steps(&mut self, walk: WalkId, fold: Fold, leaf: TermId) -> TermId {
        match self.automaton.walk(walk).clone() {
            Walk::Here => leaf,
            Walk::Stay { guard, next } => self.guarded(guard, next, fold, leaf),
            Walk::Step {
                direction,
                guard,
                next,
            } => {
                let item = self.guarded(guard, next, inner(fold), leaf);
                self.gather(direction, guard, fold, item)
            }
            Walk::Either(members) => {
                let parts: Vec<_> = members
                    .iter()
                    .map(|&member| self.fold(member, fold, leaf))
                    .collect();
                self.circuit.merge(fold, parts)
            }
            Walk::Pick { pick, next } => {
                let rest = self.fold(next, fold, leaf);
                self.fold_pick(&pick, fold, rest)
            }
            Walk::Free { .. } => TermId::NOTHING,
        }
    }

    /// The item, which is `Nothing` unless the guard holds, folded along a move.
    pub(super) fn gather(
        &mut self,
        direction: Move,
        guard: StateId,
        fold: Fold,
        item: TermId,
    ) -> TermId {
        let gathered = self.circuit.gather(Reach::Move(direction), fold, item);
        let may_find = if matches!(direction, Move::FollowingSibling | Move::Following) {
            self.may_be_beside(guard)
        } else {
            TermId::TRUE
        };
        self.circuit.when(fold, may_find, gathered)
    }

    /// False where no node beside this one can pass the guard. Only comments and instructions stand
    /// beside the document element, which would otherwise hold up all behind it until the end.
    pub(super) fn may_be_beside(&mut self, guard: StateId) -> TermId {
        if self
            .automaton
            .kinds(guard)
            .meets(Kinds::of(NodeKind::Comment) | Kinds::of(NodeKind::Instruction))
        {
            return TermId::TRUE;
        }
        let root = self.automaton.at_root();
        let parts = [
            self.automaton.is_kind(NodeKind::Element),
            self.automaton.exists(Move::Parent, root),
        ];
        let is_document_element = self.automaton.and(parts);
        let is_document_element = self.state(is_document_element);
        self.circuit.not(is_document_element)
    }

    pub(super) fn guarded(
        &mut self,
        guard: StateId,
        next: WalkId,
        fold: Fold,
        leaf: TermId,
    ) -> TermId {
        let (guard, rest) = (self.state(guard), self.fold(next, fold, leaf));
        self.circuit.when(fold, guard, rest)
    }

    fn order(&mut self, walk: WalkId) -> TermId {
        self.circuit.add(Term::Order {
            exact: shape::branches(&self.automaton, walk),
        })
    }

    /// The walk's nodes as a list, each with these values settled.
    pub(super) fn members(&mut self, walk: WalkId, fold: Fold, values: &[TermId]) -> TermId {
        let member = self.member(walk, values, values.len());
        self.fold(walk, fold, member)
    }

    /// One of the walk's nodes as a list, once the first so many of its values are settled.
    pub(super) fn member(&mut self, walk: WalkId, values: &[TermId], settled: usize) -> TermId {
        let arguments = [&[self.order(walk)], values].concat();
        self.circuit.call(Function::Member { settled }, arguments)
    }

    /// The fold that keeps the first nodes of a walk.
    pub(super) fn first_of(&self, walk: WalkId, most: usize) -> Fold {
        let in_order =
            shape::is_absolute(&self.automaton, walk) || shape::is_in_order(&self.automaton, walk);
        Fold::First { most, in_order }
    }

    pub(super) fn reaches_once(&self, walk: WalkId) -> bool {
        shape::is_absolute(&self.automaton, walk) || shape::is_unambiguous(&self.automaton, walk)
    }

    /// The same nodes, where siblings of children are children with such a sibling. Each then has one route.
    pub(super) fn straightened(&mut self, walk: WalkId) -> WalkId {
        let Walk::Step {
            direction,
            guard,
            next,
        } = *self.automaton.walk(walk)
        else {
            return walk;
        };
        if let (
            Move::Child,
            &Walk::Step {
                direction: side,
                guard: sibling,
                next: rest,
            },
        ) = (direction, self.automaton.walk(next))
            && Reach::Move(side).is_sideways()
        {
            let beside = self.automaton.step(side, sibling, WalkId::HERE);
            let guard = self.automaton.reached(guard, beside);
            let joined = self.automaton.step(direction, guard, rest);
            return self.straightened(joined);
        }
        let next = self.straightened(next);
        self.automaton.step(direction, guard, next)
    }

    pub(super) fn count(&mut self, walk: WalkId, most: u64) -> TermId {
        let walk = self.straightened(walk);
        if self.reaches_once(walk) {
            let count = self.fold(walk, Fold::Count { most }, TermId::TRUE);
            return self.circuit.call(Function::Counted, [count]);
        }
        let most = usize::try_from(most).unwrap_or(usize::MAX);
        let members = self.members(walk, Fold::Distinct { most }, &[]);
        self.circuit.call(Function::Length, [members])
    }

    /// Whether one running total can take the walk's nodes in document order.
    pub(super) fn can_add_as_it_goes(&self, walk: WalkId) -> bool {
        self.reaches_once(walk)
            && match *self.automaton.walk(walk) {
                Walk::Step {
                    direction: Move::Child | Move::PrecedingSibling,
                    next,
                    ..
                } => shape::is_downward(&self.automaton, next),
                _ => shape::is_absolute(&self.automaton, walk),
            }
    }

    /// Floating-point addition is not associative, so the addends must be taken in document order.
    pub(super) fn addends(&mut self, walk: WalkId) -> TermId {
        let value = self.circuit.add(Term::Value);
        let number = self
            .circuit
            .call(Function::Apply(Operation::Number), [value]);
        if !self.reaches_once(walk) {
            return self.members(walk, Fold::EVERY, &[number]);
        }
        let in_order = self.can_add_as_it_goes(walk);
        let come_singly = match *self.automaton.walk(walk) {
            _ if shape::is_absolute(&self.automaton, walk) => true,
            Walk::Step { next, .. } => self.automaton.is_single(next),
            _ => false,
        };
        let addend = if in_order && come_singly {
            number
        } else {
            let order = self.order(walk);
            self.circuit.call(Function::Addend, [order, number])
        };
        let fold = if in_order { Fold::Total } else { Fold::Addends };
        self.fold(walk, fold, addend)
    }

    /// Each side is addends, or a number.
    pub(super) fn compare_sums(&mut self, relation: Relation, sides: [TermId; 2]) -> TermId {
        let balance = self.circuit.call(Function::Balance, sides);
        let test = Test::Value(ValueTest::Number(relation, Number::new(0.0)));
        self.circuit.call(Function::Test(test), [balance])
    }

    /// The first value of the walk, if that is of an attribute with some local name.
    pub(super) fn first_on_tag(&mut self, walk: WalkId, of: StateId) -> Option<TermId> {
        let (
            &Walk::Step {
                direction: Move::Attribute,
                guard,
                next: WalkId::HERE,
            },
            State::Value,
        ) = (self.automaton.walk(walk), self.automaton.state(of))
        else {
            return None;
        };
        let guard = self.state(guard);
        self.circuit.first_attribute(guard)
    }

    pub(super) fn first(&mut self, walk: WalkId, of: StateId) -> TermId {
        let (on_tag, of) = (self.first_on_tag(walk, of), self.state(of));
        let first = if let Some(value) = on_tag {
            value
        } else if self.automaton.is_single(walk) {
            self.fold(walk, Fold::Only, of)
        } else {
            let members = self.members(walk, self.first_of(walk, 1), &[of]);
            self.circuit.call(Function::Head, [members])
        };
        let empty = self.circuit.add(Term::String("".into()));
        self.circuit.call(Function::OrElse, [first, empty])
    }
}

/// The fold for what lies beyond a walk's first step: only that step can add as it goes.
fn inner(fold: Fold) -> Fold {
    if fold == Fold::Total {
        Fold::Addends
    } else {
        fold
    }
}
