//! The reader's letters, passed to the run and to the queue.

use super::letter::{Aside, Letter};
use super::{IN_ROOT, Run, TextNode};
use crate::dfa::Label;
use crate::record::Sink;
use xq_xml::{Handler, Place, Tag, Text, Wants};
use xq_xpath::pattern::NodeKind;

pub(super) struct Pump<'a> {
    pub(super) run: &'a mut Run,
    pub(super) sink: &'a mut dyn Sink,
}

impl Pump<'_> {
    #[inline]
    pub(super) fn end_text(&mut self) {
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
    pub(super) fn is_plain(&self) -> bool {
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
        run.note_ancestor(tag);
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
    pub(super) fn leaf_slowly(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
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
    pub(super) fn leaf_with_content(&mut self, tag: &Tag<'_>, text: &Text<'_>) {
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
    pub(super) fn release(&mut self) {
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
