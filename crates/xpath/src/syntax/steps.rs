//! The parser's operands: paths, steps, node tests, literals and calls.

use super::lexer::TokenKind;
use super::parser::{Parsed, Parser};
use super::{Axis, AxisStep, Name, NodeKind, Separator, Syntax, SyntaxKind, is_ncname, nearest};
use xq_source::{Fault, Span};

/// What a word before `(` tests for, if it is no function: a kind, or any node.
fn tested_kind(word: &str) -> Option<Option<NodeKind>> {
    Some(match word {
        "node" => None,
        "text" => Some(NodeKind::Text),
        "comment" => Some(NodeKind::Comment),
        "processing-instruction" => Some(NodeKind::Instruction),
        "document-node" => Some(NodeKind::Root),
        "element" | "schema-element" => Some(NodeKind::Element),
        "attribute" | "schema-attribute" => Some(NodeKind::Attribute),
        _ => return None,
    })
}

fn any_node(axis: Axis, span: Span) -> Box<AxisStep> {
    Box::new(AxisStep {
        axis,
        kind: None,
        name: None,
        is_typed: false,
        predicates: Vec::new(),
        span,
    })
}

fn joined(from: Syntax, to: Syntax) -> Parsed {
    let span = from.span.to(to.span);
    Syntax::new(SyntaxKind::Path(from.into(), to.into()), span)
}

impl Parser<'_> {
    pub(super) fn path(&mut self) -> Parsed {
        let mut path = match self.peek(0).text {
            "/" if !self.begins_step(1) => {
                return Syntax::new(SyntaxKind::Root, self.advance().span);
            }
            "/" | "//" => Syntax::new(SyntaxKind::Root, self.peek(0).span),
            _ => self.step(),
        }?;
        while matches!(self.peek(0).text, "/" | "//") {
            path = joined(self.slash(path)?, self.step()?)?;
        }
        Ok(path)
    }

    fn slash(&mut self, from: Syntax) -> Parsed {
        let slash = self.advance();
        if !self.begins_step(0) {
            return Err(self.unexpected(&format!("a step after `{}`", slash.text)));
        }
        if slash.text == "/" {
            return Ok(from);
        }
        let step = any_node(Axis::DescendantOrSelf, slash.span);
        joined(from, Syntax::new(SyntaxKind::Step(step), slash.span)?)
    }

    fn begins_step(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        match token.kind {
            TokenKind::Symbol => matches!(token.text, "*" | "@" | "." | ".." | "(" | "$"),
            kind => kind != TokenKind::End,
        }
    }

    fn step(&mut self) -> Parsed {
        let token = self.peek(0);
        let is_name = token.kind == TokenKind::Name;
        let base = if is_name && self.peek(1).text == "(" && tested_kind(token.text).is_none() {
            self.call(None)
        } else if is_name || matches!(token.text, "*" | "@" | "..") {
            return self.axis_step();
        } else if token.text == "(" {
            self.parenthesised()
        } else {
            self.atom()
        };
        self.filters(base?)
    }

    fn filters(&mut self, mut base: Syntax) -> Parsed {
        while let Some(predicate) = self.predicate()? {
            let span = self.since(base.span);
            base = Syntax::new(SyntaxKind::Filter(base.into(), predicate.into()), span)?;
        }
        Ok(base)
    }

    fn predicate(&mut self) -> Result<Option<Syntax>, Fault> {
        if !self.eat("[") {
            return Ok(None);
        }
        let predicate = self.sequence()?;
        self.expect("]").map(|()| Some(predicate))
    }

    fn parenthesised(&mut self) -> Parsed {
        let start = self.advance().span;
        if self.eat(")") {
            return Syntax::new(
                SyntaxKind::List(Separator::Comma, Vec::new()),
                self.since(start),
            );
        }
        let mut inner = self.sequence()?;
        self.expect(")")?;
        inner.span = self.since(start);
        Ok(inner)
    }

    fn atom(&mut self) -> Parsed {
        if !self.begins_step(0) {
            return Err(self.unexpected("an expression"));
        }
        let token = self.advance();
        let kind = match token.kind {
            TokenKind::Number => SyntaxKind::Number(token.text.parse().unwrap_or(f64::NAN)),
            TokenKind::String => SyntaxKind::String(token.unquoted()),
            _ if token.text == "." => SyntaxKind::Context,
            _ => SyntaxKind::Variable(self.plain_name("a variable's name")?.to_string()),
        };
        Syntax::new(kind, self.since(token.span))
    }

    /// `first` is the operand before `=>`.
    pub(super) fn call(&mut self, first: Option<Syntax>) -> Parsed {
        let name = self.plain_name("a function's name")?;
        let start = first.as_ref().map_or(name.span, |first| first.span);
        let mut arguments = Vec::from_iter(first);
        self.expect("(")?;
        let mut more = self.peek(0).text != ")";
        while more {
            arguments.push(self.single()?);
            more = self.eat(",");
        }
        self.expect(")")?;
        Syntax::new(SyntaxKind::Call(name.into(), arguments), self.since(start))
    }

    fn axis_step(&mut self) -> Parsed {
        let mut step = self.axis_and_test()?;
        while let Some(predicate) = self.predicate()? {
            step.predicates.push(predicate);
        }
        let span = self.since(step.span);
        Syntax::new(SyntaxKind::Step(step), span)
    }

    fn axis_and_test(&mut self) -> Result<Box<AxisStep>, Fault> {
        let start = self.peek(0).span;
        if self.eat("..") {
            return Ok(any_node(Axis::Parent, start));
        }
        let axis = self.axis()?;
        let mut step = if self.peek(1).text == "(" {
            self.kind_test()?
        } else {
            let mut step = any_node(Axis::Child, start);
            step.kind = Some(axis.unwrap_or(Axis::Child).principal_kind());
            step.name = Some(self.name("a name or a node test")?);
            step
        };
        step.axis = axis.unwrap_or(step.axis);
        step.span = self.since(start);
        Ok(step)
    }

    fn axis(&mut self) -> Result<Option<Axis>, Fault> {
        if self.eat("@") {
            return Ok(Some(Axis::Attribute));
        }
        if self.peek(1).text != "::" {
            return Ok(None);
        }
        let token = self.advance();
        self.advance();
        if let Some(axis) = Axis::ALL.into_iter().find(|axis| axis.name() == token.text) {
            return Ok(Some(axis));
        }
        let names = Axis::ALL.map(Axis::name);
        let help = match nearest(token.text, names) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("the axes are {}", names.join(", ")),
        };
        Err(Fault::new(format!("there is no axis `{}`", token.text), token.span).with_help(help))
    }

    /// A word and its parentheses, with the axis that they imply.
    pub(super) fn kind_test(&mut self) -> Result<Box<AxisStep>, Fault> {
        let word = self.peek(0);
        let mut step = any_node(Axis::Child, word.span);
        step.kind = tested_kind(word.text)
            .ok_or_else(|| self.unexpected("a node test such as `text()`"))?;
        self.advance();
        self.expect("(")?;
        if step.kind == Some(NodeKind::Attribute) {
            step.axis = Axis::Attribute;
        }
        step.is_typed = word.text.starts_with("schema-");
        match step.kind {
            _ if self.peek(0).text == ")" && !step.is_typed => {}
            Some(NodeKind::Instruction) => step.name = Some(self.target()?),
            Some(NodeKind::Root) => step.is_typed = self.nested(Self::kind_test).map(|_| true)?,
            // A schema's element stands for its substitutes too, whatever their names.
            Some(_) if step.is_typed => drop(self.plain_name("a name")?),
            Some(NodeKind::Element | NodeKind::Attribute) => {
                step.name = Some(self.name("a name")?);
                step.is_typed = self.eat(",");
                if step.is_typed {
                    self.plain_name("a type")?;
                    self.eat("?");
                }
            }
            _ => {}
        }
        self.expect(")").map(|()| step)
    }

    fn target(&mut self) -> Result<Name, Fault> {
        let token = self.peek(0);
        let local = match token.kind {
            TokenKind::String => token.unquoted(),
            TokenKind::Name if is_ncname(token.text) => token.text.into(),
            _ => return Err(self.unexpected("an instruction's target")),
        };
        Ok(Name {
            prefix: None,
            local,
            span: self.advance().span,
        })
    }

    /// A name that may have wildcards.
    fn name(&mut self, expected: &str) -> Result<Name, Fault> {
        let token = self.peek(0);
        if token.kind != TokenKind::Name && token.text != "*" {
            return Err(self.unexpected(expected));
        }
        let (prefix, local) = match token.text.split_once(':') {
            Some((prefix, local)) => (Some(prefix.into()), local),
            None => (None, token.text),
        };
        Ok(Name {
            prefix,
            local: local.into(),
            span: self.advance().span,
        })
    }

    pub(super) fn plain_name(&mut self, expected: &str) -> Result<Name, Fault> {
        if self.peek(0).text.contains('*') {
            return Err(self.unexpected(expected));
        }
        self.name(expected)
    }
}
