//! One document of a scan, as it is given to whatever searches it.

use std::io::{self, Read};
use std::sync::atomic::Ordering::Relaxed;

use super::{Head, Meter, Name};
use xq_xml::{Reader, Source};

pub(crate) struct Document<'a> {
    pub(crate) name: Name,
    bytes: Bytes<'a>,
    /// Absent where a decoder or an archive counts the bytes.
    meter: Option<&'a Meter>,
    counted: u64,
}

pub(super) enum Bytes<'a> {
    Borrowed(&'a mut dyn Read),
    /// To be read with so many threads in all.
    Shared(Source, usize),
    /// The reader has them.
    Attached(io::Empty),
}

impl<'a> Document<'a> {
    pub(super) fn new(name: Name, bytes: Bytes<'a>, meter: Option<&'a Meter>) -> Self {
        Self {
            name,
            bytes,
            meter,
            counted: 0,
        }
    }

    /// Before `attach`, lets the head see the bytes that will not come through `input`.
    pub(super) fn tap(&mut self, head: &Head) {
        self.bytes = match std::mem::replace(&mut self.bytes, Bytes::Attached(io::empty())) {
            Bytes::Shared(source, threads) => Bytes::Shared(head.tap(source), threads),
            bytes => bytes,
        };
    }

    /// Lets a reader that has just been reset use the threads that the scan can spare.
    pub(crate) fn attach(&mut self, reader: &mut Reader) {
        match std::mem::replace(&mut self.bytes, Bytes::Attached(io::empty())) {
            Bytes::Shared(source, threads) => reader.read_ahead(source, threads),
            bytes => self.bytes = bytes,
        }
    }

    /// What is to be passed to each `Reader::pump`.
    pub(crate) fn input(&mut self) -> &mut dyn Read {
        match &mut self.bytes {
            Bytes::Borrowed(input) => input,
            Bytes::Shared(source, _) => source,
            Bytes::Attached(nothing) => nothing,
        }
    }

    /// Tells the progress bar how many bytes have been read so far.
    pub(crate) fn count(&mut self, bytes_read: u64) {
        let before = std::mem::replace(&mut self.counted, bytes_read);
        if let Some(meter) = self.meter {
            meter.fetch_add(bytes_read - before, Relaxed);
        }
    }
}
