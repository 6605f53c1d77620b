//! The letters as a handler sees them: views that work out nothing until they are asked.

use super::error::Location;
use super::input::Input;
use super::names::{Name, NameId, Symbol};
use super::namespaces::{Declared, Namespaces, Scope};
use super::vector::Escapes;
use super::vector::tape::{Extent, Record, Site};

/// The text being parsed: the input's window, or an entity's text.
pub(super) struct SourceText<'a> {
    pub(super) text: &'a str,
    pub(super) input: &'a Input,
    /// In an entity, the offset in the window of the outermost reference, which locates everything.
    pub(super) reference: Option<usize>,
    /// Of the tape that is being played.
    pub(super) escapes: Option<&'a Escapes>,
}

impl<'a> SourceText<'a> {
    pub(super) fn new(input: &'a Input) -> Self {
        Self {
            text: input.text(),
            input,
            reference: None,
            escapes: None,
        }
    }

    /// A range of the text, or an escaped string of the tape, decoded.
    #[inline(always)]
    pub(super) fn string(&self, string: Extent) -> &'a str {
        match self.text.get(string.range()) {
            Some(plain) => plain,
            None => self.decoded(string.start),
        }
    }

    pub(super) fn decoded(&self, number: u32) -> &'a str {
        let escapes = self.escapes.expect("only a tape has escaped strings");
        escapes.decoded(self.text, number)
    }

    #[inline]
    pub(super) fn place(&self, offset: usize) -> Place<'_> {
        Place {
            source_text: self,
            offset,
        }
    }
}

/// A place in the input, whose line and column are worked out on request.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    source_text: &'a SourceText<'a>,
    offset: usize,
}

impl Place<'_> {
    pub fn location(&self) -> Location {
        let offset = self.source_text.reference.unwrap_or(self.offset);
        self.source_text.input.locate(offset)
    }
}

/// All that a start tag means, apart from the values that stand in it as they are.
#[derive(Clone, Debug, Default)]
pub(super) struct Shape {
    pub(super) name: Symbol,
    pub(super) slots: Vec<Slot>,
    /// Default values, and values that normalising changed.
    pub(super) values: String,
    pub(super) declarations: usize,
    pub(super) verbatim: bool,
    /// Two attributes have one local name.
    pub(super) has_namesakes: bool,
}

/// An attribute's part in the links of a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Id,
    Reference,
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub(super) name: Symbol,
    /// Bytes from the start of the name to that of the value; 0 for a default.
    pub(super) lead: u32,
    pub(super) role: Role,
    /// Whether spaces in the value are trimmed and merged.
    pub(super) tokenised: bool,
    /// The value, if it is among the shape's.
    pub(super) own: Option<Extent>,
}

/// What a spelling means in one scope.
#[derive(Clone)]
pub(super) struct Meaning {
    pub(super) scope: Scope,
    /// The shape holds only for values without spaces.
    pub(super) tokenised: bool,
    /// If the start tag has all its values as they are written, the length of an end tag without
    /// spaces.
    pub(super) plain_end_tag: Option<u32>,
    pub(super) shape: Shape,
    /// If the tag declares namespaces: the scope around it, and the bindings that lead from there to `scope`.
    pub(super) declares: Option<(Scope, Box<[Declared]>)>,
}

#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub(super) source_text: &'a SourceText<'a>,
    pub(super) namespaces: &'a Namespaces,
    pub(super) shape: &'a Shape,
    /// The written values, one for each slot that is no default, and perhaps more after them.
    pub(super) values: &'a [Extent],
    /// From `<` to after `>`.
    pub(super) extent: Extent,
}

impl<'a> Tag<'a> {
    #[inline]
    pub fn id(&self) -> NameId {
        self.shape.name.id
    }

    #[inline]
    pub fn name(&self) -> Name<'a> {
        self.namespaces.names.get(self.shape.name)
    }

    pub fn location(&self) -> Location {
        self.source_text
            .place(self.extent.start as usize)
            .location()
    }

    /// Whether it is written as `<name/>`.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.source_text.text.as_bytes()[self.extent.end as usize - 2] == b'/'
    }

    /// In written order, then the defaults. Namespace declarations are not among them.
    #[inline]
    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> + use<'a> {
        let tag = *self;
        let slots = self.shape.slots.iter().enumerate();
        slots.map(move |(index, slot)| Attribute { tag, slot, index })
    }

    /// The names of `attributes`.
    #[inline(always)]
    pub fn attribute_ids(&self) -> impl Iterator<Item = NameId> + use<'a> {
        self.shape.slots.iter().map(|slot| slot.name.id)
    }

    /// By its place among `attributes`.
    #[inline(always)]
    pub fn attribute(&self, index: usize) -> Attribute<'a> {
        let (tag, slot) = (*self, &self.shape.slots[index]);
        Attribute { tag, slot, index }
    }

    /// Whether two attributes have one local name.
    #[inline]
    pub fn has_namesakes(&self) -> bool {
        self.shape.has_namesakes
    }

    /// The prefixes (empty for the default) and URIs that this tag declares. `xmlns=""` is one.
    pub fn declarations(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.namespaces.latest(self.shape.declarations)
    }

    /// See `Reader::allow_unbound_prefixes`.
    pub fn allows_unbound_prefixes(&self) -> bool {
        self.namespaces.allows_unbound
    }

    /// Two tags with the same scope have the same `namespaces`.
    #[inline]
    pub fn scope(&self) -> Scope {
        self.namespaces.scope
    }

    #[inline]
    pub fn has_default_namespace(&self) -> bool {
        self.namespaces.has_default()
    }

    /// Every binding in force here, this tag's too, but not `xml`'s.
    pub fn namespaces(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.namespaces.in_force()
    }

    /// The tag from `<` up to, but without, its `>` or `/>`, if that is exactly what writing it
    /// anew would give: single spaces, double quotes, no references, no defaults, no declarations.
    #[inline]
    pub fn verbatim(&self) -> Option<&'a str> {
        if !self.shape.verbatim {
            return None;
        }
        let tag = &self.source_text.text[self.extent.start as usize..self.extent.end as usize - 1];
        let plain = self.shape.slots.is_empty() || !has_greater_than(tag);
        plain.then(|| tag.strip_suffix('/').unwrap_or(tag))
    }
}

/// As much of a start tag as costs nothing to know.
#[derive(Clone, Copy)]
pub struct RawTag<'a> {
    pub(super) shape: &'a Shape,
    pub(super) record: &'a Record,
    pub(super) values: &'a [Extent],
    pub(super) source_text: &'a SourceText<'a>,
    pub(super) namespaces: &'a Namespaces,
}

impl<'a> RawTag<'a> {
    #[inline(always)]
    pub fn id(self) -> NameId {
        self.shape.name.id
    }

    /// Whether the element has nothing in it but plain text.
    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.record.size == 1
    }

    #[inline(always)]
    pub fn has_namesakes(self) -> bool {
        self.shape.has_namesakes
    }

    pub fn has_default_namespace(self) -> bool {
        self.namespaces.has_default()
    }

    /// The site of the first attribute that `is_wanted`, if there is one. `None` where that is not
    /// known, or the value may need normalising.
    #[inline(always)]
    pub fn attribute(self, is_wanted: impl Fn(NameId) -> Option<bool>) -> Option<Option<Site>> {
        for (index, slot) in self.shape.slots.iter().enumerate() {
            if is_wanted(slot.name.id)? {
                let is_plain = slot.own.is_none() && !slot.tokenised;
                return is_plain.then_some(Some(Site(index as u32)));
            }
        }
        Some(None)
    }

    #[inline(always)]
    pub fn string(self, site: Site) -> &'a str {
        self.source_text.string(site.of(self.record, self.values))
    }

    #[inline(always)]
    pub fn bytes(self, site: Site) -> &'a [u8] {
        let string = site.of(self.record, self.values);
        let plain = self.source_text.text.as_bytes().get(string.range());
        plain.unwrap_or_else(|| self.source_text.decoded(string.start).as_bytes())
    }
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    tag: Tag<'a>,
    slot: &'a Slot,
    index: usize,
}

impl<'a> Attribute<'a> {
    #[inline]
    pub fn id(&self) -> NameId {
        self.slot.name.id
    }

    #[inline]
    pub fn name(&self) -> Name<'a> {
        self.tag.namespaces.names.get(self.slot.name)
    }

    /// Normalised, with references resolved.
    #[inline(always)]
    pub fn value(&self) -> &'a str {
        match self.slot.own {
            None => self.tag.source_text.string(self.tag.values[self.index]),
            Some(own) => &self.tag.shape.values[own.range()],
        }
    }

    /// Adds `value` to a string. One with references is decoded straight into it.
    #[inline(always)]
    pub fn push_value(&self, out: &mut String) {
        let source_text = self.tag.source_text;
        match (self.slot.own, source_text.escapes) {
            (None, Some(escapes)) => {
                let value = self.tag.values[self.index];
                match source_text.text.get(value.range()) {
                    Some(plain) => out.push_str(plain),
                    None => escapes.decode(source_text.text, value.start, out),
                }
            }
            _ => out.push_str(self.value()),
        }
    }

    #[inline]
    pub fn is_id(&self) -> bool {
        self.slot.role == Role::Id
    }

    /// Whether the DTD gives it the type `IDREF` or `IDREFS`.
    #[inline]
    pub fn is_reference(&self) -> bool {
        self.slot.role == Role::Reference
    }

    /// Of the name; for a default, of the tag.
    pub fn location(&self) -> Location {
        let start = match self.tag.values.get(self.index) {
            Some(&value) if self.slot.lead > 0 => {
                let escapes = self.tag.source_text.escapes;
                escapes.map_or(value, |escapes| escapes.raw(value)).start - self.slot.lead
            }
            _ => self.tag.extent.start,
        };
        self.tag.source_text.place(start as usize).location()
    }
}

pub struct Text<'a> {
    pub(super) value: &'a str,
    /// Whether it stands in the input as character data, and so has no `<`, `&` or carriage return.
    pub(super) literal: bool,
    pub(super) place: Place<'a>,
}

impl<'a> Text<'a> {
    #[inline]
    pub fn value(&self) -> &'a str {
        self.value
    }

    /// Whether the piece is known to need no escaping in XML content.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.literal && !has_greater_than(self.value)
    }

    pub fn location(&self) -> Location {
        self.place.location()
    }
}

#[inline]
fn has_greater_than(text: &str) -> bool {
    text.bytes()
        .fold(false, |found, byte| found | (byte == b'>'))
}
