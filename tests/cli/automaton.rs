//! `automaton`, `word`, and the RPDAs of queries.

use serde_json::json;

use crate::program::{run, run_on};

const MIRROR: &str = "examples/automata/mirror.rpda";

fn file_with(text: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::with_suffix(".rpda").unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

fn path(file: &tempfile::NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}

#[test]
fn a_querys_automaton_accepts_the_words_of_the_documents_that_match() {
    let documents = [
        "<r><item id='a'/><use ref='a'>x</use></r>",
        "<r><use ref='b'/><item id='a'>7</item><item id='a'/></r>",
        "<r xmlns:p='urn:p'><p:item id='_'/></r>",
    ];
    let queries = [
        "//item[. > 5]",
        "//use[@ref = //item/@id]",
        "//use[not(@ref = //item/@id)]",
        "//item[@id = preceding-sibling::item/@id]",
        "/r/*[1]/self::p:item",
    ];
    for query in queries {
        let with_query =
            |command: &[&'static str]| [command, &["--ns", "p=urn:p", "-e", query]].concat();
        assert_eq!(
            run(&with_query(&["explain", "--format", "json"])).records()[0]["exact"],
            true
        );
        let rpda = file_with(&run(&with_query(&["explain", "--format", "rpda"])).stdout);
        let statuses = documents.map(|document| {
            let expected = run_on(&with_query(&["eval"]), document);
            let word = run_on(&with_query(&["word"]), document).stdout;
            assert_eq!(
                run_on(&["automaton", "accepts", path(&rpda)], word).status,
                expected.status,
                "{query} on {document}"
            );
            assert_eq!(
                run_on(&with_query(&["eval", "--engine", "rpda"]), document).stdout,
                expected.stdout
            );
            expected.status
        });
        assert!(statuses.contains(&0) && statuses.contains(&1), "{query}");
    }
}

#[test]
fn the_textbook_engine_refuses_what_it_has_no_exact_form_for() {
    for query in ["//a[@x < @y]", "count(//a)"] {
        let outcome = run_on(&["eval", "--engine", "rpda", "-e", query], "<a/>");
        assert!(
            outcome.status == 2 && outcome.stderr.contains("an RPDA"),
            "{outcome:?}"
        );
    }
    assert_eq!(
        run(&["explain", "--format", "json", "-e", "//a[@x < @y]"]).records()[0]["exact"],
        false
    );
}

#[test]
fn answers_in_json() {
    let ask = |question, word| {
        let outcome = run_on(&["automaton", question, MIRROR, "--format", "json"], word);
        (outcome.status, outcome.records().remove(0))
    };
    assert_eq!(ask("accepts", "a:1 a:1"), (0, json!({ "accepted": true })));
    assert_eq!(ask("accepts", ""), (1, json!({ "accepted": false })));
    assert_eq!(
        ask("empty", ""),
        (0, json!({ "empty": false, "witness": "a:d0 a:d0" }))
    );
    assert_eq!(ask("classify", "").1["class"], "general");
    let outcome = run(&[
        "automaton",
        "empty",
        path(&file_with("registers 1\nstart q")),
        "--format",
        "json",
    ]);
    assert_eq!(
        (outcome.status, outcome.records()),
        (1, vec![json!({ "empty": true, "witness": null })])
    );
}

#[test]
fn bad_input_and_a_spent_budget_are_errors() {
    let bad = file_with("registers 1\nstart q\nq a [x2] -> q pop");
    let outcomes = [
        (
            run(&["automaton", "classify", path(&bad)]),
            ":3:6: there is no register 2",
        ),
        (
            run_on(&["automaton", "accepts", MIRROR], "a:1 b"),
            "<stdin>:1:5: expected a letter",
        ),
        (
            run_on(
                &["automaton", "accepts", MIRROR, "--budget", "5"],
                "a:1 a:1",
            ),
            "budget of 5 steps",
        ),
        (
            run_on(
                &["eval", "--engine", "rpda", "--budget", "5", "-e", "/a"],
                "<a/>",
            ),
            "budget of 5 steps",
        ),
        (run_on(&["word"], "<a>"), "<stdin>:1:4: the input ends"),
    ];
    for (outcome, message) in outcomes {
        assert!(
            outcome.status == 2 && outcome.stderr.contains(message),
            "{outcome:?}"
        );
    }
}

#[test]
fn eval_runs_a_hand_written_automaton() {
    let statuses = ["<a x='1' y='1'/>", "<a x='1' y='2'/>"]
        .map(|document| run_on(&["eval", "examples/automata/twins.rpda"], document).status);
    assert_eq!(statuses, [0, 1]);
}
