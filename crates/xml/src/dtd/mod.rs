//! Document type definitions: a document's internal subset, and DTD files that the user names.
//!
//! Of two declarations of the same thing the first holds. Names are as written, prefixes included.

mod declaration;
pub(crate) mod entities;
mod subset;

use std::path::{Path, PathBuf};

use hashbrown::HashMap;

use super::cursor::Cursor;
use super::entity::{Entity, EntityTable, ExternalId};
use super::error::Error;
use super::input::decode;
use super::markup::Declaration;
use entities::Entities;
pub(super) use subset::doctype;

/// Finds the file of an external parameter entity, from its public identifier, its system
/// identifier, and the file that declares it.
pub(crate) type Resolver<'a> = dyn FnMut(Option<&str>, &str, &Path) -> Option<PathBuf> + 'a;

#[derive(Clone, Debug, Default)]
pub struct Dtd {
    elements: Vec<ElementDeclaration>,
    attribute_lists: HashMap<String, AttributeList>,
    notations: Vec<String>,
    pub(super) entities: EntityTable,
    /// The length of all entity values, as they are written.
    pub(super) entity_bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementDeclaration {
    pub name: String,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    Any,
    /// Text, and these elements in any order and number.
    Mixed(Vec<String>),
    Children(Particle),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Particle {
    pub term: Term,
    /// Marked `?` or `*`.
    pub optional: bool,
    /// Marked `+` or `*`.
    pub repeated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Element(String),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeDeclaration {
    pub name: String,
    pub kind: AttributeType,
    pub presence: Presence,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AttributeType {
    Cdata,
    Id,
    Idref,
    Idrefs,
    Entity,
    Entities,
    Nmtoken,
    Nmtokens,
    Notation(Vec<String>),
    Enumeration(Vec<String>),
}

/// Values are normalised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Presence {
    Required,
    Implied,
    Fixed(String),
    Default(String),
}

impl AttributeDeclaration {
    /// The value that the attribute has where it is not written.
    pub fn default(&self) -> Option<&str> {
        match &self.presence {
            Presence::Fixed(value) | Presence::Default(value) => Some(value),
            Presence::Required | Presence::Implied => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct AttributeList {
    declarations: Vec<AttributeDeclaration>,
    by_name: HashMap<String, usize>,
    with_default: Vec<usize>,
    default_bytes: usize,
}

impl AttributeList {
    fn add(&mut self, declaration: AttributeDeclaration) {
        let index = self.declarations.len();
        if self
            .by_name
            .try_insert(declaration.name.clone(), index)
            .is_ok()
        {
            if let Some(value) = declaration.default() {
                self.with_default.push(index);
                self.default_bytes += declaration.name.len() + value.len() + r#" ="""#.len();
            }
            self.declarations.push(declaration);
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<&AttributeDeclaration> {
        Some(&self.declarations[*self.by_name.get(name)?])
    }

    pub(super) fn defaults(&self) -> impl Iterator<Item = (&AttributeDeclaration, &str)> {
        let declarations = self.with_default.iter().map(|&i| &self.declarations[i]);
        declarations.filter_map(|declaration| Some((declaration, declaration.default()?)))
    }

    /// The size of the defaults, if it is so large that they count as expansion.
    pub(super) fn expansion(&self) -> Option<u64> {
        (self.default_bytes > 1024).then_some(self.default_bytes as u64)
    }
}

impl Dtd {
    /// Reads a DTD file, and the local files that its parameter entities name.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::load_with(path, &mut |_, system, base| local_file(system, base))
    }

    /// A reference to a parameter entity that the resolver cannot find is an error.
    pub fn load_with(path: &Path, resolver: &mut Resolver<'_>) -> Result<Self, Error> {
        let mut entities = Entities::default();
        subset::load(path, &mut entities, resolver)?;
        Ok(entities.doctype.dtd)
    }

    /// In the order of their declarations, repeated ones included.
    pub fn elements(&self) -> &[ElementDeclaration] {
        &self.elements
    }

    /// In the order of their declarations; `xmlns` attributes are among them.
    pub fn attributes(&self, element: &str) -> &[AttributeDeclaration] {
        let list = self.attribute_list(element);
        list.map_or(&[], |list| &list.declarations)
    }

    /// Sorted.
    pub fn unparsed_entities(&self) -> Vec<&str> {
        let entities = self.entities.iter();
        let unparsed = entities.filter(|(_, entity)| matches!(entity, Entity::Unparsed));
        let mut names: Vec<&str> = unparsed.map(|(name, _)| &**name).collect();
        names.sort_unstable();
        names
    }

    pub fn notations(&self) -> &[String] {
        &self.notations
    }

    pub(super) fn attribute_list(&self, element: &str) -> Option<&AttributeList> {
        self.attribute_lists.get(element)
    }

    pub(super) fn has_attribute_lists(&self) -> bool {
        !self.attribute_lists.is_empty()
    }

    /// Whether some default declares a namespace or counts as expansion.
    pub(super) fn defaults_matter(&self) -> bool {
        self.attribute_lists.values().any(|list| {
            let mut names = list.defaults().map(|(declaration, _)| &declaration.name);
            list.expansion().is_some() || names.any(|name| name.starts_with("xmlns"))
        })
    }

    /// Completes each attribute list with what a later DTD says of the same element.
    fn complete_from(&mut self, later: &Self) {
        for (element, list) in &mut self.attribute_lists {
            for declaration in later.attributes(element) {
                list.add(declaration.clone());
            }
        }
    }
}

/// The regular file that a system identifier names, relative to the file `base`. Never a URL,
/// except one of the scheme `file`.
pub fn local_file(system: &str, base: &Path) -> Option<PathBuf> {
    let mut schemes = ["file://localhost", "file://", "file:"].iter();
    let path = match schemes.find_map(|scheme| system.strip_prefix(scheme)) {
        Some(path) => path,
        None if system.contains("://") => return None,
        None => system,
    };
    let folder = base.parent().unwrap_or(Path::new(""));
    let spellings = [Some(path.to_owned()), unescape(path)]
        .into_iter()
        .flatten();
    spellings
        .map(|path| folder.join(path))
        .find(|path| path.is_file())
}

/// Resolves the `%20` escapes of a URI.
fn unescape(uri: &str) -> Option<String> {
    let mut parts = uri.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}

/// The text of a DTD or entity file, and the offset after its text declaration.
pub(super) fn read_file(path: &Path) -> Result<(String, usize), Error> {
    let read = || {
        let text = decode(&std::fs::read(path)?)?;
        let mut cursor = Cursor::new(&text, 0);
        if let Ok(true) = Declaration::is_next(&cursor) {
            Declaration::parse(&mut cursor, false).map_err(|stop| stop.within(&text))?;
        }
        let start = cursor.at;
        Ok((text, start))
    };
    read().map_err(|error: Error| error.in_file(path))
}
