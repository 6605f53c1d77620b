//! Runs `cases.txt` and `repairs.txt`, at every level and several read sizes.

use super::{Level, Options, Reader, Transcript, Trickle, transcribe};
use crate::Charset;

fn unescape(text: &str) -> Vec<u8> {
    let mut parts = text.split('\\');
    let mut bytes = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        let (byte, length) = match &part[..1] {
            "n" => (b'\n', 1),
            "r" => (b'\r', 1),
            "t" => (b'\t', 1),
            _ => (u8::from_str_radix(&part[1..3], 16).unwrap(), 3),
        };
        bytes.push(byte);
        bytes.extend(part[length..].bytes());
    }
    bytes
}

fn fits(text: &str, pattern: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('…') else {
        return text == pattern;
    };
    let fits_later = |rest: &str| {
        (0..=rest.len())
            .filter_map(|at| rest.get(at..))
            .any(|rest| fits(rest, pattern))
    };
    text.strip_prefix(start).is_some_and(fits_later)
}

/// Those that the first words set, and the rest.
fn options(mut input: &str) -> (Options, &str) {
    let mut options = Options::default();
    while let Some((word, rest)) = input.split_once(' ') {
        match word.split_once('=') {
            None if word == "multiple" => options.multiple = true,
            None if word == "recover" => options.recover = true,
            Some(("encoding", name)) => options.encoding = Charset::named(name),
            _ => break,
        }
        input = rest;
    }
    (options, input)
}

#[test]
fn each_case_gives_its_letters() {
    let lines = [include_str!("cases.txt"), include_str!("repairs.txt")]
        .into_iter()
        .flat_map(str::lines);
    let mut failures = Vec::new();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (input, expected) = line.split_once(" => ").unwrap();
        let expected = String::from_utf8(unescape(expected)).unwrap();
        let (options, input) = options(input);
        let bytes = unescape(input);
        for level in Level::available() {
            let mut reader = Reader::at_level(options.clone(), level);
            for size in [1, 2, 3, 7, 1000] {
                reader.reset();
                let got = transcribe(
                    &mut reader,
                    &mut Trickle::new(&bytes, size),
                    Transcript::default(),
                );
                if !fits(&got, &expected) {
                    failures.push(format!("{line}\n  gave {got:?}"));
                }
            }
        }
    }
    failures.dedup();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
