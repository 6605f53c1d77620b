//! The methods `xml`, `xhtml`, `html` and `text`.

use std::fmt::Write;

use xq_xml::write::{write_comment, write_declaration, write_instruction};

use super::Serializer;
use super::parameters::Method;
use crate::atomic::{Failure, Result};
use crate::item::{Item, Sequence, check_length, check_text};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree, XML_NAMESPACE};
use crate::value::is_space;

const XHTML: &str = "http://www.w3.org/1999/xhtml";
/// The elements of HTML that have no end tag, and those whose text is not escaped.
const VOID: &str = "area base basefont br col embed frame hr img input isindex keygen link meta param source track wbr";
const RAW: &str = "script style";

/// What is left to write of a tree. A stack of these stands in for recursion.
enum Task {
    /// A node, its depth, and whether white space may be added in it.
    Node(Node, usize, bool),
    Line(usize),
    EndTag(Node),
}

impl Serializer<'_> {
    pub(super) fn document(&mut self, items: &Sequence, method: Method) -> Result<()> {
        let parameters = self.parameters;
        let omits = parameters.flag("omit-xml-declaration") != Some(false);
        if matches!(method, Method::Xml | Method::Xhtml) && !omits {
            let (version, encoding) = (
                parameters.get("version").unwrap_or("1.0"),
                parameters.get("encoding").unwrap_or("UTF-8"),
            );
            _ = write!(
                self.output,
                "<?xml version=\"{version}\" encoding=\"{encoding}\""
            );
            if let Some(standalone) = parameters.flag("standalone") {
                _ = write!(
                    self.output,
                    " standalone=\"{}\"",
                    if standalone { "yes" } else { "no" }
                );
            }
            self.output += "?>";
            self.layout.new_line(0, &mut self.output);
        }
        self.content(items, method)
    }

    pub(super) fn content(&mut self, items: &Sequence, method: Method) -> Result<()> {
        let mut flat = Vec::new();
        flatten(items, &mut flat)?;
        for (index, item) in flat.iter().enumerate() {
            if index > 0 {
                let are_atomic = item.as_atomic().and(flat[index - 1].as_atomic()).is_some();
                self.text(
                    self.parameters
                        .get("item-separator")
                        .unwrap_or(if are_atomic { " " } else { "" }),
                    method,
                );
            }
            let node = item
                .as_node()
                .map(|node| (self.runtime.tree(node), node.node));
            match (item, node.map(|(tree, node)| (tree, node, tree.kind(node)))) {
                (Item::Atomic(value), _) => self.text(&value.text(), method),
                (_, None | Some((.., NodeKind::Attribute | NodeKind::Namespace))) => {
                    return Err(Failure::new(
                        "SENR0001",
                        "an attribute, a namespace, a map or a function needs the method `adaptive`",
                    ));
                }
                (_, Some((.., NodeKind::Comment | NodeKind::Instruction)))
                    if method == Method::Text => {}
                (_, Some((tree, node, _))) if method == Method::Text => {
                    self.text(tree.string_value(node), method)
                }
                (_, Some((tree, node, _))) => self.node(tree, node, method)?,
            }
            check_text(self.output.len())?;
        }
        Ok(())
    }

    fn text(&mut self, text: &str, method: Method) {
        self.escaped(text, if method == Method::Text { "" } else { "&<>\r" });
    }

    fn escaped(&mut self, text: &str, special: &str) {
        for character in text.chars() {
            match (self.parameters.characters.get(&character), character) {
                (Some(mapped), _) => self.output += mapped,
                _ if special.is_empty()
                    || !special.contains(character) && character <= self.last_character =>
                {
                    self.output.push(character)
                }
                (_, '&') => self.output += "&amp;",
                (_, '<') => self.output += "&lt;",
                (_, '>') => self.output += "&gt;",
                (_, '"') => self.output += "&quot;",
                _ => _ = write!(self.output, "&#x{:X};", u32::from(character)),
            }
        }
    }

    pub(super) fn node(&mut self, tree: &Tree, top: Node, method: Method) -> Result<()> {
        let mut tasks = vec![Task::Node(top, 0, self.layout.indents)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Line(depth) => self.layout.new_line(depth, &mut self.output),
                Task::EndTag(element) => {
                    self.output.extend(["</", tree.name(element).written, ">"])
                }
                Task::Node(node, depth, may_indent) => match tree.kind(node) {
                    NodeKind::Root => {
                        push_children(tree, node, 0, may_indent, &mut tasks);
                        tasks.pop_if(|task| matches!(task, Task::Line(_)));
                    }
                    NodeKind::Element => {
                        self.element(tree, (node, depth, may_indent), method, &mut tasks)
                    }
                    _ => self.leaf(tree, node, method),
                },
            }
            check_text(self.output.len())?;
        }
        Ok(())
    }

    fn leaf(&mut self, tree: &Tree, node: Node, method: Method) {
        let (name, value) = (tree.name(node).written, tree.string_value(node));
        let parent = tree.parent(node).unwrap_or(node);
        match tree.kind(node) {
            NodeKind::Comment => write_comment(value, &mut self.output),
            NodeKind::Instruction if method == Method::Html => {
                self.output.extend(["<?", name, " ", value, ">"])
            }
            NodeKind::Instruction => write_instruction(name, value, &mut self.output),
            NodeKind::Attribute | NodeKind::Namespace => {
                let is_namespace = tree.kind(node) == NodeKind::Namespace;
                self.output += if !is_namespace {
                    ""
                } else if name.is_empty() {
                    "xmlns"
                } else {
                    "xmlns:"
                };
                self.output.extend([name, "=\""]);
                self.escaped(
                    value,
                    if method == Method::Html {
                        "&\""
                    } else {
                        "&<>\"\t\n\r"
                    },
                );
                self.output.push('"');
            }
            _ if method == Method::Html && is_html(tree, parent, Some(RAW)) => self.output += value,
            _ if method != Method::Html
                && self
                    .parameters
                    .lists("cdata-section-elements", tree.name(parent)) =>
            {
                self.output
                    .extend(["<![CDATA[", &value.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
            }
            _ => self.text(value, method),
        }
    }

    fn element(
        &mut self,
        tree: &Tree,
        (element, depth, may_indent): (Node, usize, bool),
        method: Method,
        tasks: &mut Vec<Task>,
    ) {
        let name = tree.name(element);
        let parent = tree.parent(element).filter(|_| depth > 0);
        if parent.is_none() {
            self.doctype(name.written, method);
        }
        self.output.extend(["<", name.written]);
        let inherited: Vec<_> = parent
            .into_iter()
            .flat_map(|parent| tree.namespaces_of(parent))
            .collect();
        let mut own: Vec<_> = tree.namespaces_of(element).collect();
        let has_default =
            |bindings: &[(&str, &str)]| bindings.iter().any(|(prefix, _)| prefix.is_empty());
        own.extend((has_default(&inherited) && !has_default(&own)).then_some(("", "")));
        for (prefix, uri) in own
            .into_iter()
            .filter(|binding| binding.0 != "xml" && !inherited.contains(binding))
        {
            write_declaration(prefix, uri, &mut self.output);
        }
        let mut may_indent = may_indent && !self.parameters.lists("suppress-indentation", name);
        for attribute in tree.attributes_of(element) {
            self.output.push(' ');
            self.leaf(tree, attribute, method);
            let name = tree.name(attribute);
            may_indent &= (name.uri, name.local, tree.string_value(attribute))
                != (XML_NAMESPACE, "space", "preserve");
        }
        let is_empty = tree.children_of(element).next().is_none();
        self.output += match method {
            Method::Html if is_empty && is_html(tree, element, Some(VOID)) => ">",
            Method::Xhtml if is_empty && is_html(tree, element, Some(VOID)) => " />",
            _ if is_empty && (method == Method::Xml || !is_html(tree, element, None)) => "/>",
            _ => {
                tasks.push(Task::EndTag(element));
                // In HTML, white space between inline elements shows.
                let is_inline = method != Method::Xml
                    && !is_html(
                        tree,
                        element,
                        Some("html head body table thead tbody tr ul ol dl"),
                    );
                let end = tasks.len();
                if push_children(tree, element, depth + 1, may_indent && !is_inline, tasks) {
                    tasks.insert(end, Task::Line(depth));
                }
                ">"
            }
        };
        if method != Method::Xml
            && is_html(tree, element, Some("head"))
            && self.parameters.flag("include-content-type") != Some(false)
        {
            let (media, encoding) = (
                self.parameters.get("media-type").unwrap_or("text/html"),
                self.parameters.get("encoding").unwrap_or("UTF-8"),
            );
            let end = if method == Method::Html { ">" } else { " />" };
            _ = write!(
                self.output,
                "<meta http-equiv=\"Content-Type\" content=\"{media}; charset={encoding}\"{end}"
            );
        }
    }

    fn doctype(&mut self, name: &str, method: Method) {
        let [public, system] = ["doctype-public", "doctype-system"]
            .map(|name| self.parameters.get(name).filter(|id| !id.is_empty()));
        let is_html_5 = self
            .parameters
            .get("html-version")
            .is_none_or(|version| version.starts_with('5'));
        let identifiers = match (public, system) {
            (Some(public), Some(system)) => format!(" PUBLIC \"{public}\" \"{system}\""),
            (None, Some(system)) => format!(" SYSTEM \"{system}\""),
            (Some(public), None) if method == Method::Html => format!(" PUBLIC \"{public}\""),
            _ if method != Method::Xml && is_html_5 && name.eq_ignore_ascii_case("html") => {
                String::new()
            }
            _ => return,
        };
        self.output.extend(["<!DOCTYPE ", name, &identifiers, ">"]);
        self.layout.new_line(0, &mut self.output);
    }
}

/// Says whether the children get a line each, which they do not in mixed content.
fn push_children(
    tree: &Tree,
    parent: Node,
    depth: usize,
    may_indent: bool,
    tasks: &mut Vec<Task>,
) -> bool {
    let mut children: Vec<_> = tree.children_of(parent).collect();
    let is_text = |child: &Node| tree.kind(*child) == NodeKind::Text;
    let is_blank = |child: &Node| tree.string_value(*child).chars().all(is_space);
    let indents = may_indent
        && !children.iter().all(is_text)
        && children
            .iter()
            .all(|child| !is_text(child) || is_blank(child));
    children.retain(|child| !indents || !is_text(child));
    for child in children.into_iter().rev() {
        tasks.push(Task::Node(child, depth, indents));
        tasks.extend(indents.then_some(Task::Line(depth)));
    }
    indents
}

/// Whether it is an element of HTML, with one of these names if any are given.
fn is_html(tree: &Tree, element: Node, names: Option<&str>) -> bool {
    let name = tree.name(element);
    matches!(name.uri, "" | XHTML)
        && names.is_none_or(|names| {
            names
                .split(' ')
                .any(|known| known.eq_ignore_ascii_case(name.local))
        })
}

fn flatten(items: &Sequence, flat: &mut Vec<Item>) -> Result<()> {
    check_length(flat.len() + items.len())?;
    for item in items.iter() {
        match item {
            Item::Array(array) => array
                .members()
                .iter()
                .try_for_each(|member| flatten(member, flat))?,
            other => flat.push(other),
        }
    }
    Ok(())
}
