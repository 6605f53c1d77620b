//! The scanner's inner loop: start tags whose spellings are known and whose values are plain, and
//! their end tags.
//!
//! It works through pointers, since with indices and their checks it needs twice the instructions.

use super::buffer::Padded;
use super::lanes::{Job, Lanes};
use super::scan::Scan;
use super::spellings::{Piece, PieceEnd, Prediction, View};
use super::tape::{Extent, Kind};

impl Job for &mut Scan<'_> {
    /// `Some` at a mark that it cannot take, and `None` at the last.
    type Output = Option<()>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Option<()> {
        let (&first, &last) = (self.marks.first()?, self.marks.last()?);
        let (text, epoch, spellings) = (self.text, self.epoch, self.spellings.view());
        let tape = &mut *self.tape;
        tape.records.reserve(self.marks.len());
        tape.unsure.reserve(self.marks.len());
        // A value takes at least its two quotes.
        tape.values.reserve((last - first) as usize / 2);
        let (records, values) = (tape.records.as_mut_ptr(), tape.values.as_mut_ptr());
        let marks = self.marks.as_ptr_range();
        // SAFETY: marks are in the text and ascend, and `mark` stays before `end`, the last one, so
        // it has a successor. Each mark adds a record and an unsure index at most, and each two bytes a
        // value, for which there is room. `open` is a record already written, whose spelling is in the table.
        unsafe {
            let (mut mark, end) = (marks.start, marks.end.sub(1));
            let mut record = records.add(tape.records.len());
            let mut value = values.add(tape.values.len());
            let mut open = records.add(self.open);
            let mut prediction = &spellings.piece((*open).spelling).first_child;
            let stopped = loop {
                if mark >= end {
                    break None;
                }
                let start = *mark;
                if is_end_tag(text, start) {
                    let piece = spellings.piece((*open).spelling);
                    prediction = &piece.next_sibling;
                    let Some(after) = end_tag::<V>(text, start, piece) else {
                        break Some(());
                    };
                    ((*open).content.end, (*open).end) = (start, after);
                    let size = record.offset_from_unsigned(open) as u32;
                    open = open.sub(std::mem::replace(&mut (*open).size, size) as usize);
                    mark = mark.add(1);
                    continue;
                }
                // Written first, since the registers are needed for the tag.
                (&raw mut (*record).start).write(start);
                (&raw mut (*record).values).write(value.offset_from_unsigned(values) as u32);
                let limit = *mark.add(1);
                let tag = StartTag {
                    text,
                    spellings,
                    limit: limit as usize,
                };
                let mut write = |piece: &Piece, content: Extent, end: u32, size: u32| {
                    if piece.epoch.get() != epoch {
                        std::hint::cold_path();
                        piece.epoch.set(epoch);
                        // A `push` could call, and so would cost the whole loop its registers.
                        let length = tape.unsure.len();
                        let index = record.offset_from_unsigned(tape.records.as_ptr()) as u32;
                        tape.unsure.as_mut_ptr().add(length).write(index);
                        tape.unsure.set_len(length + 1);
                    }
                    (&raw mut (*record).content).write(content);
                    (&raw mut (*record).end).write(end);
                    (&raw mut (*record).size).write(size);
                    (&raw mut (*record).spelling).write(piece.spelling);
                    (&raw mut (*record).kind).write(Kind::Element);
                };
                let extent = |start, end| Extent { start, end };
                match tag.read::<V>(start as usize, prediction, &mut value) {
                    Some((piece, after, true)) => {
                        write(piece, extent(after, after), after, 1);
                        (mark, prediction) = (mark.add(1), &piece.next_sibling);
                    }
                    // Most elements are leaves, which need not be opened at all.
                    Some((piece, after, _))
                        if let Some(closed) = end_tag::<V>(text, limit, piece)
                            && limit < last =>
                    {
                        write(piece, extent(after, limit), closed, 1);
                        (mark, prediction) = (mark.add(2), &piece.next_sibling);
                    }
                    Some((piece, after, _)) => {
                        let distance = record.offset_from_unsigned(open) as u32;
                        write(piece, extent(after, after), after, distance);
                        (mark, prediction, open) = (mark.add(1), &piece.first_child, record);
                    }
                    None => {
                        value = values.add((*record).values as usize);
                        break Some(());
                    }
                }
                record = record.add(1);
            };
            tape.records.set_len(record.offset_from_unsigned(records));
            tape.values.set_len(value.offset_from_unsigned(values));
            self.open = open.offset_from_unsigned(records);
            self.pass(mark.offset_from_unsigned(marks.start));
            stopped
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
    let block = unsafe { text.block(at as usize) };
    piece
        .ending
        .starts(V::load(block))
        .then_some(at + piece.ending.length)
}

struct StartTag<'a> {
    text: Padded<'a>,
    spellings: View<'a>,
    /// The next mark.
    limit: usize,
}

impl<'a> StartTag<'a> {
    /// The last piece, the offset after the tag, and whether it is empty. `value` moves on with
    /// each value that is written.
    ///
    /// # Safety
    /// `at` and the limit are marks, and there is room for a value for each two bytes between them.
    #[inline(always)]
    unsafe fn read<V: Lanes>(
        &self,
        mut at: usize,
        mut prediction: &'a Prediction,
        value: &mut *mut Extent,
    ) -> Option<(&'a Piece, u32, bool)> {
        // SAFETY: neither a piece nor a value takes `at` past the limit.
        let block = |at| unsafe { self.text.block(at) };
        loop {
            let bytes = V::load(block(at));
            // SAFETY: the prediction is of a piece in this table.
            let mut piece = unsafe { self.spellings.predicted(prediction) };
            if !piece.pattern.starts(bytes) {
                piece = self.spellings.find(prediction.before, bytes).ok()?;
                prediction.set(piece);
            }
            // No piece holds a mark, but for a first `<`, so this one ends before the limit.
            at += piece.pattern.length as usize;
            prediction = &piece.next_piece;
            if !piece.opens_value {
                match piece.stop {
                    PieceEnd::Open => return Some((piece, at as u32, false)),
                    PieceEnd::Empty => return Some((piece, at as u32, true)),
                    PieceEnd::Cut if piece.declares => return None,
                    PieceEnd::Cut => continue,
                }
            }
            let from = at;
            loop {
                let bytes = V::load(block(at));
                let controls = bytes.min(V::splat(b'\n')).equal(bytes);
                let stops = bytes.equal(V::splat(piece.closing[0])).or(controls).bits();
                at += stops.trailing_zeros() as usize;
                if at >= self.limit {
                    return None;
                }
                if stops != 0 {
                    break;
                }
            }
            // SAFETY: this value's first quote, and the byte after it, are before the limit.
            unsafe {
                value.write((from..at).into());
                *value = value.add(1);
            }
            let after = block(at);
            if after[..2] == piece.closing {
                return Some((piece, at as u32 + 2, false));
            }
            if after[0] != piece.closing[0] {
                return None;
            }
            if after[1..3] == *b"/>" {
                return Some((piece, at as u32 + 3, true));
            }
            at += 1;
        }
    }
}
