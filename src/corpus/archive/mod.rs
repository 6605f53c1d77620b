//! tar, zip and 7z archives, as lists of members.

mod seven_zip;
mod sole_document;
mod storage;
mod tar;
mod zip;

use std::io::{self, Read};
use std::ops::ControlFlow;

pub(super) use self::tar::{BLOCK, is_header};
pub(super) use self::zip::Zip;
pub(super) use sole_document::sole_document;

use super::Meter;
use super::meter::Metered;
use crate::Error;
use seven_zip::SevenZip;
use storage::View;
use xq_xml::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ArchiveFormat {
    Tar,
    Zip,
    SevenZip,
}

pub(super) enum Archive<R> {
    Tar(R),
    Zip(Zip),
    SevenZip(Box<SevenZip>),
}

pub(super) struct Member<'a> {
    pub(super) path: &'a [u8],
    pub(super) size: u64,
    /// `None` for a link.
    pub(super) bytes: Option<&'a mut dyn Read>,
}

/// Is asked once about each file and link, with its path and size, before that is unpacked.
type Filter<'a> = &'a mut dyn FnMut(&[u8], u64) -> bool;
type Visitor<'a> = &'a mut dyn FnMut(Member<'_>) -> ControlFlow<()>;

impl<R: Read> Archive<R> {
    pub(super) fn of_stream(format: ArchiveFormat, input: R) -> Result<Self, Error> {
        match format {
            ArchiveFormat::Tar => Ok(Self::Tar(input)),
            _ => Self::indexed(format, View::of_stream(input)?),
        }
    }

    fn indexed(format: ArchiveFormat, view: View) -> Result<Self, Error> {
        Ok(match format {
            ArchiveFormat::Zip => Self::Zip(Zip::new(view)?),
            _ => Self::SevenZip(Box::new(SevenZip::new(view)?)),
        })
    }

    /// Visits the members that the filter takes, as they are stored.
    pub(super) fn for_each_member(&mut self, takes: Filter, visit: Visitor) -> io::Result<()> {
        match self {
            Self::Tar(input) => tar::for_each_member(input, takes, visit),
            Self::Zip(zip) => zip.for_each_member(takes, visit),
            Self::SevenZip(archive) => archive.for_each_member(takes, visit),
        }
    }
}

impl Archive<Metered<Source>> {
    pub(super) fn of_source(
        format: ArchiveFormat,
        source: Source,
        meter: Meter,
    ) -> Result<Self, Error> {
        match source {
            Source::File(file) if format != ArchiveFormat::Tar => {
                Self::indexed(format, View::new(Metered(file, meter)))
            }
            source => Self::of_stream(format, Metered(source, meter)),
        }
    }
}
