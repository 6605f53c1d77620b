//! A window on the input, as checked text, which knows the line and column of each of its bytes.
//!
//! The text stops before the first flaw, so all that comes before a flaw is parsed before the flaw
//! is reported. Locations cost nothing until they are asked for, and linear time if asked in order.

use std::cell::Cell;
use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8};

use super::cursor::{Cursor, Parsed, Stop, brief, fault};
use super::encoding::{self, Decoder, Signature, is_utf16};
use super::error::{Error, Location, characters, last_characters, line_ends};
use super::markup::Declaration;
use super::vector::{Buffer, Checked, Flaw, Level};
use xq_source::Fault;

/// Fits the second-level cache, with all that is made from it.
pub(super) const READ_SIZE: usize = 128 << 10;

#[derive(Default)]
pub(super) struct Input {
    level: Level,
    buffer: Buffer,
    decoder: Option<Decoder>,
    /// Bytes that wait for the decoder, from `decoded` on.
    raw: Vec<u8>,
    decoded: usize,
    /// Decode only up to the next `>`, since a document in another encoding may follow it.
    stepwise: bool,
    sniffed: bool,
    /// The encoding that a byte-order mark or the first bytes have settled.
    marked: Option<&'static Encoding>,
    /// There are bytes that `advance` has not seen.
    fresh: bool,
    flaw: Option<Fault>,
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
    pub(super) fn new(multiple: bool, level: Level) -> Self {
        Self {
            level,
            end: Location::START,
            stepwise: multiple,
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
            ..Self::new(false, Level::default())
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
        let buffer = std::mem::take(&mut self.buffer);
        *self = Self::new(self.stepwise, self.level);
        self.buffer = buffer;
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
        self.ended || self.flaw.is_some()
    }

    /// What is wrong with the bytes after the text.
    pub(super) fn flaw(&self) -> Option<Error> {
        let mut flaw = self.flaw.clone()?;
        flaw.span.start = self.text().len();
        Some(self.error(flaw))
    }

    /// Whether the bytes are UTF-8 as far as is known, or `None` before the first few.
    pub(super) fn is_utf8(&self) -> Option<bool> {
        self.sniffed.then_some(self.decoder.is_none())
    }

    /// Reads once.
    pub(super) fn read(&mut self, source: &mut dyn Read, size: usize) -> io::Result<()> {
        let spare = self.buffer.spare(size);
        let length = read_once(source, spare)?;
        if self.decoder.is_some() {
            self.raw.drain(..std::mem::take(&mut self.decoded));
            self.raw.extend_from_slice(&spare[..length]);
        } else {
            self.buffer.commit(length);
        }
        self.count(length);
        self.ended = length == 0;
        self.fresh = true;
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

    /// Swaps an empty window for bytes that were checked elsewhere, if they can follow as they are.
    pub(super) fn adopt(&mut self, buffer: &mut Buffer, checked: Checked) -> bool {
        let empty = self.text().is_empty() && self.buffer.unchecked().is_empty();
        if !empty || self.decoder.is_some() || self.flaw.is_some() {
            return false;
        }
        std::mem::swap(&mut self.buffer, buffer);
        self.end = self.end.then(checked.end);
        self.flaw = checked.flaw.map(describe);
        true
    }

    /// Turns more of the bytes read into text. False when there are no more.
    pub(super) fn advance(&mut self) -> bool {
        if !std::mem::take(&mut self.fresh) || self.flaw.is_some() || !self.sniff() {
            return false;
        }
        let undecodable = self.decode();
        let cut = self.ended && self.decoder.is_none();
        let checked = self.buffer.check(self.level);
        self.end = self.end.then(checked.end);
        self.flaw = match checked.flaw {
            Some(flaw) => Some(describe(flaw)),
            None if cut && !self.buffer.unchecked().is_empty() => {
                Some(fault(0, "the input ends in the middle of a character"))
            }
            None => undecodable,
        };
        true
    }

    fn sniff(&mut self) -> bool {
        if self.sniffed {
            return true;
        }
        match encoding::signature(self.buffer.unchecked(), self.ended) {
            Signature::Undecided => return false,
            Signature::Unmarked => {}
            Signature::Known(encoding, mark) => {
                let (_, bytes) = self.buffer.split_off(self.text().len());
                self.marked = Some(encoding);
                self.restart(Decoder::new(encoding, encoding.name()), &bytes[mark..]);
            }
            Signature::Unsupported(name) => {
                let flaw = fault(0, format!("the input is in {name}, which is not supported"));
                self.flaw = Some(flaw.with_help("convert it to UTF-8, with `iconv` for example"));
                return false;
            }
        }
        self.sniffed = true;
        true
    }

    fn decode(&mut self) -> Option<Fault> {
        let decoder = self.decoder.as_mut()?;
        let mut portion = &self.raw[self.decoded..];
        if self.stepwise
            && !is_utf16(decoder.encoding)
            && let Some(end) = memchr::memchr(b'>', portion)
        {
            portion = &portion[..=end];
        }
        self.decoded += portion.len();
        self.fresh = self.decoded < self.raw.len();
        let spare = self.buffer.spare(Decoder::room(portion.len()));
        let (written, valid) = decoder.decode(portion, spare, self.ended && !self.fresh);
        self.buffer.commit(written);
        (!valid).then(|| fault(0, format!("the bytes here are not valid {}", decoder.label)))
    }

    /// Goes on with another decoder, from these bytes and then those not yet decoded.
    fn restart(&mut self, decoder: Option<Decoder>, bytes: &[u8]) {
        self.raw.splice(..self.decoded, bytes.iter().copied());
        self.decoded = 0;
        if decoder.is_none() {
            self.buffer.append(&self.raw);
            self.raw.clear();
        }
        self.decoder = decoder;
        self.flaw = None;
        self.fresh = true;
    }

    fn switch(&mut self, offset: usize, decoder: Option<Decoder>) {
        self.end = self.locate(offset);
        let (text, unchecked) = self.buffer.split_off(offset);
        let mut bytes = match &self.decoder {
            Some(old) => old.undo(&text),
            None => text.into_bytes(),
        };
        bytes.extend(unchecked);
        self.restart(decoder, &bytes);
    }

    /// Obeys a declaration that names an encoding at one offset, and ends at another.
    /// True if the text after it was taken back, to be decoded anew.
    pub(super) fn declare(&mut self, label: &str, at: usize, end: usize) -> Parsed<bool> {
        let name = brief(label);
        let Some(declared) = encoding::named(label) else {
            let help = "convert the input to UTF-8, with `iconv` for example";
            return Err(Stop::advise(
                at,
                format!("the encoding `{name}` is not supported"),
                help,
            ));
        };
        let names_order = label.eq_ignore_ascii_case(declared.name());
        let actual = match self.marked {
            Some(marked) if marked == declared => return Ok(false),
            Some(marked) if is_utf16(marked) && is_utf16(declared) && !names_order => {
                return Ok(false);
            }
            Some(marked) => marked.name(),
            None if is_utf16(declared) => "an encoding of single bytes",
            None if declared == UTF_8 && self.decoder.is_none() => return Ok(false),
            None => {
                self.switch(end, Decoder::new(declared, label));
                return Ok(true);
            }
        };
        let message = format!("the declaration says `{name}`, but the input starts in {actual}");
        Err(Stop::advise(
            at,
            message,
            "correct the declaration, or remove its `encoding`",
        ))
    }

    /// Forgets the encoding of the last document, since another starts at the offset; only UTF-16
    /// holds for a whole input. True if the text from there was taken back, to be decoded anew.
    pub(super) fn next_document(&mut self, offset: usize) -> bool {
        if self.marked.is_some_and(is_utf16) {
            return false;
        }
        self.marked = None;
        let decoded = self.decoder.is_some();
        if decoded {
            self.switch(offset, None);
        }
        decoded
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

fn describe(flaw: Flaw) -> Fault {
    match flaw {
        Flaw::NotUtf8(byte) => fault(0, format!("the byte 0x{byte:02X} is not valid UTF-8 here"))
            .with_help("if the input is in another encoding, say so at its start: `<?xml version=\"1.0\" encoding=\"windows-1252\"?>`"),
        Flaw::Forbidden(c) => fault(0, format!("the character U+{:04X} is not allowed in XML", u32::from(c))),
    }
}

/// A whole document, DTD or entity as text: decoded as its mark or declaration says, without the
/// mark, and with line feeds as line ends.
pub fn decode(mut bytes: &[u8]) -> Result<String, Error> {
    let mut input = Input::new(false, Level::default());
    let mut declared = false;
    loop {
        while input.advance() {}
        if !declared {
            match obey_declaration(&mut input) {
                Ok(()) => declared = true,
                Err(Stop::Starved) if !input.is_final() => {}
                Err(Stop::Starved) => declared = true,
                Err(stop) => return Err(stop.within(input.text())),
            }
            while input.advance() {}
        }
        if input.is_final() {
            return input
                .flaw()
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
