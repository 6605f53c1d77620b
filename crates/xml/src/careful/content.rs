//! What stands inside an element, apart from start tags.

use super::{Parser, Section, Stage};
use crate::cursor::{Cursor, Parsed, Stop, brief, fault};
use crate::handler::{Handler, Wants};
use crate::input::repair::Repair;
use crate::letter::{SourceText, Text};
use crate::markup::{self, Reference};

const CDATA: &str = "<![CDATA[";

impl Parser {
    pub(super) fn content(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        match cursor.rest().as_bytes() {
            [b'<', b'/', ..] => self.end_tag(source_text, cursor, handler),
            [b'<', b'!' | b'?', ..] => {
                if cursor.eat(CDATA) {
                    self.section = Some(Section::Cdata);
                    self.cdata(source_text, cursor, CDATA.len(), handler)
                        .inspect_err(|_| self.section = None)
                } else if self.comment_or_instruction(source_text, cursor, handler)? {
                    Ok(())
                } else {
                    cursor.at += 2;
                    Err(cursor.expected("`--` or `[CDATA[`"))
                }
            }
            [b'<', ..] => self.start_tag(source_text, cursor, handler),
            [b'&', ..] => self.reference(source_text, cursor, handler),
            _ => self.character_data(source_text, cursor, handler),
        }
    }

    pub(crate) fn text(
        &self,
        source_text: &SourceText<'_>,
        at: usize,
        value: &str,
        literal: bool,
        handler: &mut dyn Handler,
    ) {
        if !value.is_empty() && self.stack.frame.wants.has(Wants::TEXT) {
            let place = source_text.place(at);
            handler.text(&Text {
                value,
                literal,
                place,
            });
        }
    }

    fn character_data(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let rest = cursor.rest();
        let bytes = rest.as_bytes();
        let in_entity = source_text.reference.is_some();
        let ends = |&at: &usize| match bytes[at..] {
            [b']', b']', b'>', ..] => true,
            [b']', b']'] | [b']'] => !in_entity,
            [first, ..] => first != b']',
            [] => true,
        };
        let length = memchr::memchr3_iter(b'<', b'&', b']', bytes).find(ends);
        match length.unwrap_or(rest.len()) {
            0 if rest.len() < 3 => Err(Stop::Incomplete),
            0 => Err(Stop::advise(
                cursor.at,
                "text may not contain `]]>`",
                "write `]]&gt;`",
            )),
            length => {
                self.text(source_text, cursor.at, &rest[..length], !in_entity, handler);
                cursor.at += length;
                Ok(())
            }
        }
    }

    /// A first piece is located at the section's opening, this many bytes back.
    pub(super) fn cdata(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        opening: usize,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let (start, rest) = (cursor.at, cursor.rest());
        let is_over = cursor.skip_past("]]>")?;
        if is_over {
            self.section = None;
        }
        let piece = &rest[..cursor.at - start - if is_over { "]]>".len() } else { 0 }];
        self.text(source_text, start - opening, piece, false, handler);
        Ok(())
    }

    /// Reads a comment or an instruction, if one is next.
    pub(super) fn comment_or_instruction(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<bool> {
        let place = source_text.place(cursor.at);
        let wanted = self.stack.frame.wants.has(Wants::ASIDES);
        if cursor.eat("<!--") {
            if wanted {
                handler.comment(markup::comment(cursor)?, &place);
            } else {
                self.section = Some(Section::Comment);
            }
        } else if cursor.eat("<?") {
            if self.has_no_instruction_end {
                return Err(Stop::Incomplete);
            }
            let (target, data) = markup::instruction(cursor)?;
            if wanted {
                handler.instruction(target, data, &place);
            }
        } else {
            return cursor.decided().map(|()| false);
        }
        Ok(true)
    }

    pub(super) fn unwanted_comment(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let start = cursor.at;
        match markup::comment(cursor) {
            Ok(_) => self.section = None,
            Err(Stop::Incomplete) => {
                cursor.at = start;
                cursor.skip_past("-->")?;
            }
            Err(stop) => return Err(stop),
        }
        Ok(())
    }

    fn reference(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let at = cursor.at;
        let c = match self.entities.reference(cursor)? {
            Reference::Character(c) => c,
            Reference::Entity(name) => match markup::predefined(name) {
                Some(c) => c,
                None => return self.entity(source_text, name, at, handler),
            },
        };
        self.text(source_text, at, c.encode_utf8(&mut [0; 4]), false, handler);
        Ok(())
    }

    fn entity(
        &mut self,
        outer: &SourceText<'_>,
        name: &str,
        at: usize,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let Some(text) = self.entities.text(name, at, false)? else {
            return Ok(());
        };
        self.entities.enter(name, &text, at)?;
        let source_text = SourceText {
            text: &text,
            input: outer.input,
            reference: outer.reference.or(Some(at)),
            escapes: None,
        };
        let outside = std::mem::replace(&mut self.outside_entity, self.stack.depth());
        let has_no_end = std::mem::take(&mut self.has_no_instruction_end);
        self.entity_content(&source_text, handler)
            .map_err(|stop| stop.in_entity(name, at))?;
        (self.outside_entity, self.has_no_instruction_end) = (outside, has_no_end);
        self.entities.leave();
        Ok(())
    }

    fn entity_content(
        &mut self,
        source_text: &SourceText<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let mut at = 0;
        while at < source_text.text.len() {
            at = self
                .step(source_text, at, handler)
                .or_else(|stop| self.repair(stop, source_text, at, true, handler))?;
        }
        if self.recovers {
            if let Some(what) = self.unfinished("") {
                let cause = fault(at, format!("an entity ends inside {what}"));
                self.note(Repair::CutShort, source_text, cause);
            }
            self.section = None;
            self.close_to(self.outside_entity, source_text, at, handler);
        }
        if self.section.is_some() {
            return Err(Stop::Incomplete);
        }
        if self.stack.depth() > self.outside_entity {
            return Err(Stop::at(
                at,
                format!("`<{}>` is not closed", brief(self.stack.name())),
            ));
        }
        Ok(())
    }

    fn end_tag(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let start = cursor.at;
        cursor.at += 2;
        let name = cursor.name("an element's name")?;
        cursor.spaces();
        cursor.expect(">")?;
        if self.stack.depth() == self.outside_entity {
            return Err(Stop::at(
                start,
                format!("`</{}>` has no start tag", brief(name)),
            ));
        }
        if name != self.stack.name() {
            let (open, line) = (brief(self.stack.name()), self.stack.line(source_text.input));
            let message = format!("expected `</{open}>`, found `</{}>`", brief(name));
            return Err(Stop::advise(
                start,
                message,
                format!("`<{open}>` was opened on line {line}"),
            ));
        }
        self.close(handler);
        Ok(())
    }

    pub(crate) fn close(&mut self, handler: &mut dyn Handler) {
        if self.stack.frame.reported {
            handler.close();
        }
        let bindings = self.stack.pop();
        self.namespaces.unwind(bindings);
        if self.stack.depth() == 0 {
            self.stage = Stage::Epilog;
        }
    }
}
