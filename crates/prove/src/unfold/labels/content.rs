//! Positions in content models, and the steps from one to the next.
//!
//! A position is what is left of the model, as a stack, with counters for occurrence bounds. So no
//! bound is unrolled, and only the positions that the search reaches ever exist.

use std::ops::Range;

use smallvec::SmallVec;

use super::alphabet::Alphabet;
use super::grammar::{Grammar, Label, LabelId, PlaceholderId, ShapeId};
use crate::unfold::bits::{Bits, index};

index!(PieceId);

/// A particle of a content model.
#[derive(Debug)]
pub(crate) struct Piece {
    pub(crate) term: Term,
    /// Zero if the term can be empty.
    min: u32,
    /// `u32::MAX` for unbounded.
    max: u32,
    /// The nodes of its smallest instance.
    size: u64,
}

#[derive(Debug)]
pub(crate) enum Term {
    Labels(Range<usize>),
    Placeholder(PlaceholderId),
    Sequence(Box<[PieceId]>),
    Choice(Box<[PieceId]>),
    All(Box<[PieceId]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Item {
    /// A piece that has occurred so often.
    Repeat(PieceId, u32),
    /// A sequence, from this part on.
    From(PieceId, usize),
    /// An `all` group without these parts.
    Without(PieceId, Bits),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub(crate) shape: ShapeId,
    items: SmallVec<[Item; 2]>,
}

/// A node that may come next.
pub(crate) struct Step<'a> {
    pub(crate) term: &'a Term,
    /// Whether all that may follow it could also come in its place.
    pub(crate) optional: bool,
    /// The position after it.
    pub(crate) next: &'a Position,
}

impl Grammar {
    pub(crate) fn add_piece(&mut self, term: Term, min: u32, max: u32) -> PieceId {
        let size_of = |part: &PieceId| self.pieces[part.index()].size;
        let once = match &term {
            Term::Labels(labels) => self.labels[labels.clone()]
                .iter()
                .map(|label| label.size)
                .min(),
            Term::Placeholder(_) => Some(1),
            Term::Choice(parts) => parts.iter().map(size_of).min(),
            Term::Sequence(parts) | Term::All(parts) => {
                Some(parts.iter().map(size_of).fold(0, u64::saturating_add))
            }
        };
        let once = once.unwrap_or(u64::MAX);
        let min = if once == 0 { 0 } else { min };
        self.pieces.push(Piece {
            term,
            min,
            max,
            size: once.saturating_mul(min.into()),
        });
        PieceId::from(self.pieces.len() - 1)
    }

    fn parts(&self, piece: PieceId) -> &[PieceId] {
        match &self.pieces[piece.index()].term {
            Term::Sequence(parts) | Term::Choice(parts) | Term::All(parts) => parts,
            Term::Labels(_) | Term::Placeholder(_) => &[],
        }
    }

    fn is_required(&self, piece: PieceId) -> bool {
        self.pieces[piece.index()].min > 0
    }

    /// Whether some document is valid.
    pub(crate) fn is_inhabited(&self) -> bool {
        let content = self.shape(&self.labels[LabelId::ROOT.index()]).content;
        content.is_none_or(|piece| !matches!(&self.pieces[piece.index()].term, Term::Choice(roots) if roots.is_empty()))
    }

    /// The position before the first child.
    pub(crate) fn start(&self, label: &Label) -> Position {
        let items = self
            .shape(label)
            .content
            .map(|piece| Item::Repeat(piece, 0));
        Position {
            shape: label.shape,
            items: items.into_iter().collect(),
        }
    }

    /// The pieces that are left of an item, with how often each has occurred.
    fn left<'a>(&'a self, item: &'a Item) -> impl Iterator<Item = (PieceId, u32)> {
        let (own, parts, taken) = match item {
            &Item::Repeat(piece, done) => (Some((piece, done)), &[][..], None),
            &Item::From(piece, index) => (None, &self.parts(piece)[index..], None),
            Item::Without(piece, taken) => (None, self.parts(*piece), Some(taken)),
        };
        let parts = parts
            .iter()
            .enumerate()
            .filter(move |&(index, _)| taken.is_none_or(|taken| !taken.has(index)));
        own.into_iter().chain(parts.map(|(_, &part)| (part, 0)))
    }

    fn may_skip(&self, item: &Item) -> bool {
        self.left(item)
            .all(|(piece, done)| done >= self.pieces[piece.index()].min)
    }

    pub(crate) fn may_end(&self, position: &Position) -> bool {
        position.items.iter().all(|item| self.may_skip(item))
    }

    /// Shows each particle that may match the next node. An `all` group goes on with a required
    /// label alone, if `may_lead` says that nothing is lost by putting it first.
    pub(crate) fn steps(
        &self,
        position: &Position,
        may_lead: &dyn Fn(LabelId) -> bool,
        visit: &mut dyn FnMut(Step<'_>),
    ) {
        let mut walker = Walker {
            grammar: self,
            next: position.clone(),
            may_lead,
            visit,
        };
        while let Some(item) = walker.next.items.pop() {
            match &item {
                &Item::Repeat(piece, done) => walker.repeat(piece, done, false),
                &Item::From(piece, index) => walker.sequence(piece, index, false),
                Item::Without(piece, taken) => walker.all(*piece, taken),
            }
            if !self.may_skip(&item) {
                break;
            }
        }
    }
}

struct Walker<'a> {
    grammar: &'a Grammar,
    next: Position,
    may_lead: &'a dyn Fn(LabelId) -> bool,
    visit: &'a mut dyn FnMut(Step<'_>),
}

impl Walker<'_> {
    fn under(&mut self, item: Option<Item>, walk: impl FnOnce(&mut Self)) {
        let height = self.next.items.len();
        self.next.items.extend(item);
        walk(self);
        self.next.items.truncate(height);
    }

    /// `spare` says that the piece as a whole could be left out.
    fn repeat(&mut self, id: PieceId, done: u32, spare: bool) {
        let piece = &self.grammar.pieces[id.index()];
        let optional = done >= piece.min || (spare && piece.min == 1);
        let done = if piece.max == u32::MAX {
            piece.min.min(done + 1)
        } else {
            done + 1
        };
        self.under(
            (done < piece.max).then_some(Item::Repeat(id, done)),
            |this| match &piece.term {
                term @ (Term::Labels(_) | Term::Placeholder(_)) => (this.visit)(Step {
                    term,
                    optional,
                    next: &this.next,
                }),
                Term::Choice(parts) => parts
                    .iter()
                    .for_each(|&part| this.repeat(part, 0, optional)),
                Term::Sequence(parts) => this.sequence(id, 0, optional && parts.len() == 1),
                Term::All(_) => this.all(id, &Bits::default()),
            },
        );
    }

    fn sequence(&mut self, id: PieceId, from: usize, spare: bool) {
        let parts = self.grammar.parts(id);
        for (index, &part) in parts.iter().enumerate().skip(from) {
            self.under(
                (index + 1 < parts.len()).then_some(Item::From(id, index + 1)),
                |this| this.repeat(part, 0, spare),
            );
            if self.grammar.is_required(part) {
                break;
            }
        }
    }

    fn all(&mut self, id: PieceId, taken: &Bits) {
        let grammar = self.grammar;
        let left = || {
            grammar
                .parts(id)
                .iter()
                .copied()
                .enumerate()
                .filter(|&(index, _)| !taken.has(index))
        };
        let leader = left().find(|&(_, part)| {
            grammar.is_required(part) && matches!(&grammar.pieces[part.index()].term, Term::Labels(labels) if labels.clone().all(|label| (self.may_lead)(label.into())))
        });
        for (index, part) in left().filter(|&part| leader.is_none_or(|leader| leader == part)) {
            let mut taken = taken.clone();
            taken.insert(index);
            self.under(Some(Item::Without(id, taken)), |this| {
                this.repeat(part, 0, false)
            });
        }
    }
}

impl Alphabet<'_> {
    /// Whether a node from this position on may have a label that passes the test.
    pub(crate) fn offers(&self, position: &Position, test: &impl Fn(LabelId) -> bool) -> bool {
        let grammar = self.grammar;
        position
            .items
            .iter()
            .rev()
            .flat_map(|item| grammar.left(item))
            .any(|(piece, _)| self.piece_offers(piece, test))
            || self.anywhere(position.shape).any(test)
    }

    fn piece_offers(&self, piece: PieceId, test: &impl Fn(LabelId) -> bool) -> bool {
        match &self.grammar.pieces[piece.index()].term {
            Term::Labels(labels) => labels.clone().any(|label| test(label.into())),
            Term::Placeholder(placeholder) => {
                self.admitted(*placeholder).iter().any(|&label| test(label))
            }
            Term::Sequence(parts) | Term::Choice(parts) | Term::All(parts) => {
                parts.iter().any(|&part| self.piece_offers(part, test))
            }
        }
    }

    /// The smallest nodes that complete the content from a position, unless they are over `most`.
    pub(crate) fn completion(&self, position: &Position, most: u64) -> Option<Vec<LabelId>> {
        let mut labels = Vec::new();
        for (piece, done) in position
            .items
            .iter()
            .rev()
            .flat_map(|item| self.grammar.left(item))
        {
            if done < self.grammar.pieces[piece.index()].min
                && self.grammar.pieces[piece.index()].size > most
            {
                return None;
            }
            self.complete(piece, done, &mut labels)?;
        }
        Some(labels)
    }

    fn complete(&self, piece: PieceId, done: u32, labels: &mut Vec<LabelId>) -> Option<()> {
        let pieces = &self.grammar.pieces;
        for _ in done..pieces[piece.index()].min {
            match &pieces[piece.index()].term {
                Term::Labels(range) => labels.push(
                    range
                        .clone()
                        .map(LabelId::from)
                        .min_by_key(|&label| self.label(label).size)?,
                ),
                Term::Placeholder(placeholder) => labels.push(self.filler(*placeholder)?),
                Term::Choice(parts) => self.complete(
                    *parts.iter().min_by_key(|part| pieces[part.index()].size)?,
                    0,
                    labels,
                )?,
                Term::Sequence(parts) | Term::All(parts) => parts
                    .iter()
                    .try_for_each(|&part| self.complete(part, 0, labels))?,
            }
        }
        Some(())
    }
}
