//! At any size of the parts, their matches are the file's, or one of them fails.

use std::io::Write;

use fastrand::Rng;

use super::{Head, Part, Records};
use crate::{Error, Query};

fn rows(query: &Query, input: impl std::io::Read) -> Result<Vec<String>, Error> {
    let row = |found: crate::Match| format!("{} {:?}", found.xml(), found.field("f"));
    query.matches(input).map(|found| found.map(row)).collect()
}

fn query(records: &str, field: &str) -> Query {
    let builder = Query::builder().namespace("p", "urn:1");
    builder.field("f", field).build(records).unwrap()
}

fn bzip2(text: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut packed = Vec::new();
    for stream in text.chunks(random.usize(200..2000)) {
        let mut encoder = bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast());
        for block in stream.chunks(random.usize(100..400)) {
            encoder.write_all(block).unwrap();
            encoder.flush().unwrap();
        }
    }
    packed
}

/// With a trap, something that is spelt like a record's start and is none, or has other ancestors.
fn document(random: &mut Rng, is_nested: bool, trap: Option<&str>) -> String {
    let mut text =
        "<!DOCTYPE r [<!ENTITY e '<a k=\"0\">é</a>'>]><r xmlns:p='urn:1'><info/>".to_owned();
    text += if is_nested { "<g>" } else { "" };
    for number in 0..random.usize(2..25) {
        text += &match random.u8(..6) {
            0 => format!("<a k='{number}'/>"),
            1 => format!("<ab>{}</ab>&e;", "filler ".repeat(random.usize(..30))),
            2 if number > 3 => trap.unwrap_or_default().into(),
            _ => format!("<a\nk='{number}'><p:b>x</p:b><b>&amp;{number}</b></a>\n"),
        };
    }
    text + if is_nested { "</g></r>" } else { "</r>" }
}

#[test]
fn parts_have_the_matches_of_the_file_or_fail() {
    let traps = [
        "<!-- <a k='no'/> -->",
        "<![CDATA[<a k='no'/>]]>",
        "<?pi <a k='no'/>?>",
        "<a k='outer'><a k='inner'/></a>",
        "</g><h><a k='1'/></h><g>",
        "</g><g xmlns:p='urn:2'>",
    ];
    let queries = [
        query("//a", "p:b"),
        query("/r/g/a[@k > 2] | /r/a", "string(@k)"),
        query("/r//a/b[1]", "../p:b"),
        query("/r/*", "name()"),
    ];
    let (mut failures, mut splits) = (0, 0);
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let (query, is_nested) = (&queries[random.usize(..4)], random.bool());
        let trap = (random.bool()).then(|| traps[random.usize(..if is_nested { 6 } else { 4 })]);
        // The head is taken from a file without a trap, as if that came after the sample.
        let [plain, text] = [None, trap].map(|trap| document(&mut random.clone(), is_nested, trap));
        let files = [&plain, &text].map(|text| match seed % 8 {
            0 => bzip2(text.as_bytes(), &mut random.clone()),
            _ => text.clone().into_bytes(),
        });
        let Some(head) = Head::of(&Records::of(query).unwrap(), &files[0][..]).unwrap() else {
            continue;
        };
        let (file, least) = (&files[1], if head.is_bzip2 { 60 } else { 15 });
        let size = random.usize(least..300);
        let parts = (0..file.len()).step_by(size).map(|start| {
            let range = start as u64..(start + size) as u64;
            let input = &file[head.offset(&range) as usize..];
            rows(query, Part::new(head.clone(), range, input))
        });
        match parts.collect::<Result<Vec<_>, _>>() {
            Ok(parts) => {
                assert_eq!(
                    parts.concat(),
                    rows(query, text.as_bytes()).unwrap(),
                    "{seed}"
                );
                splits += usize::from(parts.iter().filter(|part| !part.is_empty()).count() > 1);
            }
            Err(error) => {
                assert!(trap.is_some(), "{seed}: {error}");
                failures += 1;
            }
        }
    }
    assert!(failures > 10 && splits > 50, "{failures}, {splits}");
}

#[test]
fn a_query_that_looks_out_of_its_records_is_refused() {
    for (records, field, cause) in [
        ("/r/a", "../@id", "looks out"),
        ("//a[@ref = //b/@id]", ".", "looks out"),
        ("/r/a", "following-sibling::a", "looks out"),
        ("/r/a", "lang('en')", "looks out"),
        ("/r/a", "for $b in b return $b/../..", "looks out"),
        ("/r/a", "path()", "looks out"),
        ("/r/a[2]", ".", "counts records"),
        ("(/r/a/b)[last()]", ".", "counts records"),
        ("/r[@v]/a", ".", "does not select records"),
        ("//*", ".", "does not select records"),
    ] {
        let error = Records::of(&query(records, field)).unwrap_err();
        assert!(error.message().contains(cause), "{records}: {error}");
    }
    for (records, field) in [
        ("/r/a/b[2]", "../@id | following-sibling::c"),
        ("/r/(a | b)", "string-join(c ! upper-case(.), ',')"),
        ("//a[xs:date(@d) > xs:date('2020-01-01')]", "c[last()]"),
    ] {
        assert!(Records::of(&query(records, field)).is_ok(), "{records}");
    }
}
