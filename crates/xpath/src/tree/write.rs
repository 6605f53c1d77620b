//! A node's path and its XML.

use std::fmt::Write;

use hashbrown::HashMap;

use super::{Node, Tree};
use crate::syntax::NodeKind;
use xq_xml::write::{
    write_attribute, write_comment, write_declaration, write_instruction, write_text,
};

/// Writes the paths of one tree. Making it takes one pass over the tree.
pub struct Paths {
    /// Each child's position among the siblings that have the same step.
    positions: Vec<u32>,
}

impl Paths {
    pub fn new(tree: &Tree) -> Self {
        if !tree.positions.is_empty() {
            let positions = tree.positions.clone();
            return Self { positions };
        }
        let mut positions = vec![0; tree.entries.len()];
        let mut counts = HashMap::new();
        for parent in 0..tree.size() {
            for child in tree.children(parent) {
                let (owner, count) = counts
                    .entry(tree.step_name(Node::at(child)))
                    .or_insert((parent, 0));
                *count = if *owner == parent { *count + 1 } else { 1 };
                (*owner, positions[child as usize]) = (parent, *count);
            }
        }
        Self { positions }
    }

    pub fn write(&self, tree: &Tree, node: Node, path: &mut String) {
        let steps: Vec<_> = tree.ancestors_or_self(node).collect();
        for &step in steps.iter().rev().filter(|&&step| step != Node::ROOT) {
            let name = tree.step_name(step);
            // Writing to a string cannot fail.
            let _ = match tree.kind(step) {
                NodeKind::Attribute => write!(path, "/@{name}"),
                NodeKind::Namespace if name.is_empty() => {
                    write!(path, "/namespace::*[not(name())]")
                }
                NodeKind::Namespace => write!(path, "/namespace::{name}"),
                _ => write!(path, "/{name}[{}]", self.positions[step.index as usize]),
            };
        }
        if node == Node::ROOT {
            path.push('/');
        }
    }
}

impl Tree {
    /// A node's path. It costs a pass over the tree, so it is for small documents.
    pub fn path(&self, node: Node) -> String {
        let mut path = String::new();
        Paths::new(self).write(self, node, &mut path);
        path
    }

    fn step_name(&self, node: Node) -> &str {
        match self.kind(node) {
            NodeKind::Text => "text()",
            NodeKind::Comment => "comment()",
            NodeKind::Instruction => "processing-instruction()",
            _ => self.name(node).written,
        }
    }

    /// An element with the namespaces that it inherits; an attribute or a text as its value.
    pub fn write_xml(&self, top: Node, xml: &mut String) {
        if matches!(
            self.kind(top),
            NodeKind::Attribute | NodeKind::Text | NodeKind::Namespace
        ) {
            return xml.push_str(self.string_value(top));
        }
        let mut open = Vec::new();
        for index in top.index..self.entry(top.index).end {
            let node = Node::at(index);
            let (name, value) = (self.name(node).written, self.string_value(node));
            match self.kind(node) {
                NodeKind::Element => {
                    self.write_tag(index, node == top, xml);
                    let is_empty = self.entry(index).is_empty;
                    xml.push_str(if is_empty { "/>" } else { ">" });
                    open.extend((!is_empty).then_some(index));
                }
                NodeKind::Text => write_text(value, xml),
                NodeKind::Comment => write_comment(value, xml),
                NodeKind::Instruction => write_instruction(name, value, xml),
                NodeKind::Root | NodeKind::Attribute | NodeKind::Namespace => {}
            }
            while let Some(element) = open.pop_if(|element| self.entry(*element).end == index + 1) {
                xml.extend(["</", self.name(Node::at(element)).written, ">"]);
            }
        }
    }

    fn write_tag(&self, element: u32, is_top: bool, xml: &mut String) {
        xml.extend(["<", self.name(Node::at(element)).written]);
        let declarations = if is_top {
            self.bindings(element).split_off(1)
        } else {
            let outer = self.entry(self.entry(element).parent).scope;
            let mut own: Vec<_> = self.declared_since(element, outer).collect();
            own.reverse();
            own
        };
        for index in declarations {
            let declaration = &self.declarations[index as usize];
            write_declaration(&declaration.prefix, &declaration.uri, xml);
        }
        for attribute in self.attributes(element).map(Node::at) {
            write_attribute(
                self.name(attribute).written,
                self.string_value(attribute),
                xml,
            );
        }
    }
}
