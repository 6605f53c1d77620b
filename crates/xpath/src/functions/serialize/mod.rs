//! `fn:serialize`, after XSLT and XQuery Serialization 3.1.

mod markup;
mod parameters;
mod values;

use self::parameters::{Method, Parameters};
use super::Call;
use super::strings::{normalized, string};
use crate::atomic::{Failure, Result, quoted};
use crate::item::{Runtime, Sequence};

struct Serializer<'a> {
    runtime: &'a dyn Runtime,
    parameters: &'a Parameters,
    /// The characters after this one are escaped.
    last_character: char,
    layout: Layout,
    output: String,
}

pub(super) fn serialize(call: &mut Call<'_>) -> Result<Sequence> {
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

/// The white space of output that may be indented.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) indents: bool,
}

impl Layout {
    fn new_line(self, depth: usize, output: &mut String) {
        if self.indents {
            output.push('\n');
            output.extend(std::iter::repeat_n("  ", depth));
        }
    }

    /// For a JSON array or object at `depth`.
    pub(super) fn begin_member(self, index: usize, depth: usize, json: &mut String) {
        json.extend((index > 0).then_some(','));
        self.new_line(depth + 1, json);
    }

    pub(super) fn end_members(self, count: usize, depth: usize, json: &mut String) {
        if count > 0 {
            self.new_line(depth, json);
        }
    }

    pub(super) fn colon(self) -> &'static str {
        if self.indents { ": " } else { ":" }
    }
}
