//! Trees whose root may have text, and any number of elements.

use xq_xml::{Error, Handler, Place, Reader, Tag, Text, Wants};

use super::{Builder, Tree};

/// Passes on every letter but the tags of the document element.
struct Unwrapped {
    builder: Builder,
    depth: usize,
}

impl Tree {
    /// Reads what may stand between the tags of an element.
    pub(crate) fn read_fragment(reader: &mut Reader, content: &str) -> Result<Self, Error> {
        let document = format!("<fragment>{content}</fragment>");
        let mut input = document.as_bytes();
        let mut handler = Unwrapped {
            builder: Builder::new(false),
            depth: 0,
        };
        reader.reset();
        while reader.pump(&mut input, &mut handler)? {}
        Ok(handler
            .builder
            .take_finished()
            .pop()
            .expect("well-formed input has a document"))
    }
}

impl Handler for Unwrapped {
    fn start_document(&mut self) -> Wants {
        self.builder.start_document()
    }

    fn end_document(&mut self) {
        self.builder.end_document();
    }

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        self.depth += 1;
        if self.depth > 1 {
            self.builder.open(tag)
        } else {
            Wants::ALL
        }
    }

    fn close(&mut self) {
        self.depth -= 1;
        if self.depth > 0 {
            self.builder.close();
        }
    }

    fn text(&mut self, piece: &Text<'_>) {
        self.builder.text(piece);
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.builder.comment(text, place);
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        self.builder.instruction(target, data, place);
    }
}
