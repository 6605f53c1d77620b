//! Functions on nodes and their names.

use std::fmt::Write;

use hashbrown::HashSet;

use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Failure, QName, Result};
use crate::item::{NodeRef, NodeSet, Sequence};
use crate::syntax::NodeKind;
use crate::tree::{Node, Tree};
use crate::value::is_space;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "string([item()? = .]) as xs:string",
        "The string value.",
        |call| {
            Ok(Atomic::string(
                call.item(0)
                    .map(|item| item.text(call.runtime))
                    .transpose()?
                    .unwrap_or_default(),
            )
            .into())
        },
    ),
    function(
        "data([item()* = .]) as xs:anyAtomicType*",
        "The typed values.",
        |call| call.take(0).atomized(call.runtime),
    ),
    function(
        "name([node()? = .]) as xs:string",
        "The name as written.",
        |call| Ok(Atomic::string(name(call).written).into()),
    ),
    function(
        "local-name([node()? = .]) as xs:string",
        "The name without its prefix.",
        |call| Ok(Atomic::string(name(call).local).into()),
    ),
    function(
        "namespace-uri([node()? = .]) as xs:anyURI",
        "The namespace of the name.",
        |call| Ok(Atomic::any_uri(name(call).uri).into()),
    ),
    function(
        "node-name([node()? = .]) as xs:QName?",
        "The name with its namespace.",
        |call| {
            let name = name(call);
            let prefix = name
                .written
                .split_once(':')
                .map_or("", |(prefix, _)| prefix);
            Ok(Sequence::optional((!name.local.is_empty()).then(|| {
                Atomic::from(QName::new(prefix, name.uri, name.local))
            })))
        },
    ),
    function(
        "nilled([node()? = .]) as xs:boolean?",
        "False for an element, since none is validated.",
        |call| {
            Ok(Sequence::optional(
                at(call, 0)
                    .filter(|(tree, node)| tree.kind(node.node) == NodeKind::Element)
                    .map(|_| false),
            ))
        },
    ),
    function(
        "root([node()? = .]) as node()?",
        "The root of the node's tree.",
        |call| {
            Ok(Sequence::optional(
                at(call, 0).map(|(tree, node)| node.beside(tree.top())),
            ))
        },
    ),
    function(
        "has-children([node()? = .]) as xs:boolean",
        "Whether it has a child.",
        |call| {
            Ok(at(call, 0)
                .is_some_and(|(tree, node)| tree.children_of(node.node).next().is_some())
                .into())
        },
    ),
    function(
        "lang(xs:string?, [node() = .]) as xs:boolean",
        "Whether `xml:lang` there is this language, or a variety of it.",
        |call| {
            Ok(at(call, 1)
                .is_some_and(|(tree, node)| tree.has_language(node.node, call.text(0)))
                .into())
        },
    ),
    function(
        "path([node()? = .]) as xs:string?",
        "A path that selects just this node.",
        |call| {
            Ok(Sequence::optional(
                at(call, 0).map(|(tree, node)| Atomic::string(path(tree, node.node))),
            ))
        },
    ),
    function(
        "generate-id([node()? = .]) as xs:string",
        "A name that no other node has.",
        |call| {
            Ok(Atomic::string(
                call.node(0)
                    .map(|node| format!("d{}{}", node.tree, node.node.id()))
                    .unwrap_or_default(),
            )
            .into())
        },
    ),
    function(
        "innermost(node()*) as node()*",
        "Those that are no ancestor of another.",
        |call| {
            let nodes = call
                .take(0)
                .into_nodes()
                .unwrap_or(NodeSet::Few(Default::default()));
            let is_inner = |index: &usize| {
                nodes
                    .get(index + 1)
                    .is_none_or(|&next| !is_above(call, nodes[*index], next))
            };
            Ok((0..nodes.len())
                .filter(is_inner)
                .map(|index| nodes[index])
                .collect())
        },
    ),
    function(
        "outermost(node()*) as node()*",
        "Those that have no ancestor among the others.",
        |call| {
            let mut nodes = call
                .take(0)
                .into_nodes()
                .map(|nodes| nodes.to_vec())
                .unwrap_or_default();
            nodes.dedup_by(|later, kept| is_above(call, *kept, *later));
            Ok(nodes.into_iter().collect())
        },
    ),
    function(
        "id(xs:string*, [node() = .]) as element()*",
        "The elements with these IDs.",
        with_ids,
    ),
    function(
        "element-with-id(xs:string*, [node() = .]) as element()*",
        "The same.",
        with_ids,
    ),
    function(
        "idref(xs:string*, [node() = .]) as node()*",
        "The attributes that refer to these IDs, by the DTD. Each call reads the whole tree.",
        references,
    ),
    function(
        "in-scope-prefixes(element()) as xs:string*",
        "The prefixes that are bound at an element.",
        |call| {
            Ok(bindings(call, 0)
                .map(|(prefix, _)| {
                    Atomic::String(
                        prefix.into(),
                        if prefix.is_empty() {
                            AtomicType::String
                        } else {
                            AtomicType::NcName
                        },
                    )
                })
                .collect())
        },
    ),
    function(
        "namespace-uri-for-prefix(xs:string?, element()) as xs:anyURI?",
        "What a prefix is bound to there.",
        |call| {
            Ok(Sequence::optional(
                bindings(call, 1)
                    .find(|&(prefix, _)| prefix == call.text(0))
                    .map(|(_, uri)| Atomic::any_uri(uri)),
            ))
        },
    ),
    function(
        "resolve-QName(xs:string?, element()) as xs:QName?",
        "A name, read with the prefixes of an element.",
        |call| {
            if call.atomic(0).is_none() {
                return Ok(Sequence::empty());
            }
            let text = call.text(0).trim_matches(is_space);
            let (prefix, local) = QName::split(text).ok_or_else(|| {
                Failure::new(
                    "FOCA0002",
                    format!("{} is no name", crate::atomic::quoted(text)),
                )
            })?;
            let uri = bindings(call, 1)
                .find(|&(bound, _)| bound == prefix)
                .map(|(_, uri)| uri)
                .or(prefix.is_empty().then_some(""));
            let uri = uri.ok_or_else(|| {
                Failure::new(
                    "FONS0004",
                    format!("the prefix `{prefix}` is not bound at the element"),
                )
            })?;
            Ok(Atomic::from(QName::new(prefix, uri, local)).into())
        },
    ),
];

fn at<'a>(call: &'a Call<'_>, index: usize) -> Option<(&'a Tree, NodeRef)> {
    call.node(index).map(|node| (call.runtime.tree(node), node))
}

fn name<'a>(call: &'a Call<'_>) -> xq_xml::Name<'a> {
    at(call, 0).map_or(
        xq_xml::Name {
            written: "",
            local: "",
            uri: "",
        },
        |(tree, node)| tree.name(node.node),
    )
}

fn bindings<'a>(call: &'a Call<'_>, index: usize) -> impl Iterator<Item = (&'a str, &'a str)> {
    at(call, index)
        .into_iter()
        .flat_map(|(tree, node)| tree.namespaces_of(node.node))
}

fn is_above(call: &Call<'_>, upper: NodeRef, lower: NodeRef) -> bool {
    upper.tree == lower.tree && call.runtime.tree(upper).is_above(upper.node, lower.node)
}

fn with_ids(call: &mut Call<'_>) -> Result<Sequence> {
    let mut found = smallvec::SmallVec::new();
    if let Some((tree, node)) = at(call, 1) {
        for ids in call.arguments[0].atomics() {
            found.extend(
                tree.with_ids(&ids.text())
                    .map(|element| node.beside(element)),
            );
        }
    }
    Ok(NodeSet::sorted(found).into())
}

fn references(call: &mut Call<'_>) -> Result<Sequence> {
    let ids: HashSet<_> = call.arguments[0].atomics().map(|id| id.to_text()).collect();
    let is_wanted = |id: &str| xq_xml::is_ncname(id) && ids.contains(id);
    let found = at(call, 1).into_iter().flat_map(|(tree, node)| {
        let refers =
            move |&attribute: &Node| tree.string_value(attribute).split(is_space).any(is_wanted);
        tree.references()
            .filter(refers)
            .map(move |attribute| node.beside(attribute))
    });
    Ok(NodeSet::sorted(found.collect()).into())
}

fn path(tree: &Tree, node: Node) -> String {
    let label = |node| (tree.kind(node), tree.name(node).uri, tree.name(node).local);
    let (steps, mut path): (Vec<_>, _) = (tree.ancestors_or_self(node).collect(), String::new());
    if tree.top() != Node::ROOT {
        path = format!("Q{{{}}}root()", super::NAMESPACES[0].1);
    }
    for pair in steps.windows(2).rev() {
        let (kind, uri, local) = label(pair[0]);
        let earlier = tree
            .children_of(pair[1])
            .take_while(|&sibling| sibling < pair[0]);
        let position = 1 + earlier
            .filter(|&sibling| label(sibling) == label(pair[0]))
            .count();
        // Writing to a string cannot fail.
        let _ = match kind {
            NodeKind::Attribute if uri.is_empty() => write!(path, "/@{local}"),
            NodeKind::Attribute => write!(path, "/@Q{{{uri}}}{local}"),
            NodeKind::Namespace if local.is_empty() => write!(
                path,
                "/namespace::*[Q{{{}}}local-name()=\"\"]",
                super::NAMESPACES[0].1
            ),
            NodeKind::Namespace => write!(path, "/namespace::{local}"),
            NodeKind::Text => write!(path, "/text()[{position}]"),
            NodeKind::Comment => write!(path, "/comment()[{position}]"),
            NodeKind::Instruction => write!(path, "/processing-instruction({local})[{position}]"),
            NodeKind::Root | NodeKind::Element => write!(path, "/Q{{{uri}}}{local}[{position}]"),
        };
    }
    if path.is_empty() { "/".into() } else { path }
}
