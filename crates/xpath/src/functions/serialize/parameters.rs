//! The parameters of serialization, from a map or from an `output:serialization-parameters` element.

use encoding_rs::Encoding;
use hashbrown::{HashMap, HashSet};

use crate::atomic::{Atomic, Failure, QName, Result, quoted};
use crate::functions::Call;
use crate::functions::lookup::sequence_type;
use crate::item::{Item, Map};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};
use crate::value::is_space;

const NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

/// The names of the parameters, by their type in a map.
const KNOWN: [(&str, &str); 6] = [
    (
        BOOLEAN,
        "allow-duplicate-names byte-order-mark escape-uri-attributes include-content-type indent \
         omit-xml-declaration standalone undeclare-prefixes",
    ),
    (
        "xs:string?",
        "doctype-public doctype-system encoding item-separator media-type normalization-form version",
    ),
    ("xs:anyAtomicType?", "json-node-output-method method"),
    ("xs:decimal?", "html-version"),
    (NAMES, "cdata-section-elements suppress-indentation"),
    (CHARACTERS, "use-character-maps"),
];
const BOOLEAN: &str = "xs:boolean?";
const NAMES: &str = "xs:QName*";
const CHARACTERS: &str = "map(xs:string, xs:string)?";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

#[derive(Default)]
pub(super) struct Parameters {
    /// A Boolean is `true` or `false`.
    values: HashMap<&'static str, String>,
    /// Each with the parameter that lists it.
    names: Vec<(&'static str, QName)>,
    pub(super) characters: HashMap<char, String>,
}

fn known() -> impl Iterator<Item = (&'static str, &'static str)> {
    KNOWN
        .into_iter()
        .flat_map(|(kind, names)| names.split(' ').map(move |name| (name, kind)))
}

impl Parameters {
    pub(super) fn of(call: &Call<'_>) -> Result<Self> {
        let mut parameters = Self::default();
        match call.item(1) {
            None => {}
            Some(Item::Map(map)) => parameters.read_map(&map, call)?,
            Some(Item::Node(node))
                if is_output(
                    call.runtime.tree(node),
                    node.node,
                    "serialization-parameters",
                ) =>
            {
                parameters.read_element(call.runtime.tree(node), node.node)?;
            }
            Some(_) => {
                return Err(Failure::new(
                    "XPTY0004",
                    "the parameters must be a map, or an `output:serialization-parameters`",
                ));
            }
        }
        Ok(parameters)
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    pub(super) fn flag(&self, name: &str) -> Option<bool> {
        self.get(name).map(|value| value == "true")
    }

    pub(super) fn lists(&self, parameter: &str, name: xq_xml::Name<'_>) -> bool {
        self.names.iter().any(|(list, listed)| {
            *list == parameter && listed.uri == name.uri && listed.local == name.local
        })
    }

    pub(super) fn method(&self, name: &str) -> Result<Method> {
        Ok(
            match self.get(name).unwrap_or("xml").trim_matches(is_space) {
                "xml" => Method::Xml,
                "xhtml" => Method::Xhtml,
                "html" => Method::Html,
                "text" => Method::Text,
                "json" if name == "method" => Method::Json,
                "adaptive" if name == "method" => Method::Adaptive,
                other => {
                    return Err(Failure::new(
                        "SEPM0016",
                        format!("{} is no `{name}`", quoted(other)),
                    ));
                }
            },
        )
    }

    /// The last character that needs no escape. Of the older encodings only their ASCII is relied on.
    pub(super) fn last_character(&self) -> Result<char> {
        let label = self.get("encoding").unwrap_or("utf-8").to_ascii_lowercase();
        match Encoding::for_label(label.as_bytes()) {
            Some(encoding) if encoding.can_encode_everything() => Ok(char::MAX),
            Some(_) if label == "iso-8859-1" => Ok('\u{FF}'),
            Some(_) => Ok('\x7F'),
            None => Err(Failure::new(
                "SESU0007",
                format!("the encoding {} is unknown", quoted(&label)),
            )),
        }
    }

    fn read_map(&mut self, map: &Map, call: &Call<'_>) -> Result<()> {
        for (name, kind) in known() {
            let Some(value) = map.get(&Atomic::string(name)) else {
                continue;
            };
            for item in sequence_type(kind)
                .convert(
                    value.clone(),
                    call.runtime,
                    &format_args!("the parameter `{name}`"),
                )?
                .iter()
            {
                match item {
                    Item::Map(map) => {
                        for (from, to) in map.entries() {
                            self.map_character(
                                &from.text(),
                                to.atomics().map(|to| to.text().into_owned()).collect(),
                                "SEPM0016",
                            )?;
                        }
                    }
                    Item::Atomic(Atomic::QName(listed)) if kind == NAMES => {
                        self.names.push((name, QName::clone(&listed)))
                    }
                    other => _ = self.values.insert(name, other.text(call.runtime)?.into()),
                }
            }
        }
        Ok(())
    }

    fn read_element(&mut self, tree: &Tree, parent: Node) -> Result<()> {
        attributes(tree, parent, [])?;
        let mut seen = HashSet::new();
        for element in elements(tree, parent) {
            let name = tree.name(element);
            if !seen.insert((name.uri, name.local)) {
                return Err(Failure::new(
                    "SEPM0019",
                    format!("the parameter `{}` comes twice", name.written),
                ));
            }
            match known().find(|&(known, _)| is_output(tree, element, known)) {
                Some((_, CHARACTERS)) => {
                    attributes(tree, element, [])?;
                    for entry in elements(tree, element) {
                        if !is_output(tree, entry, "character-map") {
                            return Err(malformed(tree, entry));
                        }
                        let [from, to] = attributes(tree, entry, ["character", "map-string"])?;
                        self.map_character(from, to.into(), "SEPM0017")?;
                    }
                }
                Some((name, kind)) => {
                    let [value] = attributes(tree, element, ["value"])?;
                    self.read_value((name, kind), value, tree, element)
                        .ok_or_else(|| malformed(tree, element))?;
                }
                None if name.uri.is_empty() || name.uri == NAMESPACE => {
                    return Err(malformed(tree, element));
                }
                None => {}
            }
        }
        Ok(())
    }

    fn read_value(
        &mut self,
        (name, kind): (&'static str, &str),
        value: &str,
        tree: &Tree,
        element: Node,
    ) -> Option<()> {
        let value = match (kind, value.trim_matches(is_space)) {
            (BOOLEAN, "yes" | "true" | "1") => "true",
            (BOOLEAN, "no" | "false" | "0") => "false",
            (BOOLEAN, other) => return (name == "standalone" && other == "omit").then_some(()),
            (NAMES, list) => {
                for written in list.split(is_space).filter(|written| !written.is_empty()) {
                    let (uri, local) = written
                        .strip_prefix("Q{")
                        .and_then(|rest| rest.split_once('}'))
                        .or_else(|| {
                            let (prefix, local) = QName::split(written)?;
                            let uri = tree
                                .namespaces_of(element)
                                .find(|&(bound, _)| bound == prefix)
                                .map(|(_, uri)| uri);
                            Some((uri.or(prefix.is_empty().then_some(""))?, local))
                        })?;
                    self.names.push((name, QName::new("", uri, local)));
                }
                return Some(());
            }
            _ => value,
        };
        self.values.insert(name, value.into());
        Some(())
    }

    fn map_character(&mut self, from: &str, to: String, code: &'static str) -> Result<()> {
        let character = from
            .parse()
            .map_err(|_| Failure::new(code, format!("{} is not one character", quoted(from))))?;
        match self.characters.insert(character, to) {
            Some(_) => Err(Failure::new(
                "SEPM0018",
                format!("{} is mapped twice", quoted(from)),
            )),
            None => Ok(()),
        }
    }
}

fn is_output(tree: &Tree, node: Node, local: &str) -> bool {
    tree.kind(node) == NodeKind::Element
        && (tree.name(node).uri, tree.name(node).local) == (NAMESPACE, local)
}

fn elements(tree: &Tree, parent: Node) -> impl Iterator<Item = Node> {
    tree.children_of(parent)
        .filter(|&child| tree.kind(child) == NodeKind::Element)
}

/// The values of these attributes, which must be all that the element has outside of namespaces.
fn attributes<'a, const N: usize>(
    tree: &'a Tree,
    element: Node,
    names: [&str; N],
) -> Result<[&'a str; N]> {
    let own = || {
        tree.attributes_of(element)
            .filter(|&attribute| tree.name(attribute).uri.is_empty())
    };
    let values = names.map(|name| own().find(|&attribute| tree.name(attribute).local == name));
    match own().count() == N && values.iter().all(Option::is_some) {
        true => {
            Ok(values
                .map(|attribute| attribute.map_or("", |attribute| tree.string_value(attribute))))
        }
        false => Err(malformed(tree, element)),
    }
}

fn malformed(tree: &Tree, element: Node) -> Failure {
    Failure::new(
        "SEPM0017",
        format!(
            "`{}` is no valid serialization parameter",
            tree.name(element).written
        ),
    )
}
