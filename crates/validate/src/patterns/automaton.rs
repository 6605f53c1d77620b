//! A deterministic automaton over the labels on the way from the root to a node, built as it is needed.
//!
//! A state is one such path, so the documents of a corpus soon need no new one. A step is one look-up.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use xq_xpath::pattern::NodeKind;
use xq_xpath::tree::{Node, Tree};

/// With more states than this, the next document starts afresh.
const MOST_STATES: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StateId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct NameId(u32);

#[derive(Default)]
pub(crate) struct Automaton {
    /// By the name as it is written, a space and its namespace.
    names: HashMap<String, NameId>,
    transitions: HashMap<(Option<StateId>, NodeKind, NameId), StateId>,
    /// By state, the alternatives that it allows.
    allowed: Vec<Rc<[usize]>>,
    /// The same, each once.
    distinct: HashSet<Rc<[usize]>>,
    /// For each of the current tree's names.
    tree_names: Vec<NameId>,
    /// The last node and its ancestors.
    open: Vec<(Node, StateId)>,
}

impl Automaton {
    pub(super) fn start(&mut self, tree: &Tree) {
        if self.allowed.len() > MOST_STATES {
            *self = Self::default();
        }
        self.open.clear();
        self.tree_names.clear();
        let mut key = String::new();
        for name in tree.names() {
            key.clear();
            key.extend([name.written, " ", name.uri]);
            let next = NameId(self.names.len() as u32);
            self.tree_names
                .push(*self.names.entry_ref(&*key).or_insert(next));
        }
    }

    /// Goes to the next node in document order. `allowed` is asked only for a new state.
    pub(super) fn step(
        &mut self,
        tree: &Tree,
        node: Node,
        allowed: impl FnOnce() -> Rc<[usize]>,
    ) -> &[usize] {
        let parent = tree.parent(node);
        while self
            .open
            .pop_if(|(open, _)| Some(*open) != parent)
            .is_some()
        {}
        let from = self.open.last().map(|&(_, state)| state);
        let key = (
            from,
            tree.kind(node),
            self.tree_names[tree.name_number(node)],
        );
        let state = *self.transitions.entry(key).or_insert_with(|| {
            self.allowed
                .push(self.distinct.get_or_insert(allowed()).clone());
            StateId(self.allowed.len() as u32 - 1)
        });
        self.open.push((node, state));
        &self.allowed[state.0 as usize]
    }
}
