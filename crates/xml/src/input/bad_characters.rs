//! Bytes that the check of characters stops at: worded as an error, or else rewritten so that it goes on.
//!
//! Rewriting waits until the parser has seen all the text before the bad character, and stops before any place
//! where another encoding or version may begin. So it never touches bytes that are later taken back.

use encoding_rs::WINDOWS_1252;
use memchr::memmem;

use super::Input;
use super::repair::{Repair, Repairs};
use crate::chars::is_char;
use crate::cursor::fault;
use crate::vector::BadCharacter;
use xq_source::Fault;

/// So many bytes are rewritten at a time. Each time costs a check of the whole read, and each byte far
/// more than it does in that check.
const STEP: usize = 8 << 10;

impl Input {
    /// At the end of the text.
    pub(super) fn describe(&self, bad_character: BadCharacter) -> Fault {
        let at = self.text().len();
        match (bad_character, &self.decoder) {
            (BadCharacter::NotUtf8(_), Some(decoder)) => fault(
                at,
                format!("the bytes here are not valid {}", decoder.label),
            ),
            (BadCharacter::NotUtf8(byte), None) => {
                let help = "if the input is in another encoding, name it with `--encoding`, or at its start: `<?xml version=\"1.0\" encoding=\"windows-1252\"?>`";
                fault(at, format!("the byte 0x{byte:02X} is not valid UTF-8 here")).with_help(help)
            }
            (BadCharacter::Forbidden(c), _) => {
                let code = u32::from(c);
                fault(
                    at,
                    format!("the character U+{code:04X} is not allowed in XML"),
                )
            }
            (BadCharacter::LineEnd, _) => unreachable!("it is always rewritten"),
            (BadCharacter::CutShort, _) => fault(at, "the input ends in the middle of a character"),
        }
    }

    pub(super) fn can_mend(&self, bad_character: BadCharacter) -> bool {
        self.recovers || bad_character == BadCharacter::LineEnd
    }

    /// Rewrites the bad character at the end of the text, and some that follow it.
    pub(super) fn mend(
        &mut self,
        bad_character: BadCharacter,
        root: Option<&str>,
        repairs: &mut Repairs,
    ) {
        let bytes = self.buffer.unchecked();
        // Half a character is dropped, unless such bytes have been whole characters of Windows-1252.
        if bad_character == BadCharacter::CutShort && !repairs.has(Repair::Windows1252) {
            repairs.note(Repair::CutShort, self, self.describe(bad_character));
            return self.buffer.replace_unchecked(bytes.len(), b"");
        }
        let mut bytes = &bytes[..bytes.len().min(STEP)];
        let end_tag = root.map(|name| format!("</{name}"));
        for border in end_tag.as_deref().into_iter().chain(["<?xml"]) {
            if let Some(at) = memmem::find(bytes, border.as_bytes()) {
                bytes = &bytes[..=at];
            }
        }
        let (mut read, mut text) = (0, String::with_capacity(bytes.len()));
        let mut may_repair = |repair, read: usize| {
            if read == 0 && self.recovers {
                repairs.note(repair, self, self.describe(bad_character));
                return true;
            }
            repairs.repeat(repair)
        };
        'bytes: for chunk in bytes.utf8_chunks() {
            for c in chunk.valid().chars() {
                match c {
                    '\u{85}' if self.is_1_1 => text.push('\n'),
                    // One line end, whichever others stand beside it.
                    '\u{2028}' if self.is_1_1 => text.push_str("\r\n"),
                    '\u{85}' if text.ends_with('\r') => {
                        text.replace_range(text.len() - 1.., "\n\u{85}")
                    }
                    _ if is_char(c) => text.push(c),
                    _ if may_repair(Repair::Character, read) => text.push('\u{FFFD}'),
                    _ => break 'bytes,
                }
                read += c.len_utf8();
            }
            let may_go_on = read + chunk.invalid().len() == bytes.len();
            if may_go_on && read > 0 {
                break;
            }
            for byte in chunk.invalid().chunks(1) {
                match self.decoder {
                    Some(_) if may_repair(Repair::Character, read) => text.push('\u{FFFD}'),
                    None if may_repair(Repair::Windows1252, read) => {
                        text.push_str(&WINDOWS_1252.decode_without_bom_handling(byte).0);
                    }
                    _ => break 'bytes,
                }
                read += 1;
            }
        }
        self.buffer.replace_unchecked(read, text.as_bytes());
    }
}
