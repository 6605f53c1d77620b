//! The reader's letters, passed to the run and to the queue.

use std::any::Any;
use std::sync::Arc;

use super::deputy::{Deputy, Findings};
use super::letter::{Aside, Letter};
use super::{IN_ROOT, Run, TextNode};
use crate::dfa::{Label, LeafTally, Purpose, Shortcuts};
use crate::record::{Queue, Sink};
use xq_xml::{
    Handler, Hiring, Location, Lookout, Passable, Place, Recital, Siblings, Subtree, Tag, Text,
    Viewpoint, Wants,
};
use xq_xpath::pattern::NodeKind;

pub(super) struct Pump<'a> {
    pub(super) run: &'a mut Run,
    pub(super) sink: &'a mut dyn Sink,
}

impl Pump<'_> {
    #[inline]
    fn end_text(&mut self) {
        if let Some(node) = self.run.in_text {
            self.run.in_text = None;
            if node == TextNode::Entered {
                self.run.leave(None);
            }
        }
    }

    /// Whether the document must be given up, since its element does not bind a prefix.
    #[cold]
    fn misses_prefix(&mut self, tag: &Tag<'_>) -> bool {
        let run = &mut *self.run;
        if run.unbound_prefix.is_none() {
            run.unbound_prefix = run.machine.labels.bind_prefixes(tag).err();
        }
        run.unbound_prefix.is_some()
    }

    /// Whether an element concerns the automaton alone.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        let run = &*self.run;
        run.in_text.is_none() && run.machine.results.queue.is_none() && run.open.len() != IN_ROOT
    }

    #[inline(always)]
    fn before_element(&mut self, tag: &Tag<'_>) {
        self.end_text();
        if self.run.open.len() == IN_ROOT && self.misses_prefix(tag) {
            self.run.machine.results.abandon();
        }
        if let Some(queue) = &mut self.run.machine.results.queue {
            queue.open(tag);
        }
    }

    #[inline(never)]
    fn enter_element(&mut self, tag: &Tag<'_>) -> Wants {
        let run = &mut *self.run;
        let label = run.machine.labels.of_element(tag);
        let state = run.enter(label, Letter::Element(tag));
        run.wants(state, run.machine.results.queue_wants())
    }

    #[inline(never)]
    fn open_slowly(&mut self, tag: &Tag<'_>) -> Wants {
        self.before_element(tag);
        self.enter_element(tag)
    }

    #[inline(never)]
    fn leaf_slowly(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        self.before_element(tag);
        if !self.run.read_leaf(tag, text.value()) {
            return self.leaf_with_content(tag, text);
        }
        self.run.strings.push(text.value());
        if let Some(queue) = &mut self.run.machine.results.queue {
            if !text.value().is_empty() && queue.wants().has(Wants::TEXT) {
                queue.text(text, true);
            }
            queue.close();
            self.release();
        }
    }

    /// A leaf whose attributes or text matter as nodes. The queue has already seen it open.
    #[inline(never)]
    fn leaf_with_content(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if self.enter_element(tag).has(Wants::TEXT) && !text.value().is_empty() {
            self.text(text);
        }
        self.close();
    }

    fn aside(&mut self, aside: &Aside<'_>) {
        self.end_text();
        let run = &mut *self.run;
        if let Some(queue) = &mut run.machine.results.queue {
            queue.aside(aside.target, aside.text);
        }
        if run.state().wants().has(Wants::ASIDES) {
            let label = aside.target.map_or(Label::COMMENT, |target| {
                run.machine
                    .labels
                    .classify(NodeKind::Instruction, "", target)
            });
            run.visit(label, Letter::Aside(aside));
        }
    }

    #[inline]
    fn release(&mut self) {
        if self.run.unbound_prefix.is_none() {
            self.run.machine.results.release(self.sink);
        }
    }
}

impl Handler for Pump<'_> {
    fn start_document(&mut self) -> Wants {
        let run = &mut *self.run;
        run.machine.start_document();
        run.enter(Label::ROOT, Letter::Root);
        // The document element is always wanted, for its prefixes, and has no shortcut.
        Wants::ALL
    }

    fn end_document(&mut self) {
        self.run.leave(None);
        self.run.machine.end_document();
        if self.run.unbound_prefix.is_none() {
            self.run.machine.results.end_document(self.sink);
        }
    }

    #[inline(always)]
    fn lookout(&self) -> impl Lookout {
        let (dfa, labels) = (&self.run.dfa, &self.run.machine.labels);
        Shortcuts { dfa, labels }
    }

    #[inline(always)]
    fn viewpoint(&self) -> Viewpoint {
        self.run.state().viewpoint()
    }

    #[inline(always)]
    fn visit(&mut self, edge: u32, tag: &Tag<'_>, text: &str) -> bool {
        self.is_plain() && self.run.visit_leaf(edge, tag, text)
    }

    #[inline(always)]
    fn recite(&mut self, edge: u32, content: impl Passable) -> Recital {
        self.run.recite(edge, |shortcuts| content.passes(shortcuts))
    }

    #[inline]
    fn count(&mut self, tally: u32, leaves: u64) {
        self.run
            .machine
            .count(self.run.dfa.tallies[tally as usize], leaves);
    }

    /// An element that only looks up a literal needs no register, if only leaves in it ask for that.
    #[inline(never)]
    fn pass_over(&mut self, siblings: &mut Siblings<'_, '_>) {
        let state = self.run.state();
        let Run { dfa, machine, .. } = &mut *self.run;
        while let Some(tag) = siblings.peek()
            && let labels = &machine.labels
            && let Some((inside, lookup, literal)) = dfa.lookup(labels, state, tag)
            && let Some(counted) =
                siblings.pass(Shortcuts { dfa, labels }, inside.inner_viewpoint())
        {
            if let Purpose::Tally(output) = lookup.purpose {
                machine.results.tally_literal(output, literal, 1);
            }
            if counted.leaves == 0 {
                continue;
            }
            match (dfa.tallies[counted.number as usize], lookup.purpose) {
                (LeafTally::Inherited(output, register), Purpose::Bind(bound))
                    if register == bound =>
                {
                    machine
                        .results
                        .tally_literal(output, literal, counted.leaves.into())
                }
                (tally, _) => machine.count(tally, counted.leaves.into()),
            }
        }
    }

    fn hiring(&self) -> Option<Hiring> {
        let (plan, cache_cap) = (self.run.plan.clone(), self.run.dfa.cap());
        Some(Arc::new(move || {
            Box::new(Deputy::new(plan.clone(), cache_cap))
        }))
    }

    fn adopt(&mut self, findings: &dyn Any, origin: Location) -> bool {
        self.end_text();
        self.release();
        let findings = findings.downcast_ref::<Findings>();
        let is_adopted =
            findings.is_some_and(|findings| self.run.adopt(findings, origin, self.sink));
        self.release();
        is_adopted
    }

    fn gist(&mut self, text: &str, xml: &str) {
        self.run.strings.push(text);
        if let Some(queue) = &mut self.run.machine.results.queue {
            queue.gist(text, xml);
        }
    }

    #[inline(always)]
    fn takes_wholes(&self) -> bool {
        self.run
            .machine
            .results
            .queue
            .as_ref()
            .is_some_and(Queue::is_idle)
    }

    /// A certain match that nothing waits before, and that has no other in it, needs no queue.
    #[inline(never)]
    fn whole(&mut self, tag: &Tag<'_>, subtree: Subtree<'_>) -> bool {
        let run = &mut *self.run;
        let is_busy = run.in_text.is_some() || run.strings.wants() != Wants::NOTHING;
        if is_busy || run.open.len() == IN_ROOT || run.unbound_prefix.is_some() {
            return false;
        }
        let (state, machine) = (run.state(), &mut run.machine);
        let selection = run
            .dfa
            .selection(&mut machine.labels, state, tag, subtree.leaf_text());
        let (Some((inside, query)), Some(queue)) = (
            selection.and_then(|(inside, selects)| Some((inside, machine.sole_query(selects)?))),
            &mut machine.results.queue,
        ) else {
            return false;
        };
        let shortcuts = Shortcuts {
            dfa: &run.dfa,
            labels: &machine.labels,
        };
        let gist = subtree.gist(queue.wants_of_match(), shortcuts, inside.viewpoint());
        gist.map(|(text, xml)| queue.pass(tag, query, text, xml, self.sink))
            .is_some()
    }

    #[inline(always)]
    fn leaf(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
        if !self.is_plain() {
            self.leaf_slowly(tag, text);
        } else if self.run.read_leaf(tag, text.value()) {
            self.run.strings.push(text.value());
        } else {
            self.leaf_with_content(tag, text);
        }
    }

    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        if !self.is_plain() {
            return self.open_slowly(tag);
        }
        let label = self.run.machine.labels.of_element(tag);
        let state = self.run.enter(label, Letter::Element(tag));
        self.run.wants(state, Wants::NOTHING)
    }

    #[inline]
    fn close(&mut self) {
        self.end_text();
        self.run.leave(None);
        if let Some(queue) = &mut self.run.machine.results.queue {
            queue.close();
            self.release();
        }
    }

    #[inline]
    fn text(&mut self, piece: &Text<'_>) {
        let run = &mut *self.run;
        let first = run.in_text.is_none();
        if let Some(queue) = &mut run.machine.results.queue {
            queue.text(piece, first);
            run.in_text.get_or_insert(TextNode::Passed);
        }
        if first && run.state().wants().has(Wants::TEXT) {
            run.enter(Label::TEXT, Letter::Text(piece));
            run.in_text = Some(TextNode::Entered);
        }
        run.strings.push(piece.value());
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.aside(&Aside {
            target: None,
            text,
            place,
        });
    }

    fn instruction(&mut self, target: &str, text: &str, place: &Place<'_>) {
        self.aside(&Aside {
            target: Some(target),
            text,
            place,
        });
    }
}
