use super::{DEAD, DTD};
use crate::folder::Folder;

#[test]
fn a_comment_outranks_a_flag_and_a_flag_the_configuration() {
    let folder = Folder::new();
    folder.add("a.q", format!("query a = {DEAD}\n# xq-rpda: deny(never-matches)\nquery b = {DEAD}\nquery c = {DEAD} # xq-rpda: allow(never-matches)\n"));
    folder.add("xq-rpda.toml", "allow = ['never-matches']");
    assert_eq!(folder.findings("a.q"), ["a.q:3:15 never-matches"]);
    assert_eq!(
        folder.findings("a.q -D never-matches"),
        ["a.q:1:15 never-matches", "a.q:3:15 never-matches"]
    );
    folder.add(
        "b.q",
        format!("query a = {DEAD}\n# xq-rpda: allow-file(never-matches)"),
    );
    assert_eq!(folder.findings("b.q -D never-matches"), [""; 0]);
}

#[test]
fn a_misspelt_rule_or_key_is_an_error() {
    let folder = Folder::new();
    folder
        .add("a.q", "# xq-rpda: allow(dead-pth)\n//a")
        .add("sub/b.q", "//a")
        .add("sub/xq-rpda.toml", "\nshemas = []");
    for (arguments, expected) in [
        ("a.q", "`dead-path`?"),
        ("sub", "xq-rpda.toml:2:1"),
        ("a.q -A dead", "no rule `dead`"),
    ] {
        let outcome = folder.run(&format!("lint {arguments}"));
        assert!(
            outcome.status == 2 && outcome.stderr.contains(expected),
            "{outcome:?}"
        );
    }
}

#[test]
fn the_configuration_maps_files_to_schemas_and_roots() {
    let folder = Folder::new();
    folder.add("c.dtd", DTD).add(
        "xq-rpda.toml",
        "version = 1\n[[files]]\npaths = ['shop/']\nschemas = ['c.dtd']\nroots = ['catalogue']",
    );
    folder.add("shop/a.q", "/item").add("other/a.q", "/item");
    assert_eq!(
        folder.findings("shop other"),
        ["shop/a.q:1:2 never-matches"]
    );
    assert_eq!(folder.findings("shop --root item"), [""; 0]);
}

#[test]
fn a_baseline_holds_when_lines_move_and_lets_new_findings_through() {
    let folder = Folder::new();
    folder.add("a.q", format!("query old = {DEAD}"));
    assert_eq!(
        folder.findings("a.q --baseline known.json --update-baseline"),
        [""; 0]
    );
    folder.add(
        "a.q",
        format!("query new = {DEAD}\n\nquery old =\n    {DEAD}"),
    );
    assert_eq!(
        folder.findings("a.q --baseline known.json"),
        ["a.q:1:17 never-matches"]
    );
}

#[test]
fn updating_a_baseline_loses_nothing() {
    let folder = Folder::new();
    folder
        .add("xq-rpda.toml", "baseline = 'known.json'")
        .add("a.q", DEAD)
        .add("b.q", DEAD);
    for file in ["a.q", "b.q"] {
        assert_eq!(
            folder.findings(&format!("{file} --update-baseline")),
            [""; 0]
        );
    }
    folder.add("a.q", "//a[");
    assert_eq!(folder.run("lint . --update-baseline").status, 2);
    folder.add("a.q", DEAD);
    assert_eq!(folder.findings("."), [""; 0]);
}

#[test]
fn version_1_of_the_baseline_opens_and_a_later_one_is_refused() {
    let baseline = r#"{"version": 1, "findings": [
        {"file": "a.q", "rule": "never-matches", "id": "a", "expression": "//a[@n > 5 and @n < 3]", "part": "@n > 5"}]}"#;
    let folder = Folder::new();
    folder
        .add("a.q", DEAD)
        .add("1.json", baseline)
        .add("2.json", baseline.replace(": 1", ": 2"));
    assert_eq!(folder.findings("a.q --baseline 1.json"), [""; 0]);
    let outcome = folder.run("lint a.q --baseline 2.json");
    assert!(
        outcome.status == 2 && outcome.stderr.contains("version 2"),
        "{outcome:?}"
    );
}
