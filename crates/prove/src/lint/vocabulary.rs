//! The names of a schema, and which may stand in which. It only suggests; the prover decides.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::schema::{self, Schema, SimpleType, Term, Text};
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DeclaredName {
    pub(super) local: Arc<str>,
    pub(super) uri: Arc<str>,
    /// The schema's own.
    pub(super) prefix: Arc<str>,
    pub(super) is_attribute: bool,
}

#[derive(Debug, Default)]
struct Entry {
    /// The children and the attributes.
    inside: BTreeSet<DeclaredName>,
    parents: BTreeSet<DeclaredName>,
    values: Vec<Arc<SimpleType>>,
}

#[derive(Debug)]
pub(super) struct Vocabulary {
    entries: BTreeMap<DeclaredName, Entry>,
    pub(super) roots: Vec<DeclaredName>,
    pub(super) has_wildcards: bool,
    /// Whether some element may be valid with white space alone, and invalid without.
    pub(super) may_demand_space: bool,
}

impl DeclaredName {
    fn new(name: &schema::Name, is_attribute: bool) -> Self {
        Self {
            local: name.local.clone(),
            uri: name.uri.clone(),
            prefix: name.prefix.clone(),
            is_attribute,
        }
    }

    pub(super) fn test(&self) -> NodeTest {
        let kind = if self.is_attribute {
            NodeKind::Attribute
        } else {
            NodeKind::Element
        };
        NodeTest {
            kind: Some(kind),
            namespace: NamespaceTest::Uri(self.uri.clone()),
            local: Some(self.local.clone()),
        }
    }

    fn passes(&self, test: &NodeTest) -> bool {
        let in_namespace = !matches!(&test.namespace, NamespaceTest::Uri(uri) if *uri != self.uri);
        test.kind == self.test().kind && test.local.as_ref() == Some(&self.local) && in_namespace
    }
}

impl Vocabulary {
    pub(super) fn new(schema: &Schema) -> Self {
        let word = |id| DeclaredName::new(&schema.declaration(id).name, false);
        let mut vocabulary = Self {
            entries: BTreeMap::new(),
            roots: schema.roots.iter().map(|&root| word(root)).collect(),
            has_wildcards: false,
            may_demand_space: false,
        };
        let (mut seen, mut waiting): (hashbrown::HashSet<_>, _) =
            (schema.roots.iter().copied().collect(), schema.roots.clone());
        while let Some(id) = waiting.pop() {
            let (parent, mut inside, mut values) = (word(id), Vec::new(), Vec::new());
            for element_type in schema
                .declaration(id)
                .types
                .iter()
                .map(|&id| schema.element_type(id))
            {
                vocabulary.has_wildcards |= element_type.other_attributes.is_some();
                inside.extend(element_type.attributes.iter().map(|attribute| {
                    (
                        DeclaredName::new(&attribute.name, true),
                        Some(attribute.value.clone()),
                    )
                }));
                if let Text::Typed(value) = &element_type.text {
                    values.push(value.clone());
                    vocabulary.may_demand_space |=
                        !value.accepts("") && value.whitespace() != schema::Whitespace::Collapse;
                }
                let Some(children) = &element_type.children else {
                    continue;
                };
                children.for_each_leaf(&mut |leaf| match leaf {
                    Term::Element(child) => {
                        inside.push((word(*child), None));
                        waiting.extend(seen.insert(*child).then_some(*child));
                    }
                    _ => vocabulary.has_wildcards = true,
                });
            }
            for (child, value) in &inside {
                let entry = vocabulary.entries.entry(child.clone()).or_default();
                entry.parents.insert(parent.clone());
                entry
                    .values
                    .extend(value.clone().filter(|value| value.enumeration().is_some()));
            }
            let entry = vocabulary.entries.entry(parent).or_default();
            entry
                .inside
                .extend(inside.into_iter().map(|(child, _)| child));
            entry.values.extend(values);
        }
        vocabulary
    }

    pub(super) fn words(&self) -> impl Iterator<Item = &DeclaredName> {
        self.entries.keys()
    }

    fn entries(&self, test: &NodeTest) -> impl Iterator<Item = &Entry> {
        let first = DeclaredName {
            local: test.local.clone().unwrap_or_default(),
            uri: "".into(),
            prefix: "".into(),
            is_attribute: false,
        };
        let alike = self
            .entries
            .range(first..)
            .take_while(|(word, _)| test.local.as_ref() == Some(&word.local));
        alike
            .filter(|(word, _)| word.passes(test))
            .map(|(_, entry)| entry)
    }

    /// The roots that stand nowhere else. A DTD lets any of its elements be the root.
    pub(super) fn tops(&self) -> impl Iterator<Item = &DeclaredName> {
        self.roots
            .iter()
            .filter(|root| self.roots.len() == 1 || self.parents(&root.test()).is_empty())
    }

    pub(super) fn has(&self, test: &NodeTest) -> bool {
        self.entries(test).next().is_some()
    }

    pub(super) fn inside(&self, test: &NodeTest) -> BTreeSet<&DeclaredName> {
        self.entries(test).flat_map(|entry| &entry.inside).collect()
    }

    pub(super) fn parents(&self, test: &NodeTest) -> BTreeSet<&DeclaredName> {
        self.entries(test)
            .flat_map(|entry| &entry.parents)
            .collect()
    }

    /// The values that the schema lists for nodes of this name, anywhere.
    pub(super) fn values(&self, test: &NodeTest) -> BTreeSet<&str> {
        self.entries(test)
            .flat_map(|entry| &entry.values)
            .filter_map(|value| value.enumeration())
            .flatten()
            .map(String::as_str)
            .collect()
    }
}
