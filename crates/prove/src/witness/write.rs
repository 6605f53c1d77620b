//! A draft as XML. `quick-xml` writes it; here namespaces are declared, and indentation is placed.

use std::io;
use std::sync::Arc;

use quick_xml::events::{BytesPI, BytesStart, BytesText, Event};
use xq_xpath::pattern::{NodeKind, XML_NAMESPACE};

use super::draft::{Draft, Node};
use crate::schema::Name;
use crate::unfold::Slot;

/// Deeper elements are indented no further.
const MOST_INDENTS: usize = 40;

struct Writer<'a> {
    draft: &'a Draft<'a>,
    xml: quick_xml::Writer<Vec<u8>>,
    /// The prefixes in force, with their namespaces, the latest last.
    scope: Vec<(Arc<str>, Arc<str>)>,
}

/// With `indent`, adds white space between elements where the query has not been seen to mind.
pub(crate) fn write(draft: &Draft<'_>, indent: bool) -> String {
    let mut writer = Writer {
        draft,
        xml: quick_xml::Writer::new(Vec::new()),
        scope: vec![("".into(), "".into()), ("xml".into(), XML_NAMESPACE.into())],
    };
    let indent = indent && draft.nodes[0].guards.is_empty();
    for &child in &draft.nodes[0].children {
        writer
            .node(child, indent.then_some(0))
            .expect("a vector takes any bytes");
    }
    String::from_utf8(writer.xml.into_inner()).expect("only strings were written")
}

impl Writer<'_> {
    fn node(&mut self, id: usize, level: Option<usize>) -> io::Result<()> {
        let node = &self.draft.nodes[id];
        let event = match node.kind {
            NodeKind::Text => Event::Text(BytesText::new(&node.value)),
            NodeKind::Comment => Event::Comment(BytesText::from_escaped(&node.value)),
            NodeKind::Instruction if node.value.is_empty() => {
                Event::PI(BytesPI::new(&*node.name.local))
            }
            NodeKind::Instruction => {
                Event::PI(BytesPI::new(format!("{} {}", node.name.local, node.value)))
            }
            _ => return self.element(id, node, level),
        };
        self.xml.write_event(event)
    }

    fn element(&mut self, id: usize, node: &Node, level: Option<usize>) -> io::Result<()> {
        let (draft, outer) = (self.draft, self.scope.len());
        let tag = self.tag(node);
        if node.children.is_empty() {
            self.xml.write_event(Event::Empty(tag))?;
        } else {
            self.xml.write_event(Event::Start(tag.borrow()))?;
            let is_spacious = draft.takes_text(id).is_some()
                && draft.domain(id).is_none()
                && node.guards.iter().all(|guard| guard.slot != Slot::Value)
                && node
                    .children
                    .iter()
                    .all(|&child| draft.nodes[child].kind != NodeKind::Text);
            let level = level.filter(|_| is_spacious);
            for &child in &node.children {
                self.new_line(level.map(|level| level + 1))?;
                self.node(child, level.map(|level| level + 1))?;
            }
            self.new_line(level)?;
            self.xml.write_event(Event::End(tag.to_end()))?;
        }
        self.scope.truncate(outer);
        Ok(())
    }

    fn tag(&mut self, node: &Node) -> BytesStart<'static> {
        let (draft, mut tag) = (self.draft, BytesStart::new(node.name.to_string()));
        let element_type = draft
            .alphabet
            .grammar
            .element_type(draft.alphabet.label(node.label));
        for binding in element_type
            .iter()
            .flat_map(|element_type| &element_type.bindings)
        {
            // Where the namespace was the draft's to choose, the first name with the prefix has it.
            let chosen = binding
                .is_free
                .then(|| draft.namespace_of(&binding.prefix))
                .flatten();
            let is_own = binding.prefix == node.name.prefix;
            let uri = if is_own {
                &node.name.uri
            } else {
                chosen.unwrap_or(&binding.uri)
            };
            self.bind(&mut tag, &binding.prefix, uri, binding.required);
        }
        self.bind(&mut tag, &node.name.prefix, &node.name.uri, false);
        for &attribute in &node.attributes {
            let Node { name, value, .. } = &draft.nodes[attribute];
            let name = self.attribute_name(&mut tag, name);
            tag.push_attribute((&*name, &**value));
        }
        tag
    }

    fn new_line(&mut self, level: Option<usize>) -> io::Result<()> {
        let Some(level) = level else { return Ok(()) };
        let space = format!("\n{}", "  ".repeat(level.min(MOST_INDENTS)));
        self.xml
            .write_event(Event::Text(BytesText::from_escaped(space)))
    }

    fn namespace(&self, prefix: &str) -> Option<&Arc<str>> {
        let mut bindings = self.scope.iter().rev();
        bindings
            .find(|(bound, _)| **bound == *prefix)
            .map(|(_, uri)| uri)
    }

    fn bind(
        &mut self,
        tag: &mut BytesStart<'_>,
        prefix: &Arc<str>,
        uri: &Arc<str>,
        even_if_bound: bool,
    ) {
        if even_if_bound || self.namespace(prefix) != Some(uri) {
            self.scope.push((prefix.clone(), uri.clone()));
            let colon = if prefix.is_empty() { "" } else { ":" };
            tag.push_attribute((&*format!("xmlns{colon}{prefix}"), &**uri));
        }
    }

    /// An attribute in a namespace needs a prefix.
    fn attribute_name(&mut self, tag: &mut BytesStart<'_>, name: &Name) -> String {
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
        self.bind(tag, &prefix, &name.uri, false);
        format!("{prefix}:{}", name.local)
    }
}
