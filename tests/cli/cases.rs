//! The data files of `tests/cases`, on every engine.

use crate::program::run_on;

fn results(engine: &str, query: &str, document: &str) -> Option<String> {
    let outcome = run_on(
        &["eval", "--engine", engine, "--format", "json", "-e", query],
        document,
    );
    let text = |record: &serde_json::Value| match record["path"].as_str() {
        Some(path) => path.to_owned(),
        None => run_on(&["eval", "--engine", engine, "-e", query], document)
            .stdout
            .trim_end()
            .to_owned(),
    };
    (outcome.status != 2).then(|| {
        outcome
            .records()
            .iter()
            .map(text)
            .collect::<Vec<_>>()
            .join(" ")
    })
}

#[test]
fn every_engine_gives_the_listed_results() {
    let (mut cases, mut by_rpda) = (0, 0);
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let mut document = "";
        for line in text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
        {
            if line.starts_with('<') {
                document = line;
                continue;
            }
            let (query, expected) = line.split_once(" =>").unwrap();
            for engine in ["stream", "tree"] {
                assert_eq!(
                    results(engine, query, document).as_deref(),
                    Some(expected.trim()),
                    "{query} on {engine}"
                );
            }
            // This engine refuses what an RPDA cannot answer exactly.
            if let Some(results) = results("rpda", query, document) {
                assert_eq!(results, expected.trim(), "{query} on rpda");
                by_rpda += 1;
            }
            cases += 1;
        }
    }
    assert!(cases > 50 && by_rpda > 12, "{by_rpda} of {cases}");
}
