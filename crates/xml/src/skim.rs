//! Goes over the records of a tape by their shortcuts alone, where only elements are wanted.

use std::ops::Range;

use super::content::Content;
use super::glance::{Glance, Stamp};
use super::handler::{Handler, Recital};
use super::letter::Glimpse;
use super::lookout::{Lookout, Shortcut, Viewpoint};

/// An element is passed whole only if its content changes the viewpoint at most this many levels deep.
const DEEPEST: u32 = 8;

/// What a walk along a tape has learnt by skimming.
pub(super) struct Skim<'a> {
    pub(super) unsure: Unsure<'a>,
    /// A record that was found to stand in the way, so that nothing around it is tried again.
    obstacle: usize,
    counted: Counted,
}

/// The records still to come that may not be jumped over.
pub(super) struct Unsure<'a> {
    /// None comes before this one.
    first: usize,
    /// `None` if that goes for all.
    listed: Option<&'a [u32]>,
}

impl<'a> Unsure<'a> {
    pub(super) fn new(listed: Option<&'a [u32]>) -> Self {
        Self { first: 0, listed }
    }

    /// The ranges must start in order.
    #[inline(always)]
    pub(super) fn any(&mut self, records: Range<usize>) -> bool {
        self.first < records.end && self.next(records.start) < records.end
    }

    #[inline(never)]
    fn next(&mut self, from: usize) -> usize {
        let Some(listed) = &mut self.listed else {
            return from;
        };
        while listed.first().is_some_and(|&first| (first as usize) < from) {
            *listed = &listed[1..];
        }
        self.first = listed.first().map_or(usize::MAX, |&first| first as usize);
        self.first
    }
}

/// The leaves that were left out with `Shortcut::Count`, all of one number.
#[derive(Clone, Copy, Default)]
pub struct Counted {
    pub number: u32,
    pub leaves: u32,
}

impl Counted {
    /// It takes no more.
    const CLOSED: Self = Self {
        number: u32::MAX,
        leaves: 1,
    };

    /// False for leaves of another number.
    #[inline(always)]
    fn take(&mut self, number: u32, leaves: u32) -> bool {
        if number != self.number {
            if self.leaves > 0 {
                return leaves == 0;
            }
            self.number = number;
        }
        self.leaves += leaves;
        true
    }
}

impl<'a> Skim<'a> {
    pub(super) fn new(unsure: Unsure<'a>) -> Self {
        Self {
            unsure,
            obstacle: 0,
            counted: Counted::default(),
        }
    }

    /// Gives the index of the first record that the handler, or the careful path, has to see.
    #[inline(never)]
    pub(super) fn run<H: Handler>(
        &mut self,
        content: &Content<'_>,
        mut index: usize,
        handler: &mut H,
    ) -> usize {
        let stamp = content.stamp(&handler.lookout(), handler.viewpoint());
        let (records, glances) = (content.records, &content.glances.all[..]);
        // The number whose last recital was empty.
        let mut idle = None;
        while let Some(record) = records.get(index) {
            let glance = Glance::of(glances, record);
            if glance.steps_under(stamp) {
                index += 1;
                continue;
            }
            let way = content.shortcut(glance, stamp, record, || handler.lookout());
            if way == Shortcut::Unwrap {
                index += 1;
                continue;
            }
            let inside = index + 1..index + record.size as usize;
            let mut element = Element {
                skim: self,
                content,
                glance,
                stamp,
                inside: inside.clone(),
            };
            let is_passed = match way {
                Shortcut::Count(number) => {
                    if !self.counted.take(number, 1) {
                        self.report(handler);
                        self.counted = Counted { number, leaves: 1 };
                    }
                    true
                }
                Shortcut::Skip => !self.unsure.any(inside.clone()),
                Shortcut::Probe(from) => element.probe(handler.lookout(), from),
                Shortcut::Descend(from) => element.descend(from, handler),
                Shortcut::Rote(number) if idle == Some(number) && inside.is_empty() => true,
                Shortcut::Rote(number)
                    if let recital @ (Recital::Done | Recital::Empty) =
                        handler.recite(number, element.content(number)) =>
                {
                    idle = (recital == Recital::Empty).then_some(number);
                    true
                }
                Shortcut::Interim(number) if element.is_superseded(number, handler) => true,
                Shortcut::Visit(number) | Shortcut::Rote(number) | Shortcut::Interim(number) => {
                    idle = None;
                    self.report(handler);
                    content.visit(record, number, handler)
                }
                Shortcut::Offer => {
                    self.report(handler);
                    let mut siblings = Siblings {
                        content,
                        skim: self,
                        index,
                    };
                    handler.pass_over(&mut siblings);
                    return siblings.index;
                }
                Shortcut::None | Shortcut::Unwrap => false,
            };
            if !is_passed {
                break;
            }
            index = inside.end;
        }
        self.report(handler);
        index
    }

    /// Tells the handler what has been counted.
    #[inline(always)]
    fn report(&mut self, handler: &mut impl Handler) {
        if self.counted.leaves > 0 {
            handler.count(
                self.counted.number,
                std::mem::take(&mut self.counted.leaves).into(),
            );
        }
    }

    /// Whether some records may be tried.
    #[inline(always)]
    fn is_clear(&mut self, records: Range<usize>) -> bool {
        !records.contains(&self.obstacle) && !self.unsure.any(records)
    }

    /// Whether all in some whole elements, which are clear, has a shortcut that needs no handler.
    #[inline(never)]
    fn pass(
        &mut self,
        content: &Content<'_>,
        lookout: &impl Lookout,
        stamp: Stamp,
        Range { start, end }: Range<usize>,
        levels: u32,
    ) -> bool {
        let (records, glances) = (&content.records[..end], &content.glances.all[..]);
        let mut index = start;
        while let Some(record) = records.get(index) {
            let glance = Glance::of(glances, record);
            if glance.steps_under(stamp) {
                index += 1;
                continue;
            }
            let inside = index + 1..index + record.size as usize;
            index = match content.shortcut(glance, stamp, record, || *lookout) {
                Shortcut::Unwrap => inside.start,
                Shortcut::Skip => inside.end,
                Shortcut::Count(number) if self.counted.take(number, 1) => inside.end,
                way @ (Shortcut::Descend(from) | Shortcut::Probe(from)) if levels > 0 => {
                    let is_probe = way == Shortcut::Probe(from);
                    let outer =
                        is_probe.then(|| std::mem::replace(&mut self.counted, Counted::CLOSED));
                    if !self.pass(
                        content,
                        lookout,
                        stamp.with(from),
                        inside.clone(),
                        levels - 1,
                    ) {
                        return false;
                    }
                    self.counted = outer.unwrap_or(self.counted);
                    inside.end
                }
                _ => {
                    self.obstacle = index;
                    return false;
                }
            };
        }
        true
    }

    /// Passes the content of an element, with this count to go on from. Gives the count after it.
    #[inline(always)]
    fn count_through(
        &mut self,
        content: &Content<'_>,
        lookout: impl Lookout,
        stamp: Stamp,
        records: Range<usize>,
        counted: Counted,
    ) -> Option<Counted> {
        let outer = std::mem::replace(&mut self.counted, counted);
        let is_passed =
            self.is_clear(records.clone()) && self.pass(content, &lookout, stamp, records, DEEPEST);
        Some(std::mem::replace(&mut self.counted, outer)).filter(|_| is_passed)
    }
}

/// An element at the level that is being skimmed.
struct Element<'a, 'b> {
    skim: &'a mut Skim<'b>,
    content: &'a Content<'a>,
    glance: &'a Glance,
    stamp: Stamp,
    inside: Range<usize>,
}

impl<'b, 'c> Element<'b, 'c> {
    #[inline(always)]
    fn content(&mut self, number: u32) -> Inside<'_, 'b, 'c> {
        Inside {
            element: self,
            number,
        }
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        lookout: impl Lookout,
        from: Viewpoint,
        counted: Counted,
    ) -> Option<Counted> {
        let (stamp, inside) = (self.stamp.with(from), self.inside.clone());
        self.glance.is_due().then_some(())?;
        let counted = self
            .skim
            .count_through(self.content, lookout, stamp, inside, counted);
        self.glance.note(counted.is_some());
        counted
    }

    #[inline(always)]
    fn probe(&mut self, lookout: impl Lookout, from: Viewpoint) -> bool {
        self.attempt(lookout, from, Counted::CLOSED).is_some()
    }

    #[inline(always)]
    fn descend(&mut self, from: Viewpoint, handler: &mut impl Handler) -> bool {
        let Some(inner) = self.attempt(handler.lookout(), from, Counted::default()) else {
            return false;
        };
        if !self.skim.counted.take(inner.number, inner.leaves) {
            self.skim.report(handler);
            self.skim.counted = inner;
        }
        true
    }

    #[inline(always)]
    fn is_superseded(&mut self, number: u32, handler: &impl Handler) -> bool {
        let Some(next) = self.content.records.get(self.inside.end) else {
            return false;
        };
        let glance = Glance::of(&self.content.glances.all, next);
        self.content
            .shortcut(glance, self.stamp, next, || handler.lookout())
            == Shortcut::Interim(number)
            && self.content(number).passes(handler.lookout())
    }
}

/// The content of an element that may be left out.
pub trait Passable {
    /// Whether all in it has a shortcut, and none is a count, as seen from `Lookout::inside`.
    fn passes(self, lookout: impl Lookout) -> bool;
}

/// The content of an element with a shortcut of this number.
struct Inside<'a, 'b, 'c> {
    element: &'a mut Element<'b, 'c>,
    number: u32,
}

impl Passable for Inside<'_, '_, '_> {
    #[inline(always)]
    fn passes(self, lookout: impl Lookout) -> bool {
        let Self { element, number } = self;
        element.inside.is_empty()
            || match lookout.inside(number) {
                Some(from) => element.probe(lookout, from),
                None => !element.skim.unsure.any(element.inside.clone()),
            }
    }
}

/// Whole elements one after another, for a handler that needs only a glimpse of each and a count of
/// the leaves in it.
pub struct Siblings<'a, 'b> {
    content: &'a Content<'a>,
    skim: &'a mut Skim<'b>,
    /// The record of the next element.
    index: usize,
}

impl<'a> Siblings<'a, '_> {
    /// `None` unless the next piece of markup is a tag of known meaning.
    #[inline(always)]
    pub fn peek(&self) -> Option<Glimpse<'a>> {
        self.content.glimpse(self.content.records.get(self.index)?)
    }

    /// Leaves out the element that `peek` gave, if all in it has a shortcut. Without a viewpoint,
    /// nothing in it is wanted.
    #[inline(always)]
    pub fn pass(&mut self, lookout: impl Lookout, inside: Option<Viewpoint>) -> Option<Counted> {
        let (content, skim) = (self.content, &mut *self.skim);
        let records = self.index + 1..self.index + content.records[self.index].size as usize;
        let counted = match inside {
            Some(from) => {
                let stamp = content.stamp(&lookout, from);
                skim.count_through(content, lookout, stamp, records.clone(), Counted::default())?
            }
            None if skim.unsure.any(records.clone()) => return None,
            None => Counted::default(),
        };
        self.index = records.end;
        Some(counted)
    }
}
