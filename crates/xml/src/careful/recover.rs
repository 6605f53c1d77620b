//! Recovery: what to make of a token that the strict parser has refused.
//!
//! The strict parser knows nothing of this, so well-formed input reads the same either way. A refused
//! token has had no effect, and each repair consumes some of it. Like the parser, a repair waits
//! while more text could change it, so the result does not depend on where a read ends.

use memchr::{memchr, memchr2};

use super::prolog::MULTIPLE_ELEMENTS;
use super::{Parser, Section, Stage};
use crate::chars::is_name_start;
use crate::cursor::{Cursor, Parsed, Stop, brief, fault};
use crate::handler::Handler;
use crate::input::repair::Repair;
use crate::letter::SourceText;
use crate::markup::Declaration;
use xq_source::Fault;

/// A refused token.
pub(super) struct Damage<'a> {
    pub(super) source_text: &'a SourceText<'a>,
    pub(super) at: usize,
    /// No more text will come.
    pub(super) is_last: bool,
    pub(super) cause: Fault,
}

impl Parser {
    /// Gets past the token at an offset, at which `step` has stopped, and gives the offset to go on from.
    /// `is_last` says that no more text will come.
    pub(crate) fn repair(
        &mut self,
        stop: Stop,
        source_text: &SourceText<'_>,
        at: usize,
        is_last: bool,
        handler: &mut dyn Handler,
    ) -> Parsed<usize> {
        let (cause, is_unfinished) = match stop {
            Stop::Fault(fault) if self.recovers => (*fault, false),
            Stop::Incomplete if self.recovers && is_last => {
                let what = self.unfinished(&source_text.text[at..]).unwrap_or("text");
                let whole = source_text.reference.map_or("the input", |_| "an entity");
                (fault(at, format!("{whole} ends inside {what}")), true)
            }
            stop => return Err(stop),
        };
        let damage = Damage {
            source_text,
            at,
            is_last,
            cause,
        };
        match self.repair_token(&damage, is_unfinished, handler) {
            Err(Stop::Incomplete) if is_last => {
                self.note(Repair::CutShort, source_text, damage.cause);
                Ok(source_text.text.len())
            }
            repaired => repaired,
        }
    }

    fn repair_token(
        &mut self,
        damage: &Damage<'_>,
        is_unfinished: bool,
        handler: &mut dyn Handler,
    ) -> Parsed<usize> {
        let Damage {
            source_text, at, ..
        } = *damage;
        let (rest, cause) = (&source_text.text[at..], || damage.cause.clone());
        if self.section.is_some() || rest.starts_with("<!--") {
            if self.section == Some(Section::BrokenDoctype) && !rest.starts_with("<!--") {
                return Ok(at + 1);
            } else if is_unfinished {
                return Err(Stop::Incomplete);
            }
            self.note(Repair::Comment, source_text, cause());
            self.section = Some(Section::BrokenComment);
            return Ok(damage.cause.span.start);
        }
        if Declaration::is_next(&Cursor::new(source_text.text, at))? {
            return self.repair_declaration(damage, handler);
        }
        let is_inside = self.stage == Stage::Content;
        let repaired = match rest.as_bytes() {
            [b'<', b'!', ..] if !is_inside && rest.starts_with("<!DOCTYPE") => {
                self.note(Repair::Doctype, source_text, cause());
                self.section = Some(Section::BrokenDoctype);
                if self.stage == Stage::Prolog {
                    self.stage = Stage::AfterDoctype;
                }
                Some(at + "<!DOCTYPE".len())
            }
            [b'<', b'?', ..] if is_unfinished && rest.contains('>') => {
                self.has_no_instruction_end = true;
                None
            }
            [b'<'] | [b'<', b'!' | b'?' | b'/', ..] if is_unfinished => {
                return Err(Stop::Incomplete);
            }
            [b'<', b'/', ..] if is_inside => self.repair_end_tag(damage, handler)?,
            [b'<', ..] if rest[1..].starts_with(is_name_start) => {
                self.repair_start_tag(damage, handler)?
            }
            [b'&', ..] if is_inside => {
                let reading = self.read_reference(damage, at)?;
                self.note(reading.repair, source_text, cause());
                self.text(source_text, at, &reading.text, false, handler);
                Some(reading.end)
            }
            // The input breaks off after brackets, which are sound text after all.
            [b']', ..] if is_inside && is_unfinished => {
                self.text(source_text, at, rest, false, handler);
                Some(source_text.text.len())
            }
            _ => None,
        };
        Ok(repaired.unwrap_or_else(|| self.no_markup(damage, handler)))
    }

    /// Inside an element the first character is text. Outside, all up to the next `<` is skipped.
    fn no_markup(&mut self, damage: &Damage<'_>, handler: &mut dyn Handler) -> usize {
        let Damage {
            source_text, at, ..
        } = *damage;
        if self.stage == Stage::Content {
            self.note(Repair::AsText, source_text, damage.cause.clone());
            self.text(source_text, at, &source_text.text[at..=at], false, handler);
            return at + 1;
        }
        self.note_outside(damage);
        let next = memchr(b'<', &source_text.text.as_bytes()[at + 1..]);
        next.map_or(source_text.text.len(), |length| at + 1 + length)
    }

    /// All that is skipped between two top elements counts once, since reads may cut it anywhere.
    fn note_outside(&mut self, damage: &Damage<'_>) {
        if self.skipped_after.replace(self.elements) != self.skipped_after {
            self.note(Repair::Outside, damage.source_text, damage.cause.clone());
        }
    }

    /// The fault's offset is in the source text.
    pub(super) fn note(&mut self, repair: Repair, source_text: &SourceText<'_>, mut fault: Fault) {
        fault.span.start = source_text.reference.unwrap_or(fault.span.start);
        self.repairs.note(repair, source_text.input, fault);
    }

    /// Skips a declaration that is misplaced or misspelt. Before an element, it still says how to read it.
    fn repair_declaration(
        &mut self,
        damage: &Damage<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<usize> {
        let Damage {
            source_text, at, ..
        } = *damage;
        let after = &source_text.text.as_bytes()[at + 1..];
        let length = memchr2(b'<', b'>', after).ok_or(Stop::Incomplete)?;
        let end = at + 1 + length + usize::from(after[length] == b'>');
        let declaration = Declaration::guess(source_text.text, at..end);
        match self.stage {
            Stage::Start => self.start_prolog(&declaration, handler),
            Stage::Prolog | Stage::AfterDoctype => self.obey(&declaration),
            Stage::Content | Stage::Epilog => {}
        }
        self.note(Repair::Outside, source_text, damage.cause.clone());
        Ok(end)
    }

    /// `None` if it is no end tag.
    fn repair_end_tag(
        &mut self,
        damage: &Damage<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<Option<usize>> {
        let mut cursor = Cursor::new(damage.source_text.text, damage.at + "</".len());
        let name = cursor.name("").ok();
        cursor.spaces();
        let Some(name) = name.filter(|_| cursor.eat(">")) else {
            return Ok(None);
        };
        let open = self.stack.depth_outside(name);
        let Some(depth) = open.filter(|&depth| depth >= self.outside_entity) else {
            self.note(
                Repair::EndTagLeftOut,
                damage.source_text,
                damage.cause.clone(),
            );
            return Ok(Some(cursor.at));
        };
        self.close_to(depth + 1, damage.source_text, damage.at, handler);
        self.close(handler);
        Ok(Some(cursor.at))
    }

    /// Supplies the end tags that are missing at an offset.
    pub(super) fn close_to(
        &mut self,
        depth: usize,
        source_text: &SourceText<'_>,
        at: usize,
        handler: &mut dyn Handler,
    ) {
        while self.stack.depth() > depth {
            let message = format!("`<{}>` has no end tag", brief(self.stack.name()));
            self.note(Repair::EndTagMissing, source_text, fault(at, message));
            self.close(handler);
        }
    }

    /// Before the handler hears of a document element.
    pub(super) fn start_element_at_top(
        &mut self,
        source_text: &SourceText<'_>,
        at: usize,
        handler: &mut dyn Handler,
    ) {
        self.start_document(handler);
        if self.namespaces.allows_unbound {
            self.note_bound_prefixes();
        }
        if self.recovers && !self.multiple && self.elements > 0 {
            self.note(
                Repair::NextDocument,
                source_text,
                fault(at, MULTIPLE_ELEMENTS),
            );
        }
    }

    /// Ends an input that has broken off after some element began.
    pub(super) fn close_all(
        &mut self,
        source_text: &SourceText<'_>,
        cause: Fault,
        handler: &mut dyn Handler,
    ) {
        if self.stage == Stage::Content || self.skipped_after != Some(self.elements) {
            self.note(Repair::CutShort, source_text, cause);
        }
        while self.stack.depth() > 0 {
            self.close(handler);
        }
        self.end_document(handler);
    }

    /// Passes over more of a comment that has `--` in it.
    pub(super) fn broken_comment(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        cursor.skip_past("-->").map(|is_over| {
            if is_over {
                self.section = None;
            }
        })
    }

    /// Passes over more of a DTD with a syntax error, up to the first start tag. Its end cannot be
    /// trusted, but a tag in a comment or in an entity's value is not taken for one.
    pub(super) fn broken_doctype(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let (start, rest) = (cursor.at, cursor.rest());
        if !rest.starts_with('<') {
            cursor.at += rest.find('<').unwrap_or(rest.len());
        } else if cursor.eat("<!--") {
            cursor.until("-->")?;
        } else if cursor.eat("<!ENTITY") {
            let name = cursor.rest().find(['"', '\'', '<', '>']);
            cursor.at += name.ok_or(Stop::Incomplete)?;
            let value = cursor.at;
            if let Some(b'"' | b'\'') = cursor.peek() {
                cursor.quoted()?;
                cursor.spaces();
                if cursor.peek().ok_or(Stop::Incomplete)? != b'>' {
                    cursor.at = value;
                }
            }
        } else {
            cursor.decided()?;
            if rest[1..].starts_with(is_name_start) {
                self.section = None;
            } else {
                cursor.at = start + 1;
            }
        }
        Ok(())
    }
}
