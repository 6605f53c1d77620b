//! Writes a tape, going from mark to mark: `fast` takes the tags that it knows, and `odd` the rest.
//!
//! While an element is open, its record's `size` is how far back its parent's is. So the records are
//! their own stack.

use super::buffer::{Buffer, Padded};
use super::level::Level;
use super::marks::Marking;
use super::spellings::Spellings;
use crate::letter::Extent;
use crate::tape::{Spelling, Tape};

pub(crate) struct Scanner {
    level: Level,
    spellings: Spellings,
    marks: Vec<u32>,
    epoch: u64,
}

/// One tape in the making.
pub(super) struct Scan<'a> {
    pub(super) text: Padded<'a>,
    /// Those still to do. The last is left to the careful path, since its token may be cut short.
    pub(super) marks: &'a mut [u32],
    pub(super) spellings: &'a mut Spellings,
    pub(super) tape: &'a mut Tape,
    /// The record of the innermost open element, or 0.
    pub(super) open: usize,
    /// Changes wherever the namespaces in force may, and with each tape.
    pub(super) epoch: u64,
}

/// Why the fast loop stopped at a mark.
pub(super) enum Snag {
    /// A piece of a start tag is not in the table.
    Piece {
        before: Spelling,
        extent: Extent,
    },
    Other,
}

impl Scanner {
    pub(crate) fn new(level: Level) -> Self {
        Self {
            level,
            spellings: Spellings::new(),
            marks: Vec::new(),
            epoch: 0,
        }
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Scans the text from an offset in content, as far as it is sure. At the scalar level, or if
    /// a fault comes first, that is not far.
    pub(crate) fn scan(&mut self, buffer: &Buffer, from: usize, tape: &mut Tape) {
        if self.spellings.is_full() {
            self.spellings = Spellings::new();
        }
        let (text, marks) = (buffer.padded(), &mut self.marks);
        let count = self.level.mark(Marking { text, from, marks }).unwrap_or(0);
        // A value takes at least its two quotes.
        tape.clear(count + 1, text.len() / 2);
        let mut scan = Scan {
            text,
            marks: &mut self.marks[..count],
            spellings: &mut self.spellings,
            tape,
            open: 0,
            epoch: self.epoch + 1,
        };
        while let Some(Some(snag)) = self.level.run(&mut scan) {
            if scan.overcome(snag).is_none() {
                break;
            }
        }
        scan.leave_open();
        scan.tape.reach = scan.marks.first().map_or(scan.tape.reach, |&mark| mark);
        self.epoch = scan.epoch;
        tape.generation = self.spellings.generation();
        tape.spellings = self.spellings.len();
    }
}
