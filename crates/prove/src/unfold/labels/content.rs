//! Positions in content models, and the steps from one to the next.
//!
//! A position is what is left of the model, as a stack, with counters for occurrence bounds. So no
//! bound is unrolled, and only the positions that the search reaches ever exist.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::alphabet::Alphabet;
use super::grammar::{Grammar, Label, LabelId, PlaceholderId, ShapeId};
use crate::unfold::bits::index;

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
    Interleave(Box<[PieceId]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Item {
    /// A piece that has occurred so often.
    Repeat(PieceId, u32),
    /// A sequence, from this part on.
    From(PieceId, usize),
    /// An interleaving, with what is left of the parts that have begun, by their indices.
    Within(PieceId, Rc<[(usize, Items)]>),
}

/// The next is last.
type Items = SmallVec<[Item; 2]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub(crate) shape: ShapeId,
    items: Items,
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
            Term::Sequence(parts) | Term::Interleave(parts) => {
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
            Term::Sequence(parts) | Term::Choice(parts) | Term::Interleave(parts) => parts,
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

    /// Whether one of the pieces that are left, with how often it has occurred, passes the test.
    /// They are asked in an order in which they may come.
    fn any_left(&self, items: &[Item], test: &mut impl FnMut(PieceId, u32) -> bool) -> bool {
        items.iter().rev().any(|item| match item {
            &Item::Repeat(piece, done) => test(piece, done),
            &Item::From(piece, index) => {
                self.parts(piece)[index..].iter().any(|&part| test(part, 0))
            }
            Item::Within(piece, begun) => {
                let mut begun = begun.iter().peekable();
                self.parts(*piece).iter().enumerate().any(|(index, &part)| {
                    match begun.next_if(|(other, _)| *other == index) {
                        Some((_, rest)) => self.any_left(rest, test),
                        None => test(part, 0),
                    }
                })
            }
        })
    }

    fn may_skip(&self, items: &[Item]) -> bool {
        !self.any_left(items, &mut |piece, done| {
            done < self.pieces[piece.index()].min
        })
    }

    pub(crate) fn may_end(&self, position: &Position) -> bool {
        self.may_skip(&position.items)
    }

    /// Shows each particle that may match the next node. An interleaving goes on with a required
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
                Item::Within(piece, begun) => walker.interleave(*piece, begun),
            }
            if !self.may_skip(&[item]) {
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
                Term::Interleave(_) => this.interleave(id, &[]),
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

    fn interleave(&mut self, id: PieceId, begun: &[(usize, Items)]) {
        let (grammar, may_lead, shape) = (self.grammar, self.may_lead, self.next.shape);
        let place = |index| begun.binary_search_by_key(&index, |(index, _)| *index);
        let parts = || grammar.parts(id).iter().copied().enumerate();
        let leader = parts().find(|&(index, part)| {
            let Term::Labels(labels) = &grammar.pieces[part.index()].term else {
                return false;
            };
            grammar.is_required(part)
                && place(index).is_err()
                && labels.clone().all(|label| may_lead(label.into()))
        });
        for (index, part) in parts().filter(|&part| leader.is_none_or(|leader| leader == part)) {
            let start = Item::Repeat(part, 0);
            let (items, before, after) = match place(index) {
                Ok(at) => (begun[at].1.clone(), &begun[..at], &begun[at + 1..]),
                Err(at) => (
                    Items::from_iter([start.clone()]),
                    &begun[..at],
                    &begun[at..],
                ),
            };
            grammar.steps(&Position { shape, items }, may_lead, &mut |step| {
                // A part that is as it was at first, as `a*` always is, makes no new position.
                let rest = (step.next.items[..] != [start.clone()])
                    .then(|| (index, step.next.items.clone()));
                let begun = before
                    .iter()
                    .cloned()
                    .chain(rest)
                    .chain(after.iter().cloned());
                self.under(Some(Item::Within(id, begun.collect())), |this| {
                    (this.visit)(Step {
                        next: &this.next,
                        ..step
                    })
                });
            });
        }
    }
}

impl Alphabet<'_> {
    /// Whether a node from this position on may have a label that passes the test.
    pub(crate) fn offers(&self, position: &Position, test: &impl Fn(LabelId) -> bool) -> bool {
        self.grammar.any_left(&position.items, &mut |piece, _| {
            self.piece_offers(piece, test)
        }) || self.anywhere(position.shape).any(test)
    }

    fn piece_offers(&self, piece: PieceId, test: &impl Fn(LabelId) -> bool) -> bool {
        match &self.grammar.pieces[piece.index()].term {
            Term::Labels(labels) => labels.clone().any(|label| test(label.into())),
            Term::Placeholder(placeholder) => {
                self.admitted(*placeholder).iter().any(|&label| test(label))
            }
            Term::Sequence(parts) | Term::Choice(parts) | Term::Interleave(parts) => {
                parts.iter().any(|&part| self.piece_offers(part, test))
            }
        }
    }

    /// The smallest nodes that complete the content from a position, unless they are over `most`.
    pub(crate) fn completion(&self, position: &Position, most: u64) -> Option<Vec<LabelId>> {
        let mut labels = Vec::new();
        let fails = self.grammar.any_left(&position.items, &mut |id, done| {
            let piece = &self.grammar.pieces[id.index()];
            done < piece.min && piece.size > most || self.complete(id, done, &mut labels).is_none()
        });
        (!fails).then_some(labels)
    }

    /// The fewest elements to put among some children so that one is `wanted`, each with the index of
    /// the child that it goes before. Only so many positions are tried.
    pub(crate) fn insertion(
        &self,
        parent: LabelId,
        children: &[LabelId],
        wanted: LabelId,
    ) -> Option<Vec<(usize, LabelId)>> {
        const MOST_POSITIONS: usize = 2_000;
        let start = (self.grammar.start(self.label(parent)), 0, false);
        let (mut queue, mut seen) = (VecDeque::from([(start, Vec::new())]), HashSet::new());
        while let Some((state, mut added)) = queue.pop_front() {
            let (position, read, has_wanted) = state.clone();
            if !seen.insert(state) || seen.len() > MOST_POSITIONS + 2 * children.len() {
                continue;
            }
            if has_wanted && read == children.len() {
                added.extend(
                    self.completion(&position, MOST_POSITIONS as u64)?
                        .into_iter()
                        .map(|label| (read, label)),
                );
                return Some(added);
            }
            self.grammar.steps(&position, &|_| false, &mut |step| {
                let (takes, filler): (&dyn Fn(LabelId) -> bool, _) = match step.term {
                    Term::Labels(labels) => (
                        &|label| labels.contains(&label.index()),
                        self.smallest(labels),
                    ),
                    &Term::Placeholder(id) => (
                        &move |label| {
                            self.admitted(id).contains(&label) || self.filler(id) == Some(label)
                        },
                        self.filler(id),
                    ),
                    _ => return,
                };
                let mut add = |label, has_wanted| {
                    queue.push_back((
                        (step.next.clone(), read, has_wanted),
                        [&added[..], &[(read, label)]].concat(),
                    ))
                };
                match filler {
                    _ if !has_wanted && takes(wanted) => add(wanted, true),
                    Some(filler) if !step.optional => add(filler, has_wanted),
                    _ => {}
                }
                if children.get(read).is_some_and(|&child| takes(child)) {
                    queue.push_front(((step.next.clone(), read + 1, has_wanted), added.clone()));
                }
            });
        }
        None
    }

    fn smallest(&self, labels: &Range<usize>) -> Option<LabelId> {
        labels
            .clone()
            .map(LabelId::from)
            .min_by_key(|&label| self.label(label).size)
    }

    fn complete(&self, piece: PieceId, done: u32, labels: &mut Vec<LabelId>) -> Option<()> {
        let pieces = &self.grammar.pieces;
        for _ in done..pieces[piece.index()].min {
            match &pieces[piece.index()].term {
                Term::Labels(range) => labels.push(self.smallest(range)?),
                Term::Placeholder(placeholder) => labels.push(self.filler(*placeholder)?),
                Term::Choice(parts) => self.complete(
                    *parts.iter().min_by_key(|part| pieces[part.index()].size)?,
                    0,
                    labels,
                )?,
                Term::Sequence(parts) | Term::Interleave(parts) => parts
                    .iter()
                    .try_for_each(|&part| self.complete(part, 0, labels))?,
            }
        }
        Some(())
    }
}
