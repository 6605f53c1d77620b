//! Which labels may stand in which: one step up or down the schema's graph, for a set of labels.

use super::alphabet::Alphabet;
use super::grammar::LabelId;
use crate::unfold::bits::{Bits, Marks};

/// A set of more labels than this is taken to have nearly all labels as its members.
const MANY: usize = 256;

impl Alphabet<'_> {
    /// The labels that may have a child or an attribute with one of these.
    pub(crate) fn parents(&self, labels: &Bits) -> Bits {
        let mut known = self.known_parents.borrow_mut();
        if let Some(parents) = known.get(labels) {
            return parents.clone();
        }
        let shapes = self.parent_shapes(labels);
        let mut parents = Marks::below(self.len());
        for shape in shapes.iter::<usize>() {
            parents.add(&self.grammar.shapes[shape].labels);
        }
        for (id, _) in self.extra().filter(|(_, label)| shapes.has(label.shape)) {
            parents.add(&[id]);
        }
        known
            .entry(labels.clone())
            .or_insert(parents.finish())
            .clone()
    }

    fn parent_shapes(&self, labels: &Bits) -> Bits {
        let grammar = self.grammar;
        let mut shapes = Marks::below(grammar.shapes.len());
        let fixed = || {
            labels
                .iter::<usize>()
                .take_while(|&label| label < grammar.parents.len())
        };
        let edges: usize = fixed().map(|label| grammar.parents[label].len()).sum();
        if edges > 4 * grammar.shapes.len() {
            // Most shapes have a member of so large a set among their first.
            for (id, shape) in grammar.shapes.iter().enumerate() {
                if shape.members.iter().any(|&member| labels.has(member)) {
                    shapes.add(&[id]);
                }
            }
        } else {
            for label in fixed() {
                shapes.add(&grammar.parents[label]);
            }
        }
        for (id, placeholder) in grammar.placeholders.iter().enumerate() {
            if self
                .admitted(id.into())
                .iter()
                .any(|&label| labels.has(label))
            {
                shapes.add(&placeholder.parents);
            }
        }
        shapes.finish()
    }

    /// At least the labels that a child or an attribute of one of these may have, and never the root.
    pub(crate) fn members(&self, labels: &Bits) -> Bits {
        if labels.len() > MANY {
            return self.all.clone().without(&Bits::from_iter([LabelId::ROOT]));
        }
        let (mut members, mut placeholders) = (
            Marks::below(self.len()),
            Marks::below(self.grammar.placeholders.len()),
        );
        for label in labels.iter() {
            let shape = self.grammar.shape(self.label(label));
            members.add(&shape.members);
            placeholders.add(&shape.placeholders);
        }
        for placeholder in placeholders.finish().iter() {
            members.add(self.admitted(placeholder));
        }
        members.finish()
    }
}
