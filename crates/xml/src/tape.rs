//! What a scanner leaves of a segment of content: a record for each element and each other piece
//! of markup, in document order. All between them is plain text.
//!
//! A tape depends on nothing before its segment but the DTD's entities, so any thread can make it. It vouches only that
//! end tags match and that text and values are well-formed. What a tag means, and whether it is
//! well-formed, the careful parser decides once for each spelling and scope.

use super::letter::Extent;
use super::vector::Escapes;

/// All start tags that differ only in their values, and in being empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Spelling(pub(super) u16);

impl Spelling {
    /// Of tags that always need the careful parser, and of all that is no tag.
    pub(super) const NONE: Self = Self(0);
    /// Of one numbering. A table by spelling has room for all at once: what is not used costs nothing,
    /// while growing would copy it to fresh pages.
    pub(super) const MOST: usize = 4096;

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    /// An element that also ends on the tape.
    #[default]
    Element,
    /// A start tag whose element ends after the tape.
    Opening,
    /// Text from a reference to a reference. `Record::values` is its number among the `Escapes`.
    References,
    Comment,
    Cdata,
    /// Any other token, for the careful parser.
    Token,
}

/// Its size is a power of two, which spares the loops over it a multiplication.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(super) struct Record {
    pub(super) start: u32,
    /// Between the tags or delimiters; for a token or an empty-element tag, empty and at the end.
    pub(super) content: Extent,
    pub(super) end: u32,
    /// The number of records inside this one, and one for itself.
    pub(super) size: u32,
    /// The index of the first attribute value.
    pub(super) values: u32,
    pub(super) spelling: Spelling,
    pub(super) kind: Kind,
}

#[derive(Default)]
pub(super) struct Tape {
    /// The first is no record.
    pub(super) records: Vec<Record>,
    /// A range of the text, or for an escaped value its number: `SourceText::string` reads both.
    pub(super) values: Vec<Extent>,
    pub(super) escapes: Escapes,
    /// The indices of the records that have no start tag, in order.
    pub(super) others: Vec<u32>,
    /// The indices of the records that may not be jumped over, in order. Any other is well-formed
    /// if all before it are.
    pub(super) unsure: Vec<u32>,
    /// An offset in the plain text after all that the records stand for.
    pub(super) reach: u32,
    /// The numbering of the spellings, and how many there are.
    pub(super) generation: u64,
    pub(super) spellings: usize,
}

impl Tape {
    pub(super) const FIRST: usize = 1;

    /// Leaves room for so many records and values.
    pub(super) fn clear(&mut self, records: usize, values: usize) {
        empty(&mut self.records, records);
        self.records.push(Record::default());
        empty(&mut self.values, values);
        self.others.clear();
        self.reach = 0;
        empty(&mut self.unsure, records);
    }

    /// Leaves the tags around each unsure record to the careful parser, so that its stack is complete
    /// wherever a fault can be, and recovery can go on from there.
    pub(super) fn expose_unsure(&mut self) {
        let mut index = Self::FIRST;
        for &unsure in &self.unsure {
            while index < unsure as usize {
                let record = &mut self.records[index];
                if index + record.size as usize > unsure as usize {
                    record.spelling = Spelling::NONE;
                    index += 1;
                } else {
                    index += record.size as usize;
                }
            }
        }
    }

    /// The start tags among some records.
    pub(super) fn elements(&self, from: usize, to: usize) -> u64 {
        let before = |index| {
            self.others
                .partition_point(|&other| (other as usize) < index)
        };
        (to - from - (before(to) - before(from))) as u64
    }
}

/// Most of the room is never used, and so costs nothing. Growing would copy it, and touch every page.
fn empty<T>(items: &mut Vec<T>, room: usize) {
    items.clear();
    if items.capacity() < room {
        *items = Vec::with_capacity(2 * room);
    }
}
