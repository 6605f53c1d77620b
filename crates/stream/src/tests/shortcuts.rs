//! Documents whose records repeat, so that most elements are taken by their shortcuts.

use fastrand::Rng;

use super::{Streamer, dfa, each_seed, modes, pattern, reference};
use crate::Engine;
use xq_testing::{Queries, pick};

const VALUES: [&str; 8] = [
    "1",
    "2",
    "",
    "p",
    "pq",
    "qp",
    "é",
    "a value that is longer than a block, with pq",
];

fn element(rng: &mut Rng, depth: u8) -> String {
    let name = pick(rng, &["a", "b", "c"]);
    let mut tag = name.to_owned();
    for attribute in ["x", "y"] {
        if rng.bool() {
            tag += &format!(" {attribute}='{}'", pick(rng, &VALUES));
        }
    }
    if rng.u8(..40) == 0 {
        tag += pick(rng, &[" xmlns='u'", " xmlns:m='u'"]);
    }
    let content: String = match rng.u8(..4) {
        _ if depth == 0 => pick(rng, &VALUES).into(),
        0 => pick(rng, &["p&#113;", "<!--p-->", "<![CDATA[1]]>", "1"]).into(),
        children => (0..children).map(|_| element(rng, depth - 1)).collect(),
    };
    format!("<{tag}>{content}</{name}>")
}

pub(super) fn repetitive(rng: &mut Rng) -> String {
    let mut records: Vec<_> = (0..6).map(|kind| element(rng, kind % 4)).collect();
    // Deeper than any element that is passed whole.
    records.push(["<a><b>".repeat(6), element(rng, 1), "</b></a>".repeat(6)].concat());
    let dtd = pick(
        rng,
        &[
            "",
            "",
            "<!DOCTYPE r [<!ATTLIST b y CDATA 'p'>]>",
            "<!DOCTYPE r [<!ATTLIST a x NMTOKENS #IMPLIED>]>",
        ],
    );
    let body: String = (0..40).map(|_| &*records[rng.usize(..7)]).collect();
    format!("{dtd}<r>{body}</r>")
}

fn test_of_string(rng: &mut Rng) -> String {
    let (subject, value) = (pick(rng, &[".", ".", "@x", "@y"]), pick(rng, &VALUES));
    match rng.u8(..7) {
        0 => format!("{subject} != '{value}'"),
        1 => format!("{subject} < 2"),
        2 | 3 => {
            let function = pick(rng, &["contains", "starts-with", "ends-with", "matches"]);
            format!("{function}({subject}, '{value}')")
        }
        _ => format!("{subject} = '{value}'"),
    }
}

fn condition(rng: &mut Rng, depth: u8) -> String {
    match rng.u8(..if depth == 0 { 1 } else { 10 }) {
        0 | 1 => test_of_string(rng),
        2 => format!("not({})", condition(rng, depth - 1)),
        3 => {
            let joint = pick(rng, &[" and ", " or "]);
            [condition(rng, depth - 1), condition(rng, depth - 1)].join(joint)
        }
        4 => format!("count({}) > 1", path(rng, depth - 1)),
        5 => {
            let axis = pick(
                rng,
                &[
                    "ancestor",
                    "preceding",
                    "preceding-sibling",
                    "parent",
                    "following-sibling",
                ],
            );
            let name = pick(rng, &["*", "b"]);
            format!("{} = {axis}::{name}/@y", pick(rng, &["@x", "."]))
        }
        6 => {
            pick(rng, &["preceding-sibling::", "following-sibling::"]).to_owned()
                + &path(rng, depth - 1)
        }
        _ => pick(rng, &["", "", ".//"]).to_owned() + &path(rng, depth - 1),
    }
}

fn path(rng: &mut Rng, depth: u8) -> String {
    let step = |rng: &mut Rng| match pick(rng, &["a", "b", "c", "*"]) {
        name if rng.bool() => name.to_owned(),
        name if rng.u8(..4) == 0 => name.to_owned() + pick(rng, &["[1]", "[2]", "[last()]"]),
        name => format!("{name}[{}]", condition(rng, depth)),
    };
    let steps: Vec<_> = (0..rng.u8(1..=3)).map(|_| step(rng)).collect();
    steps.join(pick(rng, &["/", "/", "//"]))
}

fn assert_agrees_on_repeats(queries: &[String], rng: &mut Rng) {
    let mut documents = [repetitive(rng), repetitive(rng)];
    let queries = super::with_namesakes(queries, &mut documents, rng);
    let patterns: Vec<_> = queries.iter().map(|query| pattern(query, &[])).collect();
    for needs in [modes()[0], modes()[rng.usize(1..4)]] {
        let cap = if rng.u8(..8) == 0 { 0 } else { dfa::CACHE_CAP };
        let mut streamer = Streamer::new(&patterns, needs, cap);
        for document in &documents {
            assert_eq!(
                streamer.results(document, 2048 << rng.u8(..6)).unwrap(),
                reference(&patterns, needs, document),
                "{queries:?} on {document}, {needs:?}"
            );
        }
    }
}

#[test]
fn selective_queries_find_what_the_tree_finds() {
    each_seed(120, |rng| {
        let query = |rng: &mut Rng| pick(rng, &["//", "/r/"]).to_owned() + &path(rng, 2);
        let queries: Vec<_> = (0..rng.u8(1..3)).map(|_| query(rng)).collect();
        assert_agrees_on_repeats(&queries, rng);
    });
}

#[test]
fn each_kind_of_shortcut_finds_what_the_tree_finds() {
    let queries = [
        "//*[@x = '1' or @y = 'pq']",
        "//*[@x = 'p' or . = '2']",
        "/r/*/*[not(c)]/*",
        "/r/*/*[b or @x > 1]//a",
        "/r/*[.//b[contains(., 'pq')]]/c",
        "/r/*[. = .//b]",
        "//*[*[1] = *[2]]/*[position() < 3]",
        "//*[b and c[@x]]/a | /r/*[c[../b] and .//a]",
        "//*[.//b and .//c[. = 'p']]",
        "//*/*[last()] | //a[last()]/b",
        "/r/*[last()]/@x | //*[@x][last()]",
        "//*[following-sibling::*[last()]/@x = 1]",
        "//*/*[2]/b | //c[3] | /r/*[position() > 30]//a",
        "//*[count(*) > 1 and not(count(.//b) = 2)] | /r[count(//a) > 40]",
        "//a/following-sibling::*[1] | //*[preceding-sibling::b[1][c]]",
        "//*[c = 'p']/following-sibling::b[1]/*[1]",
        "//*[following::a and preceding::c][following-sibling::b]",
        "//a[@y = preceding-sibling::b/@y] | //c[@x = following-sibling::b/@y]",
        "/r/*[2] | /r/*[4]/a | /r/*[6] | /r/*[position() > 8][b] | //a[1]",
        "/r/*[@x][3] | //*[position() > 1]",
        "/r/*[2]/following-sibling::*[not(preceding-sibling::b)]",
    ];
    each_seed(12, |rng| {
        for query in queries {
            assert_agrees_on_repeats(&[query.into()], rng);
        }
    });
}

#[test]
fn a_spelling_has_a_shortcut_for_each_scope() {
    let record = "<a><c xmlns='u'><b>1</b><b>1</b></c><c><b>1</b><b>1</b></c></a>";
    let document = format!("<r>{}</r>", record.repeat(20));
    for (query, needs) in ["//b", "/r/a[. = '1111']//b", "//a | //b"]
        .into_iter()
        .flat_map(|query| modes().map(|needs| (query, needs)))
    {
        let patterns = [pattern(query, &[])];
        let streamed = Streamer::new(&patterns, needs, dfa::CACHE_CAP).results(&document, 4096);
        let expected = reference(&patterns, needs, &document);
        assert_eq!(streamed.unwrap(), expected, "{query}, {needs:?}");
    }
}

#[test]
fn a_missed_namespace_is_noticed_in_a_record_that_cannot_match() {
    let records = "<p:a><p:b><p:z/></p:b></p:a>".repeat(3) + "<p:a><p:b><c/></p:b></p:a>";
    let document = format!("<p:r xmlns:p='p' xmlns='u'><p:s><c/></p:s>{records}</p:r>");
    let patterns = [pattern("/p:r/p:a[p:x]/p:b/c", &[])];
    let mut streamer = Streamer::new(&patterns, modes()[0], dfa::CACHE_CAP);
    streamer.results(&document, 4096).unwrap();
    assert_eq!(streamer.run.missed_namespace(), Some("u"));
}

#[test]
fn any_query_finds_what_the_tree_finds() {
    each_seed(20, |rng| {
        assert_agrees_on_repeats(&[format!("//c/{}", Queries(rng).path(1))], rng);
    });
}
