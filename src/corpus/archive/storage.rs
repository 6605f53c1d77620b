//! The bytes of an archive with an index, which several threads read, each at a place of its own.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use crate::Error;
use crate::corpus::lock;

/// The index is at the end, so an archive that is not a file of its own is held in memory.
const MOST_HELD: u64 = 256 << 20;

pub(super) trait Storage: Read + Seek + Send {}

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
pub(super) struct View(BufReader<Place>);

impl View {
    pub(super) fn new(storage: impl Storage + 'static) -> Self {
        Self(BufReader::new(Place {
            storage: Arc::new(Mutex::new(storage)),
            position: 0,
        }))
    }

    pub(super) fn of_stream(input: impl Read) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        if input.take(MOST_HELD + 1).read_to_end(&mut bytes)? as u64 > MOST_HELD {
            let limit = MOST_HELD >> 20;
            return Err(Error::new(format!(
                "a zip or 7z archive in a pipe or in another archive is larger than the limit of {limit} MiB"
            ))
            .with_help("as a file of its own, it may have any size"));
        }
        Ok(Self::new(io::Cursor::new(bytes)))
    }
}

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
