//! Labels: the classes of names that the circuit's node tests cannot tell apart.
//!
//! So the table is as wide as the query has tests, however many names a document has. A name is
//! classified once, and from then on found by its number.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Subject;
use crate::circuit::{Sought, TestId};
use crate::direct::NameTests;
use xq_xml::{Attribute, Generation, Name, NameId, RawTag, Site, Tag};
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};

/// Twice the number of a class, and one more for an element that comes whole, with only text in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label(pub(super) u32);

impl Label {
    const UNKNOWN: Self = Self(u32::MAX);
    pub(crate) const ROOT: Self = Self(0);
    pub(crate) const TEXT: Self = Self(2);
    pub(crate) const COMMENT: Self = Self(4);

    #[inline]
    pub(crate) fn as_leaf(self) -> Self {
        Self(self.0 | 1)
    }

    pub(super) fn is_leaf(self) -> bool {
        self.0 & 1 != 0
    }
}

/// A kind of node, and the tests that it passes, in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub(super) kind: NodeKind,
    pub(super) passed: Box<[TestId]>,
}

pub(crate) struct Labels {
    tests: Vec<NodeTest>,
    tests_by_local: HashMap<Option<Arc<str>>, Vec<TestId>>,
    /// The prefixes that are left to the document element, and what it binds them to.
    prefixes: Vec<(Arc<str>, Arc<str>)>,
    classes: Vec<Class>,
    class_labels: HashMap<Class, Label>,
    /// By `NameId`.
    elements: Vec<Label>,
    attributes: Vec<Label>,
    /// By `TestId`, for the tests of one exact attribute name.
    exact: Vec<Label>,
    /// Whether some test names an element in no namespace.
    can_miss: bool,
    missed_namespace: Option<String>,
    /// The names that are in such a namespace.
    missed: Vec<NameId>,
    /// Of the labels by `NameId`.
    generation: Generation,
}

impl Labels {
    pub(crate) fn new(tests: &[NodeTest], prefixes: &[Arc<str>]) -> Self {
        let mut tests_by_local: HashMap<_, Vec<_>> = HashMap::new();
        for (index, test) in tests.iter().enumerate() {
            tests_by_local
                .entry(test.local.clone())
                .or_default()
                .push(TestId(index));
        }
        let mut labels = Self {
            tests: tests.to_vec(),
            tests_by_local,
            prefixes: prefixes
                .iter()
                .map(|prefix| (prefix.clone(), "".into()))
                .collect(),
            classes: Vec::new(),
            class_labels: HashMap::new(),
            elements: Vec::new(),
            attributes: Vec::new(),
            exact: Vec::new(),
            can_miss: tests.iter().any(|test| {
                test.kind == Some(NodeKind::Element)
                    && matches!(&test.namespace, NamespaceTest::Uri(uri) if uri.is_empty())
            }),
            missed_namespace: None,
            missed: Vec::new(),
            generation: Generation::default(),
        };
        for kind in [NodeKind::Root, NodeKind::Text, NodeKind::Comment] {
            labels.classify(kind, "", "");
        }
        labels.forget_names();
        labels
    }

    /// Takes the open prefixes from the document element. The error is one that it does not bind.
    pub(crate) fn bind_prefixes(&mut self, root: &Tag<'_>) -> Result<(), String> {
        let mut changed = false;
        for (prefix, bound) in &mut self.prefixes {
            let uri = match root
                .namespaces()
                .find(|(declared, _)| *declared == &**prefix)
            {
                Some((_, uri)) => uri,
                None if root.allows_unbound_prefixes() => &xq_xml::placeholder_namespace(prefix),
                None => return Err(prefix.to_string()),
            };
            if **bound != *uri {
                (*bound, changed) = (uri.into(), true);
            }
        }
        if changed {
            self.forget_names();
        }
        Ok(())
    }

    fn forget_names(&mut self) {
        self.generation = Generation::default();
        self.elements.clear();
        self.missed.clear();
        self.attributes.clear();
        self.exact = (0..self.tests.len())
            .map(|index| match self.tests[index].clone() {
                NodeTest {
                    kind: Some(NodeKind::Attribute),
                    namespace,
                    local: Some(local),
                } => match self.uri(&namespace).map(str::to_owned) {
                    Some(uri) => self.classify(NodeKind::Attribute, &uri, &local),
                    None => Label::UNKNOWN,
                },
                _ => Label::UNKNOWN,
            })
            .collect();
    }

    fn uri<'a>(&'a self, test: &'a NamespaceTest) -> Option<&'a str> {
        match test {
            NamespaceTest::Any => None,
            NamespaceTest::Uri(uri) => Some(uri),
            NamespaceTest::Prefix(wanted) => self
                .prefixes
                .iter()
                .find(|(prefix, _)| prefix == wanted)
                .map(|(_, uri)| &**uri),
        }
    }

    pub(crate) fn classify(&mut self, kind: NodeKind, uri: &str, local: &str) -> Label {
        let named = [None, Some(local.into())]
            .into_iter()
            .filter_map(|local| self.tests_by_local.get(&local))
            .flatten();
        let mut passed: Vec<_> = named
            .copied()
            .filter(|id| {
                let test = &self.tests[id.0];
                test.kind == Some(kind)
                    && self.uri(&test.namespace).is_none_or(|wanted| wanted == uri)
            })
            .collect();
        passed.sort_unstable();
        let classes = &mut self.classes;
        *self
            .class_labels
            .entry(Class {
                kind,
                passed: passed.into(),
            })
            .or_insert_with_key(|class| {
                classes.push(class.clone());
                Label(2 * (classes.len() as u32 - 1))
            })
    }

    #[inline(always)]
    pub(super) fn generation(&self) -> Generation {
        self.generation
    }

    /// A label that no edge has, if the name has not been met.
    #[inline(always)]
    pub(super) fn of_raw_tag(&self, tag: RawTag<'_>) -> Label {
        let known = self.elements.get(tag.id().0 as usize);
        Label(known.unwrap_or(&Label::UNKNOWN).0 | u32::from(tag.is_leaf()))
    }

    /// Whether attributes with the label pass the test, which asks for a local name.
    #[inline(always)]
    fn is_named(&self, label: Label, name: TestId) -> bool {
        match self.exact[name.0] {
            Label::UNKNOWN => self.class(label).passed.contains(&name),
            exact => label == exact,
        }
    }

    /// As `RawTag::attribute`.
    #[inline(always)]
    pub(super) fn raw_attribute(&self, tag: RawTag<'_>, sought: Sought) -> Option<Option<Site>> {
        let Sought::Named(name) = sought else {
            return (!tag.has_namesakes()).then_some(None);
        };
        tag.attribute(|id| {
            self.attributes
                .get(id.0 as usize)
                .filter(|&&label| label != Label::UNKNOWN)
                .map(|&label| self.is_named(label, name))
        })
    }

    #[inline]
    pub(crate) fn of_element(&mut self, tag: &Tag<'_>) -> Label {
        match self.elements.get(tag.id().0 as usize) {
            Some(&label) if label != Label::UNKNOWN => label,
            _ => self.learn_element(tag),
        }
    }

    #[inline(always)]
    pub(crate) fn of_attribute(&mut self, attribute: &Attribute<'_>) -> Label {
        match self.attributes.get(attribute.id().0 as usize) {
            Some(&label) if label != Label::UNKNOWN => label,
            _ => self.learn_attribute(*attribute),
        }
    }

    /// `None` for an attribute that the letter lacks.
    #[inline(always)]
    pub(crate) fn string<'a>(
        &mut self,
        subject: Subject,
        tag: Option<&Tag<'a>>,
        own: &'a str,
    ) -> Option<&'a str> {
        match subject {
            Subject::Own => Some(own),
            Subject::Attribute(Sought::Named(name)) => self.attribute(tag?, name),
            Subject::Attribute(Sought::Namesake) => tag?.has_namesakes().then_some(""),
        }
    }

    #[inline(always)]
    fn attribute<'a>(&mut self, tag: &Tag<'a>, name: TestId) -> Option<&'a str> {
        for attribute in tag.attributes() {
            let label = self.of_attribute(&attribute);
            if self.is_named(label, name) {
                return Some(attribute.value());
            }
        }
        None
    }

    #[cold]
    #[inline(never)]
    fn learn_element(&mut self, tag: &Tag<'_>) -> Label {
        self.learn(NodeKind::Element, tag.id(), tag.name())
    }

    #[cold]
    #[inline(never)]
    fn learn_attribute(&mut self, attribute: Attribute<'_>) -> Label {
        self.learn(NodeKind::Attribute, attribute.id(), attribute.name())
    }

    fn learn(&mut self, kind: NodeKind, id: NameId, name: Name<'_>) -> Label {
        let label = self.classify(kind, name.uri, name.local);
        if kind == NodeKind::Element && self.is_missed(name) {
            self.missed_namespace
                .get_or_insert_with(|| name.uri.to_owned());
            self.missed.extend((id != NameId::UNLISTED).then_some(id));
        }
        if id != NameId::UNLISTED {
            let known = if kind == NodeKind::Element {
                &mut self.elements
            } else {
                &mut self.attributes
            };
            let index = id.0 as usize;
            known.resize(known.len().max(index + 1), Label::UNKNOWN);
            known[index] = label;
            self.generation = Generation::default();
        }
        label
    }

    /// Whether a test would take this name, but for the default namespace that it is in.
    fn is_missed(&self, name: Name<'_>) -> bool {
        if name.uri.is_empty() || name.written != name.local {
            return false;
        }
        let tests = self
            .tests_by_local
            .get(&Some(name.local.into()))
            .into_iter()
            .flatten();
        tests.map(|id| &self.tests[id.0]).any(|test| {
            test.kind == Some(NodeKind::Element) && self.uri(&test.namespace) == Some("")
        })
    }

    /// Whether there may be such a name inside an element.
    #[inline(always)]
    pub(super) fn may_miss_in(&self, has_default_namespace: bool) -> bool {
        self.can_miss && has_default_namespace
    }

    pub(crate) fn missed_namespace(&self) -> Option<&str> {
        self.missed_namespace.as_deref()
    }

    /// From now on, a missed name is noticed as if for the first time.
    pub(crate) fn forget_missed(&mut self) {
        self.missed_namespace = None;
        for id in self.missed.drain(..) {
            self.elements[id.0 as usize] = Label::UNKNOWN;
            self.generation = Generation::default();
        }
    }

    /// Takes over what another thread has noticed.
    pub(crate) fn note_missed(&mut self, namespace: &Option<String>) {
        if self.missed_namespace.is_none() {
            self.missed_namespace.clone_from(namespace);
        }
    }

    pub(super) fn class(&self, label: Label) -> &Class {
        &self.classes[label.0 as usize / 2]
    }

    pub(super) fn count(&self) -> usize {
        2 * self.classes.len()
    }
}

impl NameTests for Labels {
    fn takes(&self, test: &NodeTest, uri: &str, local: &str) -> bool {
        test.local.as_deref().is_none_or(|wanted| wanted == local)
            && self.uri(&test.namespace).is_none_or(|wanted| wanted == uri)
    }
}
