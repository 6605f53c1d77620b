//! Tests of names, on labels. A label does not say how a namespace is written, so some stay open.

use super::alphabet::{Alphabet, Wildcards, local_part};
use super::grammar::{Label, LabelId};
use crate::unfold::bits::Bits;
use crate::unfold::goals::Slot;
use crate::unfold::values::Test;
use xq_xpath::automaton::ValueTest;
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest, XML_NAMESPACE};

impl Alphabet<'_> {
    /// The labels at which the test may hold, and those at which it must.
    pub(crate) fn passing(&self, test: &NodeTest) -> (Bits, Bits) {
        let of_kind = test.kind.map_or(&self.all, |kind| self.of_kind(kind));
        let named: Vec<LabelId> = match (&test.local, &test.namespace) {
            (None, NamespaceTest::Any) => return (of_kind.clone(), of_kind.clone()),
            (None, _) => of_kind.iter().collect(),
            (Some(local), _) => {
                let extra = self
                    .extra()
                    .filter(|(_, label)| label.name.local == *local)
                    .map(|(id, _)| id);
                let fixed = self
                    .grammar
                    .by_local
                    .get(local)
                    .into_iter()
                    .flatten()
                    .copied();
                fixed.chain(extra).filter(|&id| of_kind.has(id)).collect()
            }
        };
        self.sort_out(named.into_iter(), |label| match &test.namespace {
            NamespaceTest::Any => Some(true),
            NamespaceTest::Uri(uri)
                if !label.name.any_namespace || self.wildcards == Wildcards::Valid =>
            {
                Some(label.name.uri == *uri)
            }
            _ => None,
        })
    }

    /// Likewise for a test of a name.
    pub(crate) fn named(&self, slot: Slot, test: &Test) -> (Bits, Bits) {
        self.sort_out(self.all.iter(), |label| {
            let name = &label.name;
            let has_uri = !name.uri.is_empty() || name.any_namespace;
            let (text, open) = match slot {
                Slot::NamespaceUri if name.any_namespace => return None,
                Slot::NamespaceUri => (&name.uri, label.other_uri),
                Slot::QualifiedName if has_uri => match test.plain() {
                    Some(ValueTest::Equals(literal)) => {
                        return is_written(label, literal);
                    }
                    Some(ValueTest::EndsWith(part)) if !part.contains(':') => {
                        (&name.local, label.other_local)
                    }
                    _ if self.wildcards == Wildcards::Valid && !label.other_local => {
                        return test.accepts(&name.to_string());
                    }
                    _ => return None,
                },
                _ => (&name.local, label.other_local),
            };
            match open {
                true => test.literal().map(|_| false),
                false => test.accepts(text),
            }
        })
    }

    fn sort_out(
        &self,
        labels: impl Iterator<Item = LabelId>,
        verdict: impl Fn(&Label) -> Option<bool>,
    ) -> (Bits, Bits) {
        let (mut may, mut must) = (Bits::default(), Bits::default());
        for id in labels {
            let verdict = verdict(self.label(id));
            if verdict != Some(false) {
                may.insert(id);
            }
            if verdict == Some(true) {
                must.insert(id);
            }
        }
        (may, must)
    }
}

/// Whether a node with a label that has a namespace is written with this name, if the label tells.
fn is_written(label: &Label, written: &str) -> Option<bool> {
    let name = &label.name;
    if label.other_local || local_part(written) != &*name.local {
        return Some(false);
    }
    match (written.starts_with("xml:"), &*name.uri == XML_NAMESPACE) {
        _ if name.any_namespace => None,
        (false, false) if written.contains(':') || label.kind == NodeKind::Element => None,
        (has_prefix, has_namespace) => Some(has_prefix && has_namespace),
    }
}
