//! A file or standard input, with any compression taken off.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::archive::{Archive, ArchiveFormat, sole_document};
use super::compression::Decoder;
use super::content::{Content, MOST_LAYERS, Peeked, too_deep};
use super::meter::Metered;
use super::{Meter, Name};
use crate::Error;
use xq_xml::Source;

/// How far a file is decompressed again, in search of the cause of a fault.
const RECHECKED: u64 = 64 << 20;

pub(crate) struct Input {
    pub(super) bytes: Peeked<Source>,
    /// Or taken out of an archive. If so, it counts its bytes on the meter by itself.
    pub(crate) is_compressed: bool,
}

impl Input {
    /// One document, which may be alone in an archive. `-` is standard input.
    pub(crate) fn document(path: &Path, meter: &Meter, threads: usize) -> Result<Self, Error> {
        if path != Path::new("-") && path.is_dir() {
            return Err(Error::new("this is a folder")
                .with_help("`xq-rpda scan` reads all the documents in one"));
        }
        Self::open(path, meter, threads)?.into_document(Name::of(path), meter, threads)
    }

    pub(super) fn open(path: &Path, meter: &Meter, threads: usize) -> Result<Self, Error> {
        let source = if path == Path::new("-") {
            Source::Stream(Box::new(io::stdin()))
        } else {
            Source::File(File::open(path)?)
        };
        Self::of(source, meter, threads)
    }

    pub(crate) fn of(source: Source, meter: &Meter, threads: usize) -> Result<Self, Error> {
        let (mut bytes, mut meter) = (Peeked::new(source)?, meter.clone());
        for layer in 0..=MOST_LAYERS {
            let Content::Compressed(codec) = bytes.content else {
                let is_compressed = layer > 0;
                return Ok(Self {
                    bytes,
                    is_compressed,
                });
            };
            let is_file = threads > 1 && bytes.is_file();
            // Only the outermost layer counts, and has threads.
            let mut decoder = Decoder::new(codec, Metered(bytes, std::mem::take(&mut meter)));
            decoder.use_threads(if layer == 0 { threads } else { 1 }, is_file)?;
            bytes = Peeked::new(Source::Stream(Box::new(decoder)))?;
        }
        Err(too_deep("compression is"))
    }

    /// Takes off any archives around it.
    pub(crate) fn into_document(
        mut self,
        mut name: Name,
        meter: &Meter,
        threads: usize,
    ) -> Result<Self, Error> {
        for _ in 0..=MOST_LAYERS {
            let Some(format) = self.archive_format(&name) else {
                return Ok(self);
            };
            let member = sole_document(self.into_archive(format, meter)?, &name)?;
            self = Self::of(Source::Stream(Box::new(member)), &Meter::default(), threads)?;
            (self.is_compressed, name) = (true, name.member(b""));
        }
        Err(too_deep("archives are"))
    }

    pub(super) fn archive_format(&self, name: &Name) -> Option<ArchiveFormat> {
        self.bytes.archive_format(name, self.is_compressed)
    }

    pub(super) fn into_archive(
        self,
        format: ArchiveFormat,
        meter: &Meter,
    ) -> Result<Archive<Metered<Source>>, Error> {
        let meter = (!self.is_compressed).then(|| meter.clone());
        Archive::of_source(format, self.into_source(), meter.unwrap_or_default())
    }

    pub(crate) fn into_source(self) -> Source {
        self.bytes.into_source()
    }
}

pub(crate) fn is_archive(path: &Path) -> bool {
    let input = Input::open(path, &Meter::default(), 1);
    input.is_ok_and(|input| input.archive_format(&Name::of(path)).is_some())
}

/// Damaged data often decompresses to bad XML well before a checksum gives it away. Given a fault
/// in a compressed file's document, this looks for such damage.
pub(crate) fn explain_damage(error: Error, path: &Path) -> Error {
    if error.line().is_none() || path == Path::new("-") || !path.is_file() {
        return error;
    }
    let input = Input::document(path, &Meter::default(), 1);
    match input.map(|input| io::copy(&mut input.bytes.take(RECHECKED), &mut io::sink())) {
        Ok(Err(damage)) => error.with_help(damage.to_string()),
        _ => error,
    }
}
