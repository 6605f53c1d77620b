//! The reader's letters, passed to the run and to the queue.

use super::letter::{Aside, Letter};
use super::{Run, TextNode};
use crate::pattern::NodeKind;
use crate::record::Sink;
use crate::stream::dfa::Label;
use crate::xml::{Handler, Place, Tag, Text, Wants};

/// The number of open states inside the root node.
const IN_ROOT: usize = 2;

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

    #[inline(never)]
    fn open_slowly(&mut self, tag: &Tag<'_>) -> Wants {
        self.end_text();
        if self.run.open.len() == IN_ROOT && self.misses_prefix(tag) {
            self.run.machine.results.abandon();
        }
        let run = &mut *self.run;
        if let Some(queue) = &mut run.machine.results.queue {
            queue.open(tag);
        }
        let label = run.machine.labels.of_element(tag);
        let state = run.enter(label, Letter::Element(tag));
        run.wants(state) | run.machine.results.queue_wants()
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
        let state = run.enter(Label::ROOT, Letter::Root);
        // The document element is always wanted, for its prefixes.
        run.wants(state) | run.machine.results.queue_wants() | Wants::ELEMENTS
    }

    fn end_document(&mut self) {
        self.run.leave(None);
        self.run.machine.end_document();
        if self.run.unbound_prefix.is_none() {
            self.run.machine.results.end_document(self.sink);
        }
    }

    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let run = &mut *self.run;
        if run.in_text.is_none() && run.machine.results.queue.is_none() && run.open.len() != IN_ROOT
        {
            let label = run.machine.labels.of_element(tag);
            if let Some(state) = run
                .dfa
                .plain_step(run.state(), label)
                .filter(|state| !state.wants_attributes())
            {
                run.open.push(state);
                return run.wants(state);
            }
        }
        self.open_slowly(tag)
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
