//! Recovery gets through any damage in linear time, gives well-formed XML, and changes nothing else.

use std::io::{self, Read};

use fastrand::Rng;

use super::generate::{damage, encoded};
use super::{Options, Reader, Transcript, oracle, read, transcribe};
use crate::limits;
use crate::transcript::{assert_levels_agree, assert_recovers};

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

/// Parted by `|`.
const SCRAPS: &[u8] = b"<r>|</r>|<a>|</a>|<a>|</a>|<a/>|<b k='1'>|</b>|<a k=\"|<a k=1| j='2'|<p:a>|</p:a>|<a xmlns:p='u'>|\
    <a xmlns:p=''>|<|>|/>|</|\"|'|=| |\n|\r|&|;|&amp;|&e;|&t;|&nbsp;|&#|&#1;|&#55357;|&#56832;|]|]]>|<![CDATA[|<!--|--|-->|\
    <?p |?>|<?xml |<?xml version='1.1'?>|<?xml version='1.0' encoding='latin1'?>|<?xml version='1.0' encoding='ascii'?>|\
    <!DOCTYPE r [|<!ENTITY e '<a>'>|<!ENTITY t 'x'>|<!ATTLIST a k ID #IMPLIED>|]>|<!DOCTYPE r [<!ENTITY e '<b>&t;'><!ENTITY t 'x'>]>|\
    \x00|\xE9|\xC3\xA9|\xC2\x85|\xEF\xBB\xBF|x|some text that is longer than one block";

#[test]
fn any_jumble_of_markup_reads_alike_on_every_path() {
    let scraps: Vec<_> = SCRAPS.split(|&byte| byte == b'|').collect();
    let cases = std::env::var("XQ_RPDA_CASES").map_or(200, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let jumble = (0..rng.usize(..30)).map(|_| scraps[rng.usize(..scraps.len())]);
        let bytes = jumble.collect::<Vec<_>>().concat();
        println!("seed {seed}: {}", bytes.escape_ascii());
        assert_recovers(&bytes);
        let options = Options {
            multiple: rng.u8(..4) == 0,
            ..recovering()
        };
        let choosy = rng.bool().then(|| rng.usize(..100));
        assert_levels_agree(&bytes, &options, rng.usize(1..40), choosy);
    }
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
