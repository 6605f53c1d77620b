//! Carries out instructions. New nodes stay text until a value is wanted of them, so that the
//! commonest result, a text that is converted to a type, builds no tree.

use std::sync::Arc;

use xq_xml::write::{write_attribute, write_declaration, write_text};
use xq_xpath::atomic::{Atomic, Failure, QName, Result, quoted};
use xq_xpath::evaluate::Evaluator;
use xq_xpath::functions::{self, NAMESPACES, Site};
use xq_xpath::item::{Focus, Item, ItemType, NodeRef, Runtime, Sequence, check_length};
use xq_xpath::pattern::{NodeKind, XML_NAMESPACE};
use xq_xpath::tree::{Node, Tree};

use super::{Analysis, Environment, Instruction, NodeName, Variable};

enum Output {
    Item(Item),
    Text(String),
    /// As XML, and its string value.
    Element(String, String),
    Attribute(QName, String),
}

pub(crate) struct Interpreter<'r> {
    pub(crate) environment: &'r Environment,
    pub(crate) evaluator: &'r mut Evaluator<'static>,
}

impl Interpreter<'_> {
    pub(crate) fn value(&mut self, variable: &Variable, focus: &Focus) -> Result<Sequence> {
        let value = match &variable.content[..] {
            [Instruction::Select(select)] if !variable.is_document => {
                self.evaluator.value(select, focus)
            }
            content => self
                .outputs(content, focus)
                .and_then(|outputs| match &variable.wanted {
                    _ if variable.is_document => self
                        .markup(outputs, None)
                        .and_then(|(xml, _)| self.parse(xml))
                        .map(Into::into),
                    wanted => self.items(
                        outputs,
                        wanted
                            .as_ref()
                            .is_some_and(|wanted| matches!(wanted.item, ItemType::Atomic(_))),
                    ),
                }),
        };
        let converted = match &variable.wanted {
            Some(wanted) => {
                value.and_then(|value| wanted.convert(value, self.evaluator, &"the value"))
            }
            None => value,
        };
        converted.map_err(|failure| failure.or_at(variable.place))
    }

    /// Binds a variable. Its error is raised only if it is used, as XSLT processors do.
    pub(crate) fn bind(&mut self, variable: &Variable, focus: &Focus) -> usize {
        let value = self.value(variable, focus);
        self.evaluator.bind_result(variable.id, value)
    }

    /// The string value of some content.
    pub(crate) fn text(&mut self, content: &[Instruction], focus: &Focus) -> Result<String> {
        let outputs = self.outputs(content, focus)?;
        Ok(self.strings(outputs)?.concat())
    }

    pub(super) fn atomized(&mut self, content: &[Instruction], focus: &Focus) -> Result<Sequence> {
        let outputs = self.outputs(content, focus)?;
        self.items(outputs, true)?.atomized(self.evaluator)
    }

    fn outputs(&mut self, content: &[Instruction], focus: &Focus) -> Result<Vec<Output>> {
        let mut outputs = Vec::new();
        self.run(content, focus, &mut outputs).map(|()| outputs)
    }

    fn run(
        &mut self,
        content: &[Instruction],
        focus: &Focus,
        outputs: &mut Vec<Output>,
    ) -> Result<()> {
        let mut first_binding = None;
        let result = content
            .iter()
            .try_for_each(|instruction| match instruction {
                Instruction::Variable(variable) => {
                    let binding = self.bind(variable, focus);
                    first_binding.get_or_insert(binding);
                    Ok(())
                }
                _ => self.carry_out(instruction, focus, outputs),
            });
        first_binding
            .into_iter()
            .for_each(|binding| self.evaluator.unbind(binding));
        result.and_then(|()| check_length(outputs.len()))
    }

    fn carry_out(
        &mut self,
        instruction: &Instruction,
        focus: &Focus,
        outputs: &mut Vec<Output>,
    ) -> Result<()> {
        match instruction {
            Instruction::Variable(_) => {}
            Instruction::Text(text) => outputs.push(Output::Text(text.clone())),
            Instruction::Select(select) => outputs.extend(
                self.evaluator
                    .value(select, focus)?
                    .iter()
                    .map(Output::Item),
            ),
            Instruction::ValueOf {
                content,
                separator,
                first_only,
            } => {
                let mut parts = self.outputs(content, focus)?;
                parts.truncate(if *first_only { 1 } else { usize::MAX });
                let strings = self.strings(parts)?;
                let separator = if strings.len() > 1 {
                    self.text(separator, focus)?
                } else {
                    String::new()
                };
                outputs.push(Output::Text(strings.join(&separator)));
            }
            Instruction::Choose(branches) => {
                for (test, content) in branches {
                    if test
                        .as_ref()
                        .map_or(Ok(true), |test| self.evaluator.boolean(test, focus))?
                    {
                        return self.run(content, focus, outputs);
                    }
                }
            }
            Instruction::ForEach(select, content) => {
                let items = self.evaluator.value(select, focus)?;
                for (index, item) in items.iter().enumerate() {
                    self.run(content, &Focus::at(item, index, items.len()), outputs)?;
                }
            }
            Instruction::AnalyzeString(analysis) => self
                .analyze(analysis, focus, outputs)
                .map_err(|failure| failure.or_at(analysis.input.span))?,
            Instruction::Element(written, content) => {
                let (name, content) = (
                    self.name(written, true, focus)?,
                    self.outputs(content, focus)?,
                );
                let (xml, text) = self
                    .markup(content, Some(&name))
                    .map_err(|failure| failure.or_at(written.place))?;
                outputs.push(Output::Element(xml, text));
            }
            Instruction::Attribute(written, content) => outputs.push(Output::Attribute(
                self.name(written, false, focus)?,
                self.text(content, focus)?,
            )),
        }
        Ok(())
    }

    fn call(&mut self, local: &str, texts: &[&str]) -> Result<NodeRef> {
        let function =
            functions::find(NAMESPACES[0].1, local, texts.len()).expect("a standard function");
        let arguments = texts
            .iter()
            .map(|&text| Atomic::string(text).into())
            .collect();
        let value = function.call(
            self.evaluator,
            &Arc::<Site>::default(),
            &Focus::default(),
            arguments,
        )?;
        Ok(value
            .get(0)
            .and_then(|item| item.as_node())
            .expect("the function gives a node"))
    }

    fn parse(&mut self, xml: String) -> Result<NodeRef> {
        self.call("parse-xml-fragment", &[&xml])
    }

    fn analyze(
        &mut self,
        analysis: &Analysis,
        focus: &Focus,
        outputs: &mut Vec<Output>,
    ) -> Result<()> {
        let input = self
            .evaluator
            .value(&analysis.input, focus)?
            .get(0)
            .map(|item| item.text(self.evaluator))
            .transpose()?;
        let (regex, flags) = (
            self.text(&analysis.regex, focus)?,
            self.text(&analysis.flags, focus)?,
        );
        let result = self.call(
            "analyze-string",
            &[&input.unwrap_or_default(), &regex, &flags],
        )?;
        let tree = self.evaluator.document_of(result).clone();
        let parts: Vec<_> = tree.children_of(result.node).collect();
        for (index, &part) in parts.iter().enumerate() {
            let is_match = tree.name(part).local == "match";
            let mut groups = Vec::from_iter(is_match.then(|| (0, tree.string_value(part).into())));
            add_groups(&tree, part, &mut groups);
            let outer = self.environment.groups.replace(groups);
            let focus = Focus::at(Atomic::string(tree.string_value(part)), index, parts.len());
            let result = self.run(
                if is_match {
                    &analysis.matching
                } else {
                    &analysis.others
                },
                &focus,
                outputs,
            );
            self.environment.groups.replace(outer);
            result?;
        }
        Ok(())
    }

    fn name(&mut self, name: &NodeName, is_element: bool, focus: &Focus) -> Result<QName> {
        let written = self.text(&name.written, focus)?;
        let failure = |code, cause| {
            Failure::new(code, format!("{} {cause}", quoted(&written))).or_at(name.place)
        };
        let (prefix, local) =
            QName::split(written.trim()).ok_or_else(|| failure("XTDE0820", "is no name"))?;
        let bound = name
            .prefixes
            .iter()
            .find(|(bound, _)| bound == prefix)
            .map(|(_, uri)| uri.clone());
        let uri = match (&name.namespace, prefix) {
            (Some(namespace), _) => self.text(namespace, focus)?,
            (_, "xml") => XML_NAMESPACE.into(),
            (_, "") => bound.filter(|_| is_element).unwrap_or_default(),
            _ => bound.ok_or_else(|| failure("XTDE0830", "has a prefix that is not bound"))?,
        };
        Ok(QName::new(
            if uri.is_empty() { "" } else { prefix },
            uri,
            local,
        ))
    }

    /// The string of each item. Texts that follow each other are one, and empty ones none.
    fn strings(&mut self, outputs: Vec<Output>) -> Result<Vec<String>> {
        let (mut strings, mut after_text) = (Vec::<String>::new(), false);
        for output in outputs {
            let is_text = matches!(output, Output::Text(_))
                || matches!(&output, Output::Item(Item::Node(node)) if self.evaluator.tree(*node).kind(node.node) == NodeKind::Text);
            let before = strings.len();
            match output {
                Output::Text(text) if text.is_empty() => continue,
                Output::Text(text) | Output::Element(_, text) | Output::Attribute(_, text) => {
                    strings.push(text)
                }
                Output::Item(item) => strings.extend(
                    Sequence::from(item)
                        .atomized(self.evaluator)?
                        .atomics()
                        .map(|value| value.text().into_owned()),
                ),
            }
            if std::mem::replace(&mut after_text, is_text) && is_text {
                let text = strings.remove(before);
                strings[before - 1] += &text;
            }
        }
        Ok(strings)
    }

    fn items(&mut self, outputs: Vec<Output>, are_atomized: bool) -> Result<Sequence> {
        let mut items = Vec::with_capacity(outputs.len());
        for output in outputs {
            items.push(match output {
                Output::Item(item) => item,
                Output::Text(text) | Output::Element(_, text) | Output::Attribute(_, text)
                    if are_atomized =>
                {
                    Atomic::untyped(text).into()
                }
                // No tree has an empty text node.
                Output::Text(text) if text.is_empty() => Atomic::untyped(text).into(),
                output => {
                    let holder = matches!(output, Output::Attribute(..))
                        .then(|| QName::new("", "", "attribute"));
                    let (xml, _) = self.markup(vec![output], holder.as_ref())?;
                    let root = self.parse(xml)?;
                    root.beside(
                        self.evaluator
                            .tree(root)
                            .nodes()
                            .nth(1 + usize::from(holder.is_some()))
                            .unwrap_or(Node::ROOT),
                    )
                    .into()
                }
            });
        }
        Ok(Sequence::of(items))
    }

    /// Some content as XML, in an element of this name, and its string value.
    fn markup(
        &mut self,
        outputs: Vec<Output>,
        element: Option<&QName>,
    ) -> Result<(String, String)> {
        let (mut xml, mut text, mut attributes, mut after_value) = (
            String::new(),
            String::new(),
            Vec::<(QName, String)>::new(),
            false,
        );
        for output in outputs {
            let is_value = matches!(&output, Output::Item(item) if item.as_node().is_none());
            match self.copied(
                output,
                std::mem::replace(&mut after_value, is_value) && is_value,
            )? {
                Output::Attribute(name, _) if element.is_none() || !xml.is_empty() => {
                    return Err(Failure::new(
                        "XTDE0410",
                        format!("the attribute `{name}` must come first in an element"),
                    ));
                }
                Output::Attribute(name, value) => {
                    attributes.retain(|(other, _)| {
                        (&other.uri, &other.local) != (&name.uri, &name.local)
                    });
                    attributes.push((name, value));
                }
                Output::Element(markup, value) => {
                    xml += &markup;
                    text += &value;
                }
                Output::Text(value) => {
                    write_text(&value, &mut xml);
                    text += &value;
                }
                Output::Item(_) => {}
            }
        }
        Ok((
            element
                .map(|name| format!("{}>{xml}</{name}>", start_tag(name, &attributes)))
                .unwrap_or(xml),
            text,
        ))
    }

    /// An item as new content. A value after another has a space before it.
    fn copied(&mut self, output: Output, follows_value: bool) -> Result<Output> {
        let Output::Item(item) = output else {
            return Ok(output);
        };
        let Some(place @ NodeRef { node, .. }) = item.as_node() else {
            return Ok(Output::Text(
                if follows_value { " " } else { "" }.to_owned()
                    + &self.strings(vec![Output::Item(item)])?.join(" "),
            ));
        };
        let tree = self.evaluator.tree(place);
        let (name, value) = (tree.name(node), tree.string_value(node).to_owned());
        Ok(match tree.kind(node) {
            NodeKind::Attribute => Output::Attribute(
                QName::new(
                    name.written
                        .split_once(':')
                        .map_or("", |(prefix, _)| prefix),
                    name.uri,
                    name.local,
                ),
                value,
            ),
            NodeKind::Text => Output::Text(value),
            NodeKind::Namespace => Output::Text(String::new()),
            kind => {
                let mut xml = String::new();
                tree.write_xml(node, &mut xml);
                // It must not fall into the default namespace of its new parent.
                if kind == NodeKind::Element
                    && tree
                        .namespaces_of(node)
                        .all(|(prefix, _)| !prefix.is_empty())
                {
                    xml.insert_str(1 + name.written.len(), " xmlns=\"\"");
                }
                Output::Element(
                    xml,
                    if matches!(kind, NodeKind::Root | NodeKind::Element) {
                        value
                    } else {
                        String::new()
                    },
                )
            }
        })
    }
}

fn add_groups(tree: &Tree, parent: Node, groups: &mut Vec<(i64, String)>) {
    for group in tree.children_of(parent) {
        let number = tree
            .attributes_of(group)
            .next()
            .and_then(|number| tree.string_value(number).parse().ok());
        groups.extend(number.map(|number| (number, tree.string_value(group).into())));
        add_groups(tree, group, groups);
    }
}

/// Without its `>`.
fn start_tag(name: &QName, attributes: &[(QName, String)]) -> String {
    let mut tag = format!("<{name}");
    write_declaration(&name.prefix, &name.uri, &mut tag);
    let mut declared = vec![
        (name.prefix.to_string(), &*name.uri),
        ("xml".into(), XML_NAMESPACE),
    ];
    for (index, (attribute, value)) in attributes.iter().enumerate() {
        let mut prefix = attribute.prefix.to_string();
        if !attribute.uri.is_empty()
            && (prefix.is_empty() || !declared.contains(&(prefix.clone(), &attribute.uri)))
        {
            if prefix.is_empty() || declared.iter().any(|(taken, _)| *taken == prefix) {
                prefix = format!("ns{index}");
            }
            write_declaration(&prefix, &attribute.uri, &mut tag);
            declared.push((prefix.clone(), &attribute.uri));
        }
        write_attribute(
            &QName::new(prefix, "", attribute.local.clone()).to_string(),
            value,
            &mut tag,
        );
    }
    tag
}
