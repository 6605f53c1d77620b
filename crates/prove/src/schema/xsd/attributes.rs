//! Attributes, their groups and their wildcards.

use std::rc::Rc;
use std::sync::Arc;

use super::{Builder, XsdElement};
use crate::schema::simple::Facet;
use crate::schema::{Attribute, Name, Namespaces, Wildcard};
use xq_xml::Error;

#[derive(Clone, Default)]
pub(super) struct AttributeSet {
    pub(super) declared: Vec<Attribute>,
    pub(super) others: Option<Wildcard>,
    prohibited: Vec<Name>,
}

impl AttributeSet {
    fn add(&mut self, attribute: &Attribute) {
        if self
            .declared
            .iter()
            .all(|known| known.name != attribute.name)
        {
            self.declared.push(attribute.clone());
        }
    }

    /// Adds those of a base type that are not declared again or prohibited. Only an extension
    /// inherits the wildcard.
    pub(super) fn inherit(&mut self, base: &Self, extends: bool) {
        for attribute in &base.declared {
            if extends || !self.prohibited.contains(&attribute.name) {
                self.add(attribute);
            }
        }
        match (&mut self.others, &base.others) {
            (Some(own), Some(base)) if extends => own.combine(base, Namespaces::union),
            (None, base) if extends => self.others.clone_from(base),
            _ => {}
        }
    }
}

impl<'a> Builder<'a> {
    /// A declaration, or a reference to one.
    pub(super) fn attribute(&mut self, part: XsdElement<'a>) -> Result<Attribute, Error> {
        let declaration = match part.get("ref") {
            Some(name) => self.index.find("attribute", part, name)?,
            None => part,
        };
        let mut value = self.simple_type_in(declaration, "type")?;
        if let Some(fixed) = part
            .node
            .raw("", "fixed")
            .or(declaration.node.raw("", "fixed"))
        {
            value = Arc::new(Arc::unwrap_or_clone(value).among([fixed]));
        }
        if declaration.document.is_disputed {
            value = Arc::new(Arc::unwrap_or_clone(value).with(Facet::SurelyOnly([].into())));
        }
        Ok(Attribute {
            name: self.declared_name(declaration, "attributeFormDefault")?,
            required: part.get("use") == Some("required"),
            has_default: [part, declaration]
                .iter()
                .any(|part| part.get("default").or(part.get("fixed")).is_some()),
            value,
        })
    }

    /// Those that stand in a type or a group.
    pub(super) fn attribute_set(&mut self, parent: XsdElement<'a>) -> Result<AttributeSet, Error> {
        let others = parent
            .child(&["anyAttribute"])
            .map(|part| self.wildcard(part));
        let mut set = AttributeSet {
            others,
            ..AttributeSet::default()
        };
        for part in parent.children() {
            match part.kind() {
                "attribute" if part.get("use") == Some("prohibited") => {
                    set.prohibited.push(self.attribute(part)?.name)
                }
                "attribute" => set.add(&self.attribute(part)?),
                "attributeGroup" => self.add_group(&mut set, part, part.need("ref")?)?,
                _ => {}
            }
        }
        Ok(set)
    }

    /// `from` is the part that names it.
    pub(super) fn add_group(
        &mut self,
        set: &mut AttributeSet,
        from: XsdElement<'a>,
        name: &'a str,
    ) -> Result<(), Error> {
        let group = self.index.find("attributeGroup", from, name)?;
        let build = |this: &mut Self| this.attribute_set(group).map(Rc::new);
        let group = self.cached(|this| &mut this.attribute_groups, (group, group), build)?;
        group
            .declared
            .iter()
            .for_each(|attribute| set.add(attribute));
        match (&mut set.others, &group.others) {
            (Some(own), Some(more)) => own.combine(more, Namespaces::intersection),
            (None, more) => set.others.clone_from(more),
            (Some(_), None) => {}
        }
        Ok(())
    }
}
