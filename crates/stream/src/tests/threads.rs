//! Speculative workers change nothing: runs in tiny chunks on several threads, against runs on one.

use std::io::{Seek, Write};

use fastrand::Rng;

use super::{Results, Streamer, dfa, each_seed, modes, pattern};
use crate::Engine;
use xq_testing::{Queries, document, pick};
use xq_xml::{Source, Tuning};

/// Those that speculative workers can answer, and those for which they can do a part of a fold.
const QUERIES: [&str; 22] = [
    "//a[b/@x = c/@y]",
    "/r/g[@k = 1]//b",
    "//g/*[@x][.//c]/@x",
    "//b/text() | //comment() | //g/processing-instruction()",
    "//g/text()",
    "//m:d[@z = 'd']",
    "//a/*[last()]",
    "//*[. = '12']",
    "//g[contains(., 'pq2')]/@k",
    "//g[string-length() mod 2 = 0]/@k",
    "//g[count(.//a) > 6]/@k",
    "//g[count(*) mod 2 = 0]/@k",
    "//g[.//a/@x != .//b/@y]/@k",
    "//g[*/@x < .//@y]/@k",
    "//g[sum(*/@x[. > 0]) > 3]/@k",
    "//g[@k = .//b/@x]/@k",
    "//g[not(@k = //c[not(*)]/@y)]/@k",
    "count(//a[@x > 1])",
    "sum(//@x[. > 0])",
    "sum(//a[.//b]/@y[. > 0])",
    "//g[sum(*//@x[. > 0]) mod 2 < 1]/@k",
    "string(//c[@x = 'pq']/@y)",
];

/// Records in groups that nest, and whatever else can stand at a seam.
fn records(rng: &mut Rng) -> String {
    let dtd = "<!DOCTYPE r [<!ENTITY e '<b x=\"1\">2</b>'><!ENTITY far SYSTEM 'far'>\
        <!ATTLIST m:d z CDATA 'd'>]>";
    let (mut xml, mut depth) = (format!("{dtd}<r xmlns:m='u'>"), 0);
    for _ in 0..60 {
        match rng.u8(..12) {
            0 | 1 => {
                let binding = pick(rng, &["", "", "", " xmlns:m='v'", " xmlns='w'"]);
                xml += &format!("<g k='{}'{binding}>", rng.u8(..4));
                depth += 1;
            }
            2 | 3 if depth > 0 => {
                xml += "</g>";
                depth -= 1;
            }
            4 => {
                xml += pick(
                    rng,
                    &["<!-- <g> </g></g> -->", "<![CDATA[<g><a/>]]>", "<?p <g>?>"],
                )
            }
            5 => xml += pick(rng, &["&e;", "<m:d/>", "<m:d z='e'/>", "é\r\n", "&far;"]),
            _ => xml += &document(rng, 5),
        }
        xml += pick(rng, &["", "\n"]);
    }
    xml += &"</g>".repeat(depth);
    if rng.u8(..4) == 0 {
        let at = xml.floor_char_boundary(rng.usize(xml.len() / 2..xml.len()));
        xml.insert_str(
            at,
            pick(rng, &["<", "</a>", "<n:e/>", "&f;", "<a x='' x=''/>"]),
        );
    }
    xml + "</r>"
}

/// All that a user could see of a run.
fn observe(streamer: &mut Streamer, source: Source, threads: usize, chunk: usize) -> String {
    let Streamer {
        run,
        reader,
        queries,
    } = streamer;
    let mut results = Results::new(*queries);
    run.reset();
    reader.reset();
    reader.read_ahead_with(source, threads, Tuning::eager(chunk));
    let end = loop {
        match run.pump(reader, &mut std::io::empty(), &mut results) {
            Ok(true) => {}
            end => break end.map(|_| reader.elements_read()),
        }
    };
    let warnings = reader.take_warnings();
    let warnings: Vec<_> = warnings.iter().map(|warning| warning.location()).collect();
    format!("{results:?} {end:?} {warnings:?}")
}

fn source(rng: &mut Rng, document: &str) -> Source {
    if rng.bool() {
        return Source::Stream(Box::new(std::io::Cursor::new(document.to_owned())));
    }
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(document.as_bytes()).unwrap();
    file.rewind().unwrap();
    Source::File(file)
}

#[test]
fn results_are_the_same_at_any_thread_count() {
    let adopted = std::cell::Cell::new(0);
    each_seed(60, |rng| {
        let queries: Vec<_> = (0..rng.u8(1..3))
            .map(|_| match rng.u8(..3) {
                0 => Queries(rng).selection(),
                _ => pick(rng, &QUERIES).to_owned(),
            })
            .collect();
        let fields = [pick(rng, &["@x", "count(*)", "*/@y", "../@k"]).to_owned()];
        let patterns: Vec<_> = queries
            .iter()
            .map(|query| pattern(query, &fields))
            .collect();
        let document = records(rng);
        for needs in modes() {
            let cap = if rng.u8(..4) == 0 { 0 } else { dfa::CACHE_CAP };
            let mut streamer = Streamer::new(&patterns, needs, cap);
            let alone = observe(&mut streamer, source(rng, &document), 1, 1 << 16);
            let (threads, chunk) = (rng.usize(2..5), rng.usize(20..document.len() / 18));
            let shared = observe(&mut streamer, source(rng, &document), threads, chunk);
            assert_eq!(
                shared, alone,
                "{queries:?} with {fields:?} on {document}, {needs:?}"
            );
            adopted.set(adopted.get() + streamer.run.adopted);
        }
    });
    assert!(adopted.get() > 0, "no speculative worker was of use");
}

#[test]
fn the_missed_namespace_is_the_first_that_the_query_meets() {
    each_seed(20, |rng| {
        let filler = "<x>1</x>".repeat(100);
        let part = |(outer, n)| {
            format!(
                "<{outer}><e xmlns='u{n}'>{filler}</e></{outer}><a>{filler}<e xmlns='v{n}'/></a>"
            )
        };
        let parts: String = ["b", "a"]
            .into_iter()
            .cycle()
            .zip(0..12)
            .map(part)
            .collect();
        for (query, missed) in [
            ("/r/a/e", Some("v0")),
            ("//e", Some("u0")),
            ("/r/c/e", None),
        ] {
            let mut streamer = Streamer::new(&[pattern(query, &[])], modes()[0], dfa::CACHE_CAP);
            let source = source(rng, &format!("<r><c>{}</c>{parts}</r>", filler.repeat(9)));
            observe(&mut streamer, source, rng.usize(2..5), rng.usize(100..600));
            assert_eq!(streamer.run.missed_namespace(), missed, "{query}");
        }
    });
}
