//! Colour and indentation, for XML and JSON.

use crate::markup::{self, Token};

const NAME: &str = "1;34";
const ATTRIBUTE: &str = "36";
const STRING: &str = "32";
const LITERAL: &str = "33";
const FAINT: &str = "2";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    pub(crate) colour: bool,
    pub(crate) pretty: bool,
}

impl Style {
    pub(crate) fn is_plain(self) -> bool {
        self == Self::default()
    }

    fn switch(self, out: &mut Vec<u8>, colour: &str) {
        if self.colour {
            out.extend(["\x1b[", colour, "m"].map(str::as_bytes).concat());
        }
    }

    fn paint(self, out: &mut Vec<u8>, colour: &str, parts: &[&str]) {
        self.switch(out, colour);
        parts.iter().for_each(|part| out.extend(part.as_bytes()));
        self.switch(out, "0");
    }

    /// A match that is markup, rather than a text or an attribute's value.
    pub(super) fn xml(self, out: &mut Vec<u8>, xml: &str) {
        let write = |token: Token<'_>| match token {
            Token::Start(tag) => {
                self.paint(out, NAME, &["<", tag.name()]);
                for (name, value) in tag.attributes() {
                    self.paint(out, ATTRIBUTE, &[" ", name, "="]);
                    self.paint(out, STRING, &["\"", &value, "\""]);
                }
                self.paint(out, NAME, &[if tag.is_empty() { "/>" } else { ">" }]);
            }
            Token::End(tag) => self.paint(out, NAME, &[tag]),
            Token::Aside(text) => self.paint(out, FAINT, &[text]),
            Token::Text(text) => out.extend(text.as_bytes()),
        };
        if self.pretty {
            markup::indent(xml, write);
        } else {
            markup::tokens(xml).for_each(write);
        }
    }
}

/// Restyles JSON Lines that have no white space of their own. They may be cut anywhere.
pub(crate) struct JsonStyler {
    style: Style,
    /// The opening bracket of each open object and array.
    open: Vec<u8>,
    /// The last byte outside a string.
    previous: u8,
    within: Within,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Structure,
    String,
    Escape,
    Literal,
}

impl JsonStyler {
    pub(crate) fn new(style: Style) -> Self {
        Self {
            style,
            open: Vec::new(),
            previous: b'\n',
            within: Within::Structure,
        }
    }

    pub(crate) fn restyle(&mut self, json: &[u8]) -> Vec<u8> {
        let mut out = Vec::with_capacity(2 * json.len());
        for &byte in json {
            match (self.within, byte) {
                (Within::String, b'"') => {
                    out.push(byte);
                    self.leave(&mut out);
                    continue;
                }
                (Within::String, b'\\') => self.within = Within::Escape,
                (Within::Escape, _) => self.within = Within::String,
                (Within::Literal, b',' | b']' | b'}' | b'\n') => {
                    self.leave(&mut out);
                    self.before(byte, &mut out);
                }
                (Within::String | Within::Literal, _) => {}
                (Within::Structure, _) => self.before(byte, &mut out),
            }
            out.push(byte);
        }
        out
    }

    fn leave(&mut self, out: &mut Vec<u8>) {
        self.within = Within::Structure;
        self.style.switch(out, "0");
    }

    /// What goes before the token that begins with this byte.
    fn before(&mut self, byte: u8, out: &mut Vec<u8>) {
        let previous = std::mem::replace(&mut self.previous, byte);
        let closes = self.open.pop_if(|_| matches!(byte, b']' | b'}')).is_some();
        if self.style.pretty {
            if previous == b',' || matches!(previous, b'[' | b'{') != closes {
                out.push(b'\n');
                out.resize(out.len() + 2 * self.open.len(), b' ');
            }
            out.extend((previous == b':').then_some(b' '));
        }
        let is_key = self.open.last() == Some(&b'{') && previous != b':';
        let (within, colour) = match byte {
            b'[' | b'{' => return self.open.push(byte),
            b']' | b'}' | b',' | b':' | b'\n' => return,
            b'"' => (Within::String, if is_key { NAME } else { STRING }),
            _ => (Within::Literal, LITERAL),
        };
        self.within = within;
        self.style.switch(out, colour);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_is_indented_as_serde_does_it_wherever_it_is_cut() {
        let json = r#"{"a":[1,-2.5,{"b":"x\",\\"},[]],"c":{},"d":null}"#;
        let value: serde_json::Value = serde_json::from_str(json).unwrap();
        for size in [1, 7, 100] {
            let mut styler = JsonStyler::new(Style {
                colour: false,
                pretty: true,
            });
            let lines = format!("{json}\n{json}\n");
            let pieces = lines.as_bytes().chunks(size);
            let text: Vec<_> = pieces.flat_map(|piece| styler.restyle(piece)).collect();
            assert_eq!(text, format!("{value:#}\n{value:#}\n").as_bytes());
        }
    }
}
