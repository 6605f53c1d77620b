//! Start tags: their syntax, then defaults, normalisation and namespaces, in linear time.

use std::hash::Hash;

use hashbrown::HashSet;

use super::{Frame, Parser, Stage};
use crate::chars::is_name_start;
use crate::cursor::{Cursor, Parsed, Stop, brief};
use crate::dtd::entities::merge_spaces;
use crate::dtd::{AttributeDeclaration, AttributeType};
use crate::handler::{Handler, Wants};
use crate::letter::{Meaning, Role, Shape, Slot, SourceText, Tag};
use crate::names::{NameId, Names};
use crate::namespaces::{Declared, Scope, split};
use crate::vector::tape::Extent;
use crate::{limits, markup};

/// Up to this many attributes, comparing every pair beats hashing.
const FEW: usize = 8;

/// The last start tag.
#[derive(Default)]
pub(crate) struct StartTag {
    shape: Shape,
    /// Its defaults counted as expansion.
    costly: bool,
    values: Vec<Extent>,
    written: Vec<Written>,
    /// Its declarations, and the scope that they lead to.
    declared: Vec<Declared>,
    scope: Scope,
}

struct Written {
    name: Extent,
    value: Extent,
    /// The value among the shape's, if normalising changed it.
    own: Option<Extent>,
    role: Role,
    tokenised: bool,
}

/// The prefix that an attribute of this name declares.
fn declared_prefix(name: &str, at: usize) -> Parsed<Option<&str>> {
    Ok(match name.strip_prefix("xmlns") {
        Some("") => Some(""),
        Some(rest) if rest.starts_with(':') => Some(split(name, at)?.1),
        _ => None,
    })
}

/// What an attribute is for, and whether its spaces are merged.
fn treatment(name: &str, declaration: Option<&AttributeDeclaration>) -> (Role, bool) {
    let kind = declaration.map_or(&AttributeType::Cdata, |declared| &declared.kind);
    match kind {
        _ if name == "xml:id" => (Role::Id, true),
        AttributeType::Id => (Role::Id, true),
        AttributeType::Idref | AttributeType::Idrefs => (Role::Reference, true),
        _ => (Role::Plain, !matches!(kind, AttributeType::Cdata)),
    }
}

/// The index of the first key that equals an earlier one.
fn first_repeat<K: Hash + Eq>(count: usize, key: impl Fn(usize) -> K) -> Option<usize> {
    if count <= FEW {
        return (1..count).find(|&later| (0..later).any(|earlier| key(earlier) == key(later)));
    }
    let mut seen = HashSet::with_capacity(count);
    (0..count).find(|&index| !seen.insert(key(index)))
}

impl StartTag {
    /// What it says of every tag of its spelling, if it was read in the scope `outer`.
    pub(crate) fn meaning(&self, outer: Scope, names: &Names) -> Option<Meaning> {
        let mut symbols = self.shape.slots.iter().map(|slot| slot.name);
        let is_merged = |attribute: &Written| attribute.tokenised && attribute.own.is_some();
        if self.costly
            || self.written.iter().any(is_merged)
            || self.shape.name.id == NameId::UNLISTED
            || symbols.any(|name| name.id == NameId::UNLISTED)
        {
            return None;
        }
        let mut shape = Shape {
            slots: self.shape.slots.clone(),
            values: String::new(),
            ..self.shape
        };
        let tokenised = shape.slots.iter().any(|slot| slot.tokenised);
        let is_plain = shape.slots.iter().all(|slot| slot.own.is_none());
        let end_tag = names.get(shape.name).written.len() + "</>".len();
        // Only the defaults stay: a tape decodes the written values itself.
        for slot in &mut shape.slots {
            slot.own = slot.own.filter(|_| slot.lead == 0).map(|default| {
                let from = shape.values.len();
                shape.values.push_str(&self.shape.values[default.range()]);
                (from..shape.values.len()).into()
            });
        }
        let declares = (shape.declarations > 0).then(|| (outer, self.declared[..].into()));
        Some(Meaning {
            scope: self.scope,
            tokenised,
            plain_end_tag: (is_plain && !tokenised && declares.is_none()).then_some(end_tag as u32),
            shape,
            declares,
        })
    }

    /// The name, and whether the element is empty.
    fn parse<'a>(&mut self, cursor: &mut Cursor<'a>) -> Parsed<(&'a str, bool)> {
        let start = cursor.at;
        cursor.at += 1;
        if cursor.rest().starts_with(|c| !is_name_start(c)) {
            let help = "write `&lt;` for the character itself";
            return Err(Stop::advise(
                start,
                "this `<` is not followed by an element's name",
                help,
            ));
        }
        let name = cursor.name("an element's name")?;
        self.written.clear();
        self.shape.verbatim = true;
        loop {
            let gap = cursor.at;
            let spaced = cursor.spaces();
            let empty = cursor.eat("/");
            if empty || cursor.peek() == Some(b'>') {
                cursor.expect(">")?;
                self.shape.verbatim &= !spaced;
                return Ok((name, empty));
            }
            if !spaced {
                return Err(cursor.expected("white space, `>` or `/>`"));
            }
            let at = cursor.at;
            let end = at + cursor.name("an attribute's name, `>` or `/>`")?.len();
            cursor.equals()?;
            let value = markup::attribute_value(cursor)?;
            let bytes = cursor.text.as_bytes();
            self.shape.verbatim &= bytes[gap..at] == *b" " && bytes[end..value.start] == *b"=\"";
            self.written.push(Written {
                name: (at..end).into(),
                value: value.into(),
                own: None,
                role: Role::Plain,
                tokenised: false,
            });
        }
    }
}

impl Parser {
    pub(super) fn start_tag(
        &mut self,
        source_text: &SourceText<'_>,
        cursor: &mut Cursor<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed {
        let start = cursor.at;
        let (name, empty) = self.tag.parse(cursor)?;
        if self.stack.depth() - self.outside_entity >= limits::DEPTH {
            return Err(Stop::too_deep(start, "elements", limits::DEPTH));
        }
        let bindings = self.namespaces.mark();
        let (expansions, spent) = (self.entities.depth(), self.entities.spent);
        self.normalise_values(source_text.text, name, start)
            .and_then(|()| self.resolve_names(source_text.text, name, start))
            .inspect_err(|_| {
                self.namespaces.unwind(bindings);
                self.entities.leave_to(expansions);
                self.entities.spent = spent;
            })?;
        self.tag.scope = self.namespaces.scope;
        self.tag.declared.clear();
        self.tag.declared.extend(self.namespaces.since(bindings));
        if self.stage != Stage::Content {
            self.start_element_at_top(source_text, start, handler);
        }
        self.elements += 1;
        self.stage = Stage::Content;
        let mut frame = Frame::default();
        if self.stack.frame.wants.has(Wants::ELEMENTS) {
            frame.reported = true;
            frame.wants = handler.open(&Tag {
                source_text,
                namespaces: &self.namespaces,
                shape: &self.tag.shape,
                values: &self.tag.values,
                extent: (start..cursor.at).into(),
            });
        }
        let tag = source_text.reference.map_or(start..cursor.at, |at| at..at);
        self.stack.push(name, tag, bindings, frame);
        if empty {
            self.close(handler);
        }
        Ok(())
    }

    /// Those of the last tag.
    pub(super) fn note_bound_prefixes(&mut self) {
        let room = limits::PREFIXES - self.bound_prefixes.len();
        let prefixes = self.tag.declared.iter().map(|declared| &*declared.prefix);
        self.bound_prefixes
            .extend(prefixes.take(room).map(Box::from));
    }

    fn normalise_values(&mut self, text: &str, element: &str, start: usize) -> Parsed {
        let StartTag {
            shape,
            written,
            costly,
            ..
        } = &mut self.tag;
        if let Some(index) = first_repeat(written.len(), |i| &text[written[i].name.range()]) {
            let name = written[index].name.range();
            let message = format!(
                "the attribute `{}` is given twice",
                brief(&text[name.clone()])
            );
            return Err(Stop::at(name.start, message));
        }
        let expansion = self
            .entities
            .attribute_list(element)
            .and_then(|list| list.expansion());
        *costly = expansion.is_some();
        if let Some(bytes) = expansion {
            self.entities.spend(bytes, start)?;
        }
        let list = self.entities.attribute_list(element);
        for attribute in written.iter_mut() {
            let name = &text[attribute.name.range()];
            (attribute.role, attribute.tokenised) = treatment(name, list.and_then(|l| l.get(name)));
        }
        shape.values.clear();
        for attribute in written {
            let raw = &text[attribute.value.range()];
            let special = raw
                .bytes()
                .fold(false, |any, b| any | (b == b'&') | (b < b' '));
            if special || attribute.tokenised && raw.contains(' ') {
                let from = shape.values.len();
                self.entities
                    .normalise(text, attribute.value.range(), &mut shape.values)?;
                if attribute.tokenised {
                    merge_spaces(&mut shape.values, from);
                }
                attribute.own = Some((from..shape.values.len()).into());
            }
        }
        Ok(())
    }

    fn resolve_names(&mut self, text: &str, element: &str, start: usize) -> Parsed {
        let StartTag {
            shape,
            values,
            written,
            ..
        } = &mut self.tag;
        let namespaces = &mut self.namespaces;
        let mut defaults = Vec::new();
        if let Some(list) = self.entities.attribute_list(element) {
            defaults.extend(list.defaults());
        }
        if !defaults.is_empty() {
            let given: HashSet<&str> = written.iter().map(|a| &text[a.name.range()]).collect();
            defaults.retain(|(declaration, _)| !given.contains(declaration.name.as_str()));
        }

        let (outside, is_1_1) = (namespaces.mark(), self.entities.doctype.is_1_1);
        for attribute in written.iter() {
            let at = attribute.name.start as usize;
            if let Some(prefix) = declared_prefix(&text[attribute.name.range()], at)? {
                let uri = match attribute.own {
                    Some(own) => &shape.values[own.range()],
                    None => &text[attribute.value.range()],
                };
                namespaces.declare(prefix, uri, at, is_1_1)?;
            }
        }
        for (declaration, uri) in &defaults {
            if let Some(prefix) = declared_prefix(&declaration.name, start)? {
                namespaces.declare(prefix, uri, start, is_1_1)?;
            }
        }
        shape.declarations = namespaces.mark() - outside;

        namespaces.names.forget_unlisted();
        shape.name = namespaces.resolve(element, true, start + 1)?;
        shape.slots.clear();
        values.clear();
        for attribute in written.iter() {
            let (name, at) = (&text[attribute.name.range()], attribute.name.start as usize);
            if declared_prefix(name, at)?.is_none() {
                values.push(attribute.value);
                shape.slots.push(Slot {
                    name: namespaces.resolve(name, false, at)?,
                    lead: attribute.value.start - attribute.name.start,
                    role: attribute.role,
                    tokenised: attribute.tokenised,
                    own: attribute.own,
                });
            }
        }
        shape.verbatim &= defaults.is_empty()
            && values.len() == written.len()
            && written.iter().all(|attribute| attribute.own.is_none());
        for (declaration, value) in defaults {
            if declared_prefix(&declaration.name, start)?.is_none() {
                let from = shape.values.len();
                shape.values.push_str(value);
                shape.slots.push(Slot {
                    name: namespaces.resolve(&declaration.name, false, start)?,
                    lead: 0,
                    role: treatment(&declaration.name, Some(declaration)).0,
                    tokenised: false,
                    own: Some((from..shape.values.len()).into()),
                });
            }
        }

        let (names, slots) = (&namespaces.names, &shape.slots);
        shape.has_namesakes =
            first_repeat(slots.len(), |i| names.get(slots[i].name).local).is_some();
        let repeat = || first_repeat(slots.len(), |i| names.expanded(slots[i].name));
        let Some(index) = shape.has_namesakes.then(repeat).flatten() else {
            return Ok(());
        };
        let at = values
            .get(index)
            .map_or(start, |v| (v.start - slots[index].lead) as usize);
        let name = brief(names.get(slots[index].name).written);
        let message =
            format!("`{name}` has the same namespace and local name as an earlier attribute");
        Err(Stop::at(at, message))
    }
}
