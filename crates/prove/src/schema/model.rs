//! A schema as a tree grammar: declarations give names to types, and types have particles of
//! declarations.
//!
//! Nothing of XSD's machinery is left. A substitution group is a choice; `xsi:type`, `xsi:nil` and
//! an element's default are further types of its declaration; `xsi:` attributes are listed like any
//! other. An attribute with a default is optional, since not every reader supplies it.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::SimpleType;
use super::patterns::Patterns;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DeclarationId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TypeId(pub(crate) u32);

/// Any number of schemas. They share no declaration, so a document follows one of them.
#[derive(Debug, Default)]
pub struct Schema {
    /// By `DeclarationId`. Not all can be reached from the roots.
    pub(crate) declarations: Vec<Declaration>,
    /// By `TypeId`.
    pub(crate) types: Vec<ElementType>,
    /// What the document element may be.
    pub(crate) roots: Vec<DeclarationId>,
    /// For each root of a RELAX NG schema, what its documents are validated against.
    pub(super) patterns: HashMap<DeclarationId, Arc<Patterns>>,
    /// What the user should know of how it was loaded.
    pub(crate) warnings: Vec<xq_xml::Error>,
}

impl Schema {
    pub(crate) fn declaration(&self, id: DeclarationId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }

    pub(crate) fn element_type(&self, id: TypeId) -> &ElementType {
        &self.types[id.0 as usize]
    }

    pub(super) fn add_declaration(&mut self, name: Name) -> DeclarationId {
        self.declarations.push(Declaration {
            name,
            types: Vec::new(),
            constraints: Vec::new(),
        });
        DeclarationId(self.declarations.len() as u32 - 1)
    }

    pub(super) fn add_type(&mut self, element_type: ElementType) -> TypeId {
        self.types.push(element_type);
        TypeId(self.types.len() as u32 - 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Name {
    /// Empty for no namespace.
    pub(crate) uri: Arc<str>,
    pub(crate) local: Arc<str>,
    /// What a witness must write before the colon. An element without one is in the default namespace.
    pub(crate) prefix: Arc<str>,
    /// A DTD leaves the namespace to the document, and `uri` is only one possibility.
    pub(crate) any_namespace: bool,
}

impl Name {
    pub(crate) fn matches(&self, uri: &str, local: &str) -> bool {
        *self.local == *local && (self.any_namespace || *self.uri == *uri)
    }
}

/// As it is written.
impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        write!(f, "{}{colon}{}", self.prefix, self.local)
    }
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) name: Name,
    /// An element has one of these; the plainest comes first. With none, it cannot occur.
    pub(crate) types: Vec<TypeId>,
    /// Proofs know nothing of these.
    pub(crate) constraints: Vec<Constraint>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ElementType {
    pub(crate) attributes: Vec<Attribute>,
    /// For names that are not among `attributes`.
    pub(crate) other_attributes: Option<Arc<Wildcard>>,
    pub(crate) text: Text,
    /// `None` allows no child element.
    pub(crate) children: Option<Particle>,
    /// A witness declares each of these on the element, unless it is already in force there.
    /// Under a DTD it may declare no other prefix.
    pub(crate) bindings: Vec<Binding>,
    /// Whether names must be written, and namespaces declared, just as the model has them.
    pub(super) literal: bool,
    /// The namespace and local name that `xsi:type` must have, where it is written.
    pub(super) xsi_type: Option<(Arc<str>, Arc<str>)>,
    /// A rule that the validator cannot check.
    pub(super) unchecked: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    /// Empty for the default namespace.
    pub(crate) prefix: Arc<str>,
    pub(crate) uri: Arc<str>,
    /// A document may bind the prefix to any other namespace instead.
    pub(crate) is_free: bool,
    /// It must be written even where it is in force.
    pub(crate) required: bool,
}

/// What may stand in an element beside its children.
#[derive(Clone, Debug, Default)]
pub(crate) enum Text {
    /// No node at all: a DTD's `EMPTY`.
    #[default]
    Nothing,
    /// Comments and instructions only. All the others allow those too.
    Comments,
    /// White space.
    Blank,
    Any,
    /// The string value is of this type. There are no children.
    Typed(Arc<SimpleType>),
}

#[derive(Clone, Debug)]
pub(crate) struct Attribute {
    pub(crate) name: Name,
    pub(crate) required: bool,
    /// A reader may supply it.
    pub(super) has_default: bool,
    /// A fixed value is an enumeration of one.
    pub(crate) value: Arc<SimpleType>,
}

#[derive(Clone, Debug)]
pub(crate) struct Particle {
    pub(crate) term: Term,
    pub(crate) min: u32,
    /// `None` for unbounded; never 0.
    pub(crate) max: Option<u32>,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Element(DeclarationId),
    Wildcard(Arc<Wildcard>),
    Sequence(Arc<[Particle]>),
    /// Of nothing, it cannot be met.
    Choice(Arc<[Particle]>),
    /// The children of all its parts, shuffled together in any way that keeps each part's order.
    Interleave(Arc<[Particle]>),
}

impl Particle {
    pub(super) fn once(term: Term) -> Self {
        Self {
            term,
            min: 1,
            max: Some(1),
        }
    }

    /// Visits the elements and wildcards, in order.
    pub(crate) fn for_each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        match &self.term {
            Term::Element(_) | Term::Wildcard(_) => visit(&self.term),
            Term::Sequence(parts) | Term::Choice(parts) | Term::Interleave(parts) => {
                parts.iter().for_each(|part| part.for_each_leaf(visit));
            }
        }
    }
}

impl Term {
    pub(super) fn one_of(declarations: impl IntoIterator<Item = DeclarationId>) -> Self {
        let once = |id| Particle::once(Self::Element(id));
        let choices: Arc<[Particle]> = declarations.into_iter().map(once).collect();
        match &*choices {
            [only] => only.term.clone(),
            _ => Self::Choice(choices),
        }
    }
}

/// A proof must let it match any name of its namespaces, with any attributes and content. A witness
/// must also follow `processing`.
#[derive(Clone, Debug)]
pub(crate) struct Wildcard {
    pub(crate) namespaces: Namespaces,
    pub(crate) processing: Processing,
    globals: Arc<OnceLock<Globals>>,
    /// The local names that a witness must avoid, or XSD's `##defined` and `##definedSibling`.
    pub(super) excepted: Vec<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Processing {
    Skip,
    /// A name that is declared globally must follow its declaration, at any depth.
    Lax,
    /// The name must be declared globally.
    Strict,
}

/// The top-level declarations of one XSD.
#[derive(Debug, Default)]
pub(super) struct Globals {
    pub(super) elements: Vec<DeclarationId>,
    pub(super) attributes: Vec<Attribute>,
    pub(super) by_name: HashMap<(Arc<str>, Arc<str>), DeclarationId>,
}

impl Wildcard {
    pub(super) fn new(
        namespaces: Namespaces,
        processing: Processing,
        globals: Arc<OnceLock<Globals>>,
    ) -> Self {
        Self {
            namespaces,
            processing,
            globals,
            excepted: Vec::new(),
        }
    }

    pub(super) fn combine(&mut self, other: &Self, how: fn(Namespaces, Namespaces) -> Namespaces) {
        self.namespaces = how(self.namespaces.clone(), other.namespaces.clone());
        self.excepted.extend_from_slice(&other.excepted);
    }

    pub(super) fn excepts(&self, word: &str) -> bool {
        self.excepted.iter().any(|excepted| **excepted == *word)
    }

    /// The global declaration of an element.
    pub(crate) fn declaration(&self, uri: &str, local: &str) -> Option<DeclarationId> {
        self.globals
            .get()?
            .by_name
            .get(&(uri.into(), local.into()))
            .copied()
    }

    /// The global elements of every namespace, in the schema's order.
    pub(crate) fn global_elements(&self) -> &[DeclarationId] {
        self.globals.get().map_or(&[], |globals| &globals.elements)
    }

    /// The global attributes of every namespace.
    pub(crate) fn global_attributes(&self) -> &[Attribute] {
        self.globals
            .get()
            .map_or(&[], |globals| &globals.attributes)
    }
}

/// A set of namespaces, in which the empty string stands for none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespaces {
    Only(Vec<Arc<str>>),
    Except(Vec<Arc<str>>),
}

impl Namespaces {
    pub(crate) fn contains(&self, uri: &str) -> bool {
        match self {
            Self::Only(uris) => uris.iter().any(|listed| **listed == *uri),
            Self::Except(uris) => uris.iter().all(|listed| **listed != *uri),
        }
    }

    fn complement(self) -> Self {
        match self {
            Self::Only(uris) => Self::Except(uris),
            Self::Except(uris) => Self::Only(uris),
        }
    }

    pub(super) fn intersection(self, other: Self) -> Self {
        match (self, other) {
            (Self::Except(first), Self::Except(second)) => Self::Except([first, second].concat()),
            (Self::Only(mut uris), other) | (other, Self::Only(mut uris)) => {
                uris.retain(|uri| other.contains(uri));
                Self::Only(uris)
            }
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        self.complement()
            .intersection(other.complement())
            .complement()
    }
}

/// An identity constraint: `key`, `unique` or `keyref`.
#[derive(Debug)]
pub(crate) struct Constraint {
    pub(crate) name: String,
    pub(crate) kind: ConstraintKind,
    /// Each is a union of paths.
    pub(crate) selector: Vec<Vec<Step>>,
    pub(crate) fields: Vec<Vec<Vec<Step>>>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum ConstraintKind {
    Unique,
    Key,
    /// To the constraint of this name.
    Reference(String),
}

#[derive(Debug)]
pub(crate) enum Step {
    DescendantOrSelf,
    Child(NameTest),
    Attribute(NameTest),
}

/// `None` matches all.
#[derive(Debug)]
pub(crate) struct NameTest {
    pub(crate) uri: Option<Arc<str>>,
    pub(crate) local: Option<Arc<str>>,
}

impl NameTest {
    pub(crate) fn passes(&self, uri: &str, local: &str) -> bool {
        self.uri.as_deref().is_none_or(|wanted| wanted == uri)
            && self.local.as_deref().is_none_or(|wanted| wanted == local)
    }
}
