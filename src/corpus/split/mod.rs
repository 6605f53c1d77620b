//! One large file as several documents, each with the records that begin in a range of its bytes.
//!
//! `records` finds the elements that a query never looks out of. `head` reads the start of the file,
//! for the tags around them. A `Part` is those tags, the bytes from the first tag of a record in its
//! range to the first one after it, and the end tags.
//!
//! A tag is found by its spelling alone, so it may lie in a comment, or within another record. But
//! the first part begins rightly, and a part that begins rightly is well-formed only if it ends
//! rightly, which is where the next begins. So if all parts parse, their matches are the file's.

mod head;
mod part;
mod records;
#[cfg(test)]
mod tests;

use std::io::{self, Read};

pub use head::Head;
pub use part::Part;
pub use records::Records;

use super::compression::Bzip2;

/// The text of a file from some offset on, in pieces that each have a place in the file.
enum Text<R> {
    /// With the offset of the next byte.
    Plain(R, u64),
    /// With the offset at which the input began. All the text of a block has the block's place.
    Bzip2(Box<Bzip2<R>>, u64),
}

impl<R: Read> Text<R> {
    fn new(input: R, offset: u64, is_bzip2: bool) -> Self {
        match is_bzip2 {
            true => Self::Bzip2(Box::new(Bzip2::alone(input, offset > 0)), offset),
            false => Self::Plain(input, offset),
        }
    }

    /// The length and the place of the next piece, which is all before `limit` or all after it.
    fn read(&mut self, buffer: &mut [u8], limit: u64) -> io::Result<(usize, u64)> {
        match self {
            Self::Plain(input, offset) => {
                let room = limit.checked_sub(*offset).filter(|&room| room > 0);
                let length = input.take(room.unwrap_or(u64::MAX)).read(buffer)?;
                Ok((length, std::mem::replace(offset, *offset + length as u64)))
            }
            Self::Bzip2(decoder, offset) => {
                let length = decoder.read(buffer)?;
                Ok((length, *offset + decoder.block_offset()))
            }
        }
    }
}

/// The name in a start tag, of which `tag` is at least the beginning.
fn name_of(tag: &[u8]) -> &[u8] {
    let rest = tag.get(1..).unwrap_or_default();
    let ends = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, b'>' | b'/');
    &rest[..rest.iter().position(ends).unwrap_or(rest.len())]
}
