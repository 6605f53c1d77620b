//! Encodings: telling them from the first bytes or a declared name, and decoding them to UTF-8.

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

/// The encoding that a declaration names.
pub(super) fn named(label: &str) -> Option<&'static Encoding> {
    let label = match label.to_ascii_lowercase().as_str() {
        "iso-10646-ucs-2" => "utf-16",
        "latin-1" | "iso_8859_1" => "latin1",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

pub(super) struct Decoder {
    /// As the input names it.
    pub(super) label: String,
    pub(super) encoding: &'static Encoding,
    method: Method,
}

enum Method {
    /// The characters of the bytes from 0x80 on.
    Table(Box<[Option<char>; 128]>),
    General(encoding_rs::Decoder),
}

impl Decoder {
    /// `None` for UTF-8, which needs no decoding.
    pub(super) fn new(encoding: &'static Encoding, label: &str) -> Option<Self> {
        if encoding == UTF_8 {
            return None;
        }
        // The web reads ASCII and three ISO encodings as their Windows supersets. XML does not.
        let lower = label.to_ascii_lowercase();
        let windows = |name: &str| {
            ["windows", "cp125", "x-cp", "dos"]
                .iter()
                .any(|p| name.starts_with(p))
        };
        let method = if matches!(lower.as_str(), "us-ascii" | "ascii" | "ansi_x3.4-1968") {
            Method::Table(Box::new([None; 128]))
        } else if windows(encoding.name()) && !windows(&lower) {
            Method::Table(Box::new(std::array::from_fn(|index| {
                let byte = [0x80 + index as u8];
                if index < 0x20 {
                    return Some(char::from(byte[0]));
                }
                let text = encoding.decode_without_bom_handling_and_without_replacement(&byte)?;
                text.chars().next()
            })))
        } else {
            Method::General(encoding.new_decoder_without_bom_handling())
        };
        Some(Self {
            label: label.to_owned(),
            encoding,
            method,
        })
    }

    /// The room that decoding this many bytes may need.
    pub(super) fn room(length: usize) -> usize {
        3 * length + 16
    }

    /// The bytes written, and whether all of the input was valid.
    pub(super) fn decode(&mut self, raw: &[u8], out: &mut [u8], last: bool) -> (usize, bool) {
        match &mut self.method {
            Method::General(decoder) => {
                let (result, _, written) =
                    decoder.decode_to_utf8_without_replacement(raw, out, last);
                (written, result == DecoderResult::InputEmpty)
            }
            Method::Table(table) => {
                let (mut rest, mut written) = (raw, 0);
                loop {
                    let ascii = Encoding::ascii_valid_up_to(rest);
                    out[written..written + ascii].copy_from_slice(&rest[..ascii]);
                    written += ascii;
                    let Some(&byte) = rest.get(ascii) else {
                        return (written, true);
                    };
                    let Some(c) = table[usize::from(byte - 0x80)] else {
                        return (written, false);
                    };
                    written += c.encode_utf8(&mut out[written..]).len();
                    rest = &rest[ascii + 1..];
                }
            }
        }
    }

    /// The bytes that a text was decoded from.
    pub(super) fn undo(&self, text: &str) -> Vec<u8> {
        let Method::Table(table) = &self.method else {
            return self.encoding.encode(text).0.into_owned();
        };
        let byte = |c| match table.iter().position(|&entry| entry == Some(c)) {
            Some(index) => 0x80 + index as u8,
            None => c as u8,
        };
        text.chars().map(byte).collect()
    }
}
