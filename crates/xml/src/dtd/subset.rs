//! Runs of declarations, with their parameter entities and conditional sections.
//!
//! In a file, parameter entities may stand inside a declaration. They are expanded into a copy of
//! it first, so that the grammar never meets them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use super::declaration::{self, WrittenPresence};
use super::entities::{Entities, merge_spaces};
use super::{AttributeDeclaration, AttributeType, Entity, Presence, Resolver};
use super::{local_file, read_file};
use crate::chars::is_name_start;
use crate::cursor::{Cursor, Parsed, Stop, brief};
use crate::error::Error;
use crate::limits;
use crate::markup::{self, Reference};

/// Reads a document type declaration. The cursor is past `<!DOCTYPE`.
pub(crate) fn doctype(cursor: &mut Cursor<'_>, entities: &mut Entities) -> Parsed {
    let trusted = entities.trusted.clone();
    let mut resolver = |_: Option<&str>, system: &str, base: &Path| {
        trusted.as_ref().and_then(|_| local_file(system, base))
    };
    let base = trusted.clone().unwrap_or_else(|| Path::new("").into());
    cursor.expect_spaces()?;
    cursor.name("the name of the document element")?;
    let mut external = None;
    if cursor.spaces() && !matches!(cursor.peek(), Some(b'[' | b'>')) {
        let id = declaration::external_id(cursor, &base, false)?;
        external = resolver(None, &id.system, &base);
        entities.doctype.unread = external.is_none();
        cursor.spaces();
    }
    let mut subset = Subset::new(entities, &mut resolver, base, true);
    if cursor.eat("[") {
        subset.declarations(cursor, End::Subset)?;
        cursor.spaces();
    }
    cursor.expect(">")?;
    if let Some(path) = external {
        subset.file(&path).map_err(Stop::Elsewhere)?;
    }
    if let Some(given) = &entities.given {
        entities.doctype.dtd.complete_from(given);
    }
    Ok(())
}

pub(super) fn load(
    path: &Path,
    entities: &mut Entities,
    resolver: &mut Resolver<'_>,
) -> Result<(), Error> {
    Subset::new(entities, resolver, path.into(), false).file(path)
}

/// What ends a run of declarations.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Subset,
    Section,
    Text,
}

/// The text of a parameter entity.
#[derive(Clone)]
struct Replacement {
    text: Arc<str>,
    /// After the text declaration.
    start: usize,
    file: Option<Arc<Path>>,
}

struct Subset<'a, 'r> {
    entities: &'a mut Entities,
    resolver: &'a mut Resolver<'r>,
    parameters: HashMap<Box<str>, Entity>,
    loaded: HashMap<Box<str>, Replacement>,
    base: Arc<Path>,
    /// Whether the text comes from a DTD file, and not from the internal subset.
    in_file: bool,
    /// A document's DTD may have parts that are not read. One that the user names may not.
    of_document: bool,
    /// After such a part, XML forbids the use of entity and attribute declarations.
    suspended: bool,
    sections: usize,
}

impl<'a, 'r> Subset<'a, 'r> {
    fn new(
        entities: &'a mut Entities,
        resolver: &'a mut Resolver<'r>,
        base: Arc<Path>,
        of_document: bool,
    ) -> Self {
        Self {
            entities,
            resolver,
            parameters: HashMap::new(),
            loaded: HashMap::new(),
            base,
            in_file: false,
            of_document,
            suspended: false,
            sections: 0,
        }
    }

    fn file(&mut self, path: &Path) -> Result<(), Error> {
        let (text, start) = read_file(path)?;
        self.entities.loaded += text.len() as u64;
        (self.base, self.in_file) = (path.into(), true);
        let warnings = self.entities.warnings.len();
        let result = self.declarations(&mut Cursor::new(&text, start), End::Text);
        // Their offsets are not the document's.
        self.entities.warnings.truncate(warnings);
        result.map_err(|stop| stop.within(&text).in_file(path))
    }

    fn declarations(&mut self, cursor: &mut Cursor<'_>, end: End) -> Parsed {
        loop {
            cursor.spaces();
            let ended = match end {
                End::Subset => cursor.eat("]"),
                End::Section => cursor.eat("]]>"),
                End::Text => cursor.peek().is_none(),
            };
            if ended {
                return Ok(());
            } else if cursor.peek() == Some(b'%') {
                self.include(cursor, |this, inner| this.declarations(inner, End::Text))?;
            } else if cursor.eat("<!--") {
                markup::comment(cursor)?;
            } else if cursor.eat("<?") {
                markup::instruction(cursor)?;
            } else if end != End::Subset && cursor.eat("<![") {
                self.section(cursor)?;
            } else if self.in_file && cursor.rest().starts_with("<!") {
                self.expanded_declaration(cursor)?;
            } else {
                self.declaration(cursor)?;
            }
        }
    }

    /// Reads the reference at the cursor, and runs `parse` on the entity's text.
    fn include(
        &mut self,
        cursor: &mut Cursor<'_>,
        parse: impl FnOnce(&mut Self, &mut Cursor<'_>) -> Parsed,
    ) -> Parsed {
        let at = cursor.at;
        cursor.at += 1;
        let name = cursor.plain_name("a parameter entity's name")?;
        cursor.expect(";")?;
        self.entities.doctype.has_parameter_references |= self.of_document;
        let Some(Replacement { text, start, file }) = self.replacement(name, at)? else {
            let stands_in = self.entities.given.is_some();
            self.suspended |= !self.entities.doctype.standalone && !stands_in;
            return Ok(());
        };
        self.entities.enter(name, &text, at)?;
        let outer = (self.base.clone(), self.in_file);
        if let Some(file) = &file {
            (self.base, self.in_file) = (file.clone(), true);
        }
        parse(self, &mut Cursor::new(&text, start)).map_err(|stop| match &file {
            Some(file) => Stop::Elsewhere(stop.within(&text).in_file(file)),
            None => stop.in_entity(name, at),
        })?;
        (self.base, self.in_file) = outer;
        self.entities.leave();
        Ok(())
    }

    fn replacement(&mut self, name: &str, at: usize) -> Parsed<Option<Replacement>> {
        let id = match self.parameters.get(name) {
            Some(Entity::External(id)) => id,
            Some(Entity::Internal(text)) => {
                let (text, start, file) = (text.clone(), 0, None);
                return Ok(Some(Replacement { text, start, file }));
            }
            Some(_) => return Ok(None),
            None if self.of_document && !self.entities.doctype.standalone => {
                if !self.entities.doctype.unread {
                    self.entities.leave_out('%', name, "it is not declared", at);
                }
                return Ok(None);
            }
            None => {
                let message = format!("the parameter entity `{}` is not declared", brief(name));
                return Err(Stop::at(at, message));
            }
        };
        if let Some(loaded) = self.loaded.get(name) {
            return Ok(Some(loaded.clone()));
        }
        let Some(path) = (self.resolver)(id.public.as_deref(), &id.system, &id.base) else {
            if self.of_document {
                self.entities.doctype.unread = true;
                return Ok(None);
            }
            let (system, name) = (brief(&id.system), brief(name));
            let message = format!("cannot find `{system}`, the file of the entity `{name}`");
            return Err(Stop::advise(at, message, "only local files are read"));
        };
        let (text, start) = read_file(&path).map_err(Stop::Elsewhere)?;
        self.entities.loaded += text.len() as u64;
        let (text, file) = (text.into(), Some(path.into()));
        let loaded = Replacement { text, start, file };
        self.loaded.insert(name.into(), loaded.clone());
        Ok(Some(loaded))
    }

    /// Copies markup up to and with `end`, or all of it, expanding the references outside quotes.
    fn expand(&mut self, cursor: &mut Cursor<'_>, end: Option<u8>, out: &mut String) -> Parsed {
        loop {
            let rest = cursor.rest();
            let special = |byte| matches!(byte, b'%' | b'"' | b'\'') || Some(byte) == end;
            let plain = rest.bytes().position(special).unwrap_or(rest.len());
            out.push_str(&rest[..plain]);
            cursor.at += plain;
            let start = cursor.at;
            match cursor.peek() {
                None if end.is_none() => return Ok(()),
                None => return Err(Stop::Incomplete),
                Some(b'%') if rest[plain + 1..].starts_with(is_name_start) => {
                    out.push(' ');
                    self.include(cursor, |this, inner| this.expand(inner, None, out))?;
                    out.push(' ');
                }
                Some(b'"' | b'\'') => {
                    cursor.quoted()?;
                    out.push_str(&cursor.text[start..cursor.at]);
                }
                Some(byte) => {
                    out.push(char::from(byte));
                    cursor.at += 1;
                    if Some(byte) == end {
                        return Ok(());
                    }
                }
            }
        }
    }

    fn expanded_declaration(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let start = cursor.at;
        let mut text = String::new();
        self.expand(cursor, Some(b'>'), &mut text)?;
        let unchanged = text == cursor.text[start..cursor.at];
        let mut inner = Cursor::new(&text, 0);
        let mut result = self.declaration(&mut inner);
        if result.is_ok() && inner.peek().is_some() {
            result = Err(Stop::at(
                0,
                "a parameter entity ends this declaration early",
            ));
        }
        if let Err(Stop::Fault(fault) | Stop::Limit(fault)) = &mut result {
            fault.span.start = start + if unchanged { fault.span.start } else { 0 };
        }
        result
    }

    /// The cursor is past `<![`.
    fn section(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let start = cursor.at;
        let mut keyword = String::new();
        self.expand(cursor, Some(b'['), &mut keyword)?;
        match keyword.trim_end_matches('[').trim_ascii() {
            "INCLUDE" if self.sections == limits::NESTING => {
                Err(Stop::too_deep(start, "sections", limits::NESTING))
            }
            "INCLUDE" => {
                self.sections += 1;
                self.declarations(cursor, End::Section)?;
                self.sections -= 1;
                Ok(())
            }
            "IGNORE" => {
                let mut open = 1;
                while open > 0 {
                    open += cursor.until("]]>")?.matches("<![").count();
                    open -= 1;
                }
                Ok(())
            }
            _ => Err(Stop::at(start, "expected `INCLUDE` or `IGNORE`")),
        }
    }

    fn declaration(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        if cursor.eat("<!ELEMENT") {
            cursor.expect_spaces()?;
            let element = declaration::element(cursor)?;
            self.entities.doctype.dtd.elements.push(element);
        } else if cursor.eat("<!ATTLIST") {
            cursor.expect_spaces()?;
            self.attribute_list(cursor)?;
        } else if cursor.eat("<!ENTITY") {
            cursor.expect_spaces()?;
            self.entity(cursor)?;
        } else if cursor.eat("<!NOTATION") {
            cursor.expect_spaces()?;
            let name = cursor.plain_name("a notation's name")?;
            cursor.expect_spaces()?;
            declaration::external_id(cursor, &self.base, true)?;
            self.entities.doctype.dtd.notations.push(name.to_owned());
        } else {
            return Err(cursor.expected("`<!ELEMENT`, `<!ATTLIST`, `<!ENTITY` or `<!NOTATION`"));
        }
        cursor.spaces();
        cursor.expect(">")
    }

    fn attribute_list(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let element = cursor.name("an element's name")?;
        while cursor.spaces() && cursor.peek() != Some(b'>') {
            let name = cursor.name("an attribute's name")?.to_owned();
            cursor.expect_spaces()?;
            let kind = declaration::attribute_type(cursor)?;
            cursor.expect_spaces()?;
            let presence = match declaration::presence(cursor)? {
                WrittenPresence::Required => Presence::Required,
                WrittenPresence::Implied => Presence::Implied,
                WrittenPresence::Value { fixed, value } => {
                    let value = self.default_value(cursor.text, value, &kind)?;
                    if fixed {
                        Presence::Fixed(value)
                    } else {
                        Presence::Default(value)
                    }
                }
            };
            if !self.suspended {
                let lists = &mut self.entities.doctype.dtd.attribute_lists;
                let declaration = AttributeDeclaration {
                    name,
                    kind,
                    presence,
                };
                lists.entry_ref(element).or_default().add(declaration);
            }
        }
        Ok(())
    }

    fn default_value(
        &mut self,
        text: &str,
        at: Range<usize>,
        kind: &AttributeType,
    ) -> Parsed<String> {
        let mut value = String::new();
        if self.suspended {
            for (offset, _) in text[at.clone()].match_indices('&') {
                self.entities
                    .reference(&mut Cursor::new(text, at.start + offset))?;
            }
            return Ok(value);
        }
        self.entities.normalise(text, at, &mut value)?;
        if *kind != AttributeType::Cdata {
            merge_spaces(&mut value, 0);
        }
        Ok(value)
    }

    fn entity(&mut self, cursor: &mut Cursor<'_>) -> Parsed {
        let is_parameter = cursor.eat("%");
        if is_parameter {
            cursor.expect_spaces()?;
        }
        let name = cursor.plain_name("an entity's name")?;
        cursor.expect_spaces()?;
        let start = cursor.at;
        let mut entity = if let Some(b'"' | b'\'') = cursor.peek() {
            let quote = cursor.opening_quote()?;
            let mut value = String::new();
            self.entity_value(cursor, Some(quote), &mut value)?;
            Entity::Internal(value.into())
        } else {
            let id = declaration::external_id(cursor, &self.base, false)?;
            if cursor.spaces() && !is_parameter && cursor.eat("NDATA") {
                cursor.expect_spaces()?;
                cursor.plain_name("a notation's name")?;
                Entity::Unparsed
            } else {
                Entity::External(id)
            }
        };
        if self.suspended {
            entity = Entity::Unprocessed;
        }
        let dtd = &mut self.entities.doctype.dtd;
        dtd.entity_bytes += (cursor.at - start) as u64;
        let table = if is_parameter {
            &mut self.parameters
        } else {
            Arc::make_mut(&mut dtd.entities)
        };
        table.entry(name.into()).or_insert(entity);
        Ok(())
    }

    /// Expands parameter entities and characters, and leaves general entities for later.
    fn entity_value(
        &mut self,
        cursor: &mut Cursor<'_>,
        quote: Option<u8>,
        out: &mut String,
    ) -> Parsed {
        loop {
            let rest = cursor.rest();
            let special = memchr::memchr3(b'%', b'&', quote.unwrap_or(b'&'), rest.as_bytes());
            let plain = special.unwrap_or(rest.len());
            out.push_str(&rest[..plain]);
            cursor.at += plain;
            let start = cursor.at;
            match cursor.peek() {
                None if quote.is_none() => return Ok(()),
                None => return Err(Stop::Incomplete),
                Some(b'&') => match self.entities.reference(cursor)? {
                    Reference::Character(c) => out.push(c),
                    Reference::Entity(_) => out.push_str(&cursor.text[start..cursor.at]),
                },
                Some(b'%') if self.in_file => {
                    self.include(cursor, |this, inner| this.entity_value(inner, None, out))?;
                }
                Some(b'%') => {
                    let message = "in the internal subset, an entity's value may not contain `%`";
                    return Err(Stop::advise(
                        start,
                        message,
                        "write `&#37;` for the character itself",
                    ));
                }
                Some(_) => {
                    cursor.at += 1;
                    return Ok(());
                }
            }
        }
    }
}
