//! Functions on URIs and QNames.

use oxiri::IriRef;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use super::files::file_uri;
use super::strings::string;
use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Failure, QName, Result, quoted};
use crate::item::Sequence;
use crate::syntax::NodeKind;
use crate::tree::{Node, XML_NAMESPACE};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
/// What an `xs:anyURI` may have, but a URI may not.
const UNWISE: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'<')
    .add(b'>')
    .add(b'"')
    .add(b'{')
    .add(b'}')
    .add(b'|')
    .add(b'\\')
    .add(b'^')
    .add(b'`');

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "encode-for-uri(xs:string?) as xs:string",
        "Escaped for use as one part of a URI.",
        |call| escaped(call, RESERVED),
    ),
    function(
        "iri-to-uri(xs:string?) as xs:string",
        "With the characters escaped that no URI may have.",
        |call| escaped(call, UNWISE),
    ),
    function(
        "escape-html-uri(xs:string?) as xs:string",
        "With all but printable ASCII escaped.",
        |call| escaped(call, CONTROLS),
    ),
    function(
        "resolve-uri(xs:string?, [xs:string]) as xs:anyURI?",
        "A reference made absolute.",
        resolve_uri,
    ),
    function(
        "static-base-uri() as xs:anyURI?",
        "What the names of files are relative to.",
        |call| Ok(Sequence::optional(static_base(call).map(Atomic::any_uri))),
    ),
    function(
        "base-uri([node()? = .]) as xs:anyURI?",
        "What `xml:base` says there, resolved against the root's `document-uri`.",
        base_uri,
    ),
    function(
        "QName(xs:string?, xs:string) as xs:QName",
        "The name with this namespace and spelling.",
        |call| {
            let parts = QName::split(call.text(1))
                .filter(|(prefix, _)| prefix.is_empty() || !call.text(0).is_empty());
            let (prefix, local) = parts.ok_or_else(|| {
                Failure::new(
                    "FOCA0002",
                    format!(
                        "{} is no name in the namespace {}",
                        quoted(call.text(1)),
                        quoted(call.text(0))
                    ),
                )
            })?;
            Ok(Atomic::from(QName::new(prefix, call.text(0), local)).into())
        },
    ),
    function(
        "prefix-from-QName(xs:QName?) as xs:NCName?",
        "Its prefix, if it has one.",
        |call| {
            let prefix = name(call)
                .map(|name| name.prefix.clone())
                .filter(|prefix| !prefix.is_empty());
            Ok(Sequence::optional(
                prefix.map(|prefix| Atomic::String(prefix, AtomicType::NcName)),
            ))
        },
    ),
    function(
        "local-name-from-QName(xs:QName?) as xs:NCName?",
        "Its local part.",
        |call| {
            Ok(Sequence::optional(name(call).map(|name| {
                Atomic::String(name.local.clone(), AtomicType::NcName)
            })))
        },
    ),
    function(
        "namespace-uri-from-QName(xs:QName?) as xs:anyURI?",
        "Its namespace.",
        |call| {
            Ok(Sequence::optional(
                name(call).map(|name| Atomic::any_uri(name.uri.clone())),
            ))
        },
    ),
];

fn name<'a>(call: &'a Call<'_>) -> Option<&'a QName> {
    match call.atomic(0)? {
        Atomic::QName(name) => Some(name),
        _ => None,
    }
}

fn escaped(call: &Call<'_>, set: &'static AsciiSet) -> Result<Sequence> {
    string(utf8_percent_encode(call.text(0), set).to_string())
}

fn static_base(call: &Call<'_>) -> Option<String> {
    let files = call.site.files.as_ref()?;
    // Joining nothing leaves the slash that marks a folder.
    let path = files
        .own
        .clone()
        .unwrap_or_else(|| std::path::Path::new(".").join(&files.base).join(""));
    Some(file_uri(&std::path::absolute(path).ok()?))
}

fn reference(text: &str) -> Result<IriRef<&str>> {
    match IriRef::parse(utf8_percent_encode(text, UNWISE).to_string()) {
        Ok(_) => Ok(IriRef::parse_unchecked(text)),
        Err(error) => Err(Failure::new(
            "FORG0002",
            format!("{} is no URI: {error}", quoted(text)),
        )),
    }
}

fn resolve_uri(call: &mut Call<'_>) -> Result<Sequence> {
    if call.atomic(0).is_none() {
        return Ok(Sequence::empty());
    }
    let relative = reference(call.text(0))?;
    if relative.is_absolute() {
        return Ok(Atomic::any_uri(call.text(0)).into());
    }
    let base = if call.has(1) {
        Some(call.text(1).into())
    } else {
        static_base(call)
    };
    let base = base.ok_or_else(|| Failure::new("FONS0005", "there is no base URI here"))?;
    let base = reference(&base)?;
    let is_hierarchic = base.authority().is_some() || base.path().starts_with('/');
    if !base.is_absolute() || !is_hierarchic || base.fragment().is_some() {
        let message = format!(
            "{} is no base: that has a scheme and a path, and no fragment",
            quoted(&base)
        );
        return Err(Failure::new("FORG0002", message));
    }
    Ok(Atomic::any_uri(base.resolve_unchecked(&relative).into_inner()).into())
}

fn base_uri(call: &mut Call<'_>) -> Result<Sequence> {
    let Some(node) = call
        .node(0)
        .filter(|node| call.runtime.tree(*node).kind(node.node) != NodeKind::Namespace)
    else {
        return Ok(Sequence::empty());
    };
    let tree = call.runtime.tree(node);
    let is_base = |attribute: &Node| {
        (tree.name(*attribute).uri, tree.name(*attribute).local) == (XML_NAMESPACE, "base")
    };
    let steps: Vec<_> = tree
        .ancestors_or_self(node.node)
        .filter_map(|above| tree.attributes_of(above).find(is_base))
        .collect();
    let mut base = call.runtime.path(node.beside(Node::ROOT)).map(file_uri);
    for step in steps
        .into_iter()
        .rev()
        .map(|attribute| tree.string_value(attribute))
    {
        base = Some(match base {
            Some(base) => reference(&base)?
                .resolve_unchecked(&reference(step)?)
                .into_inner(),
            None => step.into(),
        });
    }
    Ok(Sequence::optional(base.map(Atomic::any_uri)))
}
