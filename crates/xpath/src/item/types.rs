//! Sequence types: which values match one, and how an argument is converted to one.

use std::fmt::{self, Display};
use std::sync::Arc;

use xq_source::Fault;

use super::{Arguments, Item, Runtime, Sequence};
use crate::atomic::{Atomic, AtomicType, Failure, QName, Result, Text};
use crate::syntax::{ItemSyntax, KindSyntax, Name, NodeKind, Occurrence, TypeSyntax, nearest};
use crate::tree::{Node, Tree};
use crate::value::is_space;

pub(crate) const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

/// `None` in a function, a map or an array is `*`.
#[derive(Clone, Debug, PartialEq)]
pub enum ItemType {
    Item,
    Atomic(AtomicType),
    Node(KindTest),
    Function(Option<Arc<Signature>>),
    Map(Option<(AtomicType, Arc<SequenceType>)>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct KindTest {
    kind: Option<NodeKind>,
    /// The namespace and the local name.
    name: Option<Arc<(Text, Text)>>,
    /// It asks for a type that only validation would give a node.
    is_typed: bool,
    /// Of a root: the test of its one element.
    element: Option<Arc<KindTest>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

/// Gives the namespace of a name. The kind is `None` for the name of a type.
pub(crate) type Namespaces<'a> =
    &'a dyn Fn(&Name, Option<NodeKind>) -> std::result::Result<String, Fault>;

impl SequenceType {
    pub const ANY: Self = Self::new(ItemType::Item, Occurrence::ZeroOrMore);

    pub const fn new(item: ItemType, occurrence: Occurrence) -> Self {
        Self { item, occurrence }
    }

    pub(crate) fn resolve(
        syntax: &TypeSyntax,
        namespaces: Namespaces<'_>,
    ) -> std::result::Result<Self, Fault> {
        let inner = |syntax| Self::resolve(syntax, namespaces);
        let item = match &syntax.item {
            ItemSyntax::Item => ItemType::Item,
            ItemSyntax::Atomic(name) => ItemType::Atomic(atomic_type(name, namespaces)?),
            ItemSyntax::Node(test) => ItemType::Node(KindTest::resolve(test, namespaces)?),
            ItemSyntax::Function(None) => ItemType::Function(None),
            ItemSyntax::Function(Some(types)) => {
                let mut parameters = types
                    .iter()
                    .map(inner)
                    .collect::<std::result::Result<Vec<_>, _>>()?;
                let result = parameters.pop().unwrap_or(Self::ANY);
                ItemType::Function(Some(Signature { parameters, result }.into()))
            }
            ItemSyntax::Map(None) => ItemType::Map(None),
            ItemSyntax::Map(Some((key, value))) => {
                ItemType::Map(Some((atomic_type(key, namespaces)?, inner(value)?.into())))
            }
            ItemSyntax::Array(member) => {
                ItemType::Array(member.as_deref().map(inner).transpose()?.map(Arc::new))
            }
        };
        Ok(Self::new(item, syntax.occurrence))
    }

    pub fn matches(&self, value: &Sequence, runtime: &dyn Runtime) -> bool {
        self.occurrence.allows(value.len())
            && (self.item == ItemType::Item
                || value.iter().all(|item| self.item.matches(&item, runtime)))
    }

    /// The function conversion rules. `role` names the value in an error.
    pub fn convert(
        &self,
        mut value: Sequence,
        runtime: &dyn Runtime,
        role: &dyn Display,
    ) -> Result<Sequence> {
        match (&self.item, &value) {
            (ItemType::Atomic(wanted), _) => {
                value = value.atomized(runtime)?;
                if self.matches(&value, runtime) {
                    return Ok(value);
                }
                if self.occurrence.allows(value.len()) {
                    value = match value {
                        Sequence::One(Item::Atomic(only)) => promoted(only, *wanted)?.into(),
                        _ => value
                            .atomics()
                            .map(|value| promoted(value, *wanted))
                            .collect::<Result<_>>()?,
                    };
                }
            }
            (ItemType::Function(Some(signature)), _) if self.occurrence.allows(value.len()) => {
                return value.iter().map(|item| item.coerced(signature)).collect();
            }
            _ => {}
        }
        if self.matches(&value, runtime) {
            return Ok(value);
        }
        Err(Failure::new(
            "XPTY0004",
            format!(
                "{role} must be {self}, but is {}",
                self.mismatch(&value, runtime)
            ),
        ))
    }

    /// What it is about a value that does not match.
    pub(crate) fn mismatch(&self, value: &Sequence, runtime: &dyn Runtime) -> String {
        let stray = value.iter().find(|item| !self.item.matches(item, runtime));
        stray
            .filter(|_| self.occurrence.allows(value.len()))
            .map_or_else(|| value.described(), |item| item.described())
    }

    fn includes(&self, other: &Self) -> bool {
        (0..3).all(|count| self.occurrence.allows(count) || !other.occurrence.allows(count))
            && (other.occurrence == Occurrence::Zero || self.item.includes(&other.item))
    }
}

fn promoted(value: Atomic, wanted: AtomicType) -> Result<Atomic> {
    let found = value.type_of();
    let is_promoted = match (&value, wanted) {
        _ if found.derives_from(wanted) => false,
        (Atomic::Untyped(_), AtomicType::QName | AtomicType::Notation) => {
            return Err(Failure::new(
                "XPTY0117",
                "the text of a node does not convert to a QName",
            ));
        }
        (Atomic::Untyped(_), _) => true,
        // XPath 1.0 has one type of number, which stands for each of the others.
        (Atomic::Number(number), _) if wanted.derives_from(AtomicType::Integer) => {
            number.fract() == 0.0
        }
        (Atomic::Number(_), AtomicType::Decimal | AtomicType::Float) => true,
        (_, AtomicType::Double) => value.is_numeric(),
        (_, AtomicType::Float) => found.derives_from(AtomicType::Decimal),
        (_, AtomicType::String) => found == AtomicType::AnyUri,
        _ => false,
    };
    if is_promoted {
        value.cast(wanted)
    } else {
        Ok(value)
    }
}

fn atomic_type(name: &Name, namespaces: Namespaces<'_>) -> std::result::Result<AtomicType, Fault> {
    let is_built_in = namespaces(name, None)? == SCHEMA_NAMESPACE;
    AtomicType::from_local_name(&name.local)
        .filter(|_| is_built_in)
        .ok_or_else(|| {
            let fault = Fault::new(
                format!("XPST0051: there is no atomic type `{name}`"),
                name.span,
            );
            match nearest(
                &format!("xs:{}", name.local),
                AtomicType::ALL.iter().map(|known| known.name()),
            ) {
                Some(known) => fault.with_help(format!("did you mean `{known}`?")),
                None => fault,
            }
        })
}

impl ItemType {
    fn matches(&self, item: &Item, runtime: &dyn Runtime) -> bool {
        match (self, item) {
            (Self::Item, _)
            | (Self::Map(None), Item::Map(_))
            | (Self::Array(None), Item::Array(_)) => true,
            (Self::Atomic(wanted), Item::Atomic(value)) => value.type_of().derives_from(*wanted),
            (Self::Node(test), Item::Node(node)) => test.matches(runtime.tree(*node), node.node),
            (Self::Map(Some((keys, values))), Item::Map(map)) => {
                map.entries().all(|(key, value)| {
                    key.type_of().derives_from(*keys) && values.matches(value, runtime)
                })
            }
            (Self::Array(Some(members)), Item::Array(array)) => array
                .members()
                .iter()
                .all(|member| members.matches(member, runtime)),
            (Self::Function(wanted), _) => item.signature().is_some_and(|own| {
                wanted.as_ref().is_none_or(|wanted| {
                    let gives = |value| wanted.result.matches(value, runtime);
                    wanted.passes_to(&own)
                        && match item {
                            Item::Map(map) => {
                                wanted.result.occurrence.allows(0)
                                    && map.entries().all(|(_, value)| gives(value))
                            }
                            Item::Array(array) => array.members().iter().all(gives),
                            _ => wanted.result.includes(&own.result),
                        }
                })
            }),
            _ => false,
        }
    }

    fn includes(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Item, _)
            | (Self::Function(None), Self::Function(_) | Self::Map(_) | Self::Array(_))
            | (Self::Map(None), Self::Map(_))
            | (Self::Array(None), Self::Array(_)) => true,
            (Self::Atomic(wide), Self::Atomic(narrow)) => narrow.derives_from(*wide),
            (Self::Node(wide), Self::Node(narrow)) => wide.includes(narrow),
            (Self::Map(Some(wide)), Self::Map(Some(narrow))) => {
                narrow.0.derives_from(wide.0) && wide.1.includes(&narrow.1)
            }
            (Self::Array(Some(wide)), Self::Array(Some(narrow))) => wide.includes(narrow),
            (Self::Function(Some(wide)), _) => other.as_signature().is_some_and(|narrow| {
                wide.passes_to(&narrow) && wide.result.includes(&narrow.result)
            }),
            _ => false,
        }
    }

    fn as_signature(&self) -> Option<Signature> {
        let (key, result) = match self {
            Self::Function(signature) => return signature.as_deref().cloned(),
            Self::Map(Some((_, values))) => {
                let occurrence = if values.occurrence.allows(2) {
                    Occurrence::ZeroOrMore
                } else {
                    Occurrence::ZeroOrOne
                };
                (
                    AtomicType::AnyAtomic,
                    SequenceType::new(values.item.clone(), occurrence),
                )
            }
            Self::Map(None) => (AtomicType::AnyAtomic, SequenceType::ANY),
            Self::Array(members) => (
                AtomicType::Integer,
                members.as_deref().cloned().unwrap_or(SequenceType::ANY),
            ),
            _ => return None,
        };
        Some(Signature {
            parameters: vec![SequenceType::new(Self::Atomic(key), Occurrence::One)],
            result,
        })
    }
}

impl KindTest {
    pub(crate) fn resolve(
        syntax: &KindSyntax,
        namespaces: Namespaces<'_>,
    ) -> std::result::Result<Self, Fault> {
        let unknown = |name: &Name, what| {
            Fault::new(format!("XPST0008: there is no {what} `{name}`"), name.span).with_help(
                "schema awareness is left out: queries read documents without their types",
            )
        };
        if let Some(name) = &syntax.declaration {
            namespaces(name, syntax.kind)?;
            return Err(unknown(name, "declaration of"));
        }
        let mut test = Self {
            kind: syntax.kind,
            ..Self::default()
        };
        if let Some(name) = syntax.name.as_ref().filter(|name| name.local != "*") {
            test.name = Some(Arc::new((
                namespaces(name, syntax.kind)?.into(),
                name.local.trim_matches(is_space).into(),
            )));
        }
        if let Some(name) = &syntax.annotation {
            let others = [
                "anyType",
                "untyped",
                "anySimpleType",
                "IDREFS",
                "NMTOKENS",
                "ENTITIES",
            ];
            if namespaces(name, None)? != SCHEMA_NAMESPACE
                || !others.contains(&&*name.local)
                    && AtomicType::from_local_name(&name.local).is_none()
            {
                return Err(unknown(name, "type"));
            }
            let untyped: &[_] = match syntax.kind {
                Some(NodeKind::Element) => &["anyType", "untyped"],
                _ => &["anyType", "anySimpleType", "anyAtomicType", "untypedAtomic"],
            };
            test.is_typed = !untyped.contains(&&*name.local);
        }
        if let Some(element) = &syntax.element {
            test.element = Some(Self::resolve(element, namespaces)?.into());
        }
        Ok(test)
    }

    fn matches(&self, tree: &Tree, node: Node) -> bool {
        let has_element = |test: &Arc<Self>| {
            let mut content = tree
                .children_of(node)
                .filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text));
            content.next().is_some_and(|only| test.matches(tree, only)) && content.next().is_none()
        };
        !self.is_typed
            && self.kind.is_none_or(|kind| kind == tree.kind(node))
            && self.name.as_deref().is_none_or(|(uri, local)| {
                tree.name(node).local == local && tree.name(node).uri == uri
            })
            && self.element.as_ref().is_none_or(has_element)
    }

    fn includes(&self, other: &Self) -> bool {
        (self.kind.is_none() || self.kind == other.kind)
            && (self.name.is_none() || self.name == other.name)
            && self.is_typed <= other.is_typed
            && self.element.as_ref().is_none_or(|wide| {
                other
                    .element
                    .as_ref()
                    .is_some_and(|narrow| wide.includes(narrow))
            })
    }
}

impl Signature {
    /// Whether every call that fits this fits the other.
    fn passes_to(&self, other: &Self) -> bool {
        self.parameters.len() == other.parameters.len()
            && self
                .parameters
                .iter()
                .zip(&other.parameters)
                .all(|(given, taken)| taken.includes(given))
    }

    pub fn convert(
        &self,
        arguments: &mut Arguments,
        runtime: &dyn Runtime,
        name: Option<&QName>,
    ) -> Result<()> {
        for (index, (argument, wanted)) in arguments.iter_mut().zip(&self.parameters).enumerate() {
            let role = fmt::from_fn(|out| match name {
                Some(name) => write!(out, "argument {} of `{name}`", index + 1),
                None => write!(out, "argument {}", index + 1),
            });
            *argument = wanted.convert(std::mem::take(argument), runtime, &role)?;
        }
        Ok(())
    }
}

impl Display for SequenceType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = match self.occurrence {
            Occurrence::Zero => return out.write_str("empty-sequence()"),
            Occurrence::One => "",
            Occurrence::ZeroOrOne => "?",
            Occurrence::OneOrMore => "+",
            Occurrence::ZeroOrMore => "*",
        };
        match &self.item {
            ItemType::Item => write!(out, "item()"),
            ItemType::Atomic(kind) => write!(out, "{kind}"),
            ItemType::Node(test) => {
                let word = match test.kind {
                    None => "node",
                    Some(NodeKind::Root) => "document-node",
                    Some(NodeKind::Element) => "element",
                    Some(NodeKind::Attribute) => "attribute",
                    Some(NodeKind::Text) => "text",
                    Some(NodeKind::Comment) => "comment",
                    Some(NodeKind::Instruction) => "processing-instruction",
                    Some(NodeKind::Namespace) => "namespace-node",
                };
                write!(
                    out,
                    "{word}({})",
                    test.name.as_ref().map_or("", |name| &name.1)
                )
            }
            ItemType::Function(None) => write!(out, "function(*)"),
            ItemType::Function(Some(signature)) => {
                let parameters: Vec<_> = signature.parameters.iter().map(Self::to_string).collect();
                write!(
                    out,
                    "function({}) as {}",
                    parameters.join(", "),
                    signature.result
                )
            }
            ItemType::Map(None) => write!(out, "map(*)"),
            ItemType::Map(Some((keys, values))) => write!(out, "map({keys}, {values})"),
            ItemType::Array(None) => write!(out, "array(*)"),
            ItemType::Array(Some(members)) => write!(out, "array({members})"),
        }?;
        out.write_str(mark)
    }
}
