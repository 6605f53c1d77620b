//! The marks that the fast loop stops at. Here they are only delimited; all but the simplest are
//! left for the careful path to judge. `None` ends the tape before a fault or a cut token.

use super::scan::{Scan, Snag};
use crate::chars::name_length;
use crate::cursor::{Cursor, find};
use crate::letter::Extent;
use crate::markup::{self, Reference};
use crate::tape::{Kind, Record, Spelling};
use crate::wait::markup_length;

impl Scan<'_> {
    #[inline]
    pub(super) fn pass(&mut self, marks: usize) {
        self.marks = &mut std::mem::take(&mut self.marks)[marks..];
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

    pub(super) fn overcome(&mut self, snag: Snag) -> Option<()> {
        let (text, start) = (self.text.as_str(), self.marks[0] as usize);
        let mut cursor = Cursor::new(text, start);
        match text.as_bytes()[start..] {
            [b'&' | b']', ..] => self.text_marks(),
            [b'<', b'/', ..] => self.end_tag(&mut cursor),
            [b'<', b'!' | b'?', ..] => self.aside(&mut cursor),
            _ => {
                let retry = match snag {
                    Snag::Piece { before, extent } if extent.end <= self.marks[1] => {
                        self.learn(start, before, extent)
                    }
                    _ => self.drop_brackets(),
                };
                if retry {
                    Some(())
                } else {
                    self.start_tag(start)
                }
            }
        }
    }

    /// The references and brackets up to the next tag. They come in crowds, as in quoted code.
    fn text_marks(&mut self) -> Option<()> {
        let text = self.text.as_str();
        while let [start, _, ..] = *self.marks {
            let start = start as usize;
            let (character, length) = match text.as_bytes()[start..] {
                [b'<', ..] => break,
                [b']', b']', b'>', ..] | [b']', b']'] => return None,
                [b']', ..] => {
                    self.pass(1);
                    continue;
                }
                [b'&', b'l', b't', b';', ..] => (Some('<'), 4),
                [b'&', b'g', b't', b';', ..] => (Some('>'), 4),
                [b'&', b'a', b'm', b'p', b';', ..] => (Some('&'), 5),
                _ => reference(text, start)?,
            };
            let end = start + length;
            match character {
                // No mark is inside it.
                Some(character) => {
                    self.pass(1);
                    self.write(Kind::Character, start, (end..end).into(), end)
                        .values = character.into();
                }
                None => _ = self.token(Kind::Token, start, end),
            }
        }
        Some(())
    }

    /// Declarations are never learnt, since their values matter.
    fn learn(&mut self, start: usize, before: Spelling, piece: Extent) -> bool {
        let (text, piece) = (self.text.as_str(), piece.range());
        let around = &text.as_bytes()[start.max(piece.start.saturating_sub(4))..piece.end];
        // Each new piece makes the loop start the tag again.
        let long = piece.end - start > 4096;
        let name = &text[start + 1..][..name_length(&text[start + 1..])];
        let tag = &text.as_bytes()[start..piece.end];
        // The fast loop counts on pieces to hold no mark, and `drop_brackets` may have hidden one.
        !long
            && !text.as_bytes()[piece.clone()].contains(&b']')
            && find(around, b"xmlns").is_none()
            && self.spellings.add(before, tag, piece.len(), name)
    }

    /// Takes harmless brackets off the list after the first mark, since they may be in its tag.
    fn drop_brackets(&mut self) -> bool {
        let text = self.text.as_str().as_bytes();
        let harmless = |mark: &&u32| match text[**mark as usize..] {
            [b']', b']', b'>', ..] => false,
            [b']', _, _, ..] => true,
            _ => false,
        };
        let count = self.marks[1..].iter().take_while(harmless).count();
        self.marks[count] = self.marks[0];
        self.pass(count);
        count > 0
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

    fn token(&mut self, kind: Kind, start: usize, end: usize) -> &mut Record {
        self.push(kind, start, (end..end).into(), end)
    }

    fn aside(&mut self, cursor: &mut Cursor<'_>) -> Option<()> {
        let start = cursor.at;
        let (kind, content) = if cursor.eat("<!--") {
            (Kind::Comment, markup::comment(cursor).ok()?)
        } else if cursor.eat("<![CDATA[") {
            (Kind::Cdata, cursor.until("]]>").ok()?)
        } else {
            // It may begin another document, with another DTD.
            self.epoch += 1;
            let length = markup_length(cursor.rest().as_bytes())?;
            self.token(Kind::Token, start, start + length);
            return Some(());
        };
        let end = cursor.at - 3;
        self.push(kind, start, (end - content.len()..end).into(), cursor.at);
        Some(())
    }

    /// An open element that declares a namespace has `values` set.
    fn start_tag(&mut self, start: usize) -> Option<()> {
        let rest = &self.text.as_str().as_bytes()[start..];
        let tag = &rest[..markup_length(rest)?];
        let (index, parent) = (self.tape.records.len(), self.open);
        let record = self.token(Kind::Element, start, start + tag.len());
        if !tag.ends_with(b"/>") {
            let declares = find(tag, b"xmlns").is_some();
            (record.size, record.values) = ((index - parent) as u32, declares.into());
            self.open = index;
            self.epoch += u64::from(declares);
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
            self.epoch += 1;
            self.token(Kind::Token, start, cursor.at);
            return Some(());
        }
        let size = self.tape.records.len() - self.open;
        let record = &mut self.tape.records[self.open];
        let opened = &cursor.text[record.start as usize + 1..];
        (name_length(opened.strip_prefix(name)?) == 0).then_some(())?;
        self.epoch += u64::from(record.spelling == Spelling::NONE && record.values != 0);
        (record.content.end, record.end) = (start as u32, cursor.at as u32);
        self.open -= std::mem::replace(&mut record.size, size as u32) as usize;
        self.pass_to(cursor.at);
        Some(())
    }

    /// Leaves the start tags of the elements that are still open to the careful path.
    pub(super) fn leave_open(&mut self) {
        while self.open != 0 {
            let record = &mut self.tape.records[self.open];
            (record.kind, record.spelling) = (Kind::Opening, Spelling::NONE);
            self.open -= std::mem::replace(&mut record.size, 1) as usize;
        }
    }
}

/// The character that a reference stands for, if it is one, and the reference's length.
fn reference(text: &str, start: usize) -> Option<(Option<char>, usize)> {
    let mut cursor = Cursor::new(text, start);
    let character = match markup::reference(&mut cursor).ok()? {
        Reference::Character(c) => Some(c),
        Reference::Entity(name) => markup::predefined(name),
    };
    Some((character, cursor.at - start))
}
