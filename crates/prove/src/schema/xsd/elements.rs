//! Element declarations, and the types that `xsi:type`, `xsi:nil` and defaults add to them.

use std::sync::Arc;

use super::derivation::TypeName;
use super::{Builder, XsdElement, constraints};
use crate::schema::simple::{Facet, Pattern, words};
use crate::schema::{
    Attribute, Binding, DeclarationId, ElementType, Role, SimpleType, Term, Text, TypeId,
};
use xq_xml::Error;
use xq_xml::node::XSI;

/// A type with more restrictions than this stands for them all. Otherwise each element of the type
/// would have a label for each, and a large schema millions.
const MOST_RESTRICTIONS: usize = 32;

const DISPUTED: &str = "what comes from the second file imported for one namespace";

/// How an element has its type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Usage<'a> {
    naming: Naming,
    nillable: bool,
    filling: Filling<'a>,
    /// What the validator cannot check of the declaration.
    unchecked: Option<&'static str>,
}

/// What `xsi:type` says of an element's type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Naming {
    Optional,
    Required,
    /// It names some restriction of the type.
    Restriction,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Filling<'a> {
    Ordinary,
    Fixed(&'a str),
    /// Left empty, to be given this value.
    Default(&'a str),
    Nil,
}

impl<'a> Builder<'a> {
    pub(super) fn declaration(&mut self, part: XsdElement<'a>) -> Result<DeclarationId, Error> {
        if let Some(&id) = self.declarations.get(&part) {
            return Ok(id);
        }
        let id = self
            .schema
            .add_declaration(self.declared_name(part, "elementFormDefault")?);
        self.declarations.insert(part, id);
        self.pending.push((part, id));
        Ok(id)
    }

    /// A local declaration, or a global one and all that may stand for it.
    pub(super) fn element_term(&mut self, part: XsdElement<'a>) -> Result<Term, Error> {
        let head = part
            .get("ref")
            .map_or(Ok(part), |name| self.index.find("element", part, name))?;
        let group = std::iter::once(&head).chain(self.derivations.substitutes(head));
        let concrete = group.filter(|element| !element.node.is_set("abstract"));
        let ids: Result<Vec<_>, _> = concrete.map(|&element| self.declaration(element)).collect();
        Ok(Term::one_of(ids?))
    }

    pub(super) fn complete(
        &mut self,
        part: XsdElement<'a>,
        id: DeclarationId,
    ) -> Result<(), Error> {
        if part.node.is_set("abstract") {
            return Ok(());
        }
        let declared = self.index.type_of(part)?;
        let (fixed, nillable) = (part.node.raw("", "fixed"), part.node.is_set("nillable"));
        let fillings = [
            Some(fixed.map_or(Filling::Ordinary, Filling::Fixed)),
            fixed.or(part.node.raw("", "default")).map(Filling::Default),
            (nillable && fixed.is_none()).then_some(Filling::Nil),
        ];
        let mut candidates = vec![(declared, Naming::Optional)];
        let mut unchecked = part.document.is_disputed.then_some(DISPUTED);
        // Their tests are not followed, so the element may have the type of any.
        for alternative in part
            .children()
            .filter(|child| child.kind() == "alternative")
        {
            candidates.extend(
                self.index
                    .type_in(alternative, "type")?
                    .map(|name| (name, Naming::Optional)),
            );
            unchecked = Some("a type alternative");
        }
        candidates.retain(|&(name, _)| name != TypeName::Builtin("error"));
        candidates.extend(self.named_types(part, declared)?);
        let mut types = Vec::new();
        for (name, naming) in candidates {
            for filling in fillings.into_iter().flatten() {
                types.extend(self.element_type(
                    name,
                    Usage {
                        naming,
                        nillable,
                        filling,
                        unchecked,
                    },
                    part,
                )?);
            }
        }
        let declaration = &mut self.schema.declarations[id.0 as usize];
        (declaration.types, declaration.constraints) = (types, constraints::of(part, self.index)?);
        Ok(())
    }

    /// The types that an element has only through `xsi:type`.
    fn named_types(
        &mut self,
        element: XsdElement<'a>,
        declared: TypeName<'a>,
    ) -> Result<Vec<(TypeName<'a>, Naming)>, Error> {
        let derived = self
            .derivations
            .alternatives(self.index, element, declared)?;
        let folds = derived.iter().filter(|(_, restricts)| *restricts).count() > MOST_RESTRICTIONS
            && declared
                .complex()
                .is_some_and(|part| !part.node.is_set("abstract"));
        // A restriction that drops more white space allows forms that its base does not.
        let mut whitespace = |name| {
            self.complex_type(name, element)
                .map(|complex| match &complex.text {
                    Text::Typed(value) => Some(value.whitespace()),
                    _ => None,
                })
        };
        let mut named = Vec::from_iter(folds.then_some((declared, Naming::Restriction)));
        for (part, restricts) in derived {
            let name = TypeName::Defined(part);
            if !(folds && restricts && whitespace(name)? == whitespace(declared)?) {
                named.push((name, Naming::Required));
            }
        }
        Ok(named)
    }

    /// `None` for an abstract type.
    fn element_type(
        &mut self,
        name: TypeName<'a>,
        usage: Usage<'a>,
        from: XsdElement<'a>,
    ) -> Result<Option<TypeId>, Error> {
        if name
            .complex()
            .is_some_and(|part| part.node.is_set("abstract"))
        {
            return Ok(None);
        }
        if let Some(&known) = self.element_types.get(&(name, usage)) {
            return Ok(Some(known));
        }
        let complex = self.complex_type(name, from)?;
        let usage = if complex.unknown {
            Usage {
                filling: Filling::Ordinary,
                ..usage
            }
        } else {
            usage
        };
        let (text, children) = complex.content();
        let mut element_type = ElementType {
            attributes: complex.attributes.declared.clone(),
            other_attributes: complex.attributes.others.clone().map(Arc::new),
            text,
            children,
            unchecked: (complex.unknown.then_some("a type that was not found"))
                .or(complex.has_assertions.then_some("an assertion"))
                .or(
                    matches!(name, TypeName::Defined(part) if part.document.is_disputed)
                        .then_some(DISPUTED),
                )
                .or(usage.unchecked),
            ..ElementType::default()
        };
        self.add_instance_attributes(&mut element_type, name, usage);
        fill(&mut element_type, usage.filling);
        let id = self.schema.add_type(element_type);
        self.element_types.insert((name, usage), id);
        Ok(Some(id))
    }

    pub(super) fn location_hints(&self) -> Vec<Attribute> {
        let hints = [
            ("schemaLocation", SimpleType::text()),
            ("noNamespaceSchemaLocation", SimpleType::known("anyURI")),
        ];
        hints
            .map(|(local, value)| self.instance_attribute(local, false, value))
            .into()
    }

    fn instance_attribute(&self, local: &str, required: bool, value: SimpleType) -> Attribute {
        Attribute {
            name: self.name(XSI, local),
            required,
            has_default: false,
            value: Arc::new(value),
        }
    }

    fn add_instance_attributes(
        &self,
        element_type: &mut ElementType,
        name: TypeName<'a>,
        usage: Usage<'a>,
    ) {
        element_type
            .attributes
            .retain(|attribute| *attribute.name.uri != *XSI);
        if usage.nillable {
            let nil = usage.filling == Filling::Nil;
            let value = SimpleType::known("boolean").among([if nil { "true" } else { "false" }]);
            element_type
                .attributes
                .push(self.instance_attribute("nil", nil, value));
        }
        if usage.naming == Naming::Restriction {
            element_type.attributes.push(self.instance_attribute(
                "type",
                true,
                SimpleType::unknown(),
            ));
        } else if let Some((uri, local)) = name.name() {
            let own = self.name(uri, local);
            let mut value = SimpleType::known("token")
                .with(Facet::SurelyOnly([own.to_string()].into()))
                .with(Facet::SurelyNormal);
            // A simple type may give way to those derived from it, which are not listed.
            if name.complex().is_some() {
                let pattern = format!("([^: ]+:)?{}", local.replace('.', r"\."));
                value = value.with(Facet::Patterns([Pattern::new(&pattern)].into()));
            }
            element_type.attributes.push(self.instance_attribute(
                "type",
                usage.naming == Naming::Required,
                value,
            ));
            if usage.naming == Naming::Required && !uri.is_empty() {
                let (prefix, uri) = (own.prefix, own.uri.clone());
                element_type.bindings.push(Binding {
                    prefix,
                    uri,
                    is_free: false,
                    required: false,
                });
            }
            element_type.xsi_type = Some((own.uri, own.local));
        } else if matches!(name, TypeName::Defined(part) if part.child(&["union"]).is_some()) {
            let member = SimpleType::unknown();
            element_type
                .attributes
                .push(self.instance_attribute("type", false, member));
        }
        element_type
            .attributes
            .extend_from_slice(&self.instance_attributes);
    }
}

fn fill(element_type: &mut ElementType, filling: Filling<'_>) {
    match (filling, &element_type.text) {
        (Filling::Ordinary, _) => {}
        (Filling::Fixed(fixed), Text::Typed(value)) => {
            // Validators differ on whether another form of the same value will do.
            let exact = Facet::SurelyOnly(words(fixed).map(str::to_owned).collect());
            let value = SimpleType::clone(value).among([fixed]);
            let value = if value.tokens().is_some_and(|tokens| tokens == [fixed]) {
                value
            } else {
                value.with(exact)
            };
            element_type.text = Text::Typed(Arc::new(value.with(Facet::SurelyNormal)));
        }
        (Filling::Fixed(fixed), _) => {
            (element_type.text, element_type.children) = (
                Text::Typed(Arc::new(SimpleType::text().among([fixed]))),
                None,
            );
        }
        (Filling::Default(default), text) => {
            let is_sure = match text {
                Text::Typed(value) => value.accepts(default) && value.role() == Role::Plain,
                _ => true,
            };
            element_type.unchecked = element_type
                .unchecked
                .or((!is_sure).then_some("a default value"));
            (element_type.text, element_type.children) = (Text::Comments, None);
        }
        (Filling::Nil, _) => (element_type.text, element_type.children) = (Text::Comments, None),
    }
}
