//! Records and fields that are evaluated directly, against the tree's.

use std::cell::Cell;

use fastrand::Rng;
use xq_testing::pick;

use super::shortcuts::repetitive;
use super::{Needs, Streamer, dfa, each_seed, pattern, reference};

fn condition(rng: &mut Rng, depth: u8) -> String {
    let value = pick(rng, &["'1'", "'p'", "''", "1", "2", "true()"]);
    let relation = pick(rng, &["=", "=", "!=", "<", ">="]);
    match rng.u8(..if depth == 0 { 3 } else { 10 }) {
        0 => pick(
            rng,
            &["1", "2", "last()", "position() > 1", "position() < last()"],
        )
        .into(),
        1 => format!("{} {relation} {value}", pick(rng, &[".", "@x", "@y"])),
        2 => pick(
            rng,
            &["@x", "b", "self::a", "name() = 'c'", "contains(., 'p')"],
        )
        .into(),
        3 => format!("not({})", path(rng, depth - 1)),
        4 => format!("{} or {}", path(rng, depth - 1), condition(rng, depth - 1)),
        5 => format!(
            "{} {relation} {}",
            path(rng, depth - 1),
            path(rng, depth - 1)
        ),
        6 => format!("{value} {relation} {}", field(rng, depth - 1)),
        _ => path(rng, depth - 1),
    }
}

fn step(rng: &mut Rng, tests: &[&'static str], depth: u8) -> String {
    let mut step = pick(rng, tests).to_owned();
    while rng.u8(..4) == 0 {
        step += &format!("[{}]", condition(rng, depth));
    }
    step
}

fn downward(rng: &mut Rng, fewest: u8, depth: u8) -> String {
    let mut path = String::new();
    for _ in 0..rng.u8(fewest..3) {
        path += pick(rng, &["/", "/", "/", "//"]);
        path += &step(rng, &["a", "b", "c", "*", "*"], depth);
        if rng.u8(..10) == 0 {
            path += "/following-sibling::";
            path += pick(rng, &["*[1]", "b[@x][1]", "a", "*[@y]"]);
        }
    }
    if rng.u8(..3) == 0 {
        path += "/";
        path += &step(rng, &["@x", "@y", "@*", "text()"], 0);
    }
    path
}

fn path(rng: &mut Rng, depth: u8) -> String {
    let starts = [
        "..",
        "../..",
        "parent::a",
        "ancestor::r",
        "ancestor::*[@x][1]",
        "ancestor-or-self::b",
    ];
    let start = if rng.u8(..4) == 0 {
        pick(rng, &starts)
    } else {
        "."
    };
    start.to_owned() + &downward(rng, 0, depth)
}

fn field(rng: &mut Rng, depth: u8) -> String {
    let nodes = path(rng, depth);
    match rng.u8(..8) {
        0 | 1 => format!(
            "{}({nodes})",
            pick(rng, &["count", "sum", "string", "name", "boolean"])
        ),
        2 => format!("concat({nodes}, '-', local-name(), {})", path(rng, 0)),
        3 => format!("(.{} | .{})", downward(rng, 1, depth), downward(rng, 0, 0)),
        4 => format!("({nodes})[1]"),
        _ => nodes,
    }
}

fn needs(rng: &mut Rng) -> Needs {
    let is_placed = rng.bool();
    Needs {
        fields: true,
        value: rng.bool(),
        path: is_placed,
        location: is_placed,
        ..Needs::default()
    }
}

/// Gives the number of elements that were evaluated directly.
fn assert_agrees(
    query: &str,
    fields: &[String],
    document: &str,
    needs: Needs,
    read: usize,
) -> usize {
    let patterns = [pattern(query, fields)];
    let mut streamer = Streamer::new(
        &patterns,
        needs,
        if read.is_multiple_of(8) {
            0
        } else {
            dfa::CACHE_CAP
        },
    );
    let (streamed, expected) = (
        streamer.results(document, read).unwrap(),
        reference(&patterns, needs, document),
    );
    let (streamed, expected) = (&streamed.records[0], &expected.records[0]);
    let difference = streamed
        .iter()
        .zip(expected)
        .find(|(one, other)| one != other);
    assert_eq!(
        (difference, streamed.len()),
        (None, expected.len()),
        "{query} with {fields:?} on {document}, {needs:?}"
    );
    streamer.run.evaluated
}

#[test]
fn rows_are_those_of_the_tree() {
    let (cases, direct) = (Cell::new(0), Cell::new(0));
    each_seed(200, |rng| {
        let mut query = pick(rng, &["", "/r", "/r/*"]).to_owned() + &downward(rng, 1, 1);
        if rng.u8(..8) == 0 {
            query += &format!(" | /r{}", downward(rng, 1, 0));
        }
        let mut fields: Vec<_> = (0..rng.u8(..3)).map(|_| field(rng, 1)).collect();
        if rng.u8(..4) == 0 {
            let keys = ["x = 'p'", "x = ''", "y = 'pq'", "x = 'qp'", "x = '1'"];
            fields.extend([0; 3].map(|_| format!("*[@{}]", pick(rng, &keys))));
        }
        let document = repetitive(rng).replace("<r>", "<r x='1'>");
        let evaluated = assert_agrees(&query, &fields, &document, needs(rng), rng.usize(300..9000));
        cases.update(|cases| cases + 1);
        direct.update(|direct| direct + usize::from(evaluated > 0));
    });
    assert!(4 * direct.get() > cases.get(), "{direct:?} of {cases:?}");
}

#[test]
fn everyday_rows_are_evaluated_directly() {
    let row = "<row id='1' q='&quot;'><f n='a'>x &amp; y</f><f n='b'><![CDATA[<]]>z<!-- -->w</f>\
        <m:g xmlns:m='u'><m:f>2</m:f></m:g></row>\n";
    let table = format!("<table id='t'><name>n</name>{}</table>", row.repeat(200));
    let document = format!("<db v='2'>{table}{table}</db>");
    for (query, fields) in [
        (
            "/db/table/row",
            &["@id", "@q", "f[@n = 'b']", "f[1]", "count(f)", "*/*"][..],
        ),
        (
            "//row[f = '<zw']",
            &["f[last()]/text()", "normalize-space()"],
        ),
        ("/db/table[name = 'n']/row", &["../@id", "ancestor::db/@v"]),
        ("/db/table[2]/row/f", &["../@id", "../f[1]", "."]),
        (
            "//row",
            &["f[@n = 'a']/following-sibling::*[1]", "(.//f)[1]"],
        ),
        ("//f/@n", &["name(..)"]),
    ] {
        let fields: Vec<_> = fields.iter().map(|&field| field.to_owned()).collect();
        for seed in 0..3 {
            let evaluated = assert_agrees(
                query,
                &fields,
                &document,
                needs(&mut Rng::with_seed(seed)),
                4001,
            );
            assert!(evaluated > 150, "{query}: {evaluated}");
        }
    }
}

#[test]
fn deep_and_costly_elements_are_left_to_the_automaton() {
    let deep = format!("{}x{}", "<a>".repeat(300), "</a>".repeat(300));
    let wide = format!("<a>{}</a>", "<b>1</b>".repeat(500));
    for (query, field, record) in [
        ("/r/a", "count(.//a)", deep),
        ("/r/a/b", "count(../b)", wide),
    ] {
        let document = format!("<r>{}</r>", record.repeat(3));
        let needs = Needs {
            fields: true,
            ..Needs::default()
        };
        assert_eq!(
            assert_agrees(query, &[field.into()], &document, needs, 65_535),
            0,
            "{query}"
        );
    }
}
