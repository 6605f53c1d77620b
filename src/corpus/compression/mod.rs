//! gzip, bzip2, xz and zstd, on several threads where the format allows.
//!
//! `members` decodes gzip, xz and zstd, and `frames` feeds it. `bzip2` works on blocks, which are
//! not aligned to bytes. Both cut their input where a part seems to begin, and `ordered` has other
//! threads decode those parts ahead. Such work is used only if the decoding in order arrives at the
//! same place, so threads change neither the bytes nor the error. xz has the threads of liblzma.
//!
//! Every byte that can be decoded comes before an error. Memory is bounded for each thread.

mod bzip2;
mod frames;
mod members;
mod ordered;
#[cfg(test)]
mod tests;

use std::io::{self, ErrorKind, Read};

pub(super) use self::bzip2::Bzip2;
use frames::Frames;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // A frame, or a skippable one, as `pzstd` begins with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Whether more bytes could make this the start of a member.
    fn may_begin(self, head: &[u8]) -> bool {
        let magics: &[&[u8]] = match self {
            Self::Gzip => &[b"\x1F\x8B"],
            Self::Bzip2 => &[b"BZh91"],
            Self::Xz => &[b"\xFD7zXZ\0"],
            Self::Zstd => &[b"\x28\xB5\x2F\xFD", b"\x50\x2A\x4D\x18"],
        };
        magics.iter().any(|magic| {
            let rest = magic.get(head.len()..).unwrap_or_default();
            Self::of(&[head, rest].concat()) == Some(self)
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }

    /// So many threads decode faster than a document can be parsed.
    fn most_threads(self) -> usize {
        match self {
            Self::Gzip | Self::Zstd => 4,
            Self::Xz => 16,
            Self::Bzip2 => 32,
        }
    }
}

/// How the input is cut, in bytes.
#[derive(Clone, Copy)]
struct Sizes {
    /// Of one read.
    read: usize,
    /// Small frames are taken together until they make so much.
    least_piece: usize,
    /// No search for the next part goes further.
    most_piece: usize,
    /// A thread decodes no more of a part ahead, and leaves the rest to the one that reads.
    most_ahead: usize,
}

const SIZES: Sizes = Sizes {
    read: 128 << 10,
    least_piece: 128 << 10,
    most_piece: 4 << 20,
    most_ahead: 8 << 20,
};

pub(super) struct Decoder<R>(Format<R>);

enum Format<R> {
    Bzip2(Box<Bzip2<R>>),
    Other(Box<Frames<R>>),
}

impl<R: Read> Decoder<R> {
    /// Decodes on the thread that reads.
    pub(super) fn new(codec: Codec, input: R) -> Self {
        Self::with_sizes(codec, input, SIZES)
    }

    fn with_sizes(codec: Codec, input: R, sizes: Sizes) -> Self {
        Self(match codec {
            Codec::Bzip2 => Format::Bzip2(Box::new(Bzip2::new(input, sizes))),
            _ => Format::Other(Box::new(Frames::new(codec, input, sizes))),
        })
    }
}

impl<R: Read + Send + 'static> Decoder<R> {
    /// Before the first read. `is_file` says that reading far ahead will not wait for a writer.
    pub(super) fn use_threads(&mut self, threads: usize, is_file: bool) -> io::Result<()> {
        match &mut self.0 {
            _ if threads < 2 => Ok(()),
            Format::Bzip2(decoder) => decoder.use_threads(threads),
            Format::Other(decoder) => decoder.use_threads(threads, is_file),
        }
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.0 {
            _ if buffer.is_empty() => Ok(0),
            Format::Bzip2(decoder) => decoder.read(buffer),
            Format::Other(decoder) => decoder.read(buffer),
        }
    }
}

/// Appends what one read gives, of at most `most` bytes, and says how many those are.
fn append(
    bytes: &mut Vec<u8>,
    most: usize,
    mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    let start = bytes.len();
    bytes.resize(start + most, 0);
    let result = loop {
        match read(&mut bytes[start..]) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => break result,
        }
    };
    bytes.truncate(start + result.as_ref().map_or(0, |&length| length));
    result
}

/// What a decoder gives, up to the limit. It keeps any error, for whoever goes on with it.
fn decode_ahead(
    sizes: Sizes,
    mut decode: impl FnMut(&mut [u8]) -> io::Result<usize>,
) -> io::Cursor<Vec<u8>> {
    let mut output = Vec::new();
    while let room @ 1.. = sizes.read.min(sizes.most_ahead - output.len())
        && let Ok(1..) = append(&mut output, room, &mut decode)
    {}
    io::Cursor::new(output)
}

/// Some archivers pad their output with zeros, and gzip itself allows that.
fn skip_zeros(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..]
}
