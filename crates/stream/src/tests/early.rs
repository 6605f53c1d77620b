//! What is decided before its parent or its document ends, and what can wait outside memory.

use super::{Needs, Streamer, assert_agrees, dfa, each_seed, modes, pattern, reference};
use xq_testing::{Queries, pick};

const PINS: [&str; 7] = [
    "[1]",
    "[2]",
    "[position() < 3]",
    "[position() <= 1.5]",
    "[@x][1]",
    "[b or following::c][2]",
    "[1][@y]",
];

#[test]
fn paths_by_way_of_a_first_child_agree() {
    each_seed(120, |rng| {
        let start = pick(rng, &["/*/", "/*/", "../", "ancestor::a/", "/node()/"]);
        let (test, pin) = (pick(rng, &["*", "a", "node()"]), pick(rng, &PINS));
        let rest = match rng.u8(..4) {
            0 => Queries(rng).path(0),
            _ => pick(
                rng,
                &[
                    "@x",
                    "*",
                    ".//@y",
                    "*/preceding-sibling::*",
                    "a/following-sibling::node()/preceding-sibling::b",
                    "following-sibling::*",
                    "*[1]",
                ],
            )
            .to_owned(),
        };
        let path = match rng.u8(..6) {
            0 => format!("(//{test})[2]{}", pick(rng, &["", "/@x"])),
            _ => format!("{start}{test}{pin}/{rest}"),
        };
        let uses = [
            "%",
            "count(%)",
            "sum(%)",
            "string(%)",
            "@x = %",
            "@y < %",
            "@x != %",
        ];
        let [condition, field] = [(); 2].map(|()| pick(rng, &uses).replace('%', &path));
        let queries = [
            format!("//node()[boolean({condition}) or count({path}) = 2]"),
            format!("//*[{test}{pin}/{rest}]/*"),
            "/ | //@x".to_owned(),
        ];
        assert_agrees(&queries, &[field], rng);
    });
}

#[test]
fn periodic_positions_agree() {
    each_seed(100, |rng| {
        let axis = pick(
            rng,
            &["following-sibling", "preceding-sibling", "descendant"],
        );
        let test = pick(rng, &["*", "node()", "a", "*[*]", "*[following::a]"]);
        let filter = format!("position() mod {} = {}", rng.i8(-2..4), rng.i8(-1..3));
        let from = pick(
            rng,
            &[
                "//a",
                "//node()",
                "//*[b]",
                "/*",
                "/node()",
                "/*/a[1]",
                "/*/*[2]/b[1]",
                "//@x",
            ],
        );
        let picked = format!("{axis}::{test}[{filter}]");
        let queries = [format!("{from}/{picked}"), format!("{from}[{picked}/@x]")];
        assert_agrees(&queries, &[], rng);
    });
}

#[test]
fn distances_from_the_end_agree_however_they_are_written() {
    each_seed(60, |rng| {
        let [left, right] = [(); 2].map(|()| {
            let sums = [
                "position()",
                "last()",
                "last() - position()",
                "position() + 1",
                "2 - last() + position()",
                "1",
                "0",
            ];
            pick(rng, &sums)
        });
        let relation = pick(rng, &["=", "!=", "<", ">="]);
        let step = pick(rng, &["*", "following-sibling::*", "ancestor::*", "(.//*)"]);
        assert_agrees(
            &[format!("//*[{step}[{left} {relation} {right}]/@x]")],
            &[],
            rng,
        );
    });
}

#[test]
fn unions_of_steps_agree() {
    let steps = [
        ".",
        "..",
        "@x",
        "*",
        "ancestor::a",
        "descendant::b",
        "preceding::*",
        "preceding::a",
        "preceding-sibling::a",
        "preceding-sibling::b",
        "following::a",
        "following-sibling::a",
        "following-sibling::*[@x]",
        "self::a",
    ];
    each_seed(100, |rng| {
        let union: Vec<_> = (0..rng.u8(2..4)).map(|_| pick(rng, &steps)).collect();
        let uses = [
            "count(%)",
            "sum(%)",
            "name((%)[2])",
            "count((%)[position() > 1])",
            "count((%)/*)",
        ];
        let field = pick(rng, &uses).replace('%', &union.join(" | "));
        assert_agrees(&["//node() | //@*".to_owned()], &[field], rng);
    });
}

#[test]
fn names_and_nearest_ancestors_agree() {
    each_seed(80, |rng| {
        let name = pick(rng, &["a", "b", "x", "p", "xml:x", "", "m:a"]);
        let named = format!("{}() = '{name}'", pick(rng, &["name", "local-name"]));
        let guard = pick(rng, &[&named, "b", "following::c", "not(*[2])"]).to_owned();
        let queries = [
            format!("(//node() | //@*)[{named}]"),
            format!("//*[@*[{named}] = 1 or not({named})]/@x/ancestor::*[{guard}][1]"),
            format!("//node()[ancestor::node()[{guard}][1]/@x]"),
        ];
        assert_agrees(&queries, &[format!("ancestor::*[{guard}][1]/@y")], rng);
    });
}

#[test]
fn what_stands_beside_the_document_element_agrees() {
    each_seed(100, |rng| {
        let from = pick(
            rng,
            &[
                "//a",
                "//comment()",
                "/node()",
                "//processing-instruction()",
                "//@x",
            ],
        );
        let axis = pick(
            rng,
            &[
                "following",
                "preceding",
                "following-sibling",
                "preceding-sibling",
            ],
        );
        let (test, filter) = (
            pick(rng, &["*", "node()", "comment()"]),
            pick(rng, &["", "[1]", "[. = 1]", "[3]"]),
        );
        let step = format!("{axis}::{test}{filter}");
        let queries = [
            format!("{from}[. = {step}]"),
            format!("{from}/{step}"),
            format!("/*[{from}/{step}]"),
        ];
        assert_agrees(&[queries[rng.usize(..3)].clone()], &[step], rng);
    });
}

#[test]
fn a_header_decides_the_rows_at_once() {
    let row = |n: usize| format!("<tr k='{n}'><td>{n}</td><td>price</td></tr>");
    let rows: String = (0..1500).map(row).collect();
    let document = format!("<t><head><date>2020</date></head>{rows}</t>");
    for (query, field) in [
        ("/t/tr", "/t/head[1]/date"),
        ("/t/tr", "string(/t/head[1]/missing)"),
        ("/t/tr", "concat(/t/@missing, @k)"),
        ("/t/tr", "(//date)[1]"),
        ("//td", "ancestor::*[td][1]/@k"),
        ("/t/tr", "count(/t/tr[1]/td)"),
        ("/t[not(head[1]/missing)]/tr", "@k"),
        ("/t/tr[count(td) = count(../tr[1]/td)]", "@k"),
        ("/t/tr[td[1] != ../tr[2]/td[1]]", "@k"),
        ("/t/tr[td[1] > /t/tr[2]/td[1]]", "@k"),
        ("/t/tr[count(. | ../tr[1]) = 1]", "@k"),
        (
            "//tr/td[count(/t/tr[1]/td[. = 'price']/preceding-sibling::td) + 1]",
            ".",
        ),
        (
            "/t/head[1]/following-sibling::tr[position() mod 10 = 0]",
            "@k",
        ),
        ("/t/descendant::td[position() mod 3 = 0]", "."),
        ("/t/tr[last() - position() < 5]", "@k"),
        (
            "/t/tr[(following-sibling::tr | following-sibling::head)[1]/@k = 3]",
            "@k",
        ),
    ] {
        let patterns = [pattern(query, &[field.to_owned()])];
        let needs = modes()[2];
        let mut streamer = Streamer::new(&patterns, needs, dfa::CACHE_CAP);
        streamer.results(&document, 1 << 16).unwrap();
        let waiting = streamer.run.peaks().peak_candidates;
        assert!(waiting < 20, "{query} with {field}: {waiting} candidates");
    }
}

#[test]
fn rows_that_wait_for_their_fields_come_out_whole() {
    let row = |n: usize| format!("<tr k='{}'><td>{n}</td></tr>", n % 7);
    let rows: String = (0..200).map(row).collect();
    let document = format!("<t>{rows}<foot>9</foot></t>");
    let fields = [
        "td",
        "/t/foot",
        "count(../tr)",
        "@k div ../foot",
        "following-sibling::tr[20]/td",
    ];
    let needs = Needs {
        fields: true,
        ..Needs::default()
    };
    for query in [
        "/t/tr",
        "/t/tr[@k < ../foot - 5]",
        "/t/tr[position() < last() - 30]",
    ] {
        for fields in [&fields[..], &fields[4..]] {
            let fields: Vec<_> = fields.iter().map(|&field| field.to_owned()).collect();
            let patterns = [pattern(query, &fields)];
            let mut streamer = Streamer::new(&patterns, needs, dfa::CACHE_CAP);
            assert_eq!(
                streamer.results(&document, 64).unwrap(),
                reference(&patterns, needs, &document),
                "{query}"
            );
        }
    }
}
