//! Which path's elements would most likely be wanted as the rows of a table.

use super::{Outline, PathId, ROOT};

impl Outline {
    /// Follows the elements that hold the most nodes, and takes those of them that one parent has the
    /// most of. Bare values are taken only if nothing else repeats.
    pub(crate) fn records(&self) -> Option<PathId> {
        let mut weights: Vec<_> = self.paths.iter().map(|path| path.count).collect();
        for id in (1..self.paths.len()).rev() {
            weights[self.paths[id].parent] += weights[id];
        }
        let heaviest = |&id: &PathId| {
            let elements = self.paths[id]
                .children
                .iter()
                .filter(|&&id| !self.paths[id].is_attribute);
            // Of equals, `max` takes the last.
            elements.rev().max_by_key(|&&id| weights[id]).copied()
        };
        let chain: Vec<_> = std::iter::successors(heaviest(&ROOT), heaviest).collect();
        let has_parts = |id: PathId| !self.paths[id].children.is_empty();
        let for_each_parent = |id: PathId| {
            let path = &self.paths[id];
            let parents = if path.parent == ROOT {
                1
            } else {
                self.paths[path.parent].count
            };
            path.count as f64 / parents as f64
        };
        let repeated = chain
            .iter()
            .copied()
            .filter(|&id| for_each_parent(id) > 1.0);
        let merit = |id| (has_parts(id), for_each_parent(id));
        repeated
            .reduce(|best, id| if merit(id) > merit(best) { id } else { best })
            .or_else(|| chain.iter().copied().take(2).rfind(|&id| has_parts(id)))
            .or(chain.first().copied())
    }
}
