//! Adds an element to a draft where its schema allows one, with whatever that requires around it.
//!
//! The query is not consulted, so this costs a short walk in the schema's graph and no search.

use hashbrown::HashSet;

use super::draft::Draft;
use crate::schema::Step;
use crate::unfold::{LabelId, solutions};

/// How many nodes of the draft a route may start from, and how many routes each gives.
const MOST_STARTS: usize = 24;
const MOST_ROUTES: usize = 4;

/// A node of the draft, and new elements under it, each inside the last.
struct Route {
    start: usize,
    labels: Vec<LabelId>,
}

/// Adds an element that the path leads to, whose label `suits`, and that `finish` succeeds on. The
/// smallest additions are tried first, after `skip` of them.
pub(super) fn graft<'a>(
    draft: &mut Draft<'a>,
    (from, path): (usize, &[Step]),
    skip: usize,
    suits: &dyn Fn(LabelId) -> bool,
    finish: &mut dyn FnMut(&mut Draft<'a>, usize) -> bool,
) -> bool {
    let starts = (0..path.len()).rev().flat_map(|done| {
        let walked = done + usize::from(matches!(path[done], Step::DescendantOrSelf));
        draft
            .select(from, &path[..walked])
            .into_iter()
            .map(move |node| (node, done))
    });
    let mut routes: Vec<_> = starts
        .take(MOST_STARTS)
        .flat_map(|(start, done)| routes(draft, start, &path[done..], suits))
        .collect();
    routes.sort_by_cached_key(|route| {
        route
            .labels
            .iter()
            .map(|&label| draft.alphabet.label(label).size)
            .sum::<u64>()
    });
    let turn = skip % routes.len().max(1);
    routes.rotate_left(turn);
    routes.iter().any(|route| {
        let mut changed = draft.clone();
        let end = route.labels.iter().try_fold(route.start, |parent, &label| {
            let required = changed.nodes[parent]
                .children
                .iter()
                .copied()
                .find(|&child| child >= draft.nodes.len() && changed.nodes[child].label == label);
            required.or_else(|| insert(&mut changed, parent, label))
        });
        (draft.nodes.len()..changed.nodes.len()).for_each(|node| give_value(&mut changed, node));
        let is_done = end.is_some_and(|end| finish(&mut changed, end));
        if is_done {
            *draft = changed;
        }
        is_done
    })
}

/// The shortest, by a breadth-first search of labels, each with the steps that are done.
fn routes(
    draft: &Draft<'_>,
    start: usize,
    path: &[Step],
    suits: &dyn Fn(LabelId) -> bool,
) -> Vec<Route> {
    let alphabet = draft.alphabet;
    let (mut level, mut seen) = (vec![(Vec::new(), 0)], HashSet::new());
    while !level.is_empty() {
        let mut next: Vec<(Vec<LabelId>, usize)> = Vec::new();
        for (labels, done) in level {
            let parent = labels.last().copied().unwrap_or(draft.nodes[start].label);
            let descends = matches!(path.get(done), Some(Step::DescendantOrSelf));
            let own = done + usize::from(descends);
            for child in alphabet.child_elements(parent) {
                let name = &alphabet.label(child).name;
                let steps = matches!(path.get(own), Some(Step::Child(test)) if test.passes(&name.uri, &name.local));
                for done in [steps.then_some(own + 1), descends.then_some(done)]
                    .into_iter()
                    .flatten()
                {
                    if alphabet.grammar.declaration(child).is_some() && seen.insert((child, done)) {
                        next.push(([&labels[..], &[child]].concat(), done));
                    }
                }
            }
        }
        let is_end = |(labels, done): &(Vec<_>, usize)| {
            matches!(path[*done..], [] | [Step::DescendantOrSelf])
                && suits(labels[labels.len() - 1])
        };
        let mut ends: Vec<_> = next
            .iter()
            .filter(|end| is_end(end))
            .map(|(labels, _)| labels)
            .collect();
        if !ends.is_empty() {
            ends.sort_by_key(|labels| labels.last().map(|&label| alphabet.label(label).size));
            let route = |labels: &Vec<_>| Route {
                start,
                labels: labels.clone(),
            };
            return ends.into_iter().take(MOST_ROUTES).map(route).collect();
        }
        level = next;
    }
    Vec::new()
}

/// Adds a child, and the siblings that it needs, without values.
pub(super) fn insert(draft: &mut Draft<'_>, parent: usize, label: LabelId) -> Option<usize> {
    let children = draft.nodes[parent].children.clone();
    let elements: Vec<_> = (0..children.len())
        .filter(|&index| draft.nodes[children[index]].has_content())
        .collect();
    let labels: Vec<_> = elements
        .iter()
        .map(|&index| draft.nodes[children[index]].label)
        .collect();
    let mut wanted = None;
    for (added, (before, new)) in draft
        .alphabet
        .insertion(draft.nodes[parent].label, &labels, label)?
        .into_iter()
        .enumerate()
    {
        let node = draft.add_smallest(parent, new, 0)?;
        let index = elements.get(before).copied().unwrap_or(children.len()) + added;
        draft.nodes[parent].children[index..].rotate_right(1);
        wanted = wanted.or((new == label).then_some(node));
    }
    wanted
}

/// Gives a new node a value of its own, if it needs one.
pub(super) fn give_value(draft: &mut Draft<'_>, node: usize) {
    let domain = draft.domain(node);
    if !draft.nodes[node].has_content() || domain.is_some_and(|domain| !domain.has("")) {
        let owner = if draft.nodes[node].is_named() {
            node
        } else {
            draft.nodes[node].parent
        };
        let values = solutions(
            &[],
            &Vec::from_iter(draft.domain(owner)),
            draft.nodes.len() + node,
        );
        draft.set_value(node, values.first().map_or("", String::as_str));
    }
}
