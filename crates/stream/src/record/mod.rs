//! What an engine reports, and the queue that puts late matches back in document order.
//!
//! A candidate waits until its verdict, its fields and its text are known, and all before it have left.
//! `queue` follows the letters, `candidates` keeps the order, and `capture` and `paths` hold the text
//! and the path of each. Waiting takes bounded memory for text: `packed` writes complete candidates to
//! a `log`, which spills to a temporary file.

mod batch;
mod candidates;
mod capture;
mod log;
mod packed;
mod paths;
mod queue;
mod tally;

pub(crate) use batch::{Batch, Room};
pub(crate) use queue::Queue;
pub use tally::Tally;

use std::sync::Arc;

use xq_xml::Location;
use xq_xpath::item::Detached;
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Scalar;

/// The parts of a match that somebody will read. With none, matches are only counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    pub location: bool,
    pub path: bool,
    pub value: bool,
    pub xml: bool,
    pub fields: bool,
    /// A record for every element, in the answer set or not, and for nothing else.
    pub each: bool,
    /// The caller may stop early, so even a count must grow as soon as it can.
    pub prompt: bool,
}

impl Needs {
    pub(crate) fn only_counts(self) -> bool {
        self == Self {
            prompt: self.prompt,
            ..Self::default()
        }
    }
}

/// A node that a query selects. Parts that were not needed are empty.
#[derive(Clone, Copy, Debug)]
pub struct NodeRecord<'a> {
    pub query: usize,
    /// False only under `Needs::each`.
    pub selected: bool,
    pub kind: NodeKind,
    pub location: Location,
    pub path: &'a str,
    pub value: &'a str,
    pub xml: &'a str,
    pub fields: &'a [Field],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    /// The string values of a node-set, in document order.
    Nodes(Vec<String>),
    Scalar(Scalar<'static>),
    /// Of a residual that never gives more than one item.
    Item(Option<Detached>),
    /// Of any other residual.
    Items(Vec<Detached>),
}

impl Field {
    /// Those of a residual.
    pub fn items(&self) -> &[Detached] {
        match self {
            Self::Item(item) => item.as_slice(),
            Self::Items(items) => items,
            Self::Nodes(_) | Self::Scalar(_) => &[],
        }
    }
}

/// Takes an engine's results: nodes by document order, then by query; other items after the nodes of
/// its document. A sink keeps its own errors, for its owner to see after each `pump`.
pub trait Sink {
    fn node(&mut self, record: &NodeRecord<'_>);
    /// What other threads can do of the work of `node`.
    fn renderer(&self) -> Option<Arc<dyn Renderer>> {
        None
    }
    /// In place of `node`, with the bytes that the renderer has made. The record has no value, XML or fields.
    fn rendered(&mut self, _record: &NodeRecord<'_>, _bytes: &[u8]) {}
    /// A node whose value or XML, whichever is needed, is too long to hold, and comes as `text`.
    /// False, with nothing read, if the sink must have it whole.
    fn long_node(&mut self, _record: &NodeRecord<'_>, _text: &mut dyn std::io::Read) -> bool {
        false
    }
    /// An item of a result that is no node.
    fn item(&mut self, query: usize, item: &Detached);
    /// More matches, when no part of them is needed.
    fn count(&mut self, query: usize, matches: u64);
}

/// Writes a match on the thread that found it, as far as that can be done before its place is known.
pub trait Renderer: Send + Sync {
    /// False if the sink must see the record itself. The match may yet be dropped, so this has no other effect.
    fn render(&self, record: &NodeRecord<'_>, out: &mut Vec<u8>) -> bool;
}

/// An answer that an engine may not have yet.
pub(crate) trait Pending: Clone {
    fn verdict(&self) -> Option<bool>;
    /// A verdict that is sure to be the same, and that more candidates may share.
    fn simplified(&self) -> Self;
    fn field(&self) -> Option<Field>;
    /// Whether both are sure to get the same answer, so that one can stand for a run of candidates.
    fn same(&self, other: &Self) -> bool;
}

/// A candidate for one query.
pub(crate) struct Offer<P> {
    pub(crate) query: usize,
    pub(crate) verdict: P,
    pub(crate) fields: Vec<P>,
}

/// Why an engine gave up an input.
#[derive(Debug)]
pub enum Failure {
    Xml(xq_xml::Error),
    /// The document element does not bind a prefix that the queries leave to it.
    UnboundPrefix(String),
    /// A temporary file of the queue failed.
    Spill(std::io::Error),
    /// The document has more nodes than a tree can number.
    TooLarge,
    Dynamic(Box<Dynamic>),
    /// A judge has no answer.
    Undecided(xq_source::Error),
}

/// An error that a query raised.
#[derive(Debug)]
pub struct Dynamic {
    pub query: usize,
    /// The field that it is in, if it is in one.
    pub field: Option<usize>,
    pub failure: xq_xpath::atomic::Failure,
    /// Of the node that it is about.
    pub location: Option<Location>,
    /// That node's file, if it is not the input.
    pub file: Option<std::path::PathBuf>,
}
