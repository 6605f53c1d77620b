use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::program::{command, run, run_on};

fn printed(arguments: &[&str], document: &str) -> String {
    let outcome = run_on(&[&["eval"], arguments].concat(), document);
    assert_eq!((outcome.status, &*outcome.stderr), (0, ""), "{arguments:?}");
    outcome.stdout
}

#[test]
fn an_element_parses_on_its_own() {
    let document = "<!DOCTYPE r [<!ENTITY e '<i>&#38;#13;</i>'><!ATTLIST a d CDATA 'v'>]><r xmlns='u' xmlns:p='w'><a p:x='1&#10;\"'>&e;<![CDATA[<]]><b></b></a></r>";
    for engine in ["stream", "tree"] {
        let expected = "<a xmlns=\"u\" xmlns:p=\"w\" p:x=\"1&#10;&quot;\" d=\"v\"><i>&#13;</i>&lt;<b></b></a>\n<i xmlns=\"u\" xmlns:p=\"w\">&#13;</i>\n";
        assert_eq!(
            printed(
                &["--engine", engine, "--ignore-ns", "-e", "//a | //i"],
                document
            ),
            expected
        );
    }
}

#[test]
fn a_json_record_has_its_place_and_fields() {
    let outcome = run(&[
        "eval",
        "queries/dangling.q",
        "corpora/library.xml",
        "--format",
        "json",
        "--field",
        "n=count(*)",
    ]);
    let expected = json!({"query": "dangling-loan", "file": "corpora/library.xml", "line": 20, "column": 3, "kind": "element",
        "path": "/library[1]/loan[2]", "value": "2026-03-09", "fields": {"book": ["b7"], "due": ["2026-03-09"], "n": 1}});
    assert_eq!(outcome.records(), [expected]);
}

#[test]
fn table_cells_stay_aligned_and_stay_text() {
    let document = "<r><a k='=1+1'><v>x,\"y\"</v><v>2</v></a><a k='-3.5'/><a><v>@a\tb</v></a></r>";
    let table = |more: &[&str]| {
        let arguments = ["eval", "-e", "//a", "--field", "k=@k", "--field", "v=v"];
        run_on(&[&arguments, more].concat(), document).stdout
    };
    assert_eq!(
        table(&["--format", "csv"]),
        "k,v\n'=1+1,\"x,\"\"y\"\"; 2\"\n-3.5,\n,'@a\tb\n"
    );
    assert_eq!(
        table(&["--format", "tsv", "--raw-cells"]),
        "k\tv\n=1+1\tx,\"y\"; 2\n-3.5\t\n\t@a\\tb\n"
    );
}

#[test]
fn each_gives_every_element_a_verdict() {
    assert_eq!(
        printed(&["--each", "-e", "//*[b]"], "<a><b/></a>"),
        "/a[1] true\n/a[1]/b[1] false\n"
    );
    assert_eq!(run_on(&["eval", "--each", "-e", "//z"], "<a/>").status, 1);
}

#[test]
fn the_status_tells_match_from_none_from_error() {
    for (query, document, status) in [
        ("//a", "<a/>", 0),
        ("//b", "<a/>", 1),
        ("1 = 2", "<a/>", 1),
        ("count(//b)", "<a/>", 0),
        ("//a", "<a>", 2),
        ("//a[", "<a/>", 2),
        ("//p:a", "<a/>", 2),
    ] {
        assert_eq!(
            run_on(&["eval", "-e", query], document).status,
            status,
            "{query} on {document}"
        );
    }
}

#[test]
fn counts_are_named_when_there_are_several() {
    assert_eq!(
        run(&["eval", "-c", "queries/catalogue.q", "corpora/catalogue.xml"]).stdout,
        "repeated-name:1\nunusable:1\n"
    );
    let outcome = run(&[
        "eval",
        "-c",
        "-e",
        "//item",
        "corpora/catalogue.xml",
        "missing.xml",
        "corpora/feed.xml",
    ]);
    assert_eq!(
        (outcome.status, &*outcome.stdout),
        (2, "corpora/catalogue.xml:5\ncorpora/feed.xml:0\n")
    );
}

#[test]
fn an_error_after_matches_has_its_place() {
    let outcome = run_on(&["eval", "-e", "//a"], "<r>\n<a/>\n  <b></c></r>");
    assert_eq!((outcome.status, &*outcome.stdout), (2, "<a/>\n"));
    assert!(
        outcome.stderr.contains("<stdin>:3:") && outcome.stderr.contains("<b></c>"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_limit_stops_before_a_later_fault() {
    assert_eq!(
        printed(&["-m", "2", "-e", "//a"], "<r><a/><a/><a/><"),
        "<a/>\n<a/>\n"
    );
    assert_eq!(
        printed(&["-c", "-m", "2", "-e", "//a"], "<r><a/><a/><a/><"),
        "2\n"
    );
    assert_eq!(printed(&["-q", "-e", "/r[a]"], "<r><a/><"), "");
}

#[test]
fn each_document_binds_its_own_prefixes() {
    let documents = "<r xmlns:p='u'><p:a/></r><r xmlns:p='v' xmlns:q='u'><q:a/><p:a/><p:a/></r>";
    assert_eq!(
        printed(&["--multiple", "-e", "count(//p:a)"], documents),
        "1\n2\n"
    );
}

#[test]
fn a_default_namespace_gets_a_hint() {
    for query in ["//entry", "/feed/entry", "count(//entry)"] {
        let outcome = run(&["eval", "-e", query, "corpora/feed.xml"]);
        assert!(
            outcome
                .stderr
                .contains("--default-ns 'http://www.w3.org/2005/Atom'"),
            "{query}"
        );
    }
    assert_eq!(
        run(&["eval", "-e", "//nothing", "corpora/feed.xml"]).stderr,
        ""
    );
}

#[test]
fn what_reaches_beyond_any_record_needs_a_tree() {
    let document = "<r><a xml:id='k'/></r>";
    assert_eq!(printed(&["-c", "-e", "id('k')"], document), "1\n");
    let refused = run_on(
        &["eval", "--engine", "stream", "-e", "id(//a/@b)/c"],
        document,
    );
    assert!(
        refused.status == 2
            && refused
                .stderr
                .contains("--expr:1:1: the function `id` does not stream"),
        "{}",
        refused.stderr
    );
    assert_eq!(
        run(&["explain", "--format", "json", "-e", "id('k')"]).records()[0]["engine"],
        "tree"
    );
}

#[test]
fn a_match_is_written_while_the_input_is_still_open() {
    for threads in ["1", "2"] {
        let mut child = command(&["eval", "--threads", threads, "-e", "//a[@r = //k]"])
            .spawn()
            .unwrap();
        let (mut input, mut output) = (
            child.stdin.take().unwrap(),
            BufReader::new(child.stdout.take().unwrap()),
        );
        input.write_all(b"<r><a r='1'/><k>1</k>").unwrap();
        let mut line = String::new();
        output.read_line(&mut line).unwrap();
        assert_eq!(line, "<a r=\"1\"/>\n");

        drop(output);
        let _ = input.write_all("<a r='1'/>".repeat(100_000).as_bytes());
        drop(input);
        let ended = child.wait_with_output().unwrap();
        assert_eq!(
            (ended.status.code(), &*ended.stderr),
            (Some(0), &b""[..]),
            "a closed pipe ends quietly"
        );
    }
}

#[test]
fn matches_that_wait_past_the_memory_limit_all_come_back() {
    let records: Vec<_> = (0..6000)
        .map(|n| format!("<a n=\"{n}\">{}</a>", "é".repeat(500)))
        .collect();
    let document = format!("<r>{}<z/></r>", records.concat());
    assert!(printed(&["-e", "/r[z]/a"], &document).lines().eq(&records));

    assert!(printed(&["-e", "/r"], &document) == format!("{document}\n"));
    let whole = run_on(
        &[
            "eval",
            "--format",
            "json",
            "--field",
            "n=count(a)",
            "-e",
            "/r",
        ],
        &document,
    )
    .records()
    .remove(0);
    assert!(whole["value"] == "é".repeat(3_000_000) && whole["fields"]["n"] == 6000);

    let mut failing = command(&["eval", "-e", "/r[z]/a"]);
    let mut child = failing.env("TMPDIR", "no/such/folder").spawn().unwrap();
    let _ = child.stdin.take().unwrap().write_all(document.as_bytes());
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(2));
}

#[test]
fn a_field_keeps_its_name_beside_a_column_of_ours() {
    let outcome = run_on(
        &[
            "eval", "-H", "--format", "csv", "-e", "/a", "--field", "file=@k",
        ],
        "<a k='1'/>",
    );
    assert_eq!(outcome.stdout, "_file,file\n<stdin>,1\n");
}

#[test]
fn quiet_stops_at_a_decided_boolean() {
    assert_eq!(
        run_on(&["eval", "-q", "-e", "boolean(//a)"], "<r><a/>").status,
        0
    );
}

#[test]
fn a_document_that_is_cut_at_a_line_end_shows_its_last_line() {
    let stderr = run_on(&["eval", "-e", "//b"], "<r>\n<a>1</a>\n<a>\n").stderr;
    assert!(
        stderr.contains(":4:1:") && stderr.contains(" 3 │ <a>"),
        "{stderr}"
    );
}

#[test]
fn sorted_nodes_are_rows_of_their_fields_and_other_values_have_none() {
    let table = |query| {
        run_on(
            &["eval", "--format", "csv", "-f", "@k", "-e", query],
            "<r><a k='2'/><a k='1'/></r>",
        )
    };
    assert_eq!(
        table("sort(//a, (), function($a) { $a/@k })").stdout,
        "@k\n1\n2\n"
    );
    assert!(
        table("distinct-values(//@k)")
            .stderr
            .contains("fields are evaluated at nodes")
    );
}

#[test]
fn no_part_of_a_document_names_a_file() {
    for name in [
        "string(@file)",
        "'README' || substring('.md', last())",
        "'README' || substring('.md', position())",
    ] {
        let query = format!("/r/unparsed-text({name})");
        let read = |options: &[&str]| {
            run_on(
                &[&["eval", "-e", &query], options].concat(),
                "<r file='README.md'/>",
            )
        };
        assert!(read(&[]).stderr.contains("--allow-files"), "{name}");
        assert_eq!(read(&["--allow-files", "."]).status, 0, "{name}");
    }
}
