use std::fmt::Write;
use std::path::Path;

use super::FAMILIES;
use crate::evaluate::Evaluator;
use crate::item::Focus;
use crate::pattern::{Options, resolve};
use crate::syntax::{Version, parse_as};

/// The items' texts with ` | ` between them, or the code of the error.
fn outcome(query: &str) -> String {
    let options = Options {
        version: Some(Version::Three),
        ..Options::default()
    };
    let expr = match parse_as(query, Version::Three).and_then(|syntax| resolve(&syntax, &options)) {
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

/// A debug build checks for overflow, so this finds what a release build would get wrong silently.
#[test]
fn no_function_panics_on_extreme_arguments() {
    const VALUES: [(&str, &str); 9] = [
        (
            "xs:string",
            r#"'' ; 'é𐀀 [Y]' ; '[f١,9-9][ZZ][z1:1][YWwo]' ; '[é' ; '#,٠;o' ; '.0e0' ; '(é)\1|$' ; '"\u12é"' ; 'm'"#,
        ),
        (
            "xs:integer",
            "0 ; -1 ; 9223372036854775807 ; -9223372036854775808 ; 99999999999999999999",
        ),
        (
            "xs:double",
            "-0e0 ; 0e0 div 0 ; 1e308 ; -1e0 div 0 ; 5e-324",
        ),
        (
            "xs:numeric",
            "-9223372036854775808 ; 0.000000000000000000001 ; 1e308 ; xs:float('NaN') ; -5e-324",
        ),
        (
            "xs:dateTime",
            "xs:dateTime('-999999999-01-01T00:00:00+14:00') ; xs:dateTime('0000-01-01T24:00:00')",
        ),
        (
            "xs:date",
            "xs:date('999999999-12-31-14:00') ; xs:date('-999999999-01-01')",
        ),
        (
            "xs:time",
            "xs:time('23:59:59.9999999999-00:01') ; xs:time('00:00:00')",
        ),
        (
            "xs:d",
            "xs:dayTimeDuration('-PT9223372036854775807S') ; xs:dayTimeDuration('PT14H')",
        ),
        (
            "",
            "() ; (1, 'a') ; [[], 1] ; map { 1: () } ; parse-xml('<a b=\"\"/>')/*/(., @*) ; abs#1 ; QName('', 'a')",
        ),
    ];
    let mut random = fastrand::Rng::with_seed(4);
    for function in super::all() {
        let parameters = function.parts().0;
        for _ in 0..6 {
            let arguments = parameters.iter().map(|wanted| {
                let wanted = wanted.trim_start_matches('[');
                let (_, values) = VALUES
                    .iter()
                    .find(|(kind, _)| wanted.starts_with(kind))
                    .unwrap();
                random
                    .choice(values.split(" ; ").collect::<Vec<_>>())
                    .unwrap()
            });
            let query = format!(
                "{}({})",
                function.name(),
                arguments.collect::<Vec<_>>().join(", ")
            );
            let found = std::panic::catch_unwind(|| outcome(&query)).expect(&query);
            assert!(!found.starts_with("XPST"), "{query}: {found}");
        }
    }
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
