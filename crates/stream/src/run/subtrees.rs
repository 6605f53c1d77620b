//! Elements that are whole in the buffer, where no earlier match waits. They need no queue.

use super::{IN_ROOT, Run};
use crate::dfa::{Shortcuts, StateId};
use crate::record::Sink;
use xq_xml::{Subtree, Tag};

impl Run {
    /// Evaluates an element directly, if the table alone cannot deal with it.
    #[inline]
    pub(super) fn evaluate_subtree(
        &mut self,
        tag: &Tag<'_>,
        mut subtree: Subtree<'_>,
        sink: &mut dyn Sink,
    ) -> Option<()> {
        let (circuit, machine) = (&self.plan.circuit, &mut self.machine);
        let (query, label) = (circuit.direct.as_ref()?, machine.labels.of_element(tag));
        let mut step = |label, text| {
            let (target, program) = self.dfa.step(
                circuit,
                &mut machine.labels,
                &mut self.open,
                label,
                Some(tag),
                text,
            );
            (target, program.map(|program| program.gives_items))
        };
        let (target, gives_items) = match subtree
            .plain_text(0)
            .map(|text| step(label.as_leaf(), text))
        {
            Some(edge @ (StateId::START, _)) => edge,
            _ => step(label, ""),
        };
        // A name that is missed must be noticed on every path.
        if gives_items.unwrap_or(!target.looks_into_leaves())
            || machine.labels.may_miss_in(tag.has_default_namespace())
        {
            return None;
        }
        let depth = self.open.len();
        let steps = machine.next_steps(self.dfa.progress(circuit, self.open[depth - 1])?)?;
        let rows =
            self.direct
                .evaluate(query, &machine.labels, &mut subtree, depth - IN_ROOT, steps)?;
        machine
            .results
            .queue
            .as_mut()?
            .pass_all(tag, rows.records(), sink);
        #[cfg(test)]
        {
            self.evaluated += 1;
        }
        Some(())
    }

    /// Copies an element that is a certain match, and has no other in it.
    #[inline]
    pub(super) fn copy_subtree(
        &mut self,
        tag: &Tag<'_>,
        subtree: Subtree<'_>,
        sink: &mut dyn Sink,
    ) -> Option<()> {
        let (state, machine) = (self.state(), &mut self.machine);
        let (inside, selects) =
            self.dfa
                .selection(&mut machine.labels, state, tag, subtree.plain_text(0))?;
        let (query, queue) = (
            machine.sole_query(selects)?,
            machine.results.queue.as_mut()?,
        );
        let shortcuts = Shortcuts {
            dfa: &self.dfa,
            labels: &machine.labels,
        };
        let (text, xml) =
            subtree.bulk_copy(queue.wants_of_match(), shortcuts, inside.handler_state())?;
        queue.pass(tag, query, text, xml, sink);
        Some(())
    }
}
