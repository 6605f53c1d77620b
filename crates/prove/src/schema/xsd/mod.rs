//! From XSD 1.0 and 1.1 to the model.
//!
//! Elements get their numbers when they are first named, and their types later, from a list. So
//! recursion goes only through derivation and groups, where it is limited and a cycle is an error.

mod attributes;
mod complex;
mod constraints;
mod derivation;
mod documents;
mod elements;
mod index;
mod simple;

use std::hash::Hash;
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::catalog::Catalogs;
use super::model::Globals;
use super::{
    Attribute, DeclarationId, Name, Namespaces, Processing, Schema, SimpleType, TypeId, Wildcard,
};
use attributes::AttributeSet;
use complex::{Complex, Model};
use derivation::{Derivations, TypeName};
use documents::{Files, Sources, XsdElement};
use index::Index;
use xq_xml::Error;
use xq_xml::node::{XML, XSD, XSI};

/// Derivations and groups inside one another.
const DEEPEST: usize = 128;

/// Each file is taken together with all the others that agree with it.
pub(super) fn load(
    files: &[&Path],
    catalogs: &mut Catalogs,
    schema: &mut Schema,
) -> Result<(), Error> {
    let mut reading = Files::new(catalogs);
    let all = files
        .iter()
        .map(|file| reading.documents(file))
        .collect::<Result<Vec<_>, _>>()?;
    let indices: Vec<_> = all.iter().map(Index::new).collect();
    let mut is_loaded = vec![false; all.len()];
    while let Some(first) = is_loaded.iter().position(|loaded| !loaded) {
        let mut members = vec![first];
        for other in (0..all.len()).filter(|&other| other != first) {
            if members
                .iter()
                .all(|&member| indices[member].agrees_with(&indices[other]))
            {
                members.push(other);
            }
        }
        members.iter().for_each(|&member| is_loaded[member] = true);
        let members: Vec<_> = members.into_iter().map(|member| &all[member]).collect();
        build(&Sources::together(&members)?, schema)?;
    }
    Ok(())
}

fn build(documents: &Sources, schema: &mut Schema) -> Result<(), Error> {
    schema.warnings.extend(documents.warnings());
    let index = Index::new(documents);
    let derivations = Derivations::new(&index)?;
    let mut builder = Builder {
        index: &index,
        derivations: &derivations,
        schema,
        prefixes: prefixes(documents),
        globals: Arc::default(),
        declarations: HashMap::new(),
        pending: Vec::new(),
        active: Vec::new(),
        simple_types: HashMap::new(),
        complex_types: HashMap::new(),
        groups: HashMap::new(),
        attribute_groups: HashMap::new(),
        element_types: HashMap::new(),
        instance_attributes: Vec::new(),
    };
    builder.instance_attributes = builder.location_hints();
    let mut globals = Globals::default();
    for &part in &index.components {
        match part.kind() {
            "element" => {
                let id = builder.declaration(part)?;
                let name = &builder.schema.declaration(id).name;
                globals
                    .by_name
                    .insert((name.uri.clone(), name.local.clone()), id);
                globals
                    .elements
                    .extend((!part.node.is_set("abstract")).then_some(id));
            }
            "attribute" => globals.attributes.push(builder.attribute(part)?),
            _ => {}
        }
    }
    while let Some((part, id)) = builder.pending.pop() {
        builder.complete(part, id)?;
    }
    builder.schema.roots.extend(&globals.elements);
    builder.globals.get_or_init(|| globals);
    Ok(())
}

/// A prefix for each namespace, the schema's own where it has one.
fn prefixes(documents: &Sources) -> HashMap<Arc<str>, Arc<str>> {
    let fixed = [("", ""), ("xml", XML), ("xsi", XSI)];
    let declared = documents
        .tops()
        .flat_map(|top| &top.node.declared)
        .map(|(prefix, uri)| (prefix.as_str(), uri.as_str()));
    let mut prefixes: HashMap<Arc<str>, Arc<str>> = HashMap::new();
    let mut taken = hashbrown::HashSet::new();
    for (prefix, uri) in fixed.into_iter().chain(declared) {
        if !prefixes.contains_key(uri) && taken.insert(prefix.to_owned()) {
            prefixes.insert(uri.into(), prefix.into());
        }
    }
    let mut spare = (1..)
        .map(|number| format!("ns{number}"))
        .filter(|prefix| !taken.contains(prefix));
    for uri in documents
        .tops()
        .map(|top| top.document.target.as_str())
        .chain([XSD])
    {
        prefixes
            .entry(uri.into())
            .or_insert_with(|| spare.next().unwrap_or_default().into());
    }
    prefixes
}

struct Builder<'a> {
    index: &'a Index<'a>,
    derivations: &'a Derivations<'a>,
    schema: &'a mut Schema,
    prefixes: HashMap<Arc<str>, Arc<str>>,
    globals: Arc<OnceLock<Globals>>,
    declarations: HashMap<XsdElement<'a>, DeclarationId>,
    /// The declarations that have no types yet.
    pending: Vec<(XsdElement<'a>, DeclarationId)>,
    /// The definitions being built, outermost first.
    active: Vec<XsdElement<'a>>,
    simple_types: HashMap<TypeName<'a>, Arc<SimpleType>>,
    complex_types: HashMap<XsdElement<'a>, Rc<Complex>>,
    groups: HashMap<XsdElement<'a>, Model>,
    attribute_groups: HashMap<XsdElement<'a>, Rc<AttributeSet>>,
    element_types: HashMap<(TypeName<'a>, elements::Usage<'a>), TypeId>,
    /// Those that every element may have.
    instance_attributes: Vec<Attribute>,
}

impl<'a> Builder<'a> {
    /// Builds a definition once.
    fn cached<K: Hash + Eq, V: Clone>(
        &mut self,
        table: fn(&mut Self) -> &mut HashMap<K, V>,
        (key, part): (K, XsdElement<'a>),
        build: impl FnOnce(&mut Self) -> Result<V, Error>,
    ) -> Result<V, Error> {
        if let Some(known) = table(self).get(&key) {
            return Ok(known.clone());
        }
        let built = self.nested(part, build)?;
        table(self).insert(key, built.clone());
        Ok(built)
    }

    fn nested<V>(
        &mut self,
        part: XsdElement<'a>,
        build: impl FnOnce(&mut Self) -> Result<V, Error>,
    ) -> Result<V, Error> {
        if self.active.contains(&part) {
            return Err(part.error("this is defined in terms of itself"));
        }
        if self.active.len() == DEEPEST {
            return Err(part.error(format!(
                "definitions are nested deeper than the limit of {DEEPEST}"
            )));
        }
        self.active.push(part);
        let built = build(self)?;
        self.active.pop();
        Ok(built)
    }

    fn name(&self, uri: &str, local: &str) -> Name {
        let (uri, prefix) = match self.prefixes.get_key_value(uri) {
            Some((uri, prefix)) => (uri.clone(), prefix.clone()),
            None => (uri.into(), "".into()),
        };
        Name {
            uri,
            local: local.into(),
            prefix,
            any_namespace: false,
        }
    }

    /// Of an element or an attribute.
    fn declared_name(&self, part: XsdElement<'a>, form_default: &str) -> Result<Name, Error> {
        let form = part.get("form").or(part.schema.get(form_default));
        let qualified = part.is_top_level() || form == Some("qualified");
        Ok(self.name(
            part.get("targetNamespace").unwrap_or(if qualified {
                &part.document.target
            } else {
                ""
            }),
            part.need("name")?,
        ))
    }

    fn wildcard(&self, part: XsdElement<'a>) -> Wildcard {
        let target = part.document.target.as_str();
        let uri = |word| match word {
            "##targetNamespace" => target.into(),
            "##local" => "".into(),
            _ => Arc::from(word),
        };
        let namespaces = match part.get("namespace") {
            None if let Some(list) = part.get("notNamespace") => {
                Namespaces::Except(list.split_ascii_whitespace().map(uri).collect())
            }
            None | Some("##any") => Namespaces::Except(Vec::new()),
            Some("##other") => Namespaces::Except(vec![target.into(), "".into()]),
            Some(list) => Namespaces::Only(list.split_ascii_whitespace().map(uri).collect()),
        };
        let processing = match part.get("processContents") {
            Some("skip") => Processing::Skip,
            Some("lax") => Processing::Lax,
            _ => Processing::Strict,
        };
        let mut wildcard = Wildcard::new(namespaces, processing, self.globals.clone());
        let excepted = part
            .get("notQName")
            .unwrap_or_default()
            .split_ascii_whitespace();
        wildcard.excepted.extend(
            excepted
                .filter_map(|name| name.rsplit(':').next())
                .map(Arc::from),
        );
        wildcard
    }
}
