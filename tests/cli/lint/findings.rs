use super::{DEAD, places};
use crate::folder::Folder;
use crate::program::{run, run_on};

#[test]
fn each_message_is_as_its_snapshot() {
    for file in [
        "queries.q",
        "catalogue.q",
        "shop.sch",
        "catalogue.xsl",
        "stuck.rpda",
    ] {
        let outcome = run(&["lint", &format!("tests/dead/{file}")]);
        assert_eq!(outcome.status, 1, "{}", outcome.stderr);
        insta::assert_snapshot!(file, outcome.stdout + &outcome.stderr);
    }
}

#[test]
fn the_example_queries_and_automata_are_clean_and_decided() {
    let outcome = run(&["lint", "--deny", "unknown", "queries", "examples/automata"]);
    assert_eq!(
        (outcome.status, &*outcome.stdout),
        (0, ""),
        "{}",
        outcome.stderr
    );
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    let [one, many] = ["1", "7"]
        .map(|threads| run(&["lint", "--format", "json", "-j", threads, "tests/dead"]).stdout);
    assert!(one.lines().count() > 40);
    assert_eq!(one, many);
}

#[test]
fn what_a_finding_calls_empty_selects_nothing_in_a_valid_document() {
    let records = run(&[
        "lint",
        "--format",
        "json",
        "tests/dead/catalogue.q",
        "tests/dead/queries.q",
    ])
    .records();
    let findings = records
        .iter()
        .flat_map(|record| record["findings"].as_array().unwrap());
    let mut count = 0;
    for finding in findings.filter(|finding| finding["rule"] != "equivalent-queries") {
        let xpath = finding["proved_empty"]["xpath"].as_str().unwrap();
        assert_eq!(
            run(&["eval", "-e", xpath, "corpora/catalogue.xml"]).status,
            1,
            "{xpath}"
        );
        count += 1;
    }
    assert_eq!(count, 19);
}

#[test]
fn eval_matches_on_a_witness() {
    let query = "//item[needs/@item = //item[@status = 'ordered']/@id][price > 7]";
    let records = run(&[
        "lint",
        "--format",
        "json",
        "--schema",
        "corpora/catalogue.dtd",
        "-e",
        query,
    ])
    .records();
    assert_eq!(
        run_on(
            &["eval", "-q", "-e", query],
            records[0]["witness"].as_str().unwrap()
        )
        .status,
        0
    );
}

#[test]
fn a_mistake_that_is_repeated_on_a_line_is_one_finding() {
    let lint = |query| {
        places(&run(&[
            "lint",
            "--format",
            "json",
            "--schema",
            "corpora/catalogue.dtd",
            "-e",
            query,
        ]))
    };
    assert_eq!(
        lint("//item[not(prise) or prise > 5]"),
        ["--expr:1:12 dead-path"]
    );
    assert_eq!(lint("//item[not(prise) or nam > 5]").len(), 2);
    assert_eq!(lint("//item/name[1]"), [""; 0]);
}

#[test]
fn unknown_fails_only_on_request_and_gives_its_reason() {
    let folder = Folder::new();
    folder.add("open.q", "//a[@x = $wanted]");
    assert_eq!(folder.findings("open.q"), [""; 0]);
    assert_eq!(
        folder.findings("open.q --deny unknown"),
        ["open.q:1:5 unknown"]
    );
    assert_eq!(
        folder.findings("open.q --deny unknown --var wanted=7"),
        [""; 0]
    );
    folder.add("dead.q", DEAD);
    let record = &folder.run("lint --format json --budget 1 dead.q").records()[0];
    assert_eq!(record["verdict"], "unknown");
    assert!(record["reason"].as_str().unwrap().contains("budget"));
}

#[test]
fn an_automaton_has_a_word_as_its_witness() {
    let records = run(&["lint", "--format", "json", "examples/automata/mirror.rpda"]).records();
    let word = records[0]["witness"].as_str().unwrap();
    assert_eq!(
        run_on(
            &["automaton", "accepts", "examples/automata/mirror.rpda"],
            word
        )
        .status,
        0
    );
    let folder = Folder::new();
    folder.add(
        "allowed.rpda",
        "# xq-rpda: allow(empty-automaton)\nregisters 1\nstart q\n",
    );
    assert_eq!(folder.findings("allowed.rpda"), [""; 0]);
}

#[test]
fn a_file_that_cannot_be_read_does_not_stop_the_others() {
    let folder = Folder::new();
    folder
        .add("a.q", "//a[")
        .add("b.q", DEAD)
        .add("c.sch", "<schema>")
        .add("d.rpda", "registers 1\nstart q\nq a [x2] -> q pop");
    let outcome = folder.run("lint --format json a.q b.q c.sch d.rpda e.q");
    assert_eq!(
        (outcome.status, places(&outcome)),
        (2, vec!["b.q:1:5 never-matches".into()])
    );
    for name in ["a.q:1:4", "c.sch:1:", "d.rpda:3:", "e.q"] {
        assert!(outcome.stderr.contains(name), "{name}: {}", outcome.stderr);
    }
}

#[test]
fn a_path_with_nothing_to_lint_is_an_error() {
    let folder = Folder::new();
    folder
        .add("good.q", "//a")
        .add("data/a.xml", "<a/>")
        .add("types/shop.xsd", super::XSD);
    for path in ["data", "data/a.xml", "types"] {
        let outcome = folder.run(&format!("lint good.q {path}"));
        assert!(
            outcome.status == 2 && outcome.stderr.contains("nothing to lint"),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_stylesheet_or_a_schema_without_expressions_gets_a_note() {
    let folder = Folder::new();
    let stylesheet = "<transform version='1.0' xmlns='http://www.w3.org/1999/XSL/Transform'/>";
    folder
        .add("shop.xsd", super::XSD)
        .add("bare/a.xsl", stylesheet);
    for (path, status) in [("shop.xsd", 0), ("bare/a.xsl", 0), ("bare", 2)] {
        let outcome = folder.run(&format!("lint {path}"));
        assert!(
            outcome.status == status && outcome.stderr.contains("to lint"),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_message_names_only_what_is_near_and_spells_out_a_position() {
    let folder = Folder::new();
    folder.add("c.dtd", super::DTD);
    for (query, help, message) in [
        ("//item[statsu]", None, "no `statsu` in `item`"),
        (
            "//item[@statsu]",
            Some("did you mean `@status`?"),
            "no `@statsu` on `item`",
        ),
        (
            "//item[boolean(note)=false]",
            Some("did you mean `false()`?"),
            "no `false`",
        ),
        ("//item/name[2]", None, "`position() = 2` never holds"),
    ] {
        let records = folder
            .run(&format!("lint --format json --schema c.dtd -e {query}"))
            .records();
        let finding = &records[0]["findings"][0];
        assert_eq!(finding["help"].as_str(), help, "{query}");
        assert!(
            finding["message"].as_str().unwrap().contains(message),
            "{finding}"
        );
    }
}

#[test]
fn the_page_of_the_rules_is_what_explain_prints() {
    let page = include_str!("../../../docs/lint-rules.md");
    for rule in xq_rpda::lint::Rule::ALL {
        let text = run(&["lint", "--explain", rule.name()]).stdout;
        assert!(text.len() > 100 && page.contains(&text), "{rule}");
    }
}

#[test]
fn a_mend_needs_no_prefix_where_namespaces_are_ignored() {
    let schema = ["--schema", "corpora/library.xsd", "--ignore-ns"];
    let outcome = run(&[&["lint", "-e", "//book/titel"], &schema[..]].concat());
    assert!(
        outcome.stdout.contains("did you mean `title`?"),
        "{}",
        outcome.stdout
    );
}

#[test]
fn a_dtd_is_sent_to_the_option_for_it() {
    let outcome = run(&["lint", "corpora/catalogue.dtd"]);
    assert_eq!(outcome.status, 2);
    assert!(outcome.stderr.contains("`--schema`"), "{}", outcome.stderr);
}
