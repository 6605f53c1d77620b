//! XML catalogs, which say where the local copy of a public file is.
//!
//! A catalog is read when a look-up first reaches it. Entries that lead off this machine are ignored.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use xq_xml::dtd::local_file;
use xq_xml::node::{Node, XML};
use xq_xml::{Error, Reader};

#[derive(Clone, Copy, PartialEq)]
enum Identifier {
    Public,
    /// A system identifier or a URI, which schemas use alike.
    System,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

/// Each element of a catalog, with the attributes that hold its key and its target.
const ENTRIES: [(&str, Identifier, Rule, &str, &str); 11] = {
    use Identifier::{Public, System};
    [
        ("public", Public, Rule::Exact, "publicId", "uri"),
        ("system", System, Rule::Exact, "systemId", "uri"),
        ("uri", System, Rule::Exact, "name", "uri"),
        (
            "rewriteSystem",
            System,
            Rule::Rewrite,
            "systemIdStartString",
            "rewritePrefix",
        ),
        (
            "rewriteURI",
            System,
            Rule::Rewrite,
            "uriStartString",
            "rewritePrefix",
        ),
        (
            "systemSuffix",
            System,
            Rule::Suffix,
            "systemIdSuffix",
            "uri",
        ),
        ("uriSuffix", System, Rule::Suffix, "uriSuffix", "uri"),
        (
            "delegatePublic",
            Public,
            Rule::Delegate,
            "publicIdStartString",
            "catalog",
        ),
        (
            "delegateSystem",
            System,
            Rule::Delegate,
            "systemIdStartString",
            "catalog",
        ),
        (
            "delegateURI",
            System,
            Rule::Delegate,
            "uriStartString",
            "catalog",
        ),
        ("nextCatalog", System, Rule::Next, "catalog", "catalog"),
    ]
};

struct Entry {
    identifier: Identifier,
    rule: Rule,
    key: String,
    /// Relative to the catalog.
    target: String,
}

pub(super) struct Catalogs {
    first: Vec<PathBuf>,
    loaded: HashMap<PathBuf, Rc<[Entry]>>,
}

impl Catalogs {
    /// These, which must be readable, and then those of `XML_CATALOG_FILES` or else the system's.
    pub(super) fn new(given: &[PathBuf]) -> Result<Self, Error> {
        let mut loaded = HashMap::new();
        for file in given {
            loaded.insert(file.clone(), read(file)?);
        }
        let usual =
            std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| "/etc/xml/catalog".into());
        let usual = usual
            .split_whitespace()
            .filter_map(|file| local_file(file, Path::new("")));
        let first = given.iter().cloned().chain(usual).collect();
        Ok(Self { first, loaded })
    }

    /// The file itself, if it is there, since a copy beside a schema is the one that its author
    /// meant. Otherwise what the catalogs say.
    pub(super) fn find(
        &mut self,
        public: Option<&str>,
        system: &str,
        base: &Path,
    ) -> Option<PathBuf> {
        local_file(system, base)
            .or_else(|| self.look_up(Identifier::System, system))
            .or_else(|| self.look_up(Identifier::Public, public?))
    }

    /// The schema that the catalogs give for a namespace.
    pub(super) fn find_namespace(&mut self, uri: &str) -> Option<PathBuf> {
        self.look_up(Identifier::System, uri)
    }

    fn look_up(&mut self, identifier: Identifier, key: &str) -> Option<PathBuf> {
        let mut pending: Vec<PathBuf> = self.first.iter().rev().cloned().collect();
        let mut seen = HashSet::new();
        while let Some(catalog) = pending.pop() {
            if !seen.insert(catalog.canonicalize().ok()) {
                continue;
            }
            // The specification says to pass over a catalog that cannot be read.
            let entries = self
                .loaded
                .entry(catalog.clone())
                .or_insert_with(|| read(&catalog).unwrap_or_default());
            let mut further = Vec::new();
            for entry in entries
                .iter()
                .filter(|entry| entry.identifier == identifier || entry.rule == Rule::Next)
            {
                let rest = match entry.rule {
                    Rule::Exact => (key == entry.key).then_some(""),
                    Rule::Rewrite => key.strip_prefix(&entry.key),
                    Rule::Suffix => key.ends_with(&entry.key).then_some(""),
                    Rule::Delegate => key.starts_with(&entry.key).then_some(""),
                    Rule::Next => Some(""),
                };
                match rest.and_then(|rest| local_file(&format!("{}{rest}", entry.target), &catalog))
                {
                    Some(file) if entry.rule < Rule::Delegate => return Some(file),
                    file => further.extend(file),
                }
            }
            pending.extend(further.into_iter().rev());
        }
        None
    }
}

/// In the order in which they are tried.
fn read(file: &Path) -> Result<Rc<[Entry]>, Error> {
    let root = Node::load(file, &mut Reader::new(Default::default()))?;
    if root.kind() != "catalog" {
        return Err(Error::at(
            file,
            root.location,
            "this is not an XML catalog".into(),
        ));
    }
    let mut entries = Vec::new();
    collect(&root, "", &mut entries);
    entries.sort_by_key(|entry| {
        (
            entry.rule,
            Reverse(if entry.rule == Rule::Next {
                0
            } else {
                entry.key.len()
            }),
        )
    });
    Ok(entries.into())
}

fn collect(node: &Node, outer_base: &str, entries: &mut Vec<Entry>) {
    let base = node
        .raw(XML, "base")
        .map_or(outer_base.to_owned(), |base| relative_to(outer_base, base));
    if let Some(&(_, identifier, rule, key, target)) =
        ENTRIES.iter().find(|(kind, ..)| *kind == node.kind())
        && let (Some(key), Some(target)) = (node.get(key), node.get(target))
    {
        let key = key.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
        entries.push(Entry {
            identifier,
            rule,
            key,
            target: relative_to(&base, target),
        });
    }
    node.children
        .iter()
        .for_each(|child| collect(child, &base, entries));
}

fn relative_to(base: &str, uri: &str) -> String {
    match base.rsplit_once('/') {
        Some((folder, _)) if !uri.starts_with('/') && !uri.contains(":/") => {
            format!("{folder}/{uri}")
        }
        _ => uri.to_owned(),
    }
}
