//! The careful parser: all of XML 1.0 and 1.1 with namespaces, one token at a time, and every message.
//!
//! A token has no effect until it is complete, so an incomplete one is simply parsed again. Text,
//! CDATA sections and unwanted comments are not tokens: they are consumed as far as they go.
//!
//! `prolog`, `content` and `tag` are strict. `recover` and `lenient` take the tokens that those refuse.

mod content;
mod context;
mod lenient;
mod prolog;
mod recover;
mod stack;
mod tag;

use hashbrown::HashSet;

use super::Options;
use super::cursor::{Cursor, Parsed, brief, fault};
use super::dtd::entities::Entities;
use super::error::Error;
use super::handler::{Handler, Wants};
use super::input::repair::Repairs;
use super::letter::SourceText;
use super::namespaces::Namespaces;
pub(super) use context::{Context, DEEPEST, LONGEST_TAG};
pub(super) use prolog::Request;
pub(super) use stack::{Frame, Stack};
use tag::StartTag;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Start,
    Prolog,
    AfterDoctype,
    Content,
    Epilog,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Cdata,
    Comment,
    /// These two are passed over by recovery.
    BrokenComment,
    BrokenDoctype,
}

pub(super) struct Parser {
    multiple: bool,
    pub(super) recovers: bool,
    stage: Stage,
    /// The handler has been told of a document's start, and not yet of its end.
    is_in_document: bool,
    pub(super) is_first_document: bool,
    section: Option<Section>,
    pub(super) stack: Stack,
    /// The elements that were open when the current entity began.
    outside_entity: usize,
    pub(super) namespaces: Namespaces,
    pub(super) entities: Entities,
    pub(super) tag: StartTag,
    pub(super) elements: u64,
    /// Some DTD of this input has defaults that bind prefixes or count as expansion, so a tag can
    /// have effects that its spelling does not show.
    pub(super) defaults_matter: bool,
    given_defaults_matter: bool,
    pub(super) request: Option<Request>,
    pub(super) repairs: Repairs,
    /// See `Reader::has_bound`.
    pub(super) bound_prefixes: HashSet<Box<str>>,
    /// How many elements came before the last text that was skipped outside them.
    skipped_after: Option<u64>,
    /// The rest of the input has no `?>`, so searching for one again would only take quadratic time.
    has_no_instruction_end: bool,
}

impl Parser {
    pub(super) fn new(options: &Options) -> Self {
        let defaults_matter = options
            .dtd
            .as_ref()
            .is_some_and(|dtd| dtd.defaults_matter());
        Self {
            defaults_matter,
            given_defaults_matter: defaults_matter,
            multiple: options.multiple,
            recovers: options.recover,
            stage: Stage::Start,
            is_in_document: false,
            is_first_document: true,
            section: None,
            stack: Stack::default(),
            outside_entity: 0,
            namespaces: Namespaces::new(options.recover),
            entities: Entities::new(options.dtd.clone()),
            tag: StartTag::default(),
            elements: 0,
            request: None,
            repairs: Repairs::default(),
            bound_prefixes: HashSet::new(),
            skipped_after: None,
            has_no_instruction_end: false,
        }
    }

    /// One that begins with the document element's start tag, and never reads its end tag.
    pub(super) fn for_content(entities: Entities, defaults_matter: bool) -> Self {
        let mut parser = Self {
            stage: Stage::Content,
            entities,
            defaults_matter,
            ..Self::new(&Options::default())
        };
        parser.stack.frame.wants = Wants::ELEMENTS;
        // The reader's own parser has been past the document element.
        parser.namespaces.allows_unbound = true;
        parser
    }

    pub(super) fn is_multiple(&self) -> bool {
        self.multiple
    }

    pub(super) fn reset(&mut self) {
        self.stage = Stage::Start;
        self.section = None;
        self.stack.clear();
        self.outside_entity = 0;
        self.namespaces.reset();
        self.entities = Entities::new(self.entities.given.take());
        self.elements = 0;
        self.defaults_matter = self.given_defaults_matter;
        self.request = None;
        (self.is_in_document, self.is_first_document) = (false, true);
        self.repairs = Repairs::default();
        self.bound_prefixes.clear();
        (self.skipped_after, self.has_no_instruction_end) = (None, false);
    }

    /// Whether some document element has begun, so that the encoding and the DTD are known.
    pub(super) fn is_past_prolog(&self) -> bool {
        self.elements > 0
    }

    /// Whether a `<` that came next would start a token.
    pub(super) fn between_tokens(&self) -> bool {
        self.section.is_none()
    }

    /// Whether the next token is ordinary content of an element.
    #[inline]
    pub(super) fn in_content(&self) -> bool {
        self.stage == Stage::Content && self.section.is_none()
    }

    /// Parses the token at an offset within the text, and gives the offset after it.
    pub(super) fn step(
        &mut self,
        source_text: &SourceText<'_>,
        at: usize,
        handler: &mut dyn Handler,
    ) -> Parsed<usize> {
        let mut cursor = Cursor::new(source_text.text, at);
        match self.section {
            Some(Section::Cdata) => self.cdata(source_text, &mut cursor, 0, handler)?,
            Some(Section::Comment) => self.unwanted_comment(&mut cursor)?,
            Some(Section::BrokenComment) => self.broken_comment(&mut cursor)?,
            Some(Section::BrokenDoctype) => self.broken_doctype(&mut cursor)?,
            None if self.stage == Stage::Content => {
                self.content(source_text, &mut cursor, handler)?
            }
            None => self.outside(source_text, &mut cursor, handler)?,
        }
        Ok(cursor.at)
    }

    /// What the text that is left over, at the end, has left unfinished.
    fn unfinished(&self, rest: &str) -> Option<&'static str> {
        Some(match (self.section, rest.as_bytes()) {
            (Some(Section::Cdata), _) | (None, [b'<', b'!', b'[', ..]) => "a CDATA section",
            (Some(Section::BrokenDoctype), _) | (None, [b'<', b'!', b'D', ..]) => {
                "the document type declaration"
            }
            (Some(_), _) | (_, [b'<', b'!', b'-', ..]) => "a comment",
            (_, [b'<', b'?', ..]) => "a processing instruction",
            (_, [b'<', ..]) => "a tag",
            (_, [b'&', ..]) => "a reference",
            _ => return None,
        })
    }

    /// The input has ended, with the text from `at` on left over.
    pub(super) fn finish(
        &mut self,
        source_text: &SourceText<'_>,
        at: usize,
        handler: &mut dyn Handler,
    ) -> Result<(), Error> {
        let message = match (self.unfinished(&source_text.text[at..]), self.stage) {
            (Some(what), _) => format!("the input ends inside {what}"),
            (None, Stage::Epilog) => {
                self.end_document(handler);
                return Ok(());
            }
            (None, Stage::Start) if self.multiple => return Ok(()),
            (None, Stage::Start) if source_text.input.bytes_read() == 0 => {
                "the input is empty".to_owned()
            }
            (None, Stage::Content) => {
                let (name, line) = (brief(self.stack.name()), self.stack.line(source_text.input));
                format!("the input ends before `<{name}>` of line {line} is closed")
            }
            (None, _) => "the input ends before any element".to_owned(),
        };
        let cause = fault(source_text.text.len(), message);
        if self.recovers && self.is_past_prolog() {
            self.close_all(source_text, cause, handler);
            return Ok(());
        }
        Err(source_text
            .input
            .error(cause)
            .recoverable_if(self.is_past_prolog()))
    }
}
