//! Gives every reference in a draft something to refer to: an ID, or a row of a key.
//!
//! Values are copied where the query does not mind. What takes new nodes is a `Need`: a condition
//! that the next search adds to the query, since only the search knows where a node may stand.

use hashbrown::HashSet;
use xq_xpath::automaton::{Automaton, Move, State, StateId, ValueTest};
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};
use xq_xpath::value::is_space;

use super::draft::Draft;
use super::keys;
use crate::schema::{Constraint, DeclarationId, Name, Role, Schema, Step};
use crate::unfold::Goals;

/// A declaration, and the index of one of its identity constraints.
pub(super) type ConstraintId = (DeclarationId, usize);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Need {
    /// An element with this ID.
    Id(String),
    /// All that the key selects has all its fields.
    Fields(ConstraintId),
    /// Where the reference has a row, so has its key.
    Key {
        reference: ConstraintId,
        key: ConstraintId,
    },
    /// The key has a row of these values.
    Row(ConstraintId, Vec<String>),
}

/// Returns what the draft still lacks.
pub(crate) fn resolve(draft: &mut Draft<'_>, goals: &Goals) -> Vec<Need> {
    let mut needs = keys::resolve(draft, goals);
    needs.extend(add_ids(draft).into_iter().map(Need::Id));
    needs
}

/// Adds ID attributes to the elements that can have one. Returns the IDs that are still missing.
fn add_ids(draft: &mut Draft<'_>) -> Vec<String> {
    let order = draft.in_order();
    let words = |role| {
        let nodes = order.iter().filter(|&&node| {
            draft
                .domain(node)
                .is_some_and(|domain| domain.role() == role)
        });
        let values = nodes.flat_map(|&node| {
            std::iter::once(&node)
                .chain(&draft.nodes[node].children)
                .map(|&node| &draft.nodes[node].value)
                .collect::<Vec<_>>()
        });
        values
            .flat_map(|value| value.split(is_space))
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let mut missing = words(Role::Reference);
    if missing.is_empty() {
        return missing;
    }
    let mut known: HashSet<_> = words(Role::Id).into_iter().collect();
    missing.retain(|word| known.insert(word.clone()));
    let alphabet = draft.alphabet;
    // The query is least likely to mind an attribute of an element that it never asked for.
    let mut elements = order;
    elements.sort_by_key(|&node| {
        (
            !draft.nodes[node].is_filler,
            !draft.nodes[node].attributes.is_empty(),
        )
    });
    for node in elements {
        let element = draft.nodes[node].label;
        let is_id = |&label: &_| {
            alphabet
                .domain(element, Some(label))
                .is_some_and(|domain| domain.role() == Role::Id)
        };
        if let Some(label) = alphabet
            .attributes(element)
            .map(|(label, _)| label)
            .find(is_id)
            && !draft.has_attribute(node, label)
            && let Some(id) = missing.pop()
        {
            let attribute = draft.add(node, label, true);
            draft.nodes[attribute].value = id;
        }
    }
    missing
}

impl Need {
    /// The state that holds at the root if the need is met, as far as names tell.
    pub(crate) fn state(&self, automaton: &mut Automaton, schema: &Schema) -> StateId {
        let mut states = States { automaton, schema };
        match self {
            Self::Id(value) => states.has_id(value),
            &Self::Fields(key) => {
                let complete = states.has_fields(key, &[]);
                let incomplete = states.automaton.not(complete);
                let broken = states.union(&states.constraint(key).selector, incomplete);
                let somewhere = states.scope(key, broken);
                states.automaton.not(somewhere)
            }
            &Self::Key { reference, key } => {
                let (refers, here) = (states.has_row(reference, &[]), states.has_row(key, &[]));
                let has_key = if key.0 == reference.0 {
                    here
                } else {
                    states.scope(key, here)
                };
                let lacks_key = states.automaton.not(has_key);
                let broken = states.automaton.and([refers, lacks_key]);
                let somewhere = states.scope(reference, broken);
                states.automaton.not(somewhere)
            }
            Self::Row(key, values) => {
                let row = states.has_row(*key, values);
                states.scope(*key, row)
            }
        }
    }
}

struct States<'a> {
    automaton: &'a mut Automaton,
    schema: &'a Schema,
}

impl<'a> States<'a> {
    fn constraint(&self, (declaration, index): ConstraintId) -> &'a Constraint {
        &self.schema.declaration(declaration).constraints[index]
    }

    fn is_named(&mut self, kind: NodeKind, name: &Name) -> StateId {
        self.automaton.is(NodeTest {
            kind: Some(kind),
            namespace: NamespaceTest::Uri(name.uri.clone()),
            local: Some(name.local.clone()),
        })
    }

    fn equals(&mut self, literal: &str) -> StateId {
        let value = self.automaton.add(State::Value);
        self.automaton
            .holds(value, ValueTest::Equals(literal.into()))
    }

    fn has_id(&mut self, value: &str) -> StateId {
        let attributes = self
            .schema
            .types
            .iter()
            .flat_map(|element_type| &element_type.attributes);
        let mut seen = HashSet::new();
        let ids = attributes
            .filter(|attribute| attribute.value.role() == Role::Id && seen.insert(&attribute.name));
        let names: Vec<_> = ids
            .map(|id| self.is_named(NodeKind::Attribute, &id.name))
            .collect();
        let parts = [self.automaton.or(names), self.equals(value)];
        let attribute = self.automaton.and(parts);
        let element = self.automaton.exists(Move::Attribute, attribute);
        self.automaton.exists(Move::Descendant, element)
    }

    /// A descendant with the name of the constraint's element meets the goal.
    fn scope(&mut self, (declaration, _): ConstraintId, goal: StateId) -> StateId {
        let named = self.is_named(
            NodeKind::Element,
            &self.schema.declaration(declaration).name,
        );
        let scope = self.automaton.and([named, goal]);
        self.automaton.exists(Move::Descendant, scope)
    }

    fn has_row(&mut self, id: ConstraintId, values: &[String]) -> StateId {
        let fields = self.has_fields(id, values);
        self.union(&self.constraint(id).selector, fields)
    }

    /// With these values, if any are given.
    fn has_fields(&mut self, id: ConstraintId, values: &[String]) -> StateId {
        let mut fields = Vec::new();
        for (index, field) in self.constraint(id).fields.iter().enumerate() {
            let value = values
                .get(index)
                .map_or(StateId::TRUE, |value| self.equals(value));
            fields.push(self.union(field, value));
        }
        self.automaton.and(fields)
    }

    /// One of the paths leads to a node that meets the goal.
    fn union(&mut self, paths: &[Vec<Step>], goal: StateId) -> StateId {
        let paths = paths
            .iter()
            .map(|path| path.iter().rfold(goal, |goal, step| self.step(step, goal)));
        let paths: Vec<_> = paths.collect();
        self.automaton.or(paths)
    }

    fn step(&mut self, step: &Step, goal: StateId) -> StateId {
        let (direction, kind, test) = match step {
            Step::Child(test) => (Move::Child, NodeKind::Element, test),
            Step::Attribute(test) => (Move::Attribute, NodeKind::Attribute, test),
            Step::DescendantOrSelf => {
                let below = self.automaton.exists(Move::Descendant, goal);
                return self.automaton.or([goal, below]);
            }
        };
        let named = self.automaton.is(NodeTest {
            kind: Some(kind),
            namespace: test
                .uri
                .clone()
                .map_or(NamespaceTest::Any, NamespaceTest::Uri),
            local: test.local.clone(),
        });
        let node = self.automaton.and([named, goal]);
        self.automaton.exists(direction, node)
    }
}
