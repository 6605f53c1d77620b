//! What the start of a file tells of where it can be cut.

use std::io::{self, Read};

use quick_xml::events::Event;

use super::{Records, Text, name_of};
use crate::corpus::compression::Codec;
use crate::corpus::content::{Content, Peeked};

/// So much of the text is looked at.
const SAMPLE: usize = 2 << 20;

/// What every part of a file must know. It is only a guess, which the parts check.
#[derive(Clone, Debug)]
pub struct Head {
    /// All before the document element.
    pub prolog: Vec<u8>,
    /// The start tags around each cut, outermost first. None is a record's.
    pub ancestors: Vec<Vec<u8>>,
    /// A cut is before a start tag with one of these names.
    pub names: Vec<Vec<u8>>,
    /// No cut has an earlier place in the file.
    pub floor: u64,
    /// Otherwise the file is not compressed.
    pub is_bzip2: bool,
}

/// A start tag of the sample.
#[derive(Clone, Copy)]
struct Tag<'a> {
    bytes: &'a [u8],
    name: &'a [u8],
    offset: usize,
    depth: usize,
}

impl Head {
    /// `None` for a file that must be read whole.
    pub fn of(records: &Records, input: impl Read) -> io::Result<Option<Self>> {
        let input = Peeked::new(input)?;
        let is_bzip2 = match input.content {
            Content::Document => false,
            Content::Compressed(Codec::Bzip2) => true,
            _ => return Ok(None),
        };
        let (mut text, mut sample) = (Text::new(input, 0, is_bzip2), vec![0; SAMPLE]);
        // The end of each piece in the sample, and its place in the file.
        let (mut filled, mut pieces) = (0, Vec::new());
        while filled < SAMPLE
            && let (length @ 1.., place) = text.read(&mut sample[filled..], 0)?
        {
            filled += length;
            pieces.push((filled, place));
        }
        // A zero byte is in no document whose markup is spelt in ASCII, and is in a tar archive.
        let sample = Some(&sample[..filled]).filter(|sample| !sample.contains(&0));
        let tags = sample.map(tags).unwrap_or_default();
        let Some((ancestors, names)) = choose(records, &tags) else {
            return Ok(None);
        };
        let innermost = ancestors[ancestors.len() - 1].offset;
        let block = pieces.iter().find(|&&(end, _)| innermost < end);
        Ok(Some(Self {
            prolog: sample.unwrap_or_default()[..tags[0].offset].into(),
            ancestors: ancestors.iter().map(|tag| tag.bytes.into()).collect(),
            names,
            floor: 1 + block
                .filter(|_| is_bzip2)
                .map_or(innermost as u64, |&(_, place)| place),
            is_bzip2,
        }))
    }
}

/// As far as the sample is well-formed.
fn tags(sample: &[u8]) -> Vec<Tag<'_>> {
    // The same offsets, in any encoding that extends ASCII.
    let ascii = |&byte: &u8| if byte.is_ascii() { byte } else { b'x' };
    let ascii: Vec<_> = sample.iter().map(ascii).collect();
    let (mut reader, mut tags, mut depth) =
        (quick_xml::Reader::from_reader(&ascii[..]), Vec::new(), 1);
    loop {
        let event = reader.read_event();
        let end = reader.buffer_position() as usize;
        let length = match &event {
            Ok(Event::Start(tag)) => tag.len() + "<>".len(),
            Ok(Event::Empty(tag)) => tag.len() + "</>".len(),
            Ok(Event::End(_)) => {
                depth -= 1;
                continue;
            }
            Ok(Event::Eof) | Err(_) => return tags,
            Ok(_) => continue,
        };
        let bytes = &sample[end - length..end];
        tags.push(Tag {
            bytes,
            name: name_of(bytes),
            offset: end - length,
            depth,
        });
        depth += usize::from(matches!(event, Ok(Event::Start(_))));
    }
}

/// The ancestors of a cut, and the names to cut at.
fn choose<'a>(records: &Records, tags: &[Tag<'a>]) -> Option<(Vec<Tag<'a>>, Vec<Vec<u8>>)> {
    let is_record = |tag: &Tag<'_>| records.0.iter().any(|own| own.may_be(tag.name, tag.depth));
    let first = tags.iter().position(is_record);
    let mut ancestors = Vec::new();
    for &tag in &tags[..=first.unwrap_or(0).min(tags.len().checked_sub(1)?)] {
        ancestors.truncate(tag.depth - 1);
        ancestors.push(tag);
    }
    if first.is_some() {
        ancestors.pop();
    }
    ancestors
        .first()
        .filter(|root| !root.bytes.ends_with(b"/>"))?;
    // An ancestor that repeats is the better place: the record's name may occur elsewhere in it.
    let later = &tags[first.unwrap_or(0)..];
    for (level, own) in ancestors.iter().enumerate().skip(1) {
        let mut siblings = later.iter().take_while(|tag| tag.depth >= own.depth);
        if siblings.any(|tag| tag.depth == own.depth && tag.name == own.name) {
            return Some((ancestors[..level].into(), vec![own.name.into()]));
        }
    }
    let depth = ancestors.len() + 1;
    let seen = later
        .iter()
        .filter(|tag| tag.depth == depth && is_record(tag));
    let mut names: Vec<_> = seen.map(|tag| tag.name).collect();
    let asked = records.0.iter().filter_map(|own| {
        let local = own.local.as_deref()?.as_bytes();
        own.may_be(local, depth).then_some(local)
    });
    names.extend(asked);
    names.sort_unstable();
    names.dedup();
    // A name that is seen to occur at other depths would fail the job.
    let elsewhere: hashbrown::HashSet<_> = (later.iter().filter(|tag| tag.depth != depth))
        .map(|tag| tag.name)
        .collect();
    names.retain(|name| !elsewhere.contains(name));
    (!names.is_empty()).then(|| (ancestors, names.into_iter().map(Vec::from).collect()))
}
