//! The standard functions: a table with a file for each family.
//!
//! An entry's signature is all that the resolver, the conversion of arguments and the reference
//! page know of it. In one, `[type]` is a parameter that may be left out, `[type = .]` one for which
//! the context item then stands, and `...` repeats the parameter before it.

mod aggregates;
mod arrays;
mod call;
mod dates;
mod files;
mod format;
mod higher_order;
mod json;
mod lookup;
mod maps;
mod markup;
mod nodes;
mod numbers;
mod regexes;
mod sequences;
mod serialize;
mod strings;
#[cfg(test)]
mod tests;
mod texts;
mod uris;

pub use self::aggregates::{Aggregate, Fold};
pub use self::call::{Call, Site};
pub use self::files::Files;
pub use self::lookup::{Builtin, NAMESPACES, arities, cast, find};
use crate::atomic::Result;
use crate::item::Sequence;

type Body = fn(&mut Call<'_>) -> Result<Sequence>;

#[derive(Debug)]
pub struct Function {
    /// Such as `substring(xs:string?, xs:double, [xs:double]) as xs:string`.
    pub signature: &'static str,
    /// One sentence, for the reference page.
    pub about: &'static str,
    body: Body,
}

const fn function(signature: &'static str, about: &'static str, body: Body) -> Function {
    Function {
        signature,
        about,
        body,
    }
}

/// Each with its heading in the reference page.
pub static FAMILIES: &[(&str, &[Function])] = &[
    ("Strings", strings::FUNCTIONS),
    ("Regular expressions", regexes::FUNCTIONS),
    ("Numbers", numbers::FUNCTIONS),
    ("Dates, times and durations", dates::FUNCTIONS),
    ("Formatting", format::FUNCTIONS),
    ("Sequences", sequences::FUNCTIONS),
    ("Aggregates", aggregates::FUNCTIONS),
    ("Nodes", nodes::FUNCTIONS),
    ("URIs and QNames", uris::FUNCTIONS),
    ("Maps", maps::FUNCTIONS),
    ("Arrays", arrays::FUNCTIONS),
    ("Higher-order functions", higher_order::FUNCTIONS),
    ("JSON", json::FUNCTIONS),
    ("Parsing", markup::FUNCTIONS),
    ("Serializing", serialize::FUNCTIONS),
    ("Documents", files::FUNCTIONS),
    ("Text files", texts::FUNCTIONS),
];

pub fn all() -> impl Iterator<Item = &'static Function> {
    FAMILIES.iter().flat_map(|(_, functions)| *functions)
}

impl Function {
    /// With its prefix, unless that is `fn`.
    pub fn name(&self) -> &'static str {
        self.signature.split('(').next().unwrap_or_default()
    }
}
