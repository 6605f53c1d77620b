//! Small changes to a draft, for where the automaton accepts more than the query does.
//!
//! They are blind, and follow a fixed sequence of pseudo-random numbers, so verdicts repeat.

use super::draft::Draft;
use crate::unfold::{Goals, LabelId, Test, solutions};
use xq_xpath::automaton::ValueTest;
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::format_number;

/// SplitMix64.
pub(crate) struct SplitMix(u64);

impl SplitMix {
    pub(crate) fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| items[self.below(items.len())].clone())
    }
}

pub(crate) struct Repairs {
    random: SplitMix,
    /// Values that the query may care for.
    pool: Vec<String>,
}

impl Repairs {
    pub(crate) fn new(goals: &Goals, seed: u64) -> Self {
        let mut pool: Vec<String> = ["", "0", "1", "2", "7", "x"].map(String::from).into();
        for test in goals.tests() {
            match test {
                Test::Passes(_, ValueTest::Number(_, bound)) if bound.get().is_finite() => {
                    pool.extend([0.0, 1.0].map(|step| format_number(bound.get() + step)))
                }
                Test::Passes(
                    _,
                    ValueTest::Equals(text)
                    | ValueTest::StartsWith(text)
                    | ValueTest::EndsWith(text)
                    | ValueTest::Contains(text),
                ) => pool.push(text.to_string()),
                _ => {}
            }
        }
        Self {
            random: SplitMix::new(seed),
            pool,
        }
    }

    /// `None` if the change that came up is not possible.
    pub(crate) fn change(&mut self, draft: &mut Draft<'_>) -> Option<()> {
        let order = draft.in_order();
        let node = self.random.pick(&order[1..])?;
        let (kind, parent, label) = (
            draft.nodes[node].kind,
            draft.nodes[node].parent,
            draft.nodes[node].label,
        );
        let place = self.random.below(draft.nodes[node].children.len() + 1);
        match (kind, self.random.below(8)) {
            (_, 0) if parent > 0 => draft.remove(node),
            (NodeKind::Element, 1 | 2) => {
                let absent: Vec<_> = draft
                    .alphabet
                    .attributes(label)
                    .map(|(label, _)| label)
                    .filter(|&label| !draft.has_attribute(node, label))
                    .collect();
                let attribute = draft.add(node, self.random.pick(&absent)?, false);
                self.revalue(draft, attribute, &order);
            }
            (NodeKind::Element, 3) if parent > 0 => {
                let copy = duplicate(draft, node, parent);
                let index = draft.nodes[parent]
                    .children
                    .iter()
                    .position(|&child| child == node)?;
                draft.nodes[parent].children[index..].rotate_right(1);
                if self.random.below(2) == 0 {
                    (copy..draft.nodes.len()).for_each(|node| self.revalue(draft, node, &order));
                }
            }
            (NodeKind::Element, 4 | 5) => {
                let child = draft.add_smallest(
                    node,
                    self.random.pick(&draft.alphabet.child_elements(label))?,
                    0,
                )?;
                draft.nodes[node].children[place..].rotate_right(1);
                draft.nodes[child].is_filler = false;
                (child..draft.nodes.len()).for_each(|node| self.revalue(draft, node, &order));
            }
            (NodeKind::Element, _) if draft.takes_text(node)? => {
                draft.insert(node, place, LabelId::SPACE, " ")
            }
            (NodeKind::Element, _) => {
                draft.insert(node, place, LabelId::TEXT, "");
                self.revalue(draft, draft.nodes.len() - 1, &order);
            }
            _ => self.revalue(draft, node, &order),
        }
        Some(())
    }

    /// A new value: one of the pool, another node's, or one that no other has.
    fn revalue(&mut self, draft: &mut Draft<'_>, node: usize, others: &[usize]) {
        let domain = match draft.nodes[node].kind {
            NodeKind::Root | NodeKind::Element => return,
            NodeKind::Text => draft
                .domain(draft.nodes[node].parent)
                .or(draft.domain(node)),
            _ => draft.domain(node),
        };
        let valued: Vec<_> = others
            .iter()
            .copied()
            .filter(|&other| !draft.nodes[other].value.is_empty())
            .collect();
        let value = match self.random.below(5) {
            0 | 1 => self.random.pick(&self.pool),
            2 | 3 => self
                .random
                .pick(&valued)
                .map(|other| draft.nodes[other].value.clone()),
            _ => None,
        };
        let value = value.filter(|value| domain.is_none_or(|domain| domain.has(value)));
        let fresh = || {
            let solutions = solutions(&[], &Vec::from_iter(domain), 10 + self.random.below(90));
            self.random.pick(&solutions[..solutions.len().min(3)])
        };
        draft.nodes[node].value = value.or_else(fresh).unwrap_or_default();
    }
}

/// Adds a copy of a subtree to a parent, as its last child.
fn duplicate(draft: &mut Draft<'_>, node: usize, parent: usize) -> usize {
    let first = draft.nodes.len();
    let mut uncopied = vec![(node, parent)];
    while let Some((node, parent)) = uncopied.pop() {
        let original = draft.nodes[node].clone();
        let copy = draft.add(
            parent,
            original.label,
            original.is_filler && draft.nodes.len() > first,
        );
        uncopied.extend(
            original
                .attributes
                .iter()
                .chain(&original.children)
                .rev()
                .map(|&inner| (inner, copy)),
        );
        (draft.nodes[copy].name, draft.nodes[copy].value) = (original.name, original.value);
    }
    first
}
