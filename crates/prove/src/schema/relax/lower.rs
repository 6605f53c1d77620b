//! From patterns to declarations and types.
//!
//! An element has a declaration for each name that it lists, and is a wildcard for the others. Each
//! pattern is lowered once, however often it is referred to.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use super::alternatives::{Alternative, choice, product, repetition};
use crate::schema::patterns::{Kind, NameClass, Pattern, Patterns, Summary};
use crate::schema::simple::Facet;
use crate::schema::{
    Attribute, DeclarationId, ElementType, Name, Namespaces, Particle, Processing, Schema,
    SimpleType, Term, Text, Wildcard,
};

struct Lowering<'a> {
    /// By namespace.
    prefixes: HashMap<&'a str, Arc<str>>,
    /// For each element pattern: its declarations, and the wildcard for its other names.
    elements: Vec<(Vec<DeclarationId>, Option<Arc<Wildcard>>)>,
    known: HashMap<*const Summary, Rc<[Alternative]>>,
    any_text: Arc<SimpleType>,
}

/// False if a wildcard may be the document element.
pub(super) fn declare(
    patterns: &Arc<Patterns>,
    prefixes: HashMap<&str, Arc<str>>,
    schema: &mut Schema,
) -> bool {
    let mut lowering = Lowering {
        prefixes,
        elements: Vec::new(),
        known: HashMap::new(),
        any_text: Arc::new(SimpleType::text()),
    };
    for (names, _) in &patterns.elements {
        let declarations = listed(names).map(|name| schema.add_declaration(name));
        lowering
            .elements
            .push((declarations.collect(), wildcard([names])));
    }
    for (index, (_, content)) in patterns.elements.iter().enumerate() {
        if lowering.elements[index].0.is_empty() {
            continue;
        }
        let alternatives = lowering.lower(content);
        let types: Vec<_> = alternatives
            .iter()
            .map(|one| schema.add_type(lowering.element_type(one)))
            .collect();
        for id in &lowering.elements[index].0 {
            schema.declarations[id.0 as usize].types.clone_from(&types);
        }
    }
    let mut has_named_roots = true;
    for particle in lowering
        .lower(&patterns.start)
        .iter()
        .filter_map(|one| one.children.as_ref())
    {
        particle.for_each_leaf(&mut |leaf| match leaf {
            Term::Element(id) if schema.roots.contains(id) => {}
            Term::Element(id) => {
                schema.roots.push(*id);
                schema.patterns.insert(*id, patterns.clone());
            }
            _ => has_named_roots = false,
        });
    }
    has_named_roots
}

/// Without prefixes.
fn listed(names: &NameClass) -> impl Iterator<Item = Name> {
    names
        .members()
        .into_iter()
        .filter_map(|member| match member {
            NameClass::Name(uri, local) => Some(Name {
                uri: uri.clone(),
                local: local.clone(),
                prefix: "".into(),
                any_namespace: false,
            }),
            _ => None,
        })
}

/// For at least the names that are not listed. Only a whole namespace can be excepted.
fn wildcard<'a>(classes: impl IntoIterator<Item = &'a NameClass>) -> Option<Arc<Wildcard>> {
    let namespaces = classes
        .into_iter()
        .flat_map(NameClass::members)
        .filter_map(|member| match member {
            NameClass::Any(Some(uri), _) => Some(Namespaces::Only(vec![uri.clone()])),
            NameClass::Any(None, except) => {
                let whole = except
                    .iter()
                    .flat_map(NameClass::members)
                    .filter_map(|excepted| match excepted {
                        NameClass::Any(uri, but) if but.is_empty() => uri.clone(),
                        _ => None,
                    });
                Some(Namespaces::Except(whole.collect()))
            }
            _ => None,
        });
    Some(Arc::new(Wildcard::new(
        namespaces.reduce(Namespaces::union)?,
        Processing::Skip,
        Arc::default(),
    )))
}

/// The least and the most items of a list; and their types are added to `items`.
fn list_items(pattern: &Pattern, items: &mut Vec<Arc<SimpleType>>) -> (usize, usize) {
    let parts: Vec<_> = pattern
        .kind
        .parts()
        .iter()
        .map(|part| list_items(part, items))
        .collect();
    let (least, most) = (
        parts.iter().map(|part| part.0),
        parts.iter().map(|part| part.1),
    );
    match &pattern.kind {
        Kind::Data(datatype) => {
            items.push(datatype.0.clone());
            (1, 1)
        }
        Kind::Choice(_) => (least.min().unwrap_or(0), most.max().unwrap_or(0)),
        Kind::Empty | Kind::Group(_) | Kind::Interleave(_) => {
            (least.sum(), most.fold(0, usize::saturating_add))
        }
        Kind::OneOrMore(_) => (least.sum(), usize::MAX),
        _ => {
            items.push(Arc::new(SimpleType::text()));
            (0, usize::MAX)
        }
    }
}

impl Lowering<'_> {
    fn lower(&mut self, pattern: &Pattern) -> Rc<[Alternative]> {
        if let Some(known) = self.known.get(&Arc::as_ptr(pattern)) {
            return known.clone();
        }
        let inner = if matches!(pattern.kind, Kind::List(_)) {
            &[]
        } else {
            pattern.kind.parts()
        };
        let parts: Vec<_> = inner.iter().map(|part| self.lower(part)).collect();
        let parts: Vec<&[Alternative]> = parts.iter().map(|part| &**part).collect();
        let alternatives: Rc<[_]> = match &pattern.kind {
            Kind::Choice(_) => choice(&Vec::from_iter(parts.into_iter().flatten())),
            Kind::Group(_) => product(&parts, Term::Sequence),
            Kind::Interleave(_) => product(&parts, Term::Interleave),
            Kind::OneOrMore(_) => repetition(parts[0]),
            Kind::Attribute(names, _) => self.attribute(names, parts[0]),
            Kind::NotAllowed => Vec::new(),
            leaf => vec![self.leaf(leaf)],
        }
        .into();
        self.known
            .insert(Arc::as_ptr(pattern), alternatives.clone());
        alternatives
    }

    fn leaf(&self, kind: &Kind) -> Alternative {
        let mut alternative = Alternative::empty();
        match kind {
            Kind::Text => alternative.text = Text::Any,
            Kind::Data(datatype) => alternative.text = Text::Typed(datatype.0.clone()),
            Kind::List(pattern) => {
                let mut items = Vec::new();
                let (least, most) = list_items(pattern, &mut items);
                let list =
                    SimpleType::list(SimpleType::any_of(items)).with(Facet::Length(least..=most));
                alternative.text = Text::Typed(Arc::new(list));
            }
            &Kind::Element(index) => {
                let (declarations, wildcard) = &self.elements[index];
                let named = Term::one_of(declarations.iter().copied());
                alternative.children =
                    Some(Particle::once(match wildcard.clone().map(Term::Wildcard) {
                        Some(others) => Term::Choice([named, others].map(Particle::once).into()),
                        None => named,
                    }));
            }
            _ => {}
        }
        alternative
    }

    fn attribute(&self, names: &Arc<NameClass>, values: &[Alternative]) -> Vec<Alternative> {
        let value = SimpleType::any_of(values.iter().map(|value| match &value.text {
            Text::Typed(value) => value.clone(),
            Text::Blank => Arc::new(SimpleType::known("token").among([""])),
            _ => self.any_text.clone(),
        }));
        let named = listed(names).map(|mut name| {
            name.prefix = self.prefixes.get(&*name.uri).cloned().unwrap_or_default();
            let attribute = Attribute {
                name,
                required: true,
                has_default: false,
                value: value.clone(),
            };
            Alternative {
                attributes: vec![attribute],
                ..Alternative::empty()
            }
        });
        let others = wildcard([&**names]).map(|_| Alternative {
            wildcards: vec![names.clone()],
            ..Alternative::empty()
        });
        choice(&Vec::from_iter(&Vec::from_iter(named.chain(others))))
    }

    fn element_type(&self, alternative: &Alternative) -> ElementType {
        let mut attributes = alternative.attributes.clone();
        // In the model a listed name is never the wildcard's, so it must allow what that does.
        for Attribute { name, value, .. } in &mut attributes {
            if alternative
                .wildcards
                .iter()
                .any(|names| names.contains(&name.uri, &name.local))
            {
                *value = self.any_text.clone();
            }
        }
        ElementType {
            attributes,
            other_attributes: wildcard(alternative.wildcards.iter().map(|names| &**names)),
            text: alternative.text.clone(),
            children: alternative.children.clone(),
            ..ElementType::default()
        }
    }
}
