//! XML catalogs, which say where the local copy of a public file is.
//!
//! Resolution follows section 7 of OASIS XML Catalogs 1.1. A catalog is read when a look-up first
//! reaches it. Entries that lead to no local file are passed over.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use xq_xml::dtd::local_file;
use xq_xml::node::{Node, XML};
use xq_xml::{Error, Reader};

use super::simple::Whitespace;

pub(super) const LOCAL_ONLY: &str =
    "only local files are read; map it to a copy in an XML catalog, and pass that with `--catalog`";

/// What an entry is asked about, in the order in which entries are tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Identifier {
    System,
    Public,
    Uri,
    /// Of `nextCatalog`.
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

/// Each element of a catalog, with the attribute that holds its key.
const ENTRIES: [(&str, Identifier, Rule, &str); 11] = {
    use {Identifier::*, Rule::*};
    [
        ("system", System, Exact, "systemId"),
        ("rewriteSystem", System, Rewrite, "systemIdStartString"),
        ("systemSuffix", System, Suffix, "systemIdSuffix"),
        ("delegateSystem", System, Delegate, "systemIdStartString"),
        ("public", Public, Exact, "publicId"),
        ("delegatePublic", Public, Delegate, "publicIdStartString"),
        ("uri", Uri, Exact, "name"),
        ("rewriteURI", Uri, Rewrite, "uriStartString"),
        ("uriSuffix", Uri, Suffix, "uriSuffix"),
        ("delegateURI", Uri, Delegate, "uriStartString"),
        ("nextCatalog", Any, Next, "catalog"),
    ]
};

struct Entry {
    identifier: Identifier,
    rule: Rule,
    /// Normalised.
    key: String,
    /// Relative to the catalog.
    target: String,
    /// Whether a public identifier counts even beside a system identifier.
    prefers_public: bool,
}

impl Entry {
    /// What is to be put after the target, if the entry applies.
    fn matches<'a>(&self, keys: &'a [(Identifier, String)]) -> Option<&'a str> {
        if self.rule == Rule::Next {
            return Some("");
        }
        if self.identifier == Identifier::Public && !self.prefers_public && keys.len() > 1 {
            return None;
        }
        let (_, key) = keys
            .iter()
            .find(|(identifier, _)| *identifier == self.identifier)?;
        match self.rule {
            Rule::Exact => (*key == self.key).then_some(""),
            Rule::Suffix => key.ends_with(&self.key).then_some(""),
            Rule::Rewrite => key.strip_prefix(&self.key),
            Rule::Delegate | Rule::Next => key.starts_with(&self.key).then_some(""),
        }
    }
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
        local_file(system, base).or_else(|| self.resolve(public, system))
    }

    /// The schema that the catalogs give for a namespace.
    pub(super) fn find_namespace(&mut self, uri: &str) -> Option<PathBuf> {
        self.resolve(None, uri)
    }

    /// As an external identifier; failing that as a URI, and last by the public identifier alone.
    fn resolve(&mut self, public: Option<&str>, system: &str) -> Option<PathBuf> {
        let public = public.map(|public| unwrapped(public).unwrap_or_else(|| public.into()));
        let key = |identifier, text: &str| (identifier, normalised(identifier, text));
        if let Some(wrapped) = unwrapped(system) {
            return self.look_up(vec![key(Identifier::Public, &public.unwrap_or(wrapped))]);
        }
        let public = public.map(|public| key(Identifier::Public, &public));
        self.look_up(Vec::from_iter(
            [key(Identifier::System, system)]
                .into_iter()
                .chain(public.clone()),
        ))
        .or_else(|| self.look_up(vec![key(Identifier::Uri, system)]))
        .or_else(|| self.look_up(vec![public?]))
    }

    fn look_up(&mut self, mut keys: Vec<(Identifier, String)>) -> Option<PathBuf> {
        let mut pending: Vec<PathBuf> = self.first.iter().rev().cloned().collect();
        let mut seen = HashSet::new();
        while let Some(catalog) = pending.pop() {
            if !seen.insert((catalog.canonicalize().ok(), keys.len())) {
                continue;
            }
            // The specification says to pass over a catalog that cannot be read.
            let entries = self
                .loaded
                .entry(catalog.clone())
                .or_insert_with(|| read(&catalog).unwrap_or_default());
            let mut matching = entries.iter().filter_map(|entry| {
                let target = format!("{}{}", entry.target, entry.matches(&keys)?);
                Some((entry, local_file(&target, &catalog)?))
            });
            let Some((first, file)) = matching.next() else {
                continue;
            };
            if first.rule < Rule::Delegate {
                return Some(file);
            }
            let alike = matching.filter(|(entry, _)| entry.identifier == first.identifier);
            let further: Vec<_> = [file]
                .into_iter()
                .chain(alike.map(|(_, file)| file))
                .collect();
            // Only the delegates are asked from here on, and only about what was delegated.
            if first.rule == Rule::Delegate {
                pending.clear();
                keys.retain(|(identifier, _)| *identifier == first.identifier);
            }
            pending.extend(further.into_iter().rev());
        }
        None
    }
}

/// A public identifier with its white space collapsed, or a URI with escapes for what it may not have.
fn normalised(identifier: Identifier, text: &str) -> String {
    if identifier == Identifier::Public {
        return Whitespace::Collapse.apply(text).into();
    }
    let mut uri = String::new();
    for byte in text.bytes() {
        match byte.is_ascii_graphic() && !br#""<>\^`{|}"#.contains(&byte) {
            true => uri.push(byte.into()),
            false => uri += &format!("%{byte:02X}"),
        }
    }
    uri
}

/// The public identifier that a URN stands for, by RFC 3151.
fn unwrapped(urn: &str) -> Option<String> {
    let plain = urn
        .strip_prefix("urn:publicid:")?
        .replace('+', " ")
        .replace(';', "\0")
        .replace(':', "//")
        .replace('\0', "::");
    let unescape =
        |text: String, c: char| text.replace(&format!("%{:02X}", c as u8), &c.to_string());
    Some("+:/;'?#%".chars().fold(plain, unescape))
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
    collect(&root, "", true, &mut entries);
    entries.sort_by_key(|entry| {
        let length = if entry.rule == Rule::Next {
            0
        } else {
            entry.key.len()
        };
        (entry.identifier, entry.rule, Reverse(length))
    });
    Ok(entries.into())
}

fn collect(node: &Node, outer_base: &str, outer_preference: bool, entries: &mut Vec<Entry>) {
    let base = node
        .raw(XML, "base")
        .map_or(outer_base.to_owned(), |base| relative_to(outer_base, base));
    let prefers_public = node
        .get("prefer")
        .map_or(outer_preference, |prefer| prefer == "public");
    let target = ["uri", "rewritePrefix", "catalog"]
        .into_iter()
        .find_map(|name| node.get(name));
    if let Some(&(_, identifier, rule, key)) =
        ENTRIES.iter().find(|(kind, ..)| *kind == node.kind())
        && let (Some(key), Some(target)) = (node.get(key), target)
    {
        entries.push(Entry {
            identifier,
            rule,
            key: normalised(identifier, key),
            target: relative_to(&base, target),
            prefers_public,
        });
    }
    // An element of another vocabulary is ignored, with all inside it.
    for child in node
        .children
        .iter()
        .filter(|child| child.name.uri == node.name.uri)
    {
        collect(child, &base, prefers_public, entries);
    }
}

pub(super) fn relative_to(base: &str, uri: &str) -> String {
    match base.rsplit_once('/') {
        Some((folder, _)) if !uri.starts_with('/') && !uri.contains(":/") => {
            format!("{folder}/{uri}")
        }
        _ => uri.to_owned(),
    }
}
