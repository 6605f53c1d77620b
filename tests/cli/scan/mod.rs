//! `scan`, on corpora that each test makes.

mod containers;
mod faults;
mod inputs;
mod results;

use std::io::Write;
use std::process::Command;

use crate::folder::Folder;
use crate::program::{self, Outcome};

impl Folder {
    fn scan(&self, arguments: &str) -> Outcome {
        self.run(&format!("scan {arguments}"))
    }
}

#[track_caller]
fn assert_says(outcome: &Outcome, words: &str) {
    assert!(
        outcome.stderr.contains(words),
        "no {words:?} in:\n{}",
        outcome.stderr
    );
}

/// A document in which `//v` has so many matches, each a number.
fn numbers(count: usize) -> Vec<u8> {
    let items: String = (0..count).map(|n| format!("<v>{n}</v>\n")).collect();
    format!("<r>{items}</r>").into()
}

/// A document of more than a megabyte, with two matches of `//v`.
fn large() -> Vec<u8> {
    format!(
        "<r><v>first</v>{}<v>last</v></r>",
        "filler ".repeat(200_000)
    )
    .into()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Compress = fn(&[u8]) -> Vec<u8>;

const CODECS: [(&str, Compress); 4] = [
    ("gzip", gzip),
    ("bzip2", bzip2),
    ("xz", |bytes| liblzma::encode_all(bytes, 0).unwrap()),
    ("zstd", |bytes| zstd::encode_all(bytes, 1).unwrap()),
];

fn tar(members: &[(impl AsRef<str>, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive
            .append_data(&mut header, name.as_ref(), &bytes[..])
            .unwrap();
    }
    archive.into_inner().unwrap()
}

/// With sizes after the data, as a writer to a pipe leaves them.
fn zip(members: &[(impl AsRef<str>, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    for (name, bytes) in members {
        archive
            .start_file(name.as_ref(), zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
