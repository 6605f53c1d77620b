//! Writes a tape, going from mark to mark. The loop here takes the start tags that it has seen
//! before and plain end tags; `odd` takes the rest.
//!
//! While an element is open, its record's `next` is the index of its parent's, and its `end` is
//! the length of its name. So the records are their own stack.

use super::buffer::{Buffer, Padded};
use super::lanes::{Job, Lanes, WIDTH};
use super::level::Level;
use super::marks::Marking;
use super::spellings::Spellings;
use crate::xml::letter::Extent;
use crate::xml::tape::{Kind, Record, Spelling, Tape};

/// As the length of a name, keeps the element's end tag from the fast loop.
pub(super) const ODD_NAME: u32 = u32::MAX;

pub(in crate::xml) struct Scanner {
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
    /// The number of values.
    pub(super) values: usize,
    /// The record of the innermost open element, or 0.
    pub(super) open: usize,
    /// The last record that must be visited to know that it is well-formed.
    pub(super) unsound: usize,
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
    NoRoomForValues,
    Other,
}

impl Scanner {
    pub(in crate::xml) fn new(level: Level) -> Self {
        Self {
            level,
            spellings: Spellings::new(),
            marks: Vec::new(),
            epoch: 0,
        }
    }

    pub(in crate::xml) fn level(&self) -> Level {
        self.level
    }

    /// Scans the text from an offset in content, as far as it is sure. At the scalar level, or if
    /// a fault comes first, that is not far.
    pub(in crate::xml) fn scan(&mut self, buffer: &Buffer, from: usize, tape: &mut Tape) {
        if self.spellings.is_full() {
            self.spellings = Spellings::new();
        }
        let (text, marks) = (buffer.padded(), &mut self.marks);
        let count = self.level.run(Marking { text, from, marks }).unwrap_or(0);
        if tape.records.is_empty() {
            let (end, kind) = (ODD_NAME, Kind::Token);
            tape.records.push(Record {
                end,
                kind,
                ..Record::default()
            });
        }
        tape.length = Tape::FIRST;
        tape.others.clear();
        let mut scan = Scan {
            text,
            marks: &mut self.marks[..count],
            spellings: &mut self.spellings,
            tape,
            values: 0,
            open: 0,
            unsound: 0,
            epoch: self.epoch + 1,
        };
        while let Some(Some(snag)) = self.level.run(&mut scan) {
            if scan.overcome(snag).is_none() {
                break;
            }
        }
        scan.leave_open();
        self.epoch = scan.epoch;
        tape.edition = self.spellings.edition();
        tape.spellings = self.spellings.len();
    }
}

impl Job for &mut Scan<'_> {
    /// `None` at the last mark.
    type Output = Option<Snag>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Option<Snag> {
        let (text, epoch) = (self.text, self.epoch);
        let (marks, spellings) = (&*self.marks, &mut *self.spellings);
        let (records, values) = (&mut self.tape.records[..], &mut self.tape.values[..]);
        let (mut length, mut value_count) = (self.tape.length, self.values);
        let (mut open, mut unsound) = (self.open, self.unsound);
        let mut done = 0;
        let snag = loop {
            let Some(&[mark, limit]) = marks[done..].first_chunk() else {
                break None;
            };
            let (start, limit) = (mark as usize, limit as usize);
            // SAFETY: marks are in the text.
            let block = unsafe { text.block(start) };
            if block[..2] == *b"</" {
                let record = &mut records[open];
                let name = record.end as usize;
                if name >= 2 * WIDTH {
                    break Some(Snag::Other);
                }
                // SAFETY: both tags start at marks, and the name is shorter than two blocks.
                if !unsafe { closes::<V>(text, record.start as usize + 1, start + 2, name) } {
                    break Some(Snag::Other);
                }
                record.content.end = mark;
                record.end = mark + name as u32 + 3;
                record.sound = unsound <= open;
                open = std::mem::replace(&mut record.next, length as u32) as usize;
            } else {
                let first_value = value_count;
                let Some(record) = records.get_mut(length).filter(|_| block[0] == b'<') else {
                    break Some(Snag::Other);
                };
                let tag = start_tag::<V>(text, start, limit, spellings, values, &mut value_count);
                let (spelling, end, empty) = match tag {
                    Ok(tag) => tag,
                    Err(snag) => {
                        value_count = first_value;
                        break Some(snag);
                    }
                };
                let piece = spellings.piece(spelling);
                if piece.epoch != epoch {
                    std::hint::cold_path();
                    piece.epoch = epoch;
                    unsound = length;
                }
                record.start = mark;
                record.content.start = end;
                record.values = first_value as u32;
                (record.spelling, record.kind, record.sound) = (spelling, Kind::Element, true);
                if empty {
                    (record.content.end, record.end, record.next) = (end, end, length as u32 + 1);
                } else {
                    (record.end, record.next) = (piece.name_length, open as u32);
                    open = length;
                }
                length += 1;
            }
            done += 1;
        };
        (self.tape.length, self.values) = (length, value_count);
        (self.open, self.unsound) = (open, unsound);
        self.pass(done);
        snag
    }
}

/// Whether the name of a start tag stands at `close` too, with a `>` after it.
///
/// # Safety
/// Neither offset is more than two bytes past the text, and the name is shorter than two blocks.
#[inline(always)]
unsafe fn closes<V: Lanes>(text: Padded<'_>, open: usize, close: usize, name: usize) -> bool {
    // SAFETY: the padding covers what the caller promises.
    unsafe {
        let same = V::load(text.block(open)).equal(V::load(text.block(close)));
        let mut agreed = same.bits().trailing_ones() as usize;
        if agreed == WIDTH && name > WIDTH {
            let same = V::load(text.block(open + WIDTH)).equal(V::load(text.block(close + WIDTH)));
            agreed += same.bits().trailing_ones() as usize;
        }
        agreed >= name && text.block(close + name)[0] == b'>'
    }
}

/// A block of ones, then one of zeros.
static KEEP: [u8; 2 * WIDTH] = {
    let mut keep = [0; 2 * WIDTH];
    let mut lane = 0;
    while lane < WIDTH {
        keep[lane] = 0xFF;
        lane += 1;
    }
    keep
};

/// The spelling and the end of a start tag that ends before the next mark, and whether it is empty.
#[inline(always)]
fn start_tag<V: Lanes>(
    text: Padded<'_>,
    start: usize,
    limit: usize,
    spellings: &Spellings,
    values: &mut [Extent],
    value_count: &mut usize,
) -> Result<(Spelling, u32, bool), Snag> {
    // SAFETY: `limit` is a mark, and `at` is at most `limit` wherever this is used.
    let block = |at| unsafe { text.block(at) };
    let (mut at, mut spelling) = (start, Spelling::NONE);
    loop {
        let bytes = V::load(block(at));
        let stops = bytes.one_of(*b"\"'>").bits() | 1 << (WIDTH - 1);
        let last = stops.trailing_zeros() as usize;
        let (stop, end) = (block(at)[last], at + last + 1);
        if end > limit {
            return Err(Snag::Other);
        }
        let keep = KEEP[WIDTH - 1 - last..].first_chunk().ok_or(Snag::Other)?;
        let Some(longer) = spellings.find(spelling, bytes.and(V::load(keep))) else {
            let (before, extent) = (spelling, (at..end).into());
            return Err(Snag::Piece { before, extent });
        };
        (at, spelling) = (end, longer);
        if stop == b'>' {
            return Ok((spelling, at as u32, block(at - 2)[0] == b'/'));
        }
        if stop != b'"' && stop != b'\'' {
            continue;
        }
        loop {
            let bytes = V::load(block(at));
            let controls = bytes.min(V::splat(b'\n')).equal(bytes);
            let stops = bytes.equal(V::splat(stop)).or(controls).bits();
            at += stops.trailing_zeros() as usize;
            if at >= limit {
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
        *values.get_mut(*value_count).ok_or(Snag::NoRoomForValues)? = (end..at).into();
        *value_count += 1;
        at += 1;
        if after[1] == b'>' {
            return Ok((spelling, at as u32 + 1, false));
        }
        if after[1..3] == *b"/>" {
            return Ok((spelling, at as u32 + 2, true));
        }
    }
}
