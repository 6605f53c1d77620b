//! Which encoding and version hold for the next bytes, and how far ahead of the parser to decode.
//!
//! A declaration, or the start of another document, takes back the text after it. Not every decoding
//! can be undone, so where documents may follow one another it stops at each place where one can end.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};
use memchr::{memchr2, memmem};

use super::encoding::{self, ByteTable, Decoder, Signature, is_utf16};
use super::repair::{Repair, Repairs};
use super::{Failure, Input};
use crate::cursor::{brief, fault};
use crate::vector::BadCharacter;
use xq_source::Fault;

/// How any thread turns a run of the input's bytes into text.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Decoding {
    /// `None` for UTF-8.
    pub(crate) table: Option<Arc<ByteTable>>,
    pub(crate) is_1_1: bool,
}

impl Input {
    /// `None` for an encoding that can only be decoded in order.
    pub(crate) fn decoding(&self) -> Option<Decoding> {
        let table = match &self.decoder {
            Some(decoder) => Some(decoder.table()?.clone()),
            None => None,
        };
        let is_1_1 = self.is_1_1;
        Some(Decoding { table, is_1_1 })
    }

    /// Looks at the first bytes. False until there are enough.
    pub(super) fn sniff(&mut self) -> bool {
        if self.sniffed {
            return true;
        }
        let signature = encoding::signature(self.buffer.unchecked(), self.ended);
        let (mark, decoder) = match (signature, &self.given) {
            (Signature::Undecided, _) => return false,
            (Signature::Known(marked, mark), Some(given)) if given.agrees_with(marked) => {
                (mark, Decoder::new(marked, marked.name()))
            }
            (Signature::Known(marked, mark), Some(given)) if marked == UTF_8 => {
                (mark, given.decoder())
            }
            (_, Some(given)) => (0, given.decoder()),
            (Signature::Unmarked, None) => (0, None),
            (Signature::Known(marked, mark), None) => {
                self.marked = Some(marked);
                (mark, Decoder::new(marked, marked.name()))
            }
            (Signature::Unsupported(name), None) => {
                let fault = fault(0, format!("the input is in {name}, which is not supported"));
                let help = "convert it to UTF-8, with `iconv` for example";
                self.failure = Some(Failure::Unsupported(fault.with_help(help)));
                return false;
            }
        };
        if mark > 0 || decoder.is_some() {
            let (_, bytes) = self.buffer.split_off(0);
            self.restart(decoder, &bytes[mark..]);
        }
        self.sniffed = true;
        true
    }

    /// Whether the encoding may change at the start of a document after this one.
    pub(super) fn may_change(&self) -> bool {
        self.has_documents && self.given.is_none() && !self.marked.is_some_and(is_utf16)
    }

    /// Decodes the next bytes. `root` names the document element, while it is open.
    pub(super) fn decode(&mut self, root: Option<&str>, repairs: &mut Repairs) {
        let Some(decoder) = &self.decoder else {
            return;
        };
        let mut length = self.raw.len() - self.decoded;
        if self.may_change() {
            length = self.before_next_document(root);
        }
        if self.recovers && decoder.is_ascii() {
            let bytes = &self.raw[self.decoded..][..length];
            length = Encoding::ascii_valid_up_to(bytes);
            if length == 0 && !bytes.is_empty() && self.buffer.unchecked().is_empty() {
                repairs.note(
                    Repair::Declaration,
                    self,
                    self.describe(BadCharacter::NotUtf8(0)),
                );
                return self.restart(None, b"");
            }
        }
        let bytes = &self.raw[self.decoded..][..length];
        self.decoded += length;
        self.fresh = self.decoded < self.raw.len();
        self.may_be_in_tag = !matches!(
            (bytes.last(), self.raw.get(self.decoded)),
            (Some(b'>'), _) | (_, Some(b'<'))
        );
        if let Some(decoder) = &mut self.decoder {
            let room = self.buffer.spare(encoding::room(length));
            let written = decoder.decode(bytes, room, self.ended && !self.fresh);
            self.buffer.commit(written);
        }
    }

    /// How many of the raw bytes surely belong to this document: up to the end of the next tag, or
    /// of the next that may close the document element.
    fn before_next_document(&self, root: Option<&str>) -> usize {
        let bytes = &self.raw[self.decoded..];
        let from = match root.filter(|name| name.is_ascii() && !self.may_be_in_tag) {
            Some(name) => memmem::find(bytes, format!("</{name}").as_bytes()),
            None => Some(0),
        };
        let end = from.and_then(|from| {
            let from = from + usize::from(bytes.get(from) == Some(&b'<'));
            let at = from + memchr2(b'<', b'>', &bytes[from..])?;
            Some(at + usize::from(bytes[at] == b'>'))
        });
        end.unwrap_or(bytes.len())
    }

    /// Goes on with another decoder, from these bytes and then those not yet decoded.
    fn restart(&mut self, decoder: Option<Decoder>, bytes: &[u8]) {
        self.raw.splice(..self.decoded, bytes.iter().copied());
        self.decoded = 0;
        if decoder.is_none() {
            self.buffer.append(&self.raw);
            self.raw.clear();
        }
        (self.decoder, self.failure, self.fresh) = (decoder, None, true);
    }

    /// The text from an offset on, and the unchecked bytes, which all leave the window.
    fn take_back(&mut self, offset: usize) -> (String, Vec<u8>) {
        self.end = self.locate(offset);
        (self.failure, self.fresh) = (None, true);
        self.buffer.split_off(offset)
    }

    fn switch(&mut self, offset: usize, decoder: Option<Decoder>) {
        let (text, unchecked) = self.take_back(offset);
        let mut bytes = match &self.decoder {
            Some(old) => old.undo(&text),
            None => text.into_bytes(),
        };
        bytes.extend(unchecked);
        self.restart(decoder, &bytes);
    }

    /// Obeys a declaration that names an encoding at one offset, and ends at another.
    /// True if the text after it was taken back, to be decoded anew.
    pub(crate) fn declare(&mut self, label: &str, at: usize, end: usize) -> Result<bool, Fault> {
        if self.given.is_some() {
            return Ok(false);
        }
        let name = brief(label);
        let Some(declared) = encoding::Charset::named(label) else {
            let help = "name the right one with `--encoding`, or convert the input to UTF-8, with `iconv` for example";
            let message = format!("the encoding `{name}` is not supported");
            return Err(fault(at, message).with_help(help));
        };
        let actual = match self.marked {
            Some(marked) if declared.agrees_with(marked) => return Ok(false),
            Some(marked) => marked.name(),
            None if is_utf16(declared.encoding) => "an encoding of single bytes",
            None if declared.encoding == UTF_8 && self.decoder.is_none() => return Ok(false),
            None => {
                self.switch(end, declared.decoder());
                return Ok(true);
            }
        };
        let message = format!("the declaration says `{name}`, but the input starts in {actual}");
        Err(fault(at, message).with_help("correct the declaration, or remove its `encoding`"))
    }

    /// Takes the line ends of XML 1.1, or of 1.0, from an offset on. True if the text was taken back.
    pub(crate) fn set_version(&mut self, is_1_1: bool, offset: usize) -> bool {
        let has_more_line_ends = is_1_1 && !self.is_1_1;
        self.is_1_1 = is_1_1;
        if has_more_line_ends {
            let (text, unchecked) = self.take_back(offset);
            self.buffer.append(text.as_bytes());
            self.buffer.append(&unchecked);
        }
        has_more_line_ends
    }

    /// Forgets the encoding of the last document, since another starts at the offset; only UTF-16
    /// holds for a whole input. True if the text from there was taken back, to be decoded anew.
    pub(crate) fn next_document(&mut self, offset: usize) -> bool {
        if !self.may_change() {
            return false;
        }
        self.marked = None;
        let decoded = self.decoder.is_some();
        if decoded {
            self.switch(offset, None);
        }
        decoded
    }
}
