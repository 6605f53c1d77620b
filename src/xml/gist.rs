//! A run of content all at once, for a handler that would only copy its letters out.
//!
//! The XML is the input itself, wherever that is exactly what writing the letters would give. So the
//! output does not depend on where a read ends, yet a record costs one copy.

use std::ops::Range;

use super::handler::{Handler, Shortcut, Wants};
use super::letter::{Extent, Glimpse};
use super::namespaces::Scope;
use super::replay::{Meaning, Position};
use super::tape::{Kind, Record};

/// A piece of text up to this long is copied as a block of this length, which needs no call.
const BLOCK: usize = 16;

#[derive(Default)]
pub(super) struct Gist {
    /// Only grows.
    text: Vec<u8>,
    /// The content's end and the end of each element that the text is inside.
    open: Vec<(u32, u32)>,
    /// A record that was found to stand in the way, so that nothing around it is tried again.
    obstacle: usize,
    /// Nothing before this record is tried.
    resume: usize,
}

/// A tape, up to the end of the element whose content is being played.
pub(super) struct Content<'a> {
    pub(super) records: &'a [Record],
    pub(super) source: &'a str,
    pub(super) values: &'a [Extent],
    pub(super) meanings: &'a [Meaning],
    pub(super) scope: Scope,
}

impl Gist {
    pub(super) fn new_tape(&mut self) {
        (self.obstacle, self.resume) = (0, 0);
    }

    /// Hands over as many whole children from here on as it can, and gives the position after them.
    #[inline(never)]
    pub(super) fn offer<H: Handler>(
        &mut self,
        content: &Content<'_>,
        from: Position,
        wants: Wants,
        handler: &mut H,
    ) -> Position {
        let (as_xml, mut to, mut brackets) = (wants.has(Wants::GIST_XML), from, 0);
        let shortcut = handler.shortcuts();
        while let Some(child) = content
            .records
            .get(to.index)
            .filter(|_| from.index >= self.resume)
        {
            let subtree = to.index..to.index + child.size as usize;
            if subtree.contains(&self.obstacle) {
                break;
            }
            match content.survey(subtree.clone(), as_xml, &shortcut) {
                Ok(count) => {
                    (brackets, to) = (
                        brackets + count,
                        Position {
                            index: subtree.end,
                            offset: child.end as usize,
                        },
                    )
                }
                Err(obstacle) => self.obstacle = obstacle,
            }
        }
        drop(shortcut);
        if to.index == from.index {
            return from;
        }
        if wants.has(Wants::GIST_TO_END) && to.index < content.records.len() {
            self.resume = to.index;
            return from;
        }
        let xml = if as_xml {
            &content.source[from.offset..to.offset]
        } else {
            ""
        };
        // Any other `>` stands in a text or a value, where writing would escape it.
        if as_xml && memchr::memchr_iter(b'>', xml.as_bytes()).count() != brackets {
            self.resume = to.index;
            return from;
        }
        let text = if wants.has(Wants::GIST_TEXT) {
            self.text_of(content, from, to)
        } else {
            Some("")
        };
        text.map_or(from, |text| {
            handler.gist(text, xml);
            to
        })
    }

    fn text_of(&mut self, content: &Content<'_>, from: Position, to: Position) -> Option<&str> {
        self.text
            .resize(self.text.len().max(to.offset - from.offset + BLOCK), 0);
        let mut copier = Copier {
            source: content.source.as_bytes(),
            offset: from.offset,
            text: &mut self.text,
            length: 0,
        };
        for record in &content.records[from.index..to.index] {
            while let Some((content_end, end)) = self.open.pop_if(|(_, end)| *end <= record.start) {
                copier.copy_until(content_end, end);
            }
            if record.kind != Kind::Element {
                copier.copy_until(record.start, record.end);
                // No character is longer than a reference to it.
                if let Some(character) =
                    char::from_u32(record.values).filter(|_| record.kind == Kind::Character)
                {
                    copier.length += character
                        .encode_utf8(&mut copier.text[copier.length..])
                        .len();
                }
                continue;
            }
            copier.copy_until(record.start, record.content.start);
            if record.size == 1 {
                copier.copy_until(record.content.end, record.end);
            } else {
                self.open.push((record.content.end, record.end));
            }
        }
        while let Some((content_end, end)) = self.open.pop() {
            copier.copy_until(content_end, end);
        }
        let length = copier.length;
        simdutf8::basic::from_utf8(&self.text[..length]).ok()
    }
}

struct Copier<'a> {
    source: &'a [u8],
    offset: usize,
    text: &'a mut [u8],
    length: usize,
}

impl Copier<'_> {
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

impl Content<'_> {
    /// The number of `>` that end markup, or the first record that needs its letters.
    #[inline(always)]
    fn survey(
        &self,
        subtree: Range<usize>,
        as_xml: bool,
        shortcut: &impl Fn(Glimpse<'_>) -> Shortcut,
    ) -> Result<usize, usize> {
        let (mut brackets, mut skipped_until) = (0, 0);
        for index in subtree {
            let record = &self.records[index];
            let meaning = &self.meanings[record.spelling.index()];
            if meaning.scope != self.scope {
                let written = &self.source[record.start as usize..record.end as usize];
                match record.kind {
                    Kind::Comment => {
                        brackets += memchr::memchr_iter(b'>', written.as_bytes()).count()
                    }
                    Kind::Character if !as_xml || ["&amp;", "&lt;", "&gt;"].contains(&written) => {}
                    _ => return Err(index),
                }
                continue;
            }
            if index >= skipped_until {
                match shortcut(Glimpse {
                    shape: &meaning.shape,
                    record,
                    values: self.values,
                    source: self.source.as_bytes(),
                }) {
                    Shortcut::None | Shortcut::Count(_) => return Err(index),
                    Shortcut::Skip => skipped_until = index + record.size as usize,
                    Shortcut::Unwrap => {}
                }
            }
            let end_tag = record.end - record.content.end;
            if as_xml
                && meaning
                    .verbatim_end_tag
                    .is_none_or(|length| end_tag != length && end_tag != 0)
            {
                return Err(index);
            }
            brackets += 1 + usize::from(end_tag != 0);
        }
        Ok(brackets)
    }
}
