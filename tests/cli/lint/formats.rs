use serde_json::{Value, json};

use crate::folder::Folder;

const HOSTILE: &str = "//a[@n = '%0A[x](y)' and @n = '\u{1b}']";

#[test]
fn an_annotation_is_one_line_whatever_the_query_says() {
    let folder = Folder::new();
    folder.add("a,b.q", "//a[@n = '50%\n::error::x' and not(@n)]");
    let stdout = folder.run("lint --format github a,b.q").stdout;
    assert!(
        stdout.starts_with("::error file=a%2Cb.q,line=1,"),
        "{stdout}"
    );
    assert!(
        stdout.contains("50%25") && stdout.lines().count() == 1,
        "{stdout}"
    );
}

#[test]
fn a_query_cannot_steer_the_terminal() {
    let folder = Folder::new();
    folder.add("a.q", HOSTILE);
    let outcome = folder.run("lint --witness a.q");
    assert!(outcome.status > 0 && !(outcome.stdout + &outcome.stderr).contains('\u{1b}'));
}

#[test]
fn sarif_has_each_finding_with_its_rule_and_place_and_each_failure() {
    let folder = Folder::new();
    folder
        .add("é#.q", HOSTILE.replace('\u{1b}', "z"))
        .add("broken.q", "//");
    let log: Value = serde_json::from_str(&folder.run("lint --format sarif .").stdout).unwrap();
    let run = &log["runs"][0];
    let result = &run["results"][0];
    assert_eq!(
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        result["ruleId"]
    );
    assert_eq!(
        result["locations"][0]["physicalLocation"],
        json!({
        "artifactLocation": {"uri": "%C3%A9%23.q"},
        "region": {"startLine": 1, "startColumn": 5, "endLine": 1, "endColumn": 21}})
    );
    assert!(
        result["message"]["text"]
            .as_str()
            .unwrap()
            .contains(r"\[x\](y)")
    );
    assert_eq!(run["invocations"][0]["executionSuccessful"], false);
}

#[test]
fn every_format_has_the_same_findings() {
    let folder = Folder::new();
    folder.add("a.q", "//a[1 = 2]");
    for format in ["human", "json", "sarif", "github"] {
        let outcome = folder.run(&format!("lint --format {format} ."));
        assert!(
            outcome.status == 1 && outcome.stdout.contains("never matches"),
            "{outcome:?}"
        );
    }
    assert!(
        folder
            .run("lint --format github ./.")
            .stdout
            .contains(" file=a.q,")
    );
}

#[test]
fn a_fingerprint_outlasts_moved_lines_and_braces_are_doubled() {
    let folder = Folder::new();
    let [before, after] = ["", "\n\n  "].map(|space| {
        folder.add("a.q", format!("{space}//a[@n = '{{0}}' and not(@n)]"));
        let log: Value =
            serde_json::from_str(&folder.run("lint --format sarif a.q").stdout).unwrap();
        assert!(
            log["runs"][0]["tool"]["driver"]["rules"][0]["fullDescription"]["text"].is_string()
        );
        log["runs"][0]["results"][0].clone()
    });
    assert!(before["partialFingerprints"].is_object());
    assert_eq!(before["partialFingerprints"], after["partialFingerprints"]);
    assert!(
        before["message"]["text"]
            .as_str()
            .unwrap()
            .contains("'{{0}}'")
    );
}
