//! References in text and attribute values: the scanner only checks and lists them, and a string is
//! decoded when someone first asks for it.
//!
//! Only references that stand for plain text get here: characters, and entities that are short and
//! hold no markup. A common one costs one table look-up and no branch that depends on which it is.

use std::cell::OnceCell;
use std::ops::Range;

use super::tape::Extent;
use crate::chars::{is_char, name_length};
use crate::entity::TextEntities;
use crate::markup::predefined;

/// The strings of a tape that do not stand in the text as they are.
#[derive(Default)]
pub(crate) struct Escapes {
    strings: Vec<Escaped>,
    /// The offset of every reference in them.
    references: Vec<u32>,
    /// `None` leaves all declared entities to the careful parser.
    entities: Option<TextEntities>,
    uses_entities: bool,
}

struct Escaped {
    raw: Extent,
    references: Range<u32>,
    /// It is a value with tabs or line ends, which become spaces.
    has_controls: bool,
    decoded: OnceCell<String>,
}

/// Escaped strings are numbered from here on, which is past the end of any text. So the check of the
/// bounds, which a plain string needs anyway, also tells the two apart.
const FIRST: u32 = 1 << 31;

/// Text between references is mostly shorter than this, and is copied as a block, which needs no call.
const BLOCK: usize = 32;

impl Escapes {
    pub(super) fn clear(&mut self, entities: Option<TextEntities>) {
        self.strings.clear();
        self.references.clear();
        (self.entities, self.uses_entities) = (entities, false);
    }

    /// Whether the strings are right for a document with these entities.
    pub(crate) fn hold_under(&self, entities: impl FnOnce() -> TextEntities) -> bool {
        !self.uses_entities || self.entities == Some(entities())
    }

    /// How many of the first marks, before `limit`, are references to plain text, and where the last ends.
    #[inline]
    pub(super) fn check(&mut self, text: &str, marks: &[u32], limit: u32) -> (usize, usize) {
        let (mut count, mut end) = (0, 0);
        for &mark in marks.iter().take_while(|&&mark| mark < limit) {
            let at = mark as usize;
            let length = match Common::at(text, at) {
                Some(common) => usize::from(common.length),
                None if text.as_bytes()[at] != b'&' => break,
                None => match resolve(text, at, self.entities.as_ref()) {
                    Some((Replacement::Character(_), length)) => length,
                    Some((Replacement::Text(_), length)) => {
                        self.uses_entities = true;
                        length
                    }
                    None => break,
                },
            };
            (count, end) = (count + 1, at + length);
        }
        (count, end)
    }

    /// Adds a string whose references have been checked, and gives the extent that stands for it.
    pub(super) fn add(&mut self, raw: Extent, references: &[u32], has_controls: bool) -> Extent {
        let (first, number) = (self.references.len(), FIRST + self.strings.len() as u32);
        self.references.extend_from_slice(references);
        self.strings.push(Escaped {
            raw,
            references: first as u32..self.references.len() as u32,
            has_controls,
            decoded: OnceCell::new(),
        });
        Extent {
            start: number,
            end: number,
        }
    }

    /// Where a string is written, whether it is escaped or not.
    pub(crate) fn raw(&self, string: Extent) -> Extent {
        let index = string.start.checked_sub(FIRST);
        index.map_or(string, |index| self.strings[index as usize].raw)
    }

    /// `text` is the one that was scanned.
    #[inline(never)]
    pub(crate) fn decoded(&self, text: &str, number: u32) -> &str {
        let string = &self.strings[(number - FIRST) as usize];
        string.decoded.get_or_init(|| {
            let mut decoded = String::new();
            self.decode(text, number, &mut decoded);
            decoded
        })
    }

    /// Whether writing the decoded text as content would give it back as it stands, but for any `>`.
    pub(crate) fn is_canonical(&self, text: &str, number: u32) -> bool {
        let references = self.references_of(&self.strings[(number - FIRST) as usize]);
        references.iter().all(|&at| {
            let common = Common::at(text, at as usize);
            common.is_some_and(|common| matches!(common.character, b'<' | b'>' | b'&'))
        })
    }

    fn references_of(&self, string: &Escaped) -> &[u32] {
        &self.references[string.references.start as usize..string.references.end as usize]
    }

    /// Adds the string to `out`, and keeps no copy of it.
    pub(crate) fn decode(&self, text: &str, number: u32, out: &mut String) {
        let string = &self.strings[(number - FIRST) as usize];
        let Range { start, end } = string.raw.range();
        let mut from = start;
        out.reserve(end - start + BLOCK);
        for &at in self.references_of(string) {
            let at = at as usize;
            string.copy(text, from..at, out);
            if let Some(common) = Common::at(text, at) {
                out.push(char::from(common.character & 0x7F));
                from = at + usize::from(common.length);
                continue;
            }
            let resolved = resolve(text, at, self.entities.as_ref());
            let (replacement, length) = resolved.expect("the scanner has checked it");
            match replacement {
                Replacement::Character(c) => out.push(c),
                Replacement::Text(entity) => out.push_str(entity),
            }
            from = at + length;
        }
        string.copy(text, from..end, out);
    }
}

impl Escaped {
    /// Appends a range that has no reference.
    #[inline(always)]
    fn copy(&self, text: &str, range: Range<usize>, out: &mut String) {
        let piece = &text[range.clone()];
        match text.as_bytes()[range.start..].first_chunk::<BLOCK>() {
            _ if self.has_controls => out.push_str(&piece.replace(['\t', '\n'], " ")),
            Some(block) if piece.len() <= BLOCK => {
                let length = out.len() + piece.len();
                // SAFETY: what stays of the block is `piece`, which is a `str`.
                let bytes = unsafe { out.as_mut_vec() };
                bytes.extend_from_slice(block);
                bytes.truncate(length);
            }
            _ => out.push_str(piece),
        }
    }
}

enum Replacement<'a> {
    Character(char),
    Text(&'a str),
}

/// What the reference at an offset stands for, and its length. `None` leaves it to the careful parser.
#[inline(never)]
fn resolve<'a>(
    text: &str,
    at: usize,
    entities: Option<&'a TextEntities>,
) -> Option<(Replacement<'a>, usize)> {
    let rest = &text[at..];
    let (radix, first) = match rest.as_bytes() {
        [_, b'#', b'x', ..] => (16, 3),
        [_, b'#', ..] => (10, 2),
        _ => {
            let (name, after) = rest[1..].split_at(name_length(&rest[1..]));
            let replacement = match predefined(name) {
                Some(c) => Replacement::Character(c),
                None => Replacement::Text(entities?.get(name)?),
            };
            return after
                .starts_with(';')
                .then_some((replacement, name.len() + 2));
        }
    };
    let mut code = 0;
    // Eight digits cannot overflow.
    for (index, byte) in rest.bytes().enumerate().skip(first).take(8) {
        if byte == b';' {
            let c = char::from_u32(code).filter(|&c| is_char(c))?;
            return Some((Replacement::Character(c), index + 1));
        }
        code = code * radix + char::from(byte).to_digit(radix)?;
    }
    None
}

/// One of the references that dumps are full of.
#[derive(Clone, Copy)]
struct Common {
    /// Its bytes, and which of eight they are.
    word: u64,
    mask: u64,
    length: u8,
    character: u8,
}

/// Their first four bytes differ.
const COMMON: [(&str, u8); 14] = [
    ("&lt;", b'<'),
    ("&gt;", b'>'),
    ("&amp;", b'&'),
    ("&quot;", b'"'),
    ("&apos;", b'\''),
    ("&#x9;", b'\t'),
    ("&#xA;", b'\n'),
    ("&#xD;", b'\r'),
    ("&#xa;", b'\n'),
    ("&#xd;", b'\r'),
    ("&#10;", b'\n'),
    ("&#13;", b'\r'),
    ("&#34;", b'"'),
    ("&#39;", b'\''),
];

const SLOT_BITS: u32 = 5;

#[inline(always)]
const fn slot(word: u64, multiplier: u32) -> usize {
    ((word as u32).wrapping_mul(multiplier) >> (u32::BITS - SLOT_BITS)) as usize
}

/// A perfect hash table, with the first multiplier that gives each reference a slot of its own.
const TABLE: (u32, [Common; 1 << SLOT_BITS]) = {
    let mut multiplier = 1u32;
    'search: loop {
        multiplier = multiplier.wrapping_mul(0x9E37_79B9);
        let matches_nothing = Common {
            word: 1,
            mask: 0,
            length: 0,
            character: 0,
        };
        let (mut table, mut index) = ([matches_nothing; 1 << SLOT_BITS], 0);
        while index < COMMON.len() {
            let (written, character) = COMMON[index];
            let mut bytes = [0; 8];
            let (front, _) = bytes.split_at_mut(written.len());
            front.copy_from_slice(written.as_bytes());
            let word = u64::from_le_bytes(bytes);
            if table[slot(word, multiplier)].length != 0 {
                continue 'search;
            }
            table[slot(word, multiplier)] = Common {
                word,
                mask: (1 << (8 * written.len())) - 1,
                length: written.len() as u8,
                character,
            };
            index += 1;
        }
        break (multiplier, table);
    }
};

impl Common {
    #[inline(always)]
    fn at(text: &str, at: usize) -> Option<&'static Self> {
        let word = u64::from_le_bytes(*text.as_bytes().get(at..at + 8)?.first_chunk()?);
        let common = &(&TABLE.1)[slot(word, TABLE.0)];
        (word & common.mask == common.word).then_some(common)
    }
}
