//! Gives every reference in a draft something to refer to: an ID, or a row of a key.
//!
//! What is added may have references of its own, so this goes on for a few rounds.

use hashbrown::HashSet;
use xq_xpath::value::is_space;

use super::draft::Draft;
use super::graft::graft;
use super::keys::Keys;
use crate::schema::{Role, Step};
use crate::unfold::{Goals, LabelId};

const MOST_ROUNDS: usize = 6;

/// Another seed puts new elements in other places.
pub(crate) fn resolve(draft: &mut Draft<'_>, goals: &Goals, seed: usize) {
    let Some(schema) = draft.alphabet.grammar.schema() else {
        return;
    };
    let (mut keys, given) = (Keys::new(schema, goals, seed), draft.nodes.len());
    for _ in 0..MOST_ROUNDS {
        let size = draft.nodes.len();
        keys.resolve(draft);
        add_ids(draft, given, seed);
        if draft.nodes.len() == size {
            break;
        }
    }
}

/// The references from node `given` on are none of the query's concern.
fn add_ids(draft: &mut Draft<'_>, given: usize, seed: usize) {
    let mut order = draft.in_order();
    let with_role = |role| {
        let has_role = |node: &usize| {
            draft
                .domain(*node)
                .is_some_and(|domain| domain.role() == role)
        };
        order.iter().copied().filter(has_role).collect::<Vec<_>>()
    };
    let (references, ids) = (with_role(Role::Reference), with_role(Role::Id));
    let mut known: HashSet<_> = ids
        .iter()
        .map(|&id| draft.value(id).trim_matches(is_space).to_owned())
        .collect();
    let mut missing = Vec::new();
    for node in references {
        if let Some(&id) = ids.first().filter(|_| node >= given) {
            draft.set_value(node, &draft.value(id));
        }
        let value = draft.value(node);
        let words = value.split(is_space).filter(|word| !word.is_empty());
        missing.extend(
            words
                .filter(|&word| known.insert(word.into()))
                .map(String::from),
        );
    }
    let alphabet = draft.alphabet;
    let id_of = |element: LabelId| {
        let is_id = |&label: &_| {
            alphabet
                .domain(element, Some(label))
                .is_some_and(|domain| domain.role() == Role::Id)
        };
        alphabet
            .attributes(element)
            .map(|(label, _)| label)
            .find(is_id)
    };
    // The query is least likely to mind an attribute of an element that it never asked for.
    order.sort_by_key(|&node| {
        (
            !draft.nodes[node].is_filler,
            !draft.nodes[node].attributes.is_empty(),
        )
    });
    for value in missing {
        let mut identify = |draft: &mut Draft<'_>, node: usize| {
            let attribute =
                id_of(draft.nodes[node].label).map(|label| draft.attribute(node, label));
            attribute
                .map(|attribute| draft.set_value(attribute, &value))
                .is_some()
        };
        let has_room = |&&node: &&usize| {
            id_of(draft.nodes[node].label).is_some_and(|label| !draft.has_attribute(node, label))
        };
        // The query may forbid an ID wherever there is room, so some seeds make more.
        match order
            .iter()
            .find(has_room)
            .filter(|&&node| seed % 4 < 2 || draft.nodes[node].is_filler)
        {
            Some(&node) => identify(draft, node),
            None => graft(
                draft,
                (0, &[Step::DescendantOrSelf]),
                seed,
                &|label| id_of(label).is_some(),
                &mut identify,
            ),
        };
    }
}
