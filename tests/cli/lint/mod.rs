//! `lint`: its findings, how a team adopts it, and its formats.

mod adoption;
mod findings;
mod formats;
mod rule_files;
mod stylesheets;

use crate::folder::Folder;
use crate::program::Outcome;

const DTD: &str = include_str!("../../../corpora/catalogue.dtd");
const XSD: &str = include_str!("../../dead/shop.xsd");
const DEAD: &str = "//a[@n > 5 and @n < 3]";

/// Each finding of a run in JSON, as `file:line:column rule`.
fn places(outcome: &Outcome) -> Vec<String> {
    let records = outcome.records();
    let findings = records
        .iter()
        .flat_map(|record| record["findings"].as_array().unwrap());
    findings
        .map(|finding| {
            let [file, rule] = ["file", "rule"].map(|key| finding[key].as_str().unwrap());
            format!("{file}:{}:{} {rule}", finding["line"], finding["column"])
        })
        .collect()
}

impl Folder {
    #[track_caller]
    fn findings(&self, arguments: &str) -> Vec<String> {
        let outcome = self.run(&format!("lint --format json {arguments}"));
        let places = places(&outcome);
        assert_eq!(
            outcome.status,
            i32::from(!places.is_empty()),
            "{}",
            outcome.stderr
        );
        places
    }
}
