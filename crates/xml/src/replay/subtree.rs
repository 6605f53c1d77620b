//! An element that is whole on the tape, for a handler to read in any order.
//!
//! Its entries are its pieces of markup in document order; the first is the element itself. They may be
//! read only once `survey` has found them all well-formed. That costs a look at each, and a failure is
//! remembered, so the elements around an obstacle are not surveyed again and again.

use std::borrow::Cow;

use super::Position;
use super::bulk_copy::BulkCopy;
use super::content::TapeContent;
use crate::letter::Tag;
use crate::namespaces::Scope;
use crate::vector::tape::{Kind, Record};

/// An element that ends on the tape, before any letter of it has been handed over.
pub struct Subtree<'a> {
    pub(crate) bulk_copy: &'a mut BulkCopy,
    surveys: &'a mut Surveys,
    pub(crate) content: &'a TapeContent<'a>,
    pub(crate) index: usize,
}

/// What the surveys of one tape have learnt.
#[derive(Default)]
struct Surveys {
    /// A record that needs the careful path.
    obstacle: usize,
    /// Nothing before this record is tried.
    resume: usize,
    /// The scopes around the one that is being surveyed, each with the entry at which it returns.
    outer: Vec<(usize, Scope)>,
}

/// What a player keeps for the subtrees and the bulk copies that it hands over.
#[derive(Default)]
pub(crate) struct Subtrees {
    pub(crate) bulk_copy: BulkCopy,
    surveys: Surveys,
}

impl Subtrees {
    pub(crate) fn new_tape(&mut self) {
        self.bulk_copy.new_tape();
        (self.surveys.obstacle, self.surveys.resume) = (0, 0);
    }

    /// The record must be a tag of known meaning.
    #[inline(always)]
    pub(crate) fn at<'a>(&'a mut self, content: &'a TapeContent<'a>, index: usize) -> Subtree<'a> {
        let Self { bulk_copy, surveys } = self;
        Subtree {
            bulk_copy,
            surveys,
            content,
            index,
        }
    }
}

impl<'a> Subtree<'a> {
    #[inline(always)]
    fn record(&self, entry: usize) -> &'a Record {
        &self.content.records[self.index + entry]
    }

    /// In bytes of input.
    #[inline]
    pub fn length(&self) -> usize {
        (self.record(0).end - self.record(0).start) as usize
    }

    /// Shows each entry: how many it spans, with itself, and its tag if it is an element. False if one
    /// has yet to be checked.
    #[inline(always)]
    pub fn survey(&mut self, mut show: impl FnMut(u32, Option<&Tag<'a>>)) -> bool {
        let (content, entries) = (
            self.content,
            self.index..self.index + self.record(0).size as usize,
        );
        let surveys = &mut *self.surveys;
        if entries.start < surveys.resume
            || (entries.start + 1..entries.end).contains(&surveys.obstacle)
        {
            return false;
        }
        surveys.outer.clear();
        let (mut scope, mut scope_end) = (content.scope, usize::MAX);
        for (entry, record) in content.records[entries].iter().enumerate() {
            while entry == scope_end {
                (scope_end, scope) = surveys.outer.pop().unwrap_or((usize::MAX, content.scope));
            }
            let meaning = &content.meanings[record.spelling.index()];
            let is_known = match (&meaning.declares, record.kind) {
                (None, _) if meaning.scope == scope => true,
                (Some(_), _) if entry == 0 => true,
                (Some((outer, _)), _) if *outer == scope => {
                    surveys.outer.push((scope_end, scope));
                    (scope_end, scope) = (entry + record.size as usize, meaning.scope);
                    true
                }
                (_, Kind::References | Kind::Comment | Kind::Cdata) => {
                    show(1, None);
                    continue;
                }
                _ => false,
            };
            if !is_known || meaning.tokenised && content.has_spaces(&meaning.shape, record) {
                surveys.obstacle = self.index + entry;
                return false;
            }
            show(record.size, Some(&content.tag(record, &meaning.shape)));
        }
        true
    }

    /// Fails the survey of every element inside this one.
    pub fn give_up(&mut self) {
        self.surveys.resume = self.index + self.record(0).size as usize;
    }

    /// Of an entry that is an element. The namespaces in force are known only for the first.
    #[inline(always)]
    pub fn tag(&self, entry: usize) -> Tag<'a> {
        let record = self.record(entry);
        self.content.tag(
            record,
            &self.content.meanings[record.spelling.index()].shape,
        )
    }

    /// `None` unless the element has nothing in it but plain text.
    #[inline(always)]
    pub fn plain_text(&self, entry: usize) -> Option<&'a str> {
        let record = self.record(entry);
        (record.size == 1).then(|| &self.content.source[record.content.range()])
    }

    /// Adds an element's string value.
    pub fn push_text(&self, entry: usize, text: &mut String) {
        let (record, index) = (self.record(entry), self.index + entry);
        let inside = &self.content.records[index + 1..index + record.size as usize];
        if inside.iter().all(|record| record.kind != Kind::Element) {
            return self.push_run(record.content.start, inside, record.content.end, text);
        }
        let [from, to] = Position::around(index, record);
        let mut texts = self.bulk_copy.texts.borrow_mut();
        text.push_str(
            texts
                .of(self.content, from, to)
                .expect("the pieces of a text are whole characters"),
        );
    }

    /// Adds the text between two offsets, where there are these records and no element.
    fn push_run(&self, mut start: u32, records: &[Record], end: u32, text: &mut String) {
        let source = self.content.source;
        for record in records {
            text.push_str(&source[start as usize..record.start as usize]);
            match (record.kind, self.content.source_text.escapes) {
                (Kind::References, Some(escapes)) => escapes.decode(source, record.values, text),
                (Kind::Cdata, _) => text.push_str(&source[record.content.range()]),
                _ => {}
            }
            start = record.end;
        }
        text.push_str(&source[start as usize..end as usize]);
    }

    /// The text nodes among an element's children.
    pub fn text_nodes(&self, entry: usize) -> impl Iterator<Item = Cow<'a, str>> {
        let (element, index) = (self.record(entry), self.index + entry);
        let mut rest = &self.content.records[index + 1..index + element.size as usize];
        let mut next = Some(element.content.start);
        let runs = std::iter::from_fn(move || {
            let start = next?;
            let pieces = rest
                .iter()
                .take_while(|record| matches!(record.kind, Kind::References | Kind::Cdata));
            let (pieces, after) = rest.split_at(pieces.count());
            let other = after.first();
            let end = other.map_or(element.content.end, |other| other.start);
            (next, rest) = (
                other.map(|other| other.end),
                &after[other.map_or(0, |other| other.size as usize)..],
            );
            if pieces.is_empty() {
                return Some(Cow::Borrowed(
                    &self.content.source[start as usize..end as usize],
                ));
            }
            let mut text = String::new();
            self.push_run(start, pieces, end, &mut text);
            Some(text.into())
        });
        runs.filter(|text| !text.is_empty())
    }
}
