//! The top-level components of a schema by name, after redefinitions and overrides.

use hashbrown::HashMap;
use xq_xml::Error;
use xq_xml::node::Node;
use xq_xpath::syntax::nearest;

use super::documents::{Sources, XsdElement};
use crate::schema::catalog::LOCAL_ONLY;

/// A kind of component, a namespace and a local name.
type Key<'a> = (&'a str, &'a str, &'a str);

pub(super) struct Index<'a> {
    documents: &'a Sources,
    /// Each redefinition comes before what it redefines. Of other repeats, only the first counts.
    by_name: HashMap<Key<'a>, Vec<XsdElement<'a>>>,
    /// Those in force, in the order of the files.
    pub(super) components: Vec<XsdElement<'a>>,
}

fn space(kind: &str) -> &str {
    if kind.ends_with("Type") { "type" } else { kind }
}

fn key(part: XsdElement<'_>) -> Option<Key<'_>> {
    Some((space(part.kind()), &part.document.target, part.get("name")?))
}

impl<'a> Index<'a> {
    pub(super) fn new(documents: &'a Sources) -> Self {
        let (mut by_name, mut keys) = (HashMap::<_, Vec<XsdElement<'_>>>::new(), Vec::new());
        let tops = || documents.tops().flat_map(XsdElement::children);
        let redefinitions = tops()
            .filter(|part| part.kind() == "redefine")
            .flat_map(XsdElement::children);
        for part in redefinitions.chain(tops()) {
            let Some(key) = key(part) else { continue };
            let versions = by_name.entry(key).or_default();
            keys.extend(versions.is_empty().then_some(key));
            versions.push(part);
        }
        // The outermost override is the last to be applied.
        let overrides = documents.tops().rev().flat_map(XsdElement::children);
        for part in overrides
            .filter(|part| part.kind() == "override")
            .flat_map(XsdElement::children)
        {
            if let Some(versions) = key(part).and_then(|key| by_name.get_mut(&key)) {
                versions[0] = XsdElement {
                    schema: versions[0].schema,
                    ..part
                };
            }
        }
        Self {
            documents,
            components: keys.iter().map(|key| by_name[key][0]).collect(),
            by_name,
        }
    }

    /// Whether no name has its definition from another file here than there.
    pub(super) fn agrees_with(&self, other: &Index<'_>) -> bool {
        other.by_name.iter().all(|(key, theirs)| {
            let own = self.by_name.get(key);
            own.is_none_or(|own| own[0].document.digest == theirs[0].document.digest)
        })
    }

    /// The identity constraint that a `ref` names.
    pub(super) fn constraint(
        &self,
        from: XsdElement<'a>,
        name: &'a str,
    ) -> Result<XsdElement<'a>, Error> {
        let (uri, local) = from.resolve(name)?;
        let mut unseen: Vec<_> = self
            .documents
            .tops()
            .filter(|top| top.document.target == uri)
            .collect();
        while let Some(part) = unseen.pop() {
            if part.kind() == from.kind() && part.get("name") == Some(local) {
                return Ok(part);
            }
            unseen.extend(part.children());
        }
        Err(from.error(format!("the {} `{name}` is not defined", from.kind())))
    }

    pub(super) fn is_missing(&self, uri: &str) -> bool {
        self.documents.missing.contains_key(uri)
    }

    /// The component that a part names. Inside a redefinition, its own name is what it redefines.
    pub(super) fn find(
        &self,
        space: &'static str,
        from: XsdElement<'a>,
        name: &'a str,
    ) -> Result<XsdElement<'a>, Error> {
        let (uri, local) = from.resolve(name)?;
        let Some(versions) = self.by_name.get(&(space, uri, local)) else {
            return Err(self.undefined((space, uri, local), from, name));
        };
        let refers_back = from.kind() != "element";
        let inside = |version: &XsdElement<'_>| {
            refers_back && !version.is_top_level() && contains(version.node, from.node)
        };
        let redefined = versions
            .iter()
            .position(inside)
            .and_then(|index| versions.get(index + 1));
        Ok(*redefined.unwrap_or(&versions[0]))
    }

    fn undefined(&self, (space, uri, local): Key<'_>, from: XsdElement<'_>, name: &str) -> Error {
        let error = from.error(format!("the {space} `{name}` is not defined"));
        if let Some(location) = self.documents.missing.get(uri) {
            return error.with_help(format!("`{location}` was not found: {LOCAL_ONLY}"));
        }
        let peers = self
            .components
            .iter()
            .filter(|part| self::space(part.kind()) == space && part.document.target == uri);
        match nearest(local, peers.filter_map(|part| part.get("name"))) {
            Some(near) => error.with_help(format!("did you mean `{near}`?")),
            None if uri.is_empty() => error.with_help("it was looked for in no namespace"),
            None => error.with_help(format!("it was looked for in the namespace `{uri}`")),
        }
    }
}

fn contains(outer: &Node, inner: &Node) -> bool {
    std::ptr::eq(outer, inner) || outer.children.iter().any(|child| contains(child, inner))
}
