//! A zip archive that several threads read at once, each with a clone of its own.

use std::io::{self, Read, Seek, SeekFrom};

use zip::ZipArchive;
use zip::result::ZipError;

use super::storage::View;
use super::{Filter, Member, Visitor};
use crate::corpus::damage;

const FORMAT: &str = "zip";

/// The record that ends an archive, without its comment of up to 64 KiB.
const END: usize = 22;

#[derive(Clone)]
pub(in crate::corpus) struct Zip(ZipArchive<View>);

pub(in crate::corpus) struct Entry {
    pub(in crate::corpus) path: Vec<u8>,
    pub(in crate::corpus) size: u64,
    pub(in crate::corpus) is_link: bool,
    pub(in crate::corpus) is_folder: bool,
}

impl Zip {
    pub(super) fn new(mut view: View) -> io::Result<Self> {
        let mut marker = [0; 4];
        view.read_exact(&mut marker)?;
        // A split archive has a marker before its first member, even if it came to one part.
        let is_split = matches!(&marker, b"PK\x07\x08" | b"PK00");
        let opened = ZipArchive::new(view.clone());
        match opened {
            Ok(archive) if archive.offset() <= 4 * u64::from(is_split) => Ok(Self(archive)),
            Err(ZipError::Io(error)) if error.raw_os_error().is_some() => Err(error),
            // The library takes any index that it finds: that of a zip that is stored in this one, too.
            _ if !has_end(&mut view)? => Err(if is_split {
                damage::unsupported(FORMAT, "feature, several parts, or is cut short")
            } else {
                damage::cut_short(FORMAT)
            }),
            Ok(_) => Err(damage::invalid(
                "the zip data is cut short, or several archives are joined: \
                 the index at its end is that of another archive",
            )),
            Err(error) => Err(describe(error)),
        }
    }

    pub(in crate::corpus) fn len(&self) -> usize {
        self.0.len()
    }

    /// Of members that share a name, only the last can be reached.
    pub(in crate::corpus) fn check_names(&self) -> io::Result<()> {
        if !self.0.has_duplicate_names() {
            return Ok(());
        }
        Err(damage::invalid(
            "some members share a name, and only the last of each was read",
        ))
    }

    pub(in crate::corpus) fn entry(&self, index: usize) -> io::Result<Entry> {
        let entry = self.0.by_index_data(index).map_err(describe)?;
        // A name without the flag for UTF-8 is in code page 437, but many writers omit the flag.
        let path = match (str::from_utf8(entry.name_raw()), entry.name()) {
            (Err(_), Ok(decoded)) => decoded.as_bytes().into(),
            _ => entry.name_raw().into(),
        };
        Ok(Entry {
            path,
            size: entry.size(),
            is_link: entry.is_symlink(),
            is_folder: entry.is_dir(),
        })
    }

    pub(in crate::corpus) fn open(&mut self, index: usize) -> io::Result<impl Read> {
        if self.0.by_index_data(index).map_err(describe)?.encrypted() {
            return Err(damage::encrypted(FORMAT));
        }
        self.0.by_index(index).map(Unpacked).map_err(describe)
    }

    pub(super) fn for_each_member(&mut self, takes: Filter, visit: Visitor) -> io::Result<()> {
        for index in 0..self.len() {
            let entry = self.entry(index)?;
            if entry.is_folder || !takes(&entry.path, entry.size) {
                continue;
            }
            let mut bytes = self.open(index)?;
            let member = Member {
                path: &entry.path,
                size: entry.size,
                bytes: (!entry.is_link).then_some(&mut bytes as &mut dyn Read),
            };
            if visit(member).is_break() {
                return Ok(());
            }
        }
        self.check_names()
    }
}

/// Whether the last bytes are the record that ends an archive.
fn has_end(view: &mut View) -> io::Result<bool> {
    let length = view.seek(SeekFrom::End(0))?;
    view.seek(SeekFrom::Start(length.saturating_sub(END as u64 + 0xFFFF)))?;
    let mut tail = Vec::new();
    view.read_to_end(&mut tail)?;
    Ok(
        memchr::memmem::find_iter(&tail, b"PK\x05\x06").any(|start| {
            tail[start..].first_chunk().is_some_and(|end: &[u8; END]| {
                let comment = u16::from_le_bytes([end[END - 2], end[END - 1]]);
                start + END + usize::from(comment) == tail.len()
            })
        }),
    )
}

fn describe(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => attribute(error),
        ZipError::InvalidArchive(cause) => damage::damaged(FORMAT, cause),
        ZipError::CompressionMethodNotSupported(number) => {
            damage::unsupported(FORMAT, format_args!("method, number {number}"))
        }
        ZipError::UnsupportedArchive(cause) => {
            damage::unsupported(FORMAT, format_args!("feature: {cause}"))
        }
        other => damage::damaged(FORMAT, other),
    }
}

fn attribute(error: io::Error) -> io::Error {
    (error.downcast()).map_or_else(|error| damage::attribute(FORMAT, error), describe)
}

struct Unpacked<R>(R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(attribute)
    }
}
