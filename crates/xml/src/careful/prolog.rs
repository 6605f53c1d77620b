//! What stands before and after the document element, and between documents.

use super::{Frame, Parser, Stage};
use crate::chars::is_name_start;
use crate::cursor::{Cursor, Parsed, Stop};
use crate::dtd;
use crate::entities::Doctype;
use crate::handler::Handler;
use crate::letter::Scene;
use crate::markup::Declaration;

const MULTIPLE: &str = "if the input is several documents, one after another, pass `--multiple`";

pub(crate) enum Request {
    /// The declaration just read names an encoding, at this offset.
    Encoding(String, usize),
    NextDocument,
}

impl Parser {
    pub(super) fn outside(
        &mut self,
        scene: &Scene<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let start = cursor.at;
        if self.stage == Stage::Start {
            return self.start_document(cursor, handler);
        }
        if cursor.spaces() {
            return Ok(());
        }
        let declaration = Declaration::is_next(cursor)?;
        if self.stage == Stage::Epilog {
            if !declaration && self.aside(scene, cursor, handler)? {
                return Ok(());
            }
            return self.after_end(cursor, declaration, handler);
        }
        if self.aside(scene, cursor, handler)? {
            Ok(())
        } else if cursor.eat("<!DOCTYPE") {
            self.doctype(cursor, start)
        } else if cursor.rest().starts_with("<!") {
            cursor.at += 2;
            Err(cursor.expected("`DOCTYPE` or `--`"))
        } else if cursor.peek() == Some(b'<') {
            self.start_tag(scene, cursor, handler)
        } else {
            let help = "an XML document starts with `<`; is this one?";
            Err(Stop::advise(
                start,
                "text before the document element",
                help,
            ))
        }
    }

    fn start_document(&mut self, cursor: &mut Cursor<'_>, handler: &mut dyn Handler) -> Parsed {
        if self.multiple
            && (cursor.spaces() || cursor.rest().starts_with('\u{FEFF}') && cursor.eat("\u{FEFF}"))
        {
            return Ok(());
        }
        let mut declaration = Declaration::default();
        if Declaration::is_next(cursor)? {
            declaration = Declaration::parse(cursor, true)?;
        }
        let encoding = declaration.encoding;
        self.request = encoding.map(|(label, at)| Request::Encoding(label.to_owned(), at));
        self.entities.doctype = Doctype {
            standalone: declaration.standalone,
            ..Doctype::default()
        };
        self.namespaces.reset();
        self.stage = Stage::Prolog;
        self.stack.frame = Frame {
            wants: handler.start_document(),
            reported: true,
        };
        Ok(())
    }

    fn doctype(&mut self, cursor: &mut Cursor<'_>, start: usize) -> Parsed {
        if self.stage == Stage::AfterDoctype {
            return Err(Stop::at(start, "a second document type declaration"));
        }
        // A copy, since the declaration may starve half way.
        let mut entities = self.entities.clone();
        dtd::doctype(cursor, &mut entities)?;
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
        let another =
            element || declaration || rest.starts_with('\u{FEFF}') || cursor.eat("<!DOCTYPE");
        cursor.decided()?;
        cursor.at = start;
        // In a legacy encoding, the byte-order mark of the next document looks like any text.
        if self.multiple && (another || !rest.as_bytes()[0].is_ascii()) {
            handler.end_document();
            self.stage = Stage::Start;
            self.request = Some(Request::NextDocument);
            return Ok(());
        }
        Err(if element {
            Stop::advise(
                start,
                "a second element after the document element",
                MULTIPLE,
            )
        } else if another {
            Stop::advise(start, "another document starts after the first", MULTIPLE)
        } else if rest.starts_with("</") {
            Stop::at(start, "an end tag after the document element is closed")
        } else {
            Stop::at(start, "text after the document element")
        })
    }
}
