//! Attribute and text value templates: text with expressions in braces.

use xq_source::{Error, Fault, Span};

use crate::Text;
use crate::markup::Source;

pub enum Segment {
    Text(String),
    Expression(Source),
}

/// The fixed texts and the expressions, in order. Empty ones are left out.
pub fn segments(template: &Source) -> Result<Vec<Segment>, Error> {
    let (text, mut segments, mut fixed, mut at) =
        (&template.text.text, Vec::new(), String::new(), 0);
    while let Some(brace) = text[at..].find(['{', '}']).map(|found| at + found) {
        fixed += &text[at..brace];
        let fault = |message| template.error(Fault::new(message, Span::new(brace, brace + 1)));
        if text[brace..].starts_with("{{") || text[brace..].starts_with("}}") {
            fixed += &text[brace..=brace];
            at = brace + 2;
            continue;
        }
        if text[brace..].starts_with('}') {
            return Err(fault(
                "this `}` closes nothing; write `}}` for the character",
            ));
        }
        let (length, is_empty) = expression(&text[brace + 1..])
            .ok_or_else(|| fault("this `{` is never closed; write `{{` for the character"))?;
        let span = Span::new(brace + 1, brace + 1 + length);
        if !is_empty {
            segments.extend((!fixed.is_empty()).then(|| Segment::Text(std::mem::take(&mut fixed))));
            let mut part = Text::default();
            part.append(&template.text, span);
            segments.push(Segment::Expression(Source {
                place: template.text.place(span),
                text: part,
            }));
        }
        at = span.end + 1;
    }
    fixed += &text[at..];
    segments.extend((!fixed.is_empty()).then_some(Segment::Text(fixed)));
    Ok(segments)
}

/// The length of the expression before the closing brace, and whether it has only comments.
fn expression(text: &str) -> Option<(usize, bool)> {
    let (bytes, mut at, mut braces, mut comments, mut is_empty) = (text.as_bytes(), 0, 0, 0, true);
    loop {
        match (*bytes.get(at)?, bytes.get(at + 1)) {
            (b'(', Some(b':')) => (comments, at) = (comments + 1, at + 1),
            (b':', Some(b')')) if comments > 0 => (comments, at) = (comments - 1, at + 1),
            (byte, _) if comments > 0 || byte.is_ascii_whitespace() => {}
            (b'}', _) if braces == 0 => return Some((at, is_empty)),
            (byte, _) => {
                is_empty = false;
                match byte {
                    b'\'' | b'"' => at += 1 + text[at + 1..].find(char::from(byte))?,
                    b'{' => braces += 1,
                    b'}' => braces -= 1,
                    _ => {}
                }
            }
        }
        at += 1;
    }
}
