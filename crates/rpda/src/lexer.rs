//! The tokens that automata, grammars and machines are written in. A line is one statement, and `#`
//! starts a comment.

use std::fmt;

use super::Rpda;
use super::rule::{Guard, Place, Register};
use xq_source::{Fault, Span};

const SIGNS: &str = "[]()!&|:";
/// Parentheses and negations inside one another.
const DEEPEST: usize = 200;

/// Written as it is if it is a plain word, and else as a JSON string.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = |c: char| c.is_alphanumeric() || "_-.@*+".contains(c);
        if self.0.chars().all(plain) && !matches!(self.0, "" | "_" | "eps") {
            return f.write_str(self.0);
        }
        serde_json::Value::from(self.0).fmt(f)
    }
}

/// Reads the string that starts at an offset, and moves the offset past it.
pub(super) fn json_string(text: &str, at: &mut usize) -> Result<String, Fault> {
    let mut strings = serde_json::Deserializer::from_str(&text[*at..]).into_iter();
    let Some(Ok(string)) = strings.next() else {
        let line = text[*at..].lines().next().unwrap_or_default();
        return Err(Fault::new(
            "this is not a well-formed JSON string",
            Span::new(*at, *at + line.len()),
        ));
    };
    *at += strings.byte_offset();
    Ok(string)
}

#[derive(Clone, PartialEq)]
enum Kind {
    Word,
    Quoted,
    Sign,
}

#[derive(Clone)]
struct Token {
    kind: Kind,
    text: String,
    span: Span,
}

/// The tokens of one line that are still unread, last first.
pub(super) struct Line {
    tokens: Vec<Token>,
    /// Of the token read last.
    pub(super) last: Span,
}

/// The lines that have tokens.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Result<Line, Fault>> {
    let mut start = text.len() - text.trim_start_matches('\u{FEFF}').len();
    let all = text[start..]
        .split_inclusive(['\n', '\r'])
        .map(move |line| {
            start += line.len();
            Line::new(&text[..start], start - line.len())
        });
    all.filter(|line| !line.as_ref().is_ok_and(Line::is_empty))
}

impl Line {
    fn new(text: &str, mut at: usize) -> Result<Self, Fault> {
        let mut tokens = Vec::new();
        loop {
            let rest = text[at..].trim_start();
            let start = text.len() - rest.len();
            let ends = |&(at, c): &(usize, char)| {
                c.is_whitespace()
                    || SIGNS.contains(c)
                    || "\"#".contains(c)
                    || rest[at..].starts_with("->")
            };
            let (kind, length) = match rest.char_indices().find(ends) {
                _ if rest.is_empty() => break,
                Some((0, '#')) => break,
                Some((0, '"')) => (Kind::Quoted, 0),
                Some((0, c)) => (Kind::Sign, 1 + usize::from(c == '-')),
                end => (Kind::Word, end.map_or(rest.len(), |(at, _)| at)),
            };
            at = start + length;
            let token = if kind == Kind::Quoted {
                json_string(text, &mut at)?
            } else {
                rest[..length].to_owned()
            };
            tokens.push(Token {
                kind,
                text: token,
                span: Span::new(start, at),
            });
        }
        tokens.reverse();
        Ok(Self {
            last: tokens.last().map_or(Span::default(), |first| first.span),
            tokens,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.tokens.is_empty()
    }

    /// Whether it is a declaration with this keyword, which is then read. A rule has an arrow.
    pub(super) fn declares(&mut self, keyword: &str) -> bool {
        !self
            .tokens
            .iter()
            .any(|token| token.kind == Kind::Sign && token.text == "->")
            && self.eat(keyword)
    }

    fn take(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<String> {
        let token = self.tokens.pop_if(|token| wanted(token))?;
        self.last = token.span;
        Some(token.text)
    }

    /// Reads a keyword or a sign, if it is next.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.take(|token| token.kind != Kind::Quoted && token.text == text)
            .is_some()
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Fault> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        match self.tokens.last() {
            Some(token) => Fault::new(
                format!("expected {what}, found `{}`", token.text.escape_debug()),
                token.span,
            ),
            None => Fault::new(format!("expected {what} after this"), self.last),
        }
    }

    pub(super) fn end(&self) -> Result<(), Fault> {
        if self.is_empty() {
            Ok(())
        } else {
            Err(self.expected("the end of the line"))
        }
    }

    pub(super) fn name(&mut self, what: &str) -> Result<String, Fault> {
        self.take(|token| token.kind != Kind::Sign)
            .ok_or_else(|| self.expected(what))
    }

    /// A count up to a limit.
    pub(super) fn number(&mut self, what: &str, most: usize) -> Result<usize, Fault> {
        let digits = self.take(|token| token.kind == Kind::Word && is_digits(&token.text));
        let number = digits
            .ok_or_else(|| self.expected(what))?
            .parse()
            .ok()
            .filter(|&number| number <= most);
        number
            .ok_or_else(|| Fault::new(format!("this is more than the limit of {most}"), self.last))
    }

    pub(super) fn register_count(&mut self) -> Result<usize, Fault> {
        self.number("the number of registers", Rpda::MOST_REGISTERS)
    }

    pub(super) fn register(&mut self, registers: usize) -> Result<Register, Fault> {
        let digits = self.take(|token| token.kind == Kind::Word && is_digits(&token.text));
        let digits = digits.ok_or_else(|| self.expected("the number of a register"))?;
        self.in_range(&digits, registers)
    }

    fn in_range(&self, digits: &str, registers: usize) -> Result<Register, Fault> {
        let index = digits
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        index
            .filter(|&index| index < registers)
            .map(Register)
            .ok_or_else(|| {
                Fault::new(format!("there is no register {digits}"), self.last).with_help(
                    match registers {
                        0 => "no register is declared".to_owned(),
                        _ => format!("the registers are 1 to {registers}"),
                    },
                )
            })
    }

    /// The optional guard and load of a rule, and its arrow.
    pub(super) fn condition(
        &mut self,
        registers: usize,
        has_stack: bool,
    ) -> Result<(Guard, Option<Register>), Fault> {
        let mut guard = Guard::TRUE;
        if self.eat("[") {
            guard = GuardReader {
                line: self,
                registers,
                has_stack,
            }
            .any(0)?;
            self.expect("]")?;
        }
        let load = self
            .eat("load")
            .then(|| self.register(registers))
            .transpose()?;
        self.expect("->")?;
        Ok((guard, load))
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

struct GuardReader<'a> {
    line: &'a mut Line,
    registers: usize,
    has_stack: bool,
}

impl GuardReader<'_> {
    fn any(&mut self, depth: usize) -> Result<Guard, Fault> {
        let mut choices = vec![self.all(depth)?];
        while self.line.eat("|") {
            choices.push(self.all(depth)?);
        }
        Ok(if choices.len() == 1 {
            choices.remove(0)
        } else {
            Guard::Or(choices)
        })
    }

    fn all(&mut self, depth: usize) -> Result<Guard, Fault> {
        let mut parts = vec![self.atom(depth)?];
        while self.line.eat("&") {
            parts.push(self.atom(depth)?);
        }
        Ok(Guard::all(parts))
    }

    fn atom(&mut self, depth: usize) -> Result<Guard, Fault> {
        let is_register = |token: &Token| {
            token.kind == Kind::Word && token.text.strip_prefix('x').is_some_and(is_digits)
        };
        if depth > DEEPEST {
            Err(Fault::new(
                format!("the guard is nested deeper than the limit of {DEEPEST}"),
                self.line.last,
            ))
        } else if self.line.eat("!") {
            Ok(self.atom(depth + 1)?.is(false))
        } else if self.line.eat("(") {
            let inner = self.any(depth + 1)?;
            self.line.expect(")").map(|()| inner)
        } else if self.line.eat("true") {
            Ok(Guard::TRUE)
        } else if self.has_stack && self.line.eat("top") {
            Ok(Guard::TOP)
        } else if let Some(name) = self.line.take(is_register) {
            self.line
                .in_range(&name[1..], self.registers)
                .map(Guard::register)
        } else {
            Err(self.line.expected(if self.has_stack {
                "`true`, `top`, a register such as `x1`, `!` or `(`"
            } else {
                "`true`, a register such as `x1`, `!` or `(`"
            }))
        }
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |part: &Self| match part {
            Self::And(parts) | Self::Or(parts) if !parts.is_empty() => format!("({part})"),
            _ => part.to_string(),
        };
        let joined =
            |parts: &[Self], sign| parts.iter().map(operand).collect::<Vec<_>>().join(sign);
        match self {
            Self::Equals(Place::Top) => f.write_str("top"),
            Self::Equals(Place::Register(register)) => write!(f, "x{register}"),
            Self::Not(inner) => write!(f, "!{}", operand(inner)),
            Self::And(parts) if parts.is_empty() => f.write_str("true"),
            Self::And(parts) => f.write_str(&joined(parts, " & ")),
            Self::Or(parts) => f.write_str(&joined(parts, " | ")),
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.0 + 1).fmt(f)
    }
}
