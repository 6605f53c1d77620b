//! The members of a tar archive, in one pass.

use std::io::{self, BufReader, ErrorKind, Read};
use std::ops::ControlFlow;

use super::decompress::blame;

pub(super) const BLOCK: usize = 512;
const BUFFER: usize = 64 << 10;

/// Whether an archive can begin so. The checksum tells, since old archives have no magic number.
pub(super) fn is_header(block: &[u8; BLOCK]) -> bool {
    if memchr::memchr(0, block).is_none() {
        return false;
    }
    let stated = tar::Header::from_byte_slice(block);
    let mut summed = stated.clone();
    summed.set_cksum();
    stated.cksum().ok() == summed.cksum().ok()
        || block[257..].starts_with(b"ustar")
        || *block == [0; BLOCK]
}

pub(super) struct Member<'a> {
    pub(super) path: &'a [u8],
    pub(super) size: u64,
    /// `None` for a link.
    pub(super) bytes: Option<&'a mut dyn Read>,
}

/// Reads to the very end, so that concatenated archives are whole and an outer checksum is seen.
pub(super) fn for_each_member(
    input: &mut dyn Read,
    mut visit: impl FnMut(Member<'_>) -> ControlFlow<()>,
) -> io::Result<()> {
    let tail = Tail {
        input,
        zeros: 0,
        failure: None,
    };
    let mut archive = tar::Archive::new(BufReader::with_capacity(BUFFER, tail));
    archive.set_ignore_zeros(true);
    let visited = archive.entries().and_then(|entries| {
        for entry in entries {
            let mut entry = entry?;
            let (kind, size) = (entry.header().entry_type(), entry.size());
            let has_bytes = kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse();
            if !has_bytes && !kind.is_hard_link() && !kind.is_symlink() {
                continue;
            }
            let path = entry.path_bytes().into_owned();
            let mut whole = Whole((&mut entry).take(size));
            let bytes = has_bytes.then_some(&mut whole as &mut dyn Read);
            if visit(Member {
                path: &path,
                size,
                bytes,
            })
            .is_break()
            {
                return Ok(false);
            }
        }
        Ok(true)
    });
    let tail = archive.into_inner().into_inner();
    match (visited, tail.failure) {
        (Ok(false), _) => Ok(()),
        (_, Some(failure)) => Err(failure),
        (Ok(true), None) if tail.zeros >= BLOCK => Ok(()),
        (Ok(true), None) => Err(cut_short()),
        (Err(error), None) => Err(blame("tar", error)),
    }
}

fn cut_short() -> io::Error {
    blame("tar", ErrorKind::UnexpectedEof.into())
}

/// Watches for the zeros that end an archive. It keeps the first failure, since a decoder that has
/// failed may go on as if all were well.
struct Tail<'a> {
    input: &'a mut dyn Read,
    zeros: usize,
    failure: Option<io::Error>,
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.failure.is_some() {
            return Ok(0);
        }
        let length = match self.input.read(buffer) {
            Ok(length) => length,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => {
                self.failure = Some(error);
                return Ok(0);
            }
        };
        if length == 0 && self.zeros < BLOCK {
            self.failure = Some(cut_short());
        }
        self.zeros = match buffer[..length].iter().rposition(|&byte| byte != 0) {
            Some(last) => length - last - 1,
            None => self.zeros.saturating_add(length),
        };
        Ok(length)
    }
}

/// A member that fails if it is shorter than its header says.
struct Whole<R>(io::Take<R>);

impl<R: Read> Read for Whole<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if self.0.limit() > 0 && !buffer.is_empty() => Err(cut_short()),
            length => Ok(length),
        }
    }
}
