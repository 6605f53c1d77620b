//! Annotations: elements of other vocabularies, written with square brackets.

use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::node::{Node, NodeName};

impl Parser {
    /// The elements in the brackets that may come before any construct. Their attributes, such as
    /// `a:defaultValue`, say nothing of validity.
    pub(super) fn leading(&mut self) -> Parsed<Vec<Node>> {
        let mut holder = Node::default();
        if self.is("[") {
            self.annotation_content(&mut holder)?;
        }
        Ok(holder.children)
    }

    /// Adds those after `>>`.
    pub(super) fn trailing(&mut self, mut node: Node) -> Parsed<Node> {
        while self.eat(">>") {
            node.children.push(self.annotation()?);
        }
        Ok(node)
    }

    pub(super) fn is_at_annotation(&self) -> bool {
        matches!(
            self.peek(0),
            Kind::Word(_) | Kind::Quoted(_) | Kind::Prefixed(..)
        ) && *self.peek(1) == Kind::Symbol("[")
    }

    pub(super) fn annotation(&mut self) -> Parsed<Node> {
        let mut node = self.node("");
        node.name = self.annotation_name()?;
        self.nested(|this| this.annotation_content(&mut node))?;
        Ok(node)
    }

    fn annotation_name(&mut self) -> Parsed<NodeName> {
        let Kind::Prefixed(prefix, local) = self.peek(0).clone() else {
            let local = self.word("the name of an annotation")?;
            return Ok(NodeName {
                written: local.clone(),
                local,
                uri: String::new(),
            });
        };
        let uri = self.namespace(&prefix)?.unwrap_or_default();
        self.advance();
        Ok(NodeName {
            written: format!("{prefix}:{local}"),
            local,
            uri,
        })
    }

    fn annotation_content(&mut self, node: &mut Node) -> Parsed<()> {
        self.expect("[")?;
        while !self.eat("]") {
            if matches!(self.peek(0), Kind::Literal(_)) {
                node.text += &self.literal()?;
            } else if *self.peek(1) == Kind::Symbol("=") {
                node.attribute_locations.push(self.location());
                let name = self.annotation_name()?;
                self.advance();
                node.attributes.push((name, self.literal()?));
            } else if self.is_at_annotation() {
                let mut child = self.annotation()?;
                child.text_before = node.text.len();
                node.children.push(child);
            } else {
                return Err(self.expected("`]`"));
            }
        }
        Ok(())
    }
}
