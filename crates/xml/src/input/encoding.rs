//! Encodings: telling them from the first bytes or a declared name, and decoding them to UTF-8.

use std::sync::Arc;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// What the first bytes of an input say.
pub(super) enum Signature {
    /// More bytes are needed.
    Undecided,
    /// UTF-8, unless a declaration says otherwise.
    Unmarked,
    /// With the length of the byte-order mark.
    Known(&'static Encoding, usize),
    Unsupported(&'static str),
}

pub(super) fn signature(start: &[u8], ended: bool) -> Signature {
    match start {
        [0, 0, 0xFE, 0xFF, ..]
        | [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0, b'<', ..]
        | [b'<', 0, 0, 0, ..] => Signature::Unsupported("UTF-32"),
        [0x4C, 0x6F, 0xA7, 0x94, ..] => Signature::Unsupported("EBCDIC"),
        [b'<', 1..=255, ..] => Signature::Unmarked,
        _ if start.len() < 4 && !ended => Signature::Undecided,
        [b'<' | b' ' | b'\t' | b'\n' | b'\r', 0, ..] => Signature::Known(UTF_16LE, 0),
        [0, b'<' | b' ' | b'\t' | b'\n' | b'\r', ..] => Signature::Known(UTF_16BE, 0),
        _ => match Encoding::for_bom(start) {
            Some((encoding, length)) => Signature::Known(encoding, length),
            None => Signature::Unmarked,
        },
    }
}

pub(super) fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

/// An encoding, as a declaration or the user names it.
#[derive(Clone, Debug)]
pub struct Charset {
    pub(super) encoding: &'static Encoding,
    label: String,
}

impl Charset {
    /// `None` for a name that is not known.
    pub fn named(label: &str) -> Option<Self> {
        let standard = match label.to_ascii_lowercase().as_str() {
            "iso-10646-ucs-2" => "utf-16",
            "latin-1" | "iso_8859_1" => "latin1",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            _ => label,
        };
        Some(Self {
            encoding: Encoding::for_label_no_replacement(standard.as_bytes())?,
            label: label.to_owned(),
        })
    }

    /// Whether it can mean what the first bytes show. Plain `UTF-16` means either order.
    pub(super) fn agrees_with(&self, marked: &'static Encoding) -> bool {
        let names_order = self.label.eq_ignore_ascii_case(self.encoding.name());
        marked == self.encoding || is_utf16(marked) && is_utf16(self.encoding) && !names_order
    }

    pub(super) fn decoder(&self) -> Option<Decoder> {
        Decoder::new(self.encoding, &self.label)
    }
}

/// Written for what the encoding does not have. It is no UTF-8, so the check of characters stops there.
const MALFORMED: u8 = 0xFF;

/// The room that decoding this many bytes may need.
pub(crate) fn room(length: usize) -> usize {
    3 * length + 4 * BLOCK
}

/// So many bytes of ASCII are copied at once.
const BLOCK: usize = 16;

/// An encoding of single bytes: for each its UTF-8, and last how long that is.
#[derive(PartialEq, Eq)]
pub(crate) struct ByteTable([[u8; 4]; 256]);

impl ByteTable {
    fn new(encoding: &'static Encoding, label: &str) -> Self {
        // The web reads ASCII and three ISO encodings as their Windows supersets. XML does not.
        let lower = label.to_ascii_lowercase();
        let is_windows = |name: &str| {
            let mut prefixes = ["windows", "cp125", "x-cp", "dos"].iter();
            prefixes.any(|prefix| name.starts_with(prefix))
        };
        let is_iso = is_windows(encoding.name()) && !is_windows(&lower);
        let is_ascii = matches!(lower.as_str(), "us-ascii" | "ascii" | "ansi_x3.4-1968");
        let bytes: [u8; 256] = std::array::from_fn(|byte| byte as u8);
        let (text, _) = encoding.decode_without_bom_handling(&bytes);
        let mut table = [[MALFORMED, 0, 0, 1]; 256];
        for ((byte, c), entry) in bytes.into_iter().zip(text.chars()).zip(&mut table) {
            let c = if is_iso && byte < 0xA0 {
                byte.into()
            } else {
                c
            };
            if byte.is_ascii() || !is_ascii && c != char::REPLACEMENT_CHARACTER {
                entry[3] = c.encode_utf8(entry).len() as u8;
            }
        }
        Self(table)
    }

    /// Gives the length written, with no branch for each byte.
    pub(crate) fn decode(&self, raw: &[u8], out: &mut [u8]) -> usize {
        let by_table = |bytes: &[u8], room: &mut [u8]| {
            bytes.iter().fold(0, |length, &byte| {
                let entry = &self.0[usize::from(byte)];
                room[length..length + 4].copy_from_slice(entry);
                length + usize::from(entry[3])
            })
        };
        let ((blocks, rest), mut written) = (raw.as_chunks::<BLOCK>(), 0);
        for block in blocks {
            if block.is_ascii() {
                out[written..][..BLOCK].copy_from_slice(block);
                written += BLOCK;
            } else {
                written += by_table(block, &mut out[written..]);
            }
        }
        written + by_table(rest, &mut out[written..])
    }

    fn byte_of(&self, c: char) -> u8 {
        let mut wanted = [0; 4];
        wanted[3] = c.encode_utf8(&mut wanted).len() as u8;
        let high = self.0[0x80..].iter().position(|&entry| entry == wanted);
        high.map_or(b'?', |index| 0x80 + index as u8)
    }
}

pub(super) struct Decoder {
    /// As the input names it.
    pub(super) label: String,
    method: Method,
}

enum Method {
    Table(Arc<ByteTable>),
    General(encoding_rs::Decoder),
    /// It has had the last bytes.
    Finished(&'static Encoding),
}

impl Decoder {
    /// `None` for UTF-8, which needs no decoding.
    pub(super) fn new(encoding: &'static Encoding, label: &str) -> Option<Self> {
        let method = match encoding {
            _ if encoding == UTF_8 => return None,
            _ if encoding.is_single_byte() => Method::Table(ByteTable::new(encoding, label).into()),
            _ => Method::General(encoding.new_decoder_without_bom_handling()),
        };
        let label = label.to_owned();
        Some(Self { label, method })
    }

    pub(super) fn table(&self) -> Option<&Arc<ByteTable>> {
        match &self.method {
            Method::Table(table) => Some(table),
            Method::General(_) | Method::Finished(_) => None,
        }
    }

    /// Whether it has no characters beyond ASCII.
    pub(super) fn is_ascii(&self) -> bool {
        let is_empty = |table: &Arc<ByteTable>| table.0[0x80..].iter().all(|e| e[0] == MALFORMED);
        self.table().is_some_and(is_empty)
    }

    /// Gives the length written.
    pub(super) fn decode(&mut self, mut raw: &[u8], out: &mut [u8], is_last: bool) -> usize {
        let decoder = match &mut self.method {
            Method::Table(table) => return table.decode(raw, out),
            Method::General(decoder) => decoder,
            Method::Finished(_) => return 0,
        };
        let mut length = 0;
        loop {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(raw, &mut out[length..], is_last);
            (raw, length) = (&raw[read..], length + written);
            if result == DecoderResult::InputEmpty {
                break;
            }
            out[length] = MALFORMED;
            length += 1;
        }
        if is_last {
            self.method = Method::Finished(decoder.encoding());
        }
        length
    }

    /// The bytes that a text was decoded from.
    pub(super) fn undo(&self, text: &str) -> Vec<u8> {
        let encoding = match &self.method {
            Method::Table(table) => {
                let byte = |c: char| {
                    if c.is_ascii() {
                        c as u8
                    } else {
                        table.byte_of(c)
                    }
                };
                return text.chars().map(byte).collect();
            }
            Method::General(decoder) => decoder.encoding(),
            Method::Finished(encoding) => encoding,
        };
        encoding.encode(text).0.into_owned()
    }
}
