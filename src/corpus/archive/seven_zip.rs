//! The members of a 7z archive. They are packed in blocks, and a block is unpacked from its start.

use std::io::{self, Read, Seek, SeekFrom};

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error, Password};

use super::storage::View;
use super::{Filter, Member, Visitor};
use crate::corpus::damage;

const FORMAT: &str = "7z";

pub(in crate::corpus) struct SevenZip {
    index: Archive,
    view: View,
}

impl SevenZip {
    pub(super) fn new(mut view: View) -> io::Result<Self> {
        match Archive::read(&mut view, &Password::empty()) {
            Ok(index) => Ok(Self { index, view }),
            Err(_) if is_cut_short(&mut view)? => Err(damage::cut_short(FORMAT)),
            Err(error) => Err(describe(error)),
        }
    }

    pub(super) fn for_each_member(&mut self, takes: Filter, visit: Visitor) -> io::Result<()> {
        let mut takes = |entry: &ArchiveEntry| {
            !entry.is_directory && !entry.is_anti_item && takes(entry.name.as_bytes(), entry.size)
        };
        let mut goes_on = |entry: &ArchiveEntry, bytes: &mut dyn Read| {
            // Unix keeps its mode in the upper half of the attributes.
            let is_link = entry.windows_attributes >> 28 == 0o12;
            let mut bytes = Unpacked(bytes);
            visit(Member {
                path: entry.name.as_bytes(),
                size: entry.size,
                bytes: (!is_link).then_some(&mut bytes as &mut dyn Read),
            })
            .is_continue()
        };
        let password = Password::empty();
        for block in 0..self.index.blocks.len() {
            // With more threads, the library would hold whole runs of LZMA2 in memory.
            let decoder = BlockDecoder::new(1, block, &self.index, &password, &mut self.view);
            let taken: Vec<_> = decoder.entries().iter().map(&mut takes).collect();
            let Some(last) = taken.iter().rposition(|&is_taken| is_taken) else {
                continue;
            };
            let (mut position, mut is_stopped) = (0, false);
            let mut each = |entry: &ArchiveEntry, bytes: &mut dyn Read| {
                is_stopped = taken[position] && !goes_on(entry, bytes);
                position += 1;
                // What follows the last that is taken need not be unpacked.
                Ok(!is_stopped && (position <= last || position == taken.len()))
            };
            decoder.for_each_entries(&mut each).map_err(describe)?;
            if is_stopped {
                return Ok(());
            }
        }
        let blocks = &self.index.stream_map.file_block_index;
        for (entry, block) in self.index.files.iter().zip(blocks) {
            if block.is_none() && takes(entry) && !goes_on(entry, &mut io::empty()) {
                break;
            }
        }
        Ok(())
    }
}

/// The first header says where the index ends.
fn is_cut_short(view: &mut View) -> io::Result<bool> {
    let (length, mut header) = (view.seek(SeekFrom::End(0))?, [0; 32]);
    let Some(room) = length.checked_sub(header.len() as u64) else {
        return Ok(true);
    };
    view.rewind()?;
    view.read_exact(&mut header)?;
    let (place, _) = header[12..].as_chunks();
    Ok(u64::from_le_bytes(place[0]).saturating_add(u64::from_le_bytes(place[1])) > room)
}

fn describe(error: Error) -> io::Error {
    match error {
        Error::Io(error, _) => attribute(error),
        Error::UnsupportedCompressionMethod(name) if name.starts_with("AES") => {
            damage::encrypted(FORMAT)
        }
        Error::UnsupportedCompressionMethod(name) => {
            damage::unsupported(FORMAT, format_args!("method, {name}"))
        }
        Error::ChecksumVerificationFailed | Error::NextHeaderCrcMismatch => {
            damage::damaged(FORMAT, "a checksum is wrong")
        }
        Error::Other(cause) => damage::damaged(FORMAT, cause),
        other => damage::damaged(FORMAT, other),
    }
}

fn attribute(error: io::Error) -> io::Error {
    match error.downcast() {
        Ok(error) => describe(error),
        Err(error) => damage::attribute(FORMAT, error),
    }
}

struct Unpacked<R>(R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(attribute)
    }
}
