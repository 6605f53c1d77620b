//! States and walks to terms.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Circuit, Fold, Function, Reach, Term, TermId, Test, pins, shape};
use crate::automaton::{Automaton, Kinds, Move, Number, State, StateId, ValueTest, Walk, WalkId};
use crate::pattern::{Expr, NamePart, NodeKind, NodeTest};
use crate::value::{Operation, Relation, Type};

pub(super) struct Lowering {
    pub(super) automaton: Automaton,
    pub(super) circuit: Circuit,
    /// Gathers that no term reads, but whose items tell tokens that they were picked.
    pub(super) marking: Vec<TermId>,
    /// Set while the filters of a pick are lowered to counts rather than to a `Selection`.
    pub(super) ranked: Option<TermId>,
    pub(super) tabled: HashMap<(WalkId, TermId), Vec<(TermId, TermId)>>,
    states: HashMap<StateId, TermId>,
    folded: HashMap<(WalkId, Fold, TermId), TermId>,
}

impl Lowering {
    pub(super) fn new(automaton: Automaton, circuit: Circuit) -> Self {
        Self {
            automaton,
            circuit,
            marking: Vec::new(),
            ranked: None,
            tabled: HashMap::new(),
            states: HashMap::new(),
            folded: HashMap::new(),
        }
    }

    /// The state that holds at the nodes that a query selects.
    pub(super) fn selection(&mut self, expr: &Expr) -> StateId {
        let walk = self.automaton.nodes(expr);
        self.reached_from_root(walk)
    }

    pub(super) fn reached_from_root(&mut self, walk: WalkId) -> StateId {
        let root = self.automaton.at_root();
        self.automaton.reached(root, walk)
    }

    /// Siblings that wait for a field which their parent decides all wait for one cell, and so can be spilled.
    pub(super) fn field(&mut self, expr: &Expr) -> TermId {
        let own = self.own_field(expr);
        let at_parent = (!self.circuit.settles_by_close(own)).then(|| self.circuit.at_parent(own));
        let Some(item) = at_parent.flatten().filter(|&item| item != own) else {
            return own;
        };
        let root = self.automaton.at_root();
        let root = self.state(root);
        let cases = [
            self.circuit.gather(Reach::PARENT, Fold::Only, item),
            self.circuit.when(Fold::Only, root, own),
        ];
        self.circuit.merge(Fold::Only, cases)
    }

    fn own_field(&mut self, expr: &Expr) -> TermId {
        if expr.result() != Type::Nodes {
            let value = self.automaton.value(expr);
            return self.state(value);
        }
        let walk = self.automaton.nodes(expr);
        let value = self.circuit.add(Term::Value);
        let members = self.members(walk, Fold::EVERY, &[value]);
        self.circuit.call(Function::List, [members])
    }

    pub(super) fn state(&mut self, id: StateId) -> TermId {
        if self.automaton.is_positional(id) {
            return self.lower(id);
        }
        if let Some(&term) = self.states.get(&id) {
            return term;
        }
        let ranked = self.ranked.take();
        let term = self.lower(id);
        self.ranked = ranked;
        self.states.insert(id, term);
        term
    }

    fn all(&mut self, states: &[StateId]) -> Vec<TermId> {
        states.iter().map(|&state| self.state(state)).collect()
    }

    fn lower(&mut self, id: StateId) -> TermId {
        if let Some(term) = self.rank(id, u64::MAX) {
            return term;
        }
        match self.automaton.state(id).clone() {
            State::Boolean(true) => TermId::TRUE,
            // A circuit with a free part is thrown away.
            State::Boolean(false) | State::Free(_) => TermId::NOTHING,
            State::Is(test) => self.circuit.is(&test),
            State::Holds { subject, test } => self.test(subject, test),
            State::Not(inner) => {
                let inner = self.state(inner);
                self.circuit.not(inner)
            }
            State::And(parts) => {
                let parts = self.all(&parts);
                self.circuit.and(parts)
            }
            State::Or(parts) => {
                let parts = self.all(&parts);
                self.circuit.merge(Fold::Any, parts)
            }
            State::Exists(direction, goal) => {
                let item = self.state(goal);
                self.gather(direction, goal, Fold::Any, item)
            }
            State::Join {
                relation,
                numeric,
                left,
                right,
            } => self.join(relation, numeric, left, right),
            State::Picks { pick, goal } => {
                let goal = self.state(goal);
                self.fold_pick(&pick, Fold::Any, goal)
            }
            State::Picked { from, pick } => self.picked(from, &pick),
            State::Number(number) => self.circuit.add(Term::Number(number)),
            State::String(text) => self.circuit.add(Term::String(text)),
            State::Value => self.circuit.add(Term::Value),
            State::Name(part) => self.circuit.add(Term::Name(part)),
            State::Position => self.circuit.add(Term::Position),
            State::Last => self.circuit.add(Term::Last),
            State::Count(walk) => self.count(walk, u64::MAX),
            State::Sum(walk) => {
                let addends = self.addends(walk);
                self.circuit.call(Function::Sum, [addends])
            }
            State::First { walk, of } => self.first(walk, of),
            State::Apply {
                operation,
                arguments,
            } => {
                let arguments = self.all(&arguments);
                self.circuit.call(Function::Apply(operation), arguments)
            }
            State::If {
                condition,
                then,
                otherwise,
            } => {
                let condition = self.state(condition);
                let branches = [(condition, then), (self.circuit.not(condition), otherwise)].map(
                    |(condition, branch)| {
                        let branch = self.state(branch);
                        self.circuit.when(Fold::Only, condition, branch)
                    },
                );
                self.circuit.merge(Fold::Only, branches)
            }
        }
    }

    /// A count that is compared with a constant can stop just past it, and so is decided early.
    fn test(&mut self, subject: StateId, test: ValueTest) -> TermId {
        if let ValueTest::Number(relation, bound) = test
            && let Some((walk, bound)) = self.as_count(subject, bound.get())
            && let walk = self.straightened(walk)
            && self.reaches_once(walk)
        {
            let most = (bound as u64).saturating_add(1);
            let count = self.fold(walk, Fold::Count { most }, TermId::TRUE);
            return self
                .circuit
                .call(Function::Counts(relation, Number::new(bound)), [count]);
        }
        if let State::First { walk, of } = *self.automaton.state(subject)
            && let Some(value) = self.first_on_tag(walk, of)
        {
            return self.circuit.test_or_empty(test, value);
        }
        if let (&State::Name(part), ValueTest::Equals(name)) =
            (self.automaton.state(subject), &test)
            && part != NamePart::NamespaceUri
            && !name.is_empty()
        {
            return self.is_named(part, name);
        }
        let most = match &test {
            ValueTest::Number(_, bound) => (bound.get() as u64).saturating_add(1),
            _ => u64::MAX,
        };
        let term = match *self.automaton.state(subject) {
            State::Count(walk) => self.count(walk, most),
            State::Sum(walk) if let ValueTest::Number(relation, bound) = test => {
                let sides = [self.addends(walk), self.circuit.add(Term::Number(bound))];
                return self.compare_sums(relation, sides);
            }
            _ => self
                .rank(subject, most)
                .unwrap_or_else(|| self.state(subject)),
        };
        // A false subject is `Nothing`, of which no test holds.
        let term = match self.automaton.result(subject) {
            Type::Boolean if matches!(test, ValueTest::Number(..)) => self
                .circuit
                .call(Function::Apply(Operation::Number), [term]),
            Type::Boolean => self
                .circuit
                .call(Function::Apply(Operation::String), [term]),
            _ => term,
        };
        self.circuit.call(Function::Test(Test::Value(test)), [term])
    }

    /// A test of the name is one of the label, which rules out a node before anything is held for it.
    fn is_named(&mut self, part: NamePart, name: &Arc<str>) -> TermId {
        let own = self.circuit.add(Term::Name(part));
        let equals = Test::Value(ValueTest::Equals(name.clone()));
        let equals = self.circuit.call(Function::Test(equals), [own]);
        let local = name.split_once(':').map_or(&**name, |(_, local)| local);
        let kinds = [
            NodeKind::Element,
            NodeKind::Attribute,
            NodeKind::Instruction,
        ];
        let ways = kinds.map(|kind| {
            let has_prefix = part == NamePart::Qualified && kind != NodeKind::Instruction;
            let label = self.circuit.is(&NodeTest {
                kind: Some(kind),
                local: Some(if has_prefix {
                    local.into()
                } else {
                    name.clone()
                }),
                ..NodeTest::ANY
            });
            self.circuit
                .and([label, if has_prefix { equals } else { TermId::TRUE }])
        });
        self.circuit.merge(Fold::Any, ways)
    }

    /// The walk and the bound on its count, if the subject is that count or, as a position is, one more.
    fn as_count(&self, subject: StateId, bound: f64) -> Option<(WalkId, f64)> {
        match self.automaton.state(subject) {
            State::Count(walk) => Some((*walk, bound)),
            State::Apply {
                operation: Operation::Add,
                arguments,
            } if *self.automaton.state(arguments[1]) == State::Number(Number::new(1.0))
                && bound.fract() == 0.0
                && bound.abs() < 1e15 =>
            {
                self.as_count(arguments[0], bound - 1.0)
            }
            _ => None,
        }
    }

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
    fn members(&mut self, walk: WalkId, fold: Fold, values: &[TermId]) -> TermId {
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
    fn straightened(&mut self, walk: WalkId) -> WalkId {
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

    fn count(&mut self, walk: WalkId, most: u64) -> TermId {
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
    fn first_on_tag(&mut self, walk: WalkId, of: StateId) -> Option<TermId> {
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

    fn first(&mut self, walk: WalkId, of: StateId) -> TermId {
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
