//! Makes an element's string value a given string, by sharing it out among the places for text.

use hashbrown::HashSet;

use super::draft::Draft;
use crate::unfold::{Condition, LabelId, passes};
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::is_space;

/// An element with more places for text than this is not spelt.
const MOST_PARTS: usize = 600;

/// A stretch of an element's string value.
pub(super) enum Stretch<'a> {
    Fixed(String),
    /// A text node that has no value yet.
    Text {
        node: usize,
        conditions: &'a [Condition<'a>],
        blank: bool,
    },
    /// A place for a new text, before a child or after the last.
    Gap {
        parent: usize,
        index: usize,
        blank: bool,
    },
}

/// What is known of a node's string value so far.
pub(super) enum Known<'a> {
    Value(&'a str),
    Conditions(&'a [Condition<'a>]),
}

/// The parts of a node's string value, in order.
pub(super) fn parts<'a>(
    draft: &Draft<'_>,
    node: usize,
    known: &dyn Fn(usize) -> Known<'a>,
) -> Vec<Stretch<'a>> {
    let mut parts = Vec::new();
    let mut open = vec![(node, 0)];
    while let Some((parent, index)) = open.pop() {
        parts.extend(draft.takes_text(parent).map(|blank| Stretch::Gap {
            parent,
            index,
            blank,
        }));
        let Some(&child) = draft.nodes[parent].children.get(index) else {
            continue;
        };
        open.push((parent, index + 1));
        match (draft.nodes[child].kind, known(child)) {
            (NodeKind::Text | NodeKind::Element, Known::Value(value)) => {
                parts.push(Stretch::Fixed(value.into()))
            }
            (NodeKind::Text, Known::Conditions(conditions)) => parts.push(Stretch::Text {
                node: child,
                conditions,
                blank: draft.nodes[child].label == LabelId::SPACE,
            }),
            (NodeKind::Element, _) => open.push((child, 0)),
            _ => {}
        }
    }
    parts
}

/// The piece of the text for each part, with as little as possible in the gaps.
pub(super) fn share<'a>(parts: &[Stretch<'_>], text: &'a str) -> Option<Vec<&'a str>> {
    if parts.len() > MOST_PARTS {
        return None;
    }
    [false, true].into_iter().find_map(|use_gaps| {
        let mut pieces = Vec::new();
        share_rest(parts, text, use_gaps, &mut pieces, &mut HashSet::new()).then_some(pieces)
    })
}

fn share_rest<'a>(
    parts: &[Stretch<'_>],
    text: &'a str,
    use_gaps: bool,
    pieces: &mut Vec<&'a str>,
    failed: &mut HashSet<(usize, usize)>,
) -> bool {
    let Some((part, later)) = parts.split_first() else {
        return text.is_empty();
    };
    if failed.len() > 16 * MOST_PARTS || !failed.insert((parts.len(), text.len())) {
        return false;
    }
    let spaces = text.len() - text.trim_start_matches(is_space).len();
    let longest = |blank| if blank { spaces } else { text.len() };
    let lengths = match *part {
        Stretch::Fixed(ref fixed) if text.starts_with(fixed) => fixed.len()..=fixed.len(),
        Stretch::Fixed(_) => return false,
        Stretch::Text { blank, .. } => 1..=longest(blank),
        Stretch::Gap { blank, .. } => 0..=if use_gaps { longest(blank) } else { 0 },
    };
    // A gap takes nothing if it can, and else all that it can.
    let empty = lengths.contains(&0).then_some(0);
    for length in empty.into_iter().chain(
        lengths
            .rev()
            .filter(|&length| length > 0 && text.is_char_boundary(length)),
    ) {
        let (piece, rest) = text.split_at(length);
        if matches!(part, Stretch::Text { conditions, .. } if !passes(conditions, piece)) {
            continue;
        }
        pieces.push(piece);
        if share_rest(later, rest, use_gaps, pieces, failed) {
            return true;
        }
        pieces.pop();
    }
    false
}

pub(super) fn fill(draft: &mut Draft<'_>, parts: &[Stretch<'_>], pieces: &[&str]) {
    // From the end, so that the indices of the earlier gaps stay true.
    for (part, &piece) in parts.iter().zip(pieces).rev() {
        match *part {
            Stretch::Text { node, .. } => draft.nodes[node].value = piece.into(),
            Stretch::Gap {
                parent, mut index, ..
            } if !piece.is_empty() => {
                let is_text = |draft: &Draft<'_>, index: usize| {
                    draft.nodes[parent]
                        .children
                        .get(index)
                        .is_some_and(|&child| draft.nodes[child].kind == NodeKind::Text)
                };
                if is_text(draft, index) {
                    draft.insert(parent, index, LabelId::COMMENT, "");
                }
                if index > 0 && is_text(draft, index - 1) {
                    draft.insert(parent, index, LabelId::COMMENT, "");
                    index += 1;
                }
                draft.insert(parent, index, LabelId::TEXT, piece);
            }
            _ => {}
        }
    }
}
