//! States to terms.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Circuit, Fold, Function, Reach, Term, TermId, Test};
use xq_xpath::automaton::{Automaton, State, StateId, ValueTest, WalkId};
use xq_xpath::pattern::{Expr, NamePart, NodeKind, NodeTest};
use xq_xpath::value::{Operation, Type};

pub(super) struct Lowering {
    pub(super) automaton: Automaton,
    pub(super) circuit: Circuit,
    /// Gathers that no term reads, but whose items tell tokens that they were picked.
    pub(super) marking: Vec<TermId>,
    /// Set while the filters of a pick are lowered to counts rather than to `PositionFilters`.
    pub(super) ranked: Option<TermId>,
    pub(super) tabled: HashMap<(WalkId, TermId), Vec<(TermId, TermId)>>,
    states: HashMap<StateId, TermId>,
    pub(super) folded: HashMap<(WalkId, Fold, TermId), TermId>,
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
            && let State::Count(walk) = *self.automaton.state(subject)
            && let walk = self.straightened(walk)
            && self.reaches_once(walk)
        {
            let most = (bound.get() as u64).saturating_add(1);
            let count = self.fold(walk, Fold::Count { most }, TermId::TRUE);
            return self
                .circuit
                .call(Function::Counts(relation, bound), [count]);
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
}
