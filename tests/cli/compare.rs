//! `compare`.

use crate::folder::Folder;
use crate::program::{run, run_on};

#[test]
fn the_verdict_and_the_status_agree() {
    for (first, second, verdict, equivalent, status) in [
        ("//a[b]", "//b/parent::a", "contained", true, 0),
        ("//a[@n > 5]", "//a[@n > 3]", "contained", false, 0),
        ("//a[@n != 5]", "//a[not(@n = 5)]", "contained", false, 0),
        (
            "//a[not(@n = 5)]",
            "//a[@n != 5]",
            "not-contained",
            false,
            1,
        ),
        ("//a[@n = $x]", "//a[@n = $y]", "unknown", false, 1),
    ] {
        let outcome = run(&["compare", "--format", "json", "-e", first, "-e", second]);
        let record = &outcome.records()[0];
        assert_eq!(
            (&record["verdict"], &record["equivalent"], outcome.status),
            (&verdict.into(), &equivalent.into(), status),
            "{first}"
        );
    }
}

#[test]
fn the_witness_has_a_node_that_only_the_first_selects() {
    let (first, second) = ("//a[b = c]", "//a[b[1] = c]");
    let record = &run(&["compare", "--format", "json", "-e", first, "-e", second]).records()[0];
    let selects = |query| {
        let matches = run_on(
            &["eval", "--format", "json", "-e", query],
            record["witness"].as_str().unwrap(),
        )
        .records();
        matches.iter().any(|found| found["path"] == record["node"])
    };
    assert!(selects(first) && !selects(second));
}

#[test]
fn a_schema_can_make_queries_equivalent() {
    let queries = ["compare", "-e", "//item", "-e", "//item[price]"];
    assert_eq!(run(&queries).status, 1);
    assert_eq!(
        run(&[&queries[..], &["--schema", "corpora/catalogue.dtd"]].concat()).status,
        0
    );
}

#[test]
fn a_file_of_several_queries_needs_a_name() {
    let folder = Folder::new();
    folder.add(
        "a.q",
        "query all = //a\nquery some = //a[b]\nquery many = count(//a)",
    );
    for (arguments, status) in [
        ("a.q:some a.q:all", 0),
        ("a.q:all a.q:some", 1),
        ("a.q a.q:all", 2),
        ("a.q:none a.q:all", 2),
        ("a.q:many a.q:all", 2),
        ("a.q:all", 2),
    ] {
        assert_eq!(
            folder.run(&format!("compare {arguments}")).status,
            status,
            "{arguments}"
        );
    }
}
