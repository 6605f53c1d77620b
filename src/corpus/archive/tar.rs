//! The members of a tar archive, in one pass: V7, ustar, pax and GNU, with sparse files.
//!
//! This is ours because the `tar` crate drops a pax record with a line feed, and what follows it;
//! refuses a volume's label; and gives the sparse files of pax under other names, with their maps.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use super::{Filter, Member, Visitor};
use crate::corpus::damage;

const FORMAT: &str = "tar";
pub(in crate::corpus) const BLOCK: usize = 512;
const BUFFER: usize = 64 << 10;

/// Of a long name, of a member's pax records, and of its map of holes.
const MOST_EXTENSION: u64 = 16 << 20;

/// An empty archive is one record of zeros. More of them are a file that has been lost.
const RECORD: u64 = 20 * BLOCK as u64;

const CHECKSUM: Range<usize> = 148..156;

/// Whether an archive can begin so. The checksum tells, since old archives have no magic number.
pub(in crate::corpus) fn is_header(block: &[u8; BLOCK]) -> bool {
    memchr::memchr(0, block).is_some()
        && (has_checksum(block) || block[257..].starts_with(b"ustar"))
}

/// Some old writers summed signed bytes.
fn has_checksum(block: &[u8; BLOCK]) -> bool {
    let sum = |value: fn(u8) -> i64| {
        let sum = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i64>();
        sum(block) - sum(&block[CHECKSUM]) + sum(&[b' '; 8])
    };
    number(&block[CHECKSUM]).is_ok_and(|stated| {
        stated as i64 == sum(i64::from) || stated as i64 == sum(|byte| (byte as i8).into())
    })
}

/// Reads to the very end, so that joined archives are whole and an outer checksum is seen.
pub(super) fn for_each_member(input: impl Read, takes: Filter, visit: Visitor) -> io::Result<()> {
    let input = &mut BufReader::with_capacity(BUFFER, input);
    let (mut extensions, mut is_first) = (Extensions::default(), true);
    while let Some(header) = next_header(input, std::mem::take(&mut is_first))? {
        let kind = header[156];
        let size = match (kind, extensions.size) {
            (b'x' | b'X' | b'g' | b'L' | b'K', _) => number(&header[124..136])?,
            (b'5', _) | (b'1', None) => 0,
            (_, size) => size.map_or_else(|| number(&header[124..136]), Ok)?,
        };
        if kind == b'S' {
            extensions.read_gnu_map(&header, input)?;
        }
        let data = &mut input.take(size);
        match kind {
            b'x' | b'X' => extensions.read_pax(&extension(data)?)?,
            b'L' => extensions.path = Some(text(&extension(data)?).into()),
            b'g' | b'K' => {}
            b'M' => return Err(damage::unsupported(FORMAT, "feature, several volumes")),
            // Devices, folders, pipes, labels, and what belongs to dumps and to access lists.
            b'3'..=b'6' | b'A' | b'D' | b'E' | b'I' | b'N' | b'V' => {
                extensions = Extensions::default();
            }
            _ => {
                let mut own = std::mem::take(&mut extensions);
                let path = own.sparse_path.take().or(own.path.take());
                let path = path.unwrap_or_else(|| path_of(&header));
                let size = own.sparse_size.unwrap_or(size);
                if !path.ends_with(b"/") && takes(&path, size) {
                    let mut file = own.into_file(data)?;
                    let is_link = matches!(kind, b'1' | b'2');
                    let member = Member {
                        path: &path,
                        size,
                        bytes: (!is_link).then_some(&mut file as &mut dyn Read),
                    };
                    if visit(member).is_break() {
                        return Ok(());
                    }
                }
            }
        }
        let rest = data.limit().saturating_add(padding(size));
        skip(input, rest)?;
    }
    Ok(())
}

/// `None` at the end, which a block of zeros must come before.
fn next_header(input: &mut impl Read, is_first: bool) -> io::Result<Option<[u8; BLOCK]>> {
    let (mut block, mut zeros) = (Vec::with_capacity(BLOCK), 0);
    loop {
        block.clear();
        input.take(BLOCK as u64).read_to_end(&mut block)?;
        let is_zero = block == [0; BLOCK][..block.len()];
        return match <[u8; BLOCK]>::try_from(&block[..]) {
            Ok(_) if is_zero => {
                zeros += BLOCK as u64;
                continue;
            }
            Ok(header) if has_checksum(&header) => Ok(Some(header)),
            Ok(_) if zeros == 0 => Err(damage::damaged(FORMAT, "a header's checksum is wrong")),
            _ if zeros == 0 => Err(damage::cut_short(FORMAT)),
            _ if !is_zero => Err(damage::trailing_bytes(FORMAT)),
            _ if is_first && zeros > RECORD => Err(damage::damaged(FORMAT, "it is all zero bytes")),
            _ => Ok(None),
        };
    }
}

fn padding(size: u64) -> u64 {
    size.wrapping_neg() % BLOCK as u64
}

fn skip(input: &mut impl BufRead, mut length: u64) -> io::Result<()> {
    while length > 0 {
        let there = length.min(input.fill_buf()?.len() as u64);
        if there == 0 {
            return Err(damage::cut_short(FORMAT));
        }
        input.consume(there as usize);
        length -= there;
    }
    Ok(())
}

fn extension(data: &mut io::Take<impl Read>) -> io::Result<Vec<u8>> {
    if data.limit() > MOST_EXTENSION {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    data.read_to_end(&mut bytes)?;
    match data.limit() {
        0 => Ok(bytes),
        _ => Err(damage::cut_short(FORMAT)),
    }
}

fn too_long() -> io::Error {
    let limit = MOST_EXTENSION >> 20;
    damage::invalid(format!(
        "a tar member's header is larger than the limit of {limit} MiB"
    ))
}

fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

fn path_of(header: &[u8; BLOCK]) -> Vec<u8> {
    // The header of GNU, whose magic differs, has other fields in the prefix's place.
    match (text(&header[345..500]), text(&header[..100])) {
        (prefix @ [_, ..], name) if header[257..].starts_with(b"ustar\0") => {
            [prefix, b"/", name].concat()
        }
        (_, name) => name.into(),
    }
}

/// Octal, or after a high bit binary.
fn number(field: &[u8]) -> io::Result<u64> {
    let push = |sum: u64, &byte| Some(sum.checked_mul(256)? | u64::from(byte));
    match field {
        [0x80, rest @ ..] => rest.iter().try_fold(0, push).ok_or_else(bad_number),
        _ => match text(field).trim_ascii() {
            [] => Ok(0),
            digits => parse(digits, 8),
        },
    }
}

fn parse(digits: &[u8], radix: u32) -> io::Result<u64> {
    let digits = str::from_utf8(digits).map_err(|_| bad_number())?;
    u64::from_str_radix(digits, radix).map_err(|_| bad_number())
}

fn bad_number() -> io::Error {
    damage::damaged(FORMAT, "a header has an invalid number")
}

/// What the entries before a member say of it.
#[derive(Default)]
struct Extensions {
    path: Option<Vec<u8>>,
    size: Option<u64>,
    sparse_path: Option<Vec<u8>>,
    /// With the holes.
    sparse_size: Option<u64>,
    /// By turns the offset and the length of each stretch that is stored.
    map: Vec<u64>,
    is_map_in_data: bool,
}

impl Extensions {
    /// Each record is `LENGTH KEY=VALUE` and a line feed, and a value may hold any byte.
    fn read_pax(&mut self, mut records: &[u8]) -> io::Result<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            let invalid = || damage::damaged(FORMAT, "a pax record is invalid");
            let space = memchr::memchr(b' ', records).ok_or_else(invalid)?;
            let length = parse(&records[..space], 10)?;
            let record = records.split_off(..length as usize);
            let pair = record.and_then(|record| record.get(space + 1..)?.strip_suffix(b"\n"));
            let pair = pair.ok_or_else(invalid)?;
            let equals = memchr::memchr(b'=', pair).ok_or_else(invalid)?;
            match (&pair[..equals], &pair[equals + 1..]) {
                (_, []) => {}
                (b"path", path) => self.path = Some(path.into()),
                (b"size", size) => self.size = Some(parse(size, 10)?),
                (b"GNU.sparse.name", path) => self.sparse_path = Some(path.into()),
                (b"GNU.sparse.size" | b"GNU.sparse.realsize", size) => {
                    self.sparse_size = Some(parse(size, 10)?);
                }
                (b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map", numbers) => {
                    for number in numbers.split(|&byte| byte == b',') {
                        self.push(parse(number, 10)?)?;
                    }
                }
                (b"GNU.sparse.major", major) => self.is_map_in_data = major == b"1",
                _ => {}
            }
        }
        Ok(())
    }

    fn push(&mut self, number: u64) -> io::Result<()> {
        self.map.push(number);
        (size_of_val(&self.map[..]) as u64 <= MOST_EXTENSION)
            .then_some(())
            .ok_or_else(too_long)
    }

    /// The map begins in the header, and goes on in further blocks while a flag after it is set.
    fn read_gnu_map(&mut self, header: &[u8; BLOCK], input: &mut impl Read) -> io::Result<()> {
        self.sparse_size = Some(number(&header[483..495])?);
        let mut part = header[386..483].to_vec();
        loop {
            let (fields, rest) = part.as_chunks::<12>();
            for field in fields {
                self.push(number(field)?)?;
            }
            if rest[0] == 0 {
                return Ok(());
            }
            part = extension(&mut input.take(BLOCK as u64))?;
        }
    }

    /// A line with the number of stretches, and a line for each number, padded to a block.
    fn read_map_in_data(&mut self, data: &mut io::Take<impl BufRead>) -> io::Result<()> {
        let (size, mut line) = (data.limit(), Vec::new());
        let mut next = || {
            line.clear();
            data.by_ref().take(32).read_until(b'\n', &mut line)?;
            parse(line.trim_ascii_end(), 10)
        };
        for _ in 0..next()?.saturating_mul(2) {
            self.push(next()?)?;
        }
        let read = size - data.limit();
        skip(data, padding(read))
    }

    fn into_file(mut self, data: &mut io::Take<impl BufRead>) -> io::Result<impl Read> {
        if self.is_map_in_data {
            self.read_map_in_data(data)?;
        }
        if self.sparse_size.is_none() {
            self.map = vec![0, data.limit()];
        }
        let size = self.sparse_size.unwrap_or(data.limit());
        let (mut stored, mut end, mut total) = (VecDeque::new(), 0, 0);
        let invalid = || damage::damaged(FORMAT, "the map of a sparse file is invalid");
        for &[offset, length] in self.map.as_chunks().0.iter().filter(|pair| pair[1] > 0) {
            let next = offset.checked_add(length);
            end = (next.filter(|&next| offset >= end && next <= size)).ok_or_else(invalid)?;
            stored.push_back(offset..end);
            total += length;
        }
        stored.push_back(size..size);
        let is_whole = total == data.limit();
        let file = File {
            data,
            stored,
            position: 0,
        };
        is_whole.then_some(file).ok_or_else(invalid)
    }
}

/// A member's bytes, with zeros for its holes. It fails if it is shorter than its header says.
struct File<R> {
    data: R,
    /// The stretches that are left, and an empty one at the end.
    stored: VecDeque<Range<u64>>,
    position: u64,
}

impl<R: Read> Read for File<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while (self.stored.pop_front_if(|next| next.end == self.position)).is_some() {}
        let Some(next) = self.stored.front().filter(|_| !buffer.is_empty()) else {
            return Ok(0);
        };
        let is_hole = self.position < next.start;
        let left = if is_hole { next.start } else { next.end } - self.position;
        let mut length = left.min(buffer.len() as u64) as usize;
        if is_hole {
            buffer[..length].fill(0);
        } else {
            length = self.data.read(&mut buffer[..length])?;
        }
        self.position += length as u64;
        match length {
            0 => Err(damage::cut_short(FORMAT)),
            _ => Ok(length),
        }
    }
}
