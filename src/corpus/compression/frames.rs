//! Reads gzip, xz or zstd in pieces, which other threads decode ahead if they are whole frames.
//!
//! A piece is cut where the magic number of a zstd frame, or of a BGZF block, is seen. That is a
//! guess: the work on a piece is adopted only if the one before it ended between members.

use std::io::{self, Read};

use memchr::memmem;

use super::members::Members;
use super::ordered::Ordered;
use super::{Codec, Sizes, append, decode_ahead};

pub(super) struct Frames<R> {
    codec: Codec,
    pieces: Ordered<Cutter<R>, Piece>,
    /// The current piece.
    bytes: Vec<u8>,
    progress: Progress,
}

struct Piece {
    bytes: Vec<u8>,
    /// Whether it begins with the magic number, and ends before one or with the input.
    seems_whole: bool,
    speculation: Option<Progress>,
}

/// How far a piece has been decoded.
struct Progress {
    members: Members,
    taken: usize,
    output: io::Cursor<Vec<u8>>,
}

impl Progress {
    fn new(codec: Codec) -> Self {
        Self {
            members: Members::new(codec),
            taken: 0,
            output: io::Cursor::default(),
        }
    }

    fn decode(&mut self, piece: &[u8], output: &mut [u8]) -> io::Result<usize> {
        let mut rest = &piece[self.taken..];
        let result = self.members.decode(&mut rest, output);
        self.taken = piece.len() - rest.len();
        result
    }
}

impl<R: Read> Frames<R> {
    pub(super) fn new(codec: Codec, input: R, sizes: Sizes) -> Self {
        let cutter = Cutter {
            input,
            sizes,
            magic: None,
            buffer: Vec::new(),
            next_read: FIRST_READ.min(sizes.read),
        };
        Self {
            codec,
            pieces: Ordered::Inline(cutter),
            bytes: Vec::new(),
            progress: Progress::new(codec),
        }
    }

    pub(super) fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        loop {
            let progress = &mut self.progress;
            if let length @ 1.. = progress.output.read(output)? {
                return Ok(length);
            }
            if let length @ 1.. = progress.decode(&self.bytes, output)? {
                return Ok(length);
            }
            let piece = match self.pieces.next() {
                Some(piece) => piece.map_err(|error| progress.members.fail(error))?,
                None => return progress.members.finish(output),
            };
            (self.bytes, progress.taken) = (piece.bytes, 0);
            if let Some(speculation) = piece.speculation
                && progress.members.is_between_members()
            {
                *progress = speculation;
            }
        }
    }
}

impl<R: Read + Send + 'static> Frames<R> {
    pub(super) fn use_threads(&mut self, threads: usize, is_file: bool) -> io::Result<()> {
        let (codec, threads) = (self.codec, threads.min(self.codec.most_threads()));
        if codec == Codec::Xz {
            self.progress.members.threads = threads;
            return Ok(());
        }
        let (Ordered::Inline(cutter), true) = (&mut self.pieces, is_file) else {
            return Ok(());
        };
        if !cutter.finds_frames(codec)? {
            return Ok(());
        }
        let sizes = cutter.sizes;
        self.pieces.use_threads(threads, threads, move |piece| {
            if piece.seems_whole {
                let mut progress = Progress::new(codec);
                let output = decode_ahead(sizes, |output| progress.decode(&piece.bytes, output));
                piece.speculation = Some(Progress { output, ..progress });
            }
        })
    }
}

/// Reads grow from this, so that a small file takes a small buffer.
const FIRST_READ: usize = 8 << 10;

struct Cutter<R> {
    input: R,
    sizes: Sizes,
    /// Without one, a piece is whatever a read gives.
    magic: Option<[u8; 4]>,
    buffer: Vec<u8>,
    next_read: usize,
}

impl<R: Read> Cutter<R> {
    fn read(&mut self) -> io::Result<usize> {
        let most = self.next_read;
        self.next_read = self.sizes.read.min(2 * most);
        append(&mut self.buffer, most, |room| self.input.read(room))
    }

    /// Whether the input has small frames. If so, it is cut at those from now on.
    fn finds_frames(&mut self, codec: Codec) -> io::Result<bool> {
        while self.buffer.len() < 32 && self.read()? > 0 {}
        let stated = zstd::zstd_safe::get_frame_content_size(&self.buffer);
        let is_large = stated.is_ok_and(|size| size > Some(4 * self.sizes.most_ahead as u64));
        let magic = match (codec, self.buffer.first_chunk()) {
            // A member with an extra field, as those of BGZF have.
            (Codec::Gzip, Some(&magic @ [_, _, 8, 4])) => magic,
            (Codec::Zstd, _) if !is_large => *b"\x28\xB5\x2F\xFD",
            _ => return Ok(false),
        };
        let end = self.find(magic)?;
        self.magic = end.filter(|&end| end < self.buffer.len()).map(|_| magic);
        Ok(self.magic.is_some())
    }

    /// Where the next piece ends, unless that is too far.
    fn find(&mut self, magic: [u8; 4]) -> io::Result<Option<usize>> {
        let mut from = self.sizes.least_piece;
        loop {
            let unsearched = self.buffer.get(from..).unwrap_or_default();
            if let Some(offset) = memmem::find(unsearched, &magic) {
                return Ok(Some(from + offset));
            }
            from += unsearched.len().saturating_sub(magic.len() - 1);
            if self.buffer.len() >= self.sizes.most_piece {
                return Ok(None);
            }
            if self.read()? == 0 {
                return Ok(Some(self.buffer.len()));
            }
        }
    }

    fn cut(&mut self) -> io::Result<Option<Piece>> {
        let end = match self.magic {
            Some(magic) => self.find(magic)?,
            None if self.buffer.is_empty() => self.read().map(|_| None)?,
            None => None,
        };
        let rest = self.buffer.split_off(end.unwrap_or(self.buffer.len()));
        let bytes = std::mem::replace(&mut self.buffer, rest);
        Ok((!bytes.is_empty()).then(|| Piece {
            seems_whole: end.is_some() && Codec::of(&bytes).is_some(),
            bytes,
            speculation: None,
        }))
    }
}

impl<R: Read> Iterator for Cutter<R> {
    type Item = io::Result<Piece>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cut().transpose()
    }
}
