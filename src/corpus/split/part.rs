//! The document that stands for a range of a file.

use std::io::{self, Read};
use std::ops::Range;

use memchr::memmem;

use super::{Head, Text, name_of};
use crate::corpus::damage;

const PIECE: usize = 256 << 10;

/// The records that begin in a range of a file, as a document of their own.
pub struct Part<R> {
    head: Head,
    text: Text<R>,
    end: u64,
    stage: Stage,
    /// What has been read and not judged: it has no `<` but its first byte.
    rest: Vec<u8>,
    /// How much of that lies before the end of the range, once that has been reached.
    own: Option<usize>,
    ready: io::Cursor<Vec<u8>>,
}

#[derive(PartialEq, Eq)]
enum Stage {
    Seeking,
    Copying,
    Done,
}

impl Head {
    /// Where the input of the part with this range must begin.
    pub fn offset(&self, range: &Range<u64>) -> u64 {
        match range.start {
            0 => 0,
            start => start.max(self.floor),
        }
    }

    fn end_tags(&self) -> Vec<u8> {
        let end_tag = |tag: &Vec<u8>| [b"</", name_of(tag), b">"].concat();
        self.ancestors.iter().rev().flat_map(end_tag).collect()
    }

    /// The first start tag to cut at.
    fn find_cut(&self, text: &[u8]) -> Option<usize> {
        let is_cut = |&at: &usize| self.names.iter().any(|name| name == name_of(&text[at..]));
        memchr::memchr_iter(b'<', text).find(is_cut)
    }

    /// End tags show only that the ancestors at a cut have the names of the head's. This shows that
    /// any with those names declare the same namespaces.
    fn check_namespaces(&self, text: &[u8]) -> io::Result<()> {
        let declares = |tag: &[u8]| memmem::find(tag, b"xmlns").is_some();
        for known in &self.ancestors[1..] {
            let name = name_of(known);
            for start in memmem::find_iter(text, &known[..=name.len()]) {
                let length = memchr::memchr(b'<', &text[start + 1..]).map(|length| length + 1);
                let tag = &text[start..][..length.unwrap_or(text.len() - start)];
                if name_of(tag) == name
                    && !tag.starts_with(known)
                    && (declares(tag) || declares(known))
                {
                    let name = String::from_utf8_lossy(name);
                    return Err(damage::invalid(format!(
                        "the elements `{name}` around the records may differ in their namespaces"
                    )));
                }
            }
        }
        Ok(())
    }
}

impl<R: Read> Part<R> {
    /// The input is the file from `Head::offset` on. The ranges of a file's parts must tile it.
    pub fn new(head: Head, range: Range<u64>, input: R) -> Self {
        let (stage, opening) = match range.start {
            0 => (Stage::Copying, Vec::new()),
            _ => (
                Stage::Seeking,
                [head.prolog.clone(), head.ancestors.concat()].concat(),
            ),
        };
        Self {
            text: Text::new(input, head.offset(&range), head.is_bzip2),
            end: range.end.max(head.floor),
            head,
            stage,
            rest: Vec::new(),
            own: None,
            ready: io::Cursor::new(opening),
        }
    }

    /// Reads a piece, and gives what of the text is then known to belong to the document.
    fn advance(&mut self) -> io::Result<Vec<u8>> {
        let (mut text, mut from) = (std::mem::take(&mut self.rest), 0);
        let known = text.len();
        text.resize(known + PIECE, 0);
        let (length, place) = self.text.read(&mut text[known..], self.end)?;
        text.truncate(known + length);
        if length > 0 && place >= self.end {
            self.own.get_or_insert(known);
        }
        // Up to the last `<`, every tag is whole.
        match memchr::memrchr(b'<', &text[known..]) {
            Some(last) => self.rest = text.split_off(known + last),
            None if length > 0 => std::mem::swap(&mut self.rest, &mut text),
            None => {}
        }
        let own = self.own.map_or(text.len(), |own| own.min(text.len()));
        self.own = self.own.map(|all| all - own);
        if self.stage == Stage::Seeking {
            match self.head.find_cut(&text).filter(|&cut| cut < own) {
                Some(cut) => (self.stage, from) = (Stage::Copying, cut),
                None if self.own == Some(0) || length == 0 => {
                    self.stage = Stage::Done;
                    return Ok(self.head.end_tags());
                }
                None => return Ok(Vec::new()),
            }
        }
        let cut = self.head.find_cut(&text[own..]).map(|cut| own + cut);
        text.truncate(cut.unwrap_or(text.len()));
        text.drain(..from);
        self.head.check_namespaces(&text)?;
        if cut.is_some() {
            text.extend(self.head.end_tags());
        }
        if cut.is_some() || length == 0 {
            self.stage = Stage::Done;
        }
        Ok(text)
    }
}

impl<R: Read> Read for Part<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.ready.read(buffer)? {
                0 if self.stage != Stage::Done && !buffer.is_empty() => {
                    self.ready = io::Cursor::new(self.advance()?);
                }
                length => return Ok(length),
            }
        }
    }
}
