//! The reader: bytes in, the letters of the data word out, with every well-formedness rule checked.
//!
//! | Stage | Job |
//! |---|---|
//! | `input` | Turns bytes into checked UTF-8 with plain line ends. |
//! | `careful` | Knows all of XML, words every error, and repairs damage if asked to. |
//! | `vector` | Writes a tape of what it is sure of. |
//! | `replay` | Plays a tape to the `handler`, or to its fast paths. |
//! | `ahead` | Makes tapes on other threads, where a speculative worker may also read them. |
//! | `reader` | Drives them all. |
//!
//! The letters, the warnings and the first error are the same on every path, and wherever a read ends.
//! Time is linear in the input; memory is the open elements and the longest piece of markup.

mod ahead;
mod careful;
mod chars;
mod cursor;
pub mod dtd;
mod entity;
mod error;
mod handler;
mod input;
mod letter;
mod limits;
mod markup;
mod names;
mod namespaces;
pub mod node;
mod pending;
mod reader;
mod replay;
#[cfg(test)]
mod tests;
pub mod transcript;
mod vector;
pub mod write;

pub use ahead::{Source, Tuning};
pub use chars::{is_char, is_name, is_name_char, is_name_start, is_ncname, is_nmtoken, is_space};
pub use dtd::Dtd;
pub use error::{Error, Location};
pub use handler::{Handler, Wants};
pub use input::repair::placeholder_namespace;
pub use input::{Charset, decode};
pub use letter::{Attribute, Place, RawTag, Tag, Text};
pub use names::{Name, NameId};
pub use namespaces::Scope;
pub use node::compact;
pub use reader::Reader;
pub use replay::fast_forward::{Passable, Siblings};
pub use replay::fast_paths::{
    BulkHandler, FastHandler, Outcome, ParallelHandler, ProjectingHandler,
};
pub use replay::prefilter::Prefilter;
pub use replay::projection::{Generation, HandlerState, Projection, Rule, Shortcut};
pub use replay::speculation::{PartialResult, Segment, SpeculativeWorker, WorkerFactory};
pub use replay::subtree::Subtree;
pub use vector::escape_for_json;
pub use vector::tape::Site;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The input is any number of documents, one after another.
    pub multiple: bool,
    /// Damage is repaired and reported, and is no error.
    pub recover: bool,
    /// The user could have asked for that, so an error that it would get past says so.
    pub offers_recovery: bool,
    /// Overrides what the documents say of their encoding.
    pub encoding: Option<Charset>,
    /// Stands in for the external DTD of every document.
    pub dtd: Option<std::sync::Arc<Dtd>>,
}
