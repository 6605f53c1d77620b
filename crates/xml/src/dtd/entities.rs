//! What references mean in one document, and the budget that bounds their expansion.
//!
//! The budget depends on the offset of a reference and not on how much has been read, so the same
//! reference exhausts it however the input arrives.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use hashbrown::HashSet;

use crate::cursor::{Cursor, Parsed, Stop, brief, fault};
use crate::dtd::{self, AttributeList, Dtd};
use crate::entity::{Entity, TextEntities, is_plain_text};
use crate::limits;
use crate::markup::{self, Reference};
use xq_source::Fault;

/// What a reference costs beyond its text, so that empty entities are not free.
const REFERENCE_COST: u64 = 16;

/// What holds for one document.
#[derive(Clone, Default)]
pub(crate) struct Doctype {
    pub(crate) dtd: Dtd,
    pub(crate) standalone: bool,
    pub(crate) is_1_1: bool,
    /// A part of the DTD was not read.
    pub(crate) unread: bool,
    /// With these, XML no longer demands that every entity is declared.
    pub(crate) has_parameter_references: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Entities {
    pub(crate) doctype: Doctype,
    /// The DTD that the user gave.
    pub(crate) given: Option<Arc<Dtd>>,
    /// The file being read, if it is trusted to load entity files.
    pub(crate) trusted: Option<Arc<Path>>,
    /// Bytes that earn expansion, apart from those in the window.
    pub(crate) earned: u64,
    /// Bytes of entity files loaded.
    pub(crate) loaded: u64,
    pub(crate) spent: u64,
    /// What was spent before the outermost reference, and where that is.
    outermost: (u64, usize),
    active: Vec<Arc<str>>,
    /// Their spans are in the window.
    pub(crate) warnings: Vec<Fault>,
    warned: HashSet<String>,
}

impl Entities {
    pub(crate) fn new(given: Option<Arc<Dtd>>) -> Self {
        Self {
            given,
            ..Self::default()
        }
    }

    pub(crate) fn text_entities(&self) -> TextEntities {
        TextEntities {
            own: self.doctype.dtd.entities.clone(),
            given: self.given.as_ref().map(|dtd| dtd.entities.clone()),
        }
    }

    /// Goes on as if the input began here.
    pub(crate) fn start_afresh(&mut self) {
        (self.earned, self.spent) = (0, 0);
    }

    pub(crate) fn forget_warnings(&mut self) {
        self.warnings.clear();
        self.warned.clear();
    }

    pub(crate) fn attribute_list(&self, element: &str) -> Option<&AttributeList> {
        let own = self.doctype.dtd.attribute_list(element);
        own.or_else(|| self.given.as_ref()?.attribute_list(element))
    }

    /// The text of a general entity, or `None` if the reference is left out.
    pub(crate) fn text(
        &mut self,
        name: &str,
        at: usize,
        in_value: bool,
    ) -> Parsed<Option<Arc<str>>> {
        let own = self.doctype.dtd.entities.get(name);
        let entity = own.or_else(|| self.given.as_ref()?.entities.get(name));
        let why = match entity {
            Some(Entity::Internal(text)) => return Ok(Some(text.clone())),
            Some(Entity::Unparsed) => {
                let message = format!(
                    "the entity `{}` is unparsed, so no reference may name it",
                    brief(name)
                );
                return Err(Stop::at(at, message));
            }
            Some(Entity::External(_)) if in_value => {
                let message = format!(
                    "an attribute value may not refer to the external entity `{}`",
                    brief(name)
                );
                return Err(Stop::at(at, message));
            }
            Some(Entity::External(file)) => {
                if self.trusted.is_some()
                    && let Some(path) = dtd::local_file(&file.system, &file.base)
                {
                    let (text, start) = dtd::read_file(&path).map_err(Stop::Elsewhere)?;
                    let text: Arc<str> = text[start..].into();
                    self.loaded += text.len() as u64;
                    self.doctype.dtd.entity_bytes += text.len() as u64;
                    let entities = Arc::make_mut(&mut self.doctype.dtd.entities);
                    entities.insert(name.into(), Entity::Internal(text.clone()));
                    return Ok(Some(text));
                }
                "it is external, and a document's external entities are never loaded"
            }
            Some(Entity::Unprocessed) => {
                "it is declared after a part of the DTD that is not read; pass that part with `--dtd`"
            }
            None if self.doctype.has_parameter_references
                && !self.doctype.unread
                && !self.doctype.standalone =>
            {
                "it is not declared"
            }
            None => return Err(self.undeclared(name, at)),
        };
        self.leave_out('&', name, why, at);
        Ok(None)
    }

    fn undeclared(&self, name: &str, at: usize) -> Stop {
        let help = if self.given.is_some() {
            "the DTD given with `--dtd` does not declare it either"
        } else if self.doctype.unread {
            "a document's external DTD is never loaded; pass a local copy with `--dtd FILE`"
        } else {
            "XML itself has only `lt`, `gt`, `amp`, `quot` and `apos`; pass a DTD that declares it with `--dtd FILE`"
        };
        Stop::advise(
            at,
            format!("the entity `{}` is not declared", brief(name)),
            help,
        )
    }

    /// Warns, once for each entity.
    pub(crate) fn leave_out(&mut self, sign: char, name: &str, why: &str, at: usize) {
        if self.warned.len() < limits::WARNINGS && self.warned.insert(format!("{sign}{name}")) {
            let at = if self.active.is_empty() {
                at
            } else {
                self.outermost.1
            };
            let message = format!("`{sign}{};` is left out: {why}", brief(name));
            self.warnings.push(fault(at, message));
        }
    }

    /// Starts the expansion of an entity, which `leave` ends.
    pub(crate) fn enter(&mut self, name: &str, text: &Arc<str>, at: usize) -> Parsed {
        if self.active.iter().any(|outer| Arc::ptr_eq(outer, text)) {
            return Err(Stop::at(
                at,
                format!("the entity `{}` refers to itself", brief(name)),
            ));
        }
        if self.active.len() == limits::NESTING {
            return Err(Stop::too_deep(at, "entities", limits::NESTING));
        }
        if !(self.active.is_empty() && is_plain_text(text)) {
            self.spend(text.len() as u64 + REFERENCE_COST, at)?;
        }
        self.active.push(text.clone());
        Ok(())
    }

    pub(crate) fn leave(&mut self) {
        self.active.pop();
    }

    /// How many expansions are under way.
    pub(crate) fn depth(&self) -> usize {
        self.active.len()
    }

    /// Ends the expansions that a fault has left under way.
    pub(crate) fn leave_to(&mut self, depth: usize) {
        self.active.truncate(depth);
    }

    /// The cursor is at the `&`.
    pub(crate) fn reference<'a>(&self, cursor: &mut Cursor<'a>) -> Parsed<Reference<'a>> {
        markup::reference(cursor, self.doctype.is_1_1)
    }

    /// Whether the input up to this offset has earned so much more expansion.
    pub(crate) fn can_spend(&self, bytes: u64, at: usize) -> bool {
        let given = self.given.as_ref().map_or(0, |dtd| dtd.entity_bytes);
        let read = self.earned + self.loaded + given + at as u64;
        self.spent + bytes <= limits::FREE_EXPANSION + limits::EXPANSION_RATIO * read
    }

    /// Pays for text that the input does not hold at this place.
    pub(crate) fn spend(&mut self, bytes: u64, at: usize) -> Parsed {
        if self.active.is_empty() {
            self.outermost = (self.spent, at);
        }
        self.spent += bytes;
        let (before, offset) = self.outermost;
        let given = self.given.as_ref().map_or(0, |dtd| dtd.entity_bytes);
        let declared = self.doctype.dtd.entity_bytes + given + self.loaded;
        if self.can_spend(0, offset)
            && self.spent - before <= limits::FREE_EXPANSION + limits::REFERENCE_RATIO * declared
        {
            return Ok(());
        }
        let help = format!(
            "all references together may give {} MiB and {} times the input so far; a single one, {0} MiB and {} times the declared entities",
            limits::FREE_EXPANSION >> 20,
            limits::EXPANSION_RATIO,
            limits::REFERENCE_RATIO
        );
        Err(Stop::limit(
            fault(at, "entity expansion exceeds the limit").with_help(help),
        ))
    }

    /// Appends an attribute value, with references resolved and white space made spaces.
    pub(crate) fn normalise(
        &mut self,
        text: &str,
        value: Range<usize>,
        out: &mut String,
    ) -> Parsed {
        let mut cursor = Cursor::new(text, value.start);
        loop {
            let rest = &text[cursor.at..value.end];
            let special = |byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r');
            let plain = rest.bytes().position(special).unwrap_or(rest.len());
            out.push_str(&rest[..plain]);
            cursor.at += plain;
            let at = cursor.at;
            if out.len() > limits::MARKUP {
                let message = "the attribute values expand beyond the limit of 1 GiB";
                return Err(Stop::limit(fault(at, message)));
            }
            match rest.as_bytes().get(plain) {
                None => return Ok(()),
                Some(b'<') => return Err(markup::less_than_in_value(at)),
                Some(b'&') => match self.reference(&mut cursor)? {
                    Reference::Character(c) => out.push(c),
                    Reference::Entity(name) => self.expand_in_value(name, at, out)?,
                },
                Some(_) => {
                    out.push(' ');
                    cursor.at += 1;
                }
            }
        }
    }

    fn expand_in_value(&mut self, name: &str, at: usize, out: &mut String) -> Parsed {
        if let Some(c) = markup::predefined(name) {
            out.push(c);
        } else if let Some(text) = self.text(name, at, true)? {
            self.enter(name, &text, at)?;
            let result = self.normalise(&text, 0..text.len(), out);
            result.map_err(|stop| stop.in_entity(name, at))?;
            self.leave();
        }
        Ok(())
    }
}

/// Trims and merges the spaces of the value that starts at an offset, as every type but CDATA asks.
pub(crate) fn merge_spaces(values: &mut String, start: usize) {
    let value = values.split_off(start);
    for token in value.split(' ').filter(|token| !token.is_empty()) {
        if values.len() > start {
            values.push(' ');
        }
        values.push_str(token);
    }
}
