//! Which labels may stand in which: one step up or down the schema's graph, for a set of labels.

use super::alphabet::Alphabet;
use super::bits::{Bits, Marks};
use super::grammar::LabelId;

/// A set of more labels than this is taken to have nearly all labels as its members.
const MANY: usize = 256;

impl Alphabet<'_> {
    /// The labels that may have a child or an attribute with one of these.
    pub(super) fn holders(&self, labels: &Bits) -> Bits {
        let mut known = self.known_holders.borrow_mut();
        if let Some(holders) = known.get(labels) {
            return holders.clone();
        }
        let shapes = self.holding_shapes(labels);
        let mut holders = Marks::below(self.len());
        for shape in shapes.iter::<usize>() {
            holders.add(&self.grammar.shapes[shape].wearers);
        }
        for (id, _) in self.extra().filter(|(_, label)| shapes.has(label.shape)) {
            holders.add(&[id]);
        }
        known
            .entry(labels.clone())
            .or_insert(holders.finish())
            .clone()
    }

    fn holding_shapes(&self, labels: &Bits) -> Bits {
        let grammar = self.grammar;
        let mut shapes = Marks::below(grammar.shapes.len());
        let fixed = || {
            labels
                .iter::<usize>()
                .take_while(|&label| label < grammar.holders.len())
        };
        let edges: usize = fixed().map(|label| grammar.holders[label].len()).sum();
        if edges > 4 * grammar.shapes.len() {
            // Most shapes have a member of so large a set among their first.
            for (id, shape) in grammar.shapes.iter().enumerate() {
                if shape.members.iter().any(|&member| labels.has(member)) {
                    shapes.add(&[id]);
                }
            }
        } else {
            for label in fixed() {
                shapes.add(&grammar.holders[label]);
            }
        }
        for (id, hub) in grammar.hubs.iter().enumerate() {
            if self
                .admitted(id.into())
                .iter()
                .any(|&label| labels.has(label))
            {
                shapes.add(&hub.holders);
            }
        }
        shapes.finish()
    }

    /// At least the labels that a child or an attribute of one of these may have, and never the root.
    pub(super) fn members(&self, labels: &Bits) -> Bits {
        if labels.len() > MANY {
            return self.all.clone().without(&Bits::from_iter([LabelId::ROOT]));
        }
        let (mut members, mut hubs) = (
            Marks::below(self.len()),
            Marks::below(self.grammar.hubs.len()),
        );
        for label in labels.iter() {
            let shape = self.grammar.shape(self.label(label));
            members.add(&shape.members);
            hubs.add(&shape.hubs);
        }
        for hub in hubs.finish().iter() {
            members.add(self.admitted(hub));
        }
        members.finish()
    }
}
