//! Bytes whose front part is checked: UTF-8, characters that XML allows, and line feeds as the
//! only line ends. That part is a `str` at no further cost.

use super::lanes::{Block, WIDTH};
use super::level::Level;
use super::line_ends::{DropReturns, GAP};
use super::summary::ByteSummary;
use crate::error::{Location, characters};

/// Bytes of any value after the last one held, so that a block can be loaded near the end.
const PADDING: usize = 4 * WIDTH;

/// A read is quickest into the start of a cache line, and so are the passes over what it brings.
const LINE: usize = 64;

/// A text with padding after it.
#[derive(Clone, Copy)]
pub(super) struct Padded<'a> {
    bytes: &'a [u8],
    text: &'a str,
}

impl<'a> Padded<'a> {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.text.len()
    }

    #[inline(always)]
    pub(super) fn as_str(self) -> &'a str {
        self.text
    }

    /// The text from an offset on in whole pieces, of which the last may end in the padding, all shifted
    /// by a few bytes.
    #[inline(always)]
    pub(super) fn rounded_up<const N: usize>(self, from: usize, shift: usize) -> &'a [[u8; N]] {
        self.bytes[shift..][from..self.len() + N - 1].as_chunks().0
    }

    /// The block at an offset, which may end in the padding.
    #[inline(always)]
    pub(super) fn get(self, at: usize) -> Option<&'a Block> {
        self.bytes.get(at..)?.first_chunk()
    }

    /// # Safety
    /// The offset is at most three blocks past the text.
    #[inline(always)]
    pub(super) unsafe fn block(self, at: usize) -> &'a Block {
        debug_assert!(at + WIDTH <= self.len() + PADDING);
        // SAFETY: the padding is four blocks. This saves a check at every load of the scanner.
        unsafe { &*self.bytes.as_ptr().add(at).cast() }
    }
}

/// What `Buffer::check` added to the text.
#[derive(Clone, Copy)]
pub(crate) struct Checked {
    /// Where it would end if it stood alone.
    pub(crate) end: Location,
    pub(crate) bad_character: Option<BadCharacter>,
}

/// Why the checked part cannot grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BadCharacter {
    NotUtf8(u8),
    Forbidden(char),
    /// What is a line end in XML 1.1 alone. It is never an error.
    LineEnd,
    /// The input ends inside a character, which only its reader can know.
    CutShort,
}

#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    /// `bytes[front..checked]` is UTF-8.
    front: usize,
    checked: usize,
    filled: usize,
    /// The last checked byte was a carriage return, so a line feed after it is dropped.
    after_return: bool,
}

impl Buffer {
    #[inline]
    pub(crate) fn text(&self) -> &str {
        // SAFETY: `check` alone extends the checked part, by validated bytes, and it is only ever
        // cut at the boundary of a character. Validating again would double the cost.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[self.front..self.checked]) }
    }

    /// Something must have been put in the buffer.
    pub(super) fn padded(&self) -> Padded<'_> {
        Padded {
            bytes: &self.bytes[self.front..self.checked + PADDING],
            text: self.text(),
        }
    }

    pub(crate) fn unchecked(&self) -> &[u8] {
        &self.bytes[self.checked..self.filled]
    }

    pub(crate) fn clear(&mut self) {
        (self.front, self.checked, self.filled) = (0, 0, 0);
        self.after_return = false;
    }

    /// Drops the text, and this many unchecked bytes.
    pub(crate) fn skip(&mut self, length: usize) {
        assert!(length <= self.unchecked().len());
        self.checked += length;
        self.front = self.checked;
    }

    /// Room after the bytes held, which `commit` adds to them.
    pub(crate) fn spare(&mut self, length: usize) -> &mut [u8] {
        let needed = self.filled + length + LINE + PADDING;
        if self.bytes.is_empty() {
            // Pages that are never written then cost nothing.
            self.bytes = vec![0; needed + needed / 8];
        } else if self.bytes.len() < needed {
            self.bytes.resize(needed, 0);
        }
        if self.filled == 0 {
            self.front = self.aligning(0);
            (self.checked, self.filled) = (self.front, self.front);
        }
        &mut self.bytes[self.filled..][..length]
    }

    /// Where so many bytes must start to end with a cache line.
    fn aligning(&self, length: usize) -> usize {
        (self.bytes.as_ptr().addr() + length).wrapping_neg() % LINE
    }

    pub(crate) fn commit(&mut self, length: usize) {
        self.filled += length;
        assert!(self.filled + PADDING <= self.bytes.len());
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.commit(bytes.len());
    }

    /// Drops the start of the text.
    pub(crate) fn discard(&mut self, length: usize) {
        assert!(self.text().is_char_boundary(length));
        let (kept, text) = (self.front + length..self.filled, self.text().len() - length);
        // Further on, there might be no room for the padding.
        self.front = self.aligning(kept.len()).min(kept.start);
        (self.checked, self.filled) = (self.front + text, self.front + kept.len());
        self.bytes.copy_within(kept, self.front);
    }

    /// Takes back the text from an offset on, and the unchecked bytes.
    pub(crate) fn split_off(&mut self, offset: usize) -> (String, Vec<u8>) {
        let mut text = self.text()[offset..].to_owned();
        if std::mem::take(&mut self.after_return) && text.pop().is_some() {
            text.push('\r');
        }
        let unchecked = self.unchecked().to_vec();
        self.checked = self.front + offset;
        self.filled = self.checked;
        (text, unchecked)
    }

    /// Puts other bytes in the place of the first so many unchecked ones.
    pub(crate) fn replace_unchecked(&mut self, length: usize, bytes: &[u8]) {
        self.spare(bytes.len());
        let (rest, to) = (
            self.checked + length..self.filled,
            self.checked + bytes.len(),
        );
        self.filled = to + rest.len();
        self.bytes.copy_within(rest, to);
        self.bytes[self.checked..to].copy_from_slice(bytes);
    }

    /// Extends the text as far as it can, by so many bytes at most. A character that is cut short
    /// waits for its rest.
    pub(crate) fn check(&mut self, most: usize, level: Level, is_1_1: bool) -> Checked {
        let (start, new) = (self.checked, self.unchecked());
        let new = &new[..most.min(new.len())];
        let summary = level.summarise(new).unwrap_or(ByteSummary {
            controls: true,
            returns: true,
            greatest: 0xFF,
            line_feeds: 0,
        });
        let (mut length, mut bad_character) = (new.len(), None);
        if !summary.greatest.is_ascii()
            && let Err(error) = simdutf8::compat::from_utf8(new)
        {
            length = error.valid_up_to();
            bad_character = error
                .error_len()
                .map(|_| BadCharacter::NotUtf8(new[length]));
        }
        if summary.greatest >= 0xEF
            && let Some((at, c)) = first_noncharacter(&new[..length])
        {
            (length, bad_character) = (at, Some(BadCharacter::Forbidden(c)));
        }
        if summary.controls
            && let Some(at) = first_control(&new[..length])
        {
            (length, bad_character) = (at, Some(BadCharacter::Forbidden(new[at].into())));
        }
        // A return and a NEL are one line end in XML 1.1, which a later document may declare. So the
        // text stops between them in any version, while the return can still be taken back.
        for (may_occur, before, written) in [
            (is_1_1, 0, "\u{85}"),
            (is_1_1, 0, "\u{2028}"),
            (summary.returns, 1, "\r\u{85}"),
        ] {
            if may_occur
                && !summary.greatest.is_ascii()
                && let Some(at) = memchr::memmem::find(&new[..length], written.as_bytes())
            {
                (length, bad_character) = (at + before, Some(BadCharacter::LineEnd));
            }
        }
        if summary.returns || bad_character.is_some() || self.after_return {
            self.accept(length, level);
            let end = Location::START.after(&self.bytes[start..self.checked]);
            return Checked { end, bad_character };
        }
        let last_line = match summary.line_feeds {
            0 => &new[..length],
            _ => &new[memchr::memrchr(b'\n', new).map_or(0, |at| at + 1)..length],
        };
        let end = Location {
            line: 1 + summary.line_feeds,
            column: 1 + if summary.greatest.is_ascii() {
                last_line.len() as u64
            } else {
                characters(last_line)
            },
        };
        self.checked += length;
        Checked { end, bad_character }
    }

    /// Adds this many valid bytes to the text, with their line ends normalised.
    fn accept(&mut self, length: usize, level: Level) {
        let end = self.checked + length;
        let (mut from, mut to) = (self.checked, self.checked);
        while from < end {
            if std::mem::take(&mut self.after_return) && self.bytes[from] == b'\n' {
                from += 1;
            }
            if from - to >= GAP {
                let bytes = &mut self.bytes[..end];
                let moved = level.run(DropReturns { bytes, from, to });
                (from, to) = moved.unwrap_or((from, to));
            }
            let next = memchr::memchr(b'\r', &self.bytes[from..end]);
            let run = next.map_or(end - from, |at| at + 1);
            if from != to {
                self.bytes.copy_within(from..from + run, to);
            }
            from += run;
            to += run;
            if next.is_some() {
                self.bytes[to - 1] = b'\n';
                self.after_return = true;
            }
        }
        self.bytes.copy_within(end..self.filled, to);
        self.filled -= end - to;
        self.checked = to;
    }
}

fn first_noncharacter(utf8: &[u8]) -> Option<(usize, char)> {
    memchr::memmem::find_iter(utf8, b"\xEF\xBF").find_map(|at| match utf8[at + 2] {
        0xBE => Some((at, '\u{FFFE}')),
        0xBF => Some((at, '\u{FFFF}')),
        _ => None,
    })
}

fn first_control(bytes: &[u8]) -> Option<usize> {
    let forbidden = |&b: &u8| (b < b' ') & (b != b'\t') & (b != b'\n') & (b != b'\r');
    // A loop without an exit vectorises.
    let any = bytes.iter().fold(false, |any, byte| any | forbidden(byte));
    any.then(|| bytes.iter().position(forbidden))?
}
