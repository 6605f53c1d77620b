//! The labels of one question: the schema's, and for wildcards and instructions a label for each
//! class of names that the query can tell apart.

use std::cell::RefCell;
use std::sync::Arc;

use hashbrown::HashMap;

use super::grammar::{Grammar, Label, LabelId, PlaceholderId, ShapeId, plain_name};
use crate::schema::{Namespaces, Processing, Wildcard};
use crate::unfold::bits::Bits;
use crate::unfold::goals::{Goal, Goals, Slot};
use crate::unfold::values::Domain;
use xq_xpath::pattern::{NamespaceTest, NodeKind, XML_NAMESPACE};

/// What a schema's wildcards match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wildcards {
    /// Nothing that the query can see.
    Hidden,
    /// Any name of their namespaces, with any content.
    Free,
    /// Only what is sure to be valid, which is good for witnesses and not for proofs.
    Valid,
}

pub(crate) struct Alphabet<'a> {
    pub(crate) grammar: &'a Grammar,
    pub(crate) wildcards: Wildcards,
    /// Their ids follow those of the grammar's labels.
    extra: Vec<Label>,
    /// For each placeholder.
    admitted: Vec<Vec<LabelId>>,
    by_kind: [Bits; 7],
    pub(crate) all: Bits,
    /// What `parents` has answered. The goals of a question ask for the same sets again and again.
    pub(crate) known_parents: RefCell<HashMap<Bits, Bits>>,
}

/// The names that a query mentions, for one kind of node.
#[derive(Default)]
struct Mentions {
    names: Vec<(Arc<str>, Arc<str>)>,
    /// In any namespace.
    locals: Vec<Arc<str>>,
    uris: Vec<Arc<str>>,
}

pub(crate) fn local_part(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

impl Mentions {
    fn of(goals: &Goals, kind: NodeKind) -> Self {
        let mut mentions = Self::default();
        for (_, goal) in goals.iter() {
            match goal {
                Goal::Is(test, _) if test.kind == Some(kind) => {
                    match (&test.namespace, &test.local) {
                        (NamespaceTest::Uri(uri), local) => {
                            mentions.uris.push(uri.clone());
                            mentions
                                .names
                                .extend(local.clone().map(|local| (uri.clone(), local)));
                        }
                        (_, local) => mentions.locals.extend(local.clone()),
                    }
                }
                Goal::Guard(guard) => match (guard.slot, goals.test(guard.test).literal()) {
                    (Slot::QualifiedName | Slot::LocalName, Some(name))
                        if xq_xml::is_ncname(local_part(name)) =>
                    {
                        mentions.locals.push(local_part(name).into());
                        mentions
                            .uris
                            .extend(name.starts_with("xml:").then(|| XML_NAMESPACE.into()));
                    }
                    (Slot::NamespaceUri, Some(uri)) => mentions.uris.push(uri.clone()),
                    _ => {}
                },
                _ => {}
            }
        }
        mentions
    }

    /// Those for names that the query lacks come first, as the most neutral.
    fn labels(self, kind: NodeKind, listed: &[Arc<str>]) -> Vec<Label> {
        let mut uris = sorted([&self.uris, listed, &["".into()]].concat());
        let unused = |stem: &str, used: &dyn Fn(&str) -> bool| {
            let mut names = std::iter::once(stem.to_owned())
                .chain((2..).map(|serial| format!("{stem}{serial}")));
            names.find(|name| !used(name)).unwrap_or_default()
        };
        let other_uri = unused("urn:other", &|name| uris.iter().any(|uri| **uri == *name));
        let other_local = unused("other", &|name| {
            self.locals
                .iter()
                .chain(self.names.iter().map(|(_, local)| local))
                .any(|local| **local == *name)
        });
        match kind {
            NodeKind::Instruction => uris.truncate(1),
            _ => uris.push(other_uri.as_str().into()),
        }
        let mut names = self.names;
        names.extend(
            uris.iter()
                .flat_map(|uri| self.locals.iter().map(|local| (uri.clone(), local.clone()))),
        );
        let others = uris
            .iter()
            .map(|uri| (uri.clone(), other_local.as_str().into()));
        let shape = if kind == NodeKind::Element {
            ShapeId::FREE
        } else {
            ShapeId::LEAF
        };
        let label = |(uri, local): (Arc<str>, Arc<str>)| Label {
            other_local: *local == *other_local,
            other_uri: *uri == *other_uri,
            ..Label::new(
                kind,
                plain_name(&uri, &local),
                shape,
                if uri.is_empty() { 1 } else { 2 },
            )
        };
        others.chain(sorted(names)).map(label).collect()
    }
}

impl<'a> Alphabet<'a> {
    pub(crate) fn new(grammar: &'a Grammar, goals: &Goals, wildcards: Wildcards) -> Self {
        let listed = grammar
            .placeholders
            .iter()
            .filter_map(|placeholder| placeholder.wildcard.as_ref())
            .flat_map(|wildcard| {
                let (Namespaces::Only(uris) | Namespaces::Except(uris)) = &wildcard.namespaces;
                uris.iter().cloned()
            });
        let listed = sorted(listed.collect());
        let free = grammar.schema().is_none() || grammar.has_wildcards();
        let kinds = [
            NodeKind::Instruction,
            NodeKind::Element,
            NodeKind::Attribute,
        ];
        let kinds = kinds.into_iter().take(if free { 3 } else { 1 });
        let extra = kinds
            .flat_map(|kind| Mentions::of(goals, kind).labels(kind, &listed))
            .collect();
        let mut alphabet = Self {
            grammar,
            wildcards,
            extra,
            admitted: Vec::new(),
            by_kind: grammar.by_kind.clone(),
            all: Bits::default(),
            known_parents: RefCell::default(),
        };
        for (id, label) in (grammar.labels.len()..).zip(&alphabet.extra) {
            alphabet.by_kind[label.kind as usize].insert(id);
        }
        alphabet.all = alphabet.by_kind.iter().fold(Bits::default(), Bits::or);
        alphabet.admitted = grammar
            .placeholders
            .iter()
            .map(|placeholder| alphabet.admit(placeholder.kind, placeholder.wildcard.as_deref()))
            .collect();
        alphabet
    }

    pub(crate) fn extra(&self) -> impl Iterator<Item = (LabelId, &Label)> {
        (self.grammar.labels.len()..)
            .map(LabelId::from)
            .zip(&self.extra)
    }

    fn admit(&self, kind: NodeKind, wildcard: Option<&Wildcard>) -> Vec<LabelId> {
        if wildcard.is_some() && self.wildcards == Wildcards::Hidden {
            return Vec::new();
        }
        let fits = |label: &Label| {
            label.kind == kind
                && wildcard.is_none_or(|wildcard| wildcard.namespaces.contains(&label.name.uri))
        };
        let fitting = self.extra().filter(|(_, label)| fits(label));
        // Inside what a wildcard matched, the schema's first strict or lax one is taken to rule.
        let mut judges = self
            .grammar
            .placeholders
            .iter()
            .filter_map(|placeholder| placeholder.wildcard.as_deref());
        let judge = wildcard.or_else(|| judges.find(|judge| judge.processing != Processing::Skip));
        let Some(judge) = judge.filter(|judge| {
            self.wildcards == Wildcards::Valid
                && kind == NodeKind::Element
                && judge.processing != Processing::Skip
        }) else {
            return fitting.map(|(id, _)| id).collect();
        };
        let strict = wildcard.is_some() && judge.processing == Processing::Strict;
        let mut admitted = Vec::from_iter(
            wildcard
                .filter(|_| strict)
                .and_then(|wildcard| self.smallest_global(wildcard)),
        );
        for (id, label) in fitting {
            match judge.declaration(&label.name.uri, &label.name.local) {
                Some(declaration) => admitted.extend(self.grammar.labels_of(declaration)),
                None => admitted.extend((!strict).then_some(id)),
            }
        }
        admitted
    }

    fn smallest_global(&self, wildcard: &Wildcard) -> Option<LabelId> {
        let globals = wildcard
            .global_elements()
            .iter()
            .flat_map(|&id| self.grammar.labels_of(id));
        globals
            .filter(|&id| wildcard.namespaces.contains(&self.label(id).name.uri))
            .min_by_key(|&id| self.label(id).size)
    }

    /// An element that a placeholder is sure to take.
    pub(crate) fn filler(&self, placeholder: PlaceholderId) -> Option<LabelId> {
        let wildcard = self.grammar.placeholders[placeholder.index()]
            .wildcard
            .as_deref();
        if let Some(strict) = wildcard.filter(|wildcard| wildcard.processing == Processing::Strict)
        {
            return self.smallest_global(strict);
        }
        let fits = |label: &Label| {
            label.kind == NodeKind::Element
                && wildcard.is_none_or(|wildcard| wildcard.namespaces.contains(&label.name.uri))
        };
        self.extra()
            .find(|(_, label)| fits(label))
            .map(|(id, _)| id)
    }

    pub(crate) fn label(&self, id: LabelId) -> &Label {
        let fixed = &self.grammar.labels;
        fixed
            .get(id.index())
            .unwrap_or_else(|| &self.extra[id.index() - fixed.len()])
    }

    pub(crate) fn len(&self) -> usize {
        self.grammar.labels.len() + self.extra.len()
    }

    pub(crate) fn admitted(&self, placeholder: PlaceholderId) -> &[LabelId] {
        &self.admitted[placeholder.index()]
    }

    pub(crate) fn of_kind(&self, kind: NodeKind) -> &Bits {
        &self.by_kind[kind as usize]
    }

    /// What may stand at any position of a shape's content.
    pub(crate) fn anywhere(&self, shape: ShapeId) -> impl Iterator<Item = LabelId> {
        let anywhere = self.grammar.shapes[shape.index()].anywhere;
        let instructions = if anywhere.is_empty() {
            &[]
        } else {
            self.admitted(PlaceholderId::INSTRUCTIONS)
        };
        anywhere.iter().chain(instructions).copied()
    }

    /// The attributes that an element may have, and whether each is required.
    pub(crate) fn attributes(&self, element: LabelId) -> impl Iterator<Item = (LabelId, bool)> {
        let label = self.label(element);
        let shape = self.grammar.shape(label);
        let declared = self
            .grammar
            .element_type(label)
            .map_or(&[][..], |element_type| &element_type.attributes);
        let others = shape
            .other_attributes
            .map_or(&[][..], |placeholder| self.admitted(placeholder));
        let undeclared = |id: &&LabelId| {
            let name = &self.label(**id).name;
            !declared
                .iter()
                .any(|attribute| attribute.name.matches(&name.uri, &name.local))
        };
        let required = declared.iter().map(|attribute| attribute.required);
        shape
            .attributes
            .iter()
            .copied()
            .zip(required)
            .chain(others.iter().filter(undeclared).map(|&id| (id, false)))
    }

    /// The elements that may be children of a node.
    pub(crate) fn child_elements(&self, parent: LabelId) -> Vec<LabelId> {
        let parent = Bits::from_iter([parent]);
        self.members(&parent)
            .and(self.of_kind(NodeKind::Element))
            .iter()
            .collect()
    }

    /// What the schema says of the value of a node, or of its attribute.
    pub(crate) fn domain(&self, node: LabelId, attribute: Option<LabelId>) -> Option<Domain<'a>> {
        let label = self.label(node);
        let Some(attribute) = attribute else {
            return match node {
                LabelId::TEXT => Some(Domain::Text),
                LabelId::SPACE => Some(Domain::Space),
                _ => self.grammar.domain(label),
            };
        };
        let element_type = self.grammar.element_type(label)?;
        let declared = match self
            .grammar
            .shape(label)
            .attributes
            .iter()
            .position(|&id| id == attribute)
        {
            Some(index) => &element_type.attributes[index],
            None if self.wildcards == Wildcards::Valid => {
                let name = &self.label(attribute).name;
                element_type
                    .other_attributes
                    .as_ref()?
                    .global_attributes()
                    .iter()
                    .find(|global| global.name.matches(&name.uri, &name.local))?
            }
            None => return None,
        };
        Some(Domain::Typed(&declared.value))
    }
}
