//! The files of an XSD: those that it includes, imports and redefines, and their top-level names.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use crate::schema::catalog::Catalogs;
use xq_xml::node::{Node, XML, XSD};
use xq_xml::{Error, Reader};
use xq_xpath::syntax::nearest;

/// Stands in for the schema of the `xml:` attributes, which is mostly imported from the web.
const XML_ATTRIBUTES: &str = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.w3.org/XML/1998/namespace">
  <attribute name="lang"><simpleType><union memberTypes="language">
    <simpleType><restriction base="string"><length value="0"/></restriction></simpleType>
  </union></simpleType></attribute>
  <attribute name="space"><simpleType><restriction base="NCName">
    <enumeration value="default"/><enumeration value="preserve"/>
  </restriction></simpleType></attribute>
  <attribute name="base" type="anyURI"/>
  <attribute name="id" type="ID"/>
  <attributeGroup name="specialAttrs">
    <attribute ref="xml:base"/><attribute ref="xml:lang"/><attribute ref="xml:space"/><attribute ref="xml:id"/>
  </attributeGroup>
</schema>"#;

pub(super) struct Document {
    file: PathBuf,
    pub(super) root: Node,
    /// Its own, or else its includer's.
    pub(super) target: String,
}

pub(super) struct Documents {
    all: Vec<Document>,
    /// The imports that were not found, by namespace.
    missing: HashMap<String, String>,
}

/// An element of an XSD, with its document.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub(super) node: &'a Node,
    pub(super) document: &'a Document,
}

impl PartialEq for Part<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.node, other.node)
    }
}

impl Eq for Part<'_> {}

impl std::hash::Hash for Part<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.node, state);
    }
}

impl<'a> Part<'a> {
    pub(super) fn kind(self) -> &'a str {
        self.node.kind()
    }

    pub(super) fn get(self, attribute: &str) -> Option<&'a str> {
        self.node.get(attribute)
    }

    pub(super) fn need(self, attribute: &str) -> Result<&'a str, Error> {
        let missing = || {
            self.error(format!(
                "`{}` needs the attribute `{attribute}`",
                self.node.name.written
            ))
        };
        self.get(attribute).ok_or_else(missing)
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        let own = self
            .node
            .children
            .iter()
            .filter(|node| node.name.uri == XSD);
        own.map(move |node| Self { node, ..self })
    }

    pub(super) fn child(self, kinds: &[&str]) -> Option<Self> {
        self.children().find(|child| kinds.contains(&child.kind()))
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        Error::at(&self.document.file, self.node.location, message.into())
    }

    /// The namespace and local part of a name in an attribute.
    pub(super) fn resolve(self, name: &'a str) -> Result<(&'a str, &'a str), Error> {
        match self.node.resolve(name) {
            None => Err(self.error(format!("the prefix of `{name}` is not declared"))),
            Some(("", local)) if self.document.root.get("targetNamespace").is_none() => {
                Ok((&self.document.target, local))
            }
            Some(resolved) => Ok(resolved),
        }
    }

    pub(super) fn is_top_level(self) -> bool {
        self.document
            .root
            .children
            .as_ptr_range()
            .contains(&std::ptr::from_ref(self.node))
    }
}

impl Documents {
    pub(super) fn load(file: &Path, catalogs: &mut Catalogs) -> Result<Self, Error> {
        let mut documents = Self {
            all: Vec::new(),
            missing: HashMap::new(),
        };
        let mut reader = Reader::new(Default::default());
        let mut seen = HashSet::new();
        // Each with the namespace that it takes if it has none.
        let mut pending = std::collections::VecDeque::from([(file.to_owned(), String::new())]);
        while let Some((file, inherited)) = pending.pop_front() {
            let identity = file.canonicalize().unwrap_or_else(|_| file.clone());
            if seen.contains(&(identity.clone(), None))
                || seen.contains(&(identity.clone(), Some(inherited.clone())))
            {
                continue;
            }
            let root = Node::load(&file, &mut reader)?;
            let own = root.get("targetNamespace").map(str::to_owned);
            seen.insert((identity, own.is_none().then(|| inherited.clone())));
            let document = Document {
                file,
                root,
                target: own.unwrap_or(inherited),
            };
            pending.extend(documents.references(document.top(), catalogs)?);
            documents.all.push(document);
        }
        if documents.all.iter().all(|document| document.target != XML) {
            let (root, target) = (Node::parse(XML_ATTRIBUTES)?, XML.to_owned());
            documents.all.push(Document {
                file: file.to_owned(),
                root,
                target,
            });
        }
        let Self { all, missing } = &mut documents;
        missing.retain(|uri, _| all.iter().all(|document| document.target != *uri));
        Ok(documents)
    }

    fn references(
        &mut self,
        top: Part<'_>,
        catalogs: &mut Catalogs,
    ) -> Result<Vec<(PathBuf, String)>, Error> {
        if top.kind() != "schema" || top.node.name.uri != XSD {
            let error = top.error(format!(
                "`{}` is not the `schema` element of an XSD",
                top.node.name.written
            ));
            return Err(error.with_help("a schema is a DTD or an XSD"));
        }
        if let Some(newer) = top
            .child(&["override", "defaultOpenContent"])
            .or(top.get("defaultAttributes").map(|_| top))
        {
            return Err(super::too_new(newer));
        }
        let Document {
            file: base, target, ..
        } = top.document;
        let mut files = Vec::new();
        for part in top.children() {
            if part.kind() == "import" {
                let (uri, location) = (
                    part.get("namespace").unwrap_or_default(),
                    part.get("schemaLocation"),
                );
                let file = location.and_then(|location| catalogs.find(None, location, base));
                match file.or_else(|| catalogs.find_namespace(uri)) {
                    Some(file) => files.push((file, String::new())),
                    None => {
                        _ = self
                            .missing
                            .insert(uri.to_owned(), location.unwrap_or(uri).to_owned())
                    }
                }
            } else if matches!(part.kind(), "include" | "redefine") {
                let location = part.need("schemaLocation")?;
                let missing = || {
                    part.error(format!("cannot find `{location}`"))
                        .with_help(LOCAL_ONLY)
                };
                files.push((
                    catalogs.find(None, location, base).ok_or_else(missing)?,
                    target.clone(),
                ));
            }
        }
        Ok(files)
    }

    /// One for each namespace that is imported and not found.
    pub(super) fn warnings(&self) -> Vec<Error> {
        let mut warned = HashSet::new();
        let imports = self
            .tops()
            .flat_map(Part::children)
            .filter(|part| part.kind() == "import");
        let warning = |import: Part<'_>| {
            let (uri, location) = self
                .missing
                .get_key_value(import.get("namespace").unwrap_or_default())?;
            let message = format!("cannot find `{location}`, so any of its types allows anything");
            warned
                .insert(uri)
                .then(|| import.error(message).with_help(LOCAL_ONLY))
        };
        imports.filter_map(warning).collect()
    }

    pub(super) fn tops(&self) -> impl Iterator<Item = Part<'_>> {
        self.all.iter().map(Document::top)
    }
}

const LOCAL_ONLY: &str =
    "only local files are read; map it to a copy in an XML catalog, and pass that with `--catalog`";

impl Document {
    fn top(&self) -> Part<'_> {
        Part {
            node: &self.root,
            document: self,
        }
    }
}

/// A kind of component, a namespace and a local name.
type Key<'a> = (&'a str, &'a str, &'a str);

/// The top-level components by name.
pub(super) struct Index<'a> {
    documents: &'a Documents,
    /// Each redefinition comes before what it redefines. Of other repeats, only the first counts.
    by_name: HashMap<Key<'a>, Vec<Part<'a>>>,
    /// Those in force, in the order of the files.
    pub(super) components: Vec<Part<'a>>,
}

fn space(kind: &str) -> &str {
    if kind.ends_with("Type") { "type" } else { kind }
}

impl<'a> Index<'a> {
    pub(super) fn new(documents: &'a Documents) -> Self {
        let mut index = Self {
            documents,
            by_name: HashMap::new(),
            components: Vec::new(),
        };
        let tops = || documents.tops().flat_map(Part::children);
        let redefinitions = tops()
            .filter(|part| part.kind() == "redefine")
            .flat_map(Part::children);
        for part in redefinitions.chain(tops()) {
            if let Some(name) = part.get("name") {
                let versions = index
                    .by_name
                    .entry((space(part.kind()), &part.document.target, name))
                    .or_default();
                index.components.extend(versions.is_empty().then_some(part));
                versions.push(part);
            }
        }
        index
    }

    pub(super) fn is_missing(&self, uri: &str) -> bool {
        self.documents.missing.contains_key(uri)
    }

    /// The component that a part names. Inside a redefinition, its own name is what it redefines.
    pub(super) fn find(
        &self,
        space: &'static str,
        from: Part<'a>,
        name: &'a str,
    ) -> Result<Part<'a>, Error> {
        let (uri, local) = from.resolve(name)?;
        let Some(versions) = self.by_name.get(&(space, uri, local)) else {
            return Err(self.undefined((space, uri, local), from, name));
        };
        let refers_back = from.kind() != "element";
        let inside = |version: &Part<'_>| {
            refers_back && !version.is_top_level() && contains(version.node, from.node)
        };
        let redefined = versions
            .iter()
            .position(inside)
            .and_then(|index| versions.get(index + 1));
        Ok(*redefined.unwrap_or(&versions[0]))
    }

    fn undefined(&self, (space, uri, local): Key<'_>, from: Part<'_>, name: &str) -> Error {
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
