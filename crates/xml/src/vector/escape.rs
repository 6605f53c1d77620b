//! Puts backslashes into a document's text, as a JSON string has them.
//!
//! In XML 1.0 it has no control character but the three of white space. Records are full of those, so writing
//! without a branch for each is much quicker than a general escaper.

use super::level::Level;

/// The bytes that are escaped, and what follows their backslash. Their low four bits differ.
pub(super) const ESCAPED: [(u8, u8); 5] = [
    (b'\t', b't'),
    (b'\n', b'n'),
    (b'\r', b'r'),
    (b'"', b'"'),
    (b'\\', b'\\'),
];

pub(super) const BLOCK: usize = 16;

/// For each byte, the one or two that stand for it, and last how many they are.
static ESCAPES: [[u8; 4]; 256] = {
    let mut escapes = [[0; 4]; 256];
    let mut index = 0;
    while index < 256 {
        escapes[index] = [index as u8, 0, 0, 1];
        index += 1;
    }
    index = 0;
    while index < ESCAPED.len() {
        let (byte, letter) = ESCAPED[index];
        escapes[byte as usize] = [b'\\', letter, 0, 2];
        index += 1;
    }
    escapes
};

#[inline]
pub fn escape_for_json(out: &mut Vec<u8>, text: &[u8]) {
    escape_at(Level::default(), out, text);
}

#[inline]
fn escape_at(level: Level, out: &mut Vec<u8>, text: &[u8]) {
    let start = out.len();
    if level.escape(out, text) {
        escape_controls(out, start);
    }
}

/// Escapes the control characters that are left from an offset on.
#[cold]
fn escape_controls(out: &mut Vec<u8>, start: usize) {
    for byte in out.split_off(start) {
        match byte {
            ..b' ' => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
}

/// For short texts, and for all levels below AVX2. True if other control characters are left.
pub(super) fn by_table(out: &mut Vec<u8>, text: &[u8]) -> bool {
    let (mut length, mut least) = (out.len(), u8::MAX);
    out.resize(length + 2 * text.len() + 4 * BLOCK, 0);
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    for block in blocks {
        let is_special = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        if block
            .iter()
            .fold(false, |found, &byte| found | is_special(byte))
        {
            length += escape_block(&mut out[length..][..4 * BLOCK], block, &mut least);
        } else {
            out[length..][..BLOCK].copy_from_slice(block);
            length += BLOCK;
        }
    }
    length += escape_block(&mut out[length..][..4 * BLOCK], rest, &mut least);
    out.truncate(length);
    least < b' '
}

/// Gives the length written, and keeps the least of the first bytes that it writes.
#[inline(always)]
fn escape_block(out: &mut [u8], block: &[u8], least: &mut u8) -> usize {
    block.iter().fold(0, |length, &byte| {
        let escape = u32::from_le_bytes(ESCAPES[usize::from(byte)]);
        *least = (escape as u8).min(*least);
        // The remainder changes nothing, but spares a check of the bounds.
        out[length % (2 * BLOCK)..][..2].copy_from_slice(&(escape as u16).to_le_bytes());
        length + (escape >> 24) as usize
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_escapes_as_a_json_writer_does() {
        let characters = [
            '\t', '\n', '\r', '"', '\\', 'a', ')', ',', 'z', ' ', 'é', '語', '\x1B',
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let kinds = rng.usize(1..=characters.len());
            let text: String = (0..rng.u8(..70))
                .map(|_| characters[rng.usize(..kinds)])
                .collect();
            for level in Level::available() {
                let mut out = b"\"".to_vec();
                escape_at(level, &mut out, text.as_bytes());
                out.push(b'"');
                assert_eq!(
                    out,
                    serde_json::to_vec(&text).unwrap(),
                    "{level:?}: {text:?}"
                );
            }
        }
    }
}
