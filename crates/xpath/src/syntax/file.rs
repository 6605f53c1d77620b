//! Query files. A declaration begins a line, and an expression runs until the next declaration.

use std::collections::HashSet;

use super::lexer::{Lexer, Token, TokenKind};
use super::parser::Parser;
use super::{Syntax, Version, is_ncname, nearest};
use xq_source::{Fault, Span};

pub(super) const FORMS: &str = "a declaration begins its own line: `query NAME = XPATH`, \
    `field NAME = XPATH`, `namespace PREFIX = \"URI\"`, `schema \"FILE\"` or `xpath \"VERSION\"`";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct QueryFile {
    /// What the caller asked for, or else what the file declares.
    pub version: Option<Version>,
    /// Each prefix with its URI. They hold in the whole file.
    pub(crate) namespaces: Vec<Named<String>>,
    /// Paths as written, relative to the file.
    pub schemas: Vec<(String, Span)>,
    /// At least one. If one has no name, it is the only one.
    pub queries: Vec<Query>,
    /// From each `#` to the end of its line.
    pub comments: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    pub name: Option<(String, Span)>,
    pub syntax: Syntax,
    pub(crate) fields: Vec<Named<Syntax>>,
    /// From the keyword to the end of the last field.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Named<T> {
    pub(crate) name: String,
    /// Of the name.
    pub(crate) span: Span,
    pub(crate) value: T,
}

/// The text of a query file in UTF-8 or UTF-16, without its byte-order mark, and with `\n` for
/// every line end. The error names the line.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = encoding_rs::Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (encoding_rs::UTF_16BE, 0),
        [1..=255, 0, ..] => (encoding_rs::UTF_16LE, 0),
        _ => (encoding_rs::UTF_8, 0),
    });
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if is_malformed {
        let line = 1 + text
            .lines()
            .take_while(|line| !line.contains('\u{FFFD}'))
            .count();
        return Err(format!("line {line} is not valid {}", encoding.name()));
    }
    Ok(text)
}

/// A declaration's keyword and name. A bare expression has an empty keyword.
#[derive(Clone, Copy, Default)]
struct Header<'a> {
    keyword: &'a str,
    name: &'a str,
    name_span: Span,
    span: Span,
}

impl<'a> Header<'a> {
    fn at(rest: &'a str, offset: usize) -> Option<Self> {
        let word = |text: &'a str| {
            text.split_at(
                text.find(|next| !xq_xml::is_name_char(next))
                    .unwrap_or(text.len()),
            )
        };
        let place = |tail: &str| offset + rest.len() - tail.len();
        let (keyword, tail) = word(rest);
        let named = tail.trim_start_matches([' ', '\t']);
        let (name, tail) = word(named);
        let body = match keyword {
            "schema" | "xpath" if named.starts_with(['"', '\'']) => named,
            "query" | "field" | "namespace" if !name.is_empty() && !name.starts_with("::") => {
                tail.trim_start().strip_prefix('=')?
            }
            _ => return None,
        };
        Some(Self {
            keyword,
            name,
            name_span: Span::new(place(named), place(tail)),
            span: Span::new(offset, place(body)),
        })
    }

    fn named<T>(self, value: T) -> Named<T> {
        Named {
            name: self.name.into(),
            span: self.name_span,
            value,
        }
    }
}

/// Whether a `#` is that of `abs#1`, and begins no comment: it touches a name and a digit, and the
/// function is called, passed or bound.
fn is_arity(tokens: &[Token<'_>], rest: &str, offset: usize) -> bool {
    let after_digits = rest[1..].trim_start_matches(|next: char| next.is_ascii_digit());
    let mut before = tokens.iter().rev();
    before
        .next()
        .is_some_and(|name| name.kind == TokenKind::Name && name.span.end == offset)
        && after_digits.len() < rest.len() - 1
        && (after_digits.starts_with(['(', ')', ',', ']', '}'])
            || before.next().is_some_and(|token| {
                matches!(token.text, "(" | "," | ":=" | ":" | "{" | "return" | "in")
            }))
}

impl QueryFile {
    /// A file that holds just this expression, as `-e` gives it.
    pub fn bare(syntax: Syntax) -> Self {
        let query = Query {
            name: None,
            span: syntax.span,
            syntax,
            fields: Vec::new(),
        };
        Self {
            queries: vec![query],
            ..Self::default()
        }
    }

    pub fn parse(text: &str) -> Result<Self, Fault> {
        Self::parse_as(text, None)
    }

    /// A `version` takes the place of the one that the file declares.
    pub fn parse_as(text: &str, version: Option<Version>) -> Result<Self, Fault> {
        let mut file = Self {
            version,
            ..Self::default()
        };
        let mut lexer = Lexer::new(text);
        let (mut header, mut tokens) = (Header::default(), Vec::new());
        while let Some(next) = lexer.skip_blanks()? {
            let start = lexer.offset;
            let before = text[..start].trim_end_matches([' ', '\t']);
            let begins_line = before.is_empty() || before.ends_with('\n');
            if next == '#' && !is_arity(&tokens, lexer.rest(), start) {
                lexer.offset += lexer.rest().find('\n').unwrap_or(lexer.rest().len());
                file.comments.push(Span::new(start, lexer.offset));
            } else if begins_line && let Some(next) = Header::at(lexer.rest(), start) {
                file.declare(header, std::mem::take(&mut tokens))?;
                (header, lexer.offset) = (next, next.span.end);
            } else {
                let is_declared = matches!(header.keyword, "namespace" | "schema" | "xpath")
                    && !tokens.is_empty();
                if begins_line && is_declared {
                    file.declare(std::mem::take(&mut header), std::mem::take(&mut tokens))?;
                }
                tokens.push(lexer.token()?);
            }
        }
        file.declare(header, tokens)?;
        file.check_names()?;
        Ok(file)
    }

    fn declare(&mut self, header: Header<'_>, tokens: Vec<Token<'_>>) -> Result<(), Fault> {
        match header.keyword {
            "" if tokens.is_empty() => {}
            "schema" => self.schemas.push(only_string(header, &tokens)?),
            "xpath" if !self.queries.is_empty() => {
                return Err(Fault::new(
                    "the version of XPath must come before the queries",
                    header.span,
                ));
            }
            "xpath" => {
                let (version, span) = only_string(header, &tokens)?;
                let declared = version.parse().map_err(|cause| Fault::new(cause, span))?;
                self.version.get_or_insert(declared);
            }
            "namespace" if !is_ncname(header.name) => {
                return Err(Fault::new(
                    format!("`{}` cannot be a prefix", header.name),
                    header.name_span,
                ));
            }
            "namespace" => self
                .namespaces
                .push(header.named(only_string(header, &tokens)?.0)),
            "field" => {
                let query = self.queries.last_mut();
                let query = query
                    .ok_or_else(|| Fault::new("a field must follow its query", header.span))?;
                let syntax = expression(header, tokens, self.version)?;
                query.span = query.span.to(syntax.span);
                query.fields.push(header.named(syntax));
            }
            keyword => {
                let syntax = expression(header, tokens, self.version)?;
                let name = (keyword == "query").then(|| (header.name.into(), header.name_span));
                let span = if name.is_some() {
                    header.span.to(syntax.span)
                } else {
                    syntax.span
                };
                self.queries.push(Query {
                    name,
                    syntax,
                    fields: Vec::new(),
                    span,
                });
            }
        }
        Ok(())
    }

    fn check_names(&self) -> Result<(), Fault> {
        if self.queries.is_empty() {
            let help = "write one XPath expression, or `query NAME = XPATH`";
            return Err(Fault::new("the file holds no query", Span::default()).with_help(help));
        }
        if self.queries.len() > 1
            && let Some(bare) = self.queries.iter().find(|query| query.name.is_none())
        {
            let fault = Fault::new("a query beside others needs a name", bare.span);
            return Err(fault.with_help("put `query NAME =` before it"));
        }
        let names = self.queries.iter().filter_map(|query| query.name.as_ref());
        distinct("query", names.map(|(name, span)| (name, *span)))?;
        distinct(
            "prefix",
            self.namespaces
                .iter()
                .map(|prefix| (&prefix.name, prefix.span)),
        )?;
        self.queries.iter().try_for_each(|query| {
            distinct(
                "field",
                query.fields.iter().map(|field| (&field.name, field.span)),
            )
        })
    }
}

fn distinct<'a>(
    what: &str,
    mut names: impl Iterator<Item = (&'a String, Span)>,
) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    match names.find(|&(name, _)| !seen.insert(name)) {
        Some((name, span)) => Err(Fault::new(
            format!("the {what} `{name}` is declared twice"),
            span,
        )),
        None => Ok(()),
    }
}

fn only_string(header: Header<'_>, tokens: &[Token<'_>]) -> Result<(String, Span), Fault> {
    match tokens {
        [token] if token.kind == TokenKind::String => Ok((token.unquoted(), token.span)),
        _ => {
            let span = tokens
                .iter()
                .fold(header.span, |span, token| span.to(token.span));
            let message = format!("`{}` takes one string in quotes", header.keyword);
            Err(Fault::new(message, span).with_help(FORMS))
        }
    }
}

/// A mistyped declaration reads as more of an expression, so a fault near such a word explains them.
fn expression(
    header: Header<'_>,
    tokens: Vec<Token<'_>>,
    version: Option<Version>,
) -> Result<Syntax, Fault> {
    let keywords = ["query", "field", "namespace", "schema"];
    Parser::new(tokens.clone(), header.span, version.unwrap_or_default())
        .and_then(|parser| parser.whole(Parser::sequence))
        .map_err(|fault| {
            let at = tokens.partition_point(|token| token.span.end <= fault.span.start);
            let mut near = tokens.iter().skip(at.saturating_sub(1)).take(2);
            if fault.help.is_none() && near.any(|token| nearest(token.text, keywords).is_some()) {
                fault.with_help(FORMS)
            } else {
                fault
            }
        })
}
