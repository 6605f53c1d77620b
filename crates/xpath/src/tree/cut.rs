//! Dividing a tree that is still being built, at the index of a node that is no attribute.

use super::{Declaration, Entry, Tree};
use crate::syntax::NodeKind;

impl Tree {
    /// The text of a text node, before the tree is finished too.
    fn own_text(&self, index: u32) -> &str {
        let end = self
            .entries
            .get(index as usize + 1)
            .map_or(self.text.len(), |next| next.text);
        &self.text[self.entry(index).text..end]
    }

    /// Likewise, the value of an attribute, a comment or an instruction.
    pub(super) fn own_value(&self, index: u32) -> &str {
        let end = self
            .entries
            .get(index as usize + 1)
            .map_or(self.values.len(), |next| next.value);
        &self.values[self.entry(index).value..end]
    }

    /// The nodes that begin before the index and do not end before it, innermost first. The document
    /// element is always among them.
    fn around(&self, index: u32) -> Vec<u32> {
        let before = std::iter::successors(Some(index - 1), |&inner| {
            (inner > 0).then(|| self.entry(inner).parent)
        });
        before
            .filter(|&outer| self.entry(outer).end > index || self.entry(outer).parent == 0)
            .collect()
    }

    /// Makes it the finished tree of the nodes before the index.
    pub(super) fn truncate(&mut self, index: u32) {
        for outer in self.around(index) {
            self.entries[outer as usize].end = index;
        }
        let (text, value) = self
            .entries
            .get(index as usize)
            .map_or((self.text.len(), self.values.len()), |next| {
                (next.text, next.value)
            });
        self.entries.truncate(index as usize);
        self.entries.push(Entry {
            text,
            value,
            ..self.entries[0]
        });
    }

    /// The nodes from the index on, inside those around it with their attributes; and their indices here.
    pub(super) fn rest_from(&self, index: u32) -> (Self, Vec<u32>) {
        let mut kept = Vec::new();
        for outer in self.around(index).into_iter().rev() {
            kept.push(outer);
            kept.extend(
                (outer + 1..index).take_while(|&next| self.entry(next).kind == NodeKind::Attribute),
            );
        }
        kept.extend(index..self.entries.len() as u32);
        let renumbered = |index| kept.partition_point(|&other| other < index) as u32;
        // The next slice is likely to be as large, unless this one was of a giant.
        let room = |used: usize| used.min(1 << 16);
        let mut rest = Self {
            entries: Vec::with_capacity(room(self.entries.len())),
            locations: Vec::with_capacity(room(self.entries.len())),
            text: String::with_capacity(room(self.text.len())),
            values: String::with_capacity(room(self.values.len())),
            names: self.names.clone(),
            ..Self::empty()
        };
        for &old in &kept {
            let entry = *self.entry(old);
            let parent = renumbered(entry.parent);
            let mut scope = rest
                .entries
                .get(parent as usize)
                .map_or(entry.scope, |parent| parent.scope);
            let own: Vec<_> = self
                .declared_since(old, self.entry(entry.parent).scope)
                .collect();
            for declaration in own
                .into_iter()
                .rev()
                .map(|index| &self.declarations[index as usize])
            {
                let outer = std::mem::replace(&mut scope, rest.declarations.len() as u32);
                rest.declarations.push(Declaration {
                    outer,
                    ..declaration.clone()
                });
            }
            rest.entries.push(Entry {
                parent,
                previous: kept
                    .binary_search(&entry.previous)
                    .map_or(0, |index| index as u32),
                end: if entry.end == Entry::OPEN {
                    entry.end
                } else {
                    renumbered(entry.end)
                },
                scope,
                text: rest.text.len(),
                value: rest.values.len(),
                ..entry
            });
            rest.text.push_str(self.own_text(old));
            rest.values.push_str(self.own_value(old));
            rest.locations.push(self.locations[old as usize]);
            rest.positions.extend(
                (!self.positions.is_empty())
                    .then(|| self.positions.get(old as usize).copied().unwrap_or(0)),
            );
        }
        (rest, kept)
    }
}
