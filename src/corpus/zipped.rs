//! A zip archive that several threads read at once, each with a clone of its own.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use zip::ZipArchive;
use zip::result::ZipError;

use super::decompress::blame;
use super::lock;
use crate::Error;

/// A zip's index is at its end, so one that is not a file of its own is held in memory.
const MOST_HELD: u64 = 256 << 20;

#[derive(Clone)]
pub(super) struct Zip(ZipArchive<View>);

pub(super) struct Entry {
    pub(super) path: Vec<u8>,
    pub(super) packed_size: u64,
    pub(super) size: u64,
    pub(super) is_link: bool,
}

impl Zip {
    pub(super) fn of_file(file: File) -> Result<Self, Error> {
        Self::new(file)
    }

    pub(super) fn of_stream(input: &mut dyn Read) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        if input.take(MOST_HELD + 1).read_to_end(&mut bytes)? as u64 > MOST_HELD {
            let limit = MOST_HELD >> 20;
            return Err(Error::new(format!(
                "a zip archive in a pipe or in another archive is larger than the limit of {limit} MiB"
            ))
            .with_help("as a file of its own, it may have any size"));
        }
        Self::new(io::Cursor::new(bytes))
    }

    fn new(storage: impl Storage + 'static) -> Result<Self, Error> {
        let place = Place {
            storage: Arc::new(Mutex::new(storage)),
            position: 0,
        };
        ZipArchive::new(View(BufReader::new(place)))
            .map(Self)
            .map_err(describe)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Of members that share a name, only the last can be reached.
    pub(super) fn check_names(&self) -> Result<(), Error> {
        if !self.0.has_duplicate_names() {
            return Ok(());
        }
        Err(Error::new(
            "some members share a name, and only the last of each was read",
        ))
    }

    pub(super) fn entry(&self, index: usize) -> Result<Entry, Error> {
        let entry = self.0.by_index_data(index).map_err(describe)?;
        Ok(Entry {
            path: entry.name_raw().into(),
            packed_size: entry.compressed_size(),
            size: entry.size(),
            is_link: entry.is_symlink(),
        })
    }

    pub(super) fn open(&mut self, index: usize) -> Result<impl Read, Error> {
        self.0.by_index(index).map(Unpacked).map_err(describe)
    }
}

fn describe(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => blame("zip", error).into(),
        ZipError::InvalidArchive(cause) => blame("zip", io::Error::other(cause)).into(),
        other => Error::new(format!("cannot read this zip data: {other}")),
    }
}

struct Unpacked<R>(R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| blame("zip", error))
    }
}

trait Storage: Read + Seek + Send {}

impl<T: Read + Seek + Send> Storage for T {}

/// A position of one's own in shared storage.
#[derive(Clone)]
struct Place {
    storage: Arc<Mutex<dyn Storage>>,
    position: u64,
}

impl Read for Place {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut storage = lock(&self.storage);
        storage.seek(SeekFrom::Start(self.position))?;
        let length = storage.read(buffer)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Place {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(_) => lock(&self.storage).seek(to)?,
            SeekFrom::Current(offset) => {
                let position = self.position.checked_add_signed(offset);
                position.ok_or(io::ErrorKind::InvalidInput)?
            }
        };
        Ok(self.position)
    }
}

/// A buffered place. Its buffer outlives a seek, since small members lie side by side.
struct View(BufReader<Place>);

impl Clone for View {
    fn clone(&self) -> Self {
        let mut place = self.0.get_ref().clone();
        place.position -= self.0.buffer().len() as u64;
        Self(BufReader::new(place))
    }
}

impl Read for View {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for View {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(position) => position.checked_signed_diff(self.0.stream_position()?),
            SeekFrom::Current(offset) => Some(offset),
            SeekFrom::End(_) => None,
        };
        match offset {
            Some(offset) => self
                .0
                .seek_relative(offset)
                .and_then(|()| self.0.stream_position()),
            None => self.0.seek(to),
        }
    }
}
