//! Decodes gzip members, xz streams or zstd frames, one after another, from input in any pieces.
//!
//! The libraries' readers drop what they decoded in the call that fails, which depends on the size
//! of the buffer. So this drives their decoders itself, and keeps an error for the next call.

use std::io;

use flate2::FlushDecompress;
use liblzma::stream::{Action, MtStreamBuilder, Stream};
use zstd::stream::raw::{DParameter, Operation};

use super::{Codec, skip_zeros};
use crate::corpus::damage;

/// The window of `zstd --long=31`, which large dumps use.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };

/// Enough for the blocks of `xz -6`. Where blocks need more, fewer threads work.
const XZ_MEMORY_A_THREAD: u64 = 64 << 20;

/// As long as the longest magic number.
const HEAD: usize = 6;

pub(super) struct Members {
    codec: Codec,
    /// For the blocks of xz.
    pub(super) threads: usize,
    engine: Option<Engine>,
    /// The first bytes of the current member; empty between members.
    head: Vec<u8>,
    may_hold_output: bool,
    failure: Option<io::Error>,
}

impl Members {
    pub(super) fn new(codec: Codec) -> Self {
        Self {
            codec,
            threads: 1,
            engine: None,
            head: Vec::new(),
            may_hold_output: false,
            failure: None,
        }
    }

    /// If so, a new decoder would go on just as this one.
    pub(super) fn is_between_members(&self) -> bool {
        self.head.is_empty() && self.failure.is_none()
    }

    /// Takes from the input. 0 means that all of it is taken, and that more is needed.
    pub(super) fn decode(&mut self, input: &mut &[u8], output: &mut [u8]) -> io::Result<usize> {
        loop {
            self.check()?;
            if self.head.is_empty() {
                *input = skip_zeros(input);
            }
            if input.is_empty() && !self.may_hold_output {
                return Ok(0);
            }
            if let length @ 1.. = self.step(input, output) {
                return Ok(length);
            }
        }
    }

    /// What is left after the last input, and then 0 if that ended where it may.
    pub(super) fn finish(&mut self, output: &mut [u8]) -> io::Result<usize> {
        self.check()?;
        // The first call may not wait for the threads of xz.
        for _ in 0..2 {
            if !self.head.is_empty()
                && self.failure.is_none()
                && let length @ 1.. = self.step(&mut &[][..], output)
            {
                return Ok(length);
            }
        }
        if !self.head.is_empty() {
            let cut_short = || damage::cut_short(self.codec.name());
            self.failure.get_or_insert_with(cut_short);
        }
        self.check().map(|()| 0)
    }

    /// The input itself has failed.
    pub(super) fn fail(&mut self, error: io::Error) -> io::Error {
        self.failure = Some(damage::copy(&error));
        error
    }

    fn check(&self) -> io::Result<()> {
        self.failure.as_ref().map(damage::copy).map_or(Ok(()), Err)
    }

    fn step(&mut self, input: &mut &[u8], output: &mut [u8]) -> usize {
        let step = self.try_step(input, output);
        let step = step.unwrap_or_else(|error| Step {
            taken: 0,
            given: 0,
            has_ended: Err(error),
        });
        let missing = HEAD - self.head.len();
        self.head.extend(&input[..step.taken.min(missing)]);
        *input = &input[step.taken..];
        // A call without input makes the threads of xz wait, unless the output was filled.
        self.may_hold_output =
            step.given == output.len() || self.codec == Codec::Zstd && step.taken + step.given > 0;
        match step.has_ended {
            Ok(false) => {}
            Ok(true) => {
                self.head.clear();
                self.may_hold_output = false;
                // That of zstd begins again by itself, and keeps its window.
                self.engine.take_if(|_| self.codec != Codec::Zstd);
            }
            Err(error) => self.failure = Some(error),
        }
        step.given
    }

    fn try_step(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<Step> {
        if let missing @ 1.. = HEAD - self.head.len() {
            let head = [&self.head, &input[..input.len().min(missing)]].concat();
            if !self.codec.may_begin(&head) {
                return Err(damage::trailing_bytes(self.codec.name()));
            }
        }
        match &mut self.engine {
            Some(engine) => engine,
            none => none.insert(Engine::new(self.codec, self.threads)?),
        }
        .step(input, output)
    }
}

enum Engine {
    Gzip(flate2::Decompress),
    Xz(Stream),
    Zstd(zstd::stream::raw::Decoder<'static>),
}

struct Step {
    taken: usize,
    given: usize,
    /// Of the member.
    has_ended: io::Result<bool>,
}

impl Engine {
    fn new(codec: Codec, threads: usize) -> io::Result<Self> {
        Ok(match codec {
            Codec::Gzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Codec::Xz if threads == 1 => Self::Xz(Stream::new_stream_decoder(u64::MAX, 0)?),
            Codec::Xz => Self::Xz(
                MtStreamBuilder::new()
                    .threads(threads as u32)
                    .memlimit_threading(XZ_MEMORY_A_THREAD * threads as u64)
                    .memlimit_stop(u64::MAX)
                    .decoder()?,
            ),
            Codec::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                decoder.set_parameter(DParameter::WindowLogMax(ZSTD_WINDOW_LOG))?;
                Self::Zstd(decoder)
            }
            Codec::Bzip2 => unreachable!("bzip2 is decoded by blocks"),
        })
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<Step> {
        Ok(match self {
            Self::Gzip(decoder) => {
                let before = (decoder.total_in(), decoder.total_out());
                let status = decoder.decompress(input, output, FlushDecompress::None);
                Step {
                    taken: (decoder.total_in() - before.0) as usize,
                    given: (decoder.total_out() - before.1) as usize,
                    has_ended: status
                        .map(|status| status == flate2::Status::StreamEnd)
                        .map_err(|error| {
                            damage::damaged("gzip", error.message().unwrap_or("invalid data"))
                        }),
                }
            }
            Self::Xz(decoder) => {
                let before = (decoder.total_in(), decoder.total_out());
                let status = decoder.process(input, output, Action::Run);
                Step {
                    taken: (decoder.total_in() - before.0) as usize,
                    given: (decoder.total_out() - before.1) as usize,
                    has_ended: status
                        .map(|status| status == liblzma::stream::Status::StreamEnd)
                        .map_err(|error| damage::damaged("xz", error)),
                }
            }
            // A call that fails does not say what it wrote, so none both takes and gives.
            Self::Zstd(decoder) => {
                let mut status = decoder.run_on_buffers(&[], output).map_err(zstd_error)?;
                if status.bytes_written == 0 && status.remaining > 0 && !input.is_empty() {
                    status = decoder.run_on_buffers(input, &mut []).map_err(zstd_error)?;
                }
                Step {
                    taken: status.bytes_read,
                    given: status.bytes_written,
                    has_ended: Ok(status.remaining == 0),
                }
            }
        })
    }
}

fn zstd_error(error: io::Error) -> io::Error {
    match error.to_string().as_str() {
        "Dictionary mismatch" => damage::unsupported("zstd", "feature, a dictionary"),
        cause => damage::damaged("zstd", cause),
    }
}
