//! The spellings of start tags, as a trie of pieces.
//!
//! A piece runs up to and with the next quote or `>`, or for one block: `<item id="`, then after
//! the value ` kind="`. The table does not understand them. Two tags that end at the same piece
//! differ only in their values, so what the careful path says of one holds for the other.

use std::sync::atomic::{AtomicU64, Ordering};

use super::lanes::{Block, Lanes, WIDTH};
use crate::xml::tape::Spelling;

const MOST_PIECES: usize = 4096;
const SLOT_BITS: u32 = 14;
const SLOTS: usize = 1 << SLOT_BITS;
/// A piece that finds no slot this near its own is left to the careful path.
const PROBES: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Piece {
    /// Padded with zeros, which no text has.
    bytes: Block,
    before: Spelling,
    pub(super) name_length: u32,
    /// The scanner's epoch when a tag last ended here.
    pub(super) epoch: u64,
}

pub(super) struct Spellings {
    slots: Box<[Spelling; SLOTS]>,
    /// The first matches nothing.
    pieces: Vec<Piece>,
    /// Tells this numbering from every other.
    edition: u64,
}

impl Spellings {
    pub(super) fn new() -> Self {
        static EDITIONS: AtomicU64 = AtomicU64::new(1);
        Self {
            slots: Box::new([Spelling::NONE; SLOTS]),
            pieces: vec![Piece::default()],
            edition: EDITIONS.fetch_add(1, Ordering::Relaxed),
        }
    }

    pub(super) fn edition(&self) -> u64 {
        self.edition
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.pieces.len() == MOST_PIECES
    }

    #[inline(always)]
    fn slot(word_sum: u64, before: Spelling) -> usize {
        let mixed = word_sum.wrapping_add(u64::from(before.0));
        (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
    }

    #[inline(always)]
    pub(super) fn piece(&mut self, spelling: Spelling) -> &mut Piece {
        &mut self.pieces[spelling.index()]
    }

    /// The bytes are padded with zeros.
    #[inline(always)]
    pub(super) fn find<V: Lanes>(&self, before: Spelling, bytes: V) -> Option<Spelling> {
        let mut slot = Self::slot(bytes.word_sum(), before);
        let last = (slot + PROBES) % SLOTS;
        loop {
            let spelling = self.slots[slot];
            // SAFETY: the slots hold only indices of pieces. This is the hottest load there is.
            let piece = unsafe { self.pieces.get_unchecked(spelling.index()) };
            if V::load(&piece.bytes).equal(bytes).bits() == u32::MAX && piece.before == before {
                return Some(spelling);
            }
            std::hint::cold_path();
            slot = (slot + 1) % SLOTS;
            if spelling == Spelling::NONE || slot == last {
                return None;
            }
        }
    }

    /// False if there is no room.
    pub(super) fn add(&mut self, before: Spelling, piece: &[u8], name_length: u32) -> bool {
        let mut bytes = [0; WIDTH];
        bytes[..piece.len()].copy_from_slice(piece);
        let words = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| u64::from_ne_bytes(word));
        let first = Self::slot(words.fold(0, u64::wrapping_add), before);
        let mut near = (first..first + PROBES).map(|slot| slot % SLOTS);
        let free = near.find(|&slot| self.slots[slot] == Spelling::NONE);
        let Some(slot) = free.filter(|_| !self.is_full()) else {
            return false;
        };
        self.pieces.push(Piece {
            bytes,
            before,
            name_length,
            epoch: 0,
        });
        self.slots[slot] = Spelling(self.pieces.len() as u16 - 1);
        true
    }
}
