//! Takes the detours and the spare nodes out of a witness.

use super::draft::Draft;
use xq_xpath::pattern::NodeKind;

/// How many changes of each kind are tried.
const MOST_TRIES: usize = 48;
/// A witness with more nodes is left as it is.
const LARGEST: usize = 400;
/// A line of single children is a detour from this length on.
const DETOUR: usize = 4;

/// Whether the draft has changed. It is still a witness.
pub(crate) fn shrink(draft: &mut Draft<'_>, is_witness: &dyn Fn(&Draft<'_>) -> bool) -> bool {
    draft.in_order().len() <= LARGEST
        && (cut_detours(draft, is_witness) | remove_spares(draft, is_witness))
}

/// Keeps a change to the lists of a node if the draft is then a witness.
fn try_change<'a>(
    draft: &mut Draft<'a>,
    node: usize,
    is_witness: &dyn Fn(&Draft<'_>) -> bool,
    change: impl FnOnce(&mut Draft<'a>),
) -> bool {
    let before = draft.nodes[node].clone();
    change(draft);
    let keep = is_witness(draft);
    if !keep {
        draft.nodes[node] = before;
    }
    keep
}

/// Puts an element in the place of one far above it, where the schema allows that.
fn cut_detours(draft: &mut Draft<'_>, is_witness: &dyn Fn(&Draft<'_>) -> bool) -> bool {
    let only_child = |draft: &Draft<'_>, node: usize| {
        let mut own = draft.nodes[node].children.iter().copied().filter(|&child| {
            !draft.nodes[child].is_filler && draft.nodes[child].kind == NodeKind::Element
        });
        own.next().filter(|_| own.next().is_none())
    };
    let (mut changed, mut tries, mut unseen) = (false, 0, draft.nodes[0].children.clone());
    while let Some(node) = unseen.pop() {
        let line: Vec<_> =
            std::iter::successors(only_child(draft, node), |&node| only_child(draft, node))
                .collect();
        if line.len() >= DETOUR && tries < MOST_TRIES {
            let allowed = draft.alphabet.child_elements(draft.nodes[node].label);
            for &deep in line[1..].iter().rev() {
                if !allowed.contains(&draft.nodes[deep].label) || tries == MOST_TRIES {
                    continue;
                }
                tries += 1;
                let replace = |draft: &mut Draft<'_>| {
                    draft.nodes[node]
                        .children
                        .iter_mut()
                        .filter(|child| **child == line[0])
                        .for_each(|child| *child = deep)
                };
                if try_change(draft, node, is_witness, replace) {
                    (draft.nodes[deep].parent, changed) = (node, true);
                    break;
                }
            }
        }
        unseen.extend(&draft.nodes[node].children);
    }
    changed
}

fn remove_spares(draft: &mut Draft<'_>, is_witness: &dyn Fn(&Draft<'_>) -> bool) -> bool {
    let (mut gone, mut tries) = (vec![false; draft.nodes.len()], 0);
    for node in draft.in_order() {
        let parent = draft.nodes[node].parent;
        gone[node] = gone[parent];
        if !gone[node] && parent > 0 && !draft.nodes[node].is_filler && tries < MOST_TRIES {
            tries += 1;
            gone[node] = try_change(draft, parent, is_witness, |draft| draft.remove(node));
        }
    }
    gone.contains(&true)
}
