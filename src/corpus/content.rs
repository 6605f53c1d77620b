//! What an input holds, told by its first bytes. Only for zeros does its name decide.

use std::io::{self, ErrorKind, Read, Seek};

use super::Name;
use super::archive::{self, ArchiveFormat, BLOCK};
use super::compression::Codec;
use super::selection::names_tar;
use crate::Error;
use xq_xml::Source;

/// Archives within archives, and apart from that, compression within compression.
pub(super) const MOST_LAYERS: usize = 8;

/// Most small files come whole with the first read.
const FIRST_READ: usize = 4 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Document,
    Compressed(Codec),
    Archive(ArchiveFormat),
    /// An empty tar archive, or a document that has been lost.
    Zeros,
}

impl Content {
    /// `None` if more bytes could tell more. A document on a slow pipe is known at once.
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            _ if head.first_chunk().is_some_and(archive::is_header) => {
                Some(Self::Archive(ArchiveFormat::Tar))
            }
            _ if head.starts_with(&[0; BLOCK]) => Some(Self::Zeros),
            [b'<' | b' ' | b'\t' | b'\r' | b'\n', ..]
            | [0xEF, 0xBB, 0xBF, ..]
            | [0xFF, 0xFE, ..]
            | [0xFE, 0xFF, ..]
            | [0, b'<', ..] => Some(Self::Document),
            // A member, the end of an empty archive, or the marker of a split one.
            [b'P', b'K', 3, 4, ..]
            | [b'P', b'K', 5, 6, ..]
            | [b'P', b'K', 7, 8, ..]
            | [b'P', b'K', b'0', b'0', b'P', b'K', ..] => Some(Self::Archive(ArchiveFormat::Zip)),
            [b'7', b'z', 0xBC, 0xAF, 0x27, 0x1C, ..] => {
                Some(Self::Archive(ArchiveFormat::SevenZip))
            }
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

impl<R> Peeked<R> {
    pub(super) fn archive_format(
        &self,
        name: &Name,
        was_compressed: bool,
    ) -> Option<ArchiveFormat> {
        match self.content {
            Content::Archive(format) => Some(format),
            Content::Zeros => names_tar(name, was_compressed).then_some(ArchiveFormat::Tar),
            Content::Document | Content::Compressed(_) => None,
        }
    }
}

impl Peeked<Source> {
    pub(super) fn is_file(&self) -> bool {
        matches!(&self.rest, Source::File(file) if file.metadata().is_ok_and(|own| own.is_file()))
    }

    /// The file itself where it can be wound back, so that it can be read in many places at once.
    pub(super) fn into_source(mut self) -> Source {
        let peeked = self.head.get_ref().len() as i64;
        if self.is_file()
            && let Source::File(file) = &mut self.rest
            && file.seek_relative(-peeked).is_ok()
        {
            return self.rest;
        }
        Source::Stream(Box::new(self))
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

pub(super) fn too_deep(what: &str) -> Error {
    Error::new(format!(
        "{what} nested deeper than the limit of {MOST_LAYERS}"
    ))
}
