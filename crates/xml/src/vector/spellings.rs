//! The spellings of start tags, as a trie of pieces.
//!
//! A piece runs up to and with the next quote or `>`, or for one block: `<item id="`, then after
//! the value ` kind="`. The table does not understand them. Two tags that end at the same piece
//! differ only in their values, so what the careful parser says of one holds for the other.
//!
//! The value of a namespace declaration decides what names mean, so it is spelled out in pieces too.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::lanes::{Block, Lanes, WIDTH};
use super::tape::Spelling;
use crate::chars::{is_name_char, is_space, name_length};

const MOST_PIECES: usize = Spelling::MOST;
const SLOT_BITS: u32 = 14;
const SLOTS: usize = 1 << SLOT_BITS;
/// A piece that finds no slot this near its own is left to the careful parser.
const PROBES: usize = 8;

/// Some bytes to compare a block's start with.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Pattern {
    /// Padded with zeros, which no text has.
    bytes: Block,
    /// The lanes that count.
    bits: u32,
    pub(super) length: u32,
}

impl Pattern {
    /// One that is empty or longer than a block matches no text.
    fn new(text: &[u8]) -> Self {
        let (mut bytes, mut bits) = ([0; WIDTH], u32::MAX);
        if (1..=WIDTH).contains(&text.len()) {
            bytes[..text.len()].copy_from_slice(text);
            bits >>= WIDTH - text.len();
        }
        let length = text.len() as u32;
        Self {
            bytes,
            bits,
            length,
        }
    }

    #[inline(always)]
    pub(super) fn starts<V: Lanes>(&self, block: V) -> bool {
        !V::load(&self.bytes).equal(block).bits() & self.bits == 0
    }
}

/// The piece that came last time at some place. It is tried before the table, since a right prediction
/// lets the processor go on without waiting for the text.
#[derive(Default)]
pub(super) struct Prediction {
    /// In bytes from the first piece, which spares the next load a multiplication.
    offset: Cell<u32>,
    /// The piece before the place, or `NONE` at the start of a tag.
    pub(super) before: Spelling,
}

impl Prediction {
    #[inline(always)]
    pub(super) fn set(&self, piece: &Piece) {
        self.offset
            .set((piece.spelling.index() * size_of::<Piece>()) as u32);
    }
}

/// How a piece ends, if it opens no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PieceEnd {
    /// In a `>` after no `/`.
    Open,
    Empty,
    /// Anywhere else.
    Cut,
}

#[repr(C, align(128))]
pub(super) struct Piece {
    pub(super) pattern: Pattern,
    before: Spelling,
    /// Of the tags that end here.
    pub(super) spelling: Spelling,
    /// Apart from `stop`, since one choice among four would become a jump through a table.
    pub(super) opens_value: bool,
    pub(super) stop: PieceEnd,
    /// The last byte, and a `>`: how most tags end after a value that this piece opens.
    pub(super) closing: [u8; 2],
    pub(super) next_piece: Prediction,
    pub(super) first_child: Prediction,
    pub(super) next_sibling: Prediction,
    /// The scanner's epoch when a tag last ended here.
    pub(super) epoch: Cell<u32>,
    /// The epoch inside that tag's element, if it declares a namespace.
    pub(super) inner_epoch: Cell<u32>,
    /// The end tag; none that matches, if the element's end changes the epoch.
    pub(super) ending: Pattern,
    /// The tag has a namespace declaration in this piece or before it.
    pub(super) declares: bool,
    /// The quote that will end the declaration that this piece ends in, or 0.
    open_quote: u8,
    /// The spelling that these tags have instead when a value is escaped, once there is one.
    escaped: Spelling,
}

impl Piece {
    /// One that matches no text.
    fn new(spelling: Spelling) -> Self {
        Self {
            pattern: Pattern::new(b""),
            before: Spelling::NONE,
            spelling,
            opens_value: false,
            stop: PieceEnd::Cut,
            closing: [0; 2],
            next_piece: Prediction {
                before: spelling,
                ..Prediction::default()
            },
            first_child: Prediction::default(),
            next_sibling: Prediction::default(),
            epoch: Cell::new(0),
            inner_epoch: Cell::new(0),
            ending: Pattern::new(b""),
            declares: false,
            open_quote: 0,
            escaped: Spelling::NONE,
        }
    }

    /// The piece that follows this one in a text, in the tag that begins at `start`.
    fn then(&self, spelling: Spelling, text: &str, start: usize, range: Range<usize>) -> Self {
        let tag = &text.as_bytes()[start..range.end];
        let last = tag[tag.len() - 1];
        let mut piece = Self {
            pattern: Pattern::new(&text.as_bytes()[range.clone()]),
            before: self.spelling,
            closing: [last, b'>'],
            declares: self.declares,
            ..Self::new(spelling)
        };
        match tag {
            _ if self.open_quote == last => {}
            _ if self.open_quote != 0 => piece.open_quote = self.open_quote,
            [.., b'"' | b'\''] if names_declaration(&text[start..range.end - 1]) => {
                (piece.declares, piece.open_quote) = (true, last);
            }
            [.., b'"' | b'\''] => piece.opens_value = true,
            [.., b'/', b'>'] => piece.stop = PieceEnd::Empty,
            [.., b'>'] => piece.stop = PieceEnd::Open,
            _ => {}
        }
        if !piece.declares {
            let name = &text[start + 1..][..name_length(&text[start + 1..])];
            piece.ending = Pattern::new(["</", name, ">"].concat().as_bytes());
        }
        piece
    }
}

/// Whether the start of a tag ends with the name of a namespace declaration, and its `=`.
fn names_declaration(tag: &str) -> bool {
    let tag = tag.trim_end_matches(|c| c == '=' || is_space(c));
    let name = &tag[tag.trim_end_matches(is_name_char).len()..];
    name == "xmlns" || name.starts_with("xmlns:")
}

pub(super) struct Spellings {
    slots: Box<[Spelling; SLOTS]>,
    /// The first matches nothing.
    pieces: Vec<Piece>,
    /// Tells this numbering from every other.
    generation: u64,
}

impl Spellings {
    pub(super) fn new() -> Self {
        static GENERATIONS: AtomicU64 = AtomicU64::new(1);
        let mut pieces = Vec::with_capacity(MOST_PIECES);
        pieces.push(Piece::new(Spelling::NONE));
        Self {
            slots: Box::new([Spelling::NONE; SLOTS]),
            pieces,
            generation: GENERATIONS.fetch_add(1, Ordering::Relaxed),
        }
    }

    pub(super) fn generation(&self) -> u64 {
        self.generation
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.pieces.len() == MOST_PIECES
    }

    #[inline(always)]
    pub(super) fn view(&self) -> View<'_> {
        View {
            slots: &self.slots,
            pieces: &self.pieces,
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, spelling: Spelling) -> &Piece {
        &self.pieces[spelling.index()]
    }

    /// The piece after another that a block starts with, or else its length.
    #[inline(always)]
    pub(super) fn after<V: Lanes>(&self, before: Spelling, block: V) -> Result<&Piece, usize> {
        let prediction = &self.get(before).next_piece;
        // SAFETY: the prediction is of a piece in this table.
        let predicted = unsafe { self.view().predicted(prediction) };
        if predicted.pattern.starts(block) {
            return Ok(predicted);
        }
        self.view()
            .find(before, block)
            .inspect(|piece| prediction.set(piece))
    }

    /// The spelling of a piece's tags that have an escaped value. They cannot be copied as they are
    /// written, so they must not share what is known of the others. `None` if there is no room.
    pub(super) fn escaped(&mut self, plain: Spelling) -> Option<Spelling> {
        if self.get(plain).escaped == Spelling::NONE {
            let spelling = self.next_spelling()?;
            let piece = &mut self.pieces[plain.index()];
            piece.escaped = spelling;
            let (ending, declares) = (piece.ending, piece.declares);
            self.pieces.push(Piece {
                ending,
                declares,
                ..Piece::new(spelling)
            });
        }
        Some(self.get(plain).escaped)
    }

    fn next_spelling(&self) -> Option<Spelling> {
        (!self.is_full()).then_some(Spelling(self.pieces.len() as u16))
    }

    /// Adds a range of the tag that begins at `start`, which holds no mark but that one. `None` if
    /// there is no room.
    #[cold]
    pub(super) fn add(
        &mut self,
        before: Spelling,
        text: &str,
        start: usize,
        range: Range<usize>,
    ) -> Option<Spelling> {
        // A piece may hold no mark wherever it stands, and a bracket might begin one.
        if text.as_bytes()[range.clone()].contains(&b']') {
            return None;
        }
        let spelling = self.next_spelling()?;
        let piece = self.get(before).then(spelling, text, start, range);
        let words = piece
            .pattern
            .bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| u64::from_ne_bytes(word));
        let first = slot(words.fold(0, u64::wrapping_add), before);
        let mut near = (0..PROBES).map(|probe| first ^ probe);
        let slot = near.find(|&slot| self.slots[slot] == Spelling::NONE)?;
        self.slots[slot] = spelling;
        self.pieces.push(piece);
        Some(spelling)
    }
}

#[inline(always)]
fn slot(word_sum: u64, before: Spelling) -> usize {
    let mixed = word_sum.wrapping_add(u64::from(before.0));
    (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}

/// The table, in a form that stays in registers.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    slots: &'a [Spelling; SLOTS],
    pieces: &'a [Piece],
}

impl<'a> View<'a> {
    /// # Safety
    /// The spelling is `NONE`, or of this table.
    #[inline(always)]
    pub(super) unsafe fn piece(self, spelling: Spelling) -> &'a Piece {
        // SAFETY: the caller's promise.
        unsafe { self.pieces.get_unchecked(spelling.index()) }
    }

    /// # Safety
    /// The prediction is of a piece in this table.
    #[inline(always)]
    pub(super) unsafe fn predicted(self, prediction: &Prediction) -> &'a Piece {
        // SAFETY: a prediction is only ever set to a piece of its own table.
        unsafe {
            &*self
                .pieces
                .as_ptr()
                .byte_add(prediction.offset.get() as usize)
        }
    }

    /// The piece that a block starts with, or else its length.
    #[inline(always)]
    pub(super) fn find<V: Lanes>(self, before: Spelling, block: V) -> Result<&'a Piece, usize> {
        let stops = block.one_of(*b"\"'>").bits() | 1 << (WIDTH - 1);
        let length = stops.trailing_zeros() as usize + 1;
        let keep = KEEP[WIDTH - length..].first_chunk().ok_or(length)?;
        let first = slot(block.and(V::load(keep)).word_sum(), before);
        let mut probe = 0;
        loop {
            let spelling = self.slots[(first ^ probe) % SLOTS];
            // SAFETY: the slots hold only spellings of this table.
            let piece = unsafe { self.piece(spelling) };
            if piece.pattern.starts(block) && piece.before == before {
                return Ok(piece);
            }
            std::hint::cold_path();
            probe += 1;
            if spelling == Spelling::NONE || probe == PROBES {
                return Err(length);
            }
        }
    }
}

/// A block of ones, then one of zeros.
static KEEP: [u8; 2 * WIDTH] = {
    let mut keep = [0; 2 * WIDTH];
    let mut lane = 0;
    while lane < WIDTH {
        keep[lane] = 0xFF;
        lane += 1;
    }
    keep
};
