//! Recovery gets through any damage in linear time, gives well-formed XML, and changes nothing else.

use std::io::{self, Read};

use fastrand::Rng;

use super::generate::{damage, encoded};
use super::{Options, Reader, Transcript, oracle, read, transcribe};
use crate::limits;
use crate::transcript::assert_recovers;

fn recovering() -> Options {
    Options {
        recover: true,
        ..Options::default()
    }
}

#[test]
fn damaged_documents_come_out_well_formed() {
    let mut written = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut bytes = encoded(rng);
        for _ in 0..rng.u8(..20) / 2 {
            damage(rng, &mut bytes);
        }
        for xml in assert_recovers(&bytes) {
            // `roxmltree` reads XML 1.0 alone.
            let is_read = xml.contains("&#1;") || oracle::letters(&xml).is_some();
            assert!(is_read, "seed {seed}: {xml}");
            written += 1;
        }
    }
    assert!(written > 250, "{written}");
}

#[test]
fn damage_that_invites_a_search_costs_linear_time() {
    let count = 20_000;
    for (start, unit, ending) in [
        ("", "<?a >", "(20000 repairs) warning"),
        ("", "<a></b>", "left out (20000 repairs)"),
        ("", "& ", "read as text (20000 repairs)"),
        ("", "\0", "read as U+FFFD (20000 repairs)"),
        ("<a", " k=\"<a j=1\"", "read as text"),
    ] {
        let text = format!("<r>{start}{}", unit.repeat(count));
        let got = read(recovering(), text.as_bytes());
        assert!(got.contains(ending), "{}", &got[got.len() - 300..]);
    }
}

#[test]
fn a_lost_quote_holds_up_only_so_much() {
    let far = " ".repeat(limits::LOOSE_VALUE);
    let got = read(
        recovering(),
        format!("<r><a k='<b/>{far}'/></r>").as_bytes(),
    );
    assert!(got.starts_with("(r|<a k='(b|) "));
}

#[test]
fn limits_still_hold() {
    let link = |n| format!("<!ENTITY e{n} '&e{};'>", n + 1);
    let chain: String = (0..1000).map(link).collect();
    for body in ["<a>&e0;</a>", "<a k='&e0;'/>", "<a j=1 k='&e0;'/>"] {
        let got = read(
            recovering(),
            format!("<!DOCTYPE a [{chain}]>{body}").as_bytes(),
        );
        assert!(
            got.contains(" error ") && got.contains("nested deeper"),
            "{got}"
        );
    }
}

struct Fails(io::ErrorKind);

impl Read for Fails {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0, "it fails"))
    }
}

#[test]
fn only_a_stream_that_breaks_off_is_taken_to_end() {
    let run = |kind| {
        let (mut reader, mut input) = (Reader::new(recovering()), b"<r><a/>".chain(Fails(kind)));
        transcribe(&mut reader, &mut input, Transcript::default())
    };
    assert!(run(io::ErrorKind::UnexpectedEof).starts_with("(r|(a|)). warning 1:8: it fails: "));
    assert_eq!(
        run(io::ErrorKind::InvalidData),
        "(r|(a|) error 0:0: it fails"
    );
}
