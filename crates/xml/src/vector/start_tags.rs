//! The start tags that the inner loop stops at: those with a new spelling, with references or line
//! ends in a value, or with a namespace declaration. Each still gets a spelling, so that the careful
//! parser sees only the first of its kind.

use super::lanes::{Job, Lanes, WIDTH};
use super::scan::Scan;
use super::spellings::PieceEnd;
use super::tape::{Extent, Kind, Record, Spelling};

/// A tag with more pieces than this would only crowd others out of the table.
const MOST_PIECES: usize = 256;

/// Reads the start tag at the first mark.
pub(super) struct StartTag<'a, 'b>(pub(super) &'a mut Scan<'b>);

/// A tag that has been read.
pub(super) struct Spelled {
    spelling: Spelling,
    end: usize,
    is_empty: bool,
    /// Its own, and those in its values.
    marks: usize,
}

impl Job for StartTag<'_, '_> {
    /// `None` leaves the tag to the careful parser, and perhaps some of its values on the tape.
    type Output = Option<Spelled>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Option<Spelled> {
        let Scan {
            text,
            marks,
            spellings,
            tape,
            ..
        } = self.0;
        let (start, last) = (marks[0] as usize, *marks.last()? as usize);
        let (mut at, mut next_mark) = (start, 1);
        let (mut before, mut is_escaped) = (Spelling::NONE, false);
        for _ in 0..MOST_PIECES {
            let limit = *marks.get(next_mark)? as usize;
            let found = spellings.after(before, V::load(text.get(at)?));
            before = match found {
                Ok(piece) => piece.spelling,
                Err(length) if at + length > limit => return None,
                Err(length) => spellings.add(before, text.as_str(), start, at..at + length)?,
            };
            let piece = spellings.get(before);
            at += piece.pattern.length as usize;
            let mut stop = piece.stop;
            if piece.opens_value {
                let (from, quote, mut controls) = (at, piece.closing[0], 0);
                loop {
                    let bytes = V::load(text.get(at).filter(|_| at < last)?);
                    let quotes = bytes.equal(V::splat(quote)).bits();
                    let inside = !quotes & quotes.wrapping_sub(1);
                    controls |= bytes.min(V::splat(b'\n')).equal(bytes).bits() & inside;
                    if quotes != 0 {
                        at += quotes.trailing_zeros() as usize;
                        break;
                    }
                    at += WIDTH;
                }
                let (mut value, ahead) = (Extent::from(from..at), &marks[next_mark..]);
                let (count, _) = tape.escapes.check(text.as_str(), ahead, value.end);
                if *ahead.get(count)? < value.end {
                    return None;
                }
                if count > 0 || controls != 0 {
                    value = tape.escapes.add(value, &ahead[..count], controls != 0);
                    (next_mark, is_escaped) = (next_mark + count, true);
                }
                tape.values.push(value);
                (at, stop) = match text.as_str().as_bytes()[at + 1..] {
                    [b'>', ..] => (at + 2, PieceEnd::Open),
                    [b'/', b'>', ..] => (at + 3, PieceEnd::Empty),
                    _ => (at + 1, PieceEnd::Cut),
                };
            }
            if stop != PieceEnd::Cut {
                return Some(Spelled {
                    spelling: match is_escaped {
                        true => spellings.escaped(before)?,
                        false => before,
                    },
                    end: at,
                    is_empty: stop == PieceEnd::Empty,
                    marks: next_mark,
                });
            }
        }
        None
    }
}

impl Scan<'_> {
    /// Writes the record of the tag at the first mark, whose first value has this index.
    pub(super) fn write_tag(&mut self, tag: Spelled, values: usize) {
        let (index, parent) = (self.tape.records.len(), self.open);
        let piece = self.spellings.get(tag.spelling);
        if piece.epoch.replace(self.epoch) != self.epoch {
            self.tape.unsure.push(index as u32);
            self.epochs += u32::from(piece.declares);
            piece.inner_epoch.set(self.epochs);
        }
        self.tape.records.push(Record {
            start: self.marks[0],
            content: (tag.end..tag.end).into(),
            end: tag.end as u32,
            size: if tag.is_empty { 1 } else { index - parent } as u32,
            values: values as u32,
            spelling: tag.spelling,
            kind: Kind::Element,
        });
        if !tag.is_empty {
            self.open = index;
            if piece.declares {
                self.enter_epoch(piece.inner_epoch.get());
            }
        }
        self.pass(tag.marks);
    }
}
