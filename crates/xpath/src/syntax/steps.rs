//! Paths, their steps and names.

use super::lexer::TokenKind;
use super::parser::{Parsed, Parser};
use super::types::tested_kind;
use super::{Axis, AxisStep, KindSyntax, Name, NodeKind, Syntax, SyntaxKind, Version, nearest};
use crate::value::is_space;
use xq_source::{Fault, Span};

fn any_node(axis: Axis, span: Span) -> Box<AxisStep> {
    Box::new(AxisStep {
        axis,
        test: KindSyntax::default(),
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
        if !self.is_axis_step() && self.peek(0).text != "." {
            self.after_1_0("an expression as a step")?;
        }
        if slash.text == "/" {
            return Ok(from);
        }
        let step = any_node(Axis::DescendantOrSelf, slash.span);
        joined(from, Syntax::new(SyntaxKind::Step(step), slash.span)?)
    }

    pub(super) fn begins_step(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        match (token.kind, token.text) {
            // An array as a step is far rarer than a forgotten `*`.
            (TokenKind::Symbol, "[") => self.version == Version::Three,
            (TokenKind::Symbol, text) => matches!(text, "*" | "@" | "." | ".." | "(" | "$" | "?"),
            (kind, _) => kind != TokenKind::End,
        }
    }

    fn is_axis_step(&self) -> bool {
        let token = self.peek(0);
        match (token.kind, token.text, self.peek(1).text) {
            (TokenKind::Name, word, "(") => tested_kind(word).is_some(),
            (TokenKind::Name, _, "#") | (_, "map" | "array", "{") => false,
            (kind, text, _) => kind == TokenKind::Name || matches!(text, "*" | "@" | ".."),
        }
    }

    fn step(&mut self) -> Parsed {
        if matches!((self.peek(0).text, self.peek(1).text), ("." | "..", "[")) {
            self.after_1_0("a predicate after `.` or `..`")?;
        }
        if self.is_axis_step() {
            self.axis_step()
        } else {
            self.postfix()
        }
    }

    pub(super) fn predicate(&mut self) -> Result<Option<Syntax>, Fault> {
        if !self.eat("[") {
            return Ok(None);
        }
        let predicate = self.sequence()?;
        self.expect("]").map(|()| Some(predicate))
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
        let test = if self.peek(1).text == "(" {
            self.kind_test()?
        } else {
            KindSyntax {
                kind: Some(axis.unwrap_or(Axis::Child).principal_kind()),
                name: Some(self.name("a name or a node test")?),
                ..KindSyntax::default()
            }
        };
        let axis = axis.unwrap_or(match test.kind {
            Some(NodeKind::Attribute) => Axis::Attribute,
            Some(NodeKind::Namespace) => Axis::Namespace,
            _ => Axis::Child,
        });
        Ok(Box::new(AxisStep {
            axis,
            test,
            predicates: Vec::new(),
            span: self.since(start),
        }))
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
        Err(Fault::new(
            format!("XPST0003: there is no axis `{}`", token.text),
            token.span,
        )
        .with_help(help))
    }

    /// A name that may have wildcards.
    pub(super) fn name(&mut self, expected: &str) -> Result<Name, Fault> {
        let token = self.peek(0);
        if token.kind != TokenKind::Name && token.text != "*" {
            return Err(self.unexpected(expected));
        }
        let braced = token
            .text
            .strip_prefix("Q{")
            .and_then(|rest| rest.split_once('}'));
        let (prefix, uri, local) = match (braced, token.text.split_once(':')) {
            (Some((uri, local)), _) => {
                let words: Vec<_> = uri
                    .split(is_space)
                    .filter(|word| !word.is_empty())
                    .collect();
                (None, Some(words.join(" ")), local)
            }
            (_, Some((prefix, local))) => (Some(prefix.into()), None, local),
            _ => (None, None, token.text),
        };
        Ok(Name {
            prefix,
            uri,
            local: local.into(),
            span: self.advance().span,
        })
    }

    pub(super) fn plain_name(&mut self, expected: &str) -> Result<Name, Fault> {
        let text = self.peek(0).text;
        if text.starts_with('*') || text.ends_with('*') {
            return Err(self.unexpected(expected));
        }
        self.name(expected)
    }
}
