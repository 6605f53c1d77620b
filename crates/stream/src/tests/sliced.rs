//! The evaluator on slices of a projected tree, against the evaluator on the whole document.

use std::cell::Cell;
use std::sync::Arc;

use fastrand::Rng;
use xq_testing::{Queries, document, pick};
use xq_xml::{Reader, Source, Tuning};

use super::{Results, each_seed, modes, pattern, whole};
use crate::Engine;
use crate::record::{Failure, Needs};
use crate::sliced::{Explanation, SlicedEngine, SlicedPlan};
use xq_xml::transcript::Trickle;

/// `%` is a source, and `#` a path from one of its nodes.
const FORMS: &[&str] = &[
    "%/string-join(#, '|')",
    "% ! (name(), #)",
    "%/(#, @x)",
    "%/head(#)",
    "%/(#, ..)/@y",
    "%[distinct-values(#) = '1']",
    "%[some $v in # satisfies string-length($v) idiv 2 = 1]/#",
    "for $n in % return ($n/#, count($n/#))",
    "for $n in %, $m in $n/(#) return $m is $n",
    "let $k := ('1', 'p') return %[# = $k]",
    "let $all := % return (count($all), count($all/(#, @y)), exists($all/#))",
    "let $f := function($n) { $n/# } return % ! $f(.)",
    "% ! map { 'k': # }",
    "% ! array { # }?*/..",
    "% ! sort(#, (), function($n) { string($n/@x) })",
    "% ! fold-left(#, ., function($all, $n) { $all/* })",
    "% ! for-each(#, name#1)",
    "% ! filter(#, function($n) { boolean($n/#) })",
    "% ! deep-equal(., (#)[1])",
    "% ! (has-children(), ancestor::*/in-scope-prefixes(.))",
    "% ! root(.)/*/@x",
    "% ! count(namespace::*)",
    "%/namespace::*",
    "% ! ((#) except *)",
    "(% ! string(#))[. != '1']",
    "(% ! string(@x))[2]",
    "distinct-values(%/#)",
    "string-join(%/#, ',')",
    "max(% ! string(#)), min(% ! count(#))",
    "avg(% ! count(#)), sum(%/#), sum(% ! (count(#) div 10))",
    "sum(%[. > 0]), count(% ! #), empty(% ! #)",
    "every $n in % satisfies $n/#",
    "some $n in % satisfies $n/(#) = 2",
    "(if (%/#) then string(%) else 1, %/# = '2', not(%), concat(%/#, /*/@x))",
    "(% ! string(#)) = ('1', 'pq')",
    "if (count(% ! 1) > 100) then sum(% ! xs:integer('p')) else 0",
    "for $k in distinct-values(//@x) return count(%[@x = $k])",
    "reverse(%)/@x",
    "for-each(%, function($n) { $n/#, 1 })",
    "count(filter(%, function($n) { $n/# = 1 }))",
    "%/(#)/(@y, text())[1]/string()",
    "%[lang('p') or path() = '/']",
    "id(%/@y)/#",
];

const FIELDS: &[&str] = &[
    "string-join(#, '|')",
    "# ! name()",
    "#",
    "count(//*[@x = current()/@y])",
    "tokenize(string(#))",
    "../@x || /*/@y",
];

/// Mostly of the kinds that slices decide.
fn filled(form: &str, rng: &mut Rng) -> String {
    let sources = [
        "//a",
        "/*/*",
        "//b/*",
        "//@x",
        "//*",
        "/*/a//b",
        "//a[b]",
        "//b[@x]/text()",
        "//node()",
        "//a[1]",
        "/*/*[last()]",
        "//a/b/..",
        "//a | //c/@y",
    ];
    let near = [
        "@x",
        "*",
        ".",
        "b",
        ".//a/@y",
        "text()",
        "../@x",
        "*[2]",
        "node()",
        "ancestor::a/@y",
        "*/following-sibling::*",
    ];
    let piece = |character, rng: &mut Rng| match (character, rng.u8(..5)) {
        ('%', 0) => format!("({})", Queries(rng).selection()),
        ('%', _) => format!("({})", pick(rng, &sources)),
        ('#', 0) => format!("({})", Queries(rng).path(1)),
        ('#', _) => format!("({})", pick(rng, &near)),
        _ => character.to_string(),
    };
    let pieces: Vec<_> = form
        .replace("name#1", "name\0")
        .chars()
        .map(|character| piece(character, rng))
        .collect();
    pieces.concat().replace('\0', "#1")
}

/// Reads `step` bytes at a time.
fn sliced(
    engine: &mut SlicedEngine,
    queries: usize,
    document: &str,
    step: usize,
    threads: usize,
) -> (Results, Option<Failure>) {
    let (mut reader, mut results) = (Reader::new(Default::default()), Results::new(queries));
    if threads > 1 {
        let source = Source::Stream(Box::new(std::io::Cursor::new(document.to_owned())));
        reader.read_ahead_with(source, threads, Tuning::eager(step));
    }
    let mut input = Trickle::new(document.as_bytes(), step);
    let failure = loop {
        match engine.pump(&mut reader, &mut input, &mut results) {
            Ok(true) => {}
            end => break end.err(),
        }
    };
    (results, failure)
}

/// Gives the number of slices beyond the documents' last ones, and that of adopted segments.
fn assert_agrees(
    queries: &[String],
    field: &str,
    document: &str,
    threads: usize,
    rng: &mut Rng,
) -> (usize, usize) {
    let patterns: Arc<[_]> = queries
        .iter()
        .map(|query| pattern(query, &[field.to_owned()]))
        .collect();
    let values = Needs {
        value: true,
        fields: true,
        location: true,
        ..Needs::default()
    };
    let mut counts = (0, 0);
    for needs in [modes()[0], values, modes()[rng.usize(2..5)]] {
        // An error may be raised or not, where the answer does not depend on it.
        let Some(expected) = whole(&patterns, needs, document) else {
            continue;
        };
        let mut engine = SlicedEngine::new(Arc::new(SlicedPlan::tuned(
            patterns.clone(),
            needs,
            super::SMALL,
        )));
        let step = if threads > 1 {
            rng.usize(60..200)
        } else {
            1 << rng.u8(..8)
        };
        let (results, failure) = sliced(&mut engine, queries.len(), document, step, threads);
        let case = format!("{queries:?} with {field} on {document}, {needs:?}, by {step}");
        assert!(failure.is_none(), "{failure:?}: {case}");
        let rows = |results: &Results| results.records.concat();
        let (ours, theirs) = (rows(&results), rows(&expected));
        let first = (0..ours.len().max(theirs.len()))
            .map(|row| (ours.get(row), theirs.get(row)))
            .find(|(ours, theirs)| ours != theirs);
        assert!(
            results == expected,
            "{first:?}, {:?}: {case}",
            [&results.counts, &expected.counts]
        );
        counts = (counts.0 + engine.counts.0 - 1, counts.1 + engine.counts.1);
    }
    counts
}

#[test]
fn slices_give_what_the_whole_document_gives() {
    let cuts = Cell::new(0);
    each_seed(300, |rng| {
        let queries: Vec<_> = (0..1 + rng.u8(..5) / 4)
            .map(|_| filled(pick(rng, FORMS), rng))
            .collect();
        let field = filled(pick(rng, FIELDS), rng);
        let document = format!(
            "<!DOCTYPE r [<!ATTLIST b x ID #IMPLIED><!ENTITY e '<a x=\"1\"/><a><b/></a>'>]><r x='2'>{}&e;{}</r>",
            document(rng, 15),
            document(rng, 15)
        );
        cuts.set(cuts.get() + assert_agrees(&queries, &field, &document, 1, rng).0);
    });
    assert!(cuts.get() > 300, "only {} cuts", cuts.get());
}

#[test]
fn any_path_is_projected_and_selected_rightly() {
    each_seed(150, |rng| {
        let queries: Vec<_> = (0..rng.u8(1..3))
            .map(|_| {
                if rng.u8(..4) == 0 {
                    Queries(rng).scalar(1)
                } else {
                    Queries(rng).selection()
                }
            })
            .collect();
        let (field, document) = (filled("#", rng), document(rng, 30));
        assert_agrees(&queries, &field, &document, 1, rng);
    });
}

#[test]
fn other_threads_give_the_same() {
    let adopted = Cell::new(0);
    each_seed(30, |rng| {
        let queries: Vec<_> = (0..rng.u8(1..3))
            .map(|_| filled(pick(rng, FORMS), rng))
            .collect();
        let group = |_| {
            format!(
                "<c y='{}'>{}</c>",
                rng.u8(..3),
                (0..12).map(|_| document(rng, 3) + "\n").collect::<String>()
            )
        };
        let document = format!("<r x='2'>{}</r>", (0..3).map(group).collect::<String>());
        adopted.set(
            adopted.get()
                + assert_agrees(&queries, "string-join((@x, ../@y))", &document, 3, rng).1,
        );
    });
    assert!(adopted.get() > 0, "no other thread was of use");
}

#[test]
fn an_error_keeps_the_rows_before_it_and_names_its_place() {
    let rows: String = (1..60)
        .map(|line| format!("<v>{}</v>\n", if line % 40 == 0 { "x" } else { "1" }))
        .collect();
    for (query, field, kept) in [
        ("//v/xs:integer(.)", ".", 39),
        ("//v[xs:integer(.) = 1][xs:integer(.) > 0]/text()", ".", 39),
        ("//v", "xs:integer(.)", 39),
        ("max(//v)", ".", 0),
    ] {
        for (step, threads) in [(3, 1), (4096, 1), (60, 3)] {
            let needs = Needs {
                fields: true,
                ..Needs::default()
            };
            let mut engine = SlicedEngine::new(Arc::new(SlicedPlan::new(
                [pattern(query, &[field.into()])].into(),
                needs,
            )));
            let (results, failure) =
                sliced(&mut engine, 1, &format!("<r>{rows}</r>"), step, threads);
            let Some(Failure::Dynamic(raised)) = failure else {
                panic!("{query}: {failure:?}")
            };
            assert_eq!(
                (results.records[0].len(), raised.location.map(|at| at.line)),
                (kept, Some(40)),
                "{query} by {step}"
            );
        }
    }
}

#[test]
fn everyday_queries_hold_one_record() {
    for (query, field, records) in [
        (
            "//item",
            "string-join(tag, '|') || ../@kind || /*/@version",
            "//item",
        ),
        (
            "/shop/*[xs:date(@added) > xs:date('2020-01-01')]/name",
            ".",
            "/shop/*/name",
        ),
        (
            "count(distinct-values(//title/tokenize(.)))",
            ".",
            "//title",
        ),
        ("max(//item/@price) - min(//item/@price)", ".", ""),
        (
            "let $all := //item return avg($all/price) div count($all)",
            ".",
            "//item/price",
        ),
        (
            "let $k := ('a', 'b') return //item[tag = $k]/@id",
            ".",
            "//item",
        ),
        (
            "sum(for $i in /r/i return string-length(string-join($i/a)))",
            ".",
            "/r/i",
        ),
        (
            "//item[last()] ! map { 'tags': array { tag } }",
            ".",
            "//item",
        ),
        (
            "//loan[not(@book = //book/@id)]/upper-case(@who)",
            ".",
            "//loan",
        ),
        (
            "//line[xs:decimal(.) > 1]/ancestor::order/@id",
            ".",
            "//line //order",
        ),
        ("//item/(name, sort(tag))", ".", "//item"),
        ("//item", "//rate[@kind = current()/@kind]", "/"),
    ] {
        let explanation = Explanation::of(&pattern(query, &[field.into()]));
        assert_eq!(explanation.records.join(" "), records, "{query}");
        assert_eq!(explanation.holder.is_some(), records == "/", "{query}");
    }
}

#[test]
fn many_functions_and_recursive_ones_are_analysed_at_once() {
    let bindings: Vec<_> = (0..60)
        .map(|index| format!("$f{index} := function() {{ {index} }}"))
        .collect();
    let many = format!("let {} return //a[b = $f59()]", bindings.join(", "));
    let recursive = "let $f := function($f, $x) { for $k in sort($x, (), string#1) return ($f($f, $x($k)), $f($f, $k)) } return $f($f, //a)";
    for (query, holds_all) in [(&*many, false), (recursive, true)] {
        let explanation = Explanation::of(&pattern(query, &[".".into()]));
        assert_eq!(explanation.holder.is_some(), holds_all, "{query}");
    }
}
