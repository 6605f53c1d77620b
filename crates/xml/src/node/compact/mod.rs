//! RELAX NG's compact syntax, read into the tree of its XML syntax.
//!
//! The standard defines the one by its translation to the other, so schemas and the Schematron in
//! their annotations each need only one reader. Every element and attribute has the place of the
//! token that it comes from. One pass, with two tokens of lookahead.

mod annotations;
mod lexer;
mod parser;

use std::path::Path;

use crate::Error;
use crate::node::Node;

/// The namespace of RELAX NG's XML syntax.
pub const RELAX_NG: &str = "http://relaxng.org/ns/structure/1.0";

/// The library of XSD's datatypes, to which the prefix `xsd` is bound.
pub const XSD_DATATYPES: &str = "http://www.w3.org/2001/XMLSchema-datatypes";

/// Whether the file's name says that it is in the compact syntax.
pub fn is_compact(file: &Path) -> bool {
    file.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("rnc"))
}

/// Reads a file, whatever its name.
pub fn load(file: &Path) -> Result<Node, Error> {
    let read = || parse(&crate::decode(&std::fs::read(file)?)?);
    read().map_err(|error| error.in_file(file))
}

/// Reads a schema's text.
pub fn parse(text: &str) -> Result<Node, Error> {
    let parsed = lexer::tokens(text).and_then(parser::schema);
    parsed.map_err(|fault| Error::within(text, fault))
}
