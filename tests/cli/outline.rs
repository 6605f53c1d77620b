//! `outline`, and the command that it suggests.

use std::process::Command;

use serde_json::json;

use crate::program::{run, run_on};

#[test]
fn paths_have_counts_types_and_examples() {
    let long = "é".repeat(100);
    let document = format!(
        "<r xmlns:p='u' xmlns:q='u'><a><v> 1 </v><v>2.5</v></a><a k='01'><v>&#49;</v><p:m>1<i/></p:m></a>\
         <a><v/><q:m>{long}</q:m></a></r>"
    );
    let records = run_on(&["outline", "--format", "json"], document).records();
    let keys = ["path", "count", "least", "most", "type", "examples"];
    let rows: Vec<_> = records
        .iter()
        .map(|record| keys.map(|key| record[key].clone()))
        .collect();
    let cut = "é".repeat(60) + "…";
    assert_eq!(
        json!(rows),
        json!([
            ["/r", 1, 1, 1, null, []],
            ["/r/a", 3, 3, 3, null, []],
            ["/r/a/@k", 1, 0, 1, "string", ["01"]],
            ["/r/a/v", 4, 1, 2, "decimal", ["1", "2.5"]],
            ["/r/a/p:m", 2, 0, 1, "string", ["1", cut]],
            ["/r/a/p:m/i", 1, 0, 1, null, []],
        ])
    );
}

#[test]
fn merging_documents_is_like_reading_them_as_one_input() {
    let mut random = fastrand::Rng::with_seed(1);
    fn element(random: &mut fastrand::Rng, depth: usize) -> String {
        let name = random.char('a'..='b');
        let attribute = ["", " k='1'", " k='x'"][random.usize(..3)];
        let children: String = (0..random.usize(..=depth))
            .map(|_| element(random, depth - 1))
            .collect();
        format!("<{name}{attribute}>{children}{}</{name}>", random.u8(..5))
    }
    let builder = xq_rpda::Query::builder().multiple_documents(true);
    for _ in 0..50 {
        let documents = [(); 2].map(|()| element(&mut random, 3));
        let mut merged = builder.outline(documents[0].as_bytes()).unwrap();
        merged.merge(&builder.outline(documents[1].as_bytes()).unwrap());
        let whole = builder.outline(documents.concat().as_bytes()).unwrap();
        assert!(merged.paths().eq(whole.paths()), "{documents:?}");
    }
}

#[test]
fn paths_past_the_limit_are_counted_together() {
    let names: String = (0..10_002).map(|n| format!("<n{n}/>")).collect();
    let outcome = run_on(
        &["outline", "--format", "json"],
        format!("<r>{names}<z k='1'><y/></z><n0/></r>"),
    );
    let records = outcome.records();
    assert!(outcome.stderr.contains("10,000"));
    assert_eq!(
        (
            records.len(),
            &records[1]["count"],
            &records[10_000]["count"]
        ),
        (10_001, &json!(2), &json!(6))
    );
}

#[test]
fn a_broken_document_is_outlined_as_far_as_it_goes() {
    let outcome = run_on(&["outline", "--format", "json"], "<r><a/><a/><b>");
    assert_eq!((outcome.status, outcome.records().len()), (2, 3));
}

#[test]
#[cfg(unix)]
fn the_suggested_command_writes_the_records() {
    for (path, rows) in [
        ("corpora/feed.xml", 2),
        ("corpora/library.xml", 3),
        ("corpora/notices", 3),
    ] {
        let outline = run(&["outline", path]).stdout;
        let line =
            outline
                .lines()
                .last()
                .unwrap()
                .replacen("xq-rpda", env!("CARGO_BIN_EXE_xq-rpda"), 1);
        let output = Command::new("sh")
            .args(["-c", &line])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output();
        let table = String::from_utf8(output.unwrap().stdout).unwrap();
        assert_eq!(table.lines().count(), 1 + rows, "{line}\n{table}");
    }
}
