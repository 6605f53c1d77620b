//! Reads and scans ahead on other threads, while the caller's thread plays the tapes in order.
//!
//! The input is cut into chunks at arbitrary bytes. Whoever scans a chunk guesses that its first
//! `<` starts a token. The reader uses the tape only if its own parse arrives exactly there, and
//! otherwise treats the chunk as any other read. So threads can change nothing but the speed.
//!
//! The `skeleton` of each tape tells which elements are open around the next. Inside those, a
//! `speculative_parser` plays the tape to a speculative worker, so that little is left for the caller's
//! thread. Memory is a few chunks for each thread.

mod chunk;
mod cores;
mod pool;
mod queue;
mod skeleton;
mod speculative_parser;

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::time::Duration;

use super::entity::TextEntities;
use super::input::Decoding;
use super::vector::Level;
pub(super) use chunk::Chunk;
pub(super) use pool::Pool;
pub(super) use speculative_parser::DocumentSetup;

/// An input that the reader may hand to other threads.
pub enum Source {
    /// Read from its current position. A regular file is read in many places at once.
    File(File),
    /// Read on one thread, so that waiting or decompressing overlaps with the rest.
    Stream(Box<dyn Read + Send>),
}

impl Source {
    pub(super) fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::File(file) => file,
            Self::Stream(stream) => stream,
        }
    }

    /// The position and the bytes after it, if it can be read at any offset.
    fn extent(&mut self) -> Option<(u64, u64)> {
        let Self::File(file) = self else {
            return None;
        };
        let metadata = file.metadata().ok().filter(Metadata::is_file)?;
        let position = file.stream_position().ok()?;
        Some((position, metadata.len().saturating_sub(position)))
    }
}

/// What is left of an input after its last chunk: nothing, or the error that ended it.
pub(super) struct End(pub(super) Option<io::Error>);

impl Read for End {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// How the work is shared.
pub(super) struct Sharing {
    /// The caller's included.
    pub(super) threads: usize,
    pub(super) tuning: Tuning,
    pub(super) level: Level,
    pub(super) recovers: bool,
    pub(super) prolog: Prolog,
}

/// What the start of the input has settled.
#[derive(Default)]
pub(super) struct Prolog {
    pub(super) entities: Option<TextEntities>,
    /// `None` for an encoding that the reader must decode in order.
    pub(super) decoding: Option<Decoding>,
    pub(super) speculates: bool,
}

impl Sharing {
    fn has_many_threads(&self) -> bool {
        self.threads >= self.tuning.many_threads
    }
}

/// The sizes and thresholds of reading ahead. They change nothing but the speed.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// Large enough to hide the cost of a seam, and small enough for the second-level cache.
    pub(super) chunk_size: usize,
    /// From so many threads on, the caller's sets the pace, and does only what no other can.
    many_threads: usize,
    /// Speculation takes a millisecond or two to start, and adds to the work. So among few threads,
    /// there is none until the workers have had nothing to do for this long.
    idleness: Duration,
    /// A segment with fewer records is quicker to play than to hand over.
    fewest_records: usize,
    /// After summaries that were of no use, up to this many chunks get none.
    longest_pause: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            chunk_size: 64 << 10,
            many_threads: 8,
            idleness: Duration::from_millis(2),
            fewest_records: 24,
            longest_pause: 128,
        }
    }
}

impl Tuning {
    /// For tests: a small input takes all the paths of a large one.
    pub fn eager(chunk_size: usize) -> Self {
        Self {
            chunk_size,
            many_threads: 3,
            idleness: Duration::ZERO,
            fewest_records: 1,
            longest_pause: 1,
        }
    }
}

/// With many threads, each seam costs more than the cache saves, so chunks are so many times as large.
const ENLARGEMENT: usize = 4;
/// A thread pays for its start only with this many chunks to do.
const CHUNKS_A_THREAD: u64 = 8;

#[derive(Default)]
pub(super) enum Ahead {
    /// The caller passes the input to each `pump`.
    #[default]
    Off,
    /// Threads may start once the encoding and the entities are known.
    Waiting(Source, Sharing),
    Alone(Source),
    Running(Pool),
}

impl Ahead {
    /// Starts the threads, if the input has proved long enough.
    pub(super) fn start(&mut self, bytes_read: u64, prolog: Prolog) {
        *self = match std::mem::take(self) {
            Self::Waiting(mut source, mut sharing) => {
                let worth = CHUNKS_A_THREAD * sharing.tuning.chunk_size as u64;
                let extent = source.extent();
                // One thread at a time reads a stream, and cannot keep many others busy.
                let useful = extent.map_or(sharing.tuning.many_threads as u64, |(_, length)| {
                    length / worth
                });
                sharing.threads = (sharing.threads as u64).min(useful) as usize;
                if sharing.has_many_threads() && useful >= (ENLARGEMENT * sharing.threads) as u64 {
                    sharing.tuning.chunk_size *= ENLARGEMENT;
                }
                sharing.prolog = prolog;
                if sharing.threads < 2 {
                    Self::Alone(source)
                } else if extent.is_none() && bytes_read < worth {
                    Self::Waiting(source, sharing)
                } else {
                    Self::Running(Pool::start(source, extent.map(|(at, _)| at), sharing))
                }
            }
            other => other,
        };
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Stream(stream) => stream.read(buffer),
        }
    }
}
