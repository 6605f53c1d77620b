//! The streaming engine against the tree evaluator, on random queries and documents.

mod direct;
mod early;
mod far;
mod records;
mod shortcuts;
mod sliced;
mod threads;

use std::sync::Arc;

use fastrand::Rng;

use super::tuning::Tuning;
use super::{Engine, Failure, Plan, Stats, dfa, run::Run};
use crate::record::{Needs, NodeRecord, Renderer, Sink};
use xq_testing::{Queries, document, pick};
use xq_xml::Reader;
use xq_xml::transcript::Trickle;
use xq_xpath::item::Detached;
use xq_xpath::pattern::{Options, Pattern, resolve};

#[derive(Debug, Default, PartialEq)]
struct Results {
    /// By query.
    records: Vec<Vec<String>>,
    counts: Vec<u64>,
}

impl Results {
    fn new(queries: usize) -> Self {
        Self {
            records: vec![Vec::new(); queries],
            counts: vec![0; queries],
        }
    }
}

/// Renders all but the place of a match, and of some matches nothing.
struct Debugging;

impl Renderer for Debugging {
    fn render(&self, record: &NodeRecord<'_>, out: &mut Vec<u8>) -> bool {
        out.extend(format!("{:?}", (record.value, record.xml, record.fields)).bytes());
        record.value != "1"
    }
}

impl Sink for Results {
    fn renderer(&self) -> Option<Arc<dyn Renderer>> {
        Some(Arc::new(Debugging))
    }

    fn rendered(&mut self, record: &NodeRecord<'_>, bytes: &[u8]) {
        let place = (record.selected, record.kind, record.location, record.path);
        let rest = String::from_utf8_lossy(bytes);
        self.records[record.query].push(format!("{place:?} {rest}"));
    }

    fn node(&mut self, record: &NodeRecord<'_>) {
        let mut bytes = Vec::new();
        Debugging.render(record, &mut bytes);
        self.rendered(record, &bytes);
    }

    fn item(&mut self, query: usize, value: &Detached) {
        self.records[query].push(format!("{value:?}"));
    }

    fn count(&mut self, query: usize, matches: u64) {
        self.counts[query] += matches;
    }
}

fn pattern(query: &str, fields: &[String]) -> Pattern {
    let compile = |text| {
        let options = Options {
            document_prefixes: true,
            ..Options::default()
        };
        resolve(&xq_xpath::syntax::parse(text).expect(text), &options).expect(text)
    };
    Pattern {
        name: None,
        expr: compile(query),
        fields: fields
            .iter()
            .map(|field| (String::new(), compile(field)))
            .collect(),
    }
}

/// Sizes at which small documents reach the methods for large ones.
const SMALL: Tuning = Tuning {
    smallest_family: 2,
    longest_copied: 2,
    longest_told: 5,
    long_string: 2,
    sweep_gap: 1,
    small_trie: 1,
    specialising_steps: 256,
    unpacked_candidates: 2,
    shared_answers: 3,
    log_in_memory: 64,
    digest_slack: 1,
    ..Tuning::DEFAULT
};

/// Mostly with a budget that runs out.
fn any_tuning(rng: &mut Rng) -> Tuning {
    match rng.u8(..6) {
        0 => Tuning::DEFAULT,
        1 => SMALL,
        _ => Tuning {
            free_steps: 1,
            first_steps: rng.u64(..3) * rng.u64(..200),
            steps_a_node: 0,
            ..SMALL
        },
    }
}

/// The run keeps the numbers of its reader's names, so the two stay together.
struct Streamer {
    run: Run,
    reader: Reader,
    queries: usize,
}

impl Streamer {
    fn new(patterns: &[Pattern], needs: Needs, cache_cap: usize) -> Self {
        Self::tuned(patterns, needs, cache_cap, SMALL)
    }

    fn tuned(patterns: &[Pattern], needs: Needs, cache_cap: usize, tuning: Tuning) -> Self {
        Self {
            run: Run::new(
                Arc::new(Plan::tuned(patterns, needs, tuning).expect("streams")),
                cache_cap,
            ),
            reader: Reader::new(Default::default()),
            queries: patterns.len(),
        }
    }

    fn results(&mut self, document: &str, step: usize) -> Result<Results, Failure> {
        let (mut input, mut results) = (
            Trickle::new(document.as_bytes(), step),
            Results::new(self.queries),
        );
        self.run.reset();
        self.reader.reset();
        while self.run.pump(&mut self.reader, &mut input, &mut results)? {}
        Ok(results)
    }
}

/// `None` if a query raises an error.
fn whole(patterns: &[Pattern], needs: Needs, document: &str) -> Option<Results> {
    let (mut engine, mut results) = (
        crate::tree_engine::TreeEngine::new(patterns.into(), needs),
        Results::new(patterns.len()),
    );
    let (mut reader, mut input) = (Reader::new(Default::default()), document.as_bytes());
    while engine.pump(&mut reader, &mut input, &mut results).ok()? {}
    Some(results)
}

fn reference(patterns: &[Pattern], needs: Needs, document: &str) -> Results {
    whole(patterns, needs, document).expect(document)
}

/// Counting is lazy and printing is eager, so the two take different ways through the engine.
fn modes() -> [Needs; 5] {
    let counting = Needs::default();
    [
        counting,
        Needs {
            prompt: true,
            ..counting
        },
        Needs {
            path: true,
            value: true,
            fields: true,
            ..counting
        },
        Needs {
            xml: true,
            location: true,
            ..counting
        },
        Needs {
            path: true,
            each: true,
            ..counting
        },
    ]
}

/// Now and then, makes the queries ask for `x` in any namespace, and gives some tags two of them.
fn with_namesakes(queries: &[String], documents: &mut [String], rng: &mut Rng) -> Vec<String> {
    if rng.u8(..4) > 0 {
        return queries.into();
    }
    let mut replace = |text: &str, old: &str, new: &str, share: u8| {
        let parts = text.split(old).map(str::to_owned);
        let joined =
            parts.reduce(|all, part| all + if rng.u8(..8) < share { new } else { old } + &part);
        joined.unwrap_or_default()
    };
    for document in documents {
        *document = replace(document, " y=", " xml:x=", 2);
    }
    queries
        .iter()
        .map(|query| replace(query, "@x", "@*:x", 7))
        .collect()
}

fn assert_agrees(queries: &[String], fields: &[String], rng: &mut Rng) {
    let mut documents: Vec<_> = (0..4).map(|size| document(rng, 4 + 12 * size)).collect();
    let queries = with_namesakes(queries, &mut documents, rng);
    let patterns: Vec<_> = queries.iter().map(|query| pattern(query, fields)).collect();
    for needs in modes() {
        let cap = if rng.bool() { 0 } else { dfa::CACHE_CAP };
        let mut streamer = Streamer::tuned(&patterns, needs, cap, any_tuning(rng));
        for document in &documents {
            let streamed = streamer.results(document, 1 << rng.u8(..12)).unwrap();
            assert_eq!(
                streamed,
                reference(&patterns, needs, document),
                "{queries:?} with {fields:?} on {document}, {needs:?}"
            );
        }
    }
}

/// `XQ_RPDA_CASES` and `XQ_RPDA_SEED` make a longer search.
fn each_seed(cases: u64, check: impl Fn(&mut Rng)) {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let first = setting("XQ_RPDA_SEED", 0) << 32;
    (first..first + setting("XQ_RPDA_CASES", cases))
        .for_each(|seed| check(&mut Rng::with_seed(seed)));
}

#[test]
fn selects_what_the_tree_selects() {
    each_seed(150, |rng| {
        assert_agrees(&[Queries(rng).selection()], &[], rng)
    });
}

#[test]
fn joins_agree_on_every_pair_of_axes() {
    each_seed(150, |rng| {
        assert_agrees(&[format!("//*[{}]", Queries(rng).join(1))], &[], rng)
    });
}

#[test]
fn shortened_chains_agree() {
    each_seed(60, |rng| {
        let (axis, gate, rest) = (
            ["following", "following-sibling"][rng.usize(..2)],
            Queries(rng).path(0),
            Queries(rng).path(0),
        );
        let far = format!("{axis}::*/{rest}");
        let tests = [
            format!("@x < {far}"),
            format!("@x != {far}"),
            format!("@x = {far}"),
            format!("not({far})"),
            format!("count({axis}::*[{rest}]) = 3"),
            format!("sum({axis}::*/@x) > 4"),
            format!("{axis}::*[{rest}][2]/@x"),
            format!("string({far}) = '1'"),
        ];
        assert_agrees(
            &tests.map(|test| format!("//*[*[{gate}] and {test}]")),
            &[],
            rng,
        );
    });
}

#[test]
fn the_document_element_agrees() {
    each_seed(40, |rng| {
        let (condition, near, relation) = (
            Queries(rng).path(1),
            Queries(rng).path(0),
            ["=", "!=", "<"][rng.usize(..3)],
        );
        let queries = [
            format!("//*[not(/*[{condition}])]"),
            format!("//*[{near} {relation} /*[{condition}]/@x]"),
            format!("//*[count(/node()/@*) > count({near})]"),
            format!("//*[{near} {relation} string(/*[{condition}]/@*)]"),
        ];
        queries
            .into_iter()
            .for_each(|query| assert_agrees(&[query], &[], rng));
    });
}

#[test]
fn nearest_siblings_agree() {
    each_seed(60, |rng| {
        let [from, guard] = [(); 2].map(|()| {
            let test = ["*", "a", "b", "node()"][rng.usize(..4)];
            if rng.bool() {
                test.to_owned()
            } else {
                format!("{test}[{}]", Queries(rng).path(0))
            }
        });
        let queries = [
            format!("//{from}/following-sibling::{guard}[1]"),
            format!("//node()[preceding-sibling::{guard}[1]/self::{from}]"),
        ];
        assert_agrees(&queries, &[], rng);
    });
}

#[test]
fn scalars_and_fields_agree() {
    each_seed(60, |rng| {
        let mut queries = Queries(rng);
        let (fields, queries) = (
            [queries.scalar(1), queries.path(1)],
            [queries.scalar(1), "//node() | //@*".to_owned()],
        );
        assert_agrees(&queries, &fields, rng);
    });
}

#[test]
fn queries_that_differ_in_a_literal_agree() {
    each_seed(40, |rng| {
        let mut queries = Queries(rng);
        let (compared, rest, other) = (queries.operand(1), queries.path(0), queries.selection());
        let literals = if rng.bool() {
            ["'1'", "'p'", "'02'", "'1'"]
        } else {
            ["1", "2", "0.1", "3"]
        };
        let family = literals.map(|literal| format!("//*[{compared} = {literal}]/{rest}"));
        assert_agrees(&[&family[..], &[other]].concat(), &["@x".to_owned()], rng);
    });
}

#[test]
fn families_on_an_attribute_agree() {
    each_seed(60, |rng| {
        let mut family = || {
            let (start, name) = (
                pick(rng, &["//a", "//*", "/*/a", "//b/*"]),
                pick(rng, &["x", "y"]),
            );
            let more = pick(rng, &["", "", "[@y]", "[@y = '1']"]);
            let rest = pick(rng, &["", "/b", "/*", "//a", "/b/a", "/b[@x]", "/@y"]);
            ["1", "p", "02", "1", "a long literal"]
                .map(|literal| format!("{start}[@{name} = '{literal}']{more}{rest}"))
        };
        let (one, other) = (family(), family());
        let queries = match rng.u8(..4) {
            0 => [one, other].concat(),
            1 => [&one[..], &["//b".to_owned()]].concat(),
            _ => one.to_vec(),
        };
        assert_agrees(&queries, &[], rng);
    });
}

fn stats(query: &str, needs: Needs, document: &str) -> Stats {
    let mut streamer = Streamer::new(&[pattern(query, &[])], needs, dfa::CACHE_CAP);
    streamer.results(document, 1 << 16).unwrap();
    streamer.run.peaks()
}

#[test]
fn neighbours_decide_candidates_at_once() {
    let records: String = (0..3000)
        .map(|n| format!("<a n='{n}'><k>{n}</k><j>{}</j></a><b/>", n % 7))
        .collect();
    let document = format!("<r x='1'><z/>{records}</r>");
    for query in [
        "/r[z]/a",
        "//a[k = j]",
        "//a[last()]",
        "(//a)[position() > 5]",
        "//a[position() < last() - 1]",
        "//b/preceding-sibling::*[1]",
        "//b/preceding::k[2]",
        "//a[following-sibling::a[2]/@n > 5]",
        "//b/following-sibling::a[1]",
        "//a[@n < following-sibling::a/@n]",
        "//a[k < following::k]",
        "//a[j != following-sibling::a/j]",
        "//a[j = following-sibling::a/j]",
        "//a[.//j = .//k]",
        "//k[. = ancestor::a/j]",
        "/r[count(a) > 2]/a",
        "//a[@n = /r/@x]",
        "//a[@n > /*/@x]",
        "//a[@n != /r/@x]",
        "//a[not(/r/@z)]",
        "//a[/r/@x = 2]",
    ] {
        for needs in modes().into_iter().filter(|needs| !needs.each) {
            let Stats {
                peak_candidates,
                peak_values,
                ..
            } = stats(query, needs, &document);
            assert!(
                peak_candidates < 100 && peak_values < 100,
                "{query}: {peak_candidates} candidates, {peak_values} values, {needs:?}"
            );
        }
    }
}

#[test]
fn long_chains_do_not_overflow_the_stack() {
    let wide = format!("<r>{}</r>", "<a x='0.5'/>".repeat(20_000));
    let deep = format!("{}{}", "<a x='0.5'>".repeat(20_000), "</a>".repeat(20_000));
    for (query, document, count) in [
        ("//a[following-sibling::z]", &wide, 0),
        ("/r/a[1][sum(following-sibling::a/@x) > 9999]", &wide, 1),
        ("//a[preceding-sibling::a[//z or @y]]", &wide, 0),
        ("//a[ancestor::a[not(.//z)]]", &deep, 19_999),
    ] {
        let mut streamer = Streamer::new(&[pattern(query, &[])], Needs::default(), dfa::CACHE_CAP);
        assert!(
            streamer
                .results(&document[..document.len() / 2], 1 << 16)
                .is_err()
        );
        assert_eq!(
            streamer.results(document, 1 << 16).unwrap().counts,
            [count],
            "{query}"
        );
    }
}

#[test]
fn shared_parts_are_lowered_once() {
    let unions = ["(.|..)"; 40].join("/");
    let equalities = " = boolean(@y)".repeat(40);
    for query in [
        format!("//a[@x = {unions}/following::a]"),
        format!(
            "//descendant::a[position() = 1{equalities}][boolean(@x){equalities} or last() = 1]"
        ),
    ] {
        assert_agrees(&[query], &[], &mut Rng::with_seed(1));
    }
}
