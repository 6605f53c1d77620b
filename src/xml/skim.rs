//! Goes over the records of a tape by their shortcuts alone, where only elements are wanted.

use std::ops::Range;

use super::content::Content;
use super::glance::{Glance, Glancer, Stamp};
use super::handler::Handler;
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
pub(crate) struct Counted {
    pub(crate) number: u32,
    pub(crate) leaves: u32,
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
        let (edition, from) = (handler.lookout().edition(), handler.viewpoint());
        let stamp = content.glances.stamp(content.scope, edition, from);
        loop {
            let way;
            let (lookout, records) = (handler.lookout(), content.records);
            let glancer = Glancer { content, lookout };
            (index, way) = self.sweep::<true>(&glancer, stamp, index..records.len(), DEEPEST);
            drop(glancer);
            if self.counted.leaves > 0 {
                let Counted { number, leaves } = std::mem::take(&mut self.counted);
                handler.count(number, leaves.into());
            }
            match way {
                Shortcut::Count(_) | Shortcut::Skip => {}
                Shortcut::Visit(number) | Shortcut::Latest(number)
                    if content.visit(index, number, handler) =>
                {
                    index += 1
                }
                Shortcut::Offer => {
                    let mut siblings = Siblings {
                        content,
                        skim: self,
                        index,
                    };
                    handler.pass_over(&mut siblings);
                    return siblings.index;
                }
                _ => return index,
            }
        }
    }

    /// Takes the shortcuts that need no handler. Gives the record where it must act, and its shortcut.
    /// `Skip` says that only the count is due. Below the top, all records are sure.
    #[inline(always)]
    fn sweep<const IS_TOP: bool>(
        &mut self,
        glancer: &Glancer<'_, impl Lookout>,
        stamp: Stamp,
        Range { start, end }: Range<usize>,
        levels: u32,
    ) -> (usize, Shortcut) {
        let (records, glances) = (
            &glancer.content.records[..end],
            &glancer.content.glances.all[..],
        );
        let mut index = start;
        while let Some(record) = records.get(index) {
            let glance = Glance::of(glances, record);
            if glance.steps_under(stamp) {
                index += 1;
                continue;
            }
            let way = glancer.shortcut_by(glance, stamp, record);
            if way == Shortcut::Unwrap {
                index += 1;
                continue;
            }
            let inside = index + 1..index + record.size as usize;
            let is_passed = match way {
                Shortcut::Skip => !IS_TOP || !self.unsure.any(inside.clone()),
                Shortcut::Count(number) if self.counted.take(number, 1) => true,
                Shortcut::Descend(from) | Shortcut::Probe(from) if levels > 0 => {
                    let (outer, is_probe) = (self.counted, way == Shortcut::Probe(from));
                    let mut pass = |counted| {
                        self.counted = counted;
                        let inside = inside.clone();
                        (!IS_TOP || self.is_clear(inside.clone()))
                            && self.pass(glancer, stamp.with(from), inside, levels - 1)
                    };
                    let counted = if is_probe { Counted::CLOSED } else { outer };
                    let is_passed = match IS_TOP {
                        true => glance.attempt(|| pass(counted)),
                        false => pass(counted),
                    };
                    if is_probe || !is_passed {
                        self.counted = outer;
                    } else if IS_TOP && self.counted.number != 0 {
                        // The next element may count under another number.
                        return (inside.end, Shortcut::Skip);
                    }
                    is_passed
                }
                Shortcut::Latest(_)
                    if IS_TOP && self.is_superseded(glancer, stamp, way, inside.clone()) =>
                {
                    true
                }
                _ => return (index, way),
            };
            if !is_passed {
                return (index, Shortcut::None);
            }
            index = inside.end;
        }
        (index, Shortcut::None)
    }

    /// Whether the element around these records has a next sibling with the same shortcut.
    #[inline(never)]
    fn is_superseded(
        &mut self,
        glancer: &Glancer<'_, impl Lookout>,
        stamp: Stamp,
        way: Shortcut,
        inside: Range<usize>,
    ) -> bool {
        let next = glancer.content.records.get(inside.end);
        next.is_some_and(|next| glancer.shortcut(stamp, next) == way) && !self.unsure.any(inside)
    }

    /// Whether some records may be tried.
    #[inline(always)]
    fn is_clear(&mut self, records: Range<usize>) -> bool {
        !records.contains(&self.obstacle) && !self.unsure.any(records)
    }

    /// Whether all in some whole elements has a shortcut that needs no handler.
    #[inline(never)]
    fn pass(
        &mut self,
        glancer: &Glancer<'_, impl Lookout>,
        stamp: Stamp,
        records: Range<usize>,
        levels: u32,
    ) -> bool {
        let (stop, _) = self.sweep::<false>(glancer, stamp, records.clone(), levels);
        if stop < records.end && !records.contains(&self.obstacle) {
            self.obstacle = stop;
        }
        stop >= records.end
    }
}

/// Whole elements one after another, for a handler that needs only a glimpse of each and a count of
/// the leaves in it.
pub(crate) struct Siblings<'a, 'b> {
    content: &'a Content<'a>,
    skim: &'a mut Skim<'b>,
    /// The record of the next element.
    index: usize,
}

impl<'a> Siblings<'a, '_> {
    /// `None` unless the next piece of markup is a tag of known meaning.
    #[inline(always)]
    pub(crate) fn peek(&self) -> Option<Glimpse<'a>> {
        self.content.glimpse(self.content.records.get(self.index)?)
    }

    /// Leaves out the element that `peek` gave, if all in it has a shortcut. Without a viewpoint,
    /// nothing in it is wanted.
    #[inline(always)]
    pub(crate) fn pass(
        &mut self,
        lookout: impl Lookout,
        inside: Option<Viewpoint>,
    ) -> Option<Counted> {
        let (content, skim) = (self.content, &mut *self.skim);
        let records = self.index + 1..self.index + content.records[self.index].size as usize;
        let is_passed = match inside {
            Some(from) => {
                let glancer = Glancer { content, lookout };
                skim.is_clear(records.clone())
                    && skim.pass(&glancer, glancer.stamp(from), records.clone(), DEEPEST)
            }
            None => !skim.unsure.any(records.clone()),
        };
        let counted = std::mem::take(&mut skim.counted);
        is_passed.then(|| {
            self.index = records.end;
            counted
        })
    }
}
