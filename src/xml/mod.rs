//! The reader: bytes in, the letters of the data word out, with every well-formedness rule checked.
//!
//! `input` turns bytes into checked UTF-8 with plain line ends. `careful` knows all of XML and
//! words every error. `vector` writes a `tape` of what it is sure of, `replay` plays that to the
//! handler, and `ahead` makes tapes on other threads, where a `deputy` may also read them. The letters,
//! the warnings and the first error are the same on every path, and wherever a read ends. Time is
//! linear in the input; memory is the open elements and the longest piece of markup.

mod ahead;
mod careful;
mod chars;
mod content;
mod cursor;
mod deputy;
pub(crate) mod dtd;
mod encoding;
mod entities;
mod error;
mod gist;
mod glance;
mod handler;
mod input;
mod letter;
mod limits;
mod lookout;
mod markup;
mod names;
mod namespaces;
pub(crate) mod node;
mod reader;
mod replay;
mod sieve;
mod skim;
mod tape;
#[cfg(test)]
mod tests;
mod texts;
#[cfg(any(test, fuzzing))]
pub(crate) mod transcript;
mod vector;
mod wait;

pub(crate) use ahead::Source;
pub(crate) use chars::{is_name_char, is_ncname, is_space};
pub(crate) use deputy::{Deputy, Findings, Hiring, Stretch};
pub(crate) use dtd::Dtd;
pub(crate) use error::{Error, Location};
pub(crate) use gist::Subtree;
pub(crate) use handler::{Handler, Recital, Wants};
pub(crate) use input::decode;
pub(crate) use letter::{Attribute, Glimpse, Place, Tag, Text};
pub(crate) use lookout::{Edition, Lookout, Rule, Shortcut, Site, Viewpoint};
pub(crate) use names::{Name, NameId};
pub(crate) use namespaces::Scope;
pub(crate) use reader::Reader;
pub(crate) use sieve::Sieve;
pub(crate) use skim::{Passable, Siblings};
pub(crate) use vector::escape_for_json;

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// The input is any number of documents, one after another.
    pub(crate) multiple: bool,
    /// Stands in for the external DTD of every document.
    pub(crate) dtd: Option<std::sync::Arc<Dtd>>,
}
