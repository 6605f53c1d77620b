//! The tokens of the compact syntax. An escape such as `\x{41}` may stand for any character of one.

use xq_source::{Fault, Span};

use crate::Location;
use crate::chars::{is_char, is_name_char, is_name_start, is_space};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    /// An identifier or a keyword.
    Word(String),
    /// An identifier after a backslash, which is never a keyword.
    Quoted(String),
    /// `prefix:local`
    Prefixed(String, String),
    /// `prefix:*`
    Namespace(String),
    Literal(String),
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) span: Span,
    pub(super) location: Location,
}

/// Each before those that it starts with.
const SYMBOLS: [&str; 18] = [
    "|=", "&=", ">>", "=", "{", "}", "(", ")", "[", "]", ",", "&", "|", "?", "*", "+", "-", "~",
];

/// Ends with `Kind::End`.
pub(super) fn tokens(text: &str) -> Result<Vec<Token>, Fault> {
    let (characters, offsets) = unescape(text)?;
    let mut lexer = Lexer {
        text,
        characters,
        offsets,
        at: 0,
    };
    let (mut tokens, mut location, mut last) = (Vec::new(), Location::START, 0);
    loop {
        lexer.skip_blanks();
        let start = lexer.offsets[lexer.at];
        let kind = lexer.token()?;
        (location, last) = (location.after(&text.as_bytes()[last..start]), start);
        let is_end = kind == Kind::End;
        tokens.push(Token {
            kind,
            span: Span::new(start, lexer.offsets[lexer.at]),
            location,
        });
        if is_end {
            return Ok(tokens);
        }
    }
}

/// The characters, and where each starts; the last offset is the text's end.
fn unescape(text: &str) -> Result<(Vec<char>, Vec<usize>), Fault> {
    let (mut characters, mut offsets, mut rest) = (Vec::new(), Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let fault = |message| Fault::new(message, Span::new(at, at));
        let escape = rest
            .strip_prefix("\\x")
            .and_then(|after| after.trim_start_matches('x').strip_prefix('{'));
        let character;
        (character, rest) = match escape {
            Some(inside) => inside
                .split_once('}')
                .filter(|(digits, _)| !digits.starts_with('+'))
                .and_then(|(digits, after)| {
                    Some((
                        char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
                        after,
                    ))
                })
                .ok_or_else(|| {
                    fault("an escape is a character's number in hexadecimal, as in `\\x{41}`")
                })?,
            None if first == '\r' => ('\n', rest.strip_prefix("\r\n").unwrap_or(&rest[1..])),
            None => (first, &rest[first.len_utf8()..]),
        };
        if !is_char(character) {
            return Err(fault("XML does not allow this character"));
        }
        characters.push(character);
        offsets.push(at);
    }
    offsets.push(text.len());
    Ok((characters, offsets))
}

struct Lexer<'a> {
    text: &'a str,
    characters: Vec<char>,
    offsets: Vec<usize>,
    at: usize,
}

impl Lexer<'_> {
    fn peek(&self) -> Option<char> {
        self.characters.get(self.at).copied()
    }

    fn eat(&mut self, expected: &str) -> bool {
        let ahead = self.characters[self.at..].iter().take(expected.len());
        let found = ahead.copied().eq(expected.chars());
        self.at += if found { expected.len() } else { 0 };
        found
    }

    /// An escaped line end ends no comment and no literal.
    fn is_at_line_end(&self) -> bool {
        self.text[self.offsets[self.at]..].starts_with(['\n', '\r'])
    }

    fn fault(&self, message: &str, at: usize) -> Fault {
        Fault::new(message, Span::new(self.offsets[at], self.offsets[at]))
    }

    fn skip_blanks(&mut self) {
        let mut in_comment = false;
        while let Some(next) = self.peek() {
            in_comment = next == '#' || in_comment && !self.is_at_line_end();
            if !in_comment && !is_space(next) {
                break;
            }
            self.at += 1;
        }
    }

    fn token(&mut self) -> Result<Kind, Fault> {
        if self.peek().is_none() {
            return Ok(Kind::End);
        }
        if let Some(quote) = ["\"\"\"", "'''", "\"", "'"]
            .into_iter()
            .find(|quote| self.eat(quote))
        {
            return self.literal(quote);
        }
        if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| self.eat(symbol)) {
            return Ok(Kind::Symbol(symbol));
        }
        if self.eat("\\") {
            return self.name().map(Kind::Quoted);
        }
        let name = self.name()?;
        Ok(if self.eat(":*") {
            Kind::Namespace(name)
        } else if self.eat(":") {
            Kind::Prefixed(name, self.name()?)
        } else {
            Kind::Word(name)
        })
    }

    fn name(&mut self) -> Result<String, Fault> {
        if !self
            .peek()
            .is_some_and(|first| first != ':' && is_name_start(first))
        {
            return Err(self.fault(
                "this character has no meaning in RELAX NG's compact syntax",
                self.at,
            ));
        }
        let start = self.at;
        while self
            .peek()
            .is_some_and(|next| next != ':' && is_name_char(next))
        {
            self.at += 1;
        }
        Ok(self.characters[start..self.at].iter().collect())
    }

    /// After its opening quote.
    fn literal(&mut self, quote: &str) -> Result<Kind, Fault> {
        let (start, mut value) = (self.at - quote.len(), String::new());
        while !self.eat(quote) {
            match self.peek() {
                Some(next) if quote.len() > 1 || !self.is_at_line_end() => value.push(next),
                _ => return Err(self.fault("this literal is not closed", start)),
            }
            self.at += 1;
        }
        Ok(Kind::Literal(value))
    }
}
