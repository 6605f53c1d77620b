//! Recovery of references and start tags.
//!
//! A damaged tag is read leniently, written anew as it was meant, and given to the strict parser. So all
//! that a handler sees has passed the same checks as ever.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use hashbrown::{HashMap, HashSet};
use memchr::{memchr, memchr2};

use super::Parser;
use super::recover::Damage;
use crate::chars::is_space;
use crate::cursor::{Cursor, Parsed, Stop, brief, fault};
use crate::handler::Handler;
use crate::input::repair::{Repair, placeholder_namespace};
use crate::letter::SourceText;
use crate::namespaces::split;
use crate::write::{write_attribute, write_declaration};
use crate::{limits, markup};
use xq_source::Fault;

/// What is made of a reference that the strict parser has refused.
pub(super) struct Reading {
    pub(super) repair: Repair,
    pub(super) text: Cow<'static, str>,
    pub(super) end: usize,
}

/// A start tag as it is written.
struct LooseTag<'a> {
    name: &'a str,
    attributes: Vec<LooseAttribute<'a>>,
    is_empty: bool,
    end: usize,
    /// They count only if this turns out to be a tag.
    repairs: Vec<(Repair, Fault)>,
}

struct LooseAttribute<'a> {
    name: &'a str,
    at: usize,
    written: Range<usize>,
    value: String,
}

/// The text of one of HTML's named references, which is given with its `&` and `;`.
fn html_entity(reference: &str) -> Option<&'static str> {
    static ENTITIES: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
        let entities = html_entities::ENTITIES.iter();
        entities.map(|e| (e.entity, e.characters)).collect()
    });
    ENTITIES.get(reference).copied()
}

/// Takes a fault for a no, and also the end of a text that cannot grow.
fn attempt<T>(parsed: Parsed<T>, is_last: bool) -> Parsed<Option<T>> {
    match parsed {
        Ok(value) => Ok(Some(value)),
        Err(Stop::Incomplete) if !is_last => Err(Stop::Incomplete),
        Err(_) => Ok(None),
    }
}

impl<'a> LooseTag<'a> {
    /// A fault says that this is no tag.
    fn parse(cursor: &mut Cursor<'a>) -> Parsed<Self> {
        cursor.expect("<")?;
        let mut tag = Self {
            name: cursor.name("")?,
            attributes: Vec::new(),
            is_empty: false,
            end: 0,
            repairs: Vec::new(),
        };
        loop {
            let is_spaced = cursor.spaces();
            tag.is_empty = cursor.eat("/>");
            if tag.is_empty || cursor.eat(">") {
                tag.end = cursor.at;
                return Ok(tag);
            }
            let (at, name) = (cursor.at, cursor.name("")?);
            if !is_spaced {
                let cause = fault(at, "no white space comes before this attribute");
                tag.repairs.push((Repair::AttributeAsMeant, cause));
            }
            cursor.equals()?;
            let written = match cursor.peek() {
                Some(b'"' | b'\'') => quoted_value(cursor)?,
                _ => {
                    let cause = fault(cursor.at, "this value has no quotes");
                    tag.repairs.push((Repair::AttributeAsMeant, cause));
                    bare_value(cursor)?
                }
            };
            tag.attributes.push(LooseAttribute {
                name,
                at,
                written,
                value: String::new(),
            });
        }
    }

    /// Leaves out the attributes that fail a test, which gives the reason.
    fn retain(&mut self, mut objection: impl FnMut(&LooseAttribute<'a>) -> Option<String>) {
        self.attributes.retain(|attribute| {
            let cause = objection(attribute).map(|message| fault(attribute.at, message));
            let is_kept = cause.is_none();
            self.repairs
                .extend(cause.map(|cause| (Repair::AttributeLeftOut, cause)));
            is_kept
        });
    }
}

/// The value may hold a `<`, but must then end soon, or else a lost quote would hold up the whole input.
fn quoted_value(cursor: &mut Cursor<'_>) -> Parsed<Range<usize>> {
    let quote = cursor.opening_quote()?;
    let (start, rest) = (cursor.at, cursor.rest().as_bytes());
    let first = memchr2(quote, b'<', rest).ok_or(Stop::Incomplete)?;
    let near = &rest[first..rest.len().min(first + limits::LOOSE_VALUE)];
    let length = match memchr(quote, near) {
        Some(more) => first + more,
        None if near.len() < limits::LOOSE_VALUE => return Err(Stop::Incomplete),
        None => return Err(Stop::at(start, "")),
    };
    cursor.at += length + 1;
    Ok(start..start + length)
}

/// It may hold no quote, so that at most three tries at tags ever cover the same text.
fn bare_value(cursor: &mut Cursor<'_>) -> Parsed<Range<usize>> {
    let (start, rest) = (cursor.at, cursor.rest());
    let ends = |c| is_space(c) || matches!(c, '<' | '>' | '"' | '\'');
    let (value, after) = rest.split_at(rest.find(ends).ok_or(Stop::Incomplete)?);
    cursor.at += value.len() - usize::from(value.ends_with('/') && after.starts_with('>'));
    Ok(start..cursor.at)
}

impl Parser {
    /// The `&` at an offset is read as the start of an emoji, as an entity of HTML, or as itself.
    pub(super) fn read_reference(&self, damage: &Damage<'_>, at: usize) -> Parsed<Reading> {
        let mut cursor = Cursor::new(damage.source_text.text, at);
        let next_code = |cursor: &mut Cursor<'_>| {
            let code = cursor
                .expect("&#")
                .and_then(|()| markup::code_point(cursor));
            attempt(code, damage.is_last)
        };
        let reading = |repair, text, end| Ok(Reading { repair, text, end });
        if let Some(code) = next_code(&mut cursor)? {
            let end = cursor.at;
            if let Ok(high @ 0xD800..0xDC00) = u16::try_from(code)
                && let Some(low) = next_code(&mut cursor)?.and_then(|low| low.try_into().ok())
                && let Ok(pair) = String::from_utf16(&[high, low])
            {
                return reading(Repair::SurrogatePair, pair.into(), cursor.at);
            }
            return reading(Repair::Character, "\u{FFFD}".into(), end);
        }
        cursor = Cursor::new(damage.source_text.text, at + 1);
        let named = cursor.name("").and_then(|_| cursor.expect(";"));
        match attempt(named, damage.is_last)?
            .and_then(|()| html_entity(&cursor.text[at..cursor.at]))
        {
            Some(text) => reading(Repair::HtmlEntity, text.into(), cursor.at),
            None => reading(Repair::AsText, "&".into(), at + 1),
        }
    }

    /// `None` if it is no tag.
    pub(super) fn repair_start_tag(
        &mut self,
        damage: &Damage<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<Option<usize>> {
        let Damage {
            source_text, at, ..
        } = *damage;
        // A tag that breaks off is dropped, unless other markup would go with it.
        let parsed = LooseTag::parse(&mut Cursor::new(source_text.text, at));
        let is_lost = damage.is_last && parsed.is_err() && source_text.text[at + 1..].contains('<');
        let Some(mut tag) = attempt(parsed, is_lost)? else {
            return Ok(None);
        };
        for attribute in &mut tag.attributes {
            attribute.value =
                self.read_value(damage, attribute.written.clone(), &mut tag.repairs)?;
        }
        self.check_attributes(&mut tag);
        let text = self.rewrite(&mut tag, at);
        let rewritten = SourceText {
            text: &text,
            reference: source_text.reference.or(Some(at)),
            ..SourceText::new(source_text.input)
        };
        match self.start_tag(&rewritten, &mut Cursor::new(&text, 0), handler) {
            Ok(()) => {}
            Err(Stop::Limit(mut limit)) => {
                limit.span.start = at;
                return Err(Stop::Limit(limit));
            }
            Err(_) => return Ok(None),
        }
        if tag
            .repairs
            .iter()
            .any(|(repair, _)| *repair == Repair::Prefix)
        {
            self.note_bound_prefixes();
        }
        tag.repairs.sort_by_key(|(_, cause)| cause.span.start);
        for (repair, cause) in tag.repairs {
            self.note(repair, source_text, cause);
        }
        Ok(Some(tag.end))
    }

    /// Normalises a value, and reads as it can whatever stops that.
    fn read_value(
        &mut self,
        damage: &Damage<'_>,
        Range { start: mut at, end }: Range<usize>,
        repairs: &mut Vec<(Repair, Fault)>,
    ) -> Parsed<String> {
        let (text, mut value) = (damage.source_text.text, String::new());
        while at < end {
            // Each piece has one `&` or `<` at most, at its start, so a fault is there.
            let next = memchr2(b'&', b'<', &text.as_bytes()[at + 1..end]);
            let (piece, length) = (at..next.map_or(end, |next| at + 1 + next), value.len());
            let open = self.entities.depth();
            match self.entities.normalise(text, piece.clone(), &mut value) {
                Ok(()) => at = piece.end,
                Err(Stop::Fault(cause)) => {
                    value.truncate(length);
                    self.entities.leave_to(open);
                    let reading = match text.as_bytes()[at] {
                        b'&' => self.read_reference(damage, at)?,
                        _ => Reading {
                            repair: Repair::AsText,
                            text: "<".into(),
                            end: at + 1,
                        },
                    };
                    value += &reading.text;
                    repairs.push((reading.repair, *cause));
                    at = reading.end;
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(value)
    }

    /// Leaves out repeated attributes, and those that namespaces do not allow.
    fn check_attributes(&mut self, tag: &mut LooseTag<'_>) {
        let (mut names, outside) = (HashSet::new(), self.namespaces.mark());
        let is_1_1 = self.entities.doctype.is_1_1;
        tag.retain(
            |&LooseAttribute {
                 name, ref value, ..
             }| {
                if !names.insert(name) {
                    return Some(format!("the attribute `{}` is given twice", brief(name)));
                }
                let declared = match split(name, 0) {
                    Ok(("", "xmlns")) => self.namespaces.declare("", value, 0, is_1_1),
                    Ok(("xmlns", prefix)) => self.namespaces.declare(prefix, value, 0, is_1_1),
                    other => other.map(drop),
                };
                match declared {
                    Err(Stop::Fault(fault)) => Some(fault.message),
                    _ => None,
                }
            },
        );
        let mut expanded = HashSet::new();
        tag.retain(|attribute| {
            let (prefix, local) = attribute.name.split_once(':')?;
            let is_new = expanded.insert((self.namespaces.uri_of(prefix)?, local));
            let name = brief(attribute.name);
            (!is_new).then(|| {
                format!("`{name}` has the same namespace and local name as an earlier attribute")
            })
        });
        drop(expanded);
        self.namespaces.unwind(outside);
    }

    /// The tag as XML, with a declaration for each prefix that has none.
    fn rewrite(&self, tag: &mut LooseTag<'_>, at: usize) -> String {
        let mut text = format!("<{}", tag.name);
        for attribute in &tag.attributes {
            write_attribute(attribute.name, &attribute.value, &mut text);
        }
        let list = self.entities.attribute_list(tag.name);
        let defaults = list.iter().flat_map(|list| list.defaults());
        let names: Vec<(&str, usize)> = [(tag.name, at + 1)]
            .into_iter()
            .chain(tag.attributes.iter().map(|a| (a.name, a.at)))
            .chain(defaults.map(|(declaration, _)| (declaration.name.as_str(), at)))
            .collect();
        let declared = names
            .iter()
            .filter_map(|(name, _)| name.strip_prefix("xmlns:"));
        let mut bound: HashSet<&str> = declared.chain(["xmlns"]).collect();
        for (name, at) in &names {
            if let Some((prefix, _)) = name.split_once(':')
                && self.namespaces.uri_of(prefix).is_none()
                && bound.insert(prefix)
            {
                write_declaration(prefix, &placeholder_namespace(prefix), &mut text);
                let message = format!("the prefix `{}` is not declared", brief(prefix));
                tag.repairs.push((Repair::Prefix, fault(*at, message)));
            }
        }
        text + if tag.is_empty { "/>" } else { ">" }
    }
}
