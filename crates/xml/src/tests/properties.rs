//! Vector levels, read sizes, chunk sizes and thread counts change nothing.

use std::io::{Seek, Write};

use fastrand::Rng;

use super::generate::{damage, encoded};
use super::{Level, Options, Reader, Source, Transcript, Trickle, transcribe};

const ROUNDS: u64 = 150;

/// Holds other ways of reading against the careful parser, on good and damaged inputs.
fn agree(first_seed: u64, mut ready: impl FnMut(&mut Rng, &mut Reader, &[u8]) -> Trickle) {
    let options = |kind: usize| Options {
        multiple: kind % 2 == 1,
        recover: kind >= 2,
        ..Options::default()
    };
    // These live through all rounds, since what they have learnt must not show.
    let readers = |level| [0, 1, 2, 3].map(|kind| Reader::at_level(options(kind), level));
    let mut readers: Vec<_> = Level::available().map(readers).collect();
    let mut accepted = 0;
    for seed in first_seed..first_seed + ROUNDS {
        let rng = &mut Rng::with_seed(seed);
        let (multiple, recover) = (rng.u8(..4) == 0, rng.bool());
        let kind = usize::from(multiple) + 2 * usize::from(recover);
        let documents = (0..if multiple { 3 } else { 1 }).map(|_| encoded(rng));
        let mut bytes = documents.collect::<Vec<_>>().concat();
        for _ in 0..if recover {
            rng.u8(..12)
        } else {
            u8::from(rng.u8(..3) == 0)
        } {
            damage(rng, &mut bytes);
        }
        let choosy = rng.bool().then(|| rng.usize(..100));
        let transcript = || Transcript {
            detailed: true,
            choosy,
            ..Transcript::default()
        };
        let mut careful = Reader::at_level(options(kind), Level::SCALAR);
        let expected = transcribe(&mut careful, &mut &bytes[..], transcript());
        accepted += u64::from(!expected.contains(" error "));
        for pair in &mut readers {
            let reader = &mut pair[kind];
            reader.reset();
            let mut input = ready(rng, reader, &bytes);
            let got = transcribe(reader, &mut input, transcript());
            let differing = got.lines().zip(expected.lines()).find(|(a, b)| a != b);
            assert!(
                got == expected,
                "seed {seed}: {differing:?} in {}",
                bytes.escape_ascii()
            );
        }
    }
    assert!(
        (ROUNDS / 2..ROUNDS * 49 / 50).contains(&accepted),
        "{accepted} were accepted"
    );
}

fn size(rng: &mut Rng) -> usize {
    let most = 1 << rng.u32(3..13);
    rng.usize(1..most)
}

#[test]
fn at_every_level_and_read_size() {
    agree(0, |rng, _, bytes| Trickle::new(bytes, size(rng)));
}

#[test]
fn with_threads_on_a_stream() {
    agree(1 << 20, |rng, reader, bytes| {
        let size = rng.usize(8..300);
        let source = Source::Stream(Box::new(Trickle::new(bytes, size)));
        reader.read_ahead_with(source, rng.usize(1..5), crate::Tuning::eager(size));
        Trickle::new(b"", 1)
    });
}

#[test]
fn with_threads_on_a_file() {
    agree(2 << 20, |rng, reader, bytes| {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        file.rewind().unwrap();
        reader.read_ahead_with(
            Source::File(file),
            rng.usize(1..6),
            crate::Tuning::eager(rng.usize(8..300)),
        );
        Trickle::new(b"", 1)
    });
}
