//! A draft as XML.

use std::sync::Arc;

use super::draft::{Draft, Node};
use crate::schema::Name;
use crate::unfold::Slot;
use xq_xml::write::{write_attribute, write_comment, write_instruction, write_text};
use xq_xpath::pattern::{NodeKind, XML_NAMESPACE};

/// Deeper elements are indented no further.
const MOST_INDENTS: usize = 40;

struct Writer<'a> {
    draft: &'a Draft<'a>,
    xml: String,
    /// The prefixes in force, with their namespaces, the latest last.
    scope: Vec<(Arc<str>, Arc<str>)>,
}

/// With `indent`, adds white space between elements where the query has not been seen to mind.
pub(crate) fn write(draft: &Draft<'_>, indent: bool) -> String {
    let scope = vec![("".into(), "".into()), ("xml".into(), XML_NAMESPACE.into())];
    let mut writer = Writer {
        draft,
        xml: String::new(),
        scope,
    };
    let indent = indent && draft.nodes[0].guards.is_empty();
    draft.nodes[0]
        .children
        .iter()
        .for_each(|&child| writer.node(child, indent.then_some(0)));
    writer.xml
}

impl Writer<'_> {
    fn node(&mut self, id: usize, level: Option<usize>) {
        let node = &self.draft.nodes[id];
        match node.kind {
            NodeKind::Text => write_text(&node.value, &mut self.xml),
            NodeKind::Comment => write_comment(&node.value, &mut self.xml),
            NodeKind::Instruction => {
                write_instruction(&node.name.local, &node.value, &mut self.xml)
            }
            _ => self.element(id, node, level),
        }
    }

    fn element(&mut self, id: usize, node: &Node, level: Option<usize>) {
        let (draft, outer, name) = (self.draft, self.scope.len(), node.name.to_string());
        self.xml.extend(["<", &name]);
        let element_type = draft
            .alphabet
            .grammar
            .element_type(draft.alphabet.label(node.label));
        for binding in element_type
            .iter()
            .flat_map(|element_type| &element_type.bindings)
        {
            let is_own = binding.prefix == node.name.prefix;
            self.bind(
                &binding.prefix,
                if is_own { &node.name.uri } else { &binding.uri },
                binding.required,
            );
        }
        self.bind(&node.name.prefix, &node.name.uri, false);
        for &attribute in &node.attributes {
            let Node { name, value, .. } = &draft.nodes[attribute];
            let name = self.attribute_name(name);
            self.attribute(&name, value);
        }
        if node.children.is_empty() {
            self.xml.push_str("/>");
        } else {
            self.xml.push('>');
            let is_spacious = draft.takes_text(id).is_some()
                && draft.domain(id).is_none()
                && node.guards.iter().all(|guard| guard.slot != Slot::Value)
                && node
                    .children
                    .iter()
                    .all(|&child| draft.nodes[child].kind != NodeKind::Text);
            let level = level.filter(|_| is_spacious);
            for &child in &node.children {
                self.new_line(level.map(|level| level + 1));
                self.node(child, level.map(|level| level + 1));
            }
            self.new_line(level);
            self.xml.extend(["</", &name, ">"]);
        }
        self.scope.truncate(outer);
    }

    fn new_line(&mut self, level: Option<usize>) {
        if let Some(level) = level {
            self.xml.push('\n');
            self.xml
                .extend(std::iter::repeat_n("  ", level.min(MOST_INDENTS)));
        }
    }

    fn namespace(&self, prefix: &str) -> Option<&Arc<str>> {
        self.scope
            .iter()
            .rev()
            .find(|(bound, _)| **bound == *prefix)
            .map(|(_, uri)| uri)
    }

    fn bind(&mut self, prefix: &Arc<str>, uri: &Arc<str>, even_if_bound: bool) {
        if even_if_bound || self.namespace(prefix) != Some(uri) {
            self.scope.push((prefix.clone(), uri.clone()));
            self.attribute(
                &format!("xmlns{}{prefix}", if prefix.is_empty() { "" } else { ":" }),
                uri,
            );
        }
    }

    /// An attribute in a namespace needs a prefix.
    fn attribute_name(&mut self, name: &Name) -> String {
        let prefix: Arc<str> = match &*name.uri {
            "" => return name.to_string(),
            XML_NAMESPACE => "xml".into(),
            _ => {
                let own = Some(name.prefix.to_string()).filter(|prefix| !prefix.is_empty());
                let mut prefixes = own
                    .into_iter()
                    .chain((1..).map(|serial| format!("n{serial}")));
                prefixes
                    .find(|prefix| self.namespace(prefix).is_none_or(|uri| *uri == name.uri))
                    .unwrap_or_default()
                    .into()
            }
        };
        self.bind(&prefix, &name.uri, false);
        format!("{prefix}:{}", name.local)
    }

    fn attribute(&mut self, name: &str, value: &str) {
        write_attribute(name, value, &mut self.xml);
    }
}
