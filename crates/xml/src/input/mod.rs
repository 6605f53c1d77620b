//! A window on the input, as checked text, which knows the line and column of each of its bytes.
//!
//! The text stops before the first bad character, so all that comes before a bad character is parsed before the bad character
//! is reported. Locations cost nothing until they are asked for, and linear time if asked in order.

mod bad_characters;
mod decoding;
mod encoding;
pub(crate) mod repair;

use std::cell::Cell;
use std::io::{self, Read};

use encoding_rs::Encoding;

use super::Options;
use super::cursor::{Cursor, Parsed, Stop};
use super::error::{Error, Location, characters, last_characters, line_ends};
use super::input::repair::Repairs;
use super::markup::Declaration;
use super::vector::{BadCharacter, Buffer, Checked, Level};
pub(super) use decoding::Decoding;
pub use encoding::Charset;
use encoding::Decoder;
pub(super) use encoding::room;
use xq_source::Fault;

/// Fits the second-level cache, with all that is made from it.
pub(super) const READ_SIZE: usize = 128 << 10;

/// Why the text stops where it does.
enum Failure {
    Unsupported(Fault),
    BadCharacter(BadCharacter),
}

#[derive(Default)]
pub(super) struct Input {
    level: Level,
    buffer: Buffer,
    decoder: Option<Decoder>,
    /// Bytes that wait for the decoder, from `decoded` on.
    raw: Vec<u8>,
    decoded: usize,
    /// The user's word, which overrides the input's.
    given: Option<Charset>,
    /// One document may follow another.
    has_documents: bool,
    recovers: bool,
    /// The bytes decoded so far may end inside a tag.
    may_be_in_tag: bool,
    sniffed: bool,
    /// The first `>` has been checked, which ends any declaration.
    is_past_declaration: bool,
    /// The encoding that a byte-order mark or the first bytes have settled.
    marked: Option<&'static Encoding>,
    is_1_1: bool,
    /// There are bytes that `advance` has not seen.
    fresh: bool,
    failure: Option<Failure>,
    ended: bool,
    bytes_read: u64,
    /// Bytes of text before the window.
    base: u64,
    /// Of the window's start and end.
    origin: Location,
    end: Location,
    /// The end of the text before the window, for snippets.
    before: String,
    /// The last offset that was located.
    known: Cell<(usize, Location)>,
}

impl Input {
    pub(super) fn new(options: &Options, level: Level) -> Self {
        Self {
            level,
            end: Location::START,
            given: options.encoding.clone(),
            has_documents: options.multiple || options.recover,
            recovers: options.recover,
            origin: Location::START,
            known: Cell::new((0, Location::START)),
            ..Self::default()
        }
    }

    /// A window on a chunk alone, until `give_back`.
    pub(super) fn of_chunk(buffer: &mut Buffer, checked: Checked) -> Self {
        Self {
            buffer: std::mem::take(buffer),
            end: checked.end,
            ..Self::new(&Options::default(), Level::default())
        }
    }

    pub(super) fn give_back(self, buffer: &mut Buffer) {
        *buffer = self.buffer;
    }

    /// Where the window begins.
    pub(super) fn origin(&self) -> Location {
        self.origin
    }

    pub(super) fn reset(&mut self) {
        self.buffer.clear();
        *self = Self {
            buffer: std::mem::take(&mut self.buffer),
            given: self.given.take(),
            has_documents: self.has_documents,
            recovers: self.recovers,
            ..Self::new(&Options::default(), self.level)
        };
    }

    #[inline]
    pub(super) fn text(&self) -> &str {
        self.buffer.text()
    }

    pub(super) fn buffer(&self) -> &Buffer {
        &self.buffer
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    pub(super) fn base(&self) -> u64 {
        self.base
    }

    /// After `advance` has said no: whether the text can never grow again.
    pub(super) fn is_final(&self) -> bool {
        self.ended || self.failure.is_some()
    }

    /// Whether the text is all that the input has.
    pub(super) fn is_complete(&self) -> bool {
        self.ended && !self.fresh && self.failure.is_none()
    }

    /// After `advance` has said no: what is wrong with the bytes after the text.
    pub(super) fn bad_character(&self) -> Option<Error> {
        Some(match self.failure.as_ref()? {
            Failure::Unsupported(fault) => self.error(fault.clone()),
            Failure::BadCharacter(bad_character) => self
                .error(self.describe(*bad_character))
                .recoverable_if(true),
        })
    }

    /// Reads once.
    pub(super) fn read(&mut self, source: &mut dyn Read, size: usize) -> io::Result<()> {
        let has_table = self.decoder.as_ref().is_some_and(|d| d.table().is_some());
        let can_skip_table = has_table && !self.may_change();
        let spare = self.buffer.spare(size);
        let length = read_once(source, spare)?;
        if self.decoder.is_none() || can_skip_table && spare[..length].is_ascii() {
            self.buffer.commit(length);
        } else {
            self.raw.drain(..std::mem::take(&mut self.decoded));
            self.raw.extend_from_slice(&spare[..length]);
        }
        self.count(length);
        (self.ended, self.fresh) = (length == 0, true);
        Ok(())
    }

    /// Counts bytes that were read elsewhere.
    pub(super) fn count(&mut self, length: usize) {
        self.bytes_read += length as u64;
    }

    /// Takes bytes that were read elsewhere.
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        if self.decoder.is_some() {
            self.raw.drain(..std::mem::take(&mut self.decoded));
            self.raw.extend_from_slice(bytes);
        } else {
            self.buffer.append(bytes);
        }
        self.fresh = true;
    }

    /// Swaps an empty window for bytes that were decoded and checked elsewhere, if they can follow as they are.
    pub(super) fn adopt(&mut self, buffer: &mut Buffer, checked: Checked, how: &Decoding) -> bool {
        let empty = self.text().is_empty() && self.buffer.unchecked().is_empty();
        if !empty || self.failure.is_some() || self.decoding().as_ref() != Some(how) {
            return false;
        }
        std::mem::swap(&mut self.buffer, buffer);
        self.may_be_in_tag = true;
        self.accept(checked);
        true
    }

    fn accept(&mut self, Checked { end, bad_character }: Checked) {
        self.end = self.end.then(end);
        self.failure = bad_character.map(Failure::BadCharacter);
        self.fresh |= bad_character.is_some_and(|bad_character| self.can_mend(bad_character));
    }

    /// Turns more of the bytes read into text. False when there are no more. The parser should have
    /// seen the text so far; `root` names the document element, if it is inside that.
    pub(super) fn advance(&mut self, root: Option<&str>, repairs: &mut Repairs) -> bool {
        if !std::mem::take(&mut self.fresh) || !self.sniff() {
            return false;
        }
        match self.failure {
            None => self.decode(root, repairs),
            Some(Failure::BadCharacter(bad_character)) if self.can_mend(bad_character) => {
                self.mend(bad_character, root, repairs);
                self.fresh = self.decoded < self.raw.len();
            }
            Some(_) => return false,
        }
        // What follows a declaration is checked by the rules that it gives.
        let mut most = usize::MAX;
        if !self.is_past_declaration
            && let Some(at) = memchr::memchr(b'>', self.buffer.unchecked())
        {
            (most, self.is_past_declaration, self.fresh) = (at + 1, true, true);
        }
        let mut checked = self.buffer.check(most, self.level, self.is_1_1);
        if self.ended && !self.fresh && !self.buffer.unchecked().is_empty() {
            checked.bad_character.get_or_insert(BadCharacter::CutShort);
        }
        self.accept(checked);
        true
    }

    /// Drops the start of the text.
    pub(super) fn discard(&mut self, length: usize) {
        if length == 0 {
            return;
        }
        self.origin = self.locate(length);
        self.known.set((0, self.origin));
        self.before = self.text_before(length);
        self.base += length as u64;
        self.buffer.discard(length);
    }

    /// As much of the text before the offset as a snippet can need.
    fn text_before(&self, offset: usize) -> String {
        let near = last_characters(&self.text()[..offset]);
        if near.len() < offset {
            return near.to_owned();
        }
        last_characters(&format!("{}{near}", self.before)).to_owned()
    }

    pub(super) fn locate(&self, offset: usize) -> Location {
        let text = self.text().as_bytes();
        let (mut from, mut known) = self.known.get();
        if text.len() - offset < offset.abs_diff(from) {
            (from, known) = (text.len(), self.end);
        }
        let location = if offset >= from {
            known.after(&text[from..offset])
        } else {
            let between = &text[offset..from];
            let lines = line_ends(between);
            let column = if lines == 0 {
                known.column - characters(between)
            } else if let Some(end) = memchr::memrchr(b'\n', &text[..offset]) {
                1 + characters(&text[end + 1..offset])
            } else {
                self.origin.column + characters(&text[..offset])
            };
            let line = known.line - lines;
            Location { line, column }
        };
        self.known.set((offset, location));
        location
    }

    pub(super) fn error(&self, fault: Fault) -> Error {
        let at = fault.span.start;
        Error::new(
            fault,
            self.locate(at),
            &self.text_before(at),
            &self.text()[at..],
        )
    }
}

pub(super) fn read_once(source: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// A whole document, DTD or entity as text: decoded as its mark or declaration says, without the
/// mark, and with line feeds as line ends.
pub fn decode(mut bytes: &[u8]) -> Result<String, Error> {
    let mut input = Input::new(&Options::default(), Level::default());
    let (mut declared, repairs) = (false, &mut Repairs::default());
    loop {
        while input.advance(None, repairs) {}
        if !declared {
            match obey_declaration(&mut input) {
                Ok(()) => declared = true,
                Err(Stop::Incomplete) if !input.is_final() => {}
                Err(Stop::Incomplete) => declared = true,
                Err(stop) => return Err(stop.within(input.text())),
            }
            while input.advance(None, repairs) {}
        }
        if input.is_final() {
            return input
                .bad_character()
                .map_or_else(|| Ok(input.text().to_owned()), Err);
        }
        input.read(&mut bytes, READ_SIZE)?;
    }
}

fn obey_declaration(input: &mut Input) -> Parsed {
    let mut cursor = Cursor::new(input.text(), 0);
    if Declaration::is_next(&cursor)?
        && let Some((label, at)) = Declaration::parse(&mut cursor, false)?.encoding
    {
        let (label, end) = (label.to_owned(), cursor.at);
        input.declare(&label, at, end)?;
    }
    Ok(())
}
