//! The first MiB of an input, kept in case an empty answer has to be explained.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex};

use xq_xml::Source;

use super::lock;

/// A file is read again when that is needed; all else is copied as it goes by.
#[derive(Clone, Default)]
pub(crate) struct Head {
    kept: Arc<Mutex<(Vec<u8>, Option<File>)>>,
    /// Of the whole input, once it has been read.
    pub(crate) length: u64,
}

struct Tee<R>(R, Head);

impl<R: Read> Read for Tee<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        let (copy, _) = &mut *lock(&self.1.kept);
        copy.extend_from_slice(&buffer[..length.min(Head::LONGEST - copy.len())]);
        Ok(length)
    }
}

impl Head {
    pub(crate) const LONGEST: usize = 1 << 20;

    pub(crate) fn tee<R: Read>(&self, input: R) -> impl Read + use<R> {
        Tee(input, self.clone())
    }

    pub(crate) fn tap(&self, source: Source) -> Source {
        match source {
            Source::File(file) => {
                lock(&self.kept).1 = file.try_clone().ok();
                Source::File(file)
            }
            Source::Stream(stream) => Source::Stream(Box::new(self.tee(stream))),
        }
    }

    pub(crate) fn take(&self, most: usize) -> Vec<u8> {
        let (mut bytes, file) = std::mem::take(&mut *lock(&self.kept));
        if let Some(mut file) = file {
            // Whatever could not be read is missing from the sample, and no more.
            let _ = file
                .rewind()
                .and_then(|()| file.take(most as u64).read_to_end(&mut bytes));
        }
        bytes.truncate(most);
        bytes
    }
}
