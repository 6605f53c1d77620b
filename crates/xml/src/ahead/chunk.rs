//! A run of the input's bytes, and what a thread has made of them.

use std::fs::File;
use std::io::{self, Read};

use memchr::{memchr, memmem};

use super::skeleton::Skeleton;
use crate::careful::Context;
use crate::input::{Decoding, Input, read_once, room};
use crate::replay::speculation::Summary;
use crate::vector::tape::Tape;
use crate::vector::{Buffer, Checked, Scanner};

#[derive(Default)]
pub(crate) struct Chunk {
    /// The bytes before the first token, if the chunk was scanned.
    pub(crate) head: Vec<u8>,
    /// The other bytes.
    pub(crate) buffer: Buffer,
    /// What they were, if decoding has changed them.
    raw: Vec<u8>,
    /// How the input is thought to be encoded. With `None` the chunk is not scanned.
    pub(crate) decoding: Option<Decoding>,
    /// Set if the chunk was scanned.
    pub(crate) checked: Option<Checked>,
    pub(crate) tape: Tape,
    /// Which thread's scanner wrote the tape; the caller's is 0.
    pub(crate) thread: usize,
    pub(crate) skeleton: Option<Skeleton>,
    /// Where the tape begins, once the chunks before it have their skeletons.
    pub(crate) context: Option<Context>,
    /// In order.
    pub(crate) summaries: Vec<Summary>,
    /// How many records a speculative worker has read, and how many of them the reader was spared.
    pub(super) tried: usize,
    pub(crate) adopted: usize,
    /// The bytes read.
    pub(crate) length: usize,
    /// What comes after them, if it is not another chunk.
    pub(crate) end: Option<io::Result<()>>,
}

impl Chunk {
    fn clear(&mut self) {
        self.head.clear();
        self.raw.clear();
        self.buffer.clear();
        (self.checked, self.length, self.end) = (None, 0, None);
        (self.skeleton, self.context, self.tried, self.adopted) = (None, None, 0, 0);
        self.summaries.clear();
    }

    fn commit(&mut self, result: io::Result<usize>) {
        match result {
            Ok(0) => self.end = Some(Ok(())),
            Ok(length) => {
                self.buffer.commit(length);
                self.length += length;
            }
            Err(error) => self.end = Some(Err(error)),
        }
    }

    /// One read only, since a second might wait while letters are complete.
    pub(super) fn read_stream(&mut self, stream: &mut dyn Read, size: usize) {
        self.clear();
        let result = read_once(stream, self.buffer.spare(size));
        self.commit(result);
    }

    /// Fills the chunk, unless the file ends.
    pub(super) fn read_file(&mut self, file: &File, offset: u64, size: usize) {
        self.clear();
        while self.length < size && self.end.is_none() {
            let mut source = At(file, offset + self.length as u64);
            let result = read_once(&mut source, self.buffer.spare(size - self.length));
            self.commit(result);
        }
    }

    /// Also makes the skeleton, if the fewest records of a segment are given.
    pub(super) fn scan(
        &mut self,
        scanner: &mut Scanner,
        thread: usize,
        shortest_segment: Option<usize>,
    ) {
        let bytes = self.buffer.unchecked();
        let (Some(decoding), Some(start)) = (&self.decoding, first_token(bytes, scanner.has_cdata))
        else {
            return;
        };
        self.head.extend_from_slice(&bytes[..start]);
        self.buffer.skip(start);
        if let Some(table) = &decoding.table
            && !self.buffer.unchecked().is_ascii()
        {
            self.raw.extend_from_slice(self.buffer.unchecked());
            self.buffer.clear();
            let length = table.decode(&self.raw, self.buffer.spare(room(self.raw.len())));
            self.buffer.commit(length);
        }
        let checked = self
            .buffer
            .check(usize::MAX, scanner.level(), decoding.is_1_1);
        // Such a bad character may be the next document, in another encoding.
        if checked.bad_character.is_some() && decoding.table.is_some() {
            return;
        }
        self.checked = Some(checked);
        scanner.scan(&self.buffer, 0, &mut self.tape);
        self.thread = thread;
        if let Some(shortest) = shortest_segment {
            self.skeleton = Skeleton::of(&self.tape, &self.buffer, shortest);
        }
    }

    /// Gives the bytes after the head to an input, as if no thread had seen them.
    pub(crate) fn feed_to(&mut self, input: &mut Input) {
        if self.raw.is_empty() {
            let (text, unchecked) = self.buffer.split_off(0);
            input.feed(text.as_bytes());
            input.feed(&unchecked);
        } else {
            input.feed(&self.raw);
        }
    }
}

/// A guess. A `<` inside a CDATA section is no token, and some documents are mostly such sections.
fn first_token(bytes: &[u8], has_cdata: bool) -> Option<usize> {
    let section_end = has_cdata.then(|| memmem::find(bytes, b"]]>")).flatten();
    let began_earlier = |&end: &usize| memmem::find(&bytes[..end], b"<![CDATA[").is_none();
    let from = section_end.filter(began_earlier).unwrap_or(0);
    Some(from + memchr(b'<', &bytes[from..])?)
}

/// A file at an offset, whatever its own position.
struct At<'a>(&'a File, u64);

impl Read for At<'_> {
    #[cfg(unix)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(self.0, buffer, self.1)
    }

    #[cfg(windows)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(self.0, buffer, self.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::Level;

    /// The text that a thread makes of some bytes, after those that it leaves to the reader.
    fn scanned(scanner: &mut Scanner, decoding: Option<Decoding>, mut bytes: &[u8]) -> String {
        let mut chunk = Chunk {
            decoding,
            ..Chunk::default()
        };
        chunk.read_stream(&mut bytes, 100);
        chunk.scan(scanner, 1, None);
        assert!(chunk.checked.is_some());
        chunk.buffer.text().to_owned()
    }

    #[test]
    fn a_thread_decodes_single_bytes_and_finds_its_way_out_of_cdata() {
        let options = crate::Options {
            encoding: crate::Charset::named("latin1"),
            ..Default::default()
        };
        let mut input = Input::new(&options, Level::default());
        input.feed(b"<r/>");
        input.advance(None, &mut Default::default());
        let (scanner, latin) = (&mut Scanner::new(Level::default()), input.decoding());
        assert_eq!(scanned(scanner, latin, b"\xE9<a>\xFC\r\n"), "<a>ü\n");
        scanner.has_cdata = true;
        let mut utf8 = |text: &str| scanned(scanner, Some(Decoding::default()), text.as_bytes());
        assert_eq!(utf8("x<p>y]]></a>"), "</a>");
        assert_eq!(utf8("x<a><![CDATA[y]]></a>"), "<a><![CDATA[y]]></a>");
    }
}
