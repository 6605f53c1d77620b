//! The files of a RELAX NG schema, and what each element inherits from those around it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;
use xq_xml::Error;
use xq_xml::compact::{self, RELAX_NG};
use xq_xml::node::{Node, XML};

use crate::schema::catalog::{Catalogs, LOCAL_ONLY, relative_to};

struct Document {
    file: PathBuf,
    /// Boxed, since nodes are known by their addresses.
    root: Box<Node>,
}

pub(super) struct Sources {
    all: Vec<Document>,
    /// For each `include` and `externalRef`, the index of its document.
    targets: HashMap<*const Node, usize>,
}

/// An element of a schema, in its place.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) node: &'a Node,
    file: &'a Path,
    /// The nearest `ns` and `datatypeLibrary`.
    pub(super) namespace: &'a str,
    pub(super) library: &'a str,
    /// The number of the `grammar` that it is in.
    pub(super) grammar: Option<usize>,
}

impl<'a> Source<'a> {
    pub(super) fn kind(self) -> &'a str {
        self.node.kind()
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        Error::at(self.file, self.node.location, message.into())
    }

    pub(super) fn need(self, attribute: &str) -> Result<&'a str, Error> {
        let missing = || {
            self.error(format!(
                "`{}` needs the attribute `{attribute}`",
                self.kind()
            ))
        };
        self.node.get(attribute).ok_or_else(missing)
    }

    /// Without annotations.
    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        let own = self
            .node
            .children
            .iter()
            .filter(|node| node.name.uri == RELAX_NG);
        own.map(move |node| self.enter(node))
    }

    fn enter(self, node: &'a Node) -> Self {
        Self {
            node,
            namespace: node.raw("", "ns").unwrap_or(self.namespace),
            library: node.get("datatypeLibrary").unwrap_or(self.library),
            ..self
        }
    }
}

impl Sources {
    /// A file has the syntax of the one that names it, unless its extension says otherwise.
    pub(super) fn load(
        file: &Path,
        is_compact: bool,
        catalogs: &mut Catalogs,
    ) -> Result<Self, Error> {
        let (mut all, mut targets, mut indices) = (Vec::new(), HashMap::new(), HashMap::new());
        let mut files = vec![(file.to_owned(), is_compact)];
        while let Some((file, is_compact)) = files.get(all.len()).cloned() {
            let root = Box::new(if is_compact {
                compact::load(&file)?
            } else {
                Node::load_rules(&file)?
            });
            if root.name.uri != RELAX_NG {
                return Err(Error::at(
                    &file,
                    root.location,
                    format!("`{}` is not an element of RELAX NG", root.name.written),
                ));
            }
            let mut unseen = vec![(&*root, String::new())];
            while let Some((node, outer)) = unseen.pop() {
                let base = node
                    .raw(XML, "base")
                    .map_or(outer.clone(), |base| relative_to(&outer, base));
                if let ("include" | "externalRef", Some(href)) = (node.kind(), node.get("href")) {
                    let missing = || {
                        Error::at(&file, node.location, format!("cannot find `{href}`"))
                            .with_help(LOCAL_ONLY)
                    };
                    let target = catalogs
                        .find(None, &relative_to(&base, href), &file)
                        .ok_or_else(missing)?;
                    let index = indices.entry(target.canonicalize()?).or_insert_with(|| {
                        let is_xml = target
                            .extension()
                            .is_some_and(|extension| extension == "rng");
                        files.push((
                            target.clone(),
                            compact::is_compact(&target) || is_compact && !is_xml,
                        ));
                        files.len() - 1
                    });
                    targets.insert(std::ptr::from_ref(node), *index);
                }
                let own = node
                    .children
                    .iter()
                    .rev()
                    .filter(|child| child.name.uri == RELAX_NG);
                unseen.extend(own.map(|child| (child, base.clone())));
            }
            all.push(Document { file, root });
        }
        Ok(Self { all, targets })
    }

    fn root<'a>(&'a self, index: usize, namespace: &'a str, grammar: Option<usize>) -> Source<'a> {
        let Document { file, root } = &self.all[index];
        let outside = Source {
            node: root,
            file,
            namespace,
            library: "",
            grammar,
        };
        outside.enter(root)
    }

    pub(super) fn main(&self) -> Source<'_> {
        self.root(0, "", None)
    }

    /// The root of what an `include` or an `externalRef` names.
    pub(super) fn follow<'a>(&'a self, from: Source<'a>) -> Result<Source<'a>, Error> {
        from.need("href")?;
        Ok(self.root(
            self.targets[&std::ptr::from_ref(from.node)],
            from.namespace,
            from.grammar,
        ))
    }

    /// By namespace, the first prefix that a file declares for it.
    pub(super) fn prefixes(&self) -> HashMap<&str, Arc<str>> {
        let declared = self.all.iter().flat_map(|document| &document.root.declared);
        let named = declared.filter(|(prefix, uri)| !prefix.is_empty() && !uri.is_empty());
        let named = named
            .rev()
            .map(|(prefix, uri)| (uri.as_str(), prefix.as_str().into()));
        named.chain([(XML, "xml".into())]).collect()
    }
}
