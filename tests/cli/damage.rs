//! `--recover` and `--encoding`, as the commands offer them. The reader's own tests have the repairs.

use std::io::Write;

use crate::program::{Outcome, run_on};

fn run(command: &str, input: impl AsRef<[u8]>) -> Outcome {
    run_on(&command.split(' ').collect::<Vec<_>>(), input)
}

#[test]
fn only_an_error_that_recovery_gets_past_names_it() {
    for (input, is_named) in [("<r>&</r>", true), ("<r><a>", true), (" ", false)] {
        let outcome = run("eval -c -e //a", input);
        assert_eq!(outcome.status, 2);
        assert_eq!(outcome.stderr.contains("--recover"), is_named, "{input}");
    }
}

#[test]
fn repairs_are_reported_once_and_leave_the_status() {
    for command in [
        "eval",
        "scan - --no-summary",
        "eval -m1",
        "scan - -m1 --no-summary",
    ] {
        let command = format!("{command} --recover -c -e //a");
        let outcome = run(&command, "<r>& &<a/></r>");
        assert_eq!((outcome.status, &*outcome.stdout), (0, "1\n"));
        assert_eq!(outcome.stderr.matches("(2 repairs)").count(), 1);
    }
}

#[test]
fn a_prefix_of_the_query_matches_the_same_undeclared_one() {
    let feed = "<r><m:u>1</m:u><n:u>2</n:u><u>3</u></r>";
    for query in ["//m:u", "//m:u!xs:integer(.)", "//m:u --engine tree"] {
        let command = format!("eval --recover --format text -e {query}");
        let outcome = run(&command, feed);
        assert_eq!((outcome.status, &*outcome.stdout), (0, "1\n"), "{query}");
        let outcome = run(&command, "<r/>");
        assert!(outcome.status == 2 && outcome.stderr.contains("--ns m=URI"));
    }
}

#[test]
fn compressed_data_that_breaks_off_gives_what_it_has() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(b"<r><a/><a/><a k='").unwrap();
    encoder.flush().unwrap();
    let cut = encoder.get_ref();
    assert!(run("eval -c -e //a", cut).stderr.contains("--recover"));
    for command in ["eval", "scan -"] {
        let outcome = run(&format!("{command} --recover -c -e //a"), cut);
        assert_eq!((outcome.status, &*outcome.stdout), (0, "2\n"));
        assert!(outcome.stderr.contains("cut short"), "{outcome:?}");
    }
}

#[test]
fn an_unknown_encoding_is_refused() {
    let outcome = run("eval --encoding klingon -e /r", "<r/>");
    assert!(outcome.status == 2 && outcome.stderr.contains("`klingon`"));
}

#[test]
fn the_control_characters_of_xml_1_1_are_escaped() {
    let document = "<?xml version='1.1'?><r k='&#1;'>a long enough text&#27;</r>";
    let records = run("eval --format json -e /r", document).records();
    assert_eq!(records[0]["value"], "a long enough text\x1B");
    let xml = run("eval -e /r", document).stdout;
    assert_eq!(xml, "<r k=\"&#1;\">a long enough text&#27;</r>\n");
}
