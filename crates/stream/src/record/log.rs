//! Text that grows at its end and is let go from its start. Past a size, the older part moves to an
//! unnamed temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// The file is read back in windows of this share of what stays in memory.
const WINDOWS: usize = 16;

#[derive(Default)]
pub(super) struct Log {
    /// In bytes.
    most_in_memory: usize,
    /// The newest text. Call `spill_if_long` after adding to it.
    pub(super) tail: String,
    /// The offset of the tail.
    base: u64,
    /// The offset of the file's first byte. The file ends where the tail begins.
    file_base: u64,
    file: Option<File>,
    window: Vec<u8>,
    window_base: u64,
    pub(super) error: Option<io::Error>,
}

impl Log {
    pub(super) fn new(most_in_memory: usize) -> Self {
        Self {
            most_in_memory,
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn end(&self) -> u64 {
        self.base + self.tail.len() as u64
    }

    #[inline]
    pub(super) fn push(&mut self, text: &str) {
        self.tail.push_str(text);
        self.spill_if_long();
    }

    #[inline]
    pub(super) fn spill_if_long(&mut self) {
        if self.tail.len() > self.most_in_memory && self.error.is_none() {
            self.error = self.spill().err();
        }
    }

    #[cold]
    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.base - self.file_base))?;
        file.write_all(self.tail.as_bytes())?;
        self.base = self.end();
        self.tail.clear();
        Ok(())
    }

    /// Takes back the text from this offset on, if it is still in memory.
    #[inline]
    pub(super) fn truncate(&mut self, offset: u64) {
        if let Some(length) = offset.checked_sub(self.base) {
            self.tail.truncate(length as usize);
        }
    }

    /// Nothing before this offset will be read again.
    #[inline]
    pub(super) fn discard(&mut self, offset: u64) {
        let Some(length) = offset.checked_sub(self.base) else {
            return;
        };
        if 2 * length as usize >= self.tail.len() {
            self.tail.drain(..length as usize);
            self.base = offset;
        }
        self.file_base = self.base;
        if !self.window.is_empty() {
            self.window = Vec::new();
        }
    }

    /// The text of a range; empty after a failure, which `error` then holds.
    #[inline]
    pub(super) fn read(&mut self, range: Range<u64>) -> &str {
        if range.start >= self.base || range.is_empty() {
            return &self.tail[range.start.saturating_sub(self.base) as usize
                ..range.end.saturating_sub(self.base) as usize];
        }
        if let Err(error) = self.load(&range) {
            self.error = Some(error);
            return "";
        }
        let bytes = &self.window
            [(range.start - self.window_base) as usize..(range.end - self.window_base) as usize];
        simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| {
            self.error = Some(io::ErrorKind::InvalidData.into());
            ""
        })
    }

    /// The bytes of a range, a window at a time. They end early after a failure.
    pub(super) fn stream(&mut self, range: Range<u64>) -> impl Read {
        RangeReader { log: self, range }
    }

    fn load(&mut self, range: &Range<u64>) -> io::Result<()> {
        if self.window_base <= range.start
            && range.end <= self.window_base + self.window.len() as u64
        {
            return Ok(());
        }
        let file = self.file.as_mut().ok_or(io::ErrorKind::NotFound)?;
        let in_file = range
            .end
            .max(range.start + (self.most_in_memory / WINDOWS) as u64)
            .min(self.base)
            - range.start;
        self.window.resize(in_file as usize, 0);
        self.window_base = range.start;
        file.seek(SeekFrom::Start(range.start - self.file_base))?;
        file.read_exact(&mut self.window)?;
        self.window
            .extend(&self.tail.as_bytes()[..range.end.saturating_sub(self.base) as usize]);
        Ok(())
    }
}

struct RangeReader<'a> {
    log: &'a mut Log,
    range: Range<u64>,
}

impl Read for RangeReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (log, start) = (&mut *self.log, self.range.start);
        let length = (self.range.end - start).min(buffer.len() as u64) as usize;
        let bytes = match start.checked_sub(log.base) {
            Some(offset) => &log.tail.as_bytes()[offset as usize..],
            None => {
                if let Err(error) = log.load(&(start..start + length as u64)) {
                    log.error = Some(error);
                    return Ok(0);
                }
                &log.window[(start - log.window_base) as usize..]
            }
        };
        buffer[..length].copy_from_slice(&bytes[..length]);
        self.range.start += length as u64;
        Ok(length)
    }
}
