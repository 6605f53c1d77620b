//! Schematron, ISO and 1.5, alone or embedded in an XSD.
//!
//! An abstract rule or pattern is read once for each use, in that use's context.

use hashbrown::HashMap;

use super::inclusion::{load_included, target};
use super::markup::{Document, Element, Surroundings};
use super::{Contents, Context, Place, Role, RuleSet, Text};
use xq_source::Span;
use xq_xml::is_name_char;
use xq_xml::node::XSD;
use xq_xpath::pattern::{Binding, Mode, Options};

const NAMESPACES: [&str; 2] = [
    "http://purl.oclc.org/dsdl/schematron",
    "http://www.ascc.net/xml/schematron",
];

/// How deep inclusions and extensions may nest. More is taken for a circle.
const DEEPEST: usize = 32;

/// The most expressions of one schema, since each level of extension can multiply them.
const MOST_EXPRESSIONS: usize = 500_000;

/// The name of a Schematron element.
pub(super) fn kind(element: Element<'_>) -> Option<&str> {
    NAMESPACES
        .contains(&&*element.node.name.uri)
        .then(|| element.node.kind())
}

pub(super) fn read(document: Document, names: &Options) -> Contents {
    let root = Element::root(&document);
    let is_embedded = root.node.name.uri == XSD;
    match kind(root) {
        Some("schema") => {}
        Some(_) => return Contents::Fragment,
        None if is_embedded
            && root
                .subtree()
                .into_iter()
                .any(|element| kind(element) == Some("rule")) => {}
        None => return Contents::Nothing,
    }
    let mut set = RuleSet {
        schemas: is_embedded
            .then(|| document.path.clone())
            .into_iter()
            .collect(),
        ..RuleSet::default()
    };
    let documents = load_included(document, &mut set);
    let mut reading = Reading {
        documents: &documents,
        set,
        abstracts: Vec::new(),
        notes: HashMap::new(),
        visits: 0,
    };
    reading.schema(Element::root(&documents[0]), names);
    Contents::Rules(reading.set)
}

struct Reading<'a> {
    documents: &'a [Document],
    set: RuleSet,
    /// The rules and patterns that others may name.
    abstracts: Vec<Element<'a>>,
    /// The diagnostics and properties, by id.
    notes: HashMap<&'a str, Element<'a>>,
    visits: usize,
}

/// The values of an abstract pattern's parameters.
type Parameters<'a> = [(&'a str, Text)];

impl<'a> Reading<'a> {
    /// What an `include` or `extends` names in another file.
    fn follow(&mut self, element: Element<'a>) -> Option<Element<'a>> {
        let (path, id) = target(element)?;
        let Some(path) = path else {
            self.set
                .errors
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
            self.set
                .errors
                .push(element.error(format!("nothing in that file has the id `{id}`")));
        }
        found
    }

    fn is_too_deep(&mut self, element: Element<'a>, depth: usize) -> bool {
        self.visits += 1;
        let message = match () {
            () if self.visits == MOST_EXPRESSIONS => {
                format!("the schema expands to more than the limit of {MOST_EXPRESSIONS} parts")
            }
            () if self.visits > MOST_EXPRESSIONS => return true,
            () if depth > DEEPEST => {
                format!("this goes round in a circle, or nests deeper than the limit of {DEEPEST}")
            }
            () => return false,
        };
        self.set.errors.push(element.error(message));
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

    /// The outermost Schematron elements below another vocabulary's.
    fn embedded(&mut self, parent: Element<'a>) -> Vec<Element<'a>> {
        let children = self.children(parent, 0).into_iter();
        children
            .flat_map(|child| {
                if matches!(kind(child), None | Some("schema")) {
                    self.embedded(child)
                } else {
                    vec![child]
                }
            })
            .collect()
    }

    fn schema(&mut self, root: Element<'a>, names: &Options) {
        let top = if kind(root).is_some() {
            self.children(root, 0)
        } else {
            self.embedded(root)
        };
        let everything: Vec<_> = self
            .documents
            .iter()
            .flat_map(|document| Element::root(document).subtree())
            .collect();
        self.abstracts = everything
            .iter()
            .copied()
            .filter(|element| {
                matches!(kind(*element), Some("rule" | "pattern"))
                    && element.node.get("id").is_some()
            })
            .collect();
        let notes = everything
            .iter()
            .filter(|element| matches!(kind(**element), Some("diagnostic" | "property")));
        self.notes = notes
            .filter_map(|&note| Some((note.node.get("id")?, note)))
            .collect();
        let mut outer = Surroundings::new(options(root, &everything, names), root);
        outer.directives.extend(root.directives());
        self.bind_all(&top, &mut outer, &[]);
        // A phase's variables are in force only while it is active.
        for name in everything
            .iter()
            .filter(|element| kind(**element) == Some("phase"))
            .flat_map(|phase| phase.children())
            .filter_map(|child| child.node.get("name"))
        {
            outer.scope.bind(name, None);
        }
        for element in top {
            match kind(element) {
                Some("pattern") if !element.node.is_set("abstract") => {
                    self.pattern(element, &outer)
                }
                Some("rule") => _ = self.rule(element, &outer, &[], &[]),
                _ => {}
            }
        }
    }

    /// Binds the variables among these elements, in order.
    fn bind_all(
        &mut self,
        elements: &[Element<'a>],
        around: &mut Surroundings,
        parameters: &Parameters<'_>,
    ) {
        for &element in elements
            .iter()
            .filter(|element| element.node.kind() == "variable" || kind(**element) == Some("let"))
        {
            self.bind(element, around, parameters);
        }
    }

    fn bind(
        &mut self,
        element: Element<'a>,
        around: &mut Surroundings,
        parameters: &Parameters<'_>,
    ) {
        let Some(name) = element.node.get("name") else {
            return;
        };
        let value = attribute(element, "value", parameters).and_then(|value| {
            Some(
                around
                    .at(element, None)
                    .add(&mut self.set, Role::Select, value)?
                    .expr
                    .clone(),
            )
        });
        // A declared type converts the value. The caller may override one of the whole schema.
        let is_parameter = around.name.is_none()
            && value.as_ref().is_some_and(|value| {
                value.parts().0.is_empty() && value.result() != xq_xpath::value::Type::Nodes
            });
        around.scope.bind(
            name,
            value.filter(|_| element.node.get("as").is_none() && !is_parameter),
        );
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
            self.set
                .errors
                .push(user.error(format!("there is no abstract {wanted} with the id `{id}`")));
        }
        found
    }

    fn pattern(&mut self, pattern: Element<'a>, outer: &Surroundings) {
        let mut around = outer.at(
            pattern,
            Some(
                pattern
                    .node
                    .get("id")
                    .or(pattern.node.get("name"))
                    .unwrap_or_default(),
            ),
        );
        if pattern.node.get("documents").is_some() {
            around = around.moved(Context::root(false));
        }
        let mut content = self.children(pattern, 0);
        let given = content
            .iter()
            .filter(|child| kind(**child) == Some("param"));
        let parameters: Vec<_> = given
            .filter_map(|parameter| {
                Some((parameter.node.get("name")?, parameter.attribute("value")?.0))
            })
            .collect();
        if let Some(template) = self.named(pattern, "is-a", "pattern") {
            around = around.at(template, None);
            content = self.children(template, 0);
        }
        self.bind_all(&content, &mut around, &parameters);
        let mut rivals = Vec::new();
        for rule in content
            .into_iter()
            .filter(|child| kind(*child) == Some("rule"))
        {
            rivals.extend(self.rule(rule, &around, &parameters, &rivals));
        }
    }

    /// Gives the index of the rule's context.
    fn rule(
        &mut self,
        rule: Element<'a>,
        outer: &Surroundings,
        parameters: &Parameters<'_>,
        rivals: &[usize],
    ) -> Option<usize> {
        let around = outer.at(rule, rule.node.get("id"));
        let (index, context) = (
            self.set.expressions.len(),
            attribute(rule, "context", parameters).filter(|_| !rule.node.is_set("abstract"))?,
        );
        let context = around
            .add(&mut self.set, Role::Pattern, context)
            .map(|context| {
                context.rivals = rivals.to_vec();
                context.context.within(&context.expr)
            });
        let mut inner = around.moved(context.clone().unwrap_or_else(|| Context::unknown(false)));
        self.rule_content(rule, &mut inner, parameters, 0);
        context.map(|_| index)
    }

    fn rule_content(
        &mut self,
        rule: Element<'a>,
        around: &mut Surroundings,
        parameters: &Parameters<'_>,
        depth: usize,
    ) {
        for child in self.children(rule, depth) {
            let role = match kind(child) {
                Some("assert") => Role::Assert,
                Some("report") => Role::Report,
                Some("extends") => {
                    if let Some(base) = self
                        .named(child, "rule", "rule")
                        .filter(|_| !self.is_too_deep(child, depth))
                    {
                        self.rule_content(base, around, parameters, depth + 1);
                    }
                    continue;
                }
                _ => {
                    self.bind_all(&[child], around, parameters);
                    continue;
                }
            };
            let inner = around.at(child, child.node.get("id"));
            if let Some(test) = attribute(child, "test", parameters) {
                inner.add(&mut self.set, role, test);
            }
            if let Some(subject) = attribute(child, "subject", parameters) {
                inner.add(&mut self.set, Role::Select, subject);
            }
            let ids = ["diagnostics", "properties"]
                .into_iter()
                .filter_map(|name| child.node.get(name))
                .flat_map(str::split_ascii_whitespace);
            let notes: Vec<_> = ids.filter_map(|id| self.notes.get(id).copied()).collect();
            for part in [child]
                .into_iter()
                .chain(notes)
                .flat_map(Element::subtree)
                .filter(|part| matches!(kind(*part), Some("value-of" | "name")))
            {
                if let Some(select) = attribute(part, "select", parameters)
                    .or_else(|| attribute(part, "path", parameters))
                {
                    inner.add(&mut self.set, Role::Select, select);
                }
            }
        }
    }
}

fn options(root: Element<'_>, everything: &[Element<'_>], names: &Options) -> Options {
    let declared = everything
        .iter()
        .filter(|element| kind(**element) == Some("ns"))
        .filter_map(|ns| ns.node.get("prefix").zip(ns.node.get("uri")));
    // Processors built on XSLT also know the prefixes that the file itself declares, and `xs`.
    let inherited = everything
        .iter()
        .flat_map(|element| &element.node.declared)
        .map(|(prefix, uri)| (&**prefix, &**uri));
    let mut options = names.clone();
    for (prefix, uri) in declared
        .chain(inherited)
        .chain([("xs", XSD)])
        .filter(|(prefix, _)| !prefix.is_empty())
    {
        options
            .namespaces
            .entry(prefix.to_owned())
            .or_insert_with(|| uri.to_owned());
    }
    let binding = everything
        .iter()
        .filter(|element| kind(**element) == Some("schema"))
        .find_map(|schema| schema.node.get("queryBinding"))
        .or(root.node.get("queryBinding"));
    options.mode = Mode::Lint(
        if binding
            .is_some_and(|binding| binding.contains(['2', '3', '4']) || binding.contains("xquery"))
        {
            Binding::XPath2
        } else {
            Binding::XPath1
        },
    );
    options
}

/// An attribute's value with each `$parameter` replaced, as text, by its value.
fn attribute(
    element: Element<'_>,
    name: &str,
    parameters: &Parameters<'_>,
) -> Option<(Text, Place)> {
    let (written, place) = element.attribute(name)?;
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
        return Some((written, place));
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
    Some((text, place))
}
