//! The text and the XML of the open candidates. Nested ones share it: each is a range.

use std::ops::Range;

use super::log::Log;
use xq_xml::write::{
    write_attribute, write_comment, write_declaration, write_instruction, write_text,
};
use xq_xml::{Scope, Tag, Text};

/// A part of a candidate: its own text, and then a range of a log.
#[derive(Default)]
pub(super) struct Excerpt {
    pub(super) head: String,
    pub(super) range: Range<u64>,
}

impl Excerpt {
    pub(super) fn at(offset: u64, head: String) -> Self {
        Self {
            head,
            range: offset..offset,
        }
    }

    #[inline]
    pub(super) fn read<'a>(&'a mut self, log: &'a mut Log) -> &'a str {
        let rest = log.read(self.range.clone());
        if self.head.is_empty() {
            return rest;
        }
        self.head.push_str(rest);
        &self.head
    }
}

#[derive(Default)]
pub(super) struct Capture {
    pub(super) values: Log,
    pub(super) xml: Log,
    /// The names of the elements that are open in `xml`, and where each begins.
    names: String,
    name_starts: Vec<usize>,
    /// Where the last start tag begins, while it lacks its `>`.
    unfinished: Option<u64>,
    /// Whether that tag declares every namespace in force.
    stands_alone: bool,
    /// Whether it is written as `<name/>`.
    is_empty: bool,
    inherited: Inherited,
    /// The result of `standing_alone`.
    whole: String,
}

/// The declarations of the latest scope, since one record after another needs the same.
#[derive(Default)]
struct Inherited {
    scope: Option<Scope>,
    xml: String,
}

impl Inherited {
    fn of(&mut self, tag: &Tag<'_>) -> &str {
        if self.scope.replace(tag.scope()) != self.scope {
            self.xml.clear();
            tag.namespaces()
                .for_each(|(prefix, uri)| write_declaration(prefix, uri, &mut self.xml));
        }
        &self.xml
    }
}

impl Capture {
    pub(super) fn new(log_in_memory: usize) -> Self {
        Self {
            values: Log::new(log_in_memory),
            xml: Log::new(log_in_memory),
            ..Self::default()
        }
    }

    /// Forgets the open elements, since no candidate needs them any more.
    pub(super) fn stop(&mut self) {
        self.names.clear();
        self.name_starts.clear();
        self.unfinished = None;
    }

    #[inline]
    fn finish_tag(&mut self) {
        if self.unfinished.take().is_some() {
            self.xml.tail.push('>');
        }
    }

    /// `outermost` says that the element stands in no other of the capture.
    #[inline]
    pub(super) fn open(&mut self, tag: &Tag<'_>, outermost: bool) {
        self.finish_tag();
        self.xml.spill_if_long();
        (self.unfinished, self.stands_alone, self.is_empty) =
            (Some(self.xml.end()), outermost, tag.is_empty());
        self.name_starts.push(self.names.len());
        self.names.push_str(tag.name().written);
        match tag.verbatim() {
            Some(verbatim) if !outermost => self.xml.tail.push_str(verbatim),
            _ => write_tag(
                tag,
                outermost.then(|| self.inherited.of(tag)),
                &mut self.xml.tail,
            ),
        }
    }

    /// An element's XML as the input has it, with the namespaces that it inherits declared.
    #[inline]
    pub(super) fn standing_alone<'a>(&'a mut self, tag: &Tag<'_>, xml: &'a str) -> &'a str {
        let declarations = self.inherited.of(tag);
        if declarations.is_empty() {
            return xml;
        }
        let (opening, rest) = xml.split_at(1 + tag.name().written.len());
        self.whole.clear();
        for part in [opening, declarations, rest] {
            self.whole.push_str(part);
        }
        &self.whole
    }

    /// The XML of the element that has just been opened here.
    pub(super) fn element(&mut self, tag: &Tag<'_>) -> Excerpt {
        match self.unfinished {
            Some(start)
                if self.stands_alone
                    || self.inherited.of(tag).is_empty() && tag.declarations().next().is_none() =>
            {
                Excerpt::at(start, String::new())
            }
            _ => {
                let mut head = String::new();
                write_tag(tag, Some(self.inherited.of(tag)), &mut head);
                Excerpt::at(self.xml.end(), head)
            }
        }
    }

    #[inline]
    pub(super) fn close(&mut self) {
        let start = self.name_starts.pop().unwrap_or_default();
        if self.is_empty && self.unfinished.take().is_some() {
            self.xml.tail.push_str("/>");
        } else {
            self.finish_tag();
            let xml = &mut self.xml.tail;
            xml.push_str("</");
            xml.push_str(&self.names[start..]);
            xml.push('>');
        }
        self.names.truncate(start);
    }

    #[inline]
    pub(super) fn text(&mut self, piece: &Text<'_>) {
        self.finish_tag();
        if piece.is_plain() {
            self.xml.tail.push_str(piece.value());
        } else {
            write_text(piece.value(), &mut self.xml.tail);
        }
        self.xml.spill_if_long();
    }

    pub(super) fn content(&mut self, xml: &str) {
        self.finish_tag();
        self.xml.push(xml);
    }

    pub(super) fn aside(&mut self, target: Option<&str>, text: &str) {
        self.finish_tag();
        write_aside(target, text, &mut self.xml.tail);
        self.xml.spill_if_long();
    }
}

/// An instruction, or without a target a comment.
pub(super) fn write_aside(target: Option<&str>, text: &str, xml: &mut String) {
    match target {
        Some(target) => write_instruction(target, text, xml),
        None => write_comment(text, xml),
    }
}

/// The start tag without its `>`; with the `declarations` of all namespaces in force, or else its own.
fn write_tag(tag: &Tag<'_>, declarations: Option<&str>, xml: &mut String) {
    let name = tag.name().written;
    xml.push('<');
    xml.push_str(name);
    if let Some(declarations) = declarations {
        xml.push_str(declarations);
    } else {
        tag.declarations()
            .for_each(|(prefix, uri)| write_declaration(prefix, uri, xml));
    }
    match tag.verbatim() {
        Some(verbatim) => xml.push_str(&verbatim[1 + name.len()..]),
        None => tag.attributes().for_each(|attribute| {
            write_attribute(attribute.name().written, attribute.value(), xml)
        }),
    }
}
