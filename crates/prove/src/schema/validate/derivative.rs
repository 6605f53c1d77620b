//! Validation against RELAX NG, by derivatives: what is left of a pattern after one attribute, text
//! or element. It reads the patterns themselves, so nothing that the model weakens is lost here.
//!
//! Each element of the document is tried once against each pattern of its name. A datatype matches
//! only what it surely accepts.

use hashbrown::HashMap;
use xq_xml::is_space;
use xq_xml::node::{Node, NodeName};

use super::{Checked, Identity, identifiers};
use crate::schema::patterns::{Kind, Pattern, Patterns, optional};
use crate::schema::simple::{Role, words};

/// An ambiguous pattern can have derivatives without number. Past this size one is given up.
const LARGEST: usize = 1_000_000;

#[derive(Clone, Copy)]
enum Item<'a> {
    Attribute(&'a NodeName, &'a str),
    /// With the name of the element or attribute that it is in.
    Text(&'a NodeName, &'a str),
    Element(&'a Node),
}

struct Matcher<'a> {
    patterns: &'a Patterns,
    known: HashMap<(Identity, usize), bool>,
    /// The values that have matched an ID or a reference.
    values: HashMap<(Identity, &'a str), Role>,
    /// The first element that has failed a pattern of its name, and matched none since.
    failure: Option<&'a Node>,
}

pub(super) fn validate(patterns: &Patterns, element: &Node) -> Checked {
    let mut matcher = Matcher {
        patterns,
        known: HashMap::new(),
        values: HashMap::new(),
        failure: None,
    };
    if matcher
        .after(&patterns.start, Item::Element(element))
        .nullable
    {
        return identifiers(
            matcher
                .values
                .iter()
                .map(|(&(_, value), &role)| (role, value)),
        );
    }
    Err(match matcher.failure {
        Some(node) => format!("`{}` may not fit its pattern", node.name.written),
        None => format!("`{}` may not be the document element", element.name.written),
    })
}

/// Nested choices are written out and repeats dropped, which keeps derivatives finitely many.
fn choice(members: Vec<Pattern>) -> Pattern {
    let mut distinct: Vec<Pattern> = Vec::new();
    for member in &members {
        let inner = match &member.kind {
            Kind::Choice(inner) if members.len() > 1 => inner,
            _ => std::slice::from_ref(member),
        };
        for pattern in inner {
            if !distinct.contains(pattern) {
                distinct.push(pattern.clone());
            }
        }
    }
    Kind::Choice(distinct).pattern()
}

impl<'a> Matcher<'a> {
    fn after(&mut self, pattern: &Pattern, item: Item<'a>) -> Pattern {
        self.derivative(pattern, item)
            .unwrap_or_else(|| Kind::NotAllowed.pattern())
    }

    /// `None` if the item cannot come next.
    fn derivative(&mut self, pattern: &Pattern, item: Item<'a>) -> Option<Pattern> {
        let is_attribute = matches!(item, Item::Attribute(..));
        let is_concerned = if is_attribute {
            pattern.has_attributes
        } else {
            pattern.has_content
        };
        if !is_concerned || pattern.size > LARGEST {
            return None;
        }
        let mut ways = Vec::new();
        match &pattern.kind {
            Kind::Text => return matches!(item, Item::Text(..)).then(|| pattern.clone()),
            Kind::Choice(parts) => {
                ways.extend(parts.iter().filter_map(|part| self.derivative(part, item)))
            }
            Kind::OneOrMore(part) => ways.push(
                Kind::Group(vec![
                    self.derivative(part, item)?,
                    optional(pattern.clone()),
                ])
                .pattern(),
            ),
            Kind::Group(parts) if !is_attribute => {
                for (index, part) in parts.iter().enumerate() {
                    if let Some(first) = self.derivative(part, item) {
                        ways.push(Kind::Group([&[first], &parts[index + 1..]].concat()).pattern());
                    }
                    if !part.nullable {
                        break;
                    }
                }
            }
            Kind::Group(parts) | Kind::Interleave(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    if let Some(rest) = self.derivative(part, item) {
                        let parts = [&parts[..index], &[rest], &parts[index + 1..]].concat();
                        let is_group = matches!(pattern.kind, Kind::Group(_));
                        ways.push(
                            if is_group {
                                Kind::Group(parts)
                            } else {
                                Kind::Interleave(parts)
                            }
                            .pattern(),
                        );
                    }
                }
            }
            leaf => return self.takes(leaf, item).then(|| Kind::Empty.pattern()),
        }
        (!ways.is_empty()).then(|| choice(ways))
    }

    fn takes(&mut self, leaf: &Kind, item: Item<'a>) -> bool {
        match (leaf, item) {
            (Kind::Attribute(names, value), Item::Attribute(name, text)) => {
                names.contains(&name.uri, &name.local) && self.is_whole(value, name, text)
            }
            (Kind::Data(datatype), Item::Text(owner, text)) => {
                let (accepts, role) = (datatype.0.accepts(text), datatype.0.role());
                if accepts && role != Role::Plain {
                    self.values.insert((owner, text), role);
                }
                accepts
            }
            (Kind::List(items), Item::Text(owner, text)) => {
                words(text)
                    .fold(items.clone(), |rest, word| {
                        self.after(&rest, Item::Text(owner, word))
                    })
                    .nullable
            }
            (&Kind::Element(index), Item::Element(node)) => {
                let (names, content) = &self.patterns.elements[index];
                if !names.contains(&node.name.uri, &node.name.local) {
                    return false;
                }
                let key = (&raw const node.name, index);
                if !self.known.contains_key(&key) {
                    let outer = self.failure;
                    let fits = self.fits(content, node);
                    self.failure = if fits {
                        outer.filter(|&outer| !std::ptr::eq(outer, node))
                    } else {
                        self.failure.or(Some(node))
                    };
                    self.known.insert(key, fits);
                }
                self.known[&key]
            }
            _ => false,
        }
    }

    /// Whether a text alone matches.
    fn is_whole(&mut self, pattern: &Pattern, owner: &'a NodeName, text: &'a str) -> bool {
        pattern.nullable && text.chars().all(is_space)
            || self.after(pattern, Item::Text(owner, text)).nullable
    }

    fn fits(&mut self, pattern: &Pattern, node: &'a Node) -> bool {
        let mut rest = pattern.clone();
        for (name, value) in &node.attributes {
            rest = self.after(&rest, Item::Attribute(name, value));
        }
        if node.children.is_empty() {
            return self.is_whole(&rest, &node.name, &node.text);
        }
        let mut start = 0;
        for child in node.children.iter().map(Some).chain([None]) {
            let end = child.map_or(node.text.len(), |child| child.text_before);
            let text = &node.text[std::mem::replace(&mut start, end)..end];
            if !text.chars().all(is_space) {
                rest = self.after(&rest, Item::Text(&node.name, text));
            }
            if let Some(child) = child {
                rest = self.after(&rest, Item::Element(child));
            }
        }
        rest.nullable
    }
}
