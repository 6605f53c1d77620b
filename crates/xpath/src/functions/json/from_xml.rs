//! `xml-to-json`.

use hashbrown::HashSet;

use super::parse::DEEPEST;
use super::strings::{code_points, write_escaped};
use super::{Call, Layout, flag};
use crate::atomic::{Atomic, AtomicType, Failure, Result, quoted};
use crate::functions::NAMESPACES;
use crate::item::Sequence;
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};
use crate::value::is_space;

const NAMESPACE: &str = NAMESPACES[0].1;

pub(super) fn xml_to_json(call: &mut Call<'_>) -> Result<Sequence> {
    let Some(node) = call.node(0) else {
        return Ok(Sequence::empty());
    };
    let layout = Layout {
        indents: flag(call, "indent")?,
    };
    let mut writer = Writer {
        tree: call.runtime.tree(node),
        layout,
        json: String::new(),
    };
    let top = match writer.tree.kind(node.node) {
        NodeKind::Root => writer.members(node.node)?,
        _ => vec![node.node],
    };
    match top[..] {
        [only] => writer.value(only, 0)?,
        _ => return Err(invalid("a document must have one element")),
    }
    Ok(Atomic::string(writer.json).into())
}

fn invalid(why: &str) -> Failure {
    Failure::new(
        "FOJS0006",
        format!("the XML does not stand for JSON: {why}"),
    )
}

struct Writer<'a> {
    tree: &'a Tree,
    layout: Layout,
    json: String,
}

impl<'a> Writer<'a> {
    fn members(&self, parent: Node) -> Result<Vec<Node>> {
        let tree = self.tree;
        let is_text = |child| {
            tree.kind(child) == NodeKind::Text && !tree.string_value(child).chars().all(is_space)
        };
        match tree.children_of(parent).any(is_text) {
            true => Err(invalid("there is text where none belongs")),
            false => Ok(tree
                .children_of(parent)
                .filter(|&child| tree.kind(child) == NodeKind::Element)
                .collect()),
        }
    }

    fn attribute(&self, element: Node, name: &str) -> Option<&'a str> {
        let found = self
            .tree
            .attributes_of(element)
            .find(|&attribute| self.tree.name(attribute).written == name);
        found.map(|attribute| self.tree.string_value(attribute))
    }

    fn value(&mut self, element: Node, depth: usize) -> Result<()> {
        let (tree, name) = (self.tree, self.tree.name(element));
        if tree.kind(element) != NodeKind::Element || name.uri != NAMESPACE {
            return Err(invalid(&format!("only elements of {NAMESPACE} do")));
        }
        if depth > DEEPEST {
            return Err(invalid(&format!(
                "it nests deeper than the limit of {DEEPEST}"
            )));
        }
        let is_stray = |name: &xq_xml::Name<'_>| match name.uri {
            "" => !["key", "escaped", "escaped-key"].contains(&name.local),
            uri => uri == NAMESPACE,
        };
        if let Some(stray) = tree
            .attributes_of(element)
            .map(|attribute| tree.name(attribute))
            .find(is_stray)
        {
            return Err(invalid(&format!(
                "the attribute `{}` has no meaning",
                stray.written
            )));
        }
        let text = tree.string_value(element);
        match name.local {
            "array" | "map" => self.collection(element, name.local == "map", depth)?,
            _ if tree
                .children_of(element)
                .any(|child| tree.kind(child) == NodeKind::Element) =>
            {
                return Err(invalid(&format!("`{}` has an element in it", name.written)));
            }
            "null" => self.members(element).map(|_| self.json += "null")?,
            "boolean" => self.json += &typed(text, AtomicType::Boolean)?.text(),
            "number" => self.json += &typed(text, AtomicType::Double)?.text(),
            "string" => _ = self.string(text, self.attribute(element, "escaped"))?,
            _ => {
                return Err(invalid(&format!(
                    "the element `{}` has no meaning",
                    name.written
                )));
            }
        }
        Ok(())
    }

    fn collection(&mut self, parent: Node, is_map: bool, depth: usize) -> Result<()> {
        let (members, mut keys) = (self.members(parent)?, HashSet::new());
        self.json.push(if is_map { '{' } else { '[' });
        for (index, &member) in members.iter().enumerate() {
            self.layout.begin_member(index, depth, &mut self.json);
            if is_map {
                let key = self
                    .attribute(member, "key")
                    .ok_or_else(|| invalid("a member of a map has no `key`"))?;
                if !keys.insert(self.string(key, self.attribute(member, "escaped-key"))?) {
                    return Err(invalid(&format!("the key {} comes twice", quoted(key))));
                }
                self.json += self.layout.colon();
            }
            crate::with_stack(|| self.value(member, depth + 1))?;
        }
        self.layout
            .end_members(members.len(), depth, &mut self.json);
        self.json.push(if is_map { '}' } else { ']' });
        Ok(())
    }

    /// Writes a string, whose escapes are kept if it is said to have them, and gives its code points.
    fn string(&mut self, text: &str, is_escaped: Option<&str>) -> Result<Vec<u32>> {
        let mut codes = Vec::new();
        self.json.push('"');
        if typed(is_escaped.unwrap_or("0"), AtomicType::Boolean)? == true.into() {
            for found in code_points(text) {
                let (code, spelling) = found.ok_or_else(|| {
                    Failure::new(
                        "FOJS0007",
                        format!("{} has a malformed escape", quoted(text)),
                    )
                })?;
                match char::from_u32(code) {
                    Some(plain) if !spelling.starts_with('\\') => {
                        write_escaped(plain, false, &mut self.json)
                    }
                    _ => self.json += spelling,
                }
                codes.push(code);
            }
        } else {
            text.chars()
                .for_each(|character| write_escaped(character, false, &mut self.json));
            codes.extend(text.chars().map(u32::from));
        }
        self.json.push('"');
        Ok(codes)
    }
}

fn typed(text: &str, kind: AtomicType) -> Result<Atomic> {
    let value = Atomic::untyped(text)
        .cast(kind)
        .ok()
        .filter(|value| value.to_f64().is_none_or(f64::is_finite));
    value.ok_or_else(|| invalid(&format!("{} is no {kind} of JSON", quoted(text))))
}
