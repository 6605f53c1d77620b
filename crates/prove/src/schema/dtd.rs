//! From a DTD to the model.
//!
//! A DTD knows nothing of namespaces. A prefix takes the namespaces that `xmlns:` attributes allow
//! it anywhere in the DTD; a default that is not `#FIXED` allows any, and only suggests one for a
//! witness. The default namespace is followed down the tree, so an element has a
//! declaration for each one that it can stand in; where `xmlns` has a default, that includes the
//! outer one, which is what a reader sees that does not supply defaults.

use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use super::catalog::Catalogs;
use super::simple::Facet;
use super::{
    Attribute, Binding, DeclarationId, ElementType, Name, Particle, Schema, SimpleType, Term, Text,
    Whitespace,
};
use xq_xml::dtd::{self, AttributeDeclaration, AttributeType, Content, Presence};
use xq_xml::node::XML;
use xq_xml::{Dtd, Error};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Namespace<'a> {
    /// `None` where the DTD suggests none.
    uri: Option<&'a str>,
    /// The document may choose any other.
    is_free: bool,
}

impl<'a> Namespace<'a> {
    const UNKNOWN: Self = Self {
        uri: None,
        is_free: true,
    };

    fn fixed(uri: &'a str) -> Self {
        Self {
            uri: Some(uri),
            is_free: false,
        }
    }
}

/// An element's written name and namespace, and the default namespace inside it.
type Variant<'a> = (&'a str, Namespace<'a>, Namespace<'a>);

pub(super) fn load(file: &Path, catalogs: &mut Catalogs, schema: &mut Schema) -> Result<(), Error> {
    let dtd = Dtd::load_with(file, &mut |public, system, base| {
        catalogs.find(public, system, base)
    })?;
    let mut lowering = Lowering::new(&dtd, schema);
    let roots = lowering.all(Namespace::fixed(""));
    while let Some((variant, id)) = lowering.pending.pop() {
        let element_type = lowering.element_type(variant);
        let element_type = lowering.schema.add_type(element_type);
        lowering.schema.declarations[id.0 as usize]
            .types
            .push(element_type);
    }
    schema.roots.extend(roots);
    Ok(())
}

struct Lowering<'a, 's> {
    dtd: &'a Dtd,
    schema: &'s mut Schema,
    /// The elements in order, each once.
    elements: Vec<&'a str>,
    contents: HashMap<&'a str, &'a Content>,
    prefixes: HashMap<&'a str, Vec<Namespace<'a>>>,
    variants: HashMap<Variant<'a>, DeclarationId>,
    pending: Vec<(Variant<'a>, DeclarationId)>,
    values: HashMap<(&'a AttributeType, Option<&'a str>), Arc<SimpleType>>,
}

fn declared_prefix(attribute: &AttributeDeclaration) -> Option<&str> {
    let rest = attribute.name.strip_prefix("xmlns")?;
    rest.strip_prefix(':').or(rest.is_empty().then_some(""))
}

/// What a declaration may bind its prefix to. Only `#FIXED` and an enumeration restrict that.
fn allowed(attribute: &AttributeDeclaration) -> Vec<Namespace<'_>> {
    match (&attribute.kind, &attribute.presence) {
        (_, Presence::Fixed(_)) => Vec::from_iter(attribute.default().map(Namespace::fixed)),
        (AttributeType::Enumeration(uris), _) => {
            uris.iter().map(|uri| Namespace::fixed(uri)).collect()
        }
        _ => vec![Namespace {
            uri: attribute.default(),
            is_free: true,
        }],
    }
}

/// Adds a namespace to some others. One without a suggestion makes the first of those free.
fn include<'a>(known: &mut Vec<Namespace<'a>>, new: Namespace<'a>) {
    let alike = |known: &&mut Namespace<'_>| {
        known.uri == new.uri || known.uri.is_none() || new.uri.is_none()
    };
    match known.iter_mut().find(alike) {
        Some(known) => {
            (known.uri, known.is_free) = (known.uri.or(new.uri), known.is_free || new.is_free)
        }
        None => known.push(new),
    }
}

/// A witness needs some namespace, where the DTD suggests none.
fn uri(prefix: &str, namespace: Namespace<'_>) -> Arc<str> {
    match namespace.uri {
        None if !prefix.is_empty() => format!("urn:example:{prefix}").into(),
        uri => uri.unwrap_or_default().into(),
    }
}

fn name(written: &str, namespace: Namespace<'_>) -> Name {
    let (prefix, local) = written.split_once(':').unwrap_or(("", written));
    Name {
        uri: uri(prefix, namespace),
        local: local.into(),
        prefix: prefix.into(),
        any_namespace: namespace.is_free,
    }
}

impl<'a, 's> Lowering<'a, 's> {
    fn new(dtd: &'a Dtd, schema: &'s mut Schema) -> Self {
        let (mut elements, mut contents) = (Vec::new(), HashMap::new());
        let mut prefixes: HashMap<_, Vec<_>> =
            HashMap::from([("xml", vec![Namespace::fixed(XML)])]);
        for element in dtd.elements() {
            if contents
                .try_insert(&*element.name, &element.content)
                .is_ok()
            {
                elements.push(&*element.name);
            }
            for attribute in dtd.attributes(&element.name) {
                let Some(prefix) = declared_prefix(attribute).filter(|&prefix| prefix != "xml")
                else {
                    continue;
                };
                for namespace in allowed(attribute) {
                    include(prefixes.entry(prefix).or_default(), namespace);
                }
            }
        }
        Self {
            dtd,
            schema,
            elements,
            contents,
            prefixes,
            variants: HashMap::new(),
            pending: Vec::new(),
            values: HashMap::new(),
        }
    }

    fn namespaces(&self, prefix: &str) -> Vec<Namespace<'a>> {
        self.prefixes
            .get(prefix)
            .cloned()
            .unwrap_or(vec![Namespace::UNKNOWN])
    }

    /// The declarations of an element, under a parent with this default namespace.
    fn declarations(&mut self, element: &str, outer: Namespace<'a>) -> Vec<DeclarationId> {
        let Some((&element, _)) = self.contents.get_key_value(element) else {
            return Vec::new();
        };
        let mut attributes = self.dtd.attributes(element).iter();
        let mut defaults = vec![outer];
        if let Some(xmlns) = attributes.find(|attribute| attribute.name == "xmlns") {
            defaults = allowed(xmlns);
            if defaults == [Namespace::UNKNOWN] {
                defaults = self.namespaces("");
            }
            if xmlns.presence != Presence::Required && !defaults.contains(&outer) {
                defaults.push(outer);
            }
        }
        let mut ids = Vec::new();
        for inner in defaults {
            let prefix = element.split_once(':').map(|(prefix, _)| prefix);
            for namespace in prefix.map_or(vec![inner], |prefix| self.namespaces(prefix)) {
                let variant = (element, namespace, inner);
                ids.push(*self.variants.entry(variant).or_insert_with(|| {
                    let id = self.schema.add_declaration(name(element, namespace));
                    self.pending.push((variant, id));
                    id
                }));
            }
        }
        ids
    }

    fn all(&mut self, outer: Namespace<'a>) -> Vec<DeclarationId> {
        let elements = self.elements.clone().into_iter();
        elements
            .flat_map(|element| self.declarations(element, outer))
            .collect()
    }

    fn element_type(&mut self, (element, namespace, inner): Variant<'a>) -> ElementType {
        let any_number = |ids: Vec<_>| {
            (!ids.is_empty()).then(|| Particle {
                term: Term::one_of(ids),
                min: 0,
                max: None,
            })
        };
        let (text, children) = match self.contents[element] {
            Content::Empty => (Text::Nothing, None),
            Content::Any => (Text::Any, any_number(self.all(inner))),
            Content::Mixed(names) => {
                let ids = names.iter().flat_map(|name| self.declarations(name, inner));
                (Text::Any, any_number(ids.collect()))
            }
            Content::Children(particle) => (Text::Blank, Some(self.particle(particle, inner))),
        };
        let (mut attributes, mut bindings) = (Vec::new(), Vec::new());
        let own_prefix = element.split_once(':').map(|(prefix, _)| prefix);
        for attribute in self.dtd.attributes(element) {
            let required = attribute.presence == Presence::Required;
            let Some(prefix) = declared_prefix(attribute) else {
                let namespace = match attribute
                    .name
                    .split_once(':')
                    .map(|(prefix, _)| self.namespaces(prefix))
                    .as_deref()
                {
                    None => Namespace::fixed(""),
                    Some(&[only]) => only,
                    Some(several) => Namespace {
                        is_free: true,
                        ..several[0]
                    },
                };
                let (name, value) = (name(&attribute.name, namespace), self.value(attribute));
                let has_default = attribute.default().is_some();
                attributes.push(Attribute {
                    name,
                    required,
                    has_default,
                    value,
                });
                continue;
            };
            let wish = match prefix {
                "" => inner,
                _ if Some(prefix) == own_prefix => namespace,
                _ => self.namespaces(prefix)[0],
            };
            let choices = allowed(attribute);
            let is_free = choices[0].is_free;
            let suits = is_free || choices.iter().any(|choice| choice.uri == wish.uri);
            if suits || !prefix.is_empty() {
                bindings.push(Binding {
                    prefix: prefix.into(),
                    uri: uri(prefix, if suits { wish } else { choices[0] }),
                    is_free,
                    required,
                });
            }
        }
        ElementType {
            attributes,
            text,
            children,
            bindings,
            literal: true,
            ..ElementType::default()
        }
    }

    fn particle(&mut self, particle: &dtd::Particle, outer: Namespace<'a>) -> Particle {
        let mut lower = |parts: &[dtd::Particle]| {
            parts
                .iter()
                .map(|part| self.particle(part, outer))
                .collect()
        };
        let term = match &particle.term {
            dtd::Term::Sequence(parts) => Term::Sequence(lower(parts)),
            dtd::Term::Choice(parts) => Term::Choice(lower(parts)),
            dtd::Term::Element(name) => Term::one_of(self.declarations(name, outer)),
        };
        Particle {
            term,
            min: u32::from(!particle.optional),
            max: (!particle.repeated).then_some(1),
        }
    }

    fn value(&mut self, attribute: &'a AttributeDeclaration) -> Arc<SimpleType> {
        let fixed = attribute
            .default()
            .filter(|_| matches!(attribute.presence, Presence::Fixed(_)));
        let make = || {
            let mut value = simple_type(&attribute.kind, self.dtd);
            // Only a reader of the DTD trims a value, and a validator may not.
            if attribute.kind != AttributeType::Cdata {
                value = value.with(Facet::SurelyNormal);
            }
            Arc::new(match fixed {
                Some(fixed) => value.among([fixed]),
                None => value,
            })
        };
        self.values
            .entry((&attribute.kind, fixed))
            .or_insert_with(make)
            .clone()
    }
}

fn simple_type(kind: &AttributeType, dtd: &Dtd) -> SimpleType {
    let builtin = SimpleType::known;
    let list = |item| SimpleType::list(Arc::new(builtin(item))).with(Facet::Length(1..=usize::MAX));
    // A document may declare more of them.
    let entities = || {
        Facet::SurelyOnly(
            dtd.unparsed_entities()
                .into_iter()
                .map(str::to_owned)
                .collect(),
        )
    };
    let tokens = |values: &[String]| {
        SimpleType::text()
            .with_whitespace(Whitespace::Collapse)
            .among(values.iter().map(String::as_str))
    };
    match kind {
        AttributeType::Cdata => SimpleType::text(),
        AttributeType::Id => builtin("DTD ID"),
        AttributeType::Idref => builtin("DTD IDREF"),
        AttributeType::Idrefs => list("DTD IDREF"),
        AttributeType::Entity => builtin("Name").with(entities()),
        AttributeType::Entities => list("Name").with(entities()),
        AttributeType::Nmtoken => builtin("NMTOKEN"),
        AttributeType::Nmtokens => list("NMTOKEN"),
        AttributeType::Notation(names) => {
            tokens(names).with(Facet::SurelyOnly(dtd.notations().into()))
        }
        AttributeType::Enumeration(values) => tokens(values),
    }
}
