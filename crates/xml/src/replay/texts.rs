//! Gathers the text of a run of content from its tape.

use super::Position;
use super::content::TapeContent;
use crate::vector::tape::{Kind, Record};

/// A piece of text up to this long is copied as a block of this length, which needs no call.
const BLOCK: usize = 32;

/// The same for what stands before a leaf, which is mostly indentation.
const GAP: usize = 16;

/// UTF-8 is checked more quickly if zeros fill it up to a multiple of this. It also leaves room for a gap and a block.
const PADDING: usize = 64;

#[derive(Default)]
pub(crate) struct Texts {
    /// Only grows.
    text: Vec<u8>,
    /// The content's end and the end of each element that the text is inside.
    open: Vec<(u32, u32)>,
}

impl Texts {
    pub(crate) fn of(
        &mut self,
        content: &TapeContent<'_>,
        from: Position,
        to: Position,
    ) -> Option<&str> {
        self.text
            .resize(self.text.len().max(to.offset - from.offset + PADDING), 0);
        let mut copier = Copier {
            source: content.source.as_bytes(),
            offset: from.offset,
            text: &mut self.text,
            length: 0,
        };
        // The innermost is apart from the others, so that it stays in a register.
        let mut innermost = (u32::MAX, u32::MAX);
        let mut records = &content.records[from.index..to.index];
        while let [record, rest @ ..] = records {
            records = rest;
            while innermost.1 <= record.start {
                copier.copy_until(innermost.0, innermost.1);
                innermost = self.open.pop()?;
            }
            if !matches!(record.kind, Kind::Element | Kind::Cdata) {
                copier.copy_until(record.start, record.end);
                if record.kind == Kind::References {
                    copier.insert(content.decoded(record), to.offset);
                }
                continue;
            }
            copier.copy_until(record.start, record.content.start);
            if record.size == 1 {
                copier.copy_until(record.content.end, record.end);
            } else {
                self.open.push(std::mem::replace(
                    &mut innermost,
                    (record.content.end, record.end),
                ));
            }
            if records.first().is_some_and(|next| next.size == 1) {
                records = copier.copy_leaves(records, innermost.1);
            }
        }
        while let Some(outer) = self.open.pop() {
            copier.copy_until(innermost.0, innermost.1);
            innermost = outer;
        }
        let length = copier.length;
        self.text[length..][..PADDING].fill(0);
        let padded = &self.text[..length.next_multiple_of(PADDING)];
        simdutf8::basic::from_utf8(padded).ok()?.get(..length)
    }
}

struct Copier<'a> {
    source: &'a [u8],
    offset: usize,
    text: &'a mut Vec<u8>,
    length: usize,
}

impl Copier<'_> {
    /// Takes the short leaves at the start of the records, as far as they begin before `end`, and gives the rest.
    #[inline(never)]
    fn copy_leaves<'a>(&mut self, mut records: &'a [Record], end: u32) -> &'a [Record] {
        // Narrow offsets spare the checks for overflow.
        let (mut offset, mut written) = (self.offset as u32, self.length as u32);
        let (source, text) = (self.source, &mut self.text[..]);
        let block = |start: u32, length: usize| start as usize..start as usize + length;
        while let [leaf, rest @ ..] = records
            && (leaf.size, leaf.kind) == (1, Kind::Element)
            && leaf.start < end
            && let (gap, length) = (leaf.start - offset, leaf.content.end - leaf.content.start)
            && gap as usize <= GAP
            && length as usize <= BLOCK
            && let Some(before) = source.get(block(offset, GAP))
            && let Some(inside) = source.get(block(leaf.content.start, BLOCK))
            && let Some(room) = text.get_mut(block(written, GAP + BLOCK))
        {
            room[..GAP].copy_from_slice(before);
            room[block(gap, BLOCK)].copy_from_slice(inside);
            (written, offset, records) = (written + gap + length, leaf.end, rest);
        }
        (self.offset, self.length) = (offset as usize, written as usize);
        records
    }

    /// Adds text that may be longer than its source, and leaves room for the source up to `end`.
    fn insert(&mut self, text: &str, end: usize) {
        let room = self.length + text.len() + end - self.offset + PADDING;
        self.text.resize(self.text.len().max(room), 0);
        self.text[self.length..][..text.len()].copy_from_slice(text.as_bytes());
        self.length += text.len();
    }

    /// Takes the text up to `end`, and goes on from `next`.
    #[inline(always)]
    fn copy_until(&mut self, end: u32, next: u32) {
        let length = end as usize - self.offset;
        match self.source.get(self.offset..self.offset + BLOCK) {
            Some(block) if length <= BLOCK => {
                self.text[self.length..][..BLOCK].copy_from_slice(block)
            }
            _ => self.text[self.length..][..length]
                .copy_from_slice(&self.source[self.offset..end as usize]),
        }
        (self.length, self.offset) = (self.length + length, next as usize);
    }
}
