//! What an engine reports, and the queue that puts late matches back in document order.

use crate::pattern::NodeKind;
use crate::value::Scalar;
use crate::xml::{Attribute, Location, Place, Tag, Text, Wants};

/// The parts of a match that somebody will read. With none, matches are only counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    pub(crate) location: bool,
    pub(crate) path: bool,
    pub(crate) value: bool,
    pub(crate) xml: bool,
    pub(crate) fields: bool,
    /// A record for every element, in the answer set or not, and for nothing else.
    pub(crate) each: bool,
    /// The caller may stop early, so even a count must grow as soon as it can.
    pub(crate) prompt: bool,
}

/// A node that a query selects. Parts that were not needed are empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeRecord<'a> {
    pub(crate) query: usize,
    /// False only under `Needs::each`.
    pub(crate) selected: bool,
    pub(crate) kind: NodeKind,
    pub(crate) location: Location,
    pub(crate) path: &'a str,
    pub(crate) value: &'a str,
    pub(crate) xml: &'a str,
    pub(crate) fields: &'a [Field],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    /// The string values of a node-set, in document order.
    Nodes(Vec<String>),
    Scalar(Scalar<'static>),
}

/// Takes an engine's results: nodes by document order, then by query; a scalar after the nodes of
/// its document. A sink keeps its own errors, for its owner to see after each `pump`.
pub(crate) trait Sink {
    fn node(&mut self, record: &NodeRecord<'_>);
    fn scalar(&mut self, query: usize, value: &Scalar<'_>);
    /// More matches, when no part of them is needed.
    fn count(&mut self, query: usize, matches: u64);
}

/// An answer that an engine may not have yet.
pub(crate) trait Pending: Clone {
    fn verdict(&self) -> Option<bool>;
    fn field(&self) -> Option<Field>;
    /// Whether both are sure to get the same answer, so that one can stand for a run of candidates.
    fn same(&self, other: &Self) -> bool;
}

/// Follows the letters, keeps what the needs ask of each candidate, and releases candidates in order.
///
/// The engine passes on every letter that it gets, and offers a node right after its letter:
/// the root after `start_document`, an element and then its attributes after `open`, a text node
/// after its first piece, a comment or an instruction after it.
pub(crate) struct Queue<P>(Vec<P>);

impl<P: Pending> Queue<P> {
    pub(crate) fn new(needs: Needs) -> Self {
        todo!()
    }
    pub(crate) fn start_document(&mut self) {
        todo!()
    }
    pub(crate) fn end_document(&mut self) {
        todo!()
    }
    pub(crate) fn open(&mut self, tag: &Tag<'_>) {
        todo!()
    }
    pub(crate) fn close(&mut self) {
        todo!()
    }
    /// `first` says that the piece begins a text node. The engine wants asides wherever it may
    /// offer a text node.
    pub(crate) fn text(&mut self, piece: &Text<'_>, first: bool) {
        todo!()
    }
    pub(crate) fn comment(&mut self, text: &str, place: &Place<'_>) {
        todo!()
    }
    pub(crate) fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        todo!()
    }

    pub(crate) fn offer_root(&mut self, offer: Offer<P>) {
        todo!()
    }
    pub(crate) fn offer_element(&mut self, tag: &Tag<'_>, offer: Offer<P>) {
        todo!()
    }
    pub(crate) fn offer_attribute(&mut self, attribute: &Attribute<'_>, offer: Offer<P>) {
        todo!()
    }
    pub(crate) fn offer_text(&mut self, piece: &Text<'_>, offer: Offer<P>) {
        todo!()
    }
    pub(crate) fn offer_comment(&mut self, text: &str, place: &Place<'_>, offer: Offer<P>) {
        todo!()
    }
    pub(crate) fn offer_instruction(
        &mut self,
        target: &str,
        data: &str,
        place: &Place<'_>,
        offer: Offer<P>,
    ) {
        todo!()
    }

    /// What the queue itself wants inside the element that was just opened and offered.
    pub(crate) fn wants(&self) -> Wants {
        todo!()
    }
    /// Hands over the candidates at the front that are decided and complete. Cheap when there are none.
    pub(crate) fn release(&mut self, sink: &mut dyn Sink) {
        todo!()
    }
    /// The failure of the temporary file, if any.
    pub(crate) fn take_error(&mut self) -> Option<std::io::Error> {
        todo!()
    }
    pub(crate) fn peak_waiting(&self) -> u64 {
        todo!()
    }
}

pub(crate) struct Offer<P> {
    pub(crate) query: usize,
    pub(crate) verdict: P,
    pub(crate) fields: Vec<P>,
}
