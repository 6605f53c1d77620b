//! Goes over the records of a tape by their shortcuts alone, where only elements are wanted.
//!
//! It stops at the first record that needs its letters, and never jumps over one that has yet to be
//! checked. Time is linear: a try at a whole element goes only so deep, and a record that has stood in
//! the way is not approached again.

use std::ops::Range;

use super::content::TapeContent;
use super::fast_paths::{FastHandler, Outcome};
use super::inline_cache::{CacheKey, CachedRule};
use super::projection::{HandlerState, Projection, Shortcut};
use super::subtree::Subtrees;
use crate::letter::RawTag;

/// An element is passed whole only if its content changes the state at most this many levels deep.
const DEEPEST: u32 = 8;

/// What a walk along a tape has learnt by fast-forwarding.
pub(crate) struct FastForward<'a> {
    pub(crate) unsure: Unsure<'a>,
    /// A record that was found to stand in the way, so that nothing around it is tried again.
    obstacle: usize,
    counted: Counted,
}

/// The records still to come that may not be jumped over.
pub(crate) struct Unsure<'a> {
    /// None comes before this one.
    first: usize,
    /// `None` if that goes for all.
    listed: Option<&'a [u32]>,
}

impl<'a> Unsure<'a> {
    pub(crate) fn new(listed: Option<&'a [u32]>) -> Self {
        Self { first: 0, listed }
    }

    /// The ranges must start in order.
    #[inline(always)]
    pub(crate) fn any(&mut self, records: Range<usize>) -> bool {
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

impl<'a> FastForward<'a> {
    pub(crate) fn new(unsure: Unsure<'a>) -> Self {
        Self {
            unsure,
            obstacle: 0,
            counted: Counted::default(),
        }
    }

    /// Gives the index of the first record that the handler, or the careful path, has to see.
    #[inline(never)]
    pub(crate) fn run<H: FastHandler>(
        &mut self,
        content: &TapeContent<'_>,
        mut index: usize,
        subtrees: &mut Subtrees,
        handler: &mut H,
    ) -> usize {
        let cache_key = content.cache_key(&handler.projection(), handler.handler_state());
        let (records, cache) = (content.records, &content.cache.all[..]);
        // The number whose last outcome was empty.
        let mut idle = None;
        while let Some(record) = records.get(index) {
            let cached = CachedRule::of(cache, record);
            if cached.steps_under(cache_key) {
                index += 1;
                continue;
            }
            let way = content.shortcut(cached, cache_key, record, || handler.projection());
            if way == Shortcut::Unwrap {
                index += 1;
                continue;
            }
            let inside = index + 1..index + record.size as usize;
            let mut element = Element {
                fast_forward: self,
                content,
                cached,
                cache_key,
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
                Shortcut::Lookahead(from) => element.look_ahead(handler.projection(), from),
                Shortcut::Descend(from) => element.descend(from, handler),
                Shortcut::Specialised(number) if idle == Some(number) && inside.is_empty() => true,
                Shortcut::Specialised(number)
                    if let outcome @ (Outcome::Done | Outcome::Empty) =
                        handler.specialised(number, element.content(number)) =>
                {
                    idle = (outcome == Outcome::Empty).then_some(number);
                    true
                }
                Shortcut::SkipUnlessLast(number) if element.is_superseded(number, handler) => true,
                Shortcut::Visit(number)
                | Shortcut::Specialised(number)
                | Shortcut::SkipUnlessLast(number) => {
                    idle = None;
                    self.report(handler);
                    content.visit(record, number, handler)
                }
                Shortcut::Evaluate => {
                    self.report(handler);
                    content.shape(record).is_some() && handler.evaluate(subtrees.at(content, index))
                }
                Shortcut::PassOver => {
                    self.report(handler);
                    let mut siblings = Siblings {
                        content,
                        fast_forward: self,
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
    fn report(&mut self, handler: &mut impl FastHandler) {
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
        content: &TapeContent<'_>,
        projection: &impl Projection,
        cache_key: CacheKey,
        Range { start, end }: Range<usize>,
        levels: u32,
    ) -> bool {
        let (records, cache) = (&content.records[..end], &content.cache.all[..]);
        let mut index = start;
        while let Some(record) = records.get(index) {
            let cached = CachedRule::of(cache, record);
            if cached.steps_under(cache_key) {
                index += 1;
                continue;
            }
            let inside = index + 1..index + record.size as usize;
            index = match content.shortcut(cached, cache_key, record, || *projection) {
                Shortcut::Unwrap => inside.start,
                Shortcut::Skip => inside.end,
                Shortcut::Count(number) if self.counted.take(number, 1) => inside.end,
                way @ (Shortcut::Descend(from) | Shortcut::Lookahead(from)) if levels > 0 => {
                    let is_lookahead = way == Shortcut::Lookahead(from);
                    let outer =
                        is_lookahead.then(|| std::mem::replace(&mut self.counted, Counted::CLOSED));
                    if !self.pass(
                        content,
                        projection,
                        cache_key.with(from),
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
        content: &TapeContent<'_>,
        projection: impl Projection,
        cache_key: CacheKey,
        records: Range<usize>,
        counted: Counted,
    ) -> Option<Counted> {
        let outer = std::mem::replace(&mut self.counted, counted);
        let is_passed = self.is_clear(records.clone())
            && self.pass(content, &projection, cache_key, records, DEEPEST);
        Some(std::mem::replace(&mut self.counted, outer)).filter(|_| is_passed)
    }
}

/// An element at the level that is being fast-forwarded.
struct Element<'a, 'b> {
    fast_forward: &'a mut FastForward<'b>,
    content: &'a TapeContent<'a>,
    cached: &'a CachedRule,
    cache_key: CacheKey,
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
        projection: impl Projection,
        from: HandlerState,
        counted: Counted,
    ) -> Option<Counted> {
        let (cache_key, inside) = (self.cache_key.with(from), self.inside.clone());
        self.cached.is_due().then_some(())?;
        let counted =
            self.fast_forward
                .count_through(self.content, projection, cache_key, inside, counted);
        self.cached.note(counted.is_some());
        counted
    }

    #[inline(always)]
    fn look_ahead(&mut self, projection: impl Projection, from: HandlerState) -> bool {
        self.attempt(projection, from, Counted::CLOSED).is_some()
    }

    #[inline(always)]
    fn descend(&mut self, from: HandlerState, handler: &mut impl FastHandler) -> bool {
        let Some(inner) = self.attempt(handler.projection(), from, Counted::default()) else {
            return false;
        };
        if !self.fast_forward.counted.take(inner.number, inner.leaves) {
            self.fast_forward.report(handler);
            self.fast_forward.counted = inner;
        }
        true
    }

    #[inline(always)]
    fn is_superseded(&mut self, number: u32, handler: &impl FastHandler) -> bool {
        let Some(next) = self.content.records.get(self.inside.end) else {
            return false;
        };
        let cached = CachedRule::of(&self.content.cache.all, next);
        self.content
            .shortcut(cached, self.cache_key, next, || handler.projection())
            == Shortcut::SkipUnlessLast(number)
            && self.content(number).passes(handler.projection())
    }
}

/// The content of an element that may be left out.
pub trait Passable {
    /// Whether all in it has a shortcut, and none is a count, as seen from `Projection::inside`.
    fn passes(self, projection: impl Projection) -> bool;
}

/// The content of an element with a shortcut of this number.
struct Inside<'a, 'b, 'c> {
    element: &'a mut Element<'b, 'c>,
    number: u32,
}

impl Passable for Inside<'_, '_, '_> {
    #[inline(always)]
    fn passes(self, projection: impl Projection) -> bool {
        let Self { element, number } = self;
        element.inside.is_empty()
            || match projection.inside(number) {
                Some(from) => element.look_ahead(projection, from),
                None => !element.fast_forward.unsure.any(element.inside.clone()),
            }
    }
}

/// Whole elements one after another, for a handler that needs only the tag of each and a count of
/// the leaves in it.
pub struct Siblings<'a, 'b> {
    content: &'a TapeContent<'a>,
    fast_forward: &'a mut FastForward<'b>,
    /// The record of the next element.
    index: usize,
}

impl<'a> Siblings<'a, '_> {
    /// `None` unless the next piece of markup is a tag of known meaning.
    #[inline(always)]
    pub fn peek(&self) -> Option<RawTag<'a>> {
        self.content.raw_tag(self.content.records.get(self.index)?)
    }

    /// Leaves out the element that `peek` gave, if all in it has a shortcut. Without a state,
    /// nothing in it is wanted.
    #[inline(always)]
    pub fn pass(
        &mut self,
        projection: impl Projection,
        inside: Option<HandlerState>,
    ) -> Option<Counted> {
        let (content, fast_forward) = (self.content, &mut *self.fast_forward);
        let records = self.index + 1..self.index + content.records[self.index].size as usize;
        let counted = match inside {
            Some(from) => {
                let cache_key = content.cache_key(&projection, from);
                fast_forward.count_through(
                    content,
                    projection,
                    cache_key,
                    records.clone(),
                    Counted::default(),
                )?
            }
            None if fast_forward.unsure.any(records.clone()) => return None,
            None => Counted::default(),
        };
        self.index = records.end;
        Some(counted)
    }
}
