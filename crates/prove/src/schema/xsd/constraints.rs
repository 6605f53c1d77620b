//! Identity constraints, and the small part of XPath that they are written in.

use super::{Index, XsdElement};
use crate::schema::model::{Constraint, ConstraintKind, NameTest, Step};
use xq_xml::{Error, is_ncname};

/// Those of an element declaration.
pub(super) fn of<'a>(element: XsdElement<'a>, index: &Index<'a>) -> Result<Vec<Constraint>, Error> {
    let mut constraints = Vec::new();
    for part in element.children() {
        let part = part
            .get("ref")
            .map_or(Ok(part), |name| index.constraint(part, name))?;
        let kind = match part.kind() {
            "unique" => ConstraintKind::Unique,
            "key" => ConstraintKind::Key,
            "keyref" => {
                let (uri, local) = part.resolve(part.need("refer")?)?;
                ConstraintKind::Reference(format!("{{{uri}}}{local}"))
            }
            _ => continue,
        };
        let selector = part
            .child(&["selector"])
            .ok_or_else(|| part.error("a constraint needs a `selector`"))?;
        let fields = part.children().filter(|child| child.kind() == "field");
        constraints.push(Constraint {
            name: format!("{{{}}}{}", part.document.target, part.need("name")?),
            kind,
            selector: paths(selector)?,
            fields: fields.map(paths).collect::<Result<_, _>>()?,
        });
    }
    Ok(constraints)
}

fn paths(part: XsdElement<'_>) -> Result<Vec<Vec<Step>>, Error> {
    let written = part.need("xpath")?;
    let compact: String = written.split_ascii_whitespace().collect();
    let path = |path: &str| {
        path.split('/')
            .filter(|step| *step != ".")
            .map(|text| step(part, text))
            .collect()
    };
    let paths: Option<_> = compact.split('|').map(path).collect();
    paths.ok_or_else(|| part.error(format!("`{written}` is not a path that a constraint may have, or a prefix in it is not declared")))
}

fn step(part: XsdElement<'_>, text: &str) -> Option<Step> {
    if text.is_empty() {
        return Some(Step::DescendantOrSelf);
    }
    let attribute = text.strip_prefix('@').or(text.strip_prefix("attribute::"));
    let test = attribute.or(text.strip_prefix("child::")).unwrap_or(text);
    let (uri, local) = match test.split_once(':') {
        Some((prefix, local)) => (Some(part.node.namespace(prefix)?.into()), local),
        None if test == "*" => (None, test),
        None if attribute.is_some() => (Some("".into()), test),
        None => (Some(default_namespace(part).into()), test),
    };
    let local = match local {
        "*" => None,
        _ => Some(is_ncname(local).then(|| local.into())?),
    };
    Some(if attribute.is_some() {
        Step::Attribute(NameTest { uri, local })
    } else {
        Step::Child(NameTest { uri, local })
    })
}

/// Of the elements that a path names without a prefix.
fn default_namespace(part: XsdElement<'_>) -> &str {
    match part
        .get("xpathDefaultNamespace")
        .or(part.schema.get("xpathDefaultNamespace"))
    {
        None | Some("##local") => "",
        Some("##targetNamespace") => &part.document.target,
        Some("##defaultNamespace") => part.node.namespace("").unwrap_or_default(),
        Some(uri) => uri,
    }
}
