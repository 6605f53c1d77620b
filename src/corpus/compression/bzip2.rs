//! Reads bzip2 a block at a time, so that other threads can decode blocks ahead.
//!
//! A stream is a header, blocks, and an end with a checksum of the blocks' checksums. A block and
//! the end each begin with 48 magic bits, at any bit. The input is cut into segments at those, and
//! each block is shifted to a byte and given to a decoder of its own, behind a header.
//!
//! The magic bits can also occur inside a block. But a block gives no output until all of it has
//! been taken, so one that has given none is fed the next segment too.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::ordered::Ordered;
use super::{Codec, SIZES, Sizes, append, decode_ahead, skip_zeros};
use crate::corpus::damage;

const FORMAT: &str = "bzip2";
const MAGICS: [(Kind, u64); 2] = [
    (Kind::Block, 0x3141_5926_5359),
    (Kind::End, 0x1772_4538_5090),
];
/// The bytes of a magic number; at most bits it touches one more.
const MAGIC: usize = 6;
const HEADER: usize = 4;

pub(in crate::corpus) struct Bzip2<R> {
    segments: Ordered<Cutter<R>, Segment>,
    /// Those that were taken to try a block, and come again.
    tried: VecDeque<Segment>,
    start: Start,
    block_offset: u64,
    block: Option<Block>,
    /// Of the stream's blocks so far; `None` between streams.
    checksum: Option<u32>,
    failure: Option<io::Error>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    /// The current stream has been read from its header.
    Header,
    /// The input begins anywhere in a file, and its first block is yet to be found.
    Unknown,
    /// So the stream's checksum cannot be known, though that of each block can.
    Block,
}

impl<R: Read> Bzip2<R> {
    /// For one thread. An input that is not a file's start is read from its first whole block.
    pub(in crate::corpus) fn alone(input: R, is_amid_file: bool) -> Self {
        let start = if is_amid_file {
            Start::Unknown
        } else {
            Start::Header
        };
        Self {
            start,
            ..Self::new(input, SIZES)
        }
    }

    /// The byte of the input in which the block of the last read begins.
    pub(in crate::corpus) fn block_offset(&self) -> u64 {
        self.block_offset
    }

    pub(super) fn new(input: R, sizes: Sizes) -> Self {
        let cutter = Cutter {
            input,
            sizes,
            next: Some(Segment {
                level: b'9',
                ..Segment::default()
            }),
        };
        Self {
            segments: Ordered::Inline(cutter),
            tried: VecDeque::new(),
            start: Start::Header,
            block_offset: 0,
            block: None,
            checksum: None,
            failure: None,
        }
    }

    pub(in crate::corpus) fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if let Some(failure) = &self.failure {
            return Err(damage::copy(failure));
        }
        self.decode(output)
            .inspect_err(|error| self.failure = Some(damage::copy(error)))
    }

    fn next_segment(&mut self) -> io::Result<Option<Segment>> {
        let tried = self.tried.pop_front().map(Ok);
        tried.or_else(|| self.segments.next()).transpose()
    }

    /// Passes over all before the first magic number that a block does follow.
    fn find_block(&mut self) -> io::Result<()> {
        while let Some(first) = self.next_segment()? {
            if first.kind != Kind::Block {
                continue;
            }
            let (mut block, mut taken) = (Block::new(&first), VecDeque::new());
            while matches!(block.decode(&mut [0]), Ok(0))
                && let Some(segment) = self.next_segment()?
            {
                block.feed(&segment);
                taken.push_back(segment);
            }
            taken.append(&mut self.tried);
            self.tried = taken;
            if block.has_output() {
                self.tried.push_front(first);
                self.checksum = Some(0);
                break;
            }
        }
        self.start = Start::Block;
        Ok(())
    }

    fn decode(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.start == Start::Unknown {
            self.find_block()?;
        }
        loop {
            if let Some(block) = &mut self.block
                && let length @ 1.. = block.read(output)?
            {
                return Ok(length);
            }
            self.block.take_if(|block| block.has_output());
            match (self.next_segment()?, &mut self.block) {
                (Some(segment), Some(block)) => block.feed(&segment),
                (Some(segment), None) => self.begin(segment)?,
                (None, _) if self.checksum.is_some() => return Err(damage::cut_short(FORMAT)),
                (None, _) => return Ok(0),
            }
        }
    }

    fn begin(&mut self, mut segment: Segment) -> io::Result<()> {
        let after_stream = match (segment.kind, self.checksum, segment.checksum()) {
            (Kind::Other, None, _) => 0,
            (_, None, _) => return Err(damage::trailing_bytes(FORMAT)),
            (_, Some(_), None) => return Err(damage::cut_short(FORMAT)),
            (Kind::Block, Some(sum), Some(own)) => {
                (self.checksum, self.block_offset) =
                    (Some(sum.rotate_left(1) ^ own), segment.offset);
                let block = segment.speculation.take();
                self.block = Some(block.unwrap_or_else(|| Block::new(&segment)));
                return Ok(());
            }
            (Kind::End, Some(sum), Some(stated)) if sum == stated || self.start == Start::Block => {
                self.start = Start::Header;
                (segment.shift as usize + 80).div_ceil(8)
            }
            _ => return Err(damage::damaged(FORMAT, "a stream's checksum is wrong")),
        };
        let between = segment.bytes.get(after_stream..segment.length);
        self.checksum = match skip_zeros(between.unwrap_or_default()) {
            [] => None,
            [b'B', b'Z', b'h', b'1'..=b'9'] => Some(0),
            rest if !Codec::Bzip2.may_begin(&rest[..rest.len().min(HEADER)]) => {
                return Err(damage::trailing_bytes(FORMAT));
            }
            rest if rest.len() <= HEADER + MAGIC => return Err(damage::cut_short(FORMAT)),
            _ => return Err(damage::damaged(FORMAT, "no block follows a header")),
        };
        Ok(())
    }
}

impl<R: Read + Send + 'static> Bzip2<R> {
    pub(super) fn use_threads(&mut self, threads: usize) -> io::Result<()> {
        let Ordered::Inline(Cutter { sizes, .. }) = self.segments else {
            return Ok(());
        };
        let threads = threads.min(Codec::Bzip2.most_threads());
        // Where each block is a stream, every second segment is an end.
        let lead = 2 * threads + 1;
        self.segments.use_threads(threads, lead, move |segment| {
            if segment.kind == Kind::Block {
                let mut block = Block::new(segment);
                block.ready = decode_ahead(sizes, |output| block.decode(output));
                segment.speculation = Some(block);
            }
        })
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Kind {
    Block,
    End,
    /// The start of the input, or more of a segment that was too long.
    #[default]
    Other,
}

#[derive(Default)]
struct Segment {
    kind: Kind,
    /// In the input, of the first of `bytes`.
    offset: u64,
    /// The bits of that byte that come before the segment.
    shift: u32,
    /// The digit of the latest header, which limits the size of a block.
    level: u8,
    /// Its own, and then some of the next magic number.
    bytes: Vec<u8>,
    /// Up to the byte in which the next segment begins.
    length: usize,
    speculation: Option<Block>,
}

impl Segment {
    /// The 32 bits after the magic number.
    fn checksum(&self) -> Option<u32> {
        let bytes = self.bytes.get(MAGIC..MAGIC + 4)?;
        let last = match self.shift {
            0 => 0,
            _ => *self.bytes.get(MAGIC + 4)?,
        };
        let bits = u64::from(u32::from_be_bytes(bytes.try_into().ok()?)) << 8 | u64::from(last);
        Some((bits >> (8 - self.shift)) as u32)
    }
}

struct Block {
    /// `None` once the block is whole, since its tables take four times the block's size.
    decoder: Option<::bzip2::Decompress>,
    shift: u32,
    /// The offset of the byte whose last bits are the next to be fed.
    fed: u64,
    input: Vec<u8>,
    has_failed: bool,
    /// What another thread has decoded.
    ready: io::Cursor<Vec<u8>>,
}

impl Block {
    fn new(segment: &Segment) -> Self {
        let mut block = Self {
            decoder: Some(::bzip2::Decompress::new(false)),
            shift: segment.shift,
            fed: segment.offset,
            input: vec![b'B', b'Z', b'h', segment.level],
            has_failed: false,
            ready: io::Cursor::default(),
        };
        block.feed(segment);
        block
    }

    fn feed(&mut self, segment: &Segment) {
        let new = &segment.bytes[(self.fed - segment.offset) as usize..];
        let shifted = |&pair: &[u8; 2]| (u16::from_be_bytes(pair) >> (8 - self.shift)) as u8;
        self.input.extend(new.array_windows().map(shifted));
        self.fed += new.len() as u64 - 1;
    }

    fn has_output(&self) -> bool {
        (self.decoder.as_ref()).is_none_or(|decoder| decoder.total_out() > 0)
    }

    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        match self.ready.read(output)? {
            0 => self.decode(output),
            length => Ok(length),
        }
    }

    /// 0 at the end of the block, or if it needs more input.
    fn decode(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let mut length = 0;
        if let Some(decoder) = self.decoder.as_mut().filter(|_| !self.has_failed) {
            let (taken, given) = (decoder.total_in() as usize, decoder.total_out());
            let status = decoder.decompress(&self.input[taken..], output);
            self.has_failed = status != Ok(::bzip2::Status::Ok);
            length = (decoder.total_out() - given) as usize;
        }
        if length == 0 && self.has_failed {
            return Err(damage::damaged(FORMAT, "a block is invalid"));
        }
        if length == 0 && self.has_output() {
            (self.decoder, self.input) = (None, Vec::new());
        }
        Ok(length)
    }
}

struct Cutter<R> {
    input: R,
    sizes: Sizes,
    /// As far as it has been read; `None` after the last.
    next: Option<Segment>,
}

impl<R: Read> Cutter<R> {
    fn cut(&mut self, mut segment: Segment) -> io::Result<Segment> {
        let bytes = &mut segment.bytes;
        let mut from = if segment.kind == Kind::Other {
            0
        } else {
            MAGIC
        };
        let (length, shift, kind) = loop {
            if let Some((offset, shift, kind)) = find_magic(&bytes[from..]) {
                break (from + offset, shift, kind);
            }
            from = from.max(bytes.len().saturating_sub(MAGIC));
            if bytes.len() >= self.sizes.most_piece {
                // A header stays with the magic number after it.
                break (from - HEADER, 0, Kind::Other);
            }
            let most = self.sizes.read.min(4096 + bytes.len());
            if append(bytes, most, |room| self.input.read(room))? == 0 {
                segment.length = bytes.len();
                return Ok(segment);
            }
        };
        self.next = Some(Segment {
            kind,
            offset: segment.offset + length as u64,
            shift,
            level: match bytes[..length] {
                [.., b'B', b'Z', b'h', level @ b'1'..=b'9'] if segment.kind != Kind::Block => level,
                _ => segment.level,
            },
            bytes: bytes[length..].to_vec(),
            ..Segment::default()
        });
        bytes.truncate(length + MAGIC);
        Ok(Segment { length, ..segment })
    }
}

impl<R: Read> Iterator for Cutter<R> {
    type Item = io::Result<Segment>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next.take().map(|segment| self.cut(segment))
    }
}

/// For the second and the third byte that a magic number touches, and for each value of that byte,
/// a bit for each number and shift that give it.
const FILTERS: [[u16; 256]; 2] = {
    let (mut filters, mut case) = ([[0; 256]; 2], 0);
    while case < 16 {
        let bytes = (MAGICS[case / 8].1 << (16 - case % 8)).to_be_bytes();
        filters[0][bytes[1] as usize] |= 1 << case;
        filters[1][bytes[2] as usize] |= 1 << case;
        case += 1;
    }
    filters
};

/// The byte and the bit at which the first magic number begins.
fn find_magic(bytes: &[u8]) -> Option<(usize, u32, Kind)> {
    let [second, third] = &FILTERS;
    let mut windows = bytes.array_windows::<{ MAGIC + 1 }>().enumerate();
    windows.find_map(|(offset, window)| {
        let cases = second[window[1] as usize] & third[window[2] as usize];
        if cases == 0 {
            return None;
        }
        let bits = (window.iter()).fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let (case, (kind, _)) = (0..16)
            .map(|case| (case, MAGICS[case as usize / 8]))
            .find(|(case, (_, magic))| bits >> (8 - case % 8) & 0xFFFF_FFFF_FFFF == *magic)?;
        Some((offset, case % 8, kind))
    })
}
