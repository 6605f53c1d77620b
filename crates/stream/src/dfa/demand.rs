//! Which terms a node must work out: those that the outputs and the open gathers need of it, and
//! those that nodes inside it may ask of their parent, their ancestors or their siblings.
//!
//! It may ask for too much, never too little. One pass over the terms works it out, when an edge is
//! built.

use super::partial::{Inheritance, Known, Level, PartialEvaluator};
use crate::circuit::{Circuit, Reach, Term, TermId};
use xq_xpath::automaton::{Kinds, Move};

pub(super) struct Demand {
    /// By term, how often its dynamic value is used at this node.
    pub(super) uses: Vec<u32>,
    /// The outputs that may report this node.
    pub(super) outputs: Vec<usize>,
    /// The gathers to which this node gives an item, and the item.
    pub(super) items: Vec<(TermId, TermId)>,
    /// The gathers whose register this node sets for the nodes inside it.
    pub(super) passed_down: Vec<TermId>,
    pub(super) below: Inheritance,
    /// By term, whether it is wanted at `Level::Child` and at `Level::Deep`.
    wanted: Vec<[bool; 2]>,
    work: Vec<(Level, TermId)>,
}

impl Demand {
    fn none(circuit: &Circuit) -> Self {
        Self {
            uses: vec![0; circuit.term_count()],
            outputs: Vec::new(),
            items: Vec::new(),
            passed_down: Vec::new(),
            below: Inheritance::default(),
            wanted: vec![[false; 2]; circuit.term_count()],
            work: Vec::new(),
        }
    }

    /// Only what is wanted at `Level::Child` means anything.
    fn of_children(partial: &mut PartialEvaluator<'_>, inherited: &Inheritance) -> Self {
        let mut demand = Self::none(partial.circuit);
        demand.want_outputs(partial, Level::Child);
        let takers = partial.takers(Level::Child, &inherited.gathering);
        (demand.work).extend(takers.iter().map(|&(_, item)| (Level::Child, item)));
        demand.want_all(partial);
        demand
    }

    fn want_all(&mut self, partial: &mut PartialEvaluator<'_>) {
        while let Some((level, id)) = self.work.pop() {
            self.want(partial, level, id);
        }
    }

    pub(super) fn new(partial: &mut PartialEvaluator<'_>, inherited: &Inheritance) -> Self {
        let circuit = partial.circuit;
        let kinds = partial.kinds(Level::Here);
        let mut demand = Self::none(circuit);
        demand.items = partial.takers(Level::Here, &inherited.gathering);
        let is_beside =
            |gather| (circuit.as_gather(gather)).is_some_and(|(axis, ..)| axis.is_beside());
        if demand.items.iter().any(|&(gather, _)| is_beside(gather))
            && let Some(mut asides) = partial.beside_document_element()
        {
            // An item that nobody reads could still make it hold the whole document's text.
            let theirs = Self::of_children(&mut asides, inherited);
            (demand.items)
                .retain(|&(gather, _)| !is_beside(gather) || theirs.wanted[gather.index()][0]);
        }
        demand
            .work
            .extend(demand.items.iter().map(|&(_, item)| (Level::Here, item)));
        demand.outputs = demand.want_outputs(partial, Level::Here);
        if partial.has_content() {
            let descending = |&&id: &&TermId| {
                matches!(
                    circuit.as_gather(id),
                    Some((Reach::Move(Move::Descendant), ..))
                )
            };
            demand.below.gathering = inherited
                .gathering
                .iter()
                .filter(descending)
                .copied()
                .collect();
            for level in [Level::Child, Level::Deep] {
                demand.want_outputs(partial, level);
                let takers = partial.takers(level, &demand.below.gathering);
                demand
                    .work
                    .extend(takers.iter().map(|&(_, item)| (level, item)));
            }
        }
        if kinds == Kinds::ROOT {
            demand.below.is_root = true;
            for (id, _, _, item) in circuit
                .each_gather()
                .filter(|&(_, axis, ..)| axis == Reach::ROOT)
            {
                demand.passed_down.push(id);
                demand.work.push((Level::Here, item));
            }
        }
        demand.want_all(partial);
        demand.below.gathering.sort_unstable();
        demand.below.gathering.dedup();
        // A fact that is known may be the very reason why nothing is wanted, so it stays.
        let facts = partial
            .below
            .facts
            .iter()
            .filter(|&&(id, fact)| fact == Known::True || demand.is_inherited(partial, id));
        demand.below.facts = facts.copied().collect();
        demand
    }

    fn want_outputs(&mut self, partial: &mut PartialEvaluator<'_>, level: Level) -> Vec<usize> {
        let outputs = partial
            .circuit
            .outputs
            .iter()
            .enumerate()
            .filter(|(_, output)| partial.known(level, output.gate) != Known::Nothing);
        outputs
            .map(|(index, output)| {
                self.work
                    .extend(output.values.iter().map(|&value| (level, value)));
                index
            })
            .collect()
    }

    fn is_inherited(&self, partial: &PartialEvaluator<'_>, gather: TermId) -> bool {
        let [by_child, deeper] = self.wanted[gather.index()];
        by_child
            || deeper && !matches!(partial.circuit.as_gather(gather), Some((Reach::PARENT, ..)))
    }

    fn want(&mut self, partial: &mut PartialEvaluator<'_>, level: Level, id: TermId) {
        if partial.known(level, id) != Known::Dynamic {
            return;
        }
        let was_inherited = self.is_inherited(partial, id);
        let again = match level {
            Level::Here => {
                self.uses[id.index()] += 1;
                self.uses[id.index()] > 1
            }
            _ => std::mem::replace(
                &mut self.wanted[id.index()][usize::from(level == Level::Deep)],
                true,
            ),
        };
        if again {
            return;
        }
        let term = partial.circuit.term(id);
        self.work
            .extend(term.parts().iter().map(|&part| (level, part)));
        let Term::Gather {
            axis: axis @ Reach::Move(direction),
            item,
            ..
        } = *term
        else {
            return;
        };
        let levels: &[Level] = match (level, direction) {
            _ if axis.is_global() => &[],
            (Level::Here, Move::Descendant) | (Level::Deep, Move::Parent | Move::Ancestor) => {
                &[Level::Child, Level::Deep]
            }
            (Level::Here, Move::Child | Move::Attribute)
            | (Level::Child, Move::FollowingSibling | Move::PrecedingSibling) => &[Level::Child],
            (Level::Here, _) | (Level::Child, Move::Parent | Move::Ancestor) => &[],
            _ => &[Level::Deep],
        };
        self.work.extend(levels.iter().map(|&level| (level, item)));
        if level == Level::Here && axis.is_downward() || level == Level::Child && axis.is_sideways()
        {
            self.below.gathering.push(id);
        }
        let newly_inherited = matches!(direction, Move::Parent | Move::Ancestor)
            && !was_inherited
            && self.is_inherited(partial, id);
        if newly_inherited
            && partial.below.fact(id) == Known::Dynamic
            && partial.known(Level::Here, item) != Known::Nothing
        {
            self.passed_down.push(id);
            self.work.push((Level::Here, item));
        }
    }
}
