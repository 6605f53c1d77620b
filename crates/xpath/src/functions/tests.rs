use std::fmt::Write;
use std::path::Path;

use super::FAMILIES;
use crate::evaluate::Evaluator;
use crate::item::Focus;
use crate::pattern::{Options, resolve};
use crate::syntax::{Version, parse};

/// The items' texts with ` | ` between them, or the code of the error.
fn outcome(query: &str) -> String {
    let options = Options {
        version: Some(Version::Three),
        ..Options::default()
    };
    let expr = match parse(query).and_then(|syntax| resolve(&syntax, &options)) {
        Ok(expr) => expr,
        Err(fault) => return fault.message.split(':').next().unwrap_or_default().into(),
    };
    let mut evaluator = Evaluator::default();
    let texts = evaluator.value(&expr, &Focus::default()).and_then(|items| {
        items
            .iter()
            .map(|item| item.text(&evaluator))
            .collect::<Result<Vec<_>, _>>()
    });
    texts.map_or_else(|failure| failure.code().into(), |texts| texts.join(" | "))
}

#[test]
fn each_case_has_its_outcome() {
    let mut wrong = String::new();
    for line in include_str!("cases.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let (query, expected) = line.rsplit_once(" ==> ").expect(line);
        let found = outcome(query);
        if found != expected {
            writeln!(wrong, "{line}\n  but: {found}").unwrap();
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn the_reference_page_lists_the_table() {
    const MARK: &str = "<!-- The rest is made from the table of functions. -->\n";
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/functions.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let mut current = format!("{}{MARK}", page.split_once(MARK).unwrap().0);
    for (heading, functions) in FAMILIES {
        writeln!(
            current,
            "\n## {heading}\n\n| Function | Result |\n|---|---|"
        )
        .unwrap();
        for function in *functions {
            writeln!(
                current,
                "| `{}` | {} |",
                function.signature,
                function.about.replace('|', "\\|")
            )
            .unwrap();
        }
    }
    if std::env::var_os("XQ_RPDA_UPDATE").is_some() {
        std::fs::write(&path, &current).unwrap();
    } else {
        assert!(
            page == current,
            "docs/functions.md is out of date: run this test with XQ_RPDA_UPDATE=1"
        );
    }
}
