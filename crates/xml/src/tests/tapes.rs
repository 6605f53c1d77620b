//! What dumps are full of stays on the vector path: the careful parser is left only the first of each kind.

use super::Level;
use crate::careful::Parser;
use crate::input::Input;
use crate::letter::SourceText;
use crate::transcript::Transcript;
use crate::vector::tape::{Kind, Tape};
use crate::vector::{Buffer, Scanner};

/// A scanner that knows the entities of a document type declaration.
fn scanner(level: Level, doctype: &str) -> Scanner {
    let (mut parser, input) = (Parser::new(&Default::default()), Input::default());
    let (mut handler, mut at) = (Transcript::default(), 0);
    let source_text = SourceText {
        text: doctype,
        ..SourceText::new(&input)
    };
    while at < doctype.len() {
        at = parser.step(&source_text, at, &mut handler).unwrap();
    }
    let mut scanner = Scanner::new(level);
    scanner.entities = Some(parser.entities.text_entities());
    scanner
}

#[test]
fn only_the_first_record_needs_the_careful_parser() {
    for (record, spellings) in [
        ("<row Body='&lt;p&gt;caf&#233;&#xA;&uuml;' Id='1' />", 1),
        ("<row k='a\r\n\tb [1]'>\r\n</row>", 1),
        (
            "<text>[[a]] &quot;M&uuml;ller&quot; &#x1F600; – 日本</text>",
            1,
        ),
        ("<item><body><![CDATA[<p>&nbsp;]</p>]]></body></item>", 2),
        (
            "<record xmlns='urn:r' xmlns:x='urn:x' k='&amp;'><x:a/></record>",
            2,
        ),
    ] {
        for level in Level::available().filter(|&level| level != Level::SCALAR) {
            let (mut buffer, mut tape) = (Buffer::default(), Tape::default());
            buffer.append((record.repeat(50) + "<end/>").as_bytes());
            buffer.check(usize::MAX, level, false);
            scanner(level, "<!DOCTYPE r [<!ENTITY uuml '&#252;'>]>").scan(&buffer, 0, &mut tape);
            let records = &tape.records[Tape::FIRST..];
            let elements = records.iter().filter(|record| record.kind == Kind::Element);
            let found = (elements.count(), tape.unsure.len());
            assert_eq!(found, (50 * spellings, spellings), "{record}");
        }
    }
}
