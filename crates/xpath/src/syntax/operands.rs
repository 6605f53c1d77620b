//! The operands that are no axis steps: literals, calls, functions, maps and arrays, and what may
//! follow them.

use super::lexer::TokenKind;
use super::parser::{Parsed, Parser};
use super::types::tested_kind;
use super::{Header, Name, Separator, Syntax, SyntaxKind, TypeSyntax, is_ncname};
use xq_source::Fault;

/// The words, besides those of node tests, that no function may have as its name.
const RESERVED: [&str; 8] = [
    "array",
    "empty-sequence",
    "function",
    "if",
    "item",
    "map",
    "switch",
    "typeswitch",
];

impl Parser<'_> {
    pub(super) fn postfix(&mut self) -> Parsed {
        let mut base = self.primary()?;
        loop {
            let start = base.span;
            let kind = if let Some(predicate) = self.predicate()? {
                SyntaxKind::Filter(base.into(), predicate.into())
            } else if self.peek(0).text == "(" {
                self.after_1_0("calls of a value")?;
                SyntaxKind::DynamicCall(self.arguments(vec![base])?)
            } else if self.eat("?") {
                self.lookup(base)?
            } else {
                return Ok(base);
            };
            base = Syntax::new(kind, self.since(start))?;
        }
    }

    fn primary(&mut self) -> Parsed {
        let token = self.peek(0);
        let kind = match (token.kind, token.text, self.peek(1).text) {
            (TokenKind::Number, ..) => SyntaxKind::Number(self.advance().text.into()),
            (TokenKind::String, ..) => SyntaxKind::String(self.advance().unquoted()),
            (_, "(", _) => return self.enclosed("(", ")"),
            (_, "function", "(") => self.function()?,
            (_, "map", "{") => self.map()?,
            (_, "array", "{") => {
                self.advance();
                SyntaxKind::ArrayOfItems(self.enclosed("{", "}")?.into())
            }
            (TokenKind::Name, _, "#") => self.function_reference()?,
            (TokenKind::Name, ..) => {
                SyntaxKind::Call(self.function_name()?.into(), self.arguments(Vec::new())?)
            }
            (_, "[", _) => {
                self.after_1_0("arrays")?;
                SyntaxKind::Array(self.list("[", "]", Self::single)?)
            }
            (_, "?", _) => {
                let context = Syntax::new(SyntaxKind::Context, self.advance().span)?;
                self.lookup(context)?
            }
            _ if self.eat(".") => SyntaxKind::Context,
            _ if self.eat("$") => {
                SyntaxKind::Variable(self.plain_name("a variable's name")?.to_string())
            }
            _ => return Err(self.unexpected("an expression")),
        };
        Syntax::new(kind, self.since(token.span))
    }

    /// An expression between brackets, or nothing, which is the empty sequence.
    fn enclosed(&mut self, open: &str, close: &str) -> Parsed {
        let start = self.peek(0).span;
        self.expect(open)?;
        let mut inner = if self.peek(0).text == close {
            self.after_1_0("the empty sequence")?;
            Syntax::new(SyntaxKind::List(Separator::Comma, Vec::new()), start)?
        } else {
            self.sequence()?
        };
        self.expect(close)?;
        inner.span = self.since(start);
        Ok(inner)
    }

    /// Any number of members between brackets, with commas between them.
    pub(super) fn list<T>(
        &mut self,
        open: &str,
        close: &str,
        mut member: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        self.expect(open)?;
        let (mut members, mut more) = (Vec::new(), self.peek(0).text != close);
        while more {
            members.push(member(self)?);
            more = self.eat(",");
        }
        self.expect(close).map(|()| members)
    }

    fn arguments(&mut self, mut before: Vec<Syntax>) -> Result<Vec<Syntax>, Fault> {
        before.extend(self.list("(", ")", |parser| {
            match (parser.peek(0).text, parser.peek(1).text) {
                ("?", "," | ")") => Syntax::new(SyntaxKind::Placeholder, parser.advance().span),
                _ => parser.single(),
            }
        })?);
        Ok(before)
    }

    /// The call after `first =>`.
    pub(super) fn arrow(&mut self, first: Syntax) -> Parsed {
        let start = first.span;
        let kind = if matches!(self.peek(0).text, "$" | "(") {
            let function = self.primary()?;
            SyntaxKind::DynamicCall(self.arguments(vec![function, first])?)
        } else {
            SyntaxKind::Call(
                self.plain_name("a function's name")?.into(),
                self.arguments(vec![first])?,
            )
        };
        Syntax::new(kind, self.since(start))
    }

    fn function_name(&mut self) -> Result<Name, Fault> {
        let word = self.peek(0).text;
        if RESERVED.contains(&word) || tested_kind(word).is_some() {
            return Err(self.unexpected("a function's name"));
        }
        self.plain_name("a function's name")
    }

    fn function_reference(&mut self) -> Result<SyntaxKind, Fault> {
        let name = self.function_name()?;
        self.expect("#")?;
        if !self.is_integer() {
            return Err(self.unexpected("the number of its arguments"));
        }
        let arity = self.advance().text.parse().unwrap_or(usize::MAX);
        Ok(SyntaxKind::FunctionName(name.into(), arity))
    }

    fn is_integer(&self) -> bool {
        let token = self.peek(0);
        token.kind == TokenKind::Number && token.text.bytes().all(|byte| byte.is_ascii_digit())
    }

    fn function(&mut self) -> Result<SyntaxKind, Fault> {
        self.advance();
        let parameters = self.list("(", ")", |parser| {
            parser.expect("$")?;
            Ok((
                parser.plain_name("a parameter's name")?,
                parser.declared_type()?,
            ))
        })?;
        let header = Header {
            parameters,
            result: self.declared_type()?,
        };
        Ok(SyntaxKind::Function(
            header.into(),
            self.enclosed("{", "}")?.into(),
        ))
    }

    fn declared_type(&mut self) -> Result<Option<TypeSyntax>, Fault> {
        self.eat("as").then(|| self.sequence_type()).transpose()
    }

    fn map(&mut self) -> Result<SyntaxKind, Fault> {
        self.advance();
        let entries = self.list("{", "}", |parser| {
            let key = parser.single()?;
            parser.expect(":")?;
            Ok([key, parser.single()?])
        })?;
        Ok(SyntaxKind::Map(entries.into_flattened()))
    }

    /// After the `?`.
    fn lookup(&mut self, base: Syntax) -> Result<SyntaxKind, Fault> {
        self.split_prefix();
        let token = self.peek(0);
        let key = if self.eat("*") {
            return Ok(SyntaxKind::Lookup(vec![base]));
        } else if is_ncname(token.text) {
            Syntax::new(SyntaxKind::String(self.advance().text.into()), token.span)?
        } else if token.text == "(" || self.is_integer() {
            self.primary()?
        } else {
            return Err(self.unexpected("a name, an integer, `*` or `(` after `?`"));
        };
        Ok(SyntaxKind::Lookup(vec![base, key]))
    }
}
