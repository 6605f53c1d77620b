//! The marks that the inner loop stops at. Here they are only delimited; all but the simplest are
//! left for the careful parser to judge. `None` ends the tape before a fault or a cut token.

use super::scan::Scan;
use super::start_tags::StartTag;
use super::tape::{Extent, Kind, Record, Spelling};
use crate::chars::name_length;
use crate::cursor::{Cursor, find};
use crate::markup;
use crate::pending::markup_length;

impl Scan<'_> {
    #[inline]
    pub(super) fn pass(&mut self, marks: usize) {
        self.marks = &self.marks[marks..];
    }

    fn pass_to(&mut self, end: usize) {
        self.tape.reach = end as u32;
        self.pass(
            self.marks
                .iter()
                .take_while(|&&mark| (mark as usize) < end)
                .count(),
        );
    }

    /// Takes what begins at the first mark.
    pub(super) fn token(&mut self) -> Option<()> {
        let (text, start) = (self.text.as_str(), self.marks[0] as usize);
        let mut cursor = Cursor::new(text, start);
        match text.as_bytes()[start..] {
            [b']', ..] => None,
            [b'&', ..] => self.references(start),
            [b'<', b'/', ..] => self.end_tag(&mut cursor),
            [b'<', b'!' | b'?', ..] => self.comment_or_instruction(&mut cursor),
            _ => {
                let values = self.tape.values.len();
                match self.level.run(StartTag(self)).flatten() {
                    Some(tag) => self.write_tag(tag, values),
                    None => self.unspelled_tag(start)?,
                }
                Some(())
            }
        }
    }

    /// One record for all references to plain text up to the next other mark, since they come in crowds.
    fn references(&mut self, start: usize) -> Option<()> {
        let (text, escapes) = (self.text.as_str(), &mut self.tape.escapes);
        let (count, end) = escapes.check(text, self.marks, *self.marks.last()?);
        if count > 0 {
            let string = escapes.add((start..end).into(), &self.marks[..count], false);
            self.pass(count);
            let record = self.write(Kind::References, start, (end..end).into(), end);
            record.values = string.start;
        } else {
            let rest = &text[start + 1..];
            let name = rest.strip_prefix('#').unwrap_or(rest);
            let after = name[name_length(name)..].strip_prefix(';')?;
            self.delimit(Kind::Token, start, text.len() - after.len());
        }
        Some(())
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, start: usize, content: Extent, end: usize) -> &mut Record {
        self.pass_to(end);
        self.write(kind, start, content, end)
    }

    #[inline(always)]
    fn write(&mut self, kind: Kind, start: usize, content: Extent, end: usize) -> &mut Record {
        let index = self.tape.records.len() as u32;
        if kind != Kind::Element {
            self.tape.others.push(index);
        }
        if matches!(kind, Kind::Element | Kind::Token) {
            self.tape.unsure.push(index);
        }
        self.tape.records.push_mut(Record {
            start: start as u32,
            content,
            end: end as u32,
            size: 1,
            values: 0,
            spelling: Spelling::NONE,
            kind,
        })
    }

    fn delimit(&mut self, kind: Kind, start: usize, end: usize) -> &mut Record {
        self.push(kind, start, (end..end).into(), end)
    }

    fn comment_or_instruction(&mut self, cursor: &mut Cursor<'_>) -> Option<()> {
        let start = cursor.at;
        let (kind, content) = if cursor.eat("<!--") {
            (Kind::Comment, markup::comment(cursor).ok()?)
        } else if cursor.eat("<![CDATA[") {
            self.has_cdata = true;
            (Kind::Cdata, cursor.until("]]>").ok()?)
        } else {
            // It may begin another document, with another DTD.
            if self.open == 0 {
                self.epoch = self.new_epoch();
            }
            let length = markup_length(cursor.rest().as_bytes())?;
            self.delimit(Kind::Token, start, start + length);
            return Some(());
        };
        let end = cursor.at - 3;
        self.push(kind, start, (end - content.len()..end).into(), cursor.at);
        Some(())
    }

    /// A start tag that the careful parser must read each time.
    fn unspelled_tag(&mut self, start: usize) -> Option<()> {
        let rest = &self.text.as_str().as_bytes()[start..];
        let tag = &rest[..markup_length(rest)?];
        let (index, parent) = (self.tape.records.len(), self.open);
        let record = self.delimit(Kind::Element, start, start + tag.len());
        if !tag.ends_with(b"/>") {
            record.size = (index - parent) as u32;
            self.open = index;
            if find(tag, b"xmlns").is_some() {
                let inner = self.new_epoch();
                self.enter_epoch(inner);
            }
        }
        Some(())
    }

    fn end_tag(&mut self, cursor: &mut Cursor<'_>) -> Option<()> {
        let start = cursor.at;
        cursor.at += 2;
        let name = cursor.name("").ok()?;
        cursor.spaces();
        cursor.eat(">").then_some(())?;
        if self.open == 0 {
            self.epoch = self.new_epoch();
            self.delimit(Kind::Token, start, cursor.at);
            return Some(());
        }
        let size = self.tape.records.len() - self.open;
        let record = &mut self.tape.records[self.open];
        let opened = &cursor.text[record.start as usize + 1..];
        (name_length(opened.strip_prefix(name)?) == 0).then_some(())?;
        if let Some((_, outer)) = self.outer_epochs.pop_if(|(open, _)| *open == self.open) {
            self.epoch = outer;
        }
        (record.content.end, record.end) = (start as u32, cursor.at as u32);
        self.open -= std::mem::replace(&mut record.size, size as u32) as usize;
        self.pass_to(cursor.at);
        Some(())
    }

    /// Leaves the start tags of the elements that are still open to the careful parser.
    pub(super) fn leave_open(&mut self) {
        while self.open != 0 {
            let record = &mut self.tape.records[self.open];
            (record.kind, record.spelling) = (Kind::Opening, Spelling::NONE);
            self.open -= std::mem::replace(&mut record.size, 1) as usize;
        }
    }
}
