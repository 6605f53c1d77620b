//! The prefixes in force, and the names that they give. Every operation takes constant time.

use std::sync::Arc;

use hashbrown::HashMap;

use super::chars::is_name_start;
use super::cursor::{Parsed, Stop, brief};
use super::names::{Names, Symbol, Uri};

const XML: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

/// Declarations are remembered up to this many bytes.
const MOST_BYTES: usize = 1 << 20;

/// Stands for all that decides what a tag means: the bindings and the DTD. A declaration that is
/// made again in the same scope leads to the same scope, so what was learnt there stays valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Scope(u64);

impl Scope {
    /// Equal to no scope in force.
    pub(super) const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn hashed(self) -> usize {
        self.0 as usize
    }
}

/// A declaration, and the scope that it leads to from the one in which it was made.
#[derive(Clone)]
pub(super) struct Declared {
    pub(super) prefix: Arc<str>,
    uri: Uri,
    scope: Scope,
}

struct Binding {
    declared: Declared,
    /// The binding of the same prefix that this one hides.
    hides: Option<usize>,
    hidden: bool,
    outer: Scope,
}

pub(super) struct Namespaces {
    pub(super) names: Names,
    pub(super) scope: Scope,
    /// See `Reader::allow_unbound_prefixes`.
    pub(super) allows_unbound: bool,
    bindings: Vec<Binding>,
    innermost: HashMap<Arc<str>, usize>,
    xml: Uri,
    /// By the outer scope, the prefix and the URI.
    known: HashMap<Box<[u8]>, Declared>,
    known_bytes: usize,
    key: Vec<u8>,
    scopes: u64,
}

impl Namespaces {
    pub(super) fn new(allows_unbound: bool) -> Self {
        let names = Names::default();
        Self {
            xml: names.uri(XML),
            names,
            scope: Scope::default(),
            allows_unbound,
            bindings: Vec::new(),
            innermost: HashMap::new(),
            known: HashMap::new(),
            known_bytes: 0,
            key: Vec::new(),
            scopes: 0,
        }
    }

    pub(super) fn reset(&mut self) {
        self.unwind(0);
        self.scope = Scope::default();
    }

    /// A scope unlike all before it.
    pub(super) fn new_scope(&mut self) -> Scope {
        self.scopes += 1;
        Scope(self.scopes)
    }

    /// The number of bindings, for `unwind`.
    pub(super) fn mark(&self) -> usize {
        self.bindings.len()
    }

    pub(super) fn unwind(&mut self, mark: usize) {
        for _ in mark..self.bindings.len() {
            let Some(binding) = self.bindings.pop() else {
                break;
            };
            self.scope = binding.outer;
            if let Some(index) = binding.hides {
                self.bindings[index].hidden = false;
                self.innermost.insert(binding.declared.prefix, index);
            } else {
                self.innermost.remove(&binding.declared.prefix);
            }
        }
    }

    /// XML 1.1 lets an empty URI unbind a prefix.
    pub(super) fn declare(&mut self, prefix: &str, uri: &str, at: usize, is_1_1: bool) -> Parsed {
        let problem = match (prefix, uri) {
            ("xml", XML) => return Ok(()),
            ("xml", _) => "the prefix `xml` cannot be bound to another namespace",
            ("xmlns", _) => "the prefix `xmlns` cannot be declared",
            (_, XML | XMLNS) => "this namespace is reserved",
            (_, "") if !prefix.is_empty() && !is_1_1 => {
                "a prefix cannot be bound to the empty string"
            }
            _ => {
                self.bind(prefix, uri);
                return Ok(());
            }
        };
        Err(Stop::at(at, problem))
    }

    fn bind(&mut self, prefix: &str, uri: &str) {
        self.key.clear();
        for part in [
            &self.scope.0.to_le_bytes()[..],
            prefix.as_bytes(),
            b"=",
            uri.as_bytes(),
        ] {
            self.key.extend_from_slice(part);
        }
        let declared = match self.known.get(&self.key[..]) {
            Some(known) => known.clone(),
            None => {
                let new = Declared {
                    prefix: prefix.into(),
                    uri: self.names.uri(uri),
                    scope: self.new_scope(),
                };
                self.known_bytes += self.key.len() + size_of_val(&new);
                if self.known_bytes > MOST_BYTES {
                    self.known.clear();
                    self.known_bytes = 0;
                }
                self.known.insert(self.key[..].into(), new.clone());
                new
            }
        };
        self.redeclare(declared);
    }

    /// The scope must be the one in which the declaration was first made.
    pub(super) fn redeclare(&mut self, declared: Declared) {
        let prefix = declared.prefix.clone();
        let hides = self.innermost.insert(prefix, self.bindings.len());
        if let Some(index) = hides {
            self.bindings[index].hidden = true;
        }
        self.bindings.push(Binding {
            outer: std::mem::replace(&mut self.scope, declared.scope),
            declared,
            hides,
            hidden: false,
        });
    }

    /// The default namespace applies to elements only.
    pub(super) fn resolve(&mut self, written: &str, is_element: bool, at: usize) -> Parsed<Symbol> {
        let (prefix, local) = split(written, at)?;
        let none = Uri::default();
        let uri = if prefix.is_empty() && !is_element {
            &none
        } else if let Some(&index) = self.innermost.get(prefix)
            && let uri = &self.bindings[index].declared.uri
            && *uri != none
        {
            uri
        } else if prefix.is_empty() {
            &none
        } else if prefix == "xml" {
            &self.xml
        } else if prefix == "xmlns" {
            return Err(Stop::at(at, "an element cannot have the prefix `xmlns`"));
        } else {
            let prefix = brief(prefix);
            return Err(Stop::advise(
                at,
                format!("the prefix `{prefix}` is not declared"),
                format!(
                    "add `xmlns:{prefix}=\"…\"` to this element or one around it; if a DTD does that, pass it with `--dtd`"
                ),
            ));
        };
        Ok(self.names.intern(written, written.len() - local.len(), uri))
    }

    /// `None` if the prefix is not bound.
    pub(super) fn uri_of(&self, prefix: &str) -> Option<&str> {
        let uri = match self.innermost.get(prefix) {
            Some(&index) => &self.bindings[index].declared.uri,
            None if prefix == "xml" => &self.xml,
            None => return None,
        };
        Some(uri.as_str()).filter(|uri| !uri.is_empty())
    }

    /// The declarations since a `mark`.
    pub(super) fn since(&self, mark: usize) -> impl Iterator<Item = Declared> {
        self.bindings[mark..].iter().map(|b| b.declared.clone())
    }

    /// The last bindings made, but for any that unbinds a prefix, which XML 1.0 cannot write.
    pub(super) fn latest(&self, count: usize) -> impl Iterator<Item = (&str, &str)> {
        let latest = &self.bindings[self.bindings.len() - count..];
        let pairs = latest
            .iter()
            .map(|b| (&*b.declared.prefix, b.declared.uri.as_str()));
        pairs.filter(|(prefix, uri)| prefix.is_empty() || !uri.is_empty())
    }

    pub(super) fn has_default(&self) -> bool {
        self.uri_of("").is_some()
    }

    /// Outermost first.
    pub(super) fn in_force(&self) -> impl Iterator<Item = (&str, &str)> {
        let visible = self.bindings.iter().filter(|binding| !binding.hidden);
        let pairs = visible.map(|b| (&*b.declared.prefix, b.declared.uri.as_str()));
        pairs.filter(|(_, uri)| !uri.is_empty())
    }
}

/// The prefix, which may be empty, and the local part of a name.
pub(super) fn split(written: &str, at: usize) -> Parsed<(&str, &str)> {
    let Some(colon) = written.bytes().position(|b| b == b':') else {
        return Ok(("", written));
    };
    let (prefix, local) = (&written[..colon], &written[colon + 1..]);
    if prefix.is_empty() || !local.starts_with(is_name_start) || local.contains(':') {
        let message = format!(
            "`{}` is not of the form `name` or `prefix:name`",
            brief(written)
        );
        return Err(Stop::at(at, message));
    }
    Ok((prefix, local))
}
