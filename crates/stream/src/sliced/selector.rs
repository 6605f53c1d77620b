//! The automaton, beside the projector, for selections that take positions, joins or far axes.
//!
//! It names its matches by their paths, in document order. It also reports each selection's candidates,
//! which wait in the same queue, so its latest report tells how far the document is decided.

use std::collections::VecDeque;
use std::sync::Arc;

use xq_xml::{Handler, Location, Tag, Wants};
use xq_xpath::item::{NodeRef, NodeSet};
use xq_xpath::pattern::{NodeKind, Pattern};
use xq_xpath::tree::{Paths, Slice};
use xq_xpath::value::Scalar;

use super::split::Split;
use crate::record::{Failure, Needs, NodeRecord, Sink};
use crate::run::Run;

/// The nth selection of all is query 2n, and its candidates are the next.
pub(super) fn plan(splits: &[Split]) -> Option<Arc<crate::Plan>> {
    let selections = splits.iter().flat_map(|split| &split.selections);
    let exprs = selections.flat_map(|selection| [&selection.selected, &selection.candidates]);
    let patterns: Vec<_> = exprs
        .map(|expr| Pattern {
            name: None,
            expr: expr.clone(),
            fields: Vec::new(),
        })
        .collect();
    let needs = Needs {
        location: true,
        path: true,
        ..Needs::default()
    };
    (!patterns.is_empty())
        .then(|| Arc::new(crate::Plan::new(&patterns, needs).expect("a selection has no residual")))
}

struct Matches {
    /// By selection, those that no slice has had yet.
    waiting: Vec<VecDeque<(Location, Box<str>)>>,
    latest: Location,
}

impl Sink for Matches {
    fn node(&mut self, record: &NodeRecord<'_>) {
        self.latest = record.location;
        if record.query.is_multiple_of(2) {
            self.waiting[record.query / 2].push_back((record.location, record.path.into()));
        }
    }

    fn scalar(&mut self, _: usize, _: &Scalar<'_>) {}
    fn count(&mut self, _: usize, _: u64) {}
}

pub(super) struct Selector {
    pub(super) run: Run,
    matches: Matches,
    /// What the automaton wants in each open node; `None` in those that it skips.
    wants: Vec<Option<Wants>>,
}

impl Selector {
    pub(super) fn new(plan: &Arc<crate::Plan>) -> Self {
        Self {
            run: Run::new(plan.clone(), crate::dfa::CACHE_CAP),
            matches: Matches {
                waiting: vec![VecDeque::new(); plan.queries / 2],
                latest: Location::default(),
            },
            wants: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.run.reset();
        self.matches.waiting.iter_mut().for_each(VecDeque::clear);
    }

    /// The automaton's handler, if it wants such letters here.
    pub(super) fn wanting(&mut self, letters: Wants) -> Option<impl Handler> {
        let is_wanted = self.wants.last()?.is_some_and(|wants| wants.has(letters));
        is_wanted.then(|| self.run.handler(&mut self.matches))
    }

    pub(super) fn start_document(&mut self) {
        self.matches.latest = Location::default();
        self.wants = vec![Some(self.run.handler(&mut self.matches).start_document())];
    }

    pub(super) fn end_document(&mut self) {
        self.run.handler(&mut self.matches).end_document();
    }

    pub(super) fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let wants = self
            .wanting(Wants::ELEMENTS)
            .map(|mut handler| handler.open(tag));
        self.wants.push(wants);
        // It takes no bulk copies here.
        Wants(wants.unwrap_or_default().0 & Wants::ALL.0)
    }

    pub(super) fn close(&mut self) {
        if self.wants.pop().flatten().is_some() {
            self.run.handler(&mut self.matches).close();
        }
    }

    /// Comes after a read. Gives the place from which on elements may be undecided, if any are.
    pub(super) fn end_read(&mut self, has_failed: bool) -> Result<Option<Location>, Failure> {
        self.run.end_read(&mut self.matches, has_failed)?;
        Ok((!self.run.is_idle()).then_some(self.matches.latest))
    }

    /// By selection, its elements in the next slice.
    pub(super) fn take(&mut self, slice: &Slice) -> Vec<NodeSet> {
        let (tree, mut path) = (&slice.tree, String::new());
        let paths = Paths::new(tree);
        let sets = self.matches.waiting.iter_mut().map(|waiting| {
            let elements = tree
                .nodes()
                .filter(|&node| node >= slice.first_new && tree.kind(node) == NodeKind::Element);
            let selected = elements.filter(|&element| {
                // The elements of one entity all have the location of its reference.
                let is_next = |(location, wanted): &mut (Location, Box<str>)| {
                    *location == tree.location(element) && {
                        path.clear();
                        paths.write(tree, element, &mut path);
                        *path == **wanted
                    }
                };
                waiting.pop_front_if(is_next).is_some()
            });
            NodeSet::sorted(selected.map(NodeRef::from).collect()).shared()
        });
        sets.collect()
    }
}
