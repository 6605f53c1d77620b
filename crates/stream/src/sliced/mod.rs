//! Queries with residuals, in one pass: the tree evaluator works on one slice of the document at a time.
//!
//! `split` finds the streams and the folds of a query, and the selections that need the automaton.
//! `reach` and `calls` then name the paths that the query can reach, and its records: the elements of
//! which it needs more than the start tag. The reader's letters go to a projector, which builds only
//! those paths, and after each read `engine` cuts off the whole records as a slice. `evaluation` reports
//! its rows and feeds the folds, `selector` runs the automaton beside that, and `parallel` has other
//! threads do the same with segments.
//!
//! Invariant: where the cuts fall changes no answer. A query that must see the whole document makes the
//! root a record, and then there is one slice: the projected tree.
//!
//! Cost: memory is one read's records, the open elements and the folds' states. Time is the evaluator's.

mod calls;
mod engine;
mod evaluation;
mod explain;
mod fold;
mod parallel;
mod reach;
mod selector;
mod split;

use std::sync::Arc;

use xq_xpath::pattern::{Axis, NodeKind, NodeTest, Pattern};
use xq_xpath::tree::Projection;
use xq_xpath::value::Type;

pub use engine::SlicedEngine;
pub use explain::Explanation;

use crate::record::Needs;
use crate::tuning::Tuning;
use reach::{Analysis, Reached};
use split::{Answer, Split};

/// `Send + Sync`.
#[derive(Debug)]
pub struct SlicedPlan {
    patterns: Arc<[Pattern]>,
    /// By query.
    splits: Vec<Split>,
    needs: Needs,
    projection: Arc<Projection>,
    /// The automaton of all the selections, if there are any.
    selector: Option<Arc<crate::Plan>>,
    streams: bool,
}

impl SlicedPlan {
    pub fn new(patterns: Arc<[Pattern]>, needs: Needs) -> Self {
        Self::tuned(patterns, needs, Tuning::DEFAULT)
    }

    pub(crate) fn tuned(patterns: Arc<[Pattern]>, needs: Needs, tuning: Tuning) -> Self {
        let splits: Vec<_> = patterns
            .iter()
            .map(|pattern| Split::new(&pattern.expr))
            .collect();
        let mut analysis = Analysis::default();
        for (pattern, split) in patterns.iter().zip(&splits) {
            let (matches, span) = (
                reach_answer(&mut analysis, pattern, split, needs),
                pattern.expr.span,
            );
            for (_, field) in pattern.fields.iter().filter(|_| needs.fields) {
                analysis.value(field, &matches);
            }
            // Nodes that come at the end could not take their places among those of the other queries.
            let is_merged = needs.each || patterns.len() > 1 && !needs.only_counts();
            if is_merged
                && pattern.expr.result() == Type::Nodes
                && matches!(split.answer, Answer::AtEnd(_))
            {
                analysis.make_records(&Reached::root(), span);
            }
        }
        if needs.each {
            let elements = NodeTest {
                kind: Some(NodeKind::Element),
                ..NodeTest::ANY
            };
            analysis.along(&Reached::root(), Axis::Descendant, &elements, None);
        }
        let (streams, projection) = (analysis.holder().is_none(), Arc::new(analysis.projection));
        Self {
            selector: selector::plan(&splits, tuning),
            patterns,
            splits,
            needs,
            projection,
            streams,
        }
    }

    /// False if the whole projected tree of a document is sure to be held.
    pub fn streams(&self) -> bool {
        self.streams
    }
}

/// Adds what a query and the parts of its matches need, and gives the matches.
fn reach_answer<'a>(
    analysis: &mut Analysis<'a>,
    pattern: &Pattern,
    split: &'a Split,
    needs: Needs,
) -> Reached<'a> {
    let (matches, span) = (split.reach(analysis), pattern.expr.span);
    // A map or an array is written with the values of the nodes in it.
    if needs.value || pattern.expr.result() != Type::Nodes {
        analysis.atomize(&matches, span);
    }
    if needs.xml {
        analysis.whole(&matches, span);
    }
    matches
}
