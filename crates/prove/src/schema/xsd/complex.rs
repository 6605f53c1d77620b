//! Complex types and their content models.

use std::rc::Rc;
use std::sync::Arc;

use super::attributes::AttributeSet;
use super::derivation::{ANY_TYPE, TypeName, derivation};
use super::simple::restrict;
use super::{Builder, DEEPEST, XsdElement};
use crate::schema::{Namespaces, Particle, Processing, SimpleType, Term, Text, Wildcard};
use xq_xml::Error;

/// Particles in one content model, with its groups written out.
const LARGEST: usize = 100_000;

const GROUPS: [&str; 4] = ["sequence", "choice", "all", "group"];

/// A particle, with what it would cost to walk.
#[derive(Clone)]
pub(super) struct Model {
    pub(super) particle: Particle,
    size: usize,
    depth: usize,
}

impl Model {
    fn leaf(term: Term) -> Self {
        Self {
            particle: Particle::once(term),
            size: 1,
            depth: 1,
        }
    }

    fn group(
        parts: Vec<Self>,
        term: fn(Arc<[Particle]>) -> Term,
        at: XsdElement<'_>,
    ) -> Result<Self, Error> {
        let size = 1 + parts.iter().map(|part| part.size).sum::<usize>();
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        if size > LARGEST || depth > DEEPEST {
            return Err(at.error(format!(
                "this content model exceeds the limit of {LARGEST} particles, {DEEPEST} deep"
            )));
        }
        let particle = Particle::once(term(parts.into_iter().map(|part| part.particle).collect()));
        Ok(Self {
            particle,
            size,
            depth,
        })
    }
}

/// Any type, as an element has it.
#[derive(Clone)]
pub(super) struct Complex {
    pub(super) attributes: AttributeSet,
    pub(super) text: Text,
    pub(super) children: Option<Model>,
    /// What may stand among the children beside them, and whether only after them.
    open: Option<(Wildcard, bool)>,
    pub(super) has_assertions: bool,
    /// It is, or derives from, a type of an import that was not found.
    pub(super) unknown: bool,
}

impl Complex {
    /// The text and the children, with the open content.
    pub(super) fn content(&self) -> (Text, Option<Particle>) {
        let children = self.children.as_ref().map(|model| model.particle.clone());
        let Some((wildcard, is_suffix)) = &self.open else {
            return (self.text.clone(), children);
        };
        let others = Particle {
            term: Term::Wildcard(Arc::new(wildcard.clone())),
            min: 0,
            max: None,
        };
        let parts = children.into_iter().chain([others]).collect();
        let term = if *is_suffix {
            Term::Sequence(parts)
        } else {
            Term::Interleave(parts)
        };
        let text = if matches!(self.text, Text::Any) {
            Text::Any
        } else {
            Text::Blank
        };
        (text, Some(Particle::once(term)))
    }
}

impl<'a> Builder<'a> {
    /// `from` is the part that names it.
    pub(super) fn complex_type(
        &mut self,
        name: TypeName<'a>,
        from: XsdElement<'a>,
    ) -> Result<Rc<Complex>, Error> {
        if let Some(part) = name.complex() {
            return self.cached(
                |this| &mut this.complex_types,
                (part, part),
                |this| this.derive(part).map(Rc::new),
            );
        }
        let mut complex = Complex {
            attributes: AttributeSet::default(),
            text: Text::Any,
            children: None,
            open: None,
            has_assertions: false,
            unknown: name == TypeName::Unknown,
        };
        if name == ANY_TYPE || complex.unknown {
            let anything = Wildcard::new(
                Namespaces::Except(Vec::new()),
                Processing::Lax,
                self.globals.clone(),
            );
            let mut children = Model::leaf(Term::Wildcard(Arc::new(anything.clone())));
            (children.particle.min, children.particle.max) = (0, None);
            (complex.children, complex.attributes.others) = (Some(children), Some(anything));
        } else {
            complex.text = Text::Typed(self.simple_type(name, from)?);
        }
        Ok(Rc::new(complex))
    }

    fn derive(&mut self, part: XsdElement<'a>) -> Result<Complex, Error> {
        let step = derivation(part);
        let body = step.unwrap_or(part);
        let base = step.map_or(Ok(ANY_TYPE), |step| {
            self.index.named_type(step, step.need("base")?)
        })?;
        let base = self.complex_type(base, body)?;
        if base.unknown {
            return Ok(Complex::clone(&base));
        }
        let extends = body.kind() == "extension";
        let mut attributes = self.attribute_set(body)?;
        if let Some(name) = part.schema.get("defaultAttributes")
            && !matches!(part.get("defaultAttributesApply"), Some("false" | "0"))
        {
            self.add_group(&mut attributes, part.top(), name)?;
        }
        attributes.inherit(&base.attributes, extends);
        let (text, children) = match part.child(&["simpleContent"]) {
            Some(_) if extends => (base.text.clone(), base.children.clone()),
            Some(_) => (self.restricted_text(&base, body)?, None),
            None => self.content(part, body, Some(&*base).filter(|_| extends))?,
        };
        let has_assertions = base.has_assertions || body.child(&["assert"]).is_some();
        let is_empty = matches!(text, Text::Comments);
        let mut open = self
            .open_content(body, is_empty)
            .filter(|_| part.child(&["simpleContent"]).is_none());
        match (&mut open, &base.open) {
            (Some((own, _)), Some((inherited, _))) if extends => {
                own.combine(inherited, Namespaces::union)
            }
            (None, inherited) if extends => open.clone_from(inherited),
            _ => {}
        }
        Ok(Complex {
            attributes,
            open,
            text,
            children,
            has_assertions,
            unknown: false,
        })
    }

    /// The type's own, or else its document's.
    fn open_content(&self, body: XsdElement<'a>, is_empty: bool) -> Option<(Wildcard, bool)> {
        let default = || {
            body.top()
                .child(&["defaultOpenContent"])
                .filter(|open| !is_empty || open.node.is_set("appliesToEmpty"))
        };
        let open = body.child(&["openContent"]).or_else(default)?;
        let mut wildcard = self.wildcard(
            open.child(&["any"])
                .filter(|_| open.get("mode") != Some("none"))?,
        );
        // The content model has the first claim on a name.
        wildcard.excepted.push("##definedSibling".into());
        Some((wildcard, open.get("mode") == Some("suffix")))
    }

    fn restricted_text(&mut self, base: &Complex, step: XsdElement<'a>) -> Result<Text, Error> {
        let value = match (step.child(&["simpleType"]), &base.text) {
            (Some(inner), _) => self.simple_type(TypeName::Defined(inner), step)?,
            (None, Text::Typed(value)) => value.clone(),
            (None, _) => Arc::new(SimpleType::text()),
        };
        restrict(value, step).map(Text::Typed)
    }

    fn content(
        &mut self,
        part: XsdElement<'a>,
        body: XsdElement<'a>,
        extended: Option<&Complex>,
    ) -> Result<(Text, Option<Model>), Error> {
        let says_mixed = part
            .child(&["complexContent"])
            .filter(|content| content.get("mixed").is_some());
        let mixed = says_mixed.unwrap_or(part).node.is_set("mixed");
        let is_void = |group: &XsdElement<'_>| match group.kind() {
            "group" => false,
            kind => {
                group.children().next().is_none()
                    && (kind != "choice" || group.get("minOccurs") == Some("0"))
            }
        };
        let group = body.child(&GROUPS).filter(|group| !is_void(group));
        let own = group
            .map(|group| self.particle(group))
            .transpose()?
            .flatten();
        let text = match (extended.map(|base| &base.text), group) {
            _ if mixed => Text::Any,
            (Some(Text::Any), _) => Text::Any,
            (_, Some(_)) if own.is_some() => Text::Blank,
            (Some(text), _) => text.clone(),
            (None, _) => Text::Comments,
        };
        let children = match (extended.and_then(|base| base.children.clone()), own) {
            (Some(first), Some(second)) => {
                let is_all = |model: &Model| matches!(model.particle.term, Term::Interleave(_));
                let term = if is_all(&first) && is_all(&second) {
                    Term::Interleave
                } else {
                    Term::Sequence
                };
                Some(Model::group(vec![first, second], term, body)?)
            }
            (first, second) => first.or(second),
        };
        Ok((text, children))
    }

    /// `None` if it may not occur, or the part is no particle.
    fn particle(&mut self, part: XsdElement<'a>) -> Result<Option<Model>, Error> {
        let (min, max) = (occurs(part, "minOccurs")?, occurs(part, "maxOccurs")?);
        let mut model = match part.kind() {
            _ if max == Some(0) => return Ok(None),
            "element" => Model::leaf(self.element_term(part)?),
            "any" => Model::leaf(Term::Wildcard(Arc::new(self.wildcard(part)))),
            "sequence" => self.nested(part, |this| this.group(part, Term::Sequence))?,
            "choice" => self.nested(part, |this| this.group(part, Term::Choice))?,
            "all" => self.nested(part, |this| this.group(part, Term::Interleave))?,
            "group" => {
                let group = self.index.find("group", part, part.need("ref")?)?;
                self.cached(
                    |this| &mut this.groups,
                    (group, group),
                    |this| {
                        let model = group
                            .child(&GROUPS[..3])
                            .map(|model| this.particle(model))
                            .transpose()?;
                        model
                            .flatten()
                            .map_or_else(|| Model::group(Vec::new(), Term::Sequence, group), Ok)
                    },
                )?
            }
            _ => return Ok(None),
        };
        (model.particle.min, model.particle.max) = (min.unwrap_or(u32::MAX), max);
        if max.is_some_and(|max| model.particle.min > max) {
            return Err(part.error("`minOccurs` is greater than `maxOccurs`"));
        }
        Ok(Some(model))
    }

    fn group(
        &mut self,
        part: XsdElement<'a>,
        term: fn(Arc<[Particle]>) -> Term,
    ) -> Result<Model, Error> {
        let mut parts = Vec::new();
        let mut lost = false;
        for child in part.children() {
            let particle = self.particle(child)?;
            lost |= particle.is_none() && child.get("name").is_some();
            parts.extend(particle);
        }
        // To libxml2, a local element that may not occur lets a choice be empty.
        if lost && part.kind() == "choice" {
            parts.push(Model::group(Vec::new(), Term::Sequence, part)?);
        }
        Model::group(parts, term, part)
    }
}

/// `None` for unbounded, or beyond any document that a witness could be.
fn occurs(part: XsdElement<'_>, attribute: &str) -> Result<Option<u32>, Error> {
    match part
        .get(attribute)
        .map(|count| count.strip_prefix('+').unwrap_or(count))
    {
        None => Ok(Some(1)),
        Some("unbounded") if attribute == "maxOccurs" => Ok(None),
        Some(count) if !count.is_empty() && count.bytes().all(|byte| byte.is_ascii_digit()) => {
            Ok(count.parse().ok())
        }
        Some(other) => Err(part.error(format!("`{attribute}` must be a count, not `{other}`"))),
    }
}
