//! Elements that are whole in the buffer. While no earlier match waits, theirs need no queue.

use super::{IN_ROOT, Run};
use crate::dfa::{Shortcuts, SubtreeUse};
use crate::record::{Queue, Sink};
use xq_xml::{Subtree, Wants};

impl Run {
    #[inline(always)]
    pub(super) fn takes_subtrees(&self) -> bool {
        self.machine
            .results
            .queue
            .as_ref()
            .is_some_and(Queue::is_idle)
            && self.in_text.is_none()
            && self.strings.wants() == Wants::NOTHING
            && self.open.len() != IN_ROOT
            && self.unbound_prefix.is_none()
    }

    /// Hands over the element's matches, if the table knows a way.
    #[inline]
    pub(super) fn take_subtree(&mut self, subtree: Subtree<'_>, sink: &mut dyn Sink) -> Option<()> {
        let (state, machine, tag) = (self.state(), &mut self.machine, subtree.tag(0));
        let text = subtree.plain_text(0);
        let (inside, selects) =
            match self
                .dfa
                .subtree_use(&mut machine.labels, state, &tag, text)?
            {
                SubtreeUse::Evaluate => return self.evaluate_subtree(subtree, sink),
                SubtreeUse::Copy(inside, selects) => (inside, selects),
            };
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
        queue.pass(&tag, query, text, xml, sink);
        Some(())
    }

    #[inline(never)]
    pub(super) fn evaluate_subtree(
        &mut self,
        mut subtree: Subtree<'_>,
        sink: &mut dyn Sink,
    ) -> Option<()> {
        let (state, circuit, machine) = (self.state(), &self.plan.circuit, &mut self.machine);
        let steps = machine.next_steps(self.dfa.progress(circuit, state)?)?;
        let (query, depth) = (circuit.direct.as_ref()?, self.open.len() - IN_ROOT);
        let rows = self
            .direct
            .evaluate(query, &machine.labels, &mut subtree, depth, steps)?;
        let queue = machine.results.queue.as_mut()?;
        queue.pass_all(&subtree.tag(0), rows.records(), sink);
        #[cfg(test)]
        {
            self.evaluated += 1;
        }
        Some(())
    }
}
