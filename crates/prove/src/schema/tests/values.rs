//! Runs `values.txt`, and holds all that a type says of its values against each that it allows.

use super::{entries, load, xsd};
use crate::schema::{SimpleType, Text};
use xq_xpath::value::parse_number;

fn describes(simple: &SimpleType, value: &str) -> bool {
    let matches = |pattern: &String| {
        regex::Regex::new(&format!("^(?:{pattern})$"))
            .unwrap()
            .is_match(value)
    };
    let (number, (least, most)) = (parse_number(value), simple.bounds());
    simple.patterns().iter().all(matches)
        && simple
            .tokens()
            .is_none_or(|tokens| tokens.contains(&&*simple.whitespace().apply(value)))
        && (number.is_nan()
            || (least..=most).contains(&number) && (!simple.is_integer() || number.fract() == 0.0))
}

#[test]
fn each_value_has_its_verdict() {
    let mut simple = SimpleType::text();
    for (kind, text) in entries(include_str!("values.txt")) {
        if kind == "type" {
            let schema = load(&xsd(&format!(
                "<element name='e'><simpleType>{text}</simpleType></element>"
            )))
            .unwrap();
            let Text::Typed(defined) = &schema.types[0].text else {
                panic!("{text} is simple");
            };
            simple = SimpleType::clone(defined);
            assert!(!simple.samples().is_empty(), "{text}");
            assert!(
                simple
                    .samples()
                    .iter()
                    .all(|sample| describes(&simple, sample)),
                "{text}"
            );
            continue;
        }
        for value in text[1..text.len() - 1].split('|') {
            let verdict = (simple.allows(value), simple.accepts(value));
            assert_eq!(verdict, (kind != "-", kind == "+"), "{value:?} of {text}");
            assert!(
                kind == "-" || describes(&simple, value),
                "{value:?} of {text}"
            );
        }
    }
}
