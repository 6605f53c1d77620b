//! `data` and `value` as simple types.

use xq_xml::Error;
use xq_xml::compact::XSD_DATATYPES;

use super::documents::Source;
use crate::schema::SimpleType;
use crate::schema::simple::{Facet, Pattern};

const DTD_DATATYPES: &str = "http://relaxng.org/ns/compatibility/datatypes/1.0";

/// A type of a library that is not known allows anything.
fn named(source: Source<'_>, library: &str, name: &str) -> Result<SimpleType, Error> {
    let exists = match library {
        "" => matches!(name, "string" | "token"),
        DTD_DATATYPES => matches!(name, "ID" | "IDREF" | "IDREFS"),
        XSD_DATATYPES => !name.contains(' '),
        _ => return Ok(SimpleType::unknown()),
    };
    SimpleType::builtin(name).filter(|_| exists).ok_or_else(|| {
        let error = source.error(format!("the datatype `{name}` is not defined"));
        match library {
            "" => error.with_help(format!(
                "XSD's types need `datatypeLibrary=\"{XSD_DATATYPES}\"`"
            )),
            _ => error,
        }
    })
}

pub(super) fn value(source: Source<'_>) -> Result<SimpleType, Error> {
    let base = match source.node.get("type") {
        Some(name) => named(source, source.library, name)?,
        None => named(source, "", "token")?,
    };
    Ok(if base.is_unknown() {
        base
    } else {
        base.among([&*source.node.text])
    })
}

/// Without its `except`. Unlike in an XSD, every `pattern` must match.
pub(super) fn data(source: Source<'_>) -> Result<SimpleType, Error> {
    let mut data = named(source, source.library, source.need("type")?)?;
    if data.is_unknown() {
        return Ok(data);
    }
    for parameter in source.children().filter(|child| child.kind() == "param") {
        let (name, value) = (parameter.need("name")?, &parameter.node.text);
        let facet = match name {
            "pattern" => Some(Facet::Patterns([Pattern::new(value)].into())),
            _ => Facet::limit(name, value.trim_ascii())
                .map_err(|message| parameter.error(message))?,
        };
        data = data.with(facet.ok_or_else(|| {
            parameter.error(format!("`{name}` is not a parameter of a datatype"))
        })?);
    }
    Ok(data)
}
