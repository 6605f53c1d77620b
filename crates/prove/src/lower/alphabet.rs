//! The labels of a query's word. Names that the query cannot tell apart share a class, and a label
//! is a class refined by the tests against constants that the node passes.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::needs::truth;
use crate::unfold::{Direction, Goal, GoalId, Goals, Guard, Slot, Test, TestId, refutes};
use xq_pushdown::rule::LabelId;
use xq_pushdown::{Budget, Exhausted};
use xq_xml::Name;
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};

/// A test of one of a node's values.
pub(super) type Refinement = (Slot, TestId);

/// What a letter is of its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum LetterPart {
    Open,
    Close,
    Whole,
}

impl LetterPart {
    pub(super) fn of(kind: NodeKind) -> &'static [Self] {
        match kind {
            NodeKind::Root | NodeKind::Element => &[Self::Open, Self::Close],
            _ => &[Self::Whole],
        }
    }

    pub(super) fn label(self, kind: NodeKind, name: &str) -> String {
        let verb = if self == Self::Open { "open" } else { "close" };
        match kind {
            NodeKind::Root => verb.to_owned(),
            NodeKind::Element => format!("{verb}.{name}"),
            NodeKind::Attribute | NodeKind::Namespace => format!("@{name}"),
            NodeKind::Text => "text".to_owned(),
            NodeKind::Comment => "comment".to_owned(),
            NodeKind::Instruction => format!("instruction.{name}"),
        }
    }
}

pub(super) struct Class {
    pub(super) kind: NodeKind,
    /// The most that the query knows of the name.
    name: String,
    /// The `Is` goals that hold.
    holding: BTreeSet<GoalId>,
    /// The tests that can be asked of such a node.
    refinements: Vec<Refinement>,
    /// Whether its value can be compared with a register.
    pub(super) is_joined: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub(super) part: LetterPart,
    class: usize,
    passed: Vec<Refinement>,
}

pub(super) struct Alphabet {
    pub(super) goals: Goals,
    classes: Vec<Class>,
    class_numbers: HashMap<(NodeKind, BTreeSet<GoalId>), usize>,
    labels: Vec<Label>,
    label_ids: HashMap<Label, LabelId>,
}

/// What a document binds a prefix to, where the query leaves that to it.
pub(super) type Prefixes<'a> = dyn Fn(&str) -> Option<&'a str> + 'a;

fn passes(test: &NodeTest, kind: NodeKind, name: Name<'_>, prefixes: &Prefixes<'_>) -> bool {
    let in_namespace = match &test.namespace {
        NamespaceTest::Any => true,
        NamespaceTest::Uri(uri) => **uri == *name.uri,
        NamespaceTest::Prefix(prefix) => prefixes(prefix) == Some(name.uri),
    };
    in_namespace
        && test.kind.is_none_or(|wanted| wanted == kind)
        && test
            .local
            .as_deref()
            .is_none_or(|local| local == name.local)
}

/// A letter that opens a node has its names, and one that closes it has its value.
fn is_seen(slot: Slot, part: LetterPart) -> bool {
    part == LetterPart::Whole || (slot == Slot::Value) == (part == LetterPart::Close)
}

/// Of other slots nothing is known, so every test of them passes. The goals are then inexact.
pub(super) fn is_in_word(slot: Slot) -> bool {
    !matches!(slot, Slot::Result(_) | Slot::Rank(_))
}

impl Alphabet {
    pub(super) fn new(goals: Goals) -> Self {
        Self {
            goals,
            classes: Vec::new(),
            class_numbers: HashMap::new(),
            labels: Vec::new(),
            label_ids: HashMap::new(),
        }
    }

    pub(super) fn label(&self, id: LabelId) -> (&Label, &Class) {
        let label = &self.labels[id.0 as usize];
        (label, &self.classes[label.class])
    }

    pub(super) fn class(
        &mut self,
        kind: NodeKind,
        name: Name<'_>,
        prefixes: &Prefixes<'_>,
    ) -> usize {
        let (mut holding, mut knows_uri, mut knows_local) = (BTreeSet::new(), false, false);
        for (id, goal) in self.goals.iter() {
            if let Goal::Is(test, holds) = goal {
                let passed = passes(test, kind, name, prefixes);
                holding.extend((passed == *holds).then_some(id));
                knows_uri |= passed && test.namespace != NamespaceTest::Any;
                knows_local |= passed && test.local.is_some();
            }
        }
        *self
            .class_numbers
            .entry((kind, holding))
            .or_insert_with_key(|(_, holding)| {
                let local = if knows_local { name.local } else { "*" };
                let name = match (knows_uri, name.uri) {
                    (true, "") if knows_local => local.to_owned(),
                    (true, uri) => format!("{{{uri}}}{local}"),
                    (false, _) if knows_local && kind != NodeKind::Instruction => {
                        format!("*.{local}")
                    }
                    (false, _) => local.to_owned(),
                };
                let mut class = Class {
                    kind,
                    name,
                    holding: holding.clone(),
                    refinements: Vec::new(),
                    is_joined: false,
                };
                class.find_tests(&self.goals);
                self.classes.push(class);
                self.classes.len() - 1
            })
    }

    /// False only if no text, comment or instruction is ever compared with a register.
    pub(super) fn may_join_leaves(&mut self) -> bool {
        let names_target = |(_, goal): (_, &Goal)| matches!(goal, Goal::Is(test, _) if test.kind == Some(NodeKind::Instruction));
        self.goals.iter().any(names_target)
            || [NodeKind::Text, NodeKind::Comment, NodeKind::Instruction]
                .into_iter()
                .any(|kind| {
                    let class = self.class(
                        kind,
                        Name {
                            written: "",
                            local: "",
                            uri: "",
                        },
                        &|_| None,
                    );
                    self.classes[class].is_joined
                })
    }

    /// The label of a letter, given how its node does in each test.
    pub(super) fn refine(
        &mut self,
        part: LetterPart,
        class: usize,
        passes: impl Fn(Slot, &Test) -> bool,
    ) -> LabelId {
        let asked = self.classes[class].refinements.iter().copied();
        let passed = asked
            .filter(|&(slot, test)| is_seen(slot, part) && passes(slot, self.goals.test(test)))
            .collect();
        self.intern(Label {
            part,
            class,
            passed,
        })
    }

    fn intern(&mut self, label: Label) -> LabelId {
        *self.label_ids.entry(label).or_insert_with_key(|label| {
            self.labels.push(label.clone());
            LabelId(self.labels.len() as u32 - 1)
        })
    }

    /// The tests against constants, in the order in which labels number them.
    pub(super) fn refinements(&self) -> Vec<Refinement> {
        let guards = self.goals.iter().filter_map(|(_, goal)| match goal {
            Goal::Guard(guard) => Some((guard.slot, guard.test)),
            _ => None,
        });
        let constant = guards
            .filter(|&(slot, test)| is_in_word(slot) && self.goals.test(test).register().is_none());
        Vec::from_iter(constant.collect::<BTreeSet<_>>())
    }

    pub(super) fn text(&self, id: LabelId) -> String {
        let ((label, class), all) = (self.label(id), self.refinements());
        let numbers = label
            .passed
            .iter()
            .filter_map(|passed| all.binary_search(passed).ok());
        numbers.fold(label.part.label(class.kind, &class.name), |text, index| {
            format!("{text}+{}", index + 1)
        })
    }

    /// Every label that a document can have. The query must bind all its prefixes.
    pub(super) fn complete(&mut self, budget: &mut Budget) -> Result<Vec<LabelId>, Exhausted> {
        // The first of each is one that no test has.
        let (mut uris, mut locals) = (
            BTreeSet::from([Arc::from("\0")]),
            BTreeSet::from([Arc::from("\0")]),
        );
        for (_, goal) in self.goals.iter() {
            if let Goal::Is(test, _) = goal {
                locals.extend(test.local.clone());
                if let NamespaceTest::Uri(uri) = &test.namespace {
                    uris.insert(uri.clone());
                }
            }
        }
        budget.spend((uris.len() * locals.len() * self.goals.len()) as u64 / 8)?;
        for kind in [
            NodeKind::Root,
            NodeKind::Element,
            NodeKind::Attribute,
            NodeKind::Text,
            NodeKind::Comment,
            NodeKind::Instruction,
        ] {
            let has_uri = matches!(kind, NodeKind::Element | NodeKind::Attribute);
            let has_local = has_uri || kind == NodeKind::Instruction;
            for uri in uris.iter().take(if has_uri { usize::MAX } else { 1 }) {
                for local in locals.iter().take(if has_local { usize::MAX } else { 1 }) {
                    self.class(
                        kind,
                        Name {
                            written: local,
                            local,
                            uri: if has_uri { uri } else { "" },
                        },
                        &|_| None,
                    );
                }
            }
        }
        for class in 0..self.classes.len() {
            for &part in LetterPart::of(self.classes[class].kind) {
                for passed in self.outcomes(part, class, budget)? {
                    self.intern(Label {
                        part,
                        class,
                        passed,
                    });
                }
            }
        }
        Ok((0..self.labels.len() as u32).map(LabelId).collect())
    }

    /// The sets of tests that a letter can pass, but for those that no value can.
    fn outcomes(
        &self,
        part: LetterPart,
        class: usize,
        budget: &mut Budget,
    ) -> Result<Vec<Vec<Refinement>>, Exhausted> {
        let asked: Vec<_> = self.classes[class]
            .refinements
            .iter()
            .copied()
            .filter(|&(slot, _)| is_seen(slot, part))
            .collect();
        let mut sets: Vec<Vec<Refinement>> = vec![Vec::new()];
        for (index, &next) in asked.iter().enumerate() {
            // The solver takes far longer than a step of search.
            budget.spend(100 * sets.len() as u64)?;
            let longer = sets
                .iter()
                .flat_map(|set| [set.clone(), [&set[..], &[next]].concat()]);
            let is_possible = |set: &Vec<Refinement>| {
                let of_slot = asked[..=index].iter().filter(|(slot, _)| *slot == next.0);
                !refutes(
                    &Vec::from_iter(
                        of_slot.map(|asked| (self.goals.test(asked.1), set.contains(asked))),
                    ),
                    &[],
                )
            };
            sets = longer.filter(is_possible).collect();
        }
        Ok(sets)
    }
}

impl Label {
    /// Of a test against constants; `None` if another letter of the node decides it.
    pub(super) fn meets(&self, guard: Guard) -> Option<bool> {
        is_seen(guard.slot, self.part)
            .then(|| self.passed.contains(&(guard.slot, guard.test)) == guard.holds)
    }
}

impl Class {
    pub(super) fn is(&self, goal: GoalId) -> bool {
        self.holding.contains(&goal)
    }

    pub(super) fn is_asked(&self, guard: Guard) -> bool {
        self.refinements.contains(&(guard.slot, guard.test))
    }

    /// Whether a way can lead to such a node.
    fn is_on(&self, way: Direction) -> bool {
        match way {
            Direction::Attribute => self.kind == NodeKind::Attribute,
            Direction::Parent => matches!(self.kind, NodeKind::Root | NodeKind::Element),
            _ => !matches!(self.kind, NodeKind::Root | NodeKind::Attribute),
        }
    }

    /// Collects the guards in the goals that can be asked here, where the name alone does not decide.
    fn find_tests(&mut self, goals: &Goals) {
        let mut pending = Vec::from_iter((self.kind == NodeKind::Root).then_some(goals.root));
        for (_, goal) in goals.iter() {
            if let Some((way, parts)) = goal.along()
                && self.is_on(way)
            {
                pending.extend(parts);
            }
        }
        let (mut seen, mut known) = (HashSet::new(), HashMap::new());
        while let Some(id) = pending.pop() {
            let by_name = &|id| matches!(goals.get(id), Goal::Is(..)).then(|| self.is(id));
            if !seen.insert(id) || truth(goals, id, by_name, &mut known).is_some() {
                continue;
            }
            match goals.get(id) {
                Goal::All(parts) | Goal::Any(parts) => pending.extend(parts),
                Goal::Cycle(cycle) => pending.push(cycle.body),
                Goal::Guard(guard) if goals.test(guard.test).register().is_some() => {
                    self.is_joined = true
                }
                Goal::Guard(guard) if is_in_word(guard.slot) => {
                    self.refinements.push((guard.slot, guard.test))
                }
                _ => {}
            }
        }
        self.refinements.sort();
        self.refinements.dedup();
    }
}
