//! gzip, bzip2, xz and zstd, read through every member, with errors that name the format.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::GzDecoder;

const BUFFER: usize = 32 << 10;

/// The window of `zstd --long=31`, which large dumps use.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // A frame, or a skippable one, as `pzstd` begins with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

pub(super) enum Decoder<R> {
    /// `None` after the last member.
    Gzip(Option<Box<GzDecoder<BufReader<R>>>>),
    Bzip2(bzip2::bufread::MultiBzDecoder<BufReader<R>>),
    Xz(liblzma::bufread::XzDecoder<BufReader<R>>),
    Zstd(zstd::Decoder<'static, BufReader<R>>),
}

impl<R: Read> Decoder<R> {
    pub(super) fn new(codec: Codec, input: R) -> io::Result<Self> {
        let input = BufReader::with_capacity(BUFFER, input);
        Ok(match codec {
            Codec::Gzip => Self::Gzip(Some(Box::new(GzDecoder::new(input)))),
            Codec::Bzip2 => Self::Bzip2(bzip2::bufread::MultiBzDecoder::new(input)),
            Codec::Xz => Self::Xz(liblzma::bufread::XzDecoder::new_multi_decoder(input)),
            Codec::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Self::Zstd(decoder)
            }
        })
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (format, result) = match self {
            _ if buffer.is_empty() => return Ok(0),
            Self::Gzip(member) => ("gzip", read_members(member, buffer)),
            Self::Bzip2(decoder) => ("bzip2", decoder.read(buffer)),
            Self::Xz(decoder) => ("xz", decoder.read(buffer)),
            Self::Zstd(decoder) => ("zstd", decoder.read(buffer)),
        };
        result.map_err(|error| blame(format, error))
    }
}

/// Like gzip itself, this allows zeros after a member: some archivers pad their output with them.
fn read_members<R: BufRead>(
    member: &mut Option<Box<GzDecoder<R>>>,
    buffer: &mut [u8],
) -> io::Result<usize> {
    while let Some(decoder) = member {
        let length = decoder.read(buffer)?;
        if length > 0 {
            return Ok(length);
        }
        let goes_on = skip_zeros(decoder.get_mut())?;
        let ended = member.take().filter(|_| goes_on);
        *member = ended.map(|ended| Box::new(GzDecoder::new(ended.into_inner())));
    }
    Ok(0)
}

/// Whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

/// An error that already names its format, and passes unchanged through the formats within.
#[derive(Debug)]
struct Damage(String);

impl std::fmt::Display for Damage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Damage {}

/// Lays an error at a format's door, unless it came from the system or from an outer format.
pub(super) fn blame(format: &str, error: io::Error) -> io::Error {
    let is_blamed = error.get_ref().is_some_and(|inner| inner.is::<Damage>());
    let message = match error.kind() {
        _ if is_blamed || error.raw_os_error().is_some() => return error,
        ErrorKind::Interrupted => return error,
        ErrorKind::UnexpectedEof => format!("the {format} data is cut short"),
        _ => {
            let cause = error.to_string().replace(char::is_control, "?");
            format!("the {format} data is damaged: {cause}")
        }
    };
    io::Error::new(ErrorKind::InvalidData, Damage(message))
}
