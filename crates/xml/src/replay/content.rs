//! A tape, with what is known of its tags.

use super::fast_paths::FastHandler;
use super::inline_cache::InlineCache;
use crate::letter::{Meaning, RawTag, Shape, SourceText, Tag};
use crate::namespaces::{Namespaces, Scope};
use crate::vector::tape::{Extent, Record};

pub(crate) struct TapeContent<'a> {
    /// Up to the end of the element whose content is being played.
    pub(crate) records: &'a [Record],
    pub(crate) values: &'a [Extent],
    pub(crate) source_text: &'a SourceText<'a>,
    /// The source text.
    pub(crate) source: &'a str,
    pub(crate) meanings: &'a [Meaning],
    pub(crate) cache: &'a InlineCache,
    pub(crate) namespaces: &'a Namespaces,
    /// Of those namespaces.
    pub(crate) scope: Scope,
}

impl<'a> TapeContent<'a> {
    /// `None` unless the record is a tag of known meaning.
    #[inline(always)]
    pub(crate) fn raw_tag(&self, record: &'a Record) -> Option<RawTag<'a>> {
        let meaning = &self.meanings[record.spelling.index()];
        (meaning.scope == self.scope).then_some(RawTag {
            shape: &meaning.shape,
            record,
            values: self.values,
            source_text: self.source_text,
            namespaces: self.namespaces,
        })
    }

    /// `None` unless the record is a tag whose spelling says all about it.
    #[inline(always)]
    pub(crate) fn shape(&self, record: &Record) -> Option<&'a Shape> {
        let meaning = &self.meanings[record.spelling.index()];
        let holds = meaning.scope == self.scope
            && !(meaning.tokenised && self.has_spaces(&meaning.shape, record));
        holds.then_some(&meaning.shape)
    }

    /// An attribute's value, decoded.
    #[inline(always)]
    pub(crate) fn value(&self, value: Extent) -> &'a str {
        self.source_text.string(value)
    }

    /// The text of a record of `Kind::References`.
    pub(crate) fn decoded(&self, record: &Record) -> &'a str {
        self.source_text.decoded(record.values)
    }

    /// Whether such a record has only the references that writing its text would give.
    pub(crate) fn is_canonical(&self, record: &Record) -> bool {
        let escapes = self.source_text.escapes;
        escapes.is_some_and(|escapes| escapes.is_canonical(self.source, record.values))
    }

    #[inline(never)]
    pub(crate) fn has_spaces(&self, shape: &Shape, record: &Record) -> bool {
        let mut pairs = shape
            .slots
            .iter()
            .zip(&self.values[record.values as usize..]);
        pairs.any(|(slot, value)| slot.tokenised && self.value(*value).contains(' '))
    }

    #[inline(always)]
    pub(crate) fn tag(&self, record: &Record, shape: &'a Shape) -> Tag<'a> {
        Tag {
            source_text: self.source_text,
            namespaces: self.namespaces,
            shape,
            values: self
                .values
                .get(record.values as usize..)
                .unwrap_or_default(),
            extent: Extent {
                start: record.start,
                end: record.content.start,
            },
        }
    }

    /// As `ProjectingHandler::visit`, if the record is a leaf.
    #[inline(always)]
    pub(crate) fn visit(
        &self,
        record: &Record,
        number: u32,
        handler: &mut impl FastHandler,
    ) -> bool {
        let Some(shape) = self.shape(record).filter(|_| record.size == 1) else {
            return false;
        };
        let text = &self.source[record.content.range()];
        handler.visit(number, &self.tag(record, shape), text)
    }
}
