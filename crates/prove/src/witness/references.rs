//! Gives every reference in a draft an ID to refer to.

use hashbrown::HashSet;

use super::draft::Draft;
use crate::schema::{Role, Schema};
use xq_xpath::automaton::{Automaton, Move, State, StateId, ValueTest};
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};
use xq_xpath::value::is_space;

/// Adds ID attributes to the elements that can have one. Returns the IDs that are still missing.
pub(crate) fn resolve(draft: &mut Draft<'_>) -> Vec<String> {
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

/// The state that holds if each of the values is that of an attribute named like one of the schema's IDs.
pub(crate) fn targets(automaton: &mut Automaton, schema: &Schema, ids: &[String]) -> StateId {
    let attributes = schema
        .types
        .iter()
        .flat_map(|element_type| &element_type.attributes);
    let mut names: Vec<_> = attributes
        .filter(|attribute| attribute.value.role() == Role::Id)
        .map(|attribute| (&attribute.name.uri, &attribute.name.local))
        .collect();
    names.sort_unstable();
    names.dedup();
    let names: Vec<_> = names
        .into_iter()
        .map(|(uri, local)| {
            automaton.is(NodeTest {
                kind: Some(NodeKind::Attribute),
                namespace: NamespaceTest::Uri(uri.clone()),
                local: Some(local.clone()),
            })
        })
        .collect();
    let (named, value) = (automaton.or(names), automaton.add(State::Value));
    let targets: Vec<_> = ids
        .iter()
        .map(|id| {
            let equal = automaton.holds(value, ValueTest::Equals(id.as_str().into()));
            let attribute = automaton.and([named, equal]);
            let element = automaton.exists(Move::Attribute, attribute);
            automaton.exists(Move::Descendant, element)
        })
        .collect();
    automaton.and(targets)
}
