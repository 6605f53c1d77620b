//! What the labels alone say about each term: at one node, at its children, and further down.
//!
//! This is partial evaluation, in three values. `Nothing` and `True` hold in every document; whatever
//! is in doubt is `Dynamic`, and left to a program. Each term is worked out once for each level.

use super::labels::Class;
use crate::circuit::{Circuit, Fold, Function, Reach, Term, TermId, Test};
use xq_xpath::automaton::{Kinds, Move};
use xq_xpath::pattern::{NamespaceTest, NodeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Known {
    Nothing,
    True,
    /// Only the run can tell.
    Dynamic,
}

impl Known {
    fn of(truth: bool) -> Self {
        if truth { Self::True } else { Self::Nothing }
    }

    /// What is known of a fold of two values.
    pub(super) fn merged(self, other: Self, fold: Fold) -> Self {
        match (self, other) {
            (Self::Nothing, Self::Nothing) => Self::Nothing,
            (Self::True, _) | (_, Self::True) if fold == Fold::Any => Self::True,
            _ => Self::Dynamic,
        }
    }
}

/// A state of the deterministic automaton: all that an element passes down to its content.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Inheritance {
    /// What the children get from each gather on the parent or ancestor axis, unless `Nothing`.
    /// A dynamic value is in the gather's register. Sorted.
    pub(super) facts: Vec<(TermId, Known)>,
    /// The gathers that take items from the children or attributes. Sorted.
    pub(crate) gathering: Vec<TermId>,
    pub(super) is_root: bool,
}

impl Inheritance {
    pub(super) fn fact(&self, gather: TermId) -> Known {
        self.facts
            .binary_search_by_key(&gather, |&(id, _)| id)
            .map_or(Known::Nothing, |index| self.facts[index].1)
    }
}

/// Which nodes a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    /// The node whose letter is read.
    Here,
    /// Any of its children or attributes.
    Child,
    /// Any node below those.
    Deep,
}

/// A letter, as far as it is known, and the state in which it is read.
#[derive(Clone, Copy)]
pub(super) struct Situation<'a> {
    pub(super) inherited: &'a Inheritance,
    pub(super) class: &'a Class,
    /// Whether it is an element that comes whole, and nothing inside it matters.
    pub(super) is_leaf: bool,
    /// The values of some Boolean terms, such as the tests of attribute values and of a leaf's text.
    pub(super) tested: &'a [(TermId, bool)],
}

impl Situation<'_> {
    fn outcome(self, term: TermId) -> Option<bool> {
        let tested = self.tested.iter().find(|(test, _)| *test == term);
        tested.map(|&(_, outcome)| outcome)
    }
}

pub(super) struct PartialEvaluator<'a> {
    pub(super) circuit: &'a Circuit,
    here: Option<Situation<'a>>,
    /// What the children inherit.
    pub(super) below: Inheritance,
    child_kinds: Kinds,
    known: Vec<[Option<Known>; 3]>,
}

const BELOW_ROOT: Kinds = Kinds::ALL.without(Kinds::ROOT);

impl<'a> PartialEvaluator<'a> {
    pub(super) fn at(circuit: &'a Circuit, here: Situation<'a>) -> Self {
        let mut partial = Self {
            here: Some(here),
            ..Self::under(circuit, Inheritance::default(), BELOW_ROOT)
        };
        if !partial.has_content() {
            return partial;
        }
        for &id in &circuit.gathers {
            let fact = partial.passed_down(id);
            if fact != Known::Nothing {
                partial.below.facts.push((id, fact));
            }
        }
        partial
    }

    /// What the node's children would get from a gather.
    pub(super) fn passed_down(&mut self, gather: TermId) -> Known {
        match (self.circuit.as_gather(gather), self.here) {
            (Some((Reach::PARENT, _, item)), _) => self.known(Level::Here, item),
            (Some((Reach::Move(Move::Ancestor), fold, item)), Some(here)) => here
                .inherited
                .fact(gather)
                .merged(self.known(Level::Here, item), fold),
            _ => Known::Nothing,
        }
    }

    /// The partial evaluator for children of some kinds, and for all further down.
    pub(super) fn under(circuit: &'a Circuit, below: Inheritance, child_kinds: Kinds) -> Self {
        Self {
            circuit,
            here: None,
            below,
            child_kinds,
            known: vec![[None; 3]; circuit.term_count()],
        }
    }

    /// If this is the document element, the partial evaluator for the comments and instructions, which alone stand beside it.
    pub(super) fn beside_document_element(&self) -> Option<Self> {
        let here = self.here?;
        let asides = Kinds::of(NodeKind::Comment) | Kinds::of(NodeKind::Instruction);
        (here.inherited.is_root && here.class.kind == NodeKind::Element)
            .then(|| Self::under(self.circuit, here.inherited.clone(), asides))
    }

    /// Whether other nodes may be read before this one closes.
    pub(super) fn has_content(&self) -> bool {
        self.here.is_some_and(|here| !here.is_leaf) && self.kinds(Level::Here).meets(Kinds::PARENTS)
    }

    pub(super) fn kinds(&self, level: Level) -> Kinds {
        match level {
            Level::Here => self
                .here
                .map_or(Kinds::NONE, |here| Kinds::of(here.class.kind)),
            Level::Child => self.child_kinds,
            Level::Deep => BELOW_ROOT,
        }
    }

    pub(super) fn known(&mut self, level: Level, id: TermId) -> Known {
        if let Some(known) = self.known[id.index()][level as usize] {
            return known;
        }
        let known = self.work_out(level, id);
        self.known[id.index()][level as usize] = Some(known);
        known
    }

    fn work_out(&mut self, level: Level, id: TermId) -> Known {
        let (circuit, kinds) = (self.circuit, self.kinds(level));
        let here = self.here.filter(|_| level == Level::Here);
        match circuit.term(id) {
            Term::Nothing => Known::Nothing,
            Term::True => Known::True,
            Term::Is(test) => match (here, &circuit.tests[test.0]) {
                (Some(here), _) => Known::of(here.class.passed.binary_search(test).is_ok()),
                (None, test) => match test.kind.map_or(Kinds::ALL, Kinds::of) {
                    wanted if !wanted.meets(kinds) => Known::Nothing,
                    wanted
                        if wanted == kinds
                            && test.local.is_none()
                            && test.namespace == NamespaceTest::Any =>
                    {
                        Known::True
                    }
                    _ => Known::Dynamic,
                },
            },
            Term::Attribute(_) if !kinds.meets(Kinds::of(NodeKind::Element)) => Known::Nothing,
            Term::Attribute(_)
                if here.is_some_and(|here| {
                    here.tested.iter().any(|&(test, outcome)| {
                        !outcome && circuit.as_test(test) == Some((&Test::Present, id))
                    })
                }) =>
            {
                Known::Nothing
            }
            Term::Not(inner) => match self.known(level, *inner) {
                Known::Dynamic => Known::Dynamic,
                known => Known::of(known == Known::Nothing),
            },
            Term::And(parts) => {
                let mut all = Known::True;
                for &part in parts {
                    match self.known(level, part) {
                        Known::Nothing => return Known::Nothing,
                        Known::Dynamic => all = Known::Dynamic,
                        Known::True => {}
                    }
                }
                all
            }
            Term::Merge { fold, parts } => parts.iter().fold(Known::Nothing, |all, &part| {
                all.merged(self.known(level, part), *fold)
            }),
            Term::Call {
                function,
                arguments,
            } => match here.and_then(|here| here.outcome(id)) {
                Some(outcome) => Known::of(outcome),
                None => self.call(level, function, arguments),
            },
            Term::Gather { axis, .. } if !axis.sources().meets(kinds) => Known::Nothing,
            Term::Gather { axis, item, .. }
                if here.is_some()
                    && axis.is_beside()
                    && let Some(mut asides) = self.beside_document_element()
                    && asides.known(Level::Child, *item) == Known::Nothing =>
            {
                Known::Nothing
            }
            Term::Gather { .. } if let Some(outcome) = here.and_then(|here| here.outcome(id)) => {
                Known::of(outcome)
            }
            Term::Gather { axis, .. }
                if axis.is_downward() && here.is_some_and(|here| here.is_leaf) =>
            {
                Known::Nothing
            }
            Term::Gather {
                axis: axis @ Reach::Move(Move::Parent | Move::Ancestor),
                fold,
                item,
            } => match (here, level) {
                (Some(here), _) => here.inherited.fact(id),
                (None, Level::Deep) => {
                    let above = if *axis == Reach::PARENT {
                        Known::Nothing
                    } else {
                        self.below.fact(id)
                    };
                    let never = [Level::Child, Level::Deep]
                        .iter()
                        .all(|&level| self.known(level, *item) == Known::Nothing);
                    above.merged(
                        if never {
                            Known::Nothing
                        } else {
                            Known::Dynamic
                        },
                        *fold,
                    )
                }
                (None, _) => self.below.fact(id),
            },
            _ => Known::Dynamic,
        }
    }

    fn call(&mut self, level: Level, function: &Function, arguments: &[TermId]) -> Known {
        for (index, &argument) in arguments.iter().enumerate() {
            if function.vanishes_with(index) && self.known(level, argument) == Known::Nothing {
                return Known::Nothing;
            }
        }
        match function {
            Function::When(_) if self.known(level, arguments[0]) == Known::True => {
                self.known(level, arguments[1])
            }
            Function::Counts(relation, bound)
                if self.known(level, arguments[0]) == Known::Nothing =>
            {
                Known::of(relation.holds(&0.0, &bound.get()))
            }
            _ => Known::Dynamic,
        }
    }

    /// The gathers that take an item from nodes at a level, given those that their parents or
    /// further ancestors have begun.
    pub(super) fn takers(&mut self, level: Level, gathering: &[TermId]) -> Vec<(TermId, TermId)> {
        let circuit = self.circuit;
        let global = circuit
            .each_gather()
            .filter(|(_, axis, ..)| axis.is_global() && *axis != Reach::ROOT)
            .map(|(id, ..)| id);
        let takers = global.chain(gathering.iter().copied()).filter_map(|id| {
            let (axis, _, item) = circuit.as_gather(id)?;
            let in_reach =
                level != Level::Deep || axis.is_global() || axis == Reach::Move(Move::Descendant);
            (in_reach
                && axis.targets().meets(self.kinds(level))
                && self.known(level, item) != Known::Nothing)
                .then_some((id, item))
        });
        takers.collect()
    }

    /// Whether a node at this level may be reported, or give an item to a gather.
    pub(super) fn matters(&mut self, level: Level) -> bool {
        let (circuit, gathering) = (self.circuit, self.below.gathering.clone());
        circuit
            .outputs
            .iter()
            .any(|output| self.known(level, output.gate) != Known::Nothing)
            || !self.takers(level, &gathering).is_empty()
    }
}
