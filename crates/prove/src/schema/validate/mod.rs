//! The validator for witnesses. It says "valid" only when it is sure that any validator would.

mod content;
mod derivative;
mod identity;

use hashbrown::HashMap;

use super::simple::words;
use super::{
    Attribute, DeclarationId, ElementType, Name, Processing, Role, Schema, SimpleType, Term, Text,
    Wildcard,
};
use xq_xml::node::{Node, NodeName, XML, XSI};
use xq_xml::{is_ncname, is_space};

/// The error says what is invalid, or cannot be checked.
type Checked = Result<(), String>;

impl Schema {
    pub(crate) fn validate(&self, document: &str) -> Checked {
        let element = Node::parse(document).map_err(|error| error.to_string())?;
        let mut result = Err(format!(
            "`{}` may not be the document element",
            element.name.written
        ));
        for &root in &self.roots {
            if result.is_err() && is_named(&element.name, &self.declaration(root).name) {
                result = match self.patterns.get(&root) {
                    Some(patterns) => derivative::validate(patterns, &element),
                    None => Validation::run(self, &element, root),
                };
            }
        }
        result
    }
}

fn is_named(written: &NodeName, declared: &Name) -> bool {
    declared.matches(&written.uri, &written.local)
}

/// The address of an element's or an attribute's name, which tells it from all others.
type Identity = *const NodeName;

struct Validation<'a> {
    schema: &'a Schema,
    /// The elements and attributes that have simple types, with their normalised values.
    values: HashMap<Identity, (&'a SimpleType, String)>,
    /// The elements whose declarations have identity constraints.
    scopes: Vec<(&'a Node, DeclarationId)>,
    /// Of the elements.
    types: HashMap<Identity, &'a ElementType>,
}

impl<'a> Validation<'a> {
    fn run(schema: &'a Schema, element: &'a Node, root: DeclarationId) -> Checked {
        let mut validation = Self {
            schema,
            values: HashMap::new(),
            scopes: Vec::new(),
            types: HashMap::new(),
        };
        validation.element(element, root)?;
        identifiers(
            validation
                .values
                .values()
                .map(|(of_type, value)| (of_type.role(), &**value)),
        )?;
        validation.constraints()
    }

    fn element(&mut self, node: &'a Node, id: DeclarationId) -> Checked {
        let declaration = self.schema.declaration(id);
        let mut complaint = None;
        // The types differ in their attributes or their text, so the children need only one try.
        for &candidate in &declaration.types {
            let element_type = self.schema.element_type(candidate);
            if let Err(why) = self.own_parts(node, &declaration.name, element_type) {
                complaint.get_or_insert(why);
                continue;
            }
            self.types.insert(&raw const node.name, element_type);
            self.scopes
                .extend((!declaration.constraints.is_empty()).then_some((node, id)));
            return self.children(node, element_type);
        }
        let why = complaint.unwrap_or_else(|| "it has no type that is not abstract".into());
        Err(format!("in `{}`, {why}", node.name.written))
    }

    fn own_parts(&mut self, node: &'a Node, name: &Name, of_type: &'a ElementType) -> Checked {
        if let Some(rule) = of_type.unchecked {
            return Err(format!("{rule} cannot be checked"));
        }
        if of_type.literal {
            literal_namespaces(node, name, of_type)?;
        }
        for (name, value) in &node.attributes {
            match (
                of_type
                    .attributes
                    .iter()
                    .find(|attribute| is_named(name, &attribute.name)),
                &of_type.other_attributes,
            ) {
                (Some(attribute), _)
                    if !of_type.literal || attribute.name.to_string() == name.written =>
                {
                    self.value(name, value, &attribute.value)?;
                }
                (None, Some(wildcard)) if wildcard.namespaces.contains(&name.uri) => {
                    self.undeclared_attribute(name, value, wildcard, wildcard.processing)?
                }
                _ => return Err(format!("the attribute `{}` is not allowed", name.written)),
            }
        }
        let is_missing = |attribute: &&Attribute| {
            attribute.required
                && !node
                    .attributes
                    .iter()
                    .any(|(name, _)| is_named(name, &attribute.name))
        };
        if let Some(missing) = of_type.attributes.iter().find(is_missing) {
            return Err(format!("the attribute `{}` is missing", missing.name));
        }
        let is_supplied = |attribute: &&Attribute| {
            attribute.has_default
                && node
                    .raw(&attribute.name.uri, &attribute.name.local)
                    .is_none()
        };
        if let Some(supplied) = of_type
            .attributes
            .iter()
            .filter(is_supplied)
            .find(|attribute| attribute.value.role() != Role::Plain)
        {
            return Err(format!("the default of `{}` may name no ID", supplied.name));
        }
        if let (Some(written), Some((uri, local))) = (node.raw(XSI, "type"), &of_type.xsi_type)
            && node.resolve(written) != Some((uri, local))
        {
            return Err(format!("`{written}` is not the type"));
        }
        self.values.remove(&(&raw const node.name));
        let fits = match &of_type.text {
            Text::Nothing => node.text.is_empty() && !node.has_asides,
            Text::Comments => node.text.is_empty(),
            Text::Blank => {
                node.text.is_empty() || node.text.chars().all(is_space) && has_leaves(of_type)
            }
            Text::Any => true,
            Text::Typed(value) => self.value(&node.name, &node.text, value).map(|()| true)?,
        };
        match fits && (of_type.children.is_some() || node.children.is_empty()) {
            true => Ok(()),
            false => Err("this content is not allowed".into()),
        }
    }

    fn value(&mut self, owner: &'a NodeName, value: &str, of_type: &'a SimpleType) -> Checked {
        if !of_type.accepts(value) {
            let doubt = if of_type.allows(value) {
                "may not be"
            } else {
                "is not"
            };
            return Err(format!(
                "`{value}` {doubt} a valid value of `{}`",
                owner.written
            ));
        }
        self.values.insert(
            owner,
            (of_type, of_type.whitespace().apply(value).into_owned()),
        );
        Ok(())
    }

    fn undeclared_attribute(
        &mut self,
        name: &'a NodeName,
        value: &str,
        wildcard: &'a Wildcard,
        processing: Processing,
    ) -> Checked {
        let mut globals = wildcard.global_attributes().iter();
        match (
            globals.find(|global| is_named(name, &global.name)),
            processing,
        ) {
            (global, _)
                if wildcard.excepts(&name.local)
                    || global.is_some() && wildcard.excepts("##defined") =>
            {
                Err(format!("the attribute `{}` may be excepted", name.written))
            }
            _ if name.uri == XSI => Err(format!("`{}` cannot be checked here", name.written)),
            _ if name.uri == XML && name.local == "id" && !is_ncname(value) => {
                Err(format!("`{value}` is not an ID"))
            }
            // The schema may not have imported what stands in for the `xml:` attributes.
            (_, Processing::Strict) if name.uri == XML => {
                Err(format!("`{}` may not be declared", name.written))
            }
            (Some(global), Processing::Lax | Processing::Strict) => {
                self.value(name, value, &global.value)
            }
            (None, Processing::Strict) => {
                Err(format!("the attribute `{}` is not declared", name.written))
            }
            _ => Ok(()),
        }
    }

    fn children(&mut self, node: &'a Node, of_type: &'a ElementType) -> Checked {
        let Some(particle) = &of_type.children else {
            return Ok(());
        };
        let schema = self.schema;
        let is_sibling = |child: &Node| {
            let mut found = false;
            particle.for_each_leaf(&mut |leaf| found |= matches!(leaf, Term::Element(id) if is_named(&child.name, &schema.declaration(*id).name)));
            found
        };
        let takes = |leaf: &Term, child: &Node| match leaf {
            Term::Element(id) => is_named(&child.name, &schema.declaration(*id).name),
            Term::Wildcard(wildcard) => {
                let NodeName { uri, local, .. } = &child.name;
                wildcard.namespaces.contains(uri)
                    && !(wildcard.excepts(local)
                        || wildcard.excepts("##defined")
                            && wildcard.declaration(uri, local).is_some()
                        || wildcard.excepts("##definedSibling") && is_sibling(child))
            }
            _ => false,
        };
        let Some(leaves) = content::assign(particle, &node.children, &takes) else {
            return Err(format!(
                "the children of `{}` do not fit its content model",
                node.name.written
            ));
        };
        for (child, leaves) in node.children.iter().zip(leaves) {
            self.child(child, &leaves, of_type.literal)?;
        }
        Ok(())
    }

    /// Under an XSD, the child must suit every leaf that could take it. A DTD has several
    /// declarations of one name only for its namespaces, and any will do.
    fn child(&mut self, child: &'a Node, leaves: &[&'a Term], any_will_do: bool) -> Checked {
        let mut result = Ok(());
        for leaf in leaves {
            result = match leaf {
                Term::Wildcard(wildcard) => self.undeclared(child, wildcard, wildcard.processing),
                Term::Element(id) => self.element(child, *id),
                _ => Ok(()),
            };
            if result.is_ok() == any_will_do {
                break;
            }
        }
        result
    }

    fn undeclared(
        &mut self,
        node: &'a Node,
        wildcard: &'a Wildcard,
        processing: Processing,
    ) -> Checked {
        match (
            wildcard.declaration(&node.name.uri, &node.name.local),
            processing,
        ) {
            (_, Processing::Skip) => Ok(()),
            (Some(id), _) => self.element(node, id),
            (None, Processing::Strict) => Err(format!(
                "the element `{}` is not declared",
                node.name.written
            )),
            (None, Processing::Lax) => {
                for (name, value) in &node.attributes {
                    self.undeclared_attribute(name, value, wildcard, processing)?;
                }
                node.children
                    .iter()
                    .try_for_each(|child| self.undeclared(child, wildcard, processing))
            }
        }
    }
}

/// Whether the IDs among the values are distinct, and the references lead to them.
fn identifiers<'a>(values: impl Iterator<Item = (Role, &'a str)> + Clone) -> Checked {
    let with_role = |role| {
        let values = values.clone().filter(|&(own, _)| own == role);
        let mut all: Vec<&str> = values.flat_map(|(_, value)| words(value)).collect();
        all.sort_unstable();
        all
    };
    let ids = with_role(Role::Id);
    if let Some([id, _]) = ids.array_windows().find(|[first, second]| first == second) {
        return Err(format!("the ID `{id}` is given twice"));
    }
    match with_role(Role::Reference)
        .iter()
        .find(|name| ids.binary_search(name).is_err())
    {
        Some(dangling) => Err(format!("no element has the ID `{dangling}`")),
        None => Ok(()),
    }
}

/// Validators differ on white space where a content model names nothing.
fn has_leaves(of_type: &ElementType) -> bool {
    let mut found = false;
    if let Some(particle) = &of_type.children {
        particle.for_each_leaf(&mut |_| found = true);
    }
    found
}

/// To a DTD, a prefix is part of the name and a namespace declaration is an attribute.
fn literal_namespaces(node: &Node, name: &Name, of_type: &ElementType) -> Checked {
    if node.name.written != name.to_string() {
        return Err(format!("the name must be written `{name}`"));
    }
    let is_same = |binding: &super::Binding, (prefix, uri): &(String, String)| {
        *binding.prefix == **prefix && (binding.is_free || *binding.uri == **uri)
    };
    if let Some((prefix, _)) = node.declared.iter().find(|declared| {
        !of_type
            .bindings
            .iter()
            .any(|binding| is_same(binding, declared))
    }) {
        return Err(format!("the prefix `{prefix}` may not be declared so"));
    }
    let mut required = of_type.bindings.iter().filter(|binding| binding.required);
    match required.find(|binding| {
        !node
            .declared
            .iter()
            .any(|declared| is_same(binding, declared))
    }) {
        Some(binding) => Err(format!("the prefix `{}` must be declared", binding.prefix)),
        None => Ok(()),
    }
}
