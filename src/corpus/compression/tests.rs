//! However the input is cut and shared, the bytes and the error are those of one thread.

use std::io::{Cursor, ErrorKind, Read, Write};

use fastrand::Rng;

use super::{Codec, Decoder, SIZES, Sizes};

const CODECS: [Codec; 4] = [Codec::Gzip, Codec::Bzip2, Codec::Xz, Codec::Zstd];

type Outcome = (Vec<u8>, Option<(ErrorKind, String)>);

fn compress(codec: Codec, bytes: &[u8]) -> Vec<u8> {
    match codec {
        Codec::Gzip => {
            let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
            let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        Codec::Bzip2 => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            for block in bytes.chunks(700) {
                encoder.write_all(block).unwrap();
                encoder.flush().unwrap();
            }
            encoder.finish().unwrap()
        }
        Codec::Xz => {
            let mut builder = liblzma::stream::MtStreamBuilder::new();
            builder.preset(0).block_size(700);
            let stream = builder.check(liblzma::stream::Check::Crc64).encoder();
            let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream.unwrap());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        Codec::Zstd => {
            let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
            encoder.include_checksum(bytes.len() % 2 == 1).unwrap();
            for block in bytes.chunks(700) {
                encoder.write_all(block).unwrap();
                encoder.flush().unwrap();
            }
            encoder.finish().unwrap()
        }
    }
}

fn decode(codec: Codec, packed: &[u8], sizes: Sizes, threads: usize, room: usize) -> Outcome {
    let mut decoder = Decoder::with_sizes(codec, Cursor::new(packed.to_vec()), sizes);
    decoder.use_threads(threads, true).unwrap();
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; room]);
    loop {
        match decoder.read(&mut buffer) {
            Ok(0) => return (bytes, None),
            Ok(length) => bytes.extend(&buffer[..length]),
            Err(error) => return (bytes, Some((error.kind(), error.to_string()))),
        }
    }
}

/// What one thread gives, once a run with random sizes and threads has given the same.
#[track_caller]
fn decode_both_ways(codec: Codec, packed: &[u8], random: &mut Rng) -> Outcome {
    let sizes = Sizes {
        read: random.usize(1..2000),
        least_piece: random.usize(1..200),
        most_piece: random.usize(200..4000),
        most_ahead: random.usize(1..4000),
    };
    let alone = decode(codec, packed, SIZES, 1, 1 << 16);
    let shared = decode(
        codec,
        packed,
        sizes,
        random.usize(1..4),
        random.usize(1..900),
    );
    assert_eq!((alone.0.len(), &alone.1), (shared.0.len(), &shared.1));
    assert!(alone == shared, "{codec:?}");
    alone
}

/// Some text, and its members with padding between them.
fn members(codec: Codec, random: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let (mut plain, mut packed) = (Vec::new(), Vec::new());
    for _ in 0..random.usize(1..5) {
        let length = random.usize(..2500) * random.usize(..5).min(1);
        let text: Vec<_> = (0..length).map(|_| random.u8(b'a'..b'f')).collect();
        packed.extend(compress(codec, &text));
        packed.extend(vec![0; random.usize(..900).saturating_sub(600)]);
        plain.extend(text);
    }
    (plain, packed)
}

#[test]
fn threads_change_neither_the_bytes_nor_the_error() {
    for (codec, seed) in (0..25).flat_map(|seed| CODECS.map(|codec| (codec, seed))) {
        let random = &mut Rng::with_seed(seed);
        let (plain, mut packed) = members(codec, random);
        assert!(decode_both_ways(codec, &packed, random) == (plain.clone(), None));

        let cut = random.usize(6..packed.len());
        let (bytes, error) = decode_both_ways(codec, &packed[..cut], random);
        assert!(plain.starts_with(&bytes));
        assert!(error.is_none_or(|(kind, _)| kind == ErrorKind::UnexpectedEof));

        let (bytes, error) = decode_both_ways(codec, &[&packed[..], b"Signed"].concat(), random);
        assert!(bytes == plain && error.unwrap().1.contains("trailing bytes"));

        packed[cut] ^= 1 << random.u8(..8);
        decode_both_ways(codec, &packed, random);
    }
}

#[test]
fn all_that_comes_before_a_break_is_given() {
    let (plain, random) = (b"<a>text</a>".repeat(300), &mut Rng::with_seed(1));
    for codec in CODECS {
        let packed = compress(codec, &plain[1..]);
        let (bytes, error) = decode_both_ways(codec, &packed[..packed.len() - 3], random);
        assert!(bytes == plain[1..], "{codec:?}");
        assert_eq!(error.unwrap().0, ErrorKind::UnexpectedEof);
    }
}

#[test]
fn a_magic_number_inside_a_part_is_no_boundary() {
    let random = &mut Rng::with_seed(2);
    // A bzip2 block lists the bytes that it uses, a bit for each. These spell the magic numbers.
    for magic in [0x3141_5926_5359_u64, 0x1772_4538_5090] {
        let used = (0..48).filter(|bit| magic >> (47 - bit) & 1 == 1);
        let plain = Vec::from_iter(used.map(|bit: u8| 0x40 + bit)).repeat(150);
        let packed = compress(Codec::Bzip2, &plain);
        for _ in 0..5 {
            assert!(decode_both_ways(Codec::Bzip2, &packed, random) == (plain.clone(), None));
        }
    }
    // What does not compress is stored, and here holds a whole frame.
    let noise: Vec<_> = (0..300).map(|_| random.u8(..)).collect();
    let inner = compress(Codec::Zstd, &noise[200..]);
    let plain = [&noise[..200], &inner].concat();
    let packed = compress(Codec::Zstd, &plain).repeat(3);
    assert!(memchr::memmem::find(&packed, &inner).is_some());
    for _ in 0..10 {
        assert!(decode_both_ways(Codec::Zstd, &packed, random) == (plain.repeat(3), None));
    }
}

#[test]
fn the_checksum_of_a_bzip2_stream_is_checked() {
    let mut packed = compress(Codec::Bzip2, &[b'a'; 1400]);
    *packed.iter_mut().nth_back(1).unwrap() ^= 1;
    let (_, error) = decode_both_ways(Codec::Bzip2, &packed, &mut Rng::with_seed(3));
    assert!(error.unwrap().1.contains("checksum"));
}
