//! What stands before and after the document element, and between documents.

use super::{Frame, Parser, Stage};
use crate::chars::is_name_start;
use crate::cursor::{Cursor, Parsed, Stop};
use crate::dtd;
use crate::dtd::entities::Doctype;
use crate::handler::Handler;
use crate::letter::SourceText;
use crate::markup::Declaration;

const MULTIPLE: &str = "if the input is several documents, one after another, pass `--multiple`";

pub(super) const MULTIPLE_ELEMENTS: &str = "a second element after the document element";

/// What the input must do before the next token.
pub(crate) enum Request {
    /// Obey the declaration just read, which may name an encoding at some offset.
    Declare {
        encoding: Option<(String, usize)>,
        is_1_1: bool,
    },
    NextDocument,
}

impl Parser {
    pub(super) fn outside(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let start = cursor.at;
        if self.stage == Stage::Start {
            return self.declaration(cursor, handler);
        }
        if cursor.spaces() {
            return Ok(());
        }
        let declaration = Declaration::is_next(cursor)?;
        if self.stage == Stage::Epilog {
            if !declaration && self.comment_or_instruction(source_text, cursor, handler)? {
                return Ok(());
            }
            return self.after_end(cursor, declaration, handler);
        }
        if !declaration
            && ["<!--", "<?"]
                .iter()
                .any(|opening| cursor.rest().starts_with(opening))
        {
            self.start_document(handler);
        }
        if self.comment_or_instruction(source_text, cursor, handler)? {
            Ok(())
        } else if cursor.eat("<!DOCTYPE") {
            self.doctype(cursor, start)
        } else if cursor.rest().starts_with("<!") {
            cursor.at += 2;
            Err(cursor.expected("`DOCTYPE` or `--`"))
        } else if cursor.peek() == Some(b'<') {
            self.start_tag(source_text, cursor, handler)
        } else {
            let help = "an XML document starts with `<`; is this one?";
            Err(Stop::advise(
                start,
                "text before the document element",
                help,
            ))
        }
    }

    fn declaration(&mut self, cursor: &mut Cursor<'_>, handler: &mut dyn Handler) -> Parsed {
        if (self.multiple || self.is_past_prolog())
            && (cursor.spaces() || cursor.rest().starts_with('\u{FEFF}') && cursor.eat("\u{FEFF}"))
        {
            return Ok(());
        }
        let mut declaration = Declaration::default();
        if Declaration::is_next(cursor)? {
            declaration = Declaration::parse(cursor, true)?;
        }
        self.start_prolog(&declaration, handler);
        Ok(())
    }

    pub(super) fn start_prolog(
        &mut self,
        declaration: &Declaration<'_>,
        handler: &mut dyn Handler,
    ) {
        self.entities.doctype = Doctype::default();
        self.namespaces.reset();
        self.stage = Stage::Prolog;
        self.obey(declaration);
        // What seems to begin another document may be only more damage.
        if !(self.recovers && self.is_past_prolog()) {
            self.start_document(handler);
        }
    }

    pub(super) fn obey(&mut self, declaration: &Declaration<'_>) {
        let &Declaration {
            encoding,
            standalone,
            is_1_1,
        } = declaration;
        let encoding = encoding.map(|(label, at)| (label.to_owned(), at));
        self.request = Some(Request::Declare { encoding, is_1_1 });
        let doctype = &mut self.entities.doctype;
        (doctype.standalone, doctype.is_1_1) = (standalone, is_1_1);
        if is_1_1 {
            self.namespaces.scope = self.namespaces.new_scope();
        }
    }

    /// Tells the handler, unless it knows.
    pub(super) fn start_document(&mut self, handler: &mut dyn Handler) {
        if !std::mem::replace(&mut self.is_in_document, true) {
            self.stack.frame = Frame {
                wants: handler.start_document(),
                reported: true,
            };
        }
    }

    pub(super) fn end_document(&mut self, handler: &mut dyn Handler) {
        if std::mem::take(&mut self.is_in_document) {
            self.is_first_document = false;
            handler.end_document();
        }
    }

    fn doctype(&mut self, cursor: &mut Cursor<'_>, start: usize) -> Parsed {
        if self.stage == Stage::AfterDoctype {
            return Err(Stop::at(start, "a second document type declaration"));
        }
        // A copy, since the declaration may prove incomplete half way.
        let mut entities = self.entities.clone();
        dtd::doctype(cursor, &mut entities).inspect_err(|stop| {
            if let Stop::Fault(_) = stop {
                self.entities.spent = entities.spent;
            }
        })?;
        if entities.doctype.dtd.has_attribute_lists() {
            self.namespaces.scope = self.namespaces.new_scope();
        }
        self.defaults_matter |= entities.doctype.dtd.defaults_matter();
        self.entities = entities;
        self.stage = Stage::AfterDoctype;
        Ok(())
    }

    fn after_end(
        &mut self,
        cursor: &mut Cursor<'_>,
        declaration: bool,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let start = cursor.at;
        let rest = cursor.rest();
        let element = rest
            .strip_prefix('<')
            .is_some_and(|name| name.starts_with(is_name_start));
        // In the middle of skipped text, a character would count only if a read ended before it.
        let first = rest
            .chars()
            .next()
            .filter(|_| self.skipped_after != Some(self.elements));
        let another =
            element || declaration || first == Some('\u{FEFF}') || cursor.eat("<!DOCTYPE");
        cursor.decided()?;
        cursor.at = start;
        // In a legacy encoding, the byte-order mark of the next document looks like any text.
        let may_be_mark = first.is_some_and(|c| !c.is_ascii() && c != '\u{FFFD}');
        if self.multiple && may_be_mark || another && (self.multiple || self.recovers) {
            self.end_document(handler);
            self.stage = Stage::Start;
            self.request = Some(Request::NextDocument);
            return Ok(());
        }
        Err(if element {
            Stop::advise(start, MULTIPLE_ELEMENTS, MULTIPLE)
        } else if another {
            Stop::advise(start, "another document starts after the first", MULTIPLE)
        } else if rest.starts_with("</") {
            Stop::at(start, "an end tag after the document element is closed")
        } else {
            Stop::at(start, "text after the document element")
        })
    }
}
