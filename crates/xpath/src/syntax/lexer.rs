//! Text to tokens. No word is reserved: the parser tells `div` the operator from `div` the name.

use crate::value::is_space;
use xq_source::{Fault, Span};
use xq_xml::{is_name_char, is_name_start};

/// Longer ones first.
const SYMBOLS: [&str; 33] = [
    "//", "::", ":=", "..", "!=", "<=", ">=", "<<", ">>", "||", "=>", "/", ".", "=", "<", ">", "|",
    "!", "(", ")", "[", "]", ",", "@", "$", "+", "-", "*", "?", ":", "{", "}", "#",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// With its prefix or `Q{uri}`, if any. `p:*` and `*:a` are names, but `*` is a symbol.
    Name,
    Number,
    String,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: TokenKind,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

impl Token<'_> {
    /// The value of a string token.
    pub(super) fn unquoted(&self) -> String {
        let quote = &self.text[..1];
        self.text[1..self.text.len() - 1].replace(&quote.repeat(2), quote)
    }
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    pub(super) offset: usize,
    /// The opening of the first comment, which XPath 1.0 does not have.
    pub(super) first_comment: Option<Span>,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            text,
            offset: 0,
            first_comment: None,
        }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Passes white space and `(: comments :)`, and gives the next character.
    pub(super) fn skip_blanks(&mut self) -> Result<Option<char>, Fault> {
        loop {
            self.offset = self.text.len() - self.rest().trim_start_matches(is_space).len();
            if !self.rest().starts_with("(:") {
                return Ok(self.rest().chars().next());
            }
            let opening = Span::new(self.offset, self.offset + 2);
            self.first_comment.get_or_insert(opening);
            self.offset += comment_length(self.rest()).ok_or_else(|| {
                Fault::new("XPST0003: this comment is never closed with `:)`", opening)
            })?;
        }
    }

    pub(super) fn token(&mut self) -> Result<Token<'a>, Fault> {
        let first = self.skip_blanks()?;
        let rest = self.rest();
        let here = Span::new(self.offset, self.offset + first.map_or(0, char::len_utf8));
        let (kind, length) = match (first, name_length(rest), number_length(rest)) {
            (None, ..) => (TokenKind::End, 0),
            (_, length @ 1.., _) => (TokenKind::Name, length),
            (.., length @ 1..) => (TokenKind::Number, length),
            (Some(quote @ ('"' | '\'')), ..) => {
                let unclosed = || Fault::new("XPST0003: this string is never closed", here);
                (
                    TokenKind::String,
                    string_length(rest, quote).ok_or_else(unclosed)?,
                )
            }
            (Some(first), ..) => {
                let mut likely = SYMBOLS
                    .iter()
                    .filter(|symbol| symbol.as_bytes()[0] == rest.as_bytes()[0]);
                let symbol = likely.find(|&symbol| rest.starts_with(symbol));
                (
                    TokenKind::Symbol,
                    symbol.ok_or_else(|| stray(first, here))?.len(),
                )
            }
        };
        self.offset += length;
        Ok(Token {
            kind,
            text: &rest[..length],
            span: Span::new(here.start, self.offset),
        })
    }
}

fn stray(character: char, span: Span) -> Fault {
    let fault = Fault::new(
        format!("XPST0003: the character {character:?} has no meaning in XPath"),
        span,
    );
    match character {
        '&' => fault.with_help("a conjunction is written `and`, and `<` needs no escaping here"),
        '%' => fault.with_help("a remainder is written `mod`"),
        '\\' => fault.with_help("steps are separated by `/`"),
        '‘' | '’' | '“' | '”' | '`' => {
            fault.with_help("a string stands between `'` or `\"`")
        }
        _ => fault,
    }
}

fn comment_length(text: &str) -> Option<usize> {
    let (mut length, mut depth) = (2, 1);
    while depth > 0 {
        match text.as_bytes().get(length..length + 2)? {
            b"(:" => (length, depth) = (length + 2, depth + 1),
            b":)" => (length, depth) = (length + 2, depth - 1),
            _ => length += 1,
        }
    }
    Some(length)
}

fn string_length(text: &str, quote: char) -> Option<usize> {
    let mut length = 0;
    while text[length..].starts_with(quote) {
        length += text[length + 1..].find(quote)? + 2;
    }
    Some(length)
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut length = digits(0);
    if text[length..].starts_with('.') {
        length = digits(length + 1);
    }
    if matches!(&text[..length], "" | ".") {
        return 0;
    }
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
        let start = length + 1 + usize::from(exponent.starts_with(['+', '-']));
        if digits(start) > start {
            return digits(start);
        }
    }
    length
}

fn name_length(text: &str) -> usize {
    let part = |text: &str| {
        if text.starts_with('*') {
            1
        } else {
            ncname_length(text)
        }
    };
    if let Some(braced) = text.strip_prefix("Q{")
        && let Some(end) = braced.find(['{', '}'])
        && let Some(local @ 1..) = braced[end..].strip_prefix('}').map(part)
    {
        return 2 + end + 1 + local;
    }
    let first = part(text);
    let second = text[first..].strip_prefix(':').map_or(0, part);
    if first > 0 && second > 0 && !text.starts_with("*:*") {
        first + 1 + second
    } else if text.starts_with('*') {
        0
    } else {
        first
    }
}

fn ncname_length(text: &str) -> usize {
    if !text.starts_with(is_name_start) {
        return 0;
    }
    let is_usual = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    let usual = text.bytes().take_while(is_usual).count();
    let rest = text[usual..].find(|next| next == ':' || !is_name_char(next));
    rest.map_or(text.len(), |rest| usual + rest)
}
