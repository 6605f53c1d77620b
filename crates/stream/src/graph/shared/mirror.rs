//! The stretches of a line of members as tries, which all share the parts of one.

use std::ops::Range;

use super::trie::Trie;
use crate::graph::Graph;
use crate::graph::signal::{Member, Signal};

/// The trie of the members at these indexes.
#[derive(Default)]
pub(in crate::graph) struct Mirror(Option<(Range<isize>, Trie)>);

impl Graph {
    pub(in crate::graph) fn mirror<'a>(
        &mut self,
        mirror: &mut Mirror,
        span: &Range<isize>,
        member: impl Fn(isize) -> &'a Member,
    ) -> Signal {
        self.memo.begin();
        let (covered, mut whole) = match mirror.0.take() {
            Some((covered, whole)) => (covered, Some(whole)),
            None => (span.start..span.start, None),
        };
        for lacking in [span.start..covered.start, covered.end..span.end] {
            let leaves = lacking.map(|index| self.store.member(member(index).clone()));
            let leaves: Vec<_> = leaves.collect();
            let added = self.store.of_leaves(&leaves);
            whole = self.union(whole.as_ref(), added.as_ref());
        }
        let covered = covered.start.min(span.start)..covered.end.max(span.end);
        let [start, end] = [span.start, span.end].map(|at| (at - covered.start) as usize);
        let stretch = (whole.as_ref()).and_then(|whole| self.store.stretch(whole, start..end));
        mirror.0 = whole.map(|whole| (covered, whole));
        stretch.map_or(Signal::Nothing, Signal::Trie)
    }
}
