//! Simple types and their facets.

use std::sync::Arc;

use super::derivation::{ANY_SIMPLE_TYPE, TypeName};
use super::{Builder, XsdElement};
use crate::schema::simple::{Facet, Pattern};
use crate::schema::{SimpleType, Whitespace};
use xq_xml::Error;

/// Member types in one union, and theirs.
const LARGEST: usize = 1_000;

impl<'a> Builder<'a> {
    /// `from` is the part that names it.
    pub(super) fn simple_type(
        &mut self,
        name: TypeName<'a>,
        from: XsdElement<'a>,
    ) -> Result<Arc<SimpleType>, Error> {
        let complex = || from.error("a simple type is needed here");
        match name {
            TypeName::Unknown => Ok(Arc::new(SimpleType::unknown())),
            TypeName::Builtin(local) => {
                if let Some(known) = self.simple_types.get(&name) {
                    return Ok(known.clone());
                }
                let builtin = Arc::new(SimpleType::builtin(local).ok_or_else(complex)?);
                Ok(self.simple_types.entry(name).or_insert(builtin).clone())
            }
            TypeName::Defined(part) if part.kind() != "simpleType" => Err(complex()),
            TypeName::Defined(part) => self.cached(
                |this| &mut this.simple_types,
                (name, part),
                |this| this.define(part),
            ),
        }
    }

    /// The type that an attribute of the part names, or that stands inside it, or else any.
    pub(super) fn simple_type_in(
        &mut self,
        part: XsdElement<'a>,
        attribute: &str,
    ) -> Result<Arc<SimpleType>, Error> {
        let name = self
            .index
            .type_in(part, attribute)?
            .unwrap_or(ANY_SIMPLE_TYPE);
        self.simple_type(name, part)
    }

    fn define(&mut self, part: XsdElement<'a>) -> Result<Arc<SimpleType>, Error> {
        let step = part.child(&["restriction", "list", "union"]);
        let step = step.ok_or_else(|| {
            part.error("a simple type needs a `restriction`, a `list` or a `union`")
        })?;
        let defined = match step.kind() {
            "list" => Arc::new(SimpleType::list(self.simple_type_in(step, "itemType")?)),
            "union" => {
                let members = self
                    .index
                    .members(step)?
                    .into_iter()
                    .map(|member| self.simple_type(member, step));
                Arc::new(SimpleType::union(members.collect::<Result<_, _>>()?))
            }
            _ => restrict(self.simple_type_in(step, "base")?, step)?,
        };
        if defined.size() > LARGEST {
            return Err(part.error(format!(
                "this type is made of more than the limit of {LARGEST} others"
            )));
        }
        Ok(defined)
    }
}

/// Applies the facets of a `restriction`.
pub(super) fn restrict(
    base: Arc<SimpleType>,
    step: XsdElement<'_>,
) -> Result<Arc<SimpleType>, Error> {
    // What a facet means depends on the base.
    if base.is_unknown() {
        return Ok(base);
    }
    let (mut facets, mut values, mut patterns) = (Vec::new(), Vec::new(), Vec::new());
    let mut whitespace = base.whitespace();
    for facet in step.children() {
        let raw = || {
            facet
                .need("value")
                .map(|_| facet.node.raw("", "value").unwrap_or_default())
        };
        match facet.kind() {
            "enumeration" => values.push(raw()?),
            "pattern" => patterns.push(Pattern::new(raw()?)),
            "whiteSpace" if raw()?.contains("collapse") => whitespace = Whitespace::Collapse,
            "whiteSpace" if raw()?.contains("replace") => whitespace = Whitespace::Replace,
            "assertion" | "explicitTimezone" => facets.push(Facet::SurelyOnly([].into())),
            kind => facets.extend(
                Facet::limit(kind, facet.get("value").unwrap_or_default())
                    .map_err(|message| facet.error(message))?,
            ),
        }
    }
    facets.extend((!patterns.is_empty()).then(|| Facet::Patterns(patterns.into())));
    if facets.is_empty() && values.is_empty() && whitespace == base.whitespace() {
        return Ok(base);
    }
    let mut restricted = Arc::unwrap_or_clone(base);
    if !values.is_empty() {
        restricted = restricted.among(values);
    }
    Ok(Arc::new(facets.into_iter().fold(
        restricted.with_whitespace(whitespace),
        SimpleType::with,
    )))
}
