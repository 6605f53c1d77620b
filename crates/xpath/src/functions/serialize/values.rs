//! The methods `json` and `adaptive`.

use hashbrown::HashSet;

use super::Serializer;
use super::parameters::Method;
use crate::atomic::{Atomic, AtomicType, Failure, Result, quoted};
use crate::functions::NAMESPACES;
use crate::functions::json::write_escaped;
use crate::item::{Item, Sequence, check_text};
use crate::with_stack;

impl Serializer<'_> {
    pub(super) fn json(&mut self, value: &Sequence, depth: usize) -> Result<()> {
        if value.len() > 1 {
            return Err(Failure::new(
                "SERE0023",
                format!("JSON cannot hold {}; make it an array", value.described()),
            ));
        }
        match value.get(0) {
            None => self.output += "null",
            Some(Item::Atomic(value)) => match value.to_f64() {
                Some(number) if !number.is_finite() && value.to_decimal().is_none() => {
                    return Err(Failure::new(
                        "SERE0020",
                        format!("JSON has no {}", value.text()),
                    ));
                }
                None if value.type_of() != AtomicType::Boolean => self.json_string(&value.text()),
                _ => self.output += &value.text(),
            },
            Some(Item::Node(node)) => {
                let method = self.parameters.method("json-node-output-method")?;
                let mut inner = Serializer {
                    output: String::new(),
                    ..*self
                };
                inner.content(&node.into(), method)?;
                self.json_string(&inner.output);
            }
            Some(Item::Array(array)) => {
                self.output.push('[');
                for (index, member) in array.members().iter().enumerate() {
                    self.layout.begin_member(index, depth, &mut self.output);
                    with_stack(|| self.json(member, depth + 1))?;
                }
                self.layout
                    .end_members(array.members().len(), depth, &mut self.output);
                self.output.push(']');
            }
            Some(Item::Map(map)) => {
                let mut keys = HashSet::new();
                self.output.push('{');
                for (index, (key, value)) in map.entries().enumerate() {
                    if !keys.insert(key.text())
                        && self.parameters.flag("allow-duplicate-names") != Some(true)
                    {
                        return Err(Failure::new(
                            "SERE0022",
                            format!("two keys are written as {}", quoted(&key.text())),
                        ));
                    }
                    self.layout.begin_member(index, depth, &mut self.output);
                    self.json_string(&key.text());
                    self.output += self.layout.colon();
                    with_stack(|| self.json(value, depth + 1))?;
                }
                self.layout.end_members(map.len(), depth, &mut self.output);
                self.output.push('}');
            }
            Some(Item::Function(_)) => {
                return Err(Failure::new("SERE0021", "JSON cannot hold a function"));
            }
        }
        check_text(self.output.len())
    }

    fn json_string(&mut self, text: &str) {
        self.output.push('"');
        for character in text.chars() {
            match self.parameters.characters.get(&character) {
                Some(mapped) => self.output += mapped,
                None => write_escaped(character, character > self.last_character, &mut self.output),
            }
        }
        self.output.push('"');
    }

    pub(super) fn adaptive(&mut self, items: &Sequence, separator: &str) -> Result<()> {
        for (index, item) in items.iter().enumerate() {
            self.output += if index == 0 { "" } else { separator };
            match &item {
                Item::Atomic(value) => self.output += &literal(value),
                Item::Node(node) => self.node(self.runtime.tree(*node), node.node, Method::Xml)?,
                Item::Array(array) => {
                    self.output.push('[');
                    for (index, member) in array.members().iter().enumerate() {
                        self.output.extend((index > 0).then_some(','));
                        self.member(member)?;
                    }
                    self.output.push(']');
                }
                Item::Map(map) => {
                    self.output += "map{";
                    for (index, (key, value)) in map.entries().enumerate() {
                        self.output
                            .extend([if index == 0 { "" } else { "," }, &literal(key), ":"]);
                        self.member(value)?;
                    }
                    self.output.push('}');
                }
                Item::Function(function) => {
                    let name = function.name.as_ref().map(|name| {
                        match NAMESPACES.iter().find(|(_, uri)| name.uri == *uri) {
                            Some((prefix, _)) => format!("{prefix}:{}", name.local),
                            None => format!("Q{{{}}}{}", name.uri, name.local),
                        }
                    });
                    self.output += &format!(
                        "{}#{}",
                        name.as_deref().unwrap_or("(anonymous-function)"),
                        function.signature.parameters.len()
                    );
                }
            }
            check_text(self.output.len())?;
        }
        Ok(())
    }

    fn member(&mut self, value: &Sequence) -> Result<()> {
        self.output.extend((value.len() != 1).then_some('('));
        with_stack(|| self.adaptive(value, ","))?;
        self.output.extend((value.len() != 1).then_some(')'));
        Ok(())
    }
}

/// An expression that has this value.
fn literal(value: &Atomic) -> String {
    match value {
        Atomic::Untyped(text) | Atomic::String(text, _) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        Atomic::Boolean(value) => format!("{value}()"),
        Atomic::Double(number) if number.is_finite() => {
            let text = format!("{number:e}");
            if text.contains('.') {
                text
            } else {
                text.replace('e', ".0e")
            }
        }
        Atomic::Integer(..) | Atomic::Decimal(_) | Atomic::Double(_) | Atomic::Number(_) => {
            value.text().into()
        }
        Atomic::QName(name) => format!("Q{{{}}}{}", name.uri, name.local),
        _ => format!("{}(\"{}\")", value.type_of().primitive(), value.text()),
    }
}
