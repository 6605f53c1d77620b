//! Goes over the records of a tape by their shortcuts alone, where only elements are wanted.

use std::ops::Range;

use super::content::Content;
use super::glance::{Glancer, Glide};
use super::handler::Handler;
use super::letter::Glimpse;
use super::lookout::{Lookout, Shortcut, Viewpoint};

/// An element is passed whole only if its content changes the viewpoint at most this many levels deep.
const DEEPEST: usize = 8;

/// What a walk along a tape has learnt by skimming.
pub(super) struct Skim<'a> {
    pub(super) unsure: Unsure<'a>,
    /// The end of the last element that was passed. The walk may still be inside it.
    pub(super) passed: u32,
    /// A record that was found to stand in the way, so that nothing around it is tried again.
    obstacle: usize,
}

/// The records still to come that may not be jumped over, and whether that goes for all.
pub(super) struct Unsure<'a>(pub(super) &'a [u32], pub(super) bool);

impl Unsure<'_> {
    /// The first from this index on. The indices must come in order.
    #[inline]
    fn next(&mut self, from: usize) -> usize {
        while let [first, rest @ ..] = self.0
            && (*first as usize) < from
        {
            self.0 = rest;
        }
        match self.0 {
            _ if self.1 => from,
            [first, ..] => *first as usize,
            [] => usize::MAX,
        }
    }

    /// The ranges must start in order.
    #[inline]
    pub(super) fn any(&mut self, records: Range<usize>) -> bool {
        self.next(records.start) < records.end
    }
}

/// The leaves that were left out with `Shortcut::Count`, all of one number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counted {
    pub(crate) number: u32,
    pub(crate) leaves: u64,
}

impl Counted {
    /// False for leaves of another number.
    #[inline(always)]
    fn take(&mut self, number: u32, leaves: u64) -> bool {
        let is_alike = number == self.number || self.leaves == 0;
        if is_alike && leaves > 0 {
            (self.number, self.leaves) = (number, self.leaves + leaves);
        }
        is_alike || leaves == 0
    }
}

impl<'a> Skim<'a> {
    pub(super) fn new(unsure: Unsure<'a>) -> Self {
        Self {
            unsure,
            passed: 0,
            obstacle: 0,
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
        let number = content.glances.number(content.scope, edition);
        while index < content.records.len() {
            let (way, counted);
            (index, way, counted) = {
                let lookout = &handler.lookout();
                self.advance(
                    &Glancer {
                        content,
                        number,
                        lookout,
                    },
                    from,
                    index,
                )
            };
            if counted.leaves > 0 {
                handler.count(counted.number, counted.leaves);
            }
            match way {
                Shortcut::Count(number) => handler.count(number, 1),
                Shortcut::Visit(number) if content.visit(index, number, handler) => {}
                Shortcut::Offer => {
                    let mut siblings = Siblings {
                        content,
                        skim: self,
                        index,
                    };
                    handler.pass_over(&mut siblings);
                    return siblings.index;
                }
                Shortcut::Skip => continue,
                _ => break,
            }
            self.passed = self.passed.max(content.records[index].end);
            index += 1;
        }
        index
    }

    /// Goes on for as long as the handler need not act. Gives the record where it must, its shortcut, and
    /// what has been counted before it. `Skip` says that only the count was due.
    #[inline(always)]
    fn advance(
        &mut self,
        glancer: &Glancer<'_, impl Lookout>,
        from: Viewpoint,
        mut index: usize,
    ) -> (usize, Shortcut, Counted) {
        let (records, mut counted) = (glancer.content.records, Counted::default());
        loop {
            let glide = glancer.glide(from, index, records.len(), self.unsure.next(index));
            (index, self.passed) = (glide.index, self.passed.max(glide.passed));
            counted.leaves += u64::from(glide.leaves);
            let Some(record) = records.get(index) else {
                return (index, Shortcut::None, counted);
            };
            let (way, end) = (glancer.shortcut(from, record), index + record.size as usize);
            match way {
                Shortcut::Unwrap => index += 1,
                Shortcut::Skip if self.unsure.any(index + 1..end) => {
                    return (index, Shortcut::None, counted);
                }
                Shortcut::Skip => index = end,
                Shortcut::Count(0) => (index, counted.leaves) = (end, counted.leaves + 1),
                Shortcut::Descend(inside) | Shortcut::Probe(inside) => {
                    let may_count = way == Shortcut::Descend(inside);
                    let pass = || self.pass(glancer, index..end, inside, may_count);
                    match glancer.attempt(record, pass) {
                        Some(inner) if counted.take(inner.number, inner.leaves) => index = end,
                        _ => return (index, Shortcut::None, counted),
                    }
                    if counted.number != 0 {
                        self.passed = self.passed.max(record.end);
                        return (index, Shortcut::Skip, counted);
                    }
                }
                _ => return (index, way, counted),
            }
            self.passed = self.passed.max(record.end);
        }
    }

    /// What is counted in the records of an element, if all in it has a shortcut.
    #[inline(always)]
    fn pass(
        &mut self,
        glancer: &Glancer<'_, impl Lookout>,
        element: Range<usize>,
        from: Viewpoint,
        may_count: bool,
    ) -> Option<Counted> {
        let inside = element.start + 1..element.end;
        if inside.contains(&self.obstacle) || self.unsure.any(inside.clone()) {
            return None;
        }
        let mut counted = Counted::default();
        match pass(
            glancer,
            inside,
            from,
            may_count.then_some(&mut counted),
            DEEPEST,
        ) {
            Ok(()) => return Some(counted),
            Err(obstacle) => self.obstacle = obstacle,
        }
        None
    }
}

/// Takes the shortcuts of some whole elements. The error is a record that stands in the way.
fn pass(
    glancer: &Glancer<'_, impl Lookout>,
    Range { mut start, end }: Range<usize>,
    from: Viewpoint,
    mut counted: Option<&mut Counted>,
    levels: usize,
) -> Result<(), usize> {
    let count = |counted: &mut Option<&mut Counted>, number, leaves| {
        counted.as_mut().is_some_and(|all| all.take(number, leaves))
    };
    while start < end {
        let Glide { index, leaves, .. } = glancer.glide(from, start, end, end);
        if leaves > 0 && !count(&mut counted, 0, leaves.into()) {
            return Err(start);
        }
        let Some(record) = glancer.content.records[..end].get(index) else {
            break;
        };
        start = index + record.size as usize;
        match glancer.shortcut(from, record) {
            Shortcut::Skip => {}
            Shortcut::Unwrap => start = index + 1,
            Shortcut::Count(number) if count(&mut counted, number, 1) => {}
            Shortcut::Descend(inside) if levels > 0 => pass(
                glancer,
                index + 1..start,
                inside,
                counted.as_deref_mut(),
                levels - 1,
            )?,
            Shortcut::Probe(inside) if levels > 0 => {
                pass(glancer, index + 1..start, inside, None, levels - 1)?
            }
            _ => return Err(index),
        }
    }
    Ok(())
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
        lookout: &impl Lookout,
        inside: Option<Viewpoint>,
    ) -> Option<Counted> {
        let element = &self.content.records[self.index];
        let end = self.index + element.size as usize;
        let counted = match inside {
            Some(from) => self.skim.pass(
                &Glancer::new(self.content, lookout),
                self.index..end,
                from,
                true,
            )?,
            None if self.skim.unsure.any(self.index + 1..end) => return None,
            None => Counted::default(),
        };
        (self.index, self.skim.passed) = (end, self.skim.passed.max(element.end));
        Some(counted)
    }
}
