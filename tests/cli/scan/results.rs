//! Queries, formats, the summary and `--output`.

use super::*;

fn two_files() -> Folder {
    let corpus = Folder::new();
    corpus
        .add(
            "in/a.xml",
            "<r><v k='=1+1'>-5</v><v><w>x</w><w>y</w></v></r>",
        )
        .add("in/b.xml", "<r/>");
    corpus
}

#[test]
fn a_folder_of_queries_fills_one_table() {
    let corpus = two_files();
    corpus
        .add("q/one.q", "query v = //v\n field k = @k\n field w = w")
        .add("q/sub/first.q", "//v[1]");
    let outcome = corpus.scan("q in --format csv");
    let rows = "file,query,value,k,w\nin/a.xml,v,,'=1+1,\nin/a.xml,first,-5,,\nin/a.xml,v,,,x; y\n";
    assert_eq!(outcome.stdout, rows);
    let summary = "2 files read, 1 with a match, 0 failed\n  v: 2 matches\n  first: 1 match\n";
    assert!(outcome.stderr.starts_with(summary) && outcome.stderr.contains("--raw-cells"));
    assert_eq!(
        corpus.scan("q in --only first --format tsv").stdout,
        "file\tquery\tvalue\nin/a.xml\tfirst\t-5\n"
    );
    corpus.add("q/two.q", "query v = //w");
    assert_eq!(
        corpus.scan("-c q in").stdout,
        "one.q:v:2\nfirst:1\ntwo.q:v:2\n"
    );
    assert_says(&corpus.scan("in q"), "the queries come first");
}

#[test]
fn files_are_listed_with_and_without_a_match() {
    let corpus = two_files();
    for (arguments, status, expected) in [
        ("-l -e //v", 0, "in/a.xml\n"),
        ("-L -e //v", 0, "in/b.xml\n"),
        ("-L -e //v --format json", 0, "{\"file\":\"in/b.xml\"}\n"),
        ("-l -e //none", 1, ""),
        ("-L -e /r", 1, ""),
        ("-q -e //v", 0, ""),
        ("-c -m1 -e //*", 0, "2\n"),
        ("-c -e //none", 1, "0\n"),
    ] {
        let outcome = corpus.scan(&format!("{arguments} in"));
        assert_eq!(
            (outcome.status, &*outcome.stdout),
            (status, expected),
            "{arguments}"
        );
    }
}

#[test]
fn an_empty_query_gets_a_warning_wherever_it_stands() {
    let live: String = (0..40)
        .map(|n| format!("query q{n} = //v[. = '{n}']\n"))
        .collect();
    let corpus = Folder::new();
    corpus.add("a.xml", numbers(30));
    corpus.add(
        "all.q",
        format!("query early = //v[@n > 5 and @n < 3]\n{live}query late = //@a/b"),
    );
    let outcome = corpus.scan("-c all.q a.xml");
    assert!(
        outcome.stdout.starts_with("early:0\nq0:1\n")
            && outcome.stdout.ends_with("q39:0\nlate:0\n")
    );
    assert_says(&outcome, "`early` can never match");
    assert_says(&outcome, "`late` can never match");
    assert_eq!(
        (outcome.status, outcome.stderr.matches("never").count()),
        (0, 2)
    );
}

#[test]
fn each_of_the_queries_that_differ_in_a_literal_has_its_own_verdict() {
    let query =
        |name: &str, n: usize, rest: &str| format!("query {name}{n} = //v[@n = '{n}']{rest}\n");
    let queries: String = (100..120)
        .flat_map(|n| {
            [
                query("live", n, ""),
                query("dead", n, "[not(@n)]"),
                query("both", n, "[@n = '119']"),
            ]
        })
        .collect();
    let corpus = Folder::new();
    corpus.add("a.xml", numbers(3)).add("all.q", queries);
    let outcome = corpus.scan("-c all.q a.xml");
    let warnings = |name| {
        outcome
            .stderr
            .matches(&format!("the query `{name}"))
            .count()
    };
    assert_eq!(["live", "dead", "both"].map(warnings), [0, 20, 19]);
}

#[test]
fn the_matches_of_one_node_are_in_the_order_of_their_queries() {
    let corpus = Folder::new();
    let query = |(n, key)| format!("query q{n} = //i[@k = {key}]//v\n");
    let family: String = [(2, "8"), (3, "2"), (4, "1"), (5, "2.0")]
        .map(query)
        .concat();
    corpus.add("a.xml", "<r><i k='1'><i k='2'><v/></i></i></r>");
    corpus.add(
        "all.q",
        format!("{}query q1 = //v\n{family}", query((0, "9"))),
    );
    for engine in ["stream", "tree"] {
        let outcome = corpus.scan(&format!("--engine {engine} --no-filename all.q a.xml"));
        assert_eq!(outcome.stdout, "q1:<v/>\nq3:<v/>\nq4:<v/>\nq5:<v/>\n");
    }
}

#[test]
fn prefixes_are_each_documents_own() {
    let corpus = Folder::new();
    corpus
        .add("a.xml", "<p:v xmlns:p='one' xmlns:q='one'/>")
        .add("b.xml", "<p:v xmlns:p='two' xmlns:q='one'/>");
    let outcome = corpus.scan("-l -j1 --no-summary -e //p:v[self::q:v] .");
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("./a.xml\n", ""));
    assert_says(
        &corpus.add("c.xml", "<v xmlns='three'/>").scan("-e //v ."),
        "--default-ns 'three'",
    );
    for engine in ["auto", "tree"] {
        let outcome = corpus.scan(&format!("-c --engine {engine} -e //p:v ."));
        assert_eq!((outcome.status, &*outcome.stdout), (0, "2\n"));
        let outcome = corpus.scan(&format!("-c --engine {engine} -e //w:v ."));
        assert_eq!(outcome.status, 2);
        assert_says(&outcome, "--ns w=URI");
    }
}

#[test]
fn the_output_is_replaced_only_on_success() {
    let corpus = two_files();
    let written = || std::fs::read_to_string(corpus.path("in/out.xml")).unwrap();
    for _ in 0..2 {
        let outcome = corpus.scan("-c -e //v in -o in/out.xml");
        assert_eq!(
            (outcome.status, &*outcome.stdout, &*written()),
            (0, "", "2\n")
        );
    }
    assert_says(
        &corpus.scan("-e //v in/out.xml -o in/out.xml"),
        "also the output",
    );
    let outcome = corpus.add("in/c.xml", "<").scan("-e //v in -o in/out.xml");
    assert_eq!((outcome.status, &*written()), (2, "2\n"));
    assert_says(&outcome, "not written");
    assert_eq!(corpus.path("in").read_dir().unwrap().count(), 4);
}
