//! From the elements of the files to the model.

use hashbrown::HashMap;
use xq_source::{Error, Span};
use xq_xml::is_name_char;

use super::inclusion::target;
use super::{
    Assertion, Files, Note, Pattern, Phase, Piece, Rule, Schema, Statement, Variable, kind,
};
use crate::markup::{Content, Document, Element, Source};
use crate::{Text, xslt};

/// How deep inclusions and extensions may nest. More is taken for a circle.
const DEEPEST: usize = 32;

/// The most inclusions and extensions of one schema, since each level can multiply them.
const MOST_PARTS: usize = 500_000;

impl Files {
    pub fn schema(&self) -> Schema<'_> {
        let roots = self.documents.iter().map(Element::root);
        let everything: Vec<_> = roots.flat_map(Element::subtree).collect();
        let of_kind = |kinds: &'static [&str]| {
            let elements = everything.iter().copied();
            elements.filter(move |element| kind(*element).is_some_and(|kind| kinds.contains(&kind)))
        };
        let mut reading = Reading {
            documents: &self.documents,
            errors: Vec::new(),
            abstracts: of_kind(&["rule", "pattern"])
                .filter(|element| element.node.get("id").is_some())
                .collect(),
            notes: of_kind(&["diagnostic", "property"])
                .filter_map(|note| Some(((note.node.kind(), note.node.get("id")?), note)))
                .collect(),
            visits: 0,
        };
        let root = Element::root(&self.documents[0]);
        let top = if kind(root).is_some() {
            reading.children(root, 0)
        } else {
            embedded(&self.documents, &mut reading)
        };
        let setting = |name| {
            of_kind(&["schema"])
                .chain([root])
                .find_map(|schema| schema.node.get(name))
        };
        let patterns = top
            .iter()
            .filter(|element| !element.node.is_set("abstract"));
        Schema {
            element: root,
            title: title(&top),
            query_binding: setting("queryBinding"),
            default_phase: setting("defaultPhase"),
            namespaces: of_kind(&["ns"])
                .filter_map(|ns| ns.node.get("prefix").zip(ns.node.get("uri")))
                .collect(),
            inherited_namespaces: everything
                .iter()
                .flat_map(|element| &element.node.declared)
                .map(|(prefix, uri)| (&**prefix, &**uri))
                .collect(),
            variables: variables(&top, &[]),
            phases: top
                .iter()
                .filter_map(|&phase| reading.phase(phase))
                .collect(),
            patterns: patterns
                .filter_map(|&pattern| reading.pattern(pattern))
                .collect(),
            declarations: self
                .documents
                .iter()
                .map(Element::root)
                .flat_map(declarations)
                .collect(),
            errors: reading.errors,
        }
    }
}

struct Reading<'a> {
    documents: &'a [Document],
    errors: Vec<Error>,
    /// The rules and patterns that others may name.
    abstracts: Vec<Element<'a>>,
    /// The diagnostics and properties, by kind and id.
    notes: HashMap<(&'a str, &'a str), Element<'a>>,
    visits: usize,
}

/// The values of an abstract pattern's parameters.
type Parameters<'a> = [(&'a str, Text)];

impl<'a> Reading<'a> {
    /// What an `include` or `extends` names in another file.
    fn follow(&mut self, element: Element<'a>) -> Option<Element<'a>> {
        let (path, id) = target(element)?;
        let Some(path) = path else {
            self.errors
                .push(element.error(format!("`{}` is no local file", element.node.get("href")?)));
            return None;
        };
        let canonical = path.canonicalize().ok();
        let root = Element::root(
            self.documents
                .iter()
                .find(|document| document.file.path == canonical)?,
        );
        let Some(id) = id else { return Some(root) };
        let found = root
            .subtree()
            .into_iter()
            .find(|element| element.node.get("id") == Some(id));
        if found.is_none() {
            self.errors
                .push(element.error(format!("nothing in that file has the id `{id}`")));
        }
        found
    }

    fn is_too_deep(&mut self, element: Element<'a>, depth: usize) -> bool {
        self.visits += 1;
        let message = match () {
            () if self.visits == MOST_PARTS => {
                format!("the schema expands to more than the limit of {MOST_PARTS} parts")
            }
            () if self.visits > MOST_PARTS => return true,
            () if depth > DEEPEST => {
                format!("this goes round in a circle, or nests deeper than the limit of {DEEPEST}")
            }
            () => return false,
        };
        self.errors.push(element.error(message));
        true
    }

    /// The children, with each inclusion in its place. An included schema gives its content.
    fn children(&mut self, parent: Element<'a>, depth: usize) -> Vec<Element<'a>> {
        let mut children = Vec::new();
        for child in parent.children() {
            self.expand(child, kind(parent), depth, &mut children);
        }
        children
    }

    fn expand(
        &mut self,
        element: Element<'a>,
        parent: Option<&str>,
        depth: usize,
        into: &mut Vec<Element<'a>>,
    ) {
        if target(element).is_none() {
            return into.push(element);
        }
        match self
            .follow(element)
            .filter(|_| !self.is_too_deep(element, depth))
        {
            Some(found) if kind(element) == Some("extends") || kind(found) == parent => {
                into.extend(self.children(found, depth + 1))
            }
            Some(found) => self.expand(found, parent, depth + 1, into),
            None => {}
        }
    }

    fn named(&mut self, user: Element<'a>, attribute: &str, wanted: &str) -> Option<Element<'a>> {
        let id = user.node.get(attribute)?;
        let found =
            self.abstracts.iter().copied().filter(|element| {
                kind(*element) == Some(wanted) && element.node.get("id") == Some(id)
            });
        let found = found.min_by_key(|element| {
            (
                !element.node.is_set("abstract"),
                !std::ptr::eq(element.document, user.document),
            )
        });
        if found.is_none() {
            self.errors
                .push(user.error(format!("there is no abstract {wanted} with the id `{id}`")));
        }
        found
    }

    fn phase(&mut self, element: Element<'a>) -> Option<Phase<'a>> {
        let id = element
            .node
            .get("id")
            .filter(|_| kind(element) == Some("phase"))?;
        let content = self.children(element, 0);
        let active = content
            .iter()
            .filter(|child| kind(**child) == Some("active"));
        Some(Phase {
            element,
            id,
            variables: variables(&content, &[]),
            active: active
                .filter_map(|child| child.node.get("pattern"))
                .collect(),
        })
    }

    fn pattern(&mut self, element: Element<'a>) -> Option<Pattern<'a>> {
        let (own, id) = match kind(element)? {
            "pattern" => (
                self.children(element, 0),
                element.node.get("id").or(element.node.get("name")),
            ),
            "rule" => (vec![element], None),
            _ => return None,
        };
        let parameters: Vec<_> = own
            .iter()
            .filter(|child| kind(**child) == Some("param"))
            .filter_map(|given| Some((given.node.get("name")?, given.attribute("value")?.text)))
            .collect();
        let template = self.named(element, "is-a", "pattern");
        let content = template.map_or_else(|| own.clone(), |template| self.children(template, 0));
        Some(Pattern {
            element,
            template,
            id,
            title: title(&own).or(title(&content)),
            documents: [Some(element), template]
                .into_iter()
                .find_map(|pattern| attribute(pattern?, "documents", &parameters)),
            variables: variables(&content, &parameters),
            rules: content
                .iter()
                .filter_map(|&rule| self.rule(rule, &parameters))
                .collect(),
        })
    }

    fn rule(&mut self, element: Element<'a>, parameters: &Parameters<'_>) -> Option<Rule<'a>> {
        if kind(element) != Some("rule") || element.node.is_set("abstract") {
            return None;
        }
        let (context, mut content) = (attribute(element, "context", parameters)?, Vec::new());
        self.statements(element, parameters, 0, &mut content);
        Some(Rule {
            element,
            id: element.node.get("id"),
            role: element.node.get("role"),
            flag: element.node.get("flag"),
            context,
            subject: attribute(element, "subject", parameters),
            content,
        })
    }

    fn statements(
        &mut self,
        rule: Element<'a>,
        parameters: &Parameters<'_>,
        depth: usize,
        into: &mut Vec<Statement<'a>>,
    ) {
        for child in self.children(rule, depth) {
            match kind(child) {
                Some("assert" | "report") => {
                    into.extend(self.assertion(child, parameters).map(Statement::Assertion))
                }
                Some("extends") => {
                    if let Some(base) = self.named(child, "rule", "rule")
                        && !self.is_too_deep(child, depth)
                    {
                        self.statements(base, parameters, depth + 1, into);
                    }
                }
                _ => into.extend(variable(child, parameters).map(Statement::Let)),
            }
        }
    }

    fn assertion(
        &self,
        element: Element<'a>,
        parameters: &Parameters<'_>,
    ) -> Option<Assertion<'a>> {
        let notes = |attribute, kind| {
            let ids = element.node.get(attribute).unwrap_or_default();
            ids.split_ascii_whitespace()
                .filter_map(|id| {
                    let element = *self.notes.get(&(kind, id))?;
                    let message = message(element, parameters);
                    Some(Note {
                        element,
                        id,
                        message,
                    })
                })
                .collect()
        };
        Some(Assertion {
            element,
            is_report: kind(element) == Some("report"),
            id: element.node.get("id"),
            role: element.node.get("role"),
            flag: element.node.get("flag"),
            test: attribute(element, "test", parameters)?,
            subject: attribute(element, "subject", parameters),
            message: message(element, parameters),
            diagnostics: notes("diagnostics", "diagnostic"),
            properties: notes("properties", "property"),
        })
    }
}

/// The outermost Schematron elements of a grammar, and of the grammars that it includes.
fn embedded<'a>(documents: &'a [Document], reading: &mut Reading<'a>) -> Vec<Element<'a>> {
    let grammars = documents
        .iter()
        .map(Element::root)
        .filter(|root| kind(*root).is_none());
    let (mut waiting, mut found): (Vec<_>, _) = (grammars.rev().collect(), Vec::new());
    while let Some(element) = waiting.pop() {
        match kind(element) {
            None => waiting.extend(element.children().rev()),
            Some("schema") => found.extend(reading.children(element, 0)),
            Some(_) => reading.expand(element, Some("schema"), 0, &mut found),
        }
    }
    found
}

fn declarations(element: Element<'_>) -> Vec<Element<'_>> {
    match (xslt::kind(element), kind(element)) {
        (Some("variable" | "param"), _) => Vec::new(),
        (_, Some("let" | "assert" | "report" | "diagnostic" | "property")) => Vec::new(),
        (None | Some("stylesheet" | "transform"), _) => {
            element.children().flat_map(declarations).collect()
        }
        _ => vec![element],
    }
}

fn title<'a>(elements: &[Element<'a>]) -> Option<&'a str> {
    let title = elements
        .iter()
        .find(|element| kind(**element) == Some("title"))?;
    Some(&title.node.text)
}

fn variables<'a>(elements: &[Element<'a>], parameters: &Parameters<'_>) -> Vec<Variable<'a>> {
    elements
        .iter()
        .filter_map(|&element| variable(element, parameters))
        .collect()
}

fn variable<'a>(element: Element<'a>, parameters: &Parameters<'_>) -> Option<Variable<'a>> {
    let value = match (kind(element), xslt::kind(element)) {
        (Some("let"), _) => "value",
        (_, Some("variable" | "param")) => "select",
        _ => return None,
    };
    Some(Variable {
        element,
        name: element.node.get("name")?,
        value: attribute(element, value, parameters),
    })
}

fn message<'a>(parent: Element<'a>, parameters: &Parameters<'_>) -> Vec<Piece<'a>> {
    let pieces = |content| match content {
        Content::Text(text) => vec![Piece::Text(text)],
        Content::Element(element) => {
            let select = attribute(element, "select", parameters);
            match (kind(element), xslt::kind(element), select) {
                (Some("value-of"), _, Some(select))
                | (_, Some("value-of" | "copy-of"), Some(select)) => {
                    vec![Piece::ValueOf(select)]
                }
                (Some("name"), ..) => vec![Piece::Name(attribute(element, "path", parameters))],
                (_, Some(_), _) => vec![Piece::Instruction(element)],
                _ => message(element, parameters),
            }
        }
    };
    parent.content().flat_map(pieces).collect()
}

/// An attribute's value with each `$parameter` replaced, as text, by its value.
fn attribute(element: Element<'_>, name: &str, parameters: &Parameters<'_>) -> Option<Source> {
    let Source {
        text: written,
        place,
    } = element.attribute(name)?;
    let (mut text, mut copied) = (Text::default(), 0);
    for (at, _) in written.text.match_indices('$') {
        let rest = &written.text[at + 1..];
        let word = &rest[..rest
            .find(|c| !is_name_char(c) || c == ':')
            .unwrap_or(rest.len())];
        if let Some((_, value)) = parameters.iter().find(|(name, _)| *name == word) {
            text.append(&written, Span::new(copied, at));
            text.append(value, value.whole());
            copied = at + 1 + word.len();
        }
    }
    if copied == 0 {
        return Some(Source {
            text: written,
            place,
        });
    }
    text.append(&written, Span::new(copied, written.text.len()));
    // A test that is nothing but a parameter is written where its value is.
    let is_parameter = written.text.trim().starts_with('$')
        && written.text.trim().chars().skip(1).all(is_name_char)
        && text.is_placed();
    let place = if is_parameter {
        text.place(text.whole())
    } else {
        place
    };
    Some(Source { text, place })
}
