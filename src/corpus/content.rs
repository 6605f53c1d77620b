//! What an input holds, told by its first bytes and never by its name.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::Meter;
use super::decompress::{Codec, Decoder};
use super::tarball::{self, BLOCK};
use crate::Error;
use xq_xml::Source;

/// Archives within archives, and apart from that, compression within compression.
pub(super) const MOST_LAYERS: usize = 8;

/// Most small files come whole with the first read.
const FIRST_READ: usize = 4 << 10;

/// How far a file is decompressed again, in search of the cause of a fault.
const RECHECKED: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Document,
    Compressed(Codec),
    Tar,
    Zip,
}

impl Content {
    /// `None` if more bytes could tell more. A document on a slow pipe is known at once.
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            _ if head.first_chunk().is_some_and(tarball::is_header) => Some(Self::Tar),
            [b'<' | b' ' | b'\t' | b'\r' | b'\n', ..]
            | [0xEF, 0xBB, 0xBF, ..]
            | [0xFF, 0xFE, ..]
            | [0xFE, 0xFF, ..]
            | [0, b'<', ..] => Some(Self::Document),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => Codec::of(head)
                .map(Self::Compressed)
                .or((head.len() >= BLOCK).then_some(Self::Document)),
        }
    }
}

/// An input whose first bytes have been looked at, and are still to be read.
pub(super) struct Peeked<R> {
    pub(super) content: Content,
    head: io::Cursor<Vec<u8>>,
    rest: R,
}

impl<R: Read> Peeked<R> {
    pub(super) fn new(mut rest: R) -> io::Result<Self> {
        let (mut head, mut length) = (vec![0; FIRST_READ], 0);
        let content = loop {
            match rest.read(&mut head[length..]) {
                Ok(0) => break Content::Document,
                Ok(more) => length += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
            if let Some(content) = Content::of(&head[..length]) {
                break content;
            }
        };
        head.truncate(length);
        Ok(Self {
            content,
            head: io::Cursor::new(head),
            rest,
        })
    }
}

impl<R: Read> Read for Peeked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 => self.rest.read(buffer),
            length => Ok(length),
        }
    }
}

pub(super) struct Metered<R>(pub(super) R, pub(super) Meter);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.fetch_add(length as u64, Relaxed);
        Ok(length)
    }
}

pub(super) fn too_deep(what: &str) -> Error {
    Error::new(format!(
        "{what} nested deeper than the limit of {MOST_LAYERS}"
    ))
}

/// A file or standard input, with any compression taken off.
pub(crate) struct Input {
    pub(super) bytes: Peeked<Source>,
    /// If so, it counts its bytes on the meter by itself.
    pub(crate) is_compressed: bool,
}

impl Input {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path, meter: &Meter) -> Result<Self, Error> {
        let source = if path == Path::new("-") {
            Source::Stream(Box::new(io::stdin()))
        } else {
            Source::File(File::open(path)?)
        };
        Self::of(source, meter)
    }

    pub(crate) fn of(source: Source, meter: &Meter) -> Result<Self, Error> {
        let mut bytes = Peeked::new(source)?;
        for layer in 0..=MOST_LAYERS {
            let Content::Compressed(codec) = bytes.content else {
                let is_compressed = layer > 0;
                return Ok(Self {
                    bytes,
                    is_compressed,
                });
            };
            let decoder: Box<dyn Read + Send> = match layer {
                0 => Box::new(Decoder::new(codec, Metered(bytes, meter.clone()))?),
                _ => Box::new(Decoder::new(codec, bytes)?),
            };
            bytes = Peeked::new(Source::Stream(decoder))?;
        }
        Err(too_deep("compression is"))
    }

    pub(crate) fn is_archive(&self) -> bool {
        matches!(self.bytes.content, Content::Tar | Content::Zip)
    }

    /// The file itself where it can be wound back, so that it can be read in many places at once.
    pub(crate) fn into_source(mut self) -> Source {
        let peeked = self.bytes.head.get_ref().len() as i64;
        if let Source::File(file) = &mut self.bytes.rest
            && file.metadata().is_ok_and(|metadata| metadata.is_file())
            && file.seek_relative(-peeked).is_ok()
        {
            return self.bytes.rest;
        }
        Source::Stream(Box::new(self.bytes))
    }
}

/// Damaged data often decompresses to bad XML well before a checksum gives it away. Given a fault
/// in a compressed file's document, this looks for such damage.
pub(crate) fn explain_damage(error: Error, path: &Path) -> Error {
    if error.line().is_none() || path == Path::new("-") || !path.is_file() {
        return error;
    }
    let input = Input::open(path, &Meter::default());
    match input.map(|input| io::copy(&mut input.bytes.take(RECHECKED), &mut io::sink())) {
        Ok(Err(damage)) => error.with_help(damage.to_string()),
        _ => error,
    }
}
