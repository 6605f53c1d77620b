//! A run of content all at once, for a handler that would only copy its letters out.
//!
//! The XML is the input itself, with any tag that is spaced or quoted oddly written anew, and only
//! where that is exactly what writing the letters would give. So the output does not depend on where
//! a read ends, yet a record costs one copy.

use std::cell::RefCell;
use std::ops::Range;

use super::Position;
use super::content::TapeContent;
use super::fast_paths::FastHandler;
use super::inline_cache::{CacheKey, CachedRule};
use super::projection::{HandlerState, Projection, Shortcut};
use super::subtree::Subtree;
use super::texts::Texts;
use crate::handler::Wants;
use crate::vector::tape::{Kind, Record};

#[derive(Default)]
pub(crate) struct BulkCopy {
    pub(crate) texts: RefCell<Texts>,
    /// For a run with a tag that must be written anew.
    xml: String,
    /// A record that was found to stand in the way, so that nothing around it is tried again.
    obstacle: usize,
    /// Nothing before this record is tried.
    resume: usize,
}

/// What a survey has learnt of a run's XML.
#[derive(Clone, Copy, Default)]
struct Survey {
    /// The number of `>` that end markup.
    brackets: usize,
    has_odd_tag: bool,
}

impl<'a> Subtree<'a> {
    /// Its text, and its XML with its own tags, as far as `wants` asks for them. `None` unless all
    /// in it has a shortcut.
    #[inline(always)]
    pub fn bulk_copy(
        self,
        wants: Wants,
        projection: impl Projection,
        inside: HandlerState,
    ) -> Option<(&'a str, &'a str)> {
        let Self {
            bulk_copy,
            content,
            index,
            ..
        } = self;
        let record = &content.records[index];
        let [from, to] = Position::around(index, record);
        if index < bulk_copy.resume || (index + 1..to.index).contains(&bulk_copy.obstacle) {
            return None;
        }
        let survey = content
            .survey(
                Survey::default(),
                index..to.index,
                index + 1,
                wants.has(Wants::BULK_XML),
                (projection, content.cache_key(&projection, inside)),
            )
            .map_err(|obstacle| {
                if obstacle > index {
                    bulk_copy.obstacle = obstacle
                }
            })
            .ok()?;
        bulk_copy.extract(content, from, to, survey, wants)
    }
}

impl BulkCopy {
    pub(crate) fn new_tape(&mut self) {
        (self.obstacle, self.resume) = (0, 0);
    }

    /// Hands over as many whole children from here on as it can, and gives the position after them.
    #[inline(never)]
    pub(crate) fn offer<H: FastHandler>(
        &mut self,
        content: &TapeContent<'_>,
        from: Position,
        wants: Wants,
        handler: &mut H,
    ) -> Position {
        let (as_xml, mut to, mut survey) = (wants.has(Wants::BULK_XML), from, Survey::default());
        let (projection, handler_state) = (handler.projection(), handler.handler_state());
        let view = (projection, content.cache_key(&projection, handler_state));
        while let Some(child) = content
            .records
            .get(to.index)
            .filter(|_| from.index >= self.resume)
        {
            let subtree = to.index..to.index + child.size as usize;
            if subtree.contains(&self.obstacle) {
                break;
            }
            match content.survey(survey, subtree.clone(), to.index, as_xml, view) {
                Ok(longer) => {
                    (survey, to) = (
                        longer,
                        Position {
                            index: subtree.end,
                            offset: child.end as usize,
                        },
                    )
                }
                Err(obstacle) => self.obstacle = obstacle,
            }
        }
        if to.index == from.index {
            return from;
        }
        if wants.has(Wants::BULK_TO_END) && to.index < content.records.len() {
            self.resume = to.index;
            return from;
        }
        self.extract(content, from, to, survey, wants)
            .map_or(from, |(text, xml)| {
                handler.bulk_copy(text, xml);
                to
            })
    }

    /// The text and the XML of a run that has passed its survey.
    #[inline(always)]
    fn extract<'a>(
        &'a mut self,
        content: &TapeContent<'a>,
        from: Position,
        to: Position,
        survey: Survey,
        wants: Wants,
    ) -> Option<(&'a str, &'a str)> {
        let mut xml = "";
        if wants.has(Wants::BULK_XML) {
            xml = &content.source[from.offset..to.offset];
            // Any other `>` stands in a text or a value, where writing would escape it.
            let is_plain = bytecount::count(xml.as_bytes(), b'>') == survey.brackets;
            if !is_plain || survey.has_odd_tag && content.rewrite(from, to, &mut self.xml).is_none()
            {
                self.resume = to.index;
                return None;
            }
            if survey.has_odd_tag {
                xml = &self.xml;
            }
        }
        let text = match &content.records[from.index..to.index] {
            _ if !wants.has(Wants::BULK_TEXT) => "",
            [leaf] if leaf.kind == Kind::Element && leaf.start as usize == from.offset => {
                &content.source[leaf.content.range()]
            }
            _ => self.texts.get_mut().of(content, from, to)?,
        };
        Some((text, xml))
    }
}

impl<'a> TapeContent<'a> {
    /// Extends a survey, or gives the first record that needs its letters. Those before
    /// `skipped_until` need no shortcut.
    #[inline(always)]
    fn survey(
        &self,
        Survey {
            mut brackets,
            mut has_odd_tag,
        }: Survey,
        subtree: Range<usize>,
        mut skipped_until: usize,
        as_xml: bool,
        (projection, cache_key): (impl Projection, CacheKey),
    ) -> Result<Survey, usize> {
        let mut records = &self.records[subtree.clone()];
        while let [record, rest @ ..] = records {
            let (index, cached) = (
                subtree.end - records.len(),
                CachedRule::of(&self.cache.all, record),
            );
            records = rest;
            if !as_xml && cached.steps_under(cache_key) {
                records = after_steps(records, &self.cache.all, cache_key);
                continue;
            }
            let meaning = &self.meanings[record.spelling.index()];
            if meaning.scope != self.scope {
                let written = &self.source[record.start as usize..record.end as usize];
                match record.kind {
                    Kind::Comment => brackets += bytecount::count(written.as_bytes(), b'>'),
                    Kind::References if !as_xml || self.is_canonical(record) => {}
                    Kind::Cdata if !as_xml => {}
                    _ => return Err(index),
                }
                continue;
            }
            if index >= skipped_until {
                match self.shortcut(cached, cache_key, record, || projection) {
                    Shortcut::Skip => skipped_until = index + record.size as usize,
                    Shortcut::Unwrap => {}
                    _ => return Err(index),
                }
            }
            let end_tag = record.end - record.content.end;
            if as_xml
                && meaning
                    .plain_end_tag
                    .is_none_or(|length| end_tag != length && end_tag != 0)
            {
                return Err(index);
            }
            brackets += 1 + usize::from(end_tag != 0);
            has_odd_tag |= !meaning.shape.verbatim;
            if as_xml {
                let tags;
                (records, tags) = self.after_verbatim_steps(records, cache_key);
                brackets += tags;
            }
        }
        Ok(Survey {
            brackets,
            has_odd_tag,
        })
    }

    /// As `after_steps`, as far as their tags can be copied too. Also counts those tags, each of which has one `>`.
    #[inline(never)]
    fn after_verbatim_steps<'b>(
        &self,
        mut records: &'b [Record],
        cache_key: CacheKey,
    ) -> (&'b [Record], usize) {
        let (cache, meanings, scope, mut tags) =
            (&self.cache.all[..], self.meanings, self.scope, 0);
        while let [record, rest @ ..] = records
            && CachedRule::of(cache, record).steps_under(cache_key)
            && let meaning = &meanings[record.spelling.index()]
            && meaning.scope == scope
            && meaning.shape.verbatim
            && let Some(length) = meaning.plain_end_tag
            && let end_tag = record.end - record.content.end
            && (end_tag == length || end_tag == 0)
        {
            tags += 1 + usize::from(end_tag != 0);
            records = rest;
        }
        (records, tags)
    }

    /// Copies a run, and writes its odd start tags anew. `None` if a value would need escaping.
    fn rewrite(&self, from: Position, to: Position, xml: &mut String) -> Option<()> {
        xml.clear();
        let mut copied = from.offset;
        for record in &self.records[from.index..to.index] {
            let shape = &self.meanings[record.spelling.index()].shape;
            if record.kind != Kind::Element || shape.verbatim {
                continue;
            }
            let name = self.namespaces.names.get(shape.name).written;
            xml.push_str(&self.source[copied..record.start as usize + "<".len() + name.len()]);
            for (slot, value) in shape
                .slots
                .iter()
                .zip(&self.values[record.values as usize..])
            {
                let value = &self.source[value.range()];
                if value.bytes().any(|byte| byte == b'"') {
                    return None;
                }
                xml.push(' ');
                xml.push_str(self.namespaces.names.get(slot.name).written);
                xml.push_str("=\"");
                xml.push_str(value);
                xml.push('"');
            }
            let closing = if record.end == record.content.start {
                "/>"
            } else {
                ">"
            };
            copied = record.content.start as usize - closing.len();
        }
        xml.push_str(&self.source[copied..to.offset]);
        Some(())
    }
}

/// Leaves out the first records, as far as their rule is to go on. Not inlined, so that the loop keeps all in registers.
#[inline(never)]
fn after_steps<'a>(
    mut records: &'a [Record],
    cache: &[[CachedRule; 2]],
    cache_key: CacheKey,
) -> &'a [Record] {
    while let [record, rest @ ..] = records
        && CachedRule::of(cache, record).steps_under(cache_key)
    {
        records = rest;
    }
    records
}
