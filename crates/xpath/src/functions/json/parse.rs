//! JSON text as a series of events.
//!
//! XPath must see what JSON crates hide: repeated keys, lone surrogates, and a number's spelling.

use crate::atomic::{Failure, Result};
use crate::value::is_space;

/// Maps and arrays are dropped and written recursively, so deeper nesting is refused.
pub(super) const DEEPEST: usize = 500;

/// Keys and strings are as written between their quotes, and are well-formed.
#[derive(Clone, Copy)]
pub(super) enum Event<'a> {
    Null,
    Boolean(bool),
    Number(&'a str),
    String(&'a str),
    Key(&'a str),
    OpenArray,
    OpenMap,
    Close,
}

pub(super) fn parse<'a>(
    text: &'a str,
    mut visit: impl FnMut(Event<'a>) -> Result<()>,
) -> Result<()> {
    let rest = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let mut parser = Parser { text, rest };
    let mut closers = Vec::new();
    loop {
        if closers.last() == Some(&"}") {
            visit(Event::Key(parser.string()?))?;
            parser.expect(":")?;
        }
        let event = parser.value()?;
        visit(event)?;
        if let Event::OpenArray | Event::OpenMap = event {
            if closers.len() == DEEPEST {
                return Err(parser.failure(&format!("at most {DEEPEST} levels of nesting")));
            }
            let closer = if let Event::OpenMap = event { "}" } else { "]" };
            closers.push(closer);
            if !parser.is_next(closer) {
                continue;
            }
        }
        while closers.is_empty() || !parser.eat(",") {
            match closers.pop() {
                Some(closer) if parser.eat(closer) => visit(Event::Close)?,
                Some(closer) => return Err(parser.failure(&format!("`,` or `{closer}`"))),
                None if parser.rest.chars().all(is_space) => return Ok(()),
                None => return Err(parser.failure("the end of the text")),
            }
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn failure(&self, expected: &str) -> Failure {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let line = before.matches('\n').count() + 1;
        let column = before
            .chars()
            .rev()
            .take_while(|&character| character != '\n')
            .count()
            + 1;
        Failure::new(
            "FOJS0001",
            format!("expected {expected} at {line}:{column} of the JSON"),
        )
    }

    fn is_next(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start_matches(is_space);
        self.rest.starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.is_next(token);
        if is_next {
            self.rest = &self.rest[token.len()..];
        }
        is_next
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        match self.eat(token) {
            true => Ok(()),
            false => Err(self.failure(&format!("`{token}`"))),
        }
    }

    fn value(&mut self) -> Result<Event<'a>> {
        if self.is_next("\"") {
            return self.string().map(Event::String);
        }
        if let Some(after) = after_number(self.rest) {
            let number;
            (number, self.rest) = self.rest.split_at(self.rest.len() - after.len());
            return Ok(Event::Number(number));
        }
        let tokens = [
            ("{", Event::OpenMap),
            ("[", Event::OpenArray),
            ("null", Event::Null),
            ("true", Event::Boolean(true)),
            ("false", Event::Boolean(false)),
        ];
        let found = tokens.into_iter().find(|(token, _)| self.eat(token));
        found
            .map(|(_, event)| event)
            .ok_or_else(|| self.failure("a value"))
    }

    fn string(&mut self) -> Result<&'a str> {
        self.expect("\"")?;
        let start = self.rest;
        loop {
            let plain = self
                .rest
                .bytes()
                .take_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' '));
            self.rest = &self.rest[plain.count()..];
            if !self.rest.starts_with('\\') {
                let written = &start[..start.len() - self.rest.len()];
                self.rest = self
                    .rest
                    .strip_prefix('"')
                    .ok_or_else(|| self.failure("`\"`"))?;
                return Ok(written);
            }
            let (_, length) = escape(self.rest).ok_or_else(|| self.failure("a valid escape"))?;
            self.rest = &self.rest[length..];
        }
    }
}

fn after_number(text: &str) -> Option<&str> {
    fn after_digits(text: &str) -> Option<&str> {
        let rest = text.trim_start_matches(|next: char| next.is_ascii_digit());
        (rest.len() < text.len()).then_some(rest)
    }
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let mut rest = unsigned
        .strip_prefix('0')
        .or_else(|| after_digits(unsigned))?;
    if let Some(fraction) = rest.strip_prefix('.') {
        rest = after_digits(fraction)?;
    }
    match rest.strip_prefix(['e', 'E']) {
        Some(exponent) => after_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent)),
        None => Some(rest),
    }
}

/// The code point of the escape that a text begins with, and its length. It may be a lone surrogate.
pub(super) fn escape(text: &str) -> Option<(u32, usize)> {
    let unit = |text: &str| {
        let digits = text.strip_prefix("\\u")?.get(..4)?;
        u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| !digits.starts_with('+'))
    };
    let short = match text.as_bytes().get(1)? {
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        &same @ (b'"' | b'\\' | b'/') => same,
        _ => {
            return Some(match (unit(text)?, unit(&text[6..])) {
                (high @ 0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
                    (0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), 12)
                }
                (single, _) => (single, 6),
            });
        }
    };
    Some((short.into(), 2))
}
