//! Whole elements one after another, for a handler that needs only a glimpse of each and a count of
//! the leaves in it.

use super::gist::Content;
use super::handler::Shortcut;
use super::letter::Glimpse;
use super::replay::Unsure;
use super::tape::Kind;

pub(crate) struct Siblings<'a, 'b> {
    pub(super) content: &'a Content<'a>,
    pub(super) unsure: &'a mut Unsure<'b>,
    /// The record of the next element.
    pub(super) index: usize,
    /// The end of the last element that was passed.
    pub(super) passed: u32,
}

/// The leaves that were left out with `Shortcut::Count`, all of one number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counted {
    pub(crate) number: u32,
    pub(crate) leaves: u64,
}

impl Counted {
    /// False for a leaf of another number.
    #[inline(always)]
    pub(super) fn take(&mut self, number: u32) -> bool {
        let is_alike = number == self.number || self.leaves == 0;
        if is_alike {
            (self.number, self.leaves) = (number, self.leaves + 1);
        }
        is_alike
    }
}

impl<'a> Siblings<'a, '_> {
    /// `None` unless the next piece of markup is a tag of known meaning.
    #[inline(always)]
    pub(crate) fn peek(&self) -> Option<Glimpse<'a>> {
        self.content.glimpse(self.content.records.get(self.index)?)
    }

    /// Leaves out the element that `peek` gave, if all in it has a shortcut.
    #[inline(always)]
    pub(crate) fn pass(&mut self, shortcut: impl Fn(Glimpse<'_>) -> Shortcut) -> Option<Counted> {
        let (records, mut counted) = (self.content.records, Counted::default());
        let element = &records[self.index];
        let (mut index, end) = (self.index + 1, self.index + element.size as usize);
        if self.unsure.any(index..end) {
            return None;
        }
        while index < end {
            let record = &records[index];
            let way = match self.content.glimpse(record) {
                Some(tag) => shortcut(tag),
                None if matches!(record.kind, Kind::Character | Kind::Comment | Kind::Cdata) => {
                    Shortcut::Skip
                }
                None => Shortcut::None,
            };
            index += match way {
                Shortcut::Skip => record.size as usize,
                Shortcut::Unwrap => 1,
                Shortcut::Count(number) if counted.take(number) => 1,
                _ => return None,
            };
        }
        (self.index, self.passed) = (end, self.passed.max(element.end));
        Some(counted)
    }
}
