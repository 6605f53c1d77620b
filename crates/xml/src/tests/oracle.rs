//! The reader against `roxmltree`, a parser that shares no code with it.

use std::fmt::Write;

use fastrand::Rng;
use roxmltree::{Document, Node, NodeType, ParsingOptions};

use super::generate::{damage, document_without_defaults};
use super::{Options, read};

/// The letters as `Transcript` writes them, or `None` if `roxmltree` refuses the text.
pub(super) fn letters(text: &str) -> Option<String> {
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let mut out = String::new();
    // It keeps a lone carriage return before a reference.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let document = Document::parse_with_options(&text, options).ok()?;
    write_node(document.root(), &mut out);
    Some(out + ".")
}

fn write_node(node: Node<'_, '_>, out: &mut String) {
    let expanded = |uri: Option<&str>, written: &str| match uri.unwrap_or_default() {
        "" => written.to_owned(),
        uri => format!("{{{uri}}}{written}"),
    };
    let name_at = |start: usize| {
        let mut rest = node.document().input_text()[start..].split(|c| !crate::is_name_char(c));
        rest.next().unwrap()
    };
    let text = node.text().unwrap_or_default();
    match node.node_type() {
        NodeType::Root => node.children().for_each(|child| write_node(child, out)),
        NodeType::Element => {
            let name = expanded(node.tag_name().namespace(), name_at(node.range().start + 1));
            write!(out, "({name}").unwrap();
            for attribute in node.attributes() {
                let name = expanded(attribute.namespace(), name_at(attribute.range().start));
                write!(out, " {name}={}", attribute.value()).unwrap();
            }
            out.push('|');
            node.children().for_each(|child| write_node(child, out));
            out.push(')');
        }
        NodeType::Text => *out += text,
        NodeType::Comment => write!(out, "[!{text}]").unwrap(),
        NodeType::PI => {
            let pi = node.pi().unwrap();
            write!(out, "[?{} {}]", pi.target, pi.value.unwrap_or_default()).unwrap();
        }
    }
}

#[test]
fn an_independent_parser_gives_the_same_letters_and_verdicts() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (prolog, element) = document_without_defaults(rng);
        // `roxmltree` checks little of a DTD, so only the element is damaged.
        let mut bytes = element.into_bytes();
        if rng.bool() {
            damage(rng, &mut bytes);
        }
        let Ok(text) = String::from_utf8([prolog.as_bytes(), &bytes].concat()) else {
            continue;
        };
        let ours = read(Options::default(), text.as_bytes());
        // It reads a reference to a surrogate as U+FFFD, which XML forbids.
        match letters(&text).filter(|_| !text.contains("&#55357;")) {
            Some(expected) => {
                assert_eq!(ours, expected, "seed {seed}: {text:?}");
                accepted += 1;
            }
            None => {
                assert!(ours.contains(" error "), "seed {seed}: {text:?}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 150 && refused > 50, "{accepted}, {refused}");
}
