//! A document in the making: the nodes of an accepting run, completed as the schema demands.

use std::sync::Arc;

use crate::schema::{Name, Step, Text};
use crate::unfold::{
    Alphabet, Constraints, Domain, Goals, Guard, LabelId, Letter, Rest, Slot, Test,
};
use xq_xpath::pattern::NodeKind;

/// No witness has more nodes, or more levels.
pub(crate) const MOST_NODES: usize = 100_000;
const MOST_LEVELS: usize = 1_200;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) label: LabelId,
    pub(crate) kind: NodeKind,
    pub(crate) name: Name,
    pub(crate) parent: usize,
    pub(crate) attributes: Vec<usize>,
    pub(crate) children: Vec<usize>,
    pub(crate) guards: Vec<Guard>,
    /// Of a node that has no children by its kind.
    pub(crate) value: String,
    /// Whether only the schema asks for it.
    pub(crate) is_filler: bool,
}

impl Node {
    pub(super) fn has_content(&self) -> bool {
        matches!(self.kind, NodeKind::Root | NodeKind::Element)
    }

    pub(super) fn is_named(&self) -> bool {
        matches!(self.kind, NodeKind::Element | NodeKind::Attribute)
    }
}

/// The root is node 0. A node that is taken out stays in the list.
#[derive(Clone)]
pub(crate) struct Draft<'a> {
    pub(crate) alphabet: &'a Alphabet<'a>,
    pub(crate) nodes: Vec<Node>,
}

/// All that is asked of one value of one node.
pub(crate) struct Demand<'a> {
    pub(crate) node: usize,
    pub(crate) slot: Slot,
    tests: Vec<(Test, bool)>,
    domain: Option<Domain<'a>>,
}

impl Demand<'_> {
    pub(crate) fn value(&self) -> Constraints<'_> {
        Constraints {
            conditions: self
                .tests
                .iter()
                .map(|(test, holds)| (test, *holds))
                .collect(),
            domain: self.domain,
        }
    }
}

impl<'a> Draft<'a> {
    /// `None` if the document would be too large.
    pub(crate) fn new(alphabet: &'a Alphabet<'a>, run: Vec<Letter>) -> Option<Self> {
        let mut draft = Self {
            alphabet,
            nodes: Vec::new(),
        };
        // The open nodes, each with what follows it among its siblings.
        let mut open: Vec<(usize, Rest)> = Vec::new();
        for letter in run {
            let node = draft.add(
                open.last().map_or(0, |&(parent, _)| parent),
                letter.label,
                false,
            );
            let attributes = letter
                .attributes
                .iter()
                .map(|&label| draft.add(node, label, false));
            let places: Vec<_> = std::iter::once(node).chain(attributes).collect();
            for (place, guard) in letter.guards {
                draft.nodes[places[place]].guards.push(guard);
            }
            draft.add_required_attributes(node);
            open.push((node, letter.siblings));
            let mut rest = letter.children;
            while let Rest::Free(position) = rest
                && let Some((node, siblings)) = open.pop()
            {
                for label in alphabet.completion(&position, MOST_NODES as u64)? {
                    draft.add_smallest(node, label, open.len())?;
                }
                rest = siblings;
            }
            if open.len() > MOST_LEVELS {
                return None;
            }
        }
        Some(draft)
    }

    /// Adds a node, as its parent's last child or attribute.
    pub(crate) fn add(&mut self, parent: usize, label: LabelId, is_filler: bool) -> usize {
        let (id, known) = (self.nodes.len(), self.alphabet.label(label));
        let (kind, mut name) = (known.kind, known.name.clone());
        if kind == NodeKind::Attribute {
            // A label for many names may be there already.
            let copies = self.nodes[parent]
                .attributes
                .iter()
                .filter(|&&other| self.nodes[other].label == label)
                .count();
            match copies {
                0 => {}
                _ if known.other_local => name.local = format!("{}-{copies}", name.local).into(),
                _ => name.uri = format!("{}-{copies}", name.uri).into(),
            }
            self.nodes[parent].attributes.push(id);
        } else if id > 0 {
            self.nodes[parent].children.push(id);
        }
        self.nodes.push(Node {
            label,
            kind,
            name,
            parent,
            attributes: Vec::new(),
            children: Vec::new(),
            guards: Vec::new(),
            value: String::new(),
            is_filler,
        });
        id
    }

    pub(crate) fn has_attribute(&self, node: usize, label: LabelId) -> bool {
        self.nodes[node]
            .attributes
            .iter()
            .any(|&attribute| self.nodes[attribute].label == label)
    }

    /// The element's attribute with this label, which is added if need be.
    pub(super) fn attribute(&mut self, node: usize, label: LabelId) -> usize {
        let mut present = self.nodes[node].attributes.iter().copied();
        let known = present.find(|&attribute| self.nodes[attribute].label == label);
        known.unwrap_or_else(|| self.add(node, label, true))
    }

    fn add_required_attributes(&mut self, node: usize) {
        for (label, required) in self.alphabet.attributes(self.nodes[node].label) {
            if required && !self.has_attribute(node, label) {
                self.add(node, label, true);
            }
        }
    }

    /// Adds the smallest instance of a label, without values.
    pub(crate) fn add_smallest(
        &mut self,
        parent: usize,
        label: LabelId,
        level: usize,
    ) -> Option<usize> {
        if self.nodes.len() > MOST_NODES || level > MOST_LEVELS {
            return None;
        }
        let node = self.add(parent, label, true);
        self.add_required_attributes(node);
        let start = self.alphabet.grammar.start(self.alphabet.label(label));
        for child in self.alphabet.completion(&start, MOST_NODES as u64)? {
            self.add_smallest(node, child, level + 1)?;
        }
        Some(node)
    }

    /// Adds a child that is a text or a comment.
    pub(crate) fn insert(&mut self, parent: usize, index: usize, label: LabelId, value: &str) {
        let node = self.add(parent, label, false);
        self.nodes[node].value = value.into();
        self.nodes[parent].children[index..].rotate_right(1);
    }

    pub(crate) fn remove(&mut self, node: usize) {
        let parent = self.nodes[node].parent;
        self.nodes[parent].attributes.retain(|&other| other != node);
        self.nodes[parent].children.retain(|&other| other != node);
    }

    /// The nodes in document order.
    pub(crate) fn in_order(&self) -> Vec<usize> {
        self.subtree(0)
    }

    /// A node and all inside it, in document order.
    pub(super) fn subtree(&self, node: usize) -> Vec<usize> {
        let (mut order, mut unseen) = (Vec::new(), vec![node]);
        while let Some(node) = unseen.pop() {
            order.push(node);
            order.extend(&self.nodes[node].attributes);
            unseen.extend(self.nodes[node].children.iter().rev());
        }
        order
    }

    /// The nodes that a path of an identity constraint leads to.
    pub(super) fn select(&self, from: usize, path: &[Step]) -> Vec<usize> {
        let step = |node: usize, step: &Step| -> Vec<usize> {
            let (near, test) = match step {
                Step::Child(test) => (self.nodes[node].children.clone(), Some(test)),
                Step::Attribute(test) => (self.nodes[node].attributes.clone(), Some(test)),
                Step::DescendantOrSelf => (self.subtree(node), None),
            };
            let passes = |node: &Node| {
                test.map_or(node.has_content(), |test| {
                    node.is_named() && test.passes(&node.name.uri, &node.name.local)
                })
            };
            near.into_iter()
                .filter(|&node| passes(&self.nodes[node]))
                .collect()
        };
        path.iter().fold(vec![from], |reached, next| {
            reached
                .into_iter()
                .flat_map(|node| step(node, next))
                .collect()
        })
    }

    /// The string value.
    pub(super) fn value(&self, node: usize) -> String {
        let inside = self
            .subtree(node)
            .into_iter()
            .filter(|&inner| inner == node || self.nodes[inner].kind == NodeKind::Text);
        inside.map(|inner| &*self.nodes[inner].value).collect()
    }

    /// Whether it has a value that `set_value` can change without losing an element.
    pub(super) fn is_leaf(&self, node: usize) -> bool {
        let Node { kind, children, .. } = &self.nodes[node];
        match kind {
            NodeKind::Root | NodeKind::Element => {
                self.takes_text(node) == Some(false)
                    && children
                        .iter()
                        .all(|&child| !self.nodes[child].has_content())
            }
            _ => true,
        }
    }

    /// Whether its type and the query's tests allow a leaf this value. Whether a join minds is not
    /// known, so one is ignored only `despite_joins`.
    pub(super) fn may_take(
        &self,
        goals: &Goals,
        node: usize,
        value: &str,
        despite_joins: bool,
    ) -> bool {
        let mut guards = self.nodes[node]
            .guards
            .iter()
            .filter(|guard| guard.slot == Slot::Value);
        self.is_leaf(node)
            && self.domain(node).is_none_or(|domain| domain.has(value))
            && guards.all(|guard| {
                goals
                    .test(guard.test)
                    .accepts(value)
                    .map_or(despite_joins, |holds| holds == guard.holds)
            })
    }

    pub(super) fn set_value(&mut self, node: usize, value: &str) {
        if !self.nodes[node].has_content() {
            return value.clone_into(&mut self.nodes[node].value);
        }
        if self.value(node) != value {
            self.nodes[node].children.clear();
            if !value.is_empty() {
                self.insert(node, 0, LabelId::TEXT, value);
            }
        }
    }

    /// The namespace of the first name with this prefix.
    pub(super) fn namespace_of(&self, prefix: &str) -> Option<&Arc<str>> {
        let mut names = self.nodes.iter().map(|node| &node.name);
        names
            .find(|name| name.any_namespace && *name.prefix == *prefix)
            .map(|name| &name.uri)
    }

    pub(crate) fn domain(&self, node: usize) -> Option<Domain<'a>> {
        match &self.nodes[node] {
            Node {
                kind: NodeKind::Attribute,
                parent,
                label,
                ..
            } => self
                .alphabet
                .domain(self.nodes[*parent].label, Some(*label)),
            Node { label, .. } => self.alphabet.domain(*label, None),
        }
    }

    /// Whether a node may have text of its own, and if so, whether only white space.
    pub(crate) fn takes_text(&self, node: usize) -> Option<bool> {
        let label = self.alphabet.label(self.nodes[node].label);
        match self
            .alphabet
            .grammar
            .element_type(label)
            .map(|element_type| &element_type.text)
        {
            None => (label.kind == NodeKind::Element).then_some(false),
            Some(Text::Nothing | Text::Comments) => None,
            Some(Text::Blank) => Some(true),
            Some(Text::Any | Text::Typed(_)) => Some(false),
        }
    }

    /// What is asked of the values, with the descendants of a node before it.
    pub(crate) fn demands(&self, goals: &Goals) -> Vec<Demand<'a>> {
        let mut demands = Vec::new();
        for id in self.in_order().into_iter().rev() {
            let node = &self.nodes[id];
            let owner = if node.kind == NodeKind::Attribute {
                node.parent
            } else {
                id
            };
            let domain = self.domain(id);
            let mut guards = node.guards.clone();
            guards.sort_unstable();
            for guards in guards.chunk_by(|one, other| one.slot == other.slot) {
                let tests = guards
                    .iter()
                    .map(|guard| (goals.test(guard.test).at_node(owner as u32), guard.holds))
                    .collect();
                let slot = guards[0].slot;
                demands.push(Demand {
                    node: id,
                    slot,
                    tests,
                    domain: domain.filter(|_| slot == Slot::Value),
                });
            }
            let needs_value = match node.kind {
                NodeKind::Attribute | NodeKind::Text => true,
                _ => {
                    matches!(domain, Some(domain @ Domain::Typed(_)) if !node.children.is_empty() || !domain.has(""))
                }
            };
            if needs_value && guards.iter().all(|guard| guard.slot != Slot::Value) {
                demands.push(Demand {
                    node: id,
                    slot: Slot::Value,
                    tests: Vec::new(),
                    domain,
                });
            }
        }
        demands
    }
}
