//! `fn:serialize`, after XSLT and XQuery Serialization 3.1.

mod markup;
mod parameters;
mod values;

use self::parameters::{Method, Parameters};
use super::json::Layout;
use super::strings::{normalized, string};
use super::{Call, Function, function};
use crate::atomic::{Failure, Result, quoted};
use crate::item::{Runtime, Sequence};

pub(super) static FUNCTIONS: &[Function] = &[function(
    "serialize(item()*, [item()?]) as xs:string",
    "As text, by the `method` `xml`, `xhtml`, `html`, `text`, `json` or `adaptive`.",
    serialize,
)];

struct Serializer<'a> {
    runtime: &'a dyn Runtime,
    parameters: &'a Parameters,
    /// The characters after this one are escaped.
    last_character: char,
    layout: Layout,
    output: String,
}

fn serialize(call: &mut Call<'_>) -> Result<Sequence> {
    let parameters = &Parameters::of(call)?;
    let mut serializer = Serializer {
        runtime: call.runtime,
        parameters,
        last_character: parameters.last_character()?,
        layout: Layout {
            indents: parameters.flag("indent") == Some(true),
        },
        output: String::new(),
    };
    let items = &call.arguments[0];
    match parameters.method("method")? {
        Method::Json => serializer.json(items, 0)?,
        Method::Adaptive => {
            serializer.adaptive(items, parameters.get("item-separator").unwrap_or("\n"))?
        }
        method => serializer.document(items, method)?,
    }
    match parameters.get("normalization-form").unwrap_or("none") {
        "none" => string(serializer.output),
        form => string(normalized(&serializer.output, form).ok_or_else(|| {
            Failure::new(
                "SESU0011",
                format!("{} is no normalization form", quoted(form)),
            )
        })?),
    }
}
