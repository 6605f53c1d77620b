//! Tokens to a tree: operators by precedence climbing, and the expressions that begin with a keyword.

use super::lexer::{Lexer, Token, TokenKind};
use super::{
    Binder, MAX_NESTING, Operator, Separator, Syntax, SyntaxKind, TypeOperator, TypeSyntax, Version,
};
use crate::value::{Operation, Relation};
use xq_source::{Fault, Span};

/// Parses one expression. Spans are offsets into `text`.
pub fn parse(text: &str) -> Parsed {
    parse_as(text, Version::Compatible)
}

pub fn parse_as(text: &str, version: Version) -> Parsed {
    Parser::new(tokens(text, version)?, Span::new(0, text.len()), version)?.whole(Parser::sequence)
}

/// Parses a sequence type, such as `xs:string*`.
pub fn parse_type(text: &str) -> Result<TypeSyntax, Fault> {
    let version = Version::Three;
    Parser::new(tokens(text, version)?, Span::new(0, text.len()), version)?
        .whole(Parser::sequence_type)
}

fn tokens(text: &str, version: Version) -> Result<Vec<Token<'_>>, Fault> {
    let mut lexer = Lexer::new(text);
    let mut tokens = Vec::new();
    while let token = lexer.token()?
        && token.kind != TokenKind::End
    {
        tokens.push(token);
    }
    match lexer.first_comment {
        Some(comment) if version == Version::One => {
            Err(not_in_1_0("XPST0003", "a comment", comment))
        }
        _ => Ok(tokens),
    }
}

pub(crate) fn not_in_1_0(code: &str, construct: &str, span: Span) -> Fault {
    Fault::new(format!("{code}: XPath 1.0 does not have {construct}"), span)
        .with_help("where no version is given, queries have all of XPath 3.1")
}

/// Refuses the tokens that only the other version has.
fn check_tokens(tokens: &[Token<'_>], version: Version) -> Result<(), Fault> {
    for (index, token) in tokens.iter().enumerate() {
        let text = token.text;
        let is_later = match token.kind {
            TokenKind::Name => text.starts_with("*:") || text.starts_with("Q{"),
            TokenKind::Number => text.contains(['e', 'E']),
            TokenKind::String => text[1..text.len() - 1].contains(&text[..1]),
            _ => matches!(
                text,
                ":=" | "<<" | ">>" | "||" | "=>" | "!" | "?" | "{" | "#"
            ),
        };
        if is_later && version == Version::One {
            return Err(not_in_1_0("XPST0003", &format!("`{text}`"), token.span));
        }
        let touches_name = |next: &Token<'_>| {
            next.kind == TokenKind::Name
                && next.span.start == token.span.end
                && !next.text.starts_with('*')
        };
        if version == Version::Three
            && token.kind == TokenKind::Number
            && tokens.get(index + 1).is_some_and(touches_name)
        {
            return Err(Fault::new(
                "XPST0003: a space must follow this number",
                token.span,
            ));
        }
    }
    Ok(())
}

pub(super) type Parsed = Result<Syntax, Fault>;

pub(super) struct Parser<'a> {
    /// The last is the end.
    tokens: Vec<Token<'a>>,
    pub(super) next: usize,
    nesting: usize,
    pub(super) version: Version,
}

enum Infix {
    List(Separator),
    Binary(Operator),
    Typed(TypeOperator),
    Arrow,
}

/// With its precedence; higher binds tighter.
fn infix(text: &str) -> Option<(u8, Infix)> {
    let general = |relation| Infix::Binary(Operator::General(relation));
    let value = |relation| Infix::Binary(Operator::Value(relation));
    let arithmetic = |operation| Infix::Binary(Operator::Arithmetic(operation));
    Some(match text {
        "or" => (1, Infix::List(Separator::Or)),
        "and" => (2, Infix::List(Separator::And)),
        "=" => (3, general(Relation::Equal)),
        "!=" => (3, general(Relation::NotEqual)),
        "eq" => (3, value(Relation::Equal)),
        "ne" => (3, value(Relation::NotEqual)),
        "lt" => (3, value(Relation::Less)),
        "le" => (3, value(Relation::LessOrEqual)),
        "gt" => (3, value(Relation::Greater)),
        "ge" => (3, value(Relation::GreaterOrEqual)),
        "is" => (3, Infix::Binary(Operator::Order(Relation::Equal))),
        "<<" => (3, Infix::Binary(Operator::Order(Relation::Less))),
        ">>" => (3, Infix::Binary(Operator::Order(Relation::Greater))),
        "<" => (4, general(Relation::Less)),
        "<=" => (4, general(Relation::LessOrEqual)),
        ">" => (4, general(Relation::Greater)),
        ">=" => (4, general(Relation::GreaterOrEqual)),
        "||" => (5, Infix::List(Separator::Concat)),
        "to" => (6, Infix::Binary(Operator::Range)),
        "+" => (7, arithmetic(Operation::Add)),
        "-" => (7, arithmetic(Operation::Subtract)),
        "*" => (8, arithmetic(Operation::Multiply)),
        "div" => (8, arithmetic(Operation::Divide)),
        "mod" => (8, arithmetic(Operation::Modulo)),
        "idiv" => (8, Infix::Binary(Operator::IntegerDivide)),
        "|" | "union" => (9, Infix::List(Separator::Union)),
        "intersect" => (10, Infix::Binary(Operator::Intersect)),
        "except" => (10, Infix::Binary(Operator::Except)),
        "instance" => (11, Infix::Typed(TypeOperator::Instance)),
        "treat" => (12, Infix::Typed(TypeOperator::Treat)),
        "castable" => (13, Infix::Typed(TypeOperator::Castable)),
        "cast" => (14, Infix::Typed(TypeOperator::Cast)),
        "=>" => (15, Infix::Arrow),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Without any token, the fault is at `place`.
    pub(super) fn new(
        mut tokens: Vec<Token<'a>>,
        place: Span,
        version: Version,
    ) -> Result<Self, Fault> {
        check_tokens(&tokens, version)?;
        let last = tokens
            .last()
            .ok_or_else(|| Fault::new("XPST0003: the expression is empty", place))?;
        tokens.push(Token {
            kind: TokenKind::End,
            text: "",
            span: last.span,
        });
        Ok(Self {
            tokens,
            next: 0,
            nesting: 0,
            version,
        })
    }

    /// Parses all the tokens as one thing.
    pub(super) fn whole<T>(mut self, parse: fn(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        let parsed = parse(&mut self)?;
        match self.peek(0).kind {
            TokenKind::End => Ok(parsed),
            _ => Err(self.unexpected("an operator or the end of the expression")),
        }
    }

    /// Refuses the construct that begins at the next token, if only XPath 1.0 is wanted.
    pub(super) fn after_1_0(&self, construct: &str) -> Result<(), Fault> {
        match self.version {
            Version::One => Err(not_in_1_0("XPST0003", construct, self.peek(0).span)),
            _ => Ok(()),
        }
    }

    /// Makes three tokens of a prefixed name, where only a local one can stand: `map { $m?a:b }`.
    pub(super) fn split_prefix(&mut self) {
        let Token { kind, text, span } = self.peek(0);
        if let Some(colon) = text
            .find(':')
            .filter(|_| kind == TokenKind::Name && !text.contains('{'))
        {
            let part = |kind, start, end| Token {
                kind,
                text: &text[start..end],
                span: Span::new(span.start + start, span.start + end),
            };
            let parts = [
                part(kind, 0, colon),
                part(TokenKind::Symbol, colon, colon + 1),
                part(kind, colon + 1, text.len()),
            ];
            self.tokens.splice(self.next..=self.next, parts);
        }
    }

    /// The tokens from the one at `start` to the last one taken, as text.
    pub(super) fn written_since(&self, start: usize) -> String {
        let spaced = |token: &Token<'a>| match token.text {
            "as" => " as ",
            "," => ", ",
            text => text,
        };
        self.tokens[start..self.next].iter().map(spaced).collect()
    }

    pub(super) fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        self.next += 1;
        self.tokens[self.next - 1]
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.next += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Fault> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{text}`")))
        }
    }

    /// From `start` to the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next - 1].span)
    }

    pub(super) fn unexpected(&self, expected: &str) -> Fault {
        let Token { kind, text, span } = self.peek(0);
        let found = match kind {
            TokenKind::End => "the expression ends here".into(),
            TokenKind::String => "found a string".into(),
            _ => format!("found `{text}`"),
        };
        let fault = Fault::new(format!("XPST0003: expected {expected}, but {found}"), span);
        let previous = self
            .next
            .checked_sub(1)
            .map_or("", |index| self.tokens[index].text);
        match (previous, text) {
            ("=", "=") => fault.with_help("equality is written `=`"),
            ("<", ">") => fault.with_help("inequality is written `!=`"),
            (_, "!") => fault.with_help("a negation is written `not(…)`"),
            (_, "AND" | "OR" | "DIV" | "MOD") => {
                fault.with_help(format!("did you mean `{}`?", text.to_lowercase()))
            }
            ("/" | "//", "[") => fault.with_help("a predicate follows a step, as in `*[…]`"),
            (_, "query" | "field" | "namespace" | "schema" | "xpath") => {
                fault.with_help(super::file::FORMS)
            }
            _ => fault,
        }
    }

    pub(super) fn sequence(&mut self) -> Parsed {
        let first = self.single()?;
        if self.peek(0).text != "," {
            return Ok(first);
        }
        self.after_1_0("sequences")?;
        let start = first.span;
        let mut items = vec![first];
        while self.eat(",") {
            items.push(self.single()?);
        }
        Syntax::new(SyntaxKind::List(Separator::Comma, items), self.since(start))
    }

    /// Every recursion of the parser passes through here.
    pub(super) fn nested<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.nesting > MAX_NESTING {
            let message =
                format!("XPDY0130: the query nests deeper than the limit of {MAX_NESTING}");
            return Err(Fault::new(message, self.peek(0).span));
        }
        self.nesting += 1;
        let parsed = crate::with_stack(|| parse(self));
        self.nesting -= 1;
        parsed
    }

    pub(super) fn single(&mut self) -> Parsed {
        self.nested(|parser| match (parser.peek(0).text, parser.peek(1).text) {
            ("if", "(") => parser.conditional(),
            ("for", "$") => parser.binding(Binder::For),
            ("some", "$") => parser.binding(Binder::Some),
            ("every", "$") => parser.binding(Binder::Every),
            ("let", "$") => parser.binding(Binder::Let),
            _ => parser.operators(),
        })
    }

    fn conditional(&mut self) -> Parsed {
        self.after_1_0("`if`")?;
        let start = self.advance().span;
        self.expect("(")?;
        let condition = self.sequence()?;
        self.expect(")")?;
        self.expect("then")?;
        let then = self.single()?;
        self.expect("else")?;
        let parts = [condition, then, self.single()?];
        Syntax::new(SyntaxKind::If(parts.into()), self.since(start))
    }

    /// At the keyword, or at the comma before a further variable.
    fn binding(&mut self, binder: Binder) -> Parsed {
        self.after_1_0("variables of its own")?;
        let start = self.advance().span;
        self.expect("$")?;
        let variable = self.plain_name("a variable's name")?.to_string();
        self.expect(if binder == Binder::Let { ":=" } else { "in" })?;
        let range = self.single()?;
        let body = if self.peek(0).text == "," {
            self.nested(|parser| parser.binding(binder))?
        } else {
            let is_quantifier = matches!(binder, Binder::Some | Binder::Every);
            self.expect(if is_quantifier { "satisfies" } else { "return" })?;
            self.single()?
        };
        Syntax::new(
            SyntaxKind::Binding(binder, variable, [range, body].into()),
            self.since(start),
        )
    }

    /// Operands and operators wait on a stack of their own, so that only brackets use the call stack.
    fn operators(&mut self) -> Parsed {
        let mut waiting = Vec::new();
        loop {
            let operand = self.signed()?;
            if let Some(whole) = self.shift(&mut waiting, operand)? {
                return Ok(whole);
            }
        }
    }

    /// Takes the operator after an operand. Gives the whole expression if there is none.
    fn shift(
        &mut self,
        waiting: &mut Vec<Waiting>,
        mut operand: Syntax,
    ) -> Result<Option<Syntax>, Fault> {
        // Of the last postfix operator. One that binds as tightly cannot follow it.
        let mut postfix = u8::MAX;
        loop {
            let next = self.infix()?;
            let level = next.as_ref().map_or(0, |&(level, _)| level);
            let is_list = matches!(next, Some((_, Infix::List(_))));
            while let Some(top) =
                waiting.pop_if(|top| top.level > level || (top.level == level && !is_list))
            {
                if top.level == level && !self.chains(&top.infix) {
                    return Err(
                        self.unexpected("parentheses around the first of two such operators")
                    );
                }
                operand = top.complete(operand)?;
            }
            let Some((_, infix)) = next else {
                return Ok(Some(operand));
            };
            if level > postfix || level == postfix && !matches!(infix, Infix::Arrow) {
                return Err(self.unexpected("parentheses around the first of two such operators"));
            }
            postfix = level;
            self.advance();
            match (infix, waiting.last_mut()) {
                (Infix::Typed(operator), _) => operand = self.typed(operator, operand)?,
                (Infix::Arrow, _) => operand = self.arrow(operand)?,
                (_, Some(top)) if top.level == level => {
                    top.operands.push(operand);
                    return Ok(None);
                }
                (infix, _) => {
                    waiting.push(Waiting {
                        level,
                        infix,
                        operands: vec![operand],
                    });
                    return Ok(None);
                }
            }
        }
    }

    fn infix(&self) -> Result<Option<(u8, Infix)>, Fault> {
        let text = self.peek(0).text;
        let Some((level, infix)) = infix(text) else {
            return Ok(None);
        };
        match infix {
            // XPath 3.1 has all its comparisons on one level.
            Infix::Binary(Operator::General(_)) if self.version == Version::Three => {
                return Ok(Some((3, infix)));
            }
            Infix::Binary(Operator::General(_) | Operator::Arithmetic(_)) => {}
            Infix::List(_) if text != "union" => {}
            _ => self.after_1_0(&format!("`{text}`"))?,
        }
        Ok(Some((level, infix)))
    }

    /// Whether another operator of its level may follow it.
    fn chains(&self, infix: &Infix) -> bool {
        match infix {
            Infix::Binary(Operator::Value(_) | Operator::Order(_) | Operator::Range) => false,
            Infix::Binary(Operator::General(_)) => self.version != Version::Three,
            _ => true,
        }
    }

    fn signed(&mut self) -> Parsed {
        match self.peek(0).text {
            "-" => self.nested(|parser| parser.sign(Operation::Negate)),
            "+" => {
                self.after_1_0("a `+` before a value")?;
                self.nested(|parser| parser.sign(Operation::Number))
            }
            _ => self.simple_map(),
        }
    }

    /// XPath 1.0 reads `-a | b` as `-(a | b)`; the other reading is an error in every version.
    fn sign(&mut self, operation: Operation) -> Parsed {
        let start = self.advance().span;
        let mut operand = self.signed()?;
        if self.peek(0).text == "|" && self.version != Version::Three {
            let (first, mut members) = (operand.span, vec![operand]);
            while self.eat("|") {
                members.push(self.path()?);
            }
            operand = Syntax::new(
                SyntaxKind::List(Separator::Union, members),
                self.since(first),
            )?;
        }
        Syntax::new(
            SyntaxKind::Sign(operation, operand.into()),
            self.since(start),
        )
    }

    fn typed(&mut self, operator: TypeOperator, operand: Syntax) -> Parsed {
        self.expect(operator.keywords()[1])?;
        let wanted = match operator {
            TypeOperator::Cast | TypeOperator::Castable => self.single_type()?,
            TypeOperator::Instance | TypeOperator::Treat => self.sequence_type()?,
        };
        let span = self.since(operand.span);
        Syntax::new(
            SyntaxKind::Typed(operator, operand.into(), wanted.into()),
            span,
        )
    }

    fn simple_map(&mut self) -> Parsed {
        let mut map = self.path()?;
        while self.eat("!") {
            let parts = [map, self.path()?];
            let span = parts[0].span.to(parts[1].span);
            map = Syntax::new(SyntaxKind::Binary(Operator::Map, parts.into()), span)?;
        }
        Ok(map)
    }
}

/// An operator that lacks its last operand.
struct Waiting {
    level: u8,
    infix: Infix,
    operands: Vec<Syntax>,
}

impl Waiting {
    fn complete(mut self, last: Syntax) -> Parsed {
        let span = self.operands[0].span.to(last.span);
        let kind = match self.infix {
            Infix::Binary(operator) => {
                SyntaxKind::Binary(operator, [self.operands.remove(0), last].into())
            }
            Infix::List(separator) => {
                self.operands.push(last);
                SyntaxKind::List(separator, self.operands)
            }
            Infix::Typed(_) | Infix::Arrow => unreachable!("a postfix operator never waits"),
        };
        Syntax::new(kind, span)
    }
}
