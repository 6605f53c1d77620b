//! The scanner's inner loop: start tags whose spellings are known, and their end tags.
//!
//! It works through pointers, since with indices and their checks it needs twice the instructions.

use super::buffer::Padded;
use super::lanes::{Job, Lanes};
use super::scan::{Scan, Snag};
use super::spellings::{Guess, Piece, View};
use crate::xml::letter::Extent;
use crate::xml::tape::{Kind, Record, Spelling};

impl Job for &mut Scan<'_> {
    /// `None` at the last mark.
    type Output = Option<Snag>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Option<Snag> {
        let (&first, &last) = (self.marks.first()?, self.marks.last()?);
        let (text, epoch, spellings) = (self.text, self.epoch, self.spellings.view());
        let tape = &mut *self.tape;
        tape.records.reserve(self.marks.len());
        // A value takes at least its two quotes.
        tape.values.reserve((last - first) as usize / 2);
        let (records, values) = (tape.records.as_mut_ptr(), tape.values.as_mut_ptr());
        let mut value_count = tape.values.len();
        let marks = self.marks.as_ptr_range();
        // SAFETY: marks are in the text and ascend, and `mark` stays before `end`, the last one, so
        // it has a successor. Each mark adds a record at most and each two bytes a value, for which
        // there is room. `open` is a record already written, whose spelling is in the table.
        unsafe {
            let (mut mark, end) = (marks.start, marks.end.sub(1));
            let mut record = records.add(tape.records.len());
            let mut open = records.add(self.open);
            let mut guess = &spellings.piece((*open).spelling).first_child;
            let snag = loop {
                if mark >= end {
                    break None;
                }
                let (start, limit) = (*mark, *mark.add(1));
                if is_end_tag(text, start) {
                    let piece = spellings.piece((*open).spelling);
                    guess = &piece.next_sibling;
                    let Some(after) = end_tag::<V>(text, start, piece) else {
                        break Some(Snag::Other);
                    };
                    ((*open).content.end, (*open).end) = (start, after);
                    let size = record.offset_from_unsigned(open) as u32;
                    open = records.add(std::mem::replace(&mut (*open).size, size) as usize);
                    mark = mark.add(1);
                    continue;
                }
                let tag = StartTag {
                    text,
                    spellings,
                    limit: limit as usize,
                };
                let (piece, after, empty, count) =
                    match tag.read::<V>(start as usize, guess, values, value_count) {
                        Ok(read) => read,
                        Err(snag) => break Some(snag),
                    };
                if piece.epoch.get() != epoch {
                    std::hint::cold_path();
                    piece.epoch.set(epoch);
                    tape.unsure
                        .push(record.offset_from_unsigned(records) as u32);
                }
                record.write(Record {
                    start,
                    content: Extent {
                        start: after,
                        end: after,
                    },
                    end: after,
                    size: 1,
                    values: std::mem::replace(&mut value_count, count) as u32,
                    spelling: piece.spelling,
                    kind: Kind::Element,
                });
                mark = mark.add(1);
                guess = &piece.next_sibling;
                if !empty {
                    // Most elements are leaves, which need not be opened at all.
                    if is_end_tag(text, limit)
                        && mark < end
                        && let Some(after) = end_tag::<V>(text, limit, piece)
                    {
                        ((*record).content.end, (*record).end) = (limit, after);
                        mark = mark.add(1);
                    } else {
                        (*record).size = open.offset_from_unsigned(records) as u32;
                        (open, guess) = (record, &piece.first_child);
                    }
                }
                record = record.add(1);
            };
            tape.records.set_len(record.offset_from_unsigned(records));
            tape.values.set_len(value_count);
            self.open = open.offset_from_unsigned(records);
            self.pass(mark.offset_from_unsigned(marks.start));
            snag
        }
    }
}

/// # Safety
/// The offset is in the text.
#[inline(always)]
unsafe fn is_end_tag(text: Padded<'_>, at: u32) -> bool {
    // SAFETY: the caller's promise.
    unsafe { text.block(at as usize)[..2] == *b"</" }
}

/// The offset after the end tag, if it is the one that belongs to the piece.
///
/// # Safety
/// The offset is in the text.
#[inline(always)]
unsafe fn end_tag<V: Lanes>(text: Padded<'_>, at: u32, piece: &Piece) -> Option<u32> {
    // SAFETY: the caller's promise.
    let block = unsafe { text.block(at as usize + 2) };
    piece
        .ending
        .starts(V::load(block))
        .then_some(at + 2 + piece.ending.length)
}

struct StartTag<'a> {
    text: Padded<'a>,
    spellings: View<'a>,
    /// The next mark.
    limit: usize,
}

impl<'a> StartTag<'a> {
    /// The last piece, the offset after the tag, whether it is empty, and the new number of values.
    ///
    /// # Safety
    /// `at` and the limit are marks, and there is room for a value for each two bytes between them.
    #[inline(always)]
    unsafe fn read<V: Lanes>(
        &self,
        mut at: usize,
        mut guess: &'a Guess,
        values: *mut Extent,
        mut count: usize,
    ) -> Result<(&'a Piece, u32, bool, usize), Snag> {
        // SAFETY: neither a piece nor a value takes `at` past the limit.
        let block = |at| unsafe { self.text.block(at) };
        let mut before = Spelling::NONE;
        loop {
            let bytes = V::load(block(at));
            // SAFETY: guesses are spellings of this table.
            let mut piece = unsafe { self.spellings.piece(guess.get()) };
            if !piece.pattern.starts(bytes) {
                piece = self.spellings.find(before, bytes).map_err(|length| {
                    let extent = (at..at + length).into();
                    Snag::Piece { before, extent }
                })?;
                guess.set(piece.spelling);
            }
            // No piece holds a mark, but for a first `<`, so this one ends before the limit.
            at += piece.pattern.length as usize;
            (before, guess) = (piece.spelling, &piece.next_piece);
            let (from, stop) = (at, piece.stop);
            if !piece.opens_value {
                if stop == b'>' {
                    return Ok((piece, at as u32, piece.empty, count));
                }
                continue;
            }
            loop {
                let bytes = V::load(block(at));
                let controls = bytes.min(V::splat(b'\n')).equal(bytes);
                let stops = bytes.equal(V::splat(stop)).or(controls).bits();
                at += stops.trailing_zeros() as usize;
                if at >= self.limit {
                    return Err(Snag::Other);
                }
                if stops != 0 {
                    break;
                }
            }
            let after = block(at);
            if after[0] != stop {
                return Err(Snag::Other);
            }
            // SAFETY: this value's quotes are before the limit.
            unsafe { values.add(count).write((from..at).into()) };
            count += 1;
            at += 1;
            if after[1] == b'>' {
                return Ok((piece, at as u32 + 1, false, count));
            }
            if after[1..3] == *b"/>" {
                return Ok((piece, at as u32 + 2, true, count));
            }
        }
    }
}
