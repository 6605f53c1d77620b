//! Follows the letters, keeps what the needs ask of each candidate, and releases candidates in order.
//!
//! The engine passes on every letter that it gets, and offers a node right after its letter: the root
//! after `start_document`, an element and then its attributes after `open`, a text node after its
//! first piece, a comment or an instruction after it.

use super::candidates::{Candidate, Candidates};
use super::capture::{Excerpt, write_aside};
use super::packed::Parts;
use super::paths::{self, Path};
use super::{Batch, Needs, NodeRecord, Offer, Pending, Sink};
use crate::tuning::Tuning;
use xq_xml::{Attribute, Location, Place, Tag, Text, Wants};
use xq_xpath::pattern::NodeKind;

pub(crate) struct Queue<P> {
    needs: Needs,
    waiting: Candidates<P>,
    /// The number of the latest node.
    node: u64,
    depth: usize,
    /// The open elements, and the root, whose content some candidate needs. Innermost last.
    recording: Vec<Recording>,
    /// The text node that is a candidate and may go on.
    open_text: Option<u64>,
    /// Where the values stood before the latest piece of text, if that piece went into them.
    before_piece: Option<u64>,
}

struct Recording {
    node: u64,
    depth: usize,
    candidates: usize,
}

impl<P: Pending> Queue<P> {
    pub(crate) fn new(needs: Needs, tuning: Tuning) -> Self {
        Self {
            needs,
            waiting: Candidates::new(needs, tuning),
            node: 0,
            depth: 0,
            recording: Vec::new(),
            open_text: None,
            before_piece: None,
        }
    }

    #[inline]
    fn writes_xml(&self) -> bool {
        self.needs.xml && !self.recording.is_empty()
    }

    #[inline]
    fn next_node(&mut self) {
        self.end_text();
        self.node += 1;
    }

    #[inline]
    fn end_text(&mut self) {
        if let Some(node) = self.open_text.take() {
            self.waiting.complete(node);
        }
    }

    pub(crate) fn start_document(&mut self) {
        self.next_node();
    }

    pub(crate) fn end_document(&mut self) {
        self.end_node();
    }

    #[inline]
    pub(crate) fn open(&mut self, tag: &Tag<'_>) {
        self.next_node();
        self.depth += 1;
        if self.needs.path {
            self.waiting.paths.open(tag);
        }
        if self.writes_xml() {
            self.waiting.capture.open(tag, false);
        }
    }

    #[inline]
    pub(crate) fn close(&mut self) {
        self.end_text();
        if self.writes_xml() {
            self.waiting.capture.close();
        }
        self.end_node();
        self.depth -= 1;
    }

    #[inline]
    fn end_node(&mut self) {
        if self.needs.path {
            self.waiting.paths.close();
        }
        if let Some(Recording { node, .. }) = self
            .recording
            .pop_if(|recording| recording.depth == self.depth)
        {
            self.waiting.complete(node);
            self.reclaim(node);
        }
    }

    /// Takes back the text of a node that has just ended, if it was kept only for failed candidates.
    fn reclaim(&mut self, node: u64) {
        if let Some((first, floors)) = self.waiting.trim()
            && first == node
            && self.recording.is_empty()
            && self.waiting.last_node() != Some(node)
        {
            self.waiting.capture.values.truncate(floors[0]);
            self.waiting.capture.xml.truncate(floors[1]);
        }
        self.stop_recording_failed();
    }

    fn stop_recording_failed(&mut self) {
        while let Some(node) = self.waiting.given_up.pop() {
            if let Ok(index) = self
                .recording
                .binary_search_by_key(&node, |recording| recording.node)
            {
                self.recording[index].candidates -= 1;
            }
        }
        // An inner one may stay, since its letters are kept for the outer one anyway.
        while self
            .recording
            .pop_if(|recording| recording.candidates == 0)
            .is_some()
        {}
        if self.recording.is_empty() {
            self.waiting.capture.stop();
        }
    }

    /// `first` says that the piece begins a text node.
    #[inline]
    pub(crate) fn text(&mut self, piece: &Text<'_>, first: bool) {
        if first {
            self.next_node();
            if self.needs.path {
                self.waiting.paths.pass_leaf(paths::TEXT);
            }
        }
        if self.writes_xml() {
            self.waiting.capture.text(piece);
        }
        let values = &mut self.waiting.capture.values;
        self.before_piece = (self.needs.value && !self.recording.is_empty()
            || self.open_text.is_some())
        .then(|| values.end());
        if self.before_piece.is_some() {
            values.push(piece.value());
        }
    }

    /// A run of content in which no node is offered.
    pub(crate) fn bulk_copy(&mut self, text: &str, xml: &str) {
        if self.writes_xml() {
            self.waiting.capture.content(xml);
        }
        if self.needs.value && !self.recording.is_empty() {
            self.waiting.capture.values.push(text);
        }
    }

    /// An instruction, or without a target a comment.
    pub(crate) fn aside(&mut self, target: Option<&str>, text: &str) {
        self.next_node();
        if self.needs.path {
            self.waiting.paths.pass_leaf(if target.is_some() {
                paths::INSTRUCTION
            } else {
                paths::COMMENT
            });
        }
        if self.writes_xml() {
            self.waiting.capture.aside(target, text);
        }
    }

    fn blank_parts(
        &self,
        query: usize,
        kind: NodeKind,
        location: impl FnOnce() -> Location,
    ) -> Parts {
        let capture = &self.waiting.capture;
        let location = if self.needs.location {
            location()
        } else {
            Location::default()
        };
        Parts {
            query,
            kind,
            location,
            value: Excerpt::at(capture.values.end(), String::new()),
            xml: Excerpt::at(capture.xml.end(), String::new()),
        }
    }

    #[inline]
    fn push(
        &mut self,
        offer: Offer<P>,
        parts: Parts,
        open: bool,
        path: impl FnOnce(&mut paths::Paths) -> Path,
    ) {
        let path = if self.needs.path {
            path(&mut self.waiting.paths)
        } else {
            Path::default()
        };
        let floors = [parts.value.range.start, parts.xml.range.start];
        self.waiting.push(
            self.node,
            floors,
            Candidate {
                verdict: offer.verdict,
                fields: offer.fields,
                path,
                parts,
                open,
            },
        );
    }

    /// Whether the latest node's content is kept, as from now it is if the needs ask for it.
    fn record(&mut self) -> bool {
        if !self.needs.value && !self.needs.xml {
            return false;
        }
        match self.recording.last_mut() {
            Some(last) if last.node == self.node => last.candidates += 1,
            _ => self.recording.push(Recording {
                node: self.node,
                depth: self.depth,
                candidates: 1,
            }),
        }
        true
    }

    pub(crate) fn offer_root(&mut self, offer: Offer<P>) {
        let parts = self.blank_parts(offer.query, NodeKind::Root, || Location {
            line: 1,
            column: 1,
        });
        let open = self.record();
        self.push(offer, parts, open, |_| Path::default());
    }

    pub(crate) fn offer_element(&mut self, tag: &Tag<'_>, offer: Offer<P>) {
        let mut parts = self.blank_parts(offer.query, NodeKind::Element, || tag.location());
        if self.needs.xml {
            if self.recording.is_empty() {
                self.waiting.capture.open(tag, true);
            }
            parts.xml = self.waiting.capture.element(tag);
        }
        let open = self.record();
        self.push(offer, parts, open, paths::Paths::of_element);
    }

    pub(crate) fn offer_attribute(&mut self, attribute: &Attribute<'_>, offer: Offer<P>) {
        let mut parts = self.blank_parts(offer.query, NodeKind::Attribute, || attribute.location());
        if self.needs.value || self.needs.xml {
            parts.value.head = attribute.value().to_owned();
        }
        self.push(offer, parts, false, |paths| {
            paths.of_attribute(attribute.name().written)
        });
    }

    pub(crate) fn offer_text(&mut self, piece: &Text<'_>, offer: Offer<P>) {
        let mut parts = self.blank_parts(offer.query, NodeKind::Text, || piece.location());
        let open = self.needs.value || self.needs.xml;
        if open {
            let values = &mut self.waiting.capture.values;
            parts.value.range.start = *self.before_piece.get_or_insert_with(|| {
                let start = values.end();
                values.push(piece.value());
                start
            });
            self.open_text = Some(self.node);
        }
        self.push(offer, parts, open, paths::Paths::of_leaf);
    }

    pub(crate) fn offer_aside(
        &mut self,
        target: Option<&str>,
        text: &str,
        place: &Place<'_>,
        offer: Offer<P>,
    ) {
        let kind = if target.is_some() {
            NodeKind::Instruction
        } else {
            NodeKind::Comment
        };
        let mut parts = self.blank_parts(offer.query, kind, || place.location());
        if self.needs.value {
            parts.value.head = text.to_owned();
        }
        if self.needs.xml {
            write_aside(target, text, &mut parts.xml.head);
        }
        self.push(offer, parts, false, paths::Paths::of_leaf);
    }

    /// What the queue itself wants inside the element that was just opened and offered.
    #[inline]
    pub(crate) fn wants(&self) -> Wants {
        // A path counts the earlier siblings of each of its steps.
        Wants::BULK_TO_END.only_if(self.needs.path)
            | self.wants_of_match().only_if(!self.recording.is_empty())
    }

    #[inline]
    pub(crate) fn wants_of_match(&self) -> Wants {
        (Wants::ELEMENTS | Wants::TEXT | Wants::BULK_TEXT).only_if(self.needs.value)
            | (Wants::ALL | Wants::BULK_XML).only_if(self.needs.xml)
    }

    /// Whether a match could be handed over at once.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.waiting.last_node().is_none() && self.recording.is_empty() && !self.needs.each
    }

    /// While the queue is idle, hands over a match that has come whole, in place of its letters.
    #[inline]
    pub(crate) fn pass(
        &mut self,
        tag: &Tag<'_>,
        query: usize,
        value: &str,
        xml: &str,
        sink: &mut dyn Sink,
    ) {
        let Candidates {
            paths,
            capture,
            peak,
            ..
        } = &mut self.waiting;
        *peak = (*peak).max(1);
        sink.node(&NodeRecord {
            query,
            selected: true,
            kind: NodeKind::Element,
            location: if self.needs.location {
                tag.location()
            } else {
                Location::default()
            },
            path: if self.needs.path {
                paths.pass_element(tag)
            } else {
                ""
            },
            value,
            xml: if self.needs.xml {
                capture.standing_alone(tag, xml)
            } else {
                ""
            },
            fields: &[],
        });
    }

    /// The same for any number of matches in an element, whose paths begin there.
    #[inline]
    pub(crate) fn pass_all<'a>(
        &mut self,
        tag: &Tag<'_>,
        records: impl Iterator<Item = NodeRecord<'a>>,
        sink: &mut dyn Sink,
    ) {
        let Candidates { paths, peak, .. } = &mut self.waiting;
        let start = self.needs.path.then(|| paths.pass_element(tag).len());
        for record in records {
            *peak = (*peak).max(1);
            let path = start.map_or("", |start| paths.with_rest(start, record.path));
            sink.node(&NodeRecord { path, ..record });
        }
    }

    /// Completes a speculative worker's batch, and begins the next. False if it lacks some of its segment's matches.
    pub(crate) fn end_segment(&mut self, batch: &mut Batch) -> bool {
        batch.siblings = self.waiting.paths.take_siblings();
        self.waiting.last_node().is_none() && !batch.has_overflowed() && self.take_error().is_none()
    }

    /// Hands over a batch in place of its segment's letters, unless those are needed or it would have to wait.
    pub(crate) fn adopt(&mut self, batch: &Batch, origin: Location, sink: &mut dyn Sink) -> bool {
        let is_free =
            self.recording.is_empty() && (batch.is_empty() || self.waiting.last_node().is_none());
        if is_free {
            let paths = self.needs.path.then_some(&mut self.waiting.paths);
            batch.deliver(self.needs.location.then_some(origin), paths, sink);
        }
        is_free
    }

    /// Hands over the candidates at the front that are decided and complete.
    #[inline]
    pub(crate) fn release(&mut self, sink: &mut dyn Sink) {
        if self.waiting.may_release() {
            self.waiting.release(sink);
            self.stop_recording_failed();
            self.waiting.discard();
        }
    }

    /// The failure of a temporary file, if any.
    pub(crate) fn take_error(&mut self) -> Option<std::io::Error> {
        let Candidates {
            capture, packed, ..
        } = &mut self.waiting;
        [&mut capture.values, &mut capture.xml, packed]
            .into_iter()
            .find_map(|log| log.error.take())
    }

    pub(crate) fn peak_waiting(&self) -> u64 {
        self.waiting.peak
    }
}
