//! The reader: bytes in, the letters of the data word out, with every well-formedness rule checked.

use std::io::Read;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) multiple: bool,
    pub(crate) dtd: Option<Arc<Dtd>>,
}

#[derive(Debug)]
pub(crate) struct Dtd;
#[derive(Debug)]
pub(crate) struct Error;

/// Keeps its buffers and its names from one input to the next.
pub(crate) struct Reader;

impl Reader {
    pub(crate) fn new(options: Options) -> Self {
        todo!()
    }
    /// Forgets the last input.
    pub(crate) fn reset(&mut self) {
        todo!()
    }
    /// Reads from the input once, and hands over every letter that is then complete.
    /// False when the input has ended well.
    pub(crate) fn pump<H: Handler>(
        &mut self,
        input: &mut dyn Read,
        handler: &mut H,
    ) -> Result<bool, Error> {
        todo!()
    }
    pub(crate) fn bytes_read(&self) -> u64 {
        todo!()
    }
    /// Skipped ones too.
    pub(crate) fn elements_read(&self) -> u64 {
        todo!()
    }
}

/// Which letters a handler wants directly inside an element, or the root.
/// Without `ELEMENTS`, child elements are checked and skipped, with all inside them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wants(pub(crate) u8);

impl Wants {
    pub(crate) const NOTHING: Self = Self(0);
    pub(crate) const ELEMENTS: Self = Self(1);
    pub(crate) const TEXT: Self = Self(2);
    /// Comments and instructions.
    pub(crate) const ASIDES: Self = Self(4);
    pub(crate) const ALL: Self = Self(7);

    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Wants {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

pub(crate) trait Handler {
    fn start_document(&mut self) -> Wants;
    fn end_document(&mut self);
    /// The answer holds until this element closes.
    fn open(&mut self, tag: &Tag<'_>) -> Wants;
    /// Called once for each `open`.
    fn close(&mut self);
    /// A text node comes in one or more pieces, none empty.
    fn text(&mut self, piece: &Text<'_>);
    fn comment(&mut self, text: &str, place: &Place<'_>);
    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>);
}

/// Small, dense, and fixed for the life of a reader: one for each pair of written name and namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NameId(pub(crate) u32);

impl NameId {
    /// Every name that comes after the table is full.
    pub(crate) const UNLISTED: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub(crate) written: &'a str,
    pub(crate) local: &'a str,
    /// Empty for no namespace.
    pub(crate) uri: &'a str,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Location {
    pub(crate) line: u64,
    /// In characters, from 1.
    pub(crate) column: u64,
}

/// A place in the input, whose line and column are worked out on request.
pub(crate) struct Place<'a>(&'a ());

impl Place<'_> {
    pub(crate) fn location(&self) -> Location {
        todo!()
    }
}

pub(crate) struct Tag<'a>(&'a ());

impl<'a> Tag<'a> {
    pub(crate) fn id(&self) -> NameId {
        todo!()
    }
    pub(crate) fn name(&self) -> Name<'a> {
        todo!()
    }
    pub(crate) fn location(&self) -> Location {
        todo!()
    }
    /// In written order, then the defaults. Namespace declarations are not among them.
    pub(crate) fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> + use<'a> {
        std::iter::empty()
    }
    /// The prefixes (empty for the default) and URIs that this tag declares.
    pub(crate) fn declarations(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        std::iter::empty()
    }
    /// Every binding in force here, this tag's too, but not `xml`'s.
    pub(crate) fn namespaces(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        std::iter::empty()
    }
    /// The tag from `<` up to, but without, its `>` or `/>`, if that is exactly what writing it
    /// anew would give: single spaces, double quotes, no references, no defaults, no declarations.
    pub(crate) fn verbatim(&self) -> Option<&'a str> {
        todo!()
    }
}

pub(crate) struct Attribute<'a>(&'a ());

impl<'a> Attribute<'a> {
    pub(crate) fn id(&self) -> NameId {
        todo!()
    }
    pub(crate) fn name(&self) -> Name<'a> {
        todo!()
    }
    /// Normalised, with references resolved.
    pub(crate) fn value(&self) -> &'a str {
        todo!()
    }
    pub(crate) fn is_id(&self) -> bool {
        todo!()
    }
    pub(crate) fn location(&self) -> Location {
        todo!()
    }
}

pub(crate) struct Text<'a>(&'a ());

impl<'a> Text<'a> {
    pub(crate) fn value(&self) -> &'a str {
        todo!()
    }
    /// Whether the piece is known to need no escaping in XML content.
    pub(crate) fn is_plain(&self) -> bool {
        todo!()
    }
    pub(crate) fn location(&self) -> Location {
        todo!()
    }
}
