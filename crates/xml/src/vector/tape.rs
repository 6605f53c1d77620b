//! What a scanner leaves of a segment of content: a record for each element and each other piece
//! of markup, in document order. All between them is plain text.
//!
//! A tape depends on nothing before its segment but the DTD's entities, so any thread can make it. It vouches only that
//! end tags match and that text and values are well-formed. What a tag means, and whether it is
//! well-formed, the careful parser decides once for each spelling and scope.

use std::ops::Range;

use crate::vector::Escapes;

/// All start tags that differ only in their values, and in being empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spelling(pub(crate) u16);

impl Spelling {
    /// Of tags that always need the careful parser, and of all that is no tag.
    pub(crate) const NONE: Self = Self(0);
    /// Of one numbering. A table by spelling has room for all at once: what is not used costs nothing,
    /// while growing would copy it to fresh pages.
    pub(crate) const MOST: usize = 4096;

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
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
pub(crate) struct Record {
    pub(crate) start: u32,
    /// Between the tags or delimiters; for a token or an empty-element tag, empty and at the end.
    pub(crate) content: Extent,
    pub(crate) end: u32,
    /// The number of records inside this one, and one for itself.
    pub(crate) size: u32,
    /// The index of the first attribute value.
    pub(crate) values: u32,
    pub(crate) spelling: Spelling,
    pub(crate) kind: Kind,
}

#[derive(Default)]
pub(crate) struct Tape {
    /// The first is no record.
    pub(crate) records: Vec<Record>,
    /// A range of the text, or for an escaped value its number: `SourceText::string` reads both.
    pub(crate) values: Vec<Extent>,
    pub(crate) escapes: Escapes,
    /// The indices of the records that have no start tag, in order.
    pub(crate) others: Vec<u32>,
    /// The indices of the records that may not be jumped over, in order. Any other is well-formed
    /// if all before it are.
    pub(crate) unsure: Vec<u32>,
    /// An offset in the plain text after all that the records stand for.
    pub(crate) reach: u32,
    /// The numbering of the spellings, and how many there are.
    pub(crate) generation: u64,
    pub(crate) spellings: usize,
}

impl Tape {
    pub(crate) const FIRST: usize = 1;

    /// Leaves room for so many records and values.
    pub(crate) fn clear(&mut self, records: usize, values: usize) {
        empty(&mut self.records, records);
        self.records.push(Record::default());
        empty(&mut self.values, values);
        self.others.clear();
        self.reach = 0;
        empty(&mut self.unsure, records);
    }

    /// Leaves the tags around each unsure record to the careful parser, so that its stack is complete
    /// wherever a fault can be, and recovery can go on from there.
    pub(crate) fn expose_unsure(&mut self) {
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
    pub(crate) fn elements(&self, from: usize, to: usize) -> u64 {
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

/// A range of a source text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Extent {
    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Extent {
    fn from(range: Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
        }
    }
}

/// Where a string of an element stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site(pub(crate) u32);

impl Site {
    /// The text of a leaf.
    pub const TEXT: Self = Self(u32::MAX);

    #[inline(always)]
    pub(crate) fn of(self, record: &Record, values: &[Extent]) -> Extent {
        match self {
            Self::TEXT => record.content,
            Self(slot) => values[record.values as usize + slot as usize],
        }
    }
}
