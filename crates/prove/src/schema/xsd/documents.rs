//! The files of XSDs: those that they include, import, redefine and override.
//!
//! XSDs that are given together are one schema, so that an element of one may stand for a head in
//! another, unless they define one name in different files. Each file is read once.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use xq_xml::node::{Node, XML, XSD};
use xq_xml::{Error, Reader};

use crate::schema::SimpleType;
use crate::schema::catalog::{Catalogs, LOCAL_ONLY};

const VERSIONING: &str = "http://www.w3.org/2007/XMLSchema-versioning";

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

#[derive(Clone)]
pub(super) struct Document {
    file: PathBuf,
    root: Rc<Node>,
    /// Of its bytes, so that a copy of a file is that file.
    pub(super) digest: u64,
    /// Its own, or else its includer's.
    pub(super) target: String,
    /// It comes from a second import of its namespace, which many validators pass over.
    pub(super) is_disputed: bool,
    has_overrides: bool,
}

#[derive(Default)]
pub(super) struct Sources {
    all: Vec<Document>,
    /// The imports that were not found, by namespace.
    pub(super) missing: HashMap<String, String>,
}

/// An element of an XSD, with its document.
#[derive(Clone, Copy)]
pub(super) struct XsdElement<'a> {
    pub(super) node: &'a Node,
    pub(super) document: &'a Document,
    /// The `schema` element whose defaults apply: for an overriding component, the other document's.
    pub(super) schema: &'a Node,
}

impl PartialEq for XsdElement<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.node, other.node) && std::ptr::eq(self.document, other.document)
    }
}

impl Eq for XsdElement<'_> {}

impl Hash for XsdElement<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.node, state);
    }
}

impl<'a> XsdElement<'a> {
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

    /// The `schema` element that has its defaults.
    pub(super) fn top(self) -> Self {
        Self {
            node: self.schema,
            ..self
        }
    }

    pub(super) fn is_top_level(self) -> bool {
        let Document {
            root,
            has_overrides,
            ..
        } = self.document;
        let has = |parent: &Node| {
            parent
                .children
                .as_ptr_range()
                .contains(&std::ptr::from_ref(self.node))
        };
        has(root)
            || *has_overrides
                && root
                    .children
                    .iter()
                    .any(|child| child.kind() == "override" && has(child))
    }
}

/// Reads files, and remembers them by their canonical paths.
pub(super) struct Files<'a> {
    catalogs: &'a mut Catalogs,
    reader: Reader,
    known: HashMap<PathBuf, (Rc<Node>, u64)>,
}

/// A file to be read.
struct Reference {
    file: PathBuf,
    /// The namespace of its includer; `None` for an import.
    inherited: Option<String>,
}

impl<'a> Files<'a> {
    pub(super) fn new(catalogs: &'a mut Catalogs) -> Self {
        Self {
            catalogs,
            reader: Reader::new(Default::default()),
            known: HashMap::new(),
        }
    }

    fn read(&mut self, file: &Path) -> Result<(Rc<Node>, u64), Error> {
        let identity = file.canonicalize().unwrap_or_else(|_| file.into());
        if !self.known.contains_key(&identity) {
            let (mut root, mut digest) =
                (Node::load(file, &mut self.reader)?, DefaultHasher::new());
            keep_version(&mut root);
            std::fs::read(file)?.hash(&mut digest);
            self.known
                .insert(identity.clone(), (Rc::new(root), digest.finish()));
        }
        Ok(self.known[&identity].clone())
    }

    /// Depth first, as validators read them. Second imports of a namespace come last.
    pub(super) fn documents(&mut self, file: &Path) -> Result<Sources, Error> {
        let mut documents = Sources::default();
        let (mut seen, mut imported) = (HashSet::new(), HashSet::new());
        let mut pending = vec![Reference {
            file: file.into(),
            inherited: None,
        }];
        for is_disputed in [false, true] {
            let mut disputed = Vec::new();
            while let Some(reference) = pending.pop() {
                let (root, digest) = self.read(&reference.file)?;
                let own = root.get("targetNamespace").map(str::to_owned);
                let target = own.or(reference.inherited.clone()).unwrap_or_default();
                if !is_disputed && reference.inherited.is_none() && !imported.insert(target.clone())
                {
                    disputed.insert(0, reference);
                } else if seen.insert((Rc::as_ptr(&root), target.clone())) {
                    let document = Document::new(reference.file, root, digest, target, is_disputed);
                    pending.extend(
                        documents
                            .references(document.top(), self.catalogs)?
                            .into_iter()
                            .rev(),
                    );
                    documents.all.push(document);
                }
            }
            pending = disputed;
        }
        let Sources { all, missing } = &mut documents;
        missing.retain(|uri, _| uri != XML && all.iter().all(|document| document.target != *uri));
        Ok(documents)
    }
}

/// Takes out what conditional inclusion hides from a processor of XSD 1.1.
fn keep_version(node: &mut Node) {
    node.children.retain(|child| {
        let mut conditions = child
            .attributes
            .iter()
            .filter(|(name, _)| name.uri == VERSIONING);
        conditions.all(|(name, value)| {
            let is_known = |word| match child.resolve(word) {
                Some((XSD, local)) => {
                    name.local.starts_with("facet")
                        || local == "anyType"
                        || SimpleType::builtin(local).is_some()
                }
                _ => false,
            };
            match (&*name.local, value.trim().parse::<f64>()) {
                ("minVersion", Ok(version)) => version <= 1.1,
                ("maxVersion", Ok(version)) => version > 1.1,
                ("typeAvailable" | "facetAvailable", _) => {
                    value.split_ascii_whitespace().all(is_known)
                }
                ("typeUnavailable" | "facetUnavailable", _) => {
                    !value.split_ascii_whitespace().all(is_known)
                }
                _ => true,
            }
        })
    });
    node.children.iter_mut().for_each(keep_version);
}

impl Sources {
    /// The documents of them all, each once, with the built-in one for `xml:` if they lack it.
    pub(super) fn together(members: &[&Self]) -> Result<Self, Error> {
        let (mut together, mut places) = (Self::default(), HashMap::new());
        for member in members {
            together.missing.extend(member.missing.clone());
            for document in &member.all {
                let place = *places
                    .entry((document.digest, &document.target))
                    .or_insert_with(|| {
                        together.all.push(document.clone());
                        together.all.len() - 1
                    });
                together.all[place].is_disputed &= document.is_disputed;
            }
        }
        if together.all.iter().all(|document| document.target != XML) {
            let root = Rc::new(Node::parse(XML_ATTRIBUTES)?);
            together.all.push(Document::new(
                together.all[0].file.clone(),
                root,
                0,
                XML.into(),
                false,
            ));
        }
        Ok(together)
    }

    fn references(
        &mut self,
        top: XsdElement<'_>,
        catalogs: &mut Catalogs,
    ) -> Result<Vec<Reference>, Error> {
        if top.kind() != "schema" || top.node.name.uri != XSD {
            let error = top.error(format!(
                "`{}` is not the `schema` element of an XSD",
                top.node.name.written
            ));
            return Err(error.with_help("a schema is a DTD, an XSD or RELAX NG"));
        }
        let Document {
            file: base, target, ..
        } = top.document;
        let mut references = Vec::new();
        for part in top.children() {
            if part.kind() == "import" {
                let (uri, location) = (
                    part.get("namespace").unwrap_or_default(),
                    part.get("schemaLocation"),
                );
                let file = location.and_then(|location| catalogs.find(None, location, base));
                match file.or_else(|| catalogs.find_namespace(uri)) {
                    Some(file) => references.push(Reference {
                        file,
                        inherited: None,
                    }),
                    None => {
                        _ = self
                            .missing
                            .insert(uri.into(), location.unwrap_or(uri).into())
                    }
                }
            } else if matches!(part.kind(), "include" | "redefine" | "override") {
                let location = part.need("schemaLocation")?;
                let missing = || {
                    part.error(format!("cannot find `{location}`"))
                        .with_help(LOCAL_ONLY)
                };
                references.push(Reference {
                    file: catalogs.find(None, location, base).ok_or_else(missing)?,
                    inherited: Some(target.clone()),
                });
            }
        }
        Ok(references)
    }

    /// One for each namespace that is imported, and that no document has.
    pub(super) fn warnings(&self) -> Vec<Error> {
        let mut known: HashSet<_> = self.all.iter().map(|document| &document.target).collect();
        let imports = self
            .tops()
            .flat_map(XsdElement::children)
            .filter(|part| part.kind() == "import");
        let warning = |import: XsdElement<'_>| {
            let (uri, location) = self
                .missing
                .get_key_value(import.get("namespace").unwrap_or_default())?;
            let message = format!("cannot find `{location}`, so any of its types allows anything");
            known
                .insert(uri)
                .then(|| import.error(message).with_help(LOCAL_ONLY))
        };
        imports.filter_map(warning).collect()
    }

    pub(super) fn tops(&self) -> impl DoubleEndedIterator<Item = XsdElement<'_>> {
        self.all.iter().map(Document::top)
    }
}

impl Document {
    fn new(file: PathBuf, root: Rc<Node>, digest: u64, target: String, is_disputed: bool) -> Self {
        Self {
            has_overrides: root.children.iter().any(|child| child.kind() == "override"),
            file,
            root,
            digest,
            target,
            is_disputed,
        }
    }

    fn top(&self) -> XsdElement<'_> {
        XsdElement {
            node: &self.root,
            document: self,
            schema: &self.root,
        }
    }
}
