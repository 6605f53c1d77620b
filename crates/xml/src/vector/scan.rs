//! Writes a tape, going from mark to mark: `known_tags` is the inner loop, and `tokens` takes the rest.
//!
//! While an element is open, its record's `size` is how far back its parent's is. So the records are
//! their own stack.
//!
//! An *epoch* numbers the places on one tape that surely have the same namespaces in force. The first
//! tag of a spelling in an epoch is listed as unsure, and vouches for the others. The same declarations
//! made again in the same epoch lead to the same inner one, so records that each declare their
//! namespace vouch for one another.

use super::buffer::{Buffer, Padded};
use super::level::Level;
use super::marks::Marking;
use super::spellings::Spellings;
use super::tape::Tape;
use crate::entity::TextEntities;

pub(crate) struct Scanner {
    level: Level,
    spellings: Spellings,
    marks: Vec<u32>,
    /// How many epochs these spellings have seen.
    epochs: u32,
    /// Those of the document, as far as is known. A tape says whether it has relied on them.
    pub(crate) entities: Option<TextEntities>,
    pub(crate) recovers: bool,
    /// Some text so far had a CDATA section.
    pub(crate) has_cdata: bool,
}

/// One tape in the making.
pub(super) struct Scan<'a> {
    pub(super) level: Level,
    pub(super) text: Padded<'a>,
    /// Those still to do. The last is left to the careful parser, since its token may be cut short.
    pub(super) marks: &'a [u32],
    pub(super) spellings: &'a mut Spellings,
    pub(super) tape: &'a mut Tape,
    /// The record of the innermost open element, or 0.
    pub(super) open: usize,
    pub(super) epoch: u32,
    pub(super) epochs: u32,
    /// The open elements that declare a namespace, each with the epoch outside it.
    pub(super) outer_epochs: Vec<(usize, u32)>,
    pub(super) has_cdata: bool,
}

impl Scan<'_> {
    pub(super) fn new_epoch(&mut self) -> u32 {
        self.epochs += 1;
        self.epochs
    }

    /// For the element that has just been opened.
    pub(super) fn enter_epoch(&mut self, inner: u32) {
        let outer = std::mem::replace(&mut self.epoch, inner);
        self.outer_epochs.push((self.open, outer));
    }
}

impl Scanner {
    pub(crate) fn new(level: Level) -> Self {
        Self {
            level,
            spellings: Spellings::new(),
            marks: Vec::new(),
            epochs: 0,
            entities: None,
            recovers: false,
            has_cdata: false,
        }
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Scans the text from an offset in content, as far as it is sure. At the scalar level, or if
    /// a fault comes first, that is not far.
    pub(crate) fn scan(&mut self, buffer: &Buffer, from: usize, tape: &mut Tape) {
        // No one tape can use up the other half of the epochs.
        if self.spellings.is_full() || self.epochs > u32::MAX / 2 {
            (self.spellings, self.epochs) = (Spellings::new(), 0);
        }
        let (text, marks) = (buffer.padded(), &mut self.marks);
        let count = self.level.mark(Marking { text, from, marks }).unwrap_or(0);
        // A value takes at least its two quotes.
        tape.clear(count + 1, text.len() / 2);
        tape.escapes.clear(self.entities.clone());
        let mut scan = Scan {
            level: self.level,
            text,
            marks: &self.marks[..count],
            spellings: &mut self.spellings,
            tape,
            open: 0,
            epoch: self.epochs + 1,
            epochs: self.epochs + 1,
            outer_epochs: Vec::new(),
            has_cdata: self.has_cdata,
        };
        while self.level.run(&mut scan).flatten().is_some() && scan.token().is_some() {}
        scan.leave_open();
        scan.tape.reach = scan.marks.first().map_or(scan.tape.reach, |&mark| mark);
        (self.epochs, self.has_cdata) = (scan.epochs, scan.has_cdata);
        if self.recovers {
            tape.expose_unsure();
        }
        tape.generation = self.spellings.generation();
        tape.spellings = self.spellings.len();
    }
}
