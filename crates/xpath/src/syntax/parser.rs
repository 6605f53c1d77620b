//! Tokens to a tree: operators by precedence climbing, and the expressions that begin with a keyword.

use super::lexer::{Lexer, Token, TokenKind};
use super::{Binder, MAX_NESTING, Operator, Separator, Syntax, SyntaxKind, TypeOperator};
use crate::value::{Operation, Relation};
use xq_source::{Fault, Span};

/// Parses one expression. Spans are offsets into `text`.
pub fn parse(text: &str) -> Result<Syntax, Fault> {
    let mut lexer = Lexer::new(text);
    let mut tokens = Vec::new();
    while lexer.skip_blanks()?.is_some() {
        tokens.push(lexer.token()?);
    }
    Parser::whole(tokens, Span::new(0, text.len()))
}

pub(super) type Parsed = Result<Syntax, Fault>;

pub(super) struct Parser<'a> {
    /// The last is the end.
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: usize,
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
        "is" => (3, Infix::Binary(Operator::Order("is"))),
        "<<" => (3, Infix::Binary(Operator::Order("<<"))),
        ">>" => (3, Infix::Binary(Operator::Order(">>"))),
        "<" => (4, general(Relation::Less)),
        "<=" => (4, general(Relation::LessOrEqual)),
        ">" => (4, general(Relation::Greater)),
        ">=" => (4, general(Relation::GreaterOrEqual)),
        "||" => (5, Infix::List(Separator::Concat)),
        "to" => (6, Infix::Binary(Operator::Integer("to"))),
        "+" => (7, arithmetic(Operation::Add)),
        "-" => (7, arithmetic(Operation::Subtract)),
        "*" => (8, arithmetic(Operation::Multiply)),
        "div" => (8, arithmetic(Operation::Divide)),
        "mod" => (8, arithmetic(Operation::Modulo)),
        "idiv" => (8, Infix::Binary(Operator::Integer("idiv"))),
        "|" | "union" => (9, Infix::List(Separator::Union)),
        "intersect" => (10, Infix::Binary(Operator::Set("intersect"))),
        "except" => (10, Infix::Binary(Operator::Set("except"))),
        "instance" => (11, Infix::Typed(TypeOperator::Instance)),
        "treat" => (11, Infix::Typed(TypeOperator::Treat)),
        "castable" => (11, Infix::Typed(TypeOperator::Castable)),
        "cast" => (11, Infix::Typed(TypeOperator::Cast)),
        "=>" => (11, Infix::Arrow),
        "!" => (12, Infix::Binary(Operator::Map)),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Parses all the tokens as one expression. Without any, the fault is at `place`.
    pub(super) fn whole(mut tokens: Vec<Token<'a>>, place: Span) -> Parsed {
        let last = tokens
            .last()
            .ok_or_else(|| Fault::new("the expression is empty", place))?;
        tokens.push(Token {
            kind: TokenKind::End,
            text: "",
            span: last.span,
        });
        let mut parser = Self {
            tokens,
            next: 0,
            nesting: 0,
        };
        let syntax = parser.sequence()?;
        match parser.peek(0).kind {
            TokenKind::End => Ok(syntax),
            _ => Err(parser.unexpected("an operator or the end of the expression")),
        }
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
        let fault = Fault::new(format!("expected {expected}, but {found}"), span);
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
            (_, "query" | "field" | "namespace" | "schema") => fault.with_help(super::file::FORMS),
            _ => fault,
        }
    }

    pub(super) fn sequence(&mut self) -> Parsed {
        let first = self.single()?;
        if self.peek(0).text != "," {
            return Ok(first);
        }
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
            let message = format!("the query nests deeper than the limit of {MAX_NESTING}");
            return Err(Fault::new(message, self.peek(0).span));
        }
        self.nesting += 1;
        let parsed = parse(self);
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
        loop {
            let next = infix(self.peek(0).text);
            let level = next.as_ref().map_or(0, |&(level, _)| level);
            let is_list = matches!(next, Some((_, Infix::List(_))));
            while let Some(top) =
                waiting.pop_if(|top| top.level > level || (top.level == level && !is_list))
            {
                if top.level == level
                    && matches!(
                        top.infix,
                        Infix::Binary(
                            Operator::Value(_) | Operator::Order(_) | Operator::Integer("to")
                        )
                    )
                {
                    return Err(
                        self.unexpected("parentheses around the first of two such operators")
                    );
                }
                operand = top.complete(operand)?;
            }
            let Some((_, infix)) = next else {
                return Ok(Some(operand));
            };
            self.advance();
            match (infix, waiting.last_mut()) {
                (Infix::Typed(operator), _) => operand = self.typed(operator, operand)?,
                (Infix::Arrow, _) => operand = self.call(Some(operand))?,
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

    fn signed(&mut self) -> Parsed {
        match self.peek(0).text {
            "-" => self.nested(|parser| parser.sign(Operation::Negate)),
            "+" => self.nested(|parser| parser.sign(Operation::Number)),
            _ => self.path(),
        }
    }

    /// XPath 1.0 reads `-a | b` as `-(a | b)`; the other reading is an error in every version.
    fn sign(&mut self, operation: Operation) -> Parsed {
        let start = self.advance().span;
        let mut operand = self.signed()?;
        if self.peek(0).text == "|" {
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
        let first = self.next;
        match (self.peek(0).text, self.peek(1).text) {
            ("item" | "empty-sequence", "(") => {
                self.next += 2;
                self.expect(")")?;
            }
            (_, "(") => drop(self.kind_test()?),
            _ => drop(self.plain_name("a type")?),
        }
        let is_atomic = matches!(operator, TypeOperator::Cast | TypeOperator::Castable);
        if !self.eat("?") && !is_atomic && !self.eat("*") {
            self.eat("+");
        }
        let written = self.tokens[first..self.next]
            .iter()
            .map(|token| token.text)
            .collect();
        let span = self.since(operand.span);
        Syntax::new(SyntaxKind::Typed(operator, operand.into(), written), span)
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
