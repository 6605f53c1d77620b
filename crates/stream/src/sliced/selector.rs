//! The automaton, beside the projector, for selections that take positions, joins or far axes.
//!
//! It reports each selection's candidates, in document order, and which of them are selected. A slice
//! can find its own candidates, so the nth verdict is that of the nth. All wait in one queue, so the
//! latest report also tells how far the document is decided.

use std::collections::VecDeque;
use std::sync::Arc;

use xq_xml::{Handler, Location, Tag, Wants};
use xq_xpath::item::Detached;
use xq_xpath::pattern::Pattern;

use super::split::Split;
use crate::Engine;
use crate::record::{Failure, Needs, NodeRecord, Sink};
use crate::run::Run;
use crate::tuning::Tuning;

/// The nth selection of all is query 2n, and its candidates are the next.
pub(super) fn plan(splits: &[Split], tuning: Tuning) -> Option<Arc<crate::Plan>> {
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
        ..Needs::default()
    };
    let plan =
        || crate::Plan::tuned(&patterns, needs, tuning).expect("a selection has no residual");
    (!patterns.is_empty()).then(plan).map(Arc::new)
}

struct Matches {
    /// By selection.
    waiting: Vec<VecDeque<bool>>,
    /// Whether the last report was of a selected element, which comes again as a candidate next.
    is_selected: bool,
    latest: Location,
}

impl Sink for Matches {
    fn node(&mut self, record: &NodeRecord<'_>) {
        self.latest = record.location;
        let is_selected = std::mem::replace(&mut self.is_selected, record.query.is_multiple_of(2));
        if !self.is_selected {
            self.waiting[record.query / 2].push_back(is_selected);
        }
    }

    fn item(&mut self, _: usize, _: &Detached) {}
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
                is_selected: false,
                latest: Location::default(),
            },
            wants: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.run.reset();
        self.matches.is_selected = false;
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

    /// By selection, the verdicts on the candidates that no slice has had yet.
    pub(super) fn verdicts(&mut self) -> &mut [VecDeque<bool>] {
        &mut self.matches.waiting
    }
}
