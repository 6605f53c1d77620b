//! Large inputs, limits, and inputs that arrive slowly.

use std::fmt::Write;
use std::io::{self, Read};

use super::{Options, Reader, Source, Transcript, Trickle, read, transcribe};
use crate::Tuning;
use crate::limits;

fn plainly(text: &str) -> String {
    read(Options::default(), text.as_bytes())
}

#[test]
fn depth_is_limited() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert!(plainly(&nested(10_000)).ends_with("))."));
    let picky = Transcript {
        choosy: Some(4),
        ..Transcript::default()
    };
    let deep = nested(limits::DEPTH + 1);
    let got = transcribe(
        &mut Reader::new(Options::default()),
        &mut deep.as_bytes(),
        picky,
    );
    assert!(got.ends_with("1:3000001: elements are nested deeper than the limit of 1000000"));
}

#[test]
fn nesting_in_a_dtd_is_limited() {
    let groups = format!("<!DOCTYPE a [<!ELEMENT a {}", "(".repeat(100_000));
    assert!(plainly(&groups).contains("groups are nested deeper"));
    let link = |n| format!("<!ENTITY e{n} '&e{};'>", n + 1);
    let chain: String = (0..1000).map(link).collect();
    for body in ["<a>&e0;</a>", "<a k='&e0;'/>"] {
        assert!(
            plainly(&format!("<!DOCTYPE a [{chain}]>{body}"))
                .contains("entities are nested deeper")
        );
    }
}

#[test]
fn expansion_is_limited_in_proportion() {
    let mut subset = format!("<!ENTITY e0 '{}'>", "x".repeat(50_000));
    for level in 1..10 {
        write!(
            subset,
            "<!ENTITY e{level} '{}'>",
            format!("&e{};", level - 1).repeat(10)
        )
        .unwrap();
    }
    for body in ["&e9;".to_owned(), "&e0;".repeat(10_000)] {
        let got = plainly(&format!("<!DOCTYPE a [{subset}]><a>{body}</a>"));
        assert!(got.contains("entity expansion exceeds the limit"));
    }
    let entry = format!("&e0;{}", " ".repeat(1000));
    let got = plainly(&format!(
        "<!DOCTYPE a [{subset}]><a>{}</a>",
        entry.repeat(500)
    ));
    assert!(got.len() as u64 > limits::FREE_EXPANSION && got.ends_with(")."));
}

#[test]
fn many_names_and_attributes() {
    let attributes: String = (0..10_000).map(|n| format!(" k{n}='v'")).collect();
    assert!(plainly(&format!("<r><a{attributes}/></r>")).ends_with("k9999=v|))."));
    assert!(plainly(&format!("<r><a{attributes} k7=''/></r>")).ends_with("`k7` is given twice"));
    // More than any table holds.
    let elements: String = (0..70_000).map(|n| format!("<e{n}/>")).collect();
    assert!(
        plainly(&format!("<r>{elements}<x k='v'/><y/><x k='w'/></r>"))
            .ends_with("(e69999|)(x k=v|)(y|)(x k=w|)).")
    );
}

/// What has been handed over when the input has given these bytes, a few at a time, and stalls.
fn before_the_end(text: &str) -> String {
    let (mut reader, mut transcript) = (Reader::new(Options::default()), Transcript::default());
    let mut input = Trickle::new(text.as_bytes(), 7);
    while reader.bytes_read() < text.len() as u64 {
        assert!(reader.pump(&mut input, &mut transcript).unwrap());
    }
    transcript.out
}

#[test]
fn letters_come_as_soon_as_they_are_complete() {
    let long = "x>'".repeat(100_000);
    assert_eq!(before_the_end("<a><b/>x</a>"), "(a|(b|)x)");
    assert_eq!(
        before_the_end(&format!("<a k=\"{long}\">")),
        format!("(a k={long}|")
    );
    assert_eq!(
        before_the_end(&format!("<a><!--{long}-->")),
        format!("(a|[!{long}]")
    );
    assert_eq!(
        before_the_end(&format!("<a><![CDATA[{long}")),
        format!("(a|{long}")
    );
    assert_eq!(
        before_the_end(&format!(
            "<!DOCTYPE a [<!--{long}--><!ENTITY e \"{long}\">]><a>"
        )),
        "(a|"
    );
}

struct Broken(fn() -> io::Error);

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0())
    }
}

#[test]
fn a_failed_read_comes_after_the_letters_before_it() {
    let text = format!("<r>{}", "<a/>".repeat(500));
    let letters = format!("(r|{} error 0:0: ", "(a|)".repeat(500));
    let failing = Broken(|| io::Error::other("the disk is gone"));
    let panicking = Broken(|| panic!("a stream with a bug"));
    let run = |broken| {
        let mut reader = Reader::new(Options::default());
        let stream = Trickle::new(text.as_bytes(), 50).chain(broken);
        reader.read_ahead_with(Source::Stream(Box::new(stream)), 3, Tuning::eager(50));
        transcribe(&mut reader, &mut io::empty(), Transcript::default())
    };
    assert_eq!(run(failing), letters + "the disk is gone");
    assert!(run(panicking).ends_with("reading has stopped"));
}
