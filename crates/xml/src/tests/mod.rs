//! Every way to read an input must give what the careful parser gives for it in one piece.

mod cases;
mod generate;
mod oracle;
mod properties;
mod recovery;
mod scale;
mod tapes;
mod views;

use super::transcript::{Transcript, Trickle, describe, transcribe};
use super::vector::Level;
use super::{Options, Reader, Source};

fn read(options: Options, bytes: &[u8]) -> String {
    transcribe(
        &mut Reader::new(options),
        &mut &*bytes,
        Transcript::default(),
    )
}

fn multiple() -> Options {
    Options {
        multiple: true,
        ..Options::default()
    }
}
